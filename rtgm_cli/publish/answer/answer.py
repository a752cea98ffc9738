"""What `rtgm site` found, with the sources behind it, and its JSON."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from rtgm_cli.codes.code import Code
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.design_value import GOVERNING_SOURCE
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.core.target import Target
from rtgm_cli.editions.records.notes import edition_notes
from rtgm_cli.language import number, phrase
from rtgm_cli.maps.values.chosen_class import ChosenClass
from rtgm_cli.maps.values.evaluator import DesignBasis
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.notes import Note

if TYPE_CHECKING:
    from rtgm_cli.sources.psha.site_shares import SourcePart

_ASCE_KEYS = ("ss", "s1", "sms", "sm1", "sds", "sd1", "pga_m")  # even if a table is left out
_CODED_LAYERS = ("flags", "governed_by", "governing_objective")


class UnknownImt(Imt):
    """Stands for the measure of a curve that names none. Nothing may depend on its period."""

    def __str__(self) -> str:
        return "the curve"


@dataclass(frozen=True, eq=False)
class AnswerBasis:
    """What all the answers of one edition, or of one config, have in common."""

    settings: Settings
    design: DesignBasis | None
    slices: Sequence[Slice]
    names_sources: bool = False  # whether the cap is by disaggregation
    notes: Sequence[Note] = ()

    @classmethod
    def of_run(cls, run: StoredRun) -> "AnswerBasis":
        notes = [*edition_notes(run.edition.record), *run.format_notes]
        return cls(run.settings, run.basis, run.slices, bool(run.source_ids), notes)


def shown_slices(chosen: ChosenClass) -> dict[Imt, list[Slice]]:
    """Return a class's slices by rising period. An envelope has the periods that all share."""
    by_imt: dict[Imt, list[Slice]] = {}
    for of in sorted(chosen.spectrum, key=lambda of: of.imt):
        by_imt.setdefault(of.imt, []).append(of)
    classes = len({of.site_class for of in chosen.spectrum})
    return {imt: slices for imt, slices in by_imt.items() if len(slices) == classes}


@dataclass(frozen=True, kw_only=True)
class Ordinate:
    """Each step from the uniform hazard to the design value, at one intensity measure."""

    slice: Slice
    target: Target  # of collapse
    layers: dict[str, float]  # NaN for no-data
    integral: float | None  # `rtgm` by the risk integral, if the method is another
    fit: dict[str, float] = field(default_factory=dict)  # the closed form's `FIT_COLUMNS`
    governing_source: str | None = None  # empty if the cap is by disaggregation, and none does

    def to_record(self) -> dict[str, Any]:
        imt, rule, source = self.slice.imt, self.slice.rule, self.governing_source
        known = not isinstance(imt, UnknownImt)
        layers = {
            name: int(value) if name in _CODED_LAYERS and value >= 0 else _number(value)
            for name, value in self.layers.items()
        }
        return {
            "imt": str(imt) if known else None,
            "period": imt.period if known else None,
            "site_class": self.slice.site_class or None,
            "directivity": rule.directivity,
            "lower_limit": _number(rule.lower_limit),
            **layers,
            **({} if self.integral is None else {"integral_rtgm": _number(self.integral)}),
            **{name: _number(value) for name, value in self.fit.items()},
            **({} if source is None else {GOVERNING_SOURCE: source or None}),
        }


@dataclass(frozen=True, kw_only=True)
class Design:
    """A code's design parameters."""

    code: Code
    values: dict[str, float]  # by the names of their layers, with `design_flags`

    def category(self, importance: str) -> str | None:
        """Return the name of the design category, for an importance class."""
        if (categories := self.code.categories) is None:
            return None
        index = self.values.get(categories.layer(importance), math.nan)
        return None if math.isnan(index) else categories.order[int(index)]

    def to_record(self, risk_category: str | None) -> dict[str, Any]:
        code = self.code
        names = _ASCE_KEYS if code.name else code.names_of("rock", "site", "design")
        record: dict[str, Any] = {name: _number(self.values.get(name)) for name in names}
        if code.categories:
            record[code.categories.name] = self.category(code.importance_class(risk_category))
        return record


