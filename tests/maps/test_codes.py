"""`rtgm map` with a code, a Vs30 raster or objectives. Expected values are closed forms."""

import math

import numpy as np
import pyproj
import pytest
import shapely
import xarray
from compliance_checker.runner import CheckSuite, ComplianceChecker

from rtgm_cli.editions.edition import open_edition
from rtgm_cli.editions.product import MapKey
from rtgm_cli.publish.drawing.fine_maps import FineMaps
from rtgm_cli.publish.sheets.contents import read_panels
from tests import quadrature
from tests.commands import make_map, site
from tests.files.geodata import write_raster
from tests.projects import SQUARE, UHGM, class_project, classes_22, project
from tests.published.codes import usgs
from tests.results import manifest, open_map, rows
from tests.support import (
    LEVELS,
    RISK,
    Z_10_PERCENT,
    needs_reference,
    power_law,
    power_law_rtgm,
    rtgm,
)

NAN = math.nan
OBJECTIVE = (
    "objectives:\n"
    "  - {name: damage, risk: 10% in 50 years, beta: 0.55, probability_at_design: 0.5}\n"
)


def near(expected):
    return pytest.approx(expected, rel=1e-4, nan_ok=True)


def only(layers):
    return "--set", f"output.layers=[{layers}]"


def netcdf(folder):
    return xarray.load_dataset(folder / "out" / "rtgm.nc", decode_timedelta=False)


def at_sites(layer):
    """Return a map's values in the order of `SQUARE`."""
    return [layer.sel(lon=lon, lat=lat, method="nearest").item() for lon, lat in SQUARE]


def geotiff(folder, stem):
    with open_map(folder, stem) as raster:
        cells = raster.read(1, masked=True).astype(float).filled(NAN)
        return [cells[raster.index(*position)] for position in SQUARE]


def design(folder, name, site_class):
    """Return a design parameter at the sites, having checked that all three formats agree."""
    data = netcdf(folder)
    layer = data[name]
    if "design_class" in layer.dims:
        layer = layer.isel(design_class=list(data.design_class_name.values).index(site_class))
    values = at_sites(layer)
    stem = f"{name}_{site_class}" if "design_class" in data[name].dims else name
    assert geotiff(folder, stem) == near(values)
    table = rows(folder / "out" / "design.csv")
    cells = [row[name] for row in table if row["site_class"] == site_class]
    if name.startswith("sdc"):
        letters = layer.flag_meanings.split()
        assert cells == ["" if math.isnan(value) else letters[int(value)] for value in values]
        return cells
    assert [float(cell or NAN) for cell in cells] == near(values)
    return values


def assert_follows_cf(folder):
    CheckSuite.load_all_available_checkers()
    report = folder / "report.txt"
    outcome = ComplianceChecker.run_checker(
        str(folder / "out" / "rtgm.nc"), ["cf:1.8"], 0, "strict", output_filename=str(report)
    )
    assert outcome == (True, False), report.read_text()


def test_asce7_16_gives_every_class_from_rock_and_says_where_it_has_no_value(tmp_path):
    result = make_map(class_project(tmp_path, "code: asce7-16\n"))
    ss, s1 = 1.1 * power_law_rtgm(UHGM), 1.3 * power_law_rtgm(0.4 * UHGM)
    assert design(tmp_path, "ss", "D") == near(ss)
    assert design(tmp_path, "s1", "D") == near(s1)
    fa = np.interp(ss, [0.25, 0.5, 0.75, 1, 1.25], [1.6, 1.4, 1.2, 1.1, 1])
    fv = np.where(s1 < 0.2, np.interp(s1, [0.1, 0.2], [2.4, 2.2]), NAN)
    assert design(tmp_path, "fa", "D") == near(fa)
    assert design(tmp_path, "sds", "D") == near(2 / 3 * fa * ss)
    assert design(tmp_path, "sm1", "D") == near(fv * s1)
    # The last two sites are over the lower limit at PGA, and there is no cap.
    assert design(tmp_path, "design_flags", "D") == [0, 4, 4 + 32, 4 + 32]
    assert design(tmp_path, "design_flags", "E") == [0, 4, 6 + 32, 6 + 32]
    assert design(tmp_path, "sdc", "D") == ["C", "", "", "E"]  # S1 alone decides E
    assert design(tmp_path, "sdc", "C") == ["B", "D", "D", "E"]
    assert design(tmp_path, "sdc_iv", "C") == ["C", "D", "D", "F"]
    # MCE_G is the uniform-hazard PGA, with no direction factor.
    assert geotiff(tmp_path, "mce_r_PGA_BC") == near(0.5 * UHGM)
    assert design(tmp_path, "pga_m", "C") == near(0.5 * UHGM * [1.3, 1.2, 1.2, 1.2])
    assert geotiff(tmp_path, "flags_SA0P2_BC") == [0, 0, 0, 32]
    assert "no deterministic input" in result.stderr
    assert manifest(tmp_path / "out")["flags"]["uncapped"] == 2 + 1 + 2  # PGA, 0.2 s, 1 s


