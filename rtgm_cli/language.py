"""The words and numbers that the public reads: on sheets, the page, the report and workbooks.

Each is a whole phrase with named placeholders, so that a translation may order it freely. All is
English except inside `speaking`, where only those products are made. So messages, JSON and CSV stay
the same in every language. After a change to a phrase, run `tools/phrases.py`.
"""

import datetime
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property

BLANK = "-"  # stands for a value that is not given
FLOAT32_NOISE = 2.5e-7  # relative: 1.485 is stored as 1.4849999
CREDIT = "(who translated this)"  # the one phrase that has no English
PLACEHOLDER = re.compile(r"\{(\w+)\}")
_SMALL = 0.01  # for a value under this, a few decimals would leave too few digits
_FIGURE = re.compile(r"[-+\d.,e]+( k?m)?|SA\([\d.]+\)")
# What some placeholders of a stored phrase may hold.
_VALUES = {"motion": r"\S+", "motions": r"(?:PGA|SA\([\d.]+\)|, )+", "note": ".+"}
_USERS_TEXT = ("name", "names", "file", "code", "model", "region")  # placeholders never retold


@dataclass(frozen=True, eq=False)
class Language:
    """A translation that has been checked."""

    locale: str  # such as es_MX
    decimal_mark: str
    phrases: Mapping[str, str]  # by their English
    stored: Sequence[str] = ()  # the phrases that `retold` knows with their placeholders filled

    @cached_property
    def patterns(self) -> dict[str, re.Pattern[str]]:
        """A pattern for each stored phrase, the wordiest first."""
        wordiest = sorted(self.stored, key=lambda words: (-len(PLACEHOLDER.sub("", words)), words))
        return {words: _pattern(words) for words in wordiest}


def _pattern(words: str) -> re.Pattern[str]:
    """Return what matches a filled phrase. No value runs past the end of its sentence or clause."""
    usual = rf"(?:(?!\. [A-Z]){'.' if words.endswith('.') else '[^;]'})+"
    parts = PLACEHOLDER.split(words)
    parts[::2] = map(re.escape, parts[::2])
    parts[1::2] = (f"(?P<{name}>{_VALUES.get(name, usual)})" for name in parts[1::2])
    return re.compile("".join(parts))


ENGLISH = Language("en", ".", {})
spoken: ContextVar[Language] = ContextVar("spoken", default=ENGLISH)


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    """Give this thread's phrases, numbers and dates in a language meanwhile."""
    token = spoken.set(language)
    try:
        yield
    finally:
        spoken.reset(token)


def phrase(words: str, /, **values: str) -> str:
    """Return a phrase with its placeholders filled. One that is given no value stays as it is."""
    return substitute(spoken.get().phrases.get(words, words), values)


def marked(words: str) -> str:
    """Mark a phrase that is kept in a table, and is passed to `phrase` when it is needed."""
    return words


def retold(english: str) -> str:
    """Translate finished text, such as a stored layer's name, if it is made of known phrases."""
    language = spoken.get()
    if english in language.phrases or language is ENGLISH:
        return phrase(english)
    if _FIGURE.fullmatch(english):
        return localised(english)
    for words, pattern in language.patterns.items():
        if found := pattern.fullmatch(english):
            return retold_phrase(words, found.groupdict())
    for joint, seam in ((" ", r"(?<=\.) (?=[A-Z])"), ("; ", "; "), (", ", r", (?=SA\()")):
        if len(parts := re.split(seam, english)) > 1:
            return joint.join(map(retold, parts))
    return english


def retold_phrase(words: str, values: Mapping[str, str | float]) -> str:
    """Return a phrase with values that were stored: numbers, English, or a user's names."""
    texts = {key: text for key, text in values.items() if isinstance(text, str)}
    texts |= {key: retold(text) for key, text in texts.items() if key not in _USERS_TEXT}
    texts |= {key: number(float(values[key]), digits=7) for key in values.keys() - texts}
    return phrase(words, **texts)


def substitute(template: str, values: dict[str, str]) -> str:
    """Fill placeholders in one pass, so that braces in a user's text stay text."""
    return PLACEHOLDER.sub(lambda found: values.get(found[1], found[0]), template)


def decimal_sign() -> str:
    return spoken.get().decimal_mark


def localised(figure: object) -> str:
    """Give a written number, or an IMT, its decimal mark. A comma then parts no thousands."""
    text, mark = str(figure), decimal_sign()
    return text if mark == "." else text.replace(",", "\u00a0").replace(".", mark)


def date_words(iso_date: str) -> str:
    if (locale := spoken.get().locale) == "en":
        return iso_date
    from babel.dates import format_date

    return format_date(datetime.date.fromisoformat(iso_date), "long", locale)


def number(
    value: float | None,
    decimals: int | None = None,
    *,
    digits: int | None = None,
    grouped: bool = False,
) -> str:
    """Return a number as codes print it: with halves rounded up, and with no exponent.

    Without `decimals` it has `digits` significant digits, or else six, less any trailing zeros.
    With both, a value under 0.01 gets the further decimals that its `digits` need. A `grouped`
    number, such as a count, has its thousands set apart.
    """
    if value is None or not math.isfinite(value):
        return BLANK
    size = abs(value)
    for_digits = (digits or 6) - 1 - math.floor(math.log10(size)) if size else 0
    if decimals is None:
        places = max(for_digits, 0)
    else:
        places = max(decimals, for_digits) if digits and size < _SMALL else decimals
    scaled = size * 10.0**places
    whole = math.floor(scaled + 0.5 + min(FLOAT32_NOISE * scaled, 0.01))
    text = f"{math.copysign(whole, value) / 10.0**places:z{',' if grouped else ''}.{places}f}"
    if decimals is None and places:
        text = text.rstrip("0").removesuffix(".")
    return localised(text)
