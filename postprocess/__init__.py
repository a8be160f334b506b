"""From result folders to tables, figures and reports. The only package that uses cocopp and matplotlib."""
