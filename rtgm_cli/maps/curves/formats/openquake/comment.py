"""The comment on the first line of OpenQuake's CSV exports, in all its spellings since 2016."""

import re
from dataclasses import dataclass

from rtgm_cli.files.disk.archives import InputFile
from rtgm_cli.files.prose.names import statistic_in, statistic_name
from rtgm_cli.maps.curves.parts import Candidate, stated_number

_SIGNS = re.compile(r"(?im)^.*\b(?:investigation_time|generated_by) ?=.*")


@dataclass(frozen=True)
class Comment:
    """Values hold commas and come in any quotes or none, so each key is sought by itself."""

    line: str
    file: InputFile

    def __bool__(self) -> bool:
        return bool(self.line)

    def get(self, key: str) -> str | None:
        match = re.search(
            rf"""\b{key} ?= ?["']*([-+.\w]*(?:\([^)]*\))?)""", self.line, re.IGNORECASE
        )
        return match[1] if match else None

    def number(self, key: str) -> float | None:
        text = self.get(key)
        return stated_number(None if text == "None" else text, key, self.file)

    @property
    def statistic(self) -> str | None:
        """The `kind`, or in old files the first word or a path in the logic tree."""
        first_word = re.search(r"(?i)# ?(mean|std|max|quantile-[\d.]+|rlz-\d+)", self.line)
        if stated := self.get("kind") or (first_word and first_word[1]):
            return statistic_name(stated)
        paths = re.findall(r"_tree_path ?= ?[(\[]([^)\]]*)", self.line)
        branches = re.findall(r"""['"]([^'",]+)['"]""", " ".join(paths))
        realization = statistic_name(f"rlz-{'_'.join(branches)}") if paths else None
        return statistic_in(self.file.parts[-1]) or realization


def find_comment(candidate: Candidate) -> Comment:
    """Return the comment above the header. It is empty, and false, if there is none."""
    above = "\n".join(candidate.dialect.titles) if candidate.dialect else candidate.text[:4000]
    match = _SIGNS.search(above)
    return Comment(match[0] if match else "", candidate.file)
