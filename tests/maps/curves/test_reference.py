"""Real files from many agencies: what each needs, and the answers that were published with them."""

import re

import numpy as np
import pytest

from tests.maps.curves.samples import find
from tests.published.hazard import australia, india, map_sites
from tests.support import REFERENCE, needs_reference

pytestmark = needs_reference

ANNUAL = {"values": "ground_motion", "years": 1}
# Each file: the keys that it needs beside `path`, its rows in sites.csv, and if it has bad curves.
FILES = {
    "australia/hazard_map-mean_PGA.csv": ({}, 54489, True),
    "australia/interp_haz_curves_PGA.csv": (ANNUAL, 111, False),
    "canada/NBCC2015Loc_mean_hazcurves_02.csv": ({"values": "ground_motion"}, 679, False),
    "canada/sw_hazard_curve-mean_1.csv": ({}, 165 * 8, False),
    "canada/hazard_curve-mean-SA(0.2)_728.csv": ({}, 21, False),
    "ecuador/output-43-hcurves-csv.zip": ({}, 19, False),
    "fiji_synthetic/hazard_curve-mean-PGA_2.csv": ({}, 4, False),
    "fiji_synthetic/hazard_curve-mean-SA(0.2)_1.csv": ({}, 770, False),
    "fiji_synthetic/hazard_map-mean_1.csv": ({}, 770 * 3, False),
    "gem/JPN_aelo_uhs.csv": ({"years": 50, "position": [139, 36]}, 21, False),
    "gem/aelo_crete": ({}, 21, False),
    "gem/case_15_hazard_uhs-mean.csv": ({}, 3 * 2, True),
    "gem/qgis_hazard_curves_SA(0.1).csv": ({"years": 50}, 2, False),
    "gem/vs30_1500/hazard_curve-mean-SA(0.2)_7.csv": ({}, 2, False),
    "gem/calc_311.hdf5": ({}, 7 * 4, True),
    "gem/hazard-curves-multi.xml": ({}, 2 * 2, True),
    "gem/hazard_curve-mean-PGA_53559.csv": ({}, 8839, False),
    "gem/hazard_curve-mean-SA(0.1)_20110.csv": ({}, 1074, False),
    "gem/hazard_curves.xml": ({}, 4549, False),
    "india/hazard_curve-mean-SA(0.2)_24323.csv": ({}, 8102, False),
    "india/hazard_map-mean_24323.csv": ({}, 8102 * 3, True),
    "india/hazard_uhs-mean_24348.csv": ({}, 19 * 11, True),
    "italy/spettri2008.csv": ({"units": "g/10"}, 10751, False),
    "nz/calc_1.hdf5": ({}, 4 * 4, False),
    "nz/hazard_curve-mean-SA(1.0)_1.csv": ({}, 4, False),
    "nz/sample_hazard_data.csv": ({"years": 1}, 24 * 3, False),
    "opensha/Set1-Case10-Site1-PGA_OpenSHA.txt": ({"position": [-122, 38]}, 1, False),
    "opensha/hazard_curves.txt": ({}, 22, False),
    "usgs/asce7_22/memphis_BC.hazard2018.json": ({}, 4, False),
    "usgs/cities_2008": ({}, 34, False),
    "usgs/legacy_ascii/hazallXL_header_pga_5rows.txt": ({}, 5, False),
    "usgs/legacy_ascii/published2008_header_pga_4rows.txt": ({}, 4, False),
    "usgs/nshmp_haz/peer_fault_grid": ({}, 441 * 3, True),
    "usgs/nshmp_haz/peer_probability": ({}, 1, False),
    "usgs/nshmp_haz/wus2008_4cities": ({}, 4 * 3, False),
    "usgs/nshmp_haz/wus2008_bayarea_grid": ({}, 121 * 2, False),
    "usgs/rtgm_calculator/foxplaza.csv": ({"position": [-122.4, 37.8]}, 17, False),
    "usgs/rtgm_calculator/php_unit_test_case.json": ({"position": [0, 0], "imt": "1s"}, 1, False),
    "usgs/staticcurve/E2008R2_34N_118W.json": ({}, 7, False),
    "usgs/staticcurve/E2008R3_E2014R1_four_nodes.json": ({"edition": "E2014R1"}, 4 * 3, False),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.slow
def test_a_real_file_runs_or_names_exactly_what_it_needs(name):
    keys, row_count, has_bad_curves = FILES[name]
    hazard = {"path": REFERENCE / name}
    if keys:
        assert set(re.findall(r"`hazard\.(\w+)`", map_sites(hazard, exit_code=2))) == set(keys)
    if has_bad_curves:
        assert "--skip-invalid" in map_sites(hazard | keys, exit_code=1)
    assert len(map_sites(hazard | keys, *["--skip-invalid"] * has_bad_curves)) == row_count


def test_only_national_tables_and_doubtful_files_leave_anything_over():
    noisy = [
        name
        for name, (keys, *_) in FILES.items()
        if (REFERENCE / name).stat().st_size < 500_000
        and any(leftover.leftovers for leftover in find(REFERENCE / name, **keys))
    ]
    assert noisy == [
        "canada/NBCC2015Loc_mean_hazcurves_02.csv",
        "gem/vs30_1500/hazard_curve-mean-SA(0.2)_7.csv",
        "opensha/Set1-Case10-Site1-PGA_OpenSHA.txt",
    ]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("gem/vs30_1500/hazard_curve-mean-PGA_4.csv", "'1001' names no class.* separate files"),
        ("gem/vs30_1500/hazard_curve-mean-PGA_6.csv", "'0:B' more than once.* datastore"),
    ],
)
def test_a_real_file_that_cannot_run_says_why(name, message):
    assert re.search(message, map_sites({"path": REFERENCE / name}, exit_code=1))


def test_openquake_of_2017():
    first, *_ = map_sites({"path": REFERENCE / "canada/hazard_curve-mean-SA(0.2)_728.csv"})
    assert float(first["rtgm"]) == pytest.approx(0.89744, abs=1e-5)


def test_a_map_of_one_return_period_asks_for_the_others():
    hazard = {"path": REFERENCE / "fiji_synthetic/hazard_map-mean-2475y_1.csv"}
    assert "a pattern in `hazard.path`" in map_sites(hazard, exit_code=1)
    assert (
        len(map_sites({"path": REFERENCE / "fiji_synthetic/hazard_map-*.csv"}, "--skip-invalid"))
        == 770 * 3
    )


@pytest.mark.parametrize("layer", ["rtgm", "c_r"])
def test_australia_gives_its_published_values(layer):
    places, ours, published = australia(layer)
    assert len(places) == 111
    np.testing.assert_allclose(ours, published, rtol=0.002)


def test_india_gives_openquakes_own_map():
    sites, ours, published = india()
    assert len(sites) > 8000
    np.testing.assert_allclose(ours, published, rtol=1e-4)
