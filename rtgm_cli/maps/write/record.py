"""What a run records of itself: its inputs, its raster, and the ranges and flags of each slice."""

import logging
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from rtgm_cli.core.fast import TOLERANCE
from rtgm_cli.core.slices import note_on
from rtgm_cli.editions.records.manifest import new_record
from rtgm_cli.errors import CheckError
from rtgm_cli.language import marked
from rtgm_cli.maps.plan.entries import PlanEntry
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard
from rtgm_cli.maps.values.evaluator import Evaluator, Selection
from rtgm_cli.maps.values.ingredients import Ingredients
from rtgm_cli.maps.values.placement import Placement
from rtgm_cli.maps.write.summary import describe_flags, summarise_slice, total_flags, value_range
from rtgm_cli.notes import Note, keep_warning
from rtgm_cli.parallel import run_in_order

_NOTABLE_DISTANCE = 0.01
_log = logging.getLogger(__name__)


def map_record(
    plan: Plan, solved: SolvedHazard, placement: Placement, ingredients: Ingredients
) -> dict[str, Any]:
    """Return the record of a run, for its manifest and its NetCDF file."""
    at_sites = Evaluator(ingredients, Selection(placement.used))
    tasks = (partial(summarise_slice, entry, at_sites) for entry in plan.entries)
    slices = list(run_in_order(tasks, min(2, solved.options.threads)))
    if (grid := placement.grid) and (grid.interpolated or grid.left_out):
        # Cells miss the sites' peaks, leave some sites out, and draw on some beyond a region.
        in_cells = Evaluator(ingredients, grid)
        for summary, entry in zip(slices, plan.entries, strict=True):
            summary["ranges"] = summarise_slice(entry, in_cells)["ranges"]
    if plan.settings.target.method == "closed-form":
        for summary, entry in zip(slices, plan.entries, strict=True):
            summary["ranges"]["closed_form_over_integral"] = _measure_closed_form(entry, solved)
    return new_record(
        "map",
        **plan.provenance(solved.checksums),
        grid=placement.describe(),
        slices=slices,
        flags=total_flags(slices),
        solver_check={**asdict(solved.check), "tolerance": TOLERANCE},
    )


def _measure_closed_form(entry: PlanEntry, solved: SolvedHazard) -> list[float] | None:
    """Return the range of the closed form's `rtgm` over the integral's; warn if it is wide."""
    target = entry.targets[0]
    fitted, exact = (
        solved.answer(entry.hazard, method, "rtgm") for method in (target, target.by_integral())
    )
    ends = value_range(fitted / np.where(exact > 0, exact, np.nan))
    if ends and (distance := max(abs(end - 1) for end in ends)) > _NOTABLE_DISTANCE:
        words = marked("The values are by a closed form, up to {size}% from the risk integral.")
        keep_warning(
            note_on(entry.slice, Note("closed_form", words, {"size": round(100 * distance, 1)})),
            "%s: the closed form gives %.3f to %.3f times the risk integral's value.",
            *(entry.slice, *ends),
        )
    return ends


def report_flags(counts: Mapping[str, int], *, strict: bool) -> None:
    if not any(counts.values()):
        return
    flagged = describe_flags(counts)
    if strict:
        raise CheckError(f"--strict: sites are flagged ({flagged}), so nothing was published.")
    _log.warning("Flagged sites, over all slices: %s.", flagged)
