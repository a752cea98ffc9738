"""Importance classes, and the design categories that follow from the design parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rtgm_cli.codes.quantities import reaches
from rtgm_cli.core.arrays import Floats


@dataclass(frozen=True)
class Importance:
    """A factor for each class of building. No design parameter includes it."""

    scales: Literal["motion", "forces"]  # only a factor on the motion changes the spectrum
    factors: Mapping[str, float]

    @property
    def default(self) -> str:
        """The class of ordinary buildings: the one whose factor is nearest to 1, and II if tied."""
        return min(self.factors, key=lambda name: (abs(self.factors[name] - 1), name != "II"))


@dataclass(frozen=True)
class CategoryRule:
    """The bands of one design parameter. A value on an edge is in the higher band."""

    by: str
    edges: Sequence[float]  # g, rising
    gives: Sequence[str]  # the category below the first edge, and then from each edge
    by_importance: Mapping[str, Sequence[str]] = field(default_factory=dict)  # in place of `gives`


@dataclass(frozen=True)
class Categories:
    """Rules for the design category, of which the most severe governs."""

    name: str  # of the layer
    order: tuple[str, ...]  # the mildest first
    rules: tuple[CategoryRule, ...]

    @property
    def layers(self) -> dict[str, str]:
        """The importance class of each layer. The first layer serves every other class."""
        apart = (name for rule in self.rules for name in rule.by_importance)
        return {self.name: ""} | {f"{self.name}_{name.lower()}": name for name in apart}

    def layer(self, importance: str) -> str:
        """Return the name of the layer that holds the category of an importance class."""
        return next((key for key, name in self.layers.items() if name == importance), self.name)

    def steps(self, importance: str) -> Iterator[tuple[str, float, int, bool]]:
        """Yield the rules as a table, of which the most severe row that is reached stands.

        A row is a parameter, the value (g) from which it applies, the index in `order`, and whether
        it applies even where another parameter is missing. That is so if it is more severe than
        anything that the other rules can give.
        """
        bands = [
            [self.order.index(name) for name in rule.by_importance.get(importance, rule.gives)]
            for rule in self.rules
        ]
        for number, rule in enumerate(self.rules):
            others = [index for band in bands[:number] + bands[number + 1 :] for index in band]
            for edge, index in zip((0, *rule.edges), bands[number], strict=True):
                yield rule.by, edge, index, index > max(others, default=-1)

    def index(self, values: Mapping[str, Floats], importance: str) -> Floats:
        """Return the category's index in `order`, or NaN where a missing value could change it."""
        is_complete = ~np.isnan(sum(values[rule.by] for rule in self.rules))
        category = np.full(np.shape(is_complete), np.nan, np.float32)
        for name, edge, index, stands_alone in sorted(self.steps(importance), key=lambda s: s[2]):
            category[reaches(values[name], edge) & (is_complete | stands_alone)] = index
        return category
