"""`rtgm init --from` one of OpenQuake's risk jobs."""

import pytest
import yaml

from tests.results import rows
from tests.risk.buildings import openquake_files as oq
from tests.risk.regional.projects import WHOLE_FAULT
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
    counted = [row for row in rows(tmp_path / "out/risk/damage.csv") if row["group"] == "shop"]
    assert {float(row["years"]) for row in counted} == {30}
    assert sum(float(row["buildings"]) for row in counted) == pytest.approx(4)

    settings = yaml.safe_load(config.read_text())
    del settings["sources"]["spacing"], settings["region"]  # the assets are then the only sites
    config.write_text(yaml.safe_dump(settings))
    before = rows(tmp_path / "out/risk/damage.csv")
    rtgm("risk", "--config", config)
    assert rows(tmp_path / "out/risk/damage.csv") == before
