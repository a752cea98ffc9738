"""How finely, and how far, the hazard integral is taken."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

FINEST_AREA_DEFAULT = 4.0  # km: clipped cells of this size are within 0.3% of converged


@dataclass(frozen=True, kw_only=True)
class Integration:
    """Lengths are in km."""

    maximum_distance: Mapping[str, float]  # on Rrup, by tectonic region
    truncation: tuple[float, float] = (3.0, 3.0)  # standard deviations below and above the median
    mesh_spacing: float = 2.0
    complex_mesh_spacing: float = 10.0
    area_spacing: float = FINEST_AREA_DEFAULT
    area_points: Literal["clipped", "openquake"] = "clipped"
    magnitude_bin: float = 0.1
    node_step: float = 0.04  # in u = ln(1 + r / 5 km). The error falls as its square
