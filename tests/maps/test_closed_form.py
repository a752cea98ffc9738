"""A run by the closed form says where it is off, and what risk its design values really have."""

import math

import pytest

from tests.commands import make_map, overriding, site
from tests.projects import class_project, project, two_period_project
from tests.results import read_map, read_sites, rows
from tests.support import RISK, UNIFORM_HAZARD, Z_10_PERCENT, power_law, power_law_rtgm, rtgm

FITTED = "target: {method: closed-form, risk_factor: %s}\n"
MIDDLE = ("--lon", 121.05, "--lat", 14.55)


@pytest.mark.parametrize(("factor", "flagged"), [(1.9, False), (2.0, True), (0.4, True)])
@pytest.mark.slow
def test_a_poor_fit_is_flagged_and_explained(tmp_path, factor, flagged):
    """On these curves the closed form is the cube root of the factor times the integral."""
    config = class_project(tmp_path, "code: asce7-16\n" + FITTED % factor)
    make_map(config, *overriding("deterministic.lower_limit=10"))
    assert set(read_sites(tmp_path, "flags")) == {64 * flagged}
    assert set(read_map(tmp_path, "design_flags_C").ravel()) == {16 * flagged}
    text = " ".join(rtgm("site", "--config", config, *MIDDLE).stdout.split())
    assert ("the closed form is over 25% from the risk integral" in text) == flagged


@pytest.mark.parametrize("limit", [0.3, 9])
def test_the_collapse_risk_is_the_integrals(tmp_path, limit):
    cap = f"deterministic: {{values: cap.csv, lower_limit: {limit}}}\n"
    cap += "output: {formats: [netcdf, csv]}"
    sites = [(lon, lat, 0.8) for lon in (121, 121.1) for lat in (14.5, 14.6)]
    config = two_period_project(tmp_path, sites, FITTED % 1.5 + cap)
    rows = "".join(f"{lon},{lat},0.1,0.1\n" for lon, lat, _ in sites)
    (tmp_path / "cap.csv").write_text("lon,lat,SA(0.2),SA(1.0)\n" + rows)
    exact = [power_law_rtgm(uhgm) for uhgm in (0.8, 0.4)]
    expected = [RISK * (each / min(limit, each * 1.5 ** (1 / 3))) ** 3 for each in exact]

    make_map(config)
    risks = read_sites(tmp_path, "collapse_risk")
    assert sorted(risks) == pytest.approx(sorted(expected * 4), 1e-3)
    for answer in (site(config, *MIDDLE), site(None, tmp_path / "out/rtgm.nc", *MIDDLE)):
        assert [x["collapse_risk"] for x in answer["spectrum"]] == pytest.approx(expected, 1e-3)


def test_the_fit_of_power_laws_at_sites_and_between_them(tmp_path):
    """The sites have a power law each, no hazard, and a curve that rises."""
    curves = [power_law(0.8, 3), power_law(0.4, 2), 0, power_law()[::-1]]
    config = project(tmp_path, FITTED % 1 + "output: {formats: [netcdf, csv]}", SA0P2=curves)
    make_map(config, "--skip-invalid")
    margin = math.exp(-0.6 * Z_10_PERCENT)
    medians = [margin * power_law_rtgm(0.8, 3), margin * power_law_rtgm(0.4, 2)]
    expected = {
        "k0": [UNIFORM_HAZARD * 0.8**3, UNIFORM_HAZARD * 0.4**2, math.nan, math.nan],
        "k1": [3, 2, math.nan, math.nan],
        "k2": [0, 0, math.nan, math.nan],
        "r_squared": [1, 1, math.nan, math.nan],
        "median_capacity": [*medians, 0, math.nan],
    }
    for name, values in expected.items():
        assert read_sites(tmp_path, name) == pytest.approx(values, 1e-5, 1e-9, nan_ok=True)

    between = "--lon", 121.075, "--lat", 14.5
    for source in (("--config", config), (tmp_path / "out/rtgm.nc",)):
        (ordinate,) = site(None, *source, *between)["spectrum"]
        assert ordinate["k1"] == pytest.approx(2)
        assert ordinate["median_capacity"] == pytest.approx(0.25 * medians[0] + 0.75 * medians[1])
        text = " ".join(rtgm("site", *source, *between).stdout.split())
        assert "SA(0.2) 6.465e-05 2.000 0.000 1.00000" in text
        assert "the site that weighs most, at 121.1, 14.5" in text
        assert site(None, *source, "--lon", 121, "--lat", 14.6)["spectrum"][0]["k0"] is None


def test_the_integral_has_no_fit(tmp_path):
    make_map(config := project(tmp_path, "output: {formats: [csv]}"))
    assert "k0" not in rows(tmp_path / "out/sites.csv")[0] | site(config, *MIDDLE)["spectrum"][0]
