"""What describes a replaced file goes with it, and nothing else does."""

import pytest
import rasterio

from rtgm_cli.editions.folder.swap import write_durably
from tests.commands import make_map
from tests.projects import project
from tests.results import snapshot
from tests.support import power_law, power_law_rtgm


def test_gdal_sees_the_statistics_of_the_new_map(tmp_path):
    path = tmp_path / "out/geotiff/mce_r_SA0P2.tif"
    for uhgm in (0.8, 0.4):
        make_map(project(tmp_path, "directivity: 1", SA0P2=[power_law(uhgm)] * 4))
        assert not path.with_suffix(".tif.aux.xml").exists()
        with rasterio.open(path) as raster:
            assert raster.stats()[0].max == pytest.approx(power_law_rtgm(uhgm), rel=1e-3)
        assert path.with_suffix(".tif.aux.xml").exists()


def test_sidecars_of_replaced_removed_and_deleted_maps_go_and_a_persons_work_stays(tmp_path):
    config, out = project(tmp_path), tmp_path / "out"
    make_map(config)
    going = [
        "mce_r_SA0P2.tif.OVR",
        "mce_r_SA0P2.rrd",
        "c_r_SA0P2.tif.vat.dbf",
        "../rtgm.nc.aux.xml",
    ]
    going += ["flags_SA0P2.tif.aux.xml"]
    staying = ["mce_r_SA0P2.qml", "mce_r_SA0P2.tif.xml", "mine.tif.ovr", "uhgm_SA0P2.tif.ovr"]
    staying += ["uhgm_SA0P2.tif", "../rtgm.aux"]  # a map that was edited; LaTeX's file
    for name in going + staying:
        (out / "geotiff" / name).write_text("x")
    (out / "geotiff/flags_SA0P2.tif").unlink()
    make_map(config, "--set", "output.layers=mce_r")
    assert [name for name in going + staying if (out / "geotiff" / name).exists()] == staying


def test_a_lone_picture_takes_its_sidecar_with_it(tmp_path):
    (tmp_path / "map.png.aux.xml").write_text("x")
    write_durably(tmp_path / "map.png", b"new")
    assert snapshot(tmp_path) == {"map.png": b"new"}
