"""The site class that a position is answered for, and which of a run's slices that takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError
from rtgm_cli.maps.values.evaluator import DesignBasis
from rtgm_cli.maps.values.vs30_classes import Vs30Classes

_ROCK_CLASSES = {"BC": 760, "B/C": 760, "B": 1100}  # m/s


@dataclass(frozen=True, kw_only=True)
class ChosenClass:
    """A site class, and the slices behind its answer."""

    name: str  # empty if the input names none
    spectrum: tuple[Slice, ...]  # of the class, else of those it envelops, else of reference rock
    has_curves: bool  # False if the spectrum is that of reference rock, for want of its own
    design_class: str | None  # the code's name for it, if the code gives it design parameters
    needs: frozenset[Slice]  # the spectrum's slices, and those that the code's rules draw on


@dataclass(frozen=True, eq=False)
class ClassChoices:
    """The site classes that a run can answer for: the input's, and those that its code derives."""

    slices: Sequence[Slice]
    basis: DesignBasis | None

    @property
    def names(self) -> list[str]:
        of_code = [*self.basis.available, *self.basis.classes] if self.basis else []
        of_input = (of.site_class for of in self.slices)
        return list(filter(None, dict.fromkeys([*of_input, *of_code])))

    @property
    def by_vs30(self) -> Vs30Classes:
        return Vs30Classes.of(self.basis.code if self.basis else None, self.slices)

    @property
    def rock(self) -> str:
        """The code's reference rock, or else the class nearest to 760 m/s."""
        if self.basis and (rock := self._of_code_classes([self.basis.rock])):
            return rock[0].site_class

        def distance(of: Slice) -> float:
            by_name = _ROCK_CLASSES.get(of.site_class.upper(), np.inf)
            return abs((of.vs30 or by_name) - _ROCK_CLASSES["BC"])

        return min(self.slices, key=distance).site_class

    def spelt(self, wanted: str) -> str:
        """Return a class's name as the run spells it, if it differs only in case or spaces."""
        name = wanted.strip()
        return self._spellings.get(wanted) or self._spellings.get(name.casefold(), name)

    def named(self, wanted: str) -> ChosenClass:
        """Find a class by its name."""
        name, choices, basis = self.spelt(wanted), self.names, self.basis
        of_name = [of for of in self.slices if of.site_class == name]
        if not (of_name or name in choices):
            remedy = "The hazard names no class: set hazard.site_class to that of its curves."
            raise ConfigError(
                f"There is no answer for site class '{wanted}'. "
                + (f"Choose from: {', '.join(choices)}." if choices else remedy)
            )
        of_class, rock, design_class = [], [], None
        if basis:
            code_class = (
                name if name in basis.classes or not of_name else of_name[0].code_class or name
            )
            of_class = self._of_code_classes(basis.code.members(code_class))
            rock = self._of_code_classes([basis.rock])
            design_class = code_class if code_class in basis.classes else None
        return ChosenClass(
            name=name,
            spectrum=tuple(of_name or of_class or rock),
            has_curves=bool(of_name or of_class),
            design_class=design_class,
            needs=frozenset([*of_name, *of_class, *rock]),
        )

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {name.casefold(): name for name in self.names} | {name: name for name in self.names}

    def _of_code_classes(self, names: Sequence[str]) -> list[Slice]:
        slices = self.basis.slices if self.basis else {}
        return [of for (name, _), of in slices.items() if name in names]


def borrowed_curves(basis: DesignBasis, chosen: ChosenClass) -> list[str]:
    """Say if another of the input's classes stands for the code's class, and so sets its values."""
    used = {of.site_class for (name, _), of in basis.slices.items() if name == chosen.design_class}
    if basis.code.from_rock or used <= {of.site_class for of in chosen.spectrum}:
        return []
    return [
        f"The design parameters are not from this spectrum, but from that of class {used.pop()}, "
        f"which stands for the code's class {chosen.design_class}."
    ]
