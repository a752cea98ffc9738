"""Rasters in projections that are cut at 180°, or elsewhere among the sites."""

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rtgm_cli.files.rasters.rasters import sample_raster
from rtgm_cli.grids.rasters.coverage import Coverage
from rtgm_cli.grids.rasters.gridding import plan_grid
from rtgm_cli.grids.rasters.locator import Locator
from rtgm_cli.grids.region import Region
from rtgm_cli.publish.drawing.view import Frame, View
from tests.files.geodata import write_raster
from tests.grids.patterns import kilometre_grid, lattice, layout_of, plane

CYLINDERS = ["EPSG:3857", "EPSG:3395", "EPSG:4087", "EPSG:6933", "+proj=mill +units=ft"]


@pytest.mark.parametrize("crs", [*CYLINDERS, "EPSG:3832", "EPSG:3460", "EPSG:32760", "EPSG:4720"])
@pytest.mark.parametrize("sites", [lattice(179.8, -17), kilometre_grid(179.8, -16.8, 0.33, 8, 3)])
@pytest.mark.parametrize("box", [None, (179.85, -16.98, -179.92, -16.82), (-179.99, -18, -170, 0)])
def test_both_sides_are_in_one_small_raster(crs, sites, box):
    grid = plan_grid(layout_of(*sites), crs=crs, region=box and Region.from_box(box))
    layer, (lon, lat) = grid.values(plane(*sites)), grid.raster.lon_lat()
    among = np.isfinite(layer) & (grid.flags(np.zeros(len(sites[0]), np.int16)) == 0)
    assert max(layer.shape) < 50
    assert (lon[among] % 360).max() > 180.01
    assert (lon[among] % 360).min() < (179.92 if box is None or box[0] > 0 else 180.08)
    # Up to 15 m outside this mesh counts as on its outline, and the plane rises 3e-6 over that.
    assert_allclose(layer[among], plane(lon, lat)[among], atol=3e-6)

    locator, every = Locator(grid.raster), np.arange(layer.size)
    assert locator.holding(lon.ravel(), lat.ravel()).tolist() == every.tolist()
    assert_allclose(locator.layout.weights(lon, lat).values(every * 1.0), every)


@pytest.mark.parametrize("crs", CYLINDERS[:4])
@pytest.mark.parametrize(("west", "east"), [(179.9, 180.05), (-179.99, -179.92)])
def test_a_zone_weighs_its_own_area(crs, west, east):
    raster = plan_grid(layout_of(*lattice(179.8, -17)), crs=crs, resolution=1000).raster
    cover = Coverage(raster).of(shapely.box(west, -16.95, east, -16.85))
    band = np.sin(np.radians(16.95)) - np.sin(np.radians(16.85))
    assert cover.reach == pytest.approx(1)
    assert cover.weights.sum() == pytest.approx(np.radians(east - west) * band, rel=1e-4)


def test_only_a_raster_across_the_cut_runs_past_it_and_it_says_so(caplog):
    layout, east = layout_of(*lattice(179.8, -17)), Region.from_box((-179.98, -18, -170, 0))
    west = plan_grid(layout, crs="EPSG:3857", region=east).raster.x[0]
    assert (west, caplog.text) == (pytest.approx(np.radians(-179.98) * 6_378_137, abs=2500), "")
    plan_grid(layout, crs="EPSG:3857")
    assert "runs on past its edge" in caplog.text


def test_a_lattice_that_runs_on_past_the_cut():
    x, y = lattice(20_020_000, -1_920_000, 5, 4, 10_000)
    layout = layout_of(x, y, "EPSG:3857")
    east = pyproj.Proj(3857)(-179.9, -16.9)[0] + 2 * np.pi * 6_378_137
    assert layout.weights(-179.9, -16.9).values(x) == pytest.approx(east)
    grid = plan_grid(layout, region=Region.from_box((-180, -18, -179.85, -16)))
    assert grid.raster.x.tolist() == [20_040_000, 20_050_000]


def test_a_projection_that_cannot_run_on_keeps_both_pieces_and_says_so(caplog):
    x, y = lattice(179, -17, 5, 3, 0.5)
    grid = plan_grid(layout_of(x, y), crs="EPSG:8857")
    layer, lon = grid.values(x), grid.raster.lon_lat()[0]
    assert_allclose(layer[np.isfinite(layer)], lon[np.isfinite(layer)] % 360)
    assert (np.nanmin(layer) < 179.4, np.nanmax(layer) > 180.6) == (True, True)
    assert "is cut near longitude" in caplog.text


def test_a_geotiff_past_the_cut_is_read_and_drawn_in_its_place(tmp_path):
    raster = plan_grid(layout_of(*lattice(179.8, -17)), crs="EPSG:3857", resolution=1000).raster
    cells = raster.lon_lat()[0] % 360
    path = write_raster(tmp_path / "east.tif", cells, crs=raster.crs, transform=raster.transform)
    lon, lat = np.array([179.85, -179.95]), np.full(2, -16.9)
    assert_allclose(sample_raster(path, lon, lat, method="linear"), [179.85, 180.05])
    west, _, east, _ = raster.bounds
    across = Frame(View(raster.crs, raster.bounds), east - west).place_positions(lon, lat)[:, 0]
    assert_allclose(west + across, np.radians([179.85, 180.05]) * 6_378_137)


@given(
    st.sampled_from([(-180, 36), (0, 36), (150, 7), (-205, 7), (100, 20)]),
    st.floats(-180, 180),
    st.floats(25, 360),
)
def test_a_region_keeps_exactly_its_own_sites(columns, west, width):
    x, y = lattice(columns[0], -90, columns[1], 19, 10)
    region = Region.from_box((west, -90, west + width, 35))
    inside = np.flatnonzero(region.contains(x, y))
    assume(len(inside))
    grid = plan_grid(layout_of(x, y), region=region)
    assert sorted(grid.source) == inside.tolist()
    lon, lat = (axis[: len(inside)] for axis in grid.raster.centres(grid.cells))
    assert_allclose([lon % 360, lat], [x[grid.source] % 360, y[grid.source]])
