"""A raster's colours, hatching and dots, as smooth shapes on paper."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.publish.drawing.contours import Contours
from rtgm_cli.publish.drawing.page import Page
from rtgm_cli.publish.drawing.scales import NO_DATA, Scale
from rtgm_cli.publish.drawing.view import Frame
from rtgm_cli.publish.sheets.panel import Panel

DOT_STYLE: dict[str, Any] = {
    "marker": "o",
    "markersize": 1.4,
    "color": "black",
    "mec": "white",
    "mew": 0.25,
}
_DOT_SPACING = 5.5  # points
_MOST_CORNERS = 150_000  # colours with more are drawn as an image, which keeps a PDF small


def fill_cells(page: Page, frame: Frame, contours: Contours, scale: Scale) -> None:
    page, raster, classes = page.within(frame.box), contours.raster, scale.classify(contours.values)
    x, y = frame.cell_edges(raster)
    corners = sum(np.count_nonzero(np.diff(classes, axis=axis)) for axis in (0, 1))
    if corners > _MOST_CORNERS or min(raster.shape) < 2:
        palette = (255 * to_rgba_array([*scale.colours, "none"])).round().astype(np.uint8)
        page.colours.update(scale.colours)
        page.image((x[0], y[-1], x[-1], y[0]), palette[classes])
        return
    if scale.levels:
        shapes = [frame.place_shapes(rings, 0.12) for rings in contours.rings(scale.levels)]
    else:
        shapes = [rings_around(frame, raster, classes == at) for at in range(len(scale.colours))]
    rows, columns = np.nonzero(_in_no_band(classes != NO_DATA) & bool(scale.levels))
    specks = np.column_stack([x[columns], y[rows + 1], x[columns + 1], y[rows]])
    for at, (rings, colour) in enumerate(zip(shapes, scale.colours, strict=True)):
        # The stroke closes the seams between neighbours.
        page.rings(rings, facecolor=colour, edgecolor=colour, linewidth=0.3, joinstyle="round")
        page.boxes(specks[classes[rows, columns] == at], facecolor=colour)


def draw_marks(page: Page, frame: Frame, raster: Raster, panel: Panel) -> None:
    page = page.within(frame.box)
    for mark, where in panel.marks.items():
        if mark.hatch:
            page.rings(rings_around(frame, raster, where), **mark.hatch_style())
        else:
            pattern, on_specks = _dots(frame, raster, where)
            page.markers(pattern, **DOT_STYLE)
            page.markers(on_specks, **DOT_STYLE | {"markersize": 1.8})


def _in_no_band(known: Booleans) -> Booleans:
    """Return the nodes of specks and threads of data, which have no neighbours to fill towards."""
    padded = np.pad(known, 1)
    across, up = padded[1:-1, :-2] | padded[1:-1, 2:], padded[:-2, 1:-1] | padded[2:, 1:-1]
    return known & ~(across & up)


def rings_around(frame: Frame, raster: Raster, where: Booleans) -> list[Floats]:
    """Return rings on paper that pass midway between the chosen nodes and the others."""
    rows, columns = (np.flatnonzero(where.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return []
    # Only the box that holds them is searched, with a rim of other nodes to close the rings.
    boxed = np.pad(where[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 1)
    x = raster.x[0] + raster.x_step * np.arange(columns[0] - 1, columns[-1] + 2)
    y = raster.y[0] - raster.y_step * np.arange(rows[0] - 1, rows[-1] + 2)
    _, rings = Contours(replace(raster, x=x, y=y), boxed.astype(float)).rings([0.5])
    return frame.place_shapes(rings, min(max(frame.width / len(raster.x) / 3, 0.12), 0.3))


def _dots(frame: Frame, raster: Raster, where: Booleans) -> tuple[Floats, Floats]:
    """Return a pattern of dots over the chosen nodes, and a dot for each island that it misses."""
    from scipy.ndimage import label

    x, y = frame.cell_edges(raster)
    half = _DOT_SPACING / 2
    across, down = np.meshgrid(*(np.arange(1, size / half) for size in frame.box[2:]))
    dots = half * np.column_stack([steps[(across % 2 == down % 2)] for steps in (across, down)])
    columns, rows = np.searchsorted(x, dots[:, 0]) - 1, np.searchsorted(-y, -dots[:, 1]) - 1
    islands, _ = label(where, np.ones((3, 3)))
    under = np.pad(islands, 1)[rows + 1, columns + 1]
    rows, columns = np.nonzero(where & ~np.isin(islands, under))
    missed = islands[rows, columns]
    _, starts, counts = np.unique(np.sort(missed), return_index=True, return_counts=True)
    middles = np.argsort(missed, kind="stable")[starts + counts // 2]
    on_specks = frame.place(np.column_stack([raster.x[columns[middles]], raster.y[rows[middles]]]))
    return dots[under > 0], on_specks
