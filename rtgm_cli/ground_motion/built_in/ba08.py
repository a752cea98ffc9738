"""Boore and Atkinson (2008), for shallow earthquakes in active crust.

Ground-motion prediction equations for the average horizontal component of PGA, PGV, and 5%-damped
PSA at spectral periods between 0.01 s and 10.0 s. Earthquake Spectra 24(1), 99-138,
doi:10.1193/1.2830434. The coefficients are as the USGS tabulates them in nshmp-haz (public domain).
The component is GMRotI50, a geometric mean.

The model is for magnitudes 5 to 8, Joyner-Boore distances to 200 km, and Vs30 from 180 to
1300 m/s. Outside these ranges the equations extrapolate, and do not give NaN. The equation numbers
below are the paper's, as OpenQuake's hazardlib cites them.
"""

import math

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import EquationModel, Row, read_rows
from rtgm_cli.ground_motion.shaking import Ground, Mechanism, Shaking

_ROWS = read_rows("ba08")

_M_REF, _R_REF = 4.5, 1.0
_V1, _V2, _V_REF = 180.0, 300.0, 760.0  # m/s
_A1, _A2, _PGA_LOW, _PGA_REF = 0.03, 0.09, 0.06, 0.1  # g


def _equations(c: Row, shaking: Shaking, ground: Ground) -> tuple[Floats, Floats]:
    """Return ln Y = F_M + F_D + F_LIN + F_NL (equations 1 and 6), and its total standard deviation.

    Y is the median in g, and F_LIN = b_lin·ln(Vs30 / 760) (equation 7). F_NL depends on the median
    PGA on rock for the same earthquake. The standard deviation is `sigma_tu` if the mechanism is
    unspecified, and otherwise `sigma_tm`. It has the shape of `shaking.mechanisms`.
    """
    ln_median = _on_rock(c, shaking) + c.b_lin * math.log(ground.vs30 / _V_REF)
    if slope := _nonlinear_slope(c, ground.vs30):
        ln_median += slope * _nonlinear_shape(_on_rock(_ROWS[0], shaking))
    unspecified = shaking.mechanisms == Mechanism.UNSPECIFIED
    return ln_median, np.where(unspecified, c.sigma_tu, c.sigma_tm)


def _tau_and_phi(c: Row, shaking: Shaking, ground: Ground) -> tuple[Floats, Floats]:
    """The paper rounds these and the total apart, so √(τ² + φ²) is the total only within 0.001."""
    unspecified = shaking.mechanisms == Mechanism.UNSPECIFIED
    return np.where(unspecified, c.tau_u, c.tau_m), np.array(c.phi)


def _on_rock(c: Row, shaking: Shaking) -> Floats:
    """F_M + F_D: ln of the median at a Vs30 of 760 m/s.

        F_M = e + e5·(M - Mh) + e6·(M - Mh)²   for M ≤ Mh      (equation 5a)
        F_M = e + e7·(M - Mh)                  for M > Mh      (equation 5b)
        F_D = (c1 + c2·(M - 4.5))·ln R + c3·(R - 1)            (equation 3)
        R = √(R_JB² + h²), in km                               (equation 4)

    e is e1, e2, e3 or e4 for an unspecified, strike-slip, normal or reverse mechanism. The
    reference distance is 1 km throughout, also for the PGA that drives F_NL.
    """
    beyond = shaking.magnitude - c.mh
    source = np.array([c.e1, c.e2, c.e3, c.e4])[shaking.mechanisms]
    source = source + np.where(beyond <= 0, c.e5 * beyond + c.e6 * beyond**2, c.e7 * beyond)
    r = np.sqrt(shaking["rjb"] ** 2 + c.h**2)
    spreading = c.c1 + c.c2 * (shaking.magnitude - _M_REF)
    ln_median: Floats = source + spreading * np.log(r / _R_REF) + c.c3 * (r - _R_REF)
    return ln_median


def _nonlinear_slope(c: Row, vs30: float) -> float:
    """b_nl: straight lines in ln Vs30 from b1 through b2 to 0.

    It is b1 up to 180 m/s, b2 at 300 m/s, and 0 from 760 m/s (equations 13a to 13d).
    """
    return float(np.interp(math.log(vs30), np.log([_V1, _V2, _V_REF]), [c.b1, c.b2, 0]))


def _nonlinear_shape(ln_pga: Floats) -> Floats:
    """F_NL / b_nl: constant for weak motion on rock, ln(PGA / 0.1) for strong, a cubic between.

    `ln_pga` is ln of the median PGA on rock, in g. With x = ln(PGA / 0.03), equations 8a to 8c give

        ln(0.06 / 0.1)                   up to 0.03 g,
        ln(0.06 / 0.1) + c·x² + d·x³     up to 0.09 g,
        ln(PGA / 0.1)                    above that.

    c and d make the value and the slope continuous. They are the paper's divided by b_nl.
    """
    dx, dy = math.log(_A2 / _A1), math.log(_A2 / _PGA_LOW)
    c, d = (3 * dy - dx) / dx**2, -(2 * dy - dx) / dx**3
    x = np.maximum(ln_pga - math.log(_A1), 0)
    weak = math.log(_PGA_LOW / _PGA_REF) + x * x * (c + d * x)
    return np.where(x <= dx, weak, ln_pga - math.log(_PGA_REF))


BA08 = EquationModel(
    name="BA08",
    needs=frozenset({"magnitude", "rake", "rjb"}),
    rows=_ROWS,
    equations=_equations,
    tau_and_phi=_tau_and_phi,
    takes_mechanism=True,
    component=Component.GMROTI50,
    setting="crust",
    magnitudes=(5, 8),
    largest_normal_magnitude=8,
    largest_distance=200,
    vs30s=(180, 1300),
)
