"""`rtgm sensitivity`: how the maps move with each setting."""
