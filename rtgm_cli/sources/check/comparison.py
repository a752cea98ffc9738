"""How far the finished curves are from the plain sum, in ground motion, at a sample of sites."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.earthquakes.cutting import in_pieces
from rtgm_cli.earthquakes.reach import disc_of
from rtgm_cli.earthquakes.sources import is_distributed
from rtgm_cli.sources.check.seen_ruptures import Cut, CutPoints, cut_faults, cut_sources, seen_from
from rtgm_cli.sources.check.weak_sites import NEAR, weak_sites
from rtgm_cli.sources.plan.plan import HazardPlan
from rtgm_cli.sources.psha.plain_sum import PlainSum, SeenRuptures

TOLERANCE = 0.01
# Per year: return periods of 100 to 50,000 years, which hold nearly all of a building's risk.
_DESIGN_RATES = np.array([1e-2, 2e-3, 4e-4, 1e-4, 2e-5])
_NEGLIGIBLE = 1e-6  # per year
# g, and falling as 1/T beyond 1 s. A difference in a weaker motion is taken as a share of this one,
# of which the tolerance is half of the third decimal place.
_WEAK_MOTION = 0.05
_SITES, _CURVES = 16, 32  # in all
_RUPTURES, _RUPTURES_TO_CONFIRM = 10_000, 400_000  # of one site
_CONFIRMED = 3  # curves
_RIM = 0.06  # of the maximum distance: within it, the tables fade the ruptures of areas out


class SampledCurve(NamedTuple):
    """One of the run's curves. The site and its class are counted as in hazard.nc."""

    imt: Imt
    site_class: int
    site: int


_StoredRates = Mapping[SampledCurve, Floats]


class SumDifference(NamedTuple):
    size: float  # as a share of the ground motion
    curve: SampledCurve
    level: float  # g
    quantity: str  # `curve`, or the `scenario` of the cap


@dataclass(frozen=True, eq=False)
class CurveSample:
    """The curves to check, and the ruptures to check them with."""

    plan: HazardPlan
    sites: Floats  # all of the run's, as unit vectors
    cuts: Sequence[Cut]
    curves: Sequence[SampledCurve]  # in order of site

    @classmethod
    def of(cls, plan: HazardPlan, sites: Floats) -> "CurveSample":
        """Deal the periods and site classes out among the weakest sites."""
        faults = (
            piece
            for source in plan.model.sources
            if not is_distributed(source) and len(disc_of(source).reaches(sites, NEAR))
            for piece in in_pieces(source, plan.integration)
        )
        chosen = weak_sites(cut_faults(faults, plan.integration, sites), sites, _SITES)
        cuts = cut_sources(plan.model.sources, plan.integration, sites[chosen])
        slices = list(itertools.product(plan.levels, range(len(plan.grounds) or 1)))
        dealt = (slices[at] for at in np.linspace(0, len(slices), _CURVES, False).astype(int))
        curves = {
            SampledCurve(imt, site_class, site)
            for site, (imt, site_class) in zip(itertools.cycle(chosen), dealt)
        }
        return cls(plan, sites, cuts, sorted(curves, key=lambda curve: curve[::-1]))

    def worst_curve(self, stored: _StoredRates) -> SumDifference:
        """Compare the `stored` rates. Sampling has noise, so more ruptures settle a doubt."""
        found = sorted(self._differences(self.curves, stored, _RUPTURES), reverse=True)
        doubtful = [worst.curve for worst in found[:_CONFIRMED] if worst.size > TOLERANCE / 2]
        confirmed = self._differences(doubtful, stored, _RUPTURES_TO_CONFIRM)
        found = sorted(confirmed, reverse=True) or found
        # Around ruptures a thousand km long, even that many leave noise as large as the tolerance.
        if TOLERANCE < found[0].size < 3 * TOLERANCE:
            doubtful = [worst.curve for worst in found if worst.size > TOLERANCE]
            return max(self._differences(doubtful, stored, 4 * _RUPTURES_TO_CONFIRM))
        return found[0]

    def scenario_differences(
        self, scenarios: Callable[[Imt, int, int], tuple[int, float, str | None]]
    ) -> Iterator[SumDifference]:
        """Compare the cap's scenarios, which give a curve's level, motion in g and source's id."""
        cuts: dict[str | None, list[Cut]] = {}
        sites = self.sites[sorted({curve.site for curve in self.curves})]
        found = {curve: scenarios(*curve) for curve in self.curves}
        for curve, (at, motion, name) in sorted(found.items(), key=lambda item: item[1][2] or ""):
            level = float(self.plan.levels[curve.imt][at])
            if name not in cuts:
                sources = [source for source in self.plan.cap_sources if source.id == name]
                cuts = {name: cut_sources(sources, self.plan.integration, sites)}
            for most in (_RUPTURES, _RUPTURES_TO_CONFIRM):
                plain, size = self._sum(curve, self._seen(curve.site, cuts[name], most)), 0.0
                if (rate := plain.rate_above(level)) > _NEGLIGIBLE:
                    expected = plain.scenario(level)
                    size = abs(motion / expected - 1) * _strength(expected, curve.imt)
                if size <= TOLERANCE / 2:
                    break
            if size <= TOLERANCE or self._rim(curve, cuts[name]).rate_above(level) < rate / 10:
                yield SumDifference(size, curve, level, "scenario")

    def _differences(
        self, curves: Sequence[SampledCurve], stored: _StoredRates, most: int
    ) -> Iterator[SumDifference]:
        """Yield each curve's worst difference, unless the fading at the rim may explain it."""
        for site, of_site in itertools.groupby(curves, lambda curve: curve.site):
            ruptures = self._seen(site, self.cuts, most)
            for curve in of_site:
                plain, rates, rim = self._sum(curve, ruptures), stored[curve], None
                found = []
                for level, rate in _points_to_check(self.plan.levels[curve.imt], rates, curve.imt):
                    size = motion_difference(plain.rate_above, level, rate)
                    if (size := size * _strength(level, curve.imt)) > TOLERANCE:
                        rim = rim or self._rim(curve, self.cuts)
                        if abs(rate - plain.rate_above(level)) < rim.rate_above(level):
                            size = 0
                    found.append(SumDifference(size, curve, level, "curve"))
                yield max(found)

    def _seen(
        self, site: int, cuts: Sequence[Cut], most: int, span: tuple[float, float] = (0, 1)
    ) -> dict[str, SeenRuptures]:
        """Return the ruptures whose Rrup, as a share of the maximum distance, is within `span`."""
        models = self.plan.model.models
        needs = {
            name for region in models for branch in models[region] for name in branch.model.needs
        }
        return seen_from(self.sites[site], cuts, self.plan.integration, needs, most, span)

    def _sum(self, curve: SampledCurve, ruptures: Mapping[str, SeenRuptures]) -> PlainSum:
        plan, ground = self.plan, self.plan.grounds_at(curve.site)[curve.site_class]
        return PlainSum.of(
            ruptures, plan.model.models, curve.imt, ground, plan.integration.truncation
        )

    def _rim(self, curve: SampledCurve, cuts: Sequence[Cut]) -> PlainSum:
        """Return the sum over the ruptures of points and areas at about the maximum distance."""
        points = [cut for cut in cuts if isinstance(cut, CutPoints)]
        return self._sum(curve, self._seen(curve.site, points, _RUPTURES, (1 - _RIM, 1 + _RIM)))


