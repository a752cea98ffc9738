"""NRML's magnitude-frequency distributions."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.geometry.fault_mesh import mesh_surface, surface_size
from rtgm_cli.earthquakes.magnitudes import (
    Distribution,
    GutenbergRichter,
    MagnitudeRates,
    characteristic_rate,
    fills_uniform_part,
    youngs_coppersmith,
)
from rtgm_cli.earthquakes.sources import ComplexSurface, SimpleSurface, Surface
from rtgm_cli.sources.model.nrml import RUN_OPENQUAKE, Bounds, NrmlElement

_log = logging.getLogger(__name__)
MAGNITUDE = Bounds(0, 11)
_RATE = Bounds(0, 1e9)
_KINDS = ("incrementalMFD", "arbitraryMFD", "truncGutenbergRichterMFD", "YoungsCoppersmithMFD")
# For each attribute: the element that lists it for many points, and what it may be.
_PARAMETERS = {
    "minMag": ("min_mag", MAGNITUDE),
    "maxMag": ("max_mag", MAGNITUDE),
    "binWidth": ("bin_width", Bounds(0.001, 5)),
    "aValue": ("a_val", Bounds(-30, 30)),
    "bValue": ("b_val", Bounds(1e-6, 10)),
    "characteristicMag": ("char_mag", MAGNITUDE),
    "characteristicRate": ("char_rate", Bounds(0, 1e9, least_allowed=False)),
    "totalMomentRate": ("total_moment_rate", Bounds(1e6)),  # N·m a year, and not its logarithm
}
_LINE = ("aValue", "bValue", "minMag", "maxMag")
_LISTS = {"occurRates": _RATE, "magnitudes": MAGNITUDE}


def read_distribution(source: NrmlElement, surface: Surface | None = None) -> Distribution:
    """A fault's `surface` turns a slip rate into rates of earthquakes."""
    stated = [child.tag for child in source.children if child.tag.endswith("MFD")]
    element = source.one(*_KINDS, *stated)
    if element.tag == "truncGutenbergRichterMFD" and "slipRate" in element.attributes:
        return _from_slip(element, surface)
    return _distribution(
        element,
        element.tag,
        number=lambda name: element.number(name, _PARAMETERS[name][1]),
        numbers=lambda name: element.values(name, _LISTS[name]),
        by_moment="totalMomentRate" in element.attributes,
    )


def _from_slip(element: NrmlElement, surface: Surface | None) -> GutenbergRichter:
    """The moment rate is the rigidity (GPa) times the slip rate (mm a year) times the area."""
    if not isinstance(surface, SimpleSurface | ComplexSurface):
        raise element.error("slipRate needs the area of a simple or complex fault. Give aValue")
    if element.word("aValue", ""):
        _log.warning(f"{element.path}: where there is a slipRate, aValue is not used.")
    numbers = (element.number(name, _PARAMETERS[name][1]) for name in _LINE[1:])
    line = _checked_line(element, 0, *numbers)
    if line.b >= 1.5:
        raise element.error(f"bValue is {line.b:g}. With slipRate it must be under 1.5")
    slip = element.number("slipRate", Bounds(0, 1000, least_allowed=False)) * 1e-3
    rigidity = element.number("rigidity", Bounds(1, 1000)) * 1e9
    # OpenQuake's spacings, which round the size, unless that would take a million patches.
    spacing = 1.0 if isinstance(surface, SimpleSurface) else 2.0
    spacing = max(spacing, math.sqrt(math.prod(surface_size(surface)) / 1e6))
    area = float(mesh_surface(surface, spacing).patch_sizes()[1].sum()) * 1e6
    return line.releasing(rigidity * slip * area)


def _checked_line(element: NrmlElement, *numbers: float) -> GutenbergRichter:
    line = GutenbergRichter(*numbers)
    if line.least >= line.greatest:
        raise element.error(f"minMag, {line.least:g}, is not below maxMag, {line.greatest:g}")
    return line


