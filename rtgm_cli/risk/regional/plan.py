"""A config to a plan for `rtgm loss`, with every problem found before any earthquake is drawn."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from rtgm_cli.config.buildings import Assessment, name_key
from rtgm_cli.config.direction import direction_factor
from rtgm_cli.config.loader import Config
from rtgm_cli.config.loss import Loss
from rtgm_cli.config.settings import Settings
from rtgm_cli.config.sources import Sources
from rtgm_cli.core.arrays import Booleans
from rtgm_cli.earthquakes.cutting import Integration, source_numbers
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.errors import ConfigError, DataError, collecting, first_few
from rtgm_cli.files.disk.checksums import Stamp, stamp
from rtgm_cli.files.leftovers import Leftover, report_leftovers
from rtgm_cli.files.vectors.vectors import companion_files
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.maps.plan.sheet_inputs import read_furnishings, sheet_files
from rtgm_cli.notes import Note, gathering_notes
from rtgm_cli.risk.buildings.building_types import BuildingType
from rtgm_cli.risk.buildings.caveats import warn_of_caveats, warn_of_component
from rtgm_cli.risk.buildings.readers.exposure import Exposure
from rtgm_cli.risk.buildings.readers.inventory import read_inventory
from rtgm_cli.risk.money import spell_amount
from rtgm_cli.risk.regional.assets import check_costs, gather_assets, vulnerability_of
from rtgm_cli.risk.regional.ground import check_site_model, classifier, grounds_on_offer
from rtgm_cli.risk.regional.models import find_uncached, seismicity_of, unfit_job, unfit_models
from rtgm_cli.risk.regional.ruptures import locations_in_reach, pools_in_reach, sources_in_reach
from rtgm_cli.risk.regional.sampling.motions import Seismicity
from rtgm_cli.risk.regional.sampling.portfolio import NO_RETROFIT, Assets, Portfolio, merge_assets
from rtgm_cli.risk.regional.sampling.scatter import has_impossible_scatter
from rtgm_cli.risk.sites.asset_ground import warn_of_unused_map
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.source_model import SourceModel, load_source_model
from rtgm_cli.sources.plan.choices import choose_integration
from rtgm_cli.sources.plan.ground_checks import mislabelled_ground, warn_of_shallow_depths
from rtgm_cli.sources.plan.limits import model_problems
from rtgm_cli.sources.plan.model_warnings import warn_of_model

_log = logging.getLogger(__name__)
_EXACT_POSITIONS = 1000
_MOST_LOCATIONS = 4000
_MOST_CORRELATIONS = 4 * _MOST_LOCATIONS**2  # over all periods: 256 MB
_DRAWN_ASSETS = 1000
_ROUGH_KM, _MOST_ROUGH_LOCATIONS = 10.0, 100  # km
_MOST_ROUGH_TYPES = 16
_MOST_KEPT = 100_000_000  # values: for each event, one for each group, spread and period
_LONGEST_SPAN = 100_000  # years
_NO_TRUNCATION = 5.0  # standard deviations: beyond this a cut changes no loss
_DISTANT = "distant sources"  # as `accept_unused` names them
_MOST_NAMED = 10  # sources
_EXAMPLES = {
    "sources": "`sources: {job: job.ini}`, since hazard curves hold no earthquakes",
    "buildings": "a list of them, or the path of a table",
    "exposure": "the path of a table with lon, lat, building and replacement_cost",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class LossPlan:
    """Everything that `rtgm loss` needs."""

    config: Config  # with the defaults of `loss` and `assessment` filled in
    loss: Loss
    assessment: Assessment
    model: SourceModel
    integration: Integration
    sources: list[str]  # the ids, by the numbers that the pools use
    seismicity: Seismicity
    exposure: Exposure
    counted: Booleans  # which of its rows are in the portfolio
    groups: list[str]
    portfolio: Portfolio
    rough: Portfolio
    inputs: dict[Path, Stamp]
    furnishings: Furnishings  # of the map
    leftovers: tuple[Leftover, ...]
    caveats: list[str]  # of the building types
    notes: Sequence[Note] = ()  # of the sources and their ground-motion models

    @property
    def folder(self) -> Path:
        return self.config.settings.output.directory.path / "loss"

    @property
    def title(self) -> str:
        settings = self.config.settings
        return settings.title if "title" in settings.model_fields_set else "Regional loss"

    @property
    def subject(self) -> str:
        """What the losses count, in words."""
        named = f" ({', '.join(self.exposure.cost_types)})" if self.exposure.cost_types else ""
        value = f"{spell_amount(self.portfolio.cost.sum())} {self.exposure.unit}".strip()
        return f"Losses are repairs of damage from shaking{named}, to assets worth {value}."

    @property
    def return_periods(self) -> list[float]:
        return sorted({*self.loss.return_periods, *self.loss.design_return_periods})

    @property
    def sources_beyond_reach(self) -> list[str]:
        near = {number for pool in self.seismicity.pools for number in pool.sources}
        return [name for number, name in enumerate(self.sources) if number not in near]

    @property
    def source_labels(self) -> dict[str, str]:
        """The label of each source, by its id. An id that is a bare number gets the name too."""
        labels = {}
        for source in reversed(self.model.sources):
            name, is_word = " ".join(source.name.split()), any(map(str.isalpha, source.id))
            labels[source.id] = source.id if is_word else f"{name or 'source'} [{source.id}]"
        return labels

    @property
    def source_names(self) -> dict[str, str]:
        """What the figures call each source: its name if no other has that, or else its label."""
        names = {source.id: " ".join(source.name.split()) for source in self.model.sources}
        counts, labels = Counter(names.values()), self.source_labels
        return {
            key: name if name and counts[name] == 1 else labels[key] for key, name in names.items()
        }

    def undrawn_portfolio(self) -> Portfolio:
        """Return the same locations, with no asset apart from the others."""
        return _merged(self.portfolio.assets, self.loss, drawn=0)


def plan_loss(config: Config, *, skip_invalid: bool = False) -> LossPlan:
    """Read the sources, the buildings and the assets, and check that they fit together."""
    notes: list[Note] = []
    with gathering_notes(notes):
        return replace(_plan_loss(config, skip_invalid=skip_invalid), notes=notes)


def _plan_loss(config: Config, *, skip_invalid: bool) -> LossPlan:
    config, sources, loss, assessment = _with_defaults(config)
    settings = config.settings
    reading = ModelReading(accepted=settings.accept_unused or (), inputs=dict(config.stamps))
    find = partial(find_uncached, openquake=config.openquake)
    model = load_source_model(sources, reading, find, config.folder)
    if assessment.component == "maximum-direction" or not model.is_maximum_direction:
        model = model.as_averages(partial(direction_factor, settings))
    problems, integration = reading.problems, choose_integration(sources, model, reading.problems)
    if loss.max_distance:
        limits = dict.fromkeys(model.models, loss.max_distance)
        integration = replace(integration, maximum_distance=limits, by_magnitude={})
    problems += unfit_job(model, integration)
    near = list(model.sources)
    with collecting(problems):
        check_site_model(settings, model, reading)
        grounds = grounds_on_offer(settings, sources, model.job)
        exposure, buildings = _read_tables(settings, grounds, reading)
        types = [vulnerability_of(building, settings) for building in buildings]
        gather = partial(gather_assets, exposure, types=types, grounds=grounds)
        assets, groups = gather(np.ones(len(exposure.lon), bool))
        near = sources_in_reach(model.sources, integration, assets.positions)
        problems += unfit_models(model, assets, loss)
        used = {name: grounds[name] for name in dict.fromkeys(exposure.site_class)}
        problems += mislabelled_ground(model, used)
    problems += model_problems(near, model.models, integration)
    for given in sheet_files(settings.output):
        reading.inputs |= {path: stamp(path) for path in companion_files(given) if path.exists()}
    furnishings = read_furnishings(settings, reading.leftovers, problems)
    reading.raise_problems()
    warn_of_model(sources, model, used, integration, assets.positions)
    warn_of_shallow_depths(model, ((f"site class {name}", used[name]) for name in used))
    warn_of_unused_map(settings, grounds)
    warn_of_component(settings)
    leftovers = tuple(dict.fromkeys(reading.leftovers))
    report_leftovers(leftovers, reading.accepted)

    drawn = _DRAWN_ASSETS if loss.damage == "sampled" else 0
    portfolio, rough = _merged(assets, loss, drawn=drawn), _rough(assets)
    numbers = source_numbers(model.sources)
    pools = pools_in_reach(near, numbers, integration, portfolio.locations, rough)
    counted = locations_in_reach(pools, portfolio.locations)[
        portfolio.location[: len(exposure.lon)]
    ]
    if not counted.all():
        _report_beyond(exposure, ~counted, integration, skip_invalid=skip_invalid)
        assets, groups = gather(counted)
        portfolio, rough = _merged(assets, loss, drawn=drawn), _rough(assets)
    plan = LossPlan(
        config=config,
        loss=loss,
        assessment=assessment,
        model=model,
        integration=integration,
        sources=list(numbers),
        seismicity=seismicity_of(model, pools, loss),
        exposure=exposure,
        counted=counted,
        groups=groups,
        portfolio=portfolio,
        rough=rough,
        inputs=reading.inputs,
        furnishings=furnishings,
        leftovers=leftovers,
        caveats=warn_of_caveats({part: None for kind in buildings for part in kind.parts}),
    )
    _check_size(plan)
    if drawn and (wide := [kind.name for kind in buildings if has_impossible_scatter(kind.curve)]):
        _log.warning(
            f"At some levels the covLRs of {first_few(wide, _MOST_NAMED)} are more than a beta "
            "distribution with that mean can have. There a building loses nearly all or nothing."
        )
    for note in _notes(plan, sources):
        _log.warning("%s", note)
    return plan


def _with_defaults(config: Config) -> tuple[Config, Sources, Loss, Assessment]:
    settings = config.settings
    lacking = [key for key in _EXAMPLES if not getattr(settings, key)]
    if lacking or settings.sources is None:
        needs = (f"`rtgm loss` needs `{key}`. Add {_EXAMPLES[key]}." for key in lacking)
        raise ConfigError("\n".join(needs))
    if settings.sources.engine == "openquake":
        raise ConfigError(
            "`rtgm loss` needs rtgm's own ruptures, which `sources.engine: openquake` does not "
            "give. Remove that key, or use `rtgm risk`, which gives average losses from the curves."
        )
    loss, assessment = settings.loss or Loss(), settings.assessment or Assessment()
    if max(assessment.spans) > _LONGEST_SPAN:
        raise ConfigError(f"For `rtgm loss`, keep `assessment.spans` to {_LONGEST_SPAN:,} years.")
    return config.changed(loss=loss, assessment=assessment), settings.sources, loss, assessment


def _read_tables(
    settings: Settings, grounds: Mapping[str, Ground], reading: ModelReading
) -> tuple[Exposure, list[BuildingType]]:
    """Return the assets, and the types that they have or could be given."""
    inventory = read_inventory(settings, reading)
    exposure = inventory.exposure(grounds, classifier(settings, grounds, reading))
    assert exposure
    reading.leftovers += exposure.leftovers
    check_costs(exposure)
    used = dict.fromkeys(exposure.types.values())
    mixtures = [kind for kind in used if kind.mixture]
    return exposure, [kind for kind in inventory.types if kind in used] + mixtures


def _merged(assets: Assets, loss: Loss, *, drawn: int) -> Portfolio:
    most = min(_MOST_LOCATIONS, math.isqrt(_MOST_CORRELATIONS // len(assets.periods)))
    return merge_assets(
        assets, exact=_EXACT_POSITIONS, merging_km=loss.cell, most=most, drawn=drawn
    )


def _rough(assets: Assets) -> Portfolio:
    """Return a small portfolio to steer the sampler. Without retrofits, more assets merge."""
    as_built = replace(assets, retrofit=np.full_like(assets.retrofit, NO_RETROFIT), parts=1)
    fewer = as_built.with_fewer_types(_MOST_ROUGH_TYPES)
    return merge_assets(fewer, exact=0, merging_km=_ROUGH_KM, most=_MOST_ROUGH_LOCATIONS)


def _report_beyond(
    exposure: Exposure, beyond: Booleans, integration: Integration, *, skip_invalid: bool
) -> None:
    limit = max(integration.maximum_distance.values())
    fact = f"is beyond every source: no rupture is within the maximum distance of {limit:g} km"
    message = exposure.describe(beyond, fact)
    remedy = (
        "Check for a swapped longitude and latitude or a lost minus, or raise `loss.max_distance`."
    )
    if not exposure.replacement_cost[~beyond].any():
        raise DataError(f"{message} That leaves nothing to lose. {remedy}")
    if not skip_invalid:
        raise DataError(f"{message} {remedy} Or pass --skip-invalid to leave such assets out.")
    _log.warning("%s Such assets have no values, and are left out of the totals.", message)


def _check_size(plan: LossPlan) -> None:
    assets = plan.portfolio.assets
    width = len(plan.groups) + len(assets.types) + 2 * len(plan.seismicity.models)
    width += len(assets.periods)
    if plan.loss.events * width > _MOST_KEPT:
        raise ConfigError(
            f"With {len(plan.groups):,} groups and {len(assets.types):,} building types, "
            f"`loss.events` can be at most {_MOST_KEPT // width:,}. Lower it, or use fewer groups."
        )


def _notes(plan: LossPlan, sources: Sources) -> Iterator[str]:
    """Yield a warning for each way in which the run departs from what the config suggests."""
    loss, cut = plan.loss, plan.integration.truncation[0]
    accepted = map(name_key, plan.config.settings.accept_unused or ())
    if (beyond := plan.sources_beyond_reach) and _DISTANT not in accepted:
        named = first_few(list(map(plan.source_labels.__getitem__, beyond)), _MOST_NAMED)
        yield (
            "These sources are out of reach of every asset, and add no loss: "
            f"{named}. If one should be near, check that its positions give "
            f"longitudes first. To accept that, list '{_DISTANT}' in `accept_unused`."
        )
    if (sources.truncation or plan.model.job) and cut < _NO_TRUNCATION:
        yield (
            f"`rtgm loss` does not truncate ground motion, so the truncation at {cut:g} standard "
            "deviations is not used."
        )
    if plan.portfolio.merging_km > loss.cell:
        yield (
            f"The assets fall in too many cells of {loss.cell:g} km, so they are merged in "
            f"{len(plan.portfolio.locations):,} cells of {plan.portfolio.merging_km:g} km."
        )
    types = plan.portfolio.assets.types
    if loss.fragility_correlation and not any(kind.has_scatter for kind in types):
        yield "`loss.fragility_correlation` is not used, since every type gives only mean ratios."
    if plan.assessment.allowed:
        yield "`assessment.allowed` is not used: `rtgm risk` says where a building passes."
    if plan.assessment.discount_rate is None:
        yield (
            "There are no discounted losses or benefit-cost ratios without "
            "assessment.discount_rate. Set it, such as to 0.03."
        )
    if loss.between_event_share is not None and all(
        model.splits_sigma for model in plan.seismicity.models
    ):
        yield "`loss.between_event_share` is not used, since every model gives both parts of sigma."
