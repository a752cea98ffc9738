"""Results at any positions: interpolate the hazard, find the scenario there, and then cap.

Maps, `sites.csv`, `rtgm site` and `rtgm table` all come through here, so they cannot disagree.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np

from rtgm_cli.codes.code import Code
from rtgm_cli.codes.design import design_values
from rtgm_cli.codes.needs import design_classes, design_gaps, given_parameters, reference_class
from rtgm_cli.codes.parameters import inherited_flags
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.collapse_risk import RISK_TERMS
from rtgm_cli.core.design_value import GOVERNING_SOURCE, derive_layers
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.grids.rasters.grid import Grid
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.values.vs30_classes import from_typical

_Part = TypeVar("_Part")


class Sampler(Protocol):
    """Takes one value for each site to some positions: a `Grid`, `Weights` or `Selection`."""

    def values(self, site_values: Floats, *, skip_missing: bool = False) -> Floats: ...

    def flags(self, site_flags: Integers) -> Integers: ...


@dataclass(frozen=True, eq=False)
class Selection:
    """Some of the sites themselves."""

    sites: Integers | slice

    def values(self, site_values: Floats, *, skip_missing: bool = False) -> Floats:
        return site_values[self.sites]

    def flags(self, site_flags: Integers) -> Integers:
        return site_flags[self.sites]


class IngredientStore(Protocol):
    """A run's ingredients: the values at the sites from which every layer is derived.

    `Ingredients` holds them during the run, and `StoredRun` afterwards.
    """

    @property
    def source_ids(self) -> Sequence[str]:
        """The categories of `governing_source`; none unless the cap is by disaggregation."""

    def at(self, sampler: Sampler) -> Callable[[Slice], Mapping[str, Array]]:
        """Return what gives a slice's ingredients at the sampler's positions."""

    def fit(self, of: Slice, sites: Integers) -> Mapping[str, Floats]:
        """Return the closed form's `FIT_COLUMNS` at some sites; none for another method."""


def interpolate(at_sites: Mapping[str, Array], sampler: Sampler) -> dict[str, Array]:
    """Take ingredients to a sampler's positions. Only sites near the cap have terms of risk."""

    def sample(name: str, values: Array) -> Array:
        if name == "flags":
            return sampler.flags(values)
        if name == GOVERNING_SOURCE:  # a category, of which no mean makes sense
            return _nearest_only(sampler).values(values)
        return sampler.values(values, skip_missing=name in RISK_TERMS)

    return {name: sample(name, values) for name, values in at_sites.items()}


def _nearest_only(sampler: _Part) -> _Part:
    """Return a sampler that gives each position the value of the site that weighs most there."""
    if isinstance(sampler, Grid):
        return replace(
            sampler, source=_nearest_only(sampler.source), edge=_nearest_only(sampler.edge)
        )
    if isinstance(sampler, Weights):
        sites = sampler.main_sites[:, None]
        return replace(sampler, sites=sites, shares=sampler.inside[:, None].astype(float))
    return sampler


@dataclass(frozen=True, eq=False)
class DesignBasis:
    """A building code, and which of the input's slices it can draw on."""

    code: Code  # with whatever the config changes in it
    slices: Mapping[tuple[str, Imt], Slice]  # by the code's class

    @classmethod
    def of(cls, settings: Settings, slices: Sequence[Slice]) -> "DesignBasis | None":
        if (code := settings.building_code) is None:
            return None
        ranked = sorted(
            (of for of in slices if of.code_class),
            key=lambda of: from_typical(code, str(of.code_class), of.site_class, of.vs30),
            reverse=True,
        )
        chosen = {of.code_class: of.site_class for of in ranked}
        by_class = {
            (str(of.code_class), of.imt): of
            for of in ranked
            if chosen[of.code_class] == of.site_class
        }
        return cls(code, by_class)

    @cached_property
    def available(self) -> dict[str, list[Imt]]:
        names = dict.fromkeys(name for name, _ in self.slices)
        return {name: sorted(imt for of, imt in self.slices if of == name) for name in names}

    @cached_property
    def classes(self) -> list[str]:
        """The site classes for which there is at least one design parameter."""
        return design_classes(self.code, self.available)

    @property
    def rock(self) -> str:
        """The class of the mapped values, even if the input lacks it."""
        return reference_class(self.code, self.available)

    @property
    def rock_slices(self) -> dict[str, Slice]:
        """The slices whose `mce_r` is a design parameter, as far as the input has them."""
        listed = (mapped for mapped in self.code.quantities if mapped.listed and mapped.in_mce_r)
        keys = {mapped.name: (self.rock, mapped.imt) for mapped in listed}
        return {name: self.slices[key] for name, key in keys.items() if key in self.slices}

    @property
    def parameters(self) -> set[str]:
        """The design parameters that at least one class has."""
        return set().union(
            *(given_parameters(self.code, name, self.available) for name in self.classes)
        )

    def gaps(self, site_class: str | None = None) -> list[str]:
        """Say which design parameters are left out, and why."""
        rock_vs30 = self.code.site_classes[self.rock]
        if not self.slices:
            return [
                f"{self.code.title}: the design parameters are left out, because the hazard names "
                f"no site class{'' if self.code.name else ' of the code, and no Vs30'}. Set "
                f"hazard.site_class: it is {self.rock} for rock of {rock_vs30:g} m/s."
            ]
        if self.code.from_rock and not self.classes and self.rock not in self.available:
            found = ", ".join(sorted({of.site_class for of in self.slices.values()}))
            return [
                f"{self.code.title}: there are no design parameters, because its site coefficients "
                f"all start from reference rock, site class {self.rock} "
                f"({rock_vs30:g} m/s), and the hazard has only {found}. "
                f"Add curves for that rock, or if you have them, set their hazard.site_class to "
                f"{self.rock}."
            ]
        return design_gaps(self.code, self.available, site_class=site_class)


class Evaluator:
    """Gives a run's results at the positions of one sampler."""

    def __init__(self, ingredients: IngredientStore, sampler: Sampler) -> None:
        self.ingredients, self.sampler = ingredients, sampler
        self._here = ingredients.at(sampler)

    def layers(self, of: Slice) -> dict[str, Array]:
        """Return all the layers of one slice."""
        return derive_layers(self._here(of), of.rule)

    def design(self, basis: DesignBasis, site_class: str) -> dict[str, Array]:
        """Return the design parameters of one of `basis.classes`, and their `design_flags`."""
        motions = _CodeMotions(self, basis)
        design = design_values(basis.code, site_class, motions)
        return design.values | {"design_flags": design.flags | inherited_flags(motions.flags)}


@dataclass(eq=False)
class _CodeMotions:
    """An evaluator's layers, as `codes.design` asks for them."""

    evaluator: Evaluator
    basis: DesignBasis
    flags: Integers = field(default_factory=lambda: np.zeros((), np.int16))  # of all that were used

    @property
    def available(self) -> Mapping[str, list[Imt]]:
        return self.basis.available

    def layer(self, name: str, site_class: str, imt: Imt) -> Floats | None:
        layers = self.evaluator.layers(self.basis.slices[site_class, imt])
        self.flags = self.flags | layers["flags"]
        return layers.get(name)
