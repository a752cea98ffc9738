"""An OpenQuake job's job.ini. Its values are parsed, and never evaluated."""

import ast
import difflib
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.config.sources import LEAST_TRUNCATION, MOST_LEVELS
from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.earthquakes.cutting import LimitByMagnitude
from rtgm_cli.errors import DataError, collecting, shorten
from rtgm_cli.files.lookalikes import file_start, nrml_advice, raw_material
from rtgm_cli.files.tables.text import read_text
from rtgm_cli.sources.model.job_keys import HARMLESS_KEYS, REFUSED_KEYS, RISK_FILE_KEY, UNUSED_KEYS
from rtgm_cli.sources.model.nrml import POSITIVE, RUN_OPENQUAKE, Bounds
from rtgm_cli.sources.model.nrml_magnitudes import MAGNITUDE
from rtgm_cli.sources.model.reading import ModelReading

OTHER_REGIONS = "default"  # in a mapping of limits
SITE_MODEL_KEYS = {"site_model_file", "site_model_csv"}
_LARGEST_JOB = 1 << 26
_ON = ("true", "yes", "1")
_OFF = ("", "false", "no", "0", "none", "[]", "{}")
VS30, DEPTH_M, DEPTH_KM = Bounds(50, 5000), Bounds(0, 10_000), Bounds(0, 30)
_DEPTHS = {
    "reference_depth_to_1pt0km_per_sec": DEPTH_M,
    "reference_depth_to_2pt5km_per_sec": DEPTH_KM,
}
_VS30_TYPES = ("measured", "inferred")
_NO_DEPTH = re.compile(r"-999(\.0*)?")
_NUMBERS = {
    "rupture_mesh_spacing": Bounds(0.01, 200),
    "complex_fault_mesh_spacing": Bounds(0.01, 200),
    "area_source_discretization": Bounds(0.01, 500),
    "width_of_mfd_bin": Bounds(1e-4, 5),
    "truncation_level": Bounds(LEAST_TRUNCATION),
    "reference_vs30_value": VS30,
    "minimum_distance": Bounds(0, 1000),
    **_DEPTHS,
    "region_grid_spacing": Bounds(0.01, 1000),
    "investigation_time": POSITIVE,  # checked, though rates do not depend on it
}
_TEXTS = (
    *("source_model_logic_tree_file", "source_model_file", "gsim_logic_tree_file", "gsim"),
    *("sites", "sites_csv", "region", "reference_vs30_type", "calculation_mode"),
    *("source_id", "source_nodes", "discard_trts", "site_model_file"),
)
_SWITCHES = {"horiz_comp_to_geom_mean": "to_geometric_mean", "reference_backarc": "backarc"}
_IMT_KEYS = ("intensity_measure_types_and_levels", "intensity_measure_types", "iml_disagg")
_DISTANCE = Bounds(0, 5000, least_allowed=False)


@dataclass(frozen=True)
class JobEntry:
    """One key's text, which may run over several lines."""

    key: str
    text: str
    place: str

    def error(self, message: str) -> DataError:
        return DataError(f"{self.place}: {self.key} {message}.")

    def numbers(self, bounds: Bounds = POSITIVE) -> list[float]:
        """Read a list of numbers."""
        words = re.findall(r"[^\s,\[\]]+", self.text)
        return [bounds.parse(word, self.place, self.key) for word in words]


@dataclass
class OpenQuakeJob:
    """What a job states, by its own keys. `refused` holds the keys whose values were not usable."""

    path: Path
    texts: dict[str, JobEntry] = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)
    maximum_distance: dict[str, float] = field(default_factory=dict)  # km, by tectonic region
    # Where a limit depends on magnitude, `maximum_distance` has its greatest.
    by_magnitude: dict[str, LimitByMagnitude] = field(default_factory=dict)
    minimum_magnitude: dict[str, float] = field(default_factory=dict)  # by tectonic region
    imts: list[Imt] = field(default_factory=list)
    levels: dict[Imt, Floats] = field(default_factory=dict)  # g
    to_geometric_mean: bool = False  # horiz_comp_to_geom_mean
    backarc: bool = False  # reference_backarc
    override_vs30: tuple[float, ...] = ()
    refused: set[str] = field(default_factory=set)

    @property
    def has_other_grounds(self) -> bool:
        """Whether a site model or override_vs30 takes the place of its reference ground."""
        return bool(self.override_vs30) or "site_model_file" in self.texts

    def file(self, key: str) -> Path:
        return self.path.parent / self.texts[key].text.replace("\\", "/")

    def either(self, usual: str, other: str) -> str:
        """Return whichever of two keys the job has."""
        given = [key for key in (usual, other) if key in self.texts]
        if len(given) != 1:
            raise DataError(f"{self.path}: the job must have {usual} or {other}, and not both.")
        return given[0]

    def listed(self, key: str, separator: str = r"[\s,]") -> tuple[str, ...]:
        words = re.split(separator, self.texts[key].text) if key in self.texts else ()
        return tuple(filter(None, map(str.strip, words)))

    def least_magnitude(self, region: str) -> float:
        """As in OpenQuake, a region with no minimum has the default, or else the smallest."""
        given = self.minimum_magnitude
        return given.get(region, given.get(OTHER_REGIONS, min(given.values(), default=0)))


