"""A NetCDF file that rtgm wrote, read back a map at a time. Keep it on one thread."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from rtgm_cli.core.arrays import Array, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.formats.netcdf import GRAVITY, NO_CATEGORY
from rtgm_cli.editions.product import LabelAxis, Layer, MapKey, Product
from rtgm_cli.editions.records.manifest import MANIFEST
from rtgm_cli.editions.records.provenance import check_format_version
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.netcdf_paths import open_netcdf
from rtgm_cli.grids.coordinates import WGS84
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.grid_axis import GridAxis
from rtgm_cli.grids.sites.lattice import Lattice
from rtgm_cli.grids.sites.site_layout import SiteLayout, find_site_layout
from rtgm_cli.grids.sites.sites import Sites

_PLANE = ("lat", "lon", "y", "x", "site")


@contextmanager
def open_edition(path: Path) -> Iterator["Edition"]:
    """Open `rtgm.nc` or `risk.nc`, or say why the file is neither."""
    if not path.is_file():
        remedy = "Give the rtgm.nc that `rtgm map` wrote"
        if path.name in ("rtgm.nc", "risk.nc") and path.with_name(MANIFEST).exists():
            remedy = "That edition has none: add netcdf to output.formats, and make it again"
        raise DataError(f"{path}: no such file. {remedy}.")
    try:
        dataset = open_netcdf(path)
    except (OSError, RuntimeError):
        raise DataError(
            f"{path} is not a NetCDF file, or is damaged. Give the rtgm.nc that `rtgm map` wrote."
        ) from None
    with dataset:
        dataset.set_auto_maskandscale(False)
        version = getattr(dataset, "rtgm_format_version", None)
        check_format_version(int(version) if isinstance(version, np.integer) else None, path)
        with _naming_damage(path):
            edition = Edition(path, dataset)
        yield edition


def is_edition(path: Path) -> bool | None:
    """Say whether rtgm wrote a NetCDF file; None for a file that does not open as one."""
    try:
        with open_netcdf(path) as dataset:
            return "rtgm_format_version" in dataset.ncattrs()
    except (OSError, RuntimeError):
        return None


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (AttributeError, LookupError, RuntimeError, TypeError, ValueError) as error:
        raise DataError(
            f"{path} has been damaged or rewritten since rtgm wrote it ({error}). "
            "Use the original file, or run rtgm again."
        ) from None


class Edition:
    """An open file. `product` says what it holds, and `record` how it was made."""

    def __init__(self, path: Path, dataset: netCDF4.Dataset) -> None:
        self.path, self._dataset, self._run = path, dataset, dataset["run"]
        self._variables: dict[str, Any] = {}
        self.record: dict[str, Any] = json.loads(self._run.record)
        layers = {
            name: _layer(variable)
            for name, variable in dataset.variables.items()
            if "grid_mapping" in variable.ncattrs()
        }
        self.product = Product(
            kind=dataset.rtgm_product,
            support=_support(dataset),
            axes={name: _axis(dataset, name) for name in dataset.dimensions if name not in _PLANE},
            layers=layers,
            attributes={name: str(value) for name, value in vars(dataset).items()},
            outlines={
                name: self._run[name][:].tobytes()
                for name in self._run.variables
                if f"{name}_byte" in self._run.dimensions
            },
        )

    def read(self, key: MapKey) -> Array:
        """Return one map: (rows, columns) with north up, or (sites,)."""
        with _naming_damage(self.path):
            values = self._variable(key.layer)[(*self.product.index(key), ...)]
        return self._with_nan(key, values)

    def read_cells(self, key: MapKey, cells: Integers) -> Array:
        """Return some cells of one map, counted row by row. Only the box around them is read."""
        with _naming_damage(self.path):
            values = _read_some(self._variable(key.layer), self.product.index(key), cells)
        return self._with_nan(key, values)

    @cached_property
    def input_layout(self) -> SiteLayout:
        """The sites that a map edition was solved at, and the pattern that they form."""
        with _naming_damage(self.path):
            sites = self._source_sites()
            if "lattice" in self._run.ncattrs():
                x, y = (GridAxis(**axis) for axis in json.loads(self._run.lattice))
                nodes = self._run.variables.get("source_node")
                cells = (self._source_cells if nodes is None else nodes[:]).astype(np.int64)
                return SiteLayout("lattice", sites, Lattice(sites, x, y, cells))
        return find_site_layout(sites)

    def ingredient(self, key: MapKey, sites: Integers | None = None) -> Array | None:
        """Return an ingredient at some of the source sites, or at all; None if the run had none."""
        index = self.product.slice_index(key)
        with _naming_damage(self.path):
            if key.layer in self._run.variables:
                variable = self._variable(f"run/{key.layer}")
                if sites is not None:
                    return _read_some(variable, index, sites)
                return np.asarray(variable[(*index, ...)])
            if key.layer in self.product.layers:
                return self.read_cells(key, self._source_cells[... if sites is None else sites])
        return None

    def scenario_record(self) -> dict[str, Any] | None:
        """Return the stored record of the cap's scenario, if the edition has one."""
        if "scenario" not in self._run.variables:
            return None
        with _naming_damage(self.path):
            return dict(json.loads(self._run["scenario"][:].tobytes()))

    def _source_sites(self) -> Sites:
        raster = self.product.support
        if isinstance(raster, Raster) and "source_cell" in self._run.variables:
            rows, columns = np.divmod(self._source_cells, len(raster.x))
            return Sites(raster.x[columns], raster.y[rows], raster.crs)
        return Sites(self._run["source_x"][:], self._run["source_y"][:], self._run.crs)

    @cached_property
    def _source_cells(self) -> Integers:
        cells: Integers = self._run["source_cell"][:]
        return cells

    def _variable(self, name: str) -> Any:
        if name not in self._variables:  # a cache of chunks for each would only hold memory
            self._variables[name] = self._dataset[name]
            self._variables[name].set_var_chunk_cache(size=1)
        return self._variables[name]

    def _with_nan(self, key: MapKey, values: Array) -> Array:
        if self.product.layers[key.layer].categories:
            return np.where(values == NO_CATEGORY, np.nan, values).astype(np.float32)
        return values


