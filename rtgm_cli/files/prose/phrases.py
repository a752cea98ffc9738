"""The phrases that are understood, and the words by which any other text touches a setting."""

import re
from collections.abc import Callable

from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.core.rates import annual_rate
from rtgm_cli.files.prose.names import (
    IN_SPAN,
    PGA_OR_SA,
    RETURN_PERIOD,
    SITE_CLASS,
    YEARS,
    statistic_name,
)
from rtgm_cli.files.units import find_unit

Fact = tuple[str, object]  # a key of the `hazard` section, and its value
FactsOf = Callable[..., list[Fact]]  # of the groups that a phrase matched

_N = r"(\d{1,9}(?:\.\d+)?)"
_DECIMALS = r"(?:\.(?![1-9]\d\d\b)\d+(?= ))?"  # of years: `2020.475 years` may be two numbers
_SPAN_YEARS = rf"(\d{{1,9}}(?:\.0+)?)(?:[- ]?{YEARS})?"
_DEGREES = r"(-?\d+(?:\.\d+)?)"
IS = r"""\s*(?:[=:]|of|is)?\s*["']*"""
_EXCEEDANCE = r"exceed[ae]nce"
_CHANCE = rf"(?:(?:{_EXCEEDANCE} )?(?:probabili(?:t|dad)\w*|prob\.?|chance|poes?|pe))"
_OF = r"(?: (?:of|de|di) (?:being )?(?:exce|super|d[eé]pass)\w+)?"
CHANCE_IN_SPAN = rf"{_N} ?(?:%|pct?|percent)(?:[- ]?{_CHANCE}{_OF})?{IN_SPAN}{_SPAN_YEARS}"
_SPAN = r"(?:(?:investigation|exposure) ?(?:time|period)|time ?span)"
_WITHIN = rf"[ ,(\[]*(?:in|within|over|for|en|em|/)? ?(?:the next |t ?= ?)?{_N}[- ]?{YEARS}"
_SPEED = r"(?:m|ft)/s(?:ec)?|fps"
_GROUND = r"(?:(?:reference )?(?:rock|soil)(?: sites?)?[ ,(]+(?:with )?)?"  # before its Vs30
_VS30 = rf"{_GROUND}vs ?,?30(?: \(m/s\))?"
_NO_MORE = r"(?! ?(?:[-–/,] ?\d|(?:to|and|or) \d|[ck]?m/|[(\[]?(?:ft|fps|feet)))"  # nor a range
_FRACTILE = r"(?:perc(?:entile?)?|fractile|quantile)"
_MONTH = r"(?:jan|febr?|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)(?:uary|ch|il|[ey]|ust|\w?m?ber)?"
DAY = rf"{_MONTH}[- .]+1[56]th|1[56]th[- ](?:of )?{_MONTH}"  # which is no percentile
_SECONDS = r"[- ]?(?:s|secs?|seconds?)"
SPECTRAL = r"(?:p?sa|spectral(?: response)?(?: accelerations?)?)"


def _chance(percent: str, years: str) -> list[Fact]:
    possible = 0 < float(percent) < 100 and float(years) > 0
    return [("exceedance", annual_rate(float(percent) / 100, float(years)))] if possible else []


