"""The columns of a table of places or zones, and what a workbook says of the edition."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.formats.printed_table import PrintedColumn
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.files.disk.checksums import checksum

NAME, NOTE = PrintedColumn.plain("name"), PrintedColumn.plain("note")
POSITION = [PrintedColumn.plain(name, numeric=True) for name in ("lon", "lat")]
_SYMBOLS = {"mce_r": "MCE_R", "c_r": "C_R", "uhgm": "UHGM", "rtgm": "RTGM"}
_UNITS = {"": "", "1": "", "year-1": "per year"}
_ABOUT = {"title": "Title", "edition": "Edition", "comment": "Comment", "summary": "Summary"}


@dataclass(frozen=True)
class MapColumns:
    """Names the column of each map: in CSV as its GeoTIFF is named, and in a workbook in words."""

    product: Product
    uniform_hazard: frozenset[str]  # the IMTs whose `mce_r` is a code's MCE_G

    @classmethod
    def of(cls, edition: Edition, product: Product) -> "MapColumns":
        slices = edition.record.get("slices") or ()
        imts = (of["imt"] for of in slices if not of.get("rule", {}).get("risk_targeted", True))
        return cls(product, frozenset(imts))

    def of_layer(self, name: str) -> PrintedColumn:
        """Return the column of a table that has a row for each slice."""
        layer = self.product.layers[name]
        units = _UNITS.get(layer.units, layer.units)
        meaning = ", ".join(filter(None, [layer.long_name, units]))
        return PrintedColumn(name, name, not (layer.bits or layer.categories), meaning)

    def of_map(self, key: MapKey, part: str = "") -> PrintedColumn:
        """Return one map's column. `part`, such as `max`, tells several for one map apart."""
        layer, plain = self.product.layers[key.layer], self.of_layer(key.layer)
        stem = key.layer.removesuffix("_local")
        local = "" if stem == key.layer else ", local"
        stated, colon, _ = layer.long_name.partition(": ")  # a design parameter's starts with it
        is_design = colon and stated.lower().replace(" (", "_").rstrip(")") == stem
        known = _SYMBOLS.get(stem, stated if is_design else "")
        symbol = known + local if known else key.layer
        meaning = layer.long_name
        if stem == "mce_r" and self.uniform_hazard.intersection(key.labels):
            symbol, meaning = (words.replace("MCE_R", "MCE_G") for words in (symbol, meaning))
        units = _UNITS.get(layer.units, layer.units)
        labels = [
            f"class {label}" if axis.endswith("_class") else label
            for axis, label in self.product.labels(key).items()
            if label
        ]
        lines = [f"{symbol} ({units})" if units else symbol, *labels[1:], *labels[:1], part]
        name = "_".join(filter(None, [self.product.file_stem(key), part]))
        return PrintedColumn(name, "\n".join(filter(None, lines)), plain.numeric, meaning)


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
        kept.append(PrintedColumn.plain(name))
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
    attributes: Mapping[str, str] = edition.product.attributes
    rows = [(label, attributes[name]) for name, label in _ABOUT.items() if attributes.get(name)]
    rows += [("File", edition.path.name), ("SHA-256", checksum(edition.path))]
    return [(f"{label} ({role})" if role else label, text) for label, text in rows]
