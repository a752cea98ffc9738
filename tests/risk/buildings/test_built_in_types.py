"""Mahsuli's zones and prototypes, and the tables and configs that name them."""

from typing import get_args

import numpy as np
import pytest
from scipy.special import ndtr

from rtgm_cli.config.built_in_types import Occupancy, PrototypeBuilding, PrototypeName
from rtgm_cli.errors import DataError
from rtgm_cli.risk.buildings.building_types import TypeCatalogue
from rtgm_cli.risk.buildings.land_uses import LAND_USES
from rtgm_cli.risk.buildings.prototypes import Prototype
from rtgm_cli.risk.buildings.readers.exposure import join_assets
from rtgm_cli.risk.buildings.readers.exposure_table import read_asset_rows
from rtgm_cli.risk.buildings.readers.type_table import read_buildings
from rtgm_cli.risk.regional.sampling.other_types import LandUseDamage, MeanRatios
from rtgm_cli.risk.regional.sampling.vulnerability import NO_MOTION
from tests.published import damage_models

HEADER = "building,zone,prototype,storeys,code_level,irregularities,occupancy,retrofit_strength (%)"
TABLE = f"{HEADER}\nold,,Concrete frame,4,1,soft storey; plan,School,50\nshops,commercial,,,,,,\n"


def survey(**keys):
    usual = {"prototype": "concrete-frame", "storeys": 4, "code_level": 3, "occupancy": "school"}
    return PrototypeBuilding(name="school", **usual | keys)


@pytest.mark.parametrize("row", list(damage_models.thesis_rows()), ids=lambda row: row.title)
def test_the_figures_of_the_thesis(row):
    assert row.holds


def test_a_prototype_is_the_mean_of_drawn_buildings():
    shares = {
        "structure": 0.4,
        "drift_sensitive": 0.3,
        "acceleration_sensitive": 0.3,
        "contents": 0.5,
    }
    keys = {"code_level": 1, "irregularities": ["soft-storey", "plan"], "cost_shares": shares}
    building, motions = Prototype(survey(occupancy=None, **keys)), np.array([0.1, 0.25, 0.6])
    drift, acceleration = building.log_responses(motions)
    normals = np.random.default_rng(0).standard_normal((200_000, 1))
    drift, acceleration = drift + 0.39 * normals, acceleration + 0.224 * normals
    regular = ndtr(4.337 + 1.305 * drift + 0.665 * np.log(12) - 0.287)
    drawn = 0.4 * np.minimum(1, regular * np.exp(0.924 + 0.247)) + 0.3 * ndtr(4.868 + 1.273 * drift)
    drawn += 0.3 * ndtr(1.268 * acceleration - 0.193) + 0.5 * ndtr(1.3 * acceleration - 0.128)
    assert building.curve().at(motions) == pytest.approx(drawn.mean(axis=0), rel=5e-3)


@pytest.mark.parametrize("level", [1, 2, 3])
@pytest.mark.parametrize(
    "part", ["structure", "drift_sensitive", "acceleration_sensitive", "contents"]
)
def test_each_part_of_a_concrete_frame_by_the_equations_of_the_thesis(part, level):
    """Equations 3-9 to 3-20 as printed, with the means of appendix B, for a height of 12 m."""
    motion, by_code = 0.08, (level - 2) * (level - 1)
    period = np.exp(-2.223) * 12**0.719
    strength = np.exp(-1.355 - 0.034 * 12) * (2 + by_code) / 8
    ductility = np.exp(2.760) * 12**-0.387 * (10 + by_code) / 16
    yielding = period**2 / (4 * np.pi**2) * strength * 9.81 / 12
    degradation = np.exp(-8.720 * motion * level**-1.537)
    drift = np.exp(-1.382 + 0.201 * motion) * yielding**0.6 * (ductility * yielding) ** 0.306
    drift *= strength**-1.111 * degradation**-0.139 * motion**1.029
    acceleration = np.exp(-0.711) * yielding**-0.115 * strength**0.285 * ductility**-0.089
    acceleration *= degradation**0.11 * motion**0.798

    errors, weights = np.polynomial.hermite_e.hermegauss(60)
    drift, acceleration = np.log(drift) + 0.39 * errors, np.log(acceleration) + 0.224 * errors
    probits = {
        "structure": 4.337 + 1.305 * drift + 0.665 * np.log(12) - 0.287 * level,
        "drift_sensitive": 4.868 + 1.273 * drift,
        "acceleration_sensitive": 1.268 * acceleration - 0.193 * level,
        "contents": 1.3 * acceleration - 0.128 * level,
    }
    expected = np.average(ndtr(probits[part]), weights=weights)
    building = Prototype(survey(occupancy=None, code_level=level, cost_shares={part: 1}))
    assert building.mean_ratio(np.array([motion])) == pytest.approx([expected], rel=1e-4)


@pytest.mark.parametrize("name", get_args(PrototypeName))
def test_more_shaking_or_less_strength_never_lowers_the_loss(name):
    for occupancy, storeys in zip(get_args(Occupancy), range(1, 100, 8), strict=True):
        each = survey(
            prototype=name, occupancy=occupancy, storeys=storeys, code_level=1 + storeys % 3
        )
        built, stronger = (Prototype(each, added).curve().ratios for added in (0, 0.5))
        assert (np.diff(built) >= -1e-15).all()
        assert (stronger <= built).all()
        assert built[0] < 1e-5 < built[-1] <= 1


def test_added_strength_lowers_the_drift_alone():
    before, after = (Prototype(survey(), x).log_responses(np.array(0.5)) for x in (0, 0.5))
    assert np.exp(np.subtract(after, before)) == pytest.approx([1.5**-1.111, 1])


