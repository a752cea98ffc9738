"""From pieces to slices: tiles follow one another, and return periods are joined site by site."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.rates import describe_rate
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.language import marked
from rtgm_cli.maps.curves.blocks import (
    BLOCK_SITES,
    Blocks,
    CurveBlock,
    CurveSet,
    PendingBlock,
    ready,
)
from rtgm_cli.maps.curves.pieces import Piece
from rtgm_cli.notes import Note

_log = logging.getLogger(__name__)
_SAME_SITE = 2e-5  # in the coordinates' own unit; in degrees, the rounding of float32


def merge(pieces: Sequence[Piece]) -> CurveSet:
    """Return the slice made of `pieces`, which share a site class and IMT."""
    first = pieces[0]
    with_vs30 = [piece for piece in pieces if piece.part.vs30] or [first]
    for piece in pieces:
        _check_alike(first, piece, with_vs30[0])
    files = [file.path for piece in pieces for file in (piece.file, *piece.part.sidecars)]
    return CurveSet(
        imt=first.imt,
        site_class=first.site_class,
        vs30=with_vs30[0].part.vs30,
        crs=str(first.part.crs),
        format=", ".join(dict.fromkeys(piece.format for piece in pieces)),
        files=tuple(dict.fromkeys(files)),
        inputs=tuple(dict.fromkeys(repr(piece.hazard) for piece in pieces)),
        blocks=_return_periods(pieces) if first.part.rates else _tiles(pieces),
        leftovers=tuple(dict.fromkeys(item for piece in pieces for item in piece.leftovers)),
        notes=tuple(note for piece in pieces for note in piece.part.notes),
        own_ground=any(piece.part.own_ground for piece in pieces),
        clipped_at=min(piece.part.clipped_at for piece in pieces),
        maximum_direction=bool(first.part.maximum_direction),
        units=first.hazard.units,
    )


def _check_alike(first: Piece, piece: Piece, with_vs30: Piece) -> None:
    one, other = first.part, piece.part
    mixed = bool(one.rates) != bool(other.rates)
    differences = {
        "one has curves and the other has fixed return periods": mixed,
        f"one is in {one.crs} and the other in {other.crs}": one.crs != other.crs,
        "only one has the direction factor": one.maximum_direction != other.maximum_direction,
        "their Vs30 differs": other.vs30 not in (None, with_vs30.part.vs30),
    }
    for difference, found in differences.items():
        if found:
            raise ConfigError(
                f"{first.file} and {piece.file} both give {piece.imt} for one site class, but "
                f"{difference}. Leave one out, or give each its own `site_class` or `vs30`"
            )


def noting_mixed_runs(pieces: Sequence[Piece]) -> list[Piece]:
    """Site classes need a calculation each, but two within a class may be a stale file."""
    runs: dict[str, dict[str, Piece]] = {}
    for piece in pieces:
        if piece.part.run is not None:
            runs.setdefault(piece.site_class, {}).setdefault(piece.part.run, piece)
    mixed = {name: list(found.values()) for name, found in runs.items() if len(found) > 1}
    for one, other, *_ in mixed.values():
        _log.warning(
            "%s and %s come from different OpenQuake calculations. Check that they belong "
            "together; if they are site classes, put {site_class} in `hazard.path`",
            *(one.file, other.file),
        )
    words = marked("The hazard curves come from several calculations, which may not agree.")
    note = Note("mixed_runs", words, is_logged=True)
    return [
        replace(piece, part=piece.part.with_note(note)) if piece.site_class in mixed else piece
        for piece in pieces
    ]


def _tiles(pieces: Sequence[Piece]) -> Blocks:
    return partial(_in_turn, [piece.part.blocks for piece in pieces])


def _in_turn(tiles: Sequence[Blocks]) -> Iterator[PendingBlock]:
    for blocks in tiles:
        yield from blocks()


def _return_periods(pieces: Sequence[Piece]) -> Blocks:
    groups: dict[tuple[float, ...], list[Piece]] = {}
    for piece in pieces:
        groups.setdefault(piece.part.rates, []).append(piece)
    rates = [rate for group in groups for rate in group]
    if len(rates) == 1:
        raise DataError(
            f"{pieces[0].file} gives {pieces[0].imt} at one return period only "
            f"({describe_rate(rates[0])}), and a curve needs at least two. Add the others: with a "
            "pattern in `hazard.path`, more `columns`, or a list of sources, each with `exceedance`"
        )
    repeated = [rate for rate in rates if rates.count(rate) > 1]
    if len(groups) == 1 or (repeated and min(map(len, groups)) > 1):
        return _tiles(pieces)
    if repeated:
        files = " and ".join(str(piece.file) for piece in pieces if repeated[0] in piece.part.rates)
        raise ConfigError(f"{files} each give {describe_rate(repeated[0])}. Leave all but one out")
    return partial(_joined, [_tiles(group) for group in groups.values()])


def _joined(groups: Sequence[Blocks]) -> Iterator[PendingBlock]:
    """Join ground motions by position. Where a file lacks a site, that return period is blank."""
    tables = [[pending() for pending in blocks()] for blocks in groups]
    sites = np.empty((0, 2))
    rows = []
    for table in tables:
        positions = np.concatenate([np.column_stack([block.x, block.y]) for block in table])
        found = _site_numbers(positions, sites, table[0].file, tables[0][0].file)
        sites = np.concatenate([sites, positions[found >= len(sites)]])
        rows.append(found)
    rates = np.concatenate([table[0].exceedance for table in tables])
    order = np.argsort(-rates)
    columns = [_spread(table, found, len(sites)) for table, found in zip(tables, rows, strict=True)]
    motions = np.hstack(columns)[:, order]
    done = 0  # each site is reported at its place in the first file that has it
    for table, found in zip(tables, rows, strict=True):
        starts = np.cumsum([len(block.x) for block in table])[:-1]
        for block, numbers in zip(table, np.split(found, starts), strict=True):
            new = np.flatnonzero(numbers >= done)
            for start in range(0, len(new), BLOCK_SITES):
                chosen = new[start : start + BLOCK_SITES]
                yield ready(_filled(block, chosen, motions[numbers[chosen]], rates[order]))
        done = max(done, int(found.max()) + 1)


def _site_numbers(positions: Floats, sites: Floats, file: str, first_file: str) -> Integers:
    """Return the row of `sites` at each position; new positions are numbered on from its end."""
    if not len(sites) or np.array_equal(positions, sites):
        return np.arange(len(positions))
    from scipy.spatial import KDTree

    distances, found = KDTree(sites).query(positions, p=np.inf, distance_upper_bound=_SAME_SITE)
    new = np.isinf(distances)
    if 2 * np.count_nonzero(~new) < min(len(positions), len(sites)):
        raise DataError(
            f"{file} and {first_file} give different return periods, but mostly not at the same "
            "sites. Put them on one grid"
        )
    found[new] = len(sites) + np.arange(np.count_nonzero(new))
    return np.asarray(found)


def _spread(table: Sequence[CurveBlock], rows: Integers, site_count: int) -> Floats:
    motions = np.concatenate([block.levels for block in table])
    spread = np.full((site_count, motions.shape[1]), np.nan)
    spread[rows] = motions
    lost = ~np.isclose(spread[rows], motions, rtol=0, atol=0, equal_nan=True).all(axis=1)
    if lost.any():
        places = [f"{b.file}, {b.line_word} {line}" for b in table for line in b.lines]
        same = np.flatnonzero(rows == rows[lost.argmax()])
        raise DataError(
            f"{places[lost.argmax()]} and {places[same[-1]]} give one site different ground "
            "motions. Keep one"
        )
    return spread


def _filled(block: CurveBlock, chosen: Integers, motions: Floats, rates: Floats) -> CurveBlock:
    """Return the `chosen` sites of a block, with their ground motions at all the return periods."""
    x, y, lines = block.x[chosen], block.y[chosen], block.lines[chosen]
    names = None if block.names is None else block.names[chosen]
    return replace(block, x=x, y=y, levels=motions, exceedance=rates, names=names, lines=lines)
