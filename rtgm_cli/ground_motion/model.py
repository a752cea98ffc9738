"""What every ground-motion model has, be it equations of ours, a table or one of OpenQuake's.

Models do not change once they are made. They can be pickled, and called from several threads.
"""

import abc
import bisect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Literal, NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.shaking import Ground, Shaking

_COEFFICIENTS = Path(__file__).parent / "built_in" / "coefficients"
Row = SimpleNamespace
_OfRow = Callable[[Row, Shaking, Ground], tuple[Floats, Floats]]


class Prediction(NamedTuple):
    """The distribution of ln(motion in g). Each array is (period, ground, *shaking.shape)."""

    ln_median: Floats  # -inf where there is no motion, as beyond a table's last distance
    sigma: Floats  # total
    tau: Floats | None  # between events; None unless the model `splits_sigma`
    phi: Floats | None  # within an event


class Member(NamedTuple):
    """A lognormal model, and its share of a mixture."""

    weight: float
    model: "GroundMotionModel"


@dataclass(frozen=True, kw_only=True, eq=False)
class GroundMotionModel(abc.ABC):
    """A model, what it needs, and the ranges beyond which it is extrapolated, where known."""

    name: str  # for messages
    needs: frozenset[str]  # of `RUPTURE_INPUTS` and `DISTANCES`
    ground_needs: frozenset[str] = frozenset({"vs30"})  # of the fields of a `Ground`
    component: Component = Component.HORIZONTAL
    files: tuple[Path, ...] = ()  # the inputs that it was read from
    setting: Literal["crust", "interface", "slab"] | None = None  # that it was made for
    magnitudes: tuple[float, float] = (-math.inf, math.inf)
    largest_normal_magnitude: float = math.inf
    largest_distance: float = math.inf  # km
    vs30s: tuple[float, float] = (0, math.inf)  # m/s
    splits_sigma: bool = True  # it gives τ and φ
    is_linked: bool = False  # its numbers come from OpenQuake, or from a cache of its answers
    fingerprint: str = ""  # of what its numbers come from, unless they are built in

    @property
    def identity(self) -> str:
        """Text for checksums: it changes when the numbers may, and not when a file is moved."""
        return self.fingerprint or self.name

    @property
    def members(self) -> tuple[Member, ...]:
        """The lognormal models that it is a mixture of: usually itself alone."""
        return (Member(1.0, self),)

    @abc.abstractmethod
    def check_periods(self, periods: Iterable[float]) -> None:
        """Raise a ConfigError unless it gives all these periods, in seconds. PGA is 0."""

    def check_grounds(self, grounds: Iterable[Ground]) -> None:
        """Raise a ConfigError if one run cannot use it for all these grounds."""
        vs30s = sorted({ground.vs30 for ground in grounds})
        if len(vs30s) > 1 and "vs30" not in self.ground_needs:
            listed = " and ".join(f"{vs30:g}" for vs30 in vs30s[:8])
            raise ConfigError(
                f"{self.name} is for one kind of ground, and would give the same motion at a Vs30 "
                f"of {listed} m/s. Keep only the site class that it was made for."
            )

    @abc.abstractmethod
    def predict_all(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking
    ) -> Prediction:
        """Predict for every period on every ground. The periods are checked; the ranges are not.

        Make few calls, with long arrays: for a model of OpenQuake's, each is a round trip to
        another process and a file in the cache. The cache answers only the very same call, so the
        calls must not depend on the number of workers.
        """

    def predict(self, period: float, ground: Ground, shaking: Shaking) -> tuple[Floats, Floats]:
        """Return ln(median in g) and the total sigma. Both broadcast against `shaking`."""
        prediction = self.predict_all([period], [ground], shaking)
        return prediction.ln_median[0, 0], prediction.sigma[0, 0]

    def ln_percentile(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking, epsilon: float
    ) -> Floats:
        """Return the ln(motion in g) that is not exceeded with the chance Φ(ε): ln median + ε·σ."""
        prediction = self.predict_all(periods, grounds, shaking)
        return prediction.ln_median + epsilon * prediction.sigma


