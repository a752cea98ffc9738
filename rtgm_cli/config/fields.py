"""The kinds of value that a config holds. Each arrives as text and is converted by its type."""

import logging
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    Tag,
    WithJsonSchema,
)

from rtgm_cli.codes.code import VS30_RANGE
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.rates import describe_rate, parse_rate
from rtgm_cli.core.target import BETA_RANGE
from rtgm_cli.files.disk.paths import relative_path, with_slashes

_log = logging.getLogger(__name__)
_Value = TypeVar("_Value")
LONG_PERIOD_RANGE = (1, 30)  # s: wider than any code's T_L
_DIRECTION_MARKS = "\u200e\u202a\u202c"  # unseen, round a path copied from a Windows dialog


class Section(BaseModel):
    """A block of the config. A field's docstring is its description in the JSON Schema."""

    model_config = ConfigDict(
        frozen=True,
        defer_build=True,
        extra="forbid",
        allow_inf_nan=False,
    )


class MistakeAt(ValueError):  # noqa: N818
    """A mistake that a section finds in one of its inner keys, so that its line can be named."""

    def __init__(self, keys: tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.keys = keys


class Text(str):
    """A key or value as typed."""

    place = ""  # where, for messages
    folder = Path()  # what it is relative to, if it turns out to be a path


@dataclass(frozen=True)
class UserPath:
    """A path as typed. `folder` is kept apart because only `text` may be read as a pattern."""

    folder: Path
    text: str

    @property
    def path(self) -> Path:
        return self.folder / self.text


def _scalar(value: object) -> str:
    if isinstance(value, dict | list | tuple) or value is None:
        raise ValueError("this takes a single value")
    return str(value)


def parse_path(value: object) -> UserPath:
    if isinstance(value, UserPath):
        return value
    text = _scalar(value).strip(_DIRECTION_MARKS)
    if re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", text):
        raise ValueError(
            f"the path {text!r} holds a control character. Write backslashes in single quotes"
        )
    if not text:
        raise ValueError("the path is empty")
    folder = value.folder if isinstance(value, Text) else Path()
    return UserPath(folder, os.path.expanduser(with_slashes(text, folder)))  # noqa: PTH111


def _portable_path(value: UserPath, info: SerializationInfo) -> str:
    """Write a path relative to the config, so that products do not depend on the machine."""
    return relative_path(value.path, (info.context or {}).get("folder", "."))


def _parse_rate(text: str) -> float:
    if match := re.match(r"(?i)\s*(1\d|20|[1-9])\.(\d{3}) *y", text):
        years = f"{match[1]}.{match[2]}"
        _log.warning(
            f"'{text}' is read as {float(years):g} years. If you mean {match[1]}{match[2]}, write "
            "it with no thousands separator."
        )
    return parse_rate(text)


def _parse_crs(value: object) -> str:
    import pyproj

    text = _scalar(value)
    try:
        crs = pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        raise ValueError(f"'{text}' is not a known CRS. Write a code like EPSG:32651") from None
    if not (crs.is_geographic or crs.is_projected):
        raise ValueError(f"'{text}' is not a map CRS. Write a code like EPSG:32651")
    return crs.to_string()


def _distinct_imts(mapping: object) -> object:
    seen: dict[Imt, object] = {}
    for key in mapping if isinstance(mapping, dict) else ():
        imt = Imt.find(str(key))
        if imt is not None and seen.setdefault(imt, key) != key:
            raise ValueError(f"'{seen[imt]}' and '{key}' are both {imt}. Keep one")
    return mapping


def _check_box(box: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    west, south, east, north = box
    if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360 and west != east):
        swapped = max(abs(west), abs(east)) <= 90 < max(abs(south), abs(north)) <= 360
        remedy = ". Longitudes and latitudes seem to be swapped" if swapped else ""
        raise ValueError(f"{list(box)} is not [west, south, east, north] in degrees{remedy}")
    return box


def as_list(value: object) -> object:
    """Let one item stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _as_weights(models: object) -> object:
    return {models: 1.0} if isinstance(models, str) else models


def shape_of(*tags: str) -> Discriminator:
    """Choose a union's member by the value's shape, so that an error speaks of that member alone.

    The tags are among `classes` (a mapping of mappings), `mapping`, `list`, `name` and `number`.
    The last one given is the fallback.
    """

    def tag(value: object) -> str:
        shape = "number"
        if isinstance(value, dict):
            nested = "classes" in tags and any(isinstance(item, dict) for item in value.values())
            shape = "classes" if nested else "mapping"
        elif isinstance(value, Section):  # on its way out
            shape = "mapping"
        elif isinstance(value, list | tuple):
            shape = "list"
        elif isinstance(value, str) and value[:1].isalpha():
            shape = "name"
        return f"<{shape if shape in tags else tags[-1]}>"

    return Discriminator(tag)


def _number_or_path(value: object) -> str:
    """A number with a unit or a decimal comma counts as a number, so that its error says so."""
    is_number = not isinstance(value, UserPath) and re.fullmatch(r"[-+\d.,eE]*\s*s?", str(value))
    return "<number>" if is_number else "<name>"


def _name_or_file(value: object) -> str:
    return "<file>" if isinstance(value, UserPath) or "." in str(value) else "<name>"


def _from_text(parse: Callable[[str], Any]) -> PlainValidator:
    return PlainValidator(lambda value: parse(_scalar(value)))


_TEXT_OR_NUMBER = WithJsonSchema({"type": ["string", "number"]})

Positive = Annotated[float, Field(gt=0)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Beta = Annotated[float, Field(ge=BETA_RANGE[0], le=BETA_RANGE[1])]
Factor = Annotated[float, Field(ge=0.5, le=3)]
Vs30 = Annotated[float, Field(ge=VS30_RANGE[0], le=VS30_RANGE[1])]
Name = Annotated[str, Field(min_length=1, max_length=64), _TEXT_OR_NUMBER]
RegionBox = Annotated[tuple[float, float, float, float], AfterValidator(_check_box)]
Words = Annotated[str, _TEXT_OR_NUMBER]
Rate = Annotated[float, _from_text(_parse_rate), PlainSerializer(describe_rate), _TEXT_OR_NUMBER]
ImtName = Annotated[Imt, _from_text(Imt.parse), PlainSerializer(str), _TEXT_OR_NUMBER]
Crs = Annotated[str, PlainValidator(_parse_crs), _TEXT_OR_NUMBER]
PathName = Annotated[
    UserPath,
    PlainValidator(parse_path),
    PlainSerializer(_portable_path),
    WithJsonSchema({"type": "string"}),
]
ModelWeights = Annotated[
    dict[str, Positive],
    BeforeValidator(_as_weights, json_schema_input_type=str | dict[str, Positive]),
]
ByImt = Annotated[dict[ImtName, _Value], Field(min_length=1), BeforeValidator(_distinct_imts)]
OneOrByImt = Annotated[
    Annotated[ByImt[_Value], Tag("<mapping>")] | Annotated[_Value, Tag("<number>")],
    shape_of("mapping", "number"),
]
OneOrByName = Annotated[
    Annotated[dict[str, _Value], Tag("<mapping>")] | Annotated[_Value, Tag("<number>")],
    shape_of("mapping", "number"),
]
LanguageSetting = Annotated[
    Annotated[Literal["en", "es"], Tag("<name>")] | Annotated[PathName, Tag("<file>")],
    Discriminator(_name_or_file),
]
LongPeriodSetting = Annotated[
    Annotated[float, Field(ge=LONG_PERIOD_RANGE[0], le=LONG_PERIOD_RANGE[1]), Tag("<number>")]
    | Annotated[PathName, Tag("<name>")],
    Discriminator(_number_or_path),
]
