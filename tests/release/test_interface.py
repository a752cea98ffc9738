"""The public interface is exactly what interface.txt lists. Add lines there; never remove one."""

import dataclasses
import inspect
import json
import shutil
from pathlib import Path

import click
import netCDF4
import numpy as np
import pytest
import shapely

import rtgm_cli
from rtgm_cli.cli.main import cli
from rtgm_cli.config.code.presets import CODES
from rtgm_cli.ground_motion.known_models import BY_OPENQUAKE_NAME, MODELS
from rtgm_cli.maps.curves.known_formats import FORMATS
from tests.commands import overriding
from tests.files.geodata import write_raster
from tests.release.manual import config_choices, config_keys
from tests.results import manifest
from tests.risk.regional.test_total import total_project
from tests.support import DATA, rtgm

_SOURCES = DATA / "format_2_sources"
_OBJECTIVE = "objectives=[{name: NAME, risk: 10% in 50 years, probability_at_design: 0.5}]"
_BUILDING = (
    "buildings=[{name: a, imt: 1.0, "
    "damage_states: {collapse: {median: 1, beta: 0.5, repair_cost_ratio: 1}}}]"
)
_ON_SOIL = "assessment={design_classes: C, allowed: {collapse: {risk: 1% in 50 years}}}"


def _listed(kind):
    lines = Path(__file__).with_name("interface.txt").read_text("utf-8").splitlines()
    listed = {line.removeprefix(f"{kind}: ") for line in lines if line.startswith(f"{kind}: ")}
    return set().union(*map(_each_choice, listed)) if kind == "command" else listed


def _each_choice(line):
    """Return `--format png` and `--format pdf` for `--format png|pdf`."""
    start, _, choices = line.rpartition(" ")
    return {f"{start} {choice}".strip() for choice in choices.split("|")}


def _require(kind, found):
    listed, found = _listed(kind), set(found)
    assert not listed - found, f"Users rely on these, which have gone: {sorted(listed - found)}"
    assert not found - listed, f"List these under '{kind}:' for good: {sorted(found - listed)}"


def _keys(value, path="", *, opaque=()):
    """Yield the dotted keys of a JSON value, but not those inside the keys named in `opaque`."""
    if isinstance(value, list):
        for each in value:
            yield from _keys(each, path, opaque=opaque)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield path + key
            if key not in opaque:
                yield from _keys(each, f"{path}{key}.", opaque=opaque)


