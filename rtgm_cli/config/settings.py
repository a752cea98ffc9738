"""The config, as frozen and validated settings."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, Tag, model_validator

from rtgm_cli.codes.code import Code
from rtgm_cli.config.buildings import RiskSections
from rtgm_cli.config.code.form import STORED, CodeFile
from rtgm_cli.config.code.model import code_of
from rtgm_cli.config.code.presets import CODES
from rtgm_cli.config.code.site_coefficients import SiteCoefficients
from rtgm_cli.config.deterministic import CodeName, Deterministic, check_pga_m_limit
from rtgm_cli.config.fields import (
    Beta,
    ByImt,
    Crs,
    Factor,
    ImtName,
    LanguageSetting,
    LongPeriodSetting,
    Name,
    OneOrByImt,
    PathName,
    Positive,
    Probability,
    Rate,
    RegionBox,
    Section,
    UserPath,
    Vs30,
    Words,
    as_list,
    shape_of,
)
from rtgm_cli.config.hazard import HazardInput
from rtgm_cli.config.loss import Loss
from rtgm_cli.config.sheets import SheetSettings
from rtgm_cli.config.sources import Sources
from rtgm_cli.core.target import Method, Target

_Item = TypeVar("_Item")
_DEFAULT = Target()


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_]+", name):
        raise ValueError(f"'{name}' will name a layer, so use only letters, digits and _")
    return name


def _as_classes(classes: object) -> object:
    if isinstance(classes, list) and all(isinstance(name, str) for name in classes):
        return dict.fromkeys(classes)
    return classes


def _distinct(items: tuple[object, ...]) -> tuple[object, ...]:
    for index, item in enumerate(items):
        if item in items[:index]:
            raise ValueError(f"item {index + 1} repeats item {items.index(item) + 1}. Remove one")
    return items


SiteClasses = Annotated[
    dict[Name, Vs30 | None],
    Field(min_length=1),
    BeforeValidator(_as_classes, json_schema_input_type=dict[Name, Vs30 | None] | list[Name]),
]
Format = Literal["netcdf", "geotiff", "csv", "png", "pdf", "html", "contours"]
OneOrMore = Annotated[
    tuple[_Item, ...],
    Field(min_length=1),
    BeforeValidator(as_list),
    AfterValidator(_distinct),
]
_Directivity = Annotated[
    Annotated[ByImt[Factor], Tag("<mapping>")]
    | Annotated[CodeName, Tag("<name>")]
    | Annotated[Factor, Tag("<number>")],
    shape_of("mapping", "name", "number"),
]
_Code = Annotated[
    Annotated[CodeFile, Tag("<mapping>")] | Annotated[CodeName, Tag("<name>")],
    shape_of("mapping", "name"),
]
_Region = Annotated[
    Annotated[RegionBox, Tag("<list>")] | Annotated[PathName, Tag("<name>")],
    shape_of("list", "name"),
]


class TargetSettings(Section):
    """The risk target and the generic fragility. A `code` supplies the keys left out."""

    beta: OneOrByImt[Beta] = _DEFAULT.beta
    """The collapse fragility's logarithmic standard deviation: one number, or one for each IMT."""
    risk: Rate = _DEFAULT.risk
    """The collapse risk to aim at, such as `1% in 50 years`."""
    probability_at_design: Probability = _DEFAULT.probability_at_design
    """The probability of collapse at the design ground motion."""
    uniform_hazard: Rate = _DEFAULT.uniform_hazard
    """How often the uniform-hazard ground motion is exceeded."""
    method: Method = _DEFAULT.method
    """How the risk is found: by integration, or by a formula on a parabola fitted to the curve."""
    risk_factor: Positive = _DEFAULT.risk_factor
    """A factor by which the closed form multiplies the risk."""

    @model_validator(mode="after")
    def _factor_needs_closed_form(self) -> Self:
        if self.risk_factor != 1 and self.method != "closed-form":
            raise ValueError("risk_factor has no effect unless method is closed-form")
        return self


class Objective(Section):
    """A further target that the design value must also meet."""

    name: Annotated[Name, AfterValidator(_plain_name)]
    """Names the objective's layer, rtgm_NAME."""
    risk: Rate
    """How often the damage state may be reached."""
    beta: OneOrByImt[Beta] | None = None
    """The dispersion of its fragility. Default: target.beta."""
    probability_at_design: Probability
    """The probability of reaching it at the design ground motion."""


class GridSettings(Section):
    """The raster to map onto, if not the sites' own lattice."""

    crs: Crs | None = None
    """The raster's coordinate reference system (CRS). Default: that of the sites."""
    resolution: Positive | None = None
    """The cell size, in the units of the CRS."""
    max_gap: Positive | None = None
    """The widest gap between sites to interpolate across, in metres."""


