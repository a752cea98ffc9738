"""`rtgm hazard`: sources to mean curves, a tile of sites at a time, and their check."""

import itertools
import logging
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.earthquakes.cutting import Integration, source_numbers
from rtgm_cli.editions.folder.depfile import encode_depfile
from rtgm_cli.editions.folder.publication import Published, publishing, refuse_overwrite
from rtgm_cli.editions.folder.swap import write_durably
from rtgm_cli.editions.formats.scenario_file import ScenarioWriter
from rtgm_cli.editions.formats.scenarios import Scenarios
from rtgm_cli.editions.records.manifest import MANIFEST, new_record
from rtgm_cli.editions.records.notes import notes_entry
from rtgm_cli.errors import DataError, RtgmError
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.notes import gathering_notes
from rtgm_cli.parallel import RunOptions, keep_freed_memory, single_blas_thread, stage
from rtgm_cli.sources.check.comparison import TOLERANCE, CurveSample, SumDifference
from rtgm_cli.sources.check.verdict import judge
from rtgm_cli.sources.curve_file import CurveWriter, create_hazard_file
from rtgm_cli.sources.engine.plan import EnginePlan
from rtgm_cli.sources.engine.run import write_engine_curves
from rtgm_cli.sources.plan.plan import HazardPlan
from rtgm_cli.sources.plan.site_list import report_unshaken
from rtgm_cli.sources.psha.binning import BinnedModel, bin_sources, refined_bins
from rtgm_cli.sources.psha.disaggregation import find_scenarios, joined_scenarios
from rtgm_cli.sources.psha.exceedance import CurveColumns
from rtgm_cli.sources.psha.kernel import HazardKernel
from rtgm_cli.sources.tiles import run_tiles
from rtgm_cli.version import program

CURVES = "hazard.nc"
_VALUES_AT_ONCE = 1 << 19  # of sites and columns. Each source that could govern takes 24 bytes
_REFINEMENTS = (2, 4, 8)  # that a run tries unasked
_log = logging.getLogger(__name__)


def run_hazard(plan: HazardPlan, options: RunOptions, *, depfile: Path | None = None) -> Published:
    """Compute and publish the curves."""
    if depfile:
        refuse_overwrite(depfile, plan.inputs)
        rule = encode_depfile(plan.folder / MANIFEST, plan.inputs)
    keep_freed_memory()
    with publishing(plan.folder, "hazard", plan.inputs) as publication, single_blas_thread():
        about = {
            "title": "Mean seismic hazard",
            "source": program(),
            "fingerprint": plan.fingerprint,
        }
        with gathering_notes(plan.notes):
            if isinstance(plan, EnginePlan):
                findings = write_engine_curves(plan, options, publication.staged / CURVES, about)
            else:
                with create_hazard_file(publication.staged / CURVES, plan, about) as writer:
                    findings = _fill(plan, options, writer)
        record = new_record("hazard", **plan.provenance(), **findings)
        if depfile:  # first, so that Make never sees a new manifest with an old list of inputs
            write_durably(depfile, rule)
        with stage("Publishing"):
            return Published(plan.folder, publication.publish(record), record)


def _fill(plan: HazardPlan, options: RunOptions, writer: CurveWriter) -> dict[str, Any]:
    """Write the curves and the cap's scenarios, check them, and return entries for the manifest."""
    sites = unit_vectors(plan.sites.lon, plan.sites.lat)
    sample = CurveSample.of(plan, sites)
    for integration, binned in _ever_finer_tables(plan, sites):
        shaken = _compute(plan, binned, sites, options, writer)
        worst = _checked(lambda: sample.worst_curve(writer.read))
        plan = replace(plan, integration=integration)
        if isinstance(worst, RtgmError) or worst.size <= TOLERANCE:
            break
    report_unshaken(plan.sites, shaken)
    if scenarios := writer.scenarios:
        _disaggregate(plan, sites, options, scenarios)
        if isinstance(worst, SumDifference):
            others = sample.scenario_differences(writer.read, scenarios.read)
            worst = _checked(partial(max, itertools.chain([worst], others)))
    entry = judge(sample, worst)
    writer.write_notes(plan.notes)
    return {
        "sources": len(plan.model.sources),
        "sites_without_hazard": int((~shaken).sum()),
        "sum_check": entry | {"refinement": plan.integration.refinement},
        "notes": notes_entry(plan.notes),
    }


