"""Matching one subset: inverse-compositional Gauss-Newton on the zero-normalised sum of squared differences.

The reference subset gives a fixed basis: its brightness and contrast, the change that each term of the warp would
make, and ramps in brightness and contrast. Every iteration fits that basis to the difference from the warped
deformed subset. The ramps keep an uneven change of light from being read as motion. They cost some precision, so
they count only where the difference shows them.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from image_tools.basics import FloatArray, Labels, Mask, Pixels
from image_tools.dic.jit import inner, kernel
from image_tools.dic.spline import LANES, displaced, sample

# Thresholds here are judgements, unless a comment gives their origin.
AFFINE = 3  # terms in each component of a first-order warp: 1, x and y
QUADRATIC = 6  # terms in each component of a second-order warp, which adds x², xy and y²
LIGHT_TERMS = 2  # the first rows of the basis: brightness and contrast
RAMPS = 4  # the last rows of the basis: ramps of brightness and of contrast, in x and in y
RAMP_EVIDENCE = 13.3  # the 1 % point of chi-squared for four terms
MAX_ITERATIONS = 25  # a good guess converges in a few, so a subset that needs more has failed
CONVERGED_PX = 1e-3  # the last step, at the subset's rim. What remains after it is ten times smaller
MAX_TRAVEL_PX = 3.0  # further from its guess than this, a subset has slid onto other speckles
MAX_STRETCH = 0.5  # of the warp's summed strains; no joint deforms so much, so the match is false
MIN_SHARE = 0.2  # of a subset's pixels must be usable; a subset in the corner of a region keeps a quarter
MIN_VISIBLE = 0.6  # of a subset's pixels in the region must be clear of glare and inside the deformed image
MIN_PIVOT = 1e-4  # a term that the others explain this closely cannot be measured
EDGE_PX = 2  # nearer the image's edge, smoothing has mixed in mirrored pixels

# The places in a point's array of statistics.
ZNCC = 0  # the zero-normalised cross-correlation
NOISE = 1  # the variance of white noise that would leave the match's residual
VARIANCE = 2  # of the displacement, for a unit of that noise
CENTROID_X = 3  # of the pixels used, from the subset's centre
CENTROID_Y = 4  # the same, downwards
STATISTICS = 5  # the length of that array


class Pair(NamedTuple):
    """Two images on one canvas, which has `rim` pixels of padding all round."""

    grey: Pixels
    slope_x: Pixels
    slope_y: Pixels
    bodies: Labels  # which body each reference pixel belongs to; 0 where it is not to be used
    spline: Pixels  # of the deformed image, flattened
    glare: Mask  # in the deformed image; empty if there is none
    rim: int
    noise_kept: float  # of white noise's variance, by the smoothing


class Scratch(NamedTuple):
    """One thread's working memory, for subsets of one size and shape function."""

    half: int
    terms: int
    powers: Pixels  # 1, x, y, x², xy and y² at each pixel of a subset
    basis: Pixels
    warped: Pixels
    factor: FloatArray  # Cholesky's, of the basis's Gram matrix
    step: FloatArray


@lru_cache(maxsize=4)
def _powers(half: int) -> Pixels:
    """1, x, y, x², xy and y² at each pixel of a subset. The row of ones is zero in the padding."""
    width = math.ceil((2 * half + 1) / LANES) * LANES
    y, x = (axis.ravel() for axis in np.mgrid[-half : half + 1, -half : width - half].astype(np.float32))
    return np.array([x <= half, x, y, x * x, x * y, y * y], np.float32)


def new_scratch(half: int, terms: int) -> Scratch:
    """Working memory for subsets `2 * half + 1` pixels wide, with `terms` in each component of the warp."""
    size, powers = LIGHT_TERMS + 2 * terms + RAMPS, _powers(half)
    rows = np.empty((size + 1, powers.shape[1]), np.float32)
    return Scratch(half, terms, powers, rows[:-1], rows[-1], np.zeros((size, size)), np.zeros(size))


@inner
def _dot(a: Pixels, b: Pixels) -> float:
    total = np.float32(0)
    for index in range(len(a)):
        total += a[index] * b[index]
    return np.float64(total)


