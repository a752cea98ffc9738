"""Hazard files to blocks of curves."""
