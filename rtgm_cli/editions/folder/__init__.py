"""Replacing the files in a folder safely."""
