"""What a form is about: the periods, parameters and units of one site class of an edition."""

from dataclasses import dataclass
from functools import cached_property

from rtgm_cli.codes.code import Code
from rtgm_cli.codes.needs import given_parameters
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.language import phrase
from rtgm_cli.maps.values.chosen_class import ChosenClass
from rtgm_cli.publish.answer.answer import AnswerBasis, shown_slices
from rtgm_cli.publish.answer.fill import Node, field

RATIO = {"decimals": 3}
SECONDS = {"decimals": 3}


@dataclass(frozen=True, eq=False)
class Subject:
    """An edition and one of its site classes."""

    basis: AnswerBasis
    chosen: ChosenClass
    detailed: bool  # with what only a check of the run needs, such as beta and the collapse risk

    @property
    def code(self) -> Code | None:
        return self.basis.design.code if self.basis.design else None

    @cached_property
    def periods(self) -> dict[Imt, Slice]:
        """A slice for each period. Those that a class envelops differ only in their values."""
        return {imt: slices[0] for imt, slices in shown_slices(self.chosen).items()}

    @property
    def targeted(self) -> list[Imt]:
        """The periods whose value is risk-targeted."""
        return [imt for imt, of in self.periods.items() if of.rule.risk_targeted]

    @property
    def curve_classes(self) -> list[str]:
        """The classes whose hazard curves are behind the table."""
        return sorted({of.site_class for of in self.chosen.spectrum})

    @cached_property
    def parameters(self) -> list[str]:
        """The design parameters that the hazard is enough for, in the code's order."""
        design, site_class = self.basis.design, self.chosen.design_class
        if design is None or not design.classes:
            return []
        names = set(design.rock_slices)
        if site_class:
            names = given_parameters(design.code, site_class, design.available)
        return [name for name in design.code.parameters if name in names]

    @property
    def unit(self) -> str:
        return self.code.unit_label if self.code else "g"

    @property
    def motion_name(self) -> str:
        """What the public calls the layer `mce_r`."""
        symbols = set(map(self.symbol_at, self.periods))
        return phrase(self.code.motion_name) if self.code and len(symbols) > 1 else symbols.pop()

    def symbol_at(self, imt: Imt) -> str:
        return phrase(self.code.symbol_at(imt)) if self.code else "MCE_R"

    def symbols(self, names: tuple[str, ...]) -> str:
        return ", ".join(self.code.parameters[name].symbol for name in names) if self.code else ""

    def motion(self, key: str, factor: float = 1) -> Node:
        """Show an acceleration in the code's units."""
        scale, decimals = (self.code.unit_scale, self.code.decimals) if self.code else (1, 3)
        return field(key, scale=factor * scale, decimals=decimals, digits=2)
