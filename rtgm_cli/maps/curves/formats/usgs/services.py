"""Replies of the three USGS hazard services, and the single curves of its RTGM programs."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from rtgm_cli.core.imt import PGA
from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.tables.json_documents import Item, read_json
from rtgm_cli.language import marked
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt
from rtgm_cli.maps.curves.single_curves import Curve, given_position, held_part
from rtgm_cli.maps.curves.statements.ledger import Ledger
from rtgm_cli.notes import Note

_log = logging.getLogger(__name__)
_TRUNCATED = Note(
    "truncated",
    marked("The hazard curves stop early, which shifts values by a few percent."),
    is_logged=True,
)

_CURVE_KEY = re.compile(r'"(?:[xy]vals|[xy]values|hazardCurves|hazCurves|afe)"\s*:')
_FAILED = re.compile(r'"status"\s*:\s*"(?:usage|error|busy)"')
# How the reply was asked for and served, how its maker shows it, and what was computed from it.
_HARMLESS_KEYS = re.compile(
    r"date|url|server|version|id|datasetid|display(?:order)?|region|supports|magnitudes|models?|name"
    r"|imts|siteClass|z[12]p[05]|zSed|sedThickness|timer|threads|repositories|nshmp\w*"
    r"|beta|uhgm|rtgm\w*|risk\w+"
)
_DEEPEST = 20


def recognise(candidate: Candidate) -> bool:
    text = candidate.text.lstrip()
    return text.startswith("{") and bool(_CURVE_KEY.search(text) or _FAILED.search(text))


def describe(candidate: Candidate) -> Iterator[Part]:
    document = read_json(candidate.file, encoding=candidate.hazard.encoding)
    with _watch_keys(document, candidate.said) as watched:
        yield from _describe(watched, candidate)


def _describe(document: Item, candidate: Candidate) -> Iterator[Part]:
    status = document.get("status")
    if status and status.text().lower() != "success":
        raise DataError(
            f"{candidate.file} has the status {shorten(status.text())}, not 'success', so the "
            "service gave no curves. Correct the request and fetch it again"
        )
    if document.get("response").get("hazardCurves"):
        yield from _dynamic_service(document, candidate)
    elif document.get("hazCurves"):
        yield from _rtgmpy_input(document, candidate)
    elif document.get("afe"):
        curve = _curve(given_position(candidate), document.get("sa", "iml"), document.get("afe"))
        yield held_part([curve], candidate, imt=None, years=_span(candidate), line_word="curve")
    else:
        for response in document.get("response"):
            yield from _older_service(response, candidate)


def _dynamic_service(document: Item, candidate: Candidate) -> Iterator[Part]:
    request = document.get("request")
    if is_truncated := request.get("truncate").value is True:
        _log.warning(
            "%s stops near a rate of 1e-4, which shifts design values by a few percent. "
            "Fetch it with truncate=false",
            candidate.file,
        )
    scaled = request.get("maxdir").value
    for reply in document.get("response").get("hazardCurves"):
        values = _total(reply.get("data")).get("values")
        curve = _curve(_position(request), values.get("xs"), values.get("ys"))
        for part in _parts([curve], reply.get("imt"), request, candidate):
            direction = scaled if isinstance(scaled, bool) else None
            if part.imt == PGA and scaled is True:  # the service's factor for PGA is 1
                direction = False
            notes = (_TRUNCATED,) if is_truncated else ()
            yield replace(part, maximum_direction=direction, notes=notes)


def _older_service(response: Item, candidate: Candidate) -> Iterator[Part]:
    metadata, data = response.get("metadata"), response.get("data")
    levels = metadata.get("xvals")
    if levels or next(iter(data)).get("yvals"):  # at the grid nodes round the point asked for
        curves = [
            _curve(_position(node), levels, node.get("yvals"), number)
            for number, node in enumerate(data, 1)
        ]
    else:
        curves = [_curve(_position(metadata), metadata.get("xvalues"), _total(data).get("yvalues"))]
    edition = metadata.get("edition")
    for part in _parts(curves, metadata.get("imt"), metadata, candidate):
        yield replace(part, edition=edition.text() if edition else None)


def _rtgmpy_input(document: Item, candidate: Candidate) -> Iterator[Part]:
    site = document.get("site")
    is_placed = site.get("lon", "longitude")
    position = _position(site) if is_placed else given_position(candidate, states_imt=True)
    name = site.get("name").text() if site.get("name") else None
    for measure, values in document.get("hazCurves").members().items():
        curve = replace(_curve(position, values.get("iml"), values.get("afe")), name=name)
        yield from _parts([curve], replace(values, value=measure), site, candidate)


def _parts(curves: list[Curve], measure: Item, site: Item, candidate: Candidate) -> Iterator[Part]:
    if imt := stated_imt(measure.text(), measure):
        vs30 = site.get("vs30", "Vs30")
        if vs30 and vs30.number() <= 0:
            raise vs30.error("a Vs30 above zero")
        years, units = _span(candidate), candidate.said.by_default("units", "g")
        part = held_part(curves, candidate, imt=imt, years=years, units=units, line_word="curve")
        yield replace(part, vs30=vs30.number() if vs30 else None)


def _span(candidate: Candidate) -> float | None:
    return candidate.span(values=candidate.said.by_default("values", "rate"))


def _position(site: Item) -> tuple[float, float]:
    return site.get("longitude", "lon").number(), site.get("latitude", "lat").number()


def _total(components: Item) -> Item:
    totals = [item for item in components if item.get("component").text().lower() == "total"]
    if len(totals) != 1:
        raise DataError(
            f"{components} has {len(totals)} curves called Total, not one. Fetch it again"
        )
    return totals[0]


def _curve(position: tuple[float, float], levels: Item, rates: Item, number: int = 1) -> Curve:
    curve = Curve(position, levels.numbers(), rates.numbers(), number)
    if len(curve.levels) != len(curve.exceedance):
        raise rates.error(f"{len(curve.levels)} rates, one for each level")
    return curve


class _Watched(dict[str, Any]):
    """An object that notes which of its keys are read."""

    read: set[str]

    def get(self, key: str, default: Any = None) -> Any:
        self.read.add(key)
        return super().get(key, default)


@contextmanager
def _watch_keys(document: Item, said: Ledger) -> Iterator[Item]:
    """Enter every key, and on leaving mark as used those that were read anywhere."""
    read: set[str] = set()

    def watched(value: Any, depth: int) -> Any:
        if isinstance(value, list) and value and isinstance(value[0], dict) and depth < _DEEPEST:
            return [watched(item, depth + 1) for item in value]
        if not isinstance(value, dict) or depth >= _DEEPEST:
            return value
        members = _Watched(value)
        members.read = read
        for key, member in value.items():
            if _HARMLESS_KEYS.fullmatch(key):
                continue
            if isinstance(member, dict | list) or key == "value":
                said.enter("key", key)
            else:
                said.enter_value("key", key, member)
            members[key] = watched(member, depth + 1)
        return members

    yield replace(document, value=watched(document.value, 0))
    said.use("key", read)