@inner
def _multiply(a: Pixels, b: Pixels, out: Pixels) -> None:
    for index in range(len(out)):
        out[index] = a[index] * b[index]


@inner
def _centre(values: Pixels, used: Pixels, count: float) -> float:
    """Take out the mean of the used values, zero the others, and give the sum of squares."""
    mean = np.float32(_dot(values, used) / count)
    for index in range(len(values)):
        values[index] = (values[index] - mean) * used[index]
    return _dot(values, values)


@inner
def _copy_window(image: Pixels, x: int, y: int, half: int, out: Pixels) -> None:
    width = len(out) // (2 * half + 1)
    for row in range(2 * half + 1):
        source, target = image[y - half + row, x - half :], out[row * width :]
        for index in range(width):
            target[index] = source[index]


@inner
def _visible(pair: Pair, x: float, y: float) -> bool:
    height, width = pair.grey.shape
    edge = pair.rim + EDGE_PX
    if not (edge <= x <= width - 1 - edge and edge <= y <= height - 1 - edge):
        return False
    return len(pair.glare) == 0 or not pair.glare[int(y + 0.5), int(x + 0.5)]


@inner
def _choose_pixels(pair: Pair, x: int, y: int, warp: FloatArray, scratch: Scratch) -> float:
    """Mark the subset's pixels that are on its body and can be seen in both images. Their number, or 0 if too few."""
    half, used, powers = scratch.half, scratch.basis[0], scratch.powers
    side, body = 2 * half + 1, pair.bodies[y, x]
    width = len(used) // side
    for row in range(side):
        bodies, within, target = pair.bodies[y - half + row, x - half :], powers[0], used[row * width :]
        for index in range(width):
            target[index] = within[index] * np.float32(bodies[index] == body)
    own = _dot(used, used)
    to_x, to_y, reach = x + warp[0, 0], y + warp[1, 0], 2 * half
    if not _visible(pair, to_x, to_y):
        return 0.0
    if len(pair.glare) or not (
        _visible(pair, to_x - reach, to_y - reach) and _visible(pair, to_x + reach, to_y + reach)
    ):
        for index in range(len(used)):
            dx, dy = np.float64(powers[1, index]), np.float64(powers[2, index])
            if not _visible(pair, x + dx + displaced(warp[0], dx, dy), y + dy + displaced(warp[1], dx, dy)):
                used[index] = 0
    count = _dot(used, used)
    return count if count >= MIN_SHARE * side * side and count >= MIN_VISIBLE * own else 0.0


@inner
def _build_basis(pair: Pair, x: int, y: int, count: float, scratch: Scratch) -> bool:
    """Fill the basis and factor its Gram matrix. False if the texture cannot fix every term."""
    basis, powers, factor, terms = scratch.basis, scratch.powers, scratch.factor, scratch.terms
    _copy_window(pair.grey, x, y, scratch.half, basis[1])
    _centre(basis[1], basis[0], count)
    for axis in range(2):
        _multiply(basis[0], powers[1 + axis], basis[axis - RAMPS])
        _multiply(basis[1], powers[1 + axis], basis[axis + 2 - RAMPS])
        first = LIGHT_TERMS + axis * terms
        _copy_window(pair.slope_y if axis else pair.slope_x, x, y, scratch.half, scratch.warped)
        _multiply(scratch.warped, basis[0], basis[first])
        for term in range(1, terms):
            _multiply(basis[first], powers[term], basis[first + term])
    for row in range(len(basis)):
        for column in range(row + 1):
            whole = rest = _dot(basis[row], basis[column])
            for earlier in range(column):
                rest -= factor[row, earlier] * factor[column, earlier]
            if column < row:
                factor[row, column] = rest / factor[column, column]
            elif rest > MIN_PIVOT * whole:
                factor[row, row] = math.sqrt(rest)
            else:
                return False
    return True


@inner
def _forward(factor: FloatArray, vector: FloatArray, first: int | np.int64, stop: int) -> float:
    """Forward substitution in these rows, in place. Gives the sum of squares that they explain."""
    form = 0.0
    for row in range(first, stop):
        for column in range(row):
            vector[row] -= factor[row, column] * vector[column]
        vector[row] /= factor[row, row]
        form += vector[row] * vector[row]
    return form


