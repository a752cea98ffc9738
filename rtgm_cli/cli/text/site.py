"""One site's answer as text, with the working shown."""

import math
from collections.abc import Iterator

from rtgm_cli.cli.text.terminal import format_rows, format_table
from rtgm_cli.publish.answer.answer import Breakdown, Ordinate, SiteAnswer
from rtgm_cli.publish.answer.fill import Node

_LEAST_SHARE = 0.01  # of a source that is listed
_MOST_LISTED = 12
_FIT_FORMATS = {
    "k0": "#.4g",
    "k1": ".3f",
    "k2": ".3f",
    "r_squared": ".5f",
    "median_capacity": "#.4g",
}


def describe_site(answer: SiteAnswer, description: Node) -> str:
    """Return a description as text. Its columns go by their names, as in the JSON and the maps."""
    between = f", interpolated between {answer.sites} sites" if answer.sites > 1 else ""
    project = [row["text"] for row in description["site"]["rows"] if row["name"] == "project"]
    steps = description["steps"]
    parts = [
        "\n".join([*project, answer.settings.title, f"{answer.heading}{between}"]),
        format_table([column["name"] for column in steps["columns"]], steps["rows"]),
        "\n".join(_legend(steps)),
        _fit_table(answer) if answer.spectrum[0].fit else "",
        _design_table(description["design"]) if answer.design and answer.design.values else "",
        _describe_sources(answer),
        "\n".join(filter(None, [description["caveat"], *map(note_text, description["notes"])])),
    ]
    return "\n\n".join(filter(None, parts))


def note_text(note: Node) -> str:
    """Return a note with its advice on what to type."""
    return " ".join(filter(None, [note["text"], note["advice"]]))


def _legend(steps: Node) -> Iterator[str]:
    explained = [column for column in steps["columns"] if column["meaning"]]
    width = max(len(column["name"]) for column in explained)
    yield f"{steps['title']}."
    for column in explained:
        yield f"{column['name']:{width}}  {column['meaning']}"


def _fit_table(answer: SiteAnswer) -> str:
    lines = [
        format_rows([_fit_fields(ordinate) for ordinate in answer.spectrum]),
        "The curve is fitted as H(s) = k0 exp(-k1 ln s - k2 ln² s), with s in g and H per year.",
        "median_capacity is the median of the fragility that is designed to rtgm, in g.",
    ]
    if any(round(ordinate.fit["k2"], 3) < 0 for ordinate in answer.spectrum):
        lines.append("The closed form takes a negative k2 as 0.")
    if answer.sites > 1 and answer.main_site:
        lon, lat = answer.main_site
        lines.append(
            "A fit belongs to one curve: k0, k1, k2 and R² are those of the site that weighs most, "
            f"at {lon:.8g}, {lat:.8g}."
        )
    return "\n".join(lines)


def _fit_fields(ordinate: Ordinate) -> dict[str, str]:
    return {"IMT": str(ordinate.slice.imt)} | {
        name: "-" if math.isnan(value) else f"{value:z{_FIT_FORMATS[name]}}"
        for name, value in ordinate.fit.items()
    }


def _design_table(design: Node) -> str:
    rows = [
        (row["symbol"], f"{row['value']} {row['unit'] or ''}".strip(), row["meaning"])
        for row in design["rows"]
    ]
    return f"{design['title']}\n{format_table(rows[0], rows[1:])}"


def _describe_sources(answer: SiteAnswer) -> str:
    if answer.settings.deterministic.scenario and not answer.sources:
        return "For each source's share, magnitude and distance, use a --config that has `sources`."
    if not (answer.sources and any(found.parts for found in answer.sources.breakdowns)):
        return ""
    with_cap = answer.settings.deterministic.scenario is not None
    rows = [row for found in answer.sources.breakdowns for row in _source_rows(found, with_cap)]
    heading = "Sources of the hazard"
    if answer.sites > 1 or answer.edge_distance:
        heading += " at the nearest site, {:.10g}, {:.10g}".format(*answer.sources.site)
    return "\n\n".join([heading, format_rows(rows), "\n".join(_source_terms(answer, with_cap))])


def _source_rows(breakdown: Breakdown, with_cap: bool) -> Iterator[dict[str, str]]:
    parts = breakdown.parts
    governs = max(
        (part for part in parts if part.counts), key=lambda part: part.scenario, default=None
    )
    large = [part for part in parts[:_MOST_LISTED] if part.share >= _LEAST_SHARE]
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
            row["cap"] = "governs" if part is governs else "may govern" if part.counts else ""
        yield row
        start = dict.fromkeys(start, "")
    if rest := [part.share for part in parts if part not in (listed or parts[:1])]:
        others = f"{len(rest):,} other{'s' if len(rest) > 1 else ''}"
        yield dict.fromkeys(row, "") | {"source": others, "share": f"{sum(rest):.1%}"}


def _source_terms(answer: SiteAnswer, with_cap: bool) -> Iterator[str]:
    mce_g = not all(ordinate.slice.rule.risk_targeted for ordinate in answer.spectrum)
    level = "rtgm or at PGA uhgm" if mce_g else "rtgm"
    yield f"share     of the rate at which the level, {level}, is exceeded"
    yield "magnitude, distance (Rrup, km), epsilon and sigma are means, weighted by that rate"
    yield "scenario  that mean earthquake's 84th percentile: level × exp(sigma × (1 - epsilon))"
    if with_cap:
        kind = "source" if answer.settings.deterministic.distributed_sources else "fault"
        yield f"A {kind} may govern if its share is over a tenth of the largest {kind}'s."
