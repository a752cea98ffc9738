"""KML, as Google Earth and GIS programs write it. No link is followed, and no entity expanded."""

import html
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.encodings import blank_declaration
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.tables.text import decode
from rtgm_cli.files.units import find_unit
from rtgm_cli.files.unused import left_over
from rtgm_cli.files.vectors.features import Feature, VectorFile, feature_place

_TABLE_ROW = re.compile(
    r"<t[dh]\b[^<>]*>([^<>]*)</t[dh]>\s*<td\b[^<>]*>([^<>]*)</td>"
    r"(?:(?=\s*<td\b[^<>]*>([^<>]*)</td>\s*</tr))?",  # a last cell may hold the unit
    re.IGNORECASE,
)
_TYPED_LINE = re.compile(r"[-–•* ]*([^\W\d][^,:=\uff1a]{0,40}?) ?[:=\uff1a](?!//)(.+)")
_UNSEEN = re.compile(
    r"</?(?:[abiu]|em|strong|span|font|su[bp])\b[^<>]*>|<(script|style)\b(?:.*?</\1>|.*)",
    re.IGNORECASE | re.DOTALL,
)
_BLOCK_IN_CELL = re.compile(
    r"(<t[dh]\b[^<>]*>)(?:\s*<(?:p|div)\b[^<>]*>)+|(?:</?(?:p|div|br) ?/?>\s*){1,4}(?=</t[dh]>)",
    re.IGNORECASE,
)


def is_kml(start: str) -> bool:
    tag = r"<(?:\w+:)?(?:kml|Document|Folder|Placemark)\b"
    return start.lstrip().startswith("<") and bool(re.search(tag, start))


def parse_kml(documents: Iterable[bytes], path: Path, packed: Collection[str] = ()) -> VectorFile:
    """Read the placemarks of a file, or of all the documents that are `packed` in a KMZ."""
    features: list[Feature] = []
    links = []
    for content in documents:
        root = _root(content, path)
        try:
            for placemark in root.iter("Placemark"):
                features.append(_feature(placemark, path, len(features) + 1))
        except RecursionError:
            raise DataError(f"{path} is not valid KML: it is nested too deep. Mend it") from None
        links += [(link.findtext(".//href") or "").strip() for link in root.iter("NetworkLink")]
    advice = "links are not followed: save what it shows into the file"
    hints = {link: advice for link in links if link.removeprefix("./") not in packed}
    if hints and not features:
        raise DataError(f"{path} holds only a link to '{next(iter(hints))[:80]}', and {advice}")
    return VectorFile(path, features, "EPSG:4326", left_over(path, "network link", hints))


def _root(content: bytes, path: Path) -> Any:
    """Return the document, with no namespace on any tag."""
    from defusedxml import DefusedXmlException, ElementTree

    text = blank_declaration(decode(content, str(path)).lstrip().encode(errors="replace"))
    try:
        root = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise DataError(
            f"{path} defines XML entities, which KML has no use for. Remove them"
        ) from None
    except ElementTree.ParseError as error:
        raise DataError(f"{path} is not valid KML ({error}). Mend it, or save it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _feature(placemark: Any, path: Path, number: int) -> Feature:
    import shapely

    properties = _properties(placemark)
    place = feature_place(path, number, properties)
    try:
        parts = list(_shapes(placemark))
    except (ValueError, IndexError, shapely.errors.ShapelyError) as error:
        raise DataError(
            f"{place}: the coordinates are not valid KML ({' '.join(str(error).split())[:100]}). "
            "Write each point as longitude,latitude"
        ) from None
    geometry = parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)
    return Feature(geometry, properties, place)


def _described(description: Any) -> list[tuple[str, str | None]]:
    """Google Earth has no form for properties, and ArcGIS writes them into the description."""
    from defusedxml.ElementTree import tostring

    if description is None:
        return []
    markup = (description.text or "") + "".join(tostring(tag, "unicode") for tag in description)
    markup = _BLOCK_IN_CELL.sub(r"\1", _UNSEEN.sub("", markup))
    rows = [list(map(html.unescape, row)) for row in _TABLE_ROW.findall(markup)]
    pairs = [(f"{key} ({last})" if find_unit(last) else key, text) for key, text, last in rows]
    outside = html.unescape(re.sub(r"<[^<>]*>", "\n", _TABLE_ROW.sub("\n", markup)))
    lines = [" ".join(line.split()) for line in re.split(r"[\n;]", outside)]
    typed = {line: _TYPED_LINE.fullmatch(line) for line in lines if line}
    pairs += [(match[1], match[2]) for match in typed.values() if match]
    if not rows and (prose := [line for line, match in typed.items() if not match]):
        pairs.append(("description", "; ".join(prose)))
    return _numbered_repeats(pairs)


def _numbered_repeats(pairs: list[tuple[str, str]]) -> list[tuple[str, str | None]]:
    """Keep a second value of one key under a name of its own, so that it is not lost."""
    seen: Counter[str] = Counter()
    kept: list[tuple[str, str | None]] = []
    for key, text in dict.fromkeys((key.strip(), text.strip()) for key, text in pairs):
        seen[key] += 1
        kept.append((key if seen[key] == 1 else f"{key}_{seen[key]}", text))
    return kept


def _properties(placemark: Any) -> dict[str, Any]:
    pairs = _described(placemark.find("description"))
    pairs += [(data.get("name", ""), data.findtext("value")) for data in placemark.iter("Data")]
    pairs += [(data.get("name", ""), data.text) for data in placemark.iter("SimpleData")]
    properties: dict[str, Any] = {}
    if name := placemark.findtext("name"):
        pairs = [("name", name), *(pair for pair in pairs if pair[0].strip().lower() != "name")]
    for key, text in pairs:
        value = (text or "").strip()
        properties[key.strip()] = None if value in ("", "<Null>") else value
    return properties


def _shapes(parent: Any) -> Iterator[Any]:
    import shapely

    for element in parent:
        if element.tag == "MultiGeometry":
            yield from _shapes(element)
        elif element.tag == "Point":
            yield shapely.Point(_points(element.find("coordinates"))[0])
        elif element.tag == "Polygon":
            holes = map(_points, element.iterfind("innerBoundaryIs//coordinates"))
            yield shapely.Polygon(
                _points(element.find("outerBoundaryIs//coordinates")), list(holes)
            )
        elif element.tag in ("LineString", "LinearRing"):
            yield shapely.LineString(_points(element.find("coordinates")))


def _points(coordinates: Any) -> list[tuple[float, ...]]:
    text = " ".join(("" if coordinates is None else coordinates.text or "").split())
    points = [word.split(",") for word in text.replace(", ", ",").replace(" ,", ",").split()]
    for point in points:
        if len(point) not in (2, 3):
            raise ValueError(f"'{','.join(point)}' is not a point")
    return [(float(x), float(y), find_number("".join(z)) or 0) for x, y, *z in points]
