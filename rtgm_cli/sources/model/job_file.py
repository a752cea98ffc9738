"""An OpenQuake classical job's job.ini. Its values are parsed, and never evaluated."""

import ast
import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.config.sources import LEAST_TRUNCATION, MOST_LEVELS
from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError, collecting, shorten
from rtgm_cli.files.lookalikes import file_start, nrml_advice, raw_material
from rtgm_cli.files.tables.text import read_text
from rtgm_cli.sources.model.job_keys import HARMLESS_KEYS, REFUSED_KEYS, UNUSED_KEYS
from rtgm_cli.sources.model.nrml import POSITIVE, RUN_OPENQUAKE, Bounds
from rtgm_cli.sources.model.reading import ModelReading

OTHER_REGIONS = "default"  # in a mapping of distance limits
_LARGEST_JOB = 1 << 26
_ON = ("true", "yes", "1")
_OFF = ("", "false", "no", "0", "none", "[]", "{}")
_DEPTHS = {
    "reference_depth_to_1pt0km_per_sec": Bounds(0, 10_000),
    "reference_depth_to_2pt5km_per_sec": Bounds(0, 30),
}
_NO_DEPTH = re.compile(r"-999(\.0*)?")
_NUMBERS = {
    "rupture_mesh_spacing": Bounds(0.01, 200),
    "complex_fault_mesh_spacing": Bounds(0.01, 200),
    "area_source_discretization": Bounds(0.01, 500),
    "width_of_mfd_bin": Bounds(0.001, 2),
    "truncation_level": Bounds(LEAST_TRUNCATION),
    "reference_vs30_value": Bounds(50, 5000),
    **_DEPTHS,
    "region_grid_spacing": Bounds(0.01, 1000),
    "investigation_time": POSITIVE,  # checked, though rates do not depend on it
}
_TEXTS = (
    *("source_model_logic_tree_file", "source_model_file", "gsim_logic_tree_file", "gsim"),
    *("sites", "sites_csv", "region", "reference_vs30_type", "calculation_mode"),
)
_DISTANCE = Bounds(0, 5000, least_allowed=False)


@dataclass(frozen=True)
class JobEntry:
    """One key's text, which may run over several lines."""

    key: str
    text: str
    place: str

    def error(self, message: str) -> DataError:
        return DataError(f"{self.place}: {self.key} {message}.")


@dataclass
class OpenQuakeJob:
    """What a job states, by its own keys. `refused` holds the keys whose values were not usable."""

    path: Path
    texts: dict[str, JobEntry] = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)
    maximum_distance: dict[str, float] = field(default_factory=dict)  # km, by tectonic region
    levels: dict[Imt, Floats] = field(default_factory=dict)  # g
    to_geometric_mean: bool = False  # horiz_comp_to_geom_mean
    refused: set[str] = field(default_factory=set)

    def file(self, key: str) -> Path:
        return self.path.parent / self.texts[key].text.replace("\\", "/")


def read_job(path: Path, reading: ModelReading, named_at: str) -> OpenQuakeJob:
    """Read every key. Problems go to `reading`."""
    job = OpenQuakeJob(reading.note_input(path, named_at))
    start, text = file_start(path)
    if not re.search(r"(?m)^\s*\w+\s*=\s*[^\s\"]", text) and (
        kind := nrml_advice(text) or raw_material(start, text)
    ):
        raise DataError(f"{path} is no job.ini. It {kind}.")
    for entry in _entries(read_text(path, limit=_LARGEST_JOB), path):
        before = len(reading.problems)
        with collecting(reading.problems):
            _take(job, entry, reading)
        if len(reading.problems) > before:
            job.refused.add(entry.key)
    for key, allowed in (
        ("calculation_mode", ("classical",)),
        ("reference_vs30_type", ("measured", "inferred")),
    ):
        if (given := job.texts.get(key)) and given.text not in allowed:
            message = f"is {shorten(given.text)}, but rtgm takes only {' or '.join(allowed)}"
            reading.problems.append(given.error(message))
    return job


def _entries(text: str, path: Path) -> list[JobEntry]:
    """Sections mean nothing. A line indented more than its key continues that key's value."""
    found: dict[str, tuple[int, list[str]]] = {}
    value: list[str] | None = None
    key_indent = 0
    for number, line in enumerate(text.split("\n"), start=1):
        words, indent = line.strip(), len(line) - len(line.lstrip())
        if not words or words[0] in "#;":
            continue
        if value is not None and indent > key_indent and _continues(value, words):
            value.append(words)
        elif re.fullmatch(r"\[[^\]]*\](?:\s*[#;].*)?", words):
            value = None
        elif match := re.fullmatch(r"(\w+)\s*[=:]\s*(.*)", words):
            key, value, key_indent = match[1].lower(), [match[2]], indent
            if key in found and found[key][1] != value:
                raise DataError(f"{path}, line {number}: line {found[key][0]} sets {key} too.")
            found[key] = number, value
        else:
            raise DataError(
                f"{path}, line {number}: {shorten(words)} is not `key = value`. "
                "Is this a job.ini? Indent a line that continues a value."
            )
    return [
        JobEntry(key, "\n".join(map(_without_comment, lines)).strip(), f"{path}, line {line}")
        for key, (line, lines) in found.items()
    ]


