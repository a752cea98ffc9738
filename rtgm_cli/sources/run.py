"""`rtgm hazard`: sources to mean curves, a tile of sites at a time, and their check."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Array, Booleans, Floats, Integers
from rtgm_cli.earthquakes.cutting import source_numbers
from rtgm_cli.earthquakes.reach import is_in_reach
from rtgm_cli.earthquakes.sources import SeismicSource
from rtgm_cli.editions.folder.depfile import encode_depfile
from rtgm_cli.editions.folder.publication import (
    Published,
    check_unchanged,
    publishing,
    refuse_overwrite,
)
from rtgm_cli.editions.folder.swap import write_durably
from rtgm_cli.editions.formats.scenario_file import ScenarioWriter
from rtgm_cli.editions.formats.scenarios import Scenarios, Switches
from rtgm_cli.editions.records.manifest import MANIFEST, new_record
from rtgm_cli.editions.records.notes import notes_entry
from rtgm_cli.errors import DataError, RtgmError
from rtgm_cli.files.disk.checksums import stamp
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, gathering_notes, keep_warning
from rtgm_cli.parallel import RunOptions, keep_freed_memory, single_blas_thread, stage
from rtgm_cli.sources.check.comparison import CurveSample, SumDifference
from rtgm_cli.sources.check.hanging_walls import fault_refinements
from rtgm_cli.sources.check.verdict import judge
from rtgm_cli.sources.curve_file import CurveWriter, create_hazard_file
from rtgm_cli.sources.engine.plan import EnginePlan
from rtgm_cli.sources.plan.plan import HazardPlan, naming_the_engine
from rtgm_cli.sources.plan.site_list import report_unshaken
from rtgm_cli.sources.psha.binning import bin_sources
from rtgm_cli.sources.psha.kernel import HazardKernel
from rtgm_cli.sources.psha.window import window_scenarios
from rtgm_cli.sources.tiles import (
    SiteTile,
    TaskMaker,
    TileStore,
    TileTask,
    keeping_tiles,
    run_tiles,
)
from rtgm_cli.version import program

CURVES = "hazard.nc"


def run_hazard(
    plan: HazardPlan,
    options: RunOptions,
    *,
    depfile: Path | None = None,
    earlier: Path | None = None,
) -> Published:
    """Compute and publish the curves. If an `earlier` file has them, only disaggregate again."""
    if depfile:
        refuse_overwrite(depfile, plan.inputs)
        rule = encode_depfile(plan.folder / MANIFEST, plan.inputs)
    keep_freed_memory()
    inputs = plan.inputs | ({earlier: stamp(earlier)} if earlier else {})
    with (
        publishing(plan.folder, "hazard", plan.inputs) as publication,
        keeping_tiles(publication.state, plan.fingerprint) as tiles,
        single_blas_thread(),
    ):
        check_unchanged(inputs)  # or else the fingerprint would not be of what was read
        about = {
            "title": "Mean seismic hazard",
            "source": program(),
            "fingerprint": plan.fingerprint,
        }
        with gathering_notes(plan.notes):
            if isinstance(plan, EnginePlan):
                from rtgm_cli.sources.engine.run import write_engine_curves

                findings = write_engine_curves(plan, options, publication.staged / CURVES, about)
            else:
                with (
                    create_hazard_file(publication.staged / CURVES, plan, about) as writer,
                    naming_the_engine(plan.config),
                ):
                    findings = _fill(plan, options, writer, tiles, earlier)
        check_unchanged(inputs)
        record = new_record("hazard", **plan.provenance(), **findings)
        if depfile:  # first, so that Make never sees a new manifest with an old list of inputs
            write_durably(depfile, rule)
        with stage("Publishing"):
            return Published(plan.folder, publication.publish(record), record)


def cap_targets(plan: HazardPlan) -> dict[str, Any]:
    """Return what the manifest says of the targets that the cap's scenarios were found for."""
    return {str(imt): asdict(target) for imt, target in plan.targets.items()}


def _fill(
    plan: HazardPlan, options: RunOptions, writer: CurveWriter, tiles: Path, earlier: Path | None
) -> dict[str, Any]:
    """Write the curves and the cap's scenarios, check them, and return entries for the manifest."""
    sites = unit_vectors(plan.sites.lon, plan.sites.lat)
    with stage("Trying the tables of hanging walls"):
        work = _Work(plan, options, writer, sites, fault_refinements(plan, sites), tiles)
    shaken = writer.copy_curves(earlier, plan) if earlier else work.compute()
    sample = CurveSample.of(plan, sites)
    stored = {curve: writer.read(*curve) for curve in sample.curves}
    found = _checked(lambda: [sample.worst_curve(stored)])
    report_unshaken(plan.sites, shaken)
    if scenarios := writer.scenarios:
        work.disaggregate(scenarios)
        found += _checked(partial(sample.scenario_differences, scenarios.read))
    entry = judge(sample, found)
    writer.write_notes(plan.notes)
    finest = max([plan.integration.refinement, *work.refined.values()])
    return {
        "sources": len(plan.model.sources),
        "sites_without_hazard": int((~shaken).sum()),
        "sum_check": entry | {"refinement": finest},
        "notes": notes_entry(plan.notes),
    } | ({"cap_targets": cap_targets(plan)} if scenarios else {})


