"""How good predictions of remaining life are, for many units at once.

References
----------
A. Saxena et al.'s prognostic metrics, as used by K. M. Mirza, PhD dissertation, Auburn University, 2016,
Eq. 4.24 to 4.29. The absolute values missing from Eq. 4.27 and 4.28 are restored.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from models.arrays import FloatArray

EDGE = 1e-9  # a prediction exactly on a bound is inside it, whatever rounding does


class Runs:
    """Consecutive runs of equal keys in sorted data, and reductions over each."""

    def __init__(self, keys: np.ndarray) -> None:
        self.starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
        self.sizes = np.diff(self.starts, append=len(keys))
        self.ends = self.starts + self.sizes - 1

    def spread(self, per_run: np.ndarray) -> np.ndarray:
        """Each run's one value, repeated for every row of that run."""
        return np.repeat(per_run, self.sizes)

    def sum(self, values: np.ndarray) -> FloatArray:
        """The total of the values in each run."""
        return np.add.reduceat(values.astype(float), self.starts)

    def mean(self, values: np.ndarray) -> FloatArray:
        """The mean of each run's values, ignoring NaN. It is NaN for a run that has no others."""
        return ratio(self.sum(np.nan_to_num(values)), self.sum(~np.isnan(values)))

    def quantile(self, ascending: FloatArray, probability: float) -> FloatArray:
        """Each run's quantile, by linear interpolation. The values must ascend within each run."""
        position = probability * (self.sizes - 1)
        low = self.starts + position.astype(int)
        step = ascending[np.minimum(low + 1, self.ends)] - ascending[low]
        return np.asarray(ascending[low] + position % 1 * step)


def ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    """`top / bottom`, or NaN where the bottom is zero."""
    return np.asarray(np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom != 0))


@dataclass(frozen=True)
class Spread:
    """The interval and probabilistic scores of predictions of remaining life, with one entry for each prediction.

    `cone_mass` is the probability within alpha of the truth, and `rank` the probability below it.
    """

    low: FloatArray
    high: FloatArray
    cone_mass: FloatArray
    rank: FloatArray
    crps: FloatArray | None


def from_samples(
    runs: Runs, ascending: FloatArray, true_rul: FloatArray, alpha: float, confidence: float
) -> tuple[FloatArray, Spread]:
    """Each prediction's median and spread, from its samples in ascending order.

    CRPS is `E|X - y| - E|X - X'| / 2` (Gneiting and Raftery, JASA 102, 2007), which sorting makes a single sum.
    """
    truth = runs.spread(true_rul)
    miss = np.abs(ascending - truth)
    place = np.arange(len(ascending)) - runs.spread(runs.starts)
    pairs = runs.sum((2 * place + 1 - runs.spread(runs.sizes)) * ascending) / runs.sizes**2
    return runs.quantile(ascending, 0.5), Spread(
        low=runs.quantile(ascending, (1 - confidence) / 2),
        high=runs.quantile(ascending, (1 + confidence) / 2),
        cone_mass=runs.mean(miss <= (alpha + EDGE) * truth),
        rank=runs.mean((ascending < truth) + 0.5 * (ascending == truth)),
        crps=runs.mean(miss) - pairs,
    )


def from_interval(
    rul: FloatArray, low: FloatArray, high: FloatArray, true_rul: FloatArray, alpha: float, confidence: float
) -> Spread:
    """The spread of a median with an interval, taken as half a normal curve on each side."""
    z = ndtri((1 + confidence) / 2)

    def below(value: FloatArray) -> FloatArray:
        width = np.where(value < rul, rul - low, high - rul)
        return np.asarray(ndtr(z * (value - rul) / np.maximum(width, 1e-100)))

    cone = below((1 + alpha + EDGE) * true_rul) - below((1 - alpha - EDGE) * true_rul)
    return Spread(low, high, cone, below(true_rul), None)


def relative_accuracy(rul: FloatArray, true_rul: FloatArray) -> FloatArray:
    """`1 - |error| / true RUL`, or NaN at the end of life. Pass remaining lives: total lives would flatter."""
    return np.asarray(1.0 - ratio(np.abs(rul - true_rul), true_rul))


def unit_metrics(
    units: Runs,
    time: FloatArray,
    rul: FloatArray,
    true_rul: FloatArray,
    in_cone: np.ndarray,
    alpha: float,
    at_lambda: float,
) -> dict[str, FloatArray]:
    """Each metric for each unit, NaN where it is undefined. Predictions are in order of unit, then time.

    `in_cone` says which predictions meet the alpha bound.
    """
    error, accuracy = rul - true_rul, relative_accuracy(rul, true_rul)
    bias, first = units.mean(error), time[units.starts]
    end = first + true_rul[units.starts]
    index = np.arange(len(time))

    # The prediction nearest to t_lambda; the earlier of two, and never one made at the end of life.
    distance = np.where(true_rul > 0, np.abs(time - units.spread(first + at_lambda * (end - first))), np.inf)
    nearest = distance <= units.spread(np.minimum.reduceat(distance, units.starts)) * (1 + EDGE)
    chosen = np.minimum.reduceat(np.where(nearest, index, len(time)), units.starts)

    outside = np.abs(error) > (alpha + EDGE) * units.spread(end)
    settled = np.maximum(np.maximum.reduceat(np.where(outside, index + 1, 0), units.starts), units.starts)
    horizon = np.where(settled <= units.ends, true_rul[np.minimum(settled, units.ends)], 0.0)

    # Each error holds until the next prediction. Convergence is the distance to the centroid of that area.
    step = np.diff(time, append=0.0)
    step[units.ends] = 0.0
    strip = step * np.abs(error)
    area = units.sum(strip)
    centroid = [
        ratio(units.sum(strip * arm), area) for arm in (time - units.spread(first) + step / 2, np.abs(error) / 2)
    ]
    return {
        "bias": bias,
        "ssd": np.sqrt(ratio(units.sum((error - units.spread(bias)) ** 2), units.sizes - 1.0)),
        "mse": units.mean(error**2),
        "mape": 100.0 * (1.0 - units.mean(accuracy)),
        "alpha_lambda": np.where(true_rul[chosen] > 0, in_cone[chosen], np.nan),
        "relative_accuracy": accuracy[chosen],
        "cra": units.mean(accuracy),
        "prognostic_horizon": horizon,
        "convergence": np.where((area == 0) & (units.sizes > 1), 0.0, np.hypot(centroid[0], centroid[1])),
    }
