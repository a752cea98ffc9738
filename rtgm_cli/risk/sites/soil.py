"""Risk on soil from curves on rock, as in Beesam's thesis (2014).

Every ground motion of a site's rock curve is multiplied by one site coefficient F: the one that
the code gives for that site's MCE_R on rock. So H_soil(s) = H_rock(s / F), whatever the shaking.

F is Fpga at PGA, Fa up to 0.2 s and Fv from 1 s. The thesis needs only Fv. Between 0.2 and 1 s,
ln F is linear in ln T, as ln s is between two curves; that is our own rule. Any other code's site
factors are taken alike. With a one-anchor spectrum, as in Eurocode 8, the class moves the corners
too, so F is the class's spectrum over that of the rock.
"""

import enum
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from rtgm_cli.codes.code import Code
from rtgm_cli.codes.needs import find_class
from rtgm_cli.codes.quantities import Quantity
from rtgm_cli.codes.spectra import one_anchor_spectrum
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.flags import Flag
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.errors import ConfigError
from rtgm_cli.maps.plan.entries import PlanEntry
from rtgm_cli.maps.values.evaluator import DesignBasis, Evaluator
from rtgm_cli.maps.values.layers import motion_name
from rtgm_cli.risk.buildings.between_periods import period_weights

_KEY = "assessment.design_classes"
_log = logging.getLogger(__name__)


class SoilFlag(enum.IntEnum):
    """The bits beside those of `Flag` in a run with design classes."""

    SCALED_FROM_ROCK = 256
    NO_COEFFICIENT = 512


def coefficient_weights(code: Code, imt: Imt) -> dict[Imt, float]:
    """Return the IMTs whose coefficients make up F at `imt`, each with its weight in ln F."""
    with_factors = _with_factors(code)
    if anchor := _anchor(code):
        return {anchor.imt: 1.0}
    spectral = sorted(with_factors.keys() - {PGA})
    if not (PGA in with_factors if imt == PGA else spectral):
        remedy = "site_coefficients.fpga" if code.boundaries_of else f"site factors at {imt}"
        raise ConfigError(f"{_KEY} needs {remedy} for a building in {imt}. Add that.")
    within = imt if imt == PGA else min(max(imt, spectral[0]), spectral[-1])
    return period_weights(within, with_factors)


def _anchor(code: Code) -> Quantity | None:
    """Return the quantity that a one-anchor spectrum is drawn from."""
    if code.spectrum is None or code.spectrum.shape != "one-anchor":
        return None
    (name,) = code.spectrum.anchors
    return next(held for held in code.quantities if name in (held.site_name, held.design_name))


def _shape_ratio(code: Code, site_class: str, imt: Imt) -> float:
    """Return a class's one-anchor spectrum over that of the rock's class, for the same anchor."""
    if code.spectrum is None or _anchor(code) is None or imt == PGA:
        return 1.0
    corners, plateau = code.spectrum.corners, code.spectrum.plateau
    rock = next((name for name in corners if code.site_classes.get(name) == code.rock_vs30), None)
    if rock is None:
        raise ConfigError(
            f"{_KEY} needs the spectrum's corners on rock, but no class of {code.title} has the "
            "rock's Vs30. Say which does, with typical_vs30."
        )
    on_soil, on_rock = (
        one_anchor_spectrum(np.array(imt.period), anchor=1, plateau=plateau, corners=periods)
        for periods in (corners.get(site_class, corners[rock]), corners[rock])
    )
    return float(on_soil / on_rock)


def _with_factors(code: Code) -> dict[Imt, Quantity]:
    return {mapped.imt: mapped for mapped in code.quantities if mapped.site_factors}


def _symbol(code: Code, imt: Imt) -> str:
    return code.symbols[_with_factors(code)[imt].factor_name]


@dataclass(frozen=True)
class SoilFactor:
    """The factor F from reference rock to one design class, at one IMT."""

    basis: DesignBasis
    site_class: str
    imt: Imt

    @property
    def symbols(self) -> list[str]:
        """The coefficients that F is made of, such as Fa and Fv."""
        return [_symbol(self.basis.code, imt) for imt in self.weights]

    @property
    def weights(self) -> dict[Imt, float]:
        return coefficient_weights(self.basis.code, self.imt)

    @property
    def rock(self) -> str:
        """The input's name for the class of the curves."""
        first = next(iter(self.weights))
        return self.basis.slices[self.basis.rock, first].site_class

    def at(self, evaluator: Evaluator) -> tuple[Floats, Integers]:
        """Return F, and its flags. F is NaN where the code gives none, or MCE_R is unknown."""
        design = evaluator.design(self.basis, self.site_class)
        ratio = _shape_ratio(self.basis.code, self.site_class, self.imt)
        factor = np.full(design["design_flags"].shape, ratio)
        flags = np.zeros(factor.shape, np.int16)
        for imt, weight in self.weights.items():
            mapped = _with_factors(self.basis.code)[imt]
            factor *= design[mapped.factor_name].astype(float) ** weight
            on_rock = evaluator.layers(self.basis.slices[self.basis.rock, imt])
            flags |= on_rock["flags"] & np.int16(Flag.INVALID)
            lacking = np.isnan(design[mapped.factor_name]) & ~np.isnan(on_rock["mce_r"])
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
                    f"{_KEY} needs {motion_name(basis.code)} on rock at {imt}, to look up its "
                    "site coefficient. Add that to `imts`."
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
    if basis is None or not _with_factors(basis.code):
        raise ConfigError(
            f"{_KEY} scales rock curves by a code's site coefficients, and "
            f"{f'{basis.code.title} has none' if basis else 'there is no `code`'}. Set `code` to "
            "asce7-10, asce7-16 or a file with site_factors, add `site_coefficients` to a code, or "
            "give curves for the soil."
        )
    if basis.rock not in basis.available:
        raise ConfigError(f"{_KEY} has no rock curves to scale. {basis.gaps()[0]}")
    rock = basis.slices[basis.rock, basis.available[basis.rock][0]].site_class
    needed = sorted({near for imt in imts for near in coefficient_weights(basis.code, imt)})
    if lacking := [imt for imt in needed if imt not in on_offer[rock]]:
        symbol = _symbol(basis.code, lacking[0])
        raise ConfigError(
            f"{_KEY} needs {symbol}, which the code looks up by {motion_name(basis.code)} on rock "
            f"at {lacking[0]}, but class {rock} has no such curves. Add them."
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
