"""What a sensitivity study finds: how each case changes each map, and each setting's swing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rtgm_cli.editions.comparison import Change
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.review.sensitivity.cases import SensitivityCase
from rtgm_cli.review.sensitivity.risk_maps import SCORES
from rtgm_cli.review.sensitivity.tornado import Bar, Swing


@dataclass(frozen=True, eq=False)
class Study:
    """How each case changes each map of the base case: by a ratio, or a score by a difference."""

    base: Product  # the maps that are compared
    cases: Sequence[SensitivityCase]
    changes: dict[tuple[SensitivityCase, MapKey], Change] = field(default_factory=dict)
    # In a study of risk, the median of each map itself. None stands for the base case.
    medians: dict[tuple[SensitivityCase | None, MapKey], float] = field(default_factory=dict)

    @property
    def buildings(self) -> tuple[str, ...]:
        """The names of the buildings in a study of risk. A study of design maps has none."""
        axis = self.base.axes.get("building")
        return axis.labels if axis else ()

    def of(self, case: SensitivityCase) -> Iterator[tuple[MapKey, Change]]:
        """Yield a case's changes in the order of the maps, for the buildings that it varies."""
        for key in self.base.keys():  # noqa: SIM118 (a product is not a mapping)
            concerned = not self.buildings or key.labels[1] in case.buildings
            if concerned and (case, key) in self.changes:
                yield key, self.changes[case, key]

    def swings(self, layer: str, building: str | None = None) -> list[Swing]:
        """Return each setting's effect on a layer over all cells and slices, the largest first."""
        swings = []
        for key in dict.fromkeys(case.key for case in self.cases):
            cases = [case for case in self.cases if case.key == key]
            if bars := tuple(filter(None, (self._bar(case, layer, building) for case in cases))):
                base_value = max(case.base_value for case in cases)
                swings.append(Swing(key, base_value, bars, of_ratios=layer not in SCORES))
        return sorted(swings, key=lambda found: -found.swing)

    def _bar(self, case: SensitivityCase, layer: str, building: str | None) -> Bar | None:
        spreads = [
            change.spread
            for key, change in self.of(case)
            if key.layer == layer and change.spread and (not building or key.labels[1] == building)
        ]
        if not spreads:
            return None
        mean = np.average([part.mean for part in spreads], weights=[part.cells for part in spreads])
        least, most = min(part.least for part in spreads), max(part.most for part in spreads)
        return Bar(case.value, float(mean), least, most)
