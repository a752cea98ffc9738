"""The tables of buildings and of assets."""

import math

import numpy as np
import pytest

from tests.projects import write_hazard
from tests.results import manifest
from tests.risk.sites.projects import CSV, LATTICE, building, closed_form, column, hazard, rows, run
from tests.support import power_law

TYPES = [
    building("old", CP=(0.8, 0.5, 1.0)),
    building("new", CP=(1.6, 0.5, 1.0)),
    building("free", CP=(1.0, 0.5)),
]
ASSETS = "name,lon,lat,building,replacement_cost,retrofit,retrofit_cost\n"
STATES = "building,imt,damage_state,median,beta,beta_rtr,beta_mdl,repair_cost_ratio\n"


def assess(folder, table, *options, **config):
    if not (folder / "hazard").exists():
        hazard(folder, sites=LATTICE)
    (folder / "assets.csv").write_text(table, encoding="utf-8")
    usual = {"buildings": TYPES, "exposure": "assets.csv", "assessment": {"discount_rate": 0.03}}
    return run(folder, *options, output=CSV, **usual | config)


def test_an_asset_that_is_worth_nothing_is_pointed_out(tmp_path):
    said = assess(tmp_path, ASSETS + "a,121,14.5,old,5,,\nb,121,14.5,old,0,,\n").stderr
    assert "line 3: asset 'b' at 121, 14.5 has a replacement_cost of 0" in said


def test_a_small_sum_of_money_keeps_its_digits(tmp_path):
    shown = assess(tmp_path, ASSETS + "a,121,14.5,old,5,,\n", "-v").stdout
    assert f"annual loss: {5 * closed_form(0.4, 0.8, 0.5):.3g};" in shown


@pytest.mark.parametrize(
    ("name", "cell"), [("replacement_cost ($)", "5"), ("replacement_cost", "$5")]
)
def test_a_currency_in_a_column_s_name_counts(tmp_path, name, cell):
    header = ASSETS.replace("replacement_cost", name).replace("_cost\n", "_cost (€)\n")
    said = assess(tmp_path, f"{header}a,121,14.5,old,{cell},new,1\n", exit_code=1).stderr
    assert "replacement_cost is in $, but retrofit_cost is in €" in said


@pytest.mark.parametrize(
    ("first", "second", "retrofit"), [("$", "€", ","), ("¥", "￥", "new,1"), ("$", "$", "new,US$1")]
)
def test_currencies_that_do_not_conflict(tmp_path, first, second, retrofit):
    header = ASSETS.replace("t_cost,", f"t_cost ({first}),").replace("t\n", f"t ({second})\n")
    assess(tmp_path, f"{header}a,121,14.5,old,5,{retrofit}\n")
    assert column(tmp_path, "replacement_cost", "assets.csv") == [5]


def test_assets_are_interpolated_and_retrofits_ranked(tmp_path):
    table = (
        "0012,121.05,14.5,old,1000,new,100\n=1+1,121.1,14.6,old,500,new,50\nNA,121,14.6,new,9,,\n"
    )
    assess(tmp_path, ASSETS + table, region=[120.9, 14.4, 121.05, 14.55])
    between = closed_form(np.array([0.4, 0.6]), 0.8, 0.5).mean()
    losses = np.array(
        [1000 * between, 500 * closed_form(1, 0.8, 0.5), 9 * closed_form(0.8, 1.6, 0.5)]
    )
    factor = (1 - math.exp(-1.5)) / 0.03
    assert [row["name"] for row in rows(tmp_path, "assets.csv")] == ["0012", "'=1+1", "NA"]
    assert column(tmp_path, "annual_loss", "assets.csv") == pytest.approx(losses, rel=1e-6)
    assert column(tmp_path, "present_value", "assets.csv") == pytest.approx(factor * losses, 1e-6)
    total = column(tmp_path, "present_value", "totals.csv")
    assert total == pytest.approx([factor * losses.sum()], rel=1e-6)

    ranked = [(row["rank"], row["name"]) for row in rows(tmp_path, "retrofits.csv")]
    assert ranked == [("1", "'=1+1"), ("2", "0012")]
    benefits = (
        factor * 7 / 8 * losses[[1, 0]] / [50, 100]
    )  # twice the median, an eighth of the rate
    assert column(tmp_path, "benefit_cost_ratio", "retrofits.csv") == pytest.approx(benefits, 1e-6)
    assert len(rows(tmp_path)) == 3  # the one site of the region


def test_an_asset_off_the_map_is_never_counted_as_no_loss(tmp_path):
    table = ASSETS + "far,125,10,old,7,new,1\nnear,121,14.5,old,10,new,1\n"
    message = assess(tmp_path, table, exit_code=1).output
    assert "line 2: asset 'far' at 125, 10 is off the map" in message
    assert "longitudes 121 to 121.1" in message
    assert "left out of the totals" in assess(tmp_path, table, "--skip-invalid").output
    assert rows(tmp_path, "assets.csv")[0]["annual_loss"] == ""
    assert [row["rank"] for row in rows(tmp_path, "retrofits.csv")] == ["1", ""]
    totals = manifest(tmp_path / "out/risk")["exposure"]
    assert (totals["assets"], totals["assets_left_out"], totals["replacement_cost"]) == (1, 1, 10)


