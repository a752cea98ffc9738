"""Which sets of curves a run maps, and the site class, rule and targets of each."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

from rtgm_cli.codes.code import SAME_VS30, stated_vs30
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.slices import Slice
from rtgm_cli.core.target import Target
from rtgm_cli.editions.records.notes import OWN_GROUND
from rtgm_cli.errors import ConfigError, RtgmError, collecting
from rtgm_cli.language import marked
from rtgm_cli.maps.curves.blocks import CurveSet
from rtgm_cli.maps.curves.discovery import find_curve_sets
from rtgm_cli.maps.plan import rules
from rtgm_cli.notes import Note, keep_warning

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanEntry:
    """A slice, with its curves and what to solve them for."""

    slice: Slice
    hazard: CurveSet
    targets: tuple[Target, ...]  # collapse, then each objective


def plan_entries(
    hazard: Sequence[CurveSet], settings: Settings, problems: list[RtgmError] | None
) -> list[PlanEntry]:
    """Return an entry for each slice that the config asks for, and warn of what they lack."""
    entries: list[PlanEntry] = []
    if hazard or not problems:
        for curves, site_class, vs30 in select_curves(hazard, settings, problems):
            with collecting(problems):
                entries.append(_plan_slice(settings, curves, site_class, vs30))
    slices = [entry.slice for entry in entries]
    _warn_of_gaps(slices, settings)
    if not settings.site_classes:
        _warn_of_assumed_rock(entries)
    _warn_of_named_ground(entries)
    return entries


def select_curves(
    hazard: Sequence[CurveSet], settings: Settings, problems: list[RtgmError] | None
) -> list[tuple[CurveSet, str, float | None]]:
    """Return the slices to map, each with its class's name and Vs30."""
    chosen = [(curves, curves.site_class, curves.vs30) for curves in hazard]
    if settings.site_classes:
        chosen = []
        for name, vs30 in settings.site_classes.items():
            with collecting(problems):
                curve_sets = _of_class(hazard, name, vs30, alone=len(settings.site_classes) == 1)
                chosen += [(curves, name, vs30 or curves.vs30) for curves in curve_sets]
    code = settings.stated_code
    if code and code.rock_by_vs30 and not (settings.site_classes or any(map(_has_ground, hazard))):
        chosen = [(curves, code.reference_classes[0], code.rock_vs30) for curves, _, _ in chosen]
    absent = sorted(set(settings.imts or ()) - {curves.imt for curves, _, _ in chosen})
    if absent and (chosen or not hazard):  # else the classes are to blame, and have been reported
        with collecting(problems):
            found = sorted({curves.imt for curves in find_curve_sets(settings.hazard, problems=[])})
            raise ConfigError(
                f"`imts` asks for {', '.join(map(str, absent))}, but the hazard holds "
                f"{', '.join(map(str, found))}. Correct `imts` or hazard.path."
            )
    return chosen


def _has_ground(curves: CurveSet) -> bool:
    """Whether curves say anything of their ground. Those from a site model say so in a note."""
    is_own = curves.own_ground or any(note.kind == "site_ground" for note in curves.notes)
    return bool(curves.site_class or curves.vs30 or is_own)


def _of_class(
    hazard: Sequence[CurveSet], name: str, vs30: float | None, *, alone: bool
) -> list[CurveSet]:
    """Find a class by name, else by Vs30. If `alone`, it also takes curves with no class."""

    def same_vs30(curves: CurveSet) -> bool:
        return bool(vs30 and curves.vs30 and math.isclose(curves.vs30, vs30, rel_tol=SAME_VS30))

    curve_sets = (
        [curves for curves in hazard if curves.site_class.casefold() == name.casefold()]
        or [curves for curves in hazard if same_vs30(curves)]
        or [curves for curves in hazard if alone and not curves.site_class]
    )
    if len({curves.site_class for curves in curve_sets}) != 1:
        found = ", ".join(dict.fromkeys(filter(None, (curves.site_class for curves in hazard))))
        raise ConfigError(
            f"`site_classes` asks for '{name}', but the hazard names {found or 'no class'}. "
            "Correct the name, set hazard.site_class, or put {site_class} in hazard.path."
        )
    if vs30 and curve_sets[0].vs30 and not same_vs30(curve_sets[0]):
        words = marked("The hazard is for a Vs30 of {used} m/s, and not {stated} m/s.")
        speeds = {"used": curve_sets[0].vs30, "stated": vs30}
        keep_warning(
            Note("other_ground", words, speeds, site_classes=(name,)),
            "`site_classes` gives class %s a Vs30 of %g m/s, but its curves are for %g m/s.",
            *(name, vs30, curve_sets[0].vs30),
        )
    return curve_sets


