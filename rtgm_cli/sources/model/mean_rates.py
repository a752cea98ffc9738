"""The branches of a source tree that change magnitudes, collapsed to each source's mean rates.

Hazard and annual loss are linear in the rates, so their means over the tree's paths are those of
the mean rates. A source is taken only through the sets that bear on it, and paths that leave it
alike are merged as they go. So a tree of 10⁵⁰ paths costs no more than its sources.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cache, partial

from rtgm_cli.earthquakes.magnitudes import (
    Distribution,
    GutenbergRichter,
    MagnitudeRates,
    binned_together,
)
from rtgm_cli.earthquakes.sources import (
    ListedSource,
    SeismicSource,
    distributions_of,
    with_magnitudes,
)
from rtgm_cli.errors import DataError

_log = logging.getLogger(__name__)
_MOST_OUTCOMES = 20_000  # of one source
_LARGEST = 11  # magnitude

Route = Mapping[int, frozenset[int]]
"""How a branch is reached: for each set that matters, the branches that may be taken in it."""


@dataclass(frozen=True)
class LineChange:
    """What one branch does to a Gutenberg-Richter line."""

    values: Mapping[str, float]  # by the line's field
    is_relative: bool = False
    keeps_moment: bool = False


@dataclass(frozen=True, eq=False)
class BranchSet:
    """A set of the source tree. One that chooses files has no `changes`."""

    number: int
    place: str
    route: Route
    weights: tuple[float, ...]
    changes: tuple[LineChange | MagnitudeRates, ...] = ()
    ids: frozenset[str] = frozenset()  # of the sources that it is for, or else it is for all
    region: str = ""

    def names(self, source: SeismicSource) -> bool:
        is_named = not self.ids or source.id in self.ids or source.id + source.part in self.ids
        return is_named and self.region in ("", source.region)

    @property
    def states_rates(self) -> bool:
        """Whether the rates that it gives are the same whatever the source's own were."""
        return any(not isinstance(new, LineChange) or "a" in new.values for new in self.changes)


class _UnsuitableError(Exception):
    """A set, and why it cannot change a source."""


def with_mean_rates(
    sources: Sequence[SeismicSource],
    routes: Sequence[Route],
    sets: Mapping[int, BranchSet],
    width: float,
) -> Iterator[SeismicSource]:
    """Yield the sources of a file with their mean rates, given that one of its `routes` is taken.

    Gutenberg-Richter lines are put in bins of `width`, after all their changes.
    """
    reached = {
        branch_set: _follows_skip(branch_set, routes, sets)
        for branch_set in sets.values()
        if branch_set.changes and any(chance_of(sets, branch_set.route, route) for route in routes)
    }
    mean = cache(partial(_mean, routes, sets, width))

    def scaled_mean(acting: tuple[BranchSet, ...], stated: Distribution) -> MagnitudeRates:
        """The thousands of points of a grid mostly differ in a alone, and share one mean."""
        if isinstance(stated, GutenbergRichter) and not any(one.states_rates for one in acting):
            return mean(acting, replace(stated, a=0.0)).times(10**stated.a)
        return mean(acting, stated)

    served: set[BranchSet] = set()
    for source in sources:
        try:
            named = (branch_set for branch_set in reached if branch_set.names(source))
            acting = tuple(one for one in named if _acts_on(one, source, follows_skip=reached[one]))
            for shared in served.intersection(acting):
                if shared.states_rates and source.id + source.part not in shared.ids:
                    raise _UnsuitableError(shared, "it has given the same rates to another source")
            served.update(acting)
            if len(acting) > 1 and len(distributions_of(source)) > 1:
                _warn(acting[-1], "applies the earlier sets too to a multi-point source")
            yield with_magnitudes(source, partial(scaled_mean, acting)) if acting else source
        except _UnsuitableError as error:
            branch_set, reason = error.args
            raise DataError(
                f"{branch_set.place}: this set cannot change source '{source.id}' "
                f"({source.place}): {reason}. Correct the set, or its applyToSources."
            ) from None


def _mean(
    routes: Sequence[Route],
    sets: Mapping[int, BranchSet],
    width: float,
    acting: Sequence[BranchSet],
    stated: Distribution,
) -> MagnitudeRates:
    found = [pair for route in routes for pair in _outcomes(stated, acting, route, sets)]
    for _, line in found:
        if isinstance(line, GutenbergRichter) and not line.binned(width).rates:
            raise _UnsuitableError(acting[-1], f"no bin would fit below {line.greatest:g}")
    total = math.fsum(chance for chance, _ in found)
    return binned_together((outcome.times(chance / total) for chance, outcome in found), width)


