"""How often a source has earthquakes of each magnitude."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.core.arrays import Floats

_BOX = 0.5  # magnitude units: the width of Youngs and Coppersmith's characteristic part


def nearest_whole(value: float) -> int:
    """Round a half up, as source models assume. Python's `round` would take it to the even side."""
    return math.floor(value + 0.5)


def seismic_moment(magnitude: Floats) -> Floats:
    """Return the seismic moment in N·m: 10^(1.5·M + 9.05), after Hanks and Kanamori (1979)."""
    moment: Floats = 10 ** (1.5 * magnitude + 9.05)
    return moment


@dataclass(frozen=True)
class MagnitudeRates:
    """A list of magnitudes, each with its annual rate."""

    magnitudes: tuple[float, ...]
    rates: tuple[float, ...]

    @classmethod
    def of(cls, magnitudes: Floats, rates: Floats) -> "MagnitudeRates":
        """Leave out what never happens. Rounding makes 5.1 + 0.2 the same magnitude as 5.3."""
        kept = rates > 0
        return cls(tuple(np.round(magnitudes[kept], 9).tolist()), tuple(rates[kept].tolist()))

    @classmethod
    def evenly(cls, first: float, width: float, rates: Floats) -> "MagnitudeRates":
        """`first` is the centre of the first bin."""
        return cls.of(first + width * np.arange(len(rates)), rates)

    def binned(self, width: float) -> "MagnitudeRates":
        """A list keeps its own bins."""
        return self

    def times(self, factor: float) -> "MagnitudeRates":
        return MagnitudeRates(self.magnitudes, tuple(factor * rate for rate in self.rates))

    def from_magnitude(self, minimum: float, width: float) -> "MagnitudeRates":
        """Leave out the magnitudes below a minimum. The others keep their rates."""
        magnitudes = np.array(self.magnitudes)
        return self.of(magnitudes, np.where(magnitudes >= minimum - 1e-9, self.rates, 0.0))


@dataclass(frozen=True)
class GutenbergRichter:
    """The law of Gutenberg and Richter (1944), log₁₀ N(≥ M) = a - b·M, cut off at two limits.

    Between the limits, magnitudes from M₁ to M₂ occur 10^(a - b·M₁) - 10^(a - b·M₂) times a year.
    """

    a: float
    b: float
    least: float
    greatest: float
    width: float | None = None  # of its own bins, in place of the job's

    def binned(self, width: float) -> MagnitudeRates:
        """Round both limits to multiples of `width`, and put each bin's rate at its centre."""
        width = self.width or width
        edges = width * np.arange(
            nearest_whole(self.least / width), nearest_whole(self.greatest / width) + 1
        )
        return MagnitudeRates.of(edges[:-1] + width / 2, -np.diff(10 ** (self.a - self.b * edges)))

    def times(self, factor: float) -> "GutenbergRichter":
        return replace(self, a=self.a + math.log10(factor))

    def from_magnitude(self, minimum: float, width: float) -> "Distribution":
        """Leave out the bins whose centres are below a minimum. The others keep their rates."""
        width = self.width or width
        first = math.ceil(minimum / width - 0.5 - 1e-9)  # the lower edge, in bins
        if first <= nearest_whole(self.least / width):
            return self
        if first >= nearest_whole(self.greatest / width):
            return MagnitudeRates((), ())
        return replace(self, least=first * width)

    @property
    def moment_rate(self) -> float:
        """The N·m a year between the limits M₁ and M₂. With c = 1.5 - b, that is

        M₀(M₁) · 10^(a - b·M₁) · b · (10^(c·(M₂ - M₁)) - 1) / c
        """
        c, span = 1.5 - self.b, math.log(10) * (self.greatest - self.least)
        at_least = seismic_moment(np.array(self.least)) * 10 ** (self.a - self.b * self.least)
        return float(at_least * self.b * (math.expm1(c * span) / c if c else span))

    def releasing(self, moment_rate: float) -> "GutenbergRichter":
        """Return the line with the a that OpenQuake gives a fault's moment rate, in N·m a year.

            10^a = moment_rate · (1.5 - b) / b · (10^(b·M₂) - 1) / 10^(1.5·M₂ + 9.1)

        That counts all magnitudes up to the greatest, M₂, so the moment below the least is lost.
        """
        ratio = (10 ** (self.b * self.greatest) - 1) / 10 ** (1.5 * self.greatest + 9.1)
        return replace(self, a=math.log10(moment_rate * (1.5 - self.b) / self.b * ratio))


