"""Two maps side by side: a region's design earthquakes, and where its annual loss falls."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.geometry.sphere import lon_and_lat
from rtgm_cli.grids.coordinates import WGS84, east_of, seam
from rtgm_cli.publish.drawing.basemap import Basemap
from rtgm_cli.publish.drawing.land import Land, coast_credit
from rtgm_cli.publish.drawing.page import GREY, Font, Page
from rtgm_cli.publish.drawing.style import shortened, style
from rtgm_cli.publish.drawing.view import Frame, View
from rtgm_cli.risk.money import spell_amount
from rtgm_cli.risk.regional.plan import LossPlan
from rtgm_cli.risk.regional.results.curve_figure import source_colour
from rtgm_cli.risk.regional.results.curve_tables import LossTable
from rtgm_cli.risk.regional.results.design_earthquakes import DesignEarthquake

_MOST_LISTED, _MOST_NAMED = 10, 30  # entries below a map, and groups on it
_NAMES_APART = 0.09  # of the assets' extent
_PAPER, _SIDE, _SQUARE = (792.0, 576.0), 330.0, 8.0  # points. A square's assets make one dot
_LOSS, _FIRST = "#e0603f", "#08306b"
_CIRCLE = np.column_stack([wave(np.linspace(0, 2 * np.pi, 25)) for wave in (np.cos, np.sin)])
_STAR: dict[str, Any] = {"marker": "*", "markeredgecolor": "white", "markeredgewidth": 0.6}


def draw_loss_map(
    plan: LossPlan, tables: Mapping[str, LossTable], earthquakes: Sequence[DesignEarthquake]
) -> Figure:
    """Draw both maps for the first of the design return periods."""
    period = plan.loss.design_return_periods[0]
    of_period = [quake for quake in earthquakes if quake.row["return_period"] == period]
    with style():
        page, years = Page.blank(_PAPER), f"{period:,.10g} years"
        page.paragraph(48, 568, Font(12).wrap(plan.title, 720, most=1), Font(12))
        page.text(48, 542, plan.subject, Font(9, colour=GREY))
        _draw_earthquakes(page.at(48, 185), plan, tables, of_period[:_MOST_LISTED], years)
        _draw_losses(page.at(440, 185), plan, tables, years)
    return page.figure


def _draw_earthquakes(
    page: Page,
    plan: LossPlan,
    tables: Mapping[str, LossTable],
    earthquakes: Sequence[DesignEarthquake],
    years: str,
) -> None:
    """Draw each of FORM's earthquakes, or failing that the mean of the sampled events."""
    lines, keys, ranks = [], [], tables["sources"]["source"].tolist()
    for row, trace in ((quake.row, quake.trace) for quake in earthquakes):
        kind, source = "mean_" if trace is None else "", str(row["source"])
        rupture = [] if trace is None else [np.column_stack(lon_and_lat(trace))]
        lines.append(np.vstack([np.array([row[kind + "lon"], row[kind + "lat"]]), *rupture]))
        words = (
            f"{shortened(plan.source_names[source], 36)}: {row['share']:.0%} of such losses. "
            f"M{row[kind + 'magnitude']:.1f} at {row[kind + 'distance_km']:.0f} km"
        )
        keys.append((source_colour(ranks.index(source)), words + (" (mean)" if kind else "")))
    basemap, _ = _draw_assets(page, plan, tables["assets"], lines, radius=3.5)
    for number, (line, (colour, _)) in enumerate(zip(lines, keys, strict=True)):
        placed, size = basemap.frame.place_positions(*line.T), max(20 - 3 * number, 11)
        page.lines([placed[1:]], color=colour, linewidth=size / 6)
        page.markers(placed[:1], color=colour, markersize=size, **_STAR)
    note = "Each source's likeliest epicentre (star) and rupture (line). Distance is to the damage."
    _caption(page, f"Earthquakes that cause the loss of once in {years}", [note], keys)


def _draw_losses(page: Page, plan: LossPlan, tables: Mapping[str, LossTable], years: str) -> None:
    """Draw the annual loss. List the retrofits to do first, or else the groups that lose most."""
    first, keys, heading = [], [], "These lose most in an average year:"
    if (table := tables.get("retrofits")) and table["tail_benefit_ratio"][0] > 0:
        heading = f"Retrofit first, to save most in an earthquake rarer than once in {years}:"
        for row in np.flatnonzero(table["tail_benefit_ratio"] > 0)[:_MOST_LISTED]:
            name, price = shortened(table["name"][row], 36), table["retrofit_cost"][row]
            saved = spell_amount(
                table["tail_loss_avoided"][row], table["standard_error"][row] * price
            )
            keys.append((_FIRST, f"{row + 1}. {name}: spend {spell_amount(price)}, save {saved}"))
            first.append((f"{row + 1}", np.array([table["lon"][row], table["lat"][row]])))
    elif table := tables.get("groups"):
        for row in np.argsort(-table["annual_loss"], kind="stable")[:_MOST_LISTED]:
            amount = spell_amount(table["annual_loss"][row], table["standard_error"][row])
            keys.append((_LOSS, f"{shortened(table['group'][row], 50)}: {amount}"))
    names = first + _group_positions(plan, tables["assets"])
    basemap, largest = _draw_assets(page, plan, tables["assets"], [], radius=9, names=names)
    marked = basemap.frame.place_positions(*np.reshape([at for _, at in first], (-1, 2)).T)
    page.markers(marked, marker="o", color=_FIRST, markersize=5)
    amount = spell_amount(largest, largest / 10)
    note = f"A dot's area is the loss there. The largest is about {amount} a year."
    _caption(page, "Average annual loss", [note, heading] if keys else [note], keys)


