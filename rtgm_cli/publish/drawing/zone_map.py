"""A zone map, as its sheet and its GIS layer show it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.editions.product import MapKey
from rtgm_cli.publish.drawing.scales import Scale

WHOLE = 0.9995  # a coverage that prints as 1.000


@dataclass(frozen=True, kw_only=True, eq=False)
class ZoneMap:
    """The step that each zone takes on one map. The scale has a class for each step."""

    key: MapKey
    statistic: str
    scale: Scale
    names: Sequence[str]
    polygons: Sequence[Any]  # from shapely, in longitude and latitude
    classes: Integers  # NO_DATA for a zone that has no value
    coverage: Floats
    flags: Sequence[Sequence[str]]
    caveats: Sequence[str] = ()
