"""One place has one value: from a config, an edition, a table, a sheet or a resampled cell."""

import re

import netCDF4
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.patches import PathPatch
from numpy.testing import assert_allclose

from rtgm_cli.config.loader import load_config
from rtgm_cli.editions.edition import open_edition
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.editions.product import MapKey
from rtgm_cli.maps.curves import wide_tables
from rtgm_cli.maps.plan.plan import make_plan
from rtgm_cli.maps.solve.solved_hazard import solve_hazard
from rtgm_cli.maps.values.chosen_class import ClassChoices
from rtgm_cli.maps.values.ingredients import Ingredients
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.parallel import RunOptions
from rtgm_cli.publish.answer.answer import AnswerBasis
from rtgm_cli.publish.answer.at_position import answer_at, locate
from rtgm_cli.publish.answer.site_class import GivenGround
from rtgm_cli.publish.drawing.fine_maps import FineMaps
from rtgm_cli.publish.sheets.cartographer import Cartographer, sheet_style
from rtgm_cli.publish.sheets.contents import list_sheets
from rtgm_cli.publish.site.from_edition import stored_answer
from tests import quadrature
from tests.commands import make_map, make_netcdf, overriding, run_map, site
from tests.earthquakes.fault_files import fault, write_faults
from tests.files.geodata import write_raster
from tests.maps.cap.scenarios import ba08_at_0p2, km_to_meridian
from tests.projects import write_config, write_hazard
from tests.publish.tables.test_places import tabulate
from tests.results import numbers, open_map, printed_rows
from tests.support import Z_10_PERCENT, rtgm

LEVELS = np.geomspace(0.01, 9, 16)
NODES = [(round(121 + x / 10, 1), round(14 + y / 10, 1)) for x in range(6) for y in range(4)]
FAULTS = {7.3: (121.15, 13.9, 14.22), 6.9: (121.43, 14.11, 14.4)}  # meridian, south and north
CAPPED = "site_classes: {BC: 760}\ndeterministic: {faults: faults.geojson, lower_limit: 1.2}\n"
COMPARED = ("uhgm", "rtgm", "c_r", "deterministic", "mce_r", "collapse_risk")


def curve(uhgm):
    log_ratio = np.log(LEVELS / uhgm)
    return 4e-4 * np.exp(-2.8 * log_ratio - 0.2 * log_ratio**2)


def scenario(lon, lat):
    return np.max([ba08_at_0p2(m, km_to_meridian(lon, lat, *at)) for m, at in FAULTS.items()], 0)


def capped_project(folder, uhgm=lambda lon, lat: 2.8):
    write_hazard(folder, [(*node, curve(uhgm(*node))) for node in NODES], levels=LEVELS)
    traces = (fault([[x, s], [x, n]], magnitude=m, rake=0) for m, (x, s, n) in FAULTS.items())
    write_faults(folder, *traces)
    return write_config(folder, CAPPED)


def class_on_the_sheet(edition, across, up):
    """Return the ends of the class whose colour is printed at shares of the frame's sides."""
    maps = FineMaps(edition)
    [sheet] = list_sheets(edition.product, edition.product.keys(["mce_r"]))
    scale = maps.scale(*sheet.keys)
    with sheet_style():
        figure = Cartographer({"": maps}, Furnishings()).draw(sheet).figure
        patches = figure.findobj(PathPatch)
        fills = [x for x in patches if x.get_clip_box() and to_hex(x.get_fc()) in scale.colours]
        for artist in figure.artists:
            artist.set_visible(artist in fills)
        figure.set_dpi(300)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    left, bottom, width, height = fills[0].get_clip_box().bounds
    rows = np.clip(up * height, 2, height - 2) + bottom
    columns = np.clip(across * width, 2, width - 2) + left
    pixels = np.asarray(canvas.buffer_rgba())[::-1][rows.astype(int), columns.astype(int)]
    nearest = (
        np.abs(pixels[:, None] - 255 * to_rgba_array(scale.colours)).sum(axis=2).argmin(axis=1)
    )
    closed = (x.replace("below", "0 –").replace("and above", "– inf") for x in scale.labels)
    return np.array([label.split(" – ") for label in closed], float)[nearest].T


