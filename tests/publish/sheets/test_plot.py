"""`rtgm plot`, and the drawn formats of `rtgm map`."""

import re
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import shapely
from matplotlib import get_data_path
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.text import Text
from PIL import Image

from rtgm_cli.editions.edition import Edition
from rtgm_cli.publish.drawing import fine_maps
from rtgm_cli.publish.sheets.cartographer import Cartographer
from tests.commands import make_map
from tests.editions.known_values import AWKWARD, ramp, raster, write_edition
from tests.projects import write_config, write_curves
from tests.results import manifest
from tests.support import ROOT, power_law, rtgm

ONE = ("--layer", "mce_r", "--site-class", "B", "--imt", "1")


@pytest.fixture(autouse=True)
def coarse_and_quick(monkeypatch):
    monkeypatch.setattr(fine_maps, "_STEPS", 100)
    monkeypatch.setattr(fine_maps, "_STEPS_WITH_FAULTS", 100)


@pytest.fixture
def result(tmp_path):
    return write_edition(
        tmp_path / "rtgm.nc",
        raster(),
        {"mce_r": ramp(raster(), 1, 1.3), "ss": np.ones((11, 11))},
        classes=("B", "C/../$D"),
        periods=("SA(0.2)", "SA(1.0)"),
        attributes={"title": AWKWARD, "comment": "Not for design.", "edition": "2030"},
        outlines={
            "region": shapely.box(121.1, 14.1, 121.9, 14.9),
            "faults": shapely.LineString([(121, 14), (122, 15)]),
        },
        record={
            "config": {"target": {"beta": {"PGA": 0.7}}, "deterministic": {"values": "a.tif"}},
            "inputs": [{"path": "../curves/a.csv", "bytes": 1234, "sha256": "a" * 64}],
            "flags": {"repaired": 1200},
            "slices": [
                {
                    "site_class": "B",
                    "imt": "SA(1.0)",
                    "flags": {"repaired": 7, "invalid": 0},
                    "rule": {"directivity": 1.3, "risk_targeted": True, "lower_limit": 0.5},
                }
            ],
        },
    )


@pytest.fixture
def pages(monkeypatch):
    """The lines of text on each page that goes into a PDF."""
    seen, save = [], PdfPages.savefig

    def record(self, figure, **options):
        seen.append([text.get_text() for text in figure.findobj(Text)])
        save(self, figure, **options)

    monkeypatch.setattr(PdfPages, "savefig", record)
    return seen


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_folder_gets_a_sheet_for_each_map_and_a_comparison(result, tmp_path):
    run = rtgm("plot", result, "--output", tmp_path / "v1.2", "--imt", "0.2s", "-v")
    assert names(tmp_path / "v1.2") == [
        "comparison_mce_r_SA0P2.png",
        "mce_r_SA0P2_B.png",
        "mce_r_SA0P2_C_..__D.png",
        "ss.png",
    ]
    assert "4 sheets" in run.stdout
    with Image.open(tmp_path / "v1.2" / "ss.png") as image:
        assert sorted(image.size) == [1240, 1754]  # A4 at 150 dpi


@pytest.mark.slow
def test_the_atlas_opens_with_a_summary_in_words(result, tmp_path, pages):
    rtgm("plot", result, "--output", tmp_path / "a.PDF", *ONE)
    *opening, sheet = pages
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "a.PDF").read_bytes())) == len(pages) == 2
    words = " | ".join(line for page in opening for line in page)
    for row in (
        "Fragility dispersion, β | PGA: 0.7",
        "Deterministic cap | From ready-made values | Lower limit, class B | 0.5 g",
        "Repaired | 1,200 curves: a hazard curve rose",
        "| a.csv | SHA-256 aaaa",
    ):
        assert row in words
    assert {AWKWARD, "Not for design.", "Sheet 1 of 1", "fault", "region"} <= set(sheet)
    assert "1 s spectral acceleration, 5% damping, site class B (Vs30 760 m/s)" in sheet
    assert re.search("Direction factor applied: 1.3 · .*Edition: 2030", " ".join(sheet))


