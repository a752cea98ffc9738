"""Which component of the shaking a model predicts, and what that means for a map."""

import enum

from rtgm_cli.errors import ConfigError
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning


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
    if words := _component_caveat(name, component):
        keep_warning(Note("model_component", words, {"model": name, "component": component.value}))
    elif component in _NOT_HORIZONTAL:
        raise ConfigError(
            f"{name} predicts {component.value}, but rtgm needs horizontal motion. Use a model of "
            "that."
        )


def _component_caveat(name: str, component: Component) -> str | None:
    """Return what a reader must know of a model that is used, but is not of an average."""
    if name in _TAKEN_AS_HORIZONTAL:
        return marked(
            "OpenQuake labels {model} as a model of vertical motion. It is taken for horizontal "
            "motion, as in India's national model."
        )
    if component.is_maximum_direction:
        return marked(
            "{model} predicts {component}, and not an average of the horizontal components, "
            "so the direction factor does not raise it again."
        )
    if component in _ABOVE_AVERAGE:
        return marked(
            "{model} predicts {component}, which is more than the average. Unless the source model "
            "has it converted, any direction factor applies on top of that."
        )
    return None
