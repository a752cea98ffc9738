"""Where the faults of a source model lie on a map, and what they are called."""

from collections.abc import Iterable

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes import sources
from rtgm_cli.earthquakes.geometry.sphere import lon_and_lat

_DEEPEST_TOP = 25.0  # km: a surface that starts lower is within a slab, and no map shows it


def fault_traces(model: Iterable[sources.SeismicSource]) -> list[tuple[str, Floats]]:
    """Return each fault's name and trace, once however many sources or branches share it.

    "Lubang Fault, whole" and "Lubang Fault, in part" on one trace are "Lubang Fault". A source
    that lists several ruptures is not one fault, and is left out.
    """
    found: dict[bytes, tuple[str, Floats]] = {}
    for source in model:
        surfaces = sources.surfaces_of(source)
        for trace in _top_edges(surfaces[0]) if len(surfaces) == 1 else ():
            lon, lat = lon_and_lat(trace)
            points = np.column_stack([np.unwrap(lon, period=360), lat])
            name, _ = found.setdefault(trace.tobytes(), (source.name, points))
            if name != source.name and source.name.startswith(common := name.partition(",")[0]):
                found[trace.tobytes()] = common, points
    return list(found.values())


def _top_edges(surface: sources.Surface) -> list[Floats]:
    edges: list[tuple[Floats, float]] = []
    if isinstance(surface, sources.SimpleSurface):
        edges = [(surface.trace, surface.top)]
    elif isinstance(surface, sources.ComplexSurface):
        edges = [(surface.edges[0].positions, surface.edges[0].depths.min())]
    elif isinstance(surface, sources.PlanarSurface):
        edges = [(plane.positions[:2], plane.depths.min()) for plane in surface.planes]
    return [positions for positions, top in edges if top <= _DEEPEST_TOP]