@pytest.mark.slow
def test_a_thousand_positions(tmp_path):
    config = capped_project(tmp_path, lambda lon, lat: 2.9 - 8 * (lat - 14) + (lon - 121))
    netcdf = make_netcdf(config, tmp_path / "out")
    random = np.random.default_rng(13)
    lon, lat = random.uniform((121, 14), (121.5, 14.3), (1000, 2)).round(6).T
    lon[:100], lon[100:200] = 121.15, 121.43
    positions = list(zip(lon.tolist(), lat.tolist(), strict=True))

    listed, table = tmp_path / "places.csv", tmp_path / "table.csv"
    listed.write_text("name,lon,lat\n" + "".join(f"A,{x},{y}\n" for x, y in positions))
    rtgm("table", netcdf, "--places", listed, "--output", table, "--decimals", 9)
    rows = printed_rows(table)
    assert {row["governed_by"] for row in rows} == {"probabilistic", "deterministic", "lower_limit"}
    tabled = np.array([numbers(rows, name) for name in COMPARED]).T
    assert_allclose(numbers(rows, "deterministic"), scenario(lon, lat), rtol=1e-6)
    expected = np.minimum(numbers(rows, "rtgm"), np.maximum(scenario(lon, lat), 1.2))
    assert_allclose(numbers(rows, "mce_r"), expected, rtol=1e-6)

    def compare(ordinates, which=slice(None)):
        found = [[each[name] for name in COMPARED] for each in ordinates]
        assert_allclose(found, tabled[which], rtol=1e-5, equal_nan=False)

    with open_edition(netcdf) as edition:
        run = StoredRun.of(edition)
        compare(stored_answer(run, at, GivenGround()).spectrum[0].layers for at in positions)
        low, high = class_on_the_sheet(edition, (lon - 121) / 0.5, (lat - 14) / 0.3)
    assert len(set(low)) > 5
    assert np.all((expected >= 0.99 * low) & (expected < 1.01 * high))
    assert np.mean((expected >= low * (1 - 1e-6)) & (expected < high)) > 0.98

    plan = make_plan(load_config(config))
    solved = solve_hazard(plan.entries, RunOptions(workers=1), tmp_path, with_risk=True)
    rest = (
        Ingredients(plan, solved),
        AnswerBasis(plan.settings, None, plan.slices),
        ClassChoices(plan.slices, None).named("BC"),
    )
    located = (
        (at, solved.layout, locate(at, solved.layout, plan.settings, None)) for at in positions
    )
    compare(answer_at(*each, *rest).spectrum[0].layers for each in located)

    some = slice(None, None, 99)
    for source in (("--config", config), (netcdf,)):
        answers = (site(None, *source, "--lon", x, "--lat", y) for x, y in positions[some])
        compare((each["spectrum"][0] for each in answers), some)


def test_resampled_cells_have_their_own_cap_and_risk(tmp_path, monkeypatch):
    config, reads, read_chunks = capped_project(tmp_path), [], wide_tables.read_chunks
    monkeypatch.setattr(
        wide_tables, "read_chunks", lambda *a, **k: reads.append(1) or read_chunks(*a, **k)
    )
    make_map(config, "--set", "grid.resolution=0.025")
    assert len(reads) == 1
    maps = {}
    for name in ("deterministic", "mce_r", "collapse_risk"):
        with open_map(tmp_path, f"{name}_SA0P2_BC") as cells:
            maps[name] = cells.read(1)
    lon, lat = np.meshgrid(np.linspace(121, 121.5, 21), np.linspace(14.3, 14, 13))
    assert_allclose(maps["deterministic"], scenario(lon, lat), rtol=1e-6)
    medians = maps["mce_r"][6] * np.exp(-Z_10_PERCENT * 0.6)
    risks = [quadrature.risk(LEVELS, curve(2.8), float(each), 0.6) for each in medians]
    assert max(risks) > 4 * min(risks)
    assert_allclose(maps["collapse_risk"][6], risks, rtol=2e-3)


