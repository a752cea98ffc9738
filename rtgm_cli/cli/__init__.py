"""The command line: a thin file per command, which parses, calls a job and prints.

`main.py` finds the commands and turns errors into exit codes. `options.py` defines the options
that they share, and `text/` words their reports.
"""
