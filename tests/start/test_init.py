"""`rtgm init`, and the schema that it writes."""

import json
import re
import shutil
from pathlib import Path

import jsonschema
import pytest
import xarray
import yaml

from rtgm_cli.config.loader import load_config
from rtgm_cli.config.schema import config_schema
from tests.commands import make_map, make_netcdf, site
from tests.projects import write_curves
from tests.results import manifest, rows, snapshot
from tests.support import ROOT, power_law, rtgm

EXAMPLES = sorted(path.stem for path in (ROOT / "configs").glob("*.yaml"))
SCHEMA = jsonschema.Draft7Validator(config_schema())


def test_the_examples_are_listed():
    listed = [line.split()[0] for line in rtgm("init").stdout.splitlines()[1:-2]]
    assert listed == EXAMPLES
    assert {"manila", "manila-city", "caribbean"} <= set(listed)
    assert "Did you mean 'manila'?" in rtgm("init", "manilla", exit_code=2).stderr
    rtgm("init", "--from", "a.csv", "b.csv", "c.csv", exit_code=2)


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.slow
def test_an_example_is_whole_in_its_own_folder(tmp_path, name):
    rtgm("init", name, tmp_path / "new")
    config = tmp_path / "new" / f"{name}.yaml"
    text, source = config.read_text("utf-8"), (ROOT / "configs" / config.name).read_text("utf-8")
    assert "../" not in text
    assert re.findall("#.*", text)[1:] == re.findall("#.*", source.replace("../", ""))
    schema = config.with_name(re.match(r"# yaml-language-server: \$schema=(.+)", text)[1])
    jsonschema.validate(yaml.safe_load(text), json.loads(schema.read_text()))
    assert list(config.parent.glob("data/*/README.md"))
    assert load_config(config).settings.output.directory.path.is_relative_to(config.parent)
    rtgm("check", "--config", config)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["eurocode8", "sni1726"])
def test_a_national_example_reaches_its_page_with_no_warning(tmp_path, name):
    rtgm("init", name, tmp_path)
    code = tmp_path / "codes" / f"{name}.yaml"
    text = code.read_text("utf-8")
    schema = code.with_name(re.match(r"# yaml-language-server: \$schema=(.+)", text)[1])
    jsonschema.validate(yaml.safe_load(text), json.loads(schema.read_text()))
    assert "not compared with the standard's text" in text
    assert "Warning" not in make_map(tmp_path / f"{name}.yaml").stderr
    assert (tmp_path / "out" / name / "web/index.html").is_file()


@pytest.mark.slow
def test_the_eurocode_example_has_the_neutral_risk_that_it_claims(tmp_path):
    config = ROOT / "configs/eurocode8.yaml"
    maps = xarray.load_dataset(make_netcdf(config, tmp_path))
    assert float(maps.agr.mean() / maps.uhgm.mean()) == pytest.approx(1, abs=0.005)


@pytest.mark.slow
def test_manilas_whole_spectrum_keeps_the_values_at_the_papers_periods():
    where = "--lon", 121.04, "--lat", 14.6, "--site-class", "D"
    two = site(ROOT / "configs/manila.yaml", *where)["spectrum"]
    ten = site(ROOT / "configs/manila-spectrum.yaml", *where)["spectrum"]
    assert len(ten) == 10
    assert [ten[2], ten[6]] == two


@pytest.mark.parametrize("job", ["risk", "loss"])
def test_an_example_of_another_job_names_that_job_next(tmp_path, job):
    assert f"Next: rtgm {job} --config" in rtgm("init", f"manila-{job}", tmp_path).stdout


def test_the_city_example_runs_where_it_was_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rtgm("init", "manila-city")
    make_map("manila-city.yaml", "--set", "output.layers=mce_r")
    grid = manifest(tmp_path / "out" / "manila-city")["grid"]
    assert (grid["crs"], grid["cell_size"]) == ("EPSG:32651", [250, 250])


@pytest.mark.parametrize("mine", ["manila.yaml", "data/manila/faults.geojson", "data"])
@pytest.mark.slow
def test_nothing_is_written_if_a_file_is_in_the_way(tmp_path, mine):
    (tmp_path / mine).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / mine).write_text("mine")
    assert str(tmp_path / mine) in rtgm("init", "manila", tmp_path, exit_code=1).stderr
    assert snapshot(tmp_path) == {mine: b"mine"}


@pytest.mark.slow
def test_examples_share_a_folder(tmp_path):
    rtgm("init", "manila", tmp_path)
    before = snapshot(tmp_path)
    rtgm("init", "manila", tmp_path)
    rtgm("init", "manila-city", tmp_path)
    assert snapshot(tmp_path).items() - before.items() == {
        ("manila-city.yaml", (tmp_path / "manila-city.yaml").read_bytes())
    }


def test_a_failure_to_write_leaves_nothing_behind(tmp_path, monkeypatch):
    real = Path.open

    def full_disk(path, mode="r", *rest, **options):
        if mode == "xb" and path.suffix == ".yaml":
            raise OSError(28, "No space left on device")
        return real(path, mode, *rest, **options)

    monkeypatch.setattr(Path, "open", full_disk)
    rtgm("init", "caribbean", tmp_path / "new", exit_code=1)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["hazard", "it's: #1 [é] {x} *", "~me", "null"])
