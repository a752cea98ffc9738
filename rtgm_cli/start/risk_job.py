"""What one of OpenQuake's risk jobs says of its buildings, as the keys of a config."""

import logging
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from rtgm_cli.config.buildings import COST_TYPES
from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.sources.model.job_file import job_entries
from rtgm_cli.sources.model.job_keys import HARMLESS_KEYS
from rtgm_cli.start.examples import yaml_text

_log = logging.getLogger(__name__)
SOURCE_KEYS = {"source_model_logic_tree_file", "source_model_file"}
_OF_ASSESSMENT = (  # our key, the job's, and what to propose without it
    ("spans", "risk_investigation_time", None),
    ("horizon", "asset_life_expectancy", None),
    ("discount_rate", "interest_rate", 0.03),
)
_HALVES = (("hazard", "risk"), ("haz", "risk"), ("h", "r"))
_FILE_KEYS = {  # ours, and the job's
    "hazard": "hazard_curves_(csv|file)",
    "buildings": rf"(({'|'.join(COST_TYPES)})_)?MODELS_file",
    "consequences": r"(\w+_)?consequence_(file|csv)",
    "exposure": "exposure_file",
    "taxonomy_mapping": "taxonomy_mapping_(csv|file)",
}


def with_partner(path: Path) -> dict[Path, dict[str, str]]:
    """Return the keys of a job, and those of the other half if it is split in two files.

    OpenQuake's manual names the halves job_hazard.ini and job_risk.ini, and its tests shorten that.
    """
    paths = [
        path.with_name(re.sub(rf"(?<![a-z]){given}(?![a-z])", other, path.name))
        for pair in _HALVES
        for given, other in (pair, pair[::-1])
    ]
    partner = [other for other in paths if other != path and other.is_file()][:1]
    return {
        job: {entry.key: entry.text for entry in job_entries(job) if entry.text}
        for job in (*partner, path)
    }


def named_files(job: Path, stated: dict[str, str]) -> dict[str, list[Path]]:
    """Return a job's files by the config's keys; nothing if it names no model of buildings."""
    files: dict[str, list[Path]] = {}
    models = "fragility" if "damage" in stated.get("calculation_mode", "") else "vulnerability"
    if not any(models in key for key in stated):
        models = "(vulnerability|fragility)"
    keys = sorted(stated, key=lambda key: key.startswith(COST_TYPES[1:]))  # structural first
    for ours, pattern in _FILE_KEYS.items():
        texts = [
            stated[key] for key in keys if re.fullmatch(pattern.replace("MODELS", models), key)
        ]
        names = re.findall(r"[^\s'\",\[\]{}]+\.(?:xml|csv|zip)\b", " ".join(texts))
        if len(texts) == 1 and (job.parent / texts[0]).is_file():  # whatever its name holds
            names = texts
        if names:
            files[ours] = [job.parent / name.replace("\\", "/") for name in dict.fromkeys(names)]
        if len(files.get(ours, ())) > 1 and ours not in ("hazard", "buildings"):
            raise DataError(f"{job} has several files for `{ours}`, which takes one. Join them.")
    if models == "fragility" and "consequences" not in files and "buildings" in files:
        del files["buildings"][1:]  # the damage of one model is counted
    return files if "buildings" in files else {}


def assessment_lines(stated: Mapping[str, str]) -> Iterator[str]:
    """Yield the lines of the section `assessment`, from the keys of a job."""
    yield "assessment:"
    for ours, key, proposal in _OF_ASSESSMENT:
        if (number := find_number(stated.get(key, ""))) is not None:
            yield f"  {ours}: {number:g}"
        elif proposal:
            yield f"  {ours}: {proposal:g}   # CHOOSE"
    if groups := re.findall(r"[^\s,;]+", stated.get("aggregate_by", "")):
        yield f"  group_by: [{', '.join(map(yaml_text, dict.fromkeys(groups)))}]"


def other_key_lines(
    stated: Mapping[str, str], files: Mapping[str, list[Path]], of_sources: Collection[str]
) -> Iterator[str]:
    """Accept the keys that the config has taken over, and name those that nothing reads.

    The keys `of_sources` are those of `sources.job`, whose unused ones each run names.
    """
    names = {path.name for paths in files.values() for path in paths}
    taken = {key for key, text in stated.items() if names & {*re.split(r"[\s'\",/\\\]}]", text)}}
    taken |= {"aggregate_by", *(key for _, key, _ in _OF_ASSESSMENT)}
    if accepted := [key for key in of_sources if key in taken]:
        yield f"accept_unused: [{', '.join(accepted)}]   # the keys above stand for these"
    # OpenQuake drops the assets outside a `region`, whichever half states it.
    known = {*taken, *of_sources, *HARMLESS_KEYS, "calculation_mode"} - {"region"}
    if unused := [key for key in stated if key not in known]:
        hint = " Every asset counts, even outside the region." if "region" in unused else ""
        _log.warning("%s", note := f"Not taken from the job: {', '.join(unused)}.{hint}")
        yield f"# {note}"
