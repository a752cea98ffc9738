"""A product as one CF-1.8 NetCDF file. netCDF4 is not thread-safe: keep all this on one thread.

The root holds the maps. The group `run` holds what the commands need to work from the file
alone: the run's record, the outlines to draw, the scenario, and the original sites with their
ingredients.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from rtgm_cli.core.arrays import Array, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.product import (
    FORMAT_VERSION,
    LabelAxis,
    Layer,
    MapKey,
    Product,
    distinct_words,
)
from rtgm_cli.editions.records.notes import edition_notes
from rtgm_cli.editions.records.provenance import build_date
from rtgm_cli.files.disk.netcdf_paths import writing_netcdf
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.lattice import Lattice
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.version import program

GRAVITY = "standard_free_fall"  # to UDUNITS, "g" is a gram
NO_CATEGORY = -1
_CHUNK_CELLS = 1 << 15  # few enough that one site of a hundred slices is quick to read
_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}


@contextmanager
def create_netcdf(path: Path, product: Product) -> Iterator["NetcdfWriter"]:
    """Open `path` for a product's maps. Those never written are no-data."""
    with writing_netcdf(path) as dataset:
        writer = NetcdfWriter(dataset, product)
        yield writer
        writer.clear_unwritten_bits()


class NetcdfWriter:
    """Takes a product's maps one at a time, in any order."""

    def __init__(self, dataset: netCDF4.Dataset, product: Product) -> None:
        self._dataset, self._product = dataset, product
        self._unwritten = set(product.keys())
        dataset.setncatts(_global_attributes(product))
        for axis in product.axes.values():
            _add_axis(dataset, axis)
        if isinstance(product.support, Raster):
            self._plane = _add_raster(dataset, product.support)
        else:
            self._plane = _add_points(dataset, product.support)
        for layer in product.layers.values():
            self._add_layer(layer)
        self._run = dataset.createGroup("run")
        for name, geometry in product.outlines.items():
            self._add_bytes(name, f"{name}_byte", geometry, "bytes")

    def write(self, key: MapKey, values: Array) -> None:
        if (layer := self._product.layers[key.layer]).categories:
            values = np.nan_to_num(values, nan=NO_CATEGORY).astype(_category_type(layer))
        self._dataset[key.layer][(*self._product.index(key), ...)] = values
        self._unwritten.discard(key)

    def clear_unwritten_bits(self) -> None:
        """Write 0 in the maps of bits that were never written.

        They have no fill value, because one would make xarray read them as floats.
        """
        for key in sorted(self._unwritten, key=repr):
            if self._product.layers[key.layer].bits:
                self.write(key, np.zeros(self._dataset[key.layer].shape[len(key.labels) :], "i1"))

    def write_record(self, record: Mapping[str, Any]) -> None:
        """Store how the product was made: the manifest, less its list of outputs."""
        self._run.setncattr("record", json.dumps(record, allow_nan=False))
        if notes := edition_notes(record):  # for those who read only the header
            self._dataset.setncattr("rtgm_caveats", "\n".join(note.text for note in notes))

    def write_layout(self, layout: SiteLayout, cells: Integers | None) -> None:
        """Store the sites behind the maps: as `cells`, if the maps hold them unchanged.

        A lattice is stored too, so that it need not be searched for again.
        """
        sites, lattice = layout.sites, layout.pattern
        places = {"x": sites.x, "y": sites.y} if cells is None else {"cell": cells.astype("i4")}
        self._run.setncattr("crs", sites.crs)
        self._run.createDimension("source", len(sites))
        if isinstance(lattice, Lattice) and layout.members is None:
            self._run.setncattr("lattice", json.dumps([asdict(lattice.x), asdict(lattice.y)]))
            if cells is None or not np.array_equal(cells, lattice.cells):
                places["node"] = lattice.cells.astype("f8")  # CF-1.8 has no 64-bit integer
        for name, values in places.items():
            label = f"{name} of the site"
            _add_array(self._run, f"source_{name}", ("source",), values, long_name=label)

    def write_scenario(self, record: Mapping[str, Any]) -> None:
        """Store the record from which the cap's scenario can be computed at any position."""
        text = json.dumps(record, default=str)
        self._add_bytes("scenario", "scenario_text", text.encode(), "JSON")

    def write_ingredient(self, key: MapKey, values: Array) -> None:
        """Store one value for each of the sites given to `write_layout`."""
        index = self._product.slice_index(key)
        if key.layer not in self._run.variables:
            axes = ("site_class", "period")
            variable = _add_variable(self._run, key.layer, values.dtype, axes, ("source",))
            variable.long_name = f"{key.layer} at the site"
        self._run[key.layer][(*index, ...)] = values

    def _add_bytes(self, name: str, dimension: str, content: bytes, form: str) -> None:
        self._run.createDimension(dimension, len(content))
        values = np.frombuffer(content, np.int8)
        _add_array(self._run, name, (dimension,), values, long_name=f"{name}, as {form}")

    def _add_layer(self, layer: Layer) -> None:
        attributes: dict[str, Any] = {"long_name": layer.long_name, "grid_mapping": "crs"}
        dtype = _category_type(layer) if layer.categories else np.dtype("f4")
        if layer.bits:
            dtype = np.dtype("i1" if len(layer.bits) < 8 else "i2")  # CF-1.8 has no unsigned type
            masks = (1 << np.arange(len(layer.bits))).astype(dtype)
            attributes |= {"standard_name": "status_flag", "flag_masks": masks}
            attributes |= {"flag_meanings": _meanings(layer.bits)}
        elif layer.categories:
            attributes |= _enumeration(layer.categories, dtype.type)
            attributes["category_names"] = json.dumps(layer.categories)
        elif layer.units == "g":
            attributes |= {"units": GRAVITY, "long_name": f"{layer.long_name} (g)"}
        else:
            attributes["units"] = layer.units
        flags = self._product.layers.get("flags")
        if flags and flags.axes == layer.axes and not layer.bits:
            attributes["ancillary_variables"] = "flags"
        labels = [f"{axis}_name" for axis in layer.axes if axis != "period"]
        labels += ["vs30"] if "site_class" in layer.axes else []
        labels += ["lat", "lon"] if self._plane == ("site",) else []
        if labels:
            attributes["coordinates"] = " ".join(labels)

        compress = self._product.compressed or dtype.kind != "f"
        fill = NO_CATEGORY if layer.categories else None
        variable = _add_variable(
            self._dataset, layer.name, dtype, layer.axes, self._plane, fill=fill, compress=compress
        )
        variable.setncatts(attributes)