def _checked(compare: Callable[[], SumDifference]) -> SumDifference | RtgmError:
    """A linked model may have only its cache, which need not hold what the check asks."""
    try:
        with stage("Checking against the plain sum"):
            return compare()
    except RtgmError as error:
        return error


def _ever_finer_tables(
    plan: HazardPlan, sites: Floats
) -> Iterator[tuple[Integration, BinnedModel]]:
    """Yield the bins that were asked for, and then finer ones, while they fit."""
    sources, models, asked = plan.model.sources, plan.model.models, plan.integration
    with stage("Cutting sources into ruptures"):
        binned = bin_sources(sources, models, asked, sites)
    yield asked, binned
    for refinement in (finer for finer in _REFINEMENTS if finer > asked.refinement):
        integration = replace(asked, refinement=refinement)
        if not (finer := refined_bins(binned, sources, models, integration, sites)):
            return
        _log.info("Computing the hazard again, with tables %d times as fine.", refinement)
        yield integration, finer


def _compute(
    plan: HazardPlan, binned: BinnedModel, sites: Floats, options: RunOptions, writer: CurveWriter
) -> Booleans:
    """Write every curve, and return which sites have any hazard."""
    shaken = np.zeros(len(sites), bool)

    def store(columns: CurveColumns, start: int, rates: Floats) -> None:
        shaken[start : start + len(rates)] |= rates.any(axis=1)
        for imt, site_class, curve in columns.curves_of(plan.grounds.values()):
            writer.write(imt, site_class, start, rates[:, curve])

    run_tiles("Computing hazard", _stored_rates, store, binned, plan.columns, sites, options)
    return shaken


def _stored_rates(sites: Floats, kernel: HazardKernel) -> Floats:
    """Rounding must not make a curve rise where it is flat."""
    rates = kernel.rates(sites).astype(np.float32)
    for curves in kernel.columns.split(rates).values():
        np.minimum.accumulate(curves, axis=-1, out=curves)
    return rates


def _disaggregate(
    plan: HazardPlan, sites: Floats, options: RunOptions, writer: ScenarioWriter
) -> None:
    """Write the scenario that governs the cap by disaggregation, at each level of every curve."""

    def store(columns: CurveColumns, start: int, found: Scenarios) -> None:
        for imt, site_class, curve in columns.curves_of(plan.grounds.values()):
            writer.write(imt, site_class, start, found.of_curve(curve))

    sources = plan.cap_sources
    binned = bin_sources(sources, plan.model.models, plan.integration, sites, by_source=True)
    task = partial(_tile_scenarios, source_numbers(sources))
    run_tiles("Disaggregating", task, store, binned, plan.columns, sites, options)
    if not writer.finish():
        raise DataError(
            "no fault is within the maximum distance of any site, so there is no scenario. "
            "Set deterministic.distributed_sources to true, or leave the cap out."
        )


def _tile_scenarios(numbers: Mapping[str, int], sites: Floats, kernel: HazardKernel) -> Scenarios:
    step = 16 * math.ceil(_VALUES_AT_ONCE / len(kernel.columns) / 16)  # see `kernel._ROWS`
    parts = []
    for batch in np.split(sites, range(step, len(sites), step)):
        shares = kernel.source_shares(batch, with_means=False)
        parts.append(find_scenarios(shares, numbers, kernel.columns, len(batch)))
    return joined_scenarios(parts)
