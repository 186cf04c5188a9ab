"""Counting the cycles in a temperature history."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from models.arrays import FloatArray

MIN_NOISE_SAMPLES = 100
MEDIAN_ABS_NORMAL = 0.6745


@dataclass(frozen=True)
class Cycles:
    """Each counted range runs between the samples `start` and `stop`. Its `count` is 1 or 0.5."""

    start: np.ndarray
    stop: np.ndarray
    count: FloatArray


def reversals(values: FloatArray) -> np.ndarray:
    """Indices of the peaks and valleys, both ends included. A plateau counts at its first sample."""
    moved = np.flatnonzero(np.diff(values, prepend=np.inf))
    rising = np.diff(values[moved]) > 0
    turns = np.flatnonzero(rising[1:] != rising[:-1]) + 1
    return np.asarray(moved[np.unique(np.concatenate([[0], turns, [len(moved) - 1]]))])


def rainflow(values: FloatArray, smallest: float = 0.0) -> Cycles:
    """The ranges of at least `smallest`. Smaller ones are counted out and dropped, and change no other.

    References
    ----------
    ASTM E1049-85, section 5.4.4.
    """
    index = reversals(values)
    peaks = values[index].tolist()
    stack: list[int] = []
    found: list[tuple[int, int, float]] = []
    for point, value in enumerate(peaks):
        while len(stack) >= 2 and abs(value - peaks[stack[-1]]) >= (size := abs(peaks[stack[-1]] - peaks[stack[-2]])):
            holds_start = len(stack) == 2
            if size >= smallest:
                found.append((stack[-2], stack[-1], 0.5 if holds_start else 1.0))
            del stack[-2 : -1 if holds_start else None]
        stack.append(point)
    found += [(a, b, 0.5) for a, b in pairwise(stack) if abs(peaks[a] - peaks[b]) >= smallest]
    start, stop, count = np.array(found).reshape(-1, 3).T
    return Cycles(index[start.astype(int)], index[stop.astype(int)], count)


def noise_range(values: FloatArray) -> tuple[float, float]:
    """The sensor's white noise, and the widest range that it reaches in this many samples.

    Second differences remove a steady ramp, and their median ignores its corners. Too few samples give zeros.
    """
    if len(values) < MIN_NOISE_SAMPLES:
        return 0.0, 0.0
    sd = float(np.median(np.abs(np.diff(values, 2)))) / MEDIAN_ABS_NORMAL / np.sqrt(6.0)
    return sd, float(2.0 * np.sqrt(2.0 * np.log(len(values))) * sd)
