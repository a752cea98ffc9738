"""The response, damage and loss of a building of one of Mahsuli's 13 prototypes.

Equation numbers are those of his thesis (2012), "Probabilistic Models, Methods, and Software for
Evaluating Risk to Civil Infrastructure". S is the spectral acceleration at the building's period,
in g. Ratios are means over the normal errors of the drift and the acceleration. The small errors
that the thesis adds to each ratio are left out, since they would make some ratios negative.

The mean coefficients are from the thesis's appendix B, and the costs from its table 4-5. Where the
print is wrong, a3 and a4 follow Rts, the published successor of its program: table B-27 (precast)
repeats the table of the period, B-28 (reinforced masonry) has -1.086, and B-30 and B-31 (wood)
lack the minus sign. `prototypes.toml` holds them all. Equation 3-15 prints the yield drift twice,
so the drift follows equation 5-3.
"""

import math
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np
from scipy.special import ndtr

from rtgm_cli.config.built_in_types import Irregularity, PrototypeBuilding
from rtgm_cli.core.arrays import Floats
from rtgm_cli.risk.buildings.ratio_curves import WEAKEST_MOTION, RatioCurve

_STOREY_HEIGHT = 3.0  # m
_GRAVITY = 9.81
_DRIFT_ERROR, _ACCELERATION_ERROR = 0.390, 0.224  # standard deviations of the logarithms
_LATERAL_SHARE = 0.2  # γ: the part of the structure's cost that resists lateral force
_LEVELS = np.geomspace(WEAKEST_MOTION, 20, 750)  # g: near enough for losses to within 0.1%
_NORMALS = np.linspace(-6, 6, 121)
_TABLES: dict[str, dict[str, list[float]]] = tomllib.loads(
    Path(__file__).with_suffix(".toml").read_text("utf-8")
)


@dataclass(frozen=True)
class Prototype:
    """A building as surveyed, with the fraction v that a retrofit has added to its strength."""

    survey: PrototypeBuilding
    added_strength: float = 0.0

    @property
    def height(self) -> float:
        return _STOREY_HEIGHT * self.survey.storeys

    @property
    def period(self) -> float:
        """T in seconds (3-9)."""
        a1, a2 = _TABLES["response"][self.survey.prototype][:2]
        return math.exp(a1 + a2 * math.log(self.height))

    @property
    def shares(self) -> Floats:
        """The cost shares of structure, drift- and acceleration-sensitive parts, and contents."""
        if given := self.survey.cost_shares:
            non_structural = given.drift_sensitive, given.acceleration_sensitive
            return np.array([given.structure, *non_structural, given.contents])
        assert self.survey.occupancy
        costs = _TABLES["unit_costs"][self.survey.occupancy]
        return np.array([cost / sum(costs) for cost in (*costs, 0)])

    @property
    def price_ratio(self) -> float:
        """The price of the added strength over the replacement cost (5-4)."""
        lateral = _LATERAL_SHARE * float(self.shares[0])
        return self.added_strength * lateral * (7 - self.survey.code_level) / 4

    def log_responses(self, motion: Floats) -> tuple[Floats, Floats]:
        """Return the medians of ln δ, the peak drift ratio (5-3), and of ln A, in g (3-16).

        Equation 3-16 has A peak and then fall as S grows. Holding it at its peak is our own rule.
        """
        _, _, a3, a4, a5, a6, a7, a8 = _TABLES["response"][self.survey.prototype]
        level, height = self.survey.code_level, self.height
        by_code = (level - 1) * (level - 2)
        strength = a3 - a4 * height + math.log((2 + by_code) / 8)  # ln V (3-10)
        ductility = a5 - a6 * math.log(height) + math.log((10 + by_code) / 16)  # ln μ (3-11)
        yielding = strength + math.log(_GRAVITY / height * (self.period / math.tau) ** 2)  # (3-12)
        decay = a7 * level**-a8  # ln κ = -decay·S (3-14)

        drift = -1.382 + 0.600 * yielding + 0.306 * (ductility + yielding)
        drift -= 1.111 * (strength + math.log1p(self.added_strength))
        acceleration = -0.711 - 0.115 * yielding + 0.285 * strength - 0.089 * ductility
        held = np.minimum(motion, 0.798 / (0.110 * decay))
        return (
            drift + (0.139 * decay + 0.201) * motion + 1.029 * np.log(motion),
            acceleration - 0.110 * decay * held + 0.798 * np.log(held),
        )

    def structural_ratio(self, log_drift: Floats) -> Floats:
        """Return the structure's damage at a known drift (3-17), capped at 1."""
        s1, s2, s3, s4, *terms = _TABLES["structural_damage"][self.survey.prototype]
        named = zip(get_args(Irregularity), terms, strict=True)
        factor = math.exp(sum(term for name, term in named if name in self.survey.irregularities))
        probit = s1 + s2 * log_drift + s3 * math.log(self.height) - s4 * self.survey.code_level
        ratio: Floats = np.minimum(factor * ndtr(probit), 1.0)
        return ratio

    def mean_ratio(self, motion: Floats) -> Floats:
        """Return the mean repair cost over the replacement cost (3-18 to 3-21); S is (levels,)."""
        drift, acceleration = self.log_responses(motion)
        weights, level = np.exp(-(_NORMALS**2) / 2), self.survey.code_level
        structure = self.structural_ratio(drift[:, None] + _DRIFT_ERROR * _NORMALS)
        parts = (
            structure @ weights / weights.sum(),
            _mean_of_normal(4.868 + 1.273 * drift, 1.273 * _DRIFT_ERROR),
            _mean_of_normal(1.268 * acceleration - 0.193 * level, 1.268 * _ACCELERATION_ERROR),
            _mean_of_normal(1.300 * acceleration - 0.128 * level, 1.300 * _ACCELERATION_ERROR),
        )
        return self.shares @ np.array(parts)

    def curve(self) -> RatioCurve:
        return RatioCurve(_LEVELS, self.mean_ratio(_LEVELS))


def _mean_of_normal(probit: Floats, scatter: float) -> Floats:
    """Return the mean of Φ(x) for a normal x, which is Φ(probit / √(1 + scatter²))."""
    mean: Floats = ndtr(probit / math.hypot(1, scatter))
    return mean
