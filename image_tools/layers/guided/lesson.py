"""What one traced layer teaches, and finding a layer like it in another image, or across the same joint."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Pixels, binned
from image_tools.layers.guided.band import Band, Picture, frame_strip, resample
from image_tools.layers.guided.course import Course
from image_tools.layers.guided.looks import Swatches
from image_tools.layers.guided.settling import Settled
from image_tools.layers.strip import axes, filled, median

PROFILE = np.linspace(-1.1, 1.1, 45)  # thicknesses from the layer's middle
MAX_SWATCH_PIXELS = 4000
SCALES = 1.2 ** np.arange(-6, 7)  # a layer may be a third to three times as thick as the one that taught
SEARCH_ROWS = 14  # across the layer that taught
STRETCH = 2.5  # thicknesses of length are averaged into one profile, which evens out the scallops
MIN_STRETCHES = 6
MAX_STRETCHES = 30
MAX_SLOPE = 0.25  # from one stretch to the next
BEST_MISFIT = 0.02  # no two layers are more alike than this share of their profiles' variance
MIN_MATCH = 1.2  # a stretch that leaves more than exp(-this) of the variance unexplained is not the layer
SCALE_SD = 1.0  # of the logarithm of the thickness, from one image to the next
FINDS = 5  # calipers are laid where the layer matches best


@dataclass(frozen=True)
class Lesson:
    """A layer's looks: its mean `profile` (planes by `PROFILE`), pixels of its materials, its size and direction."""

    profile: FloatArray
    swatches: Swatches
    thickness_um: float
    angle: float
    clarity: tuple[float, ...]
    doubtful: bool = False

    @classmethod
    def of(cls, band: Band, settled: Settled, swatches: Swatches, clarity: tuple[float, ...]) -> Self:
        """From a layer that was traced in this band."""
        edges, columns = settled.edges[:, settled.used], np.flatnonzero(settled.used)
        thickness = max(float(np.mean(edges[1] - edges[0])), 1.0)
        middle = ndimage.uniform_filter1d(edges.mean(0), int(thickness * band.strip.row_px / band.strip.column_px) + 1)
        rows = middle - 0.5 + PROFILE[:, None] * thickness
        at = np.stack([rows, np.broadcast_to(columns, rows.shape)])
        samples = np.ma.masked_invalid(
            [ndimage.map_coordinates(plane, at, order=1, cval=np.nan) for plane in band.values]
        )
        profile = np.stack([filled(each) for each in samples.mean(2).filled(np.nan).astype(float)])
        few = tuple(each[:, :: each.shape[1] // MAX_SWATCH_PIXELS + 1] for each in swatches)
        return cls(profile, few, settled.layer.value, band.strip.angle, clarity)

    def seen_in(self, planes: int, *, mirrored: bool = False) -> "Lesson":
        """The lesson for an image of as many planes, or of grey alone. Mirrored, its two sides change places."""
        order, rows = slice(None, None, -1 if mirrored else 1), [*range(planes), -1]
        swatches = tuple(each[rows] for each in self.swatches[order])
        return replace(self, profile=self.profile[:planes, order], swatches=swatches, clarity=self.clarity[order])

    def lit_as(self, there: Swatches) -> Swatches:
        """The swatches, with the brightness, contrast and noise of those `there`."""
        own, other = _levels(self.swatches), _levels(there)
        known = ~np.isnan(own + other).any(0)
        if not known.any():
            return self.swatches
        own, other = own[:, known], other[:, known]
        centred = [each[:-1] - each[:-1].mean(1, keepdims=True) for each in (own, other)]
        gain = np.append(np.full(len(own) - 1, np.sqrt(np.sum(centred[1] ** 2) / (np.sum(centred[0] ** 2) + 1e-30))), 1)
        shift = np.mean(other - gain[:, None] * own, axis=1)
        return tuple(np.asarray(gain[:, None] * each + shift[:, None], dtype=np.float32) for each in self.swatches)

    def unlikeness(self, there: Swatches) -> float:
        """How far the zones' levels `there` are from its own, lit alike, over the contrast at its fainter edge."""
        own, other = _levels(self.lit_as(there))[:-1], _levels(there)[:-1]
        steps = np.linalg.norm(own[:, [0, 3]] - own[:, [1, 2]], axis=0)
        unlike = np.linalg.norm(own - other, axis=0).max() / max(steps.min(), 0.25 * steps.max(), 1e-30)
        return float(np.nan_to_num(unlike, nan=np.inf))


def _levels(swatches: Swatches) -> FloatArray:
    return np.stack([median(each, 1) if each.size else np.full(len(each), np.nan) for each in swatches], axis=1)


@dataclass(frozen=True)
class Find:
    """Where a layer like the lesson's seems to be. `match` grows with the likeness, and with the length that has it."""

    course: Course
    match: float


def find_layer(
    lesson: Lesson, picture: Picture, um_per_px: float, angle: float, light_sd: float, taken: Pixels | None = None
) -> Find | None:
    """The likeliest layer in about this direction, clear of what is `taken`.

    Its contrast and brightness may differ from the lesson's by about the share `light_sd`.
    """
    thickness = float(np.clip(lesson.thickness_um / um_per_px, 2.0, max(picture.shape)))
    row_px = int(np.clip(round(thickness / SEARCH_ROWS), 1, max(1, min(picture.shape) // 16)))
    length = float(np.abs(axes(angle)[0]) @ picture.shape[::-1])
    stretch = np.clip(STRETCH * thickness, length / MAX_STRETCHES, length / MIN_STRETCHES)
    strip = frame_strip(picture.shape, angle, row_px, max(1, int(stretch / row_px)))
    values = np.stack([resample(binned(plane, row_px), strip) for plane in picture.planes])
    depths = [depth for depth in SCALES * thickness / row_px if 2 <= depth <= values.shape[1] / 2]
    if not depths:
        return None
    matches = np.stack([_match(values, lesson.profile, depth, light_sd) for depth in depths])
    matches *= np.exp(-0.1 * (np.log(np.array(depths) * row_px / thickness) / SCALE_SD) ** 2)[:, None, None]
    if taken is not None:
        occupied = np.nan_to_num(resample(binned(taken, row_px), strip)) > 0.5
        matches *= np.stack([~ndimage.maximum_filter1d(occupied, int(1.2 * depth) | 1, axis=0) for depth in depths])
    scale, rows = _best_path(matches, int(MAX_SLOPE * strip.column_px / row_px) + 1)
    along = matches[scale, rows, np.arange(len(rows))]
    good = np.flatnonzero(along > 0.5 * np.quantile(along, 0.8))
    if len(good) < 2:
        return None
    columns = good[np.unique(np.linspace(0, len(good) - 1, FINDS).round().astype(int))]
    band = Band(strip, values, values[0])
    ends = np.stack([band.points(columns, rows[columns] + 0.5 + side * depths[scale]) for side in (-0.5, 0.5)], axis=1)
    slant = np.arctan(np.polyfit(good * strip.column_px, rows[good] * row_px, 1)[0])
    return Find(Course(angle + float(slant), ends), float(along.sum()) * strip.column_px)


def _match(values: Pixels, profile: FloatArray, depth: float, light_sd: float) -> FloatArray:
    """How well the profile, stretched over a layer of `depth` rows, fits about each row. Zero is not at all."""
    half = int(PROFILE[-1] * depth)
    model = np.stack([np.interp(np.arange(-half, half + 1) / depth, PROFILE, each) for each in profile])
    level = model.mean(1)[:, None, None]
    model, width = model - level[:, 0], 2 * half + 1
    power = float(np.sum(model**2)) + 1e-30
    known = np.nan_to_num(values - level)
    mean = ndimage.uniform_filter1d(known, width, axis=1)
    energy = width * (ndimage.uniform_filter1d(known**2, width, axis=1) - mean**2).sum(0)
    gain = np.maximum(
        sum(ndimage.correlate1d(plane, own, axis=0) for plane, own in zip(known, model, strict=True)) / power, 1e-6
    )
    misfit = np.maximum(1 - gain**2 * power / np.maximum(energy, 1e-6 * power), 0) + BEST_MISFIT
    relit = (np.log(gain) ** 2 + 0.05 * width * (mean**2).sum(0) / power) / light_sd**2
    in_frame = ~ndimage.maximum_filter1d(np.isnan(values[0]), width, axis=0, mode="constant", cval=True)
    return np.asarray(in_frame * np.maximum(-np.log(misfit) - 0.5 * relit - MIN_MATCH, 0))


def _best_path(matches: FloatArray, reach: int) -> tuple[int, np.ndarray]:
    """The scale, and the row in each column, of the path with the most match that moves at most `reach` rows a step."""
    total = matches.copy()
    for column in range(1, total.shape[2]):
        total[..., column] += ndimage.maximum_filter1d(total[..., column - 1], 2 * reach + 1, axis=1)
    scale, row = np.unravel_index(np.argmax(total[..., -1]), total.shape[:2])
    rows = [int(row)]
    for column in range(total.shape[2] - 2, -1, -1):
        first = max(0, rows[-1] - reach)
        rows.append(first + int(np.argmax(total[scale, first : rows[-1] + reach + 1, column])))
    return int(scale), np.array(rows[::-1])
