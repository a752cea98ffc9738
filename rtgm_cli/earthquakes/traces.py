"""Where the faults of a source model lie on a map, and what they are called."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes import sources
from rtgm_cli.earthquakes.geometry.sphere import lon_and_lat

_DEEPEST_TOP = 25.0  # km: a surface that starts lower is within a slab, and no map shows it


def fault_traces(model: Iterable[sources.SeismicSource]) -> list[tuple[str, Any]]:
    """Return each fault's name and shapely line, once. A list of several ruptures is no fault."""
    import shapely

    names: dict[Any, str] = {}
    for source in model:
        surfaces = sources.surfaces_of(source)
        for edge, depth in _top_edges(surfaces[0]) if len(surfaces) == 1 else ():
            lon, lat = lon_and_lat(edge)
            line = shapely.LineString(np.column_stack([np.unwrap(lon, period=360), lat]))
            if depth <= _DEEPEST_TOP and names.setdefault(line, source.name) != source.name:
                names[line] = names[line].partition(",")[0]  # "Lubang, whole" and "Lubang, in part"
    return [(name, line) for line, name in names.items()]


def _top_edges(surface: sources.Surface) -> list[tuple[Floats, float]]:
    if isinstance(surface, sources.SimpleSurface):
        return [(surface.trace, surface.top)]
    if isinstance(surface, sources.ComplexSurface):
        return [(surface.edges[0].positions, surface.edges[0].depths.min())]
    planes = surface.planes if isinstance(surface, sources.PlanarSurface) else ()
    return [(plane.positions[:2], plane.depths.min()) for plane in planes]
