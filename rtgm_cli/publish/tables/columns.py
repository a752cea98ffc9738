"""The columns of a table of places or zones, and what a workbook says of the edition."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from rtgm_cli.codes.code import Code
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.formats.printed_table import PrintedColumn
from rtgm_cli.editions.labels import Labels
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.editions.wording import axis_label, flag_names, worded
from rtgm_cli.files.disk.checksums import checksum
from rtgm_cli.language import marked, phrase

NAME, NOTE = PrintedColumn.plain("name"), PrintedColumn.plain("note")
POSITION = [PrintedColumn.plain(name, numeric=True) for name in ("lon", "lat")]
_UNITS = {"": "", "1": "", "year-1": marked("per year")}


@dataclass(frozen=True)
class MapColumns:
    """Names the column of each map: in CSV as its GeoTIFF is named, and in a workbook in words."""

    labels: Labels

    @classmethod
    def of(cls, edition: Edition, product: Product) -> "MapColumns":
        return cls(Labels.of(edition, product))

    @property
    def product(self) -> Product:
        return self.labels.product

    def of_layer(self, name: str) -> PrintedColumn:
        """Return the column of a table that has a row for each slice."""
        layer = self.product.layers[name]
        reword = flag_names if layer.bits or layer.has_own_words else str
        meaning = ", ".join(filter(None, [self.labels.meaning(MapKey(name)), self._units(name)]))
        return PrintedColumn(
            name, phrase(name), not (layer.bits or layer.categories), meaning, reword
        )

    def of_map(self, key: MapKey, part: str = "", *, with_units: bool = True) -> PrintedColumn:
        """Return one map's column. `part`, such as `max`, tells several for one map apart."""
        symbol, units = self.labels.symbol(key), self._units(key.layer) if with_units else ""
        if symbol and key.layer.endswith("_local"):
            symbol = phrase("{symbol}, local", symbol=symbol)
        symbol = symbol or phrase(key.layer)
        labels = [
            axis_label(axis, label) for axis, label in self.product.labels(key).items() if label
        ]
        lines = [f"{symbol} ({units})" if units else symbol, *labels[1:], *labels[:1], phrase(part)]
        name = "_".join(filter(None, [self.product.file_stem(key), part]))
        heading, meaning = "\n".join(filter(None, lines)), self.labels.meaning(key)
        return replace(self.of_layer(key.layer), name=name, heading=heading, meaning=meaning)

    def _units(self, name: str) -> str:
        units = self.product.layers[name].units
        return _UNITS.get(units, units) and phrase(_UNITS.get(units, units))


def in_public_units(product: Product, code: Code | None) -> Product:
    """Return a product whose accelerations are labelled with the code's units."""
    layers = {
        name: replace(layer, units=code.unit_label) if code and layer.units == "g" else layer
        for name, layer in product.layers.items()
    }
    return replace(product, layers=layers)


def with_own_columns(listed: Iterable[str], ours: Sequence[PrintedColumn]) -> list[PrintedColumn]:
    """Put the user's columns after the name. A name that one of ours has gets `list_` first."""
    listed = list(listed)
    reserved = {column.name.casefold() for column in ours}
    taken = reserved | {name.casefold() for name in listed}
    kept = []
    for name in listed:
        if name.casefold() in reserved:
            prefixed = ("list_" * count + name for count in itertools.count(1))
            name = next(candidate for candidate in prefixed if candidate.casefold() not in taken)
        kept.append(PrintedColumn(name, name))
    return _distinct([ours[0], *kept, *ours[1:]])


def _distinct(columns: Sequence[PrintedColumn]) -> list[PrintedColumn]:
    """Building `a_b` with state `c` would take the name of building `a` with state `b_c`."""
    seen: dict[str, PrintedColumn] = {}
    for number, column in enumerate(columns, 1):
        name = f"{column.name}_{number}" if column.name in seen else column.name
        seen[name] = replace(column, name=name)
    return list(seen.values())


def describe_edition(edition: Edition, role: str = "") -> list[tuple[str, str]]:
    """Return the rows that tell a workbook's reader where its numbers come from."""
    attributes, labels = worded(edition.product.attributes), Labels.of(edition)
    about = {
        phrase("Title"): attributes.get("title"),
        phrase("Edition"): attributes.get("edition"),
        phrase("Comment"): attributes.get("comment"),
        phrase("Building code"): labels.code.title if labels.code else None,
        phrase("Summary"): labels.summary,
        phrase("File"): edition.path.name,
        "SHA-256": checksum(edition.path),
    }
    rows = [(label, text) for label, text in about.items() if text]
    return [(f"{label} ({phrase(role)})" if role else label, text) for label, text in rows]