def _outcomes(
    stated: Distribution, acting: Sequence[BranchSet], route: Route, sets: Mapping[int, BranchSet]
) -> list[tuple[float, Distribution]]:
    """Return each distribution that the paths along a `route` end with, and its probability.

    All that matters of a path so far is its distribution, and which sets it can still reach.
    """
    states = {(stated, tuple(acting)): 1.0}
    numbers = {*route, *(number for one in acting for number in (one.number, *one.route))}
    for current in (sets[number] for number in sorted(numbers)):
        merged: dict[tuple[Distribution, tuple[BranchSet, ...]], float] = defaultdict(float)
        alike: dict[object, Distribution] = {}
        allowed = sorted(route.get(current.number, range(len(current.weights))))
        for (before, ahead), chance in states.items():
            for index in (index for index in allowed if current.weights[index]):
                after = _changed(before, current, index) if current in ahead else before
                if isinstance(after, GutenbergRichter):  # that differ only by rounding errors
                    key = tuple(round(value or 0, 9) for value in astuple(after))
                    after = alike.setdefault(key, after)
                still_ahead = tuple(
                    later
                    for later in ahead
                    if later is not current and index in later.route.get(current.number, {index})
                )
                merged[after, still_ahead] += chance * current.weights[index]
        if len(states := merged) > _MOST_OUTCOMES:
            raise _UnsuitableError(current, f"it would have over {_MOST_OUTCOMES:,} distributions")
    return [(chance, outcome) for (outcome, _), chance in states.items()]


def _changed(before: Distribution, branch_set: BranchSet, index: int) -> Distribution:
    change = branch_set.changes[index]
    if isinstance(change, MagnitudeRates):
        return change
    assert isinstance(before, GutenbergRichter)
    values = {
        name: value + getattr(before, name) if change.is_relative else value
        for name, value in change.values.items()
    }
    after = replace(before, **values)
    if not (0 < after.b <= 10 and after.least < after.greatest <= _LARGEST):
        limits = f"magnitudes from {after.least:g} to {after.greatest:g}"
        raise _UnsuitableError(branch_set, f"it would have b = {after.b:g}, and {limits}")
    if not change.keeps_moment:
        return after
    if (before.b == 1.5) != (after.b == 1.5):
        _warn(branch_set, "keeps the moment rate even where b is exactly 1.5")
    return after.times(before.moment_rate / after.moment_rate)


def _acts_on(branch_set: BranchSet, source: SeismicSource, *, follows_skip: bool) -> bool:
    """Check a set that names a source, and warn where OpenQuake would not apply it."""
    is_for_lines = isinstance(branch_set.changes[0], LineChange)
    is_listed = isinstance(source, ListedSource) and source.ruptures[0].hypocentre
    if is_listed or is_for_lines != isinstance(distributions_of(source)[0], GutenbergRichter):
        wanted = "truncated Gutenberg-Richter" if is_for_lines else "incremental"
        if not follows_skip:
            raise _UnsuitableError(branch_set, f"its distribution is not {wanted}")
        _log.warning(f"{branch_set.place}: this set changes only the sources that are {wanted}.")
        return False
    if follows_skip:
        _warn(branch_set, "applies this set even on a path that has skipped an earlier set")
    if branch_set.ids and source.id + source.part not in branch_set.ids:
        _warn(branch_set, f"applies this set to every part of '{source.id}'")
    return True


def _warn(branch_set: BranchSet, deed: str) -> None:
    _log.warning(f"{branch_set.place}: rtgm {deed}. OpenQuake does not, so its hazard differs.")


def _follows_skip(later: BranchSet, routes: Sequence[Route], sets: Mapping[int, BranchSet]) -> bool:
    """Whether a path along the `routes` can skip a set that others pass on their way to this."""
    return any(
        chance_of(sets, later.route, route) - chance_of(sets, later.route, route, earlier.route)
        > 1e-9
        for earlier in sets.values()
        if earlier.number < later.number and earlier.route not in ({}, later.route)
        if chance_of(sets, later.route, earlier.route)
        for route in routes
    )


def chance_of(sets: Mapping[int, BranchSet], *routes: Route) -> float:
    """Return the probability that a path follows all the routes."""
    taken: dict[int, frozenset[int]] = {}
    for route in routes:
        taken |= {number: indices & taken.get(number, indices) for number, indices in route.items()}
    return math.prod(sum(sets[number].weights[at] for at in taken[number]) for number in taken)
