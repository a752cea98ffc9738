"""What to ask of the engine: the job as it stands, but for its periods, levels, sites and Vs30."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.config.loader import Config
from rtgm_cli.config.settings import Settings
from rtgm_cli.config.sources import Sources
from rtgm_cli.earthquakes.cutting import Integration
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.disk.checksums import checksum
from rtgm_cli.files.leftovers import report_leftovers
from rtgm_cli.files.tables.text import read_text
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.notes import Note
from rtgm_cli.sources.engine.process import engine_name
from rtgm_cli.sources.model.job_file import (
    SITE_MODEL_KEYS,
    JobEntry,
    OpenQuakeJob,
    job_entries,
    lists_sites,
    read_job,
)
from rtgm_cli.sources.model.nrml import LARGEST_NRML
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.source_checks import warn_of_no_scatter
from rtgm_cli.sources.model.source_model import SourceModel
from rtgm_cli.sources.plan.choices import choose_grounds, choose_levels, grounds_of_classes
from rtgm_cli.sources.plan.ground_checks import warn_of_feet
from rtgm_cli.sources.plan.plan import HazardPlan, choose_sites
from rtgm_cli.sources.plan.site_list import SiteList

JOB_KEYS = {  # of `sources`, and the job's that each overrides
    "truncation": "truncation_level",
    "maximum_distance": "maximum_distance",
    "mesh_spacing": "rupture_mesh_spacing",
    "complex_mesh_spacing": "complex_fault_mesh_spacing",
    "area_spacing": "area_source_discretization",
    "magnitude_bin": "width_of_mfd_bin",
}
FILE_KEY = re.compile(r".*_(file|csv|hdf5)")
# They ask for other results, or for part of the work. Some would fail with other periods.
_OTHER_RESULTS = re.compile(
    r"poes.*|hazard_maps|uniform_hazard_spectra|individual_.*|quantile.*|max|max_hazard_curves|std"
    r"|(iml|num_rlzs)_disagg|disagg_.*|rlz_index|post(proc|risk)_.*|minimum_intensity|tile_spec"
    r"|hazard_calculation_id|aggregate_by|.*(exposure|vulnerability|fragility|consequence).*"
    r"|taxonomy_mapping.*|.*insurance.*|secondary_perils|sec_peril_params"
)
_SITE_KEYS = ("sites", "siteid", "region", "region_constraint", "region_grid_spacing")
_LONGEST_NAME = 250  # a longer text is a model's parameters, and the system refuses to look for it
_NAMED_IN_TREE = re.compile(r"(?:uncertaintyModel|assets)[^<>]*>([^<]+)<")


@dataclass(frozen=True, kw_only=True, eq=False)
class EnginePlan(HazardPlan):
    """A plan whose `model` holds only the job. With no `grounds`, each site keeps its ground."""

    section: Sources
    job: OpenQuakeJob
    entries: Mapping[str, JobEntry]  # every key of the job
    dropped: tuple[str, ...]  # those that the engine is not to see
    files: tuple[Path, ...]  # the job, and all that it names

    @property
    def sets_sites(self) -> bool:
        """Whether the config gives sites. If not, the job does, and `sites` is a stand-in."""
        return bool(self.section.sites or self.section.spacing)

    @cached_property
    def engine(self) -> str | None:
        """The engine's name and version, if it is at hand. Curves can be reused without it."""
        return engine_name(self.config.openquake) if self.config.openquake else None

    @property
    def extent(self) -> list[tuple[str, str]]:
        _, sites, *rest = super().extent
        return [
            ("Engine", "OpenQuake"),
            sites if self.sets_sites else ("Sites", "the job's"),
            *rest,
        ]

    @cached_property
    def basis(self) -> dict[str, Any]:
        keys = (*JOB_KEYS, "vs30_measured", "z1pt0", "z2pt5")
        return super().basis | {
            "source_files": [{"sha256": checksum(path)} for path in self.files],
            "integration": {key: getattr(self.section, key) for key in keys},
            "engine": {"name": "openquake", "sets_sites": self.sets_sites},
        }


