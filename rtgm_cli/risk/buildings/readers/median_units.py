"""Noticing medians that are too high to be in g, as those in m/s² or in percent of g are.

The limits are our own. They are half as high again as the medians of any table that we tried.
"""

import logging
from collections.abc import Sequence

from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.risk.buildings.building_types import BuildingType

_log = logging.getLogger(__name__)
_AT_PGA, _AT_ONE_SECOND, _ON_THE_PLATEAU = 4.0, 4.0, 8.0  # g, for the heaviest state


def unlikely_median(medians: Sequence[float], imt: Imt | None) -> float | None:
    """Return a median that hardly any building has. `medians` run from the lightest state.

    The limit falls as 1/T, as a spectrum does. The lightest of two states has half of it, and the
    lightest of more a third, which catches weak buildings too.
    """
    limit = _AT_PGA if imt == PGA else _ON_THE_PLATEAU
    if imt and imt.period:
        limit = min(limit, _AT_ONE_SECOND / imt.period)
    if medians[-1] > limit:
        return medians[-1]
    return medians[0] if medians[0] > limit / min(len(medians), 3) else None


def warn_of_medians(
    types: Sequence[BuildingType], place: str, remedy: str, *, passing: float = 0
) -> None:
    """Warn if more than the share `passing` of the types have an unlikely median."""
    found = ((x, unlikely_median(_medians(x), x.imt)) for x in types if not x.built_in)
    odd = [(kind, median) for kind, median in found if median]
    if len(odd) > passing * len(types):
        kind, median = odd[0]
        _log.warning(
            f"{place}: building '{kind.name}' has a median of {median:.3g} g at {kind.imt}, which "
            "is stronger than almost any building."
            + f" The same goes for {len(odd) - 1:,} more." * (len(odd) > 1)
            + " If the medians are in m/s², cm/s² or percent of g, the damage is far too low. "
            + remedy
        )


def _medians(kind: BuildingType) -> list[float]:
    """That of a curve of mean ratios is the last level with no more than half its highest ratio."""
    if curve := kind.curve:
        beyond = int((curve.ratios > curve.ratios.max() / 2).argmax())
        return [float(curve.levels[max(beyond - 1, 0)])]
    return [state.median for state in kind.damage_states.values()]
