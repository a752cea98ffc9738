"""The unit of work: one site class at one intensity measure."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from rtgm_cli.core.design_value import DesignRule
from rtgm_cli.core.imt import Imt
from rtgm_cli.notes import Note


@dataclass(frozen=True, kw_only=True)
class Slice:
    """One site class and intensity measure, and the rule for its design value."""

    site_class: str  # empty if the input names none
    vs30: float | None
    code_class: str | None  # the building code's name for the class
    imt: Imt
    rule: DesignRule

    @property
    def labels(self) -> tuple[str, str]:
        """Its place on the axes `site_class` and `period`."""
        return self.site_class, str(self.imt)

    def __str__(self) -> str:
        return f"{self.imt}, site class {self.site_class}" if self.site_class else str(self.imt)

    @property
    def phrase(self) -> str:
        """Its name in the middle of a sentence."""
        return str(self).replace(", site class", " on site class", 1)

    def to_record(self) -> dict[str, Any]:
        record: dict[str, Any] = asdict(self) | {"imt": str(self.imt)}
        if self.rule.minimum is None:  # so that releases with no such key can read the others
            del record["rule"]["minimum"]
        return record

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Slice":
        as_stored = {key: record[key] for key in ("site_class", "vs30", "code_class")}
        rule = DesignRule(**record["rule"] | {"objectives": tuple(record["rule"]["objectives"])})
        return cls(**as_stored, imt=Imt.parse(record["imt"]), rule=rule)


def note_on(of: Slice, note: Note) -> Note:
    """Return a note that concerns one slice alone."""
    classes = (of.site_class,) if of.site_class else ()
    return replace(note, site_classes=classes, imts=(str(of.imt),))
