"""OpenQuake's exposure, vulnerability and fragility models mean here what its manual says."""

import numpy as np
import pytest

from rtgm_cli.config.buildings import RiskSections
from rtgm_cli.errors import RtgmError
from rtgm_cli.risk.buildings.readers.inventory import read_inventory
from rtgm_cli.sources.model.reading import ModelReading
from tests.risk.buildings import openquake_files as oq
from tests.support import REFERENCE

SAMPLES = REFERENCE / "openquake_risk"
FILES = {
    "types.xml": oq.vulnerability_model(),
    "exposure.xml": oq.exposure_model(),
    "assets.csv": oq.ASSETS,
}
FRAGILE = {"types.xml": oq.fragility_model(), "costs.csv": oq.consequences(house=(0.2, 1))}
INLINE = """<asset id="a1" number="4" taxonomy="house"><location lon="121" lat="14.5"/>
<costs><cost type="structural" value="100" retrofitted="5"/>
<cost type="contents" value="7"/></costs>
<occupancies><occupancy occupants="3" period="night"/></occupancies><tags town="North"/></asset>"""
UNREADABLE = """<fragilityFunction id="house" format="stepped"><imls imt="PGA">0.1 1</imls>
<poes ls="slight">0 1</poes><poes ls="complete">0 0.5</poes></fragilityFunction>"""


def read(folder, files=None, **assessment):
    """Return the types by name, the assets, and the names of what was left over."""
    files = FILES | (files or {})
    oq.write_files(folder, files)
    paths = {"buildings": "types.xml", "exposure": "exposure.xml", "consequences": "costs.csv"}
    paths["taxonomy_mapping"] = "mapping.csv"
    settings = {key: str(folder / name) for key, name in paths.items() if name in files}
    reading = ModelReading()
    inventory = read_inventory(RiskSections(**settings, assessment=assessment), reading)
    exposure = inventory.exposure(["D"])
    left = {each.name for each in (*reading.leftovers, *exposure.leftovers)}
    return {each.name: each for each in inventory.types}, exposure, left


@pytest.mark.parametrize(
    ("cost", "area", "expected"),
    [
        ("aggregated", None, [100, 200]),
        ("aggregated", "per_asset", [100, 200]),
        ("per_asset", None, [400, 500]),
        ("per_area", "aggregated", [5000, 2000]),
        ("per_area", "per_asset", [20_000, 5000]),
    ],
)
def test_each_way_of_stating_a_cost(tmp_path, cost, area, expected):
    _, exposure, left = read(tmp_path, {"exposure.xml": oq.exposure_model(cost, area)})
    assert exposure.replacement_cost.tolist() == expected
    assert exposure.names.tolist() == ["a1", "a2"]
    assert exposure.group.tolist() == ["North", "South"]
    assert left == {"contents", "night", "use"}


def test_the_model_chooses_the_cost_type_unless_the_config_does(tmp_path):
    files = {"types.xml": oq.vulnerability_model(category="contents")}
    _, exposure, left = read(tmp_path, files)
    assert exposure.replacement_cost.tolist() == [28, 22.5]
    assert "structural" in left
    keys = {"cost_types": ["structural", "contents"], "group_by": ["use", "taxonomy"]}
    _, exposure, left = read(tmp_path, files, **keys)
    assert exposure.replacement_cost.tolist() == [128, 222.5]
    assert exposure.group.tolist() == ["shop / house", "home / house"]
    assert left == {"night", "town"}


@pytest.mark.parametrize("cost_types", [["contents"], ["contents", "structural"]])
def test_a_model_on_the_costs_of_another_is_pointed_out(tmp_path, caplog, cost_types):
    read(tmp_path, cost_types=cost_types)
    assert ("puts its ratios on the contents" in caplog.text) == (len(cost_types) == 1)


