"""The values of a raster in any CRS at given positions, read a window at a time."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.errors import DataError
from rtgm_cli.files.rasters.bands import Band, read_bands
from rtgm_cli.files.rasters.netcdf_cells import own_transform
from rtgm_cli.files.rasters.world_width import world_width
from rtgm_cli.files.tables.text import naming_failures

_log = logging.getLogger(__name__)

# Formats that hold their own cells. Others, such as VRT, can point to servers.
_DRIVERS = ["GTiff", "netCDF", "AAIGrid", "HFA", "GPKG", "EHdr", "GSAG", "GSBG", "GS7BG"]
_SIDECARS = (".prj", ".tfw", ".hdr", ".wld")
_POSITIONS = 1 << 17
_WINDOW_CELLS = 1 << 21
_CACHE_BYTES = 1 << 25
_MOST_CELLS_AS_AREAS = 100_000_000
_NOISE = 1e-6  # of a cell


def sample_raster(
    path: Path, lon: ArrayLike, lat: ArrayLike, *, method: Literal["nearest", "linear"] = "nearest"
) -> Floats:
    """Return a one-band raster's values at WGS84 positions, in the shape of `lon`.

    NaN where the cell that holds a position is no-data, or there is none. `linear` is bilinear
    between the centres of the cells around it, leaving out those with no data.
    """
    lon, lat = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
    values = np.full(lon.size, np.nan)
    with _open(path) as (dataset, transform):
        crs = _crs(dataset, transform, path)
        for start in range(0, lon.size, _POSITIONS):
            block = slice(start, start + _POSITIONS)
            columns, rows = _cell_coordinates(
                dataset, transform, crs, lon.flat[block], lat.flat[block]
            )
            inside = _within(columns, dataset.width) & _within(rows, dataset.height)
            values[block][inside] = (
                _nearest(dataset, columns[inside], rows[inside])
                if method == "nearest"
                else _linear(dataset, transform, columns[inside], rows[inside])
            )
        (band,) = read_bands(dataset)
    values *= band.scale
    values += band.offset
    return values.reshape(lon.shape)


def raster_areas(path: Path, most: int) -> list[tuple[Any, float]]:
    """Return each area of equal cells as a shapely polygon in WGS84, with its value."""
    import pyproj
    import shapely
    from rasterio.features import shapes

    with _open(path) as (dataset, transform):
        if dataset.width * dataset.height > _MOST_CELLS_AS_AREAS:
            raise DataError(f"{path} has over {_MOST_CELLS_AS_AREAS:,} cells. Clip or coarsen it")
        crs, (band,) = _crs(dataset, transform, path), read_bands(dataset)
        cells = dataset.read(1, masked=True).astype(np.float32).filled(np.nan)
    outlined = list(islice(shapes(cells, np.isfinite(cells), transform=transform), most + 1))
    if len(outlined) > most:
        raise DataError(f"{path} has over {most:,} areas of equal cells. Round its values")
    areas = [shapely.geometry.shape(outline) for outline, _ in outlined]
    if not crs.equals("EPSG:4326", ignore_axis_order=True):
        # Only a map that lies across 180° may be better told in longitudes from 0 to 360.
        project = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
        dense = shapely.segmentize(areas, abs(transform.determinant) ** 0.5)
        lon, lat = project(*shapely.get_coordinates(dense).T)
        lon = lon % 360 if lon.size and np.ptp(lon % 360) < np.ptp(lon) - 1 else lon
        areas = list(shapely.set_coordinates(dense, np.column_stack([lon, lat])))
    values = (value * band.scale + band.offset for _, value in outlined)
    return list(zip(areas, values, strict=True))


def raster_band(path: Path) -> Band:
    """Return what a one-band raster says of its values. `sample_raster` keeps their unit."""
    with _open(path) as (dataset, _):
        return read_bands(dataset)[0]


def raster_files(path: Path) -> tuple[Path, ...]:
    """Check that `path` is a usable raster; return it, and the files that go with it."""
    with _open(path):
        beside = [*map(path.with_suffix, _SIDECARS), path.with_name(f"{path.name}.aux.xml")]
    return (path, *(file for file in beside if file != path and file.is_file()))


def _dataset(path: Path) -> Any:
    import rasterio

    with naming_failures(str(path)):
        path.open("rb").close()
    try:
        with rasterio.Env(), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            return rasterio.io.DatasetReader(path.absolute(), driver=_DRIVERS)
    except (rasterio.errors.RasterioError, UnicodeError):
        raise DataError(
            f"{path} is damaged, or is not a raster. Give a GeoTIFF, a NetCDF or an ASCII grid"
        ) from None


@contextmanager
def _open(path: Path) -> Iterator[tuple[Any, Any]]:
    """Yield the dataset, and the affine transform from its cells to its map."""
    import rasterio

    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES))
        dataset = stack.enter_context(_dataset(path))
        if dataset.count != 1:
            layers = dataset.count or len(dataset.subdatasets)
            raise DataError(f"{path} holds {layers} layers. Export the one to use as a GeoTIFF")
        transform = dataset.transform
        if dataset.driver == "netCDF":
            variable = dataset.tags(1).get("NETCDF_VARNAME", "")
            if stored := own_transform(path, variable, placed=not transform.is_identity):
                stack.enter_context(rasterio.Env(GDAL_NETCDF_BOTTOMUP="NO"))  # rows as stored
                dataset, transform = stack.enter_context(_dataset(path)), stored
        if transform.is_identity or transform.is_degenerate:
            raise DataError(f"{path} does not say where its cells lie. Export it as a GeoTIFF")
        try:
            yield dataset, transform
        except rasterio.errors.RasterioError:
            raise DataError(f"{path} is damaged or cut short. Fetch or export it again") from None


def _bounds(dataset: Any, transform: Any) -> Floats:
    """Return west, south, east and north."""
    corners = [transform * (x, y) for x in (0, dataset.width) for y in (0, dataset.height)]
    return np.append(np.min(corners, axis=0), np.max(corners, axis=0))


def _crs(dataset: Any, transform: Any, path: Path) -> Any:
    import pyproj

    if dataset.crs and (dataset.crs.is_geographic or dataset.crs.is_projected):
        return pyproj.CRS(dataset.crs.to_wkt())
    west, south, east, north = np.abs(_bounds(dataset, transform))
    if dataset.crs or max(west, east) > 361 or max(south, north) > 91:
        raise DataError(f"{path} states no map CRS. Assign it one, as with `rio edit-info --crs`")
    _log.warning("%s states no CRS, so it was read as WGS84 longitude and latitude", path)
    return pyproj.CRS("EPSG:4326")


def _cell_coordinates(
    dataset: Any, transform: Any, crs: Any, lon: Floats, lat: Floats
) -> tuple[Floats, Floats]:
    """Return positions in cells from the raster's first corner."""
    import pyproj

    transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    # pyproj would take an array of one element for a scalar.
    points = (lon.tolist(), lat.tolist()) if len(lon) == 1 else (lon, lat)
    x, y = (np.where(np.isfinite(axis), axis, np.nan) for axis in transformer.transform(*points))
    if width := world_width(crs.to_wkt()):  # the raster may run on past 180°
        west = _bounds(dataset, transform)[0] - _NOISE * np.hypot(transform.a, transform.b)
        x = x - width * np.floor((x - west) / width)
    inverse = ~transform
    return inverse.a * x + inverse.b * y + inverse.c, inverse.d * x + inverse.e * y + inverse.f


