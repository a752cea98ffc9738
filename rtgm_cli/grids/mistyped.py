"""The usual slips of the hand that put a position off the map."""

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.grids.sites.site_layout import SiteLayout

_TRIED = 1000


def likely_slip(layout: SiteLayout, lon: Floats, lat: Floats) -> str:
    """Return a space and a sentence on the slip that keeps these positions off the map, if any."""
    lon, lat = lon[:_TRIED], lat[:_TRIED]
    mended = {
        "longitude and latitude are swapped": (lat, lon),
        "the latitude has the wrong sign (south takes a minus)": (lon, -lat),
        "the longitude has the wrong sign (west takes a minus)": (-lon, lat),
        "both have the wrong sign (south and west take a minus)": (-lon, -lat),
        "longitude and latitude are swapped, and a minus is left out": (-lat, lon),
        "latitude and longitude are swapped, and a minus is left out": (lat, -lon),
    }
    counts = {}
    for cause, (east, north) in mended.items():
        counts[cause] = np.count_nonzero(layout.weights(east, north, edge=True).inside)
    cause = max(counts, key=counts.__getitem__)
    if not counts[cause]:
        return ""
    which = "it" if len(lon) == 1 else "them" if counts[cause] == len(lon) else "some of them"
    return f" It seems that {cause}: mending that puts {which} on the map."