def _strength(motion: float, imt: Imt) -> float:
    """Return the factor, up to 1, on a relative difference in this motion."""
    return min(motion * max(imt.period, 1) / _WEAK_MOTION, 1)


def _points_to_check(levels: Floats, rates: Floats, imt: Imt) -> list[tuple[float, float]]:
    """Return a curve's levels and rates at the design rates, and where weak motion ends.

    That last point shows a curve that has lost its sources, and has no design rates at all.
    """
    weak = np.abs(np.log(levels * max(imt.period, 1) / _WEAK_MOTION)).argmin()
    chosen = {_nearest_level(rates, rate) for rate in _DESIGN_RATES}
    chosen |= {int(weak)} if rates.max() < _DESIGN_RATES[-1] else set()
    return [(float(levels[at]), float(rates[at])) for at in sorted(chosen)]


def _nearest_level(rates: Floats, wanted: float) -> int:
    """Return the level whose rate is nearest to `wanted`. Along a plateau, it is the highest."""
    misses = np.abs(np.log(np.maximum(rates, _NEGLIGIBLE / 10) / wanted))
    return int(np.flatnonzero(misses <= misses.min() + 1e-3)[-1 if rates.any() else 0])


def motion_difference(rate_above: Callable[[float], float], level: float, rate: float) -> float:
    """Return how far a point, at `level` and `rate`, lies from a falling curve: eᵈ - 1.

    d is the change in ln(motion) that takes the curve to that rate. On a plateau a hair's
    difference in rate would need any change at all, so d is at most the difference in ln(rate).
    """
    before = rate_above(level)
    if not math.isfinite(before + rate):
        return math.expm1(1)
    if max(before, rate) < _NEGLIGIBLE or before == rate:
        return 0
    most = min(abs(math.log(rate / before)), 1) if min(before, rate) > 0 else 1
    direction, near, far = math.copysign(1, before - rate), 0.0, TOLERANCE
    while near < most:
        after = rate_above(level * math.exp(direction * far))
        if direction * (after - rate) <= 0:
            return math.expm1(min(near + (far - near) * (before - rate) / (before - after), most))
        before, near, far = after, far, 1.5 * far
    return math.expm1(most)
