"""The part of an image that lies along a layer, turned so that the layer is level."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from PIL import Image
from scipy import ndimage

from image_tools.basics import FloatArray, Pixels, binned
from image_tools.layers.strip import Strip, axes

LAYER_ROWS = 36  # a thicker layer is binned to about this many rows, which keeps its edges to 1 % of it
COLUMNS_PER_THICKNESS = 12  # enough to follow a scallop
MIN_COLUMNS = 200
MAX_COLUMNS = 1100  # bounds the time on a long, thin layer
MAX_ROWS = 400
ROOM = 3.0  # thicknesses beyond the calipers, for tall scallops and the material outside them
DRIFT = 0.05  # of the band's length: how far a layer may bend away from a straight line
STREAK_PX = 41  # milling streaks are narrower than this
STREAK_ROWS = 160  # are enough to tell a streak from noise
MIN_STREAK_SHARE = 0.5  # streaks run right through the image, so its two halves share this much of them
MIN_CHROMA = 0.01  # of the range of grey; less is a tinted grey image, or the noise of compression


@dataclass(frozen=True)
class Picture:
    """An image as planes: its grey and, if it has colour, red less green and blue less green."""

    planes: tuple[Pixels, ...]

    @classmethod
    def of(cls, pixels: Pixels, colour: Pixels | None = None) -> Self:
        """From grey pixels, and their red, green and blue along a last axis."""
        pixels = np.asarray(pixels, dtype=np.float32)
        if colour is None:
            return cls((pixels,))
        chroma = [colour[..., index].astype(np.float32) - colour[..., 1] for index in (0, 2)]
        if max(each[::4, ::4].std() for each in chroma) < MIN_CHROMA * np.ptp(colour[::4, ::4]):
            return cls((pixels,))
        return cls((pixels, *chroma))

    @property
    def shape(self) -> tuple[int, ...]:
        """Rows and columns."""
        return self.planes[0].shape


@dataclass(frozen=True)
class Band:
    """`values` is planes by rows by columns, and `texture` is the logarithm of the fine detail. NaN is out of frame."""

    strip: Strip
    values: Pixels
    texture: Pixels

    def place(self, points: FloatArray) -> FloatArray:
        """Points (x, y) of the image as (column, edge row). Row `r` lies between pixel rows `r - 1` and `r`."""
        along, down = axes(self.strip.angle)
        moved = points + 0.5 - self.strip.corner
        return np.stack([moved @ along / self.strip.column_px - 0.5, moved @ down / self.strip.row_px], axis=-1)

    def points(self, columns: FloatArray, rows: FloatArray) -> FloatArray:
        """The reverse of `place`."""
        along, down = axes(self.strip.angle)
        moved = np.multiply.outer((columns + 0.5) * self.strip.column_px, along)
        return np.asarray(self.strip.corner - 0.5 + moved + np.multiply.outer(rows * self.strip.row_px, down))


def cut_band(picture: Picture, angle: float, ends: FloatArray, thickness_px: float) -> Band:
    """The band in this direction that holds the points `ends`, with room for a layer of about this thickness."""
    along, down = axes(angle)
    length = float(np.abs(along) @ picture.shape[::-1])
    across, margin = (ends.reshape(-1, 2) + 0.5) @ down, ROOM * thickness_px + 6
    row_px = max(1, round(thickness_px / LAYER_ROWS), int(np.ceil((np.ptp(across) + 2 * margin) / MAX_ROWS)))
    row_px = min(row_px, max(1, min(picture.shape) // 8))
    margin += min(DRIFT * length, max(0.0, (MAX_ROWS * row_px - np.ptp(across)) / 2 - margin))
    column_px = max(min(thickness_px / COLUMNS_PER_THICKNESS, length / MIN_COLUMNS), length / MAX_COLUMNS)
    small = [_without_streaks(binned(plane, row_px), angle) for plane in picture.planes]
    strip = frame_strip(
        picture.shape, angle, row_px, max(1, round(column_px / row_px)), across.min() - margin, across.max() + margin
    )
    grey = picture.planes[0]
    detail = binned(np.abs(grey - ndimage.uniform_filter(grey, 3)), row_px)
    texture = resample(detail, strip)
    known = ~np.isnan(texture)
    typical = float(np.mean(texture[known])) if known.any() else 0.0
    # A median keeps the texture's own edge sharp, and ignores the line of detail that any edge makes.
    texture = _median_of_five(_median_of_five(np.where(known, texture, np.float32(typical))).T).T
    texture = np.where(known, np.log(texture + 0.1 * typical + 1e-20), np.nan).astype(np.float32)
    values = np.stack([resample(plane, strip) for plane in small])
    return Band(replace(strip, pixels=values[0]), values, texture)


def frame_strip(
    shape: tuple[int, ...], angle: float, row_px: int, group: int, start: float = -np.inf, stop: float = np.inf
) -> Strip:
    """An empty strip across an image, from `start` to `stop` pixels along the normal. A column is `group` rows."""
    along, down = axes(angle)
    corners = np.array([[0, 0], [shape[1], 0], [0, shape[0]], shape[::-1]])
    first, start = (corners @ along).min(), max(start, (corners @ down).min() - 2 * row_px)
    start, stop = np.floor(start / row_px) * row_px, min(stop, (corners @ down).max() + 2 * row_px)
    size = max(2, round((stop - start) / row_px)), max(1, int(np.ptp(corners @ along) / (row_px * group) + 1e-6))
    return Strip(np.zeros(size, np.float32), angle, row_px, row_px * group, first * along + start * down, shape)


def resample(small: Pixels, strip: Strip) -> Pixels:
    """A plane that is binned to the strip's rows, on the strip's grid."""
    (along, down), corner, group = axes(strip.angle), strip.corner / strip.row_px, round(strip.column_px / strip.row_px)
    rows, columns = strip.pixels.shape
    turned = Image.fromarray(np.ascontiguousarray(small)).transform(
        (columns * group, rows),
        Image.Transform.AFFINE,
        (along[0], down[0], corner[0], along[1], down[1], corner[1]),
        Image.Resampling.BILINEAR,
        fillcolor=float("nan"),
    )
    return np.asarray(sum(np.asarray(turned)[:, i::group] for i in range(group)) / group, dtype=np.float32)


def _median_of_five(values: Pixels) -> Pixels:
    """Down each column. It is ten times quicker than a general median filter."""
    padded = np.pad(values, ((2, 2), (0, 0)), mode="edge")
    a, b, c, d, middle = (padded[shift : shift + len(values)] for shift in range(5))
    one, other = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.asarray(np.clip(middle, np.minimum(one, other), np.maximum(one, other)))


def _without_streaks(plane: Pixels, angle: float) -> Pixels:
    """Less the streaks that an ion beam leaves along whichever axis of the image crosses the layer."""
    if abs(np.sin(angle)) > abs(np.cos(angle)):
        return _without_streaks(plane.T, 0.0).T
    sample = plane[:: max(1, len(plane) // STREAK_ROWS)]
    fine = sample - ndimage.uniform_filter1d(sample, STREAK_PX, axis=1)
    upper, lower = (np.median(half, axis=0) for half in np.array_split(fine, 2))
    shared = 2 * float(upper @ lower) / (float(upper @ upper + lower @ lower) + 1e-30)
    return plane if shared < MIN_STREAK_SHARE else np.asarray(plane - (upper + lower) / 2, dtype=np.float32)
