"""Classes, their breaks and their colours."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

from rtgm_cli.publish.drawing.scales import NO_DATA, choose_scale
from tests.editions.known_values import MAP_LAYERS


def scale_of(layer, values, kind="map"):
    return choose_scale(MAP_LAYERS[layer], [np.asarray(values, np.float32)], kind=kind)


def tints(scale, values):
    colours = (to_rgb(scale.colours[at]) for at in scale.classify(np.float32(values)))
    return ["red" if red > blue else "blue" if blue > red else "grey" for red, _, blue in colours]


def test_even_values_get_round_even_classes():
    scale = scale_of("mce_r", np.linspace(1.03, 1.98, 50))
    assert scale.levels == (1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9)
    assert (scale.labels[0], scale.labels[-1]) == ("below 1.1", "1.9 and above")


def test_rates_over_decades_get_logarithmic_classes_from_zero():
    scale = scale_of("rate", [0, *np.geomspace(1.1e-6, 9e-4, 40)])
    assert scale.levels == (1e-6, 2e-6, 5e-6, 1e-5, 2e-5, 5e-5, 1e-4, 2e-4, 5e-4)
    assert scale.labels[0] == "below 1e-6"


def test_a_plateau_on_a_break_is_in_the_class_above_though_stored_just_under_it():
    assert float(np.float32(1.65)) < 1.65
    scale = scale_of("mce_r", np.linspace(1.2, 1.65, 20))
    assert scale.labels[scale.classify(np.float32([1.65]))[0]] == "1.65 and above"


def test_one_outlier_does_not_flatten_the_map():
    scale = scale_of("c_r", [*np.linspace(0.9, 0.999, 1000), 3.5])
    assert scale.levels[:3] == (0.91, 0.92, 0.93)
    assert scale.labels[-1] == "1.00 and above"


def test_the_risk_coefficient_is_blue_below_one_and_red_above():
    values = [0.8, 0.9999, 1.0001, 1.1]
    assert tints(scale_of("c_r", values), values) == ["blue", "blue", "red", "red"]
    assert tints(scale_of("c_r", [0.8, 0.9]), [0.8, 0.9]) == ["blue", "blue"]


@pytest.mark.parametrize("kind", ["diff", "sensitivity"])
@pytest.mark.parametrize("values", [[0.95, 1, 1.05], [0.01, 1, 300]])
def test_no_change_is_neither_blue_nor_red(kind, values):
    assert tints(scale_of("ratio", values, kind), values) == ["blue", "grey", "red"]


@pytest.mark.parametrize(("value", "tint"), [(0.9, "blue"), (1, "grey"), (1.2, "red")])
def test_noise_about_a_constant_is_not_mapped(value, tint):
    scale = scale_of("c_r", [value, value * (1 + 1e-6)])
    assert scale.labels == (f"constant, {value}",)
    assert tints(scale, [value, value]) == [tint, tint]


def test_flags_are_classed_by_combination_and_the_rarest_share_a_class():
    scale = scale_of("flags", [0, 3, 4])
    assert scale.labels == ("none", "extrapolated, short curve", "low hazard")
    assert scale.classify(np.array([4, 0, np.nan])).tolist() == [2, 0, NO_DATA]
    crowded = scale_of("flags", np.repeat(np.arange(1, 11), np.arange(1, 11)))
    assert crowded.labels[crowded.classify(np.array([1]))[0]] == "other combinations"
    assert crowded.labels[crowded.classify(np.array([8]))[0]] == "repaired"


def test_a_category_keeps_its_colour_whichever_others_occur():
    assert scale_of("governed_by", [2]) == scale_of("governed_by", [0, 1])


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(-100, 100, width=32), min_size=2, max_size=8),
    st.sampled_from([(0, 1), (0, 1e-7), (1, 1e-5), (1, 1e-3), (100, 1)]),
    st.sampled_from([("mce_r", "map"), ("c_r", "map"), ("ratio", "diff")]),
    st.sampled_from([0, 500]),
)
def test_every_value_lies_in_the_range_that_its_class_prints(numbers, spread, layer, crowd):
    numbers = [*numbers, *np.linspace(*numbers[:2], crowd)]
    values = np.float32(spread[0] + spread[1] * np.array(numbers))
    scale = scale_of(layer[0], values, layer[1])
    assert len(set(scale.labels)) == len(set(scale.colours)) == len(scale.labels) <= 14
    if scale.labels[0].startswith("constant"):
        assert np.ptp(values) <= 1.01e-4 * np.abs(values).max() + 1e-30
        return
    closed = (x.replace("below", "-inf –").replace("and above", "– inf") for x in scale.labels)
    ranges = np.array([label.split(" – ") for label in closed], float)
    low, high = ranges[scale.classify(values)].T
    assert (values >= low - 3e-7 * np.abs(low)).all()
    assert (values < high).all()
