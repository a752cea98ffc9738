"""Files that are not read, or not wholly: the true cause, and no hole left in silence."""

import pytest

from rtgm_cli.errors import DataError
from tests.maps.curves import samples
from tests.maps.curves.samples import (
    MOTIONS,
    RATES,
    find,
    geotiff,
    heads,
    rows,
    table,
    write,
    zipped,
)

RASTERS = {f"PGA_{years}y.tif": geotiff(MOTIONS[:, [at]]) for at, years in ((1, 475), (3, 2475))}
TILE = table(["lon", "lat", *heads("afe-{}")], rows(RATES))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"7z\xbc\xaf\x27\x1c\0\4", "7-Zip"),
        (b"Rar!\x1a\7\1\0", "RAR"),
        (b"\x28\xb5\x2f\xfd\0", "Zstandard"),
        (zipped({}), "empty zip"),
        (zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}), "OpenDocument"),
        ("<!DOCTYPE html>\n<html>Sign in</html>", "web page"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "git lfs pull"),
    ],
    ids=range(7),
)
def test_the_true_cause(tmp_path, content, cause):
    with pytest.raises(DataError, match=cause):
        find(write(tmp_path, {"a": content}))


@pytest.mark.parametrize(
    ("read", "name", "content", "is_told"),
    [
        ({"PGA_west.csv": TILE}, "PGA_east.csv", TILE.replace("lon", "lonn"), True),
        ({"PGA_west.csv": TILE}, "sites.csv", "lon,lat,vs30,z1p0\n121,14,760,40\n", False),
        (RASTERS, "PGA_100y.tif", geotiff(MOTIONS[:, [0]]), True),
        (RASTERS, "PGA_10k.tif", geotiff(MOTIONS[:, [4]]), True),
        (RASTERS, "vs30.tif", geotiff(MOTIONS[:, [0]]), False),
    ],
    ids=range(5),
)
def test_a_skipped_file_that_is_like_the_others(tmp_path, caplog, read, name, content, is_told):
    find(write(tmp_path, read | {name: content}))
    assert (name in caplog.text) == is_told


@pytest.mark.parametrize(("element", "matters"), [("Scale", True), ("Metadata", False)])
def test_what_lies_beside_a_geotiff(tmp_path, element, matters):
    band = f'<PAMRasterBand band="1"><{element}>0.5</{element}></PAMRasterBand>'
    files = RASTERS | {"PGA_475y.tif.aux.xml": f"<PAMDataset>{band}</PAMDataset>"}
    (in_folder,) = find(write(tmp_path / "a", files))
    assert (len(in_folder.files), in_folder.leftovers) == (2 + matters, ())
    (packed,) = find(write(tmp_path, {"a.zip": zipped(files)}))
    assert [leftover.name for leftover in packed.leftovers] == ["PGA_475y.tif.aux.xml"] * matters


@pytest.mark.parametrize("crs", ["+proj=utm +zone=51", "+proj=tmerc +lon_0=121.3 +x_0=500000"])
def test_degrees_under_a_crs_with_no_code(tmp_path, crs):
    with pytest.raises(DataError, match="look like degrees"):
        samples.read(write(tmp_path, {"PGA.csv": TILE}), crs=crs)
