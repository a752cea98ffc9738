"""What an edition of `rtgm risk` holds: the maps, and the rows of its two tables of sites."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Array
from rtgm_cli.editions.formats.csv_table import Column, write_csv
from rtgm_cli.editions.product import Layer, MapKey, Maps, Product
from rtgm_cli.errors import ConfigError
from rtgm_cli.maps.plan.sheet_inputs import warn_of_misspelt_breaks
from rtgm_cli.maps.values.placement import Placement
from rtgm_cli.maps.write.summary import outlines
from rtgm_cli.risk.buildings.allowances import describe_allowed
from rtgm_cli.risk.sites.plan import RiskPlan
from rtgm_cli.risk.sites.results import BY_BUILDING, BY_STATE, Results, RiskEvaluator, risk_axes

_Part = tuple[tuple[str, ...], Callable[[], Results]]  # labels on the leading axes, and layers


def risk_product(plan: RiskPlan, layers: Mapping[str, Layer], placement: Placement) -> Product:
    settings = plan.design.settings
    title = settings.title if "title" in settings.model_fields_set else "Risk to buildings"
    component = {"input": "the hazard's component", "maximum-direction": "the maximum direction"}
    summary = (
        f"Damage, collapse and loss for {', '.join(kind.name for kind in plan.buildings)}. "
        f"Ground motions are in {component[plan.assessment.component]}."
    )
    if plan.assessment.demand == "beesam":
        summary += " As in Beesam's thesis, rates use the 1 s curve as it is, and scores S_M1/T."
    limits = describe_allowed(plan.assessment)
    summary = " ".join([summary, *limits, *describe_soil(plan), *plan.caveats])
    product = Product(
        kind="risk",
        support=placement.support,
        axes=risk_axes(plan, layers),
        layers=layers,
        attributes={"title": title, "summary": summary, **settings.output.metadata},
        outlines=outlines(plan.design),
        compressed=placement.worth_compressing,
    )
    warn_of_misspelt_breaks(settings, layers)
    if {"geotiff", "png", "contours"}.intersection(placement.formats):
        _check_file_names(product, plan)
    return product


def describe_soil(plan: RiskPlan) -> list[str]:
    """Return a sentence on what the design classes rest on, if there are any."""
    if not (soils := [case.soil for case in plan.cases if case.soil]):
        return []
    classes = ", ".join(dict.fromkeys(soil.site_class for soil in soils))
    symbols = " and ".join(sorted({symbol for soil in soils for symbol in soil.symbols}))
    return [
        f"The results on site class {classes} rest on the curves of class {soils[0].rock}, "
        f"scaled by each site's {symbols}."
    ]


def _check_file_names(product: Product, plan: RiskPlan) -> None:
    """Refuse names that would give two maps one file.

    Building `a_b` with state `c` would take the file of building `a` with state `b_c`.
    """
    states = {kind.name: (None, *kind.damage_states) for kind in plan.buildings}
    stems = Counter(
        product.file_stem(key).casefold()
        for key in product.keys()  # noqa: SIM118 (a product is not a mapping)
        if product.labels(key).get("damage_state") in states[key.labels[1]]
    )
    stem, count = stems.most_common(1)[0]
    if count > 1:
        raise ConfigError(
            f"two maps would both be named {stem}.tif. Rename a building or a damage state."
        )


def _parts(evaluator: RiskEvaluator, axes: tuple[str, ...]) -> Iterator[_Part]:
    for case in evaluator.plan.cases:
        labels = (case.site_class, case.building.name)
        if axes == BY_BUILDING:
            yield labels, partial(evaluator.of_building, case)
        else:
            for number, name in enumerate(case.building.damage_states):
                yield (*labels, name), partial(evaluator.of_state, case, number)


def _layers_by(product: Product, axes: tuple[str, ...]) -> list[Layer]:
    layers, by_state = product.layers.values(), axes == BY_STATE
    return [layer for layer in layers if ("damage_state" in layer.axes) == by_state]


def _maps(part: _Part, product: Product) -> Maps:
    labels, results = part
    maps = []
    for name, more, values in results():
        if name in product.layers:
            stored = values if values.dtype.kind == "i" else values.astype("f4", copy=False)
            maps.append((MapKey(name, (*labels, *more)), stored))
    return maps


def map_tasks(product: Product, evaluator: RiskEvaluator) -> list[Callable[[], Maps]]:
    """Return functions that between them give every map, a few at a time."""
    wanted = (axes for axes in (BY_STATE, BY_BUILDING) if _layers_by(product, axes))
    return [partial(_maps, part, product) for axes in wanted for part in _parts(evaluator, axes)]


def write_tables(
    folder: Path, product: Product, evaluator: RiskEvaluator, site: Mapping[str, Array]
) -> None:
    """Write `risk.csv`, by damage state, and `building_risk.csv`: values at the sites."""
    for name, axes in (("risk.csv", BY_STATE), ("building_risk.csv", BY_BUILDING)):
        if _layers_by(product, axes):
            write_csv(folder / name, _rows(product, evaluator, site, axes))


def _rows(
    product: Product, evaluator: RiskEvaluator, site: Mapping[str, Array], axes: tuple[str, ...]
) -> Iterator[dict[str, Column]]:
    blank = np.full(len(site["lon"]), np.nan, np.float32)
    for part in _parts(evaluator, axes):
        labels, maps = part[0], dict(_maps(part, product))
        row: dict[str, Column] = {**site, **dict(zip(axes, labels, strict=True))}
        for layer in _layers_by(product, axes):
            if layer.axes == axes:
                row[layer.name] = maps.get(MapKey(layer.name, labels), blank)
                continue
            axis = product.axes[layer.axes[-1]]
            for label, slug in zip(axis.labels, axis.slugs, strict=True):
                row[f"{layer.name}_{slug}"] = maps.get(MapKey(layer.name, (*labels, label)), blank)
        yield row
