"""A source model in NRML 0.4 or 0.5 to its sources."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.earthquakes.magnitudes import MagnitudeRates
from rtgm_cli.earthquakes.scaling import SCALING_RELATIONS, scaling_relation
from rtgm_cli.earthquakes.sources import (
    AreaSource,
    FaultSource,
    ListedSource,
    NodalPlane,
    PointSource,
    RuptureStyle,
    SeismicSource,
    WholeRupture,
)
from rtgm_cli.errors import collecting, suggest, try_all
from rtgm_cli.sources.model.companion import companion_of, read_companion
from rtgm_cli.sources.model.nrml import RUN_OPENQUAKE, SHARE, SUMS_TO_ONE, Bounds, NrmlElement
from rtgm_cli.sources.model.nrml_geometry import (
    DEPTH,
    DIP,
    RAKE,
    read_depth_range,
    read_fault_surface,
    read_outline,
    read_point,
    read_positions,
    read_surface,
)
from rtgm_cli.sources.model.nrml_magnitudes import MAGNITUDE, read_distribution, read_distributions
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.selection import SourceSelection, whole_id

_SPACING = Bounds(1e-3, 1e4)  # km
_YEARS = Bounds(1e-6, 1e9)
_ASPECT = Bounds(1e-3, 1e3)
_RUPTURES = (
    *("griddedRupture", "singlePlaneRupture", "multiPlanesRupture"),
    *("simpleFaultRupture", "complexFaultRupture"),
)
# What a group's attributes must say for its sources to be independent, as their sum assumes.
_INDEPENDENT = {
    "src_interdep": ("indep",),
    "rup_interdep": ("indep",),
    "cluster": ("false", "0"),
    "grp_probability": ("1", "1.0", "none"),
    "tom": ("poissontom",),
}
_Common = dict[str, Any]


def read_source_file(
    path: Path,
    reading: ModelReading,
    named_at: str,
    selection: SourceSelection | None = None,
    job_width: float | None = None,
) -> list[SeismicSource]:
    """Return the sources that the `selection` keeps. Problems go to `reading`."""
    model = reading.nrml(path, "sourceModel", named_at)
    model.word("name", "")
    years = None
    if "investigation_time" in model.attributes:
        years = model.number("investigation_time", _YEARS)
    for attribute in model.attributes:
        reading.leave(path, "attribute", attribute)
    groups = model.every("sourceGroup")
    if not any(parent.children for parent in (model, *groups)):
        raise model.error("the model has no sources")

    def chosen(parent: NrmlElement, region: str) -> list[tuple[NrmlElement, str]]:
        kept = (
            child for child in parent.children if not selection or selection.keeps(child, region)
        )
        return [(child, region) for child in kept]

    elements = chosen(model, "")
    for group in groups:
        if in_group := chosen(group, group.word("tectonicRegion", "")):
            _check_group(group, reading)
            elements += in_group
    sources: list[SeismicSource] = []
    lines: dict[str, int] = {}
    for element, region in elements:
        with collecting(reading.problems):
            name = element.attributes.get("id", "").strip()
            if name and name in lines:
                raise element.error(f"line {lines[name]} has the id '{name}' too. Rename one")
            lines[name] = element.line
            sources.append(_read_source(element, region, years, job_width, reading))
    return _named_as_wholes(sources)


def _named_as_wholes(sources: list[SeismicSource]) -> list[SeismicSource]:
    """The name of one part would mislead as that of the whole, unless they all share it."""
    names = {source.id: source.name for source in sources}
    unlike = {source.id for source in sources if source.name != names[source.id]}
    return [replace(source, name="") if source.id in unlike else source for source in sources]


def _check_group(group: NrmlElement, reading: ModelReading) -> None:
    for attribute, allowed in _INDEPENDENT.items():
        if (value := group.word(attribute, allowed[0])).lower() not in allowed:
            reading.refuse(group.place, f'a group with {attribute}="{value}"')
    for label in ("name", "id"):
        group.word(label, "")
    if group.word("srcs_weights", ""):
        reading.leave(group.path, "attribute", "srcs_weights", "only a mutex group has weights")
    for attribute in group.attributes:
        reading.unknown(group.path, group.place, "attribute", attribute)


def _read_source(
    element: NrmlElement,
    group_region: str,
    years: float | None,
    job_width: float | None,
    reading: ModelReading,
) -> SeismicSource:
    if element.tag not in (*_READERS, "multiPointSource", "nonParametricSeismicSource"):
        raise element.error(f"rtgm does not compute <{element.tag}>. {RUN_OPENQUAKE}")
    for other in element.every("hypoList", "slipList"):
        reading.refuse(other.place, f"<{other.tag}>")
    for geometry in (child for child in element.children if child.word("spacing", "")):
        reading.leave(geometry.path, "attribute", "spacing", "all faults share one mesh spacing")
    whole = whole_id(stated := element.word("id"))
    common = {"id": whole, "part": stated.removeprefix(whole), "place": element.place}
    common["name"] = element.word("name", "")
    common["region"] = region = element.word("tectonicRegion", group_region or None)
    if group_region and region != group_region:
        raise element.error(f"the source is in '{region}', but its group in '{group_region}'")
    for relation in (child for child in element.children if child.tag == "magScaleRel"):
        if not scaling_relation(relation.text):
            hint = suggest(relation.text, SCALING_RELATIONS)
            what = f"the scaling relation '{relation.text}'"
            reading.refuse(relation.place, what, f"{hint} Or r{RUN_OPENQUAKE[1:]}")
            relation.text = "WC1994"  # only so that the source's other problems are found too
    if element.tag in _READERS:
        source = _READERS[element.tag](element, common)
    elif element.tag == "multiPointSource":
        source = _multi_point(element, common, job_width)
    else:
        source = _non_parametric(element, common, years, reading)
    reading.check_all_read(element)
    return source


def _point(element: NrmlElement, common: _Common) -> PointSource:
    geometry = element.one("pointGeometry")
    positions = read_positions(geometry.one("Point"), "pos")
    if len(positions) > 1:
        raise geometry.error("a point source has one longitude and one latitude")
    distributions, style = (read_distribution(element),), _style(element, geometry)
    return PointSource(**common, positions=positions, distributions=distributions, style=style)


def _multi_point(element: NrmlElement, common: _Common, job_width: float | None) -> PointSource:
    geometry = element.one("multiPointGeometry")
    positions = read_positions(geometry)
    distributions = read_distributions(element, len(positions), job_width)
    style = _style(element, geometry)
    return PointSource(**common, positions=positions, distributions=distributions, style=style)


def _area(element: NrmlElement, common: _Common) -> AreaSource:
    geometry = element.one("areaGeometry")
    has_spacing = "discretization" in geometry.attributes
    return AreaSource(
        **common,
        distribution=read_distribution(element),
        outline=read_outline(geometry),
        style=_style(element, geometry),
        spacing=geometry.number("discretization", _SPACING) if has_spacing else None,
    )


def _style(element: NrmlElement, geometry: NrmlElement) -> RuptureStyle:
    top, bottom = read_depth_range(geometry)
    planes = []
    for share, plane in _alternatives(element.one("nodalPlaneDist"), "nodalPlane"):
        strike, dip = plane.number("strike", Bounds(0, 360)), plane.number("dip", DIP)
        planes.append(NodalPlane(share, strike, dip, plane.number("rake", RAKE)))
    depths = []
    for share, child in _alternatives(element.one("hypoDepthDist"), "hypoDepth"):
        depths.append((share, depth := child.number("depth", DEPTH)))
        if not top <= depth <= bottom:
            raise child.error(f"the depth {depth:g} is outside the layer, {top:g} to {bottom:g} km")
    return RuptureStyle(
        top=top,
        bottom=bottom,
        scaling=element.one("magScaleRel").text,
        aspect=element.value("ruptAspectRatio", _ASPECT),
        planes=tuple(planes),
        depths=tuple(depths),
    )


def _alternatives(parent: NrmlElement, tag: str) -> list[tuple[float, NrmlElement]]:
    found = [(child.number("probability", SHARE), child) for child in parent.some(tag)]
    total = math.fsum(share for share, _ in found)
    if abs(total - 1) > SUMS_TO_ONE:
        raise parent.error(f"the probabilities of <{parent.tag}> add up to {total:g}. Make that 1")
    return [(share / total, child) for share, child in found]


def _fault(element: NrmlElement, common: _Common) -> FaultSource:
    surface = read_fault_surface(element.one(element.tag.replace("Source", "Geometry")))
    return FaultSource(
        **common,
        distribution=read_distribution(element, surface),
        surface=surface,
        rake=element.value("rake", RAKE),
        scaling=element.one("magScaleRel").text,
        aspect=element.value("ruptAspectRatio", _ASPECT),
    )


def _characteristic(element: NrmlElement, common: _Common) -> ListedSource:
    surface = read_surface(element.one("surface"))
    rupture = WholeRupture(
        distribution=read_distribution(element, surface),
        surface=surface,
        rake=element.value("rake", RAKE),
    )
    return ListedSource(**common, ruptures=(rupture,))


def _non_parametric(
    element: NrmlElement, common: _Common, years: float | None, reading: ModelReading
) -> ListedSource:
    if years is None:
        raise element.error(
            "a non-parametric source has probabilities, so <sourceModel> needs the attribute "
            "investigation_time"
        )
    if not element.children:
        path = reading.note_input(companion_of(element.path), element.place)
        stated_id = common["id"] + common["part"]
        return ListedSource(**common, ruptures=read_companion(path, stated_id, years))
    ruptures = try_all(lambda child: _listed_rupture(child, years), element.some(*_RUPTURES))
    return ListedSource(**common, ruptures=tuple(ruptures))


def _listed_rupture(element: NrmlElement, years: float) -> WholeRupture:
    """A listed rupture's rate is the mean number of earthquakes in a year: Σ k·p(k) / years.

    Times the chance that one exceeds a level, that is the mean number of exceedances, whatever the
    process. A Poisson process with the same p(0) would have more: 72% more if p is (0.3, 0.7).
    """
    words = element.word("probs_occur").split()
    chances = [SHARE.parse(word, element.place, "a value of probs_occur") for word in words]
    if abs(sum(chances) - 1) > SUMS_TO_ONE:
        raise element.error(f"the values of probs_occur add up to {sum(chances):g}. Make that 1")
    rate = sum(count * chance for count, chance in enumerate(chances)) / years
    magnitude = element.value("magnitude", MAGNITUDE)
    return WholeRupture(
        distribution=MagnitudeRates.of(np.array([magnitude]), np.array([rate])),
        rake=element.value("rake", RAKE),
        hypocentre=read_point(element.one("hypocenter")),
        surface=read_surface(element),
    )


_READERS: dict[str, Callable[[NrmlElement, _Common], SeismicSource]] = {
    "pointSource": _point,
    "areaSource": _area,
    "simpleFaultSource": _fault,
    "complexFaultSource": _fault,
    "characteristicFaultSource": _characteristic,
}
