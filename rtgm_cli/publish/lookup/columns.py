"""The ingredients that the page holds, such as `uhgm`, `rtgm` and `deterministic`, at its nodes.

The page applies the cap and the code's arithmetic itself. Their kinks would need fine squares,
while most ingredients are bilinear between a lattice's sites.
"""

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.design_value import GOVERNING_SOURCE, INTEGRAL
from rtgm_cli.editions.edition import Edition
from rtgm_cli.maps.values.position_weights import position_remoteness, position_weights
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.lookup.tiles.checks import ColumnKind

_STRETCH = 2.5  # a square at the edge of the data needs values at its outer corners too
_KINDS: dict[str, ColumnKind] = {"flags": "bits", GOVERNING_SOURCE: "category"}


class LookupColumns:
    """A column for each ingredient of each slice, after one for `position_remoteness`."""

    def __init__(self, edition: Edition) -> None:
        self.run = StoredRun.of(edition, with_risk=False)
        sites = self.run.layout.sites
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
