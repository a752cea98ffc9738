"""Deterministic ground motions that were computed elsewhere: rasters, or tables of sites."""

import logging
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtgm_cli.config.fields import UserPath
from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.measures import motion_leftovers, names_only_others
from rtgm_cli.files.rasters.bands import band_unit
from rtgm_cli.files.rasters.rasters import raster_band, raster_files, sample_raster
from rtgm_cli.files.tables.tables import TABLE_SUFFIXES
from rtgm_cli.files.units import Unit, split_unit
from rtgm_cli.files.unused import left_over
from rtgm_cli.grids.coordinates import METRES_PER_DEGREE, as_vector
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.maps.cap.ready_made.value_files import IMT, find_value_files
from rtgm_cli.maps.cap.ready_made.value_tables import ValueColumn, read_columns, require_one_class

_log = logging.getLogger(__name__)
_SITES_TRIED = 20_000  # for peaks between them
_MISSED_PEAK = 1.1  # the ratio to the interpolated cap that is worth a warning
_LARGEST_MOTION = 20.0  # g: several times anything recorded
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
            _log.warning(
                f"{self.paths[of]} has peaks between the sites, which are lost: at "
                f"{lon[worst]:.4f}, {lat[worst]:.4f} it gives {stated[worst]:.3f} g for "
                f"{of.phrase}, and the sites around give {taken[worst]:.3f} g. Ready-made values "
                "are taken only at the sites. Give curves at more sites, or `deterministic.faults`."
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


def load_ready_made(pattern: UserPath, slices: Sequence[Slice], *, scale: float) -> ReadyMade:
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
            factors[of], unused = _factor_to_g(path, columns[of].unit, scale)
        else:
            factors[of], unused = _raster_factor(path, of, scale)
        leftovers += unused
    return ReadyMade(tuple(dict.fromkeys(files)), paths, columns, factors, tuple(leftovers))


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


def _raster_factor(path: Path, of: Slice, scale: float) -> _Factor:
    """Return the factor on a slice's raster, whose band must not be named for another measure."""
    band = raster_band(path)
    other = names_only_others(band.name, of.imt) and Imt.find(split_unit(band.name)[0])
    if other and scale == 1:  # with a scale, one measure may stand for another on purpose
        raise ConfigError(
            f"`deterministic.values` takes {path} for {of.imt}, but its band is named "
            f"'{band.name}'. Give the right file, or rename the band."
        )
    usual = "|".join(filter(None, [re.escape(of.site_class.lower()), _USUAL_WORDS]))
    unused = motion_leftovers(path, band, of.imt, usual)
    factor, of_scale = _factor_to_g(path, band_unit(band, "acceleration"), scale)
    return factor, unused + of_scale
