"""`rtgm fragility`, as a user runs it."""

import json
import math

import pytest
import yaml
from matplotlib.image import imread

from tests.published.fragility import ESTABLISHED, THRESHOLDS, fits
from tests.support import DATA, rtgm

SAMPLES = DATA / "fragility"
STRIPES = "im,analyses,failures\n"


def report(*arguments):
    return json.loads(rtgm("fragility", *arguments, "--json").stdout)


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "results.csv"
        path.write_text(text, encoding)
        return path

    return write


@pytest.mark.parametrize("kind", ESTABLISHED)
def test_matches_established_packages(kind):
    _, ours, expected = fits(kind)
    assert ours == pytest.approx(expected, rel=1e-5)


def test_confidence_sets_the_width():
    (building,) = report(SAMPLES / "stripes.csv", "--confidence", "68.26895")["buildings"]
    upper = building["damage_states"]["collapse"]["median_interval"][1]
    assert upper == pytest.approx(1.393851 * (1.522789 / 1.393851) ** (1 / 1.959964), rel=1e-5)


def two_records(building, state, median, beta):
    return "".join(f"{building},{state},{median * math.exp(z * beta)}\n" for z in (-1, 1))


def test_several_buildings_give_a_block_to_paste_and_the_mean_beta(table):
    path = table(
        "building,damage state,capacity\n"
        + two_records("007", "no", 0.3, 0.2)
        + two_records("a: #b", "CP", 2, 0.8)
        + two_records("007", "CP", 1, 0.6)
    )
    result = rtgm("fragility", path, "--imt", "0.61s")
    first = {"no": {"median": 0.3, "beta": 0.2}, "CP": {"median": 1, "beta": 0.6}}
    assert yaml.safe_load(result.stdout)["buildings"] == [
        {"name": "007", "imt": "SA(0.61)", "damage_states": first},
        {"name": "a: #b", "imt": "SA(0.61)", "damage_states": {"CP": {"median": 2, "beta": 0.8}}},
    ]
    assert "target: {beta: 0.7}" in result.stdout
    assert not result.stderr
    assert report(path)["mean_beta"] == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("text", "imt"),
    [
        ("capacity,imt\n1,SA0P5\n2,0.5\n", "SA(0.5)"),
        ("PGA (g),records,collapses\n1,9,2\n2,9,7\n", "PGA"),
        ("capacity\n1\n2\n", None),
    ],
)
def test_the_imt_is_read_and_never_guessed(table, text, imt):
    assert yaml.safe_load(rtgm("fragility", table(text)).stdout)["buildings"][0]["imt"] == imt


def test_a_table_from_a_european_spreadsheet(table):
    text = (SAMPLES / "stripes.csv").read_text().replace(",", ";").replace(".", ",")
    (building,) = report(table("Stripes;;\n" + text.upper(), "utf-16"))["buildings"]
    assert building["damage_states"]["collapse"]["median"] == pytest.approx(1.393851)


def test_an_accent_is_one_letter_however_it_is_stored(table):
    (building,) = report(table("building,capacity\nCaf\u00e9,1\nCafe\u0301,4\n"))["buildings"]
    assert building["damage_states"]["collapse"]["median"] == pytest.approx(2)


def test_a_collapsed_run_and_a_drift_on_the_threshold_reach_the_state(table):
    rows = ["1,0,", "1,0.01,no", "1,0.02,0", "1,0.04,", "4,,yes", "4,0,TRUE", "4,0.1,", "4,0.03,"]
    path = table("im,drift,collapsed\n" + "\n".join(rows) + "\n")
    state = report(path, "--threshold", "CP=0.04")["buildings"][0]["damage_states"]["CP"]
    assert (state["median"], state["beta"]) == pytest.approx((2, math.log(2) / 0.67448975))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STRIPES + "1,9,0\n2,9,0\n", "state 'collapse': no analysis reaches it"),
        (STRIPES + "1,9,9\n2,9,9\n", "every analysis reaches it"),
        (STRIPES + "1,9,0\n2,9,9\n", "perfectly separated (none reaches it below 2 g"),
        (STRIPES + "1,9,0\n2,9,4\n3,9,9\n", "perfectly separated"),
        (STRIPES + "1,9,4\n", "every analysis is at 1 g"),
        (STRIPES + "1,9,9\n2,9,0\n", "does not become more likely"),
        (STRIPES + "1,9,5\n2,9,3\n", "does not become more likely"),
        (STRIPES + "1,9,4\n2,9,4\n", "does not become more likely"),
        (STRIPES + "1,9,4\n2,9,10\n", "line 3: column 'failures' has 10"),
        (STRIPES + "1,9,0.4\n", "line 2: column 'failures' has 0.4"),
        (STRIPES + "1,0,0\n", "line 2: column 'analyses' has 0"),
        (STRIPES + "0,9,0\n", "line 2: column 'im' has 0"),
        ("capacity,censored\n1,yes\n2,yes\n", "no record reaches it"),
        ("capacity,censored\n1,no\n2,maybe\n", "line 3: column 'censored' has maybe"),
        ("building,capacity\na,1\na,2\nb,1\nb,1\n", "building 'b', state 'collapse': β needs"),
        ("building,capacity\na,1\n,2\n", "line 3: column 'building' is blank"),
        ("building,capacity\na,1\nA,2\n", "line 3: 'A' is 'a' above"),
        ("state,capacity\nCP,2\nCP,3\nIO,1\nIO,2\n", "medians are out of order, CP at 2.45 g"),
        ("capacity,imt\n1,PGA\n2,SA(1)\n", "line 3: one building has PGA and SA(1.0)"),
        ("capacity,imt\n1,PGV\n2,PGV\n", "line 2: 'PGV' is not an intensity measure"),
        ("record,capacity\na,1\nb,2\nTotal,3\n", "line 4: 'Total' is a summary"),
        ("capacity (%)\n50\n60\n", "has no unit"),
        ("a,b\n1,2\n", "line 1: the columns are a, b. A table needs 'capacity'"),
        ("im,sa,drift\n1,2,3\n", "'im' and 'sa' are both 'im'"),
        ("im,capacity,drift\n1,2,3\n", "the columns fit capacities and drifts"),
    ],
)
def test_bad_data(table, text, message):
    assert message in rtgm("fragility", table(text), exit_code=1).stderr


