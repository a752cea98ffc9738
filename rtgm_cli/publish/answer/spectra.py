"""The spectra of a description as points, for drawing and for an analysis program."""

import math
from collections.abc import Sequence

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.publish.answer.fill import Node

# Periods 5% apart keep straight lines within 0.2% of a spectrum that falls as 1 / T².
_LADDER = np.array([float(f"{0.01 * 1.05**step:.4g}") for step in range(200)])
_LAST_PERIOD = 10.0  # s, where the code sets none


def line_points(line: Node, *, until: float = math.inf) -> tuple[Floats, Floats]:
    """Return a line's periods (s) and ordinates (g), with every corner. A blank is NaN.

    A shape, which is cut at `until`, rises straight from `start` to its plateau P. With the periods
    Ts = `plateau_to` and TL = `long_period` it is then

        min(P, P Ts / T, P Ts TL / T²).
    """
    if "points" in line:
        points = np.array([[point["period"], point["value"]] for point in line["points"]], float)
        return points[:, 0], points[:, 1]
    shape = line["shape"]
    rise, corner, plateau = shape["plateau_from"], shape["plateau_to"], shape["plateau"]
    long_period = shape["long_period"] or math.inf
    last = shape["last_period"] or max(_LAST_PERIOD, 2 * (shape["long_period"] or 0))
    last = min(last, until)
    # If TL comes before Ts, the plateau ends where it meets the last branch.
    end = min(corner, math.sqrt(corner * long_period))
    periods = np.unique([rise, end, corner, long_period, last, *_LADDER[end < _LADDER]])
    periods = periods[periods <= last]
    rising = shape["start"] + (plateau - shape["start"]) * np.minimum(periods / rise, 1)
    falling = plateau * corner / periods * np.minimum(1, long_period / periods)
    return np.append(0, periods), np.append(shape["start"], np.minimum(rising, falling))


def spectrum_table(lines: Sequence[Node]) -> dict[str, Floats]:
    """Return the columns of a spectrum file; none if there is no whole design spectrum."""
    by_column = {line["column"]: line_points(line) for line in lines if line["column"]}
    if "design" not in by_column or np.isnan(by_column["design"][1]).any():
        return {}
    table = {"period": by_column["design"][0]}
    return table | {name: by_column[name][1] for name in ("design", "mce_r") if name in by_column}
