"""The small map of a site report: where the site lies, among the coast, faults and towns."""

import math
from dataclasses import replace

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.editions.product import Product
from rtgm_cli.grids.coordinates import WGS84
from rtgm_cli.language import marked, phrase
from rtgm_cli.publish.drawing.basemap import Basemap
from rtgm_cli.publish.drawing.land import Land, coast_credit
from rtgm_cli.publish.drawing.page import GREY, Font, Page
from rtgm_cli.publish.drawing.view import Frame, View

_SPANS = 0.5, 45.0  # degrees of latitude: the coast is too coarse for less, and more shows little
_MOST_PLACES = 12
_RING = 5.5  # points from the site to the outside of its ring
_KEY = Font(6.5, colour=GREY)
_LINES = {"fault": marked("thick: fault"), "region": marked("dashed: region")}
_SITE = {"marker": "o", "color": "#d7191c", "mec": "#d7191c"}


def draw_site_map(page: Page, size: float, product: Product, position: tuple[float, float]) -> None:
    """Draw a square map from the page's origin, with its key below it."""
    frame = Frame(_view_around(product, position), size)
    furnishings = Furnishings.of(product.outlines)
    land = Land.of(frame.view, size, furnishings)
    site = frame.place_positions(*np.array(position)[:, None])
    (x, y), towns = site[0], _sparse(furnishings, frame, site)
    ring = x - _RING, y - _RING, x + _RING, y + _RING
    basemap = Basemap(frame, product.outlines, towns, named=True, land=land, kept_clear=[ring])
    basemap.draw_ground(page)
    basemap.draw_coast(page)
    basemap.draw(page, latitudes=True, longitudes=True)
    page.markers(site, markersize=2.5, **_SITE)
    page.markers(site, markersize=2 * _RING - 1, mfc="none", mew=1.1, **_SITE)
    key = [phrase("Red ring: the site")]
    key += [phrase(words) for kind, words in _LINES.items() if kind in basemap.lines]
    page.paragraph(0, -14, ["; ".join(key), *([coast_credit(furnishings)] if land else [])], _KEY)


def _sparse(furnishings: Furnishings, frame: Frame, site: Floats) -> Furnishings:
    """Keep the town nearest the site and the first few in view, and no frame of a closer sheet."""
    points = frame.place_positions(*furnishings.places.T)
    in_view = np.flatnonzero(frame.holds(points))
    nearest = in_view[np.argsort(np.hypot(*(points[in_view] - site).T), kind="stable")[:1]]
    shown = list(dict.fromkeys([*nearest.tolist(), *in_view[:_MOST_PLACES].tolist()]))
    return replace(
        furnishings,
        settings=furnishings.settings.model_copy(update={"areas": {}}),
        places=furnishings.places[shown],
        names=[furnishings.names[at] for at in shown],
    )


def _view_around(product: Product, position: tuple[float, float]) -> View:
    """Return a square that holds all of the data, or of a continent the part near the site."""
    west, south, east, north = View.of(product).lon_lat_box
    lon, lat = position
    lon += 360 * round(((west + east) / 2 - lon) / 360)
    squeeze = max(math.cos(math.radians(lat)), 0.05)
    west, east, south, north = min(west, lon), max(east, lon), min(south, lat), max(north, lat)
    half = float(np.clip(1.05 * max(north - south, (east - west) * squeeze), *_SPANS)) / 2
    # As near the middle of the data as leaves the site well inside.
    y = float(np.clip((south + north) / 2, lat - 0.6 * half, lat + 0.6 * half))
    y = float(np.clip(y, half - 90, 90 - half))
    across = half / max(math.cos(math.radians(y)), 0.02)
    x = float(np.clip((west + east) / 2, lon - 0.6 * across, lon + 0.6 * across))
    return View(WGS84, (x - across, y - half, x + across, y + half))
