"""`rtgm diff --places`: the old value beside the new, town by town."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.formats.printed_table import (
    PrintedColumn,
    PrintedTable,
    axis_columns,
    column_labels,
    fixed,
)
from rtgm_cli.editions.product import MapKey
from rtgm_cli.editions.ratios import ratio
from rtgm_cli.errors import checked_choices
from rtgm_cli.files.places import Places
from rtgm_cli.language import marked, phrase
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.tables.columns import NAME, NOTE, POSITION, MapColumns, with_own_columns
from rtgm_cli.publish.tables.edition_values import Sample, sample_edition
from rtgm_cli.publish.tables.notes import note_places, report_notes, with_caveats
from rtgm_cli.publish.tables.places import place_fields, printed_values, row_per_place, sampled_maps
from rtgm_cli.publish.tables.run import TableOptions

_PERCENT = marked("new / old - 1 in percent, from the values before rounding")


@dataclass(frozen=True, eq=False)
class PlaceChange:
    """One map at each place, as printed. A field is empty where its edition has no value."""

    key: MapKey
    naming: MapColumns
    old: list[str]
    new: list[str]
    ratios: Floats  # NaN for words, and where no ratio leads from old to new
    moved: list[bool]

    @property
    def percent(self) -> list[str]:
        return fixed(100 * (self.ratios - 1), 2)


@dataclass(frozen=True, eq=False)
class PlaceChanges:
    """The changes at some places. Each edition is evaluated there, so the grids may differ."""

    places: Places
    maps: list[PlaceChange]
    notes: list[str]
    main: frozenset[str] = frozenset(["mce_r"])  # the layers that matter most to a designer

    @classmethod
    def of(
        cls, old: Edition, new: Edition, places: Places, options: TableOptions
    ) -> "PlaceChanges":
        editions = {"old": old, "new": new}
        whole = {role: sample_edition(side, places, ()) for role, side in editions.items()}
        # A table has layers that the file lacks, and splits some of the file's in several.
        products = [*(sample.product for sample in whole.values()), old.product, new.product]
        known = [name for product in products for name in product.layers]
        wanted = checked_choices("--layer", options.choice.layers, dict.fromkeys(known))
        samples = {role: _narrowed(whole[role], editions[role], wanted) for role in editions}
        owners = {
            key: MapColumns.of(editions[role], samples[role].product)
            for role in ("old", "new")
            for key in sampled_maps(samples[role])
        }
        order = dict.fromkeys([*sampled_maps(samples["new"]), *owners])
        maps = [
            _change(key, owners[key], samples["old"], samples["new"], options.decimals)
            for key in order
            if options.choice.admits(owners[key].product, key)
        ]
        shown = [change.key for change in maps]
        by_role = (
            with_caveats(sample, note_places(sample, places), shown, shown)
            for sample in samples.values()
        )
        notes = zip(*by_role, strict=True)
        return cls(places, maps, [_note(*both) for both in notes], _main(old) | _main(new))

    @classmethod
    def beside(
        cls, old: Floats, edition: Edition, new: Sample, places: Places, decimals: int
    ) -> "PlaceChanges":
        """Set values from any source beside a sample of one map."""
        ((key, values),) = new.values.items()
        was = replace(new, values={key: old.astype(values.dtype)}, inside=~np.isnan(old))
        change = _change(key, MapColumns.of(edition, new.product), was, new, decimals)
        lacking = np.where(was.inside, "", "no value in the old map").tolist()
        report_notes("places", places.names, lacking)
        notes = zip(lacking, (_note("", note) for note in note_places(new, places)), strict=True)
        return cls(places, [change], ["; ".join(filter(None, both)) for both in notes])

    @property
    def is_in_g(self) -> bool:
        """Whether any map is an acceleration. Two editions' codes may differ, so all stay in g."""
        layers = (change.naming.product.layers[change.key.layer] for change in self.maps)
        return any(layer.units == "g" for layer in layers)

    def beyond(self, tolerance: float, *, with_gaps: bool) -> list[str]:
        """Name the places where a value moves by more than a fraction, or from 0, or in words.

        `with_gaps` adds those that gain or lose a value.
        """
        found = np.zeros(len(self.notes), bool)
        for change in self.maps:
            judged = [with_gaps or all(both) for both in zip(change.old, change.new, strict=True)]
            found |= ~(np.abs(change.ratios - 1) <= tolerance) & judged & change.moved
        return [self.places.names[at] for at in np.flatnonzero(found)]

    def table(self, *, wide: bool) -> PrintedTable:
        return self._wide() if wide else self._long()

    def _wide(self) -> PrintedTable:
        values: list[tuple[PrintedColumn, Sequence[str]]] = []
        for change in self.maps:
            column = change.naming.of_map(change.key, with_units=False)
            values += [(change.naming.of_map(change.key, "old"), change.old)]
            values += [(change.naming.of_map(change.key, "new"), change.new)]
            if column.numeric:
                name = f"{column.name}_change_percent"
                heading = column.heading + "\n" + phrase("change, %")
                values.append((replace(column, name=name, heading=heading), change.percent))
        return row_per_place(self.places, values, self.notes)

    def _long(self) -> PrintedTable:
        products = (change.naming.product for change in self.maps)
        axes = list(dict.fromkeys(axis for product in products for axis in axis_columns(product)))
        sides = [PrintedColumn.plain(name, numeric=True) for name in ("old", "new")]
        percent = PrintedColumn("change_percent", phrase("change_percent"), True, phrase(_PERCENT))
        ours = [NAME, *POSITION, *map(PrintedColumn.plain, [*axes, "layer"]), *sides, percent, NOTE]
        by_map = []
        for change in self.maps:
            labels = column_labels(change.naming.product, change.key)
            named = [*(labels.get(axis, "") for axis in axes), change.key.layer]
            by_map.append((named, (change.old, change.new, change.percent)))
        rows = (
            [*start, *named, *(fields[at] for fields in values), self.notes[at]]
            for at, start in enumerate(zip(*place_fields(self.places), strict=True))
            for named, values in by_map
        )
        columns = with_own_columns(self.places.others, ours)
        return PrintedTable(columns=columns, rows=rows, length=len(self.notes) * len(by_map))


