"""Files that are not what a command or a key takes, and files that lie somewhere else."""

import pytest

from rtgm_cli.config.loader import load_config
from tests.earthquakes.fault_files import fault, write_faults
from tests.sources.psha import projects as nrml
from tests.sources.test_hazard import FAULT, SITES, write_job
from tests.support import rtgm

CATALOGUES = {
    "comcat.csv": "time,latitude,longitude,depth,mag\n2020-01-01T00:00:00Z,14.5,121,10,5.5\n",
    "hmtk.csv": "eventID,year,month,day,longitude,latitude,magnitude\n1,1990,7,16,121,15.7,7.7\n",
    "fdsn.txt": "#EventID|Time|Latitude|Longitude|Depth/km|Magnitude\na|2020-01-01|14|121|10|5\n",
    "events.xml": '<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"></q:quakeml>',
}


def said(*arguments, exit_code=1):
    return " ".join(rtgm(*arguments, exit_code=exit_code).stderr.split())


def test_a_source_model_gets_a_config_that_passes(tmp_path):
    (tmp_path / "model.xml").write_text(nrml.source_model(FAULT))
    assert "only proposals" in said("init", "--from", tmp_path / "model.xml", tmp_path, exit_code=0)
    settings = load_config(tmp_path / "rtgm.yaml").settings
    assert settings.sources.gmm == {nrml.CRUST: {"BSSA14": 1}}
    assert settings.region == (120.5, 14, 121.5, 15.5)
    rtgm("check", "--config", tmp_path / "rtgm.yaml")


def test_a_region_of_another_name_is_left_to_fill_in(tmp_path):
    (tmp_path / "model.xml").write_text(nrml.source_model(FAULT).replace(nrml.CRUST, "Zone: 1"))
    text = said("init", "--from", tmp_path / "model.xml", tmp_path, exit_code=0)
    assert "fill in sources.gmm.Zone: 1" in text
    assert "has no value" in said("check", "--config", tmp_path / "rtgm.yaml", exit_code=2)


@pytest.mark.parametrize("name", [*CATALOGUES, "faults.geojson"])
def test_raw_material_is_sent_to_a_tool_that_builds_models(tmp_path, name):
    write_faults(tmp_path, fault(magnitude=7))
    if name in CATALOGUES:
        (tmp_path / name).write_text(CATALOGUES[name])
    config = nrml.write_sources(tmp_path, tmp_path / name, SITES)
    for arguments in (
        ("init", "--from", tmp_path / name, tmp_path / "new"),
        ("check", "--config", config),
        ("check", "--config", config, "--set", f"sources={{job: {tmp_path / name}}}"),
        ("check", "--config", config, "--set", f"hazard.path={tmp_path / name}"),
    ):
        text = said(*arguments)
        assert "does not build source models" in text
        assert "oq-mbtk" in text
    assert not (tmp_path / "new").exists()


def test_the_parts_of_a_job_say_where_they_belong(tmp_path):
    config = write_job(tmp_path)
    assert "is a logic tree" in said("init", "--from", tmp_path / "models.xml", tmp_path / "new")
    for key in ("sources.job", "hazard.path"):
        text = said("check", "--config", config, "--set", f"{key}={tmp_path / 'model.xml'}")
        assert "Set `sources.model`" in text


@pytest.mark.parametrize(
    ("typed", "there"),
    [
        ("manila.yaml", "configs/manila.yaml"),
        ("manila", "configs/manila.yaml"),
        ("manila.yaml", "example/manila.yaml"),
        ("manila.yml", "manila.yaml"),
        ("manilla.yaml", "manila.yaml"),
        ("config/manila.yaml", "configs/manila.yaml"),
        ("configs/manila.yaml", "manila.yaml"),
        ("manila.yaml", "../manila.yaml"),
    ],
)
def test_a_config_that_lies_nearby_is_offered(tmp_path, monkeypatch, typed, there):
    (tmp_path / "top").mkdir()
    (tmp_path / "top" / there).parent.mkdir(exist_ok=True)
    monkeypatch.chdir(tmp_path / "top")
    assert "`rtgm init` writes one" in said("map", "--config", typed, exit_code=2)
    (tmp_path / "top" / there).touch()
    text = said("map", "--config", typed, exit_code=2)
    assert text.endswith(f"{typed}: no such config file. Did you mean {there}?")


def test_so_is_an_input(tmp_path):
    config = write_job(tmp_path)
    (tmp_path / "model").mkdir()
    moved = (tmp_path / "model.xml").rename(tmp_path / "model/model.xml")
    assert f"Did you mean {moved}?" in said("check", "--config", config)
