"""The sources that a config or a job names: those that count, at their mean rates and weights."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from operator import methodcaller

from rtgm_cli.config.sources import Sources
from rtgm_cli.earthquakes.magnitudes import MagnitudeRates
from rtgm_cli.earthquakes.sources import SeismicSource, distributions_of, with_magnitudes
from rtgm_cli.errors import ConfigError, DataError, RtgmError, collecting, suggest
from rtgm_cli.sources.model.job_file import OTHER_REGIONS, OpenQuakeJob
from rtgm_cli.sources.model.logic_trees import WeightedFile, read_source_tree
from rtgm_cli.sources.model.mean_rates import BranchSet, with_mean_rates
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.selection import SourceSelection
from rtgm_cli.sources.model.source_file import read_source_file

_log = logging.getLogger(__name__)
SourcesByFile = list[tuple[WeightedFile, list[SeismicSource]]]


def source_files(
    settings: Sources, job: OpenQuakeJob | None, reading: ModelReading
) -> tuple[list[WeightedFile], dict[int, BranchSet]]:
    if job is None:
        paths = [file.path for file in settings.model or ()]
        if len({path.resolve() for path in paths}) < len(paths):
            raise ConfigError("`sources.model` lists a file twice. Remove one.")
        return [WeightedFile(path, 1.0, "`sources.model`") for path in paths], {}
    key = job.either("source_model_logic_tree_file", "source_model_file")
    if key == "source_model_file":
        return [WeightedFile(job.file(key), 1.0, job.texts[key].place)], {}
    return read_source_tree(job.file(key), reading, job.texts[key].place)


def read_sources(
    files: list[WeightedFile],
    sets: Mapping[int, BranchSet],
    settings: Sources,
    job: OpenQuakeJob | None,
    reading: ModelReading,
) -> SourcesByFile:
    selection, job_width = SourceSelection(settings.skip), None
    if job:
        chosen = (
            job.listed("source_id"),
            job.listed("source_nodes"),
            job.listed("discard_trts", ","),
        )
        selection = SourceSelection(settings.skip, *chosen)
        job_width = job.numbers.get("width_of_mfd_bin")
    by_file: SourcesByFile = []
    before = len(reading.problems)
    for file in files:
        with collecting(reading.problems):
            found = read_source_file(file.path, reading, file.place, selection, job_width)
            if job:
                width = settings.magnitude_bin or job_width
                found = _as_the_job_has_them(found, file, sets, job, width)
            by_file.append((file, [replace(source, weight=file.weight) for source in found]))
    if files and len(reading.problems) == before:
        sources = [source for _, in_file in by_file for source in in_file]
        reading.problems += _idle_names(selection, sets, sources)
        if job:
            selection.report(job.path, reading)
            _check_minimum(job, selection.regions, sources, reading)
    return by_file


def _as_the_job_has_them(
    sources: list[SeismicSource],
    file: WeightedFile,
    sets: Mapping[int, BranchSet],
    job: OpenQuakeJob,
    width: float | None,
) -> list[SeismicSource]:
    """Apply the branches of the tree, and then minimum_magnitude."""
    if width is None:
        stated = (stated for source in sources for stated in distributions_of(source))
        if not all(isinstance(bins, MagnitudeRates) or bins.width for bins in stated):
            return sources  # the plan asks for width_of_mfd_bin
    sources = list(with_mean_rates(sources, file.routes, sets, width or 0))
    if not job.minimum_magnitude:
        return sources
    return [
        with_magnitudes(
            source, methodcaller("from_magnitude", job.least_magnitude(source.region), width)
        )
        for source in sources
    ]


def _idle_names(
    selection: SourceSelection, sets: Mapping[int, BranchSet], sources: list[SeismicSource]
) -> Iterator[RtgmError]:
    """A slip in a name would leave a source as it was."""
    ids = sorted(selection.ids) if len(selection.ids) < 50 else []
    for name in (name for name in selection.skip if name not in selection.ids):
        hint = suggest(name, ids) if ids else "Correct it."
        yield ConfigError(f"`sources.skip`: no source is '{name}'. {hint}")
    for branch_set in sets.values():
        for name in sorted(branch_set.ids - selection.ids):
            yield DataError(f"{branch_set.place}: no source is '{name}'. Correct applyToSources.")
        if (region := branch_set.region) and region not in selection.regions:
            hint = suggest(region, selection.regions)
            yield DataError(f"{branch_set.place}: no source is in '{region}'. {hint}")
    if not sources:
        keys = {"`sources.skip`": selection.skip, "source_id": selection.prefixes}
        keys |= {"source_nodes": selection.tags, "discard_trts": selection.discarded}
        yield ConfigError(f"{' with '.join(key for key in keys if keys[key])} leaves no source.")


def _check_minimum(
    job: OpenQuakeJob, regions: set[str], sources: list[SeismicSource], reading: ModelReading
) -> None:
    if not (given := job.minimum_magnitude) or not sources:
        return
    if unlisted := sorted({source.region for source in sources} - given.keys()):
        fact = f"'{unlisted[0]}' has a minimum_magnitude of {job.least_magnitude(unlisted[0]):g}"
        for name in sorted(given.keys() - {*regions, OTHER_REGIONS}):
            reading.leave(job.path, "region", name, f"no source is there, and {fact}")
        if OTHER_REGIONS not in given:
            _log.warning(f"{job.path}: as in OpenQuake, {fact}, the smallest that is listed.")
    left = (stated for source in sources for stated in distributions_of(source))
    if all(stated == MagnitudeRates((), ()) for stated in left):
        reading.problems.append(DataError(f"{job.path}: minimum_magnitude leaves no earthquake."))
