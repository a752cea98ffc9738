"""The tables and figures of `rtgm loss`."""
