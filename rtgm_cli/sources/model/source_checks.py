"""Warnings of a source model that can be computed, but is probably not what its author meant."""

import logging
import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rtgm_cli.config.sources import LEAST_TRUNCATION, Sources
from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.fault_properties import STEEPEST_RADIANS
from rtgm_cli.earthquakes.geometry.fault_mesh import surface_size
from rtgm_cli.earthquakes.geometry.sphere import Disc, lon_and_lat
from rtgm_cli.earthquakes.magnitudes import binned_together, seismic_moment
from rtgm_cli.earthquakes.sources import (
    AreaSource,
    ComplexSurface,
    ListedSource,
    PointSource,
    SeismicSource,
    SimpleSurface,
    distributions_of,
    positions_of,
    stated_positions,
    surfaces_of,
)
from rtgm_cli.files.strays import describe_stray
from rtgm_cli.ground_motion.model import GroundMotionModel
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning
from rtgm_cli.sources.model.job_file import OpenQuakeJob

_log = logging.getLogger(__name__)
_BIN = 0.1  # magnitude units: fine enough to judge a rate
_RIGIDITY = 3e10  # Pa
_FASTEST_SLIP = 300.0  # mm a year, which is more than any plate boundary's
_WORLD_A_VALUE = 8.2  # with b = 1, the Earth has 16 earthquakes of magnitude 7 or more a year
_MOST_OF_THE_WORLD = 0.25
_MOST_STRAYS = 3
_SMALL_SHAPE = 0.002  # of the Earth's radius
# The first that fits a tectonic region's name says which kind of model it needs.
_SETTING_WORDS = {"slab": "slab", "interface": "interface|megathrust", "crust": "crust"}
_SETTING_NAMES = {
    "slab": "a subducting slab",
    "interface": "a subduction interface",
    "crust": "shallow crust",
}


def warn_of_no_scatter(settings: Sources, job: OpenQuakeJob) -> None:
    if not settings.truncation and job.numbers.get("truncation_level") == LEAST_TRUNCATION:
        words = marked(
            "The hazard is from median ground motions, with no scatter, and so is too low "
            "for design."
        )
        keep_warning(
            Note("no_scatter", words),
            f"{job.path}: a truncation_level of 0 gives each rupture its median motion alone, "
            "which is too low for design. To allow for scatter, set `sources.truncation`.",
        )


def warn_of_rates(sources: Sequence[SeismicSource]) -> None:
    """Say where a source has more earthquakes than the Earth could give it."""
    if found := [(source, excess) for source in sources if (excess := _excess(source))]:
        (first, excess), *others = found
        more = f" {len(others):,} more of the sources seem wrong too." if others else ""
        words = marked(
            "Source {name} has more earthquakes than is plausible, so the hazard may be too high."
        )
        keep_warning(
            Note("source_rates", words, {"name": first.id}),
            f"{first.place}: source '{first.id}' {excess}.{more} Check that rates are per year "
            "(1/475, and not 475), that aValue is for magnitude 0, and that moments are in N·m.",
        )


def _excess(source: SeismicSource) -> str | None:
    """Say how a source exceeds the Earth's rate of earthquakes or of slip, if it does."""
    bins = binned_together(distributions_of(source), _BIN)
    if not bins.rates:
        return None
    magnitudes, rates = np.array([bins.magnitudes, bins.rates])[:, ::-1]
    as_large = np.cumsum(rates)
    shares = as_large / 10 ** (_WORLD_A_VALUE - magnitudes)
    if shares[worst := shares.argmax()] > _MOST_OF_THE_WORLD:
        return (
            f"has {as_large[worst]:.3g} earthquakes of magnitude {magnitudes[worst]:g} or more a "
            f"year, where the whole Earth has about {as_large[worst] / shares[worst]:.3g}"
        )
    # A point has no area of its own, so allow at least that of its largest rupture.
    slip = _slip_rate(magnitudes, rates, max(10 ** (magnitudes[0] - 4), _area(source)))
    if slip > _FASTEST_SLIP:
        return f"would have to slip {slip:,.0f} mm a year, which is faster than any plate boundary"
    return None


