"""One map as a Cloud-Optimized GeoTIFF."""

from collections.abc import Sequence

import numpy as np
import rasterio
import rasterio.shutil

from rtgm_cli.core.arrays import Array
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.version import program

_NO_SITE = 256  # no map of ground motions sets this bit
_NO_SITE_OF_RISK = 1 << 15  # since 256 is `scaled_from_rock` there
_OPTIONS = {
    "driver": "COG",
    "compress": "DEFLATE",
    "level": 1,  # higher levels take half as long again and save 3%
    "blocksize": 256,  # less padding to compress than at 512
    "predictor": "YES",
    "overview_resampling": "NEAREST",  # the default invents values
}


def encode_geotiff(
    product: Product, key: MapKey, values: Array, colours: Sequence[str] = (), caveats: str = ""
) -> bytes:
    """Return the file's bytes. GDAL can miss a full disk, so the caller writes them.

    `colours` are those of a layer's categories. Even flags may be NaN here, for no site.
    """
    layer, raster = product.layers[key.layer], product.support
    assert isinstance(raster, Raster)
    tags = {**product.tags, "software": program(), **product.labels(key)}
    tags |= {"rtgm_caveats": caveats} if caveats else {}
    nodata: float
    if layer.bits:
        nodata = _NO_SITE_OF_RISK if product.kind == "risk" else _NO_SITE
        values = np.nan_to_num(values, nan=nodata).astype(np.uint16)
        tags |= {f"bit_{1 << bit}": meaning for bit, meaning in enumerate(layer.bits)}
    elif layer.categories:
        dtype = np.min_scalar_type(len(layer.categories))
        nodata = np.iinfo(dtype).max
        values = np.nan_to_num(values.astype(float), nan=nodata).astype(dtype)
        tags |= {f"value_{value}": meaning for value, meaning in enumerate(layer.categories)}
    else:
        values, nodata = values.astype(np.float32, copy=False), np.nan

    height, width = raster.shape
    shape = {"width": width, "height": height, "count": 1, "dtype": values.dtype, "nodata": nodata}
    place = {"crs": raster.crs, "transform": raster.transform}
    with (
        rasterio.Env(COG_TMP_COMPRESSION="NONE"),  # or overviews are compressed twice
        rasterio.open("", "w", driver="MEM", **shape, **place) as band,
        rasterio.MemoryFile() as file,
    ):
        band.write(values[None])
        band.set_band_description(
            1, ", ".join(filter(None, [layer.long_name, product.describe(key)]))
        )
        band.set_band_unit(1, layer.units)
        if layer.categories and colours and values.itemsize <= 2:
            table = {code: (*bytes.fromhex(rgb[1:]), 255) for code, rgb in enumerate(colours)}
            band.write_colormap(1, table | {nodata: (0, 0, 0, 0)})
        # Upper case, as is usual in GDAL, and so no key can be taken for an argument.
        band.update_tags(**{name.upper(): text for name, text in tags.items()})
        rasterio.shutil.copy(band, file.name, **_OPTIONS)
        return bytes(file.getbuffer())
