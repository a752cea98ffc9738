"""`rtgm risk` with OpenQuake's files, with the built-in types, and between distant periods."""

import numpy as np
import pytest

from rtgm_cli.config.built_in_types import PrototypeBuilding
from rtgm_cli.risk.buildings.prototypes import Prototype
from tests.results import manifest
from tests.risk.buildings import openquake_files as oq
from tests.risk.regional.test_other_types import SCHOOL, SHOPS
from tests.risk.sites.projects import CSV, LATTICE, building, closed_form, column, hazard, rows, run
from tests.support import UNIFORM_HAZARD, rtgm

SCALE = UNIFORM_HAZARD * 0.8**3  # of the hazard curve, SCALE / s³
PRICED = {"assessment": {"discount_rate": 0.03}, "output": CSV}
ASSETS = {"e.xml": oq.exposure_model("per_asset"), "assets.csv": oq.ASSETS}


def said(result):
    return " ".join(result.output.split())


def test_a_vulnerability_model_with_its_exposure(tmp_path):
    hazard(tmp_path)
    model = oq.vulnerability_model(oq.ratio_function(), oq.ratio_function("unused", "SA(9)"))
    oq.write_files(tmp_path, ASSETS | {"v.xml": model})
    result = run(tmp_path, "-v", buildings="v.xml", exposure="e.xml", **PRICED)
    assert "covLRs" not in said(result)
    assert "annual loss ratio" in result.stdout
    # The step at 0.1 g, and then each rise times ∫ ds/s³.
    ratio = SCALE * (0.02 / 0.1**3 + 0.7 * (100 - 4) / 2 + 0.4 * (4 - 0.25) / 2)
    assert column(tmp_path, "annual_loss", "assets.csv") == pytest.approx(
        [400 * ratio, 500 * ratio], 1e-5
    )
    assert [each["group"] for each in rows(tmp_path, "groups.csv")] == ["South", "North"]
    assert column(tmp_path, "annual_loss", "groups.csv") == pytest.approx(
        [500 * ratio, 400 * ratio], 1e-5
    )
    at_level = column(tmp_path, "repair_cost_ratio_2475_years", "building_risk.csv")
    assert at_level == pytest.approx([0.3 + 0.4 * 0.3], 1e-5)
    assert not (tmp_path / "out/risk/risk.csv").exists()
    inputs = {each["path"] for each in manifest(tmp_path / "out/risk")["inputs"]}
    assert {"v.xml", "e.xml", "assets.csv"} <= inputs


def test_maps_of_mean_ratios_open_as_an_edition(tmp_path):
    hazard(tmp_path, sites=LATTICE)
    oq.write_files(tmp_path, {"v.xml": oq.vulnerability_model(oq.ratio_function("CR/LFM+CDL/H:2"))})
    run(tmp_path, buildings="v.xml", output={"formats": ["netcdf", "geotiff"]})
    assert list((tmp_path / "out/risk/geotiff").glob("annual_loss_ratio_CR_LFM+CDL_H_2*.tif"))
    (tmp_path / "places.csv").write_text("lon,lat\n121,14.6\n")
    edition, table = tmp_path / "out/risk/risk.nc", tmp_path / "table.csv"
    rtgm("table", edition, "--places", tmp_path / "places.csv", "--output", table)
    assert "annual_loss_ratio" in table.read_text()
    rtgm("diff", edition, edition, "--tolerance", "0")


def test_a_loss_from_below_the_curve_s_first_level_is_refused(tmp_path):
    hazard(tmp_path)
    model = oq.vulnerability_model(oq.ratio_function(levels=(0, 0.5, 2), ratios=(0, 0.3, 0.9)))
    oq.write_files(tmp_path, {"v.xml": model})
    assert "weaker than" in run(tmp_path, buildings="v.xml", output=CSV, exit_code=1).stderr
    assert "extrapolated" in said(run(tmp_path, "--skip-invalid", buildings="v.xml", output=CSV))
    assert not rows(tmp_path, "building_risk.csv")[0]["annual_loss_ratio"]
    assert column(tmp_path, "loss_flags", "building_risk.csv") == [1]


def test_a_fragility_model_gives_what_our_own_table_does(tmp_path):
    hazard(tmp_path)
    model = oq.fragility_model(oq.fragility_function(states=((0.4, 0.5), (1.2, 0.5))))
    oq.write_files(tmp_path, ASSETS | {"f.xml": model, "c.csv": oq.consequences(house=(0.2, 1))})
    run(tmp_path, buildings="f.xml", consequences="c.csv", exposure="e.xml", **PRICED)
    rates = closed_form(0.8, np.array([0.4, 1.2]), 0.5)
    assert column(tmp_path, "annual_rate") == pytest.approx(rates, 1e-5)
    assert column(tmp_path, "annual_loss", "totals.csv") == pytest.approx(
        [rates @ [180, 720]], 1e-5
    )


def test_a_limit_that_cuts_off_damage_is_said(tmp_path):
    hazard(tmp_path)
    model = oq.fragility_model(oq.fragility_function(limits='minIML="2" maxIML="2.0000001"'))
    oq.write_files(tmp_path, {"f.xml": model})
    assert "has no damage below 2 g" in said(run(tmp_path, buildings="f.xml", output=CSV))
    assert column(tmp_path, "annual_rate")[0] == pytest.approx(0.99936 * SCALE / 8, 1e-4)
    (row,) = rows(tmp_path, "building_risk.csv")
    assert (float(row["collapse_probability"]), row["score"]) == (0, "")


def test_a_prototype_beside_a_building_with_states(tmp_path):
    for imt in ("SA0P5", "SA0P75"):
        hazard(tmp_path, imt)
    (tmp_path / "a.csv").write_text("lon,lat,building,replacement_cost\n121,14.5,school,1908\n")
    types = [SCHOOL, building(imt="SA(0.5)", down=(1, 0.5))]
    output = {"formats": ["csv", "netcdf"]}
    result = run(tmp_path, buildings=types, exposure="a.csv", **PRICED | {"output": output})
    assert "fitted to HAZUS" in said(result)
    assert "too far apart" not in said(result)
    edges = np.geomspace(1e-3, 100, 5001)
    before, after = (
        -np.diff(SCALE / edges**3) @ each.mean_ratio(np.sqrt(edges[1:] * edges[:-1]))
        for each in (Prototype(PrototypeBuilding(**SCHOOL), added) for added in (0, 0.5))
    )
    assert column(tmp_path, "annual_loss_ratio", "assets.csv") == pytest.approx([before], 1e-3)
    avoided = column(tmp_path, "annual_loss_avoided", "retrofits.csv")
    assert avoided == pytest.approx([1908 * (before - after)], 1e-3)
    assert [each["building"] for each in rows(tmp_path)] == ["frame"]


def test_a_zone_is_refused_by_name(tmp_path):
    hazard(tmp_path)
    words = said(run(tmp_path, buildings=[SHOPS], exit_code=2))
    assert "'shops' is a zone" in words
    assert "use `rtgm loss`" in words


@pytest.mark.parametrize(("period", "warned"), [(0.61, True), (0.21, False), (1.0, False)])
def test_periods_that_are_far_apart_are_named(tmp_path, period, warned):
    for imt in ("SA0P2", "SA1P0"):
        hazard(tmp_path, imt)
    result = run(tmp_path, buildings=[building(imt=period, down=(1, 0.5))], output=CSV)
    words = "SA(0.2) and SA(1.0) are too far apart to trust for 'frame' at SA(0.61)"
    assert (words in said(result), bool(manifest(tmp_path / "out/risk")["caveats"])) == (
        warned,
    ) * 2
