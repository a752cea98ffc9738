"""The ratio of one map to another, and its spread: the core of `diff` and `sensitivity`."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.editions.product import Layer
from rtgm_cli.grids.rasters.locator import Locator

DIFFERENCE = "_difference"  # ends the name of a layer of new - old, where no ratio would suit
SPREAD_COLUMNS = (
    *("cells", "mean", "min", "p05", "median", "p95", "max"),
    *("min_lon", "min_lat", "max_lon", "max_lat"),
)


def ratio(old: Floats, new: Floats) -> Floats:
    """Return new / old: 1 where they are equal, even at 0; NaN where no ratio leads to `new`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        quotient = np.divide(new, old, dtype=float)
    return np.where(new == old, 1.0, np.where(np.isfinite(quotient), quotient, np.nan))


def ratio_layer(layer: Layer, reference: str) -> Layer:
    name, long_name = f"{layer.name}_ratio", f"{layer.long_name}: ratio to {reference}"
    return replace(layer, name=name, long_name=long_name, units="1")


@dataclass(frozen=True)
class Spread:
    """The ratios of one map. Each cell counts alike."""

    cells: int
    mean: float
    least: float
    low: float  # the 5th percentile
    median: float
    high: float  # the 95th
    most: float
    least_at: tuple[float, float]
    most_at: tuple[float, float]

    @classmethod
    def of(cls, ratios: Floats, locator: Locator) -> "Spread | None":
        """Summarise a map; None if it is empty."""
        cells = np.flatnonzero(~np.isnan(ratios))
        if not len(cells):
            return None
        known = ratios.take(cells)
        least, low, median, high, most = np.percentile(known, [0, 5, 50, 95, 100]).tolist()
        lon, lat = locator.position(cells[[known.argmin(), known.argmax()]])
        least_at, most_at = zip(lon.tolist(), lat.tolist(), strict=True)
        mean = float(known.mean())
        return cls(len(cells), mean, least, low, median, high, most, least_at, most_at)


def spread_texts(spread: Spread | None) -> list[str]:
    """Return the fields of `SPREAD_COLUMNS`."""
    if spread is None:
        return ["0", *[""] * (len(SPREAD_COLUMNS) - 1)]
    cells, *ratios, least_at, most_at = astuple(spread)
    positions = (f"{value + 0.0:.10g}" for value in (*least_at, *most_at))
    return [str(cells), *(f"{value:.6f}" for value in ratios), *positions]
