"""A map from any source beside one map of an edition, at the same positions."""

import logging
from dataclasses import replace

import numpy as np

from rtgm_cli.core.arrays import Array, Floats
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

_log = logging.getLogger(__name__)
_LARGEST_VALUE = 20.0  # in g, several times anything recorded; and past any coefficient or rate
_USUAL_RATIO = 5  # either way. A unit that is not stated gives 10 or more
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
    _check_values(plain, asked, old, locator)
    _check_overlap(plain, asked, run, old, values)
    comparison = MapComparison(locator, locator)
    diff = Diff(old=asked.product, new=asked.product, comparison=comparison, plain=plain)
    # A grid's own nodes make a list only where a table of them is asked for.
    if places is None and (request.table or options.wide or not plain.is_grid):
        places, diff.judges_places = plain.places, False
    if places:
        were = plain.at(places.lon, places.lat)
        _check_values(plain, asked, were, places)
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


def _check_values(plain: PlainMap, asked: AskedMap, old: Floats, at: Locator | Places) -> None:
    if not (wrong := (old < 0) | (old > _LARGEST_VALUE)).any():
        return
    first, positions = wrong.argmax(), at.nodes if isinstance(at, Locator) else at
    in_g = asked.layer.units == "g"
    unit, remedy = (" g", "If it is in other units, give them with --units. ") if in_g else ("", "")
    raise DataError(
        f"{plain.path} gives {old[first]:g}{unit} for {asked} at "
        f"{positions.lon[first]:.8g}, {positions.lat[first]:.8g}. {remedy}"
        "If a value stands for no data, mark it so in the file."
    )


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
    if asked.layer.units == "g" and (both := (old > 0) & (new > 0)).any():
        usual = float(np.median(new[both] / old[both]))
        if not 1 / _USUAL_RATIO < usual < _USUAL_RATIO:
            _log.warning(
                f"The new values are typically {usual:.3g} times the old. Check the unit of "
                f"{plain.path}, which --units can give."
            )
