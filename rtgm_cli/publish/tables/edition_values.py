"""An edition's values at any positions."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rtgm_cli.core.arrays import Array, Booleans, Floats
from rtgm_cli.editions.comparison import interpolate_map
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.errors import checked_choices
from rtgm_cli.files.places import Places
from rtgm_cli.grids.rasters.locator import Locator
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.maps.values import layers as map_layers
from rtgm_cli.maps.values.evaluator import Evaluator
from rtgm_cli.maps.values.map_nodes import node_weights
from rtgm_cli.maps.values.place_classes import PlaceClasses
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.tables.risk_at_places import CLOSE_CALL, judge_places, without_coefficient

_log = logging.getLogger(__name__)
_COLUMN_AXES = ("years", "hazard_level")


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


def sample_edition(edition: Edition, places: Places, layers: Sequence[str]) -> Sample:
    """Return some layers, or all, at some places."""
    whole = (_evaluate if edition.product.kind == "map" else _interpolate)(edition, places)
    known = whole.product.layers
    kept = {name: known[name] for name in checked_choices("--layer", layers, known)}
    values = {key: each for key, each in whole.values.items() if key.layer in kept}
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
    values = {keys[key]: each for key, each in sample.values.items()}
    return replace(sample, product=replace(product, axes=axes, layers=layers), values=values)


def _evaluate(edition: Edition, places: Places) -> Sample:
    """Interpolate the ingredients and then cap. That gives layers that the file lacks too."""
    run, lon, lat = StoredRun.of(edition), places.lon, places.lat
    weights = run.weights(lon, lat)
    run.warn_if_cap_is_interpolated(weights)
    evaluator, basis = Evaluator(run, weights), run.basis
    values: dict[MapKey, Array] = {}
    for each in run.slices:
        values.update(map_layers.slice_maps(evaluator, each))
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
    return Sample(
        product,
        values,
        weights.inside,
        weights.edge_distance,
        np.zeros(len(lon), bool),
        run.layout,
        classes.notes if classes else {},
    )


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
        between, own = interpolate_map(layer, whole, weights), whole[cells]
        stands_in = (np.isnan(between) | ~weights.inside) & (cells >= 0) & ~np.isnan(own)
        values[key] = np.where(stands_in, own, between)
        if not layer.bits:
            standing[key] = stands_in
    lacking, from_cell = without_coefficient(product, values), np.zeros(len(lon), bool)
    for key, stands_in in standing.items():
        if (none := lacking.get(key.labels[:2])) is not None:
            values[key][none], stands_in[none] = np.nan, False
        from_cell |= stands_in
    verdicts, close = judge_places(edition, values, len(lon))
    inside, notes = weights.inside | from_cell, {CLOSE_CALL: close}
    return Sample(
        product, values | verdicts, inside, weights.edge_distance, from_cell, layout, {}, notes
    )
