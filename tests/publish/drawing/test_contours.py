"""Contours of fields with known answers, read back from their GeoJSON."""

import json

import numpy as np
import pyproj
import pytest

from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.publish.gis.contour_files import cut_at_antimeridian
from rtgm_cli.publish.sheets.run import draw_formats
from tests.editions.known_values import AWKWARD, ramp, raster, write_edition


def contours(folder, support, values):
    """Return the lines by level."""
    draw_formats(write_edition(folder / "a.nc", support, {"mce_r": values}), folder, ["contours"])
    document = json.loads((folder / "contours" / "mce_r_SA0P2_B.geojson").read_bytes())
    return {
        feature["properties"]["value"]: [np.array(x) for x in feature["geometry"]["coordinates"]]
        for feature in document["features"]
    }


def test_a_plane_has_straight_contours_in_the_right_place(tmp_path):
    support = raster()
    lon, lat = support.lon_lat()
    found = contours(tmp_path, support, 1.03 + 0.6 * (lon - 121) + 0.3 * (lat - 14))
    assert list(found) == [1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9]
    for level, [line] in found.items():
        assert 1.03 + (line - (121, 14)) @ (0.6, 0.3) == pytest.approx(level, abs=2e-6)


def test_a_cone_on_a_projected_grid_gives_closed_circles_in_degrees(tmp_path):
    support = raster(480_000, 1_620_000, 81, 81, 500, "EPSG:32651")
    x, y = np.meshgrid(support.x, support.y)
    [ring] = contours(tmp_path, support, 2 - np.hypot(x - 500_000, y - 1_600_000) / 20_000)[1.4]
    centre = pyproj.Proj("EPSG:32651")(500_000, 1_600_000, inverse=True)
    *_, metres = pyproj.Geod(ellps="WGS84").inv(*np.broadcast_to(centre, ring.shape).T, *ring.T)
    assert metres == pytest.approx(12_000 / 0.9996, abs=3)  # a chord's sag is 500² / (8 r)
    assert (ring[0] == ring[-1]).all()


@pytest.mark.parametrize("west", [179.45, 179.5, -180.5])
def test_contours_are_cut_at_the_antimeridian(tmp_path, west):
    support = raster(west, -16)
    lon, lat = support.lon_lat()
    parts = contours(tmp_path, support, 1 + (lat + 17) + 0.1 * (lon % 360 - 180))[1.4]
    eastern, western = sorted(parts, key=lambda part: part[0, 0])
    assert eastern[eastern[:, 0].argmin()] == pytest.approx((-180, -16.6), abs=2e-6)
    assert western[western[:, 0].argmax()] == pytest.approx((180, -16.6), abs=2e-6)
    assert eastern[:, 0].max() < -179 < 179 < western[:, 0].min()


def test_a_line_that_crosses_and_returns_is_cut_twice():
    parts = cut_at_antimeridian(np.array([[179.0, 0], [-179, 2], [179, 4]]))
    assert [part.tolist() for part in parts] == [
        [[179, 0], [180, 1]],
        [[-180, 1], [-179, 2], [-180, 3]],
        [[180, 3], [179, 4]],
    ]


def test_contours_stop_at_no_data(tmp_path):
    values = ramp(raster(), 1.05, 2.05)
    values[5] = np.nan
    spans = [(x[:, 1].min(), x[:, 1].max()) for x in contours(tmp_path, raster(), values)[1.5]]
    to_the_empty_cells = np.array([(14.0, 14.45), (14.55, 15.0)])
    assert np.array(sorted(spans)) == pytest.approx(to_the_empty_cells, abs=0.002)


def test_a_plateau_is_outlined_once_at_its_edge(tmp_path):
    [line] = contours(tmp_path, raster(), np.minimum(ramp(raster(), 1.25, 2.25), 1.65))[1.65]
    assert line[:, 0] == pytest.approx(121.4, abs=1e-6)


@pytest.mark.parametrize("value", [1.5, np.nan])
def test_a_constant_or_empty_map_has_no_contours(tmp_path, value):
    assert contours(tmp_path, raster(), np.full((11, 11), value)) == {}


def test_features_say_what_they_are_and_categories_have_none(tmp_path):
    maps = {"mce_r": ramp(raster(), 1, 2), "governed_by": ramp(raster(), 0, 2).round()}
    path = write_edition(tmp_path / "a.nc", raster(), maps, attributes={"comment": AWKWARD})
    draw_formats(path, tmp_path, ["contours"])
    [file] = (tmp_path / "contours").iterdir()
    document = json.loads(file.read_bytes())
    assert document["metadata"]["comment"] == AWKWARD
    about = {"value": 1.1, "units": "g", "layer": "mce_r", "site_class": "B", "imt": "SA(0.2)"}
    assert document["features"][0]["properties"] == about


@pytest.mark.parametrize("support", [raster(rows=1), Sites(np.arange(11.0), np.arange(11.0))])
def test_what_cannot_be_contoured_is_reported(tmp_path, caplog, support):
    path = write_edition(tmp_path / "a.nc", support, {"mce_r": np.linspace(1, 2, 11)})
    draw_formats(path, tmp_path, ["contours"])
    assert "No contours were written" in caplog.text
    assert not (tmp_path / "contours").exists()
