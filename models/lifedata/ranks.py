"""The fraction failed without a distribution: median ranks with their bounds, and regression through them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from models.arrays import FloatArray
from models.lifedata.distribution import Distribution
from models.lifedata.families import Family
from models.lifedata.sample import NoEstimateError, NoShapeError, Sample

# Thresholds here are judgements, unless a comment gives their origin.
MAX_POINTS = 200_000  # with more failures, each tied group is represented by a few evenly spaced ones, to bound memory
TURNBULL_TOLERANCE = 1e-7  # the iteration stops when no fraction failed moves by more, which no plot could show
TURNBULL_WORK = 30_000_000  # the limit on rows times rounds, which keeps the iteration under a second
MAX_TURNBULL_ROUNDS = 5000  # the limit for small samples, since the iteration can converge very slowly


@dataclass(frozen=True)
class Ranks:
    """Points for probability paper, in order of age, each standing for `weight` points.

    The true fraction failed at a point follows a beta law with parameters `below` and `above`. They are None where
    inspection intervals overlap, since the order of the failures is then unknown.
    """

    age: FloatArray
    fraction: FloatArray
    weight: FloatArray
    below: FloatArray | None
    above: FloatArray | None
    inspected: bool

    def bounds(self, confidence: float, which: np.ndarray) -> tuple[FloatArray, FloatArray] | None:
        """Central rank bounds at some points: Lau's 5 % and 95 % ranks, for a confidence of 0.9."""
        if self.below is None or self.above is None:
            return None
        below, above, tail = self.below[which], self.above[which], (1 - confidence) / 2
        # An inspection falls between two failures, so its upper bound is that of the next.
        ahead = float(self.inspected)
        return betaincinv(below, above, tail), betaincinv(below + ahead, np.maximum(above - ahead, 1e-9), 1 - tail)


def median_rank(order: FloatArray | float, units: float) -> FloatArray:
    """Benard's approximation to the median fraction failed at a failure's order number.

    References
    ----------
    Lau, "Ranking"; Darveaux, Eq. 19.
    """
    return np.asarray((order - 0.3) / (units + 0.4))


def rank(sample: Sample) -> Ranks:
    """The median ranks: one point for each failure, or for each inspection that found some.

    A survivor of the same age as a failure is taken to have outlived it.
    """
    sample = sample.merged()
    if sample.inspected and _overlap(sample):
        age, fraction = turnbull(sample)
        return Ranks(age, median_rank(fraction * sample.units, sample.units).clip(1e-12), age * 0 + 1, None, None, True)
    sample = sample.rows(np.lexsort((~sample.failed, np.where(sample.failed, sample.upper, sample.lower))))
    at_risk = np.cumsum(sample.count[::-1])[::-1][sample.failed]
    age, died = sample.upper[sample.failed], sample.count[sample.failed]
    weight = np.ones(len(age))
    if not sample.inspected:
        each = np.minimum(died, np.inf if died.sum() <= MAX_POINTS else max(MAX_POINTS // len(age), 1)).astype(int)
        group = np.repeat(np.arange(len(age)), each)
        place, weight = np.arange(len(group)) - (np.cumsum(each) - each)[group], (died / each)[group]
        age, at_risk, died = age[group], at_risk[group] - place * weight, weight
    # Survival is a product of one beta variable a failure. Its mean is Johnson's adjusted rank. Its variance gives the
    # size of the complete sample that would know as much, which early survivors make smaller than the whole.
    ln_mean = np.cumsum(np.log1p(-died / (at_risk + 1)))
    ln_excess = np.cumsum(np.log1p(died / ((at_risk + 2) * (at_risk - died + 1))))
    size = -np.expm1(ln_mean + ln_excess) / (np.exp(ln_mean) * np.expm1(ln_excess))
    failed = -np.expm1(ln_mean)
    order = failed * (sample.units + 1) - (weight - 1) / 2
    return Ranks(age, median_rank(order, sample.units), weight, size * failed, size * np.exp(ln_mean), sample.inspected)


def _overlap(sample: Sample) -> bool:
    """Whether any row ends or begins inside another's interval."""
    ends = np.unique(np.concatenate([sample.lower, sample.upper]))
    spans = np.searchsorted(ends, sample.upper) - np.searchsorted(ends, sample.lower)
    return bool((spans[sample.failed] > 1).any())


def turnbull(sample: Sample) -> tuple[FloatArray, FloatArray]:
    """Turnbull's nonparametric maximum-likelihood estimate: ages, and the fraction failed by each."""
    ages = np.unique(sample.upper)
    last = np.searchsorted(ages, sample.upper) + 1
    first = np.where(sample.exact, last - 1, np.searchsorted(ages, sample.lower, side="right"))
    # Mass can lie only where an interval's end is the first to follow some interval's start.
    mass = (np.bincount(first, minlength=len(ages)) > 0).astype(float)
    failed = np.append(0.0, np.cumsum(mass / mass.sum()))
    for _ in range(min(TURNBULL_WORK // len(first), MAX_TURNBULL_ROUNDS)):
        share = sample.count / np.maximum(failed[last] - failed[first], 1e-15)
        claims = np.cumsum(np.bincount(first, share, len(failed)) - np.bincount(last, share, len(failed)))[:-1]
        mass = np.diff(failed) * np.maximum(claims, 0.0)
        before, failed = failed, np.append(0.0, np.cumsum(mass / mass.sum()))
        if np.abs(failed - before).max() < TURNBULL_TOLERANCE:
            break
    shown = np.isfinite(ages) & (mass > 0.01) & (failed[1:] * sample.units > 0.5)  # a hundredth of a unit is none
    return ages[shown], np.minimum(failed[1:][shown], 1.0)


def rank_regression(
    ranks: Ranks, family: Family, on_y: bool, sigma: float | None = None, failure_free: float = 0.0
) -> Distribution:
    """The least-squares line on probability paper, with its errors in the rank (`on_y`) or in ln life.

    References
    ----------
    Lau, "Weibull Parameters Estimation".
    """
    if not len(ranks.age):
        raise NoEstimateError("no failure has a rank to regress on; use maximum likelihood")
    x_mean, y_mean, xx, xy, yy = _moments(ranks, family, failure_free)
    if sigma is None:
        if ranks.age[0] == ranks.age[-1] or xy <= 0:
            raise NoShapeError("rank regression needs failures at two ages or more")
        sigma = xx / xy if on_y else xy / yy
    return Distribution(family, x_mean - sigma * y_mean, sigma, failure_free)


def straightness(ranks: Ranks, family: Family, failure_free: float = 0.0) -> float | None:
    """The squared correlation (r²) of the points on probability paper. None with fewer than three ages."""
    if len(np.unique(ranks.age)) < 3:
        return None
    _, _, xx, xy, yy = _moments(ranks, family, failure_free)
    return min(xy**2 / (xx * yy), 1.0) if xx * yy > 0 else None


def _moments(ranks: Ranks, family: Family, failure_free: float) -> tuple[float, float, float, float, float]:
    x, y, share = np.log(ranks.age - failure_free), family.quantile(ranks.fraction), ranks.weight / ranks.weight.sum()
    dx, dy = x - share @ x, y - share @ y
    return float(share @ x), float(share @ y), float(share @ dx**2), float(share @ (dx * dy)), float(share @ dy**2)
