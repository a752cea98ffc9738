"""What changed between two editions, as text."""

import math
from collections.abc import Iterator, Sequence

from rtgm_cli.cli.text.terminal import describe_files, format_table, percent_change
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.editions.ratios import Spread
from rtgm_cli.review.diff.map_pairs import Diff
from rtgm_cli.review.diff.place_changes import PlaceChange, PlaceChanges

_MOST_ROWS = 40


def describe_diff(diff: Diff, *, all_layers: bool = False) -> Iterator[str]:
    for part in (_plain, _maps) if diff.plain else (_provenance, _grids, _maps, _missing):
        yield from part(diff)
    if diff.at_places:
        yield from _places(diff.at_places, all_layers=all_layers)
    yield from (note.text for note in diff.notes)
    if diff.published:
        yield describe_files(diff.published)


def _plain(diff: Diff) -> Iterator[str]:
    assert diff.plain
    where = "interpolated to the edition's positions" if diff.plain.is_grid else "at its own places"
    yield f"The old map is {diff.plain.words}, {where}:\n  {diff.comparison.at.describe()}"


def _provenance(diff: Diff) -> Iterator[str]:
    for name, differences in (("setting", diff.settings), ("version of", diff.versions)):
        if differences:
            rows = [["not set" if text is None else text for text in pair] for pair in differences]
            yield format_table([name, "old", "new"], rows)
    if diff.inputs:
        yield format_table(["input", ""], list(diff.inputs.items()))
    parts = {"settings": diff.settings, "inputs": diff.inputs}
    if same := [name for name, differences in parts.items() if not differences]:
        yield f"The {' and the '.join(same)} are the same."


def _grids(diff: Diff) -> Iterator[str]:
    comparison = diff.comparison
    if not comparison.same_grid:
        at = "new" if comparison.at is comparison.new else "old"
        yield (
            f"The grids differ, so the maps are compared where they overlap, at the {at} edition's "
            f"positions.\n  old: {comparison.old.describe()}\n  new: {comparison.new.describe()}"
        )


def _maps(diff: Diff) -> Iterator[str]:
    moved = [
        [key.layer, _slice(key), *_spread(change.spread)]
        for key, change in diff.changes.items()
        if change.spread and change.largest
    ]
    if moved:
        header = ["layer", "slice", "cells", "new/old: 5%", "median", "95%"]
        yield format_table([*header, "largest rise", "largest fall"], moved)
    events = [
        [key.layer, _slice(key), event.what, f"{event.cells:,}", _position(event.first_at)]
        for key, change in diff.changes.items()
        for event in change.events
    ]
    if events:
        yield format_table(["layer", "slice", "change", "cells", "first at"], events)
    if diff.changes:
        same = sum(not (change.largest or change.events) for change in diff.changes.values())
        yield f"Unchanged: {same:,} of {len(diff.changes):,} maps."


def _spread(spread: Spread) -> list[str]:
    rise = f"{percent_change(spread.most)} at {_position(spread.most_at)}"
    fall = f"{percent_change(spread.least)} at {_position(spread.least_at)}"
    return [
        f"{spread.cells:,}",
        *(f"{ratio:.4f}" for ratio in (spread.low, spread.median, spread.high)),
        rise if spread.most > 1 else "none",
        fall if spread.least < 1 else "none",
    ]


def _missing(diff: Diff) -> Iterator[str]:
    for role, product, keys in (("old", diff.old, diff.only_old), ("new", diff.new, diff.only_new)):
        if keys:
            yield format_table([f"only in the {role} edition", "layers"], _by_slice(product, keys))


def _places(changes: PlaceChanges, *, all_layers: bool) -> Iterator[str]:
    """Yield the design values that changed at the places. Of very many, the largest changes."""
    names, every, places = changes.places.names, changes.maps, range(len(changes.notes))
    main = [change for change in every if change.key.layer.removesuffix("_local") in changes.main]
    maps = every if all_layers or not main else main
    moved = [(at, change) for at in places for change in maps if change.moved[at]]
    count = len(moved)
    if count > _MOST_ROWS:
        moved = sorted(moved, key=lambda pair: -_size(pair[1].ratios[pair[0]]))[:_MOST_ROWS]
    if moved:
        rows = [_place_row(names[at], at, change) for at, change in moved]
        yield format_table(["place", "layer", "slice", "old", "new", "change"], rows)
        if (code := maps[0].naming.labels.code) and code.units != "g":
            yield "Those accelerations are in g."
    if count > _MOST_ROWS:
        yield f"Those are the largest {_MOST_ROWS} of {count:,} changes. --output writes them all."
    valued = [at for at in places if any(change.old[at] or change.new[at] for change in every)]
    same = sum(not any(change.moved[at] for change in every) for at in valued)
    yield f"Unchanged: {same:,} of the {len(valued):,} places that have values."


def _size(ratio: float) -> float:
    """Return the size of a change. One that has no ratio, as of a category, ranks as 100%."""
    return 1 if math.isnan(ratio) else abs(ratio - 1)


def _place_row(name: str, at: int, change: PlaceChange) -> list[str]:
    ratio = change.ratios[at]
    values = change.old[at] or "-", change.new[at] or "-"
    percent = "" if math.isnan(ratio) else percent_change(ratio)
    return [name, change.key.layer, _slice(change.key), *values, percent]


def _by_slice(product: Product, keys: Sequence[MapKey]) -> list[list[str]]:
    layers: dict[str, list[str]] = {}
    for key in keys:
        layers.setdefault(product.describe(key) or "-", []).append(key.layer)
    return [[name, ", ".join(names)] for name, names in layers.items()]


def _slice(key: MapKey) -> str:
    return ", ".join(filter(None, key.labels)) or "-"


def _position(lon_lat: tuple[float, float]) -> str:
    return ", ".join(f"{value + 0.0:.8g}" for value in lon_lat)
