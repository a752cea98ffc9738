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
    found = [share for share in shares if share.rate[0, column] > 0]

    def between(values: Floats | None) -> float:
        assert values is not None
        low, high = values[0, column : column + 2].tolist()
        return float(low if np.isnan(high) else low + fraction * (high - low))

    def rate(share: SourceShare) -> float:
        low, high = share.rate[0, column : column + 2]
        return float(low * (next_rate(low, high) / low) ** fraction)

    total = sum(map(rate, found))
    largest = max((rate(share) for share in found if share.source in eligible), default=0)
    return [
        SourcePart(
            source=share.source,
            rate=rate(share),
            share=rate(share) / total,
            magnitude=between(share.magnitude),
            distance=between(share.distance),
            epsilon=between(share.epsilon),
            sigma=between(share.sigma),
            scenario=float(np.exp(between(scenario_ln_motion(share, levels)))),
            counts=share.source in eligible and rate(share) > LEAST_SHARE * largest,
        )
        for share in sorted(found, key=rate, reverse=True)
    ]
