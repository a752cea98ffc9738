"""`rtgm map` on small inputs with known answers."""

import contextlib
import os
import pty
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import xarray
from rio_cogeo import cog_validate

import rtgm_cli
from benchmarks import nation
from rtgm_cli.core import fast
from tests.commands import make_map
from tests.projects import project, write_config, write_curves, write_hazard
from tests.results import manifest, read_sites, rows, snapshot
from tests.support import LEVELS, ROOT, power_law, power_law_rtgm

P = power_law()
CSV = "output: {formats: [netcdf, geotiff, csv]}\n"


def openquake(path, lines, first="lon,lat"):
    levels = ",".join(f"poe-{level}" for level in LEVELS)
    comment = "#,,\"kind='mean', investigation_time=50.0, imt='SA(0.2)'\""
    cells = ",".join(f"{p:.6E}" for p in -np.expm1(-50 * P))
    text = "\n".join([comment, f"{first},{levels}", *(f"{line},{cells}" for line in lines), ""])
    path.write_text(text, encoding="utf-8")
    return write_config(path.parent, "output: {formats: csv}", path=path.name)


def test_a_lattice_gets_netcdf_and_geotiff_in_silence(tmp_path):
    result = make_map(project(tmp_path))
    assert result.output == ""
    layers = ("c_r", "flags", "mce_r", "rtgm", "uhgm")
    maps = (f"geotiff/{layer}_SA0P2.{ending}" for layer in layers for ending in ("tif", "qml"))
    expected = {"manifest.json", "rtgm.nc", *maps}
    assert set(snapshot(tmp_path / "out")) == expected
    umask = os.umask(0)
    os.umask(umask)
    assert (tmp_path / "out/rtgm.nc").stat().st_mode & 0o777 == 0o666 & ~umask


def test_a_site_with_no_hazard_keeps_its_place(tmp_path):
    result = make_map(project(tmp_path, CSV, SA0P2=[power_law(0.4), [0] * 8, P, power_law(1.2)]))
    assert read_sites(tmp_path, "rtgm") == pytest.approx([0.40153, 0, 0.80305, 1.20458], rel=1e-4)
    assert read_sites(tmp_path, "mce_r")[1] == read_sites(tmp_path, "uhgm")[1] == 0
    assert read_sites(tmp_path, "flags").tolist() == [0, 4, 0, 0]
    assert rows(tmp_path / "out/sites.csv")[1]["c_r"] == ""
    assert "1 low_hazard" in result.stderr
    assert manifest(tmp_path / "out")["flags"]["low_hazard"] == 1


def test_a_probability_of_one_is_dropped(tmp_path):
    make_map(openquake(tmp_path / "curves.csv", ["121,14.5"]))
    assert read_sites(tmp_path, "rtgm") == pytest.approx([0.80305], rel=1e-4)
    assert read_sites(tmp_path, "flags").tolist() == [0]


def test_spellings_of_an_imt_match(tmp_path):
    config = "directivity: {SA(0.20): 1.1, SA(1): 1.3}\ntarget: {beta: {SA0P2: 0.8, 1.0s: 0.6}}\n"
    make_map(project(tmp_path, CSV + config, SA0P2=[P], SA1P0=[P]))
    assert read_sites(tmp_path, "rtgm") == pytest.approx([0.94587, 0.80305], rel=1e-4)
    assert read_sites(tmp_path, "mce_r") == pytest.approx([1.04046, 1.04397], rel=1e-4)


def test_directivity_is_linear_between_periods_and_constant_beyond(tmp_path):
    config = CSV + "directivity: {1.0: 1.3, 0.2: 1.1}"
    make_map(project(tmp_path, config, PGA=[P], SA0P6=[P], SA2P0=[P]))
    factors = np.divide(read_sites(tmp_path, "mce_r"), read_sites(tmp_path, "rtgm"))
    assert factors == pytest.approx([1.1, 1.2, 1.3], rel=1e-6)


