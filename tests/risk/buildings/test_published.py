"""The papers' own numbers."""

import numpy as np
import pytest

from tests.published import beesam, risk
from tests.support import needs_reference


@pytest.mark.parametrize(
    ("comparison", "tolerance"),
    [
        (risk.badal_sinha_rates, {"rel": 0.07}),
        # Half a unit in a median of 0.18 g, with β = 0.5, moves its probability by 1.1 points.
        (risk.badal_sinha_objectives, {"abs": 1.1}),
        (risk.badal_sinha_verdicts, {"abs": 0}),
        (risk.badal_sinha_modes, {"abs": 0.01}),
        # Their medians have two digits, and a return period goes with the 2.381st power.
        (risk.badal_sinha_modal_return_periods, {"rel": 0.07}),
        (risk.badal_sinha_shares, {"abs": 2.5}),
        (risk.beesam_archetype_1003, {"abs": 0.01}),
    ],
)
def test_agrees_with_the_paper(comparison, tolerance):
    _, ours, published = comparison()
    assert ours == pytest.approx(published, **tolerance)


@pytest.mark.slow
@beesam.needs_thesis
def test_beesam_s_scores_from_s1_on_rock():
    _, ours, published = beesam.site_sm1()
    assert ours == pytest.approx(
        published, abs=0.0015
    )  # S1 has three decimals, and Fv is up to 2.2
    _, ours, published = beesam.scores(stiff=False)
    # Half a unit in a median of 0.17 g, with β = 0.5, moves a score of 1.3 by over 0.05.
    assert ours == pytest.approx(published, abs=0.06)
    assert np.mean(np.abs(ours - published) <= 0.03) > 0.99


@needs_reference
@beesam.needs_thesis
def test_only_demand_beesam_gives_its_risk_scores():
    own, other = (beesam.bay_area_risk_scores(each) for each in ("beesam", "sm1"))
    assert own.ours == pytest.approx(own.published, abs=0.3)  # a factor of 2: the curves differ
    assert (other.ours - other.published)[-3:].min() > 1  # the frame of 3.36 s