Distribution = MagnitudeRates | GutenbergRichter


def binned_together(distributions: Iterable[Distribution], width: float) -> MagnitudeRates:
    """Return the summed annual rates of the distributions, by rising magnitude.

    Gutenberg-Richter lines with the same b and limits are binned as one, with a = log₁₀ Σ 10^aᵢ.
    """
    lines, rates = defaultdict(list), defaultdict[float, float](float)
    lists = []
    for distribution in distributions:
        if isinstance(distribution, GutenbergRichter):
            shape = distribution.b, distribution.least, distribution.greatest, distribution.width
            lines[shape].append(distribution.a)
        else:
            lists.append(distribution)
    for shape, a_values in lines.items():
        a = math.log10(sum(10**a_value for a_value in a_values))
        lists.append(GutenbergRichter(a, *shape).binned(width))
    for listed in lists:
        for magnitude, rate in zip(listed.magnitudes, listed.rates, strict=True):
            rates[magnitude] += rate
    magnitudes = tuple(sorted(rates))
    return MagnitudeRates(magnitudes, tuple(rates[magnitude] for magnitude in magnitudes))


def youngs_coppersmith(
    *, least: float, b: float, characteristic: float, rate: float, width: float
) -> MagnitudeRates:
    """Return the characteristic model of Youngs and Coppersmith (1985), in bins of `width`.

    Magnitudes within 0.25 of the `characteristic` one are uniform, and occur `rate` times a year.
    Below them is a Gutenberg-Richter line, whose density one unit under the start of the uniform
    part equals that part's. Each bin has the integral of the density over it. But if whole bins can
    fill the uniform part, it is first moved to the nearest of their edges, as in OpenQuake.
    """
    start = characteristic - _BOX / 2
    a = math.log10(rate / _BOX / (b * math.log(10))) + b * (start - 1)
    if fills_uniform_part(width):
        start = width * nearest_whole(start / width + 1e-9)
    last = math.ceil((start + _BOX) / width - 1e-9)
    edges = width * np.arange(nearest_whole(least / width), last + 1)
    on_line = -np.diff(10 ** (a - b * np.minimum(edges, start)))
    uniform = rate / _BOX * np.diff(np.clip(edges, start, start + _BOX))
    return MagnitudeRates.of(edges[:-1] + width / 2, on_line + uniform)


def fills_uniform_part(width: float) -> bool:
    """Whether a whole number of bins makes up Youngs and Coppersmith's characteristic part."""
    return math.isclose(_BOX / width, round(_BOX / width))


def characteristic_rate(*, b: float, characteristic: float, moment_rate: float) -> float:
    """Return the `rate` of `youngs_coppersmith` that releases `moment_rate`, in N·m a year.

    With M₀ the moment at the top of the uniform part, and d = 10^(-1.5·0.5),

        moment_rate = rate / 0.5 · M₀ / ln 10 · ((1 - d) / 1.5 + d·10^-b / (1.5 - b))

    The second term is the line's, integrated from minus infinity, so b must be under 1.5.
    """
    top = seismic_moment(np.array(characteristic + _BOX / 2))
    drop = 10 ** (-1.5 * _BOX)  # the moment at the start of the uniform part, over `top`
    per_density = top / math.log(10) * ((1 - drop) / 1.5 + drop * 10**-b / (1.5 - b))
    return float(_BOX * moment_rate / per_density)
