"""The stage of `rtgm hazard` that serves the cap by disaggregation."""

import math
from collections.abc import Mapping
from contextlib import closing
from functools import partial
from typing import Any

from rtgm_cli.core.arrays import Floats
from rtgm_cli.editions.formats.scenario_file import ScenarioWriter
from rtgm_cli.editions.formats.scenarios import Scenarios
from rtgm_cli.errors import DataError
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.parallel import RunOptions, stage
from rtgm_cli.sources.plan.plan import HazardPlan
from rtgm_cli.sources.psha.disaggregation import find_scenarios, joined_scenarios
from rtgm_cli.sources.psha.kernel import HazardKernel, KernelRecipe, column_passes
from rtgm_cli.sources.psha.layout import lay_out
from rtgm_cli.sources.tiles import run_tiles, tile_starts

_VALUES_AT_ONCE = 1 << 19  # of sites and columns. Each source that could govern takes 24 bytes


def start_scenarios(plan: HazardPlan, dataset: Any) -> ScenarioWriter:
    """Add the headers to an open file of curves."""
    distributed = plan.config.settings.deterministic.distributed_sources
    return ScenarioWriter(dataset, plan.levels, _ids(plan), distributed=distributed)


def _ids(plan: HazardPlan) -> list[str]:
    return list(dict.fromkeys(source.id for source in plan.cap_sources))


def store_scenarios(plan: HazardPlan, options: RunOptions, writer: ScenarioWriter) -> None:
    sites = unit_vectors(plan.sites.lon, plan.sites.lat)
    layout = lay_out(plan.cap_sources, plan.model.models, plan.integration, sites, by_source=True)
    passes, starts = column_passes(layout, plan.columns, tables=3), tile_starts(sites)
    task = partial(_tile_scenarios, {name: number for number, name in enumerate(_ids(plan))})
    with stage("Disaggregating", len(passes) * len(starts)) as advance:
        for columns in passes:
            recipe = KernelRecipe.of(layout, columns, plan.integration.truncation, by_source=True)
            with closing(run_tiles(task, recipe, sites, options)) as results:
                for start, found in zip(starts, results, strict=True):
                    for imt, site_class, own in columns.curves_of(plan.grounds.values()):
                        curve = found.of_curve(own.start, own.stop - own.start)
                        writer.write(imt, site_class, start, curve)
                    advance()
    if not writer.finish():
        raise DataError(
            "no fault is within the maximum distance of any site, so there is no scenario. "
            "Set deterministic.distributed_sources to true, or leave the cap out."
        )


def _tile_scenarios(numbers: Mapping[str, int], sites: Floats, kernel: HazardKernel) -> Scenarios:
    step = 16 * math.ceil(_VALUES_AT_ONCE / len(kernel.columns) / 16)  # see `kernel._ROWS`
    batches = (sites[start : start + step] for start in range(0, len(sites), step))
    return joined_scenarios(
        [
            find_scenarios(
                kernel.source_shares(x, with_means=False), numbers, kernel.columns, len(x)
            )
            for x in batches
        ]
    )
