"""Reliability-guided propagation: each point starts from the warp of its best-matched neighbour."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from image_tools.basics import FloatArray, Labels
from image_tools.dic.jit import in_threads, inner, kernel
from image_tools.dic.spline import displaced
from image_tools.dic.subset import STATISTICS, ZNCC, Pair, Scratch, new_scratch, refine

# Thresholds here are judgements, unless a comment gives their origin.
MIN_ZNCC = 0.7  # faint, noisy speckle gives little more; a poor match on good speckle is caught by its residual
MIN_LEAP_ZNCC = 0.8  # a guess from far away is more easily wrong
LEAP_PX = 60  # the spacing of a first, sparse pass, which puts a solved point in each tile
TILE = 24  # points each way: enough work to hide a thread's start, and small enough to share out evenly
SOLVED = -1  # marks a matched point in `Points.tries`, where a count of failures is never negative
MAX_TRIES = 3  # a point that fails from this many neighbours is given up

Bounds = tuple[int, int, int, int]  # first row, last row + 1, first column, last column + 1


class Points(NamedTuple):
    """A grid on the canvas, and what is known of each point."""

    left: int
    top: int
    step: int
    bodies: Labels
    tries: NDArray[np.int8]  # failures so far, or SOLVED
    warps: FloatArray
    statistics: FloatArray


def new_points(left: int, top: int, step: int, bodies: Labels) -> Points:
    """A grid of unsolved points, `step` pixels apart. Points that lie on no body are given up from the start."""
    tries = np.where(bodies > 0, 0, MAX_TRIES).astype(np.int8)
    warps, statistics = np.zeros((*bodies.shape, 2, 6)), np.zeros((*bodies.shape, STATISTICS))
    return Points(left, top, step, np.ascontiguousarray(bodies), tries, warps, statistics)


def propagate_matches(pair: Pair, points: Points, half: int, terms: int, threads: int | None) -> None:
    """Solve every point that can be reached from those solved already.

    Long leaps put a start in each tile, the tiles fill in parallel, and a last pass crosses their borders. The
    tiles are fixed and touch only their own points, so the number of threads cannot change the result.
    """
    rows, columns = points.tries.shape

    def grow(bounds: Bounds, stride: int = 1) -> None:
        top, bottom, left, right = bounds
        if (points.tries[top:bottom, left:right] == 0).any():
            size = (bottom - top) * (right - left)
            _grow(pair, points, bounds, stride, new_scratch(half, terms), np.empty(size), np.empty(size, np.int64))

    tiles = [
        (top, min(top + TILE, rows), left, min(left + TILE, columns))
        for top in range(0, rows, TILE)
        for left in range(0, columns, TILE)
    ]
    if len(tiles) > 1:
        grow((0, rows, 0, columns), min(max(LEAP_PX // points.step, 1), TILE // 2))
        in_threads(grow, tiles, threads)
    grow((0, rows, 0, columns))


@inner
def _push(keys: FloatArray, items: NDArray[np.int64], size: int, key: float, item: int) -> None:
    """Add to a binary heap of `size` items that has the largest key first."""
    while size > 0 and keys[(size - 1) // 2] < key:
        parent = (size - 1) // 2
        keys[size], items[size] = keys[parent], items[parent]
        size = parent
    keys[size], items[size] = key, item


@inner
def _pop(keys: FloatArray, items: NDArray[np.int64], size: int) -> int:
    """Take the first item of a heap, of which `size` then remain."""
    first, place = items[0], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and keys[child + 1] > keys[child]:
            child += 1
        if keys[child] <= keys[size]:
            break
        keys[place], items[place] = keys[child], items[child]
        place = child
    keys[place], items[place] = keys[size], items[size]
    return int(first)


@inner
def _carry(warp: FloatArray, dx: float, dy: float, out: FloatArray) -> None:
    """The affine part of a warp, about a centre (dx, dy) away. Curvature is too noisy to carry."""
    for axis in range(2):
        for term in range(6):
            out[axis, term] = warp[axis, term] if term < 3 else 0.0
        out[axis, 0] = displaced(out[axis], dx, dy)


@kernel
def _grow(
    pair: Pair,
    points: Points,
    bounds: Bounds,
    stride: int,
    scratch: Scratch,
    keys: FloatArray,
    items: NDArray[np.int64],
) -> None:
    top, bottom, left, right = bounds
    tries, statistics, columns = points.tries, points.statistics, points.tries.shape[1]
    least = MIN_ZNCC if stride == 1 else MIN_LEAP_ZNCC
    size = np.int64(0)
    for row in range(top, bottom):
        for column in range(left, right):
            if tries[row, column] == SOLVED:
                _push(keys, items, int(size), statistics[row, column, ZNCC], row * columns + column)
                size += 1
    while size:
        size -= 1
        from_row, from_column = divmod(_pop(keys, items, int(size)), columns)
        for down, across in ((0, stride), (0, -stride), (stride, 0), (-stride, 0)):
            row, column = from_row + down, from_column + across
            if not (top <= row < bottom and left <= column < right and 0 <= tries[row, column] < MAX_TRIES):
                continue
            if points.bodies[row, column] != points.bodies[from_row, from_column] or (
                stride > 1 and tries[row, column]
            ):
                continue
            warp, found = points.warps[row, column], statistics[row, column]
            _carry(points.warps[from_row, from_column], float(across * points.step), float(down * points.step), warp)
            x, y = points.left + column * points.step, points.top + row * points.step
            if refine(pair, x, y, warp, scratch, found) and found[ZNCC] >= least:
                tries[row, column] = SOLVED
                _push(keys, items, int(size), found[ZNCC], row * columns + column)
                size += 1
            else:
                tries[row, column] += 1
