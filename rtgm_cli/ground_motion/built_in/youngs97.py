"""Youngs, Chiou, Silva and Humphrey (1997), for subduction interfaces and slabs.

Strong ground motion attenuation relationships for subduction zone earthquakes. Seismological
Research Letters 68(1), 58-73, doi:10.1785/gssrl.68.1.58. The component is the geometric mean. The
coefficients are as OpenQuake's hazardlib tabulates them. As there, ground is rock from a Vs30 of
760 m/s, and otherwise soil. Only the total σ is given.

The paper's rock ends at 3 s, and its soil at 4 s. Rock at 4 s is 0.399 of rock at 3 s, the ratio
that hazardlib credits to the SHARE project. hazardlib itself divides ln Y by 0.399 there.

hazardlib's c2 for soil seems to have slipped by a row from 0.2 to 3 s: the transcription in
bakerjw/GMMs has each value at the next longer period. Our names take those. OpenQuake's names give
its numbers: 12% lower at 1 s and 14% at 2 s, for magnitude 7. The paper itself was not checked.

It is for magnitudes from 5, and distances from 10 to 500 km. These ranges, and the largest
magnitude here, 8.2, were not checked against the paper. Outside them the equations extrapolate.
"""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import EquationModel, Row, interpolate_row, read_rows
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning

_ROWS, _OPENQUAKE_ROWS = read_rows("youngs97", "youngs97_soil"), read_rows("youngs97")
_ROWS[4].c1_rock = _OPENQUAKE_ROWS[4].c1_rock = _ROWS[4].c1_rock + math.log(0.399)

_ROCK = 760  # m/s
_LAST_ON_ROCK = 3  # s


def _equations(c: Row, shaking: Shaking, ground: Ground, *, slab: bool) -> tuple[Floats, Floats]:
    """Return ln Y, with Y the median in g, and its standard deviation c4 - 0.1·min(M, 8).

        ln Y = 0.2418 + 1.414·M + c1 + c2·(10 - M)³ + c3·ln(R + 1.7818·exp(0.554·M))
               + 0.00607·h + 0.3846·Z                                                   on rock
        ln Y = -0.6687 + 1.438·M + c1 + c2·(10 - M)³ + c3·ln(R + 1.097·exp(0.617·M))
               + 0.00648·h + 0.3643·Z                                                   on soil

    R is Rrup and h the depth of the hypocentre, in km. Z is 1 in a slab, and 0 on an interface.
    """
    m, r, h = shaking.magnitude, shaking["rrup"], shaking["hypocentre_depth"]
    z = 1 if slab else 0
    if ground.vs30 >= _ROCK:
        size = 0.2418 + 1.414 * m + c.c1_rock + c.c2_rock * (10 - m) ** 3
        path = c.c3_rock * np.log(r + 1.7818 * np.exp(0.554 * m)) + 0.00607 * h + 0.3846 * z
    else:
        size = -0.6687 + 1.438 * m + c.c1_soil + c.c2_soil * (10 - m) ** 3
        path = c.c3_soil * np.log(r + 1.097 * np.exp(0.617 * m)) + 0.00648 * h + 0.3643 * z
    return size + path, c.c4 - 0.1 * np.minimum(m, 8)


class _Youngs97(EquationModel):
    def check_periods(self, periods: Iterable[float]) -> None:
        wanted = list(periods)
        super().check_periods(wanted)
        if max(wanted, default=0) > _LAST_ON_ROCK:
            words = marked("{model} is extrapolated beyond 3 s on rock.")
            keep_warning(
                Note("model_range", words, {"model": self.name}),
                f"{self.name} was published for rock only to 3 s. From a Vs30 of {_ROCK} m/s, its "
                "motion at 4 s is taken as 0.399 of that at 3 s. OpenQuake differs beyond 3 s.",
            )
        if self.rows is _OPENQUAKE_ROWS and any(0.1 < period < 4 for period in wanted):
            words = marked("On soil, {model} may be too low: by 14% at 2 s for magnitude 7.")
            keep_warning(
                Note("model_coefficients", words, {"model": self.name}),
                f"{self.name} gives OpenQuake's numbers, whose c2 for soil seems to be misplaced "
                f"by a row. Under a Vs30 of {_ROCK} m/s it may be too low, by 14% at 2 s for "
                "magnitude 7. Youngs97-interface and Youngs97-slab have other programs' values.",
            )


def _model(name: str, rows: dict[float, Row], *, slab: bool) -> EquationModel:
    return _Youngs97(
        name=name,
        needs=frozenset({"magnitude", "hypocentre_depth", "rrup"}),
        rows=rows,
        row_between=partial(interpolate_row, rows),
        equations=partial(_equations, slab=slab),
        splits_sigma=False,
        component=Component.GEOMETRIC_MEAN,
        setting="slab" if slab else "interface",
        magnitudes=(5, 8.2),
        largest_distance=500,
    )


YOUNGS97_INTERFACE = _model("Youngs97-interface", _ROWS, slab=False)
YOUNGS97_SLAB = _model("Youngs97-slab", _ROWS, slab=True)
INTERFACE_AS_OPENQUAKE = _model("YoungsEtAl1997SInter", _OPENQUAKE_ROWS, slab=False)
SLAB_AS_OPENQUAKE = _model("YoungsEtAl1997SSlab", _OPENQUAKE_ROWS, slab=True)
