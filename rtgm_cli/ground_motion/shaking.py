"""What a ground-motion model is given: earthquakes seen from sites, and the ground at the sites."""

import enum
import math
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers

RUPTURE_INPUTS = ("magnitude", "rake", "dip", "ztor", "width", "hypocentre_depth")
DISTANCES = ("rjb", "rrup", "rx", "ry0", "rhypo", "repi")
NO_DEPTH = -999.0  # OpenQuake's way to leave a basin depth to each model


class Mechanism(enum.IntEnum):
    """The style of faulting."""

    UNSPECIFIED = 0
    STRIKE_SLIP = 1
    NORMAL = 2
    REVERSE = 3

    @classmethod
    def from_rake(cls, rake: float | None) -> "Mechanism":
        """Slip within 30° of horizontal is strike-slip.

        The rake is in degrees. It is reverse between 30 and 150, and normal between -150 and -30.
        """
        return cls.UNSPECIFIED if rake is None else cls(int(_mechanisms(np.array(rake))))


def _mechanisms(rake: Floats) -> Integers:
    turn = np.mod(rake, 360)
    return np.select(
        [np.isnan(turn), (turn > 30) & (turn < 150), (turn > 210) & (turn < 330)],
        [Mechanism.UNSPECIFIED, Mechanism.REVERSE, Mechanism.NORMAL],
        Mechanism.STRIKE_SLIP,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Shaking:
    """Earthquakes seen from sites. The arrays broadcast against each other.

    Give at least what the model `needs`. Angles are in degrees, and lengths in km.
    """

    magnitude: Floats
    rake: Floats | None = None
    mechanism: Integers | None = None  # in place of the rake, for BA08 and BSSA14
    dip: Floats | None = None
    ztor: Floats | None = None  # depth to the top of the rupture
    width: Floats | None = None  # down the dip
    hypocentre_depth: Floats | None = None
    rjb: Floats | None = None  # Joyner-Boore: to the rupture's footprint
    rrup: Floats | None = None  # to the nearest point of the rupture
    rx: Floats | None = None  # across the strike from the top edge; positive on the hanging wall
    ry0: Floats | None = None  # along the strike, beyond the nearer end
    rhypo: Floats | None = None  # to the hypocentre
    repi: Floats | None = None  # to the epicentre

    def __getitem__(self, name: str) -> Floats:
        """Return an input that must be there."""
        values: Floats | None = getattr(self, name)
        if values is None:
            raise TypeError(f"The model needs `{name}`, which this Shaking was not given")
        return values

    @property
    def mechanisms(self) -> Integers:
        """The `Mechanism` of each earthquake. A rake of NaN is unspecified."""
        return _mechanisms(self["rake"]) if self.mechanism is None else self.mechanism

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that all the arrays broadcast to."""
        return np.broadcast_shapes(*(np.shape(a) for a in vars(self).values() if a is not None))


@dataclass(frozen=True)
class Ground:
    """The ground of a site or class. A depth that is not given is each model's own for the Vs30."""

    vs30: float  # m/s
    measured: bool = False  # or else the Vs30 is inferred, which widens some models' sigma
    z1pt0: float | None = None  # m, to a shear-wave velocity of 1 km/s
    z2pt5: float | None = None  # km, to 2.5 km/s
    backarc: int = 0  # 1 behind a volcanic arc. Some of OpenQuake's models take 2 for along it
    region: int | None = None  # of attenuation, by the numbers of Europe's model of 2020
    xvf: float | None = None  # km from the volcanic front; positive in the forearc

    @property
    def z1pt0_or_usual(self) -> float:
        """In m. The usual depth is California's, from Chiou and Youngs (2014).

        ln z = -7.15/4·ln((Vs30⁴ + 570.94⁴) / (1360⁴ + 570.94⁴))
        """
        if self.z1pt0 is not None:
            return self.z1pt0
        return math.pow((self.vs30**4 + 570.94**4) / (1360**4 + 570.94**4), -7.15 / 4)

    @property
    def z2pt5_or_usual(self) -> float:
        """In km. The usual depth is California's, from Campbell and Bozorgnia (2014).

        ln z = 7.089 - 1.144·ln Vs30
        """
        return math.exp(7.089 - 1.144 * math.log(self.vs30)) if self.z2pt5 is None else self.z2pt5