@pytest.mark.parametrize("name", LAND_USES)
def test_a_zone_s_mean_is_that_of_its_draws(name):
    kind = LandUseDamage(name=name, periods=(0.3, 1.0), land_use=LAND_USES[name])
    motions = [np.log([0.05, 0.6, 5.0]), np.log([0.02, 0.3, 4.0])]  # the last reaches a cap
    strengths = np.random.default_rng(0).standard_normal((100_000, 1))
    for share in (0.3, 1):
        drawn = kind.sampled_ratio(motions, share**0.5 * strengths, share)
        assert drawn.max() <= 1
        assert drawn.mean(axis=0) == pytest.approx(kind.mean_ratio(motions), rel=2e-3)
    assert kind.mean_ratio([np.array([NO_MOTION])] * 2) == 0


@pytest.mark.parametrize(
    "kind",
    [
        LandUseDamage(name="zone", periods=(0.3, 1.0), land_use=LAND_USES["multi-residential"]),
        MeanRatios(name="school", periods=(0.65,), curve=Prototype(survey()).curve()),
    ],
)
def test_slopes_are_the_derivatives_of_the_mean(kind):
    motions = np.log([[0.05, 0.6, 5.0], [0.02, 0.3, 4.0]])[: len(kind.periods)]
    for slope, step in zip(
        kind.slopes(motions), 1e-6 * np.eye(len(motions))[..., None], strict=True
    ):
        change = kind.mean_ratio(motions + step) - kind.mean_ratio(motions - step)
        assert slope == pytest.approx(change / 2e-6, rel=1e-4, abs=1e-9)
    assert kind.sampled_ratio(motions, np.zeros(1), 0) == pytest.approx(
        kind.mean_ratio(motions), 1e-4
    )


def types(folder, text):
    (folder / "types.csv").write_text(text)
    entries, leftovers = read_buildings(folder / "types.csv")
    return entries, leftovers


def test_a_table_of_surveys_and_the_price_of_their_retrofits(tmp_path):
    entries, leftovers = types(tmp_path, TABLE)
    assert (entries[0].irregularities, entries[1].zone) == (("soft-storey", "plan"), "commercial")
    assert not leftovers
    rows = "121,14,old,1908,\n121,14,old,1908,7\n121,14,shops,5,\n121,14,old,0,\n"
    (tmp_path / "a.csv").write_text(f"lon,lat,building,replacement_cost,retrofit_cost\n{rows}")
    found = join_assets([read_asset_rows(tmp_path / "a.csv")], TypeCatalogue.of(entries), ["D"])
    assert found.retrofit.tolist() == ["old +50%", "old +50%", "", ""]
    assert found.retrofit_cost[:2] == pytest.approx([0.5 * 0.2 * 361 * (7 - 1) / 4, 7])


def test_one_table_may_hold_both_kinds(tmp_path):
    text = "building,imt,damage_state,median,beta,zone\na,PGA,down,1,0.5,\nb,,,,,industrial\n"
    (first, second), _ = types(tmp_path, text)
    assert (first.damage_states["down"].median, second.zone) == (1, "industrial")
    with pytest.raises(DataError, match="line 2: a damage state has no zone"):
        types(tmp_path, text.replace("0.5,", "0.5,commercial"))
    with pytest.raises(DataError, match="line 3: a zone has no beta"):
        types(tmp_path, text.replace(",,industrial", ",0.5,industrial"))


def test_a_table_of_states_may_have_a_column_zone_of_its_own(tmp_path):
    text = "building,imt,damage_state,median,beta,zone\na,PGA,down,1,0.5,4\n"
    assert [each.name for each in types(tmp_path, text)[1]] == ["zone"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "Concrete frame",
            "bamboo",
            "line 2: prototype is 'bamboo', but it must be 'concrete-frame'",
        ),
        (",4,1,", ",4,5,", "code_level is '5'"),
        (",4,1,", ",,1,", "storeys is missing"),
        ("plan,", "wobbly,", "irregularities is 'wobbly'"),
        ("School", "", "either occupancy"),
        ("commercial,,", "commercial,,3", "line 3: a zone has no storeys"),
        ("commercial", "", "line 3: 'shops' needs a zone or a prototype"),
        ("shops", "OLD", "given twice"),
    ],
)
def test_a_wrong_survey_is_refused(tmp_path, old, new, words):
    with pytest.raises(DataError, match=words):
        types(tmp_path, TABLE.replace(old, new))


def test_a_zone_s_ratio_is_the_mean_over_the_part_of_its_error_that_is_not_drawn():
    """Equation 3-7, far below the cap. A lognormal's mean is its median times exp(variance/2)."""
    kind = LandUseDamage(name="homes", periods=(0.3, 1.0), land_use=LAND_USES["single-residential"])
    median = 0.779 * ndtr(-3.981 + 3.126 * 0.6**0.436 + 0.698 * 0.3**0.436)
    ours = kind.sampled_ratio([np.log([0.6]), np.log([0.3])], np.array([0.5]), 0.4)
    assert ours == pytest.approx([median * np.exp(-0.117 * 0.5 + 0.6 * 0.117**2 / 2)], rel=1e-9)


def test_the_acceleration_is_held_at_the_peak_of_its_equation():
    """For a concrete frame of code level 1, equation 3-16 goes as exp(-8.72·S)^0.11·S^0.798."""
    motions = np.geomspace(0.1, 5, 2000)
    highest = np.maximum.accumulate(np.exp(-8.72 * motions) ** 0.11 * motions**0.798)
    _, ours = Prototype(survey(code_level=1)).log_responses(motions)
    assert np.exp(ours - ours[0]) == pytest.approx(highest / highest[0], rel=1e-5)
