"""`rtgm init --from`: a commented config for the user's own hazard files, job or source model."""

import math
import re
import textwrap
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import yaml

from rtgm_cli.config.code.presets import CODES
from rtgm_cli.config.hazard import HazardInput
from rtgm_cli.config.sources import Sources
from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.geometry.sphere import lon_and_lat
from rtgm_cli.earthquakes.sources import positions_of
from rtgm_cli.errors import ConfigError, DataError, RtgmError, all_in_one
from rtgm_cli.files.disk.paths import relative_path
from rtgm_cli.files.lookalikes import file_start, is_source_model
from rtgm_cli.grids.coordinates import east_of, seam, unit_vectors
from rtgm_cli.ground_motion.known_models import MODELS, find_model
from rtgm_cli.maps.curves.blocks import CurveSet
from rtgm_cli.maps.curves.discovery import find_curve_sets
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError
from rtgm_cli.risk.buildings.readers.openquake_exposure import read_exposure_model
from rtgm_cli.sources.model.job_file import OpenQuakeJob, read_job
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.site_model import read_site_model
from rtgm_cli.sources.model.source_file import read_source_file
from rtgm_cli.sources.model.source_model import load_source_model
from rtgm_cli.sources.plan.choices import DEPTH_KEYS
from rtgm_cli.start.examples import write_config, yaml_text
from rtgm_cli.start.risk_job import (
    SOURCE_KEYS,
    assessment_lines,
    named_files,
    other_key_lines,
    with_partner,
)

_CLASS_NAMES = {name for code in CODES.values() for name in code.site_classes}
# Tried in place of a missing key, only to learn what the files would ask for next.
_STAND_INS = {"imt": "PGA", "position": (0, 0), "values": "rate", "years": 50}

_HEADING = """# Paths are relative to this file. Make the maps with: rtgm map --config rtgm.yaml
title: Risk-targeted ground motions
"""
_SOURCE_CHOICES = """\
  # area_points: openquake          # less exact, but it reproduces OpenQuake's curves

# The mean hazard is computed from the job. For ground-motion models that are not built in, pass
# --openquake. These say what to compute; without them a `code` does, or else the job."""
_USUAL_MODELS = {  # for OpenQuake's own names of tectonic regions
    "active shallow crust": "BSSA14",
    "subduction interface": "BCHydro-interface",
    "subduction intraslab": "BCHydro-slab",
}
_REFUSAL = re.compile(r"sources\.engine|is unknown, and might")
_SPACINGS = (0.05, 0.1, 0.25, 0.5, 1)  # degrees
_MOST_FIRST_SITES = 5000
_CAP_FROM_SOURCES = """\
#   gmm: BSSA14                     # or, in place of these two, `scenario: disaggregation`
"""
_CHOICES = f"""
# The rest is optional. `rtgm check --config rtgm.yaml` says what is in force.

# A building code, which adds its design parameters: {", ".join(CODES)},
# or the path of your own code file. `rtgm init eurocode8` writes one to start from.
# code: asce7-22

# These are the defaults.
# target:
#   beta: 0.6                       # the dispersion of the collapse fragility
#   risk: 1% in 50 years
#   probability_at_design: 0.1
#   uniform_hazard: 2% in 50 years

# From the geometric mean to the maximum direction. Default: the code's, or else 1.
# directivity: {{SA(0.2): 1.1, SA(1.0): 1.3}}

# The deterministic cap. Without one, MCE_R is probabilistic everywhere.
# deterministic:
#   faults: faults.geojson          # traces, each with a magnitude
#   gmm: BSSA14
#   lower_limit: asce7-22           # a `code` sets it; with none, MCE_R is near 0 far from faults

# A mask: a vector file, or [west, south, east, north].
# region: country.geojson

output:
  directory: out
  # formats: [netcdf, geotiff, csv, png]
"""


