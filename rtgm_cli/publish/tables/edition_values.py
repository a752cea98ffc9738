"""An edition's values at any positions. A verdict on risk is judged anew, not interpolated."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rtgm_cli.config.buildings import Assessment, name_key
from rtgm_cli.core.arrays import Array, Booleans, Floats
from rtgm_cli.editions.comparison import interpolate_map
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.editions.verdicts import joint_verdict, limited_values, state_verdict
from rtgm_cli.errors import checked_choices
from rtgm_cli.files.places import Places
from rtgm_cli.grids.rasters.locator import Locator
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.maps.values import layers as map_layers
from rtgm_cli.maps.values.evaluator import Evaluator
from rtgm_cli.maps.values.map_nodes import node_weights
from rtgm_cli.maps.values.place_classes import PlaceClasses
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.notes import Note
from rtgm_cli.publish.tables.caveats import Caveats

_log = logging.getLogger(__name__)
_COLUMN_AXES = ("years", "hazard_level")
_CLOSE_CALL = "within 0.5% of a limit, so pass or fail is decided before rounding"
_CLOSE = 0.005  # the most that rounding to three digits can move a value
_NO_COEFFICIENT = "no_coefficient"


@dataclass(frozen=True, eq=False)
class Sample:
    """One value for each position, of each map that has data."""

    product: Product  # describes `values`
    values: dict[MapKey, Array]
    inside: Booleans
    edge_distance: Floats  # metres to the nearest site, where some side has none; else 0
    from_cell: Booleans  # where a value is that of the position's cell, for want of neighbours
    layout: SiteLayout  # the sites or nodes that were interpolated
    ground_notes: Mapping[str, Booleans] = field(default_factory=dict)  # on the places' classes
    verdict_notes: Mapping[str, Booleans] = field(default_factory=dict)  # on pass or fail
    caveats: Caveats | None = None
    further_notes: Sequence[Note] = ()  # beyond those that the edition stores


def sample_edition(edition: Edition, places: Places, layers: Sequence[str]) -> Sample:
    """Return some layers, or all, at some places."""
    whole = (_evaluate if edition.product.kind == "map" else _interpolate)(edition, places)
    known = whole.product.layers
    kept = {name: known[name] for name in checked_choices("--layer", layers, known)}
    values = {key: found for key, found in whole.values.items() if key.layer in kept}
    caveats = whole.caveats or Caveats(whole.product, whole.values)
    whole = replace(whole, caveats=caveats)
    return _widened(replace(whole, product=replace(whole.product, layers=kept), values=values))


def _widened(sample: Sample) -> Sample:
    """Give each span and hazard level a layer of its own, named as its column in `risk.csv` is."""
    product = sample.product
    layers, keys = {}, {}
    for key in product.keys():  # noqa: SIM118 (not a mapping)
        layer, labels = product.layers[key.layer], key.labels
        if layer.axes and layer.axes[-1] in _COLUMN_AXES:
            slug = product.axes[layer.axes[-1]].slugs[product.index(key)[-1]]
            layer = replace(layer, name=f"{layer.name}_{slug}", axes=layer.axes[:-1])
        layers[layer.name], keys[key] = layer, MapKey(layer.name, labels[: len(layer.axes)])
    axes = {name: axis for name, axis in product.axes.items() if name not in _COLUMN_AXES}
    values = {keys[key]: found for key, found in sample.values.items()}
    return replace(sample, product=replace(product, axes=axes, layers=layers), values=values)


def _evaluate(edition: Edition, places: Places) -> Sample:
    """Interpolate the ingredients and then cap. That gives layers that the file lacks too."""
    run, lon, lat = StoredRun.of(edition), places.lon, places.lat
    weights = run.weights(lon, lat)
    run.warn_if_cap_is_interpolated(weights)
    evaluator, basis = Evaluator(run, weights), run.basis
    values: dict[MapKey, Array] = {}
    for of in run.slices:
        values.update(map_layers.slice_maps(evaluator, of))
    if basis:
        for site_class in basis.classes:
            values.update(map_layers.design_maps(evaluator, basis, site_class))
    layers = map_layers.slice_layers(run.settings, run.source_ids) + map_layers.design_layers(basis)
    if classes := PlaceClasses.of(run, places):
        values |= classes.values(evaluator, values)
        layers += classes.layers()
    given = {key.layer for key in values}
    by_name = {layer.name: layer for layer in layers if layer.name in given}
    axes = map_layers.map_axes(run.slices, basis, layers)
    product = replace(edition.product, axes=axes, layers=by_name)
    from_cell, notes = np.zeros(len(lon), bool), classes.notes if classes else {}
    inside, edge_distance = weights.inside, weights.edge_distance
    caveats = Caveats(product, values, basis, classes)
    sample = Sample(product, values, inside, edge_distance, from_cell, run.layout, notes)
    return replace(sample, caveats=caveats, further_notes=run.format_notes)


def _interpolate(edition: Edition, places: Places) -> Sample:
    """Interpolate the maps themselves. Beside an empty cell, a place's own cell stands in."""
    if places.vs30 is not None or places.site_class is not None:
        _log.warning(
            "The places' vs30 and site_class are not used with %s: each place has rows for every "
            "class.",
            edition.path,
        )
    lon, lat = places.lon, places.lat
    product, locator = edition.product, Locator(edition.product.support)
    (layout, weights), cells = node_weights(edition, locator, lon, lat), locator.holding(lon, lat)
    values: dict[MapKey, Array] = {}
    standing: dict[MapKey, Booleans] = {}
    for key in product.keys():  # noqa: SIM118 (not a mapping)
        layer, whole = product.layers[key.layer], edition.read(key).ravel()
        if np.isnan(whole).all():
            continue
        between, of_cell = interpolate_map(layer, whole, weights), whole[cells]
        stands_in = (np.isnan(between) | ~weights.inside) & (cells >= 0) & ~np.isnan(of_cell)
        values[key] = np.where(stands_in, of_cell, between)
        if not layer.bits:
            standing[key] = stands_in
    lacking, from_cell = _without_coefficient(product, values), np.zeros(len(lon), bool)
    for key, stands_in in standing.items():
        if (none := lacking.get(key.labels[:2])) is not None:
            values[key][none], stands_in[none] = np.nan, False
        from_cell |= stands_in
    verdicts, close = _judge_places(edition, values, len(lon))
    inside, notes = weights.inside | from_cell, {_CLOSE_CALL: close}
    return Sample(
        product, values | verdicts, inside, weights.edge_distance, from_cell, layout, {}, notes
    )


