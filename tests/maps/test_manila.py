"""The main job on the example, against the figures that come with its data."""

import json
import re

import numpy as np
import pytest
import rasterio
import xarray
from compliance_checker.runner import CheckSuite, ComplianceChecker
from rio_cogeo import cog_validate

from tests import quadrature
from tests.commands import make_map
from tests.published import manila
from tests.results import manifest, rows
from tests.support import RISK, ROOT, Z_10_PERCENT

LAYERS = ["uhgm", "rtgm", "c_r", "deterministic", "mce_r", "governed_by", "collapse_risk", "flags"]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manila")
    formats = "output.formats=[netcdf, geotiff, csv]"
    make_map(ROOT / "configs/manila.yaml", "--output", folder, "--set", formats)
    return folder


def test_the_ranges_inside_the_city(out):
    _, ours, tabled = manila.city_ranges(rows(out / "sites.csv"))
    assert ours.shape == (40,)
    np.testing.assert_allclose(ours, tabled, atol=0.00501)  # the table has two decimals


@pytest.mark.slow
def test_the_netcdf_follows_cf(out, tmp_path):
    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    outcome = ComplianceChecker.run_checker(
        str(out / "rtgm.nc"), ["cf:1.8"], 0, "strict", output_filename=str(report)
    )
    assert outcome == (True, False), report.read_text()


def test_every_geotiff_is_cloud_optimized_and_holds_the_rows_of_the_csv(out):
    table = rows(out / "sites.csv")
    assert list(table[0]) == ["lon", "lat", "site_class", "imt", *LAYERS]
    assert len(table) == 2990
    assert len(list((out / "geotiff").glob("*.tif"))) == 80
    for start in range(0, 2990, 299):
        part = table[start : start + 299]
        imt = {"SA(0.2)": "SA0P2", "SA(1.0)": "SA1P0"}[part[0]["imt"]]
        for layer in LAYERS:
            path = out / f"geotiff/{layer}_{imt}_{part[0]['site_class']}.tif"
            assert cog_validate(path, strict=True, quiet=True) == (True, [], [])
            with rasterio.open(path) as raster:
                assert raster.compression.name == "deflate"
                assert "not for design" in raster.tags()["COMMENT"]
                x, y = ([float(row[axis]) for row in part] for axis in ("lon", "lat"))
                sampled = raster.read(1)[rasterio.transform.rowcol(raster.transform, x, y)]
            np.testing.assert_array_equal(sampled, np.float32([row[layer] for row in part]))


def test_the_netcdf_holds_the_rows_of_the_csv(out):
    table = rows(out / "sites.csv")

    def column(name, kind=float):
        return xarray.DataArray([kind(row[name]) for row in table], dims="row")

    with xarray.open_dataset(out / "rtgm.nc") as maps:
        assert "not PHIVOLCS" in maps.comment
        assert maps.vs30.values.tolist() == [1500, 780, 560, 370, 180]
        sampled = maps.set_xindex("site_class_name").sel(site_class_name=column("site_class", str))
        sampled = sampled.sel(period=column("imt", lambda imt: float(imt[3:-1])))
        sampled = sampled.sel(lon=column("lon"), lat=column("lat"))
        for layer in LAYERS:
            np.testing.assert_array_equal(sampled[layer], column(layer, np.float32))
    with rasterio.open(f"netcdf:{out / 'rtgm.nc'}:mce_r") as raster:
        assert raster.crs.to_epsg() == 4326
        assert raster.bounds == pytest.approx((120.89, 14.33, 121.15, 14.79))


def test_the_cap_follows_the_papers_rule(out):
    table = [row for row in rows(out / "sites.csv") if row["imt"] == "SA(0.2)"]
    limits = dict(zip("ABCDE", 1.5 * np.array([0.8, 0.9, 1.2, 1.0, 1.0]), strict=True))
    for row in table:
        values = [float(row["rtgm"]), float(row["deterministic"]), limits[row["site_class"]]]
        governing = min(values[0], max(values[1:]))
        assert float(row["mce_r"]) == pytest.approx(1.1 * governing, rel=1e-6)
        assert int(row["governed_by"]) == values.index(governing)
    assert {row["governed_by"] for row in table} == {"0", "1", "2"}


def test_the_collapse_risk_matches_quadrature(out):
    path = ROOT / "data/manila/hazard/D/hazard_curve-mean-SA(0.2).csv"
    levels = [float(level) for level in re.findall(r"poe-([\d.]+)", path.read_text())]
    with np.errstate(divide="ignore"):
        rates = -np.log1p(-np.loadtxt(path, delimiter=",", skiprows=2)[:, 3:]) / 50
    table = rows(out / "sites.csv")[6 * 299 : 7 * 299]
    assert max(float(row["collapse_risk"]) for row in table[::10]) > 1.3 * RISK
    for row, curve in zip(table[::10], rates[::10], strict=True):
        median = float(row["mce_r"]) / 1.1 * np.exp(-0.7 * Z_10_PERCENT)
        expected = quadrature.risk(levels, curve, median, 0.7)
        assert float(row["collapse_risk"]) == pytest.approx(expected, rel=1e-4)


def test_the_manifest_traces_the_run(out):
    import hashlib

    record = manifest(out)
    assert record["format_version"] == 2
    assert record["config"]["target"]["beta"] == 0.7
    assert record["config"]["target"]["uniform_hazard"] == "2% in 50 years"
    assert len(record["inputs"]) == 13
    for folder, files in ((ROOT / "configs", record["inputs"]), (out, record["outputs"])):
        for file in files:
            assert (
                hashlib.sha256((folder / file["path"]).read_bytes()).hexdigest() == file["sha256"]
            )
    assert record["solver_check"]["fast_sites"] > 2900
    assert 0 < record["solver_check"]["worst_difference"] < 1e-4
    assert str(ROOT) not in json.dumps(record)
