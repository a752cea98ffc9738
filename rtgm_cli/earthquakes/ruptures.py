"""The ruptures of faults: their rates and shapes, and their distances from sites.

Lengths are in km and angles in degrees. Sites are (n, 3) unit vectors. `geometry/__init__.py`
defines the distances. A method that returns one gives an array that broadcasts to (ruptures, n).
"""

import abc
import functools
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.geometry import floating, mesh_distances
from rtgm_cli.earthquakes.geometry.fault_mesh import FaultMesh, mesh_surface
from rtgm_cli.earthquakes.geometry.grid_footprint import GridFootprint
from rtgm_cli.earthquakes.geometry.several_planes import TopEdges, middle_plane
from rtgm_cli.earthquakes.geometry.sphere import Disc, earth_centred, km_between, normalised
from rtgm_cli.earthquakes.magnitudes import MagnitudeRates
from rtgm_cli.earthquakes.scaling import rupture_area
from rtgm_cli.earthquakes.sources import (
    FaultSource,
    GriddedSurface,
    PlanarSurface,
    PointsAtDepth,
    SimpleSurface,
    WholeRupture,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class FaultRuptures(abc.ABC):
    """Ruptures of one surface. Each array has a value, or a unit vector, for each rupture."""

    rate: Floats  # per year
    magnitude: Floats
    rake: Floats
    dip: Floats  # NaN on a gridded surface, as are the width and the ends
    ztor: Floats
    width: Floats
    hypocentre_depth: Floats
    epicentre: Floats
    ends: tuple[Floats, Floats]  # of the top edge
    disc: Disc  # holds every rupture
    is_upright: bool = False  # vertical, with a level top

    @property
    @abc.abstractmethod
    def size(self) -> int:
        """How many values the distances take for each site, while they are worked out."""

    @abc.abstractmethod
    def rrup(self, sites: Floats) -> Floats: ...

    @abc.abstractmethod
    def rjb(self, sites: Floats) -> Floats: ...

    def rx_and_ry0(self, sites: Floats) -> tuple[Floats, Floats]:
        """Return Rx and Ry0, which are NaN if the surface has no strike."""
        return np.full(len(sites), np.nan), np.full(len(sites), np.nan)

    def take(self, index: Integers) -> Self:
        """Return some of the ruptures, in this order."""
        taken = {key: value[index] for key, value in vars(self).items() if hasattr(value, "shape")}
        start, end = (np.broadcast_to(at, self.epicentre.shape)[index] for at in self.ends)
        return replace(self, ends=(start, end), **taken)

    def outline(self, rupture: int) -> Floats:
        """Return (n, 3) positions that draw one rupture on a map; none if it has no edges."""
        ends = np.vstack(self.take(np.array([rupture])).ends)
        return ends.compress(np.isfinite(ends[:, 0]), axis=0)

    def distances(self, sites: Floats, names: Collection[str]) -> dict[str, Floats]:
        """Return Rrup and the other distances named, in km, to (n, 3) sites; (ruptures, n)."""
        found = {"rrup": self.rrup(sites)}
        if "rjb" in names:
            found["rjb"] = self.rjb(sites)
        if "rx" in names or "ry0" in names:
            rx, found["ry0"] = self.rx_and_ry0(sites)
            found["rx"] = mesh_distances.settled_rx(rx)
        if "repi" in names or "rhypo" in names:
            found["repi"] = km_between(self.epicentre[:, None], sites)
            found["rhypo"] = np.hypot(found["repi"], self.hypocentre_depth[:, None])
        shape = len(self.rate), len(sites)
        return {name: np.broadcast_to(values, shape) for name, values in found.items()}


@dataclass(frozen=True, kw_only=True, eq=False)
class _OnMesh(FaultRuptures):
    """Windows of a mesh. Rrup is to the nearest node, as in OpenQuake."""

    mesh: FaultMesh
    windows: Integers
    strike: Floats  # a vector of any length

    @property
    def size(self) -> int:
        return max(self.mesh.depths.size, len(self.rate))

    def outline(self, rupture: int) -> Floats:
        top, left, rows, columns = self.windows[rupture]
        part = self.mesh.positions[top : top + rows + 1, left : left + columns + 1]
        return (
            part[0] if self.mesh.is_vertical else np.vstack([part[0], part[-1, ::-1], part[0, :1]])
        )

    def rrup(self, sites: Floats) -> Floats:
        to_nodes = mesh_distances.node_distances(self.mesh.nodes, sites)
        return floating.window_minima(to_nodes, self.windows + np.array([0, 0, 1, 1]))

    def rjb(self, sites: Floats) -> Floats:
        positions, windows = self.mesh.positions, self.windows.copy()
        if self.mesh.is_vertical:  # the top row is the footprint of every row
            positions, windows[:, 0], windows[:, 2] = positions[:1], 0, 1
        return floating.window_minima(mesh_distances.footprint_distances(positions, sites), windows)

    def rx_and_ry0(self, sites: Floats) -> tuple[Floats, Floats]:
        """Rx follows the bends of the top edge. Ry0 is from its ends, along the strike."""
        ry0 = mesh_distances.end_distances(*self.ends, self.strike, sites)
        if self.mesh.is_straight:
            return mesh_distances.chord_distances(*self.ends, sites), ry0
        return mesh_distances.edge_distances(self.mesh.positions, self.windows, sites), ry0


@dataclass(frozen=True, kw_only=True, eq=False)
class _OnPlanes(FaultRuptures):
    planes: tuple[FaultMesh, ...]  # of one patch each
    edges: TopEdges

    @property
    def size(self) -> int:
        return max(4 * len(self.planes), len(self.rate))

    def rrup(self, sites: Floats) -> Floats:
        km = (mesh_distances.rectangle_distances(plane.nodes, sites) for plane in self.planes)
        return functools.reduce(np.minimum, km)

    def rjb(self, sites: Floats) -> Floats:
        km = (mesh_distances.footprint_distances(plane.positions, sites) for plane in self.planes)
        least: Floats = functools.reduce(np.minimum, km)[0, 0]
        return least

    def rx_and_ry0(self, sites: Floats) -> tuple[Floats, Floats]:
        return self.edges.rx_and_ry0(sites)


@dataclass(frozen=True, kw_only=True, eq=False)
class _OnGrid(FaultRuptures):
    nodes: PointsAtDepth
    footprint: GridFootprint

    @property
    def size(self) -> int:
        return len(self.nodes.depths)

    def rrup(self, sites: Floats) -> Floats:
        nodes = earth_centred(self.nodes.positions, self.nodes.depths)
        least: Floats = mesh_distances.node_distances(nodes, sites).min(axis=0)
        return least

    def rjb(self, sites: Floats) -> Floats:
        return self.footprint.distances(sites)


def floating_ruptures(source: FaultSource, spacing: float, bins: MagnitudeRates) -> FaultRuptures:
    """Return every rupture of a fault, on a mesh of `spacing` km.

    A magnitude's rate is shared equally among the windows that a rupture of its median area can
    take, as in OpenQuake.
    """
    mesh = mesh_surface(source.surface, spacing)
    areas = rupture_area(source.scaling, np.array(bins.magnitudes), source.rake)
    surface, aspect, dip = source.surface, source.aspect, None
    if isinstance(surface, SimpleSurface):
        windows = [floating.simple_windows(mesh.patches, spacing, area, aspect) for area in areas]
        # Bends steepen a fault. Whole degrees leave faults alike enough to share their tables.
        dip = surface.dip + round(_simple_dip(surface, mesh) - surface.dip)
    else:
        lengths, patch_areas, _ = mesh.patch_sizes()
        windows = [floating.complex_windows(lengths, patch_areas, area, aspect) for area in areas]
    counts = [len(of_magnitude) for of_magnitude in windows]
    magnitude = np.repeat(bins.magnitudes, counts)
    rate = np.repeat(np.divide(bins.rates, counts), counts)
    return _on_mesh(mesh, np.vstack(windows), magnitude, rate, source.rake, dip)


def whole_ruptures(rupture: WholeRupture, spacing: float, bins: MagnitudeRates) -> FaultRuptures:
    """Return a rupture of the whole surface for each magnitude. Only a mesh needs `spacing`."""
    surface, magnitude, rate = rupture.surface, np.array(bins.magnitudes), np.array(bins.rates)
    found: FaultRuptures
    if isinstance(surface, GriddedSurface):
        found = _on_grid(surface.nodes, magnitude, rate, rupture.rake)
    elif isinstance(surface, PlanarSurface):
        found = _on_planes(surface, magnitude, rate, rupture.rake)
    else:
        mesh = mesh_surface(surface, spacing)
        windows = np.tile([0, 0, *mesh.patches], (len(rate), 1))
        dip = _simple_dip(surface, mesh) if isinstance(surface, SimpleSurface) else None
        found = _on_mesh(mesh, windows, magnitude, rate, rupture.rake, dip)
    if (given := rupture.hypocentre) is None:
        return found
    depth = np.full_like(rate, given.depths[0])
    epicentre = np.tile(given.positions, (len(rate), 1))
    return replace(found, epicentre=epicentre, hypocentre_depth=depth)


def _simple_dip(surface: SimpleSurface, mesh: FaultMesh) -> float:
    """Return the stated dip, or the mean dip of the patches where the trace bends."""
    if mesh.is_straight or mesh.is_vertical:
        return surface.dip
    return float(mesh.mean_dips(np.array([[0, 0, *mesh.patches]]))[0])


def _on_mesh(
    mesh: FaultMesh,
    windows: Integers,
    magnitude: Floats,
    rate: Floats,
    rake: float,
    dip: float | None,
) -> _OnMesh:
    """Return a rupture for each window, with the hypocentre at its middle.

    ztor is the least depth of a window's top edge, and the width is the mean length of its columns.
    With no `dip`, the dip and the strike are the means of its patches, by area.
    """
    top, left, rows, columns = windows.T
    middle = [(top + (rows + i) // 2, left + (columns + j) // 2) for i, j in np.ndindex(2, 2)]
    top_edge = np.stack([top, left, np.ones_like(top), columns + 1], axis=1)
    steps_down = np.linalg.norm(np.diff(mesh.nodes, axis=0), axis=-1)
    start, end = mesh.positions[top, left], mesh.positions[top, left + columns]
    return _OnMesh(
        rate=rate,
        magnitude=magnitude,
        rake=np.full_like(rate, rake),
        dip=mesh.mean_dips(windows) if dip is None else np.full_like(rate, dip),
        ztor=floating.window_minima(mesh.depths[..., None], top_edge)[:, 0],
        width=floating.window_sums(steps_down, windows + np.array([0, 0, 0, 1])) / (columns + 1),
        hypocentre_depth=np.mean([mesh.depths[node] for node in middle], axis=0),
        epicentre=normalised(np.sum([mesh.positions[node] for node in middle], axis=0)),
        ends=(start, end),
        strike=mesh.mean_strikes(windows) if dip is None else end - start,
        disc=Disc.around(mesh.positions),
        mesh=mesh,
        windows=windows,
        is_upright=mesh.is_vertical and bool(np.ptp(mesh.depths[0]) < 0.05),
    )


def _on_planes(surface: PlanarSurface, magnitude: Floats, rate: Floats, rake: float) -> _OnPlanes:
    """Return ruptures of all the planes at once. Their dip, ztor and width are means by area."""
    planes = tuple(
        FaultMesh(corners.positions.reshape(2, 2, 3), corners.depths.reshape(2, 2)).dipping_right()
        for corners in surface.planes
    )
    lengths, areas, dips = np.array([plane.patch_sizes() for plane in planes]).reshape(-1, 3).T
    positions = np.array([plane.positions for plane in planes])
    depths = np.array([plane.depths for plane in planes])
    tops = positions[:, 0].reshape(-1, 3)
    along = tops @ (areas @ normalised(positions[:, 0, 1] - positions[:, 0, 0]))
    middle, same = middle_plane(planes), np.ones_like(rate)
    return _OnPlanes(
        rate=rate,
        magnitude=magnitude,
        rake=rake * same,
        dip=np.average(dips, weights=areas) * same,
        ztor=np.average(depths.min(axis=(1, 2)), weights=areas) * same,
        width=np.average(areas / lengths, weights=areas) * same,
        hypocentre_depth=middle.depths.mean() * same,
        epicentre=np.outer(same, normalised(middle.positions.sum(axis=(0, 1)))),
        ends=(tops[None, along.argmin()], tops[None, along.argmax()]),
        disc=Disc.around(positions),
        is_upright=all(plane.is_vertical for plane in planes) and bool(np.ptp(depths[:, 0]) < 0.05),
        planes=planes,
        edges=TopEdges.of(planes),
    )


def _on_grid(nodes: PointsAtDepth, magnitude: Floats, rate: Floats, rake: float) -> _OnGrid:
    """Return ruptures of all the nodes at once, with the hypocentre at their mean."""
    same, disc, nowhere = np.ones_like(rate), Disc.around(nodes.positions), np.full((1, 3), np.nan)
    return _OnGrid(
        rate=rate,
        magnitude=magnitude,
        rake=rake * same,
        dip=np.nan * same,
        ztor=nodes.depths.min() * same,
        width=np.nan * same,
        hypocentre_depth=nodes.depths.mean() * same,
        epicentre=np.outer(same, disc.centre),
        ends=(nowhere, nowhere),
        disc=disc,
        nodes=nodes,
        footprint=GridFootprint(nodes),
    )
