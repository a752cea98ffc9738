"""What a run hands to `maps/`, so that its maps get their styles, sheets and lookup page."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Array
from rtgm_cli.editions.folder.publication import Publication
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.maps.write.map_files import Presenter
from rtgm_cli.parallel import stage
from rtgm_cli.publish.drawing.scales import map_scale
from rtgm_cli.publish.gis.qgis_styles import raster_style

_DRAWN = ("png", "pdf", "contours")  # made from the NetCDF file, as `rtgm plot` makes them


class MapPresenter(Presenter):
    """Styles and draws a run's maps. Sheets and the page are slow to import, so they wait."""

    def style(self, product: Product, key: MapKey, values: Array) -> tuple[list[str], bytes]:
        scale = map_scale(product, key, values)
        categories = np.arange(len(product.layers[key.layer].categories))
        classes = scale.classify(categories) if scale.codes else ()
        return [scale.colours[index] for index in classes], raster_style(scale, values)

    def formats(self, product: Product, asked: Collection[str]) -> list[str]:
        # `rtgm risk` shares its config with `rtgm map`, and has no page.
        possible = (*_DRAWN, "html") if product.kind == "map" else _DRAWN
        return [name for name in possible if name in asked]

    def draw(self, netcdf: Path, publication: Publication, formats: Collection[str]) -> None:
        if drawn := [name for name in _DRAWN if name in formats]:
            from rtgm_cli.publish.sheets.run import draw_formats

            with stage("Drawing"):
                draw_formats(netcdf, publication.staged, drawn)
        if "html" in formats:
            from rtgm_cli.publish.lookup.run import stage_lookup_page

            stage_lookup_page(netcdf, publication)
