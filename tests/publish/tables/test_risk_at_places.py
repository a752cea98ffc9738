"""`rtgm table` on a `risk.nc`: verdicts, and soil for which the code gives no coefficient."""

import numpy as np
import pytest

from rtgm_cli.config.buildings import Allowance
from rtgm_cli.editions.verdicts import state_verdict
from tests.results import numbers, printed_rows
from tests.risk.sites.projects import LATTICE, building, closed_form, hazard, run
from tests.support import rtgm

NETCDF = {"formats": ["netcdf"]}


def tabulate(folder, positions, *options):
    listed, output = folder / "places.csv", folder / "table.csv"
    lines = (f"p{number},{lon},{lat}\n" for number, (lon, lat) in enumerate(positions))
    listed.write_text("name,lon,lat\n" + "".join(lines))
    rtgm("table", folder / "out/risk/risk.nc", "--places", listed, "--output", output, *options)
    return printed_rows(output)


@pytest.mark.parametrize("results", [None, ["passes", "passes_all"]])
def test_a_place_is_judged_by_its_own_values(tmp_path, results):
    """Each limit is crossed well to one side of the middle between two cells."""
    hazard(tmp_path, sites=dict(zip(LATTICE, (0.4, 1.0) * 2, strict=True)))
    west, east = closed_form(np.array([0.4, 1.0]), 0.6, 0.5)
    most = west + 0.2001 * (east - west)
    allowed = {
        "damaged": {"risk": f"{1 / most} years"},
        "Collapse": {"probability": 0.18, "at": "2% in 50 years"},
    }
    frame = building(cracked=(0.2, 0.5), damaged=(0.6, 0.5), collapse=(1.5, 0.5))
    assessment = {"allowed": allowed, "results": results}
    run(tmp_path, buildings=[frame], assessment=assessment, output=NETCDF)
    positions = [(121 + share / 10, 14.55) for share in (0.1, 0.2, 0.3, 0.7, 0.95)]
    table = tabulate(tmp_path, positions)
    cracked, damaged, collapse = (table[state::3] for state in range(3))
    assert {row["passes"] for row in cracked} == {""}
    assert [row["passes"] for row in damaged] == ["pass"] * 2 + ["fail"] * 3
    assert [row["passes"] for row in collapse] == ["pass"] * 4 + ["fail"]
    within = numbers(collapse, "probability_at_level_2475_years") <= 0.18
    assert within.tolist() == [True] * 4 + [False]
    assert [row["passes_all"] for row in cracked] == ["pass"] * 2 + ["fail"] * 3
    assert ["before rounding" in row["note"] for row in damaged] == [0, 1, 0, 0, 0]
    alone = tabulate(tmp_path, positions, "--layer", "passes_all")
    assert [row["passes_all"] for row in alone] == ["pass"] * 2 + ["fail"] * 3


def test_a_value_that_is_stored_as_its_limit_passes():
    rates = np.array([0.1, 0.1 + 1e-12, 0.100001, np.nan])
    verdict = state_verdict(Allowance(risk="10 years"), rates, {})
    np.testing.assert_array_equal(verdict, [1, 1, 0, np.nan])


@pytest.mark.parametrize("results", [None, ["annual_rate"]])
def test_beside_a_site_with_no_coefficient_soil_has_no_value(tmp_path, results):
    """The nearest cell would give soil less risk than rock."""
    hazard(tmp_path, sites=dict(zip(LATTICE, (0.05, 0.1, 0.4, 0.8), strict=True)))
    run(
        tmp_path,
        hazard={"path": "hazard", "site_class": "BC"},
        code="asce7-16",
        buildings=[building(collapse=(1.5, 0.5))],
        assessment={"design_classes": ["D"], "results": results},
        output=NETCDF,
    )
    _, soil, rock_beside, soil_beside = tabulate(tmp_path, [(121, 14.5), (121.03, 14.53)])
    assert float(soil["annual_rate"]) == pytest.approx(closed_form(0.12, 1.5, 0.5), rel=5e-3)
    assert rock_beside["annual_rate"]
    assert (soil_beside["annual_rate"], soil_beside["note"]) == ("", "")
    assert "no_coefficient" in soil_beside["flags"]