@dataclass(frozen=True)
class Draft:
    """A config that was written."""

    path: Path
    blanks: list[str]  # the keys that the user has to fill in
    problems: int = 0  # what a job states that rtgm does not compute
    proposed: tuple[str, ...] = ()  # the keys whose values the files do not give
    needs_engine: bool = False  # the job is left to the user's OpenQuake
    command: str = "check"  # to run next


def write_first_config(hazard: Path, folder: Path) -> Draft:
    """Look at the files, and write `rtgm.yaml` in `folder`."""
    if not str(hazard).isprintable():
        raise ConfigError(f"The path {str(hazard)!r} holds a control character. Rename it.")
    hazard = hazard.expanduser() if hazard.parts[:1] == ("~",) else hazard
    if hazard.suffix.lower() == ".ini":
        return _write_job_config(hazard, folder)
    if hazard.is_file() and is_source_model(file_start(hazard)[1]):
        return _write_model_config(hazard, folder)
    hazard = _with_class_folders(hazard)
    curve_sets, blanks = _survey(hazard.absolute())
    lines = [
        f"{_HEADING}\nhazard:",
        f"  path: {_path_text(hazard, folder)}",
        *_blank_keys(blanks),
        *([] if blanks else _findings(curve_sets)),
        _CHOICES,
    ]
    config = _write(folder, lines)
    return Draft(config, [f"hazard.{key}" for key in blanks])


def _write_job_config(path: Path, folder: Path) -> Draft:
    """The whole model is read, to learn whether it needs the user's engine."""
    jobs, reading = with_partner(path), ModelReading()
    stated = {key: text for keys in jobs.values() for key, text in keys.items()}
    if "hazard" in (files := named_files(path, stated)):
        return _write_risk_config([], files, stated, folder, of_sources=())
    if not (with_sources := [job for job in (path, *jobs) if SOURCE_KEYS & jobs[job].keys()]):
        raise DataError(
            f"{path} names no source model. Give the job.ini of an OpenQuake job that has one."
            + (" Scenarios and ground-motion fields are OpenQuake's work." if files else "")
        )
    job = read_job(path := with_sources[0], reading, "--from")
    section = Sources.model_validate({"job": str(path.absolute())})
    load_source_model(section, reading, find_model, folder)
    refused = [text for text in map(str, reading.problems) if _REFUSAL.search(text)]
    if files:
        lines = ["sources:", f"  job: {_path_text(path, folder)}"]
        spacing, region = _around_assets(files["exposure"][0]) if "exposure" in files else ("", "")
        lines += [spacing, *(_engine_choice(refused[0]) if refused else _one_ground(job)), region]
        draft = _write_risk_config(lines, files, stated, folder, of_sources=jobs[path])
        return replace(draft, needs_engine=bool(refused))
    imts, vs30 = sorted(job.imts), job.numbers.get("reference_vs30_value")
    lines = [
        f"{_HEADING}\nsources:",
        f"  job: {_path_text(path, folder)}",
        *(_engine_choice(refused[0]) if refused else [_SOURCE_CHOICES]),
        # What the job lacks has to be stated here, and the usual choice is written out.
        f"# imts: [{', '.join(map(str, imts))}]" if imts else "imts: [PGA, SA(0.2), SA(1.0)]",
        f"{'# ' if vs30 or refused else ''}site_classes: {{'{vs30 or 760:g}': {vs30 or 760:g}}}"
        "   # name: Vs30 in m/s",
        _CHOICES if refused else _CHOICES.replace("#   gmm: BSSA14\n", _CAP_FROM_SOURCES),
    ]
    config = _write(folder, lines)
    return Draft(config, [], 0 if refused else len(job.refused), needs_engine=bool(refused))


def _one_ground(job: OpenQuakeJob) -> Iterator[str]:
    """Name the ground of a site model that is the same everywhere, as `rtgm loss` needs."""
    columns = found.columns if (found := read_site_model(job, ModelReading())) else {}
    same = {key: held[0] for key, held in columns.items() if held.min() == held.max() >= 0}
    yield from (f"  {key}: {same[key]:g}" for key in DEPTH_KEYS if key in same)
    if vs30 := same.get("vs30"):
        yield f"site_classes: {{'{vs30:g}': {vs30:g}}}"


