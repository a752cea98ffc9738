"""Which ground `rtgm loss` puts an asset on, and what it says of ground that may be wrong."""

import numpy as np
import pytest

from rtgm_cli.config.loader import load_config
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.risk.regional.plan import plan_loss
from tests.files.geodata import write_raster
from tests.ground_motion.scenarios import write_table
from tests.risk.buildings import openquake_files as oq
from tests.risk.regional.projects import HEADER, WHOLE_FAULT, write_project
from tests.sources.psha import projects as nrml
from tests.support import ROOT

ASSETS = f"{HEADER},site_class,vs30\n" + "".join(
    f"a,121.05,14.55,house,1,{ground}\n" for ground in ("B,200", ",500", ",")
)


def plan(folder, *arguments, overrides=(), **keys):
    write_raster(folder / "vs30.tif", np.full((2, 2), 250, np.float32))
    return plan_loss(load_config(write_project(folder, *arguments, **keys), overrides))


def speeds(found):
    assets = found.portfolio.assets
    return [assets.grounds[each].vs30 for each in assets.ground]


def test_an_assets_class_is_its_own_or_that_of_its_vs30_or_of_the_map(tmp_path):
    found = plan(tmp_path, ASSETS, site_classes={"B": 800, "C": 520, "D": 270}, vs30="vs30.tif")
    assert speeds(found) == [800, 520, 270]
    assert tmp_path / "vs30.tif" in found.inputs
    assert not found.leftovers


def test_the_map_is_read_at_positions_whose_columns_an_exposure_model_renames(tmp_path):
    fields = '<field oq="lon" input="first"/><field oq="lat" input="second"/>'
    model = oq.exposure_model(more=f"<exposureFields>{fields}</exposureFields>")
    oq.write_files(tmp_path, {"e.xml": model})
    assets = oq.ASSETS.replace("lon,lat", "first,second").replace("121,14.5", "121.05,14.55")
    keys = {"site_classes": {"B": 800, "D": 270}, "vs30": "vs30.tif"}
    found = plan(tmp_path, assets, overrides=[f"exposure={tmp_path / 'e.xml'}"], **keys)
    assert speeds(found) == [270, 270]


def test_design_classes_are_simulated_and_not_left_on_rock(tmp_path, caplog):
    keys = {"code": "asce7-16", "site_classes": {"B": 760}, "vs30": "vs30.tif"}
    found = plan(tmp_path, ASSETS, assessment={"design_classes": ["C", "D"]}, **keys)
    assert speeds(found) == [760, 537, 259]
    assert "models take C at 537 m/s, D at 259 m/s" in caplog.text
    with pytest.raises(DataError, match="500 m/s is class C"):
        plan(tmp_path, ASSETS, assessment={"design_classes": "D"}, **keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"vs30": "vs30.tif"}, "The `vs30` map is not used for the assets"),
        ({"overrides": ["sources.z1pt0=300"]}, "`sources.z1pt0` is not used"),
    ],
)
def test_ground_that_plays_no_part_is_reported(tmp_path, caplog, keys, words):
    plan(tmp_path, **keys)
    assert words in caplog.text


def test_a_model_for_the_jobs_rock_is_not_taken_for_soil(tmp_path):
    table = write_table(tmp_path / "crust.hdf5")
    job = f"job: {ROOT / 'data/manila/model/job.ini'}"
    with pytest.raises(ConfigError, match="which the job gives as 780 m/s"):
        plan(tmp_path, overrides=[f"sources={{{job}, gmm: {table}}}"])


def test_a_source_that_is_in_two_files_is_reported(tmp_path, caplog):
    (tmp_path / "more.xml").write_text(nrml.source_model(WHOLE_FAULT))
    files = f"sources.model=[{tmp_path / 'model.xml'}, {tmp_path / 'more.xml'}]"
    plan(tmp_path, overrides=[files])
    assert "has the id 'whole' too" in caplog.text
