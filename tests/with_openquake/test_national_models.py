"""National models whose ground-motion models only OpenQuake has. Neither comes with answers."""

import numpy as np
import pytest

from tests.published.source_hazard import SOURCES, motions
from tests.sources.psha import projects as nrml
from tests.support import needs_reference, rtgm

JOB = """[general]
calculation_mode = classical
sites = {sites}
source_model_logic_tree_file = sources.xml
gsim_logic_tree_file = {folder}/gmm_logic_tree.xml
rupture_mesh_spacing = 2
complex_fault_mesh_spacing = 20
width_of_mfd_bin = 0.1
truncation_level = 3
maximum_distance = 200
reference_vs30_value = 760
"""


@needs_reference
@pytest.mark.parametrize(
    ("country", "files", "sites"),
    [
        ("australia2018", ("Domains_collapsed", "faults"), "149.13 -35.28, 153.03 -27.47"),
        ("india", ("areal", "points"), "91.74 26.14, 77.59 12.97"),
    ],
)
def test_an_active_place_has_more_hazard_than_a_quiet_one(
    tmp_path, openquake, country, files, sites
):
    """Canberra and Brisbane; Guwahati and Bengaluru."""
    folder = SOURCES / country
    branch = {" ".join(f"{folder}/{name}.xml" for name in files): 1}
    (tmp_path / "sources.xml").write_text(
        nrml.logic_tree(('uncertaintyType="sourceModel"', branch))
    )
    (tmp_path / "job.ini").write_text(JOB.format(sites=sites, folder=folder))
    (tmp_path / "rtgm.yaml").write_text("sources: {job: job.ini}\nimts: PGA\n")
    rtgm("hazard", "--config", tmp_path / "rtgm.yaml", "--openquake", openquake)
    levels, rates = nrml.stored_curves(tmp_path / "out")["PGA"]
    active, quiet = motions(levels, rates)
    assert np.isfinite(rates).all()
    assert 0.005 < quiet < active / 1.5 < 2
