"""Branches on magnitudes, against a list of every path, with moment rates by quadrature."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from rtgm_cli.config.loader import load_config
from rtgm_cli.earthquakes.magnitudes import binned_together
from rtgm_cli.earthquakes.sources import distributions_of
from rtgm_cli.errors import RtgmError
from rtgm_cli.sources.plan.plan import plan_hazard
from tests.risk.regional import projects as loss
from tests.sources.psha import projects as nrml
from tests.sources.test_hazard import JOB, SITES, write_job

LINE = (3.6, 1.0, 6.0, 7.0)  # of nrml.GUTENBERG_RICHTER
POINTS = [nrml.point((121, 14.5), name=name) for name in ("one", "two")]
BRANCHES = {
    "abGRAbsolute": {"3.0 0.9": 0.4, "4.1 1.1": 0.6},
    "abMaxMagAbsolute": {"3.2 1.0 7.3": 0.5, "3.9 1.1 6.9": 0.5},
    "bGRAbsolute": {"0.95": 0.2, "1.05": 0.8},
    "maxMagGRAbsolute": {"7.0": 0.7, "7.6": 0.3},
    "bGRRelative": {"+0.1": 0.25, "-0.1": 0.75},
    "maxMagGRRelative": {"0.3": 0.1, "-0.1": 0.9},
    "maxMagGRRelativeNoMoBalance": {"0.2": 0.35, "0": 0.65},
}
INCREMENTS = (
    '<incrementalMFD minMag="{}" binWidth="0.5"><occurRates>{}</occurRates></incrementalMFD>'
)


def kind(name, **filters):
    attributes = (f'applyTo{key.title()}="{value}"' for key, value in filters.items())
    return " ".join([f'uncertaintyType="{name}"', *attributes])


def plan(folder, *sets, sources=POINTS, job=JOB):
    """The model is in two files alike, on the branches b00 and b01 of weights 0.3 and 0.7."""
    config = write_job(folder, sources, job)
    (folder / "other.xml").write_text(nrml.source_model(*sources))
    first = kind("sourceModel"), {"model.xml": 0.3, "other.xml": 0.7}
    (folder / "sources.xml").write_text(nrml.logic_tree(first, *sets))
    return plan_hazard(load_config(config))


def mean_rates(planned, name="one"):
    rates = Counter()
    for source in (source for source in planned.model.sources if source.id == name):
        bins = binned_together(distributions_of(source), 0.1)
        for magnitude, rate in zip(bins.magnitudes, bins.rates, strict=True):
            rates[round(magnitude, 2)] += source.weight * rate
    return dict(rates)


def moment(a, b, least, most):
    return quad(lambda m: b * 10 ** (a - b * m + 1.5 * m), least, most)[0]


def changed(line, name, text):
    (a, b, least, most), (first, *rest) = line, map(float, text.split())
    new = {
        "abGRAbsolute": (first, *rest[:1], least, most),
        "abMaxMagAbsolute": (first, *rest[:1], least, *rest[1:]),
        "bGRAbsolute": (a, first, least, most),
        "maxMagGRAbsolute": (a, b, least, first),
        "bGRRelative": (a, b + first, least, most),
    }.get(name, (a, b, least, most + first))
    if name.endswith("Relative"):
        return a + math.log10(moment(*line) / moment(*new)), *new[1:]
    return new


def rates_of(weighted_lines):
    rates = Counter()
    for weight, (a, b, least, most) in weighted_lines:
        for edge in np.arange(least, most - 0.05, 0.1):
            rates[round(edge + 0.05, 2)] += weight * 10 ** (a - b * edge) * (1 - 10 ** (-b / 10))
    return dict(rates)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(list(BRANCHES)), st.sampled_from(["one", "two"]), st.integers(0, 2)
        ),
        min_size=2,
        max_size=4,
    )
)
def test_the_mean_is_that_of_every_path(tmp_path_factory, tree):
    """Each set is for one source, and follows one branch of the set before it, or else both."""
    sets = [
        (
            kind(name, sources=source, branches=f"b{at}{after}" if after < 2 else "ALL"),
            BRANCHES[name],
        )
        for at, (name, source, after) in enumerate(tree)
    ]
    lines = []
    for path in itertools.product((0, 1), repeat=len(tree) + 1):
        weight, line, is_reached = (0.3, 0.7)[path[0]], LINE, True
        for at, (name, source, after) in enumerate(tree):
            text, share = list(BRANCHES[name].items())[path[at + 1]]
            weight, is_reached = weight * share, after == 2 or (is_reached and path[at] == after)
            line = changed(line, name, text) if is_reached and source == "one" else line
        lines.append((weight, line))
    found = mean_rates(plan(tmp_path_factory.mktemp("tree"), *sets))
    assert found == pytest.approx(rates_of(lines), rel=1e-8)


def test_a_tree_of_a_trillion_paths(tmp_path):
    """Forty steps of ±0.01 in b end at a binomial number of steps up."""
    found = mean_rates(plan(tmp_path, *[(kind("bGRRelative"), {"0.01": 0.5, "-0.01": 0.5})] * 40))
    ends = [
        (math.comb(40, up) / 2**40, changed(LINE, "bGRRelative", str(0.02 * up - 0.4)))
        for up in range(41)
    ]
    assert found == pytest.approx(rates_of(ends), rel=1e-7)


def test_a_set_may_follow_branches_of_several(tmp_path):
    """Each file has its own b, one of each then has another Mmax, and one of those another b."""
    steps = [
        ("bGRAbsolute", "b00", {"0.9": 0.4, "1.1": 0.6}),
        ("bGRAbsolute", "b01", {"0.8": 0.5, "1.2": 0.5}),
        ("maxMagGRAbsolute", "b10 b21", {"7.2": 0.25, "7.5": 0.75}),
        ("bGRAbsolute", "b31", {"1.05": 1}),
    ]
    sets = [(kind(name, branches=after), branches) for name, after, branches in steps]
    ends = [(0.18, 1.1, 7), (0.35, 0.8, 7), (0.03, 0.9, 7.2), (0.0875, 1.2, 7.2)]
    lines = [(weight, (3.6, b, 6, most)) for weight, b, most in [*ends, (0.3525, 1.05, 7.5)]]
    assert mean_rates(plan(tmp_path, *sets)) == pytest.approx(rates_of(lines))
    with pytest.raises(RtgmError, match="two branches of one path"):
        plan(tmp_path, sets[0], (kind("bGRAbsolute", branches="b00 b10"), {"1": 1}))


def test_incremental_rates_are_replaced(tmp_path):
    point = nrml.point((121, 14.5), INCREMENTS.format(5, "9 9"), name="one")
    branches = {INCREMENTS.format(6, "0.2 0.1"): 0.25, INCREMENTS.format(6.5, "0.4 0.04"): 0.75}
    planned = plan(tmp_path, (kind("incrementalMFDAbsolute"), branches), sources=[point])
    assert mean_rates(planned) == pytest.approx({6: 0.05, 6.5: 0.325, 7: 0.03})


def test_a_set_for_a_region_leaves_the_others(tmp_path):
    deep = POINTS[1].replace("<pointSource", '<pointSource tectonicRegion="Deep"')
    sources = [POINTS[0], f"</sourceGroup><sourceGroup>{deep}"]
    job = JOB.replace("gsim_logic_tree_file = models.xml", "gsim = BooreEtAl2014")
    only_deep = kind("maxMagGRAbsolute") + ' applyToTectonicRegionType="Deep"', {"7.5": 1}
    planned = plan(tmp_path, only_deep, sources=sources, job=job)
    assert [max(mean_rates(planned, name)) for name in ("one", "two")] == [6.95, 7.45]


def test_every_set_acts_on_many_points_with_their_own_bins(tmp_path, caplog):
    lists = {"a_val": [3.6, 2.6], "b_val": 1, "min_mag": 6, "max_mag": 7, "bin_width": 0.1}
    points = nrml.multi_point(SITES, "truncGutenbergRichterMFD", **lists)
    sets = (kind("bGRRelative"), {"0.1": 1}), (kind("maxMagGRRelative"), {"0.2": 1})
    planned = plan(tmp_path, *sets, sources=[points], job=JOB.replace("bin = 0.1", "bin = 0.5"))
    line = changed(changed(LINE, "bGRRelative", "0.1"), "maxMagGRRelative", "0.2")
    assert mean_rates(planned, "points") == pytest.approx(rates_of([(1.1, line)]))
    assert "multi-point source. OpenQuake does not" in caplog.text


@pytest.mark.parametrize(
    ("sets", "words"),
    [
        ([(kind("bGRRelative", sources="one"), {"0.1": 1})], "every part of 'one'"),
        ([(kind("bGRRelative"), {"0.5": 1})], "exactly 1.5"),
        (
            [(kind("bGRRelative", branches="b00"), {"0": 1}), (kind("bGRAbsolute"), {"1.1": 1})],
            "skipped an earlier set",
        ),
        ([(kind("bGRRelative", branches=f"b0{at}"), {"0.1": 1}) for at in (0, 1)], None),
    ],
)
def test_a_warning_says_where_openquake_differs(tmp_path, caplog, sets, words):
    parts = [nrml.point((121, 14.5), name=f"one:{number}") for number in (1, 2)]
    plan(tmp_path, *sets, sources=parts)
    assert words in caplog.text if words else not caplog.text


@pytest.mark.parametrize(
    ("attributes", "text", "words"),
    [
        (kind("abGRAbsolute"), "3 1", "same rates to another source"),
        (kind("abGRAbsolute", sources="one"), "3", "just these numbers: a, b"),
        (kind("bGRRelative", sources="three"), "0.1", "no source is 'three'"),
        (kind("bGRRelative") + ' applyToTectonicRegionType="Deep"', "0.1", "no source is in"),
        (kind("bGRRelative"), "-1", "b = 0"),
        (kind("maxMagGRRelative"), "-1.5", "from 6 to 5.5"),
        (kind("maxMagGRAbsolute"), "6.02", "no bin"),
        (kind("incrementalMFDAbsolute"), INCREMENTS.format(6, 1), "is not incremental"),
    ],
)
def test_sets_that_cannot_be_meant(tmp_path, attributes, text, words):
    with pytest.raises(RtgmError, match=rf"sources.xml, line \d+: .*{words}"):
        plan(tmp_path, (attributes, {text: 1}))


def test_a_branch_s_value_is_in_the_fingerprint(tmp_path):
    plans = [plan(tmp_path, (kind("bGRRelative"), {step: 1})) for step in ("0.1", "0.10", "0.2")]
    assert plans[0].fingerprint == plans[1].fingerprint != plans[2].fingerprint


def test_losses_have_the_mean_rates_above_the_minimum(tmp_path):
    """The branches average to the rates of the closed form, and add small earthquakes to drop."""
    config = loss.write_project(tmp_path)
    branches = {
        nrml.listed([4.5, *loss.MAGNITUDES], [3, *factor * loss.RATES]): weight
        for factor, weight in ((2.5, 0.25), (0.5, 0.75))
    }
    sets = (kind("sourceModel"), {"model.xml": 1}), (kind("incrementalMFDAbsolute"), branches)
    (tmp_path / "sources.xml").write_text(nrml.logic_tree(*sets))
    (tmp_path / "model.xml").write_text(
        nrml.source_model(nrml.characteristic(loss.TRACE, nrml.listed([5], [1])))
    )
    job = JOB.replace("classical", "event_based_risk") + "minimum_magnitude = 4.6\n"
    (tmp_path / "job.ini").write_text(job)
    sources = f"sources={{job: {tmp_path / 'job.ini'}, gmm: BSSA14, model: null}}"
    found = loss.simulate(config, sources, damage="mean", events=8000)
    assert found.curve.annual_loss()[0] == pytest.approx(100 * loss.exact_annual_ratio(), rel=0.03)
    assert found.events.rate.sum() == pytest.approx(loss.RATES.sum(), rel=0.03)