@dataclass(frozen=True)
class Breakdown:
    """One curve's rate at one ground motion, by source."""

    slice: Slice
    level: float  # g: the site's `rtgm`, or its `uhgm` where the design value is MCE_G
    parts: Sequence["SourcePart"]  # the largest first


@dataclass(frozen=True)
class SiteSources:
    """The breakdowns of the hazard at one site."""

    site: tuple[float, float]  # of those that the position draws on, the one that weighs most
    names: Mapping[str, str]  # by id
    breakdowns: Sequence[Breakdown]

    def to_record(self, *, with_cap: bool) -> dict[str, Any]:
        spectrum = [
            {
                "imt": str(breakdown.slice.imt),
                "site_class": breakdown.slice.site_class,
                "level": _rounded(breakdown.level),
                "sources": [self._part(part, with_cap) for part in breakdown.parts],
            }
            for breakdown in self.breakdowns
        ]
        return {"lon": self.site[0], "lat": self.site[1], "spectrum": spectrum}

    def _part(self, part: "SourcePart", with_cap: bool) -> dict[str, Any]:
        numbers = {
            "share": part.share,
            "rate": part.rate,
            "magnitude": part.magnitude,
            "distance_km": part.distance,
            "epsilon": part.epsilon,
            "sigma": part.sigma,
            "scenario": part.scenario,
        }
        record: dict[str, Any] = {"id": part.source, "name": self.names[part.source]}
        record |= {name: _rounded(value) for name, value in numbers.items()}
        return record | ({"may_govern": part.counts} if with_cap else {})


@dataclass(frozen=True, kw_only=True)
class SiteAnswer:
    """One position's results for one site class."""

    basis: AnswerBasis
    chosen: ChosenClass
    position: tuple[float, float] | None  # None for a curve with no coordinates
    sites: int  # how many the ingredients were interpolated between
    main_site: tuple[float, float] | None = None  # the one of them that weighs most
    edge_distance: float = 0  # metres to the nearest site, if some side has none
    spectrum: tuple[Ordinate, ...]
    design: Design | None
    sources: SiteSources | None = None  # if the curves were computed from them
    ground: str = "assumed"  # how the class was chosen: stated, vs30, map or assumed
    vs30: float | None = None  # m/s, as stated
    long_period: float | None = None  # s
    outside_region: bool = False

    @property
    def settings(self) -> Settings:
        return self.basis.settings

    @property
    def site_class(self) -> str:
        return self.chosen.name

    @property
    def heading(self) -> str:
        """Words such as `Longitude 121, latitude 14.6, site class D`."""
        lon, lat = (number(degrees, digits=10) for degrees in self.position or (0, 0))
        place = phrase("Longitude {lon}, latitude {lat}", lon=lon, lat=lat)
        place = place if self.position else phrase("One site")
        with_class = phrase("{map}, site class {name}", map=place, name=self.site_class)
        return with_class if self.site_class else place

    @property
    def spectrum_classes(self) -> list[str]:
        return sorted({ordinate.slice.site_class for ordinate in self.spectrum})

    def to_record(self, risk_category: str | None = None) -> dict[str, Any]:
        lon, lat = self.position or (None, None)
        record: dict[str, Any] = {"lon": lon, "lat": lat, "site_class": self.site_class or None}
        if self.edge_distance:
            record["edge_distance_km"] = round(self.edge_distance / 1000, 3)
        record["spectrum"] = [ordinate.to_record() for ordinate in self.spectrum]
        if self.design:
            record["design"] = self.design.to_record(risk_category)
        if self.sources:
            with_cap = self.settings.deterministic.scenario is not None
            record["disaggregation"] = self.sources.to_record(with_cap=with_cap)
        return record


def _number(value: float | None) -> float | None:
    """Return the shortest decimal that is the map's float32; None for no-data."""
    return None if value is None or math.isnan(value) else float(str(np.float32(value)))


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
