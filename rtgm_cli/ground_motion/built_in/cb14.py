"""Campbell and Bozorgnia (2014), for shallow earthquakes in active crust.

NGA-West2 ground motion model for the average horizontal components of PGA, PGV, and 5% damped
linear acceleration response spectra. Earthquake Spectra 30(3), 1087-1115,
doi:10.1193/062913EQS175M. These are the models for California, for high Q (eastern China) and for
low Q (Japan and Italy), all without Japan's site terms. The component is RotD50. The coefficients
are as the USGS tabulates them in nshmp-haz (public domain). Those that are the same at every period
stand in the equations.

It is for magnitudes 3.3 to 8.5 (to 8 on reverse faults and 7.5 on normal ones), distances to
300 km, and Vs30 from 150 to 1500 m/s. These ranges were not checked against the paper. Outside
them the equations extrapolate.
"""

import math
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import EquationModel, Row, interpolate_row, read_rows
from rtgm_cli.ground_motion.shaking import Ground, Mechanism, Shaking

_ROWS = read_rows("cb14")

_ROCK = Ground(1100)
_C, _N = 1.88, 1.18  # of the nonlinear site term; c is in g
_PHI_SITE = 0.3
_FIRST_UNFLOORED = 0.25  # s
_TINY = 1e-9  # km, in place of a divisor of 0


def _equations(c: Row, shaking: Shaking, ground: Ground, *, pga: Row) -> tuple[Floats, Floats]:
    """Return ln Y, with Y the median in g, and its total standard deviation √(τ² + φ²).

    ln Y = f + f_site + f_basin. Below 0.25 s, Y is at least the median PGA, whose row is `pga`.
    """
    f_pga = _before_site(pga, shaking)
    rock = _pga_on_rock(pga, f_pga)
    ln_median = (_before_site(c, shaking) if c.period else f_pga) + _site(c, ground, rock)
    if 0 < c.period < _FIRST_UNFLOORED:
        ln_median = np.maximum(ln_median, f_pga + _site(pga, ground, rock))
    return ln_median, np.hypot(*_deviations(c, shaking, ground, rock))


def _pga_on_rock(pga: Row, f_pga: Floats) -> Floats:
    """A: the median PGA in g at a Vs30 of 1100 m/s, where the ground is linear."""
    return np.exp(f_pga + _site(pga, _ROCK, np.array(0.0)))


def _before_site(c: Row, shaking: Shaking) -> Floats:
    """The term f. R is Rrup, h is the depth of the hypocentre, and lengths are in km.

    f = c0 + c1·M + c2·max(M - 4.5, 0) + c3·max(M - 5.5, 0) + c4·max(M - 6.5, 0)
        + c9·clip(M - 4.5, 0, 1)·[-150 < rake < -30] + c19·clip(5.5 - M, 0, 1)·dip
        + (c17 + (c18 - c17)·clip(M - 5.5, 0, 1))·clip(h - 7, 0, 13)
        + (c5 + c6·M)·ln √(R² + c7²) + c20·max(R - 80, 0) + f_wall
    """
    m, r = shaking.magnitude, shaking["rrup"]
    hinges = ((c.c2, 4.5), (c.c3, 5.5), (c.c4, 6.5))
    size = c.c0 + c.c1 * m + sum(slope * np.maximum(m - hinge, 0) for slope, hinge in hinges)
    style = c.c9 * np.clip(m - 4.5, 0, 1) * (shaking.mechanisms == Mechanism.NORMAL)
    dip = c.c19 * np.clip(5.5 - m, 0, 1) * shaking["dip"]
    deep = np.clip(shaking["hypocentre_depth"] - 7, 0, 13)
    source = size + style + dip + np.interp(m, [5.5, 6.5], [c.c17, c.c18]) * deep
    path = (c.c5 + c.c6 * m) * np.log(r**2 + c.c7**2) / 2 + c.c20 * np.maximum(r - 80, 0)
    f: Floats = source + path + _hanging_wall(c, shaking)
    return f


