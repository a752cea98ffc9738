"""The link itself, and the built-in models beside what it gives."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rtgm_cli.errors import ConfigError
from rtgm_cli.ground_motion.known_models import BY_NAME_AND_REGION, BY_OPENQUAKE_NAME, find_model
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from tests.ground_motion.scenarios import GROUNDS, parts_of, random_shaking, write_table
from tests.published import ground_motion as published
from tests.support import REFERENCE, needs_reference

SHAKING = random_shaking(100)
_NEAR = random_shaking(280, seed=1)
# Smaller earthquakes too, and many sites on the hanging wall, where the crustal models branch most.
CRUSTAL = replace(
    _NEAR,
    magnitude=np.resize(np.arange(30, 86) / 10, 280),
    rx=np.resize([0, 0.5, 3, 8, 20, 45, -2], 280),
    ry0=np.resize([0, 1, 4, 9, 30], 280),
    hypocentre_depth=_NEAR.hypocentre_depth / 6,
    ztor=_NEAR.ztor * 1.5,
    rrup=np.hypot(_NEAR.rjb, _NEAR.ztor * 1.5).round(2),
)
BASINS = [Ground(250), Ground(400, True, 0, 0), Ground(500, False, 2500, 7), Ground(760, z2pt5=2)]
BACKARC = [Ground(250, backarc=1), Ground(1200, backarc=1)]
WITH_REGIONS = [f'[{name}]\nregion = "{region}"' for name, region in BY_NAME_AND_REGION]
# The USGS rounds BSSA14's site terms to four places, and Zhao's `si` at 1.5 s differs by 0.001.
TOLERANCES = {"BSSA14": 1e-3, "Zhao06-interface": 1.001e-3}


@pytest.mark.parametrize("name", [*BY_OPENQUAKE_NAME, *WITH_REGIONS])
def test_a_name_of_openquakes_gives_its_numbers(openquake, name):
    ours, theirs = find_model(name), find_model(f"openquake:{name}", openquake=openquake)
    assert (ours.needs, ours.ground_needs) == (theirs.needs, theirs.ground_needs)
    periods = [period for period in ours.rows if not 0 < period < 0.02]
    if name.startswith("Youngs"):
        periods.remove(4)  # where OpenQuake divides ln(median) by 0.399
    if not name.lstrip("[").startswith("Boore"):  # for which OpenQuake has rows between ours
        periods += [0.075, 0.15, 0.25, 0.3, 0.5, 0.65, 0.75, 1.5, 2.2]
    tolerance = next((most for start, most in TOLERANCES.items() if start in ours.name), 1e-4)
    for shaking in [SHAKING, CRUSTAL] if "2014" in name or "Asc" in name else [SHAKING]:
        asked = periods, GROUNDS + (BASINS if "2014" in name else BACKARC), shaking
        predictions = (parts_of(model.predict_all(*asked)) for model in (ours, theirs))
        assert_allclose(*predictions, rtol=0, atol=tolerance)


def test_a_table_gives_what_openquake_makes_of_it(openquake, tmp_path):
    random = np.random.default_rng(1)
    rough = {f"{group}/SA": random.uniform(0.2, 0.9, (3, 2, 3)) for group in ("IMLs", "Total")}
    write_table(tmp_path / "crust.hdf5", **rough)
    shaking = Shaking(magnitude=np.array([[5.25], [6.5], [7.9]]), rhypo=np.linspace(1, 100, 12))
    ours, theirs = (
        find_model(text, folder=tmp_path, openquake=openquake).predict_all(
            [0, 0.3, 2], [Ground(450)], shaking
        )
        for text in ("crust.hdf5", "openquake:crust.hdf5")
    )
    assert_allclose(ours[:2], theirs[:2], atol=1e-5)


def test_parameters_reach_the_model_and_the_cache_stands_in(openquake, tmp_path):
    text = """[ModifiableGMPE]
        gmpe.BooreAtkinson2008 = {}
        set_scale_median_scalar.scaling_factor = 2"""
    asked = [0, 1], GROUNDS, SHAKING
    doubled = find_model(text, openquake=openquake, cache=tmp_path).predict_all(*asked)
    plain = find_model("BA08").predict_all(*asked)
    assert_allclose(doubled.ln_median, plain.ln_median + np.log(2), atol=1e-4)
    assert_array_equal(find_model(text, cache=tmp_path).predict_all(*asked), doubled)


@pytest.mark.parametrize(
    ("text", "period", "message"),
    [
        ("Nobody2020", 1, "Unknown GSIM: Nobody2020"),
        ("[BooreEtAl2014]\ncolour = 1", 1, "colour"),
        ("ArtetaEtAl2021Inter", 1, "needs `PHV`"),
        ("[ModifiableGMPE]\ngmpe.BooreEtAl2014 = {}\napply_swiss_amplification_sa = {}", 1, "`ch_"),
        ("AkkarBommer2010", 10, r"does not give SA\(10.0\)"),
    ],
)
def test_refusals(openquake, text, period, message):
    with pytest.raises(ConfigError, match=message):
        find_model(text, openquake=openquake).check_periods([period])


def test_a_model_of_great_earthquakes_alone(openquake):
    model = find_model("NBCC2015_AA13_interface_central", openquake=openquake)
    model.check_periods([0, 1])
    shaking = Shaking(magnitude=np.array([8.0, 9.0]), rrup=np.array(100.0))
    smaller, larger = model.predict(1, Ground(450), shaking)[0]
    assert np.log(0.01) < smaller < larger < 0


@needs_reference
@pytest.mark.parametrize(
    "name",
    ["AbrahamsonEtAl2014", "CampbellBozorgnia2014", "ChiouYoungs2014", "YoungsEtAl1997SSlab"],
)
def test_every_input_reaches_its_field(openquake, name):
    assert_allclose(*published.planar_scenarios(name, openquake=openquake)[1:], atol=1e-4)


@needs_reference
@pytest.mark.parametrize(("country", "count"), [("australia2018", 13), ("india", 20)])
def test_every_model_of_a_national_tree_predicts(openquake, country, count):
    tree = (REFERENCE / "sources" / country / "gmm_logic_tree.xml").read_text()
    names = set(re.findall(r"<uncertaintyModel>\s*(\w+)", tree))
    assert len(names) == count
    for name in names:
        model = find_model(name, openquake=openquake)
        ln_median, sigma, *_ = model.predict_all([0, 0.5, 1], [Ground(760)], SHAKING)
        assert 1e-3 < np.exp(np.median(ln_median)) < 1, name
        assert 0.2 < np.median(sigma) < 1.3, name  # MegawatiPan2010's is 0.24


def test_a_model_s_answers_do_not_depend_on_an_earlier_one_s(openquake):
    """OpenQuake's variants of CB14 copy its table, with any row that has been interpolated."""
    asked = [0.35], GROUNDS, SHAKING
    find_model("openquake:CampbellBozorgnia2014", openquake=openquake).predict_all(*asked)
    later = find_model("openquake:[CampbellBozorgnia2014LowQ]\n# anew", openquake=openquake)
    ours = find_model("CampbellBozorgnia2014LowQ").predict_all(*asked)
    assert_allclose(later.predict_all(*asked).ln_median, ours.ln_median, atol=1e-4)
