"""A config with `sources` to a plan of the hazard, with every problem found before any work."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.config.collapse_target import collapse_target
from rtgm_cli.config.deterministic import Deterministic
from rtgm_cli.config.direction import direction_factor
from rtgm_cli.config.entries import whole_table
from rtgm_cli.config.loader import Config
from rtgm_cli.config.settings import Settings
from rtgm_cli.config.sources import Sources
from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.target import Target
from rtgm_cli.earthquakes.cutting import Integration
from rtgm_cli.earthquakes.sources import SeismicSource, is_distributed
from rtgm_cli.editions.records.input_record import describe_inputs
from rtgm_cli.errors import CheckError, ConfigError, DataError, RtgmError, all_in_one, collecting
from rtgm_cli.files.disk.checksums import Stamp, checksum
from rtgm_cli.files.leftovers import Leftover, report_leftovers
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.grids.region import Region
from rtgm_cli.ground_motion.known_models import find_model
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.ground_motion.stand_ins import stand_ins
from rtgm_cli.notes import Note, gathering_notes
from rtgm_cli.sources.model.companion import companion_of
from rtgm_cli.sources.model.job_file import OpenQuakeJob
from rtgm_cli.sources.model.nrml import RUN_OPENQUAKE
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.site_model import SiteModel, read_site_model
from rtgm_cli.sources.model.source_model import SourceModel, load_source_model
from rtgm_cli.sources.plan.choices import choose_grounds, choose_integration, choose_levels
from rtgm_cli.sources.plan.ground_checks import mislabelled_ground
from rtgm_cli.sources.plan.limits import model_problems
from rtgm_cli.sources.plan.model_warnings import describe_namesakes, warn_of_model, warn_of_weights
from rtgm_cli.sources.plan.site_grounds import SiteGrounds, place_grounds, warn_of_ground
from rtgm_cli.sources.plan.site_list import SiteList, job_sites, lattice_sites, read_site_table
from rtgm_cli.version import code_checksum, release

HAZARD_FOLDER = "hazard"  # in the output folder
_MOST_BYTES = 1 << 36  # of rates


@dataclass(frozen=True, kw_only=True, eq=False)
class HazardPlan:
    """Everything that `rtgm hazard` needs."""

    config: Config
    model: SourceModel
    integration: Integration
    sites: SiteList
    grounds: Mapping[str, Ground]  # by site class
    levels: Mapping[Imt, Floats]
    inputs: dict[Path, Stamp]  # every file that was read, as it was at the start
    leftovers: tuple[Leftover, ...]
    notes: list[Note]  # the run gathers further ones here
    by_site: SiteGrounds | None = None  # if a site model makes the ground differ between sites

    @property
    def folder(self) -> Path:
        return self.config.settings.output.directory.path / HAZARD_FOLDER

    def grounds_at(self, site: int) -> tuple[Ground, ...]:
        """Return a site's ground in each class, or else its own."""
        return self.by_site.at(site) if self.by_site else tuple(self.grounds.values())

    def sites_by_ground(self, sites: Sequence[int]) -> dict[tuple[Ground, ...], Integers]:
        """Group sites by the ground that they are computed on in each class: see `stand_ins`."""
        if self.by_site is None:
            return {self.grounds_at(0): np.asarray(sites)}
        exact = [self.by_site.at(site) for site in sites]
        rounded = stand_ins(
            [ground for grounds in exact for ground in grounds],
            self.by_site.columns,
            list({branch.model.identity: branch.model for branch in self.model.branches}.values()),
            [imt.period for imt in self.levels],
            self.integration.refinement,
        )
        groups = defaultdict(list)
        for site, grounds in zip(sites, exact, strict=True):
            groups[tuple(rounded[ground] for ground in grounds)].append(site)
        return {grounds: np.array(members) for grounds, members in groups.items()}

    @property
    def cap_sources(self) -> list[SeismicSource]:
        """The sources that may govern the cap by disaggregation; none without such a cap."""
        cap = self.config.settings.deterministic
        return _cap_sources(self.model, cap) if cap.scenario else []

    @property
    def extent(self) -> list[tuple[str, str]]:
        """What is to be computed, as labelled rows."""
        classes = (f"{name} ({ground.vs30:g} m/s)" for name, ground in self.grounds.items())
        return [
            ("Sources", f"{len(self.model.sources):,}"),
            ("Sites", f"{len(self.sites.lon):,}"),
            ("Site classes", ", ".join(classes) or "each site's own ground"),
            ("IMTs", ", ".join(map(str, self.levels))),
        ]

    @cached_property
    def targets(self) -> dict[Imt, Target]:
        """The targets near whose design values the cap disaggregates. The maps report mistakes."""
        config, targets = self.config, dict.fromkeys(self.levels, Target())
        if entries := [entry for entry in config.waiting if entry.setting == "target.beta"]:
            table = dict.fromkeys(map(str, self.levels), config.settings.target.beta)
            changes = whole_table("target.beta", table) + [entry.assignment for entry in entries]
            config = config.overridden(changes, done=entries)
        for imt in self.levels:
            with suppress(ConfigError):
                targets[imt] = collapse_target(config.settings, imt)
        return targets

    @cached_property
    def basis(self) -> dict[str, Any]:
        """All that the curves depend on, and nothing else: no path, title, target or comment."""
        sites = hashlib.sha256(self.sites.lon.astype("<f8").tobytes())
        sites.update(self.sites.lat.astype("<f8").tobytes() + json.dumps(self.sites.names).encode())
        section, cap = self.config.settings.sources, self.config.settings.deterministic
        return {
            "program": f"rtgm {release()}",
            "code": code_checksum(),
            "source_files": [
                {"sha256": checksum(file.path), "weight": file.weight} for file in self.model.files
            ],
            "companions": [
                checksum(path)
                for path in (companion_of(file.path) for file in self.model.files)
                if path in self.inputs
            ],
            "rates": self.model.rates_checksum,
            "skip": sorted(set(section.skip if section else ())),
            "models": {
                region: [{"model": gmm.identity, "weight": weight} for weight, gmm, _ in branches]
                for region, branches in self.model.models.items()
            },
            "integration": asdict(self.integration),
            "sites": {"count": len(self.sites.lon), "sha256": sites.hexdigest()},
            "site_classes": {name: asdict(ground) for name, ground in self.grounds.items()},
            "site_model": self.by_site and self.by_site.checksum,
            "levels": {str(imt): levels.tolist() for imt, levels in self.levels.items()},
            "disaggregation": cap.scenario and {"distributed_sources": cap.distributed_sources},
        }

    @property
    def fingerprint(self) -> str:
        """Equal fingerprints mean equal curves, so that a result need not be made again."""
        return hashlib.sha256(json.dumps(self.basis).encode()).hexdigest()

    def provenance(self) -> dict[str, Any]:
        """Return what the manifest says of the inputs."""
        about = describe_inputs(self.config, self.inputs, self.leftovers)
        return {"fingerprint": self.fingerprint, "basis": self.basis} | about


