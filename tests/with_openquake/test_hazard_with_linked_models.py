"""Hazard from sources with ground-motion models that only OpenQuake has."""

import shutil

import pytest

from tests.published.source_checks import needing
from tests.results import snapshot
from tests.sources.psha import projects as nrml
from tests.support import needs_reference, rtgm


@needs_reference
@pytest.mark.parametrize(**needing("openquake"))
def test_published_checks(check, tmp_path, openquake):
    check.require(tmp_path, openquake)


def test_the_curves_are_made_again_without_openquake(tmp_path, openquake):
    source = nrml.fault(nrml.simple_geometry([(121, 14.3), (121, 14.9)]))
    config = nrml.write_sources(tmp_path, [source], [(121.1, 14.5)], gmm="ChiouYoungs2014")
    rtgm("hazard", "--config", config, "--openquake", openquake)
    first = snapshot(tmp_path / "out/hazard")
    shutil.rmtree(tmp_path / "out/hazard")
    rtgm("hazard", "--config", config)
    assert snapshot(tmp_path / "out/hazard") == first
