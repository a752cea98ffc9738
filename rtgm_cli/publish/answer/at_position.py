"""From a run's ingredients to one position's answer, whether from a config or from an edition."""

import logging
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rtgm_cli.config.settings import Settings
from rtgm_cli.core.closed_form import MEDIAN_CAPACITY
from rtgm_cli.core.design_value import GOVERNING_SOURCE, INTEGRAL
from rtgm_cli.core.flags import Flag
from rtgm_cli.core.slices import Slice
from rtgm_cli.editions.product import category_names
from rtgm_cli.errors import DataError
from rtgm_cli.grids.mistyped import likely_slip
from rtgm_cli.grids.region import Region
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.plan import rules
from rtgm_cli.maps.values.chosen_class import ChosenClass
from rtgm_cli.maps.values.evaluator import DesignBasis, Evaluator, IngredientStore
from rtgm_cli.maps.values.layers import slice_layers
from rtgm_cli.maps.values.long_period import LongPeriod
from rtgm_cli.maps.values.position_weights import position_weights
from rtgm_cli.publish.answer.answer import AnswerBasis, Design, Ordinate, SiteAnswer, shown_slices
from rtgm_cli.publish.answer.site_class import GivenGround

Position = tuple[float, float]  # longitude, latitude
_log = logging.getLogger(__name__)


def locate(
    position: Position, layout: SiteLayout, settings: Settings, region: Region | None
) -> Weights:
    """Find the sites that a position draws on, or say why there are none."""
    lon, lat = position
    weights = position_weights(layout, settings, lon, lat)
    if not weights.inside[0]:
        reach = (
            "They are scattered places: give the coordinates of one, or set grid.max_gap to "
            "how far a position may be from one."
            if layout.kind == "scattered"
            else "Values reach 1.5 spacings past a site, or as far as grid.max_gap says."
        )
        remedy = likely_slip(layout, weights.lon, weights.lat).strip() or reach
        raise DataError(
            f"Longitude {lon:.10g}, latitude {lat:.10g} is outside the data, whose sites span "
            f"{layout.describe_extent()}: {layout.describe_nearest(lon, lat)[0]}. {remedy}"
        )
    if region and not region.contains(np.array([lon]), np.array([lat]))[0]:
        _log.warning("The position is outside `region`, so the maps have no value here.")
    return weights


def answer_at(
    position: Position,
    layout: SiteLayout,
    weights: Weights,
    ingredients: IngredientStore,
    basis: AnswerBasis,
    chosen: ChosenClass,
) -> SiteAnswer:
    """Return the spectrum and the design parameters at the position that `weights` are for."""
    evaluator = Evaluator(ingredients, weights)
    _refuse_gaps(evaluator, sorted(chosen.needs, key=lambda of: (of.imt, of.site_class)))
    (main,) = weights.main_sites
    by_period = [
        [_ordinate(basis.settings, of, evaluator, weights) for of in slices]
        for slices in shown_slices(chosen).values()
    ]
    return SiteAnswer(
        basis=basis,
        chosen=chosen,
        position=position,
        sites=len(weights.used_sites),
        main_site=(layout.sites.lon[main], layout.sites.lat[main]),
        edge_distance=weights.edge_distance.item(),
        spectrum=_envelope(by_period, position),
        design=_design(evaluator, basis.design, chosen) if basis.design else None,
    )


def in_context(
    answer: SiteAnswer, ground: GivenGround, region: Region | None, long_period: LongPeriod | None
) -> SiteAnswer:
    """Add how the class was chosen, and what the maps of the region and of T_L say there."""
    assert answer.position
    lon, lat = np.array(answer.position)[:, None]
    how = "map" if answer.settings.vs30 else "assumed"
    if ground.site_class is not None or ground.vs30 is not None:
        how = "stated" if ground.vs30 is None else "vs30"
    return replace(
        answer,
        ground=how,
        vs30=ground.vs30,
        long_period=float(long_period.at(lon, lat)[0]) if long_period else None,
        outside_region=bool(region and not region.contains(lon, lat)[0]),
    )


def _refuse_gaps(evaluator: Evaluator, slices: Iterable[Slice]) -> None:
    """Fail where a run left no value on purpose, which only shows in an edition."""
    for of in slices:
        layers = evaluator.layers(of)
        if layers["flags"].item() & Flag.INVALID:
            raise DataError(
                f"The answer rests on an invalid curve of {of.phrase}, which the run skipped. "
                "`rtgm check` names it: correct it."
            )
        if math.isnan(layers["mce_r"].item()) and not math.isnan(layers["rtgm"].item()):
            raise DataError(
                "The position draws on a site outside `region`, where the edition holds no cap. "
                "Use --config."
            )


def _ordinate(settings: Settings, of: Slice, evaluator: Evaluator, weights: Weights) -> Ordinate:
    layers = {name: values.item() for name, values in evaluator.layers(of).items()}
    ids = evaluator.ingredients.source_ids
    return Ordinate(
        slice=of,
        target=rules.targets(settings, of.imt)[0],
        layers={layer.name: layers.get(layer.name, math.nan) for layer in slice_layers(settings)},
        integral=layers.get(INTEGRAL),
        fit=_fit(evaluator.ingredients, of, weights),
        governing_source=str(category_names(layers[GOVERNING_SOURCE], ids)) if ids else None,
    )


def _fit(ingredients: IngredientStore, of: Slice, weights: Weights) -> dict[str, float]:
    """Take the curve of the site that weighs most. The median follows the position's `rtgm`."""
    used = weights.shares > 0
    shares = weights.shares[used]
    return {
        name: float(shares @ values if name == MEDIAN_CAPACITY else values[shares.argmax()])
        for name, values in ingredients.fit(of, weights.sites[used]).items()
    }


def _envelope(by_period: list[list[Ordinate]], position: Position) -> tuple[Ordinate, ...]:
    """Keep the class that governs at each period."""
    spectrum = tuple(
        max(group, key=lambda ordinate: np.nan_to_num(ordinate.layers["mce_r"], nan=math.inf))
        for group in by_period
    )
    empty = [str(ordinate.slice) for ordinate in spectrum if math.isnan(ordinate.layers["mce_r"])]
    if len(empty) == len(spectrum):
        raise DataError(
            f"The input has no curves of this site class at longitude {position[0]:.10g}, "
            f"latitude {position[1]:.10g}. Choose another position or --site-class."
        )
    if empty:
        _log.warning("The input has no curve here for %s.", "; ".join(empty))
    return spectrum


def _design(evaluator: Evaluator, basis: DesignBasis, chosen: ChosenClass) -> Design:
    values: dict[str, float] = {}
    if chosen.design_class:
        design = evaluator.design(basis, chosen.design_class)
        values = {name: value.item() for name, value in design.items()}
    elif basis.classes:  # such as reference rock, which the coefficient tables do not list
        values = {
            name: evaluator.layers(of)["mce_r"].item() for name, of in basis.rock_slices.items()
        }
    return Design(code=basis.code, values=values)