def plan_hazard(config: Config) -> HazardPlan:
    """Read and check everything."""
    section, notes = config.settings.sources, list[Note]()
    if section is None:
        raise ConfigError(
            "The config has no `sources` to compute the hazard from. Add `sources: {job: job.ini}`."
        )
    with gathering_notes(notes):
        if section.engine == "openquake":
            from rtgm_cli.sources.engine.plan import plan_engine

            return plan_engine(config, section, notes)
        with naming_the_engine(config):
            return _plan_natively(config, section, notes)


@contextmanager
def naming_the_engine(config: Config) -> Iterator[None]:
    """End a job's refusal with the way out, unless each problem is of a key of the config."""
    try:
        yield
    except RtgmError as error:
        *others, last = problems = error.parts or [error]
        is_of_config = all(str(part).startswith("`") for part in problems)
        has_job = config.settings.sources and config.settings.sources.job
        if RUN_OPENQUAKE[1:] in str(error) or is_of_config or not has_job:
            raise
        kind = next(
            (kind for kind in (ConfigError, CheckError) if isinstance(last, kind)), DataError
        )
        way_out = kind(f"{last}\nIf the job is sound, r{RUN_OPENQUAKE[1:]}.")
        raise all_in_one([*others, way_out]) from None


def _plan_natively(config: Config, section: Sources, notes: list[Note]) -> HazardPlan:
    settings = config.settings
    reading = ModelReading(accepted=settings.accept_unused or (), inputs=dict(config.stamps))
    find = partial(find_model, openquake=config.openquake, cache=config.openquake_cache)
    model = load_source_model(section, reading, find, config.folder)
    if not model.is_maximum_direction:  # or else the curves are, and their file says so
        model = model.as_averages(partial(direction_factor, settings))
    problems, job = reading.problems, model.job
    levels: dict[Imt, Floats] = {}
    grounds: dict[str, Ground] = {}
    refused = job.refused if job else set()
    with collecting(problems if "intensity_measure_types_and_levels" not in refused else []):
        levels = choose_levels(settings, section, job)
    with collecting(problems if "reference_vs30_value" not in refused else []):
        grounds = choose_grounds(settings, section, job)
    by_site = None
    positions: Floats = np.empty((0, 3))
    with collecting(problems):
        site_model = read_site_model(job, reading) if job else None
        sites = choose_sites(settings, section, job, reading, site_model)
        positions = unit_vectors(sites.lon, sites.lat)
        _check_size(sites, grounds, levels)
        if site_model:
            by_site = place_grounds(site_model, sites, grounds, section, model, reading)
    integration = choose_integration(section, model, problems)
    extremes = by_site.extremes() if by_site else [tuple(grounds.values())]
    problems += _beyond_models(model, levels, extremes)
    problems += mislabelled_ground(model, grounds)
    problems += model_problems(model.sources, model.models, integration, positions)
    if settings.deterministic.scenario:
        problems += list(_cap_problems(model, settings.deterministic, is_whole=not problems))
    reading.raise_problems()
    warn_of_model(section, model, grounds, integration, positions)
    warn_of_weights(model, levels)
    warn_of_ground(model, grounds, by_site, settings.deterministic)
    leftovers = tuple(dict.fromkeys(reading.leftovers))
    report_leftovers(leftovers, reading.accepted)
    return HazardPlan(
        config=config,
        model=model,
        integration=integration,
        sites=sites,
        grounds=grounds,
        levels=levels,
        inputs=reading.inputs,
        leftovers=leftovers,
        notes=notes,
        by_site=by_site,
    )


