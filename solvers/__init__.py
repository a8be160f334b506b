"""Optimisers. Arrays in, arrays out: no COCO, YAML or files."""
