"""The sources behind one site's hazard, as text."""

from collections.abc import Iterator

from rtgm_cli.cli.text.terminal import format_rows
from rtgm_cli.publish.answer.answer import Breakdown, SiteAnswer

_LEAST_LISTED = 0.01  # share
_MOST_LISTED = 12


def describe_sources(answer: SiteAnswer) -> str:
    if answer.settings.deterministic.scenario and not answer.sources:
        return "For each source's share, magnitude and distance, use a --config that has `sources`."
    if not (answer.sources and any(each.parts for each in answer.sources.breakdowns)):
        return ""
    with_cap = answer.settings.deterministic.scenario is not None
    rows = [row for each in answer.sources.breakdowns for row in _rows(each, with_cap)]
    heading = "Sources of the hazard"
    if answer.sites > 1 or answer.edge_distance:
        heading += " at the nearest site, {:.10g}, {:.10g}".format(*answer.sources.site)
    return "\n\n".join([heading, format_rows(rows), "\n".join(_working(answer, with_cap))])


def _rows(breakdown: Breakdown, with_cap: bool) -> Iterator[dict[str, str]]:
    parts = breakdown.parts
    governs = max((x for x in parts if x.counts), key=lambda x: x.scenario, default=None)
    large = [part for part in parts[:_MOST_LISTED] if part.share >= _LEAST_LISTED]
    listed = [part for part in parts if part in large or part is governs]
    start = {"IMT": str(breakdown.slice.imt), "level": f"{breakdown.level:.3f}"}
    row: dict[str, str] = {}
    for part in listed or parts[:1]:
        row = start | {
            "source": part.source,
            "share": f"{part.share:.1%}",
            "magnitude": f"{part.magnitude:.2f}",
            "distance": f"{part.distance:.1f}",
            "epsilon": f"{part.epsilon:.2f}",
            "sigma": f"{part.sigma:.2f}",
            "scenario": f"{part.scenario:.3f}",
        }
        if with_cap:
            row["cap"] = "governs" if part is governs else "may govern" * part.counts
        yield row
        start = dict.fromkeys(start, "")
    if rest := [part.share for part in parts if part not in (listed or parts[:1])]:
        others = f"{len(rest):,} other{'s' * (len(rest) > 1)}"
        yield dict.fromkeys(row, "") | {"source": others, "share": f"{sum(rest):.1%}"}


def _working(answer: SiteAnswer, with_cap: bool) -> Iterator[str]:
    mce_g = not all(each.slice.rule.risk_targeted for each in answer.spectrum)
    yield f"share     of the rate at which the level, rtgm{' or at PGA uhgm' * mce_g}, is exceeded"
    yield "magnitude, distance (Rrup, km), epsilon and sigma are means, weighted by that rate"
    yield "scenario  that mean earthquake's 84th percentile: level × exp(sigma × (1 - epsilon))"
    if with_cap:
        kind = "source" if answer.settings.deterministic.distributed_sources else "fault"
        yield f"A {kind} may govern if its share is over a tenth of the largest {kind}'s."
