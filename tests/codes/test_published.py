"""The rules against the answers of the USGS design service."""

import numpy as np
import pytest

from rtgm_cli.codes.design import design_values
from rtgm_cli.config.code.presets import CODES
from tests.published import asce7_22
from tests.published import codes as published
from tests.support import needs_reference

pytestmark = needs_reference


def test_asce7_10_to_three_decimals():
    labels, ours, theirs = published.los_angeles_design("asce7-10")
    assert len(labels) == 10
    np.testing.assert_array_equal(ours.round(3), theirs)


def test_asce7_16_to_the_rounding_of_its_ingredients():
    labels, ours, theirs = published.los_angeles_design("asce7-16")
    assert len(labels) == 10
    # The ingredients are rounded too, and Fv = 1.4 magnifies that.
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=0.001)


@pytest.mark.parametrize("edition", ["asce7-10", "asce7-16"])
def test_category_factors_and_limits(edition):
    answer, code = published.usgs(f"design_34N_118W/{edition}"), CODES[edition]
    assert "ABCDEF"[int(published.los_angeles_values(edition)["sdc"])] == answer["data"]["sdc"]
    for key, imt in (("ss", published.SHORT), ("s1", published.ONE_SECOND), ("pga", published.PGA)):
        assert code.directivity(imt) == answer["metadata"].get(f"{key}MaxDirFactor", 1)
        assert code.lower_limit("BC", imt) == answer["metadata"][f"{key}dFloor"]


@pytest.mark.parametrize("kind", ["sd", "sm"])
def test_two_period_spectrum(kind):
    _, ours, theirs = published.los_angeles_spectrum(kind)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=0.00051)


def test_2008_curves_give_the_asce7_10_ingredients():
    labels, ours, theirs = published.los_angeles_from_curves()
    assert len(labels) == 5
    np.testing.assert_allclose(ours, theirs, rtol=0.01)


def test_memphis_curves_give_the_risk_targeted_spectrum():
    labels, ours, theirs = published.memphis_from_curves()
    assert len(labels) == 4
    np.testing.assert_allclose(ours, theirs, rtol=0.02)


def test_memphis_spectrum_and_limits():
    code, answer = CODES["asce7-22"], published.usgs("asce7_22/memphis_BC.design")
    _, ours, theirs = published.memphis_spectrum()
    np.testing.assert_array_equal(ours, theirs)
    np.testing.assert_array_equal(*published.memphis_limits()[1:])
    assert code.beside_spectrum.lower_limits["BC"] == answer["metadata"]["pgadFloor"]


def test_memphis_design_parameters():
    labels, ours, theirs = published.memphis_design()
    assert len(labels) == 7
    # SD1 is 2/3 of an SM1 that the service has rounded to 0.35.
    allowed = np.where(np.array(labels) == "sd1", 0.005 * (1 + 2 / 3), 0.005)
    assert np.all(np.abs(ours - theirs) <= allowed)
    values = design_values(CODES["asce7-22"], "BC", published.memphis_layers()).values
    assert "ABCDEF"[int(values["sdc"])] == "D"


@pytest.mark.parametrize("edition", ["asce7-10", "asce7-16"])
def test_coefficient_tables(edition):
    np.testing.assert_array_equal(*published.site_coefficients(edition)[1:])


def test_ten_sites_spectra_limits_and_categories():
    for comparison, count in ((asce7_22.spectra(), 220), (asce7_22.limits(), 92)):
        assert len(comparison.labels) == count
        np.testing.assert_array_equal(*comparison[1:])
    ours, theirs = zip(*asce7_22.categories().values(), strict=True)
    assert ours == theirs
    assert set(theirs) == set("ABCDE")


def test_ten_sites_design_parameters():
    labels, ours, theirs = asce7_22.parameters()
    assert len(labels) == 50
    # Both sides are rounded to 0.005 g, and SM1 can be 0.9 × 3 s times an ordinate.
    allowed = [0.005 * (1 + (2.7 if key in ("sm1", "sd1") else 1)) for _, key in labels]
    assert np.all(np.abs(ours - theirs) <= allowed)


def test_ten_sites_from_curves():
    labels, ours, theirs = asce7_22.from_pga_curves()
    assert len(labels) == 16
    np.testing.assert_allclose(ours, theirs, rtol=0.01, atol=0.005)


def test_crete():
    free, limited = asce7_22.crete()
    assert (len(free.labels), len(limited.labels)) == (15, 5)
    np.testing.assert_allclose(*free[1:], rtol=0.003)
    np.testing.assert_array_equal(*limited[1:])


def test_vs30_boundaries_round_to_openquakes():
    _, ours, theirs = asce7_22.vs30_boundaries()
    np.testing.assert_array_equal(ours.round(), theirs)


def test_limits_of_asce7_16_have_mallaris_coefficients():
    np.testing.assert_allclose(*published.mallari_limits()[1:], rtol=1e-12)
