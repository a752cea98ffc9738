"""Disaggregating only near the design value: a window of levels on each curve.

The cap reads a curve's scenario at its `rtgm`, or at its `uhgm` if the slice is not risk-targeted.
The window holds both, with a margin that lets a slightly different target use the same file.
"""

import math
from collections.abc import Mapping

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.cleaning import clean
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.solver import solve_cleaned
from rtgm_cli.core.target import Target
from rtgm_cli.editions.formats.scenarios import NO_SOURCE, Scenarios, Switches, among_levels
from rtgm_cli.sources.psha.disaggregation import find_scenarios, joined_scenarios
from rtgm_cli.sources.psha.kernel import HazardKernel

MARGIN = 1.2  # in ground motion. Taking β from 0.6 to 0.8 moves most RTGMs by under a tenth
_VALUES_AT_ONCE = 1 << 19  # of sites and columns. Each source that could govern takes 24 bytes


def level_window(levels: Floats, rates: Floats, target: Target, margin: float) -> Integers:
    """Return the first and the last level of the window of (..., levels) curves; (2, ...)."""
    answers = solve_cleaned(clean(levels, rates.reshape(-1, len(levels))), target)
    first = among_levels(levels, np.fmin(answers.rtgm, answers.uhgm) / margin)[0]
    last = among_levels(levels, np.fmax(answers.rtgm, answers.uhgm) * margin)[0] + 1
    return np.reshape([first, last], (2, *rates.shape[:-1]))


def window_scenarios(
    numbers: Mapping[str, int],
    targets: Mapping[Imt, Target],
    sites: Floats,
    rates: Mapping[Imt, Floats],
    kernel: HazardKernel,
) -> tuple[Array, ...]:
    """Return a tile's `Scenarios` as plain arrays, given each IMT's (grounds, sites, levels) rates.

    Each site has only its own window, and NaN elsewhere, whatever the other sites needed.
    """
    columns = kernel.columns
    windows = (level_window(columns.levels[imt], rates[imt], targets[imt], MARGIN) for imt in rates)
    first, last = np.concatenate(list(windows), axis=1).transpose(0, 2, 1)  # each (sites, curves)
    curve, column = columns.curve_numbers(), np.arange(len(columns))
    level = column - columns.curve_ends()[0]
    lowest, highest = first.min(axis=0), last.max(axis=0)
    while True:
        chosen = np.flatnonzero((level >= lowest[curve]) & (level <= highest[curve]))
        found = _scenarios(numbers, sites, kernel.for_columns(chosen))
        # Where the sources' curves end below the window, the last scenario holds: look lower.
        ended = (found.source[:, level[chosen] == lowest[curve[chosen]]] == NO_SOURCE).any(axis=0)
        if not lowest[ended].any():
            break
        lowest[ended] = 0
    is_inside = (level >= first[:, curve]) & (level <= last[:, curve])
    ln_motion = np.full(is_inside.shape, np.nan, np.float32)
    source = np.full(is_inside.shape, NO_SOURCE, np.min_scalar_type(-len(numbers)))
    ln_motion[:, chosen] = np.where(is_inside[:, chosen], found.ln_motion, np.nan)
    source[:, chosen] = np.where(is_inside[:, chosen], found.source, NO_SOURCE)
    site, below = found.switches.site, chosen[found.switches.level]
    kept = is_inside[site, below] & is_inside[site, below + 1]
    switches: Switches = found.switches._replace(level=below)
    return ln_motion, source, *(field[kept] for field in switches)


def _scenarios(numbers: Mapping[str, int], sites: Floats, kernel: HazardKernel) -> Scenarios:
    step = 16 * math.ceil(_VALUES_AT_ONCE / len(kernel.columns) / 16)  # see `kernel._ROWS`
    parts = []
    for batch in np.split(sites, range(step, len(sites), step)):
        shares = kernel.source_shares(batch, with_means=False)
        parts.append(find_scenarios(shares, numbers, kernel.columns, len(batch)))
    return joined_scenarios(parts)
