"""Warnings about settings that are allowed, but probably give other numbers than were meant."""

import logging
from bisect import bisect_left
from collections.abc import Mapping, Sequence

from rtgm_cli.codes.code import SAME_VS30, VS30_LEEWAY, Code
from rtgm_cli.config.direction import direction_factor
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.core.rates import describe_rate
from rtgm_cli.core.slices import Slice, note_on
from rtgm_cli.language import marked
from rtgm_cli.maps.curves.blocks import CurveSet
from rtgm_cli.maps.plan import rules
from rtgm_cli.maps.values.evaluator import DesignBasis
from rtgm_cli.notes import Note, keep_warning

_log = logging.getLogger(__name__)
_UNREAL_PGA, _UNREAL_SA = 4.0, 10.0  # g
# Also in g. A whole map is seldom so quiet, unless a wrong unit has divided it by 100 or more.
_TOO_QUIET, _TOO_QUIET_IF_CONVERTED = 0.003, 0.05
_CORNER = 0.5  # s; beyond it, a quiet site's spectrum can fall as 1 / T²


def warn_of_units(of: Slice, hazard: CurveSet, highest: float) -> None:
    """Warn if the `highest` uniform-hazard ground motion (g) of a slice suggests other units."""
    converted = hazard.units not in (None, "g")
    least = _TOO_QUIET_IF_CONVERTED if converted else _TOO_QUIET
    if highest > (_UNREAL_PGA if hazard.imt == PGA else _UNREAL_SA):
        words = marked("The hazard is higher than at any real site, so its units may be wrong.")
        keep_warning(
            note_on(of, Note("units", words)),
            "%s: the uniform-hazard ground motion reaches %.3g g, which no real site has. "
            "The input is probably not in g: set hazard.units.",
            *(of, highest),
        )
    elif 0 < highest < least * (_CORNER / max(hazard.imt.period, _CORNER)) ** 2:
        words = marked("The hazard is very low everywhere, so its units may be wrong.")
        keep_warning(
            note_on(of, Note("units", words)),
            "%s: the uniform-hazard ground motion is at most %.2g g, which is very low. Check %s.",
            *(of, highest),
            f"that the input's units are {hazard.units}, as hazard.units says"
            if converted
            else "the units that the input states",
        )


def warn_of_doubts(settings: Settings, slices: Sequence[Slice]) -> None:
    """Warn where the config and the curves depart from the code in ways that are easy to miss."""
    if basis := DesignBasis.of(settings, slices):
        _warn_of_short_table(settings, basis.code, sorted({of.imt for of in slices}))
        _warn_of_far_vs30(basis)
        _warn_of_pga_limit(settings, basis)
        _warn_of_other_basis(settings, basis.code)


def _warn_of_short_table(settings: Settings, code: Code, imts: Sequence[Imt]) -> None:
    """Name the periods whose factor comes neither from the config's table nor from the code."""
    if not isinstance(table := settings.directivity, Mapping):
        return
    anchors = sorted(code.direction_factors)
    for imt in imts:
        after = bisect_left(anchors, imt.period)
        needed = [imt.period] if imt.period in anchors else anchors[max(after - 1, 0) : after + 1]
        lacking = [str(Imt(period)) for period in needed if Imt(period) not in table]
        ours, preset = direction_factor(settings, imt), code.directivity(imt)
        if imt not in table and lacking and abs(ours - preset) > 1e-3:
            words = marked("The direction factor is not that of {code}.")
            keep_warning(
                Note("other_direction_factor", words, {"code": code.title}, imts=(str(imt),)),
                "`directivity` replaces the whole table of %s, and lacks %s. So the factor at %s "
                "is %.4g, where the code has %.4g. Add the periods that it lacks.",
                *(code.title, " and ".join(lacking), imt, ours, preset),
            )


def _warn_of_far_vs30(basis: DesignBasis) -> None:
    """Name the curves that give a class's design parameters, but are for other ground."""
    code = basis.code
    for name, of in {name: of for (name, _), of in basis.slices.items()}.items():
        vs30, typical = of.vs30, code.site_classes[name]
        is_used = name == basis.rock or not code.from_rock
        ratio = max(vs30 / typical, typical / vs30) if is_used and vs30 else 1
        if code.rock_by_vs30 and ratio > 1 + SAME_VS30:
            words = marked("The hazard is for a Vs30 of {used} m/s, and not {stated} m/s.")
            taken = f"the rock of {code.title}, which is {typical:g} m/s"
        elif ratio > VS30_LEEWAY:
            words = marked(
                "The hazard is for a Vs30 of {used} m/s, and not {stated} m/s, so the design "
                "parameters may be far off."
            )
            taken = (
                f"{'reference rock, class' if name == basis.rock else 'class'} {name} of "
                f"{code.title}, which stands for {typical:g} m/s, so its design parameters may be "
                "far off. Use curves for that Vs30"
            )
        else:
            continue
        speeds = {"used": vs30 or 0, "stated": typical}
        note = Note("other_ground", words, speeds, site_classes=(of.site_class,))
        keep_warning(note, f"Curves for a Vs30 of {vs30:g} m/s are taken as {taken}.")


def _warn_of_pga_limit(settings: Settings, basis: DesignBasis) -> None:
    """PGA_M has a limit of its own where the spectrum's PGA is risk-targeted."""
    code, mce_g = basis.code, basis.code.beside_spectrum
    if mce_g is None or settings.deterministic.pga_m_lower_limit is not None:
        return
    for (name, imt), of in basis.slices.items():
        if imt != PGA:
            continue
        limit = rules.lower_limit(settings, of.site_class, of.vs30, PGA)
        if limit not in (None, code.lower_limit(name, PGA)):
            _log.warning(
                "deterministic.lower_limit limits MCE_R, but not PGA_M, which keeps the limit of "
                "%s: %g g on class %s. To change that too, set deterministic.pga_m_lower_limit.",
                *(code.title, mce_g.lower_limits[name], name),
            )
            return


def _warn_of_other_basis(settings: Settings, code: Code) -> None:
    """A config's `uniform_hazard` may be meant only for comparison, but it moves a file's basis."""
    if (stated := settings.stated_code) is None or stated.name:
        return
    for ours, theirs in zip(code.quantities, stated.quantities, strict=True):
        if ours.rate and theirs.rate and ours.rate != theirs.rate:
            words = marked("{symbol} is not for the return period that {code} states.")
            keep_warning(
                Note("other_basis", words, {"symbol": code.symbols[ours.name], "code": code.title}),
                f"target.uniform_hazard puts {code.symbols[ours.name]} at "
                f"{describe_rate(ours.rate)}, where {code.title} has {describe_rate(theirs.rate)}.",
            )
