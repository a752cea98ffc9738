"""What the names of files, folders and columns say about the hazard in them."""

import re
from collections.abc import Sequence

from rtgm_cli.core.imt import Imt
from rtgm_cli.files.own_ground import parse_vs30
from rtgm_cli.files.units import split_unit

NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
# Spellings that can mean nothing else, unlike the bare `0.2` that `Imt.find` also takes.
PGA_OR_SA = r"pga|sa ?\( ?\d*[.,]?\d+ ?s? ?\)|sa_?\d+[.p]\d+s?"
OTHER_MEASURE = (
    r"(?:pgv|pgd\w*|cav|mmi|jma|ia|ai|asi|dsi|si|rsd\d*|ds\d+|avgsa|sa_?avg\d?|eas|fas|drvt|sdi|fiv3"
    r"|liq\w+|ls\w*prob|disp\w*|lsd)(?:\([^)]*\))?"
)
SITE_CLASS = r"(?-i:AB|BC|CD|DE|[A-E])"
YEARS = r"(?:years?|yrs?|y|a[nñ]os|ans|anni)"
RETURN_PERIOD = (
    r"(?:(?:return|recurrence) (?:period|interval)s?"
    r"|(?:p[eé]r[ií]od[eo]|tempo) d[ei] r[ei]tou?r(?:no)?)"
)
# What joins a percentage to its span. With no `in` or `/`, only a round number under 300 is a span.
# Any other is a return period, after a damping or a percentile, as in `SA1P0_5pct_225y`.
IN_SPAN = (
    r"[-_ ]?(?:(?:in|en|em|per|over|within|[/∕／])[-_ ]?|(?=(?:[1-9]0?|[1-7]5|[12]\d0)(?!\d)))"
)
_PERCENT = r" ?(?:pc|pct|%|percent)"
_GROUPED_YEARS = re.compile(
    # After a T, but not in SA0P2.475y.
    r"(?:(?<![a-z])(?P<lead>(?:rp|tr|return periods?)[-_ =:]*)|(?<![a-su-z\d.,]))"
    r"(?P<thousands>[1-9]\d?)(?P<mark>[,.'’_\s])(?P<rest>\d{3})"
    rf"(?(lead)(?![.,]?\d)|(?=[-_ ]?{YEARS}(?![a-z])))",
    re.IGNORECASE,
)
_MOST_THOUSANDS = 20  # `72.000 years` is a program's 72
_LONG_PERIODS = {"2475", "2500", "4975", "9975", "24750", "24975", "49750", "49975"}
# What takes no number of its own, as `Band`, `Period` and `Zone-` may.
_OWN_LEAD = rf"{PGA_OR_SA}|de|of|retour|{RETURN_PERIOD}"
_BEFORE_YEARS = re.compile(rf"(?i)(?:^|[=:,()\]]| -|\b(?:{_OWN_LEAD})-?) ?$")
_LONGEST_LEAD = 30  # characters
_USUAL_ALONE = re.compile(r"[^2]475|[^49]975")  # `T=1 475 years` is 1 s and 475 years
_OWN_DIGIT = re.compile(r"(?i)(?:band |\d_|sa_)$")  # as in `Band 2 475 years` and `SA_0_2_475y`
# `5pct_250y` may be a damping and a return period, and the 0 of `PGA_0_5pc50` a period.
_TWO_READINGS = re.compile(
    rf"(?i)(?<![a-z\d.,])(?:(?:5|16|50|84){_PERCENT}[-_ ][12]\d0"
    r"|(?<!\d_)(?<!sa_)[02]_\d(?=pc|%))(?!\d)"
)
UNCLEAR = "?"  # stands for a number that has two readings
_DECIMAL_PERCENT = re.compile(rf"(?i)(?<![a-z\d.,])(\d\d?)[p,](?=\d\d?{_PERCENT}{IN_SPAN}\d)")


def plain_numbers(text: str) -> str:
    """Write `2,475 years`, `RP 10.000` and `2p5pc50` with no mark but a decimal point."""
    text = _TWO_READINGS.sub(f"{UNCLEAR}x", _GROUPED_YEARS.sub(_ungrouped, text))
    return _DECIMAL_PERCENT.sub(r"\1.", text)


def _ungrouped(match: re.Match[str]) -> str:
    lead, thousands, mark, rest = match.groups("")
    whole, before = thousands + rest, match.string[: match.start()][-_LONGEST_LEAD:]
    if mark == "." and int(thousands) > _MOST_THOUSANDS and whole not in _LONG_PERIODS:
        return lead + (thousands if rest == "000" and int(thousands) % 5 else UNCLEAR)
    if mark not in " _" or rest == "000":  # these two also stand between two numbers
        return lead + whole
    stands_alone = mark == " " and _BEFORE_YEARS.search(before) and not _USUAL_ALONE.match(whole)
    if len(thousands) == 1 and (lead or stands_alone):
        return lead + whole
    return lead + UNCLEAR if whole in _LONG_PERIODS and not _OWN_DIGIT.search(before) else match[0]


