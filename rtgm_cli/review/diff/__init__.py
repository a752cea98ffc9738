"""`rtgm diff`: what changed between two editions, or since a map from any source."""
