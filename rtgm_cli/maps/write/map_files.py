"""Any product's maps into a publication, in the formats asked for."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from rtgm_cli.core.arrays import Array
from rtgm_cli.editions.folder.publication import Publication
from rtgm_cli.editions.formats.geotiff import encode_geotiff
from rtgm_cli.editions.formats.netcdf import NetcdfWriter, create_netcdf
from rtgm_cli.editions.product import MapKey, Maps, Product
from rtgm_cli.editions.records.notes import map_notes
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.parallel import run_in_order, stage

_CELLS_AT_ONCE = 8_000_000  # over all threads, which bounds memory


class Presenter(Protocol):
    """The step that shows maps to people. `publish/` provides it, so that `maps/` draws nothing."""

    def style(self, product: Product, key: MapKey, values: Array) -> tuple[list[str], bytes]:
        """Return the colours of a map's categories, if it has any, and its QGIS style."""

    def formats(self, product: Product, asked: Collection[str]) -> list[str]:
        """Return the formats, among those asked for, that `draw` makes for this product."""

    def draw(self, netcdf: Path, publication: Publication, formats: Collection[str]) -> None:
        """Stage sheets, contours and the lookup page, from a finished NetCDF file."""


def stage_maps(
    publication: Publication,
    product: Product,
    tasks: Sequence[Callable[[], Maps]],
    record: Mapping[str, Any],
    *,
    file_name: str,
    formats: Collection[str],
    threads: int,
    presenter: Presenter,
    store_more: Callable[[NetcdfWriter], Iterator[None]] = lambda netcdf: iter(()),
) -> None:
    """Compute and stage the maps. The NetCDF file, if one is needed, gets the run's `record` too.

    The tasks run side by side, and each makes its own GeoTIFFs. Maps of layers that the product
    does not list are dropped. `store_more` takes a step after each task, while others run.
    """
    drawn = presenter.formats(product, formats)
    path = (publication.staged if "netcdf" in formats else publication.scratch) / file_name
    raster = product.support if isinstance(product.support, Raster) else None
    if raster:
        threads = min(threads, max(2, _CELLS_AT_ONCE // math.prod(raster.shape)))

    def run(task: Callable[[], Maps]) -> Maps:
        maps = task()
        if raster and "geotiff" in formats:
            _stage_geotiffs(publication, product, maps, record, presenter)
        return [(key, values) for key, values in maps if key.layer in product.layers]

    with ExitStack() as stack:
        needs_netcdf = drawn or "netcdf" in formats
        netcdf = stack.enter_context(create_netcdf(path, product)) if needs_netcdf else None
        steps = store_more(netcdf) if netcdf else iter(())
        results = run_in_order((partial(run, task) for task in tasks), threads, ahead=1)
        with stage("Writing maps", len(tasks)) as advance, closing(results):
            for maps in results:
                while netcdf and maps:
                    netcdf.write(*maps.pop(0))
                next(steps, None)
                advance()
        if netcdf:
            list(steps)
            netcdf.write_record(record)
    if drawn:
        presenter.draw(path, publication, drawn)


def _stage_geotiffs(
    publication: Publication,
    product: Product,
    maps: Maps,
    record: Mapping[str, Any],
    presenter: Presenter,
) -> None:
    """Stage each map, and beside it the style that makes QGIS show it as its sheet does."""
    for key, values in maps:
        if layer := product.layers.get(key.layer):
            stored = _flags_at_sites(values, maps) if layer.bits else values
            stored = stored.astype(np.float32, copy=False)
            colours, style = presenter.style(product, key, stored)
            name = f"geotiff/{product.file_stem(key)}"
            caveats = "\n".join(note.text for note in map_notes(record, product.labels(key)))
            publication.add(f"{name}.tif", encode_geotiff(product, key, stored, colours, caveats))
            publication.add(f"{name}.qml", style)


def _flags_at_sites(flags: Array, beside: Maps) -> Array:
    """Return flags with NaN where there is no site: no flag is set, and no quantity has a value."""
    empty = [np.isnan(values) for _, values in beside if values.dtype.kind == "f"]
    if not empty:
        return flags
    return np.where((flags == 0) & np.logical_and.reduce(empty), np.float32("nan"), flags)
