"""Tables for people: rounded as codes print, and saved so that Excel opens them as they are."""

import csv
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.flags import bit_names
from rtgm_cli.editions.formats.csv_table import formula_proof
from rtgm_cli.editions.product import Layer, MapKey, Product, category_names
from rtgm_cli.editions.wording import flag_names
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.disk.writing import noting_path
from rtgm_cli.language import FLOAT32_NOISE, phrase, retold

_COLUMNS = {"period": "imt", "design_class": "site_class"}
_LEAST_DIGITS = 3


@dataclass(frozen=True)
class PrintedColumn:
    name: str  # in CSV
    heading: str  # in a workbook, where it may have several lines
    numeric: bool = False  # otherwise a workbook keeps its fields as text, 007 too
    meaning: str = ""
    reword: Callable[[str], str] = str  # puts a field into a workbook's language
    is_ours: bool = False  # the heading is a phrase in English

    @classmethod
    def plain(cls, name: str, *, numeric: bool = False) -> "PrintedColumn":
        """Return a column of rtgm's own, which is headed by its name."""
        rewords: dict[str, Any] = dict.fromkeys(("flags", "min", "max", "old", "new"), flag_names)
        rewords |= dict.fromkeys(("note", "imt", "layer", "years", "hazard_level"), retold)
        return cls(name, name, numeric, reword=rewords.get(name, str), is_ours=True)

    @property
    def worded_heading(self) -> str:
        return phrase(self.heading) if self.is_ours else self.heading


@dataclass(frozen=True, kw_only=True)
class PrintedTable:
    """Rows of text, which can be read once. Only a workbook has room for the words about them."""

    columns: Sequence[PrintedColumn]
    rows: Iterable[Sequence[str]]
    length: int
    title: str = ""
    caveat: str = ""
    about: Sequence[tuple[str, str]] = ()
    footnotes: Sequence[str] = ()  # caveats on every value

    def write_csv(self, path: Path) -> None:
        write_printed_table(path, [column.name for column in self.columns], self.rows)


def names_workbook(output: Path) -> bool:
    """Tell a workbook from CSV by the name that the user gave, and refuse any other format."""
    if output.suffix.lower() not in ("", ".csv", ".txt", ".xlsx"):
        raise ConfigError(
            f"--output {output}: the table is CSV or a workbook, so end its name in .csv or .xlsx."
        )
    return output.suffix.lower() == ".xlsx"


def write_printed_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Write CSV with the byte-order mark that Excel needs to read accents."""
    with noting_path(path), path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(formula_proof, header))
        writer.writerows(map(formula_proof, row) for row in rows)


def axis_columns(product: Product) -> list[str]:
    """Return the columns that say which map a row is of, such as `site_class` and `imt`."""
    return list(dict.fromkeys(_COLUMNS.get(axis, axis) for axis in product.axes))


def column_labels(product: Product, key: MapKey) -> dict[str, str]:
    """Return a map's label in those of `axis_columns` that it has."""
    return {_COLUMNS.get(axis, axis): label for axis, label in product.labels(key).items()}


def layer_texts(product: Product, layer: Layer, values: Array, decimals: int) -> list[str]:
    """Return a layer's values as printed. No data is empty."""
    if layer.bits:
        return flag_texts(layer, values)
    if layer.categories:
        return list(category_names(values, layer.categories))
    if layer.units in ("g", "m/s²") or (layer.units == "1" and product.kind != "risk"):
        return fixed(values, decimals)
    return significant(values, decimals)


def fixed(values: Floats, decimals: int) -> list[str]:
    """Round half up and keep trailing zeros: 1.485 is 1.49, though stored as 1.4849999."""
    rounded = _half_up(values, 10.0**decimals).tolist()
    return ["" if math.isnan(value) else f"{value:.{decimals}f}" for value in rounded]


def significant(values: Floats, decimals: int) -> list[str]:
    """Round as `fixed` does, but keep three significant digits of a small rate or probability."""
    digits = max(decimals, _LEAST_DIGITS)
    size = np.abs(values, dtype=float)
    small = (size > 0) & (size < 1)
    places = digits - 1 - np.floor(np.log10(np.where(small, size, 1)))
    rounded = _half_up(values, 10.0**places).tolist()
    return [
        f"{value:#.{digits}g}" if is_small else text
        for value, is_small, text in zip(rounded, small, fixed(values, decimals), strict=True)
    ]


def _half_up(values: Floats, scale: Floats | float) -> Floats:
    scaled = np.abs(values, dtype=float) * scale
    whole = np.floor(scaled + 0.5 + np.minimum(FLOAT32_NOISE * scaled, 0.01))
    rounded: Floats = np.copysign(whole, values) / scale + 0.0  # never -0
    return rounded


def degrees(values: Floats) -> list[str]:
    return ["" if math.isnan(value) else f"{value + 0.0:.10g}" for value in values.tolist()]


def flag_texts(layer: Layer, bits: Integers) -> list[str]:
    """Return flags as printed. An empty field means no data, so no flag is `none`."""
    return [" ".join(bit_names(layer.bits, value)) or "none" for value in bits.tolist()]
