"""What the tables of assets, buildings and analyses state is used, or is named."""

import json

import pytest
from hypothesis import given

from rtgm_cli.config.buildings import Building
from rtgm_cli.errors import DataError
from rtgm_cli.risk.buildings.building_types import TypeCatalogue
from rtgm_cli.risk.buildings.readers.exposure import join_assets
from rtgm_cli.risk.buildings.readers.exposure_table import read_asset_rows
from rtgm_cli.risk.buildings.readers.type_table import read_buildings
from rtgm_cli.risk.fragility.analysis_table import read_analyses
from tests.files.renaming import assert_right_or_named, renamed_header, renamings
from tests.maps.curves.samples import write
from tests.results import manifest
from tests.risk.buildings.test_tables import TYPES, assess
from tests.risk.sites.projects import column, hazard
from tests.support import rtgm

ASSETS = (
    "name,lon,lat,building,replacement_cost,number,site_class,retrofit,retrofit_cost\n"
    "Hall,121,14.5,old,1000,40,D,new,100\n"
)
STATES = (
    "building,imt,damage_state,median,beta_rtr,beta_mdl,repair_cost_ratio\n"
    "a,SA(1.0),CP,0.5,0.3,0.4,0.8\n"
)
ANALYSES = "building,damage_state,imt,capacity,censored\na,CP,PGA,1,no\nb,CP,PGA,2,yes\n"
CAPACITIES = "record,capacity\nGM1,0.8\nGM2,1.2\nGM3,1.0\nGM4,1.5\n"


def assets(path):
    types = TypeCatalogue.of([Building(**x) for x in TYPES])
    found = join_assets([read_asset_rows(path, cost_per="building")], types, ["D"])
    stated = {key: x.tolist() for key, x in vars(found).items() if hasattr(x, "tolist")}
    del stated["files"]
    return stated, found.leftovers


def analyses(path):
    found = read_analyses(path)
    return (found.columns, found.intensities().tolist()), found.leftovers


@pytest.mark.parametrize(
    ("read", "text"), [(assets, ASSETS), (read_buildings, STATES), (analyses, ANALYSES)]
)
def test_renaming_a_column(tmp_path, read, text):
    right, leftovers = read(write(tmp_path, {"a.csv": text}))
    assert leftovers == ()

    @given(renamings(text.split("\n")[0].split(",")))
    def check(pair):
        path = write(tmp_path, {"a.csv": renamed_header(text, *pair)})
        assert_right_or_named(lambda: read(path), right, pair[1])

    check()


def test_ratios_in_percent(tmp_path):
    text = STATES.replace("ratio", "ratio (%)").replace("0.8\n", "80\n")
    (state,) = read_buildings(write(tmp_path, {"a.csv": text}))[0][0].damage_states.values()
    assert state.repair_cost_ratio == pytest.approx(0.8)


@pytest.mark.parametrize(("cost_per", "total"), [(None, 1000), ("row", 1000), ("building", 40_000)])
def test_a_cost_is_for_one_building_or_for_all(tmp_path, cost_per, total):
    text = ASSETS.replace("site_class", "province")
    assessment = {"discount_rate": 0.03} | ({"cost_per": cost_per} if cost_per else {})
    assert ("cost_per" in assess(tmp_path, text, assessment=assessment).stderr) == (not cost_per)
    assert column(tmp_path, "replacement_cost", "totals.csv") == [total]
    assert column(tmp_path, "retrofit_cost", "retrofits.csv") == [total / 10]
    unused = [each["name"] for each in manifest(tmp_path / "out/risk")["unused"]]
    assert unused == ["number"] * (not cost_per)


def test_costs_in_groups_below_a_title(tmp_path):
    rows = "121.1;14.6;old;1.250.000;3\n121.1;14.6;old;850.000;2\n"
    text = f"Costs per floor\nlon;lat;building;replacement_cost;floors\n{rows}"
    assert "column 'floors', title line 'Costs per floor'" in assess(tmp_path, text).stderr
    assert column(tmp_path, "replacement_cost", "totals.csv") == [2_100_000]


def test_two_currencies_are_refused(tmp_path):
    text = ASSETS.replace("1000", "$1000").replace("100\n", "₱100\n")
    with pytest.raises(DataError, match="retrofit_cost is in ₱"):
        assets(write(tmp_path, {"a.csv": text}))


@pytest.mark.parametrize(
    ("position", "cause"), [("41,-29", "are swapped:"), ("29,41", "longitude has the wrong sign")]
)
def test_an_asset_off_the_map_gets_the_likely_cause(tmp_path, position, cause):
    hazard(tmp_path, sites={(-29.0, 41.0): 0.8})
    text = f"lon,lat,building,replacement_cost\n{position},old,1\n"
    assert cause in assess(tmp_path, text, exit_code=1).stderr


