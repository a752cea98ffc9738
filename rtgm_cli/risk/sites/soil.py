"""Risk on soil from curves on rock, as in Beesam's thesis (2014).

Every ground motion of a site's rock curve is multiplied by one site coefficient F: the one that
the code gives for that site's MCE_R on rock. So H_soil(s) = H_rock(s / F), whatever the shaking.

F is Fpga at PGA, Fa up to 0.2 s and Fv from 1 s. The thesis needs only Fv. Between 0.2 and 1 s,
ln F is linear in ln T, as ln s is between two curves; that is our own rule.
"""

import enum
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from rtgm_cli.codes.needs import ONE_SECOND, SHORT, find_class
from rtgm_cli.codes.parameters import PARAMETERS, DesignFlag
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.flags import Flag
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.errors import ConfigError
from rtgm_cli.maps.plan.plan import PlanEntry
from rtgm_cli.maps.values.evaluator import DesignBasis, Evaluator
from rtgm_cli.risk.buildings.between_periods import period_weights

_KEY = "assessment.design_classes"
# By the IMT whose MCE_R on rock sets it: a coefficient, and the flag for the code's giving none.
_COEFFICIENTS = {
    PGA: ("fpga", DesignFlag.SITE_SPECIFIC_FPGA),
    SHORT: ("fa", DesignFlag.SITE_SPECIFIC_FA),
    ONE_SECOND: ("fv", DesignFlag.SITE_SPECIFIC_FV),
}
_log = logging.getLogger(__name__)


class SoilFlag(enum.IntEnum):
    """The bits that follow those of `Flag` in a run with design classes."""

    SCALED_FROM_ROCK = 256
    NO_COEFFICIENT = 512


def coefficient_weights(imt: Imt) -> dict[Imt, float]:
    """Return the IMTs whose coefficients make up F at `imt`, each with its weight in ln F."""
    return period_weights(imt if imt == PGA else min(max(imt, SHORT), ONE_SECOND), _COEFFICIENTS)


@dataclass(frozen=True)
class SoilFactor:
    """The factor F from reference rock to one design class, at one IMT."""

    basis: DesignBasis
    site_class: str
    imt: Imt

    @property
    def symbols(self) -> list[str]:
        """The coefficients that F is made of, such as Fa and Fv."""
        return [PARAMETERS[_COEFFICIENTS[imt][0]].symbol for imt in coefficient_weights(self.imt)]

    @property
    def rock(self) -> str:
        """The input's name for the class of the curves."""
        first = next(iter(coefficient_weights(self.imt)))
        return self.basis.slices[self.basis.rock, first].site_class

    def at(self, evaluator: Evaluator) -> tuple[Floats, Integers]:
        """Return F, and its flags. F is NaN where the code gives none, or MCE_R is unknown."""
        design = evaluator.design(self.basis, self.site_class)
        factor = np.ones(design["design_flags"].shape)
        flags = np.zeros(factor.shape, np.int16)
        for imt, weight in coefficient_weights(self.imt).items():
            name, site_specific = _COEFFICIENTS[imt]
            factor *= design[name].astype(float) ** weight
            on_rock = evaluator.layers(self.basis.slices[self.basis.rock, imt])["flags"]
            flags |= on_rock & np.int16(Flag.INVALID)
            lacking = design["design_flags"] & site_specific != 0
            flags |= lacking * np.int16(SoilFlag.NO_COEFFICIENT)
        return factor, flags | ~np.isnan(factor) * np.int16(SoilFlag.SCALED_FROM_ROCK)


@dataclass(frozen=True)
class SoilPlan:
    """The design classes of a run, and the slices on rock that their coefficients need."""

    rock: str = ""  # as the input names it
    classes: tuple[str, ...] = ()  # as the code spells them
    entries: tuple[PlanEntry, ...] = ()

    def check_designed(self, basis: DesignBasis | None) -> DesignBasis:
        """Return the run's basis, if it has an MCE_R for each coefficient to be looked up by."""
        assert basis is not None
        for imt in (entry.slice.imt for entry in self.entries):
            found = basis.slices.get((basis.rock, imt))
            if found is None or found.site_class != self.rock:
                raise ConfigError(
                    f"{_KEY} needs MCE_R on rock at {imt}, to look up its site coefficient. "
                    "Add that to `imts`."
                )
        return basis


def plan_soil(
    settings: Settings, on_offer: Mapping[str, Mapping[Imt, PlanEntry]], imts: Iterable[Imt]
) -> SoilPlan:
    """Plan the design classes for buildings whose curves are at `imts`."""
    wanted = settings.assessment.design_classes if settings.assessment else None
    if not wanted:
        return SoilPlan()
    slices = [entry.slice for entries in on_offer.values() for entry in entries.values()]
    basis = DesignBasis.of(settings, slices)
    if basis is None or basis.code.coefficients is None:
        raise ConfigError(
            f"{_KEY} scales rock curves by a code's site coefficients, and "
            f"{f'{basis.code.title} has none' if basis else 'there is no `code`'}. Set `code` to "
            "asce7-10 or asce7-16, add `site_coefficients` to a code, or give curves for the soil."
        )
    if basis.rock not in basis.available:
        raise ConfigError(f"{_KEY} has no rock curves to scale. {basis.gaps()[0]}")
    rock = basis.slices[basis.rock, basis.available[basis.rock][0]].site_class
    needed = sorted({near for imt in imts for near in coefficient_weights(imt)})
    if PGA in needed and basis.code.coefficients.fpga is None:
        raise ConfigError(f"{_KEY} needs site_coefficients.fpga for a building in PGA. Add it.")
    if lacking := [imt for imt in needed if imt not in on_offer[rock]]:
        symbol = PARAMETERS[_COEFFICIENTS[lacking[0]][0]].symbol
        raise ConfigError(
            f"{_KEY} needs {symbol}, which the code looks up by MCE_R on rock at {lacking[0]}, "
            f"but class {rock} has no such curves. Add them."
        )
    classes = dict.fromkeys(find_class(basis.code, name) for name in wanted)
    # Curves count for a class by their name, or by their Vs30, as those named 260 do for D.
    with_curves = {name.casefold(): name for name in on_offer}
    with_curves |= {name.casefold(): of.site_class for (name, _), of in basis.slices.items()}
    if unscaled := {
        name: with_curves[name.casefold()] for name in classes if name.casefold() in with_curves
    }:
        named = (key if key == name else f"{key} (as {name})" for key, name in unscaled.items())
        _log.warning(
            f"{_KEY} has {', '.join(named)}, for which the hazard has curves. Those are used, and "
            "not scaled rock."
        )
    if not (scaled := tuple(name for name in classes if name not in unscaled)):
        return SoilPlan()
    return SoilPlan(rock, scaled, tuple(on_offer[rock][imt] for imt in needed))