def read_distributions(
    source: NrmlElement, count: int, job_width: float | None
) -> tuple[Distribution, ...]:
    """Read the <multiMFD> of `count` points. A parameter has a value for each, or one for all.

    With no <bin_width>, the bins are those of the job's width_of_mfd_bin.
    """
    element = source.one("multiMFD")
    kind, tags = element.word("kind"), {child.tag for child in element.children}
    if element.number("size") != count:
        raise element.error(f"the size of <multiMFD> is not the number of points, {count}")
    given = {
        name: _for_each(element, tag, element.values(tag, bounds), count)
        for name, (tag, bounds) in _PARAMETERS.items()
        if tag in tags
    }
    lists = {name: _split(element, name, count) for name in _LISTS if name in tags}
    element.every("lengths")

    unused = {*given, *lists}

    def number(index: int, name: str) -> float:
        unused.discard(name)
        if name == "binWidth" and name not in given and job_width:
            return job_width
        if name not in given:
            raise element.error(f"<multiMFD> of this kind needs <{_PARAMETERS[name][0]}>")
        return float(given[name][index])

    def numbers(index: int, name: str) -> Floats:
        unused.discard(name)
        if name not in lists:
            raise element.error(f"<multiMFD> of this kind needs <{name}>")
        return lists[name][index]

    by_moment = "totalMomentRate" in given
    found = [
        _distribution(element, kind, partial(number, i), partial(numbers, i), by_moment)
        for i in range(count)
    ]
    if kind == "truncGutenbergRichterMFD" and "binWidth" in given:  # in place of the job's
        found = [_in_own_bins(element, line, number(i, "binWidth")) for i, line in enumerate(found)]
    for name in sorted(unused):
        tag = _PARAMETERS[name][0] if name in _PARAMETERS else name
        raise element.error(f"<multiMFD> of this kind has no use for <{tag}>. Remove it")
    return tuple(found)


def _in_own_bins(element: NrmlElement, line: Distribution, width: float) -> Distribution:
    assert isinstance(line, GutenbergRichter)
    if not line.binned(width).rates:
        raise element.error(f"no bin of {width:g} fits between <min_mag> and <max_mag>")
    return replace(line, width=width)


def _for_each(element: NrmlElement, tag: str, values: Floats, count: int) -> Floats:
    if len(values) not in (1, count):
        raise element.error(f"<{tag}> has {len(values)} values. Give 1, or {count}: one a point")
    return np.broadcast_to(values, count)


def _split(element: NrmlElement, tag: str, count: int) -> list[Floats]:
    values = element.values(tag, _LISTS[tag])
    lengths = _for_each(element, "lengths", element.values("lengths", Bounds(1)), count)
    element.children.append(element.taken.pop())  # the other list needs the lengths too
    if lengths.sum() != len(values) or (lengths % 1).any():
        raise element.error(f"<lengths> does not add up to the {len(values)} values of <{tag}>")
    return np.split(values, np.cumsum(lengths[:-1]).astype(int))


def _distribution(
    element: NrmlElement,
    kind: str,
    number: Callable[[str], float],
    numbers: Callable[[str], Floats],
    by_moment: bool,
) -> Distribution:
    if kind == "incrementalMFD":
        listed = MagnitudeRates.evenly(number("minMag"), number("binWidth"), numbers("occurRates"))
        if max(listed.magnitudes, default=0) not in MAGNITUDE:
            raise element.error(f"the bins run up to magnitude {max(listed.magnitudes):g}")
        return listed
    if kind == "arbitraryMFD":
        magnitudes, rates = numbers("magnitudes"), numbers("occurRates")
        if len(magnitudes) != len(rates):
            raise element.error(f"there are {len(magnitudes)} magnitudes but {len(rates)} rates")
        return MagnitudeRates.of(magnitudes, rates)
    if kind == "truncGutenbergRichterMFD":
        return _checked_line(element, *map(number, _LINE))
    if kind == "YoungsCoppersmithMFD":
        return _characteristic(element, number, by_moment)
    raise element.error(f"rtgm does not compute <{kind}>. {RUN_OPENQUAKE}")


def _characteristic(
    element: NrmlElement, number: Callable[[str], float], by_moment: bool
) -> MagnitudeRates:
    least, b, middle, width = map(number, ("minMag", "bValue", "characteristicMag", "binWidth"))
    if width > 0.5 or least + width > middle - 0.25 + 1e-9:
        raise element.error(
            "binWidth must be at most 0.5, and minMag a bin or more below characteristicMag - 0.25"
        )
    if not fills_uniform_part(width):
        _log.warning(
            f"{element.path}: Youngs-Coppersmith bins of {width:g} do not fill the 0.5 of the "
            "characteristic magnitudes. rtgm keeps their stated rate, but OpenQuake counts only "
            "whole bins, so its hazard differs. With a binWidth such as 0.1 the two agree."
        )
    if not by_moment:
        rate = number("characteristicRate")
    elif b < 1.5:
        rate = characteristic_rate(
            b=b, characteristic=middle, moment_rate=number("totalMomentRate")
        )
    else:
        raise element.error(f"bValue is {b:g}. With totalMomentRate it must be under 1.5")
    return youngs_coppersmith(least=least, b=b, characteristic=middle, rate=rate, width=width)
