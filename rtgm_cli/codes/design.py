"""From mapped ground motions to the design parameters, for a raster or for one site."""

import functools
from collections.abc import Iterable
from typing import Literal, Protocol

import numpy as np

from rtgm_cli.codes import asce7_22, needs
from rtgm_cli.codes.code import Code
from rtgm_cli.codes.parameters import DesignFlag, DesignValues
from rtgm_cli.codes.quantities import Quantity
from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError


class MappedMotions(Protocol):
    """Ground motions (g), fetched a layer at a time. Classes go by the code's names."""

    @property
    def available(self) -> needs.Available:
        """The IMTs of each site class."""

    def layer(
        self, name: Literal["mce_r", "uhgm", "deterministic"], site_class: str, imt: Imt
    ) -> Floats | None:
        """Return an array, always of one shape. Only `deterministic` may be None: no cap."""


def design_values(code: Code, site_class: str, motions: MappedMotions) -> DesignValues:
    """Return the design parameters of one site class, by the steps that `Quantity` describes.

    A parameter is left out when the input lacks any period that it needs: `design_gaps` says
    which. It is NaN where `flags` say why.
    """
    site_class = needs.find_class(code, site_class)
    wanted = needs.given_parameters(code, site_class, motions.available)
    if not wanted:
        gaps = needs.design_gaps(code, motions.available, site_class=site_class)
        raise DataError(" ".join(gaps))

    values: dict[str, Floats] = {}
    flags = np.zeros((), np.int8)
    for mapped in code.quantities:
        steps, raised = _steps(code, mapped, site_class, motions, wanted)
        values |= steps
        for flag, where in raised:
            flags = flags | where * np.int8(flag)
    if code.categories and code.categories.name in wanted:
        for name, importance in code.categories.layers.items():
            values[name] = code.categories.index(values, importance)
    listed = {name: values[name] for name in code.parameters if name in wanted}
    return DesignValues(site_class, listed, np.asarray(flags, np.int8))


def _steps(
    code: Code, mapped: Quantity, site_class: str, motions: MappedMotions, wanted: set[str]
) -> tuple[dict[str, Floats], list[tuple[DesignFlag, Booleans]]]:
    """Return one quantity's `wanted` values, from rock to design, and where it raises flags."""
    rock, table = needs.reference_class(code, motions.available), mapped.site_factors
    on_site = mapped.site_name if mapped.site_name in wanted else None
    values, flags, grounds = {}, [], set()
    if mapped.name in wanted or (on_site and table):
        values[mapped.name] = on_rock = _mapped_value(mapped, rock, motions)
        flags.append((DesignFlag.NO_GROUND_MOTION, np.isnan(on_rock)))
        grounds.add(rock)
    if on_site and table:
        values[mapped.factor_name] = factor = table.look_up(site_class, on_rock)
        values[on_site] = factor * on_rock
        flags.append((mapped.study_flag, np.isnan(factor) & ~np.isnan(on_rock)))
    elif on_site:
        values[on_site] = _from_own_curves(code, mapped, site_class, motions)
        flags.append((DesignFlag.NO_GROUND_MOTION, np.isnan(values[on_site])))
        grounds.update(code.members(site_class))
    if on_site and mapped.design_name:
        values[mapped.design_name] = mapped.design_factor * values[on_site]
    if not mapped.in_mce_r:
        flags += [(DesignFlag.UNCAPPED, _is_uncapped(mapped, name, motions)) for name in grounds]
    return values, flags


def _from_own_curves(
    code: Code, mapped: Quantity, site_class: str, motions: MappedMotions
) -> Floats:
    """Return a quantity's value on a class, which may be the envelope of several."""
    classes = code.members(site_class)
    window = needs.window(code, mapped, site_class)
    if len(window) == 1:
        return _largest(_mapped_value(mapped, name, motions) for name in classes)
    shared = set.intersection(*(set(motions.available.get(name, ())) for name in classes))
    return _largest(
        asce7_22.weight(mapped.imt, imt)
        * _largest(_fetch(motions, "mce_r", name, imt) for name in classes)
        for imt in sorted(shared)
        if window[0] <= imt <= window[-1]
    )


def _mapped_value(mapped: Quantity, site_class: str, motions: MappedMotions) -> Floats:
    """Return `mce_r`; or for a quantity beside it, min(uhgm, max(deterministic, limit))."""
    if mapped.in_mce_r:
        return _fetch(motions, "mce_r", site_class, mapped.imt)
    uniform = _fetch(motions, "uhgm", site_class, mapped.imt)
    scenario = motions.layer("deterministic", site_class, mapped.imt)
    if scenario is None:
        return uniform
    return np.minimum(uniform, np.maximum(scenario, mapped.lower_limits[site_class]))


def _is_uncapped(mapped: Quantity, site_class: str, motions: MappedMotions) -> Booleans:
    """Where a cap could govern a quantity that has a limit of its own, but there is none."""
    no_cap = motions.layer("deterministic", site_class, mapped.imt) is None
    uniform = _fetch(motions, "uhgm", site_class, mapped.imt)
    return no_cap & (uniform > mapped.lower_limits[site_class])


def _fetch(
    motions: MappedMotions, name: Literal["mce_r", "uhgm"], site_class: str, imt: Imt
) -> Floats:
    return np.asarray(motions.layer(name, site_class, imt))


def _largest(layers: Iterable[Floats]) -> Floats:
    """The cell-by-cell maximum, NaN where any layer is. It holds two layers at a time."""
    return functools.reduce(np.maximum, layers)
