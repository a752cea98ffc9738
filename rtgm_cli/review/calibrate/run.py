"""`rtgm calibrate`: read the curves and today's map, calibrate each slice, and publish."""

import logging
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtgm_cli.editions.choice import Choice
from rtgm_cli.editions.folder.publication import Published, publishing
from rtgm_cli.editions.product import Product
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.disk.checksums import stamp
from rtgm_cli.files.disk.writing import scratch_folder
from rtgm_cli.files.leftovers import Leftover, report_leftovers
from rtgm_cli.grids.coordinates import WGS84
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.maps.plan.entries import PlanEntry
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard, solve_hazard
from rtgm_cli.maps.values.ingredients import Ingredients
from rtgm_cli.maps.values.layers import map_axes, slice_layers
from rtgm_cli.maps.values.placement import Placement, place, sites_to_cap
from rtgm_cli.maps.write.summary import describe_flags
from rtgm_cli.notes import gathering_notes
from rtgm_cli.parallel import RunOptions, single_blas_thread, stage
from rtgm_cli.review.calibrate.calibration import Calibration, PresentDesign, calibrate_slice
from rtgm_cli.review.calibrate.positions import (
    Positions,
    WeighedPlaces,
    at_places,
    at_sites,
    read_weighed_places,
)
from rtgm_cli.review.calibrate.present_map import PresentMap
from rtgm_cli.review.calibrate.risks import SliceCurves
from rtgm_cli.review.diff.plain_files import PlainReading

_log = logging.getLogger(__name__)
_NOTABLE_SHARE = 0.01  # of the weight, left out
_NOTABLY_EXTRAPOLATED = 0.25  # of the mean risk. Less hardly moves the choice of a target


@dataclass(frozen=True, kw_only=True)
class CalibrationRequest:
    """What the command line says, beside the config."""

    choice: Choice
    current: Path | None
    layer: str | None
    reading: PlainReading
    places: Path | None
    weight: str | None
    output: Path | None


def run_calibration(
    plan: Plan, request: CalibrationRequest, options: RunOptions
) -> tuple[list[Calibration], Published | None]:
    """Calibrate the chosen slices, and with an output folder publish their maps and plot."""
    given = {path: stamp(path) for path in (request.current, request.places) if path}
    entries, present_map, places = _read_inputs(plan, request)
    plan = replace(plan, entries=entries, inputs=plan.inputs | given)
    with ExitStack() as stack:
        publication = request.output and stack.enter_context(
            publishing(request.output, "calibration", plan.inputs)
        )
        scratch = publication.scratch if publication else stack.enter_context(scratch_folder())
        with gathering_notes(plan.notes):
            solved = solve_hazard(entries, options, scratch)
        placement = place(plan, solved.layout, also=("netcdf",))
        designs = _PresentDesigns(plan, solved, placement, present_map)
        mapped = designs.mapped_positions()
        weighed = at_places(places, solved.layout, plan) if places else mapped
        calibrations, risks = [], []
        with stage("Calibrating", len(entries)) as advance, single_blas_thread():
            for entry in entries:
                curves = designs.read_curves(entry)
                calibrations.append(calibrate_slice(designs.at(entry, curves, weighed)))
                _warn_of_caveats(calibrations[-1])
                if publication:
                    on_map = designs.at(entry, curves, mapped)
                    risks.append(solved.shelf.put(on_map.collapse_rates(on_map.present)[0]))
                advance()
        if not (publication and request.output):
            return calibrations, None

        from rtgm_cli.review.calibrate.products import stage_calibration  # slow to import

        listed = None if designs.is_on_sites else mapped
        record = stage_calibration(
            publication, plan, solved, placement, listed, calibrations, risks
        )
        return calibrations, Published(request.output, publication.publish(record), record)