def test_several_tables_with_their_own_column_names(tmp_path):
    fields = """<exposureFields><field oq="taxonomy" input="CLASS"/>
    <field oq="number" input="BLDGS"/>
    <field oq="value" type="structural" input="COST_USD"/></exposureFields>"""
    first = oq.ASSETS.replace("taxonomy,number", "CLASS,BLDGS").replace("structural", "COST_USD")
    second = "CLASS;COST_USD;BLDGS;id;lat;lon;town;soil\r\nHouse;1,5;2;b1;14,6;121,1;East;x\r\n"
    model = oq.exposure_model("per_asset", assets="assets.csv\n more.csv", more=fields)
    files = {"exposure.xml": model.encode("utf-16"), "assets.csv": first, "more.csv": second}
    _, exposure, left = read(tmp_path, files)
    assert exposure.replacement_cost.tolist() == [400, 500, 3]
    assert exposure.lat.tolist() == [14.5, 14.5, 14.6]
    assert exposure.where(2).endswith("more.csv, line 2")
    assert "soil" in left


def test_assets_inside_the_xml(tmp_path):
    model = oq.exposure_model("per_asset", assets=INLINE)
    _, exposure, left = read(tmp_path, {"exposure.xml": model})
    assert (exposure.replacement_cost.tolist(), exposure.group.tolist()) == ([400], ["North"])
    assert exposure.where(0).endswith("exposure.xml, line 7")
    assert "retrofitted" in left


def test_a_function_is_straight_between_its_levels(tmp_path):
    curve = read(tmp_path)[0]["house"].curve
    assert curve.at(np.array([0.09, 0.1, 0.3, 2, 9])) == pytest.approx([0, 0.02, 0.16, 0.9, 0.9])


def test_a_probability_mass_function_gives_its_mean(tmp_path):
    function = """<vulnerabilityFunction id="house" dist="PM"><imls imt="PGA">0.2 1</imls>
    <probabilities lr="0">0.5 0</probabilities><probabilities lr="0.2">0.5 0.25</probabilities>
    <probabilities lr="1">0 0.75</probabilities></vulnerabilityFunction>"""
    curve = read(tmp_path, {"types.xml": oq.vulnerability_model(function)})[0]["house"].curve
    assert curve.ratios == pytest.approx([0.1, 0.8])


def test_fragilities_come_from_the_moments_of_the_motion(tmp_path):
    limits = 'noDamageLimit="0.05" minIML="0.01" maxIML="3"'
    costs = (
        FRAGILE["costs.csv"] + "house,fatalities,structural,0,0.1\nhouse,losses,contents,0,0.5\n"
    )
    model = oq.fragility_model(oq.fragility_function(limits=limits))
    types, _, left = read(tmp_path, {"types.xml": model, "costs.csv": costs})
    found = [(each.median, each.beta, *each.limits) for each in types["house"].fragilities]
    assert np.array(found) == pytest.approx(np.array([(0.4, 0.5, 0.05, 3), (1.2, 0.6, 0.05, 3)]))
    assert types["house"].cost_ratios == [0.2, 1]
    assert "fatalities" in left


def test_a_function_that_no_asset_needs_is_no_obstacle(tmp_path):
    others = oq.ratio_function("pipe", "PGV"), oq.ratio_function("shed")
    model = oq.vulnerability_model(oq.ratio_function(), *others)
    assert list(read(tmp_path, {"types.xml": model})[0]) == ["house"]


