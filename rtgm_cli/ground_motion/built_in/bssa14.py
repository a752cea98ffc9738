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

_SOURCE = """
T            e0        e1        e2        e3       e4         e5         e6    mh
0        0.4473    0.4856    0.2459    0.4539    1.431    0.05053    -0.1662   5.5
0.01     0.4534    0.4916    0.2519    0.4599    1.421    0.04932    -0.1659   5.5
0.02    0.48598   0.52359   0.29707   0.48875   1.4331   0.053388   -0.16561   5.5
0.03    0.56916    0.6092   0.40391   0.55783   1.4261   0.061444    -0.1669   5.5
0.05    0.75436   0.79905   0.60652   0.72726   1.3974   0.067357   -0.18082   5.5
0.075   0.96447    1.0077   0.77678    0.9563   1.4174   0.073549   -0.19665   5.5
0.1      1.1268    1.1669    0.8871    1.1454   1.4293   0.055231   -0.19838  5.54
0.15     1.3095    1.3481    1.0648    1.3324   1.2844  -0.042065   -0.18234  5.74
0.2      1.3255     1.359     1.122    1.3414   1.1349   -0.11096   -0.15852  5.92
0.25     1.2766    1.3017    1.0828    1.3052   1.0166   -0.16213   -0.12784  6.05
0.3      1.2217    1.2401    1.0246    1.2653  0.95676    -0.1959  -0.092855  6.14
0.4      1.1046    1.1214   0.89765    1.1552  0.96766   -0.22608  -0.023189   6.2
0.5     0.96991   0.99106    0.7615     1.012   1.0384   -0.23522   0.029119   6.2
0.75    0.66903   0.69737   0.47523   0.69173   1.2871   -0.21591    0.10829   6.2
1        0.3932    0.4218     0.207    0.4124   1.5004   -0.18983    0.17895   6.2
1.5    -0.14954  -0.11866   -0.3138   -0.1437   1.7622    -0.1467    0.33896   6.2
2      -0.58669  -0.55003  -0.71466  -0.60658   1.9152   -0.11237    0.44788   6.2
3       -1.1898    -1.142     -1.23   -1.2664   2.1323   -0.04332    0.62694   6.2
4       -1.6388   -1.5748   -1.6673   -1.7516    2.204  -0.014642    0.76303   6.2
5        -1.966   -1.8882   -2.0245   -2.0928   2.2299  -0.014855    0.87314   6.2
7.5     -2.5865   -2.4874   -2.8176   -2.6854   2.1187  -0.081606     1.0121   6.2
10      -3.0702   -2.9537   -3.3776   -3.1726   1.8837   -0.15096     1.0651   6.2
"""
_PATH_AND_SITE = """
T           c1       c2         c3     h        c       vc       f4        f5    high_q       low_q
0       -1.134   0.1917  -0.008088   4.5     -0.6     1500    -0.15  -0.00701  0.002858    -0.00255
0.01    -1.134   0.1916  -0.008088   4.5  -0.6037   1500.2  -0.1483  -0.00701  0.002816  -0.0024367
0.02   -1.1394  0.18962  -0.008074   4.5  -0.5739  1500.36  -0.1471  -0.00728   0.00278    -0.00234
0.03   -1.1421  0.18842  -0.008336  4.49  -0.5341  1502.95  -0.1549  -0.00735  0.002765  -0.0021676
0.05   -1.1159  0.18709  -0.009819   4.2   -0.458  1501.42   -0.192  -0.00647  0.002957  -0.0019911
0.075  -1.0831  0.18225   -0.01058  4.04  -0.4441     1494   -0.235  -0.00573  0.002957  -0.0021594
0.1    -1.0652  0.17203    -0.0102  4.13  -0.4872  1479.12  -0.2492   -0.0056  0.002879  -0.0024388
0.15   -1.0532  0.15401  -0.008977  4.39  -0.5796  1442.85  -0.2571  -0.00585  0.002786  -0.0027063
0.2    -1.0607  0.14489  -0.007717  4.61  -0.6876  1392.61  -0.2466  -0.00614  0.002612  -0.0029702
0.25   -1.0773  0.13925  -0.006517  4.78  -0.7718  1356.21  -0.2357  -0.00644  0.002444  -0.0031395
0.3    -1.0948  0.13388  -0.005475  4.93  -0.8417  1308.47  -0.2191   -0.0067  0.002196  -0.0032969
0.4    -1.1243  0.12512  -0.004053  5.16  -0.9109  1252.66  -0.1958  -0.00713  0.002107  -0.0032123
0.5    -1.1459  0.12015   -0.00322  5.34  -0.9693  1203.91   -0.175  -0.00744  0.002348  -0.0029065
0.75   -1.1777  0.11054  -0.001931   5.6  -1.0154  1147.59  -0.1387  -0.00812   0.00269  -0.0025271
1       -1.193  0.10248   -0.00121  5.74    -1.05  1109.95  -0.1052  -0.00844  0.002921  -0.0020894
1.5    -1.2063  0.09645  -0.000365  6.18  -1.0454  1072.39   -0.062  -0.00771  0.003039  -0.0015179
2      -1.2159  0.09636          0  6.54  -1.0392  1009.49  -0.0361  -0.00479  0.002923  -0.0011703
3      -1.2179  0.09764          0  6.93  -1.0112   922.43  -0.0136  -0.00183  0.002616  -0.0011885
4      -1.2162  0.10218  -0.000052  7.32  -0.9694   844.48  -0.0032  -0.00152  0.002605  -0.0010829
5      -1.2189  0.10353          0  7.78  -0.9195   793.13  -0.0003  -0.00144  0.002604  -0.0005715
7.5    -1.2543  0.12507          0  9.48  -0.7766   771.01  -0.0001  -0.00137    0.0026   0.0003849
10     -1.3253  0.15183          0  9.66  -0.6558      775        0  -0.00136   0.00303     0.00149
"""
_SIGMA = """
T          r1      r2  dphi_r  dphi_v   phi1   phi2   tau1   tau2
0         110     270     0.1    0.07  0.695  0.495  0.398  0.348
0.01   111.67     270   0.096    0.07  0.698  0.499  0.402  0.345
0.02    113.1     270   0.092    0.03  0.702  0.502  0.409  0.346
0.03   112.13     270   0.081   0.029  0.721  0.514  0.445  0.364
0.05    97.93     270   0.063    0.03  0.753  0.532  0.503  0.426
0.075   85.99  270.04   0.064   0.022  0.745  0.542  0.474  0.466
0.1     79.59  270.09   0.087   0.014  0.728  0.541  0.415  0.458
0.15    81.33  270.16    0.12   0.015   0.72  0.537  0.354  0.388
0.2     90.91     270   0.136   0.045  0.711  0.539  0.344  0.309
0.25    97.04  269.45   0.141   0.055  0.698  0.547   0.35  0.266
0.3    103.15  268.59   0.138    0.05  0.675  0.561  0.363  0.229
0.4    106.02  266.54   0.122   0.049  0.643   0.58  0.381   0.21
0.5    105.54     265   0.109    0.06  0.615  0.599   0.41  0.224
0.75   108.39  266.51     0.1    0.07  0.581  0.622  0.457  0.266
1      116.39     270   0.098    0.02  0.553  0.625  0.498  0.298
1.5    125.38  262.41   0.104    0.01  0.532  0.619  0.525  0.315
2      130.37  240.14   0.105   0.008  0.526  0.618  0.532  0.329
3      130.36     195   0.088       0  0.534  0.619  0.537  0.344
4      129.49  199.45    0.07       0  0.536  0.616  0.543  0.349
5      130.22     230   0.061       0  0.528  0.622  0.532  0.335
7.5    130.72  250.39   0.058       0  0.512  0.634  0.511   0.27
10        130     210    0.06       0   0.51  0.604  0.487  0.239
"""
_BASIN = """
T           f6        f7
0.65  0.005829  0.003762
0.75  0.092259  0.059024
0.85   0.19495   0.12029
1      0.36695   0.20789
1.5    0.63789   0.30944
2      0.87138   0.38245
3       1.1348   0.51585
4       1.2711   0.62939
5       1.3289   0.73806
7.5     1.3288     0.809
10      1.1829     0.703
"""
_ROWS = read_rows(_SOURCE, _PATH_AND_SITE, _SIGMA)
_BASIN_ROWS = read_rows(_BASIN)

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
    rows = {period: Row(**vars(row)) for period, row in _ROWS.items()}
    for row in rows.values():
        row.c3 += vars(row)[column]
    return replace(BSSA14, name=name, rows=rows, equations=partial(_equations, pga=rows[0]))


def _with_basin(model: EquationModel) -> EquationModel:
    """It interpolates coefficients and not results, so that the basin term starts at 0.65 s."""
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
