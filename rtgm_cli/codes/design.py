"""From mapped ground motions to the design parameters, for a raster or for one site."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, Protocol

import numpy as np

from rtgm_cli.codes import needs
from rtgm_cli.codes.category import design_category
from rtgm_cli.codes.code import Code
from rtgm_cli.codes.coefficients import Coefficients
from rtgm_cli.codes.parameters import PARAMETERS, DesignFlag, DesignValues
from rtgm_cli.codes.spectra import DESIGN_FRACTION
from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.errors import DataError

_PEAK_FRACTION = 0.9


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
    """Return the design parameters of one site class.

    With coefficient tables, from reference rock:

        SMS = Fa Ss;  SM1 = Fv S1;  PGA_M = Fpga MCE_G.

    Without, from the class's own spectrum:

        SMS = 0.9 max Sa(0.2 to 5 s);  SM1 = max(Sa(1 s), 0.9 max T Sa);  PGA_M = MCE_G.

    SDS and SD1 are 2/3 of SMS and SM1. A parameter is left out when the input lacks any period
    that it needs: `design_gaps` says which. It is NaN where `flags` say why.
    """
    site_class = needs.find_class(code, site_class)
    wanted = needs.given_parameters(code, site_class, motions.available)
    if not wanted:
        gaps = needs.design_gaps(code, motions.available, site_class=site_class)
        raise DataError(" ".join(gaps))

    rock = needs.reference_class(code, motions.available)
    values = {
        name: _fetch(motions, "mce_r", rock, imt)
        for name, imt in (("ss", needs.SHORT), ("s1", needs.ONE_SECOND))
        if name in wanted
    }
    if tables := code.coefficients:
        if "pga_m" in wanted:
            values["pga"] = _mce_g(code, rock, motions)
        values |= _from_tables(tables, site_class, values)
    else:
        values |= _from_spectrum(code, site_class, motions, wanted)
    for design, mce_r in (("sds", "sms"), ("sd1", "sm1")):
        if design in wanted:
            values[design] = DESIGN_FRACTION * values[mce_r]
    if "sdc" in wanted:
        for name, essential in (("sdc", False), ("sdc_iv", True)):
            values[name] = design_category(
                sds=values["sds"], sd1=values["sd1"], s1=values["s1"], essential=essential
            )
    listed = {name: values[name] for name in PARAMETERS if name in wanted}
    flags = _why_blank(values, from_tables=tables is not None)
    if "pga_m" in wanted and code.pga_is_risk_targeted:
        for name in [rock] if tables else needs.members(site_class):
            flags = flags | _mce_g_is_uncapped(code, name, motions) * np.int8(DesignFlag.UNCAPPED)
    return DesignValues(site_class, listed, flags)


_TABLE_RULES = (  # rock motion, coefficient, result
    ("ss", "fa", "sms", DesignFlag.SITE_SPECIFIC_FA),
    ("s1", "fv", "sm1", DesignFlag.SITE_SPECIFIC_FV),
    ("pga", "fpga", "pga_m", DesignFlag.SITE_SPECIFIC_FPGA),
)


def _from_tables(
    tables: Coefficients, site_class: str, rock: dict[str, Floats]
) -> dict[str, Floats]:
    values = {}
    for motion, coefficient, result, _ in _TABLE_RULES:
        if motion in rock:
            values[coefficient] = getattr(tables, coefficient).look_up(site_class, rock[motion])
            values[result] = values[coefficient] * rock[motion]
    return values


def _from_spectrum(
    code: Code, site_class: str, motions: MappedMotions, wanted: set[str]
) -> dict[str, Floats]:
    classes = needs.members(site_class)
    shared = set.intersection(*(set(motions.available.get(name, ())) for name in classes))

    def ordinates(window: Sequence[Imt]) -> Iterator[tuple[float, Floats]]:
        for imt in sorted(shared):
            if window[0] <= imt <= window[-1]:
                yield imt.period, _largest(_fetch(motions, "mce_r", name, imt) for name in classes)

    values = {}
    if "sms" in wanted:
        values["sms"] = _PEAK_FRACTION * _largest(sa for _, sa in ordinates(needs.SMS_WINDOW))
    if "sm1" in wanted:
        values["sm1"] = _largest(
            motion if period == 1 else _PEAK_FRACTION * period * motion
            for period, motion in ordinates(needs.sm1_window(code, site_class))
        )
    if "pga_m" in wanted:
        values["pga_m"] = _largest(_mce_g(code, name, motions) for name in classes)
    return values


def _mce_g(code: Code, site_class: str, motions: MappedMotions) -> Floats:
    """min(uhgm, max(deterministic, limit)) at PGA: neither risk-targeted nor maximum-direction."""
    if not code.pga_is_risk_targeted:
        return _fetch(motions, "mce_r", site_class, PGA)  # that layer already holds it
    uniform = _fetch(motions, "uhgm", site_class, PGA)
    scenario = motions.layer("deterministic", site_class, PGA)
    if scenario is None:
        return uniform
    return np.minimum(uniform, np.maximum(scenario, code.limits.on_mce_g(site_class)))


def _mce_g_is_uncapped(code: Code, site_class: str, motions: MappedMotions) -> Booleans:
    """Where a cap could govern, but there is none. MCE_G has its own limit, so no slice says."""
    no_cap = motions.layer("deterministic", site_class, PGA) is None
    return no_cap & (_fetch(motions, "uhgm", site_class, PGA) > code.limits.on_mce_g(site_class))


def _why_blank(values: dict[str, Floats], *, from_tables: bool) -> Integers:
    blank = {name: np.isnan(value) for name, value in values.items()}
    motions = ("ss", "s1", "pga") if from_tables else blank
    no_motion = functools.reduce(np.logical_or, (blank[name] for name in motions if name in blank))
    bits = no_motion * np.int8(DesignFlag.NO_GROUND_MOTION)
    for motion, coefficient, _, flag in _TABLE_RULES:
        if coefficient in blank:
            bits = bits | (blank[coefficient] & ~blank[motion]) * np.int8(flag)
    return np.asarray(bits, np.int8)


def _fetch(
    motions: MappedMotions, name: Literal["mce_r", "uhgm"], site_class: str, imt: Imt
) -> Floats:
    return np.asarray(motions.layer(name, site_class, imt))


def _largest(layers: Iterable[Floats]) -> Floats:
    """The cell-by-cell maximum, NaN where any layer is. It holds two layers at a time."""
    return functools.reduce(np.maximum, layers)