def changed(name, old, new, files=FILES):
    assert old in files[name]
    return files | {name: files[name].replace(old, new)}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (changed("types.xml", "SA(1.0)", "MMI"), r"types.xml, line 5: function 'house' is in MMI"),
        (changed("types.xml", "SA(1.0)", "AvgSA(1.0)"), "is in AvgSA"),
        (changed("types.xml", '"LN"', '"GAMMA"'), "dist 'GAMMA'"),
        (changed("types.xml", "structural", "occupants"), "lossCategory 'occupants'"),
        (changed("types.xml", "structural", "nonstructural"), "no costType 'nonstructural'"),
        (changed("types.xml", "0.02 0.3", "0.3"), "2 values for 3 levels"),
        (changed("types.xml", "0.02 0.3", "2 30"), "<meanLRs> is '30'"),
        (changed("types.xml", "0.1 0.5", "0.5 0.1"), "each above the last"),
        (changed("types.xml", "vulnerabilityFunction", "discreteVulnerabilitySet"), "NRML 0.4"),
        ({"types.xml": oq.vulnerability_model(*[oq.ratio_function()] * 2)}, "already a function"),
        ({"types.xml": FILES["exposure.xml"]}, "but has <exposureModel>"),
        (FRAGILE | {"types.xml": oq.fragility_model(UNREADABLE)}, "format 'stepped'"),
        (changed("types.xml", "logncdf", "normcdf", FRAGILE), "shape 'normcdf'"),
        (changed("types.xml", 'ls="slight"', 'ls="light"', FRAGILE), "one <params> each"),
        (changed("types.xml", "<imls ", '<imls minIML="2" maxIML="1" ', FRAGILE), "maxIML must"),
        ({"types.xml": FRAGILE["types.xml"]}, "has no losses. Set `consequences`"),
        (changed("costs.csv", "house", "hut", FRAGILE), "Give it a row of structural losses"),
        (changed("costs.csv", "slight", "ds1", FRAGILE), "no column 'slight'"),
        (
            changed("costs.csv", "0.2,1", "20,100", FRAGILE),
            "line 2: 'house' has the ratios 20, 100",
        ),
        (changed("costs.csv", "0.2,1", ",1", FRAGILE), "has the ratios nan, 1"),
        ({"costs.csv": FRAGILE["costs.csv"]}, "`consequences` is for a fragility model"),
        (changed("exposure.xml", "aggregated", "per_area"), "needs <area>"),
        (changed("exposure.xml", "aggregated", "per_floor"), "type 'per_floor'"),
        (changed("exposure.xml", "<costTypes>", "<deductible/><costTypes>"), "'deductible'"),
        (changed("exposure.xml", "assets.csv", "lost.csv"), "line 7: there is no file"),
        (changed("exposure.xml", "assets.csv", "assets.csv assets.csv"), "a file twice"),
        ({"exposure.xml": oq.ASSETS}, "set `exposure` to the XML"),
        (changed("assets.csv", "house,4", "hut,4"), "line 2: taxonomy 'hut'.*`taxonomy_mapping`"),
        (changed("assets.csv", ",200,", ",-200,"), "line 3: structural is negative"),
        (
            changed("assets.csv", "number", "count")
            | {"exposure.xml": oq.exposure_model("per_asset")},
            "no column 'number'",
        ),
    ],
)
def test_what_cannot_be_used_is_refused_by_name(tmp_path, files, words):
    with pytest.raises(RtgmError, match=words):
        read(tmp_path, files)


def test_settings_that_contradict_the_files_are_refused(tmp_path):
    with pytest.raises(RtgmError, match="says itself what each cost is for"):
        read(tmp_path, cost_per="building")
    files = changed("exposure.xml", 'per_asset" unit="USD', 'per_asset" unit="EUR')
    with pytest.raises(RtgmError, match="different units"):
        read(tmp_path, files, cost_types=["structural", "contents"])


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="needs OpenQuake's demonstration files")
def test_the_demonstration_of_nepal():
    settings = RiskSections(
        buildings=str(SAMPLES / "structural_vulnerability_model.xml"),
        exposure=str(SAMPLES / "exposure_model.xml"),
    )
    exposure = read_inventory(settings, ModelReading()).exposure(["D"])
    table = SAMPLES / "exposure_model.csv"
    number, cost = np.loadtxt(table, delimiter=",", skiprows=1, usecols=(4, 5), unpack=True)
    assert len(exposure.lon) == 9063
    assert exposure.replacement_cost.sum() == pytest.approx(number @ cost)
    assert exposure.group[0] == "Mid-Western"
