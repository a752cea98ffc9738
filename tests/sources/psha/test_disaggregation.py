"""The rule of the cap, on sources whose rates and scenarios are power laws of the level."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.sources.psha import disaggregation
from rtgm_cli.sources.psha.disaggregation import find_scenarios
from rtgm_cli.sources.psha.exceedance import CurveColumns
from rtgm_cli.sources.psha.kernel import SourceShare
from rtgm_cli.sources.psha.site_shares import source_parts

LEVELS = np.geomspace(0.1, 3, 9)
COLUMNS = CurveColumns({PGA: np.array([0.5, 2]), Imt(1): LEVELS}, (Ground(760), Ground(300)))


def scenarios(rates, motions, x):
    """Each source gives a function of the level. Every x is a site of its own."""
    levels, shares = COLUMNS.flat_levels(), []
    for number, (rate, motion) in enumerate(zip(rates, motions, strict=True)):
        epsilon = np.where(rate(levels) > 0, 1 - np.log(motion(levels) / levels) / 0.6, np.nan)
        values = (
            np.broadcast_to(term, (len(x), len(levels))) for term in (rate(levels), epsilon, 0.6)
        )
        shares.append(SourceShare(str(number), np.arange(len(x)), *map(np.float32, values)))
    found = find_scenarios(shares, {x.source: int(x.source) for x in shares}, COLUMNS, len(x))
    return found.of_curve(slice(len(COLUMNS) - len(LEVELS), len(COLUMNS))).at(LEVELS, np.array(x))


def power(scale, exponent):
    return lambda x: scale * x**exponent


def test_the_scenario_jumps_where_a_source_falls_under_a_tenth():
    """The second's rate is a tenth of the first's at 1 g, between the levels 0.84 and 1.28."""
    x = [0.2, 0.85, 0.98, 1.02, 1.27, 2]
    found = scenarios([power(1e-3, -2), power(1e-4, -3)], [power(0.5, 0), power(0.9, 0.2)], x)
    expected = [0.9 * term**0.2 for term in x[:3]] + [0.5] * 3
    assert found[0].tolist() == pytest.approx(expected, rel=1e-5)
    assert found[1].tolist() == [1, 1, 1, 0, 0, 0]


@example(seed=4981, count=10, room=10)  # a source comes and goes between two levels
@given(seed=st.integers(0, 10_000), count=st.integers(1, 12), room=st.sampled_from([10, 1 << 20]))
def test_any_level_is_as_if_the_rule_were_applied_there(seed, count, room):
    random = np.random.default_rng(seed)
    rates = [power(10 ** random.uniform(-5, -3), -random.uniform(1, 5)) for _ in range(count)]
    motions = [power(random.uniform(0.3, 1), random.uniform(0, 0.4)) for _ in range(count)]

    def directly(x):
        rate, motion = (np.array([term(x) for term in functions]) for functions in (rates, motions))
        return np.where(rate > 0.1 * rate.max(axis=0), motion, 0).argmax(axis=0), motion

    x = np.exp(random.uniform(*np.log(LEVELS[[0, -1]]), 60))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(disaggregation, "_FEW_CANDIDATES", room)
        found, source = scenarios(rates, motions, x)
    step = (LEVELS[1] / LEVELS[0]) ** (1 / 31)
    assert np.any([source == directly(x * term)[0] for term in (1 / step, 1, step)], axis=0).all()
    np.testing.assert_allclose(found, directly(x)[1][source, np.arange(len(x))], rtol=1e-5)


def test_the_last_scenario_holds_past_the_end_of_the_curves():
    found = scenarios([lambda x: 1e-3 * (x < 0.6)], [power(0.4, 0.5)], [0, 0.7, 2, 50])
    assert found[0].tolist() == pytest.approx(0.4 * np.sqrt(LEVELS[[0, 4, 4, 4]]), rel=1e-5)
    assert found[1].tolist() == [0] * 4


def test_with_no_source_there_is_no_motion():
    motion, source = scenarios([], [], [0.1, 0.5, 3])
    assert (motion.tolist(), source.tolist()) == ([0] * 3, [-1] * 3)


def test_a_sites_shares_between_two_levels_follow_the_power_laws():
    """A quarter of the way from 1 g to 16 g is 2 g, where the rates are 1/2 and 1/4."""
    levels, rising = np.array([1.0, 16]), np.array([[1.0, 5]])
    shares = [
        SourceShare(name, np.zeros(1, int), rate[None], rising, rising / 4, rising + 5, 10 * rising)
        for name, rate in (("steep", levels**-2), ("gentle", levels**-1))
    ]
    gentle, steep = source_parts(shares, levels, 0, 0.25, {"steep", "gentle"})
    assert [gentle.rate, steep.rate] == pytest.approx([1 / 2, 1 / 4])
    assert [gentle.share, steep.share] == pytest.approx([2 / 3, 1 / 3])
    assert [steep.epsilon, steep.magnitude, steep.distance] == pytest.approx([2, 7, 20])


def test_a_source_may_govern_with_a_tenth_of_the_largest_rate_among_the_eligible():
    """0.105 is under a tenth of the total, and of the rate of the area, which is not eligible."""
    rates, same = {"area": 5, "main": 1, "over": 0.105, "under": 0.095}, np.ones((1, 2))
    shares = [
        SourceShare(name, np.zeros(1, int), rate * same, *[same] * 4)
        for name, rate in rates.items()
    ]
    parts = source_parts(shares, np.array([1.0, 2]), 0, 0.5, {"main", "over", "under"})
    assert [part.source for part in parts if part.counts] == ["main", "over"]
