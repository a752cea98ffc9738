"""The comment on the first line of OpenQuake's CSV exports, in all its spellings since 2016."""

import re
from dataclasses import dataclass

from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.maps.curves.parts import Candidate
from rtgm_cli.maps.curves.statements.names import statistic_in, statistic_name

_SIGNS = re.compile(r"(?im)^.*\b(?:investigation_time|generated_by) ?=.*")


@dataclass(frozen=True)
class Comment:
    """Values hold commas and come in any quotes or none, so each key is sought by itself."""

    line: str
    file: str

    def get(self, key: str) -> str | None:
        match = re.search(
            rf"""\b{key} ?= ?["']*([-+.\w]*(?:\([^)]*\))?)""", self.line, re.IGNORECASE
        )
        return match[1] if match else None

    def number(self, key: str) -> float | None:
        text = self.get(key)
        if text in (None, "None"):
            return None
        number = find_number(text or "")
        if number is None:
            raise DataError(f"{self.file}: {key} is {shorten(text or '')}. Make it a number")
        return number


def find_comment(candidate: Candidate) -> Comment | None:
    above = "\n".join(candidate.dialect.titles) if candidate.dialect else candidate.text[:4000]
    match = _SIGNS.search(above)
    return Comment(match[0], str(candidate.file)) if match else None


def statistic_of(comment: Comment, file_name: str) -> str | None:
    """Return the statistic: `kind`, or in old files the first word or a path in the logic tree."""
    first_word = re.search(r"(?i)# ?(mean|std|max|quantile-[\d.]+|rlz-\d+)", comment.line)
    if stated := comment.get("kind") or (first_word and first_word[1]):
        return statistic_name(stated)
    paths = re.findall(r"_tree_path ?= ?[(\[]([^)\]]*)", comment.line)
    branches = re.findall(r"""['"]([^'",]+)['"]""", " ".join(paths))
    return statistic_in(file_name) or (
        statistic_name(f"rlz-{'_'.join(branches)}") if paths else None
    )
