"""What `rtgm hazard` and `rtgm loss` both say of a model, once its ground and sites are known."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from rtgm_cli.config.sources import Sources
from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.earthquakes.cutting import Integration
from rtgm_cli.earthquakes.magnitudes import binned_together
from rtgm_cli.earthquakes.reach import is_in_reach
from rtgm_cli.earthquakes.sources import SeismicSource, distributions_of, rakes_of
from rtgm_cli.ground_motion.model import GroundMotionModel
from rtgm_cli.ground_motion.ranges import magnitude_range, warn_of_magnitude, warn_of_vs30s
from rtgm_cli.ground_motion.shaking import Ground, Mechanism
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning
from rtgm_cli.sources.model.source_model import SourceModel
from rtgm_cli.sources.plan.ground_checks import warn_of_depths, warn_of_feet
from rtgm_cli.sources.plan.limits import refuse_uneven_tops

# Magnitude units beyond a range that pass. Above, it is the rounding of a bin. Below, it is more,
# since the smallest earthquakes add little.
_SLACK_ABOVE, _SLACK_BELOW = 0.1, 0.5


def warn_of_model(
    section: Sources,
    model: SourceModel,
    grounds: Mapping[str, Ground],
    integration: Integration,
    sites: Floats,
) -> None:
    """Warn of what is doubtful in a model, and refuse planes whose tops are too uneven.

    `grounds` are those in use, by site class, and `sites` are unit vectors.
    """
    refuse_uneven_tops(model.sources, model.models, integration, sites)
    warn_of_feet(grounds)
    warn_of_depths(section, model, grounds)
    _warn_of_ranges(model, grounds, integration, sites)
    _warn_of_limits(model, integration)
    if model.namesakes:
        words = marked(
            "Two sources have the id {name}, and both count. If they are one, the hazard "
            "is too high."
        )
        keep_warning(
            Note("repeated_source", words, {"name": model.namesakes[0][0].id}),
            f"{describe_namesakes(model)} Both count. If they are two sources, rename one.",
        )


def _warn_of_limits(model: SourceModel, integration: Integration) -> None:
    """Say where one of OpenQuake's rules for distances does what a user may not expect."""
    for source in (source for source in model.sources if source.region in integration.by_magnitude):
        stated = binned_together(distributions_of(source), integration.magnitude_bin).magnitudes
        listed = [magnitude for magnitude, _ in integration.by_magnitude[source.region]]
        if stated and (integration.limits(source.region, np.array(stated)) < 0).any():
            words = marked("Earthquakes of magnitudes that have no limit on distance are left out.")
            keep_warning(
                Note("distance_limit", words),
                f"{source.place}: source '{source.id}' has magnitudes {min(stated):g} to "
                f"{max(stated):g}, but maximum_distance lists {listed[0]:g} to {listed[-1]:g}. As "
                "in OpenQuake, those beyond the list are left out, even above it.",
            )
            break
    names = [gmm.name for _, gmm, _ in model.branches if "rx" in gmm.needs]
    if names and model.job and model.job.numbers.get("minimum_distance"):
        words = marked("{model} takes every site to be on the hanging wall.")
        note = Note("distance_limit", words, {"model": names[0]})
        keep_warning(note, f"{note.text} As in OpenQuake, minimum_distance raises a negative Rx.")


def warn_of_weights(model: SourceModel, imts: Collection[Imt]) -> None:
    """Name the IMTs at which weights by IMT leave a region out, or were perhaps never meant."""
    added = [imt for imt in imts if not (model.job and imt in model.job.imts)]
    silent = marked("No ground-motion model of {name} has any weight, so it adds no hazard.")
    usual = marked(
        "The models of {name} have their default weights here, and other weights at other "
        "periods, so the spectrum may jump."
    )
    for region, branches in model.weighs_by_imt.items():
        listed = {period for branch in branches for period in (*branch.only, *branch.left_out)}
        unserved = [imt for imt in imts if not any(one.serves(imt.period) for one in branches)]
        unlisted = [imt for imt in added if imt.period not in listed and imt not in unserved]
        for words, found in ((silent, unserved), (usual, unlisted)):
            if found:
                names = tuple(map(str, found))
                keep_warning(Note("model_weights", words, {"name": region}, imts=names))


def describe_namesakes(model: SourceModel) -> str:
    """Say where two sources that count together have one id."""
    (first, second), *others = model.namesakes
    name = first.id + first.part
    more = f", and so it is with {len(others):,} more" if others else ""
    return f"{second.place}: the source at {first.place} has the id '{name}' too{more}."


def _warn_of_ranges(
    model: SourceModel, grounds: Mapping[str, Ground], integration: Integration, sites: Floats
) -> None:
    """Warn at most once of each model's Vs30, and once of its magnitudes.

    Distance is left out. Nearly every job reaches farther than its models do, but those ruptures
    add little to rare motions.
    """
    served: dict[str, tuple[GroundMotionModel, set[str]]] = {}
    for region, branches in model.models.items():
        for _, gmm, _ in branches:
            served.setdefault(gmm.identity, (gmm, set()))[1].add(region)

    @cache
    def magnitudes_of(source: SeismicSource) -> tuple[float, ...]:
        return binned_together(distributions_of(source), integration.magnitude_bin).magnitudes

    for gmm, regions in served.values():
        warn_of_vs30s(gmm, grounds.items())
        if math.isinf(gmm.magnitudes[1]):
            continue
        sources = [source for source in model.sources if source.region in regions]
        beyond = _beyond_range(gmm, {source: magnitudes_of(source) for source in sources})
        for _, magnitude, source in sorted(beyond, key=lambda item: item[0], reverse=True):
            if is_in_reach(source, integration, sites):
                warn_of_magnitude(gmm, magnitude, f"source '{source.id}' ({source.place})")
                break


def _beyond_range(
    model: GroundMotionModel, sources: Mapping[SeismicSource, Sequence[float]]
) -> Iterator[tuple[tuple[bool, float], float, SeismicSource]]:
    """Yield a rank, the magnitude and the source, for each source beyond a model's magnitudes.

    The rank grows with the excess, and any excess above the range outranks one below it.
    """
    for source, magnitudes in sources.items():
        if not magnitudes:
            continue
        normal = Mechanism.NORMAL in map(Mechanism.from_rake, rakes_of(source))
        least, most = magnitude_range(model, normal=normal)
        if (above := max(magnitudes) - most) > _SLACK_ABOVE + 1e-9:
            yield (True, above), max(magnitudes), source
        elif (below := least - min(magnitudes)) > _SLACK_BELOW + 1e-9:
            yield (False, below), min(magnitudes), source
