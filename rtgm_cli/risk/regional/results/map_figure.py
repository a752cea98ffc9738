"""Two maps side by side: a region's design earthquakes, and where its annual loss falls."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import shapely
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
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.grids import coast
from rtgm_cli.grids.coordinates import east_of
from rtgm_cli.publish.drawing.basemap import spell_degrees
from rtgm_cli.publish.drawing.land import coast_credit
from rtgm_cli.publish.drawing.style import shortened, style
from rtgm_cli.risk.money import spell_amount
from rtgm_cli.risk.regional.plan import LossPlan
from rtgm_cli.risk.regional.results.curve_figure import source_colour
from rtgm_cli.risk.regional.results.curve_tables import LossTable
from rtgm_cli.risk.regional.results.design_earthquakes import DesignEarthquake

_MOST_LISTED = 10  # earthquakes, and retrofits
_SIDE = 4.6  # inches: each map is square
_WIDTH, _HEIGHT = 11.0, 8.0
_MOST_NAMES = 200  # that are tried
_NAME_OFFSETS = ((0, 3), (0, -12), (0, 16), (-24, -3))  # points
_DOTS_ACROSS = 40  # a map: the assets in each such square make one dot
_HALO = [withStroke(linewidth=2.2, foreground="white")]
_FIRST, _LOSS, _SEA, _LAND = "#08519c", "#d6604d", "#e3eef5", "#faf9f5"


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
    loss: Floats  # of each asset, a year
    west: float
    furnishings: Furnishings
    names: Sequence[tuple[str, Floats]]  # with their positions; the first get the room


def draw_loss_map(
    plan: LossPlan,
    tables: Mapping[str, LossTable],
    earthquakes: Sequence[DesignEarthquake],
    note: str,
) -> Figure:
    """Draw both maps for the first of the design return periods."""
    period, ranks = plan.loss.design_return_periods[0], tables["sources"]["source"].tolist()
    of_period = [quake for quake in earthquakes if quake.row["return_period"] == period]
    listed = [_mapped(quake, ranks, plan.source_names) for quake in of_period[:_MOST_LISTED]]
    assets = np.column_stack([plan.exposure.lon, plan.exposure.lat])[plan.counted]
    west = float(assets[0, 0]) - 180  # so that nothing is cut at the antimeridian
    assets, loss = _unwrapped(assets, west), tables["assets"]["annual_loss"][plan.counted]
    places = zip(plan.furnishings.names, _unwrapped(plan.furnishings.places, west), strict=True)
    names = [*_group_names(plan, assets, loss), *places]
    shown = _Scene(period, listed, assets, loss, west, plan.furnishings, names)
    with style():
        figure = Figure(figsize=(_WIDTH, _HEIGHT), constrained_layout=False)
        left, right = (
            figure.add_axes((inches / _WIDTH, 2.65 / _HEIGHT, _SIDE / _WIDTH, _SIDE / _HEIGHT))
            for inches in (0.7, 6.15)
        )
        _draw_earthquakes(left, shown)
        _draw_losses(right, shown, tables)
        title = textwrap.shorten(plan.title, 120, placeholder="…")
        figure.text(0.7 / _WIDTH, 0.97, title, fontsize="large")
        figure.text(0.7 / _WIDTH, 0.948, note, color="0.35")
    return figure


def _group_names(plan: LossPlan, assets: Floats, loss: Floats) -> list[tuple[str, Floats]]:
    """Put each group's name at its asset nearest to the centre of its loss; the costliest first."""
    if not plan.groups:
        return []
    group, names = plan.portfolio.assets.group[: len(loss)], []
    totals = np.bincount(group, loss)
    for number in np.argsort(-totals, kind="stable")[: min(_MOST_NAMES, (totals > 0).sum())]:
        members = assets[group == number]
        off_centre = members - loss[group == number] @ members / totals[number]
        names.append((plan.groups[number], members[np.hypot(*off_centre.T).argmin()]))
    return names


