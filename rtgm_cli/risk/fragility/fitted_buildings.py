"""Fitted buildings, and the observed fractions that their curves are drawn against."""

from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Array, Booleans, Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.risk.fragility.fits import Fit

_MOST_LEVELS = 25
_BINS = 12


@dataclass(frozen=True)
class FittedState:
    """One damage state's curve and the data behind it."""

    name: str
    fit: Fit
    analyses: int  # or records, for capacities
    observed: tuple[Floats, Floats]  # intensities (g), and the fraction that reach the state


@dataclass(frozen=True)
class FittedBuilding:
    """One building's damage states, from lightest to collapse."""

    name: str
    imt: Imt | None
    data: str  # capacities, stripes or drifts
    states: list[FittedState]


def kaplan_meier(capacities: Floats, censored: Booleans) -> tuple[Floats, Floats]:
    """Return each distinct capacity, and the fraction failed by then, allowing for censoring.

    The Kaplan-Meier estimate is F(s) = 1 - Π (1 - d_i / n_i), over the failure intensities s_i ≤ s.
    d_i records fail at s_i, out of n_i that reach it, which include any censored exactly there. The
    arguments are (records,). Intensities at which no record fails are not returned.
    """
    levels, failures = np.unique(capacities[~censored], return_counts=True)
    standing = len(capacities) - np.searchsorted(np.sort(capacities), levels)
    return levels, 1 - np.cumprod(1 - failures / standing)


def fractions_by_level(
    intensities: Floats, analyses: Floats, failures: Array
) -> tuple[Floats, Floats]:
    """Return each distinct intensity and the fraction that fail there. Many are pooled in bins.

    Over 25 distinct intensities are pooled into 12 bins with nearly equal numbers of them. A bin
    stands at the geometric mean of its intensities, weighted by `analyses`. This is our own choice
    for display, and does not affect the fit.
    """
    levels, group = np.unique(intensities, return_inverse=True)
    if len(levels) > _MOST_LEVELS:
        group = group * _BINS // len(levels)
    totals = np.bincount(group, analyses)
    centres = np.exp(np.bincount(group, analyses * np.log(intensities)) / totals)
    return centres, np.bincount(group, failures) / totals