def _group_positions(plan: LossPlan, assets: LossTable) -> list[tuple[str, Floats]]:
    """Put groups at the asset nearest to their centre of loss, unless a costlier one is close."""
    loss, placed = assets["annual_loss"][plan.counted], dict[str, Floats]()
    group, vectors = plan.portfolio.assets.group[: len(loss)], plan.portfolio.assets.positions
    apart = _NAMES_APART * np.linalg.norm(np.ptp(vectors, axis=0))
    for number in np.argsort(-np.bincount(group, loss))[: min(_MOST_NAMED, len(plan.groups))]:
        rows = np.flatnonzero(group == number)
        central = vectors[rows][np.argmax(vectors[rows] @ (loss[rows] @ vectors[rows]))]
        if all(math.dist(central, other) > apart for other in placed.values()):
            placed[plan.groups[number]] = central
    return [(name, np.array(lon_and_lat(central))) for name, central in placed.items()]


def _draw_assets(
    page: Page,
    plan: LossPlan,
    assets: LossTable,
    lines: Sequence[Floats],
    *,
    radius: float,
    names: Sequence[tuple[str, Floats]] = (),
) -> tuple[Basemap, float]:
    """Draw dots of annual loss on a map that also holds `lines`. Return the largest dot's loss."""
    lon, lat, loss = (assets[name][plan.counted] for name in ("lon", "lat", "annual_loss"))
    frame = _square_frame(np.vstack([np.column_stack([lon, lat]), *lines]))
    given = plan.furnishings
    furnishings = replace(given, land=None)  # the config's own may not reach to the ruptures
    if not (land := Land.of(frame.view, _SIDE / 0.7, furnishings)):
        land = Land.of(frame.view, _SIDE, furnishings := given)
    labels, places = (
        [name for name, _ in names],
        np.vstack([*(at for _, at in names), given.places]),
    )
    furnishings = replace(furnishings, names=[*labels, *given.names], places=places)
    basemap = Basemap(frame, {}, furnishings, named=True, land=land)
    if land:
        basemap.draw_ground(page)
        basemap.draw_coast(page)
        page.text(3, 3, coast_credit(furnishings), Font(6, colour=GREY))
    points, loss = frame.place_positions(lon, lat)[loss > 0], loss[loss > 0]
    square = np.unique(points // _SQUARE, axis=0, return_inverse=True)[1].ravel()
    totals = np.bincount(square, loss)
    centres = np.column_stack([np.bincount(square, loss * axis) / totals for axis in points.T])
    radii = radius * min(1, (150 / len(totals)) ** 0.25) * np.sqrt(totals / totals.max())
    page.rings(list(centres[:, None] + radii[:, None, None] * _CIRCLE), facecolor=_LOSS, alpha=0.7)
    basemap.draw(page, latitudes=True, longitudes=True)
    return basemap, float(totals.max())


def _square_frame(positions: Floats) -> Frame:
    lon, lat = east_of(positions[:, 0], seam(positions[:, 0])), positions[:, 1]
    x, y = float(lon.min() + lon.max()) / 2, float(lat.min() + lat.max()) / 2
    squeeze = max(math.cos(math.radians(y)), 0.02)
    half = 0.56 * float(np.max([np.ptp(lon) * squeeze, np.ptp(lat), 0.02]))
    across, up = min(half / squeeze, 180), min(half, 90 - abs(y))
    return Frame(View(WGS84, (x - across, y - up, x + across, y + up)), _SIDE)


def _caption(page: Page, title: str, notes: Sequence[str], keys: Sequence[tuple[str, str]]) -> None:
    """Write a map's title above it. Below it go its notes, and then each key in its colour."""
    page.text(0, _SIDE + 6, title, Font(10.5))
    top = page.paragraph(0, -20, notes, Font(7.5, colour=GREY))
    for number, (colour, words) in enumerate(keys, start=1):
        page.markers(np.array([[4, top - 13 * number + 3]]), marker="o", color=colour)
        page.text(13, top - 13 * number, words, Font(8.5))
