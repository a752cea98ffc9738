"""Files that people take for hazard or for a source model, and what to do with each."""

import re
from pathlib import Path

from rtgm_cli.files.tables.text import naming_failures, plain_start

_NOT_BUILT = (
    "rtgm does not build source models. Make one in OpenQuake's NRML, as GEM's Model Building "
    "Toolkit (oq-mbtk) does, and give that to `rtgm init --from`"
)
_VECTOR = re.compile(
    rb'\x00\x00\x27\x0a|SQLite format 3|.*?(?:<kml\b|"Feature(?:Collection)?")', re.S
)
_MAGNITUDE = re.compile(r"m|m[wlsb]|mag|magnitude?|(?:pref|ev)mag|magnitudo")
_TIME = re.compile(r"(?:origin|event|date)?(?:time|date)(?:utc)?|year|yr|fecha|a[ñn]o")


def file_start(path: Path) -> tuple[bytes, str]:
    """Return enough of a file to tell what it is, as bytes and as text."""
    with naming_failures(str(path)), path.open("rb") as stream:
        start = stream.read(1 << 16)
    return start, plain_start(start)


def is_catalogue(text: str) -> bool:
    """Whether the start of a file is QuakeML, or has a header with a magnitude and a time."""
    for line in text.lower().splitlines()[:200]:
        line = re.sub(r"\(.*?\)|\[.*?\]|[_#\"]", "", line[:2000])
        fields = [field.replace(" ", "") for field in re.split(r"[,;|\t]", line)]
        names = fields if len(fields) > 1 else line.split()
        has_all = any(map(_MAGNITUDE.fullmatch, names)) and any(map(_TIME.fullmatch, names))
        if has_all and any(name.startswith("lat") for name in names):
            return True
    return "quakeml.org" in text[:2000]


def raw_material(start: bytes, text: str) -> str | None:
    """Return the words that follow the name of a file from which a source model could be built."""
    if is_catalogue(text):
        return f"is a catalogue of earthquakes. {_NOT_BUILT}"
    if _VECTOR.match(start[:4096]):
        return (
            f"is a vector file, such as a GIS writes. {_NOT_BUILT}. Faults with a magnitude can "
            "give the cap, as `deterministic.faults`"
        )
    return None


def nrml_advice(text: str) -> str | None:
    """Return the words that follow the name of a part of an OpenQuake job, given by itself."""
    if is_source_model(text):
        return "is a source model. Set `sources.model` to it, as `rtgm init --from` that file does"
    if re.search(r"<(?:\w+:)?logicTree\b", text):
        return "is a logic tree. Use the job.ini that names it, as `sources.job` or with --from"
    return None


def is_source_model(text: str) -> bool:
    return bool(re.search(r"<(?:\w+:)?sourceModel\b", text))
