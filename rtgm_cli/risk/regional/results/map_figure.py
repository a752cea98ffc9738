"""Two maps side by side: a region's design earthquakes, and the assets to retrofit first."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.geometry.sphere import lon_and_lat
from rtgm_cli.grids import coast
from rtgm_cli.grids.coordinates import east_of
from rtgm_cli.publish.drawing.basemap import spell_degrees
from rtgm_cli.publish.drawing.style import shortened, style
from rtgm_cli.risk.regional.plan import LossPlan
from rtgm_cli.risk.regional.results.curve_figure import source_colour
from rtgm_cli.risk.regional.results.curve_tables import LossTable, spell_amount
from rtgm_cli.risk.regional.results.design_earthquakes import DesignEarthquake

_MOST_LISTED = 10  # earthquakes, and retrofits
_SIDE = 4.6  # inches: each map is square
_WIDTH, _HEIGHT = 11.0, 8.0
_MOST_DOTS = 5000  # of the costliest assets
_HALO = [withStroke(linewidth=2.2, foreground="white")]
_FIRST, _SEA, _LAND = "#b2182b", "#e3eef5", "#faf9f5"


class _MappedEarthquake(NamedTuple):
    """A design earthquake as it is drawn. Its positions are longitude and latitude."""

    source: str
    rank: int  # of the source, which gives it the colour that it has beside the loss curve
    words: str
    epicentre: Floats
    rupture: Floats  # a line; it may be empty


class _Scene(NamedTuple):
    """What both maps show. The assets' longitudes lie east of `west`."""

    return_period: float
    earthquakes: Sequence[_MappedEarthquake]
    assets: Floats
    cost: Floats
    west: float


def draw_loss_map(
    plan: LossPlan, tables: Mapping[str, LossTable], earthquakes: Sequence[DesignEarthquake]
) -> Figure:
    """Draw both maps for the first of the design return periods."""
    period, ranks = plan.loss.design_return_periods[0], tables["sources"]["source"].tolist()
    of_period = [quake for quake in earthquakes if quake.row["return_period"] == period]
    listed = [_mapped(quake, ranks, plan.source_labels) for quake in of_period[:_MOST_LISTED]]
    assets = np.column_stack([plan.exposure.lon, plan.exposure.lat])[plan.counted]
    west = float(assets[0, 0]) - 180  # so that nothing is cut at the antimeridian
    cost = plan.exposure.replacement_cost[plan.counted]
    shown = _Scene(period, listed, _unwrapped(assets, west), cost, west)
    with style():
        figure = Figure(figsize=(_WIDTH, _HEIGHT), constrained_layout=False)
        left, right = (
            figure.add_axes((inches / _WIDTH, 2.65 / _HEIGHT, _SIDE / _WIDTH, _SIDE / _HEIGHT))
            for inches in (0.7, 6.15)
        )
        _draw_earthquakes(left, shown)
        _draw_retrofits(right, shown, tables.get("retrofits"))
        title = textwrap.shorten(plan.title, 120, placeholder="…")
        figure.text(0.7 / _WIDTH, 0.96, title, fontsize="large")
    return figure


def _draw_earthquakes(axes: Axes, shown: _Scene) -> None:
    assets, listed, west = shown.assets, shown.earthquakes, shown.west
    lines = [_unwrapped(np.vstack([quake.epicentre, quake.rupture]), west) for quake in listed]
    _frame(axes, np.vstack([assets, *lines]))
    _dots(axes, assets, shown.cost, 10)
    keys = []
    for number, (quake, line) in enumerate(zip(listed, lines, strict=True)):
        colour, size = source_colour(quake.rank), max(17 - 3 * number, 8)
        star = {"marker": "*", "markeredgecolor": "white", "markeredgewidth": 0.6}
        axes.plot(*line[1:].T, color=colour, linewidth=size / 4.5, solid_capstyle="round")
        axes.plot(*line[0], color=colour, markersize=size + 3, zorder=3, **star)  # type: ignore[arg-type]
        label = f" {shortened(quake.source)}: {quake.words}"
        keys.append(Line2D([], [], color=colour, markersize=12, label=label, **star))  # type: ignore[arg-type]
    axes.set_title(f"Design earthquakes of the {shown.return_period:,.10g}-year loss")
    _list_below(axes, keys, "Each source's likeliest epicentre (star) and rupture (line).")


def _draw_retrofits(axes: Axes, shown: _Scene, retrofits: LossTable | None) -> None:
    positions, captions = _first_retrofits(retrofits)
    assets, first = shown.assets, _unwrapped(positions, shown.west)
    _frame(axes, assets)
    _dots(axes, assets, shown.cost, 45)
    for quake in shown.earthquakes:
        line = _unwrapped(quake.rupture, shown.west)
        axes.plot(*line.T, color=source_colour(quake.rank), linewidth=1.5, zorder=0.8)
    axes.plot(*first.T, "o", color=_FIRST, markeredgecolor="white", markersize=7, zorder=3)
    span = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    for place, ranks in _gathered(first, 0.03 * span):
        label = axes.annotate(ranks, (place[0], place[1]), (4, 3), textcoords="offset points")
        label.set(color=_FIRST, fontweight="bold", path_effects=_HALO)
    keys = [
        Line2D([], [], marker="o", color=_FIRST, linewidth=0, label=f"{rank}. {words}")
        for rank, words in enumerate(captions, start=1)
    ]
    axes.set_title("Assets to retrofit first" if keys else "Assets")
    note = f" Savings are per earthquake beyond {shown.return_period:,.10g} years."
    _list_below(axes, keys, f"Dots are sized by value.{note if keys else ''}")