@pytest.fixture(scope="module")
def products(tmp_path_factory):
    """The folder of each kind of product, from configs that ask for every layer."""
    folder = tmp_path_factory.mktemp("interface")
    shutil.copytree(DATA / "format_1", folder, dirs_exist_ok=True)
    write_raster(folder / "vs30.tif", np.full((2, 2), 500, np.float32))
    config = "--config", folder / "rtgm.yaml", "--set", _OBJECTIVE
    vs30 = "--set", f"vs30={folder / 'vs30.tif'}"
    netcdf = folder / "map/rtgm.nc"
    sources = "--config", shutil.copytree(_SOURCES, folder / "sources") / "rtgm.yaml"
    assets = folder / "sources/assets.csv"
    assets.write_text(assets.read_text().replace("\n", ",colour\n"))  # which goes unused
    formats = "output={formats: [netcdf, geotiff, contours, html], layers: mce_r}"
    drawn = formats, "imts=0.2", "grid.resolution=0.05"
    old = write_raster(folder / "old.tif", np.ones((2, 2), np.float32))
    one_map = "--imt", "0.2", "--site-class", "BC"
    of_beta = "--vary", "buildings.beta=0.6"
    (folder / "total").mkdir()
    total = "--config", total_project(folder / "total", output={"formats": "csv"})
    commands = {
        "map": (*config, *vs30),
        "map with no code": (*config, *vs30, "--set", "code=null", "--set", "hazard.vs30=760"),
        "risk": (*config, "--set", _BUILDING),
        "risk on soil": (*config, "--set", _BUILDING, "--set", _ON_SOIL),
        "sensitivity of risk": (*config, "--set", _BUILDING, *of_beta, "--format", "netcdf"),
        "sensitivity": (*config, "--vary", "target.beta=0.7", "--format", "netcdf"),
        "calibrate": (*config, *one_map),
        "map of contours": (*config, *overriding(*drawn)),
        "map from sources": sources,
        "risk from sources": sources,
        "loss": sources,
        "risk in total": total,
        "loss in total": (*total, "--set", "loss.events=160"),
        "plot": (folder / "map of contours/rtgm.nc", "--format", "html"),
        "diff": (netcdf, netcdf, "--layer", "mce_r", "--layer", "sdc", "--format", "netcdf"),
        "diff from a plain map": (old, netcdf, "--layer", "mce_r", *one_map, "--format", "netcdf"),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOURCE_DATE_EPOCH", "0")
        for name, arguments in commands.items():
            rtgm(name.split()[0], *arguments, "--output", folder / name)
    return [path.parent for name in commands for path in (folder / name).rglob("manifest.json")]


def _usage(name, command):
    yield name
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    if arguments:
        yield " ".join([name, *("ARGUMENT" if x.required else "[ARGUMENT]" for x in arguments)])
    for option in (each for each in command.params if isinstance(each, click.Option)):
        # A line for each choice, so that a new one leaves the others as they stand.
        for choice in getattr(option.type, "choices", ["VALUE"]):
            value = "" if option.is_flag or option.count else f" {choice}{'...' * option.multiple}"
            for flag in (*option.opts, *option.secondary_opts):
                yield f"{name} {flag}{value}{' (required)' * option.required}"


def test_commands_and_flags():
    commands = {f"rtgm {name}": cli.get_command(None, name) for name in cli.list_commands(None)}
    commands["rtgm"] = cli
    _require("command", (line for item in commands.items() for line in _usage(*item)))


def test_config_keys():
    _require("config", config_keys())


def test_config_choices():
    names = {
        "code": CODES,
        "hazard.format": [each.name for each in FORMATS],
        "gmm": MODELS | BY_OPENQUAKE_NAME,
    }
    named = (f"{key} {name}" for key in names for name in names[key])
    _require("choice", [*config_choices(), *named])


def test_environment_variables():
    options = (x for name in cli.list_commands(None) for x in cli.get_command(None, name).params)
    _require("environment", filter(None, (option.envvar for option in options)))


def _file_pattern(path):
    """Maps, and the lookup page's own parts, are pinned by their folder and kind."""
    one_of_many = path.suffix in (".tif", ".qml", ".geojson", ".js", ".css", ".csvt", ".prj")
    one_of_many |= path.parent.name == "png"
    return (path.with_stem("*") if one_of_many else path).as_posix()


@pytest.mark.slow
def test_output_files(products):
    records = [manifest(folder) for folder in products]
    paths = ((x["product"], Path(output["path"])) for x in records for output in x["outputs"])
    _require("file", (f"{kind} {_file_pattern(path)}" for kind, path in paths))


@pytest.mark.slow
def test_output_variables(products):
    found = []
    for path in (path for folder in products for path in folder.glob("*.nc")):
        with netCDF4.Dataset(path) as file:
            # The group `run` is rtgm's own. The stored editions keep it readable.
            for group in (file, *(x for name, x in file.groups.items() if name != "run")):
                for name, variable in group.variables.items():
                    inside = f"{group.path}/{name}".lstrip("/")
                    found.append(f"{path.name} {inside}({', '.join(variable.dimensions)})")
    _require("variable", found)


def _columns(name, path):
    return [f"{name} {x}" for x in path.read_text("utf-8-sig").splitlines()[0].split(",")]


@pytest.mark.slow
def test_table_columns(products, tmp_path):
    found = []
    for path in (path for folder in products for path in folder.glob("*.csv")):
        # Some tables of `rtgm loss` have the same names as those of `rtgm risk`.
        found += _columns("loss/" * path.parent.name.startswith("loss") + path.name, path)
    netcdf, places = _SOURCES / "edition/rtgm.nc", ("--places", _SOURCES / "sites.csv")
    zones = tmp_path / "zones.geojson"
    zones.write_text(shapely.to_geojson(shapely.box(0, 0, 0.3, 0.1)))
    for name, arguments in {
        "table --places": (netcdf, *places),
        "table --places --wide": (netcdf, *places, "--wide"),
        "table --zones": (netcdf, "--zones", zones),
        "table --zones --wide": (netcdf, "--zones", zones, "--wide", "--layer", "mce_r"),
        "table --zones --steps": (netcdf, "--zones", zones, "--steps", "I=1,II=9"),
        "diff --places": (netcdf, netcdf, *places),
        "diff --places --wide": (netcdf, netcdf, *places, "--wide", "--layer", "mce_r"),
    }.items():
        rtgm(name.split()[0], *arguments, "--output", tmp_path / "table.csv")
        found += _columns(name, tmp_path / "table.csv")
    _require("column", found)


@pytest.mark.slow
def test_manifest_keys(products):
    opaque = "config", "versions", "curves", "basis", "models", "maximum_distance", "values"
    records = map(manifest, products)
    _require(
        "manifest", (f"{x['product']} {key}" for x in records for key in _keys(x, opaque=opaque))
    )


def test_json_keys(tmp_path):
    config = "--config", DATA / "format_1/rtgm.yaml", "--lon", 121.1, "--lat", 14.5
    more = "--set", _OBJECTIVE, "--set", "target.method=closed-form"
    sources = shutil.copytree(_SOURCES, tmp_path / "sources") / "rtgm.yaml"
    commands = [
        ("site", *config, *more),
        ("site", "--config", sources, "--lon", 0, "--lat", 0),  # at the edge of the data
        ("calibrate", *config[:2], "--imt", 0.2),
        ("fragility", DATA / "fragility/stripes.csv"),
    ]
    answers = [(words[0], json.loads(rtgm(*words, "--json").stdout)) for words in commands]
    _require("json", (f"{name} {key}" for name, answer in answers for key in _keys(answer)))


def _described(name, thing):
    if dataclasses.is_dataclass(thing):
        return f"{name}({', '.join(field.name for field in dataclasses.fields(thing))})"
    if inspect.isclass(thing):
        return f"{name}({thing.__base__.__name__})"
    parameters = inspect.signature(thing).parameters.values()
    return f"{name}{inspect.Signature([x.replace(annotation=x.empty) for x in parameters])}"


def test_python_names_and_signatures():
    _require("python", (_described(name, getattr(rtgm_cli, name)) for name in rtgm_cli.__all__))
