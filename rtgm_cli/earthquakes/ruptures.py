"""The ruptures of faults: what each is like, and how far it is from sites."""

import abc
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.geometry.fault_mesh import FaultMesh, mesh_surface
from rtgm_cli.earthquakes.geometry.floating import complex_windows, simple_windows, window_sums
from rtgm_cli.earthquakes.geometry.grid_footprint import GridFootprint
from rtgm_cli.earthquakes.geometry.mesh_distances import (
    chord_distances,
    edge_distances,
    end_distances,
    footprint_distances,
    node_distances,
    rectangle_distances,
    settled_rx,
    window_minima,
)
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
    disc: Disc  # holds them all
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
        """Both are NaN if the surface has no strike."""
        return np.full(len(sites), np.nan), np.full(len(sites), np.nan)

    def take(self, index: Integers) -> Self:
        """Return some of the ruptures, in this order."""
        own = {name: x[index] for name, x in vars(self).items() if hasattr(x, "shape")}
        start, end = (np.broadcast_to(x, self.epicentre.shape)[index] for x in self.ends)
        return replace(self, ends=(start, end), **own)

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
            found["rx"] = settled_rx(rx)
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
    vertical: bool

    @property
    def size(self) -> int:
        return max(self.mesh.depths.size, len(self.rate))

    def outline(self, rupture: int) -> Floats:
        top, left, rows, columns = self.windows[rupture]
        own = self.mesh.positions[top : top + rows + 1, left : left + columns + 1]
        return own[0] if self.vertical else np.vstack([own[0], own[-1, ::-1], own[0, :1]])

    def rrup(self, sites: Floats) -> Floats:
        of_nodes = self.windows + np.array([0, 0, 1, 1])
        return window_minima(node_distances(self.mesh.nodes, sites), of_nodes)

    def rjb(self, sites: Floats) -> Floats:
        if not self.vertical:
            return window_minima(footprint_distances(self.mesh.positions, sites), self.windows)
        in_one_row = self.windows.copy()
        in_one_row[:, 0], in_one_row[:, 2] = 0, 1
        return window_minima(footprint_distances(self.mesh.positions[:1], sites), in_one_row)

    def rx_and_ry0(self, sites: Floats) -> tuple[Floats, Floats]:
        """Rx follows the bends of the top edge. Ry0 is from its ends, along the strike."""
        ry0 = end_distances(*self.ends, self.strike, sites)
        if self.mesh.is_straight:
            return chord_distances(*self.ends, sites), ry0
        return edge_distances(self.mesh.positions, self.windows, sites), ry0


@dataclass(frozen=True, kw_only=True, eq=False)
class _OnPlanes(FaultRuptures):
    planes: tuple[FaultMesh, ...]  # of one cell each
    edges: TopEdges

    @property
    def size(self) -> int:
        return max(4 * len(self.planes), len(self.rate))

    def rrup(self, sites: Floats) -> Floats:
        least: Floats = np.min([rectangle_distances(x.nodes, sites) for x in self.planes], axis=0)
        return least

    def rjb(self, sites: Floats) -> Floats:
        each = [footprint_distances(plane.positions, sites)[0, 0] for plane in self.planes]
        least: Floats = np.min(each, axis=0)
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
        least: Floats = node_distances(nodes, sites).min(axis=0)
        return least

    def rjb(self, sites: Floats) -> Floats:
        return self.footprint.distances(sites)


def floating_ruptures(source: FaultSource, spacing: float, bins: MagnitudeRates) -> FaultRuptures:
    """Return every rupture of a fault, on a mesh of `spacing` km."""
    mesh = mesh_surface(source.surface, spacing)
    areas = rupture_area(source.scaling, np.array(bins.magnitudes), source.rake)
    if isinstance(source.surface, SimpleSurface):
        windows = [simple_windows(mesh.cells, spacing, area, source.aspect) for area in areas]
    else:
        lengths, cell_areas, _ = mesh.cell_sizes()
        windows = [complex_windows(lengths, cell_areas, area, source.aspect) for area in areas]
    counts = [len(each) for each in windows]
    magnitude = np.repeat(bins.magnitudes, counts)
    rate = np.repeat(np.divide(bins.rates, counts), counts)
    dip = None
    if isinstance(source.surface, SimpleSurface):
        # Bends steepen it. Whole degrees leave faults alike enough to share their tables.
        dip = source.surface.dip + round(_simple_dip(source.surface, mesh) - source.surface.dip)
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
        windows = np.tile([0, 0, *mesh.cells], (len(rate), 1))
        dip = _simple_dip(surface, mesh) if isinstance(surface, SimpleSurface) else None
        found = _on_mesh(mesh, windows, magnitude, rate, rupture.rake, dip)
    if (given := rupture.hypocentre) is None:
        return found
    depth = np.full_like(rate, given.depths[0])
    return replace(
        found, epicentre=np.tile(given.positions, (len(rate), 1)), hypocentre_depth=depth
    )


def _simple_dip(surface: SimpleSurface, mesh: FaultMesh) -> float:
    if mesh.is_straight or mesh.is_vertical:
        return surface.dip
    return float(mesh.mean_dips(np.array([[0, 0, *mesh.cells]]))[0])


def _on_mesh(
    mesh: FaultMesh,
    windows: Integers,
    magnitude: Floats,
    rate: Floats,
    rake: float,
    dip: float | None,
) -> _OnMesh:
    """The hypocentre is a window's middle. With no `dip`, that and the strike are its means."""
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
        ztor=window_minima(mesh.depths[..., None], top_edge)[:, 0],
        width=window_sums(steps_down, windows + np.array([0, 0, 0, 1])) / (columns + 1),
        hypocentre_depth=np.mean([mesh.depths[node] for node in middle], axis=0),
        epicentre=normalised(np.sum([mesh.positions[node] for node in middle], axis=0)),
        ends=(start, end),
        strike=mesh.mean_strikes(windows) if dip is None else end - start,
        disc=Disc.around(mesh.positions),
        mesh=mesh,
        windows=windows,
        is_upright=mesh.is_vertical and bool(np.ptp(mesh.depths[0]) < 0.05),
        vertical=mesh.is_vertical,
    )


def _on_planes(surface: PlanarSurface, magnitude: Floats, rate: Floats, rake: float) -> _OnPlanes:
    """Several planes act as one, with their means by area."""
    planes = tuple(
        FaultMesh(x.positions.reshape(2, 2, 3), x.depths.reshape(2, 2)).dipping_right()
        for x in surface.planes
    )
    lengths, areas, dips = np.array([x.cell_sizes() for x in planes]).reshape(-1, 3).T
    positions, depths = (
        np.array([x.positions for x in planes]),
        np.array([x.depths for x in planes]),
    )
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
        is_upright=all(x.is_vertical for x in planes) and bool(np.ptp(depths[:, 0]) < 0.05),
        planes=planes,
        edges=TopEdges.of(planes),
    )


def _on_grid(nodes: PointsAtDepth, magnitude: Floats, rate: Floats, rake: float) -> _OnGrid:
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
