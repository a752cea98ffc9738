"""An edition's maps on a grid as fine as a page can show, for sheets, contours and bands.

maps = FineMaps(edition)
contours, scale = Contours(maps.raster, maps.read(key)), maps.scale(key)
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from rtgm_cli.codes.code import Code
from rtgm_cli.core.arrays import Array, Booleans, Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.comparison import interpolate_map
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import MapKey
from rtgm_cli.grids.rasters.locator import Locator
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.values.evaluator import Evaluator
from rtgm_cli.maps.values.layers import SLICE_AXES
from rtgm_cli.maps.values.local_class import LocalClasses
from rtgm_cli.maps.values.map_nodes import node_weights
from rtgm_cli.maps.values.stored_run import StoredRun, stored_region
from rtgm_cli.publish.drawing.scales import Scale, covering_scale, map_scale
from rtgm_cli.publish.drawing.view import View

_STEPS = 600  # at least, along a view's longer side: each is about a point on A4
_SLACK = 0.2  # a cell that is longer than a step by this share is not worth halving
_STEPS_WITH_FAULTS = 1400  # at most
_FAULT_STEP = 400.0  # metres: this follows the peak along a trace to well within 1%
_KEPT_VALUES = 30_000_000  # how many stay in memory for the next layers' sheets
_LAYERS_TOGETHER = 12  # about how many one evaluation gives
_LOCAL = "_local"


class FineMaps:
    """What `rtgm table` would give at each node of `raster`, within the edition's region.

    The nodes include the edition's own, and cover `view`, or else the whole map. An edition of
    sites has no raster, and `read` gives its values as they are. Keep it on the edition's thread.
    """

    def __init__(
        self,
        edition: Edition,
        view: View | None = None,
        *,
        among: int = 1,
        layers: Collection[str] | None = None,
    ) -> None:
        """`among` is how many views share the memory. `layers` are those wanted, if not all."""
        self._with_risk = "collapse_risk" in (layers or edition.product.layers)
        self.edition, self.view = edition, view or View.of_edition(edition)
        stored = edition.product.support
        self.product = edition.product
        if isinstance(stored, Raster):
            self.product = replace(self.product, support=self._refined(stored, whole=not view))
        self._is_stored = self.product.support is stored
        size = len(self.product.support.x) * len(self.product.support.y)
        kept = max(1, _KEPT_VALUES // _LAYERS_TOGETHER // (among * size))
        self._evaluated = lru_cache(kept)(self._evaluate)

    @property
    def raster(self) -> Raster:
        assert isinstance(self.product.support, Raster)
        return self.product.support

    def read(self, key: MapKey) -> Array:
        """Return one map, as `Edition.read` does."""
        if self._is_stored:
            return self.edition.read(key)
        group = "slice" if self.product.layers[key.layer].axes == SLICE_AXES else "design"
        group = _LOCAL if key.layer.endswith(_LOCAL) else group
        values = self._evaluated(group, key.labels).get(key.layer) if self._run else None
        return self._spread(self._interpolated(key) if values is None else values)

    def scale(self, *keys: MapKey, code: Code | None = None) -> Scale:
        """Return the classes of one map, or one scale for the maps of several site classes."""
        stored = map_scale(self.product, keys[0], *map(self.edition.read, keys), code=code)
        if stored.levels or self._is_stored:
            return stored
        return covering_scale(stored, self.product, keys[0], *map(self.read, keys), code=code)

    @cached_property
    def past_sites(self) -> Booleans | None:
        """Which nodes lie past the outermost sites; None if the maps are the stored ones."""
        if self._is_stored:
            return None
        return self._spread((self._site_weights if self._run else self._on_nodes[0]).at_edge)

    @property
    def lacks_faults(self) -> bool:
        """Whether a cap from faults is interpolated between the sites."""
        is_raster = isinstance(self.product.support, Raster)
        return is_raster and bool(self._run and self._run.lacks_faults)

    def _refined(self, stored: Raster, *, whole: bool) -> Raster:
        west, south, east, north = self.view.box
        aspect, steps = self.view.aspect, float(_STEPS)
        if "faults" in self.product.outlines:
            longer = self.view.ground_width / min(aspect, 1)
            steps = float(np.clip(longer / _FAULT_STEP, _STEPS, _STEPS_WITH_FAULTS))
        across = max(1, math.ceil(steps * min(aspect, 1) * stored.x_step / (east - west) - _SLACK))
        down = max(1, math.ceil(steps / max(aspect, 1) * stored.y_step / (north - south) - _SLACK))
        if whole and across == down == 1:
            return stored
        x_step, y_step = stored.x_step / across, stored.y_step / down
        x, y = _nodes(stored.x[0], x_step, west, east), _nodes(stored.y[0], y_step, south, north)
        return Raster(stored.crs, x, y[::-1], x_step, y_step)

    @cached_property
    def _run(self) -> StoredRun | None:
        """The stored run, or None if the edition holds nothing but its maps."""
        has_run = self.product.kind == "map" and "grid" in self.edition.record
        return StoredRun.of(self.edition, with_risk=self._with_risk) if has_run else None

    @cached_property
    def _positions(self) -> tuple[Integers, Floats, Floats]:
        """The nodes that are on Earth and in the region, with their longitudes and latitudes."""
        lon, lat = (degrees.ravel() for degrees in self.raster.lon_lat())
        nodes = np.flatnonzero(np.isfinite(lon) & (np.abs(lat) <= 90))
        if region := stored_region(self.product.outlines):
            nodes = nodes[region.contains(lon[nodes], lat[nodes])]
        return nodes, lon[nodes], lat[nodes]

    @cached_property
    def _site_weights(self) -> Weights:
        run, (_, lon, lat) = self._run, self._positions
        assert run
        if run.layout.kind == "scattered" and not run.settings.max_gap:  # as its raster was made
            return run.layout.weights(lon, lat, max_gap=self.edition.record["grid"].get("max_gap"))
        return run.weights(lon, lat)

    @cached_property
    def _evaluator(self) -> Evaluator:
        assert self._run
        return Evaluator(self._run, self._site_weights)

    def _evaluate(self, group: str, labels: tuple[str, ...]) -> dict[str, Array]:
        """Return the layers that are worked out together: of a slice, or of a design class."""
        run = self._run
        if run is None or not self._site_weights.inside.any():
            return {}
        layers: dict[str, Array] = {}
        if group == _LOCAL:
            layers = self._on_own_ground(run, labels)
        elif group == "design" and run.basis:
            layers = self._evaluator.design(run.basis, (labels or run.basis.classes)[0])
        elif found := [of for of in run.slices if of.labels == labels]:
            layers = self._evaluator.layers(found[0])
        return {name: values for name, values in layers.items() if name in self.product.layers}

    def _on_own_ground(self, run: StoredRun, labels: tuple[str, ...]) -> dict[str, Array]:
        """Return the layers on the local ground, where a position takes its cell's class."""
        if "site_class_local" not in self.product.layers:
            return {}
        index = self._own_cells(self.edition.read(MapKey("site_class_local")).ravel())
        classes = LocalClasses.of(self.edition.path, run.slices, run.basis)
        if labels:
            return {"mce_r_local": classes.mce_r(self._evaluator, index, Imt.parse(labels[0]))}
        return {"site_class_local": index, **classes.design(self._evaluator, index)}

    @cached_property
    def _on_nodes(self) -> tuple[Weights, Integers]:
        """Weights on the edition's own cells, and the cell that holds each position."""
        locator, (_, lon, lat) = Locator(self.edition.product.support), self._positions
        return node_weights(self.edition, locator, lon, lat)[1], locator.holding(lon, lat)

    def _own_cells(self, stored: Array) -> Array:
        cells = self._on_nodes[1]
        return np.where(cells >= 0, stored[cells], _no_data(stored))

    def _interpolated(self, key: MapKey) -> Array:
        """Interpolate the finished map. Beside an empty cell, a position's own cell stands in."""
        stored, weights = self.edition.read(key).ravel(), self._on_nodes[0]
        between = interpolate_map(self.product.layers[key.layer], stored, weights)
        return np.where(np.isnan(between) | ~weights.inside, self._own_cells(stored), between)

    def _spread(self, values: Array) -> Array:
        whole = np.full(self.raster.shape, _no_data(values))
        whole.reshape(-1)[self._positions[0]] = values
        return whole


def _no_data(values: Array) -> Array:
    return np.array(np.nan if values.dtype.kind == "f" else 0, values.dtype)


def _nodes(origin: float, step: float, least: float, most: float) -> Floats:
    first, last = (least - origin) / step + 1e-6, (most - origin) / step - 1e-6
    nodes: Floats = origin + step * np.arange(math.floor(first), math.ceil(last) + 1)
    return nodes
