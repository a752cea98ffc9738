"""The encoding that a file states of itself, however it spells that."""

import codecs
import re

# An XML declaration, or a comment on one of the first two lines.
_DECLARED = re.compile(
    rb"""\s*<\?xml[^>]{0,80}encoding ?= ?["']([\w .-]+)"""
    rb"|(?:.*\n)?#.{0,20}coding ?[:=] ?([\w.-]+)"
)
# Windows' numbers for what Python knows by name.
_BY_NUMBER = {
    "65001": "utf-8",
    "20127": "ascii",
    "10000": "mac-roman",
    "20866": "koi8-r",
    "21866": "koi8-u",
    "51932": "euc-jp",
    "51949": "euc-kr",
    "54936": "gb18030",
} | {str(28590 + part): f"iso8859-{part}" for part in range(1, 17)}
_NUMBERED = re.compile(r"(?:x|ansi|oem|dos|ibm|ms|win(?:dows)?|cp|codepage|iso)*(8859)?(\d+)")
_END_OF_LATIN = "\u0250"
_MOST_BY_CHANCE = 4  # letters in a code page that may happen to be valid UTF-8


def find_encoding(spelling: str) -> str | None:
    """Return Python's name for `ANSI 1250`, `65001`, `88592`, `Shift_JIS` and the like."""
    name = re.sub(r"[\W_]", "", spelling.lower())
    if match := _NUMBERED.fullmatch(name):
        name = f"iso8859-{match[2]}" if match[1] else _BY_NUMBER.get(match[2], f"cp{match[2]}")
    for attempt in (name, spelling.strip()):
        try:
            b"text".decode(attempt, errors="replace")  # which a codec such as zlib cannot
        except (LookupError, ValueError):
            continue
        return codecs.lookup(attempt).name
    return None


def stated_code_page(spelling: str, content: bytes) -> str | None:
    """Return the code page that a file names, unless its `content` is plainly UTF-8.

    An editor that saves a file as UTF-8 seldom changes what the file says of itself.
    """
    encoding = find_encoding(spelling)
    if encoding is None or encoding.startswith(("utf", "ascii")):
        return None
    try:
        text = codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeError:
        return encoding
    accented = re.sub(r"[\x00-\x7f]+", "", text)
    is_plain = accented and (max(accented) < _END_OF_LATIN or len(accented) > _MOST_BY_CHANCE)
    return None if is_plain else encoding


def declared_code_page(content: bytes) -> str | None:
    """Return the code page that a text declares at its start."""
    match = _DECLARED.match(content[:1000])
    return stated_code_page((match[1] or match[2]).decode(), content) if match else None


def blank_declaration(xml: bytes) -> bytes:
    """Blank out an XML declaration that has been obeyed: parsers refuse an encoding of `1250`."""
    return re.sub(rb"\A<\?xml\s[^>]*>", lambda match: re.sub(rb"\S", b" ", match[0]), xml)
