"""The sites of a run, and the matching of each input's rows to them by position."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.errors import DataError
from rtgm_cli.grids.coordinates import (
    SAME_POSITION,
    WGS84,
    as_vector,
    east_of,
    is_geographic,
    metres_per_unit,
    seam,
    transform,
)

_BLOCK = 1 << 16


@dataclass(frozen=True, eq=False)
class Sites:
    """Distinct positions in one coordinate system, east first."""

    x: Floats
    y: Floats
    crs: str = WGS84

    def __len__(self) -> int:
        return len(self.x)

    def select(self, which: Integers | slice) -> "Sites":
        return Sites(self.x[which], self.y[which], self.crs)

    @property
    def lon(self) -> Floats:
        """WGS84 longitudes. They are not wrapped: an input's -200 stays -200."""
        return self._lon_lat[0]

    @property
    def lat(self) -> Floats:
        return self._lon_lat[1]

    @cached_property
    def _lon_lat(self) -> tuple[Floats, Floats]:
        return transform(self.x, self.y, self.crs, WGS84)


class SiteRegister:
    """Numbers positions in order of first appearance. Those within about 3 m are one site."""

    def __init__(self, crs: str = WGS84) -> None:
        self.sites = Sites(np.empty(0), np.empty(0), crs)
        self._last_rows = self.sites
        self._last_numbers: Integers = np.empty(0, np.int32)

    def add(self, x: Floats, y: Floats, crs: str = WGS84) -> Integers:
        """Return each row's site number. A repeat of the last list gets the same array back."""
        x, y, last = as_vector(x), as_vector(y), self._last_rows
        if crs == last.crs and np.array_equal(x, last.x) and np.array_equal(y, last.y):
            return self._last_numbers
        rows = Sites(x.copy(), y.copy(), crs)
        numbers = self._number(*self._in_sites_crs(rows)) if len(rows) else np.empty(0, np.int32)
        numbers.flags.writeable = False  # callers share it
        self._last_rows, self._last_numbers = rows, numbers
        return numbers

    def _in_sites_crs(self, rows: Sites) -> tuple[Floats, Floats]:
        x, y = transform(rows.x, rows.y, rows.crs, self.sites.crs)
        placed = np.isfinite(x) & np.isfinite(y)
        if not placed.all():
            row = np.argmin(placed)
            raise DataError(
                f"The site at {rows.x[row]:g}, {rows.y[row]:g} in {rows.crs} has no position in "
                f"{self.sites.crs}. Check its coordinates and `crs`."
            )
        return x, y

    def _number(self, x: Floats, y: Floats) -> Integers:
        known, crs = len(self.sites), self.sites.crs
        if known:
            x, y = np.concatenate([self.sites.x, x]), np.concatenate([self.sites.y, y])
        first = _first_at_position(x, y, crs)
        is_site = first == np.arange(len(first), dtype=np.int32)
        is_site[:known] = True
        if is_site.all():
            self.sites = Sites(x, y, crs)
            return first[known:]
        if is_site[known:].any():
            self.sites = Sites(x[is_site], y[is_site], crs)
        numbers: Integers = (np.cumsum(is_site, dtype=np.int32) - 1)[first[known:]]
        return numbers


def _first_at_position(x: Floats, y: Floats, crs: str) -> Integers:
    """Return, for each row, the first row at the same position."""
    tolerance = SAME_POSITION / metres_per_unit(crs)
    columns = _label_lines(x, tolerance, wraps=is_geographic(crs))
    rows = _label_lines(y, tolerance, wraps=False)
    if columns is None or rows is None:
        labels = _label_by_tree(x, y, tolerance, wraps=is_geographic(crs))
    else:
        labels = rows.astype(np.int64)
        labels *= int(columns.max()) + 1
        labels += columns
    del rows, columns
    if labels.max() > 4 * len(labels):
        labels = np.unique(labels, return_inverse=True)[1]
    first = np.full(int(labels.max()) + 1, len(labels), np.int32)
    np.minimum.at(first, labels, np.arange(len(labels), dtype=np.int32))
    return first[labels]


def find_lines(ordered: Floats, tolerance: float) -> tuple[Floats, Floats] | None:
    """Group sorted coordinates that differ only by noise; return each group's least and most.

    None if they crowd so closely that a group is wider than noise.
    """
    breaks = np.flatnonzero(np.diff(ordered) > tolerance)
    least, most = ordered[np.append(0, breaks + 1)], ordered[np.append(breaks, -1)]
    return (least, most) if np.max(most - least) <= 2 * tolerance else None


def _label_lines(values: Floats, tolerance: float, *, wraps: bool) -> Integers | None:
    distinct = np.unique(values)
    along = east_of(distinct, seam(distinct)) if wraps else distinct
    lines = find_lines(np.sort(along), tolerance)
    if lines is None:
        return None
    line_of_distinct = np.searchsorted(lines[1], along).astype(np.int32)
    labels = np.empty(len(values), np.int32)
    for start in range(0, len(values), _BLOCK):
        block = slice(start, start + _BLOCK)
        labels[block] = line_of_distinct[np.searchsorted(distinct, values[block])]
    return labels


def _label_by_tree(x: Floats, y: Floats, tolerance: float, *, wraps: bool) -> Integers:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    # Exact repeats go first, or a position written n times would make n² pairs.
    distinct, of_row = np.unique(
        (east_of(x, seam(x)) if wraps else x) + 1j * y, return_inverse=True
    )
    tree = KDTree(np.column_stack([distinct.real, distinct.imag]), balanced_tree=False)
    pairs = tree.query_pairs(tolerance, p=np.inf, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(distinct),) * 2)
    labels: Integers = connected_components(graph, directed=False)[1][of_row]
    return labels
