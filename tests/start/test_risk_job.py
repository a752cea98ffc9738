"""`rtgm init --from` one of OpenQuake's risk jobs."""

import json

import pytest
import yaml

from rtgm_cli.files.disk.checksums import checksum
from tests.results import rows
from tests.risk.buildings import openquake_files as oq
from tests.risk.regional.projects import WHOLE_FAULT, write_project
from tests.sources.psha.projects import source_model
from tests.support import rtgm

HAZARD = """source_model_file = model.xml
gsim = BooreEtAl2014
reference_vs30_value = 760
rupture_mesh_spacing = 5
truncation_level = 3
maximum_distance = 200
exposure_file = exposure.xml
"""
RISK = "fragility_file = types.xml\nrisk_investigation_time = 30\naggregate_by = use\n"


@pytest.mark.slow
@pytest.mark.parametrize("given", ["job_hazard.ini", "job_risk.ini"])
def test_either_half_of_a_job_gives_a_config_that_runs(tmp_path, given):
    files = {"job_hazard.ini": HAZARD, "job_risk.ini": RISK, "model.xml": source_model(WHOLE_FAULT)}
    files |= {"exposure.xml": oq.exposure_model(), "assets.csv": oq.ASSETS}
    oq.write_files(tmp_path / "job", files | {"types.xml": oq.fragility_model()})
    rtgm("init", "--from", tmp_path / "job" / given, tmp_path)
    config = tmp_path / "rtgm.yaml"
    assert yaml.safe_load(config.read_text())["sources"]["job"] == "job/job_hazard.ini"
    rtgm("check", "--config", config)
    rtgm("risk", "--config", config)
    record = json.loads((tmp_path / "out/risk/manifest.json").read_text())
    of_assets = checksum(tmp_path / "out/risk/assets/hazard/hazard.nc")
    assert record["computed_hazard"][-1]["sha256"] == of_assets
    counted = [row for row in rows(tmp_path / "out/risk/damage.csv") if row["group"] == "shop"]
    assert {float(row["years"]) for row in counted} == {30}
    assert sum(float(row["buildings"]) for row in counted) == pytest.approx(4)

    settings = yaml.safe_load(config.read_text())
    del settings["sources"]["spacing"], settings["region"]  # the assets are then the only sites
    config.write_text(yaml.safe_dump(settings))
    assert "would work at the assets" in rtgm("check", "--config", config).output
    before = rows(tmp_path / "out/risk/damage.csv")
    rtgm("risk", "--config", config)
    assert rows(tmp_path / "out/risk/damage.csv") == before


@pytest.mark.slow
@pytest.mark.parametrize("halves", [("job_haz.ini", "job_risk.ini"), ("job_h.ini", "job_r.ini")])
def test_no_key_of_either_half_is_dropped_in_silence(tmp_path, halves):
    risk = f"{RISK}interest_rate = 0\nregion = 0 0, 1 0, 1 1\nminimum_asset_loss = 100\n"
    files = dict(zip(halves, (HAZARD, risk), strict=True)) | {"types.xml": oq.fragility_model()}
    files |= {"exposure.xml": oq.exposure_model(), "assets.csv": oq.ASSETS}
    oq.write_files(tmp_path, files | {"model.xml": source_model(WHOLE_FAULT)})
    for half in halves:
        said = rtgm("init", "--from", tmp_path / half, tmp_path / half[:-4]).stderr
        assert "Not taken from the job: region, minimum_asset_loss. Every asset counts" in said
        settings = yaml.safe_load((tmp_path / half[:-4] / "rtgm.yaml").read_text())
        assert settings["assessment"] == {"spans": 30, "discount_rate": 0, "group_by": ["use"]}
        assert settings["accept_unused"] == ["exposure_file"]


@pytest.mark.slow
def test_a_count_of_damage_with_no_sites_is_checked_for_rtgm_risk(tmp_path):
    config = write_project(tmp_path, "lon,lat,building\n121,14.5,house\n")
    assert "would work at the assets" in rtgm("check", "--config", config).output
    assert not (tmp_path / "out").exists()
