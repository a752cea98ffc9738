"""Every command gives a coastal town the same value, and says that it is at the edge."""

import numpy as np
import pyproj
import pytest
import shapely

from tests.commands import make_map, make_netcdf, run_map, site
from tests.earthquakes.fault_files import fault, write_faults
from tests.files.geodata import write_features
from tests.grids.patterns import kilometre_grid, lattice, refined
from tests.projects import two_period_project, write_config, write_hazard
from tests.publish.tables.test_places import tabulate
from tests.results import manifest, numbers, open_map, printed_rows, read_map
from tests.results import rows as rows_of
from tests.risk.sites import projects as risk
from tests.support import REFERENCE, needs_reference, power_law_rtgm, rtgm

SPHERE = pyproj.Geod(a=6_371_000, f=0)
TOWNS = "name,lon,lat\nInland,121.025,14.55\nPort,121.025,14.4\nReef,121,14.1\n"
PORT = ("--lon", 121.025, "--lat", 14.4)  # 11.4 km from the site at 121, 14.5
EDGE = "at the edge of the data, 11.4 km from the nearest site"


def test_site_and_table_agree_on_a_coastal_town(tmp_path):
    config = two_period_project(tmp_path, settings="code: asce7-16", site_class="BC")
    result = make_netcdf(config, tmp_path / "out")
    rows, messages = tabulate(tmp_path, result, TOWNS)
    inland, port, reef = (row for row in rows if row["imt"] == "SA(0.2)")
    assert inland["rtgm"] == port["rtgm"] == f"{power_law_rtgm(0.6):.3f}"
    assert [row["note"] for row in (inland, port, reef)] == ["", EDGE, "outside the map"]
    assert port["flags"] == "edge"
    on_rock = [row["design_flags"] for row in rows if row["site_class"] == "B"]
    assert on_rock == ["none", "flagged_ground_motion", ""]
    assert "At the edge of the data: Port (1 of 3 places)" in messages
    assert "Reef has no value: the nearest site is 44.5 km away, at 121, 14.5" in messages

    answer = site(config, *PORT)
    assert answer == site(None, result, *PORT)
    assert answer["spectrum"][0]["rtgm"] == pytest.approx(power_law_rtgm(0.6), rel=1e-5)
    metres = SPHERE.inv(121.025, 14.4, 121, 14.5)[2]
    assert answer["edge_distance_km"] == pytest.approx(metres / 1000, abs=1e-3)
    assert "11.4 km from the nearest site" in rtgm("site", result, *PORT).stdout
    refused = rtgm("site", result, "--lon", 121, "--lat", 14.1, exit_code=1)
    assert "the nearest site is 44.5 km away, at 121, 14.5" in refused.stderr


