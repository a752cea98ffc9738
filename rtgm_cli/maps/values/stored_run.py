"""A map edition, as the run that made it: the way from `rtgm.nc` to values at any position.

with open_edition(path) as edition:
    run = StoredRun.of(edition)
    evaluator = run.evaluator(lon, lat)
    mce_r = evaluator.layers(run.slices[0])["mce_r"]
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rtgm_cli.config.settings import Settings
from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.closed_form import FIT_COLUMNS
from rtgm_cli.core.collapse_risk import RISK_TERMS
from rtgm_cli.core.design_value import GOVERNING_SOURCE, INTEGRAL, objective_layer
from rtgm_cli.core.flags import Flag
from rtgm_cli.core.slices import Slice
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import MapKey, category_names
from rtgm_cli.editions.wording import INTERPOLATED_CAP
from rtgm_cli.errors import DataError
from rtgm_cli.grids.rasters.locator import Locator
from rtgm_cli.grids.region import Region
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.cap.disaggregated_cap import recorded_sources
from rtgm_cli.maps.values.evaluator import DesignBasis, Evaluator, Sampler, interpolate
from rtgm_cli.maps.values.long_period import LongPeriod
from rtgm_cli.maps.values.position_weights import position_weights
from rtgm_cli.maps.values.scenario_motions import (
    copies_sites,
    motions_between_sites,
    sample_with_scenario,
)
from rtgm_cli.notes import Note

if TYPE_CHECKING:
    from rtgm_cli.maps.cap.faults.fault_scenario import FaultScenario

_FEW_POSITIONS = 10_000  # so few that every slice's ingredients there can stay in memory
_LOCAL_CLASS = "site_class_local"
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class StoredRun:
    """What `rtgm map` stored so that any position can be answered without the hazard files.

    Like its edition, it must stay on one thread, and so must its evaluators.
    """

    edition: Edition
    settings: Settings  # the files that it names may no longer exist
    slices: list[Slice]
    basis: DesignBasis | None
    with_risk: bool = True  # without the collapse risk, under half as much is interpolated

    @classmethod
    def of(cls, edition: Edition, *, with_risk: bool = True) -> "StoredRun":
        if edition.product.kind != "map":
            raise DataError(
                f"{edition.path} was written by `rtgm {edition.product.kind}`. "
                "Give the rtgm.nc that `rtgm map` wrote."
            )
        try:
            settings = Settings.from_record(edition.record["config"])
            slices = [Slice.from_record(record) for record in edition.record["slices"]]
        except (LookupError, TypeError, ValueError):
            raise _unreadable(edition) from None
        return cls(edition, settings, slices, DesignBasis.of(settings, slices), with_risk)

    @property
    def layout(self) -> SiteLayout:
        return self.edition.input_layout

    @property
    def lacks_faults(self) -> bool:
        """Whether a cap from faults has to be interpolated, as in format version 1."""
        return bool(self.settings.deterministic.faults) and self.scenario is None

    @cached_property
    def scenario(self) -> "FaultScenario | None":
        """The faults; None if `deterministic` is interpolated from the sites."""
        if not (record := self._scenario_record) or self.source_ids:
            return None
        from rtgm_cli.maps.cap.faults.fault_scenario import restore_scenario

        try:
            return restore_scenario(record, self.settings.deterministic, self.slices)
        except (LookupError, TypeError, ValueError):
            raise _unreadable(self.edition) from None

    @cached_property
    def source_ids(self) -> Sequence[str]:
        return recorded_sources(self._scenario_record)

    @cached_property
    def _scenario_record(self) -> dict[str, Any] | None:
        return self.edition.scenario_record()

    @cached_property
    def region(self) -> Region | None:
        return stored_region(self.edition.product.outlines)

    @cached_property
    def long_period(self) -> LongPeriod | None:
        return LongPeriod.stored(self.edition.product.outlines)

    def weights(self, lon: ArrayLike, lat: ArrayLike) -> Weights:
        """Return which sites some WGS84 positions draw on, and which are at the edge or beyond."""
        return position_weights(self.layout, self.settings, lon, lat)

    @property
    def format_notes(self) -> list[Note]:
        """What an early edition leaves in doubt between its sites, and does not say itself."""
        return [Note("interpolated_cap", INTERPOLATED_CAP)] if self.lacks_faults else []

    def warn_if_cap_is_interpolated(self, weights: Weights) -> None:
        """Say if positions off the sites get a cap that may be too low, as in format version 1."""
        off_sites = weights.at_edge | (np.count_nonzero(weights.shares, axis=1) > 1)
        if self.lacks_faults and off_sites.any():
            _log.warning(
                "%s does not hold the faults' properties, so `deterministic` is interpolated, and "
                "is too low near a fault. Run `rtgm map` again, or use `rtgm site --config`.",
                self.edition.path,
            )

    def evaluator(self, lon: ArrayLike, lat: ArrayLike) -> Evaluator:
        """Return the run's results at WGS84 positions: no-data where it has none.

        What depends only on the positions is done here, once. A slice is read when it is asked for,
        and only as far as the positions need it. The `region` is not applied. For the cells of a
        `Grid` planned on `layout`, or for `weights` already found, call `Evaluator(run, sampler)`.
        """
        return Evaluator(self, self.weights(lon, lat))

    def at(self, sampler: Sampler) -> Callable[[Slice], Mapping[str, Array]]:
        scenario = motions_between_sites(self.scenario, self.settings, sampler)
        sites = None
        if isinstance(sampler, Weights):  # number them among the sites that are read
            sites = sampler.used_sites if sampler.inside.any() else np.zeros(1, int)
            numbers = np.zeros(len(self.layout.sites), np.int32)
            numbers[sites] = np.arange(len(sites))
            sampler = replace(sampler, sites=numbers[sampler.sites])

        def here(of: Slice) -> dict[str, Array]:
            if scenario is None:
                return interpolate(self._ingredients(of, sites, with_scenario=True), sampler)
            at_sites = self._ingredients(of, sites, with_scenario=copies_sites(sampler))
            return sample_with_scenario(at_sites, sampler, scenario(of))

        few = isinstance(sampler, Weights) and len(sampler.inside) <= _FEW_POSITIONS
        return cache(here) if few else here

    def fit(self, of: Slice, sites: Integers) -> dict[str, Floats]:
        """Return the closed form's fit at some sites. Format version 1 holds none."""
        found = {
            name: self.edition.ingredient(MapKey(name, of.labels), sites) for name in FIT_COLUMNS
        }
        return {name: values for name, values in found.items() if values is not None}

    def cell_classes(self, lon: Floats, lat: Floats) -> Array | None:
        """Return the class that `vs30` gave each position's cell; empty where it gave none.

        It is None if the edition has no such map.
        """
        if (layer := self.edition.product.layers.get(_LOCAL_CLASS)) is None:
            return None
        cells = Locator(self.edition.product.support).holding(lon, lat)
        index = np.full(len(cells), np.nan)
        if (found := cells >= 0).any():
            index[found] = self.edition.read_cells(MapKey(_LOCAL_CLASS), cells[found])
        return category_names(index, layer.categories)

    def _ingredients(
        self, of: Slice, sites: Integers | None, *, with_scenario: bool
    ) -> dict[str, Array]:
        names = ["uhgm", "rtgm", "flags", INTEGRAL]
        names += ["deterministic"] if with_scenario else []
        names += RISK_TERMS if self.with_risk else []
        names += [GOVERNING_SOURCE] if self.source_ids else []
        names += map(objective_layer, of.rule.objectives)
        found = {name: self.edition.ingredient(MapKey(name, of.labels), sites) for name in names}
        stored = {name: values for name, values in found.items() if values is not None}
        # Flags read from a map include this one, which depends on the interpolated value.
        return stored | {"flags": stored["flags"].astype(np.int16) & ~np.int16(Flag.UNCAPPED)}


def stored_region(outlines: Mapping[str, bytes]) -> Region | None:
    """Return the region among a product's outlines."""
    if "region" not in outlines:
        return None
    import shapely

    return Region(shapely.from_wkb(outlines["region"]))


def _unreadable(edition: Edition) -> DataError:
    return DataError(
        f"{edition.path} holds a record of its run that this rtgm cannot read. "
        "Use the version of rtgm that wrote it, or run `rtgm map` again."
    )