def read_job(path: Path, reading: ModelReading, named_at: str) -> OpenQuakeJob:
    """Read every key. Problems go to `reading`."""
    job = OpenQuakeJob(reading.note_input(path, named_at))
    start, text = file_start(path)
    if not re.search(r"(?m)^\s*\w+\s*=\s*[^\s\"]", text) and (
        kind := nrml_advice(text) or raw_material(start, text)
    ):
        raise DataError(f"{path} is no job.ini. It {kind}.")
    for entry in job_entries(path):
        before = len(reading.problems)
        with collecting(reading.problems):
            _take(job, entry, reading)
        if len(reading.problems) > before:
            job.refused.add(entry.key)
    if (given := job.texts.get("reference_vs30_type")) and given.text not in _VS30_TYPES:
        message = f"is {shorten(given.text)}, but rtgm takes only {' or '.join(_VS30_TYPES)}"
        reading.problems.append(given.error(message))
    if (mode := job.texts.get("calculation_mode")) and mode.text != "classical":
        hint = (
            f"the job gives its sources, and OpenQuake's {shorten(mode.text)} outputs are not made"
        )
        reading.leave(path, "key", mode.key, hint)
    return job


def job_entries(path: Path) -> list[JobEntry]:
    """Sections mean nothing. A line indented more than its key continues that key's value."""
    found: dict[str, tuple[int, list[str]]] = {}
    value: list[str] | None = None
    key_indent = 0
    for number, line in enumerate(read_text(path, limit=_LARGEST_JOB).split("\n"), start=1):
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
        elif re.fullmatch(r"[\w -]+=.*\.hdf5", words):  # a region's table, in the section [reqv]
            found["reqv"], value = (number, [words]), None
        else:
            raise DataError(
                f"{path}, line {number}: {shorten(words)} is not `key = value`. "
                "Is this a job.ini? Indent a line that continues a value."
            )
    return [
        JobEntry(key, "\n".join(map(_without_comment, lines)).strip(), f"{path}, line {line}")
        for key, (line, lines) in found.items()
    ]


def lists_sites(keys: Collection[str]) -> bool:
    """Whether a job with these keys has sites besides its assets. A grid needs both its keys."""
    has_grid = "region_grid_spacing" in keys and ("region" in keys or "region_constraint" in keys)
    return has_grid or not {"sites", "sites_csv", *SITE_MODEL_KEYS}.isdisjoint(keys)


def _continues(value: list[str], words: str) -> bool:
    """An indented `key = value` is a key of the job, unless it follows a model's `[Name]`."""
    is_model = re.match(r"\s*\[[A-Za-z]\w*\]", " ".join(value[:2]))
    return bool(is_model) or not re.match(r"\w+\s*=", words)


def _without_comment(line: str) -> str:
    return re.split(r"(?:^|\s+)#", line)[0]


def _take(job: OpenQuakeJob, entry: JobEntry, reading: ModelReading) -> None:
    key = "site_model_file" if entry.key == "site_model_csv" else entry.key
    has_no_depth = key in _DEPTHS and _NO_DEPTH.fullmatch(entry.text)  # each model takes its own
    if key in HARMLESS_KEYS or not entry.text or has_no_depth:
        return
    if key == "truncation_level" and re.fullmatch(r"0\.?0*", entry.text):
        job.numbers[key] = LEAST_TRUNCATION
    elif key in _NUMBERS:
        job.numbers[key] = _NUMBERS[key].parse(entry.text, entry.place, key)
    elif key in _TEXTS:
        job.texts[key] = entry
    elif key in _SWITCHES:
        setattr(job, _SWITCHES[key], _is_on(entry))
    elif key == "maximum_distance":
        _take_distance_limits(job, entry)
    elif key == "override_vs30":
        job.override_vs30 = tuple(entry.numbers(VS30))
    elif key == "minimum_magnitude":
        job.minimum_magnitude = _minimum_magnitudes(entry)
    elif key in _IMT_KEYS:
        _take_imts(job, entry, reading)
    else:
        _not_used(entry, job.path, reading)


def _is_on(entry: JobEntry) -> bool:
    if entry.text.lower() not in (*_ON, *_OFF):
        raise entry.error(f"is {shorten(entry.text)}. Write true or false")
    return entry.text.lower() in _ON


