"""The curves of one NetCDF variable, read a strip of sites at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Array
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.archives import InputFile
from rtgm_cli.files.tables.dialect import matching_columns
from rtgm_cli.files.tables.text import as_text
from rtgm_cli.maps.curves.blocks import CurveBlock, PendingBlock
from rtgm_cli.maps.curves.curve_axis import (
    BLOCK_SITES,
    CurveAxis,
    ready,
)
from rtgm_cli.maps.curves.formats.netcdf.contents import open_variable

_UNWRITTEN = 1e36  # NetCDF's fill for a variable that declares none is 9.97e36


def name_variable(dataset: Any, sites: tuple[str, ...]) -> str | None:
    labels = [
        name
        for name, item in dataset.variables.items()
        if item.dims == sites and item.dtype.kind in "OSU"
    ]
    return next((labels[at] for at in matching_columns(labels, "name")), None)


@dataclass(frozen=True, eq=False)
class VariableCurves:
    file: InputFile
    group: str
    variable: str
    selection: dict[str, int]
    position: tuple[str, str]
    dimensions: tuple[str, ...]  # those of the sites, then that of the curve
    axis: CurveAxis
    scale: float

    def blocks(self) -> Iterator[PendingBlock]:
        """Read a strip of the grid at a time. A site with no value at all is outside the model."""
        found = False
        with open_variable(self.file, self.group, self.variable) as whole:
            dataset = whole.isel(self.selection)
            sizes = [dataset.sizes[dimension] for dimension in self.dimensions[:-1]]
            across = math.prod(sizes[1:])
            step = max(1, 2 * BLOCK_SITES // max(across, 1))
            for start in range(0, sizes[0] if sizes else 1, step):
                strip = dataset.isel(
                    {self.dimensions[0]: slice(start, start + step)} if sizes else {}
                )
                if block := self._block(strip, start * across):
                    found = True
                    yield ready(block)
        if not found:
            raise DataError(f"{self.file}: {self.variable} has no values. Check that it is whole")

    def _block(self, strip: Any, before: int) -> CurveBlock | None:
        sizes = {dimension: strip.sizes[dimension] for dimension in self.dimensions[:-1]}
        values = strip[self.variable].variable.load().transpose(*self.dimensions).to_numpy()
        values = np.where(values > _UNWRITTEN, np.nan, values).reshape(-1, len(self.axis.points))
        kept = np.flatnonzero(~np.isnan(values).all(axis=1))
        if not len(kept):
            return None

        def by_site(name: str) -> Array:
            return np.ravel(strip[name].variable.set_dims(sizes))[kept]

        named = name_variable(strip, tuple(sizes))
        names = list(map(as_text, by_site(named).tolist())) if named else None
        x, y = map(by_site, self.position)
        word = "cell" if len(sizes) > 1 else "site"
        values = values[kept] if self.scale == 1 else values[kept] * self.scale
        return self.axis.block(x, y, values, before + kept + 1, names=names, line_word=word)
