"""A table's or OpenQuake's model, asked once for each fault and interpolated from there.

An edition stores these numbers, so it gives the cap at any position without the model.

    ln Y = F(q) + Δ,    q = √(R² - depth²)

Y is in g, at the scenario's percentile. R is the model's main distance in km, and the depth is the
least that R can be. F is ln Y on the footwall, which is linear in q between nodes. Δ is what the
hanging wall adds to F at the same Rrup: see `hanging_wall.py`. A model with one distance has no Δ.
"""

import base64
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError
from rtgm_cli.ground_motion.model import GroundMotionModel
from rtgm_cli.ground_motion.shaking import RUPTURE_INPUTS, Ground, Shaking
from rtgm_cli.ground_motion.tables import TableModel, node_and_share
from rtgm_cli.maps.cap.faults.hanging_wall import (
    NEAREST_KM,
    WALL_SHAPE,
    blend,
    wall_motion,
    wall_places,
    wall_table,
)
from rtgm_cli.maps.cap.faults.terms import (
    LADDER,
    Distances,
    Term,
    across_ground,
    least_and_most,
    main_distance,
    needed_distances,
)

_FARTHEST = 2000.0  # km, beyond which a model that states no range gives no motion
_NO_MOTION = -50.0  # ln g
_MOST_VALUES = 50_000_000
_ARRAYS = ("nodes", "depths", "spans", "lifts", "footwall", "wall")


@dataclass(frozen=True, kw_only=True, eq=False)
class TabulatedTerm(Term):
    rows: Mapping[Slice, int]  # of `footwall` and `wall`
    nodes: Floats  # of q, in km; past the last there is no motion
    depths: Floats  # (kinds,)
    spans: Floats  # (kinds,) the width in km of the ground above the plane
    lifts: Floats  # (kinds,) km
    footwall: Floats  # (slices, kinds, nodes)
    wall: Floats  # (slices, kinds, *WALL_SHAPE), or empty

    def ln_motion(self, of: Slice, kinds: Integers, distances: Distances) -> Floats:
        row, kind = self.rows[of], kinds[:, None]
        q = across_ground(distances[self.measure], self.depths[kind])
        at, share = node_and_share(self.nodes, q)
        motion = blend(self.footwall[row, kind, at], self.footwall[row, kind, at + 1], share)
        if self.wall.size:
            motion += wall_motion(
                self.wall[row], kind, self.spans[kind], self.lifts[kind], distances
            )
        return np.where(q > self.nodes[-1], -np.inf, motion)

    def bounds(self, of: Slice) -> tuple[Floats, Floats]:
        row, (before, after, is_beyond) = self.rows[of], self._around_rungs
        least, most = least_and_most(self.footwall[row], self.footwall[row])
        least = np.where(is_beyond, -np.inf, np.take_along_axis(least, after, axis=1))
        most = np.take_along_axis(most, before, axis=1)
        if self.wall.size:
            ends = self.wall[row].cumsum(axis=-1)  # at the least and the greatest Rjb
            least = least + ends.min(axis=(1, 2, 3), initial=0)[:, None]
            most = most + ends.max(axis=(1, 2, 3), initial=0)[:, None]
        return least, most

    @cached_property
    def _around_rungs(self) -> tuple[Integers, Integers, Any]:
        q = across_ground(LADDER, self.depths[:, None])
        before, _ = node_and_share(self.nodes, q)
        return before, before + 1, q > self.nodes[-1]

    def to_record(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "distances": sorted(self.distances),
            "largest_distance": min(self.largest_distance, 1e9),
            "kinds": self.kinds.tolist(),
            "slices": [list(of.labels) for of in self.rows],
            **{name: _packed(getattr(self, name)) for name in _ARRAYS},
        }

    @classmethod
    def from_record(
        cls, record: Mapping[str, Any], weights: Floats, grounds: Mapping[Slice, Ground]
    ) -> "TabulatedTerm":
        return cls(
            name=record["name"],
            weights=weights,
            kinds=np.array(record["kinds"]),
            distances=frozenset(record["distances"]),
            largest_distance=record["largest_distance"],
            rows={of: record["slices"].index(list(of.labels)) for of in grounds},
            **{name: _unpacked(record[name]) for name in _ARRAYS},
        )


def tabulated_inputs(model: GroundMotionModel) -> frozenset[str]:
    """Return the `RUPTURE_INPUTS` that a fault must have for a model to be tabulated."""
    needed = model.needs.intersection(RUPTURE_INPUTS)
    if _has_wall(model):
        return needed | {"dip", "ztor", "width"}
    return needed | set(filter(None, [_depth_input(model)]))


def _has_wall(model: GroundMotionModel) -> bool:
    distances = needed_distances(model)
    of_plane = distances - {"rhypo", "repi"}
    if of_plane and of_plane != distances:
        raise ConfigError(
            f"{model.name} needs {' and '.join(sorted(distances))}, and the cap cannot mix "
            "distances to the hypocentre with those to the plane. Use another model, or give "
            "`deterministic.values`."
        )
    return len(of_plane) > 1 or bool(of_plane & {"rx", "ry0"})


