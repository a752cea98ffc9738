"""`rtgm hazard`: sources to mean curves, a tile of sites at a time."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.editions.folder.depfile import encode_depfile
from rtgm_cli.editions.folder.publication import Published, publishing, refuse_overwrite
from rtgm_cli.editions.folder.swap import write_durably
from rtgm_cli.editions.formats.scenario_file import ScenarioWriter
from rtgm_cli.editions.records.manifest import MANIFEST, new_record
from rtgm_cli.errors import DataError
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.parallel import (
    RunOptions,
    keep_freed_memory,
    single_blas_thread,
    stage,
)
from rtgm_cli.sources.curve_file import CurveWriter, create_curve_file
from rtgm_cli.sources.plan.plan import HazardPlan
from rtgm_cli.sources.psha.kernel import HazardKernel, KernelRecipe, column_passes
from rtgm_cli.sources.psha.layout import lay_out
from rtgm_cli.sources.scenarios import start_scenarios, store_scenarios
from rtgm_cli.sources.tiles import run_tiles, tile_starts
from rtgm_cli.version import program

CURVES = "hazard.nc"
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
        with create_hazard_file(publication.staged / CURVES, plan, about) as (curves, scenarios):
            shaken = _compute(plan, options, curves)
            _report_unshaken(plan, shaken)
            if scenarios:
                store_scenarios(plan, options, scenarios)
        counts = {"sources": len(plan.model.sources), "sites_without_hazard": int((~shaken).sum())}
        record = new_record("hazard", **plan.provenance(), **counts)
        if depfile:  # first, so that Make never sees a new manifest with an old list of inputs
            write_durably(depfile, rule)
        with stage("Publishing"):
            return Published(plan.folder, publication.publish(record), record)


@contextmanager
def create_hazard_file(
    path: Path, plan: HazardPlan, attributes: Mapping[str, str]
) -> Iterator[tuple[CurveWriter, ScenarioWriter | None]]:
    """Write the headers, and yield what writes the curves and the cap's scenarios."""
    classes = {name: ground.vs30 for name, ground in plan.grounds.items()}
    with create_curve_file(path, plan.sites, classes, plan.levels, attributes) as curves:
        yield curves, start_scenarios(plan, curves.dataset) if plan.cap_sources else None


def _compute(plan: HazardPlan, options: RunOptions, writer: CurveWriter) -> Booleans:
    """Write every curve, and return which sites have any hazard."""
    sites = unit_vectors(plan.sites.lon, plan.sites.lat)
    with stage("Cutting sources into ruptures"):
        layout = lay_out(plan.model.sources, plan.model.models, plan.integration, sites)
    passes, starts = column_passes(layout, plan.columns), tile_starts(sites)
    shaken = np.zeros(len(sites), bool)
    with stage("Computing hazard", len(passes) * len(starts)) as advance:
        for columns in passes:
            recipe = KernelRecipe.of(layout, columns, plan.integration.truncation)
            with closing(run_tiles(_stored_rates, recipe, sites, options)) as results:
                for start, rates in zip(starts, results, strict=True):
                    shaken[start : start + len(rates)] |= rates.any(axis=1)
                    for imt, site_class, own in columns.curves_of(plan.grounds.values()):
                        writer.write(imt, site_class, start, rates[:, own])
                    advance()
    return shaken


def _stored_rates(sites: Floats, kernel: HazardKernel) -> Floats:
    """Rounding must not make a curve rise where it is flat."""
    rates = kernel.rates(sites).astype(np.float32)
    for curves in kernel.columns.split(rates).values():
        np.minimum.accumulate(curves, axis=-1, out=curves)
    return rates


def _report_unshaken(plan: HazardPlan, shaken: Booleans) -> None:
    if shaken.all():
        return
    first = f"{plan.sites.lon[shaken.argmin()]:g}, {plan.sites.lat[shaken.argmin()]:g}"
    if not shaken.any():
        raise DataError(
            "no site has any hazard: no source is within the maximum distance, or none reaches the "
            f"lowest level. The first site is at {first}. Check that longitude comes first."
        )
    _log.warning(
        f"{(~shaken).sum():,} of {len(shaken):,} sites have no hazard, such as the one at {first}: "
        "no source is within the maximum distance, or none reaches the lowest level."
    )
