"""Questions about finished maps: `rtgm verify`, `rtgm diff` and `rtgm sensitivity`."""