def plan_engine(config: Config, section: Sources, notes: list[Note]) -> EnginePlan:
    """Check all that can be checked with no engine."""
    settings = config.settings
    assert section.job is not None
    _refuse_native_settings(settings, section)
    reading = ModelReading(accepted=settings.accept_unused or (), inputs=dict(config.stamps))
    native = ModelReading(inputs=reading.inputs)  # whose refusals do not bind the engine
    job = read_job(section.job.path, native, "`sources.job`")
    entries = {entry.key: entry for entry in job_entries(job.path) if entry.text}
    if not {"source_model_logic_tree_file", "source_model_file"} & entries.keys():
        raise DataError(f"{job.path} names no source model, so it has no hazard curves.")
    reading.leftovers += [
        left for left in native.leftovers if left.kind != "key" or left.name == "calculation_mode"
    ]
    dropped = [key for key in entries if _OTHER_RESULTS.fullmatch(key)]
    if not (section.sites or section.spacing or lists_sites(entries)):
        if "exposure_file" not in entries:
            remedy = "Set `sources.sites` or `sources.spacing`."
            raise ConfigError(f"{job.path} lists no sites. {remedy}")
        dropped.remove("exposure_file")  # its assets are the sites
    for key in dropped:
        if entries[key].text.lower() != "false":
            reading.leave(job.path, "key", key, "only the mean curves are computed")
    sites = SiteList(np.zeros(1), np.zeros(1))
    if section.sites or section.spacing:
        sites = choose_sites(settings, section, job, reading)
        dropped += [*_SITE_KEYS, *(["sites_csv"] if "reference_vs30_value" in entries else [])]
    used = [entry for key, entry in entries.items() if key not in dropped]
    named = [path for entry in used for path in _files_of(entry, job.path.parent, reading)]
    grounds, on_top = _grounds(settings, section, job, entries), job
    if soil := entries.get("soil_intensities"):  # the levels of the amplified curves
        on_top = replace(job, levels=dict.fromkeys(job.imts, np.array(soil.numbers())))
    levels = choose_levels(settings, section, on_top)
    reading.raise_problems()
    warn_of_feet(grounds)
    warn_of_no_scatter(section, job)
    report_leftovers(reading.leftovers, reading.accepted)
    return EnginePlan(
        config=config,
        model=SourceModel(sources=(), models={}, files=(), job=on_top),
        integration=Integration(maximum_distance={}),
        sites=sites,
        grounds=grounds,
        levels=levels,
        inputs=reading.inputs,
        leftovers=tuple(reading.leftovers),
        notes=notes,
        section=section,
        job=job,
        entries=entries,
        dropped=tuple(dropped),
        files=tuple(dict.fromkeys([job.path, *named])),
    )


def _refuse_native_settings(settings: Settings, section: Sources) -> None:
    if settings.deterministic.scenario:
        raise ConfigError(
            "The cap by disaggregation needs rtgm's own ruptures, which `sources.engine: "
            "openquake` does not give. Use `deterministic.faults` or `deterministic.values`."
        )
    for key, is_set in {
        "gmm": bool(section.gmm),
        "skip": bool(section.skip),
        "refinement": section.refinement != 1,
        "maximum_distance": isinstance(section.maximum_distance, dict),
    }.items():
        if is_set:
            raise ConfigError(
                f"OpenQuake cannot be given this `sources.{key}`. Remove it, and make the change "
                "in a copy of the job."
            )


def _grounds(
    settings: Settings, section: Sources, job: OpenQuakeJob, entries: Mapping[str, JobEntry]
) -> dict[str, Ground]:
    """Return the site classes, or none if each site keeps its own ground."""
    is_named = bool(settings.site_classes or settings.stated_code)
    if amplification := entries.get("amplification_csv") or entries.get("amplification_file"):
        if is_named:
            raise ConfigError(
                f"{amplification.place}: the job amplifies each site's motion, so its curves are "
                "of no site class. Remove `site_classes` and `code`, or use a job for rock."
            )
        return {}
    if not (is_named or job.override_vs30) and job_vs30(job, entries) is None:
        return grounds_of_classes({}, section, job)  # which refuses depths by class
    return choose_grounds(settings, section, job)


def job_vs30(job: OpenQuakeJob, entries: Mapping[str, JobEntry]) -> float | None:
    """Return the one Vs30 that the job gives every site, unless a site model beats it."""
    return None if SITE_MODEL_KEYS & entries.keys() else job.numbers.get("reference_vs30_value")


def _files_of(entry: JobEntry, folder: Path, reading: ModelReading) -> Iterator[Path]:
    """Yield the files that a key names, those that its logic tree names, and their companions."""
    if not (FILE_KEY.fullmatch(entry.key) or entry.key == "gsim" or ".hdf5" in entry.text):
        return
    for path in _files_in(entry.text, folder):
        if path.suffix == ".zip":
            raise entry.error("is an archive, which OpenQuake would unpack beside it. Unpack it")
        yield reading.note_input(path, entry.place)
        if entry.key.endswith(("logic_tree_file", "exposure_file")) and path.suffix != ".hdf5":
            tree = re.sub(r"(?s)<!--.*?-->", "", read_text(path, limit=LARGEST_NRML))
            for named in _files_in("\n".join(_NAMED_IN_TREE.findall(tree)), path.parent):
                yield reading.note_input(named, str(path))


def _files_in(text: str, folder: Path) -> Iterator[Path]:
    """Any line, word or quotation that is the path of a file counts, whatever it is there for."""
    quoted = re.findall(r"""["']([^"'\n]+)["']""", text)
    for name in dict.fromkeys([*text.splitlines(), *re.split(r"[\s=]+", text), *quoted]):
        if "." in name and len(name) < _LONGEST_NAME and (path := folder / name.strip()).is_file():
            yield from filter(Path.is_file, (path, path.with_suffix(".hdf5")))