def _depth_input(model: GroundMotionModel) -> str | None:
    """Return the input that is the depth in q. A table takes none, so that its nodes are met."""
    if isinstance(model, TableModel):
        return None
    return {"rrup": "ztor", "rhypo": "hypocentre_depth"}.get(main_distance(needed_distances(model)))


def tabulate_term(
    model: GroundMotionModel,
    ruptures: Mapping[str, Floats],
    *,
    weights: Floats,
    kinds: Integers,
    grounds: Mapping[Slice, Ground],
    epsilon: float,
) -> TabulatedTerm:
    """Tabulate a model one kind at a time, so that changing a fault leaves the others cached."""
    has_wall, count = _has_wall(model), len(ruptures["magnitude"])
    nodes = _nodes(model)
    on_wall = math.prod(WALL_SHAPE) if has_wall else 0
    _check_size(model, len(grounds) * count * (len(nodes) + on_wall))
    depths = ruptures.get("ztor" if has_wall else _depth_input(model) or "", np.zeros(count))
    spans, lifts = np.ones(count), np.zeros(count)
    if has_wall:
        spans = np.maximum(ruptures["width"] * np.cos(np.radians(ruptures["dip"])), NEAREST_KM)
    footwall = np.empty((len(grounds), count, len(nodes)), np.float32)
    wall = np.empty((len(grounds), count if has_wall else 0, *WALL_SHAPE), np.float32)
    for kind in range(count):
        rupture = {name: values[kind : kind + 1] for name, values in ruptures.items()}
        places = _on_footwall(nodes, depths[kind])
        if has_wall:
            over = wall_places(rupture, spans[kind])
            places = {name: np.concatenate([places[name], values]) for name, values in over.items()}
        motions = _ask(model, rupture | places, grounds, epsilon)
        footwall[:, kind] = motions[:, : len(nodes)]
        if has_wall:
            at, share = node_and_share(nodes, across_ground(over["rrup"], depths[kind]))
            added = motions[:, len(nodes) :] - blend(motions[:, at], motions[:, at + 1], share)
            wall[:, kind], lifts[kind] = wall_table(added, over, depths[kind])
    return TabulatedTerm(
        name=model.name,
        weights=weights,
        kinds=kinds,
        distances=frozenset(
            ("rrup", "rjb", "rx", "ry0") if has_wall else [main_distance(needed_distances(model))]
        ),
        largest_distance=model.largest_distance,
        rows={of: row for row, of in enumerate(grounds)},
        nodes=nodes,
        depths=depths,
        spans=spans,
        lifts=lifts,
        footwall=footwall,
        wall=wall,
    )


def _nodes(model: GroundMotionModel) -> Floats:
    if isinstance(model, TableModel):
        return np.union1d(LADDER[model.largest_distance > LADDER], model.distance_nodes)
    return np.append(LADDER[LADDER < _FARTHEST], _FARTHEST)


def _check_size(model: GroundMotionModel, values: int) -> None:
    if values > _MOST_VALUES:
        raise ConfigError(
            f"The cap would need {values:,} values of {model.name}, over the limit of "
            f"{_MOST_VALUES:,}. Use fewer faults, site classes or periods."
        )


def _on_footwall(q: Floats, depth: float) -> dict[str, Floats]:
    flat, straight = np.maximum(q, NEAREST_KM), np.maximum(np.hypot(q, depth), NEAREST_KM)
    return {
        "rjb": flat,
        "repi": flat,
        "rx": -flat,
        "ry0": 0 * q,
        "rrup": straight,
        "rhypo": straight,
    }


def _ask(
    model: GroundMotionModel,
    given: Mapping[str, Any],
    grounds: Mapping[Slice, Ground],
    epsilon: float,
) -> Floats:
    """Return (slices, places) values of ln Y."""
    periods = sorted({of.imt.period for of in grounds})
    distinct = list(dict.fromkeys(grounds.values()))
    motions = model.ln_percentile(periods, distinct, Shaking(**given), epsilon).clip(_NO_MOTION)
    return np.array(
        [
            motions[periods.index(of.imt.period), distinct.index(ground)]
            for of, ground in grounds.items()
        ]
    )


def _packed(values: Floats) -> dict[str, Any]:
    stored = values.astype(values.dtype.newbyteorder("<"))
    data = base64.b64encode(zlib.compress(stored.tobytes())).decode()
    return {"shape": list(values.shape), "type": stored.dtype.str, "data": data}


def _unpacked(record: Mapping[str, Any]) -> Floats:
    try:
        content = zlib.decompressobj().decompress(
            base64.b64decode(record["data"]), 8 * _MOST_VALUES
        )
    except zlib.error as error:
        raise ValueError(error) from None
    return np.frombuffer(content, record["type"]).reshape(record["shape"])
