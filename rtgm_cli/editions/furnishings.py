"""What an edition stores for its sheets, beside the maps: lines, places, logo and settings.

They travel among a product's `outlines`, so that risk and ratio maps have them too.
"""

import json
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rtgm_cli.config.sheets import SheetSettings
from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError
from rtgm_cli.language import ENGLISH, speaking

_NAMES = (
    *("sheets", "boundaries", "places", "logo", "font"),
    *("place_details", "land", "traces", "language"),
)
# The translation that --language gives. It wins over the one that an edition stores.
asked_language: ContextVar[bytes] = ContextVar("asked_language", default=b"")


class PlaceDetails(NamedTuple):
    """What a list says of a place, beside its name and position."""

    province: str = ""
    site_class: str = ""  # as typed
    vs30: float | None = None  # m/s


@dataclass(frozen=True, kw_only=True, eq=False)
class Furnishings:
    """The boundaries, land, faults, places, logo and settings of an edition's sheets.

    `Furnishings.of(product.outlines)` gives those of an edition, or else the defaults.
    """

    settings: SheetSettings = field(default_factory=SheetSettings)  # its paths lead nowhere
    boundaries: Sequence[Any] = ()  # from shapely, in longitude and latitude
    land: Any = None  # an array of shapely polygons, in place of Natural Earth's
    traces: Sequence[tuple[str, Any]] = ()  # of faults: each a name, and a line from shapely
    places: Floats = field(default_factory=lambda: np.empty((0, 2)))  # longitude and latitude
    names: Sequence[str] = ()  # of the places; empty for one that has none
    details: Sequence[PlaceDetails] = ()  # of the places; none if the list gives none
    are_zones: bool = False  # each place only stands for a zone, so it has a name and no mark
    logo: bytes = b""  # as PNG
    font: bytes = b""
    language: bytes = b""  # from `read_translation`

    @classmethod
    def of(cls, outlines: Mapping[str, bytes]) -> "Furnishings":
        import shapely

        try:
            places = json.loads(outlines.get("places", b"[]"))
            details = json.loads(outlines.get("place_details", b"[]"))
            traces = json.loads(outlines.get("traces", b"[]"))
            shapes, land = outlines.get("boundaries"), outlines.get("land")
            return cls(
                settings=sheet_settings(outlines),
                boundaries=list(shapely.from_wkb(shapes).geoms) if shapes else (),
                land=shapely.get_parts(shapely.from_wkb(land)) if land else None,
                traces=[(str(name), shapely.from_wkb(shape)) for name, shape in traces],
                places=np.array([place[1:] for place in places], float).reshape(-1, 2),
                names=[str(place[0]) for place in places],
                details=[PlaceDetails(*of_place) for of_place in details],
                logo=outlines.get("logo", b""),
                font=outlines.get("font", b""),
                language=outlines.get("language", b""),
            )
        except (LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
            raise _damaged() from None

    def encode(self) -> dict[str, bytes]:
        """Return the entries of `outlines` that `of` reads back. Defaults are left out."""
        paths = {"logo", "font", "land"}
        settings = self.settings.model_dump_json(exclude=paths, exclude_defaults=True)
        traces = [(name, shape.wkb_hex) for name, shape in self.traces]
        places = [[name, *at] for name, at in zip(self.names, self.places.tolist(), strict=True)]
        parts = (
            settings.encode() if settings != "{}" else b"",
            _as_wkb(self.boundaries) if self.boundaries else b"",
            json.dumps(places).encode() if places else b"",
            self.logo,
            self.font,
            json.dumps(self.details).encode() if self.details else b"",
            b"" if self.land is None else _as_wkb(self.land),
            json.dumps(traces).encode() if traces else b"",
            self.language,
        )
        return {name: part for name, part in zip(_NAMES, parts, strict=True) if part}


def sheet_settings(outlines: Mapping[str, bytes]) -> SheetSettings:
    """Return the settings alone, which is quick."""
    try:
        return SheetSettings.model_validate(json.loads(outlines.get("sheets", b"{}")))
    except ValueError:
        raise _damaged() from None


def speaking_for(
    outlines: Mapping[str, bytes], *, public: bool = True
) -> AbstractContextManager[None]:
    """Speak an edition's language meanwhile, unless what is being made is for programs."""
    stored = asked_language.get() or outlines.get("language", b"en")
    if stored == b"en" or not public:
        return speaking(ENGLISH)
    from rtgm_cli.files.translations import stored_language

    return speaking(stored_language(stored))


def _as_wkb(shapes: Sequence[Any]) -> bytes:
    import shapely

    return bytes(shapely.GeometryCollection(list(shapes)).wkb)


def _damaged() -> DataError:
    return DataError(
        "The edition holds boundaries, places or sheet settings that this rtgm cannot read. "
        "Use the version of rtgm that wrote it, or make it again."
    )
