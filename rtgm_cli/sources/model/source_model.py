"""The `sources` section to a whole model: weighted sources, and each region's weighted models."""

import functools
import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Protocol

from rtgm_cli.config.sources import ANY_REGION, Sources
from rtgm_cli.earthquakes.sources import SeismicSource, distributions_of
from rtgm_cli.errors import ConfigError, DataError, RtgmError, collecting, first_few, suggest
from rtgm_cli.ground_motion.conversions import Direction, as_average, as_geometric_mean
from rtgm_cli.ground_motion.known_models import UnlinkedModelError, unlinked_message
from rtgm_cli.ground_motion.model import GroundMotionModel, Member
from rtgm_cli.ground_motion.restricted import restricted
from rtgm_cli.sources.model.job_file import OTHER_REGIONS, OpenQuakeJob, read_job
from rtgm_cli.sources.model.logic_trees import (
    ModelBranch,
    WeightedFile,
    counted_together,
    read_model_tree,
)
from rtgm_cli.sources.model.mean_rates import BranchSet
from rtgm_cli.sources.model.nrml import RUN_OPENQUAKE
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.source_checks import (
    warn_of_dips,
    warn_of_no_scatter,
    warn_of_rates,
    warn_of_settings,
    warn_of_strays,
)
from rtgm_cli.sources.model.weighted_sources import SourcesByFile, read_sources, source_files

_MOST_REGIONS = 12  # to name in a message


class ModelFinder(Protocol):
    """`find_model`, told where OpenQuake and its cache are."""

    def __call__(self, text: str, *, folder: Path) -> GroundMotionModel: ...


class BranchModel(NamedTuple):
    """A lognormal model. A mixture has one of these for each of its members."""

    weight: float
    model: GroundMotionModel
    place: str  # where it is named, for messages


@dataclass(frozen=True, kw_only=True, eq=False)
class SourceModel:
    """The weights of the source tree are in the sources, so that their rates just add up."""

    sources: tuple[SeismicSource, ...]
    models: Mapping[str, tuple[BranchModel, ...]]  # for each region that has sources
    files: tuple[WeightedFile, ...]
    job: OpenQuakeJob | None
    # The branches of each region where some model's weight differs by IMT.
    weighs_by_imt: Mapping[str, list[ModelBranch]] = field(default_factory=dict)
    # Sources of one model, and not of alternative branches, that have the same id.
    namesakes: tuple[tuple[SeismicSource, SeismicSource], ...] = ()

    @property
    def branches(self) -> list[BranchModel]:
        """The ground-motion models of all the regions."""
        return [branch for branches in self.models.values() for branch in branches]

    @property
    def rates_checksum(self) -> str:
        """A checksum of which sources count and at what rates, whichever file or key decided it."""
        digest = hashlib.sha256()
        for source in self.sources:
            digest.update(repr((source.id, source.part, distributions_of(source))).encode())
        return digest.hexdigest()

    @property
    def is_maximum_direction(self) -> bool:
        """Whether every model's motion already carries the direction factor."""
        return {branch.model.component.is_maximum_direction for branch in self.branches} == {True}

    def as_averages(self, direction: Direction) -> "SourceModel":
        """Return the model with the `direction` factor taken out of every branch that has it."""
        models = {
            region: tuple(
                branch._replace(model=as_average(branch.model, direction)) for branch in branches
            )
            for region, branches in self.models.items()
        }
        return replace(self, models=models)


def load_source_model(
    settings: Sources, reading: ModelReading, find: ModelFinder, folder: Path
) -> SourceModel:
    """Read as much as can be read. The caller must then `reading.raise_problems()`.

    `folder` is the config's, which the path of a ground-motion table in `gmm` is relative to.
    """
    job = read_job(settings.job.path, reading, "`sources.job`") if settings.job else None
    files: list[WeightedFile] = []
    sets: dict[int, BranchSet] = {}
    with collecting(reading.problems):
        files, sets = source_files(settings, job, reading)
    by_file = read_sources(files, sets, settings, job, reading)
    sources = [source for _, in_file in by_file for source in in_file]
    before = len(reading.problems)
    branches: dict[str, list[ModelBranch]] = {}
    with collecting(reading.problems):
        branches = _model_branches(settings, job, reading, folder)
    first = {source.region: source for source in reversed(sources)}
    chosen = {}
    for region in sorted(first):
        if region in branches or ANY_REGION in branches:
            chosen[region] = branches.get(region, branches.get(ANY_REGION, []))
        elif branches or len(reading.problems) == before:
            reading.problems.append(_no_model(first[region], branches))
    least = job.numbers.get("minimum_distance", 0) if job else 0
    models = _find_models(chosen, reading, find, least)
    if job and job.to_geometric_mean:
        convert = functools.cache(as_geometric_mean)
        models = {
            region: tuple(branch._replace(model=convert(branch.model)) for branch in found)
            for region, found in models.items()
        }
    configured = settings.gmm or {}
    # A slip in a name would leave other models in force.
    if (job or ANY_REGION in configured) and not reading.problems:
        for region in sorted(configured.keys() - {*first, ANY_REGION}):
            message = f"`sources.gmm`: no source is in '{region}'. {suggest(region, first)}"
            reading.problems.append(ConfigError(message))
    if job and job.maximum_distance.keys() - first.keys() > {OTHER_REGIONS}:
        _leave_idle_limits(job, first, branches, reading)
    if not reading.problems:
        if job:
            warn_of_no_scatter(settings, job)
        warn_of_strays(sources)
        warn_of_rates(sources)
        warn_of_dips(sources)
        warn_of_settings({name: [branch.model for branch in models[name]] for name in models})
    return SourceModel(
        sources=tuple(sources),
        models=models,
        files=tuple(files),
        job=job,
        weighs_by_imt={
            region: listed
            for region, listed in chosen.items()
            if any(branch.only or branch.left_out for branch in listed)
        },
        namesakes=tuple(_namesakes(by_file)),
    )


