"""What a table says of each place beside its values, and the warnings that go with that."""

import logging
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from rtgm_cli.core.arrays import Booleans
from rtgm_cli.editions.product import MapKey
from rtgm_cli.errors import first_few
from rtgm_cli.files.places import Places
from rtgm_cli.grids.mistyped import likely_slip
from rtgm_cli.grids.sites.edge import describe_distance
from rtgm_cli.maps.values.stored_run import stored_region
from rtgm_cli.publish.tables.edition_values import Sample

_log = logging.getLogger(__name__)
_NAMES_SHOWN, _FAR_PLACES_SHOWN = 5, 10
_AT_EDGE = "at the edge of the data"


def note_places(sample: Sample, places: Places) -> list[str]:
    """Return each place's note, and warn of each kind of note."""
    notes = _place_notes(sample, places)
    report_notes("places", places.names, notes)
    if not sample.inside.all():
        slip = likely_slip(sample.layout, places.lon[~sample.inside], places.lat[~sample.inside])
        _log.warning("The map's data spans %s.%s", sample.layout.describe_extent(), slip)
        _report_far_places(sample, places)
    report_notes("places", places.names, np.where(sample.edge_distance > 0, _AT_EDGE, "").tolist())
    notes = _joined(notes, _edge_notes(sample))
    layers = sample.product.layers
    has_vs30 = places.vs30 is not None and not np.isnan(places.vs30).all()
    # These only matter to a table that has the layers which they explain.
    if any(name.endswith("_local") for name in layers):
        notes = _with_notes(notes, sample.ground_notes, sample, places)
    elif sample.ground_notes and (has_vs30 or any(places.site_class or ())):
        _log.warning(
            "The places' vs30 and site_class are not used by these layers. For the values on each "
            "place's own ground, choose one such as mce_r_local."
        )
    if any(name.startswith("passes") for name in layers):
        notes = _with_notes(notes, sample.verdict_notes, sample, places)
    return notes


def with_caveats(
    sample: Sample, notes: Sequence[str], keys: Iterable[MapKey], shown: Collection[MapKey]
) -> list[str]:
    """Add to each place's note what bears on some maps, unless a map that is `shown` says it."""
    if sample.caveats is None:
        return list(notes)
    sampled = [key for key in keys if key in sample.values]
    said = np.array(sample.caveats.notes(sampled, set(shown), len(notes)), object)
    return _joined(notes, np.where(sample.inside, said, "").tolist())


def report_notes(kind: str, names: Sequence[str], notes: Sequence[str]) -> None:
    for note in filter(None, dict.fromkeys(notes)):
        named = [name for name, given in zip(names, notes, strict=True) if given == note]
        _log.warning(
            f"{note.capitalize()}: {first_few(named, _NAMES_SHOWN)} "
            f"({len(named):,} of {len(names):,} {kind})."
        )


def _place_notes(sample: Sample, places: Places) -> list[str]:
    """Say why a place lacks values, or that it is not on the published map."""
    layers = sample.product.layers
    # Other layers are undefined at good sites too: C_R with no hazard, Fa where a study is due.
    lacking = np.zeros(len(places.names), bool)
    measures = {name for name, layer in layers.items() if not layer.bits} - {"site_class_local"}
    empty = np.full(len(places.names), bool(measures))
    for key, values in sample.values.items():
        if key.layer in measures:
            empty &= np.isnan(values)
        if key.layer in ("rtgm", "mce_r"):
            lacking |= np.isnan(values)
    region = stored_region(sample.product.outlines)
    in_region = region.contains(places.lon, places.lat) if region else np.ones(len(empty), bool)
    notes = {
        "outside the map": ~sample.inside,
        "outside the region": ~in_region,
        "no data": empty,
        "some values have no data": lacking,
        "at the map's edge, so not interpolated": sample.from_cell,
    }
    return list(map(str, np.select(list(notes.values()), list(notes), "")))


def _with_notes(
    notes: list[str], more: Mapping[str, Booleans], sample: Sample, places: Places
) -> list[str]:
    """Add and report further notes, each given with the places that it applies to."""
    for note, applies in more.items():
        added = np.where(applies & sample.inside, note, "").tolist()
        report_notes("places", places.names, added)
        notes = _joined(notes, added)
    return notes


def _joined(notes: Sequence[str], more: Sequence[str]) -> list[str]:
    return ["; ".join(filter(None, both)) for both in zip(notes, more, strict=True)]


def _edge_notes(sample: Sample) -> list[str]:
    """Return a note for each place: empty, unless it lacks sites on some side."""
    nearest = "cell" if sample.layout.least_spacing else "site"
    return [
        f"{_AT_EDGE}, {describe_distance(metres)} from the nearest {nearest}" if metres else ""
        for metres in sample.edge_distance.tolist()
    ]


def _report_far_places(sample: Sample, places: Places) -> None:
    """Say how far from the data the first few places without a value are."""
    far = np.flatnonzero(~sample.inside)[:_FAR_PLACES_SHOWN]
    nearest = sample.layout.describe_nearest(places.lon[far], places.lat[far])
    for at, words in zip(far, nearest, strict=True):
        _log.warning("%s has no value: %s.", places.names[at], words)
