"""The patterns that sites form, and interpolation between them."""
