"""The USGS's formats."""
