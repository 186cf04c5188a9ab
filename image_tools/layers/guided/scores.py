"""Ways to tell where an edge is. Each gives a log-likelihood for every edge row of every column of a band."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask
from image_tools.layers.guided.band import Band
from image_tools.layers.guided.looks import SIDE_DEPTH, Looks
from image_tools.layers.strip import median, rows_about

REGION_WEIGHT = 10.0  # for a whole thickness of evidence; blur makes neighbouring pixels alike
MIN_REGION_ROWS = 10  # in a thinner layer, each row would count as more than one
CONTRAST_WEIGHT = 1.5
CONTRAST_REACH = 0.2  # of the thickness: how far to each side of an edge its contrast is taken
ENCLOSED = 0.3  # by contrast, what is taken in that is not layer costs this share of what it does by region
STEP_ROWS = 3  # to each side of an edge hold its profile
STEP_WEIGHT = 2.0
STEP_ALONE_WEIGHT = 3.0
PULL = 5.0  # towards the usual thickness, for each thickness of length
HOLD = 10.0  # and towards the calipers' lines, for the trace that goes by profile alone
HOLD_SPREAD = 0.12  # of the thickness: how far that trace may leave the lines freely
TALLEST = 3.0  # thicknesses; nothing taller is a scallop
IMPOSSIBLE = 1e3
SPINE_WEIGHT = 0.1


@dataclass(frozen=True)
class Shape:
    """A layer's usual `thickness` in rows, and the share by which that varies. A column is `aspect` rows long."""

    thickness: float
    spread: float
    aspect: float


def edge_scores(
    evidence: FloatArray, step: FloatArray, side: int, other: FloatArray, guess: FloatArray, shape: Shape
) -> tuple[int, FloatArray]:
    """Three scores for the upper (0) or lower (1) edge, beyond the `other` one, and the first row that they cover.

    By region, the edge takes in all that looks like layer, which follows any scallop. By contrast, it is where the
    looks change most, which passes by look-alikes outside. By profile, it is where the rows match those at the
    calipers' ends, near the `guess`, which finds a mere line between materials that look alike.
    """
    thickness, sign = shape.thickness, 1 if side else -1
    limits = np.concatenate([other - sign * 2, other + sign * (TALLEST * thickness + 2)])
    first = int(np.clip(limits.min(), 0, len(step) - 3))
    last = int(np.clip(limits.max() + 1, first + 2, len(step) - 1))
    rows = np.arange(first, last + 1)[::sign, None]
    depth, step = sign * (rows - other), step[first : last + 1][::sign]
    evidence = evidence[first:last][::sign] * (depth[:-1] > -0.5)
    weight, length = REGION_WEIGHT / max(thickness, MIN_REGION_ROWS), shape.aspect / thickness
    lag = np.arange(len(rows))[:, None] - np.arange(len(evidence)) - 0.5
    reach = max(CONTRAST_REACH * thickness, 2.0)
    contrast = CONTRAST_WEIGHT * (np.sign(lag) * np.exp(-np.abs(lag) / reach) / reach) @ evidence
    contrast -= ENCLOSED * weight * _sums(np.maximum(-evidence, 0))
    usual = STEP_WEIGHT * step - PULL * length * np.log1p(((depth / thickness - 1) / shape.spread) ** 2 / 4)
    held = STEP_ALONE_WEIGHT * step - HOLD * length * np.log1p(((rows - guess) / thickness / HOLD_SPREAD) ** 2 / 4)
    allowed = -IMPOSSIBLE * (depth < -0.5) - 2 * np.maximum(depth - TALLEST * thickness, 0)
    return first, (np.stack([weight * _sums(evidence) + usual, contrast + usual, held]) + allowed)[:, ::sign]


def step_match(band: Band, edge: FloatArray, columns: Mask) -> FloatArray:
    """From 0 to 1: how like the rows about each edge row are to those about `edge`, in the chosen columns."""
    about = [np.diff(rows_about(plane, edge, -STEP_ROWS, STEP_ROWS)[:, columns], axis=0) for plane in band.values]
    profile = np.nan_to_num(median(np.stack(about), 2))
    slopes = np.nan_to_num(np.diff(band.values, axis=1, prepend=np.nan, append=np.nan))
    size, width = float(np.sum(profile**2)) + 1e-30, profile.shape[1]
    match = sum(ndimage.correlate1d(each, own, axis=0) for each, own in zip(slopes, profile, strict=True))
    energy = ndimage.correlate1d((slopes**2).sum(0), np.ones(width), axis=0)
    return np.asarray(np.maximum(match, 0) ** 2 / size / (energy + 0.3 * size + np.median(energy[::3, ::3])))


def spine_score(looks: Looks, thickness: float) -> FloatArray:
    """For the middle of a layer of even thickness, with the right material on each side."""
    upper, lower = (_sums(np.clip(each, -2, 2)) for each in looks.evidence)
    rows, side = np.arange(len(upper)), 0.5 + SIDE_DEPTH

    def between(sums: FloatArray, start: float, stop: float) -> FloatArray:
        first, last = (np.clip(rows + round(each * thickness), 0, len(rows) - 1) for each in (start, stop))
        return np.asarray(sums[last] - sums[first])

    inside = between(upper + lower, -0.5, 0.5)
    return SPINE_WEIGHT * (inside - between(upper, -side, -0.5) - between(lower, 0.5, side)) / 2


def _sums(evidence: FloatArray) -> FloatArray:
    """The evidence before each edge row."""
    return np.vstack([np.zeros(evidence.shape[1]), np.cumsum(evidence, axis=0)])
