"""`rtgm map` with a deterministic cap."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtgm_cli.ground_motion.openquake.process import end_interpreters
from rtgm_cli.ground_motion.shaking import Ground
from tests.commands import make_map, run_map, site
from tests.earthquakes.fault_files import KM, fault, write_faults
from tests.files.geodata import write_raster
from tests.ground_motion.scenarios import table_median, write_table
from tests.ground_motion.test_openquake_link import interpreter
from tests.projects import write_config, write_hazard
from tests.results import manifest, read_map
from tests.support import power_law_rtgm, rtgm

VS30 = "site_classes: {B: 780}\n"

# hazardlib's PGA one sigma above the median, on top of a strike-slip M7.3, at 780 m/s.
BA08, BSSA14 = 0.5409028 * np.exp(0.564), 0.469659 * np.exp(0.605086)


@pytest.fixture
def folder(tmp_path):
    write_hazard(tmp_path, [(0, 0, 1.2), (1, 0, 0.4), (2, 0, 1.2)], "PGA")
    return tmp_path


@pytest.mark.parametrize(
    ("gmm", "on_fault"), [("BA08", BA08), ("{BA08: 0.5, BSSA14: 0.5}", np.sqrt(BA08 * BSSA14))]
)
def test_each_site_takes_its_strongest_fault(folder, gmm, on_fault):
    write_faults(
        folder,
        fault(magnitude=7.3, rake=180),
        fault([[1 - 10 * KM, -0.5], [1 - 10 * KM, 0.5]], Mw=7.3, rake=0, dip=45, bottom=20),
        fault(magnitude=6, rake=180),
    )
    cap = f"deterministic: {{faults: faults.geojson, gmm: {gmm}, lower_limit: {{PGA: 0.5}}}}"
    assert run_map(folder, VS30 + cap, site_class="B") == ""
    assert_allclose(read_map(folder, "deterministic_PGA_B")[0, :2], on_fault, rtol=1e-5)
    assert_allclose(read_map(folder, "mce_r_PGA_B"), [[on_fault, power_law_rtgm(0.4), 0.5]], 1e-4)
    assert read_map(folder, "governed_by_PGA_B").tolist() == [[1, 0, 2]]


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("first_sites", [(0, 1, 2), (2, 1, 0), (1, 2)])
def test_the_cap_is_right_whichever_slice_brings_the_site_on_the_fault(
    tmp_path, first_sites, workers
):
    write_hazard(tmp_path, [(x, 0, 1.2) for x in first_sites], "PGA")
    write_hazard(tmp_path, [(x, 0, 1.2) for x in (0, 1, 2)], "SA0P2")
    write_faults(tmp_path, fault(magnitude=7.3, rake=180))
    cap = "deterministic: {faults: faults.geojson, lower_limit: 0}"
    make_map(write_config(tmp_path, VS30 + cap, site_class="B"), "--workers", workers)
    on_fault, near, far = read_map(tmp_path, "deterministic_PGA_B")[0]
    assert on_fault == pytest.approx(BA08, rel=1e-5)
    assert on_fault > 5 * near > 10 * far > 0


@pytest.mark.parametrize("values", ["det/{site_class}_{imt}.tif", "det.csv"])
def test_ready_made_values(folder, values):
    write_raster(folder / "det" / "B_pga.tif", [[0.2, 0.6]], west=-1, north=1, step=2)
    (folder / "det.csv").write_text("lon,lat,PGA\n0,0,0.2\n2,0,0.6\n")
    run_map(folder, f"deterministic: {{values: '{values}', scale: 1.8}}", site_class="B")
    assert_allclose(read_map(folder, "deterministic_PGA_B"), [[0.36, 0.72, 1.08]], rtol=1e-6)
    assert_allclose(read_map(folder, "mce_r_PGA_B"), [[0.36, power_law_rtgm(0.4), 1.08]], 1e-4)


def test_a_model_out_of_its_range_warns_once(folder):
    write_faults(folder, fault(magnitude=7))
    warnings = run_map(folder, VS30 + "deterministic: {faults: faults.geojson}", site_class="B")
    assert warnings.count("BA08 holds to 200 km, and is extrapolated at 1 of 3 sites") == 1


@pytest.mark.parametrize(
    ("settings", "exit_code", "message"),
    [
        (VS30 + "deterministic: {faults: faults.geojson, gmm: BA2008}", 2, "Did you mean 'BA08'"),
        ("deterministic: {faults: faults.geojson}", 2, "`site_classes`"),
        (VS30 + "deterministic: {faults: faults.geojson}", 1, "feature 1 (Big) has no `magnitude`"),
        (VS30 + "deterministic: {faults: absent.shp}", 1, "absent.shp does not exist"),
        ("deterministic: {values: small.tif}", 1, "does not cover 2 of the 3 sites"),
        ("deterministic: {values: 'det/{imt}.tif'}", 1, "no file for PGA"),
    ],
)
def test_refusals(folder, settings, exit_code, message):
    write_faults(folder, fault(name="Big"))
    write_raster(folder / "small.tif", [[0.5]], west=-0.5, north=0.5)
    assert message in run_map(folder, settings, site_class="B", exit_code=exit_code)


@pytest.mark.slow
def test_tables_and_linked_models_are_not_needed_again(tmp_path):
    write_hazard(tmp_path, [(x, y, 1.2) for x in (0, 0.5) for y in (0, 0.5)], "PGA")
    table = write_table(tmp_path / "slab.hdf5")
    write_faults(
        tmp_path,
        fault(mag=7, top=20, bottom=40, trt="slab"),
        fault([[0.5, 0.4], [0.5, 0.6]], mag=6, top=2, bottom=10, trt="crust"),
    )
    cap = "{faults: faults.geojson, gmm: {slab: slab.hdf5, crust: Simple}, lower_limit: 0}"
    config = write_config(tmp_path, f"{VS30}deterministic: {cap}", site_class="B")
    out, link = tmp_path / "out", ("--openquake", interpreter(tmp_path))
    assert "--openquake" in make_map(config, exit_code=2).stderr
    rtgm("check", "--config", config, *link)
    assert not out.exists()
    make_map(config, *link)
    end_interpreters()
    assert "slab.hdf5" in [each["path"] for each in manifest(out)["inputs"]]
    make_map(config, "--output", tmp_path / "again")
    assert (tmp_path / "again/rtgm.nc").read_bytes() == (out / "rtgm.nc").read_bytes()

    places = [("--lon", 40 * KM, "--lat", 0), ("--lon", 0.5 - 3 * KM, "--lat", 0.5)]
    from_config = [site(config, *place) for place in places]
    table.unlink()
    shutil.rmtree(out / "openquake")
    assert [site(None, out / "rtgm.nc", *place) for place in places] == from_config
    on_table = table_median(0, 7, 50) * np.exp(0.5)
    on_linked = np.exp(6 + 6 / Ground(780).z1pt0_or_usual + 0.5) / (np.hypot(3, 2) * 780)
    found = [answer["spectrum"][0]["deterministic"] for answer in from_config]
    assert_allclose(found, [on_table, on_linked], rtol=5e-4)
