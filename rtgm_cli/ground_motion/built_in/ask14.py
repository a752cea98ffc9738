"""Abrahamson, Silva and Kamai (2014), for shallow earthquakes in active crust.

Summary of the ASK14 ground motion relation for active crustal regions. Earthquake Spectra 30(3),
1025-1055, doi:10.1193/070913EQS198M. These are the models for main shocks in California, China and
Taiwan. The component is RotD50. The coefficients are as OpenQuake's hazardlib tabulates them. The
USGS's nshmp-haz has the same, but for one more digit in b and a6, and in m1 and a44 at 7.5 s. Those
that are the same at every period stand in the equations.

It is for magnitudes 3 to 8.5, distances to 300 km, and Vs30 from 180 to 1500 m/s. These ranges were
not checked against the paper. Outside them the equations extrapolate.
"""

import math
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import EquationModel, Row, interpolate_row, read_rows
from rtgm_cli.ground_motion.shaking import Ground, Mechanism, Shaking

_V_ROCK = 1180.0  # m/s
_C, _N = 2.4, 1.5  # of the nonlinear site term; c is in g
_NARROWEST = 1e-9  # km: a vertical rupture has no width in plan


def _equations(c: Row, shaking: Shaking, ground: Ground) -> tuple[Floats, Floats]:
    """Return ln Y, with Y the median in g, and its total standard deviation √(τ² + φ²).

        ln Y = f + (a10 + a31 + 1.5·b)·ln v + b·ln(1 + S/(2.4·v^1.5)) - b·ln(1 + S/2.4) + f_basin

    S is the median in g at a Vs30 of 1180 m/s, and the terms in S apply only below a Vs30 of vlin.
    """
    f = _before_site(c, shaking)
    rock = np.exp(f + _linear_site(c, _V_ROCK))
    ln_median = f + (_linear_site(c, ground.vs30) + _basin(c, ground))
    if ground.vs30 < c.vlin:
        ln_median += c.b * np.log((1 + rock / _knee(c, ground.vs30)) / (1 + rock / _C))
    return ln_median, np.hypot(*_deviations(c, shaking, ground, rock))


def _before_site(c: Row, shaking: Shaking) -> Floats:
    """The term f. R is Rrup, lengths are in km, and M' = max(M, 5).

        f = a1 + k·(M' - m1) + a8·(8.5 - M')² + a6·min(M - 5, 0)
            + (a2 + 0.275·(M' - m1))·ln √(R² + h²) + a17·R
            + a12·clip(M - 4, 0, 1)·[-150 < rake < -30] + a15·min(ztor/20, 1) + f_wall

    k is -0.1 below m1 and -0.41 above it. h goes linearly from 1 at M4 to 4.5 at M5.
    """
    m, r = shaking.magnitude, shaking["rrup"]
    beyond = np.maximum(m, 5) - c.m1
    size = np.where(beyond < 0, -0.1, -0.41) * beyond + c.a8 * (8.5 - np.maximum(m, 5)) ** 2
    style = c.a12 * np.clip(m - 4, 0, 1) * (shaking.mechanisms == Mechanism.NORMAL)
    depth = c.a15 * np.minimum(shaking["ztor"] / 20, 1)
    source = c.a1 + size + c.a6 * np.minimum(m - 5, 0) + style + depth
    h = np.interp(m, [4, 5], [1, 4.5])
    path = (c.a2 + 0.275 * beyond) * np.log(r**2 + h**2) / 2 + c.a17 * r
    f: Floats = source + path + c.a13 * _hanging_wall(shaking)
    return f


def _hanging_wall(shaking: Shaking) -> Floats:
    """f_wall/a13 = [Rx > 0]·T1·T2·T3·T4·T5. With x = Rx/(width·cos(dip)) and d = max(M - 6.5, -1),

    T1 = (90 - max(dip, 30))/45
    T2 = 1 + 0.2·d - 0.8·min(d, 0)²
    T3 = 0.25 + 1.5·x - 0.75·x² for x < 1, and then max((3 - x)/2, 0)
    T4 = max(1 - ztor²/100, 0)
    T5 = clip(1 - (Ry0 - Rx·tan 20°)/5, 0, 1)

    The paper has another T5, in Rjb, for when Ry0 is not known. The USGS uses that one.
    """
    dip, rx, d = shaking["dip"], shaking["rx"], np.maximum(shaking.magnitude - 6.5, -1)
    x = rx / np.maximum(shaking["width"] * np.cos(np.radians(dip)), _NARROWEST)
    t1 = (90 - np.maximum(dip, 30)) / 45
    t2 = 1 + 0.2 * d - 0.8 * np.minimum(d, 0) ** 2
    t3 = np.where(x < 1, 0.25 + 1.5 * x - 0.75 * x**2, np.maximum((3 - x) / 2, 0))
    t4 = np.maximum(1 - shaking["ztor"] ** 2 / 100, 0)
    t5 = np.clip(1 - (shaking["ry0"] - rx * math.tan(math.radians(20))) / 5, 0, 1)
    return np.where(rx > 0, t1 * t2 * t4 * t3 * t5, 0)


