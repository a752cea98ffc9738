"""A map from any source beside one map of an edition, at the same positions."""

from dataclasses import replace

import numpy as np

from rtgm_cli.core.arrays import Array
from rtgm_cli.editions.comparison import MapComparison
from rtgm_cli.editions.edition import Edition
from rtgm_cli.errors import DataError
from rtgm_cli.files.leftovers import report_leftovers
from rtgm_cli.files.places import Places
from rtgm_cli.grids.coordinates import SAME_PLACE
from rtgm_cli.grids.mistyped import likely_slip
from rtgm_cli.grids.rasters.locator import Locator
from rtgm_cli.grids.sites.mesh import Mesh
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.tables.edition_values import Sample, sample_edition
from rtgm_cli.review.diff.asked_map import AskedMap
from rtgm_cli.review.diff.map_pairs import Diff, DiffRequest, MapPairs
from rtgm_cli.review.diff.place_changes import PlaceChanges
from rtgm_cli.review.diff.plain_files import PlainMap, read_plain_raster, read_plain_table

_Paired = tuple[Locator, Array, Array]  # where the maps are compared, the old and the new


def pair_with_plain(request: DiffRequest, new: Edition, places: Places | None) -> MapPairs:
    """Pair the maps: a grid at the edition's nodes, and a list of places at those places."""
    options = request.options
    read = read_plain_table if request.plain == "table" else read_plain_raster
    run = StoredRun.of(new, with_risk="collapse_risk" in options.choice.layers)
    asked = AskedMap.of(run, options.choice)
    plain = read(request.old, asked, request.reading)
    report_leftovers(plain.leftovers, options.accepted, setting="--accept-unused")
    locator, old, values = (_at_nodes if plain.is_grid else _at_own_places)(plain, asked, run)
    plain.check_values(asked, old, locator.nodes.lon, locator.nodes.lat)
    _check_overlap(plain, asked, run, old, values)
    comparison = MapComparison(locator, locator)
    diff = Diff(old=asked.product, new=asked.product, comparison=comparison, plain=plain)
    # A grid's own nodes make a list only where a table of them is asked for.
    if places is None and (request.table or options.wide or not plain.is_grid):
        places, diff.judges_places = plain.places, False
    if places:
        were = plain.at(places.lon, places.lat)
        plain.check_values(asked, were, places.lon, places.lat)
        sample = _sampled(run, asked, places)
        diff.at_places = PlaceChanges.beside(were, new, sample, places, options.decimals)
    return MapPairs(diff, [asked.key], lambda key: (old, values))


def _at_nodes(plain: PlainMap, asked: AskedMap, run: StoredRun) -> _Paired:
    locator = Locator(run.edition.product.support)
    lon, lat = locator.nodes.lon, locator.nodes.lat
    old, new = plain.at(lon, lat), asked.at_nodes(run, lon, lat)
    if run.region:  # the old map is not lost where the edition was cut on purpose
        outside = ~run.region.contains(lon, lat)
        if asked.key.layer not in run.edition.product.layers:
            new = np.where(outside, np.nan, new)
        old[outside & np.isnan(new)] = np.nan
    return locator, old.astype(new.dtype), new


def _at_own_places(plain: PlainMap, asked: AskedMap, run: StoredRun) -> _Paired:
    assert plain.layout
    assert plain.places
    sites, places = plain.layout.sites, plain.places
    # A nation's list would shrink a city's sheet to a speck. The table still has every place.
    if len(covered := np.flatnonzero(run.weights(sites.lon, sites.lat).inside)):
        sites = sites.select(covered)
    row = Mesh(places.lon, places.lat).nearest(sites.lon, sites.lat, SAME_PLACE)
    new = row.values(_sampled(run, asked, places).values[asked.key])
    return Locator(sites), plain.at(sites.lon, sites.lat).astype(new.dtype), new


def _sampled(run: StoredRun, asked: AskedMap, places: Places) -> Sample:
    """Return the one map at some places, as `rtgm table` gives it."""
    whole = sample_edition(run.edition, places, ())
    if asked.key not in whole.values:
        remedy = "Give the places a vs30 or a site_class" if asked.is_local else "Choose another"
        raise DataError(f"{run.edition.path} has no values for {asked}. {remedy}.")
    product = replace(whole.product, layers={asked.key.layer: asked.layer})
    return replace(whole, product=product, values={asked.key: whole.values[asked.key]})


def _check_overlap(
    plain: PlainMap, asked: AskedMap, run: StoredRun, old: Array, new: Array
) -> None:
    if np.isnan(old + new).all():
        sites = plain.layout.sites if plain.layout else None
        slip = likely_slip(run.layout, sites.lon, sites.lat) if sites else ""
        raise DataError(
            f"Nothing was compared: {plain.path} has no value where the edition has {asked}. "
            f"The edition spans {run.layout.describe_extent()}.{slip}"
        )
    if asked.layer.units == "g":
        plain.warn_of_unit(old, new, "The new values")
