"""The response, damage and loss of a building of one of Mahsuli's 13 prototypes.

Equation numbers are those of his thesis (2012), "Probabilistic Models, Methods, and Software for
Evaluating Risk to Civil Infrastructure". S is the spectral acceleration at the building's period,
in g. Ratios are means over the normal errors of the drift and the acceleration. The small errors
that the thesis adds to each ratio are left out, since they would make some ratios negative.

The mean coefficients are from the thesis's appendix B, and the costs from its table 4-5. Where the
print is wrong, a3 and a4 follow Rts, the published successor of its program: table B-27 (precast)
repeats the table of the period, B-28 (reinforced masonry) has -1.086, and B-30 and B-31 (wood)
lack the minus sign.
"""

import math
from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy.special import ndtr

from rtgm_cli.config.built_in_types import Irregularity, Occupancy, PrototypeBuilding, PrototypeName
from rtgm_cli.core.arrays import Floats
from rtgm_cli.risk.buildings.ratio_curves import WEAKEST_MOTION, RatioCurve

_STOREY_HEIGHT = 3.0  # m
_GRAVITY = 9.81
_DRIFT_ERROR, _ACCELERATION_ERROR = 0.390, 0.224  # standard deviations of the logarithms
_LATERAL_SHARE = 0.2  # γ: the part of the structure's cost that resists lateral force
_LEVELS = np.geomspace(WEAKEST_MOTION, 20, 750)  # g: near enough for losses to within 0.1%
_NORMALS = np.linspace(-6, 6, 121)

# a1 to a8: two each for the period, the strength, the ductility and the degradation.
RESPONSE: dict[PrototypeName, tuple[float, ...]] = {
    "concrete-frame": (-2.223, 0.719, -1.355, 0.034, 2.760, 0.387, 8.720, 1.537),
    "concrete-wall": (-2.229, 0.633, -1.086, 0.020, 2.760, 0.387, 8.720, 1.537),
    "concrete-infill": (-2.229, 0.633, -1.086, 0.020, 2.760, 0.387, 7.635, 0.609),
    "precast": (-2.229, 0.633, -1.086, 0.020, 2.760, 0.387, 8.600, 1.298),
    "steel-frame": (-2.256, 0.794, -1.530, 0.023, 2.790, 0.370, 8.720, 1.537),
    "steel-braced": (-2.482, 0.794, -1.105, 0.015, 2.790, 0.370, 8.600, 1.298),
    "steel-light": (-2.482, 0.794, -1.105, 0.015, 2.790, 0.370, 8.600, 1.298),
    "steel-wall": (-2.470, 0.709, -1.328, 0.015, 2.790, 0.370, 8.600, 1.298),
    "steel-infill": (-2.470, 0.709, -1.105, 0.015, 2.790, 0.370, 7.635, 0.609),
    "masonry-reinforced": (-2.229, 0.633, -0.797, 0.020, 2.760, 0.387, 8.720, 1.537),
    "masonry-plain": (-1.679, 0.418, -2.206, 0.027, 2.288, 0.470, 7.635, 0.609),
    "wood-light": (-1.766, 0.462, -1.139, 0.011, 2.536, 0.275, 4.607, 1.372),
    "wood-large": (-1.766, 0.462, -1.139, 0.011, 2.536, 0.275, 8.720, 1.537),
}

# s1 to s4, and then a term for each irregularity, in the order of `Irregularity`.
STRUCTURAL_DAMAGE: dict[PrototypeName, tuple[float, ...]] = {
    "concrete-frame": (4.337, 1.305, 0.665, 0.287, 0.392, 0.247, 0.924, 0.617, 0.303),
    "concrete-wall": (4.025, 1.215, 0.627, 0.268, 0.114, 0.290, 0.839, 0.388, 0.000),
    "concrete-infill": (5.050, 1.359, 0.692, 0.370, 0.650, 0.293, 0.471, 0.539, 0.000),
    "precast": (4.229, 1.235, 0.651, 0.254, 0.375, 0.339, 0.535, 0.372, 0.203),
    "steel-frame": (4.348, 1.322, 0.626, 0.275, 0.268, 0.284, 0.878, 0.000, 0.275),
    "steel-braced": (4.159, 1.282, 0.647, 0.288, 0.171, 0.316, 1.102, 0.000, 0.224),
    "steel-light": (5.489, 1.238, 0.000, 0.278, 0.210, 0.330, 0.585, 0.000, 0.347),
    "steel-wall": (4.200, 1.251, 0.665, 0.291, 0.407, 0.308, 0.997, 0.000, 0.230),
    "steel-infill": (4.875, 1.305, 0.614, 0.375, 0.587, 0.266, 0.435, 0.000, 0.000),
    "masonry-reinforced": (4.110, 1.184, 0.623, 0.269, 0.102, 0.425, 0.781, 0.000, 0.000),
    "masonry-plain": (5.297, 1.363, 0.619, 0.300, 0.714, 0.583, 0.573, 0.000, 0.000),
    "wood-light": (4.328, 1.154, 0.000, 0.170, 0.166, 0.380, 0.319, 0.000, 0.000),
    "wood-large": (4.524, 1.206, 0.000, 0.178, 0.333, 0.510, 0.562, 0.000, 0.000),
}

# Canadian dollars a m²: the structure, and the drift-sensitive and acceleration-sensitive parts.
UNIT_COSTS: dict[Occupancy, tuple[int, int, int]] = {
    "single-residence": (402, 738, 541),
    "multi-residence": (266, 833, 844),
    "institutional-residence": (391, 850, 863),
    "trade": (432, 377, 589),
    "services": (548, 625, 1124),
    "medical": (355, 863, 1281),
    "recreation": (238, 758, 1148),
    "parking": (493, 141, 176),
    "industry": (236, 178, 1092),
    "agriculture": (561, 94, 560),
    "government": (364, 735, 1095),
    "school": (361, 929, 618),
    "university": (232, 1267, 612),
}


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
        a1, a2 = RESPONSE[self.survey.prototype][:2]
        return math.exp(a1 + a2 * math.log(self.height))

    @property
    def shares(self) -> Floats:
        """The cost shares of structure, drift- and acceleration-sensitive parts, and contents."""
        if given := self.survey.cost_shares:
            non_structural = given.drift_sensitive, given.acceleration_sensitive
            return np.array([given.structure, *non_structural, given.contents])
        assert self.survey.occupancy
        costs = UNIT_COSTS[self.survey.occupancy]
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
        _, _, a3, a4, a5, a6, a7, a8 = RESPONSE[self.survey.prototype]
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
        s1, s2, s3, s4, *terms = STRUCTURAL_DAMAGE[self.survey.prototype]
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
