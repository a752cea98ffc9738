"""Hazard from sources, beside other people's."""

import pytest

from tests.published.source_checks import needing
from tests.published.source_hazard import manila_scenarios
from tests.support import needs_reference


@pytest.mark.parametrize(**needing("nothing"))
def test_the_example(check, tmp_path):
    check.require(tmp_path)


def test_the_scenarios_of_manilas_sources(tmp_path):
    """The figures are from a separate program that was written to try the method."""
    found = manila_scenarios(tmp_path)
    assert found["wvf"].tolist() == pytest.approx([1.072, 0.376], abs=0.001)
    assert found["background"][0] == pytest.approx(1.172, abs=0.002)


@needs_reference
@pytest.mark.parametrize(**needing("reference"))
def test_reference_models(check, tmp_path):
    check.require(tmp_path)


@needs_reference
@pytest.mark.slow
@pytest.mark.parametrize(**needing("time"))
def test_fine_meshes(check, tmp_path):
    check.require(tmp_path)
