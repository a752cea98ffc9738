"""The words, counts and outlines that describe a run, in its products and on a terminal."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rtgm_cli.config.settings import Settings
from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.flags import count_flags
from rtgm_cli.editions.labels import target_summary
from rtgm_cli.editions.product import Layer, Product
from rtgm_cli.maps.plan.entries import PlanEntry
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.values.evaluator import Evaluator
from rtgm_cli.maps.values.layers import map_axes
from rtgm_cli.maps.values.placement import Placement


def map_product(plan: Plan, placement: Placement, layers: Mapping[str, Layer]) -> Product:
    """Return the product that holds some of a plan's layers."""
    return Product(
        kind="map",
        support=placement.support,
        axes=map_axes(plan.slices, plan.basis, layers.values()),
        layers=layers,
        attributes=map_attributes(plan.settings),
        outlines=outlines(plan),
        compressed=placement.worth_compressing,
    )


def map_attributes(settings: Settings) -> dict[str, str]:
    """Return the title, a summary of the target, and the user's own metadata."""
    summary = target_summary(settings)
    return {"title": settings.title, "summary": summary, **settings.output.metadata}


def outlines(plan: Plan) -> dict[str, bytes]:
    """Return the fault traces and the region as WKB, T_L, and the furnishings of map sheets."""
    geometries = {"region": plan.region.geometry.wkb} if plan.region else {}
    traces = list(plan.config.traces)
    if plan.faults:
        import shapely

        shapes = [feature.geometry for feature in plan.faults.features]
        geometries["faults"] = shapely.GeometryCollection(shapes).wkb
        names = (feature.properties.get("name") for feature in plan.faults.features)
        traces += ((str(name), shape) for name, shape in zip(names, shapes, strict=True) if name)
    long_period = plan.long_period.encode() if plan.long_period else {}
    return geometries | long_period | replace(plan.furnishings, traces=traces).encode()


def summarise_slice(entry: PlanEntry, at_sites: Evaluator) -> dict[str, Any]:
    """Return a slice's entry in the manifest."""
    layers = at_sites.layers(entry.slice)
    return entry.slice.to_record() | {
        "format": entry.hazard.format,
        "beta": entry.targets[0].beta,
        "sites": int(np.count_nonzero(~np.isnan(layers["uhgm"]))),
        "ranges": {name: value_range(layers[name]) for name in ("mce_r", "c_r")},
        "flags": count_flags(layers["flags"]),
    }


def value_range(values: Floats) -> list[float] | None:
    """Return the least and the greatest to six digits; None if there is no value."""
    ends = [extreme.reduce(values, None, initial=np.nan) for extreme in (np.fmin, np.fmax)]
    return None if np.isnan(ends[0]) else [float(f"{end:.6g}") for end in ends]


def total_flags(summaries: Iterable[Mapping[str, Any]]) -> dict[str, int]:
    """Add up the flagged sites of several slices or damage states."""
    total: Counter[str] = Counter()
    for summary in summaries:
        total.update(summary["flags"])
    return dict(total)


def describe_flags(counts: Mapping[str, int]) -> str:
    """Return words such as `3 low_hazard, 1 repaired`, or else `none`."""
    return ", ".join(f"{count:,} {label}" for label, count in counts.items() if count) or "none"