def test_an_asset_beside_an_invalid_curve_has_no_loss_and_no_total(tmp_path):
    curves = [(121, 14.5, power_law()), (121.1, 14.5, power_law()[::-1])]
    write_hazard(tmp_path, curves, "SA1P0")
    result = assess(tmp_path, ASSETS + "a,121.05,14.5,old,7,,\n", "--skip-invalid")
    assert "missing or invalid" in result.output
    assert rows(tmp_path, "totals.csv")[0]["annual_loss"] == ""


def test_each_asset_has_its_own_site_class(tmp_path):
    for name, uhgm in (("B", 0.5), ("D", 1.0)):
        hazard(tmp_path, f"{name}/SA1P0", {(121.0, 14.5): uhgm})
    source = {"path": "hazard/{site_class}/{imt}/curves.csv"}
    table = "lon,lat,building,replacement_cost,site_class\n121,14.5,old,1,d\n121,14.5,old,1,B\n"
    assess(tmp_path, table, hazard=source)
    expected = closed_form(np.array([1, 0.5]), 0.8, 0.5)
    assert column(tmp_path, "annual_loss", "assets.csv") == pytest.approx(expected, rel=1e-6)
    for wrong, words in (("site_class", "no column 'site_class'"), ("B", "line 3: site_class")):
        assert (
            words in assess(tmp_path, table.replace(wrong, "E"), hazard=source, exit_code=1).output
        )


def test_a_repeated_asset_is_counted_with_a_warning(tmp_path):
    assert "line 3 repeats" in assess(tmp_path, ASSETS + "a,121,14.5,old,7,,\n" * 2).output
    assert column(tmp_path, "replacement_cost", "totals.csv") == [14]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("olde,1,,", "Did you mean 'old'?"),
        (",1,,", "'building' is blank"),
        ("free,1,,", "repair_cost_ratio"),
        ("old,-1,,", "negative"),
        ("old,,,", "a blank"),
        ("old,1,new,", "or neither"),
        ("old,1,new,0", "above 0"),
    ],
)
def test_a_wrong_asset_is_explained(tmp_path, row, words):
    message = assess(tmp_path, f"{ASSETS}a,121,14.5,{row}\n", exit_code=1).output
    assert "assets.csv, line 2" in message
    assert words in message


@pytest.mark.slow
def test_a_table_of_buildings_however_saved(tmp_path):
    hazard(tmp_path)
    table = STATES + "01,SA(1.0),IO,0.3,0.5,,,\nb,1s,CP,2,0.5,,,1\n01,SA1P0,CP,1.2,,0.3,0.4,\n"
    saved = table.replace(",", ";").replace(";0.", ";0,").replace(";1.", ";1,")
    for content in (table.encode(), f"My buildings\n\n{saved}".encode("utf-16")):
        (tmp_path / "types.csv").write_bytes(content)
        run(tmp_path, buildings="types.csv")
        assert [row["building"] for row in rows(tmp_path)] == ["01", "01", "b"]
        rates = closed_form(0.8, np.array([0.3, 1.2, 2]), 0.5)
        assert column(tmp_path, "annual_rate") == pytest.approx(rates, rel=1e-6)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("a,SA(1.0),CP,0.2,0.5,,,", "from lightest to collapse"),
        ("a,SA(1.0),IO,1,0.5,,,", "already has a state 'IO'"),
        ("a,SA(0.2),CP,1,0.5,,,", "but SA(1.0) above"),
        ("a,PGV,CP,1,0.5,,,", "not an intensity measure"),
        (",SA(1.0),CP,1,0.5,,,", "'building' is blank"),
        ("a,SA(1.0),CP,1,0.5,0.3,,", "either beta or its parts"),
        ("a,SA(1.0),CP,1,,,0.3,", "beta_rtr is missing"),
        ("a,SA(1.0),CP,600,0.5,,,", "state the unit in the column's name"),
        ("a,SA(1.0),CP,1,0.5,,,20", "name the column 'repair_cost_ratio (%)'"),
        ("a,SA(1.0),CP,1,50,,,", "beta is 50.0, but it must be less than or equal to 2"),
    ],
)
def test_a_wrong_building_is_explained(tmp_path, row, words):
    hazard(tmp_path)
    (tmp_path / "types.csv").write_text(f"{STATES}a,SA(1.0),IO,0.3,0.5,,,\n{row}\n")
    message = run(tmp_path, buildings="types.csv", exit_code=1).output
    assert "types.csv, line 3" in message
    assert words in message


def test_one_name_in_two_spellings_is_one_building(tmp_path):
    states = "Señor house,SA(1.0),IO,0.3,0.5,,,0.1\nsen\u0303or\xa0house,SA(1.0),CP,1,0.5,,,1\n"
    (tmp_path / "types.csv").write_text(STATES + states, encoding="utf-8")
    assess(tmp_path, ASSETS + "a,121,14.5,SEN\u0303OR HOUSE,1,,\n", buildings="types.csv")
    assert {row["building"] for row in rows(tmp_path)} == {"Señor house"}
    loss = closed_form(0.4, np.array([0.3, 1]), 0.5) @ [0.1, 0.9]
    assert column(tmp_path, "annual_loss", "assets.csv") == pytest.approx([loss], rel=1e-6)


def test_a_misspelt_part_of_beta_is_not_ignored(tmp_path):
    hazard(tmp_path)
    header = STATES.replace("beta_mdl", "beta_model")
    (tmp_path / "types.csv").write_text(f"{header}a,SA(1.0),CP,1,,0.3,0.4,\n")
    assert "'beta_model' is not" in run(tmp_path, buildings="types.csv", exit_code=1).output