def _around_assets(exposure: Path) -> tuple[str, str]:
    tables = read_exposure_model(exposure, (), None, ModelReading(), "unused")
    box, spacing = _box_around([unit_vectors(rows.lon, rows.lat) for rows in tables], 500)
    return (
        f"  spacing: {spacing}   # degrees, for the maps. Assets get their own curves",
        f"region: {box}   # west, south, east, north: this holds the assets",
    )


def _write_risk_config(
    sources: Sequence[str],
    files: Mapping[str, list[Path]],
    stated: Mapping[str, str],
    folder: Path,
    *,
    of_sources: Collection[str],
) -> Draft:
    lines = [
        "# Paths are relative to this file. Run it with: rtgm risk --config rtgm.yaml",
        *sources,
    ]
    for key, paths in files.items():
        names = [_path_text(path, folder) for path in paths]
        names = [f"{{path: {name}}}" for name in names] if key == "hazard" else names
        lines.append(f"{key}: {names[0] if len(names) == 1 else '[' + ', '.join(names) + ']'}")
    lines += [*assessment_lines(stated), *other_key_lines(stated, files, of_sources)]
    config = _write(folder, [*lines, "output:\n  directory: out\n"])
    return Draft(config, [], command="risk")


def _engine_choice(reason: str) -> Iterator[str]:
    yield from _comment(f"rtgm cannot compute this job itself. {reason}", "  ")
    yield "  engine: openquake   # pass --openquake, with the Python that has it\n"


def _write_model_config(path: Path, folder: Path) -> Draft:
    """A source model names no ground-motion models and no sites, so propose some."""
    reading = ModelReading()
    sources = read_source_file(path, reading, "--from")
    if not sources:
        reading.raise_problems()
    models = {source.region: _USUAL_MODELS.get(source.region.lower(), "") for source in sources}
    box, spacing = _box_around([positions_of(source) for source in sources], _MOST_FIRST_SITES)
    lines = [
        f"{_HEADING}\nsources:",
        f"  model: {_path_text(path, folder)}",
        "  # CHOOSE a ground-motion model for each region, or several with their weights, as in",
        "  # {BSSA14: 0.5, CY08: 0.5}. With --openquake, any of OpenQuake's will do. Built in are:",
        *(f"  # {line}" for line in textwrap.wrap(", ".join(MODELS), 90, break_on_hyphens=False)),
        "  gmm:",
        *(f"    {yaml_text(region)}: {model or '  # FILL IN'}" for region, model in models.items()),
        f"  spacing: {spacing}   # degrees between sites",
        f"region: {box}   # west, south, east, north: this holds the sources",
        "imts: [PGA, SA(0.2), SA(1.0)]",
        "site_classes: {'760': 760}   # name: Vs30 in m/s",
        _CHOICES.replace("#   gmm: BSSA14\n", _CAP_FROM_SOURCES),
    ]
    config = _write(folder, lines)
    blanks = [f"sources.gmm.{region}" for region, model in models.items() if not model]
    return Draft(config, blanks, len(reading.problems), ("sources.gmm", "region"))


def _box_around(positions: Sequence[Floats], most_sites: int) -> tuple[list[float], float]:
    """Return a box of half degrees with room around some points, and a spacing for a first run."""
    lon, lat = lon_and_lat(np.vstack(positions))
    lon = east_of(lon, seam(lon))
    west, south = (math.floor(2 * values.min() - 0.5) / 2 for values in (lon, lat))
    east, north = (math.ceil(2 * values.max() + 0.5) / 2 for values in (lon, lat))
    finest = math.sqrt((east - west) * (north - south) / most_sites)
    spacing = next((spacing for spacing in _SPACINGS if spacing >= finest), _SPACINGS[-1])
    return [west, max(south, -90), min(east, west + 360), min(north, 90)], spacing