def test_periods_go_by_number(tmp_path):
    peaks = {"PGA": 0.4, "SA0P2": 0.8, "SA10P0": 0.2, "SA2P0": 0.6}
    config = project(tmp_path, **{imt: [power_law(peak)] * 4 for imt, peak in peaks.items()})
    with rtgm_cli.make_maps(config) as maps:
        assert maps.period.values.tolist() == [0, 0.2, 2, 10]
        assert not maps.rtgm.variable._in_memory
        expected = [0.40153, 0.80305, 0.60229, 0.20076]
        assert maps.rtgm[0, :, 0, 0].values == pytest.approx(expected, rel=1e-4)


def test_the_target_keys_reach_the_solver(tmp_path):
    target = "target: {risk: 1e-4, probability_at_design: 0.5, uniform_hazard: 475 years}"
    make_map(project(tmp_path, CSV + target, SA0P2=[P]), "--set", "target.beta=0.5")
    assert read_sites(tmp_path, "uhgm") == pytest.approx(
        [0.8 * (475 * 4.04054e-4) ** (1 / 3)], rel=1e-5
    )
    median = 0.8 * (4.04054e-4 / 1e-4) ** (1 / 3) * np.exp(3 * 0.25 / 2)
    assert read_sites(tmp_path, "rtgm") == pytest.approx([median], rel=1e-4)


def test_the_closed_form_reports_its_distance_from_the_integral(tmp_path):
    result = make_map(project(tmp_path, "target: {method: closed-form, risk_factor: 1.1}"))
    ranges = manifest(tmp_path / "out")["slices"][0]["ranges"]
    assert ranges["closed_form_over_integral"] == pytest.approx([1.1 ** (1 / 3)] * 2, rel=1e-4)
    assert "1.032 to 1.032 times" in result.stderr


def test_names_stay_text(tmp_path):
    names = ["0012", "1e5", "NA", "-7", '"Parañaque, ""south"""', "=1+1"]
    lines = [f"{name},{121 + i * i / 7},{14 + i / 3}" for i, name in enumerate(names)]
    make_map(openquake(tmp_path / "curves.csv", lines, first="custom_site_id,lon,lat"))
    written = [row["name"] for row in rows(tmp_path / "out/sites.csv")]
    assert written == ["0012", "1e5", "NA", "-7", 'Parañaque, "south"', "'=1+1"]


def test_odd_class_names_give_safe_and_distinct_files(tmp_path):
    write_curves(tmp_path / "SA0P2/curves.csv", [(121, 14, P), (121.1, 14, P)])
    names = ["../B/C", ".._b_c", "=ñ $"]
    sources = "".join(f"  - {{path: SA0P2, site_class: '{name}'}}\n" for name in names)
    (tmp_path / "config.yaml").write_text(f"hazard:\n{sources}", encoding="utf-8")
    with rtgm_cli.make_maps(tmp_path / "config.yaml", overrides=["output.layers=rtgm"]) as maps:
        assert sorted(maps.site_class_name.values) == sorted(names)
        assert list(maps.data_vars) == ["crs", "rtgm"]
    assert len({path.name.lower() for path in (tmp_path / "out/geotiff").glob("*.tif")}) == 3


def test_scattered_places_get_a_table_alone(tmp_path):
    config = project(tmp_path)
    places = [(120.98, 14.6), (123.89, 10.31), (125.61, 7.07), (120.6, 16.41), (121.03, 14.55)]
    write_hazard(tmp_path, [(*place, P) for place in places])
    make_map(config)
    assert set(snapshot(tmp_path / "out")) == {
        "manifest.json",
        "sites.csv",
        "sites.csvt",
        "sites.prj",
    }
    assert "Set `grid`" in make_map(config, "--set", "output.formats=geotiff", exit_code=2).stderr
    with rtgm_cli.make_maps(config) as maps:
        assert maps.lon.values.tolist() == [lon for lon, _ in places]
        np.testing.assert_allclose(maps.rtgm, np.full((1, 1, 5), 0.80305), rtol=1e-4)


