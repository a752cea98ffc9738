"""Scenarios from ready-made rasters and tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtgm_cli.config.fields import UserPath
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError, DataError
from tests.files.geodata import write_raster
from tests.maps.cap.scenarios import scenario, slice_of

B_SHORT, B_LONG, BC_SHORT, BC_LONG = SLICES = [
    slice_of(name, None, Imt(period)) for name in ("B", "BC") for period in (0.2, 1)
]
UNNAMED = slice_of("", None, Imt(0.2))
CELLS = np.array([[1.0, 2.0], [3.0, 4.0]])
TABLE = "lon,lat,SA(0.2),SA1P0\n121,14,1,0.1\n122,14,2,0.2\n121,15,3,0.3\n122,15,4,0.4\n"


def from_table(folder, text, slices=(B_SHORT,)):
    (folder / "det.csv").write_text(text)
    return scenario(slices, values=folder / "det.csv")


def test_rasters_by_class_and_any_spelling_of_the_imt(tmp_path):
    folder = tmp_path / "maps [2020]"
    names = ["B_SA0P2", "b_1.0s", "BC_SA(0.20)", "BC_sa_1", "BC_PGA", "B_notes"]
    paths = [write_raster(folder / f"v1/{name}.tif", CELLS + n) for n, name in enumerate(names)]
    loaded = scenario(SLICES, values=UserPath(folder, "./v*/{site_class}_{imt}.tif"), scale=1.8)
    assert loaded.files == tuple(paths[:4])
    motions = loaded.at([120.5, 121], [15.5, 15])
    assert_allclose([motions(key) for key in SLICES], 1.8 * np.add.outer(range(4), [1, 2.5]))


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "Scenario M7\n\n" + TABLE.replace(",", ";").replace(".", ",").replace("lon", "Longitude"),
        TABLE.replace("SA(0.2),SA1P0", "0.2 s (g),sa(1) [g]") + "121.00001,14,1,0.1\n",
    ],
)
def test_a_table_is_interpolated(tmp_path, text):
    motions = from_table(tmp_path, text, [B_SHORT, B_LONG]).at([121.25, 122], [14.5, 15])
    assert_allclose([motions(B_SHORT), motions(B_LONG)], [[2.25, 4], [0.225, 0.4]], rtol=1e-12)


def test_a_column_of_site_classes(tmp_path):
    text = "lon,lat,Site Class,0.2\n121,14,B,1\n121,14,bc,2\n"
    motions = from_table(tmp_path, text, [B_SHORT, BC_SHORT]).at(121, 14)
    assert [motions(B_SHORT), motions(BC_SHORT)] == [1, 2]
    assert from_table(tmp_path, text[:-12], [UNNAMED]).at(121, 14)(UNNAMED) == 1
    with pytest.raises(DataError, match="no rows for site class 'BC', only for B"):
        from_table(tmp_path, text[:-12], [BC_SHORT])
    with pytest.raises(DataError, match=r"`hazard\.site_class`"):
        from_table(tmp_path, text, [UNNAMED])


def test_a_table_for_each_slice(tmp_path):
    for value, key in enumerate(SLICES):
        path = tmp_path / f"{key.site_class}-{key.imt}.csv"
        path.write_text(f"name,lon,lat,value\nManila,121,14,{value}\n")
    motions = scenario(SLICES, values=tmp_path / "{site_class}-{imt}.csv").at(121, 14)
    assert [motions(key) for key in SLICES] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("SA(0.2)", "PGA"), r"line 1: there is no column for SA\(0.2\)"),
        ("lon,lat,value\n121,14,1\n", "no column for"),
        (TABLE.replace("SA(0.2)", "SA(0.2) (cm/s)"), "no column for"),
        (TABLE.replace("SA1P0", "0.20"), "are both"),
        (TABLE + "121,14,5,0.1\n", "line 6: this site is also on line 2"),
        (TABLE.replace(",2,", ",-999,"), "line 3.*-999"),
        (TABLE.replace(",2,", ",,"), "does not cover 1 of the 2 sites"),
        (TABLE.replace("122", "121.1"), "first is at 121.5, 14.5.*longitudes 121 to 121.1"),
        (TABLE.replace(",1,", ",150,"), r"150 g.*`deterministic.scale`"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    with pytest.raises(DataError, match=f"det.csv.*{message}"):
        from_table(tmp_path, text).at([121, 121.5], [14, 14.5])(B_SHORT)


@pytest.mark.parametrize(
    ("pattern", "slices", "error", "message"),
    [
        ("B_{imt}.tif", [B_SHORT, BC_SHORT], ConfigError, "cannot serve site classes B, BC"),
        ("det.csv", [B_SHORT, BC_SHORT], ConfigError, "cannot serve site classes B, BC"),
        ("B_0.2.tif", [B_SHORT, B_LONG], ConfigError, "Put {imt} in the path"),
        ("{site_class}_{imt}.tif", [UNNAMED], ConfigError, "have no site class"),
        ("{class}.tif", [B_SHORT], ConfigError, "has {class}"),
        ("{class}_{imt}.tif", [B_SHORT], ConfigError, "has {class}"),
        ("{site_class}_{imt}.tif", [B_LONG], DataError, r"no file for SA\(1.0\).*B_SA1P0.tif"),
        ("{site_class}_{imt}.tif", [BC_LONG], DataError, "matches BC_1.tif and BC_1s.tif"),
        ("absent.tif", [B_SHORT], DataError, "does not exist"),
    ],
)
def test_files_that_do_not_fit_the_slices(tmp_path, pattern, slices, error, message):
    for name in ("B_0.2", "BC_1", "BC_1s"):
        write_raster(tmp_path / f"{name}.tif", CELLS)
    (tmp_path / "det.csv").write_text(TABLE)
    with pytest.raises(error, match=message):
        scenario(slices, values=UserPath(tmp_path, pattern))


def test_a_raster_that_does_not_cover_the_sites(tmp_path):
    motions = scenario([B_SHORT], values=write_raster(tmp_path / "a.tif", CELLS)).at(
        [121, 125], [15, 10]
    )
    with pytest.raises(DataError, match=r"a.tif does not cover 1 of the 2 sites.*125, 10"):
        motions(B_SHORT)
