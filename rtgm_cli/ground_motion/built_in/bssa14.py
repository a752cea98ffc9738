"""Boore, Stewart, Seyhan and Atkinson (2014), for shallow earthquakes in active crust.

NGA-West2 equations for predicting PGA, PGV, and 5% damped PSA for shallow crustal earthquakes.
Earthquake Spectra 30(3), 1057-1085, doi:10.1193/070113EQS184M. BSSA14 is the global model, with no
basin term. Its variants have the attenuation of high Q (China and Turkey) or of low Q (Italy and
Japan), California's basin term, or both. The component is RotD50.

The coefficients are as the USGS tabulates them in nshmp-haz (public domain), but for f4 at 0.05,
0.075, 0.5 and 1.5 s. There that table has -0.1963, -0.2287, -0.1704 and -0.0679, and we take the
revised values on which OpenQuake's hazardlib and pygmm agree. The variants' coefficients are
hazardlib's.

The model is for magnitudes 3 to 8.5 (to 7 on normal faults), Joyner-Boore distances to 400 km, and
Vs30 from 150 to 1500 m/s. Outside these ranges the equations extrapolate, and do not give NaN. The
equation numbers below are the paper's, as hazardlib cites them.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import EquationModel, Row, interpolate_row, read_rows
from rtgm_cli.ground_motion.shaking import Ground, Shaking

_ROWS = read_rows("bssa14")
_BASIN_ROWS = read_rows("bssa14_basin")

_M_REF, _R_REF = 4.5, 1.0
_V1, _V2, _V_REF = 225.0, 300.0, 760.0  # m/s
_F3 = 0.1  # g


def _equations(c: Row, shaking: Shaking, ground: Ground, *, pga: Row) -> tuple[Floats, Floats]:
    """ln Y = F_E + F_P + ln F_lin + ln F_nl, and its total standard deviation √(φ² + τ²).

    Y is the median in g. With Vs30 in m/s, and PGA_r the median PGA on rock in g,

        ln F_lin = c·ln(min(Vs30, Vc) / 760)                              (equation 6)
        ln F_nl = f2·ln(1 + PGA_r / 0.1)                                  (equation 7)
        f2 = f4·(exp(f5·(min(Vs30, 760) - 360)) - exp(f5·(760 - 360)))    (equation 8)
    """
    vs30 = ground.vs30
    ln_median = _on_rock(c, shaking) + c.c * math.log(min(vs30, c.vc) / _V_REF)
    if vs30 < _V_REF:
        f2 = c.f4 * (math.exp(c.f5 * (vs30 - 360)) - math.exp(c.f5 * (_V_REF - 360)))
        ln_median += f2 * np.log(1 + np.exp(_on_rock(pga, shaking)) / _F3)
    tau, phi = _tau_and_phi(c, shaking, ground)
    return ln_median, np.sqrt(phi**2 + tau**2)


def _in_basin(c: Row, shaking: Shaking, ground: Ground, *, pga: Row) -> tuple[Floats, Floats]:
    """From 0.65 s, add the basin term min(f6·δz, f7) to ln Y (equation 9).

    δz is the depth to 1 km/s less California's usual one for the Vs30, in km.
    """
    ln_median, sigma = _equations(c, shaking, ground, pga=pga)
    if c.period < min(_BASIN_ROWS):
        return ln_median, sigma
    basin = _BASIN_ROWS.get(c.period) or interpolate_row(_BASIN_ROWS, c.period)
    deeper = (ground.z1pt0_or_usual - Ground(ground.vs30).z1pt0_or_usual) / 1000
    return ln_median + min(basin.f6 * deeper, basin.f7), sigma


def _on_rock(c: Row, shaking: Shaking) -> Floats:
    """F_E + F_P: ln of the median at a Vs30 of 760 m/s.

        F_E = e + e4·(M - Mh) + e5·(M - Mh)²   for M ≤ Mh      (equation 2)
        F_E = e + e6·(M - Mh)                  for M > Mh
        F_P = (c1 + c2·(M - 4.5))·ln R + c3·(R - 1)            (equation 3)
        R = √(R_JB² + h²), in km

    e is e0, e1, e2 or e3 for an unspecified, strike-slip, normal or reverse mechanism.
    """
    beyond = shaking.magnitude - c.mh
    event = np.array([c.e0, c.e1, c.e2, c.e3])[shaking.mechanisms]
    event = event + np.where(beyond <= 0, c.e4 * beyond + c.e5 * beyond**2, c.e6 * beyond)
    r = np.sqrt(shaking["rjb"] ** 2 + c.h**2)
    spreading = c.c1 + c.c2 * (shaking.magnitude - _M_REF)
    ln_median: Floats = event + spreading * np.log(r / _R_REF) + c.c3 * (r - _R_REF)
    return ln_median


def _tau_and_phi(c: Row, shaking: Shaking, ground: Ground) -> tuple[Floats, Floats]:
    """Return the two parts of the standard deviation of ln Y (equations 13 to 17).

    The between-event τ goes from tau1 to tau2, and the within-event φ from phi1 to phi2, linearly
    from M4.5 to M5.5. φ then gains dphi_r, linearly in ln R_JB from r1 to r2 km, and loses dphi_v,
    linearly in ln Vs30 from 300 down to 225 m/s. Each term is constant outside its range.
    """
    tau = np.interp(shaking.magnitude, [4.5, 5.5], [c.tau1, c.tau2])
    phi = np.interp(shaking.magnitude, [4.5, 5.5], [c.phi1, c.phi2])
    softness = math.log(_V2 / min(max(ground.vs30, _V1), _V2)) / math.log(_V2 / _V1)
    farness = np.log(np.clip(shaking["rjb"], c.r1, c.r2) / c.r1) / math.log(c.r2 / c.r1)
    return tau, phi - c.dphi_v * softness + c.dphi_r * farness


BSSA14 = EquationModel(
    name="BSSA14",
    needs=frozenset({"magnitude", "rake", "rjb"}),
    rows=_ROWS,
    equations=partial(_equations, pga=_ROWS[0]),
    tau_and_phi=_tau_and_phi,
    takes_mechanism=True,
    component=Component.ROTD50,
    setting="crust",
    magnitudes=(3, 8.5),
    largest_normal_magnitude=7,
    largest_distance=400,
    vs30s=(150, 1500),
)


def _attenuated(name: str, column: str) -> EquationModel:
    """The column is the region's Δc3, which is added to c3."""
    rows = read_rows("bssa14")
    for row in rows.values():
        row.c3 += vars(row)[column]
    return replace(BSSA14, name=name, rows=rows, equations=partial(_equations, pga=rows[0]))


def _with_basin(model: EquationModel) -> EquationModel:
    """Add the basin term. Interpolating coefficients, and not results, starts it at 0.65 s."""
    return replace(
        model,
        name=f"{model.name}-basin",
        ground_needs=frozenset({"vs30", "z1pt0"}),
        row_between=partial(interpolate_row, model.rows),
        equations=partial(_in_basin, pga=model.rows[0]),
    )


BSSA14_HIGH_Q = _attenuated("BSSA14-highQ", "high_q")
BSSA14_LOW_Q = _attenuated("BSSA14-lowQ", "low_q")
BSSA14_BASIN = _with_basin(BSSA14)
BSSA14_HIGH_Q_BASIN = _with_basin(BSSA14_HIGH_Q)
BSSA14_LOW_Q_BASIN = _with_basin(BSSA14_LOW_Q)
