"""The design parameters, and the flags that go with them."""

import enum
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.flags import Flag

Role = Literal["rock", "factor", "site", "design", "category"]


@dataclass(frozen=True)
class Parameter:
    """How a design parameter is printed."""

    symbol: str
    units: str  # "g", "1", or "" for a category
    description: str
    role: Role
    working: str = ""  # how it follows from the others, such as `Fa × Ss`


class DesignFlag(enum.IntEnum):
    """One bit of the `design_flags` layer: why a parameter is NaN, or is open to doubt."""

    NO_GROUND_MOTION = 1
    SITE_SPECIFIC_FA = 2
    SITE_SPECIFIC_FV = 4
    SITE_SPECIFIC_FPGA = 8
    FLAGGED_GROUND_MOTION = 16
    UNCAPPED = 32
    SITE_SPECIFIC = 64  # for a site factor of any other name

    @property
    def label(self) -> str:
        return self.name.lower()


_STUDY = "The code gives no {} for this class and shaking: it asks for a site study."
_EXPLANATIONS = {
    DesignFlag.NO_GROUND_MOTION: "A ground motion that the rules need is no-data.",
    DesignFlag.SITE_SPECIFIC_FA: _STUDY.format("Fa"),
    DesignFlag.SITE_SPECIFIC_FV: _STUDY.format("Fv"),
    DesignFlag.SITE_SPECIFIC_FPGA: _STUDY.format("Fpga"),
    DesignFlag.FLAGGED_GROUND_MOTION: "The design parameters rest on a flagged ground motion.",
    DesignFlag.UNCAPPED: "The design parameters rest on a ground motion that a cap could lower.",
    DesignFlag.SITE_SPECIFIC: _STUDY.format("site factor"),
}
_OPEN_TO_DOUBT = sum(Flag) - Flag.INVALID - Flag.UNCAPPED  # those two have bits of their own


def explain_design_flags(bits: int) -> list[str]:
    """Return a sentence for each flag set in `bits`."""
    return [text for flag, text in _EXPLANATIONS.items() if bits & flag]


def inherited_flags(motion_flags: Integers) -> Integers:
    """Return the design flags that follow from the `flags` of a ground motion that is used."""
    flagged = (motion_flags & _OPEN_TO_DOUBT != 0) * np.int8(DesignFlag.FLAGGED_GROUND_MOTION)
    return np.asarray(flagged | (motion_flags & Flag.UNCAPPED != 0) * np.int8(DesignFlag.UNCAPPED))


@dataclass(frozen=True)
class DesignValues:
    """One site class's design parameters. Each array has the shape of the ground motions."""

    site_class: str
    values: dict[str, Floats]  # as `Code.parameters`, less those that the input cannot give
    flags: Integers  # the bits of DesignFlag that say why a value is NaN
