"""A warning that bears on values is kept, and is shown wherever those values are."""

import ast
import json
import math
from pathlib import Path

import netCDF4
import numpy as np
import openpyxl
import pytest
import rasterio
from scipy import integrate, optimize, stats

import rtgm_cli
from rtgm_cli.core.cleaning import clean
from rtgm_cli.core.solver import solve_cleaned
from rtgm_cli.core.target import Target
from rtgm_cli.editions.records.notes import edition_notes, merged_notes, notes_entry
from rtgm_cli.notes import Note
from tests.commands import make_map, overriding
from tests.projects import write_config
from tests.results import manifest, rows
from tests.support import LEVELS, RISK, UNIFORM_HAZARD, Z_10_PERCENT, power_law, rtgm

PACKAGE = Path(rtgm_cli.__file__).parent
OF_MAPS_AND_HAZARD = "maps sources config codes grids earthquakes ground_motion editions files core"
PLAIN_WARNINGS = {
    "a flag marks the places": """
        hazard_maps._clipped_levels solved_hazard._warn_of_skipped record.report_flags
        entries._warn_of_gaps site_list.report_unshaken""",
    "its note goes with the curves, in case they are mapped": """
        services._dynamic_service pieces.place_parts pieces.choose joins.noting_mixed_runs""",
    "the answer says it in its own words": """
        contents.of doubts._warn_of_pga_limit reading.warn_of_file
        stored_run.warn_if_cap_is_interpolated""",
    "it says how an input was read, and the results show that reading": """
        parts._warn_of_odd_period pieces._warn_of_unreal_vs30 fields._parse_rate
        rasters._crs vectors.read_vector_file places._likely_names text._warn_once
        places._warn_of_strays site_list._job_grid""",
    "it says how an input was read, by the usual rule of its format": """
        nshmp_haz.describe columns._meaning tables.read_table nrml_magnitudes._characteristic
        solved_hazard.add mean_rates._acts_on mean_rates._warn selection.report
        weighted_sources._check_minimum choices._distance_limits""",
    "something is not used": """
        fault_models._warn_of_idle_regions discovery._is_wanted discovery._warn_of_near_misses
        nrml_magnitudes._from_slip
        single_curves.held_part long_period_file.read_long_period table_entries._warn_if_idle
        sheet_inputs.warn_of_unused_breaks sheet_inputs.warn_of_misspelt_breaks
        solved_hazard.add_sites ground_checks.warn_of_depths leftovers.report_leftovers""",
    "it is about the raster's shape or style": """
        extent._warn_if_cut gridding.plan_grid gridding._warn_of_odd_choices gridding._check_cut
        gridding._whole_lattice gridding._default_step publication._less_users_styles""",
    "it passes on the log of the engine, or is about running it": "run._ask run._checked",
    "it counts further cases of a kept warning": "source_checks.warn_of_strays",
    "it is about the words, and not the values": "translations.stored_language",
}


def test_every_plain_warning_has_a_reason_not_to_be_kept():
    found = {
        f"{path.stem}.{function.name}"
        for folder in OF_MAPS_AND_HAZARD.split()
        for path in (PACKAGE / folder).rglob("*.py")
        if ".warning(" in (text := path.read_text("utf-8"))
        for function in ast.walk(ast.parse(text))
        if isinstance(function, ast.FunctionDef)
        and any(getattr(node, "attr", "") == "warning" for node in ast.walk(function))
    }
    listed = {name for names in PLAIN_WARNINGS.values() for name in names.split()}
    assert found == listed, "Use `keep_warning` if it bears on values, or else give the reason here"


def test_alike_notes_merge_and_name_only_some_slices():
    slices = [(name, imt) for name in "BD" for imt in ("PGA", "SA(1.0)")]
    notes = [
        Note("kind", "Up to {size}%.", {"size": size}, site_classes=(name,), imts=("PGA",))
        for size, name in ((7.5, "B"), (3, "D"), (50, "E"))
    ]
    (note,) = merged_notes(notes, slices)
    assert note.text == "PGA: Up to 7.5%."
    assert edition_notes({"notes": json.loads(json.dumps(notes_entry([note])))}) == [note]


@pytest.mark.parametrize(("slope", "last"), [(1.5, 1.7), (2, 1.2), (3, 0.8), (3, 0.3), (5, 0.7)])
def test_the_effect_of_a_short_curve_is_that_of_cutting_it(slope, last):
    def excess(median):
        u = np.linspace(-12, math.log(last), 8001)
        parts = power_law(0.8, slope, np.exp(u)) * stats.norm.pdf(u, median, 0.6)
        return integrate.simpson(parts, x=u) - RISK

    levels = np.geomspace(0.01, last, 12)
    target = Target(risk=RISK, beta=0.6, probability_at_design=0.1, uniform_hazard=UNIFORM_HAZARD)
    answers = solve_cleaned(clean(levels, power_law(0.8, slope, levels)[None]), target)
    cut = math.exp(optimize.brentq(excess, -3, 3) + Z_10_PERCENT * 0.6)
    effect = 1 - cut / answers.rtgm[0]
    assert answers.tail_effect[0] == pytest.approx(effect, abs=0.001)
    assert bool(answers.flags[0] & 2) == (effect > 0.1)


