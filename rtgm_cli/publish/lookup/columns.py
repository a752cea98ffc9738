"""Which of an edition's values the page holds, and their evaluation at its nodes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import Layer, MapKey
from rtgm_cli.files.places import Places
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.values.evaluator import DesignBasis, Evaluator
from rtgm_cli.maps.values.layers import SLICE_AXES, design_maps, slice_maps
from rtgm_cli.maps.values.position_weights import position_remoteness, position_weights
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.lookup.tiles.checks import ColumnKind
from rtgm_cli.publish.tables.edition_values import sample_edition

ROCK_PGA = Layer("pga", "MCE_G on reference rock", "g")  # by which Fpga is looked up
_STRETCH = 2.5  # a square at the edge of the data needs values at its outer corners too


class LookupColumns:
    """A column for each map that the page shows, after one for `position_remoteness`."""

    def __init__(self, edition: Edition) -> None:
        sites = edition.input_layout.sites  # first, so that the copy below shares it
        self.run = StoredRun.of(_EditionAtHand(edition), with_risk=False)
        sample = sample_edition(edition, Places([""], sites.lon[:1], sites.lat[:1]), ())
        self.layers = {
            name: layer for name, layer in sample.product.layers.items() if _is_shown(layer)
        }
        keys = [key for key in sample.values if key.layer in self.layers]
        keys += [MapKey(ROCK_PGA.name)] if "fpga" in self.layers else []
        self.numbers = {key: number for number, key in enumerate(keys, 1)}
        self.kinds: list[ColumnKind] = ["quantity"]
        self.kinds += [_kind(self.layers.get(key.layer, ROCK_PGA)) for key in keys]

    def values(self, lon: Floats, lat: Floats) -> Floats:
        """Return (positions, columns). Values go on a little way past the edge of the data."""
        layout, settings = self.run.layout, self.run.settings
        weights = position_weights(layout, settings, lon, lat, stretch=_STRETCH)
        columns = np.empty((len(self.kinds), len(lon)), np.float32)
        columns[0] = np.minimum(position_remoteness(layout, settings, weights), _STRETCH)
        for key, values in self._maps(weights):
            if key in self.numbers:
                columns[self.numbers[key]] = values
        return np.ascontiguousarray(columns.T)

    def _maps(self, weights: Weights) -> Iterator[tuple[MapKey, Array]]:
        evaluator = Evaluator(self.run, weights)
        for of in self.run.slices:
            yield from slice_maps(evaluator, of)
        if basis := self._basis:
            for site_class in basis.classes:
                maps = {
                    key.layer: (key, values)
                    for key, values in design_maps(evaluator, basis, site_class)
                }
                yield from maps.values()
                if "fpga" in maps:
                    yield MapKey(ROCK_PGA.name), maps["pga_m"][1] / maps["fpga"][1]

    @cached_property
    def _basis(self) -> DesignBasis | None:
        """The code, with its tables carried on where it asks for a site study.

        A blank cannot be interpolated, so the page is given the limit, and leaves the blank itself.
        """
        basis = self.run.basis
        return basis and replace(basis, code=basis.code.without_studies())


def _is_shown(layer: Layer) -> bool:
    """Whether the page holds a layer. The scenario would need fine squares everywhere."""
    if layer.axes == SLICE_AXES:
        is_motion = layer.units == "g" and not layer.name.startswith("deterministic")
        return is_motion or layer.name == "c_r" or bool(layer.categories or layer.bits)
    # The page finds a design category from the parameters, and the ground from its own map.
    return not (layer.categories or layer.name.endswith("_local"))


def _kind(layer: Layer) -> ColumnKind:
    return "bits" if layer.bits else "category" if layer.categories else "quantity"


class _EditionAtHand(Edition):
    """Keeps the ingredients last read, since finer and finer squares draw on the same sites.

    Without this, the page of the example `manila-sources` takes about 40% longer.
    """

    def __init__(self, edition: Edition) -> None:
        vars(self).update(vars(edition))
        self._sites: Integers = np.empty(0, np.int64)
        self._kept: dict[MapKey, Array | None] = {}
        self._asked: Integers | None = None
        self._rows = self._sites

    def ingredient(self, key: MapKey, sites: Integers | None = None) -> Array | None:
        if sites is None:
            return super().ingredient(key)
        if sites is not self._asked:
            if not np.isin(sites, self._sites).all():
                self._sites, self._kept = sites, {}
            self._asked, self._rows = sites, np.searchsorted(self._sites, sites)
        if key not in self._kept:
            self._kept[key] = super().ingredient(key, self._sites)
        kept = self._kept[key]
        return None if kept is None else kept[self._rows]
