"""`rtgm table --zones`: a table of statistics, or with steps also a GIS layer or a sheet."""

import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path

import shapely

from rtgm_cli.editions.edition import Edition, open_edition
from rtgm_cli.editions.folder.publication import refuse_overwrite
from rtgm_cli.editions.folder.swap import replacing
from rtgm_cli.editions.furnishings import speaking_for
from rtgm_cli.editions.labels import Labels
from rtgm_cli.editions.records.notes import map_notes
from rtgm_cli.errors import ConfigError, first_few
from rtgm_cli.files.leftovers import report_leftovers
from rtgm_cli.files.places import Zones, read_zones
from rtgm_cli.files.vectors.vectors import companion_files
from rtgm_cli.publish.tables.columns import MapColumns
from rtgm_cli.publish.tables.notes import report_notes
from rtgm_cli.publish.tables.run import TableOptions, as_csv, save_table
from rtgm_cli.publish.tables.zone_steps import Steps
from rtgm_cli.publish.tables.zones import ZoneTable

_log = logging.getLogger(__name__)
_TABLES, _LAYERS, _SHEETS = ("", ".csv", ".txt", ".xlsx"), (".gpkg", ".geojson"), (".pdf", ".png")


def tabulate_zones(
    result: Path, listed: Path, output: Path, options: TableOptions, steps: Steps | None = None
) -> int:
    """Write the format that `output` names, and return the number of zones."""
    refuse_overwrite(output, [result, *companion_files(listed)])
    suffix = output.suffix.lower()
    if suffix not in (_TABLES + _LAYERS + _SHEETS if steps and not options.wide else _TABLES):
        raise ConfigError(
            f"--output {output}: end a table's name in .csv or .xlsx. With --steps, and without "
            "--wide, a zone map may also be .gpkg, .geojson, .pdf or .png."
        )
    is_public = suffix in (".xlsx", *_SHEETS)
    with open_edition(result) as edition, speaking_for(edition.product.outlines, public=is_public):
        zones, code = read_zones(listed, options.name_column), Labels.of(edition).code
        report_leftovers(zones.leftovers, options.accepted, setting="--accept-unused")
        public = code if is_public else None
        decimals = public.decimals if public and not options.decimals_stated else options.decimals
        choice = options.choice
        if steps:
            zones = _joined(zones)
            if not choice.layers and "mce_r" in edition.product.layers:
                choice = replace(choice, layers=["mce_r"])
        statistics = ZoneTable(edition, zones, choice, public, steps)
        report_notes("zones", zones.names, statistics.notes())
        if steps:
            statistics.round_up(steps, code.unit_label if code else "g")
        if suffix in _SHEETS:
            from rtgm_cli.publish.sheets.run import draw_zone_maps

            draw_zone_maps(edition, statistics.zone_maps(decimals), output)
        elif suffix in _LAYERS:
            _save_layers(output, edition, statistics, zones, decimals)
        else:
            naming = MapColumns.of(edition, statistics.product)
            table = statistics.wide(naming, decimals) if options.wide else statistics.long(decimals)
            if suffix == ".xlsx":
                table = replace(table, footnotes=[*statistics.explanations(), *table.footnotes])
            notes = map_notes(edition.record, *map(edition.product.labels, statistics.keys))
            save_table(output, table, {"": edition}, notes)
    return len(zones.names)


def _save_layers(
    output: Path, edition: Edition, statistics: ZoneTable, zones: Zones, decimals: int
) -> None:
    from rtgm_cli.publish.gis.zone_files import write_zone_layers, zone_layer

    product, layers = edition.product, []
    for zone_map in statistics.zone_maps(decimals):
        notes = map_notes(edition.record, product.labels(zone_map.key))
        table = as_csv(statistics.long(decimals, [zone_map.key]), [edition], notes)
        layers.append(zone_layer(product, zone_map, table, zones.properties))
    with replacing(output) as draft:
        write_zone_layers(draft, product, layers, as_package=output.suffix.lower() == ".gpkg")


def _joined(zones: Zones) -> Zones:
    """Join features that differ only in shape, so that a town and its islands take one step."""
    alike: dict[tuple[str, ...], list[int]] = {}
    for at, fields in enumerate(zip(zones.names, *zones.others.values(), strict=True)):
        alike.setdefault(fields, []).append(at)
    if joined := [fields[0] for fields, parts in alike.items() if len(parts) > 1]:
        _log.warning(f"Features with the same properties are one zone: {first_few(joined, 5)}.")
    names = [fields[0] for fields in alike]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        _log.warning(
            f"Zones that share a name, but not their other properties, each take their own step: "
            f"{first_few(repeated, 5)}. If they are parts of one area, dissolve them in a GIS."
        )
    firsts = [parts[0] for parts in alike.values()]
    shapes = ([zones.polygons[at] for at in parts] for parts in alike.values())
    return replace(
        zones,
        names=names,
        polygons=list(map(shapely.union_all, shapes)),
        others={name: [fields[at] for at in firsts] for name, fields in zones.others.items()},
        properties=[zones.properties[at] for at in firsts],
    )
