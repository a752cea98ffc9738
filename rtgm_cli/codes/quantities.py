"""A quantity that a code maps, and the steps from it to the value for design."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rtgm_cli.codes.coefficients import CoefficientTable
from rtgm_cli.codes.parameters import DesignFlag
from rtgm_cli.core.imt import Imt

_STUDY_FLAGS = {
    "fa": DesignFlag.SITE_SPECIFIC_FA,
    "fv": DesignFlag.SITE_SPECIFIC_FV,
    "fpga": DesignFlag.SITE_SPECIFIC_FPGA,
}


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """One mapped ground motion, such as Ss or agR. Every acceleration is in g.

        on the site's ground = site factor × on rock;  for design = design_factor × that.

    With no site factors, the value on the site's ground comes from that ground's own curves.
    The names are those of the layers, in lower case.
    """

    name: str
    imt: Imt
    rate: float | None  # the annual rate of its uniform hazard; None if it is risk-targeted
    directivity: float = 1.0
    lower_limits: Mapping[str, float] = field(default_factory=dict)  # of the cap, by site class
    minimum: float | None = None  # a floor on rock, whatever the hazard and the cap
    factor_name: str
    site_factors: CoefficientTable | None = None
    site_name: str | None = None
    design_name: str | None = None
    design_factor: float = 1.0
    listed: bool = True  # whether its value on rock is a design parameter too
    in_mce_r: bool = True  # if not, it is worked out beside what `mce_r` holds at its IMT

    @property
    def study_flag(self) -> DesignFlag:
        """The flag for a site factor that the code leaves to a site study."""
        return _STUDY_FLAGS.get(self.factor_name, DesignFlag.SITE_SPECIFIC)
