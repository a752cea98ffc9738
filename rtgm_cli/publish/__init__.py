"""The wing that shows an edition to people."""
