"""`rtgm diff`, on fields with known answers."""

from dataclasses import replace

import numpy as np
import pytest
import rasterio
import xarray

from rtgm_cli.grids.sites.sites import Sites
from tests.commands import make_netcdf
from tests.editions.known_values import RISK_LAYERS, raster, write_risk_edition
from tests.files.geodata import feature, write_geojson
from tests.projects import RISING_EAST, two_period_project
from tests.results import manifest, printed_rows
from tests.support import ROOT, power_law_rtgm, rtgm

GRID = raster(10, 41, 3, 2, 1)
OLD = {
    "motion": [[1, 2, 4], [0, np.nan, 8]],
    "grade": [[0, 1, 2], [0, np.nan, 2]],
    "flags": [[0, 0, 0], [0, 0, 0]],
}


def diff(folder, new, *options, old=OLD, grids=(GRID, GRID), exit_code=0, **keywords):
    first = write_risk_edition(folder / "old.nc", grids[0], old)
    second = write_risk_edition(folder / "new.nc", grids[1], new, **keywords)
    result = rtgm("diff", first, second, *options, exit_code=exit_code)
    return " ".join(result.output.split())


def test_equal_editions_pass_the_tightest_gate(tmp_path):
    text = diff(tmp_path, OLD, "--tolerance", "0")
    assert "Unchanged: 2 of 2 maps" in text
    assert "agree within 0%" in text
    assert diff(tmp_path, OLD, "--tolerance", "0", "-q") == ""


def test_the_spread_and_the_extremes(tmp_path):
    new = OLD | {"motion": [[1.25, 2, 3], [0, np.nan, 9]]}
    text = diff(tmp_path, new, "--output", tmp_path / "out", "--format", "netcdf,geotiff")
    assert "motion house 5 0.8000 1.0000 1.2250 +25.00% at 10, 41 -25.00% at 12, 41" in text
    row = printed_rows(tmp_path / "out" / "diff.csv")[0]
    assert [row[name] for name in ("mean", "min", "max_lon")] == ["1.025000", "0.750000", "10"]
    with rasterio.open(tmp_path / "out" / "geotiff" / "motion_ratio_house.tif") as file:
        np.testing.assert_array_equal(file.read(1), [[1.25, 1, 0.75], [1, np.nan, 1.125]])
        assert tuple(file.bounds) == (9.5, 39.5, 12.5, 41.5)
    rtgm("verify", tmp_path / "out")


@pytest.mark.parametrize("factor", [1.002, 0.998])
@pytest.mark.parametrize(("tolerance", "exit_code"), [("0.1%", 3), ("0.3 %", 0), ("0.001", 3)])
def test_the_gate_on_values(tmp_path, factor, tolerance, exit_code):
    new = OLD | {"motion": [[1, 2, 4 * factor], [0, np.nan, 8]]}
    diff(tmp_path, new, "--tolerance", tolerance, exit_code=exit_code)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"motion": [[1, 2, 4], [0, 5, 8]]}, "gained data 1 11, 40"),
        ({"motion": [[1, 2, np.nan], [0, np.nan, 8]]}, "lost data 1 12, 41"),
        ({"motion": np.full((2, 3), np.nan)}, "lost data 5"),
        ({"motion": [[1, 2, 4], [1e-9, np.nan, 8]]}, "from 0 1 10, 40"),
        ({"motion": [[0, 2, 4], [0, np.nan, 8]]}, "to 0 1 10, 41"),
        ({"motion": [[np.inf, 2, 4], [0, np.nan, 8]]}, "from or to infinity 1"),
        ({"grade": [[0, 2, 2], [0, np.nan, 2]]}, "B to C 1 11, 41"),
        ({"flags": [[0, 3, 0], [0, 0, 0]]}, "no flag to short + repaired 1"),
        ({("motion", "tower"): np.ones((2, 3))}, "only in the new edition layers building tower"),
        ({"rate": np.ones((2, 3))}, "only in the new edition layers building house rate"),
    ],
)
def test_no_tolerance_lets_other_changes_pass(tmp_path, change, words):
    assert words in diff(tmp_path, OLD | change, "--tolerance", "1000%", exit_code=3)
    diff(tmp_path, OLD | change)


def test_a_missing_layer_fails_the_gate_unless_left_out(tmp_path):
    new, gate = {"motion": OLD["motion"]}, ("--tolerance", "1%")
    assert "only in the old edition" in diff(tmp_path, new, *gate, exit_code=3)
    diff(tmp_path, new, *gate, "--layer", "motion")


def test_slices_and_categories_are_matched_by_name(tmp_path):
    ones = np.ones((2, 3))
    old = {("motion", "a"): ones, ("motion", "b"): 2 * ones, ("grade", "a"): 0 * ones}
    new = {("motion", "b"): 2 * ones, ("motion", "a"): ones, ("grade", "a"): ones}
    layers = RISK_LAYERS | {"grade": replace(RISK_LAYERS["grade"], categories=("Z", "A"))}
    diff(tmp_path, new, "--tolerance", "0", old=old, layers=layers)


