"""The `site_coefficients` section: a national code's own Fa, Fv and Fpga tables."""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from rtgm_cli.codes.asce7_22 import ONE_SECOND, SHORT
from rtgm_cli.codes.code import Code
from rtgm_cli.codes.quantities import CoefficientTable
from rtgm_cli.codes.spectra import SpectrumRule
from rtgm_cli.config.fields import Name, Positive, Section
from rtgm_cli.core.imt import PGA, Imt


class SiteCoefficientTable(Section):
    """One site coefficient: linear between columns, constant beyond the ends."""

    levels: Annotated[list[Positive], Field(min_length=1)]
    """The ground motion on reference rock at each column, in g, rising."""
    classes: Annotated[dict[Name, list[Positive]], Field(min_length=1)]
    """For each site class, the coefficient in each column."""
    site_specific_from: dict[Name, Positive] = Field(default_factory=dict)
    """For a site class, the ground motion in g from which the code gives no value."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if any(lower >= upper for lower, upper in pairwise(self.levels)):
            raise ValueError(f"levels must rise, and {self.levels} do not")
        seen: dict[str, str] = {}
        for name, row in self.classes.items():
            if seen.setdefault(name.lower(), name) != name:
                raise ValueError(f"'{seen[name.lower()]}' and '{name}' are one class. Keep one")
            if len(row) != len(self.levels):
                raise ValueError(
                    f"class {name} has {len(row)} coefficients for {len(self.levels)} levels. "
                    "Give one for each level"
                )
        if unknown := sorted(self.site_specific_from.keys() - self.classes.keys()):
            raise ValueError(
                f"site_specific_from names {', '.join(unknown)}, "
                f"but the classes are {', '.join(self.classes)}"
            )
        return self

    def table(self) -> CoefficientTable:
        return CoefficientTable(self.levels, self.classes, self.site_specific_from)


class SiteCoefficients(Section):
    """Tables that replace all of the preset's. They apply to ground motions on class BC."""

    fa: SiteCoefficientTable
    """The short-period coefficient, by Ss."""
    fv: SiteCoefficientTable
    """The long-period coefficient, by S1."""
    fpga: SiteCoefficientTable | None = None
    """The coefficient for peak ground acceleration, by MCE_G. Without it there is no PGA_M."""

    @model_validator(mode="after")
    def _check_classes(self) -> Self:
        for key, other in (("fv", self.fv), ("fpga", self.fpga)):
            if other and other.classes.keys() != self.fa.classes.keys():
                raise ValueError(
                    f"fa has the classes {', '.join(self.fa.classes)} but {key} has "
                    f"{', '.join(other.classes)}. List the same classes in each"
                )
        return self

    @property
    def _tables(self) -> dict[Imt, CoefficientTable]:
        stated = {SHORT: self.fa, ONE_SECOND: self.fv, PGA: self.fpga}
        return {imt: table.table() for imt, table in stated.items() if table}

    def check_fits(self, code: Code) -> None:
        """Refuse a code file whose site factors are not just those that these tables replace."""
        on_site = {mapped.imt for mapped in code.quantities if mapped.site_name}
        shape = code.spectrum.shape if code.spectrum else "two-period"
        if not (code.name or (on_site == self._tables.keys() and shape == "two-period")):
            raise ValueError(
                f"site_coefficients do not match the quantities and spectrum of {code.title}. "
                "Put the tables into its file, as site_factors"
            )

    def on_top_of(self, code: Code) -> Code:
        """Return the code with these tables and their classes. Its boundaries and limits stay."""
        tables, spectrum = self._tables, code.spectrum
        quantities = tuple(
            replace(mapped, site_factors=tables[mapped.imt])
            if mapped.imt in tables
            else replace(mapped, site_name=None, design_name=None)
            for mapped in code.quantities
        )
        if spectrum and spectrum.two_period:  # they take the place of the rule for many periods
            site_names = {mapped.design_name: str(mapped.site_name) for mapped in quantities}
            spectrum = SpectrumRule(
                shape="two-period",
                anchors=spectrum.two_period,
                site_anchors=tuple(site_names[name] for name in spectrum.two_period),
                design_factor=spectrum.design_factor,
            )
        return replace(
            code,
            title=f"{code.title} with the config's own site coefficients",
            boundaries_of=code.title,
            design_classes=tuple(self.fa.classes),
            envelopes={},
            from_rock=True,
            site_rule=None,
            quantities=quantities,
            spectrum=spectrum,
        )
