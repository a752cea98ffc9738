"""`rtgm fragility`: fit each building's damage states, and find a generic β."""

import logging
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.target import BETA_RANGE
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.leftovers import report_leftovers
from rtgm_cli.files.units import is_in_percent
from rtgm_cli.risk.buildings.caveats import unlikely_median
from rtgm_cli.risk.fragility.analysis_table import Analyses, read_analyses
from rtgm_cli.risk.fragility.fits import (
    FittedBuilding,
    FittedState,
    fit_brackets,
    fit_capacities,
    fit_ordinal,
    fit_stripes,
    fractions_by_level,
    kaplan_meier,
)
from rtgm_cli.risk.fragility.records import (
    Record,
    are_survivors,
    are_unnamed_records,
    stop_at_failure,
    stop_by_plan,
)

_log = logging.getLogger(__name__)

_LARGEST_FRACTION = 0.1  # of drift: no state starts above 10%, and few below 0.1%
_Fitter = Callable[[Integers, str], list[FittedState]]  # from a building's rows and its place


def fit_fragility(
    path: Path,
    *,
    thresholds: Mapping[str, float] | None = None,
    imt: Imt | None = None,
    accepted: Collection[str] = (),
) -> list[FittedBuilding]:
    """Fit every building in a table of capacities, stripes or drifts.

    `thresholds` gives the drift at which each damage state starts, lightest first. `imt` is the
    intensity measure of a table that does not state one. The columns `accepted` may go unused.
    """
    analyses = read_analyses(path)
    report_leftovers(analyses.leftovers, accepted, setting="--accept-unused")
    intensities = analyses.intensities()
    fit_states = _fitter(analyses, intensities, thresholds or {})
    buildings = []
    every_row = np.arange(len(analyses.table))
    for name, rows in analyses.groups("building", every_row, path.stem).items():
        place = f"{path}, building '{name}'" if "building" in analyses.columns else str(path)
        stated = analyses.imt(rows)
        if stated and imt and stated != imt:
            raise ConfigError(f"{place}: the table says {stated}, not {imt}. Leave out --imt.")
        states = fit_states(rows, place)
        _check_states(states, intensities[rows], stated or imt, place)
        buildings.append(FittedBuilding(name, stated or imt, analyses.kind, states))
    if len(last := {building.states[-1].name for building in buildings}) > 1:
        _log.warning("The mean β mixes different last states: %s.", ", ".join(sorted(last)))
    return buildings


def _fitter(analyses: Analyses, intensities: Floats, thresholds: Mapping[str, float]) -> _Fitter:
    name = analyses.table.dialect.name
    if analyses.kind == "drifts":
        if not thresholds:
            raise ConfigError(
                f"{name} holds drifts. Say where each damage state starts, in the same units, "
                "such as --threshold IO=0.01 --threshold CP=0.04."
            )
        _warn_of_fractions(analyses, thresholds)
        return _from_drifts(analyses, intensities, thresholds)
    if thresholds:
        raise ConfigError(f"{name} holds {analyses.kind}, not drifts. Leave out --threshold.")
    return _state_by_state(analyses, intensities)


def _warn_of_fractions(analyses: Analyses, thresholds: Mapping[str, float]) -> None:
    column, largest = analyses.table.header[analyses.columns["drift"]], max(thresholds.values())
    if is_in_percent(column) and largest <= _LARGEST_FRACTION:
        _log.warning(
            f"{analyses.table.dialect.name}: '{column}' is in percent, so a --threshold of "
            f"{largest:g} is {largest:g}%. If {100 * largest:g}% is meant, write {100 * largest:g}."
        )


def _state_by_state(analyses: Analyses, intensities: Floats) -> _Fitter:
    counts = analyses.counts() if analyses.kind == "stripes" else None
    censored = analyses.marks("censored")

    def fit_state(name: str, rows: Integers, place: str) -> FittedState:
        if counts is None:
            records = intensities[rows], censored[rows]
            return FittedState(name, fit_capacities(*records), len(rows), kaplan_meier(*records))
        stripes = intensities[rows], counts[0][rows], counts[1][rows]
        if are_survivors(*stripes):
            _warn_of_survivors(place)
        total = int(stripes[1].sum())
        return FittedState(name, fit_stripes(*stripes), total, fractions_by_level(*stripes))

    def fit_states(rows: Integers, place: str) -> list[FittedState]:
        states = []
        for name, members in analyses.groups("damage_state", rows, "collapse").items():
            with _naming(where := f"{place}, state '{name}'"):
                states.append(fit_state(name, members, where))
        return states

    return fit_states