def test_nothing_in_common_never_passes(tmp_path):
    apart = (GRID, raster(100, 1, 3, 2, 1))
    assert "nothing was compared" in diff(tmp_path, OLD, grids=apart, exit_code=1)
    diff(tmp_path, OLD, "--tolerance", "5%", grids=apart, exit_code=3)
    other = {"rate": np.ones((2, 3))}
    diff(tmp_path, other, "--tolerance", "5%", exit_code=3)
    assert "nothing to write" in diff(tmp_path, other, "--output", tmp_path / "out", exit_code=1)
    assert not (tmp_path / "out").exists()


def plane(support):
    lon, lat = (support.x, support.y) if isinstance(support, Sites) else support.lon_lat()
    return lon % 360 / 100 + lat / 10


@pytest.mark.parametrize(
    "other",
    [
        raster(10.5, 40.75, 5, 3, 0.25),
        raster(600_000, 4_510_000, 4, 4, 20_000, "EPSG:32632"),
        Sites(np.array([10.2, 11.9, 11.3]), np.array([40.1, 40.3, 40.8])),
    ],
    ids=["finer", "projected", "sites"],
)
def test_different_grids_are_compared_where_they_overlap(tmp_path, other):
    options = ("--output", tmp_path / "out", "--format", "netcdf", "--tolerance", "50%")
    new, old = {"motion": 1.1 * plane(other)}, {"motion": plane(GRID)}
    text = diff(tmp_path, new, *options, old=old, grids=(GRID, other), exit_code=3)
    assert "compared where they overlap" in text
    assert "lost data" in text
    with xarray.open_dataset(tmp_path / "out" / "diff.nc") as dataset:
        np.testing.assert_allclose(dataset["motion_ratio"], 1.1, rtol=1e-6)


def test_old_sites_are_compared_with_a_new_raster_at_the_sites(tmp_path):
    sites = Sites(np.array([10.2, 11.9, 30]), np.array([40.1, 40.3, 5]))
    old, new = {"motion": plane(sites)}, {"motion": 2 * plane(GRID)}
    text = diff(tmp_path, new, old=old, grids=(sites, GRID))
    assert "at the old edition's positions" in text
    assert "motion house 2 2.0000 2.0000 2.0000" in text
    assert "lost data 1 30, 5" in text


def test_sites_are_matched_by_position(tmp_path):
    x, y = np.array([1.0, 5.3, 9.1]), np.array([2.0, 7.7, 3.3])
    grids, old = (Sites(x, y), Sites(x[::-1], y[::-1])), {"motion": [1, 2, 3]}
    diff(tmp_path, {"motion": [3, 2, 1]}, "--tolerance", "0", old=old, grids=grids)


def test_a_finer_grid_of_one_field_passes_across_180_degrees(tmp_path):
    coarse, fine = raster(179, 1, 3, 2, 1), raster(-181, 1.0, 9, 5, 0.25)
    old = {"motion": plane(coarse), "grade": [[0, 2, 2]] * 2}
    new = {"motion": plane(fine), "grade": [[0, 0, 0, 0, 2, 2, 2, 2, 2]] * 5}
    diff(tmp_path, new, "--tolerance", "0.001%", old=old, grids=(coarse, fine))


def test_map_editions(tmp_path):
    config = two_period_project(tmp_path, settings='title: "Ñ $x$ =1"\nimts: [0.2]')
    old = make_netcdf(config, tmp_path / "old")
    two_period_project(tmp_path, RISING_EAST[::-1], 'title: "Ñ $x$ =1"')
    new = make_netcdf(config, tmp_path / "new", "target.beta=0.8", "output.metadata.edition=2")
    output = tmp_path / "changes"
    result = rtgm("diff", old, new, "--layer", "mce_r", "--output", output)
    text = " ".join(result.stdout.split())
    assert "imts [SA(0.2)] not set target.beta 0.6 0.8" in text
    assert "hazard/SA0P2/curves.csv changed" in text
    assert "hazard/SA1P0/curves.csv added" in text
    assert f"{power_law_rtgm(beta=0.8) / power_law_rtgm():.4f}" in text
    assert "only in the new edition layers SA(1.0) mce_r" in text
    assert [path.name for path in (output / "png").iterdir()] == ["mce_r_ratio_SA0P2.png"]
    assert manifest(output)["product"] == "diff"

    assert "would replace" in rtgm("diff", old, new, "--output", old.parent, exit_code=1).stderr
    assert "one command" in rtgm("diff", old, output / "diff.nc", exit_code=1).stderr


