"""The area of a rupture from its magnitude, by the names that source models use.

WC1994: Wells and Coppersmith (1994). Strasser: Strasser, Arango and Bommer (2010).
Leonard2014: Leonard (2014). PeerMSR: the PEER verification cases. GSC and QCSS: the Geological
Survey of Canada's 2015 model, where a fault's width is fixed and only its length grows.
AllenHayes: Allen and Hayes (2017). Thingbaijam: Thingbaijam, Mai and Goda (2017). CEUS2011: the
source characterization of the central and eastern United States (NUREG-2115).
"""

import math
import re
from collections.abc import Callable
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats

_Line = tuple[float, float]  # a and b of log₁₀ area = a + b·M
_WITH_CONSTANT = re.compile(r"\[?CScalingMSR(?:\.|\]\s*)C\s*=\s*([2-5](?:\.\d*)?)")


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


def _bilinear_interface(magnitude: Floats, rake: float) -> Floats:
    """The area grows more slowly above magnitude 8.63, where the width has saturated."""
    return 10 ** np.where(magnitude <= 8.63, 1.22 * magnitude - 5.62, 0.31 * magnitude + 2.23)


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
    "CEUS2011": _line(-4.366, 1),
    "AllenHayesInterfaceLinear": _line(-3.63, 0.96),
    "AllenHayesInterfaceBilinear": _bilinear_interface,
    "AllenHayesIntraslab": _line(-3.89, 0.96),
    "ThingbaijamInterface": _line(-3.292, 0.949),
    "ThingbaijamStrikeSlip": _line(-3.486, 0.942),
    "ThingbaijamNormalFault": _line(-2.551, 0.808),
    "ThingbaijamReverseFault": _line(-4.362, 1.049),
}


def scaling_relation(name: str) -> Callable[[Floats, float], Floats] | None:
    """Return a relation, if it is known. `CScalingMSR.C=4.15` is log₁₀ area = M - 4.15."""
    match = _WITH_CONSTANT.fullmatch(name)
    return _line(-float(match[1]), 1) if match else SCALING_RELATIONS.get(name)


def rupture_area(relation: str, magnitude: Floats, rake: float) -> Floats:
    """Return the median area in km², for a rake from -180 to 180 degrees."""
    area = scaling_relation(relation)
    assert area, relation
    return area(magnitude, rake)