@dataclass(frozen=True, kw_only=True, eq=False)
class EquationModel(GroundMotionModel):
    """Published equations, with a row of coefficients for each period.

    Between rows the coefficients are those of `row_between`. With none, it is the results that are
    linear in ln(period). The papers give no rule for this.
    """

    rows: Mapping[float, Row] = field(repr=False)  # by period in seconds, rising; PGA is 0
    row_between: Callable[[float], Row] | None = field(default=None, repr=False)
    equations: _OfRow  # ln(median in g) and the total sigma
    tau_and_phi: _OfRow | None = None  # if it `splits_sigma`
    takes_mechanism: bool = False  # in place of the rake, even if it is unspecified

    def check_periods(self, periods: Iterable[float]) -> None:
        refuse_periods_beyond(self.name, list(self.rows), periods)

    def predict(self, period: float, ground: Ground, shaking: Shaking) -> tuple[Floats, Floats]:
        return self._at_period(self.equations, period, ground, shaking)

    def predict_all(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking
    ) -> Prediction:
        ln_median, sigma, tau, phi = np.empty((4, len(periods), len(grounds), *shaking.shape))
        for at in np.ndindex(len(periods), len(grounds)):
            asked = periods[at[0]], grounds[at[1]], shaking
            ln_median[at], sigma[at] = self._at_period(self.equations, *asked)
            if self.tau_and_phi:
                tau[at], phi[at] = self._at_period(self.tau_and_phi, *asked)
        if not self.tau_and_phi:
            return Prediction(ln_median, sigma, None, None)
        return Prediction(ln_median, sigma, tau, phi)

    def _at_period(
        self, of_row: _OfRow, period: float, ground: Ground, shaking: Shaking
    ) -> tuple[Floats, Floats]:
        if period in self.rows:
            return of_row(self.rows[period], shaking, ground)
        refuse_periods_beyond(self.name, list(self.rows), [period])
        if self.row_between:
            return of_row(self.row_between(period), shaking, ground)
        short, long, share = neighbouring_periods(list(self.rows), period)
        ends = (of_row(self.rows[end], shaking, ground) for end in (short, long))
        first, second = (low + share * (high - low) for low, high in zip(*ends, strict=True))
        return first, second


def neighbouring_periods(periods: Sequence[float], period: float) -> tuple[float, float, float]:
    """Return the periods on either side of `period`, and its share of the way in ln(period)."""
    above = bisect.bisect(periods, period)
    short, long = periods[above - 1], periods[above]
    return short, long, math.log(period / short) / math.log(long / short)


def interpolate_row(rows: Mapping[float, Row], period: float) -> Row:
    """Take each coefficient as linear in ln(period), as OpenQuake does."""
    short, long, share = neighbouring_periods(list(rows), period)
    below, above = vars(rows[short]), vars(rows[long])
    between = {key: below[key] + share * (above[key] - below[key]) for key in below}
    return Row(**between | {"period": period})


def refuse_periods_beyond(name: str, known: Sequence[float], wanted: Iterable[float]) -> None:
    """Raise unless every period wanted is among the rising `known` ones, or between two of them."""
    spectral = [period for period in known if period]
    beyond = [
        str(Imt(period))
        for period in dict.fromkeys(wanted)
        if period not in known and not (spectral and spectral[0] < period < spectral[-1])
    ]
    if beyond:
        gives = ["PGA"] if 0 in known else []
        gives += [f"periods from {spectral[0]:g} to {spectral[-1]:g} s"] if spectral else []
        raise ConfigError(
            f"{name} gives {' and '.join(gives)}, but not {', '.join(beyond)}. Leave that out of "
            "`imts`, or use another model."
        )


def read_rows(*names: str) -> dict[float, Row]:
    """Join the tables of some files in `built_in/coefficients/` by their first column, the period.

    A blank line ends a table, and a line that starts with # is a comment.
    """
    texts = ((_COEFFICIENTS / f"{name}.txt").read_text("utf-8") for name in names)
    rows: dict[float, Row] = {}
    for table in (table for text in texts for table in text.strip().split("\n\n")):
        header, *lines = (line.split() for line in table.splitlines() if not line.startswith("#"))
        for period, *numbers in (map(float, line) for line in lines):
            row = rows.setdefault(period, Row(period=period))
            vars(row).update(zip(header[1:], numbers, strict=True))
    return rows
