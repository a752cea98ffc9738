"""A building code, as plain data. The presets and users' files are all instances of `Code`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np

from rtgm_cli.codes import asce7_22
from rtgm_cli.codes.category import Categories, Importance
from rtgm_cli.codes.parameters import DesignFlag, Parameter, Role
from rtgm_cli.codes.quantities import Quantity
from rtgm_cli.codes.spectra import SpectrumRule, two_period_spectrum
from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.core.rates import describe_rate
from rtgm_cli.core.target import Target
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.units import STANDARD_GRAVITY

VS30_RANGE = (50, 5000)  # m/s: what real ground has
SAME_VS30 = 0.015  # relative: 750, 760 and 762 m/s are one rock
VS30_LEEWAY = 1.15  # studies often stand for a class by a Vs30 on its boundary
UNIT_COLUMN = "acceleration_unit"
MAPPED_VALUE = "mapped value"  # what `mce_r` is called under a code that has no word for it


def interpolate_factor(anchors: Mapping[float, float], period: float) -> float:
    """Return the factor from the geometric mean to the maximum direction, at `period` (s).

    It is linear in period between the anchors, and constant beyond them.
    """
    periods = sorted(anchors)
    return float(np.interp(period, periods, [anchors[anchor] for anchor in periods]))


def stated_vs30(site_class: str, vs30: float | None) -> float | None:
    """Return the Vs30 (m/s) of a class of the input. A name such as `760` is one; `2` is not."""
    name = site_class.strip()
    is_speed = name.replace(".", "", 1).isdecimal() and float(name) >= VS30_RANGE[0]
    return float(name) if vs30 is None and is_speed else vs30


def is_near(vs30: float, other: float) -> bool:
    """Whether curves for one Vs30 may stand for another."""
    return max(vs30, other) <= VS30_LEEWAY * min(vs30, other)


def class_key(site_class: str) -> str:
    """Return what two spellings of one class have in common: b/c is BC."""
    return site_class.strip().upper().replace("/", "")


@dataclass(frozen=True, kw_only=True)
class Code:
    """One edition of a building code. Accelerations are in g, and each Vs30 is in m/s."""

    name: str  # a preset's; empty for a file
    title: str
    boundaries_of: str = ""  # the code's own title, once `site_coefficients` replace its tables
    target: Target

    site_classes: dict[str, float]  # the Vs30 that stands for the rock, and for each class with one
    class_floors: Mapping[str, float]  # each class lies above this Vs30; stiffest first
    design_classes: tuple[str, ...]  # all that design values can be asked for
    envelopes: Mapping[str, tuple[str, ...]]  # classes that take the largest of several spectra
    reference_classes: tuple[str, ...]  # the rock of the maps; the first one found is used
    rock_by_vs30: bool  # whether any curves near the rock's Vs30 are the rock, whatever their name
    from_rock: bool  # whether other ground is rock × site factors, or has curves of its own

    quantities: tuple[Quantity, ...]
    direction_factors: Mapping[float, float]  # by period
    limit_spectra: Mapping[str, Mapping[float, float]]  # the cap's limits, by class and period
    shaped_limits: bool  # whether the two-period shape sets the limits at the mapped periods too
    site_rule: Literal["asce7-22"] | None
    spectrum: SpectrumRule | None
    importance: Importance | None
    categories: Categories | None

    motion_name: str  # what the public calls `mce_r`
    symbols: Mapping[str, str]  # each parameter's name as the code prints it
    descriptions: Mapping[str, str] = field(default_factory=dict)
    units: Literal["g", "m/s2"] = "g"  # this and `decimals` change only what the public reads
    decimals: int = 3

    # What is mapped.

    @property
    def needed_classes(self) -> tuple[str, ...]:
        """The classes that need curves. A code with site factors derives all from its rock."""
        return self.reference_classes[:1] if self.from_rock else tuple(self.site_classes)

    @property
    def needed_imts(self) -> tuple[Imt, ...]:
        """The IMTs that need curves."""
        periods = self.spectrum.periods if self.spectrum else ()
        return tuple(sorted({*map(Imt, periods), *(mapped.imt for mapped in self.quantities)}))

    @property
    def beside_spectrum(self) -> Quantity | None:
        """The quantity that is worked out apart from `mce_r`, such as ASCE 7-22's MCE_G."""
        return next((mapped for mapped in self.quantities if not mapped.in_mce_r), None)

    def quantity_at(self, imt: Imt) -> Quantity | None:
        """Return the quantity that `mce_r` holds at an IMT, if the code maps one there."""
        return next((held for held in self.quantities if held.in_mce_r and held.imt == imt), None)

    def basis_at(self, imt: Imt) -> float | None:
        """Return the annual rate of the uniform hazard that `mce_r` holds; None if risk-targeted.

        An IMT that the code does not map follows the nearest spectral period that it does.
        """

        def distance(mapped: Quantity) -> tuple[bool, float]:
            return mapped.imt == PGA, abs(mapped.imt.period - imt.period)

        return (self.quantity_at(imt) or min(self.quantities, key=distance)).rate

    def is_risk_targeted(self, imt: Imt) -> bool:
        return self.basis_at(imt) is None

    def symbol_at(self, imt: Imt) -> str:
        """Return what the public calls `mce_r` at an IMT, such as MCE_R, MCE_G or agR."""
        mapped = self.quantity_at(imt)
        if mapped and (self.motion_name == MAPPED_VALUE or not mapped.listed):
            return self.symbols[mapped.name]
        return self.motion_name

    def directivity(self, imt: Imt) -> float:
        """Return the factor from the geometric mean to the maximum direction."""
        if mapped := self.quantity_at(imt):
            return mapped.directivity
        return interpolate_factor(self.direction_factors or {0.0: 1.0}, imt.period)

    @property
    def has_limits(self) -> bool:
        return bool(self.limit_spectra) or any(mapped.lower_limits for mapped in self.quantities)

    def lower_limit(self, site_class: str, imt: Imt) -> float | None:
        """Return the least (g) that the cap may leave, direction included; None if not given.

        Between the mapped periods, the limits at 0.2 and 1 s make a two-period spectrum.
        """
        name = self.class_of(site_class, None) or ""
        if by_period := self.limit_spectra.get(name):
            is_covered = imt.period <= max(by_period)
            return interpolate_factor(by_period, imt.period) if is_covered else None

        def stated_at(mapped_imt: Imt) -> float | None:
            mapped = self.quantity_at(mapped_imt)
            return mapped.lower_limits.get(name) if mapped else None

        if imt == PGA or (self.quantity_at(imt) and not self.shaped_limits):
            return stated_at(imt)
        short, one_second = stated_at(asce7_22.SHORT), stated_at(asce7_22.ONE_SECOND)
        if short is None or one_second is None:
            return None
        return float(two_period_spectrum(np.array(imt.period), short=short, one_second=one_second))

    # What a config's `target` and `deterministic` change.

    def with_uniform_hazard(self, rate: float) -> "Code":
        """Return the code with every uniform hazard at an annual `rate`, unless that is its own."""
        if math.isclose(rate, self.target.uniform_hazard, rel_tol=1e-9):
            return self
        quantities = (replace(mapped, rate=mapped.rate and rate) for mapped in self.quantities)
        return replace(self, quantities=tuple(quantities))

    def with_mce_g_limits(self, stated: float | Mapping[str, float] | None) -> "Code":
        """Return the code with other lower limits (g) on MCE_G: one for all, or by class."""
        if stated is None or (mce_g := self.beside_spectrum) is None:
            return self
        given = stated if isinstance(stated, Mapping) else dict.fromkeys(mce_g.lower_limits, stated)
        by_class = {str(self.class_of(name, None)): limit for name, limit in given.items()}
        changed = replace(mce_g, lower_limits={**mce_g.lower_limits, **by_class})
        quantities = (changed if mapped is mce_g else mapped for mapped in self.quantities)
        return replace(self, quantities=tuple(quantities))

    # The site classes.

    @property
    def rock_vs30(self) -> float:
        return self.site_classes[self.reference_classes[0]]

    @property
    def study_classes(self) -> tuple[str, ...]:
        """The classes for which the code gives no values, but asks for a site study."""
        tables = [mapped.site_factors for mapped in self.quantities if mapped.site_factors]
        if self.from_rock and not tables:
            return ()
        with_factors = {name for table in tables for name in table.rows}
        covered = with_factors or {*self.site_classes, *self.envelopes}
        return tuple(name for name in self.design_classes if name not in covered)

    def members(self, site_class: str) -> tuple[str, ...]:
        """Return the classes whose envelope is the multi-period spectrum of `site_class`."""
        return self.envelopes.get(site_class, (site_class,))

    def class_of(self, site_class: str, vs30: float | None) -> str | None:
        """Return the code's class for a class of the input: by name, or else by Vs30.

        A name that is a number, such as `760`, is a Vs30. None if neither tells the class.
        """
        vs30 = stated_vs30(site_class, vs30)
        named = {class_key(name): name for name in self.site_classes}.get(class_key(site_class))
        if vs30:
            is_rock = is_near(vs30, self.rock_vs30) and (not named or self.admits(named, vs30))
        else:
            is_rock = self.site_classes.get(named or "") == self.rock_vs30
        if self.rock_by_vs30 and is_rock:
            return self.reference_classes[0]
        if named or vs30 is None:
            return named
        for name in (*self.reference_classes, *self.site_classes):
            if math.isclose(vs30, self.site_classes[name], rel_tol=SAME_VS30):
                return name
        names, index = self.classify(np.array(vs30))
        return names[int(index)] if index >= 0 else None

    def admits(self, site_class: str, vs30: float) -> bool:
        """Whether a Vs30 is within 15% of a class's range, or of its own Vs30."""
        names, index = self.classify(np.geomspace(vs30 / VS30_LEEWAY, vs30 * VS30_LEEWAY, 3))
        in_range = site_class in (names[at] for at in index if at >= 0)
        return in_range or is_near(vs30, self.site_classes[site_class])

    def classify(self, vs30: Floats) -> tuple[tuple[str, ...], Integers]:
        """Return the classes, stiffest first, and the index among them of each Vs30.

        A value on a boundary takes the softer class. The index is -1 for NaN, infinity, zero or
        a negative value, and if the code has no boundaries.
        """
        index = np.zeros(np.shape(vs30), np.int8)
        for floor in self.class_floors.values():
            index += vs30 <= floor
        known = np.isfinite(vs30) & (index < len(self.class_floors))
        return tuple(self.class_floors), np.where(known, index, np.int8(-1))

    # What the public reads.

    @property
    def unit_label(self) -> str:
        return "g" if self.units == "g" else "m/s²"

    @property
    def unit_scale(self) -> float:
        """The factor from g to the units that the public reads."""
        return 1.0 if self.units == "g" else STANDARD_GRAVITY

    @property
    def unit_column(self) -> dict[str, str]:
        """The column by which a CSV file says that it is in g, where the code prints m/s²."""
        return {} if self.units == "g" else {UNIT_COLUMN: "g"}

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """The design parameters by the names of their layers, in the order of the calculation."""
        steps = [step for mapped in self.quantities for step in self._steps(mapped)]
        found = {name: parameter for _, name, parameter in sorted(steps, key=lambda step: step[0])}
        if self.categories:
            symbol = self.symbols[self.categories.name]
            for name, importance in self.categories.layers.items():
                words = "design category" + (
                    f", importance class {importance}" if importance else ""
                )
                shown = f"{symbol} ({importance})" if importance else symbol
                found[name] = Parameter(shown, "", self.descriptions.get(name, words), "category")
        return found

    def _steps(self, mapped: Quantity) -> Iterator[tuple[int, str, Parameter]]:
        """Yield a quantity's parameters with their ranks. A site value alone, as PGA_M, is last."""

        def step(name: str, role: Role, words: str, working: str = "") -> tuple[str, Parameter]:
            units = "1" if role == "factor" else "g"
            words = self.descriptions.get(name, words)
            return name, Parameter(self.symbols[name], units, words, role, working)

        symbol, rock = self.symbols[mapped.name], self.rock_vs30
        if mapped.listed:
            basis = f"at {describe_rate(mapped.rate)}" if mapped.rate else "risk-targeted"
            yield 0, *step(mapped.name, "rock", f"{mapped.imt}, {basis}, on rock of {rock:g} m/s")
        if mapped.site_name is None:
            return
        working = asce7_22.WORKING.get(mapped.imt, "") if self.site_rule else ""
        if mapped.site_factors:
            yield 1, *step(mapped.factor_name, "factor", f"site factor on {symbol}")
            on_rock = symbol if mapped.listed else f"{symbol} on rock"
            working = f"{self.symbols[mapped.factor_name]} × {on_rock}"
        on_site = step(mapped.site_name, "site", f"{mapped.imt} for the site class", working)
        yield 2 if mapped.design_name else 4, *on_site
        if mapped.design_name:
            working = f"{printed_factor(mapped.design_factor)} × {self.symbols[mapped.site_name]}"
            yield 3, *step(mapped.design_name, "design", f"{mapped.imt} for design", working)

    def names_of(self, *roles: Role) -> list[str]:
        """Return the names of the parameters that have some roles."""
        return [name for name, parameter in self.parameters.items() if parameter.role in roles]

    @property
    def design_names(self) -> list[str]:
        """The values for design; in a code with no design factor, those on the site's ground."""
        return self.names_of("design") or self.names_of("site")

    @property
    def flags(self) -> tuple[DesignFlag, ...]:
        """The bits of `design_flags`, from the lowest to the highest that the code can set."""
        highest = max(DesignFlag.UNCAPPED, *(mapped.study_flag for mapped in self.quantities))
        return tuple(flag for flag in DesignFlag if flag <= highest)

    def importance_class(self, wanted: str | None) -> str:
        """Return the code's spelling of an importance class, or its default. Empty with none."""
        if not wanted:
            return self.importance.default if self.importance else ""
        names: Sequence[str] = list(self.importance.factors) if self.importance else ()
        for name in names:
            if name.casefold() == wanted.strip().casefold():
                return name
        remedy = f"Choose from: {', '.join(names)}" if names else "Its file has no `importance`"
        raise ConfigError(f"{self.title} has no importance class '{wanted}'. {remedy}.")


def printed_factor(factor: float) -> str:
    """Return a design factor as codes print it: 0.5, but 2/3."""
    fraction = Fraction(factor).limit_denominator(100)
    is_endless = float(f"{factor:.6g}") != factor and math.isclose(fraction, factor)
    return str(fraction) if is_endless else f"{factor:.6g}"
