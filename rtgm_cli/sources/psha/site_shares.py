"""Each source's part in one site's hazard, at one ground motion on each of some curves."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.sources.psha.disaggregation import LEAST_SHARE, next_rate, scenario_ln_motion
from rtgm_cli.sources.psha.kernel import SourceShare


@dataclass(frozen=True, kw_only=True)
class SourcePart:
    """The means are over the source's ruptures, weighted by their rates of exceedance."""

    source: str  # its id
    rate: float  # of exceedance, per year
    share: float  # of all the sources' rates
    magnitude: float
    distance: float  # Rrup, km
    epsilon: float
    sigma: float
    scenario: float  # g: the 84th percentile of the mean earthquake
    counts: bool  # whether it may govern the cap by disaggregation


def source_parts(
    shares: Iterable[SourceShare],
    levels: Floats,
    column: int,
    fraction: float,
    eligible: Collection[str],
) -> list[SourcePart]:
    """Return the sources of a tile of one site, the largest first.

    The ground motion is `fraction` of the way from `column` to the next, and `levels` has every
    column's. The interpolation is that of the cap, so that the two agree.
    """
    found = [each for each in shares if each.rate[0, column] > 0]

    def between(values: Floats | None) -> float:
        assert values is not None
        low, high = values[0, column : column + 2].tolist()
        return float(low if np.isnan(high) else low + fraction * (high - low))

    def rate(share: SourceShare) -> float:
        low, high = share.rate[0, column : column + 2]
        return float(low * (next_rate(low, high) / low) ** fraction)

    total = sum(map(rate, found))
    largest = max((rate(each) for each in found if each.source in eligible), default=0)
    return [
        SourcePart(
            source=each.source,
            rate=rate(each),
            share=rate(each) / total,
            magnitude=between(each.magnitude),
            distance=between(each.distance),
            epsilon=between(each.epsilon),
            sigma=between(each.sigma),
            scenario=float(np.exp(between(scenario_ln_motion(each, levels)))),
            counts=each.source in eligible and rate(each) > LEAST_SHARE * largest,
        )
        for each in sorted(found, key=rate, reverse=True)
    ]
