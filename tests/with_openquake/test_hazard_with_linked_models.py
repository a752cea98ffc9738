"""Hazard from sources with ground-motion models that only OpenQuake has."""

import shutil

from tests.results import snapshot
from tests.sources.psha import projects as nrml
from tests.support import rtgm


def test_the_curves_are_made_again_without_openquake(tmp_path, openquake):
    source = nrml.fault(nrml.simple_geometry([(121, 14.3), (121, 14.9)]))
    config = nrml.write_sources(tmp_path, [source], [(121.1, 14.5)], gmm="CauzziEtAl2014")
    rtgm("hazard", "--config", config, "--openquake", openquake)
    first = snapshot(tmp_path / "out/hazard")
    shutil.rmtree(tmp_path / "out/hazard")
    rtgm("hazard", "--config", config)
    assert snapshot(tmp_path / "out/hazard") == first