def test_asce7_10_has_its_own_beta_and_tables(tmp_path):
    make_map(class_project(tmp_path, "code: asce7-10\n"), *only("ss, sd1"))
    s1 = 1.3 * power_law_rtgm(0.4 * UHGM, beta=0.8)
    fv = np.interp(s1, [0.1, 0.2, 0.3, 0.4, 0.5], [3.5, 3.2, 2.8, 2.4, 2.4])
    assert design(tmp_path, "ss", "E") == near(1.1 * power_law_rtgm(UHGM, beta=0.8))
    assert design(tmp_path, "sd1", "E") == near(2 / 3 * fv * s1)
    assert manifest(tmp_path / "out")["config"]["target"]["beta"] == 0.8


def test_asce7_22_takes_each_spectrum_and_envelops_three_for_default(tmp_path):
    make_map(classes_22(tmp_path), *only("sms, sm1, pga_m, sdc"))
    peak = np.interp(0.75, [0.2, 1], [1.2, 1.25])  # the direction factor where Sa is largest
    short = {"C": 1.3, "CD": 1.2, "D": 1.1, "Default": 1.3}
    long = {"C": 0.5, "CD": 0.6, "D": 0.7, "Default": 0.7}
    for name in short:
        one = power_law_rtgm(UHGM)
        assert design(tmp_path, "sms", name) == near(0.9 * peak * short[name] * one)
        # T × Sa is level but for the factor, so 0.9 of its peak is under Sa(1 s).
        assert design(tmp_path, "sm1", name) == near(1.25 * long[name] * one)
        assert design(tmp_path, "pga_m", name) == near(0.5 * short[name] * UHGM)
    assert design(tmp_path, "sdc", "Default") == ["B", "D", "D", "E"]


def test_a_config_overrides_its_preset_and_the_manifest_shows_it(tmp_path):
    keys = "code: asce7-16\ntarget: {beta: 0.7}\ndirectivity: {SA(0.2): 1.2, SA(1.0): 1.4}\n"
    make_map(class_project(tmp_path, keys), *only("ss, mce_r"))
    assert design(tmp_path, "ss", "C") == near(1.2 * power_law_rtgm(UHGM, beta=0.7))
    assert geotiff(tmp_path, "mce_r_PGA_BC") == near(0.5 * UHGM)
    used = manifest(tmp_path / "out")["config"]
    assert (used["target"]["beta"], used["deterministic"]["lower_limit"]) == (0.7, "asce7-16")


def test_maximum_direction_curves_are_not_scaled_twice(tmp_path):
    config = class_project(tmp_path, "code: asce7-22\n")
    result = make_map(config, "--set", "hazard.maximum_direction=true")
    assert design(tmp_path, "ss", "BC") == near(power_law_rtgm(UHGM))
    assert "PGA_M should be a geometric mean" in result.stderr