@pytest.mark.parametrize(
    ("drifts", "message"),
    [
        ((0, 0.01, 0.02, 0.03), "drifts of 0 to 0.03: no analysis reaches CP (drift 0.04)"),
        ((0.5, 1, 2, 4), "every analysis reaches IO"),
        ((0, 0.02, 0.03, 0.05), "no analysis lies between IO (drift 0.01) and LS"),
        ((0, 0.01, 0.02, 0.05), "perfectly separated"),
        ((0, -0.01), "line 3: column 'drift' has -0.01"),
        ((0, ""), "line 3: column 'drift' has a blank"),
    ],
)
def test_bad_drifts(table, drifts, message):
    path = table("im,drift\n" + "".join(f"{im},{d}\n" for im, d in enumerate(drifts, start=1)))
    assert message in rtgm("fragility", path, *THRESHOLDS, exit_code=1).stderr


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("im,drift\n1,1\n", "", "Say where each damage state starts"),
        ("im,drift\n1,1\n", "--threshold CP=4 --threshold IO=1", "IO=1 is not above CP=4"),
        ("im,drift\n1,1\n", "--threshold CP=4 --threshold CP=5", "'CP' is given twice"),
        ("im,drift\n1,1\n", "--threshold 4", "not a name and a drift"),
        ("capacity\n1\n2\n", "--threshold CP=4", "Leave out --threshold"),
        ("capacity\n1\n2\n", "--confidence 0.95", "not a percentage"),
        ("capacity\n1\n2\n", "--imt PGV", "not an intensity measure"),
        ("capacity\n1\n2\n", "--plot fits.doc", "must end in .png"),
        ("capacity,imt\n1,PGA\n2,PGA\n", "--imt 1s", "the table says PGA, not SA(1.0)"),
    ],
)
def test_bad_usage(table, text, arguments, message):
    assert message in rtgm("fragility", table(text), *arguments.split(), exit_code=2).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bldg,capacity\na,1\nb,2\n", "not used: column 'bldg'"),
        ("capacity\n500\n900\n", "Are the intensities in g?"),
        ("imt,capacity\nSA(1.0),5\nSA(1.0),9\n", "Are the intensities in g?"),
        ("capacity\n1\n1.01\n", "a config takes 0.05 to 2"),
        (STRIPES + "1,40,1\n2,40,4\n", "beyond the intensities analysed"),
        ("building,state,capacity\na,IO,1\na,IO,2\nb,CP,1\nb,CP,2\n", "last states: CP, IO"),
    ],
)
def test_warnings(table, text, message):
    assert message in rtgm("fragility", table(text)).stderr
    assert not rtgm("fragility", table(text), "-q").stderr


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg"])
@pytest.mark.slow
def test_the_plot_is_the_same_at_every_run(tmp_path, suffix):
    paths = [tmp_path / folder / f"fits.{suffix}" for folder in "ab"]
    for path in paths:
        rtgm("fragility", SAMPLES / "drifts.csv", *THRESHOLDS, "--plot", path)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    if suffix == "png":
        colours = (imread(paths[0])[..., :3] * 255).round().reshape(-1, 3)
        assert (colours == [0x00, 0x9E, 0x73]).all(axis=1).sum() > 500  # the third state's curve


def test_names_stay_text_in_the_plot(table, tmp_path):
    name = r"$\frac$ 東"
    path = table("building,state,capacity\n" + two_records(name, "_CP", 1, 0.5))
    result = rtgm("fragility", path, "--plot", tmp_path / "fits.svg")
    drawn = (tmp_path / "fits.svg").read_text("utf-8")
    assert name in drawn
    assert "_CP: 1 g, β 0.50" in drawn
    assert "the font lacks some characters" in result.stderr
