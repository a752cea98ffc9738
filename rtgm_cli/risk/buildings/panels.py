"""A figure with a panel for each building."""

import logging
import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

_MOST_PANELS = 36


def building_panels(count: int, *, margin: float = 0.0) -> tuple[Figure, list[Axes]]:
    """Return panels for the first of `count` buildings. `margin` is inches for a caption."""
    shown = min(count, _MOST_PANELS)
    if shown < count:
        logging.getLogger(__name__).warning(
            "The figure shows the first %d of %d buildings.", shown, count
        )
    columns = min(math.ceil(math.sqrt(shown)), 4)
    rows = math.ceil(shown / columns)
    figure = Figure(figsize=(5.2 * columns, 3.6 * rows + margin))
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(shown)]
