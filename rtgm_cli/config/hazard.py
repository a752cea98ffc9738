"""The `hazard` section: where the curves are, and what their files do not say."""

from typing import Literal

from pydantic import field_validator

from rtgm_cli.config.fields import Crs, ImtName, Name, PathName, Positive, Rate, Section
from rtgm_cli.files.tables.encodings import find_encoding

MotionUnit = Literal["g", "%g", "g/10", "m/s2", "cm/s2", "mg", "ft/s2", "in/s2"]


class HazardInput(Section):
    """One source of hazard. A key left out is read from the file."""

    path: PathName
    """A file, folder, archive or pattern. {site_class} and {imt} match parts of names."""
    format: str | None = None
    """The file format. By default it is recognised from the content."""
    imt: ImtName | None = None
    """The intensity measure of a file that does not name it."""
    site_class: Name | None = None
    """The site class of a file that does not name it."""
    statistic: str | None = None
    """Which curves to take where there are several kinds. Default: the mean."""
    crs: Crs | None = None
    """The coordinate reference system of the positions. Default: EPSG:4326."""
    coordinates: tuple[str, str] | None = None
    """The names of the [longitude, latitude] columns, or [x, y], where they are not the usual."""
    units: MotionUnit | None = None
    """The units of ground motion. Default: g."""
    values: Literal["rate", "probability", "ground_motion"] | None = None
    """What the cells hold."""
    years: Positive | None = None
    """The span of a probability, in years. It has no default."""
    columns: dict[str, Rate] | None = None
    """Which column of ground motions holds which return period."""
    exceedance: Rate | None = None
    """The return period of a raster or column that holds only one."""
    vs30: Positive | None = None
    """The Vs30 of a file that does not state it, or which to take from one with several, in m/s."""
    position: tuple[float, float] | None = None
    """The [longitude, latitude] of a single site whose file has no coordinates."""
    edition: str | None = None
    """Which model to take from a USGS reply that holds several, such as E2014R1."""
    sheet: str | None = None
    """Which sheet of a workbook to read. Default: all that hold hazard."""
    variable: str | None = None
    """Which variable of a NetCDF file to read, where several could be hazard."""
    maximum_direction: bool | None = None
    """Whether the ground motions are already for the strongest direction. Default: no."""
    damping: Positive | None = None
    """The damping of the spectral accelerations, in percent. Default: 5."""
    encoding: str | None = None
    """The code page of text that is not Unicode, such as cp1254. Default: Windows-1252."""

    @field_validator("coordinates")
    @classmethod
    def _two_columns(cls, names: tuple[str, str] | None) -> tuple[str, str] | None:
        if names and len({name.strip().casefold() for name in names} - {""}) < 2:
            raise ValueError("name two different columns, as in [Boylam, Enlem]")
        return names

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        known = encoding and find_encoding(encoding)
        if encoding is not None and not known:
            raise ValueError(f"'{encoding}' is not a code page. Write one like cp1254")
        return known

    @property
    def wants_ground_motions(self) -> bool:
        """Whether the keys ask for ground motions at fixed return periods, and not for curves."""
        return self.values == "ground_motion" or bool(self.columns or self.exceedance)
