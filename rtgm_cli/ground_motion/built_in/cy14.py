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

_SOURCE = """
T           c1     c1a      c1b      c1c     c1d       cn      cm      c3      c7      c7b     c11b
0      -1.5065   0.165   -0.255   -0.165   0.255  16.0875  4.9993  1.9636  0.0352   0.0462  -0.4536
0.01   -1.5065   0.165   -0.255   -0.165   0.255  16.0875  4.9993  1.9636  0.0352   0.0462  -0.4536
0.02   -1.4798   0.165   -0.255   -0.165   0.255  15.7118  4.9993  1.9636  0.0352   0.0472  -0.4536
0.03   -1.2972   0.165   -0.255   -0.165   0.255  15.8819  4.9993  1.9636  0.0352   0.0533  -0.4536
0.04   -1.1007   0.165   -0.255   -0.165   0.255  16.4556  4.9993  1.9636  0.0352   0.0596  -0.4536
0.05   -0.9292   0.165   -0.255   -0.165   0.255  17.6453  4.9993  1.9636  0.0352   0.0639  -0.4536
0.075   -0.658   0.165   -0.254   -0.165   0.254  20.1772  5.0031  1.9636  0.0352    0.063  -0.4536
0.1    -0.5613   0.165   -0.253   -0.165   0.253  19.9992  5.0172  1.9636  0.0352   0.0532  -0.4536
0.12   -0.5342   0.165   -0.252   -0.165   0.252  18.7106  5.0315  1.9795  0.0352   0.0452  -0.4536
0.15   -0.5462   0.165    -0.25   -0.165    0.25  16.6246  5.0547  2.0362  0.0352   0.0345  -0.4536
0.17   -0.5858   0.165   -0.248   -0.165   0.248  15.3709  5.0704  2.0823  0.0352   0.0283  -0.4536
0.2    -0.6798   0.165  -0.2449   -0.165  0.2449  13.7012  5.0939  2.1521  0.0352   0.0202   -0.444
0.25   -0.8663   0.165  -0.2382   -0.165  0.2382  11.2667  5.1315  2.2574  0.0352    0.009  -0.3539
0.3    -1.0514   0.165  -0.2313   -0.165  0.2313   9.1908   5.167   2.344  0.0352  -0.0004  -0.2688
0.4    -1.3794   0.165  -0.2146   -0.165  0.2146   6.5459  5.2317  2.4709  0.0352  -0.0155  -0.1793
0.5    -1.6508   0.165  -0.1972   -0.165  0.1972   5.2305  5.2893  2.5567  0.0352  -0.0278  -0.1428
0.75   -2.1511   0.165   -0.162   -0.165   0.162   3.7896  5.4109  2.6812  0.0352  -0.0477  -0.1138
1      -2.5365   0.165    -0.14   -0.165    0.14   3.3024  5.5106  2.7474  0.0352  -0.0559  -0.1062
1.5    -3.0686   0.165  -0.1184   -0.165  0.1184   2.8498  5.6705  2.8161  0.0352   -0.063   -0.102
2      -3.4148  0.1645    -0.11  -0.1645    0.11   2.5417  5.7981  2.8514  0.0352  -0.0665  -0.1009
3      -3.9013  0.1168   -0.104  -0.1168   0.104   2.1488  5.9983  2.8875   0.016  -0.0516  -0.1003
4      -4.2466  0.0732   -0.102  -0.0732   0.102   1.8957  6.1552  2.9058  0.0062  -0.0448  -0.1001
5      -4.5143  0.0484   -0.101  -0.0484   0.101   1.7228  6.2856  2.9169  0.0029  -0.0424  -0.1001
7.5    -5.0009   0.022   -0.101   -0.022   0.101   1.5737  6.5428   2.932  0.0007  -0.0348     -0.1
10     -5.3461  0.0124     -0.1  -0.0124     0.1   1.5265  6.7415  2.9396  0.0003  -0.0253     -0.1
"""
_PATH = """
T          c5     chm      c6        cg1        cg2     cg3      c9     c9a     c9b
0      6.4551  3.0956  0.4908  -0.007146  -0.006758  4.2542  0.9228  0.1202  6.8607
0.01   6.4551  3.0956  0.4908  -0.007146  -0.006758  4.2542  0.9228  0.1202  6.8607
0.02   6.4551  3.0963  0.4925  -0.007249  -0.006758  4.2386  0.9296  0.1217  6.8697
0.03   6.4551  3.0974  0.4992  -0.007869  -0.006758  4.2519  0.9396  0.1194  6.9113
0.04   6.4551  3.0988  0.5037  -0.008316  -0.006758   4.296  0.9661  0.1166  7.0271
0.05   6.4551  3.1011  0.5048  -0.008743  -0.006758  4.3578  0.9794  0.1176  7.0959
0.075  6.4551  3.1094  0.5048  -0.009537   -0.00619  4.5455   1.026  0.1171  7.3298
0.1    6.8305  3.2381  0.5048   -0.00983  -0.005332  4.7603  1.0177  0.1146  7.2588
0.12   7.1333  3.3407  0.5048  -0.009913  -0.004732  4.8963  1.0008  0.1128  7.2372
0.15   7.3621    3.43  0.5045  -0.009896  -0.003806  5.0644  0.9801  0.1106  7.2109
0.17   7.4365  3.4688  0.5036  -0.009787   -0.00328  5.1371  0.9652   0.115  7.2491
0.2    7.4972  3.5146  0.5016  -0.009505   -0.00269   5.188  0.9459  0.1208  7.2988
0.25   7.5416  3.5746  0.4971  -0.008918  -0.002128  5.2164  0.9196  0.1208  7.3691
0.3      7.56  3.6232  0.4919  -0.008251  -0.001812  5.1954  0.8829  0.1175  6.8789
0.4    7.5735  3.6945  0.4807  -0.007267  -0.001274  5.0899  0.8302   0.106  6.5334
0.5    7.5778  3.7401  0.4707  -0.006492  -0.001074  4.7854  0.7884  0.1061   6.526
0.75   7.5808  3.7941  0.4575  -0.005147  -0.001115  4.3304  0.6754     0.1     6.5
1      7.5814  3.8144  0.4522  -0.004277  -0.001197  4.1667  0.6196     0.1     6.5
1.5    7.5817  3.8284  0.4501  -0.002979  -0.001675  4.0029  0.5101     0.1     6.5
2      7.5818   3.833    0.45  -0.002301  -0.002349  3.8949  0.3917     0.1     6.5
3      7.5818  3.8361    0.45  -0.001344  -0.003306  3.7928  0.1244     0.1     6.5
4      7.5818  3.8369    0.45  -0.001084  -0.003566  3.7443  0.0086     0.1     6.5
5      7.5818  3.8376    0.45   -0.00101   -0.00364   3.709       0     0.1     6.5
7.5    7.5818   3.838    0.45  -0.000964  -0.003686  3.6632       0     0.1     6.5
10     7.5818   3.838    0.45   -0.00095    -0.0037   3.623       0     0.1     6.5
"""
_SITE_AND_SIGMA = """
T         phi1     phi2       phi3      phi4   phi5    tau1    tau2    sig1    sig2    sig3
0       -0.521  -0.1417   -0.00701  0.102151      0     0.4    0.26  0.4912  0.3762     0.8
0.01    -0.521  -0.1417   -0.00701  0.102151      0     0.4    0.26  0.4912  0.3762     0.8
0.02   -0.5055  -0.1364  -0.007279   0.10836      0  0.4026  0.2637  0.4904  0.3762     0.8
0.03   -0.4368  -0.1403  -0.007354  0.119888      0  0.4063  0.2689  0.4988  0.3849     0.8
0.04   -0.3752  -0.1591  -0.006977  0.133641      0  0.4095  0.2736  0.5049   0.391     0.8
0.05   -0.3469  -0.1862  -0.006467  0.148927      0  0.4124  0.2777  0.5096  0.3957     0.8
0.075  -0.3747  -0.2538  -0.005734  0.190596      0  0.4179  0.2855  0.5179  0.4043     0.8
0.1     -0.444  -0.2943  -0.005604  0.230662      0  0.4219  0.2913  0.5236  0.4104     0.8
0.12   -0.4895  -0.3077  -0.005696  0.253169      0  0.4244  0.2949   0.527  0.4143     0.8
0.15   -0.5477  -0.3113  -0.005845  0.266468      0  0.4275  0.2993  0.5308  0.4191     0.8
0.17   -0.5922  -0.3062  -0.005959   0.26506      0  0.4292  0.3017  0.5328  0.4217     0.8
0.2    -0.6693  -0.2927  -0.006141  0.255253      0  0.4313  0.3047  0.5351  0.4252     0.8
0.25   -0.7766  -0.2662  -0.006439  0.231541      0  0.4341  0.3087  0.5377  0.4299  0.7999
0.3    -0.8501  -0.2405  -0.006704  0.207277  0.001  0.4363  0.3119  0.5395  0.4338  0.7997
0.4    -0.9431  -0.1975  -0.007125  0.165464  0.004  0.4396  0.3165  0.5422  0.4399  0.7988
0.5    -1.0044  -0.1633  -0.007435  0.133828   0.01  0.4419  0.3199  0.5433  0.4446  0.7966
0.75   -1.0602  -0.1028   -0.00812  0.085153  0.034  0.4459  0.3255  0.5294  0.4533  0.7792
1      -1.0941  -0.0699  -0.008444  0.058595  0.067  0.4484  0.3291  0.5105  0.4594  0.7504
1.5    -1.1142  -0.0425  -0.007707  0.031787  0.143  0.4515  0.3335  0.4783   0.468  0.7136
2      -1.1154  -0.0302  -0.004792  0.019716  0.203  0.4534  0.3363  0.4681  0.4681  0.7035
3      -1.1081  -0.0129  -0.001828  0.009643  0.277  0.4558  0.3398  0.4617  0.4617  0.7006
4      -1.0603  -0.0016  -0.001523  0.005379  0.309  0.4574  0.3419  0.4571  0.4571  0.7001
5      -0.9872        0   -0.00144  0.003223  0.321  0.4584  0.3435  0.4535  0.4535     0.7
7.5    -0.8274        0  -0.001369  0.001134  0.329  0.4601  0.3459  0.4471  0.4471     0.7
10     -0.7053        0  -0.001361  0.000515   0.33  0.4612  0.3474  0.4426  0.4426     0.7
"""
_ROWS = read_rows(_SOURCE, _PATH, _SITE_AND_SIGMA)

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
