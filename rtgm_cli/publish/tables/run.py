"""`rtgm table`: an edition's values by town or by district."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtgm_cli.codes.code import Code
from rtgm_cli.editions.choice import Choice
from rtgm_cli.editions.edition import Edition, open_edition
from rtgm_cli.editions.folder.publication import refuse_overwrite
from rtgm_cli.editions.folder.swap import replacing
from rtgm_cli.editions.formats.printed_table import PrintedColumn, PrintedTable, names_workbook
from rtgm_cli.editions.furnishings import speaking_for
from rtgm_cli.editions.labels import Labels
from rtgm_cli.editions.records.notes import map_notes
from rtgm_cli.editions.wording import worded
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.leftovers import report_leftovers
from rtgm_cli.files.places import Places, read_places
from rtgm_cli.files.vectors.vectors import companion_files
from rtgm_cli.notes import Note
from rtgm_cli.publish.tables.columns import NOTE, MapColumns, describe_edition, in_public_units
from rtgm_cli.publish.tables.edition_values import Sample, sample_edition
from rtgm_cli.publish.tables.notes import note_places, with_caveats
from rtgm_cli.publish.tables.places import (
    printed_values,
    row_per_place,
    row_per_slice,
    sampled_maps,
)

_OF_ONE_SLICE = {"uhgm", "rtgm", "c_r", "deterministic", "mce_r", "governed_by", "collapse_risk"}
_OF_ONE_SLICE |= {"site_class", "period", "flags", NOTE.name}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """What the command line says about a table."""

    decimals: int
    choice: Choice
    name_column: str | None
    accepted: tuple[str, ...] = ()  # what the list may leave unused
    wide: bool = False
    decimals_stated: bool = True  # if not, a workbook takes those of the code


def tabulate_places(result: Path, listed: Path, output: Path, options: TableOptions) -> int:
    """Write a row for each place and slice, or for each place. Return the number of places."""
    check_table_path(output, [result, *companion_files(listed)])
    with open_edition(result) as edition:
        places = listed_places(listed, options)
        sample = _chosen(sample_edition(edition, places, options.choice.layers), options.choice)
    with speaking_for(edition.product.outlines, public=names_workbook(output)):
        if names_workbook(output) and (code := Labels.of(edition).code):
            sample = _in_public_units(sample, code)
            options = (
                options if options.decimals_stated else replace(options, decimals=code.decimals)
            )
        notes, naming = note_places(sample, places), MapColumns.of(edition, sample.product)
        if names_workbook(output):
            sample = _without_unused(sample, naming.labels)
        if options.wide:
            keys = sampled_maps(sample)
            values = [
                (naming.of_map(key), printed_values(sample, key, options.decimals)) for key in keys
            ]
            table = row_per_place(places, values, with_caveats(sample, notes, keys, keys))
        else:
            table = row_per_slice(sample, places, notes, naming, options.decimals)
        if names_workbook(output):
            unused = filter(None, map(naming.labels.unused_note, sample.values))
            flags = sample.caveats.explained_flags(sample.values) if sample.caveats else []
            table = replace(table, footnotes=[*flags, *dict.fromkeys(unused)])
        save_table(output, table, {"": edition}, _notes_of_maps(edition, sample))
    return len(places.names)


def _notes_of_maps(edition: Edition, sample: Sample) -> list[Note]:
    """Return the edition's notes on the slices that a table's values rest on."""
    product, caveats = sample.product, sample.caveats
    assert caveats
    labels: list[Mapping[str, str]] = []
    for key in [key for key in sample.values if not product.layers[key.layer].bits]:
        labels += list(map(caveats.product.labels, caveats.origins(key))) or [product.labels(key)]
    stored = map_notes(edition.record, *labels or [{}])
    return [note for note in (*stored, *sample.further_notes) if not note.only_maps]


def listed_places(listed: Path, options: TableOptions) -> Places:
    places = read_places(listed, options.name_column)
    report_leftovers(places.leftovers, options.accepted, setting="--accept-unused")
    return places


def check_table_path(output: Path, inputs: Iterable[Path]) -> None:
    refuse_overwrite(output, inputs)
    names_workbook(output)


def save_table(
    output: Path, table: PrintedTable, editions: dict[str, Edition], notes: Sequence[Note]
) -> None:
    """Write CSV, or a workbook that also names the `editions`, each by its role."""
    if as_workbook := names_workbook(output):
        latest = worded([*editions.values()][-1].product.attributes)
        title = ", ".join(filter(None, map(latest.get, ("title", "edition"))))
        about = [row for role in editions for row in describe_edition(editions[role], role)]
        caveat = latest.get("comment", "")
        table = replace(table, footnotes=[*table.footnotes, *(note.text for note in notes)])
        table = replace(table, title=title, caveat=caveat, about=[*table.about, *about])
    with replacing(output) as draft:
        if as_workbook:
            from rtgm_cli.editions.formats.workbook import write_workbook  # slow to import

            write_workbook(draft, table)
        else:
            as_csv(table, editions.values(), notes).write_csv(draft)


def as_csv(table: PrintedTable, editions: Iterable[Edition], notes: Sequence[Note]) -> PrintedTable:
    """Put into the rows what a workbook says around them: the caveats, and any unit in doubt."""
    table = _with_notes_in_rows(table, notes)
    codes = filter(None, (Labels.of(edition).code for edition in editions))
    unit = {name: text for code in codes for name, text in code.unit_column.items()}
    columns = [*table.columns[:-1], *map(PrintedColumn.plain, unit), table.columns[-1]]
    rows = ([*row[:-1], *unit.values(), row[-1]] for row in table.rows)
    return replace(table, columns=columns, rows=rows)


def _with_notes_in_rows(table: PrintedTable, notes: Sequence[Note]) -> PrintedTable:
    """Add the caveats to the note of each row that they concern, since CSV has no other place."""
    names = [column.name for column in table.columns]
    if not (notes or table.footnotes) or names[-1] != NOTE.name:
        return table
    # A design parameter may rest on other slices than that of its row.
    by_slice = "imt" in names and _OF_ONE_SLICE.issuperset(names[names.index("imt") + 1 :])
    texts = [(note, note.text) for note in notes]

    def noted(row: Sequence[str]) -> list[str]:
        fields = dict(zip(names, row, strict=True)) if by_slice else {}
        labels = fields.get("site_class"), fields.get("imt")
        said = [*table.footnotes, *(text for note, text in texts if note.concerns(*labels))]
        parts = [row[-1], *(text.removesuffix(".") for text in said)]
        return [*row[:-1], "; ".join(filter(None, parts))]

    return replace(table, rows=map(noted, table.rows))


def _in_public_units(sample: Sample, code: Code) -> Sample:
    """Convert the accelerations to the code's units. Only a workbook says what its units are."""
    in_g = {name for name, layer in sample.product.layers.items() if layer.units == "g"}
    values = {
        key: found * code.unit_scale if key.layer in in_g else found
        for key, found in sample.values.items()
    }
    return replace(sample, product=in_public_units(sample.product, code), values=values)


def _without_unused(sample: Sample, labels: Labels) -> Sample:
    """Blank risk targeting where the code uses none, as the report and the page do."""
    unused = filter(labels.unused_note, sample.values)
    blanks = {key: np.full(len(sample.inside), np.nan) for key in unused}
    return replace(sample, values=sample.values | blanks)


def _chosen(sample: Sample, choice: Choice) -> Sample:
    """Keep the classes and IMTs that were asked for, and the flags that bear on them."""
    keys = set(choice.maps(sample.product))
    if sample.caveats:  # a class's design parameters may rest on the flags of another, its rock
        keys.update([flags for key in keys for flags in sample.caveats.flag_maps(key)])
    values = {key: found for key, found in sample.values.items() if key in keys}
    if sample.values and not values:
        raise ConfigError("The edition has no map that fits all the filters. Leave one out.")
    return replace(sample, values=values)
