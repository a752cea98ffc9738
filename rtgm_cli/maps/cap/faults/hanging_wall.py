"""What a hanging wall adds to ln Y in a tabulated model, on a grid of Rx and Ry0.

    Δ = A(Rx, Ry0) + B(Rx, Ry0)·s,    s = min(√(Rjb² + lift²) / Rrup, 1)

Distances are in km, and Δ is 0 on the footwall, where Rx < 0. Δ is tabulated beside a straight
fault of the same dip and depths, where Rx and Ry0 fix s. Beside a bent fault they do not, so the
model is also asked at other values of Rjb, which gives the slope B.

The form is this package's own. It follows the tapers of Campbell and Bozorgnia (2014), which is
linear in s with a lift of 0, and of Chiou and Youngs (2014), whose lift is ztor. The lift that fits
the model better is taken.
"""

from collections.abc import Mapping

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.geometry.planes import plane_rjb, plane_rrup
from rtgm_cli.ground_motion.tables import node_and_share
from rtgm_cli.maps.cap.faults.terms import Distances, across_ground

NEAREST_KM = 1e-3  # stands for 0, at which ln R has no value
_WALL_STEP = 2.0**-13  # in ln: A and B are rounded to this, so that an edition stays small
# The models' tapers have corners, which the grid must have as nodes. So Rx is counted in spans of
# the ground above the plane, up to 3 of them, and Ry0 across the wedge that widens at 20° from the
# fault's end. Beyond those, both are in km. The far corner must stay within a model's 2,000 km.
_SPANS, _WEDGE = 3, np.tan(np.radians(20))
_BEYOND = np.array(
    [0.25, 0.5, 1, 2, 3, 4, 5, 6.5, 8, 10, 13, 16, 20, 25, 32, 45, 70, 120, 250, 700]
)
_OVER, _BESIDE = np.linspace(0, 1, 17) ** 2, 1 + (_SPANS - 1) * np.linspace(0, 1, 13)[1:] ** 2
_RX = np.concatenate([_OVER / _SPANS, _BESIDE / _SPANS, 1 + _BEYOND[1::2]])
_RY0 = np.concatenate([np.linspace(0, 1, 7), 1 + _BEYOND])
_NUDGE = 0.1  # of the range of Rjb, over which the slope is taken
WALL_SHAPE = len(_RX), len(_RY0), 2


def wall_motion(
    wall: Floats, kind: Integers, span: Floats, lift: Floats, distances: Distances
) -> Floats:
    """Return what is added to ln Y, from (kinds, *WALL_SHAPE) values."""
    rx = distances["rx"]
    across, out = node_and_share(_RX, _counted(rx, _SPANS * span))
    along, on = node_and_share(_RY0, _counted(distances["ry0"], _wedge(rx)))
    near, far = (
        blend(wall[kind, node, along], wall[kind, node, along + 1], on[..., None])
        for node in (across, across + 1)
    )
    level, slope = np.moveaxis(blend(near, far, out[..., None]), -1, 0)
    return np.where(rx >= 0, level + slope * _rjb_share(distances, lift), 0)


def wall_places(rupture: Mapping[str, Floats], span: float) -> dict[str, Floats]:
    """Return the distances at every node of the grid, three times, each with its own Rjb."""
    across = np.maximum(_in_km(_RX, _SPANS * span), NEAREST_KM)[:, None]
    rx, ry0 = (km.ravel() for km in np.broadcast_arrays(across, _in_km(_RY0, _wedge(across))))
    dip, width = rupture["dip"], rupture["width"]
    rjb = plane_rjb(rx, ry0, dip=dip, width=width)
    rrup = plane_rrup(rx, ry0, dip=dip, ztor=rupture["ztor"], width=width)
    step = _NUDGE * across_ground(rrup, rupture["ztor"])  # that of the footwall is the greatest Rjb
    nudge = np.where(rjb > step, -step, step)
    same = {name: np.tile(km, 3) for name, km in (("rx", rx), ("ry0", ry0), ("rrup", rrup))}
    return same | {"rjb": np.concatenate([rjb, rjb + nudge, rjb + nudge / 2])}


def wall_table(added: Floats, places: Distances, ztor: float) -> tuple[Floats, float]:
    """Return (slices, *WALL_SHAPE) values and the lift, from what is added at the `wall_places`."""
    first, second, between = np.split(added, 3, axis=1)
    fits = []
    for lift in (0.0, ztor):
        straight, other, middle = np.split(_rjb_share(places, lift), 3)
        apart = np.where(other == straight, np.inf, other - straight)
        slope = (second - first) / apart
        misfit = np.abs(first + slope * (middle - straight) - between).mean()
        fits.append((misfit, lift, np.stack([first - slope * straight, slope], axis=-1)))
    _, lift, table = min(fits, key=lambda fit: fit[0])
    return np.round(table / _WALL_STEP).reshape(-1, *WALL_SHAPE) * _WALL_STEP, lift


def _rjb_share(distances: Distances, lift: Floats | float) -> Floats:
    """Return s, which is 1 on the footwall and least right above the plane."""
    rrup = np.maximum(distances["rrup"], NEAREST_KM)
    share: Floats = np.minimum(np.hypot(distances["rjb"], lift) / rrup, 1)
    return share


def _wedge(rx: Floats) -> Floats:
    """Return Rx·tan 20° in km: the Ry0 at which Abrahamson et al. (2014) start their taper."""
    wedge: Floats = _WEDGE * np.maximum(rx, NEAREST_KM)
    return wedge


def _counted(km: Floats, unit: Floats) -> Floats:
    """Count a distance as a share of `unit`, and in km beyond that."""
    count: Floats = np.minimum(km / unit, 1) + np.maximum(km - unit, 0)
    return count


def _in_km(count: Floats, unit: Floats | float) -> Floats:
    """Return a distance in km from its count, which is the inverse of `_counted`."""
    km: Floats = np.minimum(count, 1) * unit + np.maximum(count - 1, 0)
    return km


def blend(first: Floats, second: Floats, share: Floats) -> Floats:
    return first + share * (second - first)
