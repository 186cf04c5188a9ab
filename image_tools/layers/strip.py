"""An image turned so that its interface is level, and the tracing of edges across it.

In a strip, rows run from the solder into the pad, columns run along the interface, and NaN is outside
the frame. An edge at position `r` lies between rows `r - 1` and `r`.
"""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels, binned

MAX_COLUMNS = 500  # neighbouring columns are averaged down to this: it lowers noise and keeps the area
DIRECTION_PX = 160  # the interface's direction is found on an image binned to about this size, which hides fine detail


@dataclass(frozen=True)
class Strip:
    """An image resampled along its interface, with the geometry that maps it back. A row is `row_px` image pixels."""

    pixels: Pixels
    angle: float
    row_px: float
    column_px: float
    corner: FloatArray
    image_shape: tuple[int, ...]

    @classmethod
    def cut(cls, image: Pixels, angle: float, row_px: int = 1, *, every_column: bool = False) -> "Strip":
        """Resample `image` along the direction `angle` (radians, clockwise from the x axis)."""
        small = binned(image, row_px)
        along, down = axes(angle)
        size = np.array(small.shape[::-1])
        length, depth = (max(1, round(np.abs(axis) @ size)) for axis in (along, down))
        corner = (size - length * along - depth * down) / 2
        turned = Image.fromarray(np.ascontiguousarray(small)).transform(
            (length, depth),
            Image.Transform.AFFINE,
            (along[0], down[0], corner[0], along[1], down[1], corner[1]),
            Image.Resampling.BILINEAR,
            fillcolor=float("nan"),
        )
        group = 1 if every_column else -(-length // MAX_COLUMNS)
        whole = np.asarray(turned)[:, : length // group * group]
        pixels = np.asarray(sum(whole[:, i::group] for i in range(group)) / group, dtype=np.float32)
        return cls(pixels, angle, row_px, group * row_px, corner * row_px, image.shape)

    def band(self, top: FloatArray, base: FloatArray, columns: Mask) -> Mask:
        """The image's pixels between two edges, in the chosen columns."""
        canvas = Image.new("1", (self.image_shape[1], self.image_shape[0]))
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        for (run,) in ndimage.find_objects(ndimage.label(columns)[0]):
            index = np.r_[run.start, run, run.stop - 1]
            along = np.r_[run.start, np.arange(run.start, run.stop) + 0.5, run.stop] * self.column_px
            # Pillow paints a polygon's own outline too, which is half a pixel on each side.
            down = np.r_[top[index] * self.row_px + 0.5, base[index][::-1] * self.row_px - 0.5]
            along = np.r_[along, along[::-1]]
            points = self.corner + np.column_stack([along * cos - down * sin, along * sin + down * cos])
            ImageDraw.Draw(canvas).polygon(points.ravel().tolist(), fill=1)
        return np.array(canvas)


def axes(angle: float) -> FloatArray:
    """The unit vectors (x, y) along a layer and across it, for its direction clockwise from the x axis."""
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def interface_angle(image: Pixels) -> float:
    """The direction of the image's main edges, in radians. Turned by it, the image has its brighter side up."""
    factor = max(1, min(max(image.shape) // DIRECTION_PX, min(image.shape) // 16))
    coarse = ndimage.gaussian_filter(ndimage.median_filter(binned(image, factor), 5), 1.5).astype(float)
    dy, dx = np.gradient(coarse)
    # A crack across the interface can have the steeper edges. The direction along which the grey stays most
    # alike right across the frame picks out the interface's, and those then give the exact angle.
    y, x = np.mgrid[0 : len(coarse) : 2, 0 : coarse.shape[1] : 2]
    grey, trials = coarse[::2, ::2].ravel() - coarse.mean(), np.radians(np.arange(0, 180, 5))
    explained = []
    for trial in trials:
        line = ((x * np.cos(trial) + y * np.sin(trial) + coarse.shape[1]) / 3).astype(int).ravel()
        explained.append(np.sum(np.bincount(line, grey) ** 2 / np.maximum(np.bincount(line), 1)))
    weight = np.cos(np.arctan2(dy, dx) - trials[np.argmax(explained)]) ** 2 > 0.5
    normal = 0.5 * np.arctan2(2 * np.sum(weight * dx * dy), np.sum(weight * (dx * dx - dy * dy)))
    if np.sum(dx * np.cos(normal) + dy * np.sin(normal)) > 0:
        normal += np.pi
    return float(normal - np.pi / 2)


def median(values: np.ndarray, axis: int) -> FloatArray:
    """The median of what is not NaN: `numpy.nanmedian`, but fast and silent on empty lines."""
    ranked = np.sort(values, axis=axis)
    count = np.sum(~np.isnan(values), axis=axis, keepdims=True)
    pair = [np.take_along_axis(ranked, np.maximum(index, 0), axis) for index in ((count - 1) // 2, count // 2)]
    return np.asarray((pair[0] + pair[1]).squeeze(axis) / 2, dtype=float)


def rows_about(pixels: Pixels, edge: FloatArray, start: float, stop: float) -> Pixels:
    """The rows from `start` to `stop` below an edge, so that the edge becomes straight."""
    rows = np.rint(edge).astype(int) + np.arange(round(start), max(round(stop), round(start) + 1))[:, None]
    taken = np.take_along_axis(pixels, np.clip(rows, 0, len(pixels) - 1), axis=0)
    return np.where((rows >= 0) & (rows < len(pixels)), taken, np.float32("nan"))


def filled(values: FloatArray) -> FloatArray:
    """The values with each NaN interpolated from its neighbours; zeros if all are NaN."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known]) if known.size else np.zeros(len(values))


def cheapest_path(cost: np.ndarray, stiffness: float) -> FloatArray:
    """The row, in each column, of the path with the least total `cost`. Each row moved costs `stiffness` more."""
    total = np.ascontiguousarray(np.nan_to_num(cost).T, dtype=float)
    ramp = stiffness * np.arange(total.shape[1])
    for column in range(1, len(total)):
        before = total[column - 1]
        from_above = np.minimum.accumulate(before - ramp) + ramp
        from_below = np.minimum.accumulate((before + ramp)[::-1])[::-1] - ramp
        total[column] += np.minimum(from_above, from_below)
    path = np.empty(len(total), dtype=int)
    path[-1] = total[-1].argmin()
    for column in range(len(total) - 2, -1, -1):
        path[column] = (total[column] + np.abs(ramp - ramp[path[column + 1]])).argmin()
    return path.astype(float)
