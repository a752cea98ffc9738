"""`rtgm sensitivity`: how the maps move with each setting, from one reading of the hazard."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Array
from rtgm_cli.editions.comparison import Change, MapComparison
from rtgm_cli.editions.folder.publication import Published, publishing
from rtgm_cli.editions.formats.printed_table import axis_columns, column_labels, write_printed_table
from rtgm_cli.editions.product import LabelAxis, Layer, MapKey, Maps, Product
from rtgm_cli.editions.ratios import DIFFERENCE, SPREAD_COLUMNS, Spread, ratio_layer, spread_texts
from rtgm_cli.editions.records.manifest import new_record
from rtgm_cli.errors import checked_choices
from rtgm_cli.grids.rasters.locator import Locator
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard, solve_hazard
from rtgm_cli.maps.values import layers as map_layers
from rtgm_cli.maps.values.evaluator import Evaluator, Selection
from rtgm_cli.maps.values.ingredients import Ingredients
from rtgm_cli.maps.values.placement import Placement, place
from rtgm_cli.maps.write.map_files import stage_maps
from rtgm_cli.maps.write.summary import describe_flags, map_product, summarise_slice, total_flags
from rtgm_cli.notes import gathering_notes
from rtgm_cli.parallel import RunOptions, stage
from rtgm_cli.publish.drawing.style import save
from rtgm_cli.publish.presenter import MapPresenter
from rtgm_cli.review.sensitivity.cases import SensitivityCase
from rtgm_cli.review.sensitivity.risk_maps import SCORES, RiskMaps, compared_risks
from rtgm_cli.review.sensitivity.study import Study
from rtgm_cli.review.sensitivity.tornado import draw_tornado
from rtgm_cli.risk.sites.contents import risk_product
from rtgm_cli.risk.sites.plan import RiskPlan

_log = logging.getLogger(__name__)
_MOST_DRAWN = 6  # buildings


def run_sensitivity(
    base: Plan | RiskPlan,
    cases: Sequence[SensitivityCase],
    options: RunOptions,
    *,
    output: Path | None,
    layers: Sequence[str],
    formats: Sequence[str],
) -> tuple[Study, Published]:
    """Compare every case with the base, and publish the table, the ratio maps and the chart."""
    plans = [base, *(case.plan for case in cases)]
    designs = [plan if isinstance(plan, Plan) else plan.design for plan in plans]
    design = designs[0]
    compared = (
        _layers(base, cases, layers) if isinstance(base, Plan) else compared_risks(base, layers)
    )
    inputs = {path: state for plan in designs[::-1] for path, state in plan.inputs.items()}
    folder = output or design.settings.output.directory.path / "sensitivity"
    with publishing(folder, "sensitivity", inputs) as publication, gathering_notes(design.notes):
        entries = [entry for plan in plans for entry in plan.entries]
        with_risk = "collapse_risk" in compared
        solved = solve_hazard(entries, options, publication.scratch, with_risk=with_risk)
        with stage("Gridding"):
            placement = place(design, solved.layout, also=("netcdf",))
        shared = solved, placement, compared
        runs = [
            _DesignMaps(plan, *shared) if isinstance(plan, Plan) else RiskMaps(plan, *shared)
            for plan in plans
        ]
        if isinstance(base, Plan):
            study = Study(map_product(base, placement, compared), cases)
        else:
            study = Study(risk_product(base, compared, placement), cases)
        computed = dict(pair for plan in designs for pair in plan.config.computed.items())
        whole = replace(design, inputs=inputs, config=replace(design.config, computed=computed))
        record = _record(whole, cases, runs, solved)

        locator = Locator(placement.support)
        compare = partial(_compare, study, MapComparison(locator, locator), runs)
        groups = dict.fromkeys(key.labels for key in study.base.keys())  # noqa: SIM118
        stage_maps(
            publication,
            _ratio_product(study),
            [partial(compare, labels) for labels in groups],
            record,
            file_name="sensitivity.nc",
            formats=formats,
            threads=options.threads,
            presenter=MapPresenter(),
        )
        _warn_of_changes(study)
        _write_table(publication.staged / "sensitivity.csv", study)
        _draw_chart(publication.staged, study)
        return study, Published(folder, publication.publish(record), record)


def _layers(
    base: Plan, cases: Sequence[SensitivityCase], wanted: Sequence[str]
) -> dict[str, Layer]:
    every = map_layers.slice_layers(base.settings) + map_layers.design_layers(base.basis)
    numeric = {layer.name: layer for layer in every if layer.units}
    # C_R moves just as `rtgm` does, unless the uniform hazard is varied.
    moves_uhgm = any(case.key == "target.uniform_hazard" for case in cases)
    usual = ["rtgm", "mce_r", *(["c_r"] if moves_uhgm else [])]
    usual += base.basis.code.design_names if base.basis else []
    wanted = wanted or [name for name in usual if name in numeric]
    return {name: numeric[name] for name in checked_choices("--layer", wanted, numeric)}


class _DesignMaps:
    """One case's maps, computed as `rtgm map` computes them."""

    def __init__(
        self, plan: Plan, solved: SolvedHazard, placement: Placement, layers: dict[str, Layer]
    ) -> None:
        self._plan, self._placement, self._layers = plan, placement, layers
        self._slices = {entry.slice.labels: entry.slice for entry in plan.entries}
        self._ingredients = Ingredients(plan, solved, placement.used)

    def maps(self, labels: tuple[str, ...]) -> dict[str, Array]:
        """Return the layers of a slice, of a design class, or with no labels those on rock."""
        evaluator = Evaluator(self._ingredients, self._placement.sampler)
        made: dict[str, Array] = {}
        if labels in self._slices:
            made = evaluator.layers(self._slices[labels[0], labels[1]])
        elif len(labels) < 2 and (basis := self._plan.basis):
            for name in set(labels or basis.classes[:1]) & set(basis.classes):
                made = evaluator.design(basis, name)
        fitting = (name for name, layer in self._layers.items() if len(layer.axes) == len(labels))
        return {name: made[name] for name in fitting if name in made}

    def flags(self) -> dict[str, int]:
        at_sites = Evaluator(self._ingredients, Selection(self._placement.used))
        return total_flags(summarise_slice(entry, at_sites) for entry in self._plan.entries)