def _without_coefficient(
    product: Product, values: Mapping[MapKey, Array]
) -> dict[tuple[str, ...], Booleans]:
    """Return, by site class and building, the places that draw on a site with no coefficient.

    Such sites are those that shake most, so the nearest cell with a value would understate risk.
    """
    lacking: dict[tuple[str, ...], Booleans] = {}
    for key, flags in values.items():
        if _NO_COEFFICIENT in (bits := product.layers[key.layer].bits):
            flagged = flags & (1 << bits.index(_NO_COEFFICIENT)) != 0
            lacking[key.labels[:2]] = lacking.get(key.labels[:2], False) | flagged
    return lacking


def _judge_places(
    edition: Edition, values: Mapping[MapKey, Array], count: int
) -> tuple[dict[MapKey, Array], Booleans]:
    """Return `passes` and `passes_all` by the places' own values, and which places are close."""
    verdicts: dict[MapKey, Array] = {}
    close, layers = np.zeros(count, bool), edition.product.layers
    if layers.keys().isdisjoint(("passes", "passes_all")):
        return verdicts, close
    assessment = Assessment.model_validate(edition.record["config"]["assessment"])
    allowed = {name_key(name): found for name, found in (assessment.allowed or {}).items()}
    by_building: dict[tuple[str, ...], list[Floats]] = defaultdict(list)
    for key, rate in values.items():
        if key.layer == "annual_rate" and (allowance := allowed.get(name_key(key.labels[2]))):
            unknown = np.full(count, np.nan)
            at_levels = {
                label: values.get(MapKey("probability_at_level", (*key.labels, label)), unknown)
                for label in assessment.level_labels
            }
            verdict = state_verdict(allowance, rate, at_levels)
            verdicts[MapKey("passes", key.labels)] = verdict
            by_building[key.labels[:2]].append(verdict)
            for value, limit in limited_values(allowance, rate, at_levels):
                close |= np.abs(value / limit - 1) < _CLOSE
    for labels, of_states in by_building.items():
        verdicts[MapKey("passes_all", labels)] = joint_verdict(of_states)
    return {key: found for key, found in verdicts.items() if key.layer in layers}, close
