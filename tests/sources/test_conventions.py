"""OpenQuake's conventions that a model relies on: parts of a source, bins and grids."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.earthquakes.area_points import openquake_points
from rtgm_cli.earthquakes.magnitudes import youngs_coppersmith
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.risk.regional.results.curve_tables import source_table
from tests.commands import overriding
from tests.results import numbers
from tests.risk.regional import projects as portfolio
from tests.sources.psha import projects as nrml
from tests.sources.test_disaggregated_cap import CAP, KM, mapped, percentile_84, site
from tests.sources.test_hazard import FAULT, JOB, TRACE, write_job
from tests.sources.test_silent_mistakes import plan

PLANE = nrml.simple_geometry([(0, -0.3), (0, 0.3)], dip=90)
PARTS = [nrml.characteristic(PLANE, nrml.listed([7.6], [2e-4]), f"big:{n}") for n in range(12)]
BUSY = nrml.point((0, 0), nrml.listed([6], [0.05]), "busy", scaling="PointMSR")


@pytest.mark.slow
def test_the_parts_of_a_source_govern_the_cap_together(tmp_path):
    """Each part has under a tenth of the busy source's rate, but all twelve have more."""
    config = nrml.write_sources(tmp_path, [*PARTS, BUSY], [(5 * KM, 0)])
    found = mapped(config, "output.formats=csv")
    assert found[0]["governing_source"] == "big"
    assert numbers(found, "deterministic") == pytest.approx(percentile_84(7.6, [5]), rel=0.003)
    answer = site("--config", config, *overriding(*CAP), "--json", east=5).stdout
    assert '"big"' in json.dumps(json.loads(answer)["disaggregation"])
    assert "big:" not in answer


def test_the_parts_of_a_source_have_one_row_of_losses(tmp_path):
    halves = nrml.listed(portfolio.MAGNITUDES, portfolio.RATES / 2)
    parts = [nrml.characteristic(portfolio.TRACE, halves, f"big:{n}") for n in range(2)]
    found = portfolio.simulate(portfolio.write_project(tmp_path, sources=parts), events=2000)
    assert list(source_table(found)["source"]) == ["big"]


@pytest.mark.parametrize(("skip", "left"), [("big", 1), ("'big:3'", 12), ("busy", 12)])
def test_a_whole_or_a_part_can_be_skipped(tmp_path, skip, left):
    model = plan(write_job(tmp_path, [*PARTS, BUSY]), f"sources.skip=[{skip}]").model
    assert (len(model.sources), model.namesakes) == (left, ())


def test_only_a_number_marks_a_part_and_no_part_names_the_whole(tmp_path):
    ids = "a:1", "a:02", "zone:north", "zone:south", ":3"
    sources = [FAULT.replace('"fault" name="f"', f'"{name}" name="{name}"') for name in ids]
    found = plan(write_job(tmp_path, sources)).model.sources
    assert [source.id for source in found] == ["a", "a", *ids[2:]]
    assert [source.name for source in found] == ["", "", *ids[2:]]


def test_characteristic_bins_hold_the_stated_rate(tmp_path, caplog):
    stated = (
        '<YoungsCoppersmithMFD minMag="5" bValue="1" binWidth="0.2" characteristicMag="6.75" '
        'characteristicRate="0.004"/>'
    )
    bins = plan(write_job(tmp_path, [nrml.fault(TRACE, stated)])).model.sources[0].distribution
    below = 0.008 / np.log(10) * (10**-0.9 - 10**-1)  # the line, from 6.4 to 6.5
    assert bins.magnitudes[-3:] == (6.5, 6.7, 6.9)
    assert bins.rates[-3:] == pytest.approx([below + 0.0008, 0.0016, 0.0016])
    assert "OpenQuake counts only whole bins" in caplog.text


@given(st.floats(6, 9), st.sampled_from([0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5]))
def test_no_bin_width_loses_characteristic_earthquakes(characteristic, width):
    """So gentle a line has the uniform part's density, which leaves a sum in closed form."""
    bins = youngs_coppersmith(least=0, b=1e-7, characteristic=characteristic, rate=1, width=width)
    start = characteristic - 0.25
    moved = width / 2 if round(0.5 / width, 9) % 1 == 0 else 0
    assert sum(bins.rates) == pytest.approx(2 * start + 1, abs=2 * moved + 1e-4)


@pytest.mark.parametrize(
    ("west", "south", "size", "count"),
    [(-0.1, -0.1, 0.2, 4), (179.9, -0.1, 0.2, 4), (0, 0, 0.2, 6)],
)
def test_an_area_has_the_points_that_openquake_3_25_gives(west, south, size, count):
    lon, lat = west + size * np.array([0, 1, 1, 0]), south + size * np.array([0, 0, 1, 1])
    assert len(openquake_points(unit_vectors(lon, lat), 10)) == count


def test_a_jobs_region_has_the_sites_that_openquake_3_25_gives(tmp_path):
    region = "region = 120.9 14.4, 121.1 14.4, 121.1 14.7, 120.9 14.7\nregion_grid_spacing = 10"
    sites = plan(
        write_job(tmp_path, job=JOB.replace("sites = 121.1 14.5, 120.9 14.6", region))
    ).sites
    assert len(sites.lon) == 22
    assert [*sites.lon[[0, -1]], *sites.lat[[0, -1]]] == pytest.approx(
        [120.89985, 121.17893, 14.34027, 14.7], abs=1e-5
    )