@pytest.mark.parametrize("grid", [(), ("grid={crs: 'EPSG:32651', resolution: 8000}",)])
def test_a_coarse_raster_names_a_resolution_that_shows_the_peak(tmp_path, grid):
    config, peak = capped_project(tmp_path), ba08_at_0p2(7.3, 0)
    warning = make_map(config, *overriding(*grid)).stderr
    assert f"is {peak:.3f} g" in warning or f"is {ba08_at_0p2(6.9, 0):.3f} g" in warning
    step = re.search(r"Set `grid.resolution` to (\S+) to come within 5%", warning)[1]
    assert make_map(config, *overriding(*grid, f"grid.resolution={step}")).stderr == ""
    with open_map(tmp_path, "mce_r_SA0P2_BC") as cells:
        assert np.nanmax(cells.read(1)) > 0.95 * peak


def test_no_warning_of_a_peak_that_the_hazard_does_not_reach(tmp_path):
    assert make_map(capped_project(tmp_path, lambda lon, lat: 1.25)).stderr == ""


@pytest.mark.parametrize(("between", "warns"), [(0.9, True), (0.52, False)])
def test_ready_made_values_say_when_they_peak_between_sites(tmp_path, between, warns):
    write_hazard(tmp_path, [(x, y, 1.0) for x in (0, 1) for y in (0, 1)])
    write_raster(tmp_path / "cap.tif", [[0.5, between, 0.5]] * 3, west=-0.25, north=1.25, step=0.5)
    said = run_map(tmp_path, "deterministic: {values: cap.tif, lower_limit: 0}")
    assert ("it gives 0.900 g for SA(0.2), and the sites around give 0.500 g" in said) is warns
    assert bool(said) is warns


def test_a_raster_of_scattered_places_has_no_value_that_a_place_lacks(tmp_path):
    towns = np.random.default_rng(3).uniform((121, 14), (121.6, 14.6), (25, 2)).round(4)
    write_hazard(tmp_path, [(x, y, x - 120) for x, y in towns])
    config = write_config(tmp_path, "grid: {resolution: 0.05}")
    netcdf = make_netcdf(config, tmp_path / "out")
    with open_edition(netcdf) as edition:
        lon, lat = (each.ravel() for each in edition.product.support.lon_lat())
        cells = edition.read(MapKey("uhgm", ("", "SA(0.2)"))).ravel()
    places = "lon,lat\n" + "".join(f"{x},{y}\n" for x, y in zip(lon, lat, strict=True))
    rows, _ = tabulate(tmp_path, netcdf, places, "--decimals", 7)
    assert_allclose([float(row["uhgm"] or "nan") for row in rows], cells, rtol=1e-6)
    at = np.nanargmax(cells)
    answer = site(config, "--lon", lon[at], "--lat", lat[at])
    assert answer["spectrum"][0]["uhgm"] == pytest.approx(lon[at] - 120, rel=1e-4)


def test_one_site_rounds_its_collapse_risk_as_the_map_does(tmp_path):
    config = capped_project(tmp_path, lambda lon, lat: 2.9 - 3 * (lat - 14) + (lon - 121))
    netcdf = make_netcdf(config, tmp_path / "out")
    for lon, lat in NODES[::4]:
        at = "--lon", lon, "--lat", lat
        assert site(config, *at) == site(None, netcdf, *at)


def test_an_edition_without_its_faults_says_that_it_interpolates_them(tmp_path):
    netcdf = make_netcdf(capped_project(tmp_path), tmp_path / "out")
    with netCDF4.Dataset(netcdf, "a") as file:  # as in format version 1
        file["run"].renameVariable("scenario", "unknown")
    (row,), said = tabulate(tmp_path, netcdf, "lon,lat\n121.15,14.1\n")
    assert float(row["deterministic"]) == pytest.approx(scenario(121.1, 14.1), abs=1e-3)
    assert "too low near a fault" in said
    assert "too low near a fault" in rtgm("site", netcdf, "--lon", 121.54, "--lat", 14.1).stderr
    assert tabulate(tmp_path, netcdf, "lon,lat\n121.1,14.1\n")[1] == ""