def test_what_a_slice_or_class_lacks_is_no_data(tmp_path):
    write_curves(tmp_path / "B/SA0P2/curves.csv", [(121.1, 14, P)])
    write_curves(tmp_path / "B/SA1P0/curves.csv", [(121, 14, power_law(0.4)), (121.1, 14, P)])
    write_curves(tmp_path / "D/SA1P0/curves.csv", [(121.2, 14, power_law(1.2))])
    (tmp_path / "config.yaml").write_text("hazard: {path: '{site_class}/{imt}/curves.csv'}")
    assert "'D' has no curves for SA(0.2)" in make_map(tmp_path / "config.yaml").stderr
    nan = np.nan
    expected = [[[nan, 0.8, nan], [0.4, 0.8, nan]], [[nan, nan, nan], [nan, nan, 1.2]]]
    with xarray.open_dataset(tmp_path / "out/rtgm.nc") as maps:
        np.testing.assert_allclose(maps.uhgm[:, :, 0], expected, rtol=1e-6)
        assert not maps.flags.any()


def test_classes_are_found_by_name_or_vs30(tmp_path):
    for vs30, peak in ((760, 0.4), (260, 0.8), (180, 1.2)):
        write_curves(tmp_path / f"hazard/vs30-{vs30}/PGA/curves.csv", [(121, 14, power_law(peak))])
    config = tmp_path / "config.yaml"
    config.write_text("hazard: {path: hazard}\nsite_classes: {rock: 760, 260: 300}\n" + CSV)
    assert "curves are for 260" in make_map(config).stderr
    assert [row["site_class"] for row in rows(tmp_path / "out/sites.csv")] == ["rock", "260"]
    assert read_sites(tmp_path, "uhgm") == pytest.approx([0.4, 0.8])


def test_an_exact_repeat_is_dropped_with_a_warning(tmp_path):
    config = project(tmp_path, CSV)
    sites = [(121, 14.5, P), (121.1, 14.5, power_law(0.4)), (121, 14.5, P)]
    write_hazard(tmp_path, sites)
    result = make_map(config)
    assert "line 4, which repeats" in result.stderr
    assert read_sites(tmp_path, "uhgm") == pytest.approx([0.8, 0.4])


def test_skip_invalid_and_strict(tmp_path):
    config = project(tmp_path, CSV, SA0P2=[P, P[::-1], P, P])
    assert "1 invalid" in make_map(config, "--skip-invalid", "--strict", exit_code=3).stderr
    assert not (tmp_path / "out").exists()
    assert "line 3" in make_map(config, "--skip-invalid").stderr
    assert read_sites(tmp_path, "flags").tolist() == [0, 16, 0, 0]
    assert np.isnan(read_sites(tmp_path, "mce_r")).tolist() == [False, True, False, False]
    assert make_map(config, "--skip-invalid", "-q").output == ""
    make_map(project(tmp_path), "--strict")


@pytest.mark.parametrize(
    ("imt", "peak", "warned"), [("PGA", 5, 1), ("SA0P2", 5, 0), ("SA0P2", 11, 1)]
)
def test_unreal_ground_motions_bring_a_warning(tmp_path, imt, peak, warned):
    result = make_map(project(tmp_path, **{imt: [power_law(peak)]}))
    assert result.stderr.count("hazard.units") == warned


def test_a_fast_solver_that_is_wrong_fails_the_run(tmp_path, monkeypatch):
    honest = fast.solve_median
    monkeypatch.setattr(fast, "solve_median", lambda *a, **k: honest(*a, **k) + 2e-4)
    assert "solvers differ by 2.0e-04" in make_map(project(tmp_path), exit_code=1).stderr


def cut(path):
    path.write_bytes(path.read_bytes()[:-40])


