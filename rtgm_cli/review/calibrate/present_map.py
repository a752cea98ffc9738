"""Today's design values from a file: a raster or a table, as `rtgm diff` reads them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.slices import Slice
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.review.diff.asked_map import AskedMap
from rtgm_cli.review.diff.plain_files import (
    PlainMap,
    PlainReading,
    plain_kind,
    read_plain_raster,
    read_plain_table,
)


@dataclass(frozen=True, eq=False)
class PresentMap:
    """One map of design values. They include the direction factor only if given as `mce_r`."""

    plain: PlainMap
    asked: AskedMap

    @classmethod
    def read(
        cls, path: Path, product: Product, of: Slice, layer: str | None, reading: PlainReading
    ) -> "PresentMap":
        if (kind := plain_kind(path)) is None and path.exists():
            raise ConfigError(
                f"--current {path} is no raster or table of one map. For an edition of rtgm, give "
                "one of its GeoTIFFs, or its sites.csv."
            )
        if layer is None and of.rule.directivity != 1:
            raise ConfigError(
                f"The config multiplies {of.phrase} by a direction factor of "
                f"{of.rule.directivity:g}. Say whether the values of {path} include it, with "
                "--layer mce_r, or are in the component of the curves, with --layer uhgm."
            )
        asked = AskedMap(product, MapKey(layer or "mce_r", of.labels), tuple(product.layers))
        read = read_plain_table if kind == "table" else read_plain_raster
        return cls(read(path, asked, reading), asked)

    def at(self, lon: Floats, lat: Floats, uhgm: Floats) -> Floats:
        """Return the values in g at WGS84 positions, and check them against the uniform hazard."""
        values = self.plain.at(lon, lat).astype(float)
        self.plain.check_values(self.asked, values, lon, lat)
        if np.isnan(values + uhgm).all():
            raise DataError(
                f"{self.plain.path} has no value where the hazard has one. Check its positions."
            )
        self.plain.warn_of_unit(values, uhgm, "The values of uhgm")
        return values
