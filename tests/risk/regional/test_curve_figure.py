"""The figure of a loss curve."""

import numpy as np

from rtgm_cli.risk.regional.results.curve_figure import draw_loss_curve


def test_large_sums_are_labelled_in_words():
    loss = np.geomspace(2e5, 2e7, 41)
    rate = 1e-2 * 2e5 / loss
    curve = {"loss": loss, "annual_rate": rate, "standard_error": rate / 50}
    periods = {"return_period": np.array([100.0, 10_000]), "loss": loss[[0, -1]]}
    periods["standard_error"] = periods["loss"] / 50
    axes = draw_loss_curve(curve, {}, periods, "Town", "").axes[0]
    labels = [each.get_text() for each in axes.get_xticklabels()]
    assert labels == ["300,000", "1 million", "3 million", "10 million", "30 million"]
