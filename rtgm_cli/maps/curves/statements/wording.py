"""What free text says about hazard: a title, an attribute, the name of a band.

Text is understood if nothing is left of it once its facts and its plain words are taken out.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.core.rates import annual_rate
from rtgm_cli.files.units import find_unit, units_in
from rtgm_cli.maps.curves.statements.names import (
    IN_SPAN,
    PGA_OR_SA,
    SITE_CLASS,
    YEARS,
    plain_numbers,
    statistic_name,
)

Fact = tuple[str, object]  # a key of the `hazard` section, or `damping`, and its value

_LONGEST_TEXT = 2000
_N = r"(\d{1,9}(?:\.\d+)?)"
_DEGREES = r"(-?\d+(?:\.\d+)?)"
_IS = r"""\s*(?:[=:]|of|is)?\s*["']*"""
_EXCEEDANCE = r"exceed[ae]nce"
_CHANCE = rf"(?:(?:{_EXCEEDANCE} )?(?:probabili(?:t|dad)\w*|prob\.?|chance|poes?|pe))"
_OF = r"(?: (?:of|de|di) (?:being )?(?:exce|super|d[eé]pass)\w+)?"
_SPAN = r"(?:(?:investigation|exposure) ?(?:time|period)|time ?span)"
_WITHIN = rf"[ ,(\[]*(?:in|within|over|for|en|em|/)? ?(?:the next |t ?= ?)?{_N}[- ]?{YEARS}"
_SPEED = r"(?:m|ft)/s(?:ec)?|fps"
_NO_MORE = r"(?! ?(?:[-–/,] ?\d|(?:to|and|or) \d|[ck]?m/|[(\[]?(?:ft|fps|feet)))"  # nor a range
_FRACTILE = r"(?:perc(?:entile?)?|fractile|quantile)"
_MONTH = r"(?:jan|febr?|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)(?:uary|ch|il|[ey]|ust|\w?m?ber)?"
_DAY = rf"{_MONTH}[- .]+1[56]th|1[56]th[- ](?:of )?{_MONTH}"  # which is no percentile
_SECONDS = r"[- ]?(?:s|secs?|seconds?)"
_SPECTRAL = r"(?:p?sa|spectral(?: response)?(?: accelerations?)?)"


def _chance(percent: str, years: str) -> list[Fact]:
    possible = 0 < float(percent) < 100 and float(years) > 0
    return [("exceedance", annual_rate(float(percent) / 100, float(years)))] if possible else []


def _return_period(years: str) -> list[Fact]:
    return [("exceedance", 1 / float(years))] if float(years) else []


def _probability(years: str = "1") -> list[Fact]:
    return [("values", "probability"), ("years", float(years))]


def _period(seconds: str) -> list[Fact]:
    return [("imt", Imt(float(seconds)))]


def _position(lon: str, lat: str) -> list[Fact]:
    return [("position", (float(lon), float(lat)))]


def _vs30(number: str, spelling: str | None) -> list[Fact]:
    unit = find_unit(spelling)
    return [("vs30", round(float(number) * (unit.size if unit else 1), 2))]


def _percentile(*spellings: str | None) -> list[Fact]:
    return [("statistic", f"quantile-{int(next(filter(None, spellings))) / 100:g}")]


def _damping(number: str) -> list[Fact]:
    return [("damping", 5.0 if float(number) == 0.05 else float(number))]


# Each phrase is taken out as it is found, so the particular come before the general.
_PHRASES: list[tuple[str, Callable[..., list[Fact]]]] = [
    (rf"lon(?:gitude)? ?= ?{_DEGREES}[,; ]+lat(?:itude)? ?= ?{_DEGREES}", _position),
    (rf"{_N} ?(?:%|pct?)[- ]?(?:of critical )?damp(?:ed|ing)", _damping),
    (rf"(?:sa ?)?damping(?: ratio)?{_IS}{_N}", _damping),
    (rf"{_N} ?(?:%|pct?|percent)(?:[- ]?{_CHANCE}{_OF})?{IN_SPAN}{_N}(?: ?{YEARS})?", _chance),
    (rf"(?:return periods?|rp|tr){_IS}{_N}(?: ?{YEARS})?", _return_period),
    (rf"{_CHANCE}{_OF}{_WITHIN}", _probability),
    (rf"{_N}[- ]?{YEARS} {_CHANCE}{_OF}", _probability),
    (rf"(?:annual|yearly) {_CHANCE}{_OF}|{_CHANCE}{_OF} per year|aep|apoe", _probability),
    (
        rf"{_SPAN}(?: \(years\))?{_IS}{_N}(?: ?{YEARS})?(?! ?(?:day|week|month))",
        lambda years: [("years", float(years))],
    ),
    (
        rf"probabilit\w+ of {_EXCEEDANCE}|{_EXCEEDANCE} probabilit\w+|poes?|^\W*probabilit\w+\W*$",
        lambda: [("values", "probability")],
    ),
    (
        rf"(?:mean )?(?:annual|yearly) (?:{_EXCEEDANCE} )?(?:rates?|frequenc(?:y|ies))|m?afe"
        rf"|(?:rates?|frequency) of {_EXCEEDANCE}|{_EXCEEDANCE} rates?|rates? per year",
        lambda: [("values", "rate")],
    ),
    (rf"(?!100\D)([1-9]\d{{2,5}})[- ]?{YEARS}", _return_period),
    (rf"vs ?,?30(?: \(m/s\))?{_IS}-?([1-9]\d{{1,3}}(?:\.\d+)?)(?: ?({_SPEED}))?{_NO_MORE}", _vs30),
    (rf"(?:site|soil) class{_IS}({SITE_CLASS})", lambda name: [("site_class", name)]),
    (
        r"(?:max(?:imum)?\.?[- ]?dir(?:ection)?|rotd ?100)\W+(?:0|false|no)"
        r"|rotd ?50|gmroti ?50|geo(?:metric)?[- ]?mean|average horizontal",
        lambda: [("maximum_direction", False)],
    ),
    (
        r"(?:max(?:imum)?\.?[- ]?(?:dir(?:ection)?|rotated)|rotd ?100)(?:\W+(?:1|true|yes))?",
        lambda: [("maximum_direction", True)],
    ),
    (rf"({PGA_OR_SA}|pgv|pgd)", lambda name: [("imt", Imt.find(name) or name.upper())]),
    (r"peak (?:horizontal )?(?:ground )?accelerations?", lambda: [("imt", PGA)]),
    (r"peak (?:ground )?velocity", lambda: [("imt", "PGV")]),
    (rf"{_N}{_SECONDS} {_SPECTRAL}", _period),
    (rf"(?:{_SPECTRAL}[ ,(]*(?:at |for )?(?:t ?= ?)?|period{_IS}|t ?= ?){_N}{_SECONDS}", _period),
    (r"(mean|median|rlz-\d+|quantile-0\.\d+)", lambda name: [("statistic", statistic_name(name))]),
    (
        rf"([1-9]\d?)(?:th|°|º)?[- ]?{_FRACTILE}|(?:{_FRACTILE}[- ]?|q)(?:0[.p](?=\d\d))?(\d\d)"
        r"|(1[56]|50|8[45]|9[05])th|p(1[56]|8[45]|95)",  # p10 and p50 may be probabilities
        _percentile,
    ),
]
# A phrase neither starts nor ends inside a word or a number: `0,2 s` does not hold `2 s`.
_START, _END = r"(?<![^\W_])(?<!\d\.)(?!(?<=\d,)\d)", r"(?![^\W_])(?!\.\d|(?<=\d),\d)"
_PATTERNS = [
    (re.compile(rf"{_START}(?:{phrase}){_END}", re.IGNORECASE), facts) for phrase, facts in _PHRASES
]
_BOOKKEEPING = re.compile(
    r"""(?:generated by|start date) ?= ?["']+[^"']*|checksum ?= ?\d+|\bband \d+\b(?! ?[%y.])"""
    r"|(?:source model|gsim) tree path ?= ?[(\[][^)\]]*|risk investigation time ?= ?[\w.]+",
    re.IGNORECASE,
)
# With one of these, a text may speak of what the numbers are not.
_DOUBT = re.compile(
    r"\b(?:not|non|without|conver\w+|original\w*|multipl\w+|divid\w+|appl\w+|before|previous\w*"
    r"|former\w*|instead|except|if|derived|scaled from|amplified|factors?|collapse|exp)\b"
    r"| [x×*] ?\d",
    re.IGNORECASE,
)
_PLAIN_WORDS = re.compile(
    r"an?|and|are|at|for|in|of|the|with|sep|[xy]|axis|[xy]label|title|long|standard|name|kind|imt"
    r"|description|tifftag|imagedescription|band|comment|values?|data|tables?|results?|total|seismic|probabilistic|psha|uniform"
    rf"|hazard|curves?|maps?|spectr(?:a|um)|uhs|ground|motions?|accelerations?|{_EXCEEDANCE}|return"
    r"|periods?|levels?|intensity|measure|iml|seconds?|horizontal|component|units?|sa|spectral"
)


@dataclass(frozen=True)
class Wording:
    facts: tuple[Fact, ...]
    understood: bool  # the facts are all that it says


@lru_cache(maxsize=1024)
def read_wording(text: str) -> Wording:
    """Return the facts in `text`. One that it gives in two ways is no fact."""
    words = " ".join(re.sub(r"(?i)(?<!\bsa)_|_(?!\d+[.p]\d)", " ", plain_numbers(text)).split())
    words = re.sub(r"(?i)\b(?:one|a)(?= year\b)", "1", _BOOKKEEPING.sub(" ", words))
    if len(words) > _LONGEST_TEXT or _DOUBT.search(words):
        return Wording((), understood=False)
    found, words = _take_units(re.sub(rf"(?i)\b(?:{_DAY})\b", "date", words))
    understood = True
    for pattern, facts_of in _PATTERNS:
        for match in pattern.finditer(words):
            facts = facts_of(*match.groups())
            understood &= bool(facts)
            found += facts
        words = pattern.sub(" ", words)
    if ("imt", PGA) in found and re.search(rf"(?i)\b{_SPECTRAL}\b", words):
        found.append(("imt", "SA"))  # as in "PGA and spectral accelerations"
    facts = list(_unambiguous(list(dict.fromkeys(found))))
    rest = re.findall(r"[^\W_]+|%", words.lower())
    understood &= len(facts) == len(set(found)) and all(map(_PLAIN_WORDS.fullmatch, rest))
    return Wording(tuple(facts), understood)


def _take_units(words: str) -> tuple[list[Fact], str]:
    """Take out units that are given as such. The m/s2 of "g = 9.81 m/s2" is only mentioned."""
    found: list[Fact] = []
    for spelling, unit in units_in(words, "acceleration").items():
        lead = rf"(?:\b(?:in(?: units of)? |units?{_IS})|[(\[] ?|^\W*(?=\S+$))"
        given = re.compile(rf"(?i){lead}(?-i:{re.escape(spelling)})(?![\w/^*]| ?=| ?[·×x*] ?\d)")
        if given.search(words) and spelling != "MG":  # a state of Brazil
            found.append(("units", unit.name))
            words = given.sub(" ", words)
    return found, words


def _unambiguous(facts: list[Fact]) -> Iterator[Fact]:
    keys = [key for key, _ in facts]
    return (fact for fact in facts if fact[0] == "exceedance" or keys.count(fact[0]) == 1)
