"""The two figures of `rtgm loss`, from its tables. Importing this imports matplotlib."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.geometry.sphere import lon_and_lat
from rtgm_cli.publish.drawing.style import save, shortened
from rtgm_cli.risk.regional.plan import LossPlan
from rtgm_cli.risk.regional.results.amounts import spell_amount
from rtgm_cli.risk.regional.results.curve_figure import draw_loss_curve
from rtgm_cli.risk.regional.results.curve_tables import SOURCE_RATE, LossTable
from rtgm_cli.risk.regional.results.design_earthquakes import DesignEarthquake
from rtgm_cli.risk.regional.results.map_figure import (
    MOST_LISTED,
    LossMap,
    MappedEarthquake,
    draw_loss_map,
)


def write_pictures(
    folder: Path,
    plan: LossPlan,
    tables: Mapping[str, LossTable],
    earthquakes: Sequence[DesignEarthquake],
) -> None:
    settings, curve = plan.config.settings, tables["curve"]
    title = settings.title if "title" in settings.model_fields_set else "Regional loss"
    labels = plan.source_labels
    rates = {x.removeprefix(SOURCE_RATE): curve[x] for x in curve if x.startswith(SOURCE_RATE)}
    by_source = {labels.get(source, source): own for source, own in rates.items()}
    whole = {name: x[: len(plan.return_periods)] for name, x in tables["return_periods"].items()}
    save(draw_loss_curve(curve, by_source, whole, title=title), folder / "curve.png")

    period, ranks = plan.loss.design_return_periods[0], tables["sources"]["source"].tolist()
    assets = np.column_stack([plan.exposure.lon, plan.exposure.lat])
    first, words = _first_retrofits(tables.get("retrofits"))
    shown = LossMap(
        title=title,
        return_period=period,
        earthquakes=[
            _mapped(x, ranks, labels) for x in earthquakes if x.row["return_period"] == period
        ],
        assets=assets[plan.counted],
        cost=plan.exposure.replacement_cost[plan.counted],
        first=first,
        words=words,
    )
    save(draw_loss_map(shown), folder / "map.png")


def _mapped(
    earthquake: DesignEarthquake, ranks: list[str], labels: Mapping[str, str]
) -> MappedEarthquake:
    """Where FORM has found nothing, show the mean of the sampled events."""
    row, source = earthquake.row, str(earthquake.row["source"])
    kind = "mean_" if earthquake.trace is None else ""
    words = f"{row['share']:.0%} of the rate. M{row[kind + 'magnitude']:.1f}"
    words += f" at {row[kind + 'distance_km']:.0f} km" + " (sampled mean)" * bool(kind)
    trace = np.empty((0, 3)) if earthquake.trace is None else earthquake.trace
    return MappedEarthquake(
        source=labels[source],
        rank=ranks.index(source),
        words=words,
        epicentre=np.array([row[kind + "lon"], row[kind + "lat"]]),
        rupture=np.column_stack(lon_and_lat(trace)),
    )


def _first_retrofits(table: LossTable | None) -> tuple[Floats, list[str]]:
    if table is None:
        return np.empty((0, 2)), []
    rows = np.flatnonzero(table["tail_benefit_ratio"] > 0)[:MOST_LISTED]
    words = [
        f"{shortened(table['name'][row], 30)}: spend {spell_amount(table['retrofit_cost'][row])}, "
        f"save {spell_amount(table['tail_loss_avoided'][row])}"
        for row in rows
    ]
    return np.column_stack([table["lon"][rows], table["lat"][rows]]), words