def _read_inputs(
    plan: Plan, request: CalibrationRequest
) -> tuple[tuple[PlanEntry, ...], PresentMap | None, WeighedPlaces | None]:
    """Return the chosen slices, today's map and the places: all that can fail before any work."""
    layers = {layer.name: layer for layer in slice_layers(plan.settings)}
    axes = map_axes(plan.slices, None, ())
    nowhere = Sites(np.empty(0), np.empty(0), WGS84)
    product = Product(kind="map", support=nowhere, axes=axes, layers=layers, attributes={})
    chosen = {key.labels for key in request.choice.maps(product)}
    entries = tuple(entry for entry in plan.entries if entry.slice.labels in chosen)
    if not entries:
        raise ConfigError("The hazard has no curves for that --site-class at that --imt.")
    if request.current and len(entries) > 1:
        raise ConfigError(
            f"--current is one map, and the config has {len(entries)} slices. Say which it "
            f"matches, with --imt and --site-class: the first is {entries[0].slice}."
        )
    present_map = places = None
    unused: list[Leftover] = []
    if request.current:
        of = entries[0].slice
        present_map = PresentMap.read(request.current, product, of, request.layer, request.reading)
        unused += present_map.plain.leftovers
    if request.places:
        places = read_weighed_places(request.places, request.weight)
        unused += places.leftovers
    report_leftovers(unused, plan.settings.accept_unused or ())
    return entries, present_map, places


class _PresentDesigns:
    """Sets today's design values beside a run's curves."""

    def __init__(
        self, plan: Plan, solved: SolvedHazard, placement: Placement, present: PresentMap | None
    ) -> None:
        self._plan, self._solved, self._placement, self._present = plan, solved, placement, present
        self.is_on_sites = not present or present.plain.is_grid
        # Today's `uhgm` has no cap, so the values that it is compared with have none either.
        is_capped = present and present.asked.key.layer == "mce_r"
        self._ingredients = (
            Ingredients(plan, solved, sites_to_cap(plan, placement)) if is_capped else None
        )

    def mapped_positions(self) -> Positions:
        """Return the sites, or the towns of a list that has no values between them."""
        if not (self._present and (layout := self._present.plain.layout)) or self.is_on_sites:
            return at_sites(self._placement)
        path, towns = self._present.plain.path, layout.sites
        listed = WeighedPlaces(path, towns.lon, towns.lat, np.ones(len(towns)), "places")
        return at_places(listed, self._solved.layout, self._plan)

    def read_curves(self, entry: PlanEntry) -> SliceCurves:
        uhgm = self._solved.answer(entry.hazard, entry.targets[0], "uhgm")
        sites = np.flatnonzero(~np.isnan(uhgm))
        blocks = self._solved.visit_curves(entry.hazard, sites, lambda *block: block)
        return SliceCurves(list(blocks), uhgm.astype(float))

    def at(self, entry: PlanEntry, curves: SliceCurves, positions: Positions) -> PresentDesign:
        weights, ingredients = positions.weights, None
        present = weights.values(curves.uhgm)
        if self._present:
            present = self._present.at(weights.lon, weights.lat, present)
        if self._ingredients:
            ingredients = self._ingredients.at(weights)(entry.slice)
        return PresentDesign(entry.slice, entry.targets[0], curves, positions, present, ingredients)


def _warn_of_caveats(found: Calibration) -> None:
    name, unit = found.of, found.weighted_by
    if found.left_out > _NOTABLE_SHARE:
        _log.warning(
            f"{name}: {found.left_out:.0%} of the weight ({unit}) has no design value or no "
            "usable curve, and is left out."
        )
    if found.without_risk > _NOTABLE_SHARE:
        _log.warning(
            f"{name}: {found.without_risk:.0%} of the weight ({unit}) has a design value or a "
            "hazard of 0. It counts in the mean design value, but has no risk."
        )
    if found.extrapolated_share > _NOTABLY_EXTRAPOLATED:
        _log.warning(
            f"{name}: {found.extrapolated_share:.0%} of the mean risk comes from beyond the ends "
            "of the curves, where they are extended."
        )
    if found.neutral_risk is None:
        _log.warning(
            f"{name}: no target gives today's mean design value. The cap, an objective or the end "
            "of the curves is in the way."
        )
    elif any(found.flags.values()):
        _log.warning(f"{name}: flagged under the neutral target: {describe_flags(found.flags)}.")
