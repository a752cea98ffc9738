"""What `rtgm map` would compute, as text."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from rtgm_cli.cli.text.loss import describe_loss_plan
from rtgm_cli.cli.text.terminal import format_rows, format_table
from rtgm_cli.codes.code import Code
from rtgm_cli.core.rates import describe_rate
from rtgm_cli.editions.wording import risk_words
from rtgm_cli.maps.values.placement import Placement
from rtgm_cli.maps.write.summary import describe_flags
from rtgm_cli.risk.regional.plan import LossPlan
from rtgm_cli.start.check import AssetHazard, Finding, Forecast, PendingHazard

_LAYOUTS = {"lattice": "on a lattice", "mesh": "on a mesh", "scattered": "scattered"}


def describe_forecast(forecast: Finding) -> Iterator[str]:
    if isinstance(forecast, LossPlan):
        yield from describe_loss_plan(forecast)
        return
    if isinstance(forecast, AssetHazard):
        yield "No problems found. With no sites for a map, `rtgm risk` would work at the assets:"
        first, *rest = forecast.plan.extent
        yield format_table(first, rest)
        return
    if isinstance(forecast, PendingHazard):
        yield from _describe_pending(forecast)
        return
    yield "No problems found. `rtgm map` would compute:"
    yield format_rows([_fields(summary) for summary in forecast.slices])
    first, *rest = _facts(forecast)
    yield format_table(first, rest)


def _describe_pending(pending: PendingHazard) -> Iterator[str]:
    yield f"No problems found so far. `rtgm map` would first compute the hazard: {pending.reason}."
    first, *rows = pending.plan.extent
    yield format_table(first, rows)
    yield "To check the curves and the raster too, run `rtgm hazard` and then this again."


def _fields(summary: Mapping[str, Any]) -> dict[str, str]:
    rule = summary["rule"]
    return {
        "class": summary["site_class"] or "-",
        "Vs30": f"{summary['vs30']:g}" if summary["vs30"] else "-",
        "IMT": summary["imt"],
        "format": summary["format"],
        "sites": f"{summary['sites']:,}",
        "beta": f"{summary['beta']:g}",
        "directivity": f"{rule['directivity']:.4g}",
        "lower limit": "-" if rule["lower_limit"] is None else f"{rule['lower_limit']:.4g}",
        "flags": describe_flags(summary["flags"]),
    }


def _facts(forecast: Forecast) -> Iterator[tuple[str, str]]:
    contents, placement = forecast.contents, forecast.placement
    settings, layout = forecast.settings, placement.layout
    target, cap = settings.target, settings.deterministic
    if forecast.computed:
        yield "Hazard", f"{os.path.normpath(forecast.computed)}, which is up to date"
    yield "Sites", f"{len(layout.sites):,} {_LAYOUTS[layout.kind]}: {layout.describe_extent()}"
    if settings.region:
        yield "Region", f"holds {len(placement.listed_sites):,} of the sites"
    yield "Raster", _describe_raster(placement)
    if contents.basis:
        classes = ", ".join(contents.basis.classes) or "no class"
        yield "Code", f"{contents.basis.code.title}, with design parameters for {classes}"
        if not contents.basis.code.name:  # a file may hold slips that a preset cannot
            yield from _code_facts(contents.basis.code)
    at_design = f"{100 * target.probability_at_design:g}% at the design value"
    yield "Collapse", f"{risk_words(target.risk)}, {at_design}, method {target.method}"
    yield "Uniform hazard", describe_rate(target.uniform_hazard)
    for objective in settings.objectives:
        yield "Objective", f"{objective.name}: {risk_words(objective.risk)}"
    if cap.faults:
        models = " and ".join(dict.fromkeys(gmm for gmms in cap.models.values() for gmm in gmms))
        yield "Cap", f"{cap.faults.text}, by {models}, percentile {cap.percentile:g}"
    elif cap.scenario:
        kinds = "all sources" if cap.distributed_sources else "the faults"
        yield "Cap", f"by disaggregation, from {kinds}"
    else:
        yield "Cap", f"{cap.values.text}, times {cap.scale:g}" if cap.values else "none"
    yield "Layers", ", ".join(contents.layers)
    folder = os.path.normpath(settings.output.directory.path)
    yield "Output", f"{', '.join(placement.formats)} in {folder}"


def _code_facts(code: Code) -> Iterator[tuple[str, str]]:
    """Say how a code file was understood."""
    for mapped in code.quantities:
        steps = " to ".join(
            code.symbols[name] for name in (mapped.site_name, mapped.design_name) if name
        )
        basis = describe_rate(mapped.rate) if mapped.rate else "risk-targeted"
        minimum = f", at least {mapped.minimum:g} g" if mapped.minimum else ""
        further = f"; then {steps}" if steps else ""
        yield f"  {code.symbols[mapped.name]}", f"{mapped.imt}, {basis}{minimum}{further}"
    if code.study_classes:
        yield "  Site study", f"class {', '.join(code.study_classes)}"


def _describe_raster(placement: Placement) -> str:
    if placement.grid is None:
        return "none"
    raster = placement.grid.raster
    return (
        f"{raster.shape[1]:,} by {raster.shape[0]:,} cells of {raster.x_step:g} by "
        f"{raster.y_step:g} in {raster.crs}, "
        + ("resampled" if placement.grid.resampled else "one for each site")
    )
