"""Where an edition has values, and where they need fine squares: all that the tiler asks of it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.grids.coordinates import METRES_PER_DEGREE, WGS84, east_of, same_crs, seam
from rtgm_cli.grids.sites.edge import EDGE_SPACINGS
from rtgm_cli.grids.sites.lattice import Lattice
from rtgm_cli.grids.sites.mesh import Mesh
from rtgm_cli.maps.values.position_weights import filled_gap, position_reach
from rtgm_cli.publish.lookup.columns import LookupColumns
from rtgm_cli.publish.lookup.tiles.checks import ColumnKind
from rtgm_cli.publish.lookup.tiles.nodes import RootSquares
from rtgm_cli.publish.lookup.tiles.tiling import FINEST_SIDE

_OF_SPACING = 0.7  # squares that are not a lattice's own must be smaller than the sites' spacing
_FINEST_SHARE = 1 / 128  # of the spacing
_FINEST_AT_FAULTS = 50.0  # metres
_WIDEST_AT_FAULTS = 3000.0  # metres. Farther off, a square may be half as wide as its distance
_MOST_HALVINGS = 14


class EditionSurface:
    """A `Surface` for an edition whose sites have values between them."""

    def __init__(self, columns: LookupColumns) -> None:
        self._run, self._layout = columns.run, columns.run.layout
        self.values = columns.values
        self.kinds: Sequence[ColumnKind] = columns.kinds
        self._reach = position_reach(self._layout, self._run.settings)
        pattern = self._layout.pattern
        spacing = pattern.finest_spacing if isinstance(pattern, Mesh) else pattern.spacing
        self._spacing = min(spacing, self._reach) if spacing > 0 else self._reach
        # Values between scattered places end at once, so only small squares can find where.
        is_sharp = filled_gap(self._layout, self._run.settings)
        self.outline_metres = self._spacing / (30 if is_sharp else 7)
        self._close_sites: dict[float, Mesh | None] = {}

    def root_squares(self) -> RootSquares:
        """Return a lattice's own cells if they are in degrees: it is interpolated across those."""
        sites, lattice = self._layout.sites, self.own_lattice
        lon, lat = east_of(sites.lon, seam(sites.lon)), sites.lat
        if lattice:
            x_step, y_step = lattice.x.step, lattice.y.step
            x_start, y_start = lattice.x.start, lattice.y.start
        else:
            doublings = max(math.floor(math.log2(self._reach / EDGE_SPACINGS / self._spacing)), 0)
            y_step = _OF_SPACING * self._spacing * 2**doublings / METRES_PER_DEGREE
            x_step = y_step / max(math.cos(math.radians(np.abs(lat).min())), 0.1)
            x_start, y_start = float(lon.min()), float(lat.min())
        up = self._reach / METRES_PER_DEGREE
        across = up / max(math.cos(math.radians(min(np.abs(lat).max() + up, 90))), 0.02)
        x_start += 360 * round((lon.min() - x_start) / 360)
        west = x_start + x_step * math.floor((lon.min() - across - x_start) / x_step)
        south = y_start + y_step * math.floor((lat.min() - up - y_start) / y_step)
        finest = min(self._spacing * _FINEST_SHARE, _FINEST_AT_FAULTS if self._faults else math.inf)
        halvings = math.ceil(math.log2(FINEST_SIDE * y_step * METRES_PER_DEGREE / finest))
        return RootSquares(
            west=west,
            south=south,
            x_step=x_step,
            y_step=y_step,
            columns=math.ceil(min(lon.max() + across - west, 360) / x_step),
            rows=math.ceil((lat.max() + up - south) / y_step),
            depth=min(halvings, _MOST_HALVINGS),
        )

    def comes_within(self, lon: Floats, lat: Floats, radius: Floats) -> Booleans:
        """With a `region`, values reach only as far past it as they would past the last sites."""
        near: Booleans = self._layout.nearest(lon, lat)[1] <= self._reach + radius
        if (region := self._region) is not None:
            cosine = np.maximum(np.cos(np.radians(lat)), 0.02)
            degrees = (self._reach + radius) / METRES_PER_DEGREE / cosine
            along = east_of(lon, (region.bounds[0] + region.bounds[2]) / 2 - 180)
            near &= shapely.dwithin(region, shapely.points(along, lat), degrees)
        return near

    def has_detail(self, lon: Floats, lat: Floats, radius: Floats, metres: float) -> Booleans:
        """Values peak on faults, and at sites, which may be closer together than a square."""
        found = np.zeros(len(lon), bool)
        if self._faults and metres > _WIDEST_AT_FAULTS:
            found |= self._faults.is_near(lon, lat, 2 * metres + float(radius.max()))
        if metres not in self._close_sites:
            sites, close = self._layout.sites, self._to_next_site < metres
            self._close_sites[metres] = (
                Mesh(sites.lon[close], sites.lat[close]) if close.any() else None
            )
        if mesh := self._close_sites[metres]:
            found |= mesh.is_near(lon, lat, float(radius.max()))
        return found

    @cached_property
    def own_lattice(self) -> Lattice | None:
        pattern, crs = self._layout.pattern, self._layout.sites.crs
        if isinstance(pattern, Lattice) and self._reach >= pattern.spacing and same_crs(crs, WGS84):
            return pattern
        return None

    @cached_property
    def _to_next_site(self) -> Floats:
        """Metres from each site of a mesh to the next. A lattice needs no such care."""
        sites, pattern = self._layout.sites, self._layout.pattern
        if not isinstance(pattern, Mesh) or len(sites) < 2:
            return np.full(len(sites), np.inf)
        return pattern.distances(sites.lon, sites.lat, 2)[0][:, 1]

    @cached_property
    def _faults(self) -> Mesh | None:
        scenario = self._run.scenario
        if scenario is None:
            return None
        lon, lat = scenario.peaks()
        return Mesh(lon, lat) if len(lon) else None

    @cached_property
    def _region(self) -> Any:
        if self._run.region is None:
            return None
        outline = self._run.region.geometry.simplify(self._reach / METRES_PER_DEGREE / 20)
        shapely.prepare(outline)
        return outline
