"""A taxonomy's loss is the weighted mean of its functions', as OpenQuake's manual says."""

import numpy as np
import pytest

from rtgm_cli.config.loader import load_config
from rtgm_cli.errors import RtgmError
from rtgm_cli.risk.regional.plan import plan_loss
from tests.results import manifest
from tests.risk.buildings import openquake_files as oq
from tests.risk.buildings.test_openquake_inputs import UNREADABLE, read
from tests.risk.regional import projects as loss
from tests.risk.regional.test_other_types import SCHOOL, annual_ratio, assert_annual_loss
from tests.risk.sites.projects import building, closed_form, column, hazard, rows, run

MODEL = oq.vulnerability_model(*map(oq.ratio_function, ("a", "b", "c")))
BLEND = "taxonomy,risk_id,weight\nmixed,house,0.3\nmixed,frame,0.7\nnew,strong,1\n"


def mapped(folder, table, **files):
    return read(folder, {"types.xml": MODEL, "mapping.csv": table} | files)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("taxonomy,risk_id\nhouse,b\n", {"b": 1}),
        ("taxonomy,conversion,weight\nHouse,a,0.2\nhouse,C,0.8\n", {"a": 0.2, "c": 0.8}),
        ("taxonomy;risk_id;weight\nhouse;a;0,25\nhouse;c;0,75\n", {"a": 0.25, "c": 0.75}),
        ("taxonomy,risk_id,weight\nhouse,a,25%\nhouse,c,75%\n", {"a": 0.25, "c": 0.75}),
        (
            "taxonomy,risk_id,weight\nhouse,a,.33\nhouse,b,.33\nhouse,a,.33\n",
            {"a": 2 / 3, "b": 1 / 3},
        ),
        ("taxonomy,risk_id,weight\nhouse,lost,0\nhouse,b,1\nhut,lost,7\n", {"b": 1}),
        ("taxonomy,risk_id,peril\nhouse,a,landslide\nhouse,b,groundshaking\n", {"b": 1}),
        ("loss_type,taxonomy,risk_id\ncontents,house,a\n*,house,b\n", {"b": 1}),
    ],
)
def test_each_way_of_writing_one(tmp_path, table, expected):
    types, exposure, _ = mapped(tmp_path, table)
    (kind,) = exposure.types.values()
    assert {part.name: weight for part, weight in kind.parts.items()} == pytest.approx(expected)
    assert types.keys() == expected.keys()
    assert exposure.building.tolist() == [kind.name] * 2


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("taxonomy,risk_id\nhouse,a\nhouse,b\n", "line 2: the rows of 'house' have no weights"),
        ("taxonomy,risk_id,weight\nhouse,a,0.2\nhouse,b,\n", "the weights 0.2, blank"),
        ("country,taxonomy,risk_id,weight\nA,house,a,1\nB,house,b,1\n", "rows of one country"),
        ("taxonomy,risk_id,peril\nhouse,a,quake\n", "line 2: this row is of 'quake', and 'house'"),
        ("taxonomy,risk_id,weight\nhouse,a,0.5\nhouse,b,0.4\n", "the weights 0.5, 0.4. In a"),
        ("taxonomy,risk_id,weight\nhouse,a,2\nhouse,b,-1\n", "the weights 2, -1"),
        ("taxonomy,risk_id,weight\nhouse,a,0.5\n,b,0.5\n", "line 3: column 'taxonomy' is blank"),
        ("taxonomy,risk_id\nhouse,d\n", "mapping.csv, line 2: risk_id 'd' is not in `buildings`"),
        ("taxonomy,risk_id\nhut,a\n", "assets.csv, line 2: taxonomy 'house' is not in"),
        ("taxonomy,function\nhouse,a\n", "no column 'risk_id'"),
    ],
)
def test_mistakes(tmp_path, table, words):
    with pytest.raises(RtgmError, match=words):
        mapped(tmp_path, table)


def test_a_function_that_cannot_be_used_is_refused_through_a_mapping(tmp_path):
    model = oq.fragility_model(UNREADABLE.replace("house", "a"))
    with pytest.raises(RtgmError, match="function 'a' has the format 'stepped'"):
        mapped(tmp_path, "taxonomy,risk_id\nhouse,a\n", **{"types.xml": model})


