"""A job's site model: points, in CSV or NRML, each with its own ground."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.tables.dialect import header_key
from rtgm_cli.files.tables.tables import Table, check_positions, read_table
from rtgm_cli.ground_motion.shaking import NO_DEPTH
from rtgm_cli.sources.model.job_file import DEPTH_KM, DEPTH_M, VS30, OpenQuakeJob
from rtgm_cli.sources.model.nrml import ANY_NUMBER, Bounds
from rtgm_cli.sources.model.reading import ModelReading

_NUMBERS = {"vs30": VS30, "z1pt0": DEPTH_M, "z2pt5": DEPTH_KM, "xvf": Bounds(-2e4, 2e4)}
_MAY_LACK = ("vs30", "z1pt0", "z2pt5")  # and are then `NO_DEPTH`
_YES_OR_NO = {"true": 1, "false": 0, "1": 1, "0": 0}
_CHOICES = {
    "measured": _YES_OR_NO | {"measured": 1, "inferred": 0},
    "backarc": _YES_OR_NO | {"2": 2},
    "region": {str(number): number for number in range(100)},
}
_OUR_NAMES = {"vs30measured": "measured", "vs30type": "measured", "customsiteid": "name"}


@dataclass(frozen=True, eq=False)
class SiteModel:
    place: str  # where the job names it
    lon: Floats
    lat: Floats
    names: list[str] | None
    columns: dict[str, Floats]  # the fields of a `Ground` that it gives


def read_site_model(job: OpenQuakeJob, reading: ModelReading) -> SiteModel | None:
    """Read the job's site model, if it has one. It may be in several files."""
    if not (entry := job.texts.get("site_model_file")):
        return None
    paths = [job.file("site_model_file")]
    if not paths[0].is_file():
        paths = [job.path.parent / name.replace("\\", "/") for name in entry.text.split()]
    parts = [_read_file(reading.note_input(path, entry.place), reading) for path in paths]
    if any(part.keys() != parts[0].keys() for part in parts):
        raise entry.error("names files whose columns differ. Give them all the same")
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    lon, lat = (columns.pop(key).round(5) for key in ("lon", "lat"))
    names = columns.pop("name").tolist() if "name" in columns else None
    return SiteModel(entry.place, lon, lat, names, columns)


def _read_file(path: Path, reading: ModelReading) -> dict[str, Floats]:
    table = None
    if path.suffix.lower() == ".xml":
        model = reading.nrml(path, "siteModel", str(path))
        sites = model.some("site")
        places = [site.place for site in sites]
        lon, lat = (np.array([site.number(key) for site in sites]) for key in ("lon", "lat"))
        check_positions(lon, lat, places.__getitem__, geographic=True)
        stated = dict.fromkeys(name for site in sites for name in site.attributes)
        fields = {name: [site.word(name, "") for site in sites] for name in stated}
        reading.check_all_read(model)
    else:
        table = read_table(path, required=("lon", "lat"))
        places = list(map(table.where, range(len(table))))
        lon, lat = table.read_all(Table.positions)
        others = (name for at, name in enumerate(table.header) if name and at not in table.used)
        fields = {name: table.text(name) for name in others}
        reading.leftovers += table.titles(path)
    columns = {"lon": lon, "lat": lat}
    for name, texts in fields.items():
        key = _OUR_NAMES.get(header_key(name), header_key(name))
        if key == "name":
            columns[key] = np.array(texts)
        elif key in _NUMBERS or key in _CHOICES:
            if table and key in _NUMBERS:  # it may have decimal commas
                texts = [f"{number:.10g}" for number in table.numbers(name)]
            values = (_value(key, name, *field) for field in zip(texts, places, strict=True))
            columns[key] = np.fromiter(values, float)
        elif key.startswith(("vs3", "z1", "z2", "backa")) or (
            key == "depth" and "".join(texts).strip("0.,")
        ):
            reading.unknown(path, str(path), "column", name)
        else:
            reading.leave(path, "column", name, "no ground-motion model here takes it")
    return columns


def _value(key: str, name: str, text: str, place: str) -> float:
    if key in _NUMBERS:
        is_lacking = key in _MAY_LACK and ANY_NUMBER.parse(text, place, name) == NO_DEPTH
        return NO_DEPTH if is_lacking else _NUMBERS[key].parse(text, place, name)
    choice = _CHOICES[key].get(re.sub(r"[.,]0*$", "", text.lower()))
    if choice is None:
        usual = "measured or inferred" if name == "vs30Type" else "a whole number, such as 0 or 1"
        raise DataError(f"{place}: {name} is {shorten(text) if text else 'blank'}. Write {usual}.")
    return choice
