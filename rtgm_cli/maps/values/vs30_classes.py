"""The one rule from a Vs30 to a site class, for map cells, sites, places and assets alike.

With a building code, the classes and their boundaries are the code's. With none, a Vs30 takes the
run's class that is nearest in ln Vs30, so the boundary between two classes is √(Vs30₁·Vs30₂).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtgm_cli.codes.code import VS30_RANGE, Code
from rtgm_cli.core.arrays import Array, Booleans, Floats, Integers
from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning

# The ratios to the nearest class's Vs30 that bring a warning, beyond the classes and between two.
# A Vs30 halfway between the classes of ASCE 7-16 is up to 1.46 times from both.
_FAR_OUTSIDE, _FAR_BETWEEN = 1.25, 1.5


def is_real_vs30(vs30: Floats) -> Booleans:
    """Return which values could be the Vs30 of real ground, in m/s."""
    return (vs30 >= VS30_RANGE[0]) & (vs30 <= VS30_RANGE[1])


@dataclass(frozen=True, eq=False)
class Vs30Classes:
    """The site classes that a Vs30 can fall in. Every Vs30 is in m/s."""

    code: Code | None
    run_vs30s: Mapping[str, float | None]  # of the run's own classes, by name
    without_vs30: Slice | None = None  # a slice whose class has no Vs30, to name in an error

    @classmethod
    def of(cls, code: Code | None, slices: Sequence[Slice]) -> "Vs30Classes":
        without_vs30 = next((of for of in slices if of.vs30 is None), None)
        return cls(code, {of.site_class: of.vs30 for of in slices}, without_vs30)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.code.class_floors if self.code else self._typical())

    @property
    def floors(self) -> dict[str, float]:
        """The Vs30 that each class lies above, stiffest first. Empty if a Vs30 tells no class."""
        if self.code or self.without_vs30:
            return dict(self.code.class_floors) if self.code else {}
        names, typical = zip(*sorted(self._typical().items(), key=lambda of: -of[1]), strict=True)
        boundaries = np.sqrt(np.multiply(typical, [*typical[1:], 0]))
        return dict(zip(names, boundaries.tolist(), strict=True))

    def index(self, vs30: Floats) -> Integers:
        """Return the place in `names` of the class of each real Vs30."""
        if self.code:
            _check_boundaries(self.code, vs30)
            return self.code.classify(vs30)[1]
        typical = np.array(list(self._typical().values()))
        order = np.argsort(typical)
        boundaries = np.sqrt(typical[order][1:] * typical[order][:-1])
        return order[np.searchsorted(boundaries, vs30)]

    def name(self, vs30: Floats) -> Array:
        """Return the name of the class of each real Vs30."""
        return np.array(self.names, object)[self.index(vs30)]

    def distant(self, vs30: Floats) -> Floats:
        """Return the Vs30 of the class that each Vs30 takes, where the two are far apart; else NaN.

        A code's classes cover all ground, so with a code no class is distant.
        """
        if self.code:
            return np.full(np.shape(vs30), np.nan, np.float32)
        taken = np.array(list(self._typical().values()))[self.index(vs30)]
        least, most = near_range(taken, list(self._typical().values()))
        return np.where((vs30 < least) | (vs30 > most), taken, np.nan)

    def stand_ins(self) -> dict[str, str]:
        """Return, for each of the code's classes that the run has, the run's name for it."""
        if (code := self.code) is None:
            return {}
        ranked = [
            (from_typical(code, code_class, name, vs30), code_class, name)
            for name, vs30 in self.run_vs30s.items()
            if (code_class := code.class_of(name, vs30))
        ]
        ranked.sort(key=lambda candidate: candidate[0], reverse=True)
        return {code_class: name for _, code_class, name in ranked}

    def _typical(self) -> dict[str, float]:
        if self.without_vs30:
            raise ConfigError(
                f"`vs30` needs the Vs30 of every site class, and {self.without_vs30} has none. "
                "Give it in `site_classes`."
            )
        return {name: float(vs30 or 0) for name, vs30 in self.run_vs30s.items()}


def near_range(taken: Floats, typical: Sequence[float]) -> tuple[Floats, Floats]:
    """Return the least and most Vs30 that are near the classes `taken`, among `typical` ones."""
    below = np.where(taken == min(typical), _FAR_OUTSIDE, _FAR_BETWEEN)
    above = np.where(taken == max(typical), _FAR_OUTSIDE, _FAR_BETWEEN)
    return taken / below, taken * above


def boundaries_note(code: Code) -> Note:
    words = marked("A Vs30 is classed by the boundaries of {code}.")
    return Note("other_boundaries", words, {"code": code.boundaries_of or code.title})


def _check_boundaries(code: Code, vs30: Floats) -> None:
    """Refuse a code with no boundaries, and warn if they may not be those of its tables."""
    if not code.class_floors:
        raise ConfigError(
            f"{code.title} has no boundaries in Vs30. Name one of its site classes: "
            f"{', '.join(code.design_classes)}."
        )
    if code.boundaries_of and np.size(vs30):
        floors = (f"{name} above {floor:g}" for name, floor in code.class_floors.items() if floor)
        keep_warning(
            boundaries_note(code),
            f"A Vs30 is classed by the boundaries of {code.boundaries_of} ({', '.join(floors)} "
            "m/s), though the tables are those of `site_coefficients`. If your code has other "
            "classes or boundaries, write it as a code file, and give its path as `code`.",
        )


def from_typical(code: Code, code_class: str, site_class: str, vs30: float | None) -> float:
    """Return how far (m/s) one of the run's classes is from the code's class that it falls in.

    Where several fall in one of the code's classes, the nearest stands for it.
    """
    typical = code.site_classes[code_class]
    return 0 if site_class == code_class else abs((vs30 or typical) - typical)
