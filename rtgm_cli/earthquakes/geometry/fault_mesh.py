"""A fault's surface as rows of nodes: along the strike, and one below another down the dip."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.geometry.distance import dip_direction
from rtgm_cli.earthquakes.geometry.floating import window_sums
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, earth_centred, km_between, normalised
from rtgm_cli.earthquakes.magnitudes import nearest_whole
from rtgm_cli.earthquakes.sources import ComplexSurface, PointsAtDepth, SimpleSurface


@dataclass(frozen=True, eq=False)
class FaultMesh:
    """The surface dips to the right of its rows. A patch lies between four nodes."""

    positions: Floats  # (rows, columns, 3) unit vectors
    depths: Floats  # (rows, columns) km

    @cached_property
    def nodes(self) -> Floats:
        """The nodes in Earth-centred km; (rows, columns, 3)."""
        return earth_centred(self.positions, self.depths)

    @property
    def patches(self) -> tuple[int, int]:
        """The number of patches down the dip, and along the strike."""
        return self.depths.shape[0] - 1, self.depths.shape[1] - 1

    @cached_property
    def is_vertical(self) -> bool:
        """Whether every node lies within 0.1 m of the vertical through the top of its column."""
        return bool(km_between(self.positions, self.positions[0]).max() < 1e-4)

    @cached_property
    def is_straight(self) -> bool:
        """Whether every row keeps within 50 m of the great circle through its ends."""
        first, last = self.positions[:, :1], self.positions[:, -1:]
        aside = np.sum(self.positions * normalised(np.cross(first, last - first)), axis=-1)
        return bool(RADIUS_KM * np.abs(aside).max() < 0.05)

    def patch_sizes(self) -> tuple[Floats, Floats, Floats]:
        """Return each patch's length along the strike (km), area (km²) and dip (degrees).

        A patch is two triangles, with the normals n₁ = top × left side and n₂ = bottom × right
        side. Its length is the mean of its top and bottom. With n = n₁ + n₂,

            area = (|n₁| + |n₂|) / 2;  tan dip = |n × up| / |n · up|
        """
        along, down = np.diff(self.nodes, axis=1), np.diff(self.nodes, axis=0)
        upper, lower = np.cross(along[:-1], down[:, :-1]), np.cross(along[1:], down[:, 1:])
        area = (np.linalg.norm(upper, axis=-1) + np.linalg.norm(lower, axis=-1)) / 2
        up = normalised(self.positions[:-1, :-1] + self.positions[1:, 1:])
        normal = upper + lower
        level = np.abs(np.sum(normal * up, axis=-1))
        dip = np.degrees(np.arctan2(np.linalg.norm(np.cross(normal, up), axis=-1), level))
        lengths = np.linalg.norm(along, axis=-1)
        return (lengths[:-1] + lengths[1:]) / 2, area, dip

    def mean_dips(self, windows: Integers) -> Floats:
        """Return the dip δ of (n, 4) windows, in degrees: atan2(Σ area·sin δ, Σ area·cos δ)."""
        _, areas, dips = self.patch_sizes()
        parts = (window_sums(areas * part(np.radians(dips)), windows) for part in (np.sin, np.cos))
        mean: Floats = np.degrees(np.arctan2(*parts))
        return mean

    def mean_strikes(self, windows: Integers) -> Floats:
        """Return (n, 3) vectors along the windows' strikes: Σ area·(a patch's unit strike)."""
        along = np.diff(self.positions, axis=1)
        headings = self.patch_sizes()[1][..., None] * normalised(along[:-1] + along[1:])
        return np.stack([window_sums(headings[..., axis], windows) for axis in range(3)], axis=1)

    def dipping_right(self) -> "FaultMesh":
        """Return the same surface, with its rows reversed if it dips to their left."""
        left = np.cross(self.positions[0, 0], self.positions[0, -1])
        if not self.is_vertical and np.sum((self.positions[-1] - self.positions[0]) @ left) > 0:
            return FaultMesh(self.positions[:, ::-1], self.depths[:, ::-1])
        return self


def surface_size(surface: SimpleSurface | ComplexSurface) -> tuple[float, float]:
    """Return the length and width of a surface, in km.

    A simple surface is as long as its trace, and (bottom - top) / sin dip wide. A complex one has
    the mean length of its edges, and the mean length of 11 lines down its dip.
    """
    if isinstance(surface, SimpleSurface):
        length = km_between(surface.trace[:-1], surface.trace[1:]).sum()
        return float(length), (surface.bottom - surface.top) / np.sin(np.radians(surface.dip))
    length = np.mean([_distances_along(edge)[-1] for edge in surface.edges])
    return float(length), _mean_width(_columns(surface, 10))


def mesh_surface(surface: SimpleSurface | ComplexSurface, spacing: float) -> FaultMesh:
    """Return nodes about `spacing` km apart."""
    if isinstance(surface, SimpleSurface):
        return _simple_mesh(surface, spacing)
    columns = _columns(surface, max(1, nearest_whole(surface_size(surface)[0] / spacing)))
    parts = max(1, nearest_whole(_mean_width(columns) / spacing))
    cut = [_in_equal_parts(column, parts) for column in columns]
    positions = np.stack([column.positions for column in cut], axis=1)
    depths = np.stack([column.depths for column in cut], axis=1)
    return FaultMesh(positions, depths).dipping_right()


def _simple_mesh(surface: SimpleSurface, spacing: float) -> FaultMesh:
    """Return a mesh whose node at the depth z lies z / tan(dip) km to the right of the trace.

    Nodes are exactly one spacing apart, as in OpenQuake, so the length and the width are rounded to
    whole spacings. A side under half a spacing keeps its size.
    """
    length, width = surface_size(surface)
    trace = _stepped(surface.trace, spacing) if length > spacing / 2 else surface.trace[[0, -1]]
    rows = nearest_whole(width / spacing)
    down = spacing * np.arange(rows + 1.0) if rows else np.array([0, width])
    depths = surface.top + down * np.sin(np.radians(surface.dip))
    angle = (depths * np.tan(np.radians(90 - surface.dip)) / RADIUS_KM)[:, None, None]
    right = dip_direction(np.vstack([surface.trace[0], trace, surface.trace[-1]]))[1:-1]
    positions = np.cos(angle) * trace + np.sin(angle) * right
    return FaultMesh(positions, np.repeat(depths[:, None], len(trace), axis=1))


def _stepped(trace: Floats, spacing: float) -> Floats:
    """Walk a trace in straight steps of `spacing` km, to within half a step of its end.

    Round a bend, the next node is where a circle of one step about the last node meets the next
    piece. With b from that piece's start to the last node, and h its heading, that is
    b·h + √(step² - |b|² + (b·h)²) along the piece.
    """
    step = spacing / RADIUS_KM
    nodes = [trace[0]]
    for start, end in itertools.pairwise(trace):
        length = float(np.linalg.norm(end - start))
        heading, behind = (end - start) / length, nodes[-1] - start
        foot = behind @ heading
        first = foot + np.sqrt(max(step**2 - behind @ behind + foot**2, 0))
        nodes += list(start + np.arange(first, length, step)[:, None] * heading)
    rest = trace[-1] - nodes[-1]
    if np.linalg.norm(rest) > step / 2 or len(nodes) == 1:
        nodes.append(nodes[-1] + step * normalised(rest))
    return normalised(np.array(nodes))


def _columns(surface: ComplexSurface, parts: int) -> list[PointsAtDepth]:
    """Cut every edge into equal parts, and return the lines that join the cuts down the dip."""
    edges = [_in_equal_parts(edge, parts) for edge in surface.edges]
    positions = np.stack([edge.positions for edge in edges], axis=1)
    depths = np.stack([edge.depths for edge in edges], axis=1)
    return list(map(PointsAtDepth, positions, depths))


def _mean_width(columns: list[PointsAtDepth]) -> float:
    return float(np.mean([_distances_along(column)[-1] for column in columns]))


def _distances_along(line: PointsAtDepth) -> Floats:
    """Return the km along a line to each of its points: Σ √(ground distance² + Δdepth²)."""
    steps = np.hypot(km_between(line.positions[:-1], line.positions[1:]), np.diff(line.depths))
    return np.concatenate([[0], np.cumsum(steps)])


def _in_equal_parts(line: PointsAtDepth, parts: int) -> PointsAtDepth:
    """Cut a line evenly. Depth is interpolated apart from position, since a chord would sag."""
    along = _distances_along(line)
    cuts = np.linspace(0, along[-1], parts + 1)
    positions = np.stack([np.interp(cuts, along, axis) for axis in line.positions.T], axis=1)
    return PointsAtDepth(normalised(positions), np.interp(cuts, along, line.depths))