def _with_class_folders(hazard: Path) -> Path:
    """Folders named A, B, C and so on are site classes, and not tiles of one map."""
    names = {path.name.upper() for path in hazard.glob("[!.]*") if path.is_dir()}
    return hazard / "{site_class}" if names and names <= _CLASS_NAMES else hazard


def _survey(hazard: Path) -> tuple[list[CurveSet], dict[str, tuple[str, str]]]:
    """Return the curves, and for each key that the files need, why and what it should hold."""
    blanks: dict[str, tuple[str, str]] = {}
    while True:
        stand_ins = {key: _STAND_INS[key] for key in blanks}
        if "values" in blanks and blanks["values"][1].startswith("ground_motion"):
            stand_ins["values"] = "ground_motion"
        hazard_input = HazardInput.model_validate({"path": str(hazard), **stand_ins})
        problems: list[RtgmError] = []
        curve_sets = find_curve_sets([hazard_input], problems=problems)
        missing = [error for error in problems if isinstance(error, MissingSettingError)]
        if not blanks and (others := [error for error in problems if error not in missing]):
            raise all_in_one(others)
        asked = {key: (error.problem, error.advice[key]) for error in missing for key in error.keys}
        if asked.keys() <= blanks.keys() or not asked.keys() <= _STAND_INS.keys():
            return curve_sets, asked | blanks
        blanks |= asked


def _path_text(path: Path, folder: Path) -> str:
    """Return the path from the config's folder as YAML; in full if the two share only the root."""
    # The last name is kept even if it is a link, because it may say the IMT.
    full, start = path.parent.resolve() / path.name, folder.resolve()
    text = relative_path(full, start) if full.parts[:2] == start.parts[:2] else full.as_posix()
    return yaml_text(f"./{text}" if text.startswith("~") else text)


def _write(folder: Path, lines: Sequence[str]) -> Path:
    return write_config(folder / "rtgm.yaml", "\n".join(lines), {})


def _flow(classes: Mapping[str, float | None]) -> str:
    """Write the classes on one line, whatever their names hold."""
    text = yaml.safe_dump(classes, default_flow_style=True, sort_keys=False, width=1 << 30)
    return text.replace("\n", " ").strip()


def _comment(text: str, indent: str = "") -> list[str]:
    printable = "".join(char if char.isprintable() else " " for char in text)
    lines = textwrap.wrap(printable, 94, break_long_words=False, break_on_hyphens=False)
    return [f"{indent}# {line}" for line in lines]


def _blank_keys(blanks: Mapping[str, tuple[str, str]]) -> Iterator[str]:
    problems = dict.fromkeys(problem for problem, _ in blanks.values())
    for problem in problems:
        yield from _comment(f"{problem}.", "  ")
        for key in (key for key, (cause, _) in blanks.items() if cause == problem):
            yield from _comment(f"FILL IN: Set `{key}` to {blanks[key][1]}.", "  ")
            yield f"  {key}:"
    if "coordinates" in blanks:
        yield "  # Then `rtgm check` says whether the other columns need `columns` or `imt`."
    if blanks:
        yield "  # If the files need different values, make `hazard` a list with a path for each."
    if "units" not in blanks:
        yield "  # units: g   # if the files do not say: g, '%g', g/10, m/s2, cm/s2"


def _findings(curve_sets: Sequence[CurveSet]) -> Iterator[str]:
    files = len({file for found in curve_sets for file in found.files})
    formats = ", ".join(dict.fromkeys(found.format for found in curve_sets))
    classes = {found.site_class: found.vs30 for found in curve_sets if found.site_class}
    if not classes:
        yield "  # site_class:                     # the public's name for the curves' ground"
        yield "  # vs30:                           # in m/s, by which a `code` knows its rock"
    yield f"\n# Found in {files:,} file{'s' if files > 1 else ''} ({formats}). To map only some:"
    yield f"# imts: [{', '.join(map(str, sorted({found.imt for found in curve_sets})))}]"
    if classes:
        yield f"# site_classes: {_flow(classes)}   # name: Vs30 in m/s"
