"""What to compute: the config decides, or else the building code, or else the job."""

import logging
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from rtgm_cli.config.settings import Settings
from rtgm_cli.config.sources import Sources
from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.earthquakes.cutting import FINEST_AREA_DEFAULT, Integration, LimitByMagnitude
from rtgm_cli.earthquakes.magnitudes import GutenbergRichter
from rtgm_cli.earthquakes.sources import (
    AreaSource,
    ComplexSurface,
    SimpleSurface,
    distributions_of,
    surfaces_of,
)
from rtgm_cli.errors import ConfigError, DataError, RtgmError, collecting, suggest
from rtgm_cli.ground_motion.shaking import NO_DEPTH, Ground
from rtgm_cli.sources.model.job_file import OTHER_REGIONS, OpenQuakeJob
from rtgm_cli.sources.model.source_model import SourceModel

_log = logging.getLogger(__name__)
DEPTH_KEYS = {  # ours, and the job's
    "z1pt0": "reference_depth_to_1pt0km_per_sec",
    "z2pt5": "reference_depth_to_2pt5km_per_sec",
}
_DISTANCE_LIMIT = 300.0  # km, with no job
_MOST_SLICES = 2000
_MESH_KEY, _BIN_KEY = "rupture_mesh_spacing", "width_of_mfd_bin"


def default_levels(imt: Imt) -> Floats:
    """Return 80 levels over five decades, up to 20 g, which falls as 1/T beyond 2 s.

    The top is over three standard deviations above any median beside a great earthquake. Curves
    bulge between levels, so straight lines make RTGM 0.1% low. On 40 levels that would be 0.4%.
    """
    top = 40 / max(imt.period, 2)
    return np.array([float(f"{level:.4g}") for level in np.geomspace(top / 1e5, top, 80)])


def choose_levels(
    settings: Settings, section: Sources, job: OpenQuakeJob | None
) -> dict[Imt, Floats]:
    by_imt = section.levels if isinstance(section.levels, dict) else {}
    of_job = {  # one level makes no curve, so it joins the usual ones
        imt: levels if len(levels) > 1 else np.union1d(levels, default_levels(imt))
        for imt, levels in (job.levels if job else {}).items()
    }
    imts = settings.imts or _imts_of_code(settings) or (*(job.imts if job else ()), *by_imt)
    if not imts:
        raise ConfigError("Nothing says which periods to compute. Set `imts`, or `code`.")
    for imt in by_imt.keys() - set(imts):
        raise ConfigError(f"`sources.levels` has {imt}, which is not computed. Add it to `imts`.")
    if len(imts) * max(len(settings.site_classes or ()), 1) > _MOST_SLICES:
        raise ConfigError(f"`imts` times `site_classes` is over the limit of {_MOST_SLICES:,}.")
    if isinstance(section.levels, tuple):
        by_imt = dict.fromkeys(imts, section.levels)
    return {
        imt: np.array(by_imt.get(imt, of_job.get(imt, default_levels(imt)))) for imt in sorted(imts)
    }


def _imts_of_code(settings: Settings) -> tuple[Imt, ...]:
    code = settings.stated_code
    return code.needed_imts if code else ()


def choose_grounds(
    settings: Settings, section: Sources, job: OpenQuakeJob | None
) -> dict[str, Ground]:
    """Return the ground of each site class; none if each site keeps its site model's Vs30."""
    if job and job.has_other_grounds and not (settings.site_classes or settings.stated_code):
        classes = {f"{vs30:g}": vs30 for vs30 in job.override_vs30}
        return grounds_of_classes(classes, section, job) if classes else {}
    reference = job.numbers.get("reference_vs30_value") if job else None
    return grounds_of_classes(_site_classes(settings, reference), section, job)


def grounds_of_classes(
    classes: Mapping[str, float], section: Sources, job: OpenQuakeJob | None
) -> dict[str, Ground]:
    """Give each Vs30 the rest of its ground. A job's override_vs30 brings the usual depths."""
    stated = job.texts.get("reference_vs30_type") if job else None
    # A job that does not say means inferred, as it does to OpenQuake.
    measured = stated.text == "measured" if stated else job is None
    measured = measured if section.vs30_measured is None else section.vs30_measured
    depths = {key: _by_class(key, getattr(section, key), classes) for key in DEPTH_KEYS}
    grounds = {}
    for name, vs30 in classes.items():
        ground = Ground(float(vs30), measured, backarc=int(bool(job and job.backarc)))
        z1pt0, z2pt5 = (job.numbers.get(key) if job else None for key in DEPTH_KEYS.values())
        if job and job.override_vs30:
            z1pt0, z2pt5 = ground.z1pt0_or_usual, ground.z2pt5_or_usual
        z1pt0, z2pt5 = depths["z1pt0"].get(name, z1pt0), depths["z2pt5"].get(name, z2pt5)
        grounds[name] = replace(ground, z1pt0=z1pt0, z2pt5=z2pt5)
    return grounds


def _site_classes(settings: Settings, reference: float | None) -> dict[str, float]:
    code = settings.stated_code
    if settings.site_classes is None:
        if code:
            return {name: code.site_classes[name] for name in code.needed_classes}
        if reference is None:
            raise ConfigError("Nothing gives a Vs30. Set `site_classes`, such as {B: 760}.")
        return {f"{reference:g}": reference}
    classes = {}
    for name, vs30 in settings.site_classes.items():
        if vs30 is None and name.isdecimal() and 50 <= int(name) <= 5000:
            vs30 = float(name)
        elif vs30 is None and code and (known := code.class_of(name, None)):
            vs30 = code.site_classes[known]
        if vs30 is None:
            of_job = f" The job's is {reference:g}." if reference else ""
            raise ConfigError(
                f"`site_classes`: give {name} its Vs30 in m/s, as in {{{name}: 760}}.{of_job}"
            )
        classes[name] = vs30
    return classes


