"""Atkinson and Boore (2003), for subduction interfaces and slabs.

Empirical ground-motion relations for subduction-zone earthquakes and their application to Cascadia
and other regions. Bulletin of the Seismological Society of America 93(4), 1703-1729,
doi:10.1785/0120020156. This is the global model, with the erratum of 2008. The component is
horizontal, and is taken as it is.

The coefficients are those of the paper's eight periods. They agree with the USGS's table in
nshmp-haz at the periods that both have, but for one slip there (see `_corrected`). The rows at
0.04 and 0.4 s, and τ and φ, which that table lacks, are checked against what hazardlib predicts.

By the paper's abstract, its records are of magnitudes 5 to 8.3. The range of 300 km was not checked
against the paper. Outside these ranges the equations extrapolate, but a magnitude above 8.5 on an
interface, or 8 in a slab, counts as that.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import EquationModel, Row, interpolate_row, read_rows
from rtgm_cli.ground_motion.shaking import Ground, Shaking

_LN_10 = math.log(10)
_GRAVITY = 980.665  # cm/s²


def _corrected(rows: Mapping[float, Row]) -> dict[float, Row]:
    """Apply the erratum: the interface's records at 0.2 and 0.4 s were in good part swapped.

    log Y at each of the two is 0.333 of its own and 0.667 of the other's, and so is each
    coefficient. For c6 at 0.2 s that is 0.333·0.27 + 0.667·0.37 = 0.3367. The USGS's table has
    0.32338, which is what results from the 0.23 of the row above, and is 3% lower on class D.
    """
    corrected = dict(rows)
    for period, other in ((0.2, 0.4), (0.4, 0.2)):
        row, swapped = vars(rows[period]), vars(rows[other])
        mixed = {key: 0.333 * row[key] + 0.667 * swapped[key] for key in row if key[0] == "c"}
        corrected[period] = Row(**row | mixed)
    return corrected


def _equations(
    c: Row, shaking: Shaking, ground: Ground, *, slab: bool, pga: Row
) -> tuple[Floats, Floats]:
    """Return ln Y, with Y the median in g, and its total standard deviation, sigma·ln 10.

        log₁₀(980.665·Y) = f + S·(1 - clip(1/T - 1, 0, 1)·clip((P - 100)/400, 0, 1))

    S is 0, c5, c6 or c7 on site class B, C, D or E. P is the median PGA on class B, in cm/s². The
    first clip is 1 for PGA.
    """
    log_median = _on_rock(c, shaking, slab=slab)
    if site := _site(c, ground.vs30):
        strength = np.clip((10 ** _on_rock(pga, shaking, slab=slab) - 100) / 400, 0, 1)
        shortness = min(max(1 / c.period - 1, 0), 1) if c.period else 1
        log_median = log_median + site * (1 - shortness * strength)
    return _LN_10 * log_median - math.log(_GRAVITY), np.array(_LN_10 * c.sigma)


def _on_rock(c: Row, shaking: Shaking, *, slab: bool) -> Floats:
    """The term f, with the depth h of the hypocentre and Rrup in km.

    f = c1 + c2·M + c3·min(h, 100) + c4·R - g·log₁₀ R
    R = √(Rrup² + (0.00724·10^(0.507·M))²)
    log₁₀ g = 1.2 - 0.18·M on an interface, and 0.301 - 0.01·M in a slab
    """
    m = np.minimum(shaking.magnitude, 8 if slab else 8.5)
    r = np.hypot(shaking["rrup"], 0.00724 * 10 ** (0.507 * m))
    g = 10 ** (0.301 - 0.01 * m if slab else 1.2 - 0.18 * m)
    depth = np.minimum(shaking["hypocentre_depth"], 100)
    f: Floats = c.c1 + c.c2 * m + c.c3 * depth + c.c4 * r - g * np.log10(r)
    return f


def _site(c: Row, vs30: float) -> float:
    if vs30 > 760:
        return 0.0
    return float(c.c5 if vs30 > 360 else c.c6 if vs30 >= 180 else c.c7)


def _tau_and_phi(c: Row, shaking: Shaking, ground: Ground) -> tuple[Floats, Floats]:
    """The paper rounds these and the total apart, so √(τ² + φ²) is the total only within 2%."""
    return np.array(_LN_10 * c.tau), np.array(_LN_10 * c.phi)


def _model(
    name: str, rows: dict[float, Row], row_between: Callable[[float], Row], *, slab: bool
) -> EquationModel:
    return EquationModel(
        name=name,
        needs=frozenset({"magnitude", "hypocentre_depth", "rrup"}),
        rows=rows,
        row_between=row_between,
        equations=partial(_equations, slab=slab, pga=rows[0]),
        tau_and_phi=_tau_and_phi,
        component=Component.RANDOM_HORIZONTAL,
        setting="slab" if slab else "interface",
        magnitudes=(5, 8.3),
        largest_distance=300,
    )


_SLAB_ROWS = read_rows("ab03_slab", "ab03_site")
_PRINTED_ROWS = read_rows("ab03_interface", "ab03_site")
_ROWS = _corrected(_PRINTED_ROWS)

AB03_SLAB = _model("AB03-slab", _SLAB_ROWS, partial(interpolate_row, _SLAB_ROWS), slab=True)
AB03_INTERFACE = _model("AB03-interface", _ROWS, partial(interpolate_row, _ROWS), slab=False)
# OpenQuake corrects 0.2 and 0.4 s, but finds the periods around them from the rows as printed, so
# its spectrum jumps at both. Its name gives its numbers.
AB03_INTERFACE_AS_OPENQUAKE = _model(
    "AtkinsonBoore2003SInter", _ROWS, partial(interpolate_row, _PRINTED_ROWS), slab=False
)
