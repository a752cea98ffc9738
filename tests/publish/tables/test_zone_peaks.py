"""`rtgm table --zones` takes in the cap's peak on a fault, which its cells miss."""

import pytest
import shapely

from rtgm_cli.publish.tables import zone_peaks
from tests.commands import make_netcdf
from tests.files.geodata import feature, write_geojson
from tests.projects import two_period_project, write_config, write_hazard
from tests.publish.tables.test_zones import tabulate
from tests.results import printed_rows
from tests.support import rtgm


@pytest.mark.parametrize("west", [121.0, 179.8])
def test_zones_on_and_beside_a_fault_between_cells(tmp_path, west):
    """The cells are 0.2° apart, and the fault runs 0.09° east of one column."""
    sites = [(west + 0.2 * x, 14.4 + 0.2 * y, 4.0) for x in range(5) for y in range(3)]
    write_hazard(tmp_path, sites)
    fault = (west + 0.29 + 180) % 360 - 180
    trace = {"type": "LineString", "coordinates": [[fault, 14.3], [fault, 14.9]]}
    described = {"magnitude": 7, "dip": 90, "rake": 0}
    write_geojson(tmp_path / "faults.geojson", [feature(trace, described)])
    keys = "site_classes: {B: 760}\ndeterministic: {faults: faults.geojson, lower_limit: 0.1}\n"
    result = make_netcdf(write_config(tmp_path, keys, site_class="B"), tmp_path / "out")
    spans = {"Across": (-0.05, 0.1), "Beside": (-0.05, -0.02), "Far": (0.42, 0.5)}
    zones = {name: shapely.box(fault + a, 14.5, fault + b, 14.7) for name, (a, b) in spans.items()}

    listed, output = tmp_path / "places.csv", tmp_path / "on.csv"
    listed.write_text(f"name,lon,lat\non,{fault},14.6\nbeside,{fault - 0.02},14.6\n")
    rtgm("table", result, "--places", listed, "--output", output)
    on, beside = (float(row["mce_r"]) for row in printed_rows(output))

    rows, _ = tabulate(tmp_path, result, zones, "--layer", "mce_r")
    assert [float(row["max"]) for row in rows[:2]] == pytest.approx([on, beside], abs=0.0011)
    where = [float(row["max_lon"]) for row in rows[:2]]
    assert where == pytest.approx([fault, fault - 0.02], abs=1e-4)
    assert float(rows[2]["max"]) < beside / 2
    assert float(rows[0]["mean"]) < 0.8 * on
    wide, _ = tabulate(tmp_path, result, zones, "--wide")
    assert [row["mce_r_SA0P2_B_max"] for row in wide] == [row["max"] for row in rows]
    _, message = tabulate(tmp_path, result, zones, "--steps", f"I={0.99 * on}", exit_code=1)
    assert "in Across (" in " ".join(message.split())


def test_a_short_fault_among_many_raises_the_category(tmp_path, monkeypatch):
    """Only on the short fault, between cells, does S1 pass the 0.75 g of category E."""
    monkeypatch.setattr(zone_peaks, "_BESIDE", 0)
    monkeypatch.setattr(zone_peaks, "_AT_ONCE", 100)

    def fault(lon, south, north, magnitude):
        trace = {"type": "LineString", "coordinates": [[lon, south], [lon, north]]}
        return feature(trace, {"magnitude": magnitude, "dip": 90, "rake": 0})

    faults = [fault(121.03 + 0.1 * x, 14, 15, 5.5) for x in range(5)]
    write_geojson(tmp_path / "faults.geojson", [*faults, fault(121.75, 14.245, 14.255, 7.5)])
    sites = [(121 + x / 2, 14 + y / 2, 6.0) for x in range(3) for y in range(3)]
    keys = "code: asce7-10\ndeterministic: {faults: faults.geojson}\n"
    result = make_netcdf(two_period_project(tmp_path, sites, keys, site_class="B"), tmp_path / "o")
    zones = {"All": shapely.box(121, 14, 122, 15)}
    (row,), _ = tabulate(tmp_path, result, zones, "--layer", "sdc", "--site-class", "B")
    assert (row["min"], row["max"]) == ("D", "E")
    assert float(row["max_lon"]) == pytest.approx(121.75)


@pytest.mark.parametrize("grid", ["", "grid: {resolution: 0.6}\n"])
def test_a_step_holds_on_the_outline_and_at_sites_between_cells(tmp_path, grid):
    """The hazard is a ridge along 15° N that rises to the east, so the peaks are known."""
    sites = [(121 + x, 14 + y, (1 + x) * (2 - abs(y - 1))) for x in range(3) for y in range(3)]
    write_hazard(tmp_path, sites)
    result = make_netcdf(write_config(tmp_path, grid), tmp_path / "out")
    zones = {"Edge": shapely.box(121.1, 14.13, 121.45, 15.77), "Top": shapely.box(122, 14, 124, 16)}
    listed, output = tmp_path / "places.csv", tmp_path / "on.csv"
    listed.write_text("name,lon,lat\nedge,121.45,15\ntop,123,15\n")
    rtgm("table", result, "--places", listed, "--output", output, "--decimals", 5)
    edge, top = (float(row["mce_r"]) for row in printed_rows(output))

    rows, _ = tabulate(tmp_path, result, zones, "--steps", f"{0.999 * edge},100")
    assert float(rows[0]["max"]) == pytest.approx(edge, rel=3e-4)
    assert float(rows[0]["zone_value"]) == 100
    assert float(rows[1]["max"]) >= top - 1e-5