def _from_drifts(
    analyses: Analyses, intensities: Floats, thresholds: Mapping[str, float]
) -> _Fitter:
    for (lighter, low), (heavier, high) in pairwise(thresholds.items()):
        if low >= high:
            raise ConfigError(
                f"--threshold {heavier}={high:g} is not above {lighter}={low:g}. "
                "List the states from lightest to collapse."
            )
    drifts = analyses.drifts()
    reached = np.searchsorted(list(thresholds.values()), drifts, side="right")
    labels = [f"{name} (drift {drift:g})" for name, drift in thresholds.items()]

    def fit_states(rows: Integers, place: str) -> list[FittedState]:
        levels, ones = intensities[rows], np.ones(len(rows))
        by_record = analyses.groups("record", rows, "") if analyses.names_records else {"": rows}
        records = {name: Record(intensities[at], reached[at]) for name, at in by_record.items()}
        if stop_at_failure(list(records.values()), len(thresholds)):
            ended = _ended(
                records, len(thresholds), place, is_marked="collapsed" in analyses.columns
            )
            return [_by_record(ended, at, name, place) for at, name in enumerate(thresholds)]
        if are_survivors(levels, ones, reached[rows] == len(thresholds)) or (
            not analyses.names_records and are_unnamed_records(levels, reached[rows], len(labels))
        ):
            _warn_of_survivors(place)
        with _naming(f"{place}, with drifts of {drifts[rows].min():g} to {drifts[rows].max():g}"):
            fits = fit_ordinal(levels, reached[rows], labels)
        return [
            FittedState(name, fit, len(rows), fractions_by_level(levels, ones, reached[rows] > at))
            for at, (name, fit) in enumerate(zip(thresholds, fits, strict=True))
        ]

    return fit_states


def _ended(
    records: Mapping[str, Record], states: int, place: str, *, is_marked: bool
) -> list[Record]:
    """A record that stops early and unharmed has most often failed to converge at the next step."""
    every = list(records.values())
    standing = {name: record for name, record in records.items() if record.reached.max() < states}
    early = {name: step for name, record in standing.items() if (step := record.next_step(every))}
    if not early:
        return every
    fact = (
        f"{place}: {len(early):,} of {len(every):,} records, such as '{next(iter(early))}', stop "
        "early without reaching the last state."
    )
    remedy = "a row with `collapsed` yes for each analysis that did not converge."
    if is_marked or stop_by_plan([records[name] for name in early], every, states):
        _log.warning(
            f"{fact} They count as survivors. If they failed, the medians are too high: "
            f"add {remedy}"
        )
        return every
    _log.warning(
        f"{fact} Each is taken to collapse at its next step. If they were only not run further, "
        f"the medians are too low. To say which, add a column `collapsed`, and {remedy}"
    )
    return [
        record.collapsing_at(early[name], states) if name in early else record
        for name, record in records.items()
    ]


def _by_record(records: list[Record], state: int, name: str, place: str) -> FittedState:
    withstood, failed = np.array([record.bracket(state) for record in records]).T
    with _naming(f"{place}, state '{name}'"):
        fit = fit_brackets(withstood, failed)
    standing = np.isinf(failed)
    observed = kaplan_meier(np.asarray(np.where(standing, withstood, failed)), standing)
    return FittedState(name, fit, len(records), observed)


def _warn_of_survivors(place: str) -> None:
    _log.warning(
        f"{place}: the higher intensities seem to have only the records that survived the "
        "lower ones, which makes the median far too high. Count a record as failing at every "
        "higher intensity too, or give each analysis a row with `record`, `im` and `drift`."
    )


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(f"{place}: {error}.") from None


def _check_states(
    states: list[FittedState], intensities: Floats, imt: Imt | None, place: str
) -> None:
    for lighter, heavier in pairwise(states):
        if lighter.fit.median >= heavier.fit.median:
            raise DataError(
                f"{place}: the medians are out of order, {lighter.name} at "
                f"{lighter.fit.median:.3g} g, then {heavier.name} at {heavier.fit.median:.3g} g. "
                "List the states from lightest to collapse."
            )
    for state in states:
        where, median, beta = f"{place}, state '{state.name}'", state.fit.median, state.fit.beta
        if not intensities.min() <= median <= intensities.max():
            _log.warning(
                "%s: the median, %.3g g, is beyond the intensities analysed.", where, median
            )
        if not BETA_RANGE[0] <= beta <= BETA_RANGE[1]:
            _log.warning("%s: β is %.3g, and a config takes %g to %g.", where, beta, *BETA_RANGE)
    if odd := unlikely_median([state.fit.median for state in states], imt):
        _log.warning("%s: a median is %.3g g. Are the intensities in g?", place, odd)
