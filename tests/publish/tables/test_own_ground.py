"""`rtgm table --places` gives each place the values of its own ground."""

import numpy as np
import pytest

from tests.commands import make_netcdf, site
from tests.files.geodata import write_raster
from tests.projects import class_project, classes_22
from tests.publish.tables.test_places import tabulate
from tests.support import power_law_rtgm

HEADER, AT = "name,lon,lat,vs30,site_class\n", ("--lon", 121.04, "--lat", 14.57)


def table(folder, config, grounds):
    places = HEADER + "".join(f"{name},121.04,14.57,{x}\n" for name, x in grounds.items())
    rows, said = tabulate(folder, make_netcdf(config, folder / "out"), places, "--decimals", 7)
    return {row["name"]: row for row in rows if row["imt"] == "SA(0.2)"}, said


def test_its_own_ground_comes_before_that_of_the_cell(tmp_path):
    write_raster(tmp_path / "vs30.tif", [[800]], west=120, north=15, step=2)
    keys = "site_classes: {B: 780, D: 260}\nvs30: vs30.tif\n"
    config = class_project(
        tmp_path, keys, {"B": {"SA0P2": 1}, "D": {"SA0P2": 2}}, uhgm=np.full(4, 0.4)
    )
    grounds = {"cell": ",", "vs30": "270,", "class": ", d", "both": "800,D", "soft": "120,"}
    rows, said = table(tmp_path, config, grounds | {"unknown": ",F", "unreal": "0.27,"})
    assert {name: (row["site_class_local"], row["note"]) for name, row in rows.items()} == {
        "cell": ("B", "site class of the map's cell"),
        "vs30": ("D", ""),
        "class": ("D", ""),
        "both": ("D", "its site_class is used, and its vs30 is of another"),
        "soft": ("D", "its vs30 is far from every site class"),
        "unknown": ("F", "no values for its site class"),
        "unreal": ("", "its vs30 gives no site class"),
    }
    values = [float(row["mce_r_local"] or 0) for row in rows.values()]
    assert values == pytest.approx([power_law_rtgm(0.4), *[power_law_rtgm(0.8)] * 4, 0, 0], 1e-4)
    assert "Site class of the map's cell: cell (1 of 7 places)" in said
    assert "not used" not in said

    result, only = tmp_path / "out/rtgm.nc", ("--layer", "mce_r")
    for ground, is_stated in (("270,", True), (",D", True), (",", False)):
        _, said = tabulate(tmp_path, result, f"{HEADER}town,121.04,14.57,{ground}\n", *only)
        assert ("vs30 and site_class are not used" in said) == is_stated


@pytest.mark.parametrize(
    ("write", "ground", "option"),
    [
        (classes_22, "300,", ("--vs30", 300)),
        (classes_22, ",default", ("--site-class", "Default")),
        (lambda folder: class_project(folder, "code: asce7-16\n"), "500,", ("--vs30", 500)),
    ],
)
@pytest.mark.slow
def test_with_a_code_it_agrees_with_site(tmp_path, write, ground, option):
    config = write(tmp_path)
    rows, _ = table(tmp_path, config, {"given": ground, "blank": ","})
    row, answer = rows["given"], site(config, *AT, *option)
    assert row["site_class_local"] == answer["site_class"]
    for name in ("sms", "sm1", "sds", "sd1", "pga_m"):
        assert float(row[f"{name}_local"]) == pytest.approx(answer["design"][name], rel=1e-5)
    assert row["sdc_local"] == answer["design"]["sdc"]
    if (short := answer["spectrum"][1])["site_class"] == "BC":  # rock's spectrum is not its own
        assert row["mce_r_local"] == ""
    else:
        assert float(row["mce_r_local"]) == pytest.approx(short["mce_r"], rel=1e-5)
    assert (rows["blank"]["sds_local"], rows["blank"]["note"]) == ("", "site class unknown")


@pytest.mark.slow
def test_a_town_on_class_f_is_told_of_the_site_study(tmp_path):
    config = class_project(tmp_path, "code: asce7-16\n")
    rows, _ = table(tmp_path, config, {"marsh": ",f", "hill": ",C"})
    assert "site study for class F" in rows["marsh"]["note"]
    assert "site study" not in rows["hill"]["note"]
