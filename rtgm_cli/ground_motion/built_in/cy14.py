"""Chiou and Youngs (2014), for shallow earthquakes in active crust.

Update of the Chiou and Youngs NGA model for the average horizontal component of peak ground motion
and response spectra. Earthquake Spectra 30(3), 1117-1153, doi:10.1193/072813EQS219M. This is the
model for California, with no directivity. The component is RotD50. The coefficients are as the USGS
tabulates them in nshmp-haz (public domain), with the rows at 0.12 and 0.17 s from OpenQuake's
hazardlib. Those that are the same at every period stand in the equations.

It is for magnitudes 3.5 to 8.5 (to 8 on dip-slip faults), distances to 300 km, and Vs30 from 180 to
1500 m/s. These ranges were not checked against the paper. Outside them the equations extrapolate.
"""

import math
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import EquationModel, Row, interpolate_row, read_rows
from rtgm_cli.ground_motion.shaking import Ground, Shaking

_ROWS = read_rows("cy14")

_V_REF = 1130.0  # m/s
_LAST_FLOORED = 0.3  # s


def _equations(c: Row, shaking: Shaking, ground: Ground) -> tuple[Floats, Floats]:
    """Return ln Y, with Y the median in g, and its total standard deviation √(τ² + φ²).

    Through 0.3 s, Y is at least the median PGA.
    """
    f = _on_rock(c, shaking)
    ln_median = _on_ground(c, ground, f)
    if 0 < c.period <= _LAST_FLOORED:
        ln_pga = _on_ground(_ROWS[0], ground, _on_rock(_ROWS[0], shaking))
        ln_median = np.maximum(ln_median, ln_pga)
    return ln_median, np.hypot(*_deviations(c, shaking, ground, f))


def _on_ground(c: Row, ground: Ground, f: Floats) -> Floats:
    """ln Y = f + phi1·min(ln(Vs30/1130), 0) + b·ln(1 + exp(f)/phi4) + phi5·(1 - exp(-ΔZ/300))

    ΔZ is the depth to 1 km/s less the usual one for the Vs30, in m. As in OpenQuake, a depth of 0
    is taken as unknown.
    """
    deeper = ground.z1pt0 - Ground(ground.vs30).z1pt0_or_usual if ground.z1pt0 else 0
    linear = c.phi1 * min(math.log(ground.vs30 / _V_REF), 0) - c.phi5 * math.expm1(-deeper / 300)
    ln_median: Floats = f + linear + _nonlinear_slope(c, ground.vs30) * np.log1p(np.exp(f) / c.phi4)
    return ln_median


def _on_rock(c: Row, shaking: Shaking) -> Floats:
    """The term f: ln of the median in g at a Vs30 of 1130 m/s. R is Rrup, and lengths are in km.

        f = f_source - 2.1·ln(R + c5·cosh(c6·max(M - chm, 0))) + 1.6·ln √(R² + 50²)
            + (cg1 + cg2·sech(max(M - cg3, 0)))·R
            + [Rx ≥ 0]·c9·cos(dip)·(c9a + (1 - c9a)·tanh(Rx/c9b))·(1 - √(Rjb² + ztor²)/(R + 1))

    The last term is the hanging wall's.
    """
    m, r, rx = shaking.magnitude, shaking["rrup"], shaking["rx"]
    near = -2.1 * np.log(r + c.c5 * np.cosh(c.c6 * np.maximum(m - c.chm, 0)))
    far = 0.8 * np.log(r**2 + 50**2) + (c.cg1 + c.cg2 / np.cosh(np.maximum(m - c.cg3, 0))) * r
    across = np.where(rx >= 0, c.c9a + (1 - c.c9a) * np.tanh(rx / c.c9b), 0)
    above = 1 - np.sqrt(shaking["rjb"] ** 2 + shaking["ztor"] ** 2) / (r + 1)
    wall = c.c9 * np.cos(np.radians(shaking["dip"])) * across * above
    f: Floats = _source(c, shaking) + near + far + wall
    return f