def stated_depths(section: Sources, site_class: str) -> dict[str, float]:
    """Return the depths that the config gives a site class."""
    given = {key: getattr(section, key) for key in DEPTH_KEYS}
    depths = {key: at.get(site_class) if isinstance(at, dict) else at for key, at in given.items()}
    return {key: depth for key, depth in depths.items() if depth is not None}


def _by_class(
    key: str, given: float | Mapping[str, float] | None, names: Collection[str]
) -> dict[str, float | None]:
    if not isinstance(given, Mapping):
        given = {} if given is None else dict.fromkeys(names, given)
    for name in given.keys() - set(names):
        raise ConfigError(f"`sources.{key}`: '{name}' is not a site class. {suggest(name, names)}")
    return {name: None if depth == NO_DEPTH else depth for name, depth in given.items()}


def choose_integration(
    section: Sources, model: SourceModel, problems: list[RtgmError]
) -> Integration:
    """A job must state whatever its model needs, since OpenQuake's defaults are not ours."""
    job, usual = model.job, Integration(maximum_distance={})
    surfaces = {type(surface) for source in model.sources for surface in surfaces_of(source)}
    laws = (stated for source in model.sources for stated in distributions_of(source))
    needs_bins = any(isinstance(law, GutenbergRichter) and not law.width for law in laws)

    def choose(given: float | None, default: float, keys: list[str], needed: bool) -> float:
        stated = [job.numbers[key] for key in keys if key in job.numbers] if job else []
        if job and needed and not (given or stated or job.refused.intersection(keys)):
            problems.append(DataError(f"{job.path}: {keys[0]} is missing. Add it."))
        return given or next(iter(stated), default)

    limits = {}
    with collecting(problems):
        limits = _distance_limits(section, model)
    on_grid = section.area_points == "openquake"
    areas = [source for source in model.sources if isinstance(source, AreaSource)]
    needs_grid = on_grid and not all(source.spacing for source in areas)
    area = choose(
        section.area_spacing, usual.area_spacing, ["area_source_discretization"], needs_grid
    )
    truncation = choose(section.truncation, usual.truncation[0], ["truncation_level"], True)
    mesh = choose(section.mesh_spacing, usual.mesh_spacing, [_MESH_KEY], SimpleSurface in surfaces)
    keys, needed = ["complex_fault_mesh_spacing", _MESH_KEY], ComplexSurface in surfaces
    complex_mesh = choose(section.complex_mesh_spacing, usual.complex_mesh_spacing, keys, needed)
    width = choose(section.magnitude_bin, usual.magnitude_bin, [_BIN_KEY], needs_bins)
    return Integration(
        maximum_distance=limits,
        by_magnitude=dict(_limits_by_magnitude(section, model)),
        truncation=(truncation, truncation),
        mesh_spacing=mesh,
        complex_mesh_spacing=complex_mesh,
        area_spacing=area if on_grid or section.area_spacing else min(area, FINEST_AREA_DEFAULT),
        area_points=section.area_points,
        magnitude_bin=width,
        node_step=usual.node_step / section.refinement,
        refinement=section.refinement,
    )


def _distance_limits(section: Sources, model: SourceModel) -> dict[str, float]:
    regions, given, job = list(model.models), section.maximum_distance, model.job
    if isinstance(given, float):
        return dict.fromkeys(regions, given)
    given, of_job = given or {}, job.maximum_distance if job else {OTHER_REGIONS: _DISTANCE_LIMIT}
    for name in given.keys() - {*regions, OTHER_REGIONS} if regions else ():
        raise ConfigError(
            f"`sources.maximum_distance`: no source is in '{name}'. {suggest(name, regions)}"
        )
    limits = {}
    for region in regions:
        names = region, OTHER_REGIONS
        found = [table[name] for table in (given, of_job) for name in names if name in table]
        if job and not found and of_job:
            found = [max(of_job.values())]
            _log.warning(
                f"{job.path}: maximum_distance has nothing for '{region}'. As in OpenQuake, it "
                f"gets the longest that is listed, {found[0]:g} km."
            )
        elif job and not found and "maximum_distance" not in job.refused:
            raise DataError(f"{job.path}: maximum_distance is missing. Add it.")
        limits[region] = next(iter(found), _DISTANCE_LIMIT)
    return limits


def _limits_by_magnitude(
    section: Sources, model: SourceModel
) -> Iterator[tuple[str, LimitByMagnitude]]:
    """Yield the regions whose limit depends on magnitude, unless the config gives them another."""
    job, given = model.job, section.maximum_distance or {}
    if job is None or isinstance(given, float) or OTHER_REGIONS in given:
        return
    for region in (region for region in model.models if region not in given):
        listed_as = region if region in job.maximum_distance else OTHER_REGIONS
        if pairs := job.by_magnitude.get(listed_as):
            least = job.least_magnitude(region)  # below the list, OpenQuake gives it 0 km
            yield region, ((least, 0), *pairs) if 0 < least < pairs[0][0] else pairs