def _main(edition: Edition) -> frozenset[str]:
    """Return the layers of the design value, and of the code's values and category for design."""
    basis = StoredRun.of(edition).basis if edition.product.kind == "map" else None
    if basis is None:
        return frozenset(["mce_r"])
    return frozenset(["mce_r", *basis.code.design_names, *basis.code.names_of("category")[:1]])


def _narrowed(sample: Sample, edition: Edition, wanted: Sequence[str]) -> Sample:
    """Keep the wanted layers. `probability` stands for `probability_50_years` and its like."""
    stored = edition.product
    split = {
        f"{name}_{slug}"
        for name, layer in stored.layers.items()
        if name in wanted and name not in sample.product.layers and layer.axes
        for slug in stored.axes[layer.axes[-1]].slugs
    }
    kept = {*wanted, *split}
    layers = {name: layer for name, layer in sample.product.layers.items() if name in kept}
    values = {key: found for key, found in sample.values.items() if key.layer in layers}
    return replace(sample, product=replace(sample.product, layers=layers), values=values)


def _change(
    key: MapKey, naming: MapColumns, old: Sample, new: Sample, decimals: int
) -> PlaceChange:
    count = len(new.inside)
    was, now = (
        printed_values(side, key, decimals) if key in side.values else [""] * count
        for side in (old, new)
    )
    ratios: Any = np.full(count, np.nan)
    if key in old.values and key in new.values and naming.of_map(key).numeric:
        ratios = np.where(old.inside & new.inside, ratio(old.values[key], new.values[key]), np.nan)
    moved = (np.abs(ratios - 1) > 0) | (np.array(was, object) != np.array(now, object))
    return PlaceChange(key, naming, was, now, ratios, moved.tolist())


def _note(old: str, new: str) -> str:
    if old == new:
        return new
    return "; ".join(f"{role}: {note}" for role, note in (("old", old), ("new", new)) if note)
