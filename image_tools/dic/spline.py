"""Reading the deformed image between its pixels, by a quintic B-spline.

A warp is a 2 × 6 array: the coefficients of u, then of v, on 1, x, y, x², xy and y² from the subset's centre.
"""

import math

import numpy as np

from image_tools.basics import FloatArray, Pixels
from image_tools.dic.jit import inner, kernel

LANES = 8  # rows of a subset are padded to a multiple of this, so that vector loops leave no remainder
# A run of pixels shares one whole-pixel offset, so its coefficients lie side by side and load as vectors. Its ends
# may then overshoot their spline piece by d pixels. Pieces join smoothly to the fourth derivative, so that costs
# d⁵/120 of the image's sixth difference: a few thousandths of a grey level.
OVERSHOOT_PX = 1 / 3

F = np.float32  # constants in the kernels must be single precision, or the sums would be widened to double
Six = tuple[np.float32, np.float32, np.float32, np.float32, np.float32, np.float32]


@inner
def displaced(terms: FloatArray, x: float, y: float) -> float:
    """The displacement u or v, in pixels, that one row of a warp gives at (x, y) from the subset's centre."""
    return float(terms[0] + x * (terms[1] + x * terms[3] + y * terms[4]) + y * (terms[2] + y * terms[5]))


@inner
def _half_weights(t: np.float32) -> tuple[np.float32, np.float32, np.float32]:
    square = t * t
    far = square * square * t
    middle = F(26) + t * (F(-50) + t * (F(20) + t * (F(20) + t * (F(-20) + t * F(5)))))
    near = F(66) + square * (F(-60) + square * (F(30) - t * F(10)))
    return far, middle, near


@inner
def _weights(t: np.float32) -> Six:
    """120 times the spline's six weights, at `t` pixels past the third coefficient."""
    sixth, second, third = _half_weights(t)
    first, fifth, fourth = _half_weights(F(1) - t)
    return first, second, third, fourth, fifth, sixth


@inner
def _along(values: Pixels, at: np.uint64, w: Six) -> np.float32:
    # Unsigned indices spare the test for a negative one, which would keep the loop from being vectorised.
    u = np.uint64
    left = w[0] * values[at] + w[1] * values[at + u(1)] + w[2] * values[at + u(2)]
    return F(left + w[3] * values[at + u(3)] + w[4] * values[at + u(4)] + w[5] * values[at + u(5)])


@kernel
def sample(spline: Pixels, columns: int, x: int, y: int, warp: FloatArray, half: int, out: Pixels) -> None:
    """Fill `out`, row by row, with the image under the warped subset about (x, y).

    `spline` holds the coefficients of an image `columns` wide, flattened. Pixels beyond it get arbitrary values.
    """
    side = 2 * half + 1
    width = len(out) // side
    slope = 1e-9
    for axis in range(2):
        slope = max(slope, abs(warp[axis, 1]) + half * (2 * abs(warp[axis, 3]) + abs(warp[axis, 4])))
    run = int(min(1 + 2 * OVERSHOOT_PX / slope, width))
    if run > LANES:
        run -= run % LANES
    last = len(spline) - 5 * columns - width - 5
    u2, v2, down = F(warp[0, 3]), F(warp[1, 3]), np.uint64(columns)
    for row in range(side):
        dy = row - half
        for start in range(0, width, run):
            count = min(run, width - start)
            centre = (count - 1) / 2
            dx = start + centre - half
            u, v = displaced(warp[0], dx, dy), displaced(warp[1], dx, dy)
            whole_u, whole_v = math.floor(u), math.floor(v)
            u0, u1 = F(u - whole_u), F(warp[0, 1] + 2 * dx * warp[0, 3] + dy * warp[0, 4])
            v0, v1 = F(v - whole_v), F(warp[1, 1] + 2 * dx * warp[1, 3] + dy * warp[1, 4])
            corner = (y + dy + whole_v - 2) * columns + x - half + start + whole_u - 2
            source, target = np.uint64(min(max(corner, 0), last)), np.uint64(row * width + start)
            for index in range(count):
                t = F(np.int32(index)) - F(centre)
                wx, wy = _weights(u0 + t * (u1 + t * u2)), _weights(v0 + t * (v1 + t * v2))
                at, total = source + np.uint64(index), F(0)
                for weight in wy:
                    total += weight * _along(spline, at, wx)
                    at += down
                out[target + np.uint64(index)] = total * F(1 / 120**2)