def _gathered(places: Floats, within: Floats) -> list[tuple[Floats, str]]:
    """Return the position and text of each label of rank. Places that are close share one."""
    labels: dict[int, list[int]] = {}
    for at, place in enumerate(places):
        near = (first for first in labels if (np.abs(places[first] - place) < within).all())
        labels.setdefault(next(near, at), []).append(at)
    groups = labels.values()
    return [(places[rows].max(axis=0), ", ".join(str(at + 1) for at in rows)) for rows in groups]


def _unwrapped(positions: Floats, west: float) -> Floats:
    return np.column_stack([east_of(positions[:, 0], west), positions[:, 1]])


def _dots(axes: Axes, assets: Floats, cost: Floats, largest: float) -> None:
    kept = np.argsort(-cost, kind="stable")[:_MOST_DOTS]
    costly = np.quantile(cost[kept], 0.95) or cost.max()
    scale = largest * min(1, (300 / len(kept)) ** 0.5) / costly
    sizes = np.clip(scale * cost[kept], 0.5, 6 * largest)
    axes.scatter(assets[kept, 0], assets[kept, 1], sizes, color="0.45", alpha=0.5, linewidths=0)


def _frame(axes: Axes, positions: Floats) -> None:
    """Show a square of ground that holds the positions, with its coast if the scale allows."""
    low, high = positions.min(axis=0), positions.max(axis=0)
    middle = (low + high) / 2
    squeeze = max(math.cos(math.radians(middle[1])), 0.05)
    half = max(0.56 * max((high[0] - low[0]) * squeeze, high[1] - low[1]), 0.01)
    west, east = middle[0] - half / squeeze, middle[0] + half / squeeze
    south, north = middle[1] - half, middle[1] + half
    if 2 * half * 111_195 / (_SIDE * 0.0254) >= coast.CLOSEST_SCALE:
        _draw_land(axes, (west, max(south, -90), east, min(north, 90)))
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.spines[:].set_visible(True)
    axes.tick_params(labelsize="small", length=2)
    for number, axis in enumerate((axes.xaxis, axes.yaxis)):
        least, most = (south, north) if number else (west, east)
        ticks = np.array(MaxNLocator(5, steps=(1, 2, 5, 10)).tick_values(least, most))
        decimals = max(0, -math.floor(math.log10(ticks[1] - ticks[0]) + 1e-6))
        inside = [tick for tick in ticks.tolist() if least <= tick <= most]
        axis.set_ticks(inside, [spell_degrees(tick, number, decimals) for tick in inside])


def _draw_land(axes: Axes, box: tuple[float, float, float, float]) -> None:
    import shapely

    land = shapely.get_parts(shapely.orient_polygons(coast.land_within(box)))
    rings = map(shapely.get_coordinates, shapely.get_rings(land))
    outline = Outline.make_compound_path(*(Outline(ring, closed=True) for ring in rings))
    axes.set_facecolor(_SEA)
    axes.add_artist(PathPatch(outline, color=_LAND, linewidth=0, zorder=0))
    shores = LineCollection(coast.coast_within(box), color="#8aa7ba", linewidth=0.5, zorder=0.5)
    axes.add_collection(shores, autolim=False)
    axes.text(0.01, 0.01, coast.CREDIT, transform=axes.transAxes, fontsize=6, color="0.4")


def _list_below(axes: Axes, keys: Sequence[Line2D], note: str) -> None:
    axes.text(0, -0.085, note, transform=axes.transAxes, fontsize="small", color="0.35")
    if keys:
        axes.legend(
            handles=keys, fontsize=8.5, loc="upper left", bbox_to_anchor=(0, -0.1), borderaxespad=0
        )


def _mapped(
    earthquake: DesignEarthquake, ranks: list[str], labels: Mapping[str, str]
) -> _MappedEarthquake:
    """Return the earthquake to draw: FORM's, or else the mean of the sampled events."""
    row, source = earthquake.row, str(earthquake.row["source"])
    kind = "mean_" if earthquake.trace is None else ""
    words = f"{row['share']:.0%} of the rate. M{row[kind + 'magnitude']:.1f}"
    words += f" at {row[kind + 'distance_km']:.0f} km" + (" (sampled mean)" if kind else "")
    trace = np.empty((0, 3)) if earthquake.trace is None else earthquake.trace
    epicentre = np.array([row[kind + "lon"], row[kind + "lat"]])
    rupture = np.column_stack(lon_and_lat(trace))
    return _MappedEarthquake(labels[source], ranks.index(source), words, epicentre, rupture)


def _first_retrofits(table: LossTable | None) -> tuple[Floats, list[str]]:
    if table is None:
        return np.empty((0, 2)), []
    rows = np.flatnonzero(table["tail_benefit_ratio"] > 0)[:_MOST_LISTED]
    words = [
        f"{shortened(table['name'][row], 30)}: spend {spell_amount(table['retrofit_cost'][row])}, "
        f"save {spell_amount(table['tail_loss_avoided'][row])}"
        for row in rows
    ]
    return np.column_stack([table["lon"][rows], table["lat"][rows]]), words
