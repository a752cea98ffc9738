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

_COEFFICIENTS = """
T        vlin       b       t1     t2       t6   t10      t11     t12      t13    t14
0       865.1  -1.186   4.2203  -1.35  -0.0012  3.12    0.013    0.98  -0.0135   -0.4
0.01    865.1  -1.186   4.2203  -1.35  -0.0012  3.12    0.013    0.98  -0.0135   -0.4
0.02    865.1  -1.186   4.2203  -1.35  -0.0012  3.12    0.013    0.98  -0.0135   -0.4
0.05   1053.5  -1.346   4.5371   -1.4  -0.0012  3.37    0.013   1.288  -0.0138   -0.4
0.075  1085.7  -1.471   5.0733  -1.45  -0.0012  3.37    0.013   1.483  -0.0142   -0.4
0.1    1032.5  -1.624   5.2892  -1.45  -0.0012  3.33    0.013   1.613  -0.0145   -0.4
0.15    877.6  -1.931   5.4563  -1.45  -0.0014  3.25    0.013   1.882  -0.0153   -0.4
0.2     748.2  -2.188   5.2684   -1.4  -0.0018  3.03   0.0129   2.076  -0.0162  -0.35
0.25    654.3  -2.381   5.0594  -1.35  -0.0023   2.8   0.0129   2.248  -0.0172  -0.31
0.3     587.1  -2.518   4.7945  -1.28  -0.0027  2.59   0.0128   2.348  -0.0183  -0.28
0.4       503  -2.657   4.4644  -1.18  -0.0035   2.2   0.0127   2.427  -0.0206  -0.23
0.5     456.6  -2.669   4.0181  -1.08  -0.0044  1.92   0.0125   2.399  -0.0231  -0.19
0.6     430.3  -2.599   3.6055  -0.99   -0.005   1.7   0.0124   2.273  -0.0256  -0.16
0.75    410.5  -2.401   3.2174  -0.91  -0.0058  1.42    0.012   1.993  -0.0296  -0.12
1         400  -1.955   2.7981  -0.85  -0.0062   1.1   0.0114    1.47  -0.0363  -0.07
1.5       400  -1.025   2.0123  -0.77  -0.0064   0.7     0.01   0.408  -0.0493      0
2         400  -0.299   1.4128  -0.71  -0.0064   0.7   0.0085  -0.401   -0.061      0
2.5       400       0   0.9976  -0.67  -0.0064   0.7   0.0069  -0.723  -0.0711      0
3         400       0   0.6443  -0.64  -0.0064   0.7   0.0054  -0.673  -0.0798      0
4         400       0   0.0657  -0.58  -0.0064   0.7   0.0027  -0.627  -0.0935      0
5         400       0  -0.4624  -0.54  -0.0064   0.7   0.0005  -0.596   -0.098      0
6         400       0  -0.9809   -0.5  -0.0064   0.7  -0.0013  -0.566   -0.098      0
7.5       400       0  -1.6017  -0.46  -0.0064   0.7  -0.0033  -0.528   -0.098      0
10        400       0  -2.2937   -0.4  -0.0064   0.7   -0.006  -0.504   -0.098      0
"""
_BACKARC = """
T          t7     t8     t15    t16
0      1.0988  -1.42  0.9969     -1
0.01   1.0988  -1.42  0.9969     -1
0.02   1.0988  -1.42  0.9969     -1
0.05   1.2536  -1.65   1.103  -1.18
0.075  1.4175   -1.8  1.2732  -1.36
0.1    1.3997   -1.8  1.3042  -1.36
0.15   1.3582  -1.69    1.26   -1.3
0.2    1.1648  -1.49   1.223  -1.25
0.25    0.994   -1.3    1.16  -1.17
0.3    0.8821  -1.18    1.05  -1.06
0.4    0.7046  -0.98     0.8  -0.78
0.5    0.5799  -0.82   0.662  -0.62
0.6    0.5021   -0.7    0.58   -0.5
0.75   0.3687  -0.54    0.48  -0.34
1      0.1746  -0.34    0.33  -0.14
1.5    -0.082  -0.05    0.31      0
2     -0.2821   0.12     0.3      0
2.5   -0.4108   0.25     0.3      0
3     -0.4466    0.3     0.3      0
4     -0.4344    0.3     0.3      0
5     -0.4368    0.3     0.3      0
6     -0.4586    0.3     0.3      0
7.5   -0.4433    0.3     0.3      0
10    -0.4828    0.3     0.3      0
"""

_SIGMA, _TAU, _PHI = 0.74, 0.43, 0.60  # the total is published apart: √(τ² + φ²) is 0.738
_V_ROCK = 1000.0  # m/s
_N, _C = 1.18, 1.88


def _rows(*, slab: bool) -> dict[float, Row]:
    """Add `shift`, the paper's ΔC1, which moves the break in magnitude scaling from 7.8.

    It is -0.3 for a slab. For an interface it is 0.2, 0.1, 0, -0.1 and -0.2 at 0.3, 0.5, 1, 2 and
    3 s, linear in ln(period) between them, and level outside.
    """
    rows = read_rows(_COEFFICIENTS, _BACKARC)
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
