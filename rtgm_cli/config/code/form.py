"""The keys of a code file. Every acceleration in it is in g, and every Vs30 in m/s."""

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    Tag,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from rtgm_cli.codes.spectra import Shape
from rtgm_cli.config.fields import (
    Beta,
    ByImt,
    Factor,
    ImtName,
    LongPeriodSetting,
    Name,
    OneOrByName,
    Positive,
    Probability,
    Rate,
    Section,
    Vs30,
    Words,
    as_list,
    shape_of,
)

RISK_TARGETED = "risk-targeted"
STORED = "stored"  # the context of a code that an edition holds


def fraction_value(text: str) -> float:
    """Read `0.5`, `2/3` or `1/1.5`."""
    above, slash, below = text.partition("/")
    try:
        value = float(above) / float(below if slash else 1)
    except (ValueError, ZeroDivisionError):
        value = 0.0
    if not 0.01 <= value <= 10:
        raise ValueError(f"'{text}' is not a number or a fraction from 0.01 to 10, such as 2/3")
    return value


def _checked_fraction(text: str) -> str:
    fraction_value(text)
    return text


def _spelt_basis(basis: object) -> object:
    is_targeted = str(basis).lower().replace(" ", "-").replace("_", "-") == RISK_TARGETED
    if isinstance(basis, str) and basis[:1].isalpha() and not is_targeted:
        raise ValueError(f"'{basis}' is no basis. Write {RISK_TARGETED}, or such as 475 years")
    return RISK_TARGETED if is_targeted else basis


def _spelt_units(units: object) -> object:
    return "m/s2" if units in ("m/s²", "m/s^2") else units


_Fraction = Annotated[
    str, AfterValidator(_checked_fraction), WithJsonSchema({"type": ["string", "number"]})
]
_Basis = Annotated[
    Annotated[Literal["risk-targeted"], Tag("<name>")] | Annotated[Rate, Tag("<number>")],
    shape_of("name", "number"),
    BeforeValidator(_spelt_basis),
]
_Names = Annotated[tuple[Name, ...], BeforeValidator(as_list)]
_Numbers = Annotated[tuple[Positive, ...], BeforeValidator(as_list)]
_Limit = Annotated[float, Field(ge=0)]
_Period = Annotated[float, Field(gt=0, le=100)]
_SiteFactor = Annotated[float, Field(ge=0.1, le=10)]
_SiteFactors = Annotated[
    Annotated[tuple[_SiteFactor, ...], Tag("<list>")] | Annotated[_SiteFactor, Tag("<number>")],
    shape_of("list", "number"),
]


class MappedQuantity(Section):
    """A ground motion that the code maps on rock, and its steps to the value for design."""

    imt: ImtName
    """Its intensity measure, such as PGA or SA(0.2)."""
    basis: _Basis
    """`risk-targeted`, or how often it is exceeded, such as `475 years` or `2% in 50 years`."""
    directivity: Factor | None = None
    """The factor from the geometric mean to the maximum direction. Default: 1."""
    lower_limit: OneOrByName[_Limit] | None = None
    """The least that the deterministic cap may be, in g: on rock, or by site class."""
    minimum: Positive | None = None
    """The least that the value on rock may be, in g, whatever the hazard."""
    names: Annotated[tuple[Name, ...], Field(max_length=2), BeforeValidator(as_list)] = ()
    """What it is called on the site's ground, and then for design."""
    design_factor: _Fraction | None = None
    """The value for design over that on the site's ground: a number, or a fraction such as 2/3."""
    levels: _Numbers = ()
    """The values on rock, in g and rising, at which site factors are listed."""
    site_factors: Annotated[dict[Name, _SiteFactors], Field(min_length=1)] | None = None
    """For each class, one factor or one for each level. A class with none needs a site study.

    Without this key, each class takes its value from its own hazard curves.
    """
    site_specific_from: dict[Name, Positive] = Field(default_factory=dict)
    """For a class, the value on rock in g from which the code asks for a site study."""
    factor_name: Name | None = None
    """What its site factor is called, such as Fa. Default: F_ and the quantity's name."""
    limit_factors: dict[Name, Positive] | None = None
    """For each class, the factor on lower_limit. The limits then take the two-period shape."""
    listed: bool = True
    """Whether its value on rock is among the design parameters."""
    in_mce_r: bool = True
    """If false, it is a capped uniform hazard beside `mce_r`, as ASCE 7-22's MCE_G is."""

    @property
    def rate(self) -> float | None:
        return None if isinstance(self.basis, str) else self.basis


class CodeTarget(Section):
    """The risk target. The three numbers have a meaning only together."""

    risk: Rate | None = None
    """The collapse risk to aim at, such as `1% in 50 years`."""
    probability_at_design: Probability | None = None
    """The probability of collapse at the mapped value."""
    beta: Beta | None = None
    """The collapse fragility's logarithmic standard deviation."""
    uniform_hazard: Rate | None = None
    """The hazard to compare risk-targeted values with. Default: the basis of the other values."""


