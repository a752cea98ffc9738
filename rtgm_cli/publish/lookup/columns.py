"""The ingredients that the page holds, and their evaluation at its nodes.

The page applies the cap and the code's arithmetic itself. Their kinks would need fine squares,
while most ingredients are bilinear between a lattice's sites.
"""

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.design_value import GOVERNING_SOURCE, INTEGRAL
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import MapKey
from rtgm_cli.maps.values.position_weights import position_remoteness, position_weights
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.lookup.tiles.checks import ColumnKind

_STRETCH = 2.5  # a square at the edge of the data needs values at its outer corners too
_KINDS: dict[str, ColumnKind] = {"flags": "bits", GOVERNING_SOURCE: "category"}


class LookupColumns:
    """A column for each ingredient of each slice, after one for `position_remoteness`."""

    def __init__(self, edition: Edition) -> None:
        sites = edition.input_layout.sites  # first, so that the copy below shares it
        self.run = StoredRun.of(_EditionAtHand(edition), with_risk=False)
        at_a_site = self.run.at(self.run.weights(sites.lon[:1], sites.lat[:1]))
        self.kinds: list[ColumnKind] = ["quantity"]
        self.numbers: dict[tuple[str, ...], dict[str, int]] = {}  # by a slice's labels
        for of in self.run.slices:
            names = [name for name in at_a_site(of) if name != INTEGRAL]
            self.numbers[of.labels] = {name: at for at, name in enumerate(names, len(self.kinds))}
            self.kinds += [_KINDS.get(name, "quantity") for name in names]

    def values(self, lon: Floats, lat: Floats) -> Floats:
        """Return (positions, columns). Values go on a little way past the edge of the data."""
        layout, settings = self.run.layout, self.run.settings
        weights = position_weights(layout, settings, lon, lat, stretch=_STRETCH)
        columns = np.empty((len(self.kinds), len(lon)), np.float32)
        columns[0] = np.minimum(position_remoteness(layout, settings, weights), _STRETCH)
        here = self.run.at(weights)
        for of in self.run.slices:
            ingredients = here(of)
            for name, number in self.numbers[of.labels].items():
                columns[number] = ingredients[name]
        return np.ascontiguousarray(columns.T)


class _EditionAtHand(Edition):
    """Keeps the ingredients last read, since finer and finer squares draw on the same sites."""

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
