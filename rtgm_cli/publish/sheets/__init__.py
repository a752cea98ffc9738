"""`rtgm plot`: map sheets and the atlas."""