def _chance_of_none(percent: str, years: str) -> list[Fact]:
    return _chance(f"{100 - float(percent)}", years) if float(percent) > 50 else []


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
_PHRASES: list[tuple[str, FactsOf]] = [
    (rf"lon(?:gitude)? ?= ?{_DEGREES}[,; ]+lat(?:itude)? ?= ?{_DEGREES}", _position),
    (rf"{_N} ?(?:%|pct?|percent)[- ]?(?:of critical )?damp(?:ed|ing)", _damping),
    (rf"{_N} ?% de amortiguamiento", _damping),
    (rf"amortiguamiento(?: del?)?{IS}{_N} ?%", _damping),
    (rf"(?:sa ?)?damping(?: ratio)?{IS}{_N}(?: ?%)?", _damping),
    (rf"{CHANCE_IN_SPAN}[ ,(]+no[nt][- ]?exceed\w+(?![ =:]+0?[.,][0-4])", _chance_of_none),
    (CHANCE_IN_SPAN, _chance),
    (rf"(?:{RETURN_PERIOD}|rp|tr){IS}-?{_N}(?: ?{YEARS})?", _return_period),
    (rf"{_CHANCE}{_OF}{_WITHIN}", _probability),
    (rf"{_N}[- ]?{YEARS} {_CHANCE}{_OF}", _probability),
    (rf"(?:annual|yearly) {_CHANCE}{_OF}|{_CHANCE}{_OF} per year|aep|apoe", _probability),
    (
        rf"{_SPAN}(?: \(years\))?{IS}{_N}(?: ?{YEARS})?(?! ?(?:day|week|month))",
        lambda years: [("years", float(years))],
    ),
    (
        rf"probabilit\w+ of {_EXCEEDANCE}|{_EXCEEDANCE} probabilit\w+|poes?|probabilit(?:y|ies)",
        lambda: [("values", "probability")],
    ),
    (
        rf"(?:mean )?(?:annual|yearly) (?:{_EXCEEDANCE} )?(?:rates?|frequenc(?:y|ies))|m?afe"
        rf"|frequency of {_EXCEEDANCE}|rates?(?: per year)?",
        lambda: [("values", "rate")],
    ),
    (rf"(?:1 in )?(?!100\D)([1-9]\d{{2,5}}{_DECIMALS})[- ]?{YEARS}", _return_period),
    (rf"{_VS30}{IS}-?([1-9]\d{{1,3}}(?:\.\d+)?)(?: ?({_SPEED}))?{_NO_MORE}", _vs30),
    (rf"(?:site|soil) class{IS}({SITE_CLASS})", lambda name: [("site_class", name)]),
    (
        r"(?:max(?:imum)?\.?[- ]?dir(?:ection)?|rotd ?100)[ =:,?'\"(]+(?:0|false|no(?!\.? ?\d))"
        r"|rotd ?50|gmroti ?50|average horizontal"
        r"|geo(?:metric)?[- ]?mean(?: of (?:the )?(?:two |both )?horizontal components)?",
        lambda: [("maximum_direction", False)],
    ),
    (
        r"(?:max(?:imum)?\.?[- ]?(?:dir(?:ection)?|rotated)|rotd ?100)"
        r"(?:[ =:,?'\"(]+(?:1|true|yes))?",
        lambda: [("maximum_direction", True)],
    ),
    (rf"({PGA_OR_SA}|pgv|pgd)", lambda name: [("imt", Imt.find(name) or name.upper())]),
    (r"peak (?:horizontal )?(?:ground )?accelerations?", lambda: [("imt", PGA)]),
    (r"peak (?:ground )?velocity", lambda: [("imt", "PGV")]),
    (rf"{_N}{_SECONDS} {SPECTRAL}", _period),
    (rf"(?:{SPECTRAL}[ ,(]*(?:at |for )?(?:t ?= ?)?|period{IS}|t ?= ?){_N}{_SECONDS}", _period),
    (r"(mean|median|rlz-\d+|quantile-0\.\d+)", lambda name: [("statistic", statistic_name(name))]),
    (
        rf"([1-9]\d?)(?:th|°|º)?[- ]?{_FRACTILE}|(?:{_FRACTILE}[- ]?|q)(?:0[.p](?=\d\d))?(\d\d)"
        r"|(1[56]|50|8[45]|9[05])th|p(1[56]|8[45]|95)",  # p10 and p50 may be probabilities
        _percentile,
    ),
]
# A phrase neither starts nor ends inside a word or a number: `0,2 s` does not hold `2 s`.
_START, _END = r"(?<![^\W_])(?<!\d\.)(?!(?<=\d,)\d)", r"(?![^\W_])(?!\.\d|(?<=\d),\d)"
PATTERNS = [
    (re.compile(rf"{_START}(?:{phrase}){_END}", re.IGNORECASE), facts) for phrase, facts in _PHRASES
]
PLAIN_WORD = re.compile(
    r"an?|and|are|at|for|in|is|of|the|with|sep|[xy]|axis|[xy]label|title|long|standard|name|kind|imt"
    r"|description|tifftag|imagedescription|band|comment|values?|data|tables?|results?|total|seismic"
    rf"|probabilistic|psha|uniform|hazard|curves?|maps?|spectr(?:a|um)|uhs|{_EXCEEDANCE}|return|sa"
    r"|ground|motions?|accelerations?|periods?|levels?|intensity|measure|iml|seconds?|horizontal"
    r"|component|units?|spectral|model|sites?|grid|logic|tree|weighted|building|code|localities"
    r"|national|usgs|nbcc|nshm|openquake|nehrp|computed|calculated|aceleraci[oó]n|espectral"
)
# These have a word of `REVERSAL` or `TOUCHES`, and yet say nothing of any setting.
_SIGMAS = r"\d(?:\.\d+)?[- ]?(?:sigmas?|σ|standard deviations?)"
ASIDE = re.compile(
    r"\b(?:not for (?:commercial use|(?:re)?distribution|publication)|no warranty"
    r"|do not (?:(?:re)?distribute|cite|edit)|un(?:published|smoothed)"
    rf"|truncat(?:ed|ion)(?: level)?(?: at)?{IS}{_SIGMAS}|{_SIGMAS} truncation"
    r"|(?:lower|upper)[- ]bound magnitude|log[- ]spaced|units?[ =:]+decimal degrees"
    r"|dire[ck]tor(?:a|ate|at|y)?"
    r"|direc(?:ci[oó]n|tion) (?:g[eé]n[eé]rale?|na[ct]ionale?|de g[eé]olog[ií][ae]))\b",
    re.IGNORECASE,
)
# With one of these, a text may speak of what the numbers are not. The list need not be whole:
# `wording.py` does not let an unknown word pass either.
REVERSAL = re.compile(
    r"\b(?:no(?!\.? ?\d)|not|non|none|never|n[ei]+ther|nor|\w+n['’]t|cannot|without|false|off|n/a"
    r"|un(?!i|der|named|titled)\w{4,}|conver\w+|original\w*|multipl[iy]\w*|divid\w+|appl[iy]\w*|adjust\w*"
    r"|before|previous\w*|former\w*|instead|rather|except|exclud\w+|if|when|whether|(?-i:or)|but|needs?"
    r"|requir\w+|must|should|pending|to ?do|later|derived|(?:re)?scal(?:ed|ing)|amplified|factors?"
    r"|times|correct(?:ed|ion)|increased|reduced|wrong|incorrect|ignore\w*|obsolete|maybe|perhaps"
    r"|no[nt]exceed\w*"
    r"|ratios?|collapse|exp|log|log10|ln|sin|sem|sans|senza|não|pas|nicht|nein|kein\w*|ohne|niet|geen"
    r"|değil|yok|tidak|bukan|tanpa|hindi|не|нет|без)\b"
    r"|[?¿？!≠✗不非未无無]|\[ ?\]|\b[x×*] ?10|(?<!\d )\b[x×] ?\d\.\d|^\W*(?:is|are) ",
    re.IGNORECASE,
)
_OF_TIME = (
    rf"(?<![a-z]){YEARS}\b(?<!\by)|annual|anual|annuel|yearly|j[aä]hr|yıl|tahun|лет|\d ?年|{_SPAN}"
    r"|(?<![\w.,])50[ -]?[^\W\d_]"  # in any language, that is likely the usual span
)
_OF_CHANCE = (
    r"probabil(?!ist|íst)|\b(?:prob|a?poes?\d*|rates?|tasas?|taux)\b|chance|likelihood|p\(exc"
    r"|fre[cq]uen|wahrschein|häufigk|olasılı|вероятн|確率|概率"
)
_TOUCHES = {
    "maximum_direction": r"dire[ckçz]+[tcãi]?i?[oóv]|richtung|yön|\barah|направлен|方向"
    r"|rot[di]|rotated|max\w*\W*(?:dir|hor)|geom[eé]tri[cqs]|[ck]ompon[ea]n"
    r"|composante|envelope|\bsrss|resultant|(?:larger|largest|strongest)\W+(?:of|hor)"
    r"|horizontal max|rot\W*d\W*\d|verti[ck]al(?! (?:datum|crs|unit))",
    "imt": r"(?:spectral|pseudo|ground)\W*(?:velocit|displace)|\bps[vd]\b|\bs[dv] ?\(|\bavg ?sa\b",
    "units": r"\bunits? ?[=:](?! ?deg)|^\W*units\b|in units|gravity|in per ?cent"
    r"|\b(?:log(?:10)?|ln)\b|\b[x×] ?10|unidad|einheit|(?:ten|hundred|thousand)ths"
    r"|(?-i:(?<![\w.])g\b(?!\.\w))",
    "values": f"{_OF_CHANCE}|{_OF_TIME}",
    "years": _OF_TIME,
    "exceedance": rf"{_OF_TIME}|{RETURN_PERIOD}|\brp\b|exceed",
    "statistic": r"[pq][eu][ra][cn]e?n?til|fra[ck]til|cuantil|\bmedian"
    r"|sigma|σ|deviation|\bstd|\bbound\b|(?<![\d.])(?:1[56]|8[45]|95) ?%",
    "vs30": r"\bvs ?(?:,?30|=)|shear.wave",
    "site_class": r"(?:site|soil) class",
    "damping": r"damp[ei]|% (?:of )?critical|[ξζ] ?=|\bzeta|\bh ?= ?[\d.]+ ?%"
    r"|amort[ei]|dämpf|smorza|sönüm|redaman|減衰|阻尼",
}
TOUCHES = {key: re.compile(words, re.IGNORECASE) for key, words in _TOUCHES.items()}
