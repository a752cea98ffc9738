"""`rtgm diff`: open both sides, compare them, and publish what changed."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rtgm_cli.editions.comparison import Change
from rtgm_cli.editions.edition import Edition, open_edition
from rtgm_cli.editions.folder.publication import Publication, Published, publishing
from rtgm_cli.editions.formats.printed_table import (
    axis_columns,
    column_labels,
    names_workbook,
    write_printed_table,
)
from rtgm_cli.editions.furnishings import speaking_for
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.editions.ratios import SPREAD_COLUMNS, spread_texts
from rtgm_cli.editions.records.manifest import new_record
from rtgm_cli.editions.records.notes import notes_entry
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.checksums import checksum, stamp
from rtgm_cli.language import phrase
from rtgm_cli.maps.write.map_files import stage_maps
from rtgm_cli.publish.presenter import MapPresenter
from rtgm_cli.publish.tables.run import check_table_path, listed_places, save_table
from rtgm_cli.review.diff.map_pairs import (
    Diff,
    DiffRequest,
    MapPairs,
    notes_of_sides,
    pair_editions,
)
from rtgm_cli.review.diff.place_changes import PlaceChanges
from rtgm_cli.review.diff.plain_pair import pair_with_plain


def run_diff(request: DiffRequest) -> Diff:
    """Compare the chosen maps, or all, and write what was asked for."""
    inputs = [path for paths in request.inputs().values() for path in paths]
    if request.table:
        check_table_path(request.table, inputs)
    with ExitStack() as stack:
        paths = {} if request.plain else {"old": request.old}
        editions = {
            role: stack.enter_context(open_edition(path))
            for role, path in (paths | {"new": request.new}).items()
        }
        stamps = {path: stamp(path) for path in inputs if path.exists()}
        notes = notes_of_sides(editions)  # in English, since the terminal shows them too
        if request.table and not request.folder and names_workbook(request.table):
            stack.enter_context(speaking_for(editions["new"].product.outlines))
        pairs = _pair(request, editions)
        diff = pairs.diff
        diff.notes = notes
        table = diff.at_places.table(wide=request.options.wide) if diff.at_places else None
        if request.folder is None:
            for key in pairs.shared:
                pairs.compare(key)
            if table and request.table:
                table = replace(table, about=_about_plain(diff))
                if diff.at_places and diff.at_places.is_in_g and names_workbook(request.table):
                    in_g = phrase("Accelerations are in {unit}.", unit="g")
                    table = replace(table, footnotes=[in_g])
                save_table(request.table, table, editions, diff.notes)
            return diff
        with publishing(request.folder, "diff", stamps) as publication:
            record = _stage(publication, pairs, request)
            if table:
                save_table(publication.staged / "places.csv", table, editions, diff.notes)
            diff.published = Published(request.folder, publication.publish(record), record)
    return diff


def _pair(request: DiffRequest, editions: dict[str, Edition]) -> MapPairs:
    new, options = editions["new"], request.options
    if not request.plain:
        _check_kinds(editions["old"], new)
    places = listed_places(request.places, options) if request.places else None
    if request.plain:
        return pair_with_plain(request, new, places)
    old, choice, at_places = editions["old"], options.choice, None
    if places:
        at_places = PlaceChanges.of(old, new, places, options)
        # The places may have layers that no map has, such as those for their own ground.
        mapped = {*old.product.layers, *new.product.layers}
        choice = replace(choice, layers=[name for name in choice.layers if name in mapped])
    pairs = pair_editions(old, new, choice)
    pairs.diff.at_places = at_places
    return pairs


def _check_kinds(old: Edition, new: Edition) -> None:
    if old.product.kind != new.product.kind:
        raise DataError(
            f"{old.path} is from `rtgm {old.product.kind}` and {new.path} is from "
            f"`rtgm {new.product.kind}`. Give two results of one command."
        )


def _about_plain(diff: Diff) -> list[tuple[str, str]]:
    if diff.plain is None:
        return []
    about = {phrase("File"): diff.plain.words, "SHA-256": checksum(diff.plain.path)}
    return [(f"{label} ({phrase('old')})", text) for label, text in about.items()]


def _stage(publication: Publication, pairs: MapPairs, request: DiffRequest) -> dict[str, Any]:
    """Compare every map, staging the results. Return the record."""
    diff = pairs.diff
    if not pairs.shared:
        raise DataError("the editions have no map in common, so there is nothing to write.")
    record = new_record(
        "diff",
        inputs=[
            {"path": path.name, "role": role, "sha256": checksum(path)}
            | {"bytes": path.stat().st_size}
            for role, paths in request.inputs().items()
            for path in paths
        ],
        changed_settings=[setting._asdict() for setting in diff.settings],
        changed_inputs=diff.inputs,
        notes=notes_entry(diff.notes),
        same_grid=diff.comparison.same_grid and not diff.plain,
        **({"old_map": diff.plain.words} if diff.plain else {}),
    )
    tasks = [partial(pairs.compare, key) for key in pairs.shared]
    # One thread, because the tasks read NetCDF.
    stage_maps(
        publication,
        pairs.product(),
        tasks,
        record,
        file_name="diff.nc",
        formats=request.formats,
        threads=1,
        presenter=MapPresenter(),
    )
    _write_table(publication.staged / "diff.csv", diff)
    return record


def _write_table(path: Path, diff: Diff) -> None:
    columns = list(dict.fromkeys(axis_columns(diff.new) + axis_columns(diff.old)))

    def row(product: Product, key: MapKey, change: Change, note: str = "") -> list[str]:
        labels = column_labels(product, key)
        _, *ratios = spread_texts(change.spread)
        events = "; ".join(map(str, change.events))
        named = (labels.get(column, "") for column in columns)
        return [*named, key.layer, str(change.compared), *ratios, note or events]

    rows = [
        *(row(diff.new, key, change) for key, change in diff.changes.items()),
        *(row(diff.old, key, Change(0), "only in the old edition") for key in diff.only_old),
        *(row(diff.new, key, Change(0), "only in the new edition") for key in diff.only_new),
    ]
    write_printed_table(path, [*columns, "layer", *SPREAD_COLUMNS, "other_changes"], rows)
