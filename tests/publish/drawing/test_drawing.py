"""What a sheet shows, and where."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.text import Text
from PIL import Image

from rtgm_cli.config.sheets import SheetSettings
from rtgm_cli.editions.edition import open_edition
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.editions.product import MapKey
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.publish.drawing import fine_maps
from rtgm_cli.publish.drawing.fine_maps import FineMaps
from rtgm_cli.publish.drawing.page import Font, Page
from rtgm_cli.publish.drawing.png import render_png
from rtgm_cli.publish.drawing.view import Frame, View
from rtgm_cli.publish.sheets import fills
from rtgm_cli.publish.sheets.cartographer import Cartographer, sheet_style
from rtgm_cli.publish.sheets.contents import list_sheets, read_panels
from rtgm_cli.publish.site.location_map import draw_site_map
from tests.editions.known_values import AWKWARD, ramp, raster, slice_key, write_edition

NO_COAST = Furnishings(settings=SheetSettings(coastline=False))
TOWNS = Sites(np.array([178.4, -178.8, 179.4]), np.array([-18.1, -18.2, -16.4]))


@pytest.fixture
def draw(tmp_path, monkeypatch):
    """Draw the first sheet of an edition, on a coarser grid than usual, which is quicker."""
    monkeypatch.setattr(fine_maps, "_STEPS", 100)

    def first_sheet(support, maps, furnishings=None, **others):
        with open_edition(write_edition(tmp_path / "a.nc", support, maps, **others)) as edition:
            sheet = list_sheets(edition.product, edition.product.keys())[0]
            return Cartographer({"": FineMaps(edition)}, furnishings or Furnishings()).draw(sheet)

    with sheet_style():
        yield first_sheet


def texts(page):
    return {text.get_text(): text for text in page.figure.findobj(Text)}


def origin(text):
    return text.get_transform().transform(text.get_position())


def assert_legible(page):
    renderer = FigureCanvasAgg(page.figure).get_renderer()
    boxes = [(x, x.get_window_extent(renderer).padded(-1)) for x in page.figure.findobj(Text)]
    printable = page.figure.bbox.padded(-45)  # 7 mm
    assert [x for x, box in boxes if printable.count_contains(box.corners()) < 4] == []
    assert [(a, b) for (a, x), (b, y) in itertools.combinations(boxes, 2) if x.overlaps(y)] == []


@pytest.mark.parametrize(
    ("support", "classes"),
    [
        (raster(), 1),
        (raster(rows=1), 1),
        (raster(rows=1, columns=1), 1),
        (raster(columns=2, rows=40), 9),
        (raster(-180, 90, 181, 91, 2.0), 1),
        (raster(280_000, 1_620_000, 13, 23, 2000, "EPSG:32651"), 5),
        (raster(-1e6, 1e6, 21, 21, 1e5, "EPSG:3031"), 1),
        (raster(179.5, -16, crs="EPSG:4720"), 2),
    ],
    ids=["square", "row", "cell", "strip", "world", "UTM", "pole", "Fiji"],
)
@pytest.mark.slow
def test_no_lettering_overlaps_or_is_cut_off(draw, support, classes):
    maps = {
        "mce_r": ramp(support, 1.02, 2.08),
        "governed_by": ramp(support, 0, 2).round(),
        "flags": ramp(support, 0, 63).astype("i1"),
    }
    attributes = dict.fromkeys(["title", "comment", "summary", "institution"], AWKWARD * 20)
    names = tuple(f"{number} {AWKWARD}" for number in range(classes))
    assert_legible(draw(support, maps, classes=names, attributes=attributes))


@pytest.mark.parametrize("corners", [150_000, 0], ids=["bands", "image"])
def test_a_place_lies_on_the_colour_that_the_legend_gives_its_value(
    draw, tmp_path, monkeypatch, corners
):
    monkeypatch.setattr(fills, "_MOST_CORNERS", corners)
    support = raster()
    lon, lat = support.lon_lat()
    page = draw(support, {"mce_r": 1.03 + 0.6 * (lon - 121) + 0.3 * (lat - 14)}, NO_COAST)
    render_png(page, tmp_path / "a.png")()
    pixels, found = np.asarray(Image.open(tmp_path / "a.png").convert("RGB"))[::-1], texts(page)
    left, right = (origin(found[name])[0] for name in ("121.2°E", "121.8°E"))
    low, high = (origin(found[name])[1] + 5 for name in ("14.2°N", "14.8°N"))

    def colour(x, y):
        return tuple(pixels[round(y), round(x)])

    def key(label):
        return colour(*origin(found[label]) + np.array([-30, 5]))

    assert colour(right + 10, low + 10) == key("1.5 – 1.6")  # 1.57 at the crossing
    assert colour(left - 20, high - 20) == key("1.3 – 1.4") != key("1.5 – 1.6")  # 1.39
    assert colour(5, 5) == (255, 255, 255)


def test_shape_and_scale_are_true_on_the_ground():
    at_sixty = View("EPSG:4326", (10, 59.5, 12, 60.5))
    assert at_sixty.aspect == pytest.approx(1)
    assert at_sixty.ground_width == pytest.approx(2 * 55_800, rel=1e-4)  # a degree of WGS84 there
    sixty_north = 8_399_738  # where Web Mercator doubles lengths
    mercator = View("EPSG:3857", (0, sixty_north - 1e4, 2e4, sixty_north + 1e4))
    assert mercator.ground_width == pytest.approx(1e4, rel=3e-3)


def test_the_scale_bar_agrees_with_the_graticule(draw):
    found = texts(draw(raster(north=0.5), {"mce_r": np.ones((11, 11))}))
    [kilometres] = [text for text in found if text.endswith(" km")]
    bar = origin(found[kilometres])[0] - origin(found["0"])[0]
    degree = (origin(found["121.8°E"])[0] - origin(found["121.2°E"])[0]) / 0.6
    assert bar / degree == pytest.approx(int(kilometres[:-3]) / 111.32, rel=1e-3)


@pytest.mark.parametrize("west", [179, -181])
def test_a_fault_across_the_antimeridian_stays_whole(west):
    frame = Frame(View("EPSG:4326", (west, -1, west + 2, 1)), 200)
    [line] = frame.outlines([shapely.LineString([(179.5, 0), (-179.5, 0.5)])])
    assert line == pytest.approx(np.array([[50, 100], [150, 150]]))


def test_an_island_cut_at_the_antimeridian_shows_no_seam():
    frame = Frame(View("EPSG:4326", (179, -1, 181, 1)), 200)
    halves = [shapely.box(179.5, 0, 180, 0.5), shapely.box(-180, 0, -179.5, 0.5)]
    assert shapely.MultiLineString(frame.outlines(halves)).length == pytest.approx(2 * (100 + 50))


def test_points_across_the_antimeridian_keep_their_order(draw):
    places = Furnishings(
        places=np.column_stack([TOWNS.lon, TOWNS.lat]), names=["Suva", "Lakeba", AWKWARD[:24]]
    )
    maps = {"mce_r": np.array([1, 2, np.nan]), "flags": np.array([0, 1, 16])}
    page = draw(TOWNS, maps, places)
    found = texts(page)
    order = ["Suva", AWKWARD[:24], "180.0°", "179.5°W", "Lakeba"]
    assert sorted(order, key=lambda name: origin(found[name])[0]) == order
    assert "no data" in found
    assert_legible(page)


def test_a_comparison_has_one_scale_for_all_classes(draw):
    maps = {"mce_r": [ramp(raster(), 1.01, 1.2), ramp(raster(), 1.7, 1.99)]}
    found = texts(draw(raster(), maps, classes=("B", "D")))
    assert {
        "below 1.1",
        "1.9 and above",
        "Class D, Vs30 760 m/s",
        "Not for design.",
    } <= found.keys()


def test_only_what_governs_somewhere_is_hatched(draw, monkeypatch):
    monkeypatch.setattr(fine_maps, "_STEPS", 600)  # an edge is placed to half a step
    maps = {"mce_r": ramp(raster(), 1, 2), "governed_by": 2.0 * (ramp(raster()) > 0.75)}
    page = draw(raster(), maps)
    patches = page.figure.findobj(PathPatch)
    [on_map, in_legend] = [patch for patch in patches if patch.get_hatch()]
    assert on_map.get_hatch() == in_legend.get_hatch()
    assert "limit governs" in texts(page)
    found, edge = texts(page), on_map.get_window_extent().x0
    west, east = (origin(found[name])[0] for name in ("121.6°E", "121.8°E"))
    assert (edge - west) / (east - west) == pytest.approx(0.75, abs=0.01)


def test_marks_follow_the_layer_that_they_are_about(tmp_path):
    values, ones = ramp(raster(), 1, 2), np.ones((11, 11), "i1")
    west = (values < 1.05).astype("i1")
    maps = {"mce_r": [2 * values, values], "c_r": values, "ss": values}
    maps |= {"governed_by": [ones, 2 * ones], "flags": [33 * west, 34 * west]}
    record = {"config": {"hazard": [{"path": "curves.csv"}], "code": "asce7-16"}}
    path = write_edition(tmp_path / "a.nc", raster(), maps, classes=("A", "B"), record=record)
    with open_edition(path) as it:
        fine = FineMaps(it)

        def marks(*keys):
            return [mark.label for panel in read_panels(fine, keys)[0] for mark in panel.marks]

        expected = ["deterministic lower limit governs", "flagged: short curve, uncapped"]
        assert marks(slice_key("mce_r")) == marks(MapKey("ss")) == expected
        assert marks(slice_key("c_r")) == ["flagged: short curve"]
        assert set(marks(*it.product.keys(["c_r"]))) == {"flagged: extrapolated, short curve"}


@pytest.mark.parametrize(("columns", "words"), [(11, "The whole map"), (9, "89% of the map")])
def test_a_flag_on_nearly_everything_is_a_sentence_and_a_speck_keeps_its_dot(draw, columns, words):
    flags = np.zeros((11, 11), "i1")
    flags[:, :columns] = 2
    page = draw(raster(), {"mce_r": ramp(raster(), 1, 2), "flags": flags})
    assert f"{words} is flagged “short curve”: the hazard curve" in " ".join(texts(page))
    assert dots(page) == 0

    fine, flags = raster(columns=601, rows=601, step=0.01), np.zeros((601, 601), "i1")
    flags[(2, 7, 300), (2, 300, 401)] = 8
    page = draw(fine, {"mce_r": ramp(fine, 1, 2), "flags": flags})
    assert "flagged: repaired" in texts(page)
    assert dots(page) == 3


def test_a_widespread_flag_leaves_the_map_for_a_small_one_and_a_rare_flag_stays(draw, tmp_path):
    support, flags = raster(columns=101, rows=101, step=0.01), np.zeros((101, 101), "i1")
    flags[:, :40], flags[50, 80] = 1, 8
    page = draw(support, {"mce_r": ramp(support, 1, 2), "flags": flags}, NO_COAST)
    found = texts(page)
    assert "39% of the map is flagged “extrapolated” (dark on the small map)" in " ".join(found)
    assert "Dots mark the flag “repaired”: a hazard curve rose" in " ".join(found)
    assert 0 < dots(page) < 3  # on the one cell
    assert_legible(page)

    render_png(page, tmp_path / "a.png")()
    x, y = origin(found["flagged: extrapolated"]).round().astype(int)
    row = np.asarray(Image.open(tmp_path / "a.png").convert("RGB"))[::-1][y - 80, x:]
    dark, light = (np.flatnonzero((row == grey).all(axis=1)) for grey in (0x77, 0xE6))
    assert np.median(dark) < np.median(light)
    assert len(dark) / (len(dark) + len(light)) == pytest.approx(0.4, abs=0.02)


def test_a_comparison_sends_the_reader_to_each_class_for_a_widespread_flag(draw):
    flags = [np.ones((11, 11), "i1"), np.zeros((11, 11), "i1")]
    page = draw(raster(), {"mce_r": ramp(raster(), 1, 2), "flags": flags}, classes=("B", "D"))
    assert "50% of the map is flagged “extrapolated” (each class's own" in " ".join(texts(page))
    assert dots(page) == 0


def test_a_sheet_of_flags_says_what_they_mean(draw):
    words = " ".join(texts(draw(raster(), {"flags": np.full((11, 11), 4, "i1")})))
    assert "Flag “low hazard”: the hazard at a site" in words
    assert "extrapolated" not in words


@pytest.mark.parametrize(
    "name", ["comment", *(pytest.param(x, marks=pytest.mark.slow) for x in ("title", "licence"))]
)
def test_a_long_caveat_is_whole_or_the_sheet_says_that_it_is_not(draw, caplog, name):
    def sheet(count):
        caveat = " ".join(f"word{number}" for number in range(count))
        page = draw(raster(), {"mce_r": ramp(raster(), 1, 2)}, NO_COAST, attributes={name: caveat})
        words = " ".join(text.get_text() for text in page.figure.findobj(Text))
        return caveat in words, "too long for this sheet" in words, "too long" in caplog.text

    assert sheet(90 if name == "title" else 550) == (True, False, False)
    assert sheet(5000) == (False, True, True)


def test_lettering_in_a_png_lies_where_matplotlib_would_put_it(tmp_path):
    with sheet_style():
        page = Page.blank((400, 100))
        page.text(20, 50, "Left", Font(12))
        page.text(
            150, 50, "0.25", Font(12, bold=True), ha="center", rotation=40, rotation_mode="anchor"
        )
        page.text(380, 50, "14.5°N", Font(12), ha="right")
        render_png(page, tmp_path / "own.png")()
        page.figure.savefig(tmp_path / "usual.png")

    def inked(name):
        parts = np.array_split(np.asarray(Image.open(tmp_path / name).convert("L")) < 128, 4, 1)
        return [end(at) for x in parts if x.any() for at in x.nonzero() for end in (min, max)]

    assert inked("own.png") == pytest.approx(inked("usual.png"), abs=2)


def test_the_ring_of_a_site_crosses_no_name_and_the_nearest_town_has_one(tmp_path):
    places = np.array([(121.05 + 0.06 * at, 14.9) for at in range(14)] + [(121.5, 14.5)])
    towns = Furnishings(places=places, names=[*"ABCDEFGHIJKLMN", "Nearest"])
    with open_edition(write_edition(tmp_path / "a.nc", raster(), {"mce_r": ramp(raster())})) as it:
        product = replace(it.product, outlines=towns.encode())
    with sheet_style():
        page = Page.blank((300, 300))
        draw_site_map(page.at(50, 50), 178, product, (121.5, 14.5))
        renderer = FigureCanvasAgg(page.figure).get_renderer()
        [ring] = [x for x in page.figure.findobj(Line2D) if x.get_markerfacecolor() == "none"]
        name = texts(page)["Nearest"].get_window_extent(renderer)
        assert not name.overlaps(ring.get_window_extent(renderer))


def dots(page):
    """Count those on the map, which is clipped as the legend is not."""
    lines = page.figure.findobj(Line2D)
    return sum(len(x.get_xdata()) for x in lines if x.get_marker() == "o" and x.get_clip_box())


@pytest.mark.parametrize(
    ("support", "furnishings", "drawn"),
    [
        (raster(), None, True),
        (raster(), NO_COAST, False),
        (raster(120.8, 14.7, step=0.02), None, False),
    ],
    ids=["by default", "turned off", "too close"],
)
def test_the_coast_is_drawn_and_credited_where_it_suits(draw, support, furnishings, drawn):
    found = texts(draw(support, {"mce_r": ramp(support, 1, 2)}, furnishings))
    assert ("coast" in found) == ("Natural Earth" in " ".join(found)) == drawn


@pytest.mark.parametrize("paper", ["A4", "A3", "Letter", "Tabloid"])
def test_the_map_fills_the_paper(draw, paper):
    settings = SheetSettings(paper=paper, coastline=False)
    page = draw(raster(), {"mce_r": ramp(raster(), 1, 2)}, Furnishings(settings=settings))
    inches = {"A4": (8.27, 11.69), "A3": (11.69, 16.54), "Letter": (8.5, 11), "Tabloid": (11, 17)}
    assert sorted(page.figure.get_size_inches()) == pytest.approx(inches[paper], abs=0.01)
    found = texts(page)
    degree = (origin(found["121.8°E"])[0] - origin(found["121.2°E"])[0]) / 0.6
    assert degree > 0.8 * min(page.figure.bbox.size)


def test_an_empty_map_says_so_and_is_not_free_of_flags(draw):
    maps = {"flags": np.zeros((11, 11), "i1"), "mce_r": np.full((11, 11), np.nan)}
    found = texts(draw(raster(), maps))
    assert "No data" in found
    assert "none" not in found
