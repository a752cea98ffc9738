"""Response spectra as the codes draw them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rtgm_cli.core.arrays import Floats

Shape = Literal["two-period", "one-anchor", "multi-period"]


def two_period_spectrum(
    periods: Floats, *, short: float, one_second: float, long_period: float = math.inf
) -> Floats:
    """Return the two-period spectrum (g) at `periods` (s).

    SDS and SD1 as `short` and `one_second` give the design spectrum; SMS and SM1 give MCE_R.
    With Ts = SD1 / SDS, T0 = 0.2 Ts and TL = `long_period`:

        SDS (0.4 + 0.6 T / T0) up to T0;  SDS up to Ts;  SD1 / T up to TL;  SD1 TL / T² beyond.

    TL comes from a map of its own; leaving it out errs on the high side. The result is NaN if
    either parameter is.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        rising = short * (0.4 + 3 * periods * short / np.float64(one_second))
        falling = one_second / periods * np.minimum(1, long_period / periods)
    ordinates = np.where(periods == 0, 0.4 * short, np.minimum(np.minimum(rising, falling), short))
    if math.isnan(short + one_second):
        return np.full_like(ordinates, np.nan)
    return np.nan_to_num(ordinates)  # 0 / 0 at a site with no hazard


def one_anchor_spectrum(
    periods: Floats, *, anchor: float, plateau: float, corners: Sequence[float]
) -> Floats:
    """Return the spectrum (g) of EN 1998-1:2004 at `periods` (s), for 5% damping.

    With a = `anchor`, p = `plateau`, and the `corners` TB, TC and perhaps TD:

        a (1 + (p − 1) T / TB) up to TB;  p a up to TC;  p a TC / T up to TD;
        p a TC TD / T² beyond.
    """
    tb, tc, td = (*corners, math.inf)[:3]
    with np.errstate(divide="ignore"):
        falling = np.minimum(1, tc / periods) * np.minimum(1, td / periods)
    return anchor * np.where(periods < tb, 1 + (plateau - 1) * periods / tb, plateau * falling)


@dataclass(frozen=True, kw_only=True)
class SpectrumRule:
    """How a code draws its design spectrum. The anchors are names of design parameters."""

    shape: Shape
    anchors: tuple[str, ...]  # if none, a multi-period spectrum is `design_factor` × `mce_r`
    site_anchors: tuple[str, ...] = ()  # those of the spectrum before the design factor, if any
    periods: tuple[float, ...] = ()  # of a multi-period spectrum's ordinates
    design_factor: float = 1.0
    plateau: float = 2.5
    last_period: float | None = None
    corners: Mapping[str, Sequence[float]] = field(default_factory=dict)  # by site class
    two_period: tuple[str, ...] = ()  # the anchors of a second spectrum, which ASCE 7-22 has

    @property
    def two_period_anchors(self) -> tuple[str, ...]:
        """The names of SDS and SD1, if either of the code's spectra is drawn from those."""
        return self.anchors if self.shape == "two-period" else self.two_period