_Runs = Sequence[_DesignMaps | RiskMaps]  # the base case, and then the others


def _compare(study: Study, comparison: MapComparison, runs: _Runs, labels: tuple[str, ...]) -> Maps:
    """Note how each case changes the maps with these labels, and return the changes as maps."""
    before, maps = runs[0].maps(labels), []
    _note_medians(study, None, labels, before)
    for case, run in zip(study.cases, runs[1:], strict=True):
        after = run.maps(labels)
        _note_medians(study, case, labels, after)
        for name, old in before.items():
            layer, new = study.base.layers[name], after.get(name, np.full_like(old, np.nan))
            change, moved = comparison.compare(layer, old, new)
            if name in SCORES:
                moved = np.subtract(new, old, dtype=float).ravel()
                of_data = [event for event in change.events if event.what.endswith("data")]
                change = Change(change.compared, Spread.of(moved, comparison.at), of_data)
            study.changes[case, MapKey(name, labels)] = change
            key = MapKey(_change_layer(layer).name, (*labels, case.label))
            maps.append((key, moved.astype(np.float32).reshape(old.shape)))
    return maps


def _note_medians(
    study: Study, case: SensitivityCase | None, labels: tuple[str, ...], maps: dict[str, Array]
) -> None:
    for name, values in maps.items() if study.buildings else ():
        if len(known := values[~np.isnan(values)]):
            study.medians[case, MapKey(name, labels)] = float(np.median(known))


def _change_layer(layer: Layer) -> Layer:
    changed = ratio_layer(layer, "the base case")
    if layer.name in SCORES:
        words = f"{layer.long_name}: difference from the base case"
        changed = replace(changed, name=f"{layer.name}{DIFFERENCE}", long_name=words)
    return replace(changed, axes=(*layer.axes, "case"))


