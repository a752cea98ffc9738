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

_SOURCE = """
T            e1        e2        e3        e4       e5        e6       e7    mh
0      -0.53804   -0.5035  -0.75472   -0.5097  0.28805  -0.10164        0  6.75
0.01   -0.52883  -0.49429  -0.74551  -0.49966  0.28897  -0.10019        0  6.75
0.02   -0.52192  -0.48508  -0.73906  -0.48895  0.25144  -0.11006        0  6.75
0.03   -0.45285  -0.41831  -0.66722  -0.42229  0.17976  -0.12858        0  6.75
0.05   -0.28476  -0.25022  -0.48462  -0.26092  0.06369  -0.15752        0  6.75
0.075   0.00767   0.04912  -0.20578   0.02706   0.0117  -0.17051        0  6.75
0.1     0.20109   0.23102   0.03058   0.22193  0.04697  -0.15948        0  6.75
0.15    0.46128   0.48661   0.30185   0.49328   0.1799  -0.14539        0  6.75
0.2      0.5718   0.59253    0.4086   0.61472  0.52729  -0.12964  0.00102  6.75
0.25    0.51884   0.53496    0.3388   0.57747   0.6088  -0.13843  0.08607  6.75
0.3     0.43825   0.44516   0.25356    0.5199  0.64472  -0.15694  0.10601  6.75
0.4      0.3922   0.40602   0.21398    0.4608   0.7861  -0.07843  0.02262  6.75
0.5     0.18957   0.19878   0.00967   0.26337  0.76837  -0.09054        0  6.75
0.75   -0.21338  -0.19496  -0.49176  -0.10813  0.75179  -0.14053  0.10302  6.75
1      -0.46896  -0.43443  -0.78465   -0.3933   0.6788  -0.18257  0.05393  6.75
1.5    -0.86271  -0.79593    -1.209  -0.88085  0.70689   -0.2595  0.19082  6.75
2       -1.2265   -1.1551    -1.577   -1.2767  0.77989  -0.29657  0.29888  6.75
3       -1.8298   -1.7469   -2.2258   -1.9181  0.77966  -0.45384  0.67466  6.75
4       -2.2466   -2.1591   -2.5823   -2.3817   1.2496  -0.35874  0.79508  6.75
5       -1.2841   -1.2127    -1.509   -1.4109  0.14271  -0.39006        0   8.5
7.5     -1.4314   -1.3163   -1.8102   -1.5922  0.52407  -0.37578        0   8.5
10      -2.1545   -2.1614   -2.5332   -2.1463  0.40387  -0.48492        0   8.5
"""
_PATH_SITE_AND_SIGMA = """
T            c1        c2        c3     h   b_lin      b1     b2  sigma_tu  sigma_tm
0       -0.6605    0.1197  -0.01151  1.35   -0.36   -0.64  -0.14     0.566     0.564
0.01    -0.6622      0.12  -0.01151  1.35   -0.36   -0.64  -0.14     0.569     0.566
0.02     -0.666    0.1228  -0.01151  1.35   -0.34   -0.63  -0.12     0.569     0.566
0.03    -0.6901    0.1283  -0.01151  1.35   -0.33   -0.62  -0.11     0.578     0.576
0.05     -0.717    0.1317  -0.01151  1.35   -0.29   -0.64  -0.11     0.589     0.589
0.075   -0.7205    0.1237  -0.01151  1.55   -0.23   -0.64  -0.11     0.606     0.606
0.1     -0.7081    0.1117  -0.01151  1.68   -0.25    -0.6  -0.13     0.608     0.608
0.15    -0.6961   0.09884  -0.01113  1.86   -0.28   -0.53  -0.18     0.592     0.594
0.2      -0.583   0.04273  -0.00952  1.98   -0.31   -0.52  -0.19     0.596     0.596
0.25    -0.5726   0.02977  -0.00837  2.07   -0.39   -0.52  -0.16     0.592     0.592
0.3     -0.5543   0.01955   -0.0075  2.14   -0.44   -0.52  -0.14     0.608     0.608
0.4     -0.6443   0.04394  -0.00626  2.24    -0.5   -0.51   -0.1     0.603     0.603
0.5     -0.6914    0.0608   -0.0054  2.32    -0.6    -0.5  -0.06     0.615     0.615
0.75    -0.7408   0.07518  -0.00409  2.46   -0.69   -0.47      0     0.649     0.645
1       -0.8183    0.1027  -0.00334  2.54    -0.7   -0.44      0     0.654     0.647
1.5     -0.8303   0.09793  -0.00255  2.66   -0.72    -0.4      0     0.684     0.679
2       -0.8285   0.09432  -0.00217  2.73   -0.73   -0.38      0     0.702       0.7
3       -0.7844   0.07282  -0.00191  2.83   -0.74   -0.34      0       0.7     0.695
4       -0.6854   0.03758  -0.00191  2.89   -0.75   -0.31      0     0.702     0.698
5       -0.5096  -0.02391  -0.00191  2.93   -0.75  -0.291      0      0.73     0.744
7.5     -0.3724  -0.06568  -0.00191     3  -0.692  -0.247      0     0.781     0.787
10     -0.09824    -0.138  -0.00191  3.04   -0.65  -0.215      0     0.735     0.801
"""
_PARTS_OF_SIGMA = """
T        phi  tau_u  tau_m
0      0.502  0.265   0.26
0.01   0.502  0.267  0.262
0.02   0.502  0.267  0.262
0.03   0.507  0.276  0.274
0.05   0.516  0.286  0.286
0.075  0.513  0.322   0.32
0.1     0.52  0.313  0.318
0.15   0.518  0.288   0.29
0.2    0.523  0.283  0.288
0.25   0.527  0.267  0.267
0.3    0.546  0.272  0.269
0.4    0.541  0.267  0.267
0.5    0.555  0.265  0.265
0.75   0.571  0.311  0.299
1      0.573  0.318  0.302
1.5    0.566  0.382  0.373
2       0.58  0.398  0.389
3      0.566   0.41  0.401
4      0.583  0.394  0.385
5      0.601  0.414  0.437
7.5    0.626  0.465  0.477
10     0.645  0.355  0.477
"""
_ROWS = read_rows(_SOURCE, _PATH_SITE_AND_SIGMA, _PARTS_OF_SIGMA)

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
