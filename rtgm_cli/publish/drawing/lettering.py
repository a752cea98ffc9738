"""Room for words on a map, and words that follow a line."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from rtgm_cli.core.arrays import Floats
from rtgm_cli.publish.drawing.page import Box, Font, Page
from rtgm_cli.publish.drawing.view import Frame

BACKING: dict[str, Any] = {"facecolor": "white", "alpha": 0.88}  # behind lettering on the map
LineLabel = tuple[str, Floats, float]  # its words, its corners, and its angle in degrees
_TRIES = np.array([0, 0.12, -0.12, 0.25, -0.25, 0.38, -0.38])


class Room:
    """The space in a frame that lettering has not yet taken."""

    def __init__(self, frame: Frame, taken: Sequence[Box] = ()) -> None:
        self._frame, self._taken = frame, np.reshape(taken, (-1, 4))

    def take(self, box: Box) -> bool:
        """Reserve a box if it is free and within the frame."""
        left, bottom, right, top = box
        if min(left, bottom, self._frame.width - right, self._frame.height - top) < 1:
            return False
        starts, ends = self._taken[:, :2], self._taken[:, 2:]
        if ((starts < (right, top)) & (ends > (left, bottom))).all(axis=1).any():
            return False
        self._taken = np.vstack([self._taken, box])
        return True

    def take_along(
        self, line: Any, words: str, font: Font, middle: float, reach: float, lift: float = 0
    ) -> list[LineLabel]:
        """Return a label on a straight, free stretch near a share of a line, or else none."""
        width, along = font.width(words) + 2, line.length * (middle + reach * _TRIES)
        distances = np.clip(along[:, None] + (-width / 2, 0, width / 2), 0, line.length)
        points = shapely.get_coordinates(shapely.line_interpolate_point(line, distances.ravel()))
        for start, centre, end in points.reshape(-1, 3, 2):
            if (chord := math.dist(start, end)) > 0.85 * width:
                east, north = (end - start) / chord * (1 if end[0] >= start[0] else -1)
                ahead, normal = np.array([east, north]) * width / 2, np.array([-north, east])
                up = normal * (font.size + 1) / 2
                corners = np.array([-ahead - up, ahead - up, ahead + up, up - ahead])
                corners += centre + lift * normal
                (left, bottom), (right, top) = corners.min(axis=0) - 3, corners.max(axis=0) + 3
                if self.take((left, bottom, right, top)):
                    return [(words, corners, math.degrees(math.atan2(north, east)))]
        return []


def draw_labels(page: Page, labels: Sequence[LineLabel], font: Font) -> None:
    page.quadrilaterals(np.array([corners for _, corners, _ in labels]), **BACKING)
    for words, corners, angle in labels:
        x, y = 0.4 * corners[:2].sum(axis=0) + 0.1 * corners[2:].sum(axis=0)  # on the baseline
        page.text(x, y, words, font, ha="center", rotation=angle, rotation_mode="anchor")
