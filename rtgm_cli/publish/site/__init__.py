"""`rtgm site`: the whole chain at one position."""
