"""Counting the cycles in a temperature history."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from models.arrays import FloatArray

MIN_NOISE_SAMPLES = 100  # a judgement: in a shorter log, the cycles themselves could pass for noise
THINNING_PASSES = 6  # of dropping small cycles before the count; each removes about half of those left
MEDIAN_ABS_NORMAL = 0.6745  # the median of the absolute value of a standard normal variable


@dataclass(frozen=True)
class Cycles:
    """The result of a rainflow count.

    Each counted range runs between the samples `start` and `stop`. Its `count` is 1 or 0.5.

    `period` is the time that a whole cycle of it takes.
    """

    start: np.ndarray
    stop: np.ndarray
    count: FloatArray
    period: FloatArray


def reversals(values: FloatArray) -> np.ndarray:
    """Indices of the peaks and valleys, both ends included. A plateau counts at its first sample."""
    moved = np.flatnonzero(np.diff(values, prepend=np.inf))
    rising = np.diff(values[moved]) > 0
    turns = np.flatnonzero(rising[1:] != rising[:-1]) + 1
    return moved if len(moved) == 1 else np.asarray(moved[np.concatenate([[0], turns, [len(moved) - 1]])])


def _thinned(index: np.ndarray, values: FloatArray, smallest: float) -> np.ndarray:
    """The reversals without most of the small closed cycles, which are nearly all of a noisy log's."""
    for _ in range(THINNING_PASSES):
        size = np.abs(np.diff(values[index]))
        closed = np.flatnonzero((size[1:-1] < smallest) & (size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:])) + 1
        index = np.delete(index, np.concatenate([closed, closed + 1]))
    return index


def rainflow(values: FloatArray, smallest: float = 0.0, time: FloatArray | None = None) -> Cycles:
    """The rainflow count of the ranges of at least `smallest`. Dropping the smaller ones changes no other range.

    A range keeps the time of the small cycles that ride on it, but not that of cycles as large as itself: among
    like cycles, the highest peak and the lowest valley can be any distance apart. `time` is by default the index.

    References
    ----------
    ASTM E1049-85, section 5.4.4.
    """
    index = _thinned(reversals(values), values, smallest)
    peaks = values[index].tolist()
    steps = np.diff(index if time is None else time[index], prepend=0).tolist()
    stack: list[int] = []
    # For the leg up to each point on the stack: its time, and the sum of time × range of the cycles closed in it.
    legs: list[tuple[float, float]] = []
    found: list[tuple[int, int, float, float]] = []
    for point, (value, taken) in enumerate(zip(peaks, steps, strict=True)):
        closed = 0.0
        while len(stack) >= 2:
            reach, size = abs(value - peaks[stack[-1]]), abs(peaks[stack[-1]] - peaks[stack[-2]])
            if reach < size:
                break
            out, inner = legs[-1]
            if len(stack) == 2:  # the range holds the starting point
                if size >= smallest:
                    found.append((stack[0], stack[1], 0.5, 2 * (out - inner / size)))
                del stack[0], legs[0]
                break
            back = size / reach  # the share of the present leg that completes the cycle
            whole = out + back * taken
            if size >= smallest:
                found.append((stack[-2], stack[-1], 1.0, whole - (inner + back * closed) / size))
            taken, closed = legs[-2][0] + out + taken, legs[-2][1] + whole * size + (1 - back) * closed
            del stack[-2:], legs[-2:]
        stack.append(point)
        legs.append((taken, closed))
    for (a, b), (out, inner) in zip(pairwise(stack), legs[1:], strict=True):
        if (size := abs(peaks[a] - peaks[b])) >= smallest:
            found.append((a, b, 0.5, 2 * (out - inner / size)))
    start, stop, count, periods = np.array(found).reshape(-1, 4).T
    return Cycles(index[start.astype(int)], index[stop.astype(int)], count, periods)


def noise_range(values: FloatArray) -> tuple[float, float]:
    """The standard deviation of the sensor's white noise, and the widest range that it reaches in this log.

    Second differences remove a steady ramp, and their median ignores its corners. Too few samples give zeros.
    """
    if len(values) < MIN_NOISE_SAMPLES:
        return 0.0, 0.0
    sd = float(np.median(np.abs(np.diff(values, 2)))) / MEDIAN_ABS_NORMAL / np.sqrt(6.0)
    return sd, float(2.0 * np.sqrt(2.0 * np.log(len(values))) * sd)
