"""GeoTIFFs of ground motion, a file or a band for each return period. Each cell is a site."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.disk.archives import InputFile
from rtgm_cli.files.prose.names import UNCLEAR, measure_in, plain_numbers
from rtgm_cli.files.prose.wording import ROUND_PERIOD, read_wording, return_period_in
from rtgm_cli.files.rasters.bands import Band, read_bands
from rtgm_cli.maps.curves.blocks import BLOCK_SITES, MOST_CELLS, PendingBlock, ready
from rtgm_cli.maps.curves.curve_axis import CurveAxis, return_period_axis
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError, missing

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_LARGEST_SIDECAR = 1 << 26
# Most .aux.xml files hold only the statistics that a GIS has worked out.
_OF_VALUES = re.compile(rb"<(?:UnitType|Scale|Offset|NoDataValue|Description|SRS|GeoTransform)\b")


@contextmanager
def _open(file: InputFile) -> Iterator[Any]:
    import rasterio

    stored = file.path_or_content()
    try:
        with ExitStack() as stack:
            with warnings.catch_warnings(action="ignore"):  # `describe` refuses a bare image
                content = io.BytesIO(stored) if isinstance(stored, bytes) else stored
                raster = stack.enter_context(rasterio.open(content, driver="GTiff"))
            yield raster
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise DataError(
            f"{file} cannot be read as a GeoTIFF ({error.__cause__ or error}). It may be damaged "
            "or cut short: fetch it again"
        ) from None


def recognise(candidate: Candidate) -> bool:
    hazard = candidate.hazard
    if not candidate.found.start.startswith(TIFF_MARKS):
        return False
    if candidate.match.direct or hazard.exceedance or hazard.columns:
        return True
    is_named = return_period_in(candidate.name) or UNCLEAR in plain_numbers(candidate.name)
    return bool(is_named) or _names_return_periods(candidate.file)


def _names_return_periods(file: InputFile) -> bool:
    with suppress(DataError), _open(file) as raster:
        return any(return_period_in(band.name) for band in read_bands(raster))
    return False


def describe(candidate: Candidate) -> Iterator[Part]:
    """Yield a part for each measure that the bands are named after."""
    file = candidate.file
    candidate.expect_ground_motions()
    sidecars = _sidecars(candidate)
    with _open(file) as raster:
        _check_grid(raster, file)
        bands = read_bands(raster)
        for name, text in bands[0].tags:
            if all((name, text) in band.tags for band in bands):
                candidate.said.enter_value("tag", name, text)
        try:
            rates = _band_rates(bands, candidate)
        except MissingSettingError as error:
            named = all(measure_in(band.name) for band in bands)
            raise candidate.also_imt(error, stated=named) from None
        crs = candidate.agreed_crs(raster.crs.to_wkt() if raster.crs else None)
        for band in bands:
            if band not in rates:
                candidate.said.enter("band", band.name or str(band.number))
        groups = _alike(rates)
        for alike in groups:
            section = candidate.section()
            for band in alike:
                section.said.enter_text("band name", band.name, _words(band, bands))
                for name, text in band.tags:
                    section.said.enter_value("tag", name, text)
            # The key chooses among the measures of several groups, and overrules that of one.
            is_keyed = candidate.hazard.imt and len(groups) == 1
            measure = None if is_keyed else read_wording(alike[0].name).facts.get("imt")
            imt = stated_imt(str(measure), file) if measure else None
            if imt or not measure:
                part = _part({band: rates[band] for band in alike}, section, crs)
                yield replace(part, imt=imt, sidecars=sidecars)


def _sidecars(candidate: Candidate) -> tuple[InputFile, ...]:
    """Return the .aux.xml, if it says what the numbers mean. GDAL reads it only from a folder."""
    name = f"{candidate.name}.aux.xml"
    sidecar = candidate.found.beside(name)
    if sidecar is None or not _OF_VALUES.search(sidecar.read(limit=_LARGEST_SIDECAR)):
        return ()
    if sidecar.members:
        candidate.said.enter("file", name, "to have its unit, scale or CRS read, unpack both")
    return (sidecar,)


def _words(band: Band, bands: list[Band]) -> str:
    """Return a band's name. Beside other return periods, `50 years` is one too, and no span."""
    if return_period_in(band.name) or not any(return_period_in(other.name) for other in bands):
        return band.name
    return re.sub(r"(?i)(?<!in )(?<![\d.])(\d+)[- ]?(?:years?|yrs?|y)\b", r"RP\1", band.name)


