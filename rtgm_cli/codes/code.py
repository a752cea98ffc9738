"""What a preset states."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.codes.coefficients import Coefficients
from rtgm_cli.codes.limits import TabulatedLimits, TwoPeriodLimits
from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.core.target import Target

FOOT = 0.3048  # m
SAME_VS30 = 0.015  # relative: 750, 760 and 762 m/s are one rock
VS30_LEEWAY = 1.15  # studies often stand for a class by a Vs30 on its boundary


def interpolate_factor(anchors: Mapping[float, float], period: float) -> float:
    """Return the factor from the geometric mean to the maximum direction, at `period` (s).

    It is linear in period between the anchors, and constant beyond them.
    """
    periods = sorted(anchors)
    return float(np.interp(period, periods, [anchors[anchor] for anchor in periods]))


def stated_vs30(site_class: str, vs30: float | None) -> float | None:
    """Return the Vs30 (m/s) of a class of the input. A name such as `760` is one."""
    name = site_class.strip()
    return float(name) if vs30 is None and name.replace(".", "", 1).isdecimal() else vs30


@dataclass(frozen=True, kw_only=True)
class Code:
    """One edition of a building code."""

    name: str
    title: str
    target: Target
    site_classes: dict[str, float]  # the Vs30 (m/s) that stands for each class
    class_floors: Mapping[str, float]  # each class lies above this Vs30 (m/s); stiffest first
    reference_classes: tuple[str, ...]  # the rock of Ss and S1; the first one found is used
    direction_factors: Mapping[float, float]  # by period
    pga_is_risk_targeted: bool  # if not, the code's value at PGA is MCE_G, a geometric mean
    limits: TwoPeriodLimits | TabulatedLimits
    coefficients: Coefficients | None  # None where each class has its own spectrum

    @property
    def needed_classes(self) -> tuple[str, ...]:
        """The classes that need curves. A code with site coefficients derives all from its rock."""
        return self.reference_classes[:1] if self.coefficients else tuple(self.site_classes)

    def directivity(self, imt: Imt) -> float:
        """Return the factor from the geometric mean to the maximum direction."""
        if imt == PGA and not self.pga_is_risk_targeted:
            return 1.0
        return interpolate_factor(self.direction_factors, imt.period)

    def lower_limit(self, site_class: str, imt: Imt) -> float | None:
        """Return the least (g) that the cap may leave, direction included; None if not given."""
        name = self.class_of(site_class, None)
        return None if name is None else self.limits.on_mce_r(name, imt)

    def with_mce_g_limits(self, stated: float | Mapping[str, float] | None) -> "Code":
        """Return the code with other lower limits (g) on MCE_G: one for all, or by class."""
        if stated is None or not isinstance(limits := self.limits, TabulatedLimits):
            return self
        given = (
            stated if isinstance(stated, Mapping) else dict.fromkeys(limits.site_classes, stated)
        )
        by_class = {self.class_of(name, None): limit for name, limit in given.items()}
        pga = [by_class.get(name, limits.on_mce_g(name)) for name in limits.site_classes]
        return replace(self, limits=replace(limits, pga=pga))

    def class_of(self, site_class: str, vs30: float | None) -> str | None:
        """Return the code's class for a class of the input: by name, or else by Vs30 (m/s).

        A name that is a number, such as `760`, is a Vs30. None if neither tells the class.
        """
        spelling = site_class.strip().upper().replace("/", "")  # B/C is BC
        if spelling in self.site_classes:
            return spelling
        if (vs30 := stated_vs30(site_class, vs30)) is None:
            return None
        for name in (*self.reference_classes, *self.site_classes):
            if math.isclose(vs30, self.site_classes[name], rel_tol=SAME_VS30):
                return name
        names, index = self.classify(np.array(vs30))
        return names[int(index)] if index >= 0 else None

    def admits(self, site_class: str, vs30: float) -> bool:
        """Whether a Vs30 (m/s) is within 15% of a class's range, or of its own Vs30."""
        names, index = self.classify(np.geomspace(vs30 / VS30_LEEWAY, vs30 * VS30_LEEWAY, 3))
        usual = self.site_classes[site_class]
        is_near = max(vs30 / usual, usual / vs30) <= VS30_LEEWAY
        return is_near or site_class in (names[at] for at in index)

    def classify(self, vs30: Floats) -> tuple[tuple[str, ...], Integers]:
        """Return the classes, stiffest first, and the index among them of each Vs30 (m/s).

        A value on a boundary takes the softer class. The index is -1 for NaN, infinity, zero or
        a negative value.
        """
        index = np.zeros(np.shape(vs30), np.int8)
        for floor in self.class_floors.values():
            index += vs30 <= floor
        known = np.isfinite(vs30) & (vs30 > 0)
        return tuple(self.class_floors), np.where(known, index, np.int8(-1))