@pytest.mark.slow
def test_places_and_boundaries_are_drawn_or_reported(result, tmp_path, pages):
    places, boundaries = tmp_path / "places.csv", tmp_path / "coast.geojson"
    crowd = "".join(f"Town {number},121.3,14.3\n" for number in range(9))
    places.write_text(f'name,lon,lat\n"=Biñan, $5",121.5,14.5\nFar,10,10\n東京,121.5,14.7\n{crowd}')
    boundaries.write_text(shapely.to_geojson(shapely.box(120, 14.2, 121.6, 14.8)))
    arguments = ("--output", tmp_path / "a.pdf", "--places", places, "--boundaries", boundaries)
    run = rtgm("plot", result, *arguments, *ONE)
    assert {"=Biñan, $5", "Town 0", "boundary"} <= set(pages[-1])
    assert "1 of 12 places lie outside" in run.stderr
    assert re.search(r"left off the sheets, for lack of room \(\d\): Town", run.stderr)
    assert run.stderr.count("font lacks") == 1

    boundaries.write_text(shapely.to_geojson(shapely.box(0, 0, 1, 1)))
    places.write_text("lon,lat\n121.5,14.5\n")
    run = rtgm("plot", result, *arguments, *ONE)
    assert "boundaries crosses" in run.stderr
    assert "place" in pages[-1]
    assert "line 2" not in pages[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--layer", "mcer"], "Did you mean 'mce_r'"),
        (["--site-class", "b"], "Did you mean 'B'"),
        (["--imt", "PGA"], "--imt is 'PGA', which is not there to choose"),
        (["--imt", "short"], "Choose from: SA(0.2), SA(1.0)"),
        (["--area", "Cebu"], "Leave --area out"),
        (["--name-column", "town"], "needs --places"),
        (["--output", "a.png"], "holds one sheet, and there are 7"),
        (["--output", "a.svg"], "must be a folder"),
        (["--output", "rtgm.nc"], "must be a folder"),
    ],
)
def test_a_wrong_option_is_named(result, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert message in rtgm("plot", result, "--output", "out", *arguments, exit_code=2).stderr
    assert names(tmp_path) == ["rtgm.nc"]


def test_a_foreign_or_newer_file_is_refused(result, tmp_path):
    netCDF4.Dataset(tmp_path / "other.nc", "w").close()
    with netCDF4.Dataset(result, "a") as dataset:
        dataset.rtgm_format_version = np.int32(99)
    for path, message in ((tmp_path / "other.nc", "not written by rtgm"), (result, "newer rtgm")):
        assert message in rtgm("plot", path, "--output", tmp_path / "out", exit_code=1).stderr


def test_an_input_or_a_folder_is_never_overwritten(result, tmp_path):
    disguised, before = tmp_path / "a.pdf", result.read_bytes()
    disguised.symlink_to(result)
    assert "is an input" in rtgm("plot", result, "--output", disguised, exit_code=1).stderr
    assert result.read_bytes() == before
    (tmp_path / "b.pdf").mkdir()
    assert "is a folder" in rtgm("plot", result, "--output", tmp_path / "b.pdf", exit_code=1).stderr


@pytest.mark.parametrize(("output", "earlier"), [("", "mce_r_SA1P0_B.png"), ("a.pdf", "a.pdf")])
@pytest.mark.slow
def test_a_failure_midway_leaves_earlier_files_alone(
    result, tmp_path, monkeypatch, output, earlier
):
    def fail_at_the_last(self, sheet, draw=Cartographer.draw):
        if sheet.layer == "ss":
            raise OSError(28, "No space left on device")
        return draw(self, sheet)

    monkeypatch.setattr(Cartographer, "draw", fail_at_the_last)
    (tmp_path / earlier).write_text("earlier")
    rtgm("plot", result, "--output", tmp_path / output, *ONE, "--layer", "ss", exit_code=1)
    assert names(tmp_path) == [earlier, "rtgm.nc"]
    assert (tmp_path / earlier).read_text() == "earlier"


@pytest.mark.slow
def test_map_publishes_the_same_sheets_at_every_run(tmp_path, monkeypatch, pages):
    sites = [(121 + x, 14 + y, power_law(0.5 + x)) for x in (0, 0.5) for y in (0, 0.5)]
    write_curves(tmp_path / "SA0P2" / "curves.csv", sites)
    output = "output: {formats: [netcdf, png, pdf, contours], layers: [uhgm]}\n"
    config = write_config(tmp_path, output, path="SA0P2/curves.csv")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    for name in "ab":
        make_map(config, "--output", tmp_path / name)
    first, second = (manifest(tmp_path / x) for x in "ab")
    assert first["outputs"] == second["outputs"]
    drawn = {"atlas.pdf", "png/uhgm_SA0P2.png", "contours/uhgm_SA0P2.geojson"}
    assert drawn < {file["path"] for file in first["outputs"]}
    assert b"/CreationDate (D:19700102000000" in (tmp_path / "a" / "atlas.pdf").read_bytes()
    assert any("1% in 50 years, with beta 0.6" in line for line in pages[-1])
    assert any("Uniform hazard: 2% in 50 years" in line for line in pages[-1])
    assert "curves.csv" in pages[0]

    rtgm("plot", tmp_path / "a" / "rtgm.nc", "--output", tmp_path / "one.png")
    assert (tmp_path / "one.png").read_bytes() == (tmp_path / "a/png/uhgm_SA0P2.png").read_bytes()


@pytest.mark.slow
def test_where_the_code_asks_for_a_study_the_sheet_says_so(tmp_path, pages):
    write_curves(tmp_path / "SA0P2" / "curves.csv", [(121, 14, power_law(1.2))])
    settings = "code: asce7-16\noutput: {formats: [netcdf]}\n"
    config = write_config(tmp_path, settings, path="SA0P2/curves.csv", site_class="BC")
    make_map(config, "--output", tmp_path / "a")
    chosen = ("--layer", "sms", "--site-class", "C", "--site-class", "E")
    rtgm("plot", tmp_path / "a" / "rtgm.nc", "--output", tmp_path / "a.pdf", *chosen)
    class_c, class_e = (" ".join(page) for page in pages[-2:])
    assert "site-specific study" in class_e
    assert "site-specific study" not in class_c
    assert "Code preset: asce7-16" in class_c


@pytest.mark.slow
def test_a_sheet_says_if_its_cap_is_interpolated(tmp_path, pages, monkeypatch):
    make_map(ROOT / "configs/manila.yaml", "--output", tmp_path, "--set", "output.formats=[netcdf]")
    monkeypatch.setattr(Edition, "scenario_record", lambda _: None)  # as in format version 1
    rtgm("plot", tmp_path, "--output", tmp_path / "a.pdf", *ONE, "--layer", "c_r")
    said = {"(MCE" in " ".join(x): "may be too low near a fault" in " ".join(x) for x in pages[-2:]}
    assert said == {True: True, False: False}


FURNISHED = """title: Trial
output:
  formats: [netcdf, pdf]
  layers: [uhgm]
  places: towns.csv
  boundaries: border.geojson
  sheets:
    paper: letter
    logo: logo.png
    font: font.ttf
    breaks: {uhgm: {0.2: [0.25, 0.75], 3: [1]}, uhmg: [1]}
    areas: {East/Side: [121.3, 14.1, 121.5, 14.3], Swapped: [14, 21, 15, 22]}
"""


@pytest.mark.slow
def test_an_edition_keeps_its_furnishings_and_a_diff_says_what_changed(tmp_path, pages):
    sites = [(121 + x, 14 + y, power_law(0.5 + x)) for x in (0, 0.5) for y in (0, 0.5)]
    write_curves(tmp_path / "SA0P2" / "curves.csv", sites)
    (tmp_path / "towns.csv").write_text("name,lon,lat\nWest,121.1,14.2\nEast,121.4,14.2\n")
    (tmp_path / "border.geojson").write_text(shapely.to_geojson(shapely.box(121, 13, 121.35, 15)))
    Image.new("RGB", (90, 30), (1, 200, 3)).save(tmp_path / "logo.png")
    shutil.copy(Path(get_data_path(), "fonts/ttf/STIXGeneral.ttf"), tmp_path / "font.ttf")
    config = write_config(tmp_path, FURNISHED, path="SA0P2/curves.csv")
    said = make_map(config, "--output", tmp_path / "a").stderr
    for words in ("'Swapped' of", "Did you mean 'uhgm'", "is not used for SA(3.0)"):
        assert words in said
    _, whole, closer = map(set, pages)
    assert {"West", "East", "boundary", "closer sheet", "0.25 – 0.75"} <= whole
    assert {"East", "0.25 – 0.75", "East/Side: 0.2 s spectral acceleration, 5% damping"} <= closer
    assert not {"West", "closer sheet"} & closer
    assert b"STIXGeneral" in (tmp_path / "a/atlas.pdf").read_bytes()

    changed = ("--set", "target.uniform_hazard=975 years", "--set", "output.formats=[netcdf]")
    make_map(config, "--output", tmp_path / "b", *changed)
    for name in ("towns.csv", "border.geojson", "logo.png", "font.ttf"):
        (tmp_path / name).unlink()
    rtgm("plot", tmp_path / "a/rtgm.nc", "--output", tmp_path / "png", "--area", "East/Side")
    assert names(tmp_path / "png") == ["uhgm_SA0P2--East_Side.png"]
    with Image.open(tmp_path / "png/uhgm_SA0P2--East_Side.png") as image:
        assert sorted(image.size) == [1275, 1650]
        assert image.getpixel((image.width - 120, 100)) == (1, 200, 3)

    editions = (tmp_path / name / "rtgm.nc" for name in "ab")
    rtgm("diff", *editions, "--output", tmp_path / "changes", "--format", "pdf")
    [line] = [line for line in pages[-1] if line.startswith("Changed")]
    assert re.fullmatch(r"Changed: target.uniform_hazard from 2% in 50 years to [^;]+\.", line)


@pytest.mark.slow
def test_another_damping_is_not_titled_five_percent(tmp_path, pages):
    curves = tmp_path / "SA0P2" / "curves.csv"
    write_curves(curves, [(121, 14, power_law(1.2))])
    curves.write_text("# 10% damped\n" + curves.read_text())
    config = write_config(tmp_path, "output: {formats: [pdf], layers: [uhgm]}", path="SA0P2/*.csv")
    make_map(config, "--set", "hazard.damping=10")
    assert "0.2 s spectral acceleration, 10% damping" in pages[-1]