def _cap_problems(model: SourceModel, cap: Deterministic, *, is_whole: bool) -> Iterator[RtgmError]:
    if model.namesakes:
        yield DataError(
            f"{describe_namesakes(model)} The cap by disaggregation would take them for one "
            "source. Give each its own id."
        )
    if is_whole and not _cap_sources(model, cap):
        yield ConfigError(
            "`deterministic.distributed_sources` is false, but the model has only areas and "
            "points, so nothing could give the scenario. Set it to true."
        )


def _cap_sources(model: SourceModel, cap: Deterministic) -> list[SeismicSource]:
    return [
        source for source in model.sources if cap.distributed_sources or not is_distributed(source)
    ]


def choose_sites(
    settings: Settings,
    section: Sources,
    job: OpenQuakeJob | None,
    reading: ModelReading,
    site_model: SiteModel | None = None,
) -> SiteList:
    if section.sites:
        return read_site_table(section.sites.path, reading, "`sources.sites`")
    if section.spacing:
        return lattice_sites(_region(settings, reading), section.spacing)
    if job is None:
        raise ConfigError(
            "There are no sites. Set `sources.spacing` and `region`, or `sources.sites`."
        )
    return job_sites(job, reading, site_model)


def _region(settings: Settings, reading: ModelReading) -> Region:
    if settings.region is None:
        raise ConfigError("`sources.spacing` puts sites over `region`, so set that too.")
    if isinstance(settings.region, tuple):
        return Region.from_box(settings.region)
    from rtgm_cli.files.places import read_region_polygons
    from rtgm_cli.files.vectors.vectors import companion_files

    for path in filter(Path.is_file, companion_files(settings.region.path)):
        reading.note_input(path, "`region`")
    return Region.from_polygons(read_region_polygons(settings.region.path))


def _check_size(
    sites: SiteList, grounds: Mapping[str, Ground], levels: Mapping[Imt, Floats]
) -> None:
    size = 4 * len(sites.lon) * (len(grounds) or 1) * sum(map(len, levels.values()))
    if size > _MOST_BYTES:
        raise ConfigError(
            f"The curves would take {size / 2**30:,.0f} GiB, over the limit of "
            f"{_MOST_BYTES >> 30}. Use fewer sites, site classes, periods or levels."
        )


def _beyond_models(
    model: SourceModel, levels: Mapping[Imt, Floats], sites: Sequence[tuple[Ground, ...]]
) -> Iterator[RtgmError]:
    """`sites` has the ground in each class, for some sites that stand for all."""
    regions = reversed([*model.models.values()])
    distinct = {branch.model.identity: branch for branches in regions for branch in branches}
    for _, gmm, place in distinct.values():
        for check in (
            partial(gmm.check_periods, [imt.period for imt in levels]),
            *(partial(gmm.check_grounds, grounds) for grounds in sites),
        ):
            try:
                check()
            except RtgmError as error:
                yield type(error)(f"{place}: {error}")
