"""A quantity that a code maps, and the steps from it to the value for design."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rtgm_cli.codes.parameters import DesignFlag
from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.core.imt import Imt

_ROUNDING = 1e-6  # relative; more than float32 loses, far less than a code prints
_STUDY_FLAGS = {
    "fa": DesignFlag.SITE_SPECIFIC_FA,
    "fv": DesignFlag.SITE_SPECIFIC_FV,
    "fpga": DesignFlag.SITE_SPECIFIC_FPGA,
}


def reaches(motion: Floats, edge: float) -> Booleans:
    """Whether `motion` is at or above `edge`, where 2/3 × 0.3 counts as 0.2. False for NaN."""
    return np.asarray(motion >= edge * (1 - _ROUNDING))


@dataclass(frozen=True)
class CoefficientTable:
    """One site coefficient, by site class and ground motion on rock (g)."""

    levels: Sequence[float]  # rising
    rows: Mapping[str, Sequence[float]]  # a class that has none needs a site study
    site_specific_from: Mapping[str, float] = field(default_factory=dict)  # no value from here up

    def look_up(self, site_class: str, motion: Floats) -> Floats:
        """Return the coefficient: linear between columns, constant beyond, NaN where none."""
        row = self.rows.get(site_class, [math.nan] * len(self.levels))
        coefficient = np.interp(motion, self.levels, row)
        end = self.site_specific_from.get(site_class, math.inf)
        undefined = np.isnan(motion) | reaches(motion, end)
        return np.where(undefined, np.nan, coefficient).astype(np.result_type(motion, np.float32))


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """One mapped ground motion, such as Ss or agR. Every acceleration is in g.

        on the site's ground = site factor × on rock;  for design = design_factor × that.

    With no site factors, the value on the site's ground comes from that ground's own curves.
    The names are those of the layers, in lower case.
    """

    name: str
    imt: Imt
    rate: float | None  # the annual rate of its uniform hazard; None if it is risk-targeted
    directivity: float = 1.0
    lower_limits: Mapping[str, float] = field(default_factory=dict)  # of the cap, by site class
    minimum: float | None = None  # a floor on rock, whatever the hazard and the cap
    factor_name: str
    site_factors: CoefficientTable | None = None
    site_name: str | None = None
    design_name: str | None = None
    design_factor: float = 1.0
    listed: bool = True  # whether its value on rock is a design parameter too
    in_mce_r: bool = True  # if not, it is worked out beside what `mce_r` holds at its IMT

    @property
    def study_flag(self) -> DesignFlag:
        """The flag for a site factor that the code leaves to a site study."""
        return _STUDY_FLAGS.get(self.factor_name, DesignFlag.SITE_SPECIFIC)
