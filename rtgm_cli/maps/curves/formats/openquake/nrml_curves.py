"""OpenQuake's hazard curves as NRML, an XML format. It is streamed, and a DTD is refused."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import BinaryIO
from xml.parsers import expat

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.disk.archives import InputFile
from rtgm_cli.files.prose.names import statistic_name
from rtgm_cli.files.tables.chunks import LONGEST_LINE
from rtgm_cli.files.tables.encodings import blank_declaration
from rtgm_cli.files.tables.text import decode_leniently, plain_stream
from rtgm_cli.maps.curves.blocks import BLOCK_SITES, CurveBlock, PendingBlock
from rtgm_cli.maps.curves.curve_axis import CurveAxis, level_axis
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt, stated_number

_PIECE_BYTES = 1 << 18
_DEEPEST_ELEMENT = 50
_ELEMENTS = {"nrml", "hazardCurves", "IMLs", "hazardCurve", "Point", "pos", "poEs"}
_ATTRIBUTES = re.compile(
    r"IMT|saPeriod|saDamping|investigationTime|statistics|quantileValue"
    r"|(?:sourceModel|gsim)TreePath|xmlns(?::.*)?|xsi:.*|(?:gml:)?id"
)


@dataclass
class _Element:
    line: int
    start: int  # bytes before it
    attributes: dict[str, str]
    texts: dict[str, str] = field(default_factory=dict)  # of the elements that hold its numbers


class _Parser:
    """Yields each element called `wanted`, with the text of the `leaves` inside it."""

    def __init__(self, name: str, wanted: str, leaves: tuple[str, ...], *, line: int = 1) -> None:
        self._name, self._wanted, self._leaves, self._line = name, wanted, leaves, line
        self._start = 0
        self._open: list[str] = []
        self._current: _Element | None = None
        self._done: list[_Element] = []
        self._finished = False
        self.other_elements: dict[str, None] = {}
        self.other_attributes: dict[str, str] = {}  # of any element but the wanted
        # Only ASCII matters here, and editors often save in another encoding than is declared.
        self._expat = expat.ParserCreate("ISO-8859-1")
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._begin
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._add_text
        self._expat.StartDoctypeDeclHandler = self._refuse_doctype

    def elements(self, stream: BinaryIO, *, to_end: bool) -> Iterator[_Element]:
        """Parse a document `to_end`, or else only the element that `stream` starts with."""
        piece = stream.read(_PIECE_BYTES)
        self._start = len(piece) - len(piece.lstrip())
        self._line += piece.count(b"\n", 0, self._start)
        piece = blank_declaration(piece.lstrip())
        while to_end or not self._finished:
            try:
                self._expat.Parse(piece, not piece)
            except expat.ExpatError as error:
                if to_end or not self._finished:
                    raise self._error(f"not valid XML ({expat.ErrorString(error.code)})") from None
            yield from self._done
            self._done = []
            if not piece:
                return
            piece = stream.read(_PIECE_BYTES)

    def _begin(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        self._open.append(name)
        if len(self._open) > _DEEPEST_ELEMENT:
            raise self._error(f"elements are nested over the limit of {_DEEPEST_ELEMENT} deep")
        if name not in _ELEMENTS:
            self.other_elements[name] = None
        elif attributes and name != self._wanted:
            self.other_attributes |= attributes
        if name == self._wanted:
            if self._current:
                raise self._error(f"one {name} is inside another")
            start = self._start + self._expat.CurrentByteIndex
            self._current = _Element(self._current_line, start, attributes)
        elif name in self._leaves:
            if self._current is None or name in self._current.texts:
                raise self._error(f"this {name} is not the only one of a {self._wanted}")
            self._current.texts[name] = ""

    def _add_text(self, text: str) -> None:
        if self._current and (name := self._open[-1]) in self._leaves:
            self._current.texts[name] += text
            if len(self._current.texts[name]) > LONGEST_LINE:
                raise self._error(f"{name} is over the limit of {LONGEST_LINE:,} characters")

    def _end(self, _tag: str) -> None:
        if self._open.pop() == self._wanted and self._current:
            self._done.append(self._current)
            self._current = None
        self._finished = not self._open

    def _refuse_doctype(self, *_declaration: object) -> None:
        raise DataError(
            f"{self._name}, line {self._current_line}: a DOCTYPE is not read, since its entities "
            "can grow without limit or fetch other files. Remove it"
        )

    @property
    def _current_line(self) -> int:
        return self._line + self._expat.CurrentLineNumber - 1

    def _error(self, problem: str) -> DataError:
        return DataError(
            f"{self._name}, line {self._current_line}: {problem}. The file may be damaged or cut "
            "short: export it again"
        )


def recognise(candidate: Candidate) -> bool:
    text = candidate.text.lstrip()
    return text.startswith("<") and bool(re.search(r"<(?:\w+:)?hazardCurves\b", text))


def describe(candidate: Candidate) -> Iterator[Part]:
    file = candidate.file
    with file.open() as stream:
        parser = _Parser(str(file), "hazardCurves", ("IMLs",))
        groups = list(parser.elements(plain_stream(stream, str(file)), to_end=True))
    for name in parser.other_elements:
        candidate.said.enter("element", name)
    for group in groups:
        section = candidate.section()
        for name, value in (parser.other_attributes | group.attributes).items():
            if not _ATTRIBUTES.fullmatch(name):
                words = decode_leniently(value.encode("latin-1", "replace"))  # as it was parsed
                section.said.enter_value("attribute", name, words)
        where, attributes = f"{file}, line {group.line}", group.attributes
        measure = attributes.get("IMT", "").strip()
        if measure == "SA" and "saPeriod" not in attributes:
            raise DataError(f"{where}: the IMT is SA, but there is no saPeriod. Add it")
        if measure == "SA":
            measure = f"SA({attributes['saPeriod']})"
        imt = stated_imt(measure, where) if measure else None
        if measure and not imt:
            continue
        candidate.check_damping("saDamping", _attribute(group, "saDamping", where))
        span = _attribute(group, "investigationTime", where)
        years = section.span(values="probability", years=span)
        axis = level_axis(_numbers(group, "IMLs", str(file)), section, years=years)
        blocks = partial(_blocks, file, group, axis)
        yield Part(imt=imt, blocks=blocks, statistic=_statistic(attributes), said=section.said)


def _attribute(element: _Element, key: str, where: str) -> float | None:
    return stated_number(element.attributes.get(key) or None, key, where)


def _statistic(attributes: dict[str, str]) -> str:
    statistic = attributes.get("statistics")
    if statistic == "quantile":
        statistic = f"quantile-{attributes.get('quantileValue', '')}"
    paths = "-".join(filter(None, map(attributes.get, ("sourceModelTreePath", "gsimTreePath"))))
    return statistic_name(statistic or (f"rlz-{paths}" if paths else "mean"))


def _blocks(file: InputFile, group: _Element, axis: CurveAxis) -> Iterator[PendingBlock]:
    with file.open() as stream:
        plain = plain_stream(stream, str(file))
        for done in range(0, group.start, _PIECE_BYTES):  # recoded text cannot seek
            plain.read(min(_PIECE_BYTES, group.start - done))
        parser = _Parser(str(file), "hazardCurve", ("pos", "poEs"), line=group.line)
        curves = parser.elements(plain, to_end=False)
        batch = list(islice(curves, BLOCK_SITES))
        if not batch:
            raise DataError(f"{file}, line {group.line}: there is no hazardCurve. Export it again")
        while batch:
            yield partial(_parse, batch, axis)
            batch = list(islice(curves, BLOCK_SITES))


def _parse(curves: list[_Element], axis: CurveAxis) -> CurveBlock:
    x, y = np.transpose([_numbers(curve, "pos", axis.file, (2, 3))[:2] for curve in curves])
    counts = (len(axis.points),)
    probabilities = np.array([_numbers(curve, "poEs", axis.file, counts) for curve in curves])
    return axis.block(x, y, probabilities, np.array([curve.line for curve in curves]))


def _numbers(element: _Element, leaf: str, file: str, counts: tuple[int, ...] = ()) -> Floats:
    words = element.texts.get(leaf, "").split()
    where = f"{file}, line {element.line}"
    if counts and len(words) not in counts:
        raise DataError(f"{where}: {leaf} has {len(words)} numbers, not {counts[0]}. Correct it")
    try:
        return np.array(words, np.float64)
    except ValueError as error:
        word = str(error).partition(": ")[2].strip("'")
        raise DataError(f"{where}: {shorten(word)} in {leaf} is not a number. Correct it") from None