def _leave_idle_limits(
    job: OpenQuakeJob, regions: Collection[str], in_tree: Collection[str], reading: ModelReading
) -> None:
    """A slip in a region's name would silently give it the default limit."""
    if defaulting := sorted(set(regions) - job.maximum_distance.keys()):
        for name in sorted(job.maximum_distance.keys() - {*regions, *in_tree, OTHER_REGIONS}):
            hint = f"no source is there, and '{defaulting[0]}' has the default maximum_distance"
            reading.leave(job.path, "region", name, hint)


def _namesakes(by_file: SourcesByFile) -> Iterator[tuple[SeismicSource, SeismicSource]]:
    seen: dict[str, list[tuple[WeightedFile, SeismicSource]]] = defaultdict(list)
    for file, sources in by_file:
        for source in sources:
            seen[source.id + source.part].append((file, source))
    pairs = functools.cache(lambda files: list(counted_together(files)))
    for alike in seen.values():
        for earlier, later in pairs(tuple(file for file, _ in alike)):
            yield alike[earlier][1], alike[later][1]


def _model_branches(
    settings: Sources, job: OpenQuakeJob | None, reading: ModelReading, folder: Path
) -> dict[str, list[ModelBranch]]:
    given = {
        region: [
            ModelBranch(text, weight / sum(weights.values()), "`sources.gmm`", folder)
            for text, weight in weights.items()
        ]
        for region, weights in (settings.gmm or {}).items()
    }
    if job is None or ANY_REGION in given:
        return given
    if given and not {"gsim", "gsim_logic_tree_file"} & job.texts.keys():
        return given
    entry = job.texts[job.either("gsim_logic_tree_file", "gsim")]
    if entry.key == "gsim":
        return {ANY_REGION: [ModelBranch(entry.text, 1.0, entry.place, job.path.parent)]} | given
    return read_model_tree(job.file(entry.key), reading, entry.place) | given


def _find_models(
    by_region: Mapping[str, list[ModelBranch]],
    reading: ModelReading,
    find: ModelFinder,
    least: float,
) -> dict[str, tuple[BranchModel, ...]]:
    """Find each model once, and expand it if it is a mixture. `least` is the minimum_distance."""
    members: dict[tuple[str, Path], tuple[Member, ...]] = {}
    unlinked = []
    for branch in (branch for branches in by_region.values() for branch in branches):
        if (key := (branch.text, branch.folder)) in members:
            continue
        members[key] = ()
        try:
            model = find(branch.text, folder=branch.folder)
            for path in model.files:
                reading.note_input(path, branch.place)
            members[key] = model.members
            if least and "ry0" in model.needs:  # the bins of a footwall have no Ry0
                remedy = f"Without that key, the hazard would change. {RUN_OPENQUAKE}"
                reading.refuse(branch.place, f"{model.name} with a minimum_distance", remedy)
        except UnlinkedModelError as error:
            unlinked.append(UnlinkedModelError(f"{branch.place}: {error}", error.model))
        except RtgmError as error:
            reading.problems.append(type(error)(f"{branch.place}: {error}"))
    if unlinked:
        reading.problems.append(ConfigError(unlinked_message(unlinked)))
    return {
        region: tuple(
            BranchModel(
                branch.weight * share,
                restricted(model, only=branch.only, left_out=branch.left_out, least_distance=least),
                branch.place,
            )
            for branch in branches
            for share, model in members[branch.text, branch.folder]
        )
        for region, branches in by_region.items()
    }


def _no_model(source: SeismicSource, regions: Mapping[str, object]) -> DataError:
    """The slip may be in the source's file or beside the models, so name both spellings."""
    remedy = "Give it one"
    if regions:
        named = first_few([f"'{name}'" for name in regions], _MOST_REGIONS)
        remedy = f"There are models for {named}. Spell the region alike in both places, or add one"
    return DataError(
        f"{source.place}: the region '{source.region}' of source '{source.id}' has no "
        f"ground-motion model. {remedy}."
    )
