"""Earthquakes to the loss of a whole region, after Mahsuli (2012). Arrays only: no files."""
