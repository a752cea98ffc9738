"""The statistics of every map over every zone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtgm_cli.codes.code import Code
from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.editions.choice import Choice
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.formats.printed_table import (
    PrintedColumn,
    PrintedTable,
    axis_columns,
    column_labels,
    degrees,
    fixed,
    flag_texts,
    layer_texts,
)
from rtgm_cli.editions.product import MapKey
from rtgm_cli.editions.wording import INTERPOLATED_CAP, explained_flags
from rtgm_cli.errors import DataError, checked_choices
from rtgm_cli.files.places import Zones
from rtgm_cli.grids.rasters.coverage import Cover, Coverage
from rtgm_cli.grids.rasters.locator import Locator, tidy_position
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.region import Region
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.language import phrase
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.drawing.zone_map import WHOLE, ZoneMap
from rtgm_cli.publish.tables.caveats import is_site_study
from rtgm_cli.publish.tables.columns import (
    NAME,
    NOTE,
    MapColumns,
    in_public_units,
    with_own_columns,
)
from rtgm_cli.publish.tables.zone_peaks import find_zone_peaks
from rtgm_cli.publish.tables.zone_steps import Rounded, Steps, round_zones

_HIGHER = 1 + 1e-6  # a peak that equals a cell but for rounding leaves `max` in that cell
_ZONES_AT_ONCE = 200  # bounds the text held in memory
_ALL = slice(None)  # of the zones
_FLAG_LAYERS = ("flags", "design_flags", "design_flags_local")
_COLUMNS = (
    *("min", "min_lon", "min_lat", "max", "max_lon", "max_lat"),
    *("mean", "std", "mean_plus_std", "cells", "coverage", "flags", "note"),
)
_WIDE_COLUMNS = ("min", "max", "mean", "mean_plus_std")


@dataclass(frozen=True, eq=False)
class _Statistics:
    """One map's statistics, each of shape (zones,). A zone with no data has NaN and a 0 count."""

    least: Floats
    least_at: Floats  # (zones, 2): longitude and latitude
    most: Floats
    most_at: Floats
    mean: Floats
    deviation: Floats
    count: Integers
    coverage: Floats

    def named(self, statistic: str) -> Floats:
        found = {"min": self.least, "max": self.most, "mean": self.mean}
        return found.get(statistic, self.mean + self.deviation)

    def with_peaks(self, peaks: Floats) -> "_Statistics":
        """Raise `most` to the peaks: (3, zones) values, longitudes and latitudes."""
        higher = peaks[0] > _HIGHER * self.most
        at = np.where(higher[:, None], np.column_stack(tidy_position(*peaks[1:])), self.most_at)
        return replace(self, most=np.where(higher, peaks[0], self.most), most_at=at)


class _Members:
    """The cells or sites of all the zones, end to end, so that no loop runs over zones."""

    def __init__(self, support: Raster | Sites, polygons: Sequence[Any]) -> None:
        self.are_sites, self._locator = isinstance(support, Sites), Locator(support)
        if isinstance(support, Sites):
            self.covers = [_sites_inside(polygon, support) for polygon in polygons]
        else:
            self.covers = list(map(Coverage(support).of, polygons))
        # Each zone ends with a cell of no weight, because `reduceat` cannot take an empty run.
        self._cells = np.concatenate([np.append(cover.cells, 0) for cover in self.covers])
        self._weights = np.concatenate([np.append(cover.weights, 0) for cover in self.covers])
        self._lengths = np.array([len(cover.cells) + 1 for cover in self.covers])
        self._starts = np.cumsum(self._lengths) - self._lengths
        self._reach = np.array([cover.reach for cover in self.covers])

    def statistics(self, whole_map: Floats, factor: float) -> _Statistics:
        values = np.where(self._weights > 0, whole_map.take(self._cells), np.nan).astype(float)
        values *= factor
        known = ~np.isnan(values)
        weights = self._weights * known
        total, count = self._sum(weights), self._sum(known.astype(np.int64))
        least, most = (extreme.reduceat(values, self._starts) for extreme in (np.fmin, np.fmax))
        with np.errstate(invalid="ignore"):
            mean = self._sum(np.where(known, weights * values, 0)) / total
            squares = (values - np.repeat(mean, self._lengths)) ** 2
            variance = self._sum(np.where(known, weights * squares, 0)) / total
            coverage = np.nan_to_num(self._reach * total / self._sum(self._weights))
        if self.are_sites:  # they are a sample of the zone, whereas cells are all of it
            variance *= count / np.maximum(count - 1, 1)
        least_at, most_at = self._first(values, least), self._first(values, most)
        return _Statistics(least, least_at, most, most_at, mean, variance**0.5, count, coverage)

    def bits(self, whole_map: Integers) -> Integers:
        flags = whole_map.take(self._cells) * (self._weights > 0)
        return np.bitwise_or.reduceat(flags, self._starts)

    def _sum(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts)

    def _first(self, values: Floats, wanted: Floats) -> Floats:
        """Return the position of the first cell of each zone that holds its wanted value."""
        found = values == np.repeat(wanted, self._lengths)
        cells = np.where(found, self._cells, self._cells.max())
        position = self._locator.position(np.minimum.reduceat(cells, self._starts))
        return np.where(np.isnan(wanted), np.nan, position).T


