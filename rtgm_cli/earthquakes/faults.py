"""A geological fault, with the earthquake that it stands for."""

import math
from dataclasses import dataclass

from rtgm_cli.earthquakes.geometry.distance import Footprint
from rtgm_cli.ground_motion.shaking import Mechanism

_TYPICAL_RAKE = {Mechanism.STRIKE_SLIP: 0.0, Mechanism.NORMAL: -90.0, Mechanism.REVERSE: 90.0}


@dataclass(frozen=True, eq=False)
class Fault:
    """One earthquake that ruptures the whole of a fault. None is what its file does not state."""

    place: str  # for messages
    magnitude: float
    mechanism: Mechanism
    footprints: tuple[Footprint, ...]
    region: str | None = None  # tectonic
    rake: float | None = None  # degrees
    dip: float = 90.0
    top: float = 0.0  # km deep
    bottom: float | None = None
    hypocentre_depth: float | None = None

    def rupture(self) -> dict[str, float]:
        """Return the `RUPTURE_INPUTS` that are known. The width is (bottom - top) / sin dip, in km.

        With no rake, the slip is purely of the fault's mechanism. The hypocentre is at mid-depth
        unless its depth is stated.
        """
        known = {"magnitude": self.magnitude, "dip": self.dip, "ztor": self.top}
        rake = _TYPICAL_RAKE.get(self.mechanism) if self.rake is None else self.rake
        if rake is not None:
            known["rake"] = rake - 360 if rake > 180 else rake
        if self.bottom is not None and self.bottom > self.top:
            known["width"] = (self.bottom - self.top) / math.sin(math.radians(self.dip))
        if self.hypocentre_depth is not None:
            known["hypocentre_depth"] = self.hypocentre_depth
        elif self.bottom is not None:
            known["hypocentre_depth"] = (self.top + self.bottom) / 2
        return known