def _linear_site(c: Row, vs30: float) -> float:
    """(a10 + a31 + 1.5·b)·ln v, where v = min(Vs30, V1)/vlin.

    V1 is 1500 m/s through 0.5 s, then 1500·(T/0.5)^-0.35, and 800 m/s from 3 s.
    """
    v1 = 800 if c.period >= 3 else 1500 * (max(c.period, 0.5) / 0.5) ** -0.35
    return float((c.a10 + c.a31 + _N * c.b) * math.log(min(vs30, v1) / c.vlin))


def _knee(c: Row, vs30: float) -> float:
    """2.4·v^1.5: the motion of rock, in g, about which soft ground yields."""
    return _C * math.pow(vs30 / c.vlin, _N)


def _basin(c: Row, ground: Ground) -> float:
    """f_basin = a·ln((Z + 10)/(Z_ref + 10)), with the depth Z to 1 km/s in m.

        ln Z_ref = -7.67/4·ln((Vs30⁴ + 610⁴)/(1360⁴ + 610⁴))

    a is linear in Vs30 between a43 to a46 at 150, 250, 400 and 700 m/s, as in OpenQuake.
    """
    if ground.z1pt0 is None:
        return 0.0
    usual = ((ground.vs30**4 + 610**4) / (1360**4 + 610**4)) ** (-7.67 / 4)
    slope = np.interp(ground.vs30, [150, 250, 400, 700], [c.a43, c.a44, c.a45, c.a46])
    return float(slope * math.log((ground.z1pt0 + 10) / (usual + 10)))


def _deviations(c: Row, shaking: Shaking, ground: Ground, rock: Floats) -> tuple[Floats, Floats]:
    """Return τ = n·τ_L and φ = √(n²·(φ_L² - φ_amp²) + φ_amp²), where n = ∂ln Y/∂ln S.

    τ_L goes linearly from 0.47 at M5 to 0.36 at M7. φ_L goes from s1 at M4 to s2 at M6, which are
    for a measured (m) or an estimated (e) Vs30. φ_amp is 0.4, or as in OpenQuake 0.99·φ_L where
    φ_L is below that.
    """
    n = np.array(1.0)
    if ground.vs30 < c.vlin:
        n = 1 + c.b * rock * (1 / (rock + _knee(c, ground.vs30)) - 1 / (rock + _C))
    ends = [c.s1m, c.s2m] if ground.measured else [c.s1e, c.s2e]
    linear = np.interp(shaking.magnitude, [4, 6], ends)
    of_site = np.where(linear < 0.4, 0.99 * linear, 0.4)
    phi = np.sqrt(n**2 * (linear**2 - of_site**2) + of_site**2)
    return n * np.interp(shaking.magnitude, [5, 7], [0.47, 0.36]), phi


def _tau_and_phi(c: Row, shaking: Shaking, ground: Ground) -> tuple[Floats, Floats]:
    rock = np.exp(_before_site(c, shaking) + _linear_site(c, _V_ROCK))
    return _deviations(c, shaking, ground, rock)


def _model(name: str, region: str = "") -> EquationModel:
    """China adds a28 to a17, and Taiwan adds a25. Only Taiwan has a31."""
    rows = read_rows("ask14")
    for row in rows.values():
        row.a17 += {"China": row.a28, "Taiwan": row.a25}.get(region, 0)
        row.a31 = row.a31 if region == "Taiwan" else 0
    return EquationModel(
        name=name,
        needs=frozenset({"magnitude", "rake", "dip", "ztor", "width", "rjb", "rrup", "rx", "ry0"}),
        ground_needs=frozenset({"vs30", "z1pt0"}),
        rows=rows,
        row_between=partial(interpolate_row, rows),
        equations=_equations,
        tau_and_phi=_tau_and_phi,
        component=Component.ROTD50,
        setting="crust",
        magnitudes=(3, 8.5),
        largest_distance=300,
        vs30s=(180, 1500),
    )


ASK14 = _model("ASK14")
ASK14_CHINA = _model("ASK14-China", "China")
ASK14_TAIWAN = _model("ASK14-Taiwan", "Taiwan")