def _draw_earthquakes(axes: Axes, shown: _Scene) -> None:
    assets, listed, west = shown.assets, shown.earthquakes, shown.west
    lines = [_unwrapped(np.vstack([quake.epicentre, quake.rupture]), west) for quake in listed]
    _frame(axes, np.vstack([assets, *lines]), shown)
    _dots(axes, shown, 40)
    keys = []
    for number, (quake, line) in enumerate(zip(listed, lines, strict=True)):
        colour, size = source_colour(quake.rank), max(17 - 3 * number, 8)
        star = {"marker": "*", "markeredgecolor": "white", "markeredgewidth": 0.6}
        axes.plot(*line[1:].T, color=colour, linewidth=size / 4.5, solid_capstyle="round")
        axes.plot(*line[0], color=colour, markersize=size + 3, zorder=3, **star)  # type: ignore[arg-type]
        label = f" {shortened(quake.source, 30)}: {quake.words}"
        keys.append(Line2D([], [], color=colour, markersize=12, label=label, **star))  # type: ignore[arg-type]
    axes.set_title(f"Earthquakes that cause the loss of once in {shown.return_period:,.10g} years")
    _list_below(
        axes,
        keys,
        "Each source's likeliest epicentre (star) and rupture (line).\nDistance is to the damage.",
    )


def _draw_losses(axes: Axes, shown: _Scene, tables: Mapping[str, LossTable]) -> None:
    """Draw the annual loss. List the retrofits to do first, or else the groups that lose most."""
    positions, captions = _first_retrofits(tables.get("retrofits"))
    first = _unwrapped(positions, shown.west)
    _frame(axes, shown.assets, shown)
    largest = _dots(axes, shown, 260)
    for quake in shown.earthquakes:
        line = _unwrapped(quake.rupture, shown.west)
        axes.plot(*line.T, color=source_colour(quake.rank), linewidth=1.5, zorder=0.8)
    axes.plot(*first.T, "o", color=_FIRST, markeredgecolor="white", markersize=7, zorder=3)
    span = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    for place, ranks in _gathered(first, 0.03 * span):
        label = axes.annotate(ranks, (place[0], place[1]), (4, 3), textcoords="offset points")
        label.set(color=_FIRST, fontweight="bold", path_effects=_HALO)
    _letter(axes, shown.names)
    keys = [
        Line2D([], [], marker="o", color=_FIRST, linewidth=0, label=f"{rank}. {words}")
        for rank, words in enumerate(captions, start=1)
    ]
    amount, years = spell_amount(largest, largest / 10), f"{shown.return_period:,.10g} years"
    note = f"A dot's area is the loss there. The largest is about {amount} a year."
    if keys:
        note += f"\nRetrofit first, to save most in an earthquake rarer than once in {years}:"
    elif groups := tables.get("groups"):
        note += "\nThese lose most in an average year:"
        for row in np.argsort(-groups["annual_loss"], kind="stable")[:_MOST_LISTED]:
            amount = spell_amount(groups["annual_loss"][row], groups["standard_error"][row])
            words = f" {shortened(groups['group'][row], 40)}: {amount}"
            keys.append(Line2D([], [], marker="o", color=_LOSS, linewidth=0, label=words))
    axes.set_title("Average annual loss")
    _list_below(axes, keys, note)


def _letter(axes: Axes, names: Sequence[tuple[str, Floats]]) -> None:
    """Write each name once, near its position, if it is in view and there is room."""
    taken, written = [text.get_window_extent().padded(6) for text in axes.texts], set[str]()
    in_view = (named for named in names if axes.viewLim.contains(*named[1]))
    for name, (lon, lat) in islice(in_view, _MOST_NAMES):
        label = axes.annotate(shortened(name), (lon, lat), (0, 3), textcoords="offset points")
        label.set(fontsize=7, ha="center", path_effects=_HALO, zorder=2.5)
        for offset in () if name in written else _NAME_OFFSETS:
            label.set_position(offset)
            if not (box := label.get_window_extent().padded(2)).count_overlaps(taken):
                taken.append(box)
                written.add(name)
                break
        else:
            label.remove()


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


def _dots(axes: Axes, shown: _Scene, largest_area: float) -> float:
    """Draw the loss of each small square at its centre of loss, and return the largest."""
    assets, loss = shown.assets[shown.loss > 0], shown.loss[shown.loss > 0]
    squares = np.floor(assets / axes.viewLim.size * _DOTS_ACROSS)
    square = np.unique(squares, axis=0, return_inverse=True)[1].ravel()
    totals = np.bincount(square, loss)
    lon, lat = (np.bincount(square, loss * degrees) / totals for degrees in assets.T)
    areas = largest_area * min(1, (150 / len(totals)) ** 0.5) * totals / totals.max()
    axes.scatter(lon, lat, areas, color=_LOSS, alpha=0.6, linewidths=0.3)
    return float(totals.max())