def test_a_mapping_may_lead_away_from_a_function_that_cannot_be_used(tmp_path):
    model = oq.fragility_model(UNREADABLE, oq.fragility_function("a"))
    files = {"types.xml": model, "costs.csv": oq.consequences(a=(0.2, 1))}
    types, _, _ = mapped(tmp_path, "taxonomy,risk_id\nhouse,a\n", **files)
    assert list(types) == ["a"]


def test_what_is_not_used_is_reported(tmp_path):
    table = "taxonomy,risk_id,weights,peril\nhut,house,1,\nhouse,house,1,landslide\n"
    assert {"weights", "landslide", "taxonomy"} <= read(tmp_path, {"mapping.csv": table})[2]


def test_risk_gives_each_asset_the_weighted_mean(tmp_path):
    hazard(tmp_path)
    medians = {"house": 0.8, "frame": 1.1, "strong": 1.6}
    types = [building(name, down=(median, 0.5, 1.0)) for name, median in medians.items()]
    assets = f"{loss.HEADER},retrofit,retrofit_cost\na,121,14.5,mixed,9,new,2\nb,121,14.5,frame,1,,"
    oq.write_files(tmp_path, {"a.csv": assets + "\n", "m.csv": BLEND})
    keys = {"exposure": "a.csv", "taxonomy_mapping": "m.csv", "output": {"formats": "csv"}}
    run(tmp_path, buildings=types, assessment={"discount_rate": 0.03}, **keys)
    house, frame, strong = closed_form(0.8, np.array([*medians.values()]), 0.5)
    mean = 0.3 * house + 0.7 * frame
    assert column(tmp_path, "annual_loss", "assets.csv") == pytest.approx([9 * mean, frame], 1e-5)
    assert rows(tmp_path, "assets.csv")[0]["building"] == "0.3 house + 0.7 frame"
    avoided = column(tmp_path, "annual_loss_avoided", "retrofits.csv")
    assert avoided == pytest.approx([9 * (mean - strong)], 1e-5)
    assert "m.csv" in {each["path"] for each in manifest(tmp_path / "out/risk")["inputs"]}
    said = run(tmp_path, buildings=types, taxonomy_mapping="m.csv", exit_code=2).stderr
    assert "Add `exposure`" in said


def blended(folder, table=BLEND, **keys):
    oq.write_files(folder, {"m.csv": table})
    assets = f"{loss.HEADER}\nhall,121,14.5,mixed,100\n"
    return loss.write_project(folder, assets, taxonomy_mapping="m.csv", **keys)


@pytest.mark.parametrize("damage", ["mean", "sampled"])
def test_loss_gives_the_weighted_mean_over_two_periods(tmp_path, damage):
    found = loss.simulate(blended(tmp_path), damage=damage, events=16_000)

    def exact(beta=1.0):
        house, frame = (loss.exact_annual_ratio(x, beta=beta) for x in ("house", "frame"))
        return 30 * house + 70 * frame

    assert_annual_loss(found, exact())
    if damage == "mean":
        assert found.simulator.spreads[-1] == ("beta", "0.3 house + 0.7 frame")
        change = found.events.rate @ found.narrowed[:, -1]
        assert change == pytest.approx(exact(0.9) - exact(), rel=0.1)


def test_the_slopes_of_a_mean_are_those_of_its_ratio(tmp_path):
    (kind,) = plan_loss(load_config(blended(tmp_path))).portfolio.assets.types
    motions = np.log([[0.3, 1.0, 2.5], [0.9, 0.2, 0.5]])
    for step, slope in zip(1e-5 * np.eye(2)[..., None], kind.slopes(motions), strict=True):
        rise = kind.mean_ratio(motions + step) - kind.mean_ratio(motions - step)
        assert slope == pytest.approx(rise / 2e-5, rel=1e-5)


def test_a_built_in_part_brings_its_caveat(tmp_path):
    hut = building("hut", down=(0.5, 0.5, 1.0))
    table = "taxonomy,risk_id,weight\nmixed,school,0.5\nmixed,hut,0.5\n"
    found = loss.simulate(blended(tmp_path, table, buildings=[SCHOOL, hut]), damage="mean")
    assert "HAZUS" in found.plan.caveats[0]
    (kind,) = found.plan.portfolio.assets.types
    parts = (annual_ratio(*x.periods, lambda s, x=x: x.mean_ratio([np.log(s)])) for x in kind.parts)
    assert_annual_loss(found, 50 * sum(parts))
