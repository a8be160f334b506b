"""A command is a module or a class with `add_arguments` and `execute`. `entry.py` lists them.

`execute` returns the exit code, or None for 0. It imports what it needs itself, so that a command's
`--help` starts without NumPy.
"""