def _source(c: Row, shaking: Shaking) -> Floats:
    """The term f_source. With s = sech(2·max(M - 4.5, 0)), it is

        c1 + 1.06·(M - 6) + (1.06 - c3)/cn·ln(1 + exp(cn·(cm - M)))
        + (c1a + c1c·s)·[30 ≤ rake ≤ 150] + (c1b + c1d·s)·[-120 ≤ rake ≤ -60]
        + (c7 + c7b·s)·(ztor - max(z, 0)²) + c11b·s·cos²(dip)

    z² is the usual ztor in km: z = 2.704 - 1.226·max(M - 5.849, 0) on a reverse fault, and
    2.673 - 1.136·max(M - 4.97, 0) on any other.
    """
    m, turn = shaking.magnitude, np.mod(shaking["rake"], 360)
    reverse, normal = (turn >= 30) & (turn <= 150), (turn >= 240) & (turn <= 300)
    s = 1 / np.cosh(2 * np.maximum(m - 4.5, 0))
    size = 1.06 * (m - 6) + (1.06 - c.c3) / c.cn * np.logaddexp(0, c.cn * (c.cm - m))
    style = (c.c1a + c.c1c * s) * reverse + (c.c1b + c.c1d * s) * normal
    z = np.where(
        reverse, 2.704 - 1.226 * np.maximum(m - 5.849, 0), 2.673 - 1.136 * np.maximum(m - 4.97, 0)
    )
    depth = (c.c7 + c.c7b * s) * (shaking["ztor"] - np.maximum(z, 0) ** 2)
    f: Floats = c.c1 + size + style + depth + c.c11b * s * np.cos(np.radians(shaking["dip"])) ** 2
    return f


def _nonlinear_slope(c: Row, vs30: float) -> float:
    """b = phi2·(exp(phi3·(min(Vs30, 1130) - 360)) - exp(phi3·(1130 - 360)))"""
    softness = math.exp(c.phi3 * (min(vs30, _V_REF) - 360)) - math.exp(c.phi3 * (_V_REF - 360))
    return float(c.phi2 * softness)


def _deviations(c: Row, shaking: Shaking, ground: Ground, f: Floats) -> tuple[Floats, Floats]:
    """Return τ and φ, which shrink as the ground yields.

        τ = |n|·(tau1 + (tau2 - tau1)·m)             n = 1 + b·exp(f)/(exp(f) + phi4)
        φ = √(k + n²)·(sig1 + (sig2 - sig1)·m)       m = (clip(M, 5, 6.5) - 5)/1.5

    k is 0.7 if the Vs30 is measured, and sig3 if it is inferred.
    """
    rock = np.exp(f)
    n = 1 + _nonlinear_slope(c, ground.vs30) * rock / (rock + c.phi4)
    tau = np.interp(shaking.magnitude, [5, 6.5], [c.tau1, c.tau2])
    phi = np.interp(shaking.magnitude, [5, 6.5], [c.sig1, c.sig2])
    return np.abs(n) * tau, np.sqrt((0.7 if ground.measured else c.sig3) + n**2) * phi


def _tau_and_phi(c: Row, shaking: Shaking, ground: Ground) -> tuple[Floats, Floats]:
    return _deviations(c, shaking, ground, _on_rock(c, shaking))


CY14 = EquationModel(
    name="CY14",
    needs=frozenset({"magnitude", "rake", "dip", "ztor", "rjb", "rrup", "rx"}),
    ground_needs=frozenset({"vs30", "z1pt0"}),
    rows=_ROWS,
    row_between=partial(interpolate_row, _ROWS),
    equations=_equations,
    tau_and_phi=_tau_and_phi,
    component=Component.ROTD50,
    setting="crust",
    magnitudes=(3.5, 8.5),
    largest_normal_magnitude=8,
    largest_distance=300,
    vs30s=(180, 1500),
)