def test_the_gate_judges_the_places_too(tmp_path):
    """Every cell is at the lower limit, so only a town on the fault shows its new magnitude."""
    sites = [(121 + x, 14 + y, 6.0) for x in (0, 1) for y in (0, 1)]
    keys = "code: asce7-10\ndeterministic: {faults: faults.geojson}\n"
    config, editions = two_period_project(tmp_path, sites, keys, site_class="B"), []
    trace = {"type": "LineString", "coordinates": [[121.5, 14.4], [121.5, 14.6]]}
    for magnitude in (7, 7.2):
        fault = feature(trace, {"magnitude": magnitude, "dip": 90, "rake": 0})
        write_geojson(tmp_path / "faults.geojson", [fault])
        editions.append(make_netcdf(config, tmp_path / str(magnitude)))
    towns = tmp_path / "towns.csv"
    towns.write_text("name,lon,lat\nFar,121.05,14.05\nAt sea,130,14\nOn it,121.5,14.5\n")
    gate = ("diff", *editions, "--layer", "mce_r", "--tolerance")
    rtgm(*gate, "1%")
    rtgm(*gate, "50%", "--places", towns)
    failed = rtgm(*gate, "1%", "--places", towns, exit_code=3)
    assert "at 1 of the places, first at On it" in failed.stderr


def test_the_gate_fails_a_town_that_loses_its_value(tmp_path):
    old = make_netcdf(two_period_project(tmp_path), tmp_path / "old")
    new = make_netcdf(
        two_period_project(tmp_path, settings="grid: {max_gap: 12000}\n"), tmp_path / "new"
    )
    (towns := tmp_path / "towns.csv").write_text("name,lon,lat\nPort,121.23,14.5\n")
    rtgm("diff", old, new, "--tolerance", "1%")
    failed = rtgm("diff", old, new, "--tolerance", "1%", "--places", towns, exit_code=3)
    assert "first at Port" in failed.stderr


def test_a_table_of_an_old_grid_s_nodes_does_not_change_the_verdict(tmp_path):
    """The old grid goes on eastwards, where the edition only has the values of its edge."""
    new = make_netcdf(two_period_project(tmp_path), tmp_path / "new")
    nodes = [(121 + x / 10, y, 0.4 + 0.8 * x) for x in range(4) for y in (14.5, 14.6)]
    lines = "".join(f"{lon:g},{lat},{uhgm:g}\n" for lon, lat, uhgm in nodes)
    (old := tmp_path / "old.csv").write_text(f"lon,lat,uhgm\n{lines}")
    gate = ("diff", old, new, "--layer", "uhgm", "--imt", "SA(0.2)", "--tolerance", "1%")
    rtgm(*gate, "--output", tmp_path / "nodes.csv")
    rtgm(*gate, "--places", old, "--accept-unused", "uhgm", exit_code=3)


def test_an_input_that_only_moved_is_the_same(tmp_path):
    config = two_period_project(tmp_path)
    old = make_netcdf(config, tmp_path / "old")
    moved = (tmp_path / "hazard").rename(tmp_path / "moved")
    new = make_netcdf(config, tmp_path / "new", f"hazard.path={moved}")
    text = " ".join(rtgm("diff", old, new, "--tolerance", "0").stdout.split())
    assert "hazard.0.path hazard moved The inputs are the same." in text


@pytest.mark.slow
def test_table_and_diff_on_the_risk_example(tmp_path):
    start = ("risk", "--config", ROOT / "configs" / "manila-risk.yaml", "--set")
    for name, median in (("old", 2.2), ("new", 2.0)):
        change = f"buildings.0.damage_states.collapse.median={median}"
        rtgm(*start, change, "--set", "output.formats=[netcdf, csv]", "--output", tmp_path / name)
    old, new = (next((tmp_path / name).rglob("risk.nc")) for name in ("old", "new"))
    text = rtgm("diff", old, new, "--layer", "annual_rate", "--tolerance", "5%", exit_code=3).stdout
    assert "D, house, collapse" in text
    assert "Unchanged: 7 of 8 maps" in text

    solved = printed_rows(old.with_name("risk.csv"))[0]
    (tmp_path / "places.csv").write_text(f"lon,lat\n{solved['lon']},{solved['lat']}\n")
    options = ("--layer", "annual_rate", "--decimals", 9, "--output", tmp_path / "table.csv")
    rtgm("table", old, "--places", tmp_path / "places.csv", *options)
    rows = printed_rows(tmp_path / "table.csv")
    assert len(rows) == 8
    for name in ("site_class", "building", "damage_state"):
        assert rows[0][name] == solved[name]
    assert np.float32(rows[0]["annual_rate"]) == np.float32(solved["annual_rate"])


@pytest.mark.parametrize(
    "options",
    [
        *(("--tolerance", text) for text in ("1", "0.1", "-1%", "nan%", "inf%", "0,1%", "")),
        ("--format", "png"),
        ("--layer", "absent"),
    ],
)
def test_bad_usage(tmp_path, options):
    assert options[0] in diff(tmp_path, OLD, *options, exit_code=2)


@pytest.mark.parametrize(
    ("tolerance", "warning"),
    [("0.01", "means 1%"), ("1e-3", "means 0.1%"), ("0.01%", None), ("0", None)],
)
def test_a_tolerance_without_its_sign_is_explained(tmp_path, tolerance, warning):
    text = diff(tmp_path, OLD, "--tolerance", tolerance)
    assert (warning in text) if warning else ("Warning" not in text)
    assert "0.01 means 1%" in " ".join(rtgm("diff", "--help").stdout.split())
