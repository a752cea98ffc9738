"""The reports of commands, as text.

`terminal.py` prints, and `fitting.py` fits text to the terminal's width. Each other file is the
report of one command, and is imported only when that command runs.
"""
