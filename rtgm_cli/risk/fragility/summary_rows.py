"""A spreadsheet's rows of totals and means, which would pass for further analyses."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.tables.tables import Table

_log = logging.getLogger(__name__)

_STATISTIC = (
    r"(?:sub)?totals?|sum|(?:geo)?mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|variance"
    r"|std?(?: ?dev\w*)?|sd|standard deviation|dispersion|sigma|beta|cov|percentile|[βσμθ]"
)
_QUALIFIER = (
    r"grand|geometric|arithmetic|sample|log\w*|ln|of|the|all|sa|t1|im|g|capacit\w+|collapse|values?"
    r"|intensity|sct|records|\d+(?:th)?"
)
_SUMMARY = re.compile(
    rf"(?:(?:{_QUALIFIER}) )*(?:{_STATISTIC})(?: (?:{_QUALIFIER}|{_STATISTIC}))*", re.IGNORECASE
)
_MOST_CLOSING_ROWS = 6
_FEWEST_RECORDS = 3


def refuse_summary_rows(
    table: Table, groups: Sequence[int], intensity: int, record: int | None
) -> None:
    """Refuse a row that is labelled as a statistic, and point out one that only looks like it.

    A building or a state, in the columns `groups`, may have any name if it has several rows.
    """
    # A column that says `geomean` all the way down describes the records.
    telling = [
        at
        for at in range(len(table.header))
        if at not in groups and not all(_is_summary(fields[at]) for fields in table.rows[:3])
    ]
    members = defaultdict(list)
    for row, fields in enumerate(table.rows):
        members[tuple(fields[at] for at in groups)].append(row)
    for names, rows in members.items():
        labels = [_label(table, table.rows[row], telling, record) for row in rows]
        if len(rows) == 1:
            labels = [next(filter(_is_summary, names), labels[0])]
        summaries = list(map(_is_summary, labels))
        for at in np.flatnonzero(summaries).tolist():
            if all(summaries[:at]) or all(summaries[at:]):
                problem = f"'{labels[at]}' is a summary, not an analysis. Remove the row"
                raise table.error(rows[at], problem)
            _warn(table, rows[at], labels[at], "has the name of a statistic")
        _warn_of_closing_statistic(table, rows, labels, intensity)


def _label(table: Table, fields: Sequence[str], columns: Sequence[int], record: int | None) -> str:
    """Return what a row is called: a statistic's name in place of a value, or else its label.

    A word to the right, with a number of its own after it, is of a summary beside the table.
    """
    read = [fields[at] for at in columns if at in table.used]
    spare = {at: fields[at] for at in columns if at not in table.used}
    labels = [fields[at] for at in columns if at == record] + [
        field
        for at, field in spare.items()
        if at < min(table.used) or find_number(spare.get(at + 1, "")) is None
    ]
    return next(filter(_is_summary, read), next(filter(None, labels), ""))


def _is_summary(field: str) -> bool:
    words = re.findall(r"[^\W_]+", field) if len(field) < 60 and find_number(field) is None else []
    numbered = len(words) == 2 and words[1].isdigit()  # such as the record `SD 12`
    return not numbered and bool(_SUMMARY.fullmatch(" ".join(words)))


def _warn(table: Table, row: int, label: str, cause: str) -> None:
    _log.warning(
        f"{table.where(row)}: '{label}' is fitted as an analysis, but {cause}. "
        "If it is a summary, remove the row."
    )


def _warn_of_closing_statistic(
    table: Table, rows: Sequence[int], labels: Sequence[str], column: int
) -> None:
    """In any language, a summary stands apart from the records, and has the value of a statistic.

    It stands apart by a gap, by a label of another form, or by being their mean to three decimals.
    """
    forms = [(bool(label), bool(re.search(r"\d", label)), "%" in label) for label in labels]
    texts = [table.rows[row][column] for row in rows]
    values = np.array([find_number(text) or np.nan for text in texts])
    for first in range(max(_FEWEST_RECORDS, len(rows) - _MOST_CLOSING_ROWS), len(rows)):
        above, row = values[:first], rows[first]
        if not (above > 0).all():
            return
        if forms[first] not in forms[:first] or table.lines[row] > table.lines[row - 1] + 1:
            close = np.isclose(values[first:, None], _statistics(above), rtol=0.005, atol=0.005)
        elif re.search(r"[.,]\d{3}", texts[first]) and values[first] not in above:
            close = np.isclose(values[first], [_means(above)], rtol=0, atol=5e-4)
        else:
            continue
        for at in (first + np.flatnonzero(close.any(axis=1))).tolist():
            cause = "its value is a statistic of the rows above"
            _warn(table, rows[at], labels[at] or texts[at], cause)
        if close.any():
            return


def _means(values: Floats) -> list[float]:
    return [values.mean(), np.exp(np.log(values).mean())]


def _statistics(values: Floats) -> Floats:
    logs = np.log(values)
    spreads = [sample.std(ddof=lost) for sample in (values, logs) for lost in (0, 1)]
    centres = [*_means(values), np.median(values), values.sum(), len(values)]
    variations = np.array(spreads[:2]) / values.mean()
    bands = np.exp(logs.mean() + np.outer([-1, 1], spreads[2:]).ravel())
    return np.concatenate([centres, spreads, variations, bands, np.percentile(values, [16, 84])])