def _within(cells: Floats, count: int) -> Any:
    return (cells >= -_NOISE) & (cells <= count + _NOISE)


def _holding_cell(cells: Floats, count: int) -> Integers:
    # Round coordinates often fall on the edge between two cells, where noise must not choose.
    holding: Integers = np.clip(np.floor(cells + _NOISE), 0, count - 1).astype(np.int64)
    return holding


def _nearest(dataset: Any, columns: Floats, rows: Floats) -> Floats:
    column, row = _holding_cell(columns, dataset.width), _holding_cell(rows, dataset.height)
    return _read_cells(dataset, column, row)


def _linear(dataset: Any, transform: Any, columns: Floats, rows: Floats) -> Floats:
    """Return sum(w v) / sum(w) over those of the four nearest cells that have a value v.

    A cell whose centre is (dx, dy) cells away has the weight w = (1 - |dx|) (1 - |dy|).
    """
    in_degrees = not dataset.crs or dataset.crs.is_geographic

    def is_ring(count: int, eastward: float) -> bool:
        return in_degrees and abs(count * abs(eastward) - 360) < abs(eastward) / 100

    column_pair, across = _pair(columns, dataset.width, is_ring=is_ring(dataset.width, transform.a))
    row_pair, down = _pair(rows, dataset.height, is_ring=is_ring(dataset.height, transform.b))
    values = _read_cells(
        dataset, column_pair[[0, 1, 0, 1]].ravel(), row_pair[[0, 0, 1, 1]].ravel()
    ).reshape(4, -1)
    shares = np.where(np.isnan(values), 0, across[[0, 1, 0, 1]] * down[[0, 0, 1, 1]])
    total = np.sum(shares * np.nan_to_num(values), axis=0)
    result = np.full(len(columns), np.nan)
    np.divide(total, shares.sum(axis=0), out=result, where=~np.isnan(values[0]))
    return result


def _pair(cells: Floats, count: int, *, is_ring: bool) -> tuple[Integers, Floats]:
    """Return each position's own cell and the next nearest, and their shares: both (2, n)."""
    holding = _holding_cell(cells, count)
    offset = cells - holding - 0.5
    share = np.where(np.abs(offset) > _NOISE, np.abs(offset), 0)
    other = holding + np.sign(offset).astype(np.int64)
    other = other % count if is_ring else np.clip(other, 0, count - 1)
    return np.array([holding, other]), np.array([1 - share, share])


def _read_cells(dataset: Any, columns: Integers, rows: Integers) -> Floats:
    """Read only the windows that hold wanted cells, each once. NaN for no data."""
    from rasterio.windows import Window

    # A window is never narrower than the file's own blocks, which are decoded whole.
    width = max(1024, dataset.block_shapes[0][1])
    height = max(1, _WINDOW_CELLS // width)
    windows = rows // height * (dataset.width // width + 1) + columns // width
    order = np.argsort(windows, kind="stable")
    values = np.empty(len(order))
    for group in np.split(order, np.flatnonzero(np.diff(windows[order])) + 1) if len(order) else ():
        row, column = rows[group], columns[group]
        top, left = row.min(), column.min()
        window = Window(left, top, column.max() - left + 1, row.max() - top + 1)
        cells = dataset.read(1, window=window, masked=True)[row - top, column - left]
        values[group] = cells.astype(float).filled(np.nan)
    return np.where(np.isfinite(values), values, np.nan)