class CodeSpectrum(Section):
    """The design spectrum."""

    model_config = ConfigDict(serialize_by_alias=True)

    shape: Shape
    """`two-period` as in ASCE 7-16, `one-anchor` as in Eurocode 8, or `multi-period`."""
    anchors: _Names = Field(default=(), alias="from")
    """The design parameters that it is drawn from. Without it, a multi-period one is `mce_r`."""
    long_period: LongPeriodSetting | None = None
    """Two-period: T_L in seconds, or a raster or polygons of it."""
    plateau: Annotated[float, Field(ge=1, le=10)] | None = None
    """One-anchor: the plateau's height over the anchor, such as 2.5."""
    corners: dict[Name, Annotated[tuple[_Period, ...], BeforeValidator(as_list)]] | None = None
    """One-anchor: for each class, the periods TB, TC and perhaps TD, in seconds."""
    last_period: _Period | None = None
    """The longest period for which the code gives the spectrum, in seconds."""
    design_factor: _Fraction | None = None
    """Multi-period with no `from`: the factor on `mce_r`. Default: that of the quantities."""


class CodeImportance(Section):
    """The importance classes, which `--risk-category` takes."""

    scales: Literal["motion", "forces"]
    """What the factor multiplies. Only a factor on the motion changes the spectrum."""
    factors: Annotated[dict[Name, _SiteFactor], Field(min_length=1)]
    """The factor of each class."""


class CodeCategoryRule(Section):
    """The bands of one parameter. An importance class, as a further key, has its own `gives`."""

    model_config = ConfigDict(extra="allow", serialize_by_alias=True)
    __pydantic_extra__: dict[str, _Names] = Field(init=False)

    by: Name
    """The design parameter."""
    edges: _Numbers = Field(alias="from")
    """The values in g, rising, from which each further band applies."""
    gives: _Names
    """The category below the first of those values, and then from each."""


class CodeCategories(Section):
    """The design categories."""

    name: Name = "SDC"
    """What the category is called."""
    order: Annotated[tuple[Name, ...], Field(min_length=1, max_length=100)]
    """The categories, the mildest first."""
    rules: Annotated[tuple[CodeCategoryRule, ...], Field(min_length=1), BeforeValidator(as_list)]
    """The rules, of which the most severe governs."""


class CodeFile(Section):
    """A building code. Every acceleration is in g, whatever `units` says."""

    title: Annotated[Words, Field(min_length=1, max_length=200)]
    """The code's name, as the public reads it."""
    rock: Vs30
    """The Vs30 of the mapped values, in m/s."""
    site_classes: Annotated[dict[Name, _Limit | None], Field(min_length=1, max_length=100)]
    """The Vs30 above which each class lies, stiffest first; null if it is chosen only by name."""
    mapped: Annotated[dict[Name, MappedQuantity], Field(min_length=1, max_length=100)]
    """The mapped quantities, by their names."""
    target: CodeTarget = CodeTarget()
    """The risk target, for the quantities that are risk-targeted."""
    spectrum: CodeSpectrum | None = None
    """The design spectrum."""
    importance: CodeImportance | None = None
    """The importance classes."""
    categories: CodeCategories | None = None
    """The design categories."""
    units: Annotated[Literal["g", "m/s2"], BeforeValidator(_spelt_units)] = "g"
    """The units that the public reads. Files for programs stay in g."""
    decimals: Annotated[int, Field(ge=0, le=6)] = 3
    """The decimals that the public reads."""
    descriptions: dict[Name, Words] = Field(default_factory=dict)
    """What some design parameters mean, in the code's own words."""
    motion_name: Name | None = None
    """The code's one word for its mapped values, such as MCE_R."""
    typical_vs30: dict[Name, Vs30] = Field(default_factory=dict)
    """The Vs30 that stands for a class. Default: its middle, or the rock's if it holds that."""
    rock_classes: _Names = ()
    """The classes whose curves are the rock, best first. Default: any curves near `rock`."""
    envelopes: dict[Name, Annotated[tuple[Name, ...], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    """Further classes, each of which takes the largest of several classes' own spectra."""
    directivity: ByImt[Factor] | None = None
    """The maximum-direction factor by IMT, linear in period, where a quantity states none."""
    limit_spectra: ByImt[_Numbers] | None = None
    """The cap's lower limits by IMT, in g, with a column for each of site_classes."""
    site_rule: Literal["asce7-22"] | None = None
    """Take the values at 0.2 and 1 s from many periods of each class's spectrum, as 7-22 does."""

    @property
    def from_rock(self) -> bool:
        """Whether other ground follows from the rock, and so needs no curves of its own."""
        quantities = self.mapped.values()
        if any(mapped.site_factors for mapped in quantities):
            return True
        is_multi_period = self.spectrum is not None and self.spectrum.shape == "multi-period"
        return not (is_multi_period or any(mapped.names for mapped in quantities))

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        from rtgm_cli.config.code.checks import check_code

        if info.context != STORED:
            check_code(self)
        return self
