"""Old maps beside new ones, and what differs between them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rtgm_cli.config.settings import Settings
from rtgm_cli.core.arrays import Array
from rtgm_cli.editions.choice import Choice
from rtgm_cli.editions.comparison import Change, MapComparison
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.folder.publication import Published
from rtgm_cli.editions.product import Layer, MapKey, Maps, Product
from rtgm_cli.editions.ratios import ratio_layer
from rtgm_cli.editions.records.notes import edition_notes, merged_notes
from rtgm_cli.editions.records.record_changes import Difference, changed_inputs, changed_settings
from rtgm_cli.errors import CheckError, DataError
from rtgm_cli.files.rasters.rasters import raster_files
from rtgm_cli.files.vectors.vectors import companion_files
from rtgm_cli.grids.rasters.locator import Locator
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.language import marked
from rtgm_cli.notes import Note
from rtgm_cli.publish.tables.run import TableOptions
from rtgm_cli.review.diff.place_changes import PlaceChanges
from rtgm_cli.review.diff.plain_files import PlainKind, PlainMap, PlainReading


@dataclass(frozen=True, kw_only=True)
class DiffRequest:
    """What the command line asks for."""

    old: Path
    new: Path
    plain: PlainKind | None  # what `old` is, if it is no edition
    reading: PlainReading
    options: TableOptions
    places: Path | None  # the towns at which to set old beside new
    table: Path | None  # a file for their table alone
    folder: Path | None  # or where to publish everything
    formats: Sequence[str]

    def inputs(self) -> dict[str, Sequence[Path]]:
        """Return the files of each role."""
        beside = raster_files if self.plain == "raster" else companion_files
        files = {"old": beside(self.old) if self.plain else [self.old], "new": [self.new]}
        return files | ({"places": companion_files(self.places)} if self.places else {})


@dataclass(kw_only=True, eq=False)
class Diff:
    """Everything that differs between two editions, or between a plain map and an edition."""

    old: Product
    new: Product
    comparison: MapComparison
    plain: PlainMap | None = None  # the old side, if it is no edition
    settings: list[Difference] = field(default_factory=list)
    versions: list[Difference] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)  # those of both sides
    only_old: list[MapKey] = field(default_factory=list)
    only_new: list[MapKey] = field(default_factory=list)
    changes: dict[MapKey, Change] = field(default_factory=dict)
    at_places: PlaceChanges | None = None
    judges_places: bool = True  # not if they only list an old map's own nodes
    published: Published | None = None

    @property
    def sides(self) -> str:
        return "maps" if self.plain else "editions"

    def describe(self, key: MapKey) -> str:
        """Return words such as `mce_r, site class B, SA(0.2)`."""
        return ", ".join(filter(None, [key.layer, self.new.describe(key)]))

    def check(self, tolerance: float | None) -> None:
        """Fail if the editions differ by more than a fraction, or have nothing in common."""
        if not any(change.compared for change in self.changes.values()):
            raise (DataError if tolerance is None else CheckError)(
                "nothing was compared: the editions have no map with data at the same place."
            )
        if tolerance is not None and (reasons := list(self._reasons(tolerance))):
            raise CheckError(
                f"the {self.sides} differ beyond --tolerance {100 * tolerance:g}%: "
                f"{'; '.join(reasons)}."
            )

    def _reasons(self, tolerance: float) -> Iterator[str]:
        key, change = max(self.changes.items(), key=lambda item: item[1].largest)
        if change.largest > tolerance:
            yield f"the largest change is {100 * change.largest:.3g}% ({self.describe(key)})"
        if eventful := [key for key, change in self.changes.items() if change.events]:
            key, event = eventful[0], self.changes[eventful[0]].events[0]
            yield (
                f"data, zeros, categories or flags change in {len(eventful):,} of the maps, "
                f"first in {self.describe(key)} ({event})"
            )
        if missing := len(self.only_old) + len(self.only_new):
            yield f"only one edition has {missing:,} of the maps"
        if not (self.at_places and self.judges_places):
            return
        if towns := self.at_places.beyond(tolerance, with_gaps=not self.plain):
            yield f"values change at {len(towns):,} of the places, first at {towns[0]}"


@dataclass(frozen=True, eq=False)
class MapPairs:
    """The maps that both sides have, and the `Diff` that comparing them fills in."""

    diff: Diff
    shared: list[MapKey]
    read: Callable[[MapKey], tuple[Array, Array]]  # old and new

    def compare(self, key: MapKey) -> Maps:
        """Note how one map changed, and return the map of that change."""
        layer, was = self.diff.new.layers[key.layer], self.diff.old.layers[key.layer]
        old, new = self.read(key)
        if layer.categories != was.categories:  # they too are matched by name
            names = tuple(dict.fromkeys(layer.categories + was.categories))
            numbers = np.array([*map(names.index, was.categories), np.nan])
            old = numbers[np.nan_to_num(old, nan=-1).astype(int)]
            layer = replace(layer, categories=names)
        layer = replace(layer, bits=max(layer.bits, was.bits, key=len))  # a later rtgm has more
        change, values = self.diff.comparison.compare(layer, old, new)
        if change.compared or change.events:
            self.diff.changes[key] = change
        support = self.diff.comparison.at.support
        shape = support.shape if isinstance(support, Raster) else -1
        return [(MapKey(self._change_layer(layer).name, key.labels), values.reshape(shape))]

    def product(self) -> Product:
        """Describe the maps that `compare` returns."""
        old, new, plain = self.diff.old, self.diff.new, self.diff.plain
        start = f"the map in {plain.path.name}" if plain else _name("old", old)
        shared = [new.layers[name] for name in dict.fromkeys(key.layer for key in self.shared)]
        layers = [self._change_layer(layer) for layer in shared if not layer.bits]
        axes = {}
        for name, axis in new.axes.items():
            if any(name in layer.axes for layer in layers):
                compared = {new.labels(key).get(name) for key in self.shared}
                kept = [at for at, label in enumerate(axis.labels) if label in compared]
                vs30 = axis.vs30 and tuple(axis.vs30[at] for at in kept)
                axes[name] = replace(axis, labels=tuple(axis.labels[at] for at in kept), vs30=vs30)
        return Product(
            kind="diff",
            support=self.diff.comparison.at.support,
            axes=axes,
            layers={layer.name: layer for layer in layers},
            attributes={
                "title": new.attributes["title"],
                "summary": f"Changes from {start} to {_name('new', new)}.",
                **{key: new.attributes[key] for key in new.attributes.keys() & {"comment"}},
            },
            outlines=new.outlines,
        )

    def _change_layer(self, layer: Layer) -> Layer:
        old = "the old map" if self.diff.plain else "the old edition"
        if not layer.categories:
            return ratio_layer(layer, old)
        name, long_name = f"{layer.name}_change", f"{layer.long_name}: change from {old}"
        return replace(layer, name=name, long_name=long_name, categories=("unchanged", "changed"))


def _name(role: str, product: Product) -> str:
    edition = product.attributes.get("edition")
    return f"the {role} edition" + (f" ({edition})" if edition else "")


def _with_data(edition: Edition, keys: Sequence[MapKey]) -> list[MapKey]:
    return [key for key in keys if not np.isnan(edition.read(key)).all()]


def _settings_that_differ(old: Edition, new: Edition) -> list[Difference]:
    """Return the changed settings, less any that one rtgm lacked and the other left at default."""
    recorded = [side.record.get("config", {}) for side in (old, new)]
    differences = changed_settings(*recorded)
    try:
        in_force = [Settings.from_record(tree).model_dump(mode="json") for tree in recorded]
    except ValueError:
        return differences
    real = {pair.key for pair in changed_settings(*in_force)}
    return [pair for pair in differences if pair.key in real or None not in (pair.old, pair.new)]


def pair_editions(old: Edition, new: Edition, choice: Choice) -> MapPairs:
    """Pair the maps of two editions by their labels, wherever those stand on the axes."""
    in_new, in_old = map(dict.fromkeys, choice.maps_of_each([new.product, old.product]))
    diff = Diff(
        old=old.product,
        new=new.product,
        settings=_settings_that_differ(old, new),
        versions=changed_settings(*(side.record.get("versions", {}) for side in (old, new))),
        inputs=changed_inputs(old.record, new.record),
        comparison=MapComparison(Locator(old.product.support), Locator(new.product.support)),
        only_old=_with_data(old, [key for key in in_old if key not in in_new]),
        only_new=_with_data(new, [key for key in in_new if key not in in_old]),
    )
    shared = [key for key in in_new if key in in_old]
    return MapPairs(diff, shared, lambda key: (old.read(key), new.read(key)))


def notes_of_sides(editions: Mapping[str, Edition]) -> list[Note]:
    """Return the editions' notes. One that not all of them have names its side."""
    notes = {role: edition_notes(edition.record) for role, edition in editions.items()}
    sides = {
        "old": marked("In the old edition: {note}"),
        "new": marked("In the new edition: {note}"),
    }
    return merged_notes(
        note
        if len(notes) > 1 and all(note in others for others in notes.values())
        else replace(note, words=sides[role], values={"note": note.sentences})
        for role in notes
        for note in notes[role]
    )