def _plan_slice(
    settings: Settings, curves: CurveSet, site_class: str, vs30: float | None
) -> PlanEntry:
    code = settings.stated_code
    code_class = code.class_of(site_class, vs30) if code else None
    if code and code_class and vs30 is None:
        vs30 = stated_vs30(site_class, None) or code.site_classes[code_class]
    if code and code_class and vs30 and not code.admits(code_class, vs30):
        raise ConfigError(
            f"Site class {site_class} has a Vs30 of {vs30:g} m/s, which is far from class "
            f"{code_class} of {code.title}. Correct the class's name or its Vs30."
        )
    has_factors = settings.directivity or (code and code.directivity(curves.imt) != 1)
    if curves.maximum_direction and settings.deterministic.faults and not has_factors:
        raise ConfigError(
            "The curves are maximum-direction, but ground-motion models are not. "
            "Set `directivity` to the factors that the curves carry."
        )
    if curves.maximum_direction and settings.deterministic.maximum_direction is False:
        raise ConfigError(
            "The curves are maximum-direction, but `deterministic.values` are not. Put the factor "
            "in `deterministic.scale`, and remove `deterministic.maximum_direction`."
        )
    rule = rules.design_rule(
        settings, site_class, vs30, curves.imt, maximum_direction=curves.maximum_direction
    )
    return PlanEntry(
        slice=Slice(
            site_class=site_class, vs30=vs30, code_class=code_class, imt=curves.imt, rule=rule
        ),
        hazard=curves,
        targets=rules.targets(settings, curves.imt),
    )


def _warn_of_assumed_rock(entries: Sequence[PlanEntry]) -> None:
    renamed = (
        entry.slice for entry in entries if entry.slice.site_class != entry.hazard.site_class
    )
    for vs30 in {of.vs30 for of in renamed if of.vs30}:
        words = marked("The hazard does not state its ground, and is taken for rock of {vs30} m/s.")
        keep_warning(
            Note("assumed_rock", words, {"vs30": vs30}),
            f"The hazard names no site class and no Vs30, so it is taken for the code's rock of "
            f"{vs30:g} m/s. Set hazard.vs30 to confirm or correct that.",
        )


def _warn_of_named_ground(entries: Sequence[PlanEntry]) -> None:
    """Curves on soil that are taken for rock would get a code's site factors on top."""
    named = (entry.hazard for entry in entries if entry.slice.site_class or entry.slice.vs30)
    if any(curves.own_ground or OWN_GROUND in curves.notes for curves in named):
        words = marked(
            "The curves are for each site's own ground, but are taken for one site class. Where "
            "the ground is of another class, the values are wrong."
        )
        remedy = "Compute the curves on that class's ground, or name no class and no Vs30."
        keep_warning(Note("other_ground", words), f"{words} {remedy}")


def _warn_of_gaps(slices: Sequence[Slice], settings: Settings) -> None:
    imts = {of.imt for of in slices}
    for name in dict.fromkeys(of.site_class for of in slices):
        if lacking := sorted(imts - {of.imt for of in slices if of.site_class == name}):
            listed = ", ".join(map(str, lacking))
            words = marked(
                "The hazard data have no curves of class {name} for {motions}, so those "
                "values are blank."
            )
            values = {"name": name, "motions": listed}
            keep_warning(  # an answer has no row for those, and gives the reason for any blank
                Note("no_curves", words, values, site_classes=(name,), only_maps=True),
                f"Site class '{name}' has no curves for {listed}: those maps are empty.",
            )
    cap, code = settings.deterministic, settings.stated_code
    has_limit = cap.lower_limit is not None or rules.file_with_limits(settings) is not None
    if cap.has_motions and not has_limit:
        words = marked(
            "The deterministic cap has no lower limit, so far from the faults the design "
            "value falls towards 0, however high the hazard."
        )
        keep_warning(
            Note("no_lower_limit", words),
            "The cap has no lower limit, so far from the faults %s falls towards 0, however "
            "high the hazard. Set deterministic.lower_limit (to 0, if that is meant) or %s.",
            *(("`mce_r`", "the code's lower_limit") if code else ("MCE_R", "`code`")),
        )
    if has_limit and not cap.has_motions:
        _log.warning(
            "There is no deterministic input, so nothing is capped. Sites where a cap could govern "
            "get flag 32, uncapped. Set deterministic.faults or deterministic.values."
        )
