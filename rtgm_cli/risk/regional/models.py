"""The ground-motion models of a loss run: finding them, checking them, and weighting them."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from rtgm_cli.config.loss import Loss
from rtgm_cli.earthquakes.cutting import Integration
from rtgm_cli.errors import ConfigError, RtgmError
from rtgm_cli.ground_motion.known_models import UnlinkedModelError, find_model
from rtgm_cli.ground_motion.model import GroundMotionModel
from rtgm_cli.risk.regional.sampling.motions import Seismicity
from rtgm_cli.risk.regional.sampling.pools import RupturePool
from rtgm_cli.risk.regional.sampling.portfolio import Assets
from rtgm_cli.sources.model.source_model import SourceModel


def find_uncached(text: str, *, folder: Path, openquake: Path | None) -> GroundMotionModel:
    """Find a model with no cache, since its answers for every event would take gigabytes."""
    try:
        return find_model(text, folder=folder, openquake=openquake)
    except UnlinkedModelError as error:
        raise UnlinkedModelError(
            f"{error} Unlike the other commands, `rtgm loss` needs it at every run, since its "
            "answers are too many to keep.",
            error.model,
        ) from None


def unfit_job(model: SourceModel, integration: Integration) -> Iterator[RtgmError]:
    if model.weighs_by_imt:
        yield ConfigError(
            "The job's weights differ by IMT, but in `rtgm loss` an earthquake has one model for "
            "all periods. Give one set of weights in `sources.gmm`, which changes the hazard."
        )
    if integration.by_magnitude:
        yield ConfigError(
            "The job's maximum_distance depends on magnitude, which `rtgm loss` does not compute. "
            "Set `loss.max_distance`, which changes the hazard: it holds for every magnitude."
        )


def unfit_models(model: SourceModel, assets: Assets, loss: Loss) -> Iterator[RtgmError]:
    branches = chain.from_iterable(reversed([*model.models.values()]))
    distinct = {branch.model.identity: branch for branch in branches}
    for _, gmm, place in distinct.values():
        for kind in {kind.periods: kind for kind in reversed(assets.types)}.values():
            try:
                gmm.check_periods(kind.periods)
            except ConfigError as error:
                lack = str(error).partition(" Leave that out")[0]
                yield ConfigError(
                    f"{place}: {lack} Building '{kind.name}' needs that. Correct its imt, or use "
                    "another model."
                )
        try:
            gmm.check_grounds(assets.grounds)
        except ConfigError as error:
            yield ConfigError(f"{place}: {error}")
        if not gmm.splits_sigma and loss.between_event_share is None:
            yield ConfigError(
                f"{place}: {gmm.name} gives only a total sigma, but a region's loss depends on "
                "how much of it all sites share. Set `loss.between_event_share`, such as 0.25."
            )


def seismicity_of(model: SourceModel, pools: Sequence[RupturePool], loss: Loss) -> Seismicity:
    regions = {pool.region: model.models[pool.region] for pool in pools}
    models = {branch.model.identity: branch.model for branch in chain(*regions.values())}
    weights = {region: np.zeros(len(models)) for region in regions}
    for region, branches in regions.items():
        for branch in branches:
            weights[region][list(models).index(branch.model.identity)] += branch.weight
    return Seismicity(pools, list(models.values()), weights, loss.between_event_share)
