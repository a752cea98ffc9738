"""OpenQuake's XML format, NRML, as elements that know their line and what was read of them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.lookalikes import file_start, raw_material
from rtgm_cli.files.tables.encodings import blank_declaration
from rtgm_cli.files.tables.text import read_text

LARGEST_NRML = 1 << 29
RUN_OPENQUAKE = "Run the job in your own OpenQuake, with `sources.engine: openquake`"
SUMS_TO_ONE = 1e-3  # lets three times 0.3333 pass
_DEEPEST = 30
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Bounds:
    """What a number may be."""

    least: float = -math.inf
    greatest: float = math.inf
    least_allowed: bool = True

    def __contains__(self, value: float) -> bool:
        above = value >= self.least if self.least_allowed else value > self.least
        return above and value <= self.greatest and math.isfinite(value)

    def __str__(self) -> str:
        low = f"at least {self.least:g}" if self.least_allowed else f"over {self.least:g}"
        ends = (low, self.least), (f"at most {self.greatest:g}", self.greatest)
        limits = " and ".join(words for words, end in ends if math.isfinite(end))
        return f"a number that is {limits}" if limits else "a number"

    def parse(self, text: str, place: str, name: str) -> float:
        if not (_NUMBER.fullmatch(text) and float(text) in self):
            found = shorten(text) if text else "blank"
            raise DataError(f"{place}: {name} is {found}. It must be {self}.")
        return float(text)


ANY_NUMBER = Bounds()
POSITIVE = Bounds(0, least_allowed=False)
SHARE = Bounds(0, 1)


@dataclass(eq=False, slots=True)
class NrmlElement:
    """Reading an attribute or a child takes it away, so that what remains was not understood."""

    tag: str  # without its namespace
    path: Path
    line: int
    attributes: dict[str, str]
    text: str = ""
    children: list["NrmlElement"] = field(default_factory=list)
    taken: list["NrmlElement"] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"

    def error(self, message: str) -> DataError:
        return DataError(f"{self.place}: {message}.")

    def every(self, *tags: str) -> list["NrmlElement"]:
        found = [child for child in self.children if child.tag in tags]
        self.children = [child for child in self.children if child.tag not in tags]
        self.taken += found
        return found

    def some(self, *tags: str) -> list["NrmlElement"]:
        """As `every`, but there must be at least one."""
        if found := self.every(*tags):
            return found
        instead = f", but has <{self.children[0].tag}>" if self.children else ""
        raise self.error(f"<{self.tag}> needs {' or '.join(f'<{tag}>' for tag in tags)}{instead}")

    def one(self, *tags: str) -> "NrmlElement":
        first, *others = self.some(*tags)
        if others:
            raise others[0].error(f"<{self.tag}> already has <{first.tag}>. Keep one")
        return first

    def word(self, attribute: str, default: str | None = None) -> str:
        value = self.attributes.pop(attribute, "").strip() or default
        if value is None:
            raise self.error(f"<{self.tag}> needs the attribute {attribute}")
        return value

    def number(self, attribute: str, bounds: Bounds = ANY_NUMBER) -> float:
        return bounds.parse(self.word(attribute), self.place, attribute)

    def value(self, tag: str, bounds: Bounds = ANY_NUMBER) -> float:
        """Return the number inside a child."""
        child = self.one(tag)
        return bounds.parse(child.text, child.place, f"<{tag}>")

    def values(self, tag: str, bounds: Bounds = ANY_NUMBER) -> Floats:
        """Return the one or more numbers inside a child."""
        child = self.one(tag)
        place, name = child.place, f"a value of <{tag}>"
        return np.array([bounds.parse(word, place, name) for word in child.text.split() or [""]])

    def unread(self) -> Iterator[tuple["NrmlElement", str | None]]:
        """Yield what remains here and below: an element and an attribute, or an element alone."""
        yield from ((self, attribute) for attribute in self.attributes)
        yield from ((child, None) for child in self.children)
        for child in self.taken:
            yield from child.unread()


def read_nrml(path: Path, *wanted: str) -> NrmlElement:
    """Return the one element inside <nrml>, which must have one of the `wanted` names."""
    start, text = file_start(path)
    if "sourceModel" in wanted and "<nrml" not in text and (kind := raw_material(start, text)):
        raise DataError(f"{path} {kind}.")
    root = _parse(read_text(path, limit=LARGEST_NRML), path)
    if root.tag != "nrml":
        raise root.error(f"this is not OpenQuake's NRML: it starts with <{root.tag}>, not <nrml>")
    version = next((url[-3:] for url in root.attributes.values() if "/xmlns/nrml/" in url), "0.5")
    if version not in ("0.4", "0.5"):
        raise root.error(f"this is NRML {version}, and rtgm reads 0.4 and 0.5")
    inside = root.one(*wanted)
    for stray in root.children:
        raise stray.error(f"<{stray.tag}> is outside <{inside.tag}>. Move it in")
    return inside


def _parse(text: str, path: Path) -> NrmlElement:
    """A DTD is refused, so no entity can expand or name another file."""
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate("utf-8")  # whatever it declares: editors change one and not both
    parser.buffer_text = True
    stack = [NrmlElement("", path, 0, {})]
    texts: list[list[str]] = [[]]

    def begin(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + skipped
        element = NrmlElement(tag.rpartition(":")[2], path, line, attributes)
        if len(stack) > _DEEPEST:
            raise element.error("the elements are nested too deeply for NRML")
        if len(stack) > 1:
            for name in [name for name in attributes if name.startswith("xmlns")]:
                del attributes[name]
        stack[-1].children.append(element)
        stack.append(element)
        texts.append([])

    def end(tag: str) -> None:
        stack.pop().text = "".join(texts.pop()).strip()

    def refuse_doctype(*declared: object) -> None:
        line = parser.CurrentLineNumber + skipped
        raise DataError(f"{path}, line {line}: NRML has no DOCTYPE. Remove it.")

    parser.StartElementHandler, parser.EndElementHandler = begin, end
    parser.CharacterDataHandler = lambda piece: texts[-1].append(piece)
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(blank_declaration(body.encode(errors="replace")), True)
    except expat.ExpatError as error:
        raise DataError(
            f"{path}, line {error.lineno + skipped}: not valid XML "
            f"({expat.ErrorString(error.code)}). Mend it, or check that the file is whole."
        ) from None
    return stack[0].children[0]
