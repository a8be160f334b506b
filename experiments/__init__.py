"""From a config to a plan, to runs, to a result folder. The only package that uses cocoex."""