@pytest.mark.parametrize(
    ("config", "spoil", "exit_code", "words"),
    [
        ("", lambda path: path.unlink(), 1, ["hazard"]),
        ("", cut, 1, ["curves.csv", "line 5"]),
        ("target:\n  betta: 0.6", None, 2, ["line 4", "'beta'"]),
        ("target:\n  beta: -1", None, 2, ["line 4", "target.beta is '-1'"]),
        ("target: {beta: {PGA: 0.6}}", None, 2, ["target.beta has no value for SA(0.2)"]),
        ("imts: [SA(3)]", None, 2, ["SA(3.0)", "holds SA(0.2)"]),
        ("site_classes: [B, C]", None, 2, ["'B'", "hazard.site_class"]),
        ("output: {layers: [mcer]}", None, 2, ["'mce_r'"]),
        ("deterministic: {lower_limit: {PGA: 1}}", None, 2, ["lower_limit has no value"]),
        ("deterministic: {lower_limit: {B: {0.2: 1}}}", None, 2, ["hazard.site_class"]),
        ("vs30: absent.tif", None, 1, ["absent.tif"]),
        (
            "",
            lambda path: write_curves(path, [(121, 14.5, P[::-1])]),
            1,
            ["line 2", "121.0, 14.5", "rises"],
        ),
        (
            "",
            lambda path: write_curves(path, [(121, 14.5, power_law(5)[:4])], LEVELS[:4]),
            1,
            ["curves.csv, line 2", "ten times", "--skip-invalid"],
        ),
        (
            "",
            lambda path: write_curves(path, [(121, 14.5, P), (121, 14.5, power_law(0.4))]),
            1,
            ["line 2", "line 3", "121.0, 14.5"],
        ),
    ],
)
def test_a_mistake_gives_one_message_and_no_output(tmp_path, config, spoil, exit_code, words):
    path = project(tmp_path, config)
    if spoil:
        spoil(tmp_path / "hazard/SA0P2/curves.csv")
    result = make_map(path, exit_code=exit_code)
    assert result.stdout == ""
    assert result.stderr.count("\n") == 1
    assert all(word in result.stderr for word in words), result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_workers_and_reruns_give_the_same_bytes(tmp_path, monkeypatch):
    nation.write(tmp_path / "hazard/SA0P2/curves.csv", seed=1, rows=100, columns=601)
    write_config(tmp_path)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    for workers in (1, 3):
        make_map(
            tmp_path / "config.yaml", "--workers", workers, "--output", tmp_path / str(workers)
        )
    assert snapshot(tmp_path / "1") == snapshot(tmp_path / "3")
    assert manifest(tmp_path / "1")["created"] == "1970-01-02T00:00:00Z"

    # The file spans several blocks, and the raster is large enough to need overviews.
    path = tmp_path / "1/geotiff/rtgm_SA0P2.tif"
    assert cog_validate(path, strict=True, quiet=True)[0]
    with rasterio.open(path) as raster, rasterio.open(path, overview_level=0) as overview:
        values = raster.read(1)
        assert np.isin(overview.read(1), values).all()
    rates = nation.curves(*nation.positions(100, 601), seed=1)[::7]
    exact = rtgm_cli.solve(nation.LEVELS, rates).rtgm
    np.testing.assert_allclose(values[::-1].ravel()[::7], exact, rtol=1e-4)

    monkeypatch.setenv("SOURCE_DATE_EPOCH", "today")
    assert "SOURCE_DATE_EPOCH" in make_map(tmp_path / "config.yaml", exit_code=2).stderr


@pytest.mark.slow
def test_a_terminal_gets_progress_and_a_summary(tmp_path):
    screen, terminal = pty.openpty()
    import termios

    termios.tcsetwinsize(terminal, (24, 100))
    command = [sys.executable, "-m", "rtgm_cli", "map", "--config", project(tmp_path)]
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, cwd=ROOT) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert process.returncode == 0
    assert b"Reading and solving" in shown
    assert f"{power_law_rtgm():.3f} to 0.803  1.004 to 1.004  none".encode() in shown
    assert b"geotiff/ (10 files), rtgm.nc, manifest.json" in b" ".join(shown.split())


def test_no_risk_coefficient_is_invented_beside_a_site_with_no_uniform_hazard(tmp_path):
    only_rtgm = power_law(0.0045, slope=1)  # its uhgm is out of reach, but its rtgm is not
    config = project(tmp_path, "grid: {resolution: 0.05}", SA0P2=[only_rtgm, P] * 2)
    with rtgm_cli.make_maps(config) as maps:
        assert maps.flags[0, 0, 0].values.tolist() == [4, 4, 0]
        np.testing.assert_allclose(maps.c_r[0, 0, 0], [np.nan, np.nan, 0.80305 / 0.8], rtol=1e-4)
