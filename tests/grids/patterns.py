"""Sites in the patterns that hazard models use."""

import numpy as np

from rtgm_cli.grids.sites.site_layout import find_site_layout
from rtgm_cli.grids.sites.sites import SiteRegister

KM_PER_DEGREE = 111.195


def lattice(west=121.0, south=14.5, columns=4, rows=3, step=0.1):
    x, y = np.meshgrid(west + step * np.arange(columns), south + step * np.arange(rows))
    return x.ravel(), y.ravel()


def kilometre_grid(west=140.0, north=-30.0, width=3.0, rows=25, km=10.0):
    """Rows as OpenQuake lays them: each starts at the west edge and has its own step."""
    points = [
        (lon, lat)
        for lat in north - km / KM_PER_DEGREE * np.arange(rows)
        for lon in np.arange(west, west + width, km / KM_PER_DEGREE / np.cos(np.radians(lat)))
    ]
    lon, lat = np.array(points).T
    return ((lon + 180) % 360 - 180).round(5), lat.round(5)


def hexagons():
    column, row = lattice(0, 0, 15, 15, 1)
    return 30 + 0.1 * (column + row % 2 / 2), 0.0866 * row


def rotated():
    x, y = lattice(0, 0, 15, 15, 0.05)
    return 12 + (0.96 * x - 0.28 * y) / 0.74, 42 + 0.28 * x + 0.96 * y


def as_openquake_writes(values):
    return np.asarray(values, np.float32).astype(float).round(5)


def layout_of(x, y, crs="EPSG:4326"):
    register = SiteRegister(crs)
    assert np.array_equal(register.add(x, y, crs), np.arange(len(x)))
    return find_site_layout(register.sites)


def plane(lon, lat):
    """A field that linear interpolation reproduces, with no jump at 180°."""
    return 1 + 0.01 * (np.asarray(lon) % 360) + 0.02 * np.asarray(lat)


def refined(fine=0.007, size=20, shift=0.0011):
    """A 0.05° grid with a bay in its north and a lake, and two patches of `size` by `size`."""
    x, y = lattice(121, 14, 30, 30, 0.05)
    land = ~((np.abs(x - 121.8) < 0.12) & (y > 15)) & (np.hypot(x - 121.3, y - 15.1) > 0.12)
    patches = [lattice(west + shift, 14.2 + shift, size, size, fine) for west in (121.1, 121.8)]
    return np.unique(np.hstack([(x[land], y[land]), *patches]).round(5), axis=1)
