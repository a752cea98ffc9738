"""BC Hydro: Abrahamson, Gregor and Addo (2016), for subduction interfaces and slabs.

BC Hydro ground motion prediction equations for subduction earthquakes. Earthquake Spectra 32(1),
23-44, doi:10.1193/051712EQS188MR. This is the central model, with the ergodic sigma. The
coefficients are as the USGS tabulates them in nshmp-haz (public domain), which repeats PGA at
0.01 s. Those for the backarc are OpenQuake's, and were not checked against the paper. The component
is the geometric mean.

By the paper's abstract, its records are of magnitudes 6 to 8.4 on an interface and 5 to 7.9 in a
slab, at up to 300 km, and simulations guide the scaling above 8. The ranges here, to 9 and to 8,
are our choice. Outside them the equations extrapolate. A Vs30 above 1000 m/s counts as 1000.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import EquationModel, Row, interpolate_row, read_rows
from rtgm_cli.ground_motion.shaking import Ground, Shaking

_SIGMA, _TAU, _PHI = 0.74, 0.43, 0.60  # the total is published apart: √(τ² + φ²) is 0.738
_V_ROCK = 1000.0  # m/s
_N, _C = 1.18, 1.88


def _rows(*, slab: bool) -> dict[float, Row]:
    """Add `shift`, the paper's ΔC1, which moves the break in magnitude scaling from 7.8.

    It is -0.3 for a slab. For an interface it is 0.2, 0.1, 0, -0.1 and -0.2 at 0.3, 0.5, 1, 2 and
    3 s, linear in ln(period) between them, and level outside.
    """
    rows = read_rows("bchydro")
    knots = np.log([0.3, 0.5, 1, 2, 3]), [0.2, 0.1, 0, -0.1, -0.2]
    for period, row in rows.items():
        row.shift = -0.3 if slab else float(np.interp(math.log(period or 0.01), *knots))
    return rows


def _equations(
    c: Row, shaking: Shaking, ground: Ground, *, slab: bool, pga: Row
) -> tuple[Floats, Floats]:
    """Return ln Y, with Y the median in g, and its total standard deviation.

    With x = min(Vs30, 1000)/vlin, and P the median PGA in g at a Vs30 of 1000 m/s,

        ln Y = f + (t12 + 1.18·b)·ln x                                for Vs30 ≥ vlin
        ln Y = f + t12·ln x + b·ln((P + 1.88·x^1.18) / (P + 1.88))    below it

    In the backarc, f gains t7 + t8·ln(max(Rhypo, 85)/40) for a slab, and for an interface
    t15 + t16·ln(max(Rrup, 100)/40).
    """
    x = min(ground.vs30, _V_ROCK) / c.vlin
    ln_median = _source_and_path(c, shaking, slab=slab) + c.t12 * math.log(x)
    if ground.backarc and slab:
        ln_median = ln_median + c.t7 + c.t8 * np.log(np.maximum(shaking["rhypo"], 85) / 40)
    elif ground.backarc:
        ln_median = ln_median + c.t15 + c.t16 * np.log(np.maximum(shaking["rrup"], 100) / 40)
    if ground.vs30 >= c.vlin:
        return ln_median + c.b * _N * math.log(x), np.array(_SIGMA)
    ln_rock, _ = _equations(pga, shaking, replace(ground, vs30=_V_ROCK), slab=slab, pga=pga)
    rock = np.exp(ln_rock)
    return ln_median + c.b * np.log((rock + _C * x**_N) / (rock + _C)), np.array(_SIGMA)


def _source_and_path(c: Row, shaking: Shaking, *, slab: bool) -> Floats:
    """The term f. For a slab s is 1 and R is Rhypo; for an interface s is 0 and R is Rrup.

        f = t1 + 0.9·Δ + 0.9·min(M - 7.8 - Δ, 0) + t13·(10 - M)² + t6·R
            + (t2 + s·t14 + 0.1·(M - 7.8))·ln(R + 10·exp(0.4·(M - 6)))
            + s·(t10 + t11·(min(h, 120) - 60))

    Δ is the row's `shift`, and h the depth of the hypocentre. Lengths are in km.
    """
    m, r = shaking.magnitude, shaking["rhypo" if slab else "rrup"]
    source = c.t1 + 0.9 * np.minimum(m - 7.8, c.shift) + c.t13 * (10 - m) ** 2
    spreading = c.t2 + 0.1 * (m - 7.8)
    if slab:
        source = source + c.t10 + c.t11 * (np.minimum(shaking["hypocentre_depth"], 120) - 60)
        spreading = spreading + c.t14
    f: Floats = source + spreading * np.log(r + 10 * np.exp(0.4 * (m - 6))) + c.t6 * r
    return f


def _tau_and_phi(c: Row, shaking: Shaking, ground: Ground) -> tuple[Floats, Floats]:
    return np.array(_TAU), np.array(_PHI)


def _model(name: str, *, slab: bool) -> EquationModel:
    rows = _rows(slab=slab)
    return EquationModel(
        name=name,
        needs=frozenset({"magnitude", *(("rhypo", "hypocentre_depth") if slab else ("rrup",))}),
        ground_needs=frozenset({"vs30", "backarc"}),
        rows=rows,
        row_between=partial(interpolate_row, rows),
        equations=partial(_equations, slab=slab, pga=rows[0]),
        tau_and_phi=_tau_and_phi,
        component=Component.GEOMETRIC_MEAN,
        setting="slab" if slab else "interface",
        magnitudes=(5, 8) if slab else (6, 9),
        largest_distance=300,
    )


BCHYDRO_INTERFACE = _model("BCHydro-interface", slab=False)
BCHYDRO_SLAB = _model("BCHydro-slab", slab=True)