def _sites_inside(polygon: Any, sites: Sites) -> Cover:
    inside = np.flatnonzero(Region(polygon).contains(sites.lon, sites.lat))
    return Cover(inside, np.ones(len(inside)), reach=1.0)


def _with_study(note: str, flags: str) -> str:
    """Add the reason to a note that a zone lacks data, if the code leaves some to a study."""
    needs_study = "data" in note and any(map(is_site_study, flags.split()))
    return f"{note}; {phrase('site study')}" if needs_study else note


class ZoneTable:
    """Reads each map once. A category has a least and a greatest, but no mean."""

    def __init__(
        self, edition: Edition, zones: Zones, choice: Choice, code: Code | None, steps: Steps | None
    ) -> None:
        """With a `code`, accelerations are in its units. A step must hold for all of its zone."""
        product = self.product = in_public_units(edition.product, code)
        factors = {
            name: code.unit_scale
            for name, layer in edition.product.layers.items()
            if code and layer.units == "g"
        }
        self._polygons = zones.polygons
        self._rounded: dict[MapKey, Rounded] = {}
        measures = [name for name, layer in product.layers.items() if not layer.bits]
        self._names, self._others = zones.names, zones.others
        self._members = _Members(product.support, zones.polygons)
        self._maps: dict[MapKey, _Statistics] = {}
        layers = checked_choices("--layer", choice.layers, measures)
        for key in replace(choice, layers=layers).maps(product):
            if not np.isnan(values := edition.read(key)).all():
                self._maps[key] = self._members.statistics(values, factors.get(key.layer, 1))
        if not self._maps:
            raise DataError(f"{edition.path} has no values in those layers. Choose others.")
        takes_max = steps is not None and steps.statistic == "max"
        peaks = find_zone_peaks(edition, zones, self._maps if takes_max else ())
        for key in self._maps.keys() & peaks.highest.keys():
            peaks.highest[key][0] *= factors.get(key.layer, 1)
            self._maps[key] = self._maps[key].with_peaks(peaks.highest[key])
        self._caveats = [phrase(INTERPOLATED_CAP)] if peaks.missed else []
        basis = StoredRun.of(edition).basis if product.kind == "map" else None
        self._rock_slices = basis.rock_slices if basis else {}
        self._flags = {
            key: self._members.bits(edition.read(key)) | peaks.flags.get(key, 0)
            for key in product.keys([name for name in _FLAG_LAYERS if name in product.layers])
        }

    @property
    def keys(self) -> list[MapKey]:
        return list(self._maps)

    def notes(self) -> list[str]:
        """Return what is to be said of each zone on the map that covers it best."""
        best = np.max([found.coverage for found in self._maps.values()], axis=0)
        return self._notes(best, _ALL)

    def round_up(self, steps: Steps, code_unit: str) -> None:
        """Give each zone its step, on the maps of accelerations or else on every quantity's."""
        found = {key: of_map.named(steps.statistic) for key, of_map in self._maps.items()}
        self._rounded = round_zones(steps, self.product, found, self._names, code_unit)

    def zone_maps(self, decimals: int) -> list[ZoneMap]:
        """Return the maps that were rounded up, and on which some zone has a value."""
        maps = [
            ZoneMap(
                key=key,
                statistic=rounded.steps.statistic,
                scale=rounded.scale(decimals),
                names=self._names,
                polygons=self._polygons,
                classes=rounded.classes,
                coverage=self._maps[key].coverage,
                flags=[text.replace("none", "").split() for text in self._flag_texts(key, _ALL)],
                caveats=self._caveats,
            )
            for key, rounded in self._rounded.items()
            if self._maps[key].count.any()
        ]
        if not maps:
            raise DataError("No zone has a value, so there is no map. Check where the zones lie.")
        return maps

    def explanations(self) -> list[str]:
        """Return sentences for the foot of a workbook, on its units and its flags."""
        units = {self.product.layers[key.layer].units for key in self._maps} & {"m/s²"}
        flags = " ".join(text for key in self._maps for text in self._flag_texts(key, _ALL))
        said = [phrase("Accelerations are in {unit}.", unit=unit) for unit in units]
        return [*said, *explained_flags(flags.split())]

    def long(self, decimals: int, keys: Sequence[MapKey] = ()) -> PrintedTable:
        """Return a row for each zone and map, or for each zone and one of `keys`."""
        keys = keys or self.keys
        words = ["name", *axis_columns(self.product), "layer"]
        numeric = (*_COLUMNS[:-2], "zone_value")
        columns = [
            PrintedColumn.plain(name, numeric=name in numeric) for name in (*words, *self._columns)
        ]
        rows, length = self._rows(keys, decimals), len(self._names) * len(keys)
        return PrintedTable(columns=columns, rows=rows, length=length, footnotes=self._caveats)

    def wide(self, naming: MapColumns, decimals: int) -> PrintedTable:
        """Return a row for each zone. Its coverage and note are those of the worst-covered map."""
        columns, fields = [NAME], [self._names, *self._others.values()]
        flags: list[set[str]] = [set() for _ in self._names]
        for key in self._maps:
            of_map = list(zip(*self._map_rows(key, _ALL, decimals), strict=True))
            by_name = dict(zip(self._columns, of_map[-len(self._columns) :], strict=True))
            parts = _WIDE_COLUMNS[: 2 if self.product.layers[key.layer].categories else None]
            for part in (*parts, *(self._step_columns if key in self._rounded else ())):
                column = naming.of_map(key, part)
                columns.append(replace(column, numeric=False) if part == "zone_name" else column)
                fields.append(list(by_name[part]))
            for found, text in zip(flags, by_name["flags"], strict=True):
                found.update(text.split())
        least = np.min([found.coverage for found in self._maps.values()], axis=0)
        columns += [PrintedColumn.plain("coverage", numeric=True), PrintedColumn.plain("flags")]
        fields += [
            fixed(least, 3),
            [" ".join(sorted(names - {"none"}) or names) for names in flags],
        ]
        notes = [
            "some maps have no data" if worst == "no data" != best else worst
            for worst, best in zip(self._notes(least, _ALL), self.notes(), strict=True)
        ]
        every_flag = zip(*(self._flag_texts(key, _ALL) for key in self._maps), strict=True)
        notes = list(map(_with_study, notes, map(" ".join, every_flag)))
        return PrintedTable(
            columns=with_own_columns(self._others, [*columns, NOTE]),
            rows=zip(*fields, notes, strict=True),
            length=len(notes),
            footnotes=self._caveats,
        )

    @property
    def _step_columns(self) -> tuple[str, ...]:
        is_named = any(any(rounded.steps.names) for rounded in self._rounded.values())
        return ("zone_value", "zone_name")[: 2 if is_named else 1] if self._rounded else ()

    @property
    def _columns(self) -> tuple[str, ...]:
        return (*_COLUMNS[:-4], *self._step_columns, *_COLUMNS[-4:])

    def _rows(self, keys: Sequence[MapKey], decimals: int) -> Iterator[Sequence[str]]:
        for start in range(0, len(self._names), _ZONES_AT_ONCE):
            zones = slice(start, start + _ZONES_AT_ONCE)
            by_map = [self._map_rows(key, zones, decimals) for key in keys]
            for of_one_zone in zip(*by_map, strict=True):
                yield from of_one_zone

    def _map_rows(self, key: MapKey, zones: slice, decimals: int) -> Iterator[Sequence[str]]:
        product, names = self.product, self._names[zones]
        layer, labels = product.layers[key.layer], column_labels(product, key)
        found = _Statistics(*(values[zones] for values in vars(self._maps[key]).values()))
        blank, flags = [""] * len(names), self._flag_texts(key, zones)

        def extreme(values: Floats, position: Floats) -> list[list[str]]:
            return [layer_texts(product, layer, values, decimals), *map(degrees, position.T)]

        moments = [
            blank if layer.categories else layer_texts(product, layer, values, decimals)
            for values in (found.mean, found.deviation, found.mean + found.deviation)
        ]
        steps = self._rounded[key].texts(zones, decimals) if key in self._rounded else [blank] * 2
        return zip(
            names,
            *([labels.get(column, "")] * len(names) for column in axis_columns(product)),
            [key.layer] * len(names),
            *extreme(found.least, found.least_at),
            *extreme(found.most, found.most_at),
            *moments,
            *steps[: len(self._step_columns)],
            map(str, found.count),
            fixed(found.coverage, 3),
            np.where(found.count > 0, flags, "").tolist(),
            map(_with_study, self._notes(found.coverage, zones), flags),
            strict=True,
        )

    def _flag_texts(self, key: MapKey, zones: slice) -> list[str]:
        """Return the flags that go with a map, or blanks if none do."""
        layers = self.product.layers
        if (rock := self._rock_slices.get(key.layer)) and "flags" in layers:  # as Ss is its mce_r
            return flag_texts(layers["flags"], self._flags[MapKey("flags", rock.labels)][zones])
        for name in _FLAG_LAYERS:
            bits = self._flags.get(MapKey(name, key.labels))
            alike = bool(key.labels) or key.layer.endswith("_local")
            if bits is not None and alike and layers[name].axes == layers[key.layer].axes:
                return flag_texts(layers[name], bits[zones])
        return [""] * len(self._names[zones])

    def _notes(self, coverages: Floats, zones: slice) -> list[str]:
        def note(cover: Cover, coverage: float) -> str:
            if not len(cover.cells):
                return "holds no site" if self._members.are_sites else "outside the map"
            if coverage == 0:
                return "no data"
            shares = {"smaller than a cell": cover.size, "partly without data": coverage}
            return "; ".join(words for words, share in shares.items() if share < WHOLE)

        return list(map(note, self._members.covers[zones], coverages.tolist()))
