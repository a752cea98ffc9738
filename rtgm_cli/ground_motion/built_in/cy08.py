"""Chiou and Youngs (2008), for shallow earthquakes in active crust.

An NGA model for the average horizontal component of peak ground motion and response spectra.
Earthquake Spectra 24(1), 173-215, doi:10.1193/1.2894832. This is the model for main shocks. The
coefficients are as the USGS tabulates them in nshmp-haz (public domain), and PGA is the same as
0.01 s. The component is GMRotI50, a geometric mean.

As in nshmp-haz, it is for magnitudes 4 to 8.5, distances to 200 km, and Vs30 from 150 to 1500 m/s.
The limit of magnitude 8 on normal faults was not checked against the paper. Outside these
ranges the equations extrapolate.
"""

import math
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import EquationModel, Row, interpolate_row, read_rows
from rtgm_cli.ground_motion.shaking import Ground, Shaking

_ROWS = read_rows("cy08")

_V_REF = 1130.0  # m/s


def _equations(c: Row, shaking: Shaking, ground: Ground) -> tuple[Floats, Floats]:
    """Return ln Y, with Y the median in g, and its total standard deviation √(τ² + φ²).

        ln Y = f + phi1·min(ln(Vs30/1130), 0) + b·ln(1 + exp(f)/phi4)
               + phi5·(1 - sech(phi6·max(z - phi7, 0))) + phi8·sech(0.15·max(z - 15, 0))

    z is z1.0 in m. If the ground has none, it is the paper's usual depth for the Vs30:

        ln z = 28.5 - 3.82/8·ln(Vs30⁸ + 378.7⁸)
    """
    vs30, z = ground.vs30, ground.z1pt0
    if z is None:
        z = math.exp(28.5 - 3.82 / 8 * math.log(vs30**8 + 378.7**8))
    linear = c.phi1 * min(math.log(vs30 / _V_REF), 0)
    deep = c.phi5 * (1 - _sech(c.phi6 * max(z - c.phi7, 0)))
    shallow = c.phi8 * _sech(0.15 * max(z - 15, 0))
    f = _on_rock(c, shaking)
    nonlinear = _nonlinear_slope(c, vs30) * np.log1p(np.exp(f) / c.phi4)
    return f + nonlinear + (linear + deep + shallow), np.hypot(*_deviations(c, shaking, ground, f))


def _sech(x: float) -> float:
    """1/cosh(x) for x ≥ 0, without overflow in a deep basin."""
    return 2 * math.exp(-x) / (1 + math.exp(-2 * x))


def _on_rock(c: Row, shaking: Shaking) -> Floats:
    """The term f: ln of the median in g at a Vs30 of 1130 m/s. R is Rrup, and lengths are in km.

        f = c1 + c1a·[30 ≤ rake ≤ 150] + c1b·[-120 ≤ rake ≤ -60] + c7·(ztor - 4)
            + 1.06·(M - 6) - 2.39/cn·ln(1 + exp(cn·(cm - M)))
            - 2.1·ln(R + c5·cosh(c6·max(M - 3, 0))) + 1.6·ln √(R² + 50²)
            + (cg1 + cg2·sech(max(M - 4, 0)))·R
            + c9·tanh(max(Rx, 0)·cos²(dip)/c9a)·(1 - √(Rjb² + ztor²)/(R + 0.001))

    The last term is the hanging wall's.
    """
    m, r, ztor = shaking.magnitude, shaking["rrup"], shaking["ztor"]
    turn = np.mod(shaking["rake"], 360)
    style = c.c1a * ((turn >= 30) & (turn <= 150)) + c.c1b * ((turn >= 240) & (turn <= 300))
    size = 1.06 * (m - 6) - 2.39 / c.cn * np.logaddexp(0, c.cn * (c.cm - m))
    near = -2.1 * np.log(r + c.c5 * np.cosh(c.c6 * np.maximum(m - 3, 0)))
    far = 1.6 * np.log(np.hypot(r, 50)) + (c.cg1 + c.cg2 / np.cosh(np.maximum(m - 4, 0))) * r
    across = np.maximum(shaking["rx"], 0) * np.cos(np.radians(shaking["dip"])) ** 2
    wall = c.c9 * np.tanh(across / c.c9a) * (1 - np.hypot(shaking["rjb"], ztor) / (r + 0.001))
    f: Floats = c.c1 + style + c.c7 * (ztor - 4) + size + near + far + wall
    return f


def _nonlinear_slope(c: Row, vs30: float) -> float:
    """b = phi2·(exp(phi3·(min(Vs30, 1130) - 360)) - exp(phi3·(1130 - 360)))"""
    softness = math.exp(c.phi3 * (min(vs30, _V_REF) - 360)) - math.exp(c.phi3 * (_V_REF - 360))
    return float(c.phi2 * softness)


def _deviations(c: Row, shaking: Shaking, ground: Ground, f: Floats) -> tuple[Floats, Floats]:
    """Return τ and φ, which shrink as the ground yields.

        τ = n·(tau1 + (tau2 - tau1)·m)               n = 1 + b·exp(f)/(exp(f) + phi4)
        φ = √(k + n²)·(sig1 + (sig2 - sig1)·m)       m = (clip(M, 5, 7) - 5)/2

    k is 0.7 if the Vs30 is measured, and sig3 if it is inferred.
    """
    rock = np.exp(f)
    n = 1 + _nonlinear_slope(c, ground.vs30) * rock / (rock + c.phi4)
    m = (np.clip(shaking.magnitude, 5, 7) - 5) / 2
    k = 0.7 if ground.measured else c.sig3
    tau = n * (c.tau1 + (c.tau2 - c.tau1) * m)
    return tau, np.sqrt(k + n**2) * (c.sig1 + (c.sig2 - c.sig1) * m)


def _tau_and_phi(c: Row, shaking: Shaking, ground: Ground) -> tuple[Floats, Floats]:
    return _deviations(c, shaking, ground, _on_rock(c, shaking))


CY08 = EquationModel(
    name="CY08",
    needs=frozenset({"magnitude", "rake", "dip", "ztor", "rjb", "rrup", "rx"}),
    ground_needs=frozenset({"vs30", "z1pt0"}),
    rows=_ROWS,
    row_between=partial(interpolate_row, _ROWS),
    equations=_equations,
    tau_and_phi=_tau_and_phi,
    component=Component.GMROTI50,
    setting="crust",
    magnitudes=(4, 8.5),
    largest_normal_magnitude=8,
    largest_distance=200,
    vs30s=(150, 1500),
)
