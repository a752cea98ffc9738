"""`rtgm loss`: simulate earthquakes, work out the tables, draw and publish."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.editions.folder.depfile import encode_depfile
from rtgm_cli.editions.folder.publication import Published, publishing, refuse_overwrite
from rtgm_cli.editions.folder.swap import write_durably
from rtgm_cli.editions.formats.csv_table import write_csv
from rtgm_cli.editions.records.input_record import describe_inputs
from rtgm_cli.editions.records.manifest import MANIFEST, new_record
from rtgm_cli.editions.records.notes import notes_entry
from rtgm_cli.parallel import RunOptions, keep_freed_memory, single_blas_thread, stage
from rtgm_cli.risk.regional.plan import LossPlan
from rtgm_cli.risk.regional.results import curve_tables
from rtgm_cli.risk.regional.results.asset_tables import asset_table, retrofit_table
from rtgm_cli.risk.regional.results.curve_tables import SOURCE_RATE, LossTable
from rtgm_cli.risk.regional.results.design_earthquakes import (
    DesignEarthquake,
    find_design_earthquakes,
)
from rtgm_cli.risk.regional.simulated import SimulatedLosses, simulate_losses

_log = logging.getLogger(__name__)
_LARGEST_ERROR = 0.05
_LARGEST_ERROR_OF_PART = 0.1
_LEAST_SHARE = 0.01  # of the annual loss, for the error of a source or an asset to matter
_AS_GIVEN = ("lon", "lat", "replacement_cost", "retrofit_cost")  # columns that keep every digit


@dataclass(frozen=True, eq=False)
class PublishedLosses:
    published: Published
    tables: Mapping[str, LossTable]  # by the name of the file, less .csv
    plan: LossPlan


def run_loss(
    plan: LossPlan, options: RunOptions, *, depfile: Path | None = None
) -> PublishedLosses:
    """Make and publish the results, in the folder `loss` of the output directory."""
    if depfile:
        refuse_overwrite(depfile, plan.inputs)
        rule = encode_depfile(plan.folder / MANIFEST, plan.inputs)
    keep_freed_memory()
    with publishing(plan.folder, "loss", plan.inputs) as publication, single_blas_thread():
        found = simulate_losses(plan, options.threads)
        earthquakes = find_design_earthquakes(found, options.threads)
        with stage("Writing tables"):
            tables = loss_tables(found, earthquakes)
            for name, table in tables.items():
                write_csv(publication.staged / f"{name}.csv", [_shortened(table)])
        with stage("Drawing"):
            _write_figures(publication.staged, plan, tables, earthquakes)
        record = _record(found, tables["return_periods"])
        _warn_of_errors(plan, record)
        _warn_of_parts(tables)
        if depfile:  # first, so that Make never sees a new manifest with an old list of inputs
            write_durably(depfile, rule)
        with stage("Publishing"):
            published = Published(plan.folder, publication.publish(record), record)
            return PublishedLosses(published, tables, plan)


def loss_tables(
    found: SimulatedLosses, earthquakes: list[DesignEarthquake]
) -> dict[str, LossTable]:
    """Return every table that has rows."""
    tables = {
        "events": curve_tables.event_table(found),
        "curve": curve_tables.curve_table(found),
        "return_periods": curve_tables.return_period_table(found),
        "sources": curve_tables.source_table(found),
        "assets": asset_table(found),
        "spans": curve_tables.span_table(found),
        "importance": curve_tables.importance_table(found),
    }
    if found.plan.groups:
        tables["groups"] = curve_tables.group_table(found)
    if found.by_cost_type:
        tables["cost_types"] = curve_tables.cost_type_table(found)
    if earthquakes:
        tables["design_points"] = curve_tables.stacked([quake.row for quake in earthquakes])
    if len((retrofits := retrofit_table(found))["rank"]):
        tables["retrofits"] = retrofits
    return tables


def _write_figures(
    folder: Path, plan: LossPlan, tables: dict[str, LossTable], earthquakes: list[DesignEarthquake]
) -> None:
    from rtgm_cli.publish.drawing.style import save
    from rtgm_cli.risk.regional.results.curve_figure import draw_loss_curve
    from rtgm_cli.risk.regional.results.map_figure import draw_loss_map

    curve, labels, count = tables["curve"], plan.source_names, len(plan.return_periods)
    ids = [name.removeprefix(SOURCE_RATE) for name in curve if name.startswith(SOURCE_RATE)]
    by_source = {labels.get(source, source): curve[SOURCE_RATE + source] for source in ids}
    whole = {name: column[:count] for name, column in tables["return_periods"].items()}
    save(draw_loss_curve(curve, by_source, whole, plan.title, plan.subject), folder / "curve.png")
    save(draw_loss_map(plan, tables, earthquakes), folder / "map.png")


def _shortened(table: LossTable) -> LossTable:
    """Return sampled numbers in single precision, which is finer than their sampling error."""
    sampled = (name for name in table if table[name].dtype.kind == "f" and name not in _AS_GIVEN)
    return table | {name: table[name].astype(np.float32) for name in sampled}


def _record(found: SimulatedLosses, by_period: LossTable) -> dict[str, Any]:
    plan, portfolio = found.plan, found.plan.portfolio
    settings = plan.config.settings
    annual, error = found.curve.annual_loss()
    shown = "return_period", "loss", "standard_error"
    integration = asdict(plan.integration)
    del integration["truncation"], integration["refinement"]
    return new_record(
        "loss",
        **describe_inputs(plan.config, plan.inputs, plan.leftovers),
        models={
            region: [{"model": gmm.identity, "weight": weight} for weight, gmm, _ in branches]
            for region, branches in plan.model.models.items()
        },
        integration=integration,
        sources=len(plan.sources),
        sources_skipped=list(settings.sources.skip if settings.sources else ()),
        sources_beyond_reach=plan.sources_beyond_reach,
        exposure={
            "assets": int(plan.counted.sum()),
            "assets_left_out": int((~plan.counted).sum()),
            "replacement_cost": float(portfolio.cost.sum()),
            "cells": len(portfolio.locations),
            "cell_km": portfolio.merging_km or None,
        },
        caveats=plan.caveats,
        notes=notes_entry(plan.notes),
        events=len(found.loss),
        annual_loss=annual,
        standard_error=error,
        return_periods=[
            {name: float(by_period[name][row]) for name in shown}
            for row in range(len(plan.return_periods))
        ],
    )


def _warn_of_parts(tables: Mapping[str, LossTable]) -> None:
    """Warn of rows whose errors are large, as they may be when those of the whole are small."""
    found = []
    for name, label, column, errors in (
        ("groups", "group", "annual_loss", "standard_error"),
        ("return_periods", "group", "loss", "standard_error"),
        ("cost_types", "cost_type", "annual_loss", "standard_error"),
        ("sources", "source", "annual_loss", "standard_error"),
        ("assets", "name", "annual_loss", "standard_error"),
        ("retrofits", "name", "benefit_cost_ratio", "benefit_cost_error"),
        ("retrofits", "name", "tail_benefit_ratio", "standard_error"),
    ):
        if table := tables.get(name):
            judged = (table[column] > 0) & (table[label] != "")
            if name in ("sources", "assets"):
                judged &= table["share"] >= _LEAST_SHARE
            shares = table[errors][judged] / table[column][judged]
            if count := np.count_nonzero(shares > _LARGEST_ERROR_OF_PART):
                found.append(
                    f"`{column}` in {count:,} of the {len(judged):,} rows of {name}.csv (up to "
                    f"{shares.max():.0%}, for '{table[label][judged][shares.argmax()]}')"
                )
    if found:
        _log.warning(
            f"The sampling error is over {_LARGEST_ERROR_OF_PART:.0%} for {'; '.join(found)}. "
            "Read each beside its error, or raise `loss.events`: four times as many halve it."
        )


def _warn_of_errors(plan: LossPlan, record: Mapping[str, Any]) -> None:
    rows = record["return_periods"]
    shares = {"the annual loss": record["standard_error"] / record["annual_loss"]}
    for row in filter(itemgetter("loss"), rows):
        shares[f"the {row['return_period']:g}-year loss"] = row["standard_error"] / row["loss"]
    large = [f"{share:.1%} for {what}" for what, share in shares.items() if share > _LARGEST_ERROR]
    if large:
        _log.warning(
            f"The sampling error is {', '.join(large)}. Raise `loss.events`: four times as many "
            "halve it."
        )
    none = [row["return_period"] for row in rows if not row["loss"]]
    for period in (years for years in plan.loss.design_return_periods if years in none):
        _log.warning(
            f"Any loss at all is rarer than once in {period:g} years, so that return period has "
            "no design earthquakes. Choose longer `loss.design_return_periods`."
        )
