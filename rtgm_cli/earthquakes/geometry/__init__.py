"""Rupture surfaces, and the distances to them."""
