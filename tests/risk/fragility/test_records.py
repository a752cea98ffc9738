"""Incremental dynamic analyses in which each record stops at its collapse."""

import json

import numpy as np
import pytest
from scipy import stats

from rtgm_cli.risk.fragility.fits import fit_brackets
from tests.support import rtgm

CAPACITIES = np.exp(0.4 * stats.norm.ppf((np.arange(44) + 0.5) / 44))  # a median of 1 g
THRESHOLDS = ("--threshold", "IO=0.01", "--threshold", "CP=0.04")


def analyses(step, *, with_collapse=True, top=9):
    """The drift is 0.02 at the capacity, so IO has half of its median."""
    for number, capacity in enumerate(CAPACITIES):
        for level in np.arange(step, min(capacity + step, top), step):
            if level < capacity or with_collapse:
                drift = 0.02 * level / capacity if level < capacity else 0.1
                yield f"GM{number},{level:.3f},{drift:.5f}"


def fit(tmp_path, rows, header="record,im,drift", thresholds=THRESHOLDS):
    (path := tmp_path / "ida.csv").write_text("\n".join([header, *rows]))
    result = rtgm("fragility", path, *thresholds, "--json")
    return json.loads(result.stdout)["buildings"][0]["damage_states"], result.stderr


@pytest.mark.parametrize(("step", "top"), [(0.05, 9), (0.25, 9), (0.1, 1.25)])
@pytest.mark.parametrize("with_collapse", [True, False])
def test_the_records_own_capacities_are_recovered(tmp_path, step, top, with_collapse):
    states, said = fit(tmp_path, list(analyses(step, with_collapse=with_collapse, top=top))[::-1])
    assert ("stop early" in said) != with_collapse
    for state, median in (("IO", 0.5), ("CP", 1.0)):
        low, high = states[state]["median_interval"]
        assert low < median < high
        assert states[state]["median"] == pytest.approx(median, rel=0.03)
        assert states[state]["beta"] == pytest.approx(0.4, rel=0.12)
        assert states[state]["analyses"] == 44


def test_brackets_are_fitted_as_scipy_fits_them():
    withstood = np.minimum(np.floor(CAPACITIES / 0.5) * 0.5, 1.5)
    failed = np.where(withstood < 1.5, withstood + 0.5, np.inf)
    with np.errstate(divide="ignore"):
        mean, beta = stats.norm.fit(stats.CensoredData(interval=np.log([withstood, failed]).T))
    ours = fit_brackets(withstood, failed)
    assert (ours.median, ours.beta) == pytest.approx((np.exp(mean), beta), rel=1e-3)


def test_survivors_with_no_record_are_pointed_out(tmp_path):
    rows = [row.partition(",")[2] for row in analyses(0.1)]
    assert "only the records that survived" in fit(tmp_path, rows, "im,drift")[1]
    for counts, warned in (((40, 36, 20), True), ((40, 40, 40), False)):
        stripes = map("{},{},{}".format, (0.5, 1, 1.5), counts, (4, 16, 15))
        assert ("survived" in fit(tmp_path, stripes, "im,analyses,failures", ())[1]) == warned


def row(record, level, capacity):
    return f"{record},{level:.4f},{0.02 * level / capacity if level < capacity else 0.1:.5f}"


def with_own_steps():
    steps = np.random.default_rng(1).uniform(0.08, 0.2, len(CAPACITIES))
    for number, (capacity, step) in enumerate(zip(CAPACITIES, steps, strict=True)):
        yield from ((number, level, capacity) for level in np.arange(step, capacity + step, step))


@pytest.mark.parametrize("converging", [(), range(0, 44, 2)])
def test_records_with_their_own_steps_collapse_at_their_next(tmp_path, converging):
    rows = [row(*run) for run in with_own_steps() if run[1] < run[2] or run[0] in converging]
    states, said = fit(tmp_path, rows)
    assert states["CP"]["median"] == pytest.approx(1, rel=0.03)
    assert "collapse at its next step" in said
    if converging:
        marked = fit(tmp_path, [f"{text},no" for text in rows], "record,im,drift,collapsed")
        assert "count as survivors" in marked[1]


def test_unnamed_records_with_their_own_steps_are_pointed_out(tmp_path):
    rows = [row(*run).partition(",")[2] for run in with_own_steps()]
    assert "only the records that survived" in fit(tmp_path, rows, "im,drift")[1]


def test_stripes_that_share_some_records_are_a_fair_sample(tmp_path):
    levels = [0.2, 0.35, 0.5, 0.7, 0.9, 1.2, 1.6, 2.0]
    rows = [
        row(f"R{first}-{number}", level, capacity)
        for first in range(-2, len(levels))
        for number, capacity in enumerate(CAPACITIES)
        for level in levels[max(first, 0) : first + 3]
    ]
    states, said = fit(tmp_path, rows)
    assert states["CP"]["median"] == pytest.approx(1, rel=0.03)
    assert "Warning" not in said


def test_records_that_a_plan_leaves_out_of_the_high_levels_are_survivors(tmp_path):
    rows = [
        row(number, level, capacity)
        for number, capacity in enumerate(CAPACITIES)
        for level in (0.2, 0.35, 0.5, 0.7, 0.9, 1.2, 1.6, 2.0)
        if level < 0.8 or number % 2
    ]
    states, said = fit(tmp_path, rows)
    assert states["CP"]["median"] == pytest.approx(1, rel=0.03)
    assert "count as survivors" in said