def test_a_national_code_brings_its_own_tables(tmp_path):
    keys = (
        "code: asce7-22\nsite_coefficients:\n"
        "  fa: {levels: [0.5, 1.5], classes: {Soft: [2, 1]}, site_specific_from: {Soft: 2}}\n"
        "  fv: {levels: [0.1], classes: {Soft: [3]}}\n"
    )
    make_map(class_project(tmp_path, keys))
    ss = 1.2 * power_law_rtgm(UHGM)
    assert design(tmp_path, "sms", "Soft") == near(
        np.where(ss < 2, np.minimum(2.5 - ss, 2), NAN) * ss
    )
    assert design(tmp_path, "sm1", "Soft") == near(3 * 1.25 * power_law_rtgm(0.4 * UHGM))
    assert design(tmp_path, "design_flags", "Soft") == [0, 0, 32, 2 + 32]  # S1 passes 0.6 g
    assert "pga_m" not in netcdf(tmp_path)


def write_scenario(folder, pga, short, long, sites=SQUARE):
    lines = [f"{lon},{lat},{pga},{short},{long}\n" for lon, lat in sites]
    (folder / "scenario.csv").write_text("lon,lat,PGA,SA(0.2),SA(1.0)\n" + "".join(lines))


def test_the_cap_and_its_limits_reach_the_design_parameters(tmp_path):
    config = class_project(tmp_path, "code: asce7-16\ndeterministic: {values: scenario.csv}\n")
    write_scenario(tmp_path, 0.3, 1.6, 0.2)
    make_map(config, *only("ss, s1, pga_m"))
    assert design(tmp_path, "ss", "C") == near(np.minimum(1.1 * power_law_rtgm(UHGM), 1.1 * 1.6))
    assert design(tmp_path, "s1", "C")[2:] == near([0.6, 0.6])
    assert design(tmp_path, "pga_m", "C")[2:] == near([0.6, 0.6])
    assert manifest(tmp_path / "out")["flags"]["uncapped"] == 0


@needs_reference
@pytest.mark.parametrize(("code", "beta"), [("asce7-10", 0.8), ("asce7-16", 0.6)])
def test_the_service_at_34n_118w_is_reproduced_from_its_ingredients(tmp_path, code, beta):
    given = usgs(f"design_34N_118W/{code}")["data"]
    per_uhgm = power_law_rtgm(1, beta=beta)
    # Curves whose risk-targeted values are the service's, before its direction factors.
    scales = {
        "PGA": given["pgauh"],
        "SA0P2": given["ssrt"] / 1.1 / per_uhgm,
        "SA1P0": given["s1rt"] / 1.3 / per_uhgm,
    }
    keys = f"code: {code}\ndeterministic: {{values: scenario.csv}}\n"
    config = class_project(tmp_path, keys, {"BC": scales}, uhgm=np.ones(4))
    write_scenario(tmp_path, given["pgad"], given["ssd"] / 1.1, given["s1d"] / 1.3)
    make_map(config, "--set", "output.formats=csv")
    ours = next(x for x in rows(tmp_path / "out" / "design.csv") if x["site_class"] == "C")
    for name in ("ss", "s1", "fa", "fv", "sms", "sm1", "sds", "sd1", "pga_m"):
        # Ingredient and result are both printed to 0.001, and no coefficient is over 1.4.
        published = pytest.approx(given[name.replace("_", "")], abs=0.0005 * (1 + 1.4))
        assert float(ours[name]) == published
    assert ours["sdc"] == given["sdc"]


def write_vs30(folder, values):
    """Write a raster in UTM with one value round each site of `SQUARE`."""
    x, y = pyproj.Transformer.from_crs(4326, 32651, always_xy=True).transform(121.05, 14.55)
    cells = np.array([values[2:], values[:2]], "f4")
    write_raster(folder / "vs30.tif", cells, x - 2e4, y + 2e4, 2e4, crs="EPSG:32651", nodata=-1)