def _checked(compare: Callable[[], Iterable[SumDifference]]) -> list[SumDifference]:
    """A linked model may have only its cache, which need not hold what the check asks."""
    try:
        with stage("Checking against the plain sum"):
            return list(compare())
    except RtgmError as error:
        words = marked("The hazard curves could not be checked against a plain sum over ruptures.")
        text = f"The check of the hazard against the plain sum over ruptures could not run: {error}"
        keep_warning(Note("hazard_unchecked", words), text)
        return []


@dataclass(frozen=True, eq=False)
class _Work:
    """The two passes over the tiles."""

    plan: HazardPlan
    options: RunOptions
    writer: CurveWriter
    sites: Floats
    refined: Mapping[SeismicSource, int]
    tiles: Path

    @cached_property
    def _by_ground(self) -> dict[tuple[Ground, ...], Integers]:
        """Sites that no source reaches have no hazard on any ground, so they join the first."""
        sources, integration = self.plan.model.sources, self.plan.integration
        (first, joined), *others = self.plan.sites_by_ground(range(len(self.sites))).items()
        reached = {}
        for grounds, sites in others:
            if any(is_in_reach(source, integration, self.sites[sites]) for source in sources):
                reached[grounds] = sites
            else:
                joined = np.union1d(joined, sites)
        return {first: joined} | reached

    def compute(self) -> Booleans:
        """Write every curve, and return which sites have any hazard."""
        shaken = np.zeros(len(self.sites), bool)

        def task_for(tile: SiteTile) -> TileTask:
            return partial(_stored_rates, self.sites[tile.sites])

        def store(tile: SiteTile, result: Sequence[Array]) -> None:
            (rates,) = result
            shaken[tile.sites] |= rates.any(axis=1)
            for imt, site_class, curve in tile.columns.curves_of(tile.grounds):
                self.writer.write(imt, site_class, tile.sites, rates[:, curve])

        self._run("Computing hazard", task_for, store, by_source=False)
        return shaken

    def disaggregate(self, scenarios: ScenarioWriter) -> None:
        """Write the scenario that governs the cap, at the levels around each design value."""
        numbers, targets = source_numbers(self.plan.cap_sources), self.plan.targets

        def task_for(tile: SiteTile) -> TileTask:
            classes = list(map(tile.grounds.index, tile.columns.grounds))
            rates = {imt: self.writer.read(imt, classes, tile.sites) for imt in tile.columns.levels}
            return partial(window_scenarios, numbers, targets, self.sites[tile.sites], rates)

        def store(tile: SiteTile, result: Sequence[Array]) -> None:
            found = Scenarios(result[0], result[1], Switches._make(result[2:]))
            for imt, site_class, curve in tile.columns.curves_of(tile.grounds):
                scenarios.write(imt, site_class, tile.sites, found.of_curve(curve))

        self._run("Disaggregating", task_for, store, by_source=True)
        if not scenarios.finish():
            raise DataError(
                "no fault is within the maximum distance of any site, so there is no scenario. "
                "Set deterministic.distributed_sources to true, or leave the cap out."
            )

    def _run(self, title: str, task_for: TaskMaker, store: TileStore, *, by_source: bool) -> None:
        plan = self.plan
        sources = plan.cap_sources if by_source else plan.model.sources
        with stage("Cutting sources into ruptures"):
            binned = bin_sources(
                sources,
                plan.model.models,
                plan.integration,
                self.sites,
                self.refined,
                by_source=by_source,
            )
        refined = [(source.id, times) for source, times in self.refined.items()]
        basis = np.__version__, refined, by_source and cap_targets(plan)  # beyond the fingerprint
        prefix = self.tiles / hashlib.sha256(repr(basis).encode()).hexdigest()[:16]
        run_tiles(
            title, task_for, store, binned, plan.levels, self._by_ground, self.options, prefix
        )


def _stored_rates(sites: Floats, kernel: HazardKernel) -> Sequence[Array]:
    """Rounding must not make a curve rise where it is flat."""
    rates = kernel.rates(sites).astype(np.float32)
    for curves in kernel.columns.split(rates).values():
        np.minimum.accumulate(curves, axis=-1, out=curves)
    return [rates]