def _hanging_wall(c: Row, shaking: Shaking) -> Floats:
    """f_wall = [Rx ≥ 0]·c10·f_Rx·f_M·f_Z·(1 - Rjb/R)·(90 - dip)/45, where

    f_Rx = h1 + h2·x + h3·x²            for Rx < R1, with x = Rx/R1 and R1 = width·cos(dip)
    f_Rx = max(1 + h5·y + h6·y², 0)     beyond, with y = (Rx - R1)/(62·M - 350 - R1)
    f_M = clip(M - 5.5, 0, 1)·(1 + a2·(M - 6.5))
    f_Z = 1 - 0.06·ztor, and 0 below 16.66 km
    """
    m, dip, ztor, rx = shaking.magnitude, shaking["dip"], shaking["ztor"], shaking["rx"]
    r1 = shaking["width"] * np.cos(np.radians(dip))
    span = 62 * m - 350 - r1
    x, y = rx / np.maximum(r1, _TINY), (rx - r1) / np.where(span == 0, _TINY, span)
    beyond = np.maximum(1 + c.h5 * y + c.h6 * y**2, 0)
    f_rx = np.where(rx < r1, c.h1 + c.h2 * x + c.h3 * x**2, beyond)
    f_m = np.clip(m - 5.5, 0, 1) * (1 + c.a2 * (m - 6.5))
    f_z = np.where(ztor > 16.66, 0, 1 - 0.06 * ztor)
    above = 1 - shaking["rjb"] / np.maximum(shaking["rrup"], _TINY)
    return np.where(rx >= 0, c.c10 * f_m * f_z * (90 - dip) / 45 * f_rx * above, 0)


def _site(c: Row, ground: Ground, rock: Floats) -> Floats:
    """f_site + f_basin, with v = Vs30/k1, the depth Z to 2.5 km/s in km, and A as `rock`.

    f_site = c11·ln v + k2·ln((A + 1.88·v^1.18)/(A + 1.88))     for v < 1
    f_site = (c11 + 1.18·k2)·ln v                               for v ≥ 1
    f_basin = c14·min(Z - 1, 0) + c16·k3·exp(-0.75)·(1 - exp(-0.25·max(Z - 3, 0)))
    """
    v, z = ground.vs30 / c.k1, ground.z2pt5_or_usual
    deep = c.c16 * c.k3 * math.exp(-0.75) * (1 - math.exp(-0.25 * max(z - 3, 0)))
    linear = c.c11 * math.log(v) + c.c14 * min(z - 1, 0) + deep
    yielding = np.log((rock + _C * v**_N) / (rock + _C)) if v < 1 else _N * np.log(v)
    f: Floats = linear + c.k2 * yielding
    return f


def _deviations(c: Row, shaking: Shaking, ground: Ground, rock: Floats) -> tuple[Floats, Floats]:
    """Return τ and φ, through which the scatter of A passes by α = ∂f_site/∂ln A.

        τ² = τ_Y² + α²·τ_A² + 2·α·rho·τ_Y·τ_A
        φ² = φ_Y² + α²·φ_A² + 2·α·rho·φ_Y·φ_A + 0.3²

    Y marks this period, and A marks PGA.
    """
    v = ground.vs30 / c.k1
    alpha = c.k2 * rock * (1 / (rock + _C * v**_N) - 1 / (rock + _C)) if v < 1 else 0
    tau_squared, phi_squared = (
        of_y**2 + (alpha * of_a) ** 2 + 2 * alpha * c.rho * of_y * of_a
        for of_y, of_a in zip(_at_base(c, shaking), _at_base(_ROWS[0], shaking), strict=True)
    )
    return np.sqrt(tau_squared), np.sqrt(phi_squared + _PHI_SITE**2)


def _at_base(c: Row, shaking: Shaking) -> tuple[Floats, Floats]:
    """τ and √(φ² - 0.3²) below the soil. τ and φ are linear in M from M4.5 to M5.5."""
    tau = np.interp(shaking.magnitude, [4.5, 5.5], [c.tau1, c.tau2])
    phi = np.interp(shaking.magnitude, [4.5, 5.5], [c.phi1, c.phi2])
    return tau, np.sqrt(phi**2 - _PHI_SITE**2)


def _tau_and_phi(c: Row, shaking: Shaking, ground: Ground, *, pga: Row) -> tuple[Floats, Floats]:
    return _deviations(c, shaking, ground, _pga_on_rock(pga, _before_site(pga, shaking)))


def _model(name: str, attenuation: str = "") -> EquationModel:
    """The column that `attenuation` names is the region's Δc20, which is added to c20."""
    rows = read_rows("cb14")
    for row in rows.values():
        row.c20 += vars(row).get(attenuation, 0)
    rupture = {"magnitude", "rake", "dip", "ztor", "width", "hypocentre_depth"}
    return EquationModel(
        name=name,
        needs=frozenset(rupture | {"rjb", "rrup", "rx"}),
        ground_needs=frozenset({"vs30", "z2pt5"}),
        rows=rows,
        row_between=partial(interpolate_row, rows),
        equations=partial(_equations, pga=rows[0]),
        tau_and_phi=partial(_tau_and_phi, pga=rows[0]),
        component=Component.ROTD50,
        setting="crust",
        magnitudes=(3.3, 8.5),
        largest_normal_magnitude=7.5,
        largest_distance=300,
        vs30s=(150, 1500),
    )


CB14 = _model("CB14")
CB14_HIGH_Q = _model("CB14-highQ", "high_q")
CB14_LOW_Q = _model("CB14-lowQ", "low_q")