def test_assets_and_a_table_of_risks_agree_on_it(tmp_path):
    risk.hazard(tmp_path, sites=risk.LATTICE)
    (tmp_path / "assets.csv").write_text(
        "name,lon,lat,building,replacement_cost\n"
        "Port,121.025,14.4,frame,100\nReef,121,14.1,frame,100\n"
    )
    settings = {"exposure": "assets.csv", "assessment": {"discount_rate": 0.03}}
    settings["buildings"] = [risk.building(down=(1.0, 0.5, 1.0))]
    assert "nearest site is 44.5 km" in risk.run(tmp_path, exit_code=1, **settings).stderr
    assert "'Port', at 11.4 km" in risk.run(tmp_path, "--skip-invalid", **settings).stderr
    expected = risk.closed_form(np.array([0.4, 0.6]), 1.0, 0.5) @ [0.75, 0.25]
    port = risk.rows(tmp_path, "assets.csv")[0]
    assert float(port["annual_loss_ratio"]) == pytest.approx(expected, rel=1e-5)
    assert (port["flags"], port["edge_distance_km"][:4]) == ("128", "11.4")

    rows, _ = tabulate(tmp_path, tmp_path / "out/risk/risk.nc", TOWNS, "--decimals", 7)
    assert [row["note"] for row in rows] == ["", EDGE, "outside the map"]
    assert float(rows[1]["annual_rate"]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("keys", [{"grid": {"resolution": 0.01}}, {"region": [120, 13, 122, 15]}])
def test_a_table_of_risks_reaches_as_far_whatever_the_raster(tmp_path, keys):
    risk.hazard(tmp_path, sites=risk.LATTICE)
    risk.run(tmp_path, buildings=[risk.building(down=(1.0, 0.5))], **keys)
    places = "lon,lat\n121,14.36\n121,14.32\n"
    near, far = tabulate(tmp_path, tmp_path / "out/risk/risk.nc", places, "--decimals", 7)[0]
    assert float(near["annual_rate"]) == pytest.approx(risk.closed_form(0.4, 1, 0.5), rel=1e-5)
    assert "15.6 km from the nearest" in near["note"]
    assert far["note"] == "outside the map"


@pytest.mark.parametrize("grid", ["", "grid: {resolution: 0.05}"])
def test_a_cell_at_the_edge_is_capped_where_it_lies(tmp_path, grid):
    write_faults(tmp_path, fault([[120.8, 14.4], [121.3, 14.4]], magnitude=7.3, dip=90, rake=0))
    keys = f"{grid}\nregion: [120.95, 14.35, 121.15, 14.65]\n"
    keys += "deterministic: {faults: faults.geojson, lower_limit: 0.1}"
    config = two_period_project(tmp_path, settings=keys, site_class="BC", vs30=760)
    make_map(config)
    with open_map(tmp_path, "deterministic_SA0P2_BC") as dataset:
        on_trace, at_site = (x[0] for x in dataset.sample([(121, 14.4), (121, 14.5)]))
    answers = (site(config, "--lon", 121, "--lat", lat)["spectrum"][0] for lat in (14.4, 14.5))
    assert [on_trace, at_site] == pytest.approx([each["deterministic"] for each in answers])
    assert on_trace > 1.5 * at_site


def test_ready_made_values_are_not_stretched_over_sites_that_they_miss(tmp_path):
    write_hazard(tmp_path, [(*at, 0.8) for at in zip(*lattice(), strict=True)])
    rows = (f"{lon},{lat},0.5\n" for lon, lat in zip(*lattice(columns=3), strict=True))
    (tmp_path / "cap.csv").write_text("lon,lat,SA(0.2)\n" + "".join(rows))
    cap = "deterministic: {values: cap.csv, lower_limit: 0.1}\n"
    assert "does not cover 3 of the 12 sites" in run_map(tmp_path, cap, exit_code=1)
    run_map(tmp_path, cap + "region: [120.9, 14.4, 121.25, 14.8]")
    assert read_map(tmp_path, "deterministic_SA0P2").tolist() == [[0.5] * 4] * 5


def test_the_summary_of_a_refined_grid_describes_its_maps(tmp_path):
    write_hazard(tmp_path, [*((*at, 0.4) for at in refined(size=8).T), (125.03, 10.07, 1.6)])
    printed = make_map(write_config(tmp_path), "-v").stdout
    record, mapped = manifest(tmp_path / "out"), read_map(tmp_path, "mce_r_SA0P2")
    assert record["slices"][0]["ranges"]["mce_r"] == pytest.approx([np.nanmax(mapped)] * 2, 1e-5)
    assert (record["grid"]["cells"], record["grid"]["sites_left_out"]) == (
        np.isfinite(mapped).sum(),
        1,
    )
    assert f"{np.isfinite(mapped).sum():,} cells of 0.005" in printed


@pytest.mark.parametrize("sites", [lattice(179.8, -17), kilometre_grid(179.8, -16.8, 0.33, 8, 3)])
def test_web_mercator_across_180(tmp_path, sites):
    write_hazard(tmp_path, [(x, y, x % 360 - 179) for x, y in zip(*sites, strict=True)])
    config = write_config(tmp_path, "grid: {crs: EPSG:3857, resolution: 1000}")
    old, new = make_netcdf(config, tmp_path / "a", "grid=null"), make_netcdf(config, tmp_path / "b")
    write_features(tmp_path / "zone.gpkg", [shapely.box(-179.99, -16.95, -179.93, -16.85)])
    table = tmp_path / "zones.csv"
    rtgm("table", new, "--zones", tmp_path / "zone.gpkg", "--layer", "uhgm", "--output", table)
    assert numbers(printed_rows(table), "mean") == pytest.approx([1.04], abs=1e-3)
    for pair in ((old, new), (new, old)):
        rtgm("diff", *pair, "--layer", "uhgm", "--format", "netcdf", "--output", tmp_path / "diff")
        (change,) = rows_of(tmp_path / "diff" / "diff.csv", "utf-8-sig")
        assert [float(change[end]) for end in ("min", "max")] == pytest.approx([1, 1], abs=1e-4)


@needs_reference
def test_india_s_towns_within_25_km_of_a_site_all_have_a_value(tmp_path):
    curves = REFERENCE / "india" / "hazard_curve-mean-SA(0.2)_24323.csv"
    x, y = np.loadtxt(curves, delimiter=",", skiprows=2, usecols=(0, 1)).T
    config = write_config(tmp_path, path=f"'{curves}'")
    result = make_netcdf(config, tmp_path / "out")
    random = np.random.default_rng(0)
    lon, lat, _ = SPHERE.fwd(x, y, random.uniform(0, 360, len(x)), np.full(len(x), 25_000))
    named = "Mumbai,72.8777,19.076\nChennai,80.2707,13.0827\nKochi,76.2673,9.9312\n"
    others = "".join(f"town,{east},{north}\n" for east, north in zip(lon, lat, strict=True))
    rows, _ = tabulate(tmp_path, result, f"name,lon,lat\n{named}{others}", "--layer", "mce_r,flags")
    assert all(row["mce_r"] for row in rows)
    assert all(("edge" in row["flags"]) == ("from the nearest site" in row["note"]) for row in rows)
    for row in rows[:3]:
        answer = site(None, result, "--lon", row["lon"], "--lat", row["lat"])
        assert f"{answer['spectrum'][0]['mce_r']:.3f}" == row["mce_r"]
        assert f"{answer['edge_distance_km']:.1f} km" in row["note"]
