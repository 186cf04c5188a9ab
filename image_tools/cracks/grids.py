"""Straightened views of an image, in which a joint's pads or a given path run along the rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels, binned

Point = tuple[float, float]

BEND_SHARE = 0.04  # of a path's length, over which the view turns at a corner, so that it does not fold
MARGIN_PX = 8  # beside what is sampled, for the filters


@dataclass(frozen=True)
class Grid:
    """The place (x, y) in an image of each cell of a view. Neighbouring cells are `step` pixels apart."""

    x: FloatArray
    y: FloatArray
    step: float

    def sample(self, pixels: Pixels, order: Literal[1, 3] = 1) -> Pixels:
        """The view, averaged where a cell covers several pixels. Beyond the image, its edge is repeated."""
        margin = MARGIN_PX * max(self.step, 1)
        top, left = (int(np.clip(at.min() - margin, 0, size - 1)) for at, size in self._axes(pixels.shape))
        bottom, right = (int(max(at.max(), 0) + margin) for at, _ in self._axes(pixels.shape))
        part = pixels[top:bottom, left:right]
        factor = int(np.clip(self.step / 1.5, 1, min(part.shape)))
        part = binned(part, factor)
        if self.step > factor:
            part = ndimage.gaussian_filter(part, 0.4 * np.sqrt((self.step / factor) ** 2 - 1))
        places = [(self.y - top + 0.5) / factor - 0.5, (self.x - left + 0.5) / factor - 0.5]
        return np.asarray(ndimage.map_coordinates(part, places, order=order, mode="nearest"), dtype=np.float32)

    def within(self, shape: tuple[int, ...]) -> Mask:
        """The cells that lie inside an image of this shape."""
        down, across = (np.abs(at - (size - 1) / 2) <= size / 2 for at, size in self._axes(shape))
        return np.asarray(down & across)

    def points(self, rows: np.ndarray, columns: np.ndarray) -> list[Point]:
        """Where cells, which may be fractional, lie in the image."""
        cells = np.array(np.broadcast_arrays(rows, columns), dtype=float)
        x, y = (ndimage.map_coordinates(at, cells, order=1, mode="nearest") for at in (self.x, self.y))
        return list(zip(x.tolist(), y.tolist(), strict=True))

    def _axes(self, shape: tuple[int, ...]) -> tuple[tuple[FloatArray, int], ...]:
        return (self.y, shape[0]), (self.x, shape[1])


def turned_grid(centre: Point, angle: float, step: float, shape: tuple[int, int]) -> Grid:
    """A view about `centre`, whose rows run at `angle`: radians, clockwise from the image's rows."""
    down, across = ((np.arange(size) - (size - 1) / 2) * step for size in shape)
    cos, sin = np.cos(angle), np.sin(angle)
    return Grid(centre[0] + across * cos - down[:, None] * sin, centre[1] + across * sin + down[:, None] * cos, step)


def path_length(path: Sequence[Point]) -> float:
    """The length of the line through the points, in pixels."""
    return float(np.hypot(*np.diff(path, axis=0).T).sum())


def path_grid(path: Sequence[Point], step: float, beside: int, beyond: int) -> Grid:
    """A view whose middle row follows a path, with `beside` rows on each side and `beyond` columns past each end."""
    corners = np.array([complex(*point) for point in path])
    corners = corners[np.r_[True, np.diff(corners) != 0]]
    along = np.r_[0, np.abs(np.diff(corners)).cumsum()]
    line = np.interp(np.arange(round(along[-1] / step) + 1) * step, along, corners)
    line = np.pad(line, beyond, mode="reflect", reflect_type="odd")
    heading = ndimage.gaussian_filter1d(np.gradient(line), BEND_SHARE * along[-1] / step, mode="nearest")
    places = line + 1j * np.exp(1j * np.angle(heading)) * step * np.arange(-beside, beside + 1)[:, None]
    return Grid(places.real, places.imag, step)
