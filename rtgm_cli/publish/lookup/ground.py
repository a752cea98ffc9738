"""The site class of each cell of a `vs30` map, which the page looks up and never interpolates."""

from typing import Any

import numpy as np

from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import MapKey
from rtgm_cli.grids.coordinates import WGS84, east_of, same_crs, seam
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.publish.lookup.page_folder import PageFolder
from rtgm_cli.publish.lookup.tiles.packing import pack_columns

_KEY = MapKey("site_class_local")
_BLOCK = 512  # cells along the side of a file
_GUIDES = 129  # along each side: across 3,000 km they give a projection to within 15 m


def describe_ground(edition: Edition, folder: PageFolder) -> dict[str, Any] | None:
    """Add the map to the folder in blocks, and return how to find a position on it."""
    layer, raster = edition.product.layers.get(_KEY.layer), edition.product.support
    if layer is None:
        return None
    classes = edition.read(_KEY)
    if not isinstance(raster, Raster):
        listed = np.column_stack([raster.lon, raster.lat, classes])[~np.isnan(classes)]
        return {
            "classes": layer.categories,
            "file": folder.add_data("ground", {"sites": listed.tolist()}),
        }
    for row in range(0, raster.shape[0], _BLOCK):
        for column in range(0, raster.shape[1], _BLOCK):
            block = classes[row : row + _BLOCK, column : column + _BLOCK]
            packed = pack_columns(block.reshape(-1, 1), ["category"])
            folder.add_data(f"ground-{column}-{row}", {"columns": block.shape[1], "values": packed})
    west, _, _, north = raster.bounds
    return {
        "classes": layer.categories,
        "block": _BLOCK,
        "shape": raster.shape,
        "corner": (west, north),
        "steps": (raster.x_step, raster.y_step),
        "guides": None if same_crs(raster.crs, WGS84) else _guides(raster),
    }


def _guides(raster: Raster) -> dict[str, Any]:
    """Return the cell at each node of a mesh in degrees, since the page knows no projection."""
    lon, lat = (degrees.ravel() for degrees in raster.lon_lat())
    lon = east_of(lon, seam(lon))
    margin = max(float(np.ptp(lon)), float(np.ptp(lat)), 0.1) / min(raster.shape)
    box = [
        lon.min() - margin,
        max(lat.min() - margin, -90),
        lon.max() + margin,
        min(lat.max() + margin, 90),
    ]
    nodes = np.meshgrid(np.linspace(box[0], box[2], _GUIDES), np.linspace(box[1], box[3], _GUIDES))
    x, y = raster.project(*(degrees.ravel() for degrees in nodes))
    west, _, _, north = raster.bounds
    cells = np.column_stack([(x - west) / raster.x_step, (north - y) / raster.y_step])
    # Thousandths of a cell, from far enough outside the raster that none is negative.
    shift = 4 * max(raster.shape)
    packed = pack_columns(np.rint(1000 * np.clip(cells + shift, 0, 3 * shift)), ["category"] * 2)
    return {"box": box, "columns": _GUIDES, "shift": shift, "unit": 0.001, "values": packed}