class Output(Section):
    """What to write, and where."""

    directory: PathName = UserPath(Path(), "out")
    """The folder for the maps and the other files of the run."""
    formats: OneOrMore[Format] | None = None
    """The kinds of file. The default depends on how the sites lie."""
    layers: OneOrMore[str] | None = None
    """The layers to write. Default: all."""
    metadata: dict[str, Words] = Field(default={})
    """Text to store in the products, such as institution and edition."""
    boundaries: PathName | None = None
    """A vector file of outlines to draw on the sheets. It masks nothing."""
    places: PathName | None = None
    """A table or vector file of places, for the sheets and the lookup page's search."""
    name_column: Words | None = None
    """The column of `places` that holds the names, if it is not `name`."""
    sheets: SheetSettings = SheetSettings()
    """How the map sheets look."""
    language: LanguageSetting | None = None
    """The language of what the public reads: en, es, or a gettext .po file. Default: en."""

    @model_validator(mode="after")
    def _keys_name_attributes(self) -> Self:
        for key in self.metadata:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", key):
                raise ValueError(
                    f"the metadata key '{key}' will name a NetCDF attribute, "
                    "so use only letters, digits and _"
                )
        return self


class Settings(RiskSections):
    """The config of rtgm. It needs `hazard` or `sources`. Paths are relative to the config file."""

    title: Words = "Risk-targeted ground motions"
    """The title of the products."""
    code: _Code | None = None
    """A building code: a preset's name, or the path of a code file. Other keys override it."""
    hazard: OneOrMore[HazardInput] = ()
    """One source of hazard curves, or a list of them."""
    sources: Sources | None = None
    """Seismic sources, from which `rtgm hazard` computes the curves."""
    loss: Loss | None = None
    """How `rtgm loss` simulates earthquakes, and what it reports."""
    imts: OneOrMore[ImtName] | None = None
    """The intensity measures (IMTs) to map, such as PGA and SA(0.2). Default: all those found."""
    site_classes: SiteClasses | None = None
    """The site classes to map, each with its Vs30 in m/s. Default: those found."""
    target: TargetSettings = TargetSettings()
    """The risk target and the generic fragility."""
    directivity: _Directivity | None = None
    """The maximum-direction factor, not rupture directivity: a number, a code's name, or by IMT.

    Default: the code's, or else 1.
    """
    deterministic: Deterministic = Deterministic()
    """The cap on the design value near large faults, from a scenario earthquake."""
    site_coefficients: SiteCoefficients | None = None
    """Tables of Fa and Fv in place of the code's. For other boundaries too, write a code file."""
    long_period: LongPeriodSetting | None = None
    """The spectrum's long-period transition, T_L, in seconds: a number, a raster or polygons."""
    vs30: PathName | None = None
    """A raster of Vs30 in m/s, to map each cell's own site class too."""
    vs30_units: Literal["m/s", "ft/s", "km/s", "cm/s"] | None = None
    """The unit of that raster. Default: the one that it states, or else m/s."""
    region: _Region | None = None
    """The area to map: a vector file, or [west, south, east, north]."""
    grid: GridSettings | None = None
    """The raster to map onto. Default: the sites' own rows and columns."""
    output: Output = Output()
    """What to write, and where."""
    objectives: tuple[Objective, ...] = ()
    """Further targets that the design value must also meet."""
    accept_unused: OneOrMore[Words] | None = None
    """Columns, properties and other statements of the inputs to leave unused without a warning."""

    @classmethod
    def from_record(cls, config: object) -> Self:
        """Return an edition's settings. Its code passed the checks of its day, which suffices."""
        return cls.model_validate(config, context=STORED)

    @property
    def max_gap(self) -> float | None:
        return self.grid.max_gap if self.grid else None

    @property
    def stated_code(self) -> Code | None:
        """The building code as its preset or its file states it."""
        if isinstance(self.code, str):
            return CODES[self.code]
        return None if self.code is None else code_of(self.code)

    @property
    def building_code(self) -> Code | None:
        """The code in force: the stated one, with what the config's own keys change in it."""
        if (code := self.stated_code) is None:
            return None
        code = code.with_uniform_hazard(self.target.uniform_hazard)
        code = code.with_mce_g_limits(self.deterministic.pga_m_lower_limit)
        return self.site_coefficients.on_top_of(code) if self.site_coefficients else code

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.hazard or self.sources):
            raise ValueError("hazard is missing. Add it, or `sources` to compute it from")
        names = ["collapse", "all", *(objective.name.lower() for objective in self.objectives)]
        if len(set(names)) < len(names):
            raise ValueError("objectives need different names, other than 'collapse' and 'all'")
        if self.site_coefficients and not self.code:
            raise ValueError("site_coefficients replace the tables of a preset, so set code too")
        if self.site_coefficients and (code := self.stated_code):
            self.site_coefficients.check_fits(code)
        if self.deterministic.pga_m_lower_limit is not None:
            check_pga_m_limit(self.deterministic.pga_m_lower_limit, self.stated_code)
        return self
