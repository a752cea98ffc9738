"""Finding the point of a line or an outline that a slip of the hand has put far from the rest."""

import numpy as np

from rtgm_cli.core.arrays import Floats

LONGEST_PIECE = 1500  # km of a fault between two points: about the longest rupture on record
_RADIUS_KM = 6371
_LONG_PIECE = 600  # km
_LEAST_GAP = 200  # km, so that a shape of any real size is left alone
_GAP_OVER_SIZE = 5
_LEAST_DETOUR = 30  # km
_DETOUR_OVER_PROGRESS = 1.5  # a turn of about 140°


def describe_stray(lon: Floats, lat: Floats, *, is_trace: bool = False) -> str | None:
    """Say which point is probably mistyped, if any, in words that follow the name of the shape.

    It lies several times farther from the others than they do from each other. On a fault's trace
    it may also be the tip of a spike, or the end of a very long straight piece.
    """
    points = _on_sphere(lon, lat)

    def point(index: int | np.intp) -> str:
        return f"the point {lon[index]:.8g}, {lat[index]:.8g}"

    farthest = _km(points - np.median(points, axis=0)).argmax()
    gaps = _km(points - points[farthest])
    others = points[gaps > 0]  # a ring has its first point twice
    if len(others) > 1 and (size := _km(np.ptp(others, axis=0))):
        gap = gaps[gaps > 0].min()
        if gap > max(_LEAST_GAP, _GAP_OVER_SIZE * size):
            return f"has {point(farthest)}, which is {gap:,.0f} km from the rest"
    if not is_trace or len(points) < 2:
        return None
    pieces = _km(np.diff(points, axis=0))
    detours, progress = np.minimum(pieces[:-1], pieces[1:]), _km(points[2:] - points[:-2])
    for index in np.flatnonzero(
        detours > np.maximum(_LEAST_DETOUR, _DETOUR_OVER_PROGRESS * progress)
    ):
        return f"runs {detours[index]:,.0f} km out to {point(index + 1)}, and back"
    if pieces[longest := pieces.argmax()] > _LONG_PIECE:
        return f"runs straight for {pieces[longest]:,.0f} km, from {point(longest)}"
    return None


def extent_km(lon: Floats, lat: Floats) -> float:
    """Return about how far some positions are spread."""
    return float(_km(np.ptp(_on_sphere(lon, lat), axis=0)))


def _on_sphere(lon: Floats, lat: Floats) -> Floats:
    east, north = np.radians(lon), np.radians(lat)
    across = np.cos(north)
    return np.column_stack([across * np.cos(east), across * np.sin(east), np.sin(north)])


def _km(chords: Floats) -> Floats:
    """Return the arcs over chords of the unit sphere."""
    arcs: Floats = 2 * _RADIUS_KM * np.arcsin(np.minimum(np.linalg.norm(chords, axis=-1) / 2, 1))
    return arcs