def _frame(axes: Axes, positions: Floats, shown: _Scene) -> None:
    """Show a square of ground that holds the positions, its borders, and a coast if it suits."""
    low, high = positions.min(axis=0), positions.max(axis=0)
    middle = (low + high) / 2
    squeeze = max(math.cos(math.radians(middle[1])), 0.05)
    half = max(0.56 * max((high[0] - low[0]) * squeeze, high[1] - low[1]), 0.01)
    west, east = middle[0] - half / squeeze, middle[0] + half / squeeze
    south, north = middle[1] - half, middle[1] + half
    furnishings, scale = shown.furnishings, 2 * half * 111_195 / (_SIDE * 0.0254)
    if scale >= coast.CLOSEST_SCALE:  # the config's own land may not reach as far as the ruptures
        furnishings = replace(furnishings, land=None)
    if furnishings.settings.coastline and (
        scale >= coast.CLOSEST_SCALE or furnishings.land is not None
    ):
        _draw_land(axes, (west, max(south, -90), east, min(north, 90)), furnishings)
    shapes = shapely.get_parts(shapely.get_parts(np.array(furnishings.boundaries, object)))
    lines = *shapely.get_rings(shapes), *shapes[shapely.get_dimensions(shapes) == 1]
    borders = [_unwrapped(shapely.get_coordinates(line), shown.west) for line in lines]
    axes.add_collection(LineCollection(borders, color="0.45", linewidth=0.5, zorder=0.6))
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.spines[:].set_visible(True)
    axes.tick_params(labelsize="small", length=2)
    for number, axis in enumerate((axes.xaxis, axes.yaxis)):
        least, most = (south, north) if number else (west, east)
        ticks = np.array(MaxNLocator(5, steps=(1, 2, 5, 10)).tick_values(least, most))
        decimals = max(0, -math.floor(math.log10(ticks[1] - ticks[0]) + 1e-6))
        inside = [tick for tick in ticks.tolist() if least <= tick <= most]
        axis.set_ticks(inside, [spell_degrees(tick, number, decimals) for tick in inside])


def _draw_land(
    axes: Axes, box: tuple[float, float, float, float], furnishings: Furnishings
) -> None:
    land = shapely.get_parts(shapely.orient_polygons(coast.land_within(box, furnishings.land)))
    rings = map(shapely.get_coordinates, shapely.get_rings(land))
    outline = Outline.make_compound_path(*(Outline(ring, closed=True) for ring in rings))
    axes.set_facecolor(_SEA)
    axes.add_artist(PathPatch(outline, color=_LAND, linewidth=0, zorder=0))
    shores = coast.coast_within(box, furnishings.land)
    axes.add_collection(LineCollection(shores, color="#8aa7ba", linewidth=0.5, zorder=0.5))
    axes.text(
        0.01, 0.01, coast_credit(furnishings), transform=axes.transAxes, fontsize=6, color="0.4"
    )


def _list_below(axes: Axes, keys: Sequence[Line2D], note: str) -> None:
    axes.text(0, -0.06, note, transform=axes.transAxes, fontsize="small", color="0.35", va="top")
    if keys:
        axes.legend(
            handles=keys,
            fontsize=8.5,
            loc="upper left",
            bbox_to_anchor=(0, -0.125),
            borderaxespad=0,
        )


def _mapped(
    earthquake: DesignEarthquake, ranks: list[str], labels: Mapping[str, str]
) -> _MappedEarthquake:
    """Return the earthquake to draw: FORM's, or else the mean of the sampled events."""
    row, source = earthquake.row, str(earthquake.row["source"])
    kind = "mean_" if earthquake.trace is None else ""
    words = f"{row['share']:.0%} of such losses. M{row[kind + 'magnitude']:.1f}"
    words += f" at {row[kind + 'distance_km']:.0f} km" + (" (mean)" if kind else "")
    trace = np.empty((0, 3)) if earthquake.trace is None else earthquake.trace
    epicentre = np.array([row[kind + "lon"], row[kind + "lat"]])
    rupture = np.column_stack(lon_and_lat(trace))
    return _MappedEarthquake(labels[source], ranks.index(source), words, epicentre, rupture)


def _first_retrofits(table: LossTable | None) -> tuple[Floats, list[str]]:
    if table is None:
        return np.empty((0, 2)), []
    rows = np.flatnonzero(table["tail_benefit_ratio"] > 0)[:_MOST_LISTED]
    errors = table["standard_error"] * table["retrofit_cost"]
    words = [
        f"{shortened(table['name'][row], 30)}: spend {spell_amount(table['retrofit_cost'][row])}, "
        f"save {spell_amount(table['tail_loss_avoided'][row], errors[row])}"
        for row in rows
    ]
    return np.column_stack([table["lon"][rows], table["lat"][rows]]), words