@pytest.mark.slow
def test_with_a_code_each_cell_takes_the_parameters_of_its_ground(tmp_path):
    config = class_project(tmp_path, "code: asce7-16\nvs30: vs30.tif\n")
    write_vs30(tmp_path, [1000, 250, 500, -1])
    make_map(config, *only("s1, sm1, sdc, sm1_local, site_class_local, design_flags_local"))
    by_class = [design(tmp_path, "sm1", name)[number] for number, name in enumerate("BDC")]
    assert by_class[2] == near(1.4 * 1.3 * power_law_rtgm(0.4 * UHGM[2]))
    data = netcdf(tmp_path)
    assert at_sites(data.sm1_local) == near([*by_class, NAN])
    assert geotiff(tmp_path, "sm1_local") == near([*by_class, NAN])
    assert at_sites(data.site_class_local) == near([1, 3, 2, NAN])
    assert at_sites(data.design_flags_local) == [0, 4, 32, 1]
    table = rows(tmp_path / "out" / "design.csv")
    assert [row["site_class_local"] for row in table[:4]] == ["B", "D", "C", ""]
    answer = site(config, "--lon", 121.0, "--lat", 14.6)
    assert (answer["site_class"], answer["design"]["sm1"]) == ("C", near(by_class[2]))
    assert_follows_cf(tmp_path)


def test_with_no_code_each_cell_takes_the_nearest_class(tmp_path):
    keys = "site_classes: {rock: 800, soil: 200}\nvs30: vs30.tif\n"
    config = class_project(tmp_path, keys, {"rock": {"SA0P2": 1}, "soil": {"SA0P2": 1.5}})
    write_vs30(tmp_path, [401, 399, 3000, 7])  # the boundary is the geometric mean, 400
    result = make_map(config)
    expected = power_law_rtgm(UHGM * [1, 1.5, 1, NAN])
    assert at_sites(netcdf(tmp_path).mce_r_local.isel(period=0)) == near(expected)
    assert geotiff(tmp_path, "mce_r_local_SA0P2") == near(expected)
    assert "no real Vs30" in result.stderr


def test_ground_with_no_curves_is_no_data_and_is_reported(tmp_path):
    config = class_project(tmp_path, "code: asce7-22\nvs30: vs30.tif\n")
    write_vs30(tmp_path, [250] * 4)
    result = make_map(config)
    assert "4 positions in class D, which has no curves" in result.stderr
    data = netcdf(tmp_path)
    assert data.mce_r_local.isnull().all()
    assert data.pga_m_local.isnull().all()
    assert at_sites(data.design_flags_local) == [1] * 4


@pytest.mark.slow
def test_objectives_govern_where_they_ask_for_more_and_meet_the_cap(tmp_path):
    slopes = np.array([1.5, 3, 5, 3])
    uhgm = np.array([0.5, 0.5, 0.5, 1.6])
    curves = [power_law(*each) for each in zip(uhgm, slopes, strict=True)]
    keys = f"{OBJECTIVE}directivity: 1.1\ndeterministic: {{values: scenario.csv}}\n"
    config = project(tmp_path, keys, SA0P2=curves)
    write_scenario(tmp_path, 1, 1.2, 1)
    make_map(config)
    data = netcdf(tmp_path).isel(site_class=0, period=0)

    collapse = np.array([power_law_rtgm(*each) for each in zip(uhgm, slopes, strict=True)])
    ratio = math.log(0.98) / math.log(0.9)
    damage = uhgm * ratio ** (1 / slopes) * np.exp(slopes * 0.55**2 / 2)
    both = np.maximum(collapse, damage)
    assert at_sites(data.rtgm) == near(collapse)
    assert at_sites(data.rtgm_damage) == near(damage)
    assert at_sites(data.rtgm_all) == near(both)
    assert geotiff(tmp_path, "governing_objective_SA0P2") == list(damage > collapse) == [0, 0, 1, 0]
    assert at_sites(data.mce_r) == near(1.1 * np.minimum(both, 1.2))
    assert at_sites(data.governed_by) == [0, 0, 0, 1]
    medians = np.minimum(both, 1.2) * math.exp(-Z_10_PERCENT * 0.6)
    risks = [quadrature.risk(LEVELS, *each, 0.6) for each in zip(curves, medians, strict=True)]
    assert at_sites(data.collapse_risk) == pytest.approx(risks, rel=5e-4)  # 1e-4 times the slope
    assert risks[2] < RISK < risks[3]
    assert_follows_cf(tmp_path)