def without_unit(field: str) -> str:
    """Return `PGA` from a header such as `PGA (g)` or `PGA [m/s2]`."""
    return split_unit(field, "acceleration")[0]


def is_other_measure(text: str) -> bool:
    """Say whether `text` names an intensity measure that design maps do not use, such as PGV."""
    return bool(re.fullmatch(OTHER_MEASURE, text.strip(), re.IGNORECASE))


def is_measure(text: str) -> bool:
    return bool(re.fullmatch(PGA_OR_SA, text, re.IGNORECASE)) or is_other_measure(text)


def measure_columns(header: Sequence[str]) -> dict[int, str]:
    """Return the measure of each column that is named after one, such as `PGA (g)`."""
    names = enumerate(map(without_unit, header))
    return {column: name for column, name in names if is_measure(name)}


def measure_in(name: str) -> str | None:
    """Return the one intensity measure that is a word of `name`, as spelt there."""
    words = re.findall(rf"(?<![a-z0-9])({PGA_OR_SA}|pgv|pgd)(?![a-z0-9])", name, re.IGNORECASE)
    return words[0] if len({Imt.find(word) for word in words}) == 1 else None


def period_in(name: str) -> Imt | None:
    """Return the measure that a name only hints at, with one word such as `0,2s` or `5Hz`."""
    if re.search(r"\d ?[EW](?![a-zA-Z])", name):  # a position, as in `12.05S 77.04W`
        return None
    pattern = r"(?i)(?<![a-z\d.,])(?:sa)?(\d+[.,p]\d+)[ _]?s(?:ec)?(?![a-z])"
    periods = {Imt.find(word) for word in re.findall(pattern, name)}
    cycles = re.findall(r"(?i)(?<![a-z\d.,])([1-9]\d?) ?hz(?![a-z])", name)
    periods |= {Imt(round(1 / int(word), 2)) for word in cycles}
    return periods.pop() if len(periods) == 1 else None


def split_measure(field: str) -> tuple[str | None, str]:
    """Split a header such as `PGA_475` into the measure, if it names one, and the rest."""
    pattern = rf"({PGA_OR_SA}|pgv|pgd|mmi)[-_ ~@,:]*(.*)|(.*?)[-_ ~@,:]+({PGA_OR_SA}|pgv|pgd|mmi)"
    match = re.fullmatch(pattern, field, re.IGNORECASE)
    return (match[1] or match[4], match[2] or match[3] or "") if match else (None, field)


def vs30_in(parts: Sequence[str]) -> float | None:
    """Read `vs30-760`, `vs30_760` or `vs760` from the last part of a path that has one."""
    found = _last_match(
        r"vs(?:30[-_= ]?)?([1-9]\d{2,3}(?:\.\d+)?)(?<!vs30\d)(?<!vs30\d\d)(?!\d)", parts
    )
    found = found or _last_match(r"vs(30\d\d?)(?!\d)", parts)
    if found and _last_match(rf"vs[-_=\d ]*({re.escape(found)})[-_ ]?(?:fps|ft|feet)", parts):
        return round(parse_vs30(f"{found} ft/s"), 2)
    return float(found) if found else None


def site_class_in(parts: Sequence[str]) -> str | None:
    """Read the class in the names of USGS releases: `scBC`, or `BC_vs30_760`."""
    return _last_match(rf"(?:sc({SITE_CLASS})(?![a-z0-9])|({SITE_CLASS})[-_]vs\d)", parts)


def _last_match(pattern: str, parts: Sequence[str]) -> str | None:
    for part in reversed(parts):
        if match := re.search(rf"(?<![a-z0-9]){pattern}", part, re.IGNORECASE):
            return str(next(filter(None, match.groups())))
    return None


def statistic_in(name: str) -> str | None:
    """Read the statistic from the name that OpenQuake gives a file."""
    match = re.search(
        r"hazard_(?:curve|map|uhs)-(mean|std|max|rlz-\d+)|quantile_(?:curve|map|uhs)-(\d\.\d+)",
        name,
    )
    return statistic_name(match[1] or match[2]) if match else None


def statistic_name(text: str) -> str:
    """Give a statistic one spelling: `mean`, `quantile-0.84`, `rlz-003`."""
    words = text.strip().lower()
    if match := re.fullmatch(r"(?:quantile|q)?[-_ ]?(0?[.,]\d+)", words):
        return f"quantile-{float(match[1].replace(',', '.')):g}"
    if match := re.fullmatch(r"rlz[-_ ]?(\d{1,9})", words):
        return f"rlz-{int(match[1]):03}"
    return "quantile-0.5" if words == "median" else words
