"""Finer bins for a model of several distances, where few ruptures share a magnitude.

The two coordinates of `bins.py` give the other distances as if the rupture were a rectangle. The
errors even out among many ruptures, but around one that bends, warps or steps they can exceed 50%
in motion. So these bins have three: Rrup on the nodes, and rays for Rx and for the distance by
which the model fades its hanging-wall term. That is Ry0 if it needs it, and otherwise Rjb. A class
then has eight times as many bins.
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.earthquakes.ruptures import FaultRuptures
from rtgm_cli.ground_motion.shaking import Shaking
from rtgm_cli.sources.model.source_model import BranchModel
from rtgm_cli.sources.psha.bins import PLANE, BinGroup, ClassedRuptures, between_nodes, to_nodes

_Groups = dict[BinGroup, list[BranchModel]]

_FEW_RUPTURES = 30  # of one magnitude, on one fault
# Rx over the hanging wall, in breadths of the footprint. The models have corners at 1 and 3.
_RX = np.array([0, 0.04, 0.1, 0.2, 0.4, 0.7, 1, 1.4, 2, 3, 6])
_NARROWEST = 4.0  # km: stands for the breadth of a steep rupture
_RJB = np.array([0, 0.2, 0.4, 0.58, 0.73, 0.85, 0.94, 1])  # over Rrup. Most sites are near 1
# Abrahamson, Silva and Kamai (2014) fade over 5 km of Ry0, from Rx·tan 20° on.
_FLARE, _TAPER = np.tan(np.radians(20)), 5.0


def needs_fine_bins(ruptures: FaultRuptures, *, however_many: bool) -> Booleans:
    """Return whether each rupture needs fine bins, by default if few others share its magnitude.

    A vertical surface with a level top never does, since Rrup and ztor alone give its Rjb.
    """
    _, magnitude, counts = np.unique(ruptures.magnitude, return_inverse=True, return_counts=True)
    is_rare = counts[magnitude] <= _FEW_RUPTURES
    needs: Booleans = (is_rare | however_many) & (not ruptures.is_upright)
    return needs


def fine_groups(groups: _Groups) -> _Groups:
    """Return the same groups, but with fine ones for the models of several distances."""
    (plane,) = (group for group in groups if group.measure == PLANE)
    found = {group: branches for group, branches in groups.items() if group is not plane}
    with_ry0 = [branch for branch in groups[plane] if "ry0" in branch.model.needs]
    without = [branch for branch in groups[plane] if "ry0" not in branch.model.needs]
    # Half the nodes are mostly enough. A refinement first restores them, and then adds rays.
    step = plane.step * (2 if plane.refinement == 1 else 1)
    refinement = max(plane.refinement // 2, 1)
    for measure, branches in (("rjb", without), ("ry0", with_ry0)):
        if branches:
            found[FineGroup(measure, plane.parameters, step, refinement)] = branches
    return found


@dataclass(eq=False)
class FineGroup(BinGroup):
    """Bins in Rrup, Rx and `measure`, which is Rjb or Ry0.

    `measure` is the distance over which the models taper their hanging-wall term to nothing. A
    class has a ray for each pair of an Rx and a value of `measure`, with the footwall's rays first.
    """

    @property
    def distances(self) -> tuple[str, ...]:
        return "rrup", "rx", self.measure

    @property
    def _rx(self) -> Floats:
        return _subdivided(_RX, self.refinement)

    @property
    def _rjb(self) -> Floats:
        """A class has this many rays for each Rx, whether they are for Rjb or for Ry0."""
        return _subdivided(_RJB, self.refinement)

    def admit(self, values: Mapping[str, Floats], farthest: float) -> ClassedRuptures:
        return replace(super().admit(values, farthest), breadth=_breadth(values))

    def _ray_counts(self, dipping: Booleans) -> Integers:
        return np.full(len(dipping), (1 + len(self._rx)) * len(self._rjb))

    def shares(
        self, classed: ClassedRuptures, distances: Mapping[str, Floats], rates: Floats
    ) -> Iterator[tuple[Integers, Floats]]:
        """Share each rate trilinearly between the eight bins around its three distances."""
        assert classed.breadth is not None
        rrup, rx = distances["rrup"], distances["rx"]
        walls, fades = len(self._rx), len(self._rjb)
        across = (rx >= 0) * (1 + np.interp(rx / classed.breadth[:, None], self._rx, range(walls)))
        if self.measure == "rjb":
            fade = np.interp(distances["rjb"] / np.maximum(rrup, 1e-6), self._rjb, range(fades))
        else:
            nodes = _ry0_nodes(rx, rrup, fades)
            parts = (distances["ry0"] - nodes[:-1]) / np.diff(nodes, axis=0)
            fade = np.clip(parts, 0, 1).sum(axis=0)
        axes = (across, 1 + walls), (fade, fades), (to_nodes(rrup, self.step), self.nodes)
        sides = [
            ((before, 1 - share), (before + 1, share))
            for before, share in itertools.starmap(between_nodes, axes)
        ]
        for (i, of_rx), (j, of_fade), (node, of_rrup) in itertools.product(*sides):
            ray = classed.first[:, None] + i * fades + j
            yield ray * self.nodes + node, rates * of_rx * of_fade * of_rrup

    def shaking(self, bins: Integers | None = None) -> Shaking:
        values, ray, rrup = self._axes(bins)
        across, fade = np.divmod(ray, len(self._rjb))
        rx = np.where(across > 0, self._rx[across - 1] * _breadth(values), -rrup)
        if self.measure == "rjb":
            return Shaking(**values, rrup=rrup, rx=rx, rjb=rrup * self._rjb[fade])
        ry0 = np.take_along_axis(_ry0_nodes(rx, rrup, len(self._rjb)), fade[None], axis=0)[0]
        return Shaking(**values, rrup=rrup, rx=rx, ry0=ry0, rjb=_likely_rjb(rrup, rx, values))


def _subdivided(nodes: Floats, parts: int) -> Floats:
    places = np.arange((len(nodes) - 1) * parts + 1) / parts
    return np.interp(places, range(len(nodes)), nodes)


def _breadth(values: Mapping[str, Floats]) -> Floats:
    """Return W·cos(dip), the km across a rupture on the map, but at least `_NARROWEST`."""
    return np.maximum(values["width"] * np.cos(np.radians(values["dip"])), _NARROWEST)


def _ry0_nodes(rx: Floats, rrup: Floats, count: int) -> Floats:
    """Return rising values along a new first axis: 0, some across the taper, and one far out."""
    start = np.maximum(_FLARE * rx, 1e-3)
    taper = [start + km for km in np.linspace(0, _TAPER, count - 2)]
    return np.stack([np.zeros_like(start), *taper, np.maximum(rrup, taper[-1] + 1)])


def _likely_rjb(rrup: Floats, rx: Floats, values: Mapping[str, Floats]) -> Floats:
    """Return Rjb = √(Rrup² - z²) in km, where z is the depth of the rupture's nearest point.

    On a rectangle of dip δ, z = ztor + sin δ·clip(Rx·cos δ - ztor·sin δ, 0, W).
    """
    cos, sin = np.cos(np.radians(values["dip"])), np.sin(np.radians(values["dip"]))
    depth = values["ztor"] + sin * np.clip(rx * cos - values["ztor"] * sin, 0, values["width"])
    rjb: Floats = np.sqrt(np.maximum(rrup**2 - depth**2, 0))
    return rjb