def _continues(value: list[str], words: str) -> bool:
    """An indented `key = value` is a key of the job, unless it follows a model's `[Name]`."""
    is_model = re.match(r"\s*\[[A-Za-z]\w*\]", " ".join(value[:2]))
    return bool(is_model) or not re.match(r"\w+\s*=", words)


def _without_comment(line: str) -> str:
    return re.split(r"(?:^|\s+)#", line)[0]


def _take(job: OpenQuakeJob, entry: JobEntry, reading: ModelReading) -> None:
    key = entry.key
    if key in HARMLESS_KEYS or not entry.text:
        return
    if key in _DEPTHS and _NO_DEPTH.fullmatch(entry.text):
        return  # each model takes its own, as if the key were absent
    if key in _NUMBERS:
        job.numbers[key] = _NUMBERS[key].parse(entry.text, entry.place, key)
    elif key in _TEXTS:
        job.texts[key] = entry
    elif key == "horiz_comp_to_geom_mean":
        if entry.text.lower() not in (*_ON, *_OFF):
            raise entry.error(f"is {shorten(entry.text)}. Write true or false")
        job.to_geometric_mean = entry.text.lower() in _ON
    elif key == "maximum_distance":
        job.maximum_distance = _distance_limits(entry)
    elif key == "intensity_measure_types_and_levels":
        job.levels = _levels(entry, job.path, reading)
    else:
        _not_used(entry, job.path, reading)


def _not_used(entry: JobEntry, path: Path, reading: ModelReading) -> None:
    key, is_off = entry.key, entry.text.lower() in _OFF
    if key in UNUSED_KEYS:
        if not is_off or key == "pointsource_distance":
            reading.leave(path, "key", key, UNUSED_KEYS[key])
    elif key in REFUSED_KEYS:
        if not is_off:
            remedy = f"Remove {key}, or r{RUN_OPENQUAKE[1:]}"
            reading.refuse(entry.place, REFUSED_KEYS[key], remedy)
    else:
        known = [*_NUMBERS, *_TEXTS, "maximum_distance", "intensity_measure_types_and_levels"]
        close = difflib.get_close_matches(key, known, 1, 0.8)
        guess = f"Did you mean '{close[0]}'? " if close else ""
        reading.unknown(path, entry.place, "key", key, guess)


def _literal(entry: JobEntry, example: str, call: Callable[[ast.Call], Any] | None = None) -> Any:
    """Read Python's literals. In a mapping, `call` gives the value of what looks like a call."""
    try:
        tree = ast.parse(f"({entry.text}\n)", mode="eval").body
        if not isinstance(tree, ast.Dict):
            return ast.literal_eval(tree)
        keys = [ast.literal_eval(key or "") for key in tree.keys]
        if len(set(keys)) < len(keys):
            raise entry.error("has a name twice. Keep one")
        values = [
            call(node) if call and isinstance(node, ast.Call) else ast.literal_eval(node)
            for node in tree.values
        ]
        return dict(zip(keys, values, strict=True))
    except DataError:
        raise
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError, OverflowError):
        raise entry.error(f"is {shorten(entry.text)}. Write it like {example}") from None


def _distance_limits(entry: JobEntry) -> dict[str, float]:
    given = _literal(entry, '300, or {"Active Shallow Crust": 300, "default": 200}')
    limits = given if isinstance(given, dict) else {OTHER_REGIONS: given}
    if any(isinstance(limit, list) for limit in limits.values()):
        raise entry.error(f"depends on magnitude, which rtgm does not compute. {RUN_OPENQUAKE}")
    return {
        str(region).strip(): _DISTANCE.parse(str(limit), entry.place, entry.key)
        for region, limit in limits.items()
    }


def _levels(entry: JobEntry, path: Path, reading: ModelReading) -> dict[Imt, Floats]:
    example = '{"PGA": [0.1, 0.2, 0.4], "SA(1.0)": logscale(0.005, 4, 25)}'
    given = _literal(entry, example, _scale)
    if not isinstance(given, dict):
        raise entry.error(f"is {shorten(entry.text)}. Write it like {example}")
    levels: dict[Imt, Floats] = {}
    for name, values in given.items():
        if (imt := Imt.find(str(name))) is None:
            reading.leave(path, "intensity measure", str(name), "design maps use PGA and SA")
            continue
        listed = values if isinstance(values, list | tuple) else [values]
        what = f"a level of {name}"
        numbers = np.array([POSITIVE.parse(str(level), entry.place, what) for level in listed])
        if imt in levels or not 2 <= len(numbers) <= MOST_LEVELS or (np.diff(numbers) <= 0).any():
            raise entry.error(f"must give {imt} once, with 2 to {MOST_LEVELS} rising levels")
        levels[imt] = numbers
    return levels


def _scale(call: ast.Call) -> list[float]:
    first, last, count = map(ast.literal_eval, call.args)
    name = getattr(call.func, "id", "")
    if name not in ("logscale", "linscale") or call.keywords or not 0 < first < last < 1e6:
        raise ValueError(name)
    spaced = np.geomspace if name == "logscale" else np.linspace
    return list(spaced(first, last, min(count, MOST_LEVELS + 1)).tolist())