def _alike(bands: Iterable[Band]) -> list[list[Band]]:
    """Group the bands that state the same of themselves, their return periods aside."""
    groups: dict[object, list[Band]] = {}
    for band in bands:
        facts = frozenset(
            fact for fact in read_wording(band.name).mentions if fact[0] != "exceedance"
        )
        groups.setdefault((facts, band.unit), []).append(band)
    return list(groups.values())


def _part(rates: dict[Band, float], candidate: Candidate, crs: str | None) -> Part:
    units = candidate.said.unit_named(next(iter(rates)).unit)
    axis = return_period_axis([*rates.values()], candidate, units=units, crs=crs)
    blocks = partial(_blocks, candidate.file, list(rates), axis)
    return Part(blocks=blocks, rates=axis.rates, crs=crs, said=candidate.said)


def _check_grid(raster: Any, file: InputFile) -> None:
    if not raster.crs and raster.transform.c == raster.transform.f == 0:  # what GDAL makes up
        raise DataError(f"{file} has no coordinates, or is cut short. Export it as a GeoTIFF")
    if raster.colorinterp[0].name in ("red", "palette"):
        raise DataError(f"{file} is a coloured picture. Use the raster of ground motions")
    if raster.width * raster.height > MOST_CELLS:
        raise DataError(
            f"{file} has {raster.width:,} by {raster.height:,} cells, over the limit of "
            f"{MOST_CELLS:,}. Cut out your region, or resample it"
        )


def _band_rates(bands: list[Band], candidate: Candidate) -> dict[Band, float]:
    """Return the annual rate of exceedance of each band that is to be read."""
    file, hazard = candidate.file, candidate.hazard
    stated: dict[Band, Any] = {
        band: read_wording(_words(band, bands)).facts.get("exceedance") for band in bands
    }
    if hazard.columns:
        named = {band.name: band for band in bands if band.name}
        named |= {str(band.number): band for band in bands}
        if unknown := [name for name in hazard.columns if name not in named]:
            raise ConfigError(
                f"`hazard.columns` has '{unknown[0]}', but the bands of {file} are "
                f"{', '.join(named)}"
            )
        rates = {named[name]: rate for name, rate in hazard.columns.items()}
        for band, rate in rates.items():
            if not math.isclose(stated[band] or rate, rate, rel_tol=ROUND_PERIOD):
                candidate.said.overrule("return period of band", band.name, "columns")
        return rates
    if len(bands) == 1:
        candidate.said.enter_text("band name", bands[0].name)
        return {bands[0]: candidate.one_exceedance(return_period_in(candidate.name))}
    if hazard.exceedance or not all(stated.values()):
        unnamed = [band.name for band, rate in stated.items() if band.name and not rate]
        raise missing(
            f"{file} has {len(bands)} bands"
            + "".join(
                f", and '{name}' does not plainly name a return period" for name in unnamed[:1]
            ),
            columns="the return period of each band, as in {1: 475 years, 2: 2475 years}",
        )
    return {band: rate for band, rate in stated.items() if rate}


def _blocks(file: InputFile, chosen: list[Band], axis: CurveAxis) -> Iterator[PendingBlock]:
    bands = [band.number for band in chosen]
    scales, offsets = np.transpose([(band.scale, band.offset) for band in chosen])
    with _open(file) as raster:
        step, found = max(1, 4 * BLOCK_SITES // raster.width), False
        for top in range(0, raster.height, step):
            window = (top, min(top + step, raster.height)), (0, raster.width)
            stored = raster.read(bands, window=window, masked=True, out_dtype="float64")
            motions = stored.filled(np.nan).reshape(len(bands), -1).T * scales + offsets
            cells = np.flatnonzero(~np.isnan(motions).all(axis=1))
            if len(cells):
                found = True
                numbers = cells + top * raster.width
                rows, columns = np.divmod(numbers, raster.width)
                centres = [columns + 0.5, rows + 0.5, np.ones(len(cells))]
                x, y = np.reshape(raster.transform, (3, 3))[:2] @ centres
                yield ready(axis.block(x, y, motions[cells], numbers + 1, line_word="cell"))
    if not found:
        raise DataError(f"{file} has no data in any cell. Check that it is the right raster")