def _slip_rate(magnitudes: Floats, rates: Floats, area: float) -> float:
    """Return mm a year on so many km²: the moment rate over the rigidity and the area."""
    return float(rates @ seismic_moment(magnitudes)) / (_RIGIDITY * area * 1e6) * 1e3


def _area(source: SeismicSource) -> float:
    """Return a fault's km², or else those of a circle that holds the source."""
    surfaces = surfaces_of(source)
    if len(surfaces) == 1 and isinstance(surfaces[0], SimpleSurface | ComplexSurface):
        return math.prod(surface_size(surfaces[0]))
    return math.pi * Disc.around(positions_of(source)).radius ** 2


def warn_of_strays(sources: Sequence[SeismicSource]) -> None:
    """Say where one mistyped coordinate seems to have stretched a source."""
    found = [(source, stray) for source in sources if (stray := next(_strays(source), None))]
    for source, stray in found[:_MOST_STRAYS]:
        words = marked("A point of {name} lies far from the others, and may be mistyped.")
        keep_warning(
            Note("stray_point", words, {"name": source.id}),
            f"{source.place}: in source '{source.id}', {stray}. Check its coordinates.",
        )
    if len(found) > _MOST_STRAYS:
        _log.warning(f"{len(found) - _MOST_STRAYS:,} more sources seem to have a mistyped point.")


def _strays(source: SeismicSource) -> Iterator[str]:
    shapes = []
    if isinstance(source, PointSource | AreaSource):
        shapes.append(("geometry", positions_of(source)))
    for surface in surfaces_of(source):
        if isinstance(surface, ComplexSurface):
            shapes += [("edge", edge.positions) for edge in surface.edges]
        name = "trace" if isinstance(surface, SimpleSurface) else "surface"
        shapes.append((name, stated_positions(surface)))
    for rupture in source.ruptures if isinstance(source, ListedSource) else ():
        if rupture.hypocentre:
            both = np.vstack([stated_positions(rupture.surface), rupture.hypocentre.positions])
            shapes.append(("rupture with its hypocentre", both))
    for name, positions in shapes:
        is_small = np.ptp(positions, axis=0).max() < _SMALL_SHAPE  # as most are, so save the time
        if not is_small and (
            stray := describe_stray(*lon_and_lat(positions), is_trace=name == "trace")
        ):
            yield f"the {name} {stray}"


def warn_of_dips(sources: Sequence[SeismicSource]) -> None:
    """A dip in radians passes for one in degrees, and makes a fault nearly level."""
    for source in sources:
        planes = source.style.planes if isinstance(source, PointSource | AreaSource) else ()
        simple = [part for part in surfaces_of(source) if isinstance(part, SimpleSurface)]
        dips = [plane.dip for plane in planes] + [surface.dip for surface in simple]
        if dips and max(dips) <= STEEPEST_RADIANS:
            words = marked("Source {name} dips at only {dip}°, which may be a mistake.")
            keep_warning(
                Note("source_dip", words, {"name": source.id, "dip": max(dips)}),
                f"{source.place}: source '{source.id}' dips at only {max(dips):g}°. "
                "Give dips in degrees, and not in radians.",
            )
            return


def warn_of_settings(models: Mapping[str, Sequence[GroundMotionModel]]) -> None:
    """Say where a tectonic region has a model that was made for another kind of earthquake."""
    for region, used in models.items():
        named = (kind for kind, words in _SETTING_WORDS.items() if re.search(words, region.lower()))
        setting = next(named, None)
        for model in (model for model in used if setting and model.setting not in (None, setting)):
            words = marked("{model} was made for other earthquakes than those of {region}.")
            keep_warning(
                Note("model_setting", words, {"model": model.name, "region": region}),
                f"{model.name} is for earthquakes in {_SETTING_NAMES[str(model.setting)]}, but is "
                f"used for '{region}'. Check that each region has its own ground-motion models.",
            )
