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

_SOURCE = """
T          c0    c1     c2     c3     c4     c9     c17    c18     c19     c5    c6    c7
0      -4.416 0.984  0.537 -1.499 -0.496 -0.212  0.0977 0.0333 0.00757 -2.773 0.248 6.768
0.01   -4.365 0.977  0.533 -1.485 -0.499 -0.214  0.0981 0.0334 0.00755 -2.773 0.248 6.753
0.02   -4.348 0.976  0.549 -1.488 -0.501 -0.208  0.1009 0.0327 0.00759 -2.772 0.247 6.502
0.03   -4.024 0.931  0.628 -1.494 -0.517 -0.213  0.1095 0.0331  0.0079 -2.782 0.246 6.291
0.05   -3.479 0.887  0.674 -1.388 -0.615 -0.244  0.1226  0.027 0.00803 -2.791  0.24 6.317
0.075  -3.293 0.902  0.726 -1.469 -0.596 -0.266  0.1165 0.0288 0.00811 -2.745 0.227 6.861
0.1    -3.666 0.993  0.698 -1.572 -0.536 -0.229  0.0998 0.0325 0.00744 -2.633  0.21 7.294
0.15   -4.866 1.267   0.51 -1.669  -0.49 -0.211   0.076 0.0388 0.00716 -2.458 0.183 8.031
0.2    -5.411 1.366  0.447  -1.75 -0.451 -0.163  0.0571 0.0437 0.00688 -2.421 0.182 8.385
0.25   -5.962 1.458  0.274 -1.711 -0.404  -0.15  0.0437 0.0463 0.00556 -2.392 0.189 7.534
0.3    -6.403 1.528  0.193  -1.77 -0.321 -0.131  0.0323 0.0508 0.00458 -2.376 0.195  6.99
0.4    -7.566 1.739  -0.02 -1.594 -0.426 -0.159  0.0209 0.0432 0.00401 -2.303 0.185 7.012
0.5    -8.379 1.872 -0.121 -1.577  -0.44 -0.153  0.0092 0.0405 0.00388 -2.296 0.186 6.902
0.75   -9.841 2.021 -0.042 -1.757 -0.443  -0.09 -0.0082  0.042  0.0042 -2.232 0.186 5.522
1     -11.011  2.18 -0.069 -1.707 -0.527 -0.105 -0.0131 0.0426 0.00409 -2.158 0.169  5.65
1.5   -12.469  2.27  0.047 -1.621  -0.63 -0.058 -0.0187  0.038 0.00424 -2.063 0.158 5.795
2     -12.969 2.271  0.149 -1.512 -0.768 -0.028 -0.0258 0.0252 0.00448 -2.104 0.158 6.632
3     -13.306  2.15  0.368 -1.315  -0.89      0 -0.0311 0.0236 0.00345 -2.051 0.148 6.759
4      -14.02 2.132  0.726 -1.506 -0.885      0 -0.0413 0.0102 0.00603 -1.986 0.135 7.978
5     -14.558 2.116  1.027 -1.721 -0.878      0 -0.0281 0.0034 0.00805 -2.021 0.135 8.538
7.5   -15.509 2.223  0.169 -0.756 -1.077      0 -0.0205  0.005  0.0028 -2.179 0.165 8.468
10    -15.975 2.132  0.367   -0.8 -1.282      0  0.0009 0.0099 0.00458 -2.244  0.18 6.564
"""
_PATH = """
T          c20  high_q    low_q    c10     a2     h1     h2      h3      h5      h6
0      -0.0055  0.0036  -0.0035   0.72  0.167  0.241  1.474  -0.715  -0.337   -0.27
0.01   -0.0055  0.0036  -0.0035   0.72  0.168  0.242  1.471  -0.714  -0.336   -0.27
0.02   -0.0055  0.0036  -0.0035   0.73  0.166  0.244  1.467  -0.711  -0.339  -0.263
0.03   -0.0057  0.0037  -0.0034  0.759  0.167  0.246  1.467  -0.713  -0.338  -0.259
0.05   -0.0063   0.004  -0.0037  0.826  0.173  0.251  1.449  -0.701  -0.338  -0.263
0.075   -0.007  0.0039  -0.0037  0.815  0.198   0.26  1.435  -0.695  -0.347  -0.219
0.1    -0.0073  0.0042  -0.0034  0.831  0.174  0.259  1.449  -0.708  -0.391  -0.201
0.15   -0.0069  0.0042   -0.003  0.749  0.198  0.254  1.461  -0.715  -0.449  -0.099
0.2     -0.006  0.0041  -0.0031  0.764  0.204  0.237  1.484  -0.721  -0.393  -0.198
0.25   -0.0055  0.0036  -0.0033  0.716  0.185  0.206  1.581  -0.787  -0.339   -0.21
0.3    -0.0049  0.0031  -0.0035  0.737  0.164   0.21  1.586  -0.795  -0.447  -0.121
0.4    -0.0037  0.0028  -0.0034  0.738   0.16  0.226  1.544   -0.77  -0.525  -0.086
0.5    -0.0027  0.0025  -0.0034  0.718  0.184  0.217  1.554   -0.77  -0.407  -0.281
0.75   -0.0016  0.0016  -0.0032  0.795  0.216  0.154  1.626   -0.78  -0.371  -0.285
1      -0.0006  0.0006   -0.003  0.556  0.596  0.117  1.616  -0.733  -0.128  -0.756
1.5          0       0  -0.0019   0.48  0.596  0.117  1.616  -0.733  -0.128  -0.756
2            0       0  -0.0005  0.401  0.596  0.117  1.616  -0.733  -0.128  -0.756
3            0       0        0  0.206  0.596  0.117  1.616  -0.733  -0.128  -0.756
4            0       0        0  0.105  0.596  0.117  1.616  -0.733  -0.128  -0.756
5            0       0        0      0  0.596  0.117  1.616  -0.733  -0.128  -0.756
7.5          0       0        0      0  0.596  0.117  1.616  -0.733  -0.128  -0.756
10           0       0        0      0  0.596  0.117  1.616  -0.733  -0.128  -0.756
"""
_SITE_AND_SIGMA = """
T         c11    k1      k2     k3      c14    c16   phi1   phi2   tau1   tau2    rho
0        1.09   865  -1.186  1.839  -0.0064  0.393  0.734  0.492  0.409  0.322      1
0.01    1.094   865  -1.186  1.839   -0.007   0.39  0.734  0.492  0.404  0.325      1
0.02    1.149   865  -1.219   1.84  -0.0167  0.387  0.738  0.496  0.417  0.326  0.998
0.03     1.29   908  -1.273  1.841  -0.0422  0.378  0.747  0.503  0.446  0.344  0.986
0.05    1.449  1054  -1.346  1.843  -0.0663  0.295  0.777   0.52  0.508  0.377  0.938
0.075   1.535  1086  -1.471  1.845  -0.0794  0.322  0.782  0.535  0.504  0.418  0.887
0.1     1.615  1032  -1.624  1.847  -0.0294  0.384  0.769  0.543  0.445  0.426   0.87
0.15    1.877   878  -1.931  1.852   0.0642  0.417  0.769  0.543  0.382  0.387  0.876
0.2     2.069   748  -2.188  1.856   0.0968  0.404  0.761  0.552  0.339  0.338   0.87
0.25    2.205   654  -2.381  1.861   0.1441  0.466  0.744  0.545   0.34  0.316   0.85
0.3     2.306   587  -2.518  1.865   0.1597  0.528  0.727  0.568   0.34    0.3  0.819
0.4     2.398   503  -2.657  1.874    0.141   0.54   0.69  0.593  0.356  0.264  0.743
0.5     2.355   457  -2.669  1.883   0.1474  0.638  0.663  0.611  0.379  0.263  0.684
0.75    1.995   410  -2.401  1.906   0.1764  0.776  0.606  0.633   0.43  0.326  0.562
1       1.447   400  -1.955  1.929   0.2593  0.771  0.579  0.628   0.47  0.353  0.467
1.5      0.33   400  -1.025  1.974   0.2881  0.748  0.541  0.603  0.497  0.399  0.364
2      -0.514   400  -0.299  2.019   0.3112  0.763  0.529  0.588  0.499    0.4  0.298
3      -0.848   400       0   2.11   0.3478  0.686  0.527  0.578    0.5  0.417  0.234
4      -0.793   400       0    2.2   0.3747  0.691  0.521  0.559  0.543  0.393  0.202
5      -0.748   400       0  2.291   0.3382   0.67  0.502  0.551  0.534  0.421  0.184
7.5    -0.664   400       0  2.517   0.3754  0.757  0.457  0.546  0.523  0.438  0.176
10     -0.576   400       0  2.744   0.3506  0.621  0.441  0.543  0.466  0.438  0.154
"""
_ROWS = read_rows(_SOURCE, _PATH, _SITE_AND_SIGMA)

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
    rows = {period: Row(**vars(row)) for period, row in _ROWS.items()}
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
