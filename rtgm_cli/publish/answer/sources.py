"""The sources behind one site's hazard, and their JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rtgm_cli.core.slices import Slice

if TYPE_CHECKING:
    from rtgm_cli.sources.psha.site_shares import SourcePart


@dataclass(frozen=True)
class Breakdown:
    """One curve's rate at one ground motion, by source."""

    slice: Slice
    level: float  # g: the site's `rtgm`, or its `uhgm` where the design value is MCE_G
    parts: Sequence["SourcePart"]  # the largest first


@dataclass(frozen=True)
class SiteSources:
    site: tuple[float, float]  # of those that the position draws on, the one that weighs most
    names: Mapping[str, str]  # by id
    breakdowns: Sequence[Breakdown]

    def to_record(self, *, with_cap: bool) -> dict[str, Any]:
        spectrum = [
            {
                "imt": str(each.slice.imt),
                "site_class": each.slice.site_class,
                "level": _rounded(each.level),
                "sources": [self._part(part, with_cap) for part in each.parts],
            }
            for each in self.breakdowns
        ]
        return {"lon": self.site[0], "lat": self.site[1], "spectrum": spectrum}

    def _part(self, part: "SourcePart", with_cap: bool) -> dict[str, Any]:
        numbers = {
            "share": part.share,
            "rate": part.rate,
            "magnitude": part.magnitude,
            "distance_km": part.distance,
            "epsilon": part.epsilon,
            "sigma": part.sigma,
            "scenario": part.scenario,
        }
        record: dict[str, Any] = {"id": part.source, "name": self.names[part.source]}
        record |= {name: _rounded(value) for name, value in numbers.items()}
        return record | ({"may_govern": part.counts} if with_cap else {})


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
