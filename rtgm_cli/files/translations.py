"""Translations, which are gettext files: reading a user's or a shipped one, and writing a blank.

The Spanish file has every phrase, so it is also the list that any other is checked against.
"""

import codecs
import functools
import io
import logging
import re
from contextlib import suppress
from importlib import resources
from pathlib import Path

from babel import Locale, UnknownLocaleError
from babel.messages.catalog import Catalog
from babel.messages.pofile import PoFileError, read_po, write_po
from babel.numbers import get_decimal_symbol

from rtgm_cli.errors import ConfigError, DataError, first_few, shorten
from rtgm_cli.language import CREDIT, PLACEHOLDER, Language

_log = logging.getLogger(__name__)

_MOST_BYTES = 2_000_000  # a whole translation takes about 150 kB
_STRAY = re.compile(r"[{}\x00-\x08\x0b-\x1f\x7f-\x9f\ufffd-\uffff]")  # \ufffd: a wrong encoding
_UNQUOTED_LINE = re.compile(r'^(?![ \t]*(#.*|(msg\S+\s+)?".*")?[ \t]*$)', re.MULTILINE)


def read_translation(choice: str | Path) -> bytes:
    """Return what an edition stores: a shipped language's name, or a file's name and its text."""
    if isinstance(choice, str):
        return choice.encode()
    if not choice.is_file() or choice.stat().st_size > _MOST_BYTES:
        raise DataError(f"{choice}: no such file, or it is over 2 MB. Give a gettext .po file.")
    content = choice.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_wide else "utf-8-sig", "replace")
    if "\ufffd" in text and (stated := re.search(r"charset=([\w-]+)", text)):
        with suppress(LookupError, UnicodeError):
            text = content.removeprefix(codecs.BOM_UTF8).decode(stated[1], "replace")
    return re.sub(r"\r\n?", "\n", f"{choice.name}\n{text}").encode(errors="replace")


def stored_language(stored: bytes) -> Language:
    """Parse what `read_translation` returned, and warn once of the phrases left in English."""
    name, _, text = stored.decode(errors="replace").partition("\n")
    known = {str(entry.id): entry for entry in _spanish() if entry.id}
    patterns = tuple(words for words, entry in known.items() if "stored" in entry.flags)
    if name == "es":
        return Language("es", ",", {words: str(known[words].string) for words in known}, patterns)
    given = _entries(text)
    phrases = {words: given[words] for words in known if _is_sound(words, given.get(words, ""))}
    stated = re.search(r'^"Language: *([\w-]+)', text, re.MULTILINE)
    locale, problems = _locale(stated[1] if stated else Path(name).stem), []
    if lacking := [words for words in known if words not in phrases and words != CREDIT]:
        lacking.sort(key=lambda words: not given.get(words))  # the broken ones come first
        problems.append(
            f"{len(lacking)} of {len(known) - 1} phrases are missing, fuzzy or broken, and stay in "
            f"English: {first_few([shorten(words) for words in lacking], 3)}. Each needs the same "
            "{placeholders} as its English, in UTF-8. `rtgm init --translation` lists them all."
        )
    if locale is None:
        problems.append("It names no known `Language`, so numbers and dates are as in English.")
    if problems:
        _log.warning("%s: %s", name, " ".join(problems))
    return Language(str(locale or "en"), get_decimal_symbol(locale or "en"), phrases, patterns)


def write_translation(path: Path) -> None:
    """Write a file to fill in. One named for Spanish, such as `es_MX.po`, starts from ours."""
    if path.suffix.lower() != ".po" or path.exists():
        raise ConfigError(f"--translation {path}: give a new file's name, such as fr.po.")
    locale, content = _locale(path.stem), io.BytesIO()
    advice = _spanish().header_comment.rpartition("\n#\n")[2]
    catalog = Catalog(locale, header_comment=advice, project="rtgm", version="1", fuzzy=False)
    for entry in filter(lambda entry: entry.id, _spanish()):
        words = entry.string if locale and locale.language == "es" else ""
        catalog.add(entry.id, words, flags=entry.flags, auto_comments=entry.auto_comments)
    write_po(content, catalog, width=100)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.getvalue())


@functools.cache
def _spanish() -> Catalog:
    return read_po(io.BytesIO((resources.files(__package__) / "languages/es.po").read_bytes()))


def _entries(text: str) -> dict[str, str]:
    """Read each entry apart, so that a slip in one loses no other."""
    found: dict[str, str] = {}
    for block in re.split(r"\n\s*\n", text):
        with suppress(PoFileError, ValueError, LookupError):
            catalog = read_po(io.StringIO(block), abort_invalid=True)
            if not _UNQUOTED_LINE.search(block):
                filled = (entry for entry in catalog if entry.string and not entry.fuzzy)
                found |= {str(entry.id): str(entry.string) for entry in filled}
    return found


def _is_sound(english: str, words: str) -> bool:
    has_placeholders = set(PLACEHOLDER.findall(words)) == set(PLACEHOLDER.findall(english))
    fits = 0 < len(words.strip()) < 200 + 4 * len(english)
    return has_placeholders and fits and not _STRAY.search(PLACEHOLDER.sub("", words))


def _locale(name: str) -> Locale | None:
    with suppress(ValueError, UnknownLocaleError):
        return Locale.parse(name.replace("-", "_"))
    return None
