"""Medians in another unit than g are noticed, and those of real buildings are left in peace."""

import pytest

from rtgm_cli.config.buildings import RiskSections
from rtgm_cli.risk.buildings.readers.inventory import read_inventory
from rtgm_cli.sources.model.reading import ModelReading
from tests.published import beesam
from tests.risk.buildings import openquake_files as oq
from tests.risk.sites.projects import building, run

WARNING = "is stronger than almost any building"
REAL = [
    ("SA(0.61)", [0.32, 0.63, 1.12]),  # Badal and Sinha's two frames
    ("SA(1.5)", [0.18, 0.33, 0.76]),
    ("SA(1.03)", [2.6]),  # the strongest of Beesam's
    ("SA(0.3)", [1.2, 1.8, 3.0, 5.0]),  # the strongest means in OpenQuake's sample
    ("PGA", [0.5, 1.0, 1.5, 2.0]),
    ("PGA", [0.15, 0.2, 0.28, 0.38]),  # invented: so weak that only its first state tells
]


def read(buildings):
    return read_inventory(RiskSections(buildings=buildings), ModelReading()).types


@pytest.mark.parametrize("factor", [1, 9.81])
@pytest.mark.parametrize(("imt", "medians"), REAL)
def test_a_list_in_the_config(caplog, imt, medians, factor):
    read([building("a", imt, **{f"s{at}": (factor * x, 0.5) for at, x in enumerate(medians)})])
    assert (WARNING in caplog.text) == (factor > 1)


@pytest.mark.parametrize(
    ("header", "warns"), [("median", True), ("median (%g)", False), ("median (g)", False)]
)
def test_a_table_that_states_its_unit_is_believed(tmp_path, caplog, header, warns):
    path = tmp_path / "a.csv"
    path.write_text(f"building,imt,damage_state,{header},beta\na,PGA,down,40,0.5\n")
    read(str(path))
    assert ("a.csv: building 'a' has a median of 40 g at PGA" in caplog.text) == warns


@pytest.mark.parametrize(("factors", "warns"), [((1, 1, 9.81), False), ((981, 981), True)])
def test_a_model_of_openquake_s_is_judged_as_a_whole(tmp_path, caplog, factors, warns):
    functions = (
        oq.ratio_function(f"f{at}", levels=(0.1 * x, 0.5 * x, 2 * x))
        for at, x in enumerate(factors)
    )
    oq.write_files(tmp_path, {"v.xml": oq.vulnerability_model(*functions)})
    read(str(tmp_path / "v.xml"))
    assert (WARNING in caplog.text) == warns


def test_a_median_that_is_refused_is_asked_for_in_g(tmp_path):
    said = run(tmp_path, buildings=[building(down=(490, 0.5))], exit_code=2).stderr
    assert "Give it in g, and not in cm/s²" in " ".join(said.split())


@beesam.needs_thesis
def test_beesam_s_thirty_frames_pass(caplog):
    assert len(read(beesam._frames())) == 30
    assert not caplog.text