def _ratio_product(study: Study) -> Product:
    base, labels = study.base, tuple(case.label for case in study.cases)
    layers = [_change_layer(layer) for layer in base.layers.values()]
    return replace(
        base,
        kind="sensitivity",
        axes={**base.axes, "case": LabelAxis("case", "case", labels)},
        layers={layer.name: layer for layer in layers},
        attributes={**base.attributes, "summary": f"Base case: {base.attributes['summary']}"},
    )


def _record(
    base: Plan, cases: Sequence[SensitivityCase], runs: _Runs, solved: SolvedHazard
) -> dict[str, Any]:
    """Return the record, and warn once of the flags that it counts."""
    flags, *others = (run.flags() for run in runs)
    counts = {"the base case": flags} | {
        case.label: found for case, found in zip(cases, others, strict=True) if found != flags
    }
    if any(any(found.values()) for found in counts.values()):
        listed = (f"{describe_flags(found)} in {name}" for name, found in counts.items())
        _log.warning("Flagged sites, over all slices: %s.", "; ".join(listed))
    return new_record(
        "sensitivity",
        **base.provenance(solved.checksums),
        flags=flags,
        cases=[
            {"key": case.key, "value": case.value, "flags": found}
            for case, found in zip(cases, others, strict=True)
        ],
    )


def _warn_of_changes(study: Study) -> None:
    moved, uneven = set(), []
    for case in study.cases:
        changes = dict(study.of(case))
        if any(change.events or _moves(key, change) for key, change in changes.items()):
            moved.add(case.key)
        if any(change.events for change in changes.values()):
            uneven.append(case.label)
    if idle := dict.fromkeys(case.key for case in study.cases if case.key not in moved):
        _log.warning(
            f"Varying {' or '.join(idle)} changes none of {', '.join(study.base.layers)}. "
            "Check the key and its values, or choose --layer."
        )
    if uneven:
        _log.warning(
            "With %s, some cells gain or lose data, or go from or to 0. "
            "See other_changes in sensitivity.csv.",
            " and ".join(uneven),
        )


def _moves(key: MapKey, change: Change) -> bool:
    unmoved = 0 if key.layer in SCORES else 1
    return change.spread is not None and {change.spread.least, change.spread.most} != {unmoved}


def _write_table(path: Path, study: Study) -> None:
    columns = axis_columns(study.base)
    of_risk = ["measure", "base_median", "case_median"] if study.buildings else []

    def row(case: SensitivityCase, key: MapKey, change: Change) -> list[str]:
        labels = column_labels(study.base, key)
        fields = [case.key, case.value, *(labels.get(column, "") for column in columns), key.layer]
        if of_risk:
            medians = (study.medians.get((run, key)) for run in (None, case))
            fields.append("difference" if key.layer in SCORES else "ratio")
            fields += ["" if median is None else f"{median:.6g}" for median in medians]
        return [*fields, *spread_texts(change.spread), "; ".join(map(str, change.events))]

    rows = (row(case, key, change) for case in study.cases for key, change in study.of(case))
    header = ["key", "value", *columns, "layer", *of_risk, *SPREAD_COLUMNS, "other_changes"]
    write_printed_table(path, header, rows)


def _draw_chart(folder: Path, study: Study) -> None:
    layers, shown = study.base.layers, study.buildings[:_MOST_DRAWN]
    panels = {layer.long_name: study.swings(name) for name, layer in layers.items()}
    if shown:
        panels = {
            f"building {building}: {layer.long_name}": swings
            for building in shown
            for name, layer in layers.items()
            if (swings := study.swings(name, building))
        } or panels
    if len(shown) < len(study.buildings):
        _log.warning(
            f"The tornado chart shows the first {len(shown)} of {len(study.buildings)} buildings, "
            "and sensitivity.csv has all."
        )
    chart = draw_tornado(study.base.attributes["title"], panels, one_scale=not shown)
    for name in ("tornado.png", "tornado.pdf"):
        save(chart, folder / name)