@inner
def _backward(factor: FloatArray, vector: FloatArray, stop: int) -> None:
    for row in range(stop - 1, -1, -1):
        vector[row] /= factor[row, row]
        for column in range(row):
            vector[column] -= factor[row, column] * vector[row]


@inner
def _compose(warp: FloatArray, scratch: Scratch) -> float:
    """Compose the warp with the step's inverse, to first order in the step. Gives the step's size in pixels."""
    xx, xy, yx, yy = 1 + warp[0, 1], warp[0, 2], warp[1, 1], 1 + warp[1, 2]
    size = 0.0
    for term in range(scratch.terms):
        du, dv = scratch.step[LIGHT_TERMS + term], scratch.step[LIGHT_TERMS + scratch.terms + term]
        warp[0, term] -= xx * du + xy * dv
        warp[1, term] -= yx * du + yy * dv
        size += (du * du + dv * dv) * scratch.powers[term, 0] * scratch.powers[term, 0]
    return math.sqrt(size)


@inner
def _describe(count: float, fitted: int, scratch: Scratch, statistics: FloatArray) -> None:
    """A clipped subset knows its displacement best at its centroid, so the variance is given there."""
    x, y = _dot(scratch.basis[0], scratch.powers[1]) / count, _dot(scratch.basis[0], scratch.powers[2]) / count
    statistics[CENTROID_X], statistics[CENTROID_Y] = x, y
    powers = (1.0, x, y, x * x, x * y, y * y)
    statistics[VARIANCE] = 0.0
    for axis in range(2):
        for row in range(len(scratch.step)):
            term = row - LIGHT_TERMS - axis * scratch.terms
            scratch.step[row] = powers[term] if 0 <= term < scratch.terms else 0.0
        statistics[VARIANCE] += _forward(scratch.factor, scratch.step, np.int64(0), fitted) / 2


@kernel
def refine(pair: Pair, x: int, y: int, warp: FloatArray, scratch: Scratch, statistics: FloatArray) -> bool:
    """Improve a guessed warp of the subset about (x, y) in place. True if it converged.

    `statistics` then has the correlation, the variance of white noise that would leave this residual, the
    displacement's variance for a unit of such noise, and the centroid of the pixels used.
    """
    count = _choose_pixels(pair, x, y, warp, scratch)
    if count == 0 or not _build_basis(pair, x, y, count, scratch):
        return False
    basis, warped, step = scratch.basis, scratch.warped, scratch.step
    grey, first_u, first_v = basis[1], warp[0, 0], warp[1, 0]
    energy, plain = _dot(grey, grey), len(basis) - RAMPS
    fitted = plain
    for _ in range(MAX_ITERATIONS):
        sample(pair.spline, pair.grey.shape[1], x, y, warp, scratch.half, warped)
        gain = np.float32(math.sqrt(energy / _centre(warped, basis[0], count)))
        for index in range(len(warped)):
            warped[index] = gain * warped[index] - grey[index]
        for row in range(len(basis)):
            step[row] = _dot(basis[row], warped)
        difference = _dot(warped, warped)
        explained = _forward(scratch.factor, step, np.int64(0), plain)
        by_ramps = _forward(scratch.factor, step, plain, len(basis))
        noise = max(difference - explained - by_ramps, 0.0) / max(count * pair.noise_kept - len(basis) / 2, 1.0)
        if by_ramps > RAMP_EVIDENCE * noise:
            fitted = len(basis)
        _backward(scratch.factor, step, fitted)
        moved = _compose(warp, scratch)
        travel = math.hypot(warp[0, 0] - first_u, warp[1, 0] - first_v)
        stretch = abs(warp[0, 1] - warp[1, 2]) + abs(warp[0, 2] + warp[1, 1]) + abs(warp[0, 1] + warp[1, 2])
        if not (moved < scratch.half * 2 and travel < MAX_TRAVEL_PX and stretch < MAX_STRETCH):  # or is NaN
            return False
        if moved < CONVERGED_PX:
            statistics[ZNCC], statistics[NOISE] = 1 - difference / (2 * energy), noise
            _describe(count, fitted, scratch, statistics)
            return True
    return False
