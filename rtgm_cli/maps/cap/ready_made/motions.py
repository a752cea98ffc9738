"""Deterministic ground motions that were computed elsewhere: rasters, or tables of sites."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from unicodedata import normalize

import numpy as np
from numpy.typing import ArrayLike

from rtgm_cli.config.deterministic import Deterministic
from rtgm_cli.config.fields import UserPath
from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError, DataError, shorten
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.measures import motion_leftovers, names_only_others
from rtgm_cli.files.prose.one_map import ask_for_unit, certain_unit
from rtgm_cli.files.prose.wording import read_wording
from rtgm_cli.files.rasters.bands import band_texts, band_unit
from rtgm_cli.files.rasters.rasters import raster_band, raster_files, sample_raster
from rtgm_cli.files.tables.tables import TABLE_SUFFIXES
from rtgm_cli.files.units import G, Unit, find_unit, split_unit
from rtgm_cli.files.unused import left_over
from rtgm_cli.grids.coordinates import METRES_PER_DEGREE, as_vector
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.language import marked
from rtgm_cli.maps.cap.ready_made.value_files import IMT, find_value_files
from rtgm_cli.maps.cap.ready_made.value_tables import ValueColumn, read_columns, require_one_class
from rtgm_cli.notes import Note, keep_warning

_SITES_TRIED = 20_000  # for peaks between them
_MISSED_PEAK = 1.1  # the ratio to the interpolated cap that is worth a warning
_LARGEST_MOTION = 20.0  # g: several times anything recorded
_LEAST_PLAIN_SCALE = 0.3  # from m/s2 to g, even times 1.8 and a direction factor, is less
_OF_CAPS = "quantile-0.84"
_USUAL_WORDS = r"deterministic|det|scenario|ground|motions?|spectral|acceleration|sa|site|class"

_Factor = tuple[float, tuple[Leftover, ...]]


@dataclass(frozen=True, eq=False)
class ReadyMade:
    """Each slice's file, and its column where that is a table."""

    files: tuple[Path, ...]
    paths: Mapping[Slice, Path]
    columns: Mapping[Slice, ValueColumn]
    factors: Mapping[Slice, float]  # from the values as stored to the scenario in g
    leftovers: tuple[Leftover, ...]

    def check_placed(self, layout: SiteLayout) -> None:
        """Warn of peaks between the sites. Misplaced values cover no site, which `at` reports."""
        if layout.kind == "scattered" or len(layout.sites) < 2:
            return
        sites, some = layout.sites, slice(None, None, 1 + len(layout.sites) // _SITES_TRIED)
        half = layout.pattern.spacing / METRES_PER_DEGREE / 2
        lon = np.add.outer(sites.lon[some], [half, half, 0]).ravel()
        lat = np.add.outer(sites.lat[some], [0, half, half]).ravel()
        weights, of = layout.weights(lon, lat), next(iter(self.paths))
        used, at_sites = weights.used_sites, np.full(len(sites), np.nan)
        at_sites[used] = self._sampler(sites.lon[used], sites.lat[used])(of)
        stated, taken = self._sampler(lon, lat)(of), weights.values(at_sites)
        excess = np.nan_to_num(of.rule.cap(stated) - _MISSED_PEAK * of.rule.cap(taken))
        if excess[worst := excess.argmax()] > 0:
            words = marked(
                "The deterministic cap is known only at the sites, so between them it may be "
                "too low: {taken} g for {stated} g at the worst."
            )
            peak = {"taken": float(taken[worst]), "stated": float(stated[worst])}
            keep_warning(
                Note("lost_peaks", words, {key: round(motion, 3) for key, motion in peak.items()}),
                f"{self.paths[of]} has peaks between the sites, which are lost: at "
                f"{lon[worst]:.4f}, {lat[worst]:.4f} it gives {stated[worst]:.3f} g for "
                f"{of.phrase}, and the sites around give {taken[worst]:.3f} g. Ready-made values "
                "are taken only at the sites. Give curves at more sites, or "
                "`deterministic.faults`.",
            )

    def at(self, lon: ArrayLike, lat: ArrayLike) -> Callable[[Slice], Floats]:
        """Return what gives a slice's ground motion in g at WGS84 positions, or fails on a gap."""
        lon, lat = as_vector(lon), as_vector(lat)
        sample = self._sampler(lon, lat)

        def motions(of: Slice) -> Floats:
            self._check(of, values := sample(of), lon, lat)
            return values

        return motions

    def _sampler(self, lon: Floats, lat: Floats) -> Callable[[Slice], Floats]:
        layouts = {column.layout for column in self.columns.values()}
        weights = {layout: layout.weights(lon, lat) for layout in layouts}

        def sample(of: Slice) -> Floats:
            if column := self.columns.get(of):
                return self.factors[of] * weights[column.layout].values(column.values)
            return self.factors[of] * sample_raster(self.paths[of], lon, lat, method="linear")

        return sample

    def _check(self, of: Slice, values: Floats, lon: Floats, lat: Floats) -> None:
        def first(wrong: Booleans) -> str:
            return f"{lon[wrong.argmax()]:.8g}, {lat[wrong.argmax()]:.8g}"

        if (missing := np.isnan(values)).any():
            column = self.columns.get(of)
            extent = f" It spans {column.layout.describe_extent()}." if column else ""
            raise DataError(
                f"{self.paths[of]} does not cover {missing.sum():,} of the {len(values):,} sites "
                f"for {of.phrase}; the first is at {first(missing)}.{extent} "
                "Give `deterministic.values` that cover every site."
            )
        if (wrong := (values < 0) | (values > _LARGEST_MOTION)).any():
            raise DataError(
                f"{self.paths[of]} gives {values[wrong.argmax()]:g} g for {of.phrase} at "
                f"{first(wrong)}. If it is in other units, set `deterministic.scale` (0.01 for "
                "percent g); if that value stands for no data, mark it so in the file."
            )


def load_ready_made(
    pattern: UserPath, slices: Sequence[Slice], settings: Deterministic
) -> ReadyMade:
    """Find each slice's file and check that it can be read."""
    paths = find_value_files(pattern, slices)
    tables = {of: path for of, path in paths.items() if path.suffix.lower() in TABLE_SUFFIXES}
    files = list(tables.values())
    for path in dict.fromkeys(path for of, path in paths.items() if of not in tables):
        files += raster_files(path)
        keys = [of for of in paths if paths[of] == path]
        require_one_class(path, list(dict.fromkeys(of.site_class for of in keys)))
        if len(imts := sorted({of.imt for of in keys})) > 1:
            raise ConfigError(
                f"`deterministic.values`: {path} cannot serve {imts[0]} and {imts[1]} alike. "
                f"Put {IMT} in the path and give a raster for each."
            )
    columns, leftovers = read_columns(tables, by_imt=IMT in pattern.text)
    factors = {}
    for of, path in paths.items():
        if of in columns:
            texts = [columns[of].name, *columns[of].texts]
            factor, unused = _column_factor(path, texts, settings)
        else:
            texts = band_texts(path, raster_band(path))
            factor, unused = _raster_factor(path, of, settings)
        _ask_for_kind(path, texts, of, settings)
        # The cap multiplies by the direction factor, so values that have it are divided by it.
        factors[of] = factor / of.rule.directivity if settings.maximum_direction else factor
        leftovers += unused
    return ReadyMade(tuple(dict.fromkeys(files)), paths, columns, factors, tuple(leftovers))


def _ask_for_kind(path: Path, texts: Sequence[str], of: Slice, settings: Deterministic) -> None:
    """Stop if prose suggests that the values have the direction factor, or are not the cap's."""
    is_open = settings.maximum_direction is None and of.rule.directivity != 1
    for text in texts:
        wording, problem = read_wording(text), f"{path} says {shorten(text)}"
        if is_open and wording.is_unusual("maximum_direction"):
            raise ConfigError(
                f"{problem}. Set `deterministic.maximum_direction` to true if its values are "
                "already for the strongest direction, or else to false."
            )
        is_other = "statistic" in wording.obscure or {*wording.values_of("statistic")} - {_OF_CAPS}
        if is_other and "scale" not in settings.model_fields_set:
            raise ConfigError(
                f"{problem}, and a cap is usually the 84th percentile. Set `deterministic.scale`: "
                "1 takes the values as they stand, and 1.8 raises medians."
            )


def _unit_key(settings: Deterministic) -> str | None:
    """Return the key to ask for. A small `scale` already holds the change to g."""
    return (
        None if settings.units or settings.scale < _LEAST_PLAIN_SCALE else "`deterministic.units`"
    )


def _column_factor(path: Path, texts: Sequence[str], settings: Deterministic) -> _Factor:
    """Return the factor on a column, whose name is the first of the `texts`."""
    named = certain_unit(normalize("NFKC", texts[0]), "acceleration", _USUAL_WORDS)
    if named is None and (key := _unit_key(settings)):
        ask_for_unit(path, texts, "acceleration", key)
    unit = find_unit(settings.units) or named
    factor, unused = _factor_to_g(path, unit, settings.scale)
    hints = {texts[0]: "`deterministic.units` overrules it"} if named not in (None, unit) else {}
    return factor, unused + left_over(path, "unit of column", hints)


def _factor_to_g(path: Path, unit: Unit | None, scale: float) -> _Factor:
    """Return the factor on a file's values: `scale` times their unit, unless it holds that too.

    A scale of 0.018 on %g is plainly 1.8 and the conversion in one: it is nearer 0.01 than 1.
    """
    if unit is None or abs(math.log(scale)) <= abs(math.log(scale / unit.size)):
        return scale * (unit.size if unit else 1), ()
    if math.isclose(scale, unit.size, rel_tol=0.03):
        return scale, ()
    hint = f"`deterministic.scale` of {scale:g} is taken to include the change to g"
    return scale, left_over(path, "unit", {unit.name: hint})


def _raster_factor(path: Path, of: Slice, settings: Deterministic) -> _Factor:
    """Return the factor on a slice's raster, whose band must not be named for another measure."""
    band, scale = raster_band(path), settings.scale
    other = names_only_others(band.name, of.imt) and Imt.find(split_unit(band.name)[0])
    if other and scale == 1:  # with a scale, one measure may stand for another on purpose
        raise ConfigError(
            f"`deterministic.values` takes {path} for {of.imt}, but its band is named "
            f"'{band.name}'. Give the right file, or rename the band."
        )
    usual = "|".join(filter(None, [re.escape(of.site_class.lower()), _USUAL_WORDS]))
    stated = band_unit(path, band, "acceleration", usual, key=_unit_key(settings))
    unit = find_unit(settings.units) or stated
    factor, of_scale = _factor_to_g(path, unit, scale)
    return factor, motion_leftovers(path, band, of.imt, unit or G, usual) + of_scale
