"""A config and the headers of its files to a plan: what will be computed, before any of it is."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from rtgm_cli.codes.code import SAME_VS30, stated_vs30
from rtgm_cli.config.direction import direction_factor
from rtgm_cli.config.loader import Config
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.slices import Slice, note_on
from rtgm_cli.core.target import Target
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.editions.records.input_record import describe_inputs
from rtgm_cli.editions.records.notes import OWN_GROUND, merged_notes, notes_entry
from rtgm_cli.errors import ConfigError, RtgmError, collecting
from rtgm_cli.files.disk.checksums import Stamp, checksum, stamp
from rtgm_cli.files.leftovers import Leftover, report_leftovers
from rtgm_cli.files.places import read_region_polygons
from rtgm_cli.files.rasters.rasters import raster_files
from rtgm_cli.files.rasters.vs30_raster import vs30_leftovers
from rtgm_cli.files.vectors.vectors import companion_files
from rtgm_cli.grids.region import Region
from rtgm_cli.language import marked
from rtgm_cli.maps.cap.disaggregated_cap import DisaggregatedCap, load_disaggregated_cap
from rtgm_cli.maps.cap.scenario import Scenario, load_scenario
from rtgm_cli.maps.curves.blocks import CurveSet
from rtgm_cli.maps.curves.discovery import find_curve_sets
from rtgm_cli.maps.plan import rules
from rtgm_cli.maps.plan.doubts import warn_of_doubts
from rtgm_cli.maps.plan.long_period_file import read_long_period
from rtgm_cli.maps.plan.sheet_inputs import read_furnishings, sheet_files
from rtgm_cli.maps.plan.table_entries import with_entries
from rtgm_cli.maps.values.evaluator import DesignBasis
from rtgm_cli.maps.values.long_period import LongPeriod
from rtgm_cli.notes import Note, gathering_notes, keep_warning

if TYPE_CHECKING:
    from rtgm_cli.maps.cap.faults.fault_scenario import FaultScenario

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanEntry:
    """A slice, with its curves and what to solve them for."""

    slice: Slice
    hazard: CurveSet
    targets: tuple[Target, ...]  # collapse, then each objective


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """Everything that a run needs. Slices go by site class, then by period."""

    config: Config
    entries: tuple[PlanEntry, ...]
    scenario: "Scenario | None"
    disaggregated: DisaggregatedCap | None  # in place of a `scenario`
    region: Region | None
    long_period: LongPeriod | None
    furnishings: Furnishings
    inputs: dict[Path, Stamp]  # every file that the result depends on, as it was at the start
    leftovers: tuple[Leftover, ...]  # what those files state that is not used
    notes: list[Note]  # the run gathers further ones here

    @property
    def settings(self) -> Settings:
        return self.config.settings

    @property
    def slices(self) -> list[Slice]:
        return [entry.slice for entry in self.entries]

    @property
    def faults(self) -> "FaultScenario | None":
        """The scenario, if it is from faults and so can be computed at any position."""
        return cast("FaultScenario", self.scenario) if self.settings.deterministic.faults else None

    @property
    def source_ids(self) -> Sequence[str]:
        """The categories of `governing_source`."""
        return self.disaggregated.source_ids if self.disaggregated else ()

    @cached_property
    def basis(self) -> DesignBasis | None:
        return DesignBasis.of(self.settings, self.slices)

    @property
    def stated_inputs(self) -> dict[Path, Stamp]:
        """The inputs, less any curves computed from `sources`, which follow from the others."""
        return {
            path: taken for path, taken in self.inputs.items() if path not in self.config.computed
        }

    def caveats(self) -> list[Note]:
        """Return what is known so far to bear on the values of these slices."""
        return merged_notes(self.notes, [of.labels for of in self.slices])

    def provenance(self, known: dict[Path, str]) -> dict[str, Any]:
        """Return what a manifest says of the inputs. `known` holds checksums already taken."""
        record = describe_inputs(self.config, self.stated_inputs, self.leftovers, known)
        record["notes"] = notes_entry(self.caveats())
        computed = self.computed_hazard()
        return record | ({"computed_hazard": computed} if computed else {})

    def computed_hazard(self) -> list[dict[str, str]]:
        """Return what a manifest says of the curves that were computed from `sources`."""
        return [
            {"fingerprint": fingerprint, "sha256": checksum(path)}
            for path, fingerprint in self.config.computed.items()
        ]


def make_plan(
    config: Config,
    *,
    hazard: Sequence[CurveSet] | None = None,
    problems: list[RtgmError] | None = None,
) -> Plan:
    """Plan a run, on the `hazard` of an earlier plan if given.

    With a list of `problems`, errors go there in place of being raised, and the rest is planned.
    """
    notes = list(config.notes)
    with gathering_notes(notes):
        return _plan(config, hazard, problems, notes)


def _plan(
    config: Config,
    hazard: Sequence[CurveSet] | None,
    problems: list[RtgmError] | None,
    notes: list[Note],
) -> Plan:
    settings, inputs = config.settings, dict(config.stamps)
    unused: list[Leftover] = []
    _stamp_named_files(settings, inputs, unused, problems)
    if hazard is None:
        hazard = find_curve_sets(settings.hazard, imts=settings.imts, problems=problems)
    with collecting(problems):
        config = with_table_entries(config, hazard)
    settings = config.settings
    entries: list[PlanEntry] = []
    if hazard or not problems:
        for curves, site_class, vs30 in _select(hazard, settings, problems):
            with collecting(problems):
                entries.append(_plan_slice(settings, curves, site_class, vs30))
    slices = [entry.slice for entry in entries]
    _warn_of_gaps(slices, settings)
    if not settings.site_classes:
        _warn_of_assumed_rock(entries)
    _warn_of_named_ground(entries)
    warn_of_doubts(settings, slices)

    scenario = disaggregated = region = long_period = None
    with collecting(problems):
        if not settings.deterministic.scenario and settings.deterministic.has_motions:
            scenario = _load_scenario(config, slices)
        elif settings.deterministic.scenario and entries:
            by_slice = {entry.slice: entry.hazard for entry in entries}
            disaggregated = load_disaggregated_cap(settings.deterministic, by_slice)
    with collecting(problems):
        region = _region(settings, unused)
    with collecting(problems):
        long_period = read_long_period(settings, inputs, unused)
    furnishings = read_furnishings(settings, unused, problems)
    files = [file for entry in entries for file in entry.hazard.files]
    for path in (*files, *(scenario.files if scenario else ())):
        inputs.setdefault(path, stamp(path))
    unused += scenario.leftovers if scenario else ()
    unused += (leftover for entry in entries for leftover in entry.hazard.leftovers)
    leftovers = tuple(dict.fromkeys(unused))
    report_leftovers(leftovers, settings.accept_unused or ())
    _take_notes_of_curves(entries, notes)
    return Plan(
        config=config,
        entries=tuple(entries),
        scenario=scenario,
        disaggregated=disaggregated,
        region=region,
        long_period=long_period,
        furnishings=furnishings,
        inputs=inputs,
        leftovers=config.leftovers + leftovers,
        notes=notes,
    )


def _take_notes_of_curves(entries: Sequence[PlanEntry], notes: list[Note]) -> None:
    """Add the notes that came with the curves, each for its slices, and log those that are news."""
    found = (
        note_on(entry.slice, note)
        for entry in entries
        for note in entry.hazard.notes
        if note.concerns(*entry.slice.labels) and note not in notes
    )
    for note in merged_notes(found, [entry.slice.labels for entry in entries]):
        if note.is_logged:
            notes.append(note)
        else:
            keep_warning(note)


def _load_scenario(config: Config, slices: Sequence[Slice]) -> Scenario:
    from rtgm_cli.ground_motion.conversions import as_average
    from rtgm_cli.ground_motion.known_models import find_model

    link = {"openquake": config.openquake, "cache": config.openquake_cache}
    direction = partial(direction_factor, config.settings)
    return load_scenario(
        config.settings.deterministic,
        slices,
        find=lambda text: as_average(find_model(text, folder=config.folder, **link), direction),
        class_grounds=config.grounds,
    )


def with_table_entries(config: Config, hazard: Sequence[CurveSet]) -> Config:
    """Carry out the overrides that wait to learn the hazard's classes and IMTs."""
    if not config.waiting:
        return config
    config = config.with_class_entries(curves.site_class for curves in hazard if curves.site_class)
    chosen = _select(hazard, config.settings.model_copy(update={"imts": None}), [])
    return with_entries(config, [(curves.imt, name, vs30) for curves, name, vs30 in chosen])


def _region(settings: Settings, unused: list[Leftover]) -> Region | None:
    if isinstance(region := settings.region, tuple):
        return Region.from_box(region)
    if region is None:
        return None
    polygons, leftovers = read_region_polygons(region.path)
    unused += leftovers
    return Region.from_polygons(polygons)


def _stamp_named_files(
    settings: Settings,
    inputs: dict[Path, Stamp],
    unused: list[Leftover],
    problems: list[RtgmError] | None,
) -> None:
    """Stamp the files that are read whole while planning, so that a change from now on shows."""
    region = None if isinstance(settings.region, tuple) else settings.region
    named = [file.path for file in (settings.deterministic.faults, region) if file]
    for given in (*named, *sheet_files(settings.output)):
        inputs |= {path: stamp(path) for path in companion_files(given) if path.exists()}
    if settings.vs30:
        with collecting(problems):
            inputs |= {path: stamp(path) for path in raster_files(settings.vs30.path)}
            unused += vs30_leftovers(settings.vs30.path, settings.vs30_units)


def _select(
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