@pytest.mark.parametrize("folder", [".", "a/b"])
@pytest.mark.slow
def test_a_config_for_complete_files_runs_as_written(tmp_path, monkeypatch, name, folder):
    monkeypatch.chdir(tmp_path)
    for site_class, uhgm in (("B", 0.4), ("D", 0.8)):
        write_curves(Path(name, site_class, "PGA", "curves.csv"), [(121, 14.5, power_law(uhgm))])
    assert rtgm("init", "--from", name, folder).stderr == ""
    config = Path(folder, "rtgm.yaml")
    SCHEMA.validate(yaml.safe_load(config.read_bytes()))
    make_map(config, "--set", "output.formats=csv")
    table = rows(Path(folder, "out", "sites.csv"))
    assert {row["site_class"]: float(row["uhgm"]) for row in table} == {"B": 0.4, "D": 0.8}


def test_every_suggestion_in_the_comments_is_valid(tmp_path):
    write_curves(tmp_path / "vs30-760" / "PGA" / "curves.csv", [(121, 14.5, power_law())])
    rtgm("init", "--from", tmp_path / "vs30-760", tmp_path)
    config = tmp_path / "rtgm.yaml"
    config.write_text(re.sub(r"(?m)^( *)# ( *[a-z_]+:)", r"\1\2", config.read_text()))
    settings = load_config(config).settings
    assert (settings.site_classes, settings.code) == ({"760": 760}, "asce7-22")
    assert settings.deterministic.gmm == {"BSSA14": 1}


def test_what_only_the_user_knows_is_left_blank(tmp_path):
    (tmp_path / "site.txt").write_text("0.1,0.2,0.4,0.8,1.6\n1e-1,1e-2,1e-3,1e-4,1e-5\n")
    result = rtgm("init", "--from", tmp_path / "site.txt", tmp_path)
    assert "fill in hazard.position, hazard.imt" in result.stderr
    config = tmp_path / "rtgm.yaml"
    message = make_map(config, exit_code=2).stderr
    assert ("imt has no value" in message, "position has no value" in message) == (True, True)
    text = config.read_text().replace("  imt:", "  imt: PGA")
    config.write_text(text.replace("  position:", "  position: [121, 14.5]"))
    make_map(config)
    assert "replace" in rtgm("init", "--from", tmp_path / "site.txt", tmp_path, exit_code=1).stderr


def test_no_config_is_written_for_files_that_cannot_be_read(tmp_path):
    result = rtgm("init", "--from", tmp_path / "gone", tmp_path / "new", exit_code=1)
    assert "does not exist" in result.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_config_for_a_job_runs_as_written(tmp_path):
    job = shutil.copytree(ROOT / "data/manila/model", tmp_path / "it's: a model") / "job.ini"
    assert rtgm("init", "--from", job, tmp_path / "new").stderr == ""
    config = tmp_path / "new/rtgm.yaml"
    SCHEMA.validate(yaml.safe_load(config.read_bytes()))
    make_map(config, "--set", "output.formats=csv")
    table = rows(tmp_path / "new/out/sites.csv")
    assert {(row["site_class"], row["imt"]) for row in table} == {
        ("780", imt) for imt in ("PGA", "SA(0.2)", "SA(1.0)")
    }
    config.write_text(re.sub(r"(?m)^( *)# ( *[a-z_]+:)", r"\1\2", config.read_text()))
    settings = load_config(config).settings
    assert (settings.site_classes, settings.sources.area_points) == ({"780": 780}, "openquake")


def test_a_job_that_cannot_be_run_as_it_is(tmp_path):
    job = tmp_path / "JOB.INI"
    assert "does not exist" in rtgm("init", "--from", job, tmp_path, exit_code=1).stderr
    job.write_text("[mail]\nserver = none\n")
    assert "no source model" in rtgm("init", "--from", job, tmp_path, exit_code=1).stderr
    job.write_text("shift_hypo = true\nsource_model_file = model.xml\n")
    assert "--openquake" in rtgm("init", "--from", job, tmp_path).stderr
    assert load_config(tmp_path / "rtgm.yaml").settings.sources.engine == "openquake"


def test_the_schema_is_draft_7():
    jsonschema.Draft7Validator.check_schema(SCHEMA.schema)
    assert not re.search(r"\$defs|prefixItems|oneOf", json.dumps(SCHEMA.schema))


@pytest.mark.parametrize(
    ("text", "valid"),
    [
        ("imts: 0.2", True),
        ("imts: [PGA, 1.0]", True),
        ("site_classes: [B, 760]", True),
        ("site_classes: {760: null, D: 370}", True),
        ("directivity: asce7-16", True),
        ("directivity: {0.2: 1.1}", True),
        ("region: [120, 14, 122, 15]", True),
        ("target:", True),
        ("output: {formats: csv, metadata: {edition: 2026}}", True),
        ("deterministic: {faults: f.json, gmm: BA08, lower_limit: {B: {PGA: 0.5}}}", True),
        ("deterministic: {faults: f.json, gmm: {a: BA08, b: {BA08: 0.5, CY08: 0.5}}}", True),
        ("hazard: [{path: a, statistic: 0.84, position: [1, 2]}]", True),
        ("titel: x", False),
        ("target: {betta: 0.6}", False),
        ("target: {beta: 60}", False),
        ("region: [120, 14, 122]", False),
        ("output: {formats: tiff}", False),
        ("hazard: {years: 50}", False),
    ],
)
def test_the_schema_agrees_with_the_loader(tmp_path, text, valid):
    text = text if text.startswith("hazard") else f"hazard: {{path: a}}\n{text}"
    assert SCHEMA.is_valid(yaml.safe_load(text)) == valid
    (tmp_path / "config.yaml").write_text(text)
    result = rtgm("check", "--config", tmp_path / "config.yaml", exit_code=1 if valid else 2)
    assert ("config.yaml" in result.stderr) != valid
