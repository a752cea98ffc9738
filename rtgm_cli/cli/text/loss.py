"""What `rtgm loss` found, or would simulate, as text."""

import os
from collections.abc import Iterator, Mapping

import numpy as np

from rtgm_cli.cli.text.terminal import format_table
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import first_few
from rtgm_cli.risk.money import spell_amount
from rtgm_cli.risk.regional.plan import LossPlan
from rtgm_cli.risk.regional.results.curve_tables import LossTable
from rtgm_cli.risk.regional.run import PublishedLosses

_SHOWN = 3
_MOST_NAMED = 10  # sources


def describe_losses(result: PublishedLosses) -> Iterator[str]:
    record, tables, labels = result.published.record, result.tables, result.plan.source_labels
    value = record["exposure"]["replacement_cost"]
    yield (
        f"Assets: {record['exposure']['assets']:,}, worth {spell_amount(value)}. Average annual "
        f"loss: {spell_amount(record['annual_loss'], record['standard_error'])} ± "
        f"{record['standard_error'] / record['annual_loss']:.1%}, from {record['events']:,} "
        f"simulated earthquakes.\n{result.plan.subject}"
    )
    rows = []
    for row in record["return_periods"]:
        period, loss = f"{row['return_period']:,.10g} years", row["loss"]
        error = f"{row['standard_error'] / loss:.1%}" if loss else "-"
        spelt = spell_amount(loss, row["standard_error"])
        rows.append((period, spelt, error, f"{loss / value:.1%}"))
    yield format_table(("return period", "loss", "sampling error", "of the value"), rows)
    if parts := tables.get("cost_types"):
        amounts = map(spell_amount, parts["annual_loss"].tolist(), parts["standard_error"])
        named = map(" ".join, zip(parts["cost_type"], amounts, strict=True))
        yield f"Of the annual loss: {', '.join(named)}."
    points = tables.get("design_points")
    lines = list(_design_earthquakes(points, labels)) if points else []
    if "retrofits" in tables:
        helpful = tables["retrofits"]["name"][tables["retrofits"]["tail_benefit_ratio"] > 0]
        lines.append(f"Retrofit first: {', '.join(helpful[:_SHOWN]) or 'none lowers the loss'}.")
    if skipped := record["sources_skipped"]:
        lines.append(f"Skipped: {first_few(skipped, _MOST_NAMED)}.")
    if lines:
        yield "\n".join(lines)


def _design_earthquakes(points: LossTable, labels: Mapping[str, str]) -> Iterator[str]:
    for period in dict.fromkeys(points["return_period"].tolist()):
        parts = (
            f"{labels[points['source'][row]]} {points['share'][row]:.0%} "
            f"(M{points['mean_magnitude'][row]:.1f} at {points['mean_distance_km'][row]:.0f} km)"
            for row in np.flatnonzero(points["return_period"] == period)[:_SHOWN]
        )
        yield f"Causes of the {period:,.10g}-year loss: {', '.join(parts)}."


def describe_loss_plan(plan: LossPlan) -> Iterator[str]:
    portfolio, loss, beyond = plan.portfolio, plan.loss, plan.sources_beyond_reach
    places = f"cells of {portfolio.merging_km:g} km" if portfolio.merging_km else "positions"
    rows = [
        ("Assets", f"{plan.counted.sum():,}, worth {spell_amount(portfolio.cost.sum())}"),
        ("Shaking", f"{len(portfolio.locations):,} {places}"),
        ("IMTs", ", ".join(str(Imt(period)) for period in portfolio.periods)),
        ("Sources", f"{len(plan.sources) - len(beyond):,} within reach, of {len(plan.sources):,}"),
        ("Models", ", ".join(dict.fromkeys(model.name for model in plan.seismicity.models))),
        (
            "Correlation",
            f"{loss.spatial_correlation} by site, {loss.period_correlation} by period",
        ),
        ("Output", os.path.normpath(plan.folder)),
    ]
    yield "No problems found. `rtgm loss` would simulate:"
    yield format_table(("Earthquakes", f"{loss.events:,}, with {loss.damage} damage"), rows)