def _read_some(variable: Any, index: Sequence[int], cells: Integers) -> Array:
    """Read cells of the dimensions that follow `index`, by way of the box around them."""
    along = np.unravel_index(cells, variable.shape[len(index) :])
    box = [slice(steps.min(), steps.max() + 1) for steps in along]
    within = tuple(steps - side.start for steps, side in zip(along, box, strict=True))
    values: Array = variable[(*index, *box)][within]
    return values


def _layer(variable: Any) -> Layer:
    attributes = vars(variable)
    in_g = attributes.get("units") == GRAVITY
    return Layer(
        name=variable.name,
        long_name=variable.long_name.removesuffix(" (g)") if in_g else variable.long_name,
        units="g" if in_g else attributes.get("units", ""),
        axes=tuple(name for name in variable.dimensions if name not in _PLANE),
        categories=tuple(json.loads(attributes.get("category_names", "[]"))),
        bits=tuple(variable.flag_meanings.split()) if "flag_masks" in attributes else (),
    )


def _axis(dataset: netCDF4.Dataset, name: str) -> LabelAxis:
    if name == "period":
        return LabelAxis(name, name, tuple(str(Imt(float(period))) for period in dataset[name][:]))
    vs30 = None
    if name == "site_class":
        vs30 = tuple(None if np.isnan(value) else float(value) for value in dataset["vs30"][:])
    return LabelAxis(name, dataset[name].long_name, tuple(dataset[f"{name}_name"][:]), vs30)


def _support(dataset: netCDF4.Dataset) -> Raster | Sites:
    if "site" in dataset.dimensions:
        return Sites(dataset["lon"][:], dataset["lat"][:], WGS84)
    x, y = ("x", "y") if "x" in dataset.dimensions else ("lon", "lat")
    _, x_step, _, _, _, y_step = map(float, dataset["crs"].GeoTransform.split())
    return Raster(dataset["crs"].crs_name, dataset[x][:], dataset[y][:], x_step, -y_step)
