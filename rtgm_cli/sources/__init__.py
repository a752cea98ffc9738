"""The wing that turns a source model into hazard curves: `rtgm hazard`."""
