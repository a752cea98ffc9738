"""A config and the headers of its files to a plan: what will be computed, before any of it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from rtgm_cli.config.direction import direction_factor
from rtgm_cli.config.loader import Config
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.slices import Slice, note_on
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.editions.records.input_record import describe_inputs
from rtgm_cli.editions.records.notes import merged_notes, notes_entry
from rtgm_cli.errors import RtgmError, collecting
from rtgm_cli.files.disk.checksums import Stamp, checksum, stamp
from rtgm_cli.files.leftovers import Leftover, report_leftovers
from rtgm_cli.files.places import read_region_polygons
from rtgm_cli.files.rasters.rasters import raster_files
from rtgm_cli.files.rasters.vs30_raster import vs30_leftovers
from rtgm_cli.files.vectors.vectors import companion_files
from rtgm_cli.grids.region import Region
from rtgm_cli.maps.cap.disaggregated_cap import DisaggregatedCap, load_disaggregated_cap
from rtgm_cli.maps.cap.scenario import Scenario, load_scenario
from rtgm_cli.maps.curves.blocks import CurveSet
from rtgm_cli.maps.curves.discovery import find_curve_sets
from rtgm_cli.maps.plan.doubts import warn_of_doubts
from rtgm_cli.maps.plan.entries import PlanEntry, plan_entries, select_curves
from rtgm_cli.maps.plan.long_period_file import read_long_period
from rtgm_cli.maps.plan.sheet_inputs import read_furnishings, sheet_files
from rtgm_cli.maps.plan.table_entries import with_entries
from rtgm_cli.maps.values.evaluator import DesignBasis
from rtgm_cli.maps.values.long_period import LongPeriod
from rtgm_cli.notes import Note, gathering_notes, keep_warning

if TYPE_CHECKING:
    from rtgm_cli.maps.cap.faults.fault_scenario import FaultScenario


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
    entries = plan_entries(hazard, settings, problems)
    slices = [entry.slice for entry in entries]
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
    chosen = select_curves(hazard, config.settings.model_copy(update={"imts": None}), [])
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