@pytest.mark.parametrize(
    "label", ["Mean Sa", "Standard deviation", "Std. dev. of ln(Sa)", "Geometric mean:", "β"]
)
def test_a_summary_row_is_refused(tmp_path, label):
    for text in (f"{CAPACITIES}{label},1.125\n", f"capacity,note\n1,\n2,\n3,\n4,\n2,{label}\n"):
        with pytest.raises(DataError, match=r"line 6: .* is a summary"):
            read_analyses(write(tmp_path, {"a.csv": text}))


@pytest.mark.parametrize(
    "text",
    [
        CAPACITIES.replace("GM1", "Median (SCT),1.095\nGM1"),
        "imt,record,capacity\nPGA,1,0.8\nPGA,2,1.2\nPGA,3,1\nPGA,Mean,1\n",
        "building,record,capacity\na,1,0.8\na,2,1.2\na,Mean,1\nb,1,2\nb,2,3\n",
    ],
)
def test_a_summary_is_refused_at_either_end_of_its_building(tmp_path, text):
    with pytest.raises(DataError, match="is a summary"):
        read_analyses(write(tmp_path, {"a.csv": text}))


@pytest.mark.parametrize(
    ("rows", "warnings"),
    [
        ("Promedio,1.125", 1),
        (",1.125\n,0.299", 2),
        ("16%,0.87\n84%,1.38", 2),
        ("N,4", 1),
        ("\nGM5,1.10", 1),
        ("GM5,1.125", 1),
        ("Kobe,1.3", 0),
        ("GM5,1.10", 0),
    ],
)
def test_a_summary_in_any_language_is_told_by_its_value(tmp_path, caplog, rows, warnings):
    read_analyses(write(tmp_path, {"a.csv": f"{CAPACITIES}{rows}\n"}))
    assert caplog.text.count("is a statistic of the rows above") == warnings


@pytest.mark.parametrize(
    "text",
    [
        "record,capacity\nAlpha,0.8\nBeta,1.2\nGamma,1\nDelta,1.5\n",
        "record,capacity,notes\n1,0.8,\n2,1.2,\n3,1,\n4,1.5,max\n",
        "capacity,,\n0.8,Median,1.095\n1.2,Beta,0.231\n1,,\n1.5,,\n",
    ],
)
def test_the_name_of_a_statistic_on_a_true_record_stops_nothing(tmp_path, text):
    found = read_analyses(write(tmp_path, {"a.csv": text}))
    assert found.intensities().tolist() == [0.8, 1.2, 1, 1.5]


def test_percentages_do_not_pass_for_counts(tmp_path):
    path = write(tmp_path, {"a.csv": "im,analyses,failures (%)\n0.5,100,10\n1,44,25\n"})
    with pytest.raises(DataError, match=r"line 3: .* not percentages"):
        read_analyses(path).counts()


@pytest.mark.parametrize("name", ["median", "repair_cost_ratio"])
def test_a_percent_sign_that_is_not_applied_is_named(tmp_path, name):
    _, leftovers = read_buildings(write(tmp_path, {"a.csv": STATES.replace(name, f"{name} (%)")}))
    assert [each.name for each in leftovers] == [f"{name} (%)"]


def test_a_damage_state_may_be_called_total(tmp_path):
    rows = "".join(f"Total,{value},geomean\n" for value in (0.8, 1.2, 1.0, 1.5))
    path = write(tmp_path, {"a.csv": f"damage_state,capacity,component\n{rows}"})
    result = rtgm("fragility", path, "--json", "--accept-unused", "component")
    fit = json.loads(result.stdout)["buildings"][0]["damage_states"]["Total"]
    assert (fit["median"], fit["beta"]) == pytest.approx((1.095, 0.231), abs=1e-3)
    assert not result.stderr


@pytest.mark.parametrize("text", ["capacity\n1\n0,8\n", "My runs\n\nrecord capacity\na 1\nb 0.8\n"])
def test_analyses_in_one_column_or_between_spaces(tmp_path, text):
    assert read_analyses(write(tmp_path, {"a.csv": text})).intensities().tolist() == [1, 0.8]


def test_a_measure_that_the_rows_overrule_is_named(tmp_path):
    path = write(tmp_path, {"a.csv": "imt,PGA,analyses,failures\nSA(1.0),1,10,2\n"})
    assert [each.name for each in read_analyses(path).leftovers] == ["PGA"]


@pytest.mark.parametrize(("scale", "is_told"), [(0.01, True), (1, False)])
def test_a_threshold_as_a_fraction_of_drifts_in_percent(tmp_path, scale, is_told):
    rows = "".join(f"{at},{scale * x}\n" for at, x in enumerate([1, 5, 3, 6, 3.5, 7, 9], 1))
    path = write(tmp_path, {"a.csv": f"im,drift (%)\n{rows}"})
    said = rtgm("fragility", path, "--threshold", f"CP={4 * scale}").stderr
    assert ("If 4% is meant, write 4." in said) == is_told
