"""The colours of a map's classes, which colour-blind readers can tell apart."""

import itertools
from collections.abc import Sequence

import numpy as np

NEUTRAL = "#f7f7f7"
# Paul Tol's light scheme, on which black lines stay clear.
DISTINCT = ("#eedd88", "#77aadd", "#ee8866", "#44bb99", "#ffaabb", "#99ddff", "#aaaa00")
# The light part of Smith and van der Walt's magma: no shade is so dark that a contour is lost.
_RISING = ("#fcfdbf", "#fed799", "#feb078", "#fc8961", "#f2625d", "#d8456c", "#b73779", "#942c80")
# The two halves of Cynthia Brewer's RdBu.
_BLUES = (NEUTRAL, "#d1e5f0", "#92c5de", "#4393c3", "#2166ac")
_REDS = (NEUTRAL, "#fddbc7", "#f4a582", "#d6604d", "#b2182b")


def sequential(count: int) -> tuple[str, ...]:
    """Return colours from light to dark."""
    shades = np.linspace(0, min(1, 0.19 * count), count) if count > 1 else [0.17]
    return tuple(_along(_RISING, shade) for shade in shades)


def diverging(breaks: Sequence[float]) -> tuple[str, ...]:
    """Return blue for classes below 1 and red above, deepening at the same pace on both sides."""
    classes = list(itertools.pairwise(breaks))
    below, above = sum(high <= 1 for _, high in classes), sum(low >= 1 for low, _ in classes)
    depths = np.linspace(0.18, 0.95, max(below, above, 4))
    blues = [_along(_BLUES, depth) for depth in depths[:below][::-1]]
    reds = [_along(_REDS, depth) for depth in depths[:above]]
    return (*blues, *[NEUTRAL] * (len(classes) - below - above), *reds)


def _along(ramp: Sequence[str], share: float) -> str:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    stops = np.linspace(0, 1, len(ramp))
    return "#" + bytes(round(np.interp(share, stops, channel)) for channel in channels).hex()