def _take_imts(job: OpenQuakeJob, entry: JobEntry, reading: ModelReading) -> None:
    """A job of events or of disaggregation may name its periods, and give no levels."""
    if entry.key == "intensity_measure_types_and_levels":
        job.levels = _levels(entry, job, reading)
        return
    for name in re.findall(r"\b[A-Za-z]\w*(?:\([^)]*\))?", entry.text):
        _note_imt(name, job, reading)
    if entry.key in UNUSED_KEYS:
        _not_used(entry, job.path, reading)


def _note_imt(name: str, job: OpenQuakeJob, reading: ModelReading) -> Imt | None:
    if (imt := Imt.find(name)) is None:
        reading.leave(job.path, "intensity measure", name, "design maps use PGA and SA")
    elif imt not in job.imts:
        job.imts.append(imt)
    return imt


def _not_used(entry: JobEntry, path: Path, reading: ModelReading) -> None:
    key, is_off = entry.key, entry.text.lower() in _OFF
    if key in UNUSED_KEYS or RISK_FILE_KEY.fullmatch(key):
        if not is_off or key == "pointsource_distance":
            reading.leave(path, "key", key, UNUSED_KEYS.get(key, ""))
    elif key in REFUSED_KEYS:
        if not is_off:
            remedy = f"Without {key}, the hazard would change. {RUN_OPENQUAKE}"
            reading.refuse(entry.place, REFUSED_KEYS[key], remedy)
    else:
        known = [*_NUMBERS, *_TEXTS, *_IMT_KEYS, "maximum_distance", "minimum_magnitude"]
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


def _take_distance_limits(job: OpenQuakeJob, entry: JobEntry) -> None:
    given = _literal(entry, '300, or {"Active Shallow Crust": 300, "default": 200}')
    for name, limit in (given if isinstance(given, dict) else {OTHER_REGIONS: given}).items():
        region = str(name).strip()
        if isinstance(limit, list):
            job.by_magnitude[region] = _limit_by_magnitude(entry, limit)
            limit = max(km for _, km in job.by_magnitude[region])
        job.maximum_distance[region] = _DISTANCE.parse(str(limit), entry.place, entry.key)


def _limit_by_magnitude(entry: JobEntry, listed: list[Any]) -> LimitByMagnitude:
    pairs = tuple(
        (
            Bounds(0, 12).parse(str(pair[0]), entry.place, "a magnitude"),
            Bounds(0).parse(str(pair[1]), entry.place, entry.key),
        )
        for pair in listed
        if isinstance(pair, tuple | list) and len(pair) == 2
    )
    if len(pairs) < max(len(listed), 2) or (np.diff(pairs, axis=0)[:, 0] <= 0).any():
        raise entry.error("must list rising magnitudes with their km, like [(5, 100), (9, 300)]")
    return pairs


def _minimum_magnitudes(entry: JobEntry) -> dict[str, float]:
    given = _literal(entry, '5, or {"Active Shallow Crust": 5, "default": 4.5}')
    return {
        str(region).strip(): MAGNITUDE.parse(str(least), entry.place, entry.key)
        for region, least in (given if isinstance(given, dict) else {OTHER_REGIONS: given}).items()
    }


def _levels(entry: JobEntry, job: OpenQuakeJob, reading: ModelReading) -> dict[Imt, Floats]:
    example = '{"PGA": [0.1, 0.2, 0.4], "SA(1.0)": logscale(0.005, 4, 25)}'
    given = _literal(entry, example, _scale)
    if not isinstance(given, dict):
        raise entry.error(f"is {shorten(entry.text)}. Write it like {example}")
    levels: dict[Imt, Floats] = {}
    for name, values in given.items():
        if (imt := _note_imt(str(name), job, reading)) is None:
            continue
        listed = values if isinstance(values, list | tuple) else [values]
        what = f"a level of {name}"
        numbers = np.array([POSITIVE.parse(str(level), entry.place, what) for level in listed])
        if imt in levels or not 1 <= len(numbers) <= MOST_LEVELS or (np.diff(numbers) <= 0).any():
            raise entry.error(f"must give {imt} once, with 1 to {MOST_LEVELS} rising levels")
        levels[imt] = numbers
    return levels


def _scale(call: ast.Call) -> list[float]:
    first, last, count = map(ast.literal_eval, call.args)
    name = getattr(call.func, "id", "")
    if name not in ("logscale", "linscale") or call.keywords or not 0 < first < last < 1e6:
        raise ValueError(name)
    spaced = np.geomspace if name == "logscale" else np.linspace
    return list(spaced(first, last, min(count, MOST_LEVELS + 1)).tolist())