def _category_type(layer: Layer) -> np.dtype[Any]:
    return np.min_scalar_type(-len(layer.categories))


def _add_variable(
    group: Any,
    name: str,
    dtype: np.dtype[Any],
    axes: tuple[str, ...],
    plane: tuple[str, ...],
    *,
    fill: int | None = None,
    compress: bool = True,
) -> Any:
    """Add a variable that is written one `plane` at a time, at each step of its `axes`."""
    sizes = {**(group.parent or group).dimensions, **group.dimensions}
    rows, *columns = (len(sizes[dimension]) for dimension in plane)
    rows = min(rows, max(1, _CHUNK_CELLS // int(np.prod(columns))))
    variable = group.createVariable(
        name,
        dtype,
        (*axes, *plane),
        compression="zlib" if compress else None,  # GDAL cannot read zstd
        complevel=1,  # higher levels save nothing
        chunksizes=[1] * len(axes) + [rows, *columns],
        fill_value=np.nan if dtype.kind == "f" else fill,
        chunk_cache=1,  # whole chunks are written once, so a cache would only hold memory
    )
    variable.set_auto_maskandscale(False)
    return variable


def _add_array(
    group: Any, name: str, dimensions: tuple[str, ...], values: Array, **attributes: Any
) -> None:
    compression = "zlib" if values.size > 1000 else None
    variable = group.createVariable(name, values.dtype, dimensions, compression, complevel=1)
    variable.setncatts(attributes)
    variable[...] = values


def _meanings(labels: tuple[str, ...]) -> str:
    words = (re.sub(r"[^A-Za-z0-9.+-]", "_", label) or "unnamed" for label in labels)
    return " ".join(distinct_words(words))


def _enumeration(labels: tuple[str, ...], dtype: type) -> dict[str, Any]:
    return {"flag_values": np.arange(len(labels), dtype=dtype), "flag_meanings": _meanings(labels)}


def _add_axis(dataset: netCDF4.Dataset, axis: LabelAxis) -> None:
    dataset.createDimension(axis.name, len(axis.labels))
    along = (axis.name,)
    if axis.name == "period":
        periods = np.array([Imt.parse(label).period for label in axis.labels])
        _add_array(dataset, "period", along, periods, long_name="period; 0 is PGA", units="s")
        return
    # A coordinate of text trips GDAL and the CF checker, so the names go beside numbers.
    enumeration = _enumeration(axis.labels, np.int32)
    numbers = enumeration["flag_values"]
    _add_array(dataset, axis.name, along, numbers, long_name=axis.long_name, **enumeration)
    names = dataset.createVariable(f"{axis.name}_name", str, along)
    names.long_name = f"name of the {axis.long_name}"
    names[:] = np.array(axis.labels, object)
    if axis.vs30 is not None:
        vs30 = dataset.createVariable("vs30", "f8", along, fill_value=np.nan)
        vs30.setncatts({"long_name": "shear-wave velocity in the top 30 m", "units": "m s-1"})
        vs30[:] = np.array(axis.vs30, float)


def _add_raster(dataset: netCDF4.Dataset, raster: Raster) -> tuple[str, ...]:
    import pyproj  # not at the top, as reading an edition does without it

    crs = pyproj.CRS(raster.crs)
    if raster.is_geographic:
        axes = {"lat": {**_LATITUDE, "axis": "Y"}, "lon": {**_LONGITUDE, "axis": "X"}}
    else:
        axes = {name: _projected_axis(crs, name) for name in "yx"}
    for (name, attributes), nodes in zip(axes.items(), (raster.y, raster.x), strict=True):
        dataset.createDimension(name, len(nodes))
        _add_array(dataset, name, (name,), nodes, **attributes)
    # GDAL cannot work out the cell size of a single row, but it reads this.
    transform = " ".join(map(repr, map(float, raster.transform.to_gdal())))
    mapping = {**crs.to_cf(), "spatial_ref": crs.to_wkt(), "GeoTransform": transform}
    if mapping.get("grid_mapping_name") == "polar_stereographic":  # pyproj may omit the pole
        pole = np.copysign(90, mapping.get("standard_parallel", 0))
        mapping.setdefault("latitude_of_projection_origin", pole)
    _add_array(dataset, "crs", (), np.zeros((), np.int32), crs_name=raster.crs, **mapping)
    return tuple(axes)


def _projected_axis(crs: Any, name: str) -> dict[str, Any]:
    described = {axis["axis"]: axis for axis in crs.cs_to_cf()}
    if "X" in described:
        return dict(described[name.upper()])
    # pyproj calls both axes Y where they run west and south, as in South Africa's and Krovak's.
    names = {"long_name": name, "standard_name": f"projection_{name}_coordinate"}
    return {**described["Y"], "axis": name.upper(), **names}


def _add_points(dataset: netCDF4.Dataset, sites: Sites) -> tuple[str, ...]:
    import pyproj

    dataset.createDimension("site", len(sites))
    _add_array(dataset, "lon", ("site",), sites.lon, **_LONGITUDE)
    _add_array(dataset, "lat", ("site",), sites.lat, **_LATITUDE)
    _add_array(dataset, "crs", (), np.zeros((), np.int32), **pyproj.CRS(4326).to_cf())
    return ("site",)


def _global_attributes(product: Product) -> dict[str, Any]:
    made = f"{build_date() or ''} {program()} {product.kind}".strip()
    return {
        "source": program(),
        "history": made,
        **product.tags,
        "Conventions": "CF-1.8",
        "rtgm_format_version": np.int32(FORMAT_VERSION),
        "rtgm_product": product.kind,
    }
