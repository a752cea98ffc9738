"""The area of a rupture from its magnitude, by the names that source models use.

WC1994: Wells and Coppersmith (1994). Strasser: Strasser, Arango and Bommer (2010).
Leonard2014: Leonard (2014). PeerMSR: the PEER verification cases. GSC and QCSS: the Geological
Survey of Canada's 2015 model, where a fault's width is fixed and only its length grows.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats

_Line = tuple[float, float]  # a and b of log₁₀ area = a + b·M


def _by_style(
    strike_slip: _Line, reverse: _Line, normal: _Line, magnitude: Floats, rake: float
) -> Floats:
    """Return the area 10^(a + b·M) in km². Slip within 45° of horizontal is strike-slip."""
    dip_slip = reverse if rake > 0 else normal
    a, b = dip_slip if 45 < abs(rake) < 135 else strike_slip
    return 10 ** (a + b * magnitude)


def _line(a: float, b: float) -> Callable[[Floats, float], Floats]:
    return partial(_by_style, (a, b), (a, b), (a, b))


def _fixed_width(a: float, b: float, depth: float, dip: float) -> Callable[[Floats, float], Floats]:
    """The length is 10^(a + b·M) km, and the width is depth / sin dip."""
    return _line(a + math.log10(depth / math.sin(math.radians(dip))), b)


def _queen_charlotte(magnitude: Floats, rake: float) -> Floats:
    """The length is 10^(-2.57 + 0.62·M) km. The width is the same, up to 20 km."""
    length = 10 ** (-2.57 + 0.62 * magnitude)
    area: Floats = length * np.minimum(length, 20)
    return area


SCALING_RELATIONS: dict[str, Callable[[Floats, float], Floats]] = {
    "WC1994": partial(_by_style, (-3.42, 0.90), (-3.99, 0.98), (-2.87, 0.82)),
    "StrasserInterface": _line(-3.476, 0.952),
    "StrasserIntraslab": _line(-3.225, 0.89),
    "Leonard2014_SCR": partial(_by_style, (-4.18, 1), (-4.19, 1), (-4.19, 1)),
    "Leonard2014_Interplate": partial(_by_style, (-3.99, 1), (-4.0, 1), (-4.0, 1)),
    "PeerMSR": _line(-4, 1),
    "PointMSR": _line(-4, 0),
    "GSCCascadia": _fixed_width(3.01, 0.001, 125, 90),
    "GSCEISO": _fixed_width(1.9, 0.001, 11, 18),
    "GSCEISB": _fixed_width(1.9, 0.001, 17, 18),
    "GSCEISI": _fixed_width(1.9, 0.001, 23, 18),
    "GSCOffshoreThrustsWIN": _fixed_width(-2.943, 0.677, 3, 15),
    "GSCOffshoreThrustsHGT": _fixed_width(-2.943, 0.677, 19, 25),
    "WC1994_QCSS": _queen_charlotte,
}


def rupture_area(relation: str, magnitude: Floats, rake: float) -> Floats:
    """Return the median area in km², for a rake from -180 to 180 degrees."""
    return SCALING_RELATIONS[relation](magnitude, rake)
