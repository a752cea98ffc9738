"""`rtgm risk` beside published results."""

import functools
import tempfile
from pathlib import Path

import numpy as np

from tests.projects import write_hazard
from tests.published.comparison import Comparison
from tests.risk.sites.projects import building, column, rows, run
from tests.support import LEVELS, power_law, power_law_rtgm

_RETURN_PERIODS = (224, 475, 2475, 4975, 9975)
_OBJECTIVES = {"IO": 224, "LS": 475, "CP": 2475}
_OBJECTIVE_PERCENTAGES = np.array([23.7, 7.9, 16.2, 11.4, 3.6, 4.9])
_STATES = [f"{frame} {state}" for frame in ("2221", "2225") for state in ("IO", "LS", "CP")]


@functools.cache
def _badal_sinha():
    """Their two frames (Tables 4 and 7) on power laws through Table 3's 2475-year values."""
    low = {"IO": (0.32, 0.55, 0.1), "LS": (0.63, 0.53, 0.404), "CP": (1.12, 0.64, 1.0)}
    tall = {"IO": (0.18, 0.50, 0.1), "LS": (0.33, 0.51, 0.404), "CP": (0.76, 0.63, 1.0)}
    buildings = [building("2221", "SA(0.61)", **low), building("2225", "SA(1.35)", **tall)]
    levels = [f"{years} years" for years in _RETURN_PERIODS]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for imt, motion in (("SA0P61", 0.59), ("SA1P35", 0.27)):
            rates = (LEVELS / motion) ** -2.381 / 2475
            write_hazard(folder, [(77, 28, rates)], imt)
        allowed = {
            state: {"probability": 0.1, "at": f"{x} years"} for state, x in _OBJECTIVES.items()
        }
        run(folder, buildings=buildings, assessment={"hazard_levels": levels, "allowed": allowed})
        return rows(folder)


def _ours(key):
    return np.array([row[key] for row in _badal_sinha()], float)


def badal_sinha_rates():
    """Table 5: the annual rates of IO, LS and CP, for building 2221 and then 2225."""
    published = 1e-4 * np.array([41.4, 7.8, 2.9, 21.6, 5.0, 1.0])
    return Comparison(_STATES, _ours("annual_rate"), published)


def badal_sinha_objectives():
    """Table 5: the percentages of IO at 20% in 50 years, LS at 10% and CP at 2%."""
    ours = [
        x[f"probability_at_level_{_OBJECTIVES[x['damage_state']]}_years"] for x in _badal_sinha()
    ]
    return Comparison(_STATES, 100 * np.array(ours, float), _OBJECTIVE_PERCENTAGES)


def badal_sinha_verdicts():
    """Table 5: 1 where an objective's probability is within the 10% that the paper allows."""
    return Comparison(_STATES, _ours("passes"), 1.0 * (_OBJECTIVE_PERCENTAGES <= 10))


def _without_io(key, published):
    kept = [1, 2, 4, 5]
    return Comparison([_STATES[i] for i in kept], _ours(key)[kept], np.array(published, float))


def badal_sinha_modes():
    """Table 6: the ground motion (g) that contributes most to LS and CP, for each building."""
    return _without_io("modal_motion", [0.24, 0.28, 0.14, 0.20])


def badal_sinha_modal_return_periods():
    """Table 6: the return periods (years) of those ground motions."""
    return _without_io("modal_return_period", [294, 405, 511, 1184])


def badal_sinha_shares():
    """Table 8: each state's percentage of the repair cost at five hazard levels."""
    published = [
        [64, 45, 13, 6, 2],
        [20, 30, 37, 32, 24],
        [16, 24, 50, 62, 74],
        [75, 60, 22, 11, 5],
        [21, 33, 54, 53, 45],
        [4, 7, 24, 36, 50],
    ]
    ours = [_ours(f"cost_share_{years}_years") for years in _RETURN_PERIODS]
    labels = [f"{state}, {years} years" for state in _STATES for years in _RETURN_PERIODS]
    return Comparison(labels, 100 * np.transpose(ours).ravel(), np.ravel(published))


def beesam_archetype_1003():
    """The collapse probability and the score at the first Seattle site, where S_M1 is 0.765 g."""
    labels = ["collapse_probability", "score"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rates = power_law(0.765 / power_law_rtgm(1.0))
        write_hazard(folder, [(-122.3, 47.6, rates)], "SA1P0")
        archetype = building("1003", "SA(0.81)", collapse=(1.79, 0.5))
        run(folder, buildings=[archetype], assessment={"demand": "sm1"})
        ours = [column(folder, label, "building_risk.csv") for label in labels]
    return Comparison(labels, np.concatenate(ours), np.array([0.10, 0.99]))