@pytest.mark.parametrize(
    ("keys", "classes", "exit_code", "words"),
    [
        ("code: asce7-15", None, 2, "not a known code. Choose from asce7-10"),
        ("code: asce7-16", {"Q": {"SA0P2": 1}}, 2, "'Q' is not one of its own"),
        ("code: asce7-16\nsite_classes: [D]", None, 2, "asks for 'D', but the hazard names BC"),
        ("code: asce7-16\nimts: SA(0.2)", None, 0, "lacks PGA, SA(1.0) for site class BC"),
        ("code: asce7-22", None, 0, "left out SMS, SM1, SDS, SD1"),
        ("code: asce7-22", {"BC": {"SA20P0": 1}}, 2, "no lower limit at SA(20.0)"),
        ("deterministic: {values: scenario.csv}", None, 1, "does not cover 2 of the 4 sites"),
        ("vs30: vs30.tif", None, 2, "`vs30` needs the Vs30 of every site class"),
        ("code: asce7-16\nvs30: vs30.tif", None, 1, "gives no Vs30 from 50 to 5000 m/s"),
        ("code: asce7-16\nvs30: vs30.tif", {"BC": {"SA3P0": 1}}, 2, "nothing to choose from"),
        ("output: {layers: sds}", None, 2, "'sds', which this run does not make"),
    ],
)
def test_what_cannot_be_done_is_named(tmp_path, keys, classes, exit_code, words):
    config = class_project(tmp_path, f"{keys}\n", classes, formats="")
    write_scenario(tmp_path, 1, 1, 1, SQUARE[:2])
    write_vs30(tmp_path, [0.76] * 4)
    assert words in make_map(config, "--set", "output.formats=netcdf", exit_code=exit_code).stderr


def test_design_parameters_carry_the_flags_of_the_ground_motions_behind_them(tmp_path):
    # The first site's curves start above its answer; the last two are over the lower limit.
    config = class_project(tmp_path, "code: asce7-16\n", uhgm=np.array([0.01, 0.6, 1.2, 2.0]))
    make_map(config)
    assert design(tmp_path, "design_flags", "C") == [16, 0, 32, 32]
    assert geotiff(tmp_path, "design_flags_C") == [16, 0, 32, 32]

    result, places, table = tmp_path / "out" / "rtgm.nc", tmp_path / "in.csv", tmp_path / "t.csv"
    places.write_text("lon,lat\n121,14.5\n121.1,14.5\n121.1,14.6\n")
    rtgm("table", result, "--places", places, "--output", table)
    of_class = [row["design_flags"] for row in rows(table) if row["site_class"] == "C"]
    assert of_class == ["flagged_ground_motion", "none", "uncapped"]

    zones = tmp_path / "zones.geojson"
    zones.write_text(shapely.to_geojson(shapely.box(120.99, 14.59, 121.11, 14.61)))
    rtgm("table", result, "--zones", zones, "--layer", "sds", "--output", table)
    assert [row["flags"] for row in rows(table) if row["site_class"] == "C"] == ["uncapped"]

    with open_edition(result) as edition:
        fine = FineMaps(edition)
        (panel,), notes = read_panels(fine, [MapKey("sds", ("C",))])
    where = panel.insets["uncapped"]
    # The first site bears on nearly every position between the four, so its flag is a sentence.
    assert any("of the map is flagged “flagged ground motion”" in note for note in notes), notes
    x, y = fine.raster.x, fine.raster.y
    at_sites = [where[abs(y - lat).argmin(), abs(x - lon).argmin()] for lon, lat in SQUARE]
    assert at_sites == [False, False, True, True]

    here = ("--lon", 121.1, "--lat", 14.6, "--site-class", "C")
    assert "a cap could lower.\n" in rtgm("site", "--config", config, *here).stdout


def test_it_says_why_soil_classes_alone_give_no_design_parameters(tmp_path):
    config = class_project(tmp_path, "code: asce7-16\n", {"B": {"SA0P2": 1}, "D": {"SA0P2": 1}})
    assert (
        "no design parameters, because its site coefficients all start from reference rock, "
        "site class BC (760 m/s), and the hazard has only B, D. Add curves"
    ) in make_map(config).stderr
