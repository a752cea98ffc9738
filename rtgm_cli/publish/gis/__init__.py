"""Styles and contours for GIS programs."""