def _openquake_curves(folder, kind, imt):
    lines = [f"#,\"generated_by='OpenQuake', kind='{kind}', investigation_time=1.0, imt='{imt}'\""]
    lines.append(",".join(["lon", "lat", *(f"poe-{level}" for level in LEVELS)]))
    chances = np.minimum(-np.expm1(-power_law(0.5, 2.5)), 1)
    lines += [",".join(map(str, [x, y, *chances])) for x in (121, 121.1) for y in (14, 14.1)]
    name = "hazard_curve-mean" if kind == "mean" else "quantile_curve-0.16"
    (folder / f"{name}-{imt}_1.csv").write_text("\n".join(lines) + "\n")


@pytest.mark.slow
def test_a_quantile_is_named_wherever_its_values_are(tmp_path):
    _openquake_curves(tmp_path, "quantile-0.16", "SA(0.2)")
    _openquake_curves(tmp_path, "mean", "SA(1.0)")
    config, out, words = tmp_path / "config.yaml", tmp_path / "out", "0.16 quantile"
    config.write_text("hazard:\n- {path: quantile_*.csv, statistic: 0.16}\n- {path: hazard_*.csv}")
    make_map(config, *overriding("output.formats=[netcdf, geotiff, csv, html]"))
    (note,) = manifest(out)["notes"]
    assert (note["kind"], note["imts"]) == ("not_mean", ["SA(0.2)"])
    assert note["text"].startswith(f"SA(0.2): The hazard is the model's {words}")
    assert (out / "notes.txt").read_text() == note["text"] + "\n"
    with netCDF4.Dataset(out / "rtgm.nc") as dataset:
        assert dataset.rtgm_caveats == note["text"]
    for slug, tag in (("SA0P2", note["text"]), ("SA1P0", None)):
        with rasterio.open(out / f"geotiff/mce_r_{slug}.tif") as raster:
            assert raster.tags().get("RTGM_CAVEATS") == tag
    assert any(words in path.read_text("utf-8") for path in out.rglob("*.js"))

    position = "--lon", 121.05, "--lat", 14.05
    for origin in ([out / "rtgm.nc"], ["--config", config]):
        assert words in " ".join(rtgm("site", *origin, *position).stdout.split())
        assert words in rtgm("site", *origin, *position, "--json").stdout
    assert words in rtgm("calibrate", "--config", config, "--json").stdout
    assert words in " ".join(rtgm("diff", out / "rtgm.nc", out / "rtgm.nc").stdout.split())
    (places := tmp_path / "places.csv").write_text("name,lon,lat\nA,121.05,14.05\n")
    for name in ("annex.csv", "annex.xlsx"):
        rtgm("table", out / "rtgm.nc", "--places", places, "--output", tmp_path / name)
    said = {row["imt"]: words in row["note"] for row in rows(tmp_path / "annex.csv", "utf-8-sig")}
    assert said == {"SA(0.2)": True, "SA(1.0)": False}
    assert words in str(list(openpyxl.load_workbook(tmp_path / "annex.xlsx").worksheets[0].values))
    other = ("--imt", 1.0, "--output", tmp_path / "other.xlsx")
    rtgm("table", out / "rtgm.nc", "--places", places, *other)
    assert words not in str(list(openpyxl.load_workbook(other[-1]).worksheets[0].values))

    building = "{name: a, imt: 0.2, damage_states: {collapse: {median: 1, beta: 0.5}}}"
    rtgm("risk", "--config", config, *overriding(f"buildings=[{building}]", "output.formats=csv"))
    assert [note["kind"] for note in manifest(out / "risk")["notes"]] == ["not_mean"]


@pytest.mark.slow
def test_a_clipped_hazard_map_is_flagged_only_where_it_is_clipped(tmp_path):
    lines = ["# generated_by='OpenQuake', kind='mean', investigation_time=1.0"]
    lines.append("lon,lat,SA(0.2)-0.002105,SA(0.2)-0.0004")
    tops = {(121, 14): 4.7, (121.1, 14): 4.7, (121, 14.1): 4.7, (121.1, 14.1): 4.6}
    lines += [f"{lon},{lat},2.5,{top}" for (lon, lat), top in tops.items()]
    (tmp_path / "hazard_map-mean_1.csv").write_text("\n".join(lines) + "\n")
    config = write_config(tmp_path, "output: {formats: netcdf}", path="hazard_map-mean_1.csv")
    make_map(config)
    assert manifest(tmp_path / "out")["flags"]["clipped"] == 3
    for (lon, lat), top in list(tops.items())[2:]:
        text = rtgm("site", tmp_path / "out/rtgm.nc", "--lon", lon, "--lat", lat).stdout
        assert ("too low" in " ".join(text.split())) == (top == 4.7)
    places = "".join(f"{top},{lon},{lat}\n" for (lon, lat), top in tops.items())
    (tmp_path / "places.csv").write_text(f"name,lon,lat\n{places}")
    listed = ("--places", tmp_path / "places.csv", "--output", tmp_path / "annex.csv")
    rtgm("table", tmp_path / "out/rtgm.nc", *listed)
    said = {(row["name"], "too low" in row["note"]) for row in rows(listed[-1], "utf-8-sig")}
    assert said == {("4.7", True), ("4.6", False)}
    assert "clipped_map" in [note["kind"] for note in manifest(tmp_path / "out")["notes"]]
