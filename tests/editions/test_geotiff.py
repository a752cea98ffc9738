"""No flag is ever taken for the mark of a cell without a site."""

import numpy as np
import rasterio

from rtgm_cli.editions.formats.geotiff import encode_geotiff
from rtgm_cli.editions.product import Layer, MapKey, Product
from rtgm_cli.grids.rasters.raster import Raster


def test_a_cell_that_is_only_scaled_from_rock_keeps_its_flag():
    raster = Raster("EPSG:4326", np.arange(3.0), np.zeros(1), 1, 1)
    layers = {"flags": Layer("flags", "flags", bits=tuple("abcdefghi"))}
    product = Product(kind="risk", support=raster, axes={}, layers=layers, attributes={})
    encoded = encode_geotiff(product, MapKey("flags"), np.array([[256, 257, np.nan]], "f4"))
    with rasterio.MemoryFile(encoded) as file, file.open() as stored:
        assert stored.read(1, masked=True).tolist() == [[256, 257, None]]
