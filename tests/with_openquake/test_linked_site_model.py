"""Each site's ground reaches a linked model."""

import pytest

from tests.sources.psha.projects import compute
from tests.sources.test_site_models import project


def test_a_linked_model_gets_each_site_s_vs30_and_backarc(tmp_path, openquake):
    found = []
    for name in ("AbrahamsonEtAl2015SInter", "openquake:AbrahamsonEtAl2015SInter"):
        config = project(tmp_path, models={name: 1})
        found.append(compute(config, openquake=openquake)["PGA"][1])
    assert found[1] == pytest.approx(found[0], rel=1e-3)
