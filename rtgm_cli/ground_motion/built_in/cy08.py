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

_SOURCE = """
T           c1      c1a      c1b      c7     cn      cm      c9     c9a
0      -1.2687      0.1   -0.255  0.0512  2.996   4.184    0.79  1.5005
0.01   -1.2687      0.1   -0.255  0.0512  2.996   4.184    0.79  1.5005
0.02   -1.2515      0.1   -0.255  0.0512  3.292  4.1879  0.8129  1.5028
0.03   -1.1744      0.1   -0.255  0.0511  3.514  4.1556  0.8439  1.5071
0.04   -1.0671      0.1   -0.255  0.0508  3.563  4.1226   0.874  1.5138
0.05   -0.9464      0.1   -0.255  0.0504  3.547  4.1011  0.8996   1.523
0.075  -0.7051      0.1   -0.254  0.0495  3.448   4.086  0.9442  1.5597
0.1    -0.5747      0.1   -0.253  0.0489  3.312   4.103  0.9677  1.6104
0.15   -0.5309      0.1    -0.25  0.0479  3.044  4.1717   0.966  1.7549
0.2    -0.6352      0.1  -0.2449  0.0471  2.831  4.2476  0.9334  1.9157
0.25   -0.7766      0.1  -0.2382  0.0464  2.658  4.3184  0.8946  2.0709
0.3    -0.9278   0.0999  -0.2313  0.0458  2.505  4.3844   0.859  2.2005
0.4    -1.2176   0.0997  -0.2146  0.0445  2.261  4.4979  0.8019  2.3886
0.5    -1.4695   0.0991  -0.1972  0.0429  2.087  4.5881  0.7578     2.5
0.75   -1.9278   0.0936   -0.162  0.0387  1.812  4.7571  0.6788  2.6224
1      -2.2453   0.0766    -0.14   0.035  1.648   4.882  0.6196   2.669
1.5    -2.7307   0.0022  -0.1184   0.028  1.511  5.0697  0.5101  2.6985
2      -3.1413  -0.0591    -0.11  0.0213   1.47  5.2173  0.3917  2.7085
3      -3.7413  -0.0931   -0.104  0.0106  1.456  5.4385  0.1244  2.7145
4      -4.1814  -0.0982   -0.102  0.0041  1.465  5.5977  0.0086  2.7164
5      -4.5187  -0.0994   -0.101   0.001  1.478  5.7276       0  2.7172
7.5    -5.1224  -0.0999   -0.101       0  1.498  5.9891       0  2.7177
10     -5.5872     -0.1     -0.1       0  1.502   6.193       0   2.718
"""
_PATH_AND_SIGMA = """
T          c5      c6       cg1       cg2    tau1    tau2    sig1    sig2    sig3
0        6.16  0.4893  -0.00804  -0.00785  0.3437  0.2637  0.4458  0.3459     0.8
0.01     6.16  0.4893  -0.00804  -0.00785  0.3437  0.2637  0.4458  0.3459     0.8
0.02    6.158  0.4892  -0.00811  -0.00792  0.3471  0.2671  0.4458  0.3459     0.8
0.03    6.155   0.489  -0.00839  -0.00819  0.3603  0.2803  0.4535  0.3537     0.8
0.04   6.1508  0.4888  -0.00875  -0.00855  0.3718  0.2918  0.4589  0.3592     0.8
0.05   6.1441  0.4884  -0.00912  -0.00891  0.3848  0.3048   0.463  0.3635     0.8
0.075    6.12  0.4872  -0.00973   -0.0095  0.3878  0.3129  0.4702  0.3713     0.8
0.1     6.085  0.4854  -0.00975  -0.00952  0.3835  0.3152  0.4747  0.3769     0.8
0.15   5.9871  0.4808  -0.00883  -0.00862  0.3719  0.3128  0.4798  0.3847     0.8
0.2    5.8699  0.4755  -0.00778  -0.00759  0.3601  0.3076  0.4816  0.3902     0.8
0.25   5.7547  0.4706  -0.00688  -0.00671  0.3522  0.3047  0.4815  0.3946  0.7999
0.3    5.6527  0.4665  -0.00612  -0.00598  0.3438  0.3005  0.4801  0.3981  0.7997
0.4    5.4997  0.4607  -0.00498  -0.00486  0.3351  0.2984  0.4758  0.4036  0.7988
0.5    5.4029  0.4571   -0.0042   -0.0041  0.3353  0.3036   0.471  0.4079  0.7966
0.75     5.29  0.4531  -0.00308  -0.00301  0.3429  0.3205  0.4621  0.4157  0.7792
1       5.248  0.4517  -0.00246  -0.00241  0.3577  0.3419  0.4581  0.4213  0.7504
1.5    5.2194  0.4507   -0.0018  -0.00176  0.3769  0.3703  0.4493  0.4213  0.7136
2      5.2099  0.4504  -0.00147  -0.00143  0.4023  0.4023  0.4459  0.4213  0.7035
3       5.204  0.4501  -0.00117  -0.00115  0.4406  0.4406  0.4433  0.4213  0.7006
4       5.202  0.4501  -0.00107  -0.00104  0.4784  0.4784  0.4424  0.4213  0.7001
5       5.201    0.45  -0.00102  -0.00099  0.5074  0.5074   0.442  0.4213     0.7
7.5       5.2    0.45  -0.00096  -0.00094  0.5328  0.5328  0.4416  0.4213     0.7
10        5.2    0.45  -0.00094  -0.00091  0.5542  0.5542  0.4414  0.4213     0.7
"""
_SITE = """
T         phi1     phi2       phi3      phi4    phi5      phi6   phi7     phi8
0      -0.4417  -0.1417   -0.00701   0.10215  0.2289  0.014996    580     0.07
0.01   -0.4417  -0.1417   -0.00701   0.10215  0.2289  0.014996    580     0.07
0.02    -0.434  -0.1364  -0.007279   0.10836  0.2289  0.014996    580   0.0699
0.03   -0.4177  -0.1403  -0.007354   0.11989  0.2289  0.014996    580   0.0701
0.04      -0.4  -0.1591  -0.006977   0.13364  0.2289  0.014996  579.9   0.0702
0.05   -0.3903  -0.1862  -0.006467   0.14893   0.229  0.014996  579.9   0.0701
0.075   -0.404  -0.2538  -0.005734    0.1906  0.2292  0.014996  579.6   0.0686
0.1    -0.4423  -0.2943  -0.005604   0.23066  0.2297  0.014996  579.2   0.0646
0.15   -0.5162  -0.3113  -0.005845   0.26647  0.2326  0.014988  577.2   0.0494
0.2    -0.5697  -0.2927  -0.006141   0.25525  0.2386  0.014964  573.9  -0.0019
0.25   -0.6109  -0.2662  -0.006439   0.23154  0.2497  0.014881  568.5  -0.0479
0.3    -0.6444  -0.2405  -0.006704   0.20728  0.2674  0.014639  560.5  -0.0756
0.4    -0.6931  -0.1975  -0.007125   0.16546   0.312  0.013493    540   -0.096
0.5    -0.7246  -0.1633  -0.007435   0.13383   0.361  0.011133  512.9  -0.0998
0.75   -0.7708  -0.1028   -0.00812  0.085153  0.4353  0.006739  441.9  -0.0765
1       -0.799  -0.0699  -0.008444  0.058595  0.4629  0.005749  391.8  -0.0412
1.5    -0.8382  -0.0425  -0.007707  0.031787  0.4756  0.005544  348.1    0.014
2      -0.8663  -0.0302  -0.004792  0.019716  0.4785  0.005521  332.5   0.0544
3      -0.9032  -0.0129  -0.001828  0.009643  0.4796  0.005517  324.1   0.1232
4      -0.9231  -0.0016  -0.001523  0.005379  0.4799  0.005517  321.7   0.1859
5      -0.9222        0   -0.00144  0.003223  0.4799  0.005517  320.9   0.2295
7.5    -0.8346        0  -0.001369  0.001134    0.48  0.005517  320.3    0.266
10     -0.7332        0  -0.001361  0.000515    0.48  0.005517  320.1   0.2682
"""
_ROWS = read_rows(_SOURCE, _PATH_AND_SIGMA, _SITE)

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
