"""Correcting a mask with a round brush."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from skimage.measure import approximate_polygon

from image_tools.basics import Mask

STRAIGHT_PX = 0.25  # points this near to the line through their neighbours add nothing to a stroke


def paint(mask: Mask, points: Sequence[Sequence[float]], radius: float, *, erase: bool = False) -> None:
    """Set, or clear, every pixel of the mask within `radius` of the line through `points` (x, y)."""
    path = np.asarray(points, dtype=float)
    path = approximate_polygon(path, max(STRAIGHT_PX, radius / 50))
    for start, stop in pairwise([path[0], *path]):
        low = np.clip(np.minimum(start, stop) - radius, 0, mask.shape[::-1]).astype(int)
        high = np.clip(np.maximum(start, stop) + radius + 1, 0, mask.shape[::-1]).astype(int)
        x, y = np.arange(low[0], high[0]) - start[0], np.arange(low[1], high[1])[:, None] - start[1]
        dx, dy = stop - start
        along = np.clip((x * dx + y * dy) / max(dx**2 + dy**2, 1e-12), 0, 1)
        touched = (x - along * dx) ** 2 + (y - along * dy) ** 2 <= max(radius, 0.5) ** 2
        mask[low[1] : high[1], low[0] : high[0]][touched] = not erase
