"""Zhao and others (2006), for shallow crust, subduction interfaces and slabs.

Attenuation relations of strong ground motion in Japan using site classification based on
predominant period. Bulletin of the Seismological Society of America 96(3), 898-913,
doi:10.1785/0120050122. The coefficients are as the USGS tabulates them in nshmp-haz (public
domain), which repeats PGA at 0.01 s, and lacks the terms in M² of the paper's crustal model. That
model's are from OpenQuake's hazardlib. The component is the geometric mean.

The ranges here, magnitudes 5 to 8.3 and distances to 300 km, were not checked against the paper.
Outside them the equations extrapolate. The site term is a step function of Vs30, and does not
depend on the shaking.
"""

import math
from functools import partial
from typing import Literal

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import EquationModel, Row, interpolate_row, read_rows
from rtgm_cli.ground_motion.shaking import Ground, Shaking

_ROWS = read_rows("zhao06")

_Kind = Literal["crust", "interface", "slab"]
_GRAVITY = 980.665  # cm/s²
_NEAREST = 0.1  # km: the slab's term in ln R has no value at 0


def _equations(c: Row, shaking: Shaking, ground: Ground, *, kind: _Kind) -> tuple[Floats, Floats]:
    """Return ln Y, with Y the median in g, and its total standard deviation √(τ² + φ²).

        ln(980.665·Y) = a·M + b·R - ln(R + c·exp(d·M)) + e·(clip(h, 15, 125) - 15) + C + S
        S = sr·[45 < rake < 135] + qc·(M - 6.3)² + wc                 in the crust
        S = si + qi·(M - 6.3)² + wi                                   on an interface
        S = ss + ssl·ln R + ps·(M - 6.5) + qs·(M - 6.5)² + ws         in a slab

    R is Rrup and h the depth of the hypocentre, in km. C is the site term.
    """
    m, r = shaking.magnitude, shaking["rrup"]
    depth = np.clip(shaking["hypocentre_depth"], 15, 125) - 15
    if kind == "slab":
        r = np.maximum(r, _NEAREST)
        source = c.ss + c.ssl * np.log(r) + c.ps * (m - 6.5) + c.qs * (m - 6.5) ** 2 + c.ws
    elif kind == "interface":
        source = c.si + c.qi * (m - 6.3) ** 2 + c.wi
    else:
        turn = np.mod(shaking["rake"], 360)
        source = c.sr * ((turn > 45) & (turn < 135)) + c.qc * (m - 6.3) ** 2 + c.wc
    path = c.b * r - np.log(r + c.c * np.exp(c.d * m))
    ln_median = c.a * m + path + c.e * depth + source + _site(c, ground.vs30) - math.log(_GRAVITY)
    return ln_median, np.hypot(*_tau_and_phi(c, shaking, ground, kind=kind))


def _site(c: Row, vs30: float) -> float:
    """Hard rock, then the paper's classes I to IV."""
    classes = ((1100, c.ch), (600, c.c1), (300, c.c2), (200, c.c3))
    return float(next((term for above, term in classes if vs30 > above), c.c4))


def _tau_and_phi(c: Row, shaking: Shaking, ground: Ground, *, kind: _Kind) -> tuple[Floats, Floats]:
    tau = {"crust": c.tau_c, "interface": c.tau_i, "slab": c.tau_s}[kind]
    return np.array(tau), np.array(c.phi)


def _model(kind: _Kind) -> EquationModel:
    needs = frozenset({"magnitude", "hypocentre_depth", "rrup"})
    return EquationModel(
        name=f"Zhao06-{kind}",
        needs=needs | {"rake"} if kind == "crust" else needs,
        rows=_ROWS,
        row_between=partial(interpolate_row, _ROWS),
        equations=partial(_equations, kind=kind),
        tau_and_phi=partial(_tau_and_phi, kind=kind),
        component=Component.GEOMETRIC_MEAN,
        setting=kind,
        magnitudes=(5, 8.3),
        largest_distance=300,
    )


ZHAO06_CRUST = _model("crust")
ZHAO06_INTERFACE = _model("interface")
ZHAO06_SLAB = _model("slab")
