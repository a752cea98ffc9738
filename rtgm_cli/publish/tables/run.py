"""`rtgm table`: an edition's values by town or by district."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from rtgm_cli.editions.choice import Choice
from rtgm_cli.editions.edition import Edition, open_edition
from rtgm_cli.editions.folder.publication import refuse_overwrite
from rtgm_cli.editions.folder.swap import replacing
from rtgm_cli.editions.formats.printed_table import PrintedTable, names_workbook
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.leftovers import report_leftovers
from rtgm_cli.files.places import Places, read_places, read_zones
from rtgm_cli.files.vectors.vectors import companion_files
from rtgm_cli.publish.tables.columns import MapColumns, describe_edition
from rtgm_cli.publish.tables.edition_values import Sample, sample_edition
from rtgm_cli.publish.tables.notes import note_places, report_notes
from rtgm_cli.publish.tables.places import (
    printed_values,
    row_per_place,
    row_per_slice,
    sampled_maps,
)


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """What the command line says about a table."""

    decimals: int
    choice: Choice
    name_column: str | None
    accepted: tuple[str, ...] = ()  # what the list may leave unused
    wide: bool = False


def tabulate_places(result: Path, listed: Path, output: Path, options: TableOptions) -> int:
    """Write a row for each place and slice, or for each place. Return the number of places."""
    check_table_path(output, [result, *companion_files(listed)])
    with open_edition(result) as edition:
        places = listed_places(listed, options)
        sample = _chosen(sample_edition(edition, places, options.choice.layers), options.choice)
    notes, naming = note_places(sample, places), MapColumns.of(edition, sample.product)
    if options.wide:
        values = [
            (naming.of_map(key), printed_values(sample, key, options.decimals))
            for key in sampled_maps(sample)
        ]
        table = row_per_place(places, values, notes)
    else:
        table = row_per_slice(sample, places, notes, naming, options.decimals)
    save_table(output, table, {"": edition})
    return len(places.names)


def tabulate_zones(result: Path, listed: Path, output: Path, options: TableOptions) -> int:
    """Write a row for each zone and map, or for each zone. Return the number of zones."""
    from rtgm_cli.publish.tables.zones import ZoneTable

    check_table_path(output, [result, *companion_files(listed)])
    with open_edition(result) as edition:
        zones = read_zones(listed, options.name_column)
        report_leftovers(zones.leftovers, options.accepted, setting="--accept-unused")
        statistics = ZoneTable(edition, zones, options.choice)
    report_notes("zones", zones.names, statistics.notes())
    if options.wide:
        table = statistics.wide(MapColumns.of(edition, edition.product), options.decimals)
    else:
        table = statistics.long(options.decimals)
    save_table(output, table, {"": edition})
    return len(zones.names)


def listed_places(listed: Path, options: TableOptions) -> Places:
    places = read_places(listed, options.name_column)
    report_leftovers(places.leftovers, options.accepted, setting="--accept-unused")
    return places


def check_table_path(output: Path, inputs: Iterable[Path]) -> None:
    refuse_overwrite(output, inputs)
    names_workbook(output)


def save_table(output: Path, table: PrintedTable, editions: dict[str, Edition]) -> None:
    """Write CSV, or a workbook that also names the `editions`, each by its role."""
    if as_workbook := names_workbook(output):
        latest = [*editions.values()][-1].product.attributes
        title = ", ".join(filter(None, map(latest.get, ("title", "edition"))))
        about = [row for role in editions for row in describe_edition(editions[role], role)]
        caveat = latest.get("comment", "")
        table = replace(table, title=title, caveat=caveat, about=[*table.about, *about])
    with replacing(output) as draft:
        if as_workbook:
            from rtgm_cli.editions.formats.workbook import write_workbook  # slow to import

            write_workbook(draft, table)
        else:
            table.write_csv(draft)


def _chosen(sample: Sample, choice: Choice) -> Sample:
    """Leave out the classes and IMTs that were not asked for."""
    keys = set(choice.maps(sample.product))
    values = {key: found for key, found in sample.values.items() if key in keys}
    if sample.values and not values:
        raise ConfigError("The edition has no map that fits all the filters. Leave one out.")
    return replace(sample, values=values)
