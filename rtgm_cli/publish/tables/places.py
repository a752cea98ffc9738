"""The values at places, as a table with a row for each slice or with one row for each place."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from rtgm_cli.editions.formats.printed_table import (
    PrintedColumn,
    PrintedTable,
    axis_columns,
    column_labels,
    degrees,
    layer_texts,
)
from rtgm_cli.editions.product import MapKey
from rtgm_cli.files.places import Places
from rtgm_cli.publish.tables.columns import NAME, NOTE, POSITION, MapColumns, with_own_columns
from rtgm_cli.publish.tables.edition_values import Sample
from rtgm_cli.publish.tables.notes import with_caveats

_Labels = frozenset[tuple[str, str]]  # of columns and what they hold


def row_per_slice(
    sample: Sample, places: Places, notes: Sequence[str], naming: MapColumns, decimals: int
) -> PrintedTable:
    """Return a row for each place and slice."""
    product, slices = sample.product, _slice_rows(sample, notes, decimals)
    axes = map(PrintedColumn.plain, axis_columns(product))
    columns = [NAME, *POSITION, *axes, *map(naming.of_layer, product.layers), NOTE]
    starts = zip(places.names, degrees(places.lon), degrees(places.lat), strict=True)
    rows = (
        [*start, *named, *(fields[at] for fields in layers)]
        for at, start in enumerate(starts)
        for named, layers in slices
    )
    return PrintedTable(columns=columns, rows=rows, length=len(notes) * len(slices))


def row_per_place(
    places: Places, values: Sequence[tuple[PrintedColumn, Sequence[str]]], notes: Sequence[str]
) -> PrintedTable:
    """Return a row for each place: the user's own columns, and then `values`."""
    ours = [NAME, *POSITION, *(column for column, _ in values), NOTE]
    rows = zip(*place_fields(places), *(fields for _, fields in values), notes, strict=True)
    return PrintedTable(columns=with_own_columns(places.others, ours), rows=rows, length=len(notes))


def place_fields(places: Places) -> list[list[str]]:
    """Return the columns that say which place a row is of."""
    return [places.names, *places.others.values(), degrees(places.lon), degrees(places.lat)]


def sampled_maps(sample: Sample) -> list[MapKey]:
    """Return the maps in the order of the layers, less the flags of maps that do not exist."""
    layers = sample.product.layers
    measured = {key.labels for key in sample.values if not layers[key.layer].bits}
    axes = {layer.axes for layer in layers.values() if not layer.bits}
    return [
        key
        for key in sample.product.keys()  # noqa: SIM118 (not a mapping)
        if key in sample.values and (key.labels in measured or layers[key.layer].axes not in axes)
    ]


def printed_values(sample: Sample, key: MapKey, decimals: int) -> list[str]:
    """Return one map's field at each place. Outside the map, even flags are empty."""
    layer = sample.product.layers[key.layer]
    texts = layer_texts(sample.product, layer, sample.values[key], decimals)
    return list(np.where(sample.inside, np.array(texts, object), ""))


def _slice_rows(
    sample: Sample, notes: Sequence[str], decimals: int
) -> list[tuple[list[str], list[list[str]]]]:
    """Return the labels of each row that a place has, and its fields and notes at all the places.

    A map with fewer axes, such as Ss, repeats on all the rows that it fits.
    """
    product = sample.product
    texts: dict[_Labels, dict[MapKey, list[str]]] = {}
    for key in sample.values:
        printed = printed_values(sample, key, decimals)
        texts.setdefault(frozenset(column_labels(product, key).items()), {})[key] = printed

    # Flags exist even for a damage state that a building lacks, so they make no row of their own.
    filled = [
        labels
        for labels in texts
        if not all(product.layers[key.layer].bits for key in texts[labels])
    ] or texts
    covered = {part for labels in filled for part in _subsets(labels) if part != labels}
    blank, columns, rows = [""] * len(sample.inside), axis_columns(product), []
    shown = {key for labels in filled for part in _subsets(labels) for key in texts.get(part, {})}
    for labels in [labels for labels in filled if labels not in covered] or [frozenset()]:
        fitting = {
            key: printed
            for part in _subsets(labels)
            for key, printed in texts.get(part, {}).items()
        }
        named = [dict(labels).get(column, "") for column in columns]
        by_layer = {key.layer: printed for key, printed in fitting.items()}
        fields = [by_layer.get(layer, blank) for layer in product.layers]
        rows.append((named, [*fields, with_caveats(sample, notes, fitting, shown)]))
    return rows


def _subsets(labels: _Labels) -> Iterator[_Labels]:
    for size in range(len(labels) + 1):
        yield from map(frozenset, combinations(labels, size))
