"""Which component of the shaking a model predicts, and what that means for a map."""

import enum
import logging

from rtgm_cli.errors import ConfigError

_log = logging.getLogger(__name__)


class Component(enum.Enum):
    """The names are OpenQuake's, in upper case. The values are words for messages."""

    HORIZONTAL = "horizontal motion"  # of no stated kind, as in a table
    MEDIAN_HORIZONTAL = "the median of the horizontal components"
    GEOMETRIC_MEAN = "the geometric mean of the horizontal components"
    GMROTI50 = "GMRotI50"
    ROTD50 = "RotD50"
    RANDOM_HORIZONTAL = "a random horizontal component"
    ROTD100 = "the maximum direction (RotD100)"
    GMROTD100 = "the largest geometric mean of any rotation (GMRotD100)"
    GREATER_OF_TWO_HORIZONTAL = "the larger of the two horizontal components"
    VECTORIAL = "the vector sum of the two horizontal peaks"
    PEAK_SRSS_HORIZONTAL = "the peak of the horizontal vector"
    VERTICAL = "vertical motion"
    VERTICAL_TO_HORIZONTAL_RATIO = "the ratio of vertical to horizontal motion"

    @property
    def is_maximum_direction(self) -> bool:
        """Whether it already carries the direction factor. The vector's peak is RotD100."""
        return self in (Component.ROTD100, Component.PEAK_SRSS_HORIZONTAL)


_NOT_HORIZONTAL = (Component.VERTICAL, Component.VERTICAL_TO_HORIZONTAL_RATIO)
_ABOVE_AVERAGE = (Component.GMROTD100, Component.GREATER_OF_TWO_HORIZONTAL, Component.VECTORIAL)
# OpenQuake labels these as vertical, since they were fitted to simulations of that. But India's
# national model has them among its horizontal ones.
_TAKEN_AS_HORIZONTAL = ("NathEtAl2012Lower", "NathEtAl2012Upper")


def check_component(name: str, component: Component) -> None:
    """Refuse a model that is not of horizontal motion, and name one that is not of an average."""
    if caveat := component_caveat(name, component):
        _log.warning(caveat)
    elif component in _NOT_HORIZONTAL:
        raise ConfigError(
            f"{name} predicts {component.value}, but rtgm needs horizontal motion. Use a model of "
            "that."
        )


def component_caveat(name: str, component: Component) -> str | None:
    """Return what a reader must know of a model that is used, but is not of an average."""
    if name in _TAKEN_AS_HORIZONTAL:
        return (
            f"OpenQuake labels {name} as a model of vertical motion. It is taken for horizontal "
            "motion, as in India's national model."
        )
    if component.is_maximum_direction:
        return (
            f"{name} predicts {component.value}, and not an average of the horizontal components, "
            "so `directivity` does not raise it again."
        )
    if component in _ABOVE_AVERAGE:
        return (
            f"{name} predicts {component.value}, which is more than the average. Unless a job's "
            "horiz_comp_to_geom_mean converts it, any `directivity` applies on top of that."
        )
    return None
