"""Hazard as NetCDF."""
