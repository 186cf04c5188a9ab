"""Deciding with tests: which of two designs lasts longer, and how large a demonstration must be."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainccinv, stdtr, stdtrit

from models.arrays import FloatArray, Floats
from models.lifedata.distribution import Distribution
from models.lifedata.families import WEIBULL
from models.lifedata.likelihood import Fit
from models.lifedata.sample import Sample

MAX_UNITS = 2**40  # the top of the search for a sample size: far beyond any test, yet only 40 bisections


@dataclass(frozen=True)
class Ratio:
    """The second design's quantity over the first's, and the confidence that it is truly above one."""

    value: float
    low: float
    high: float
    confidence_greater: float


def welch_ratio(
    fits: tuple[Fit, Fit], failures: tuple[float, float], quantity: Callable[[Distribution], Floats], confidence: float
) -> Ratio:
    """Welch's t test on ln of a quantity of two fits, with each variance from its likelihood's curvature.

    The shapes need not be equal. For the medians of complete lognormal samples it is exactly Welch's test.
    """
    logs, variances, freedom = [], [], np.maximum(np.array(failures) - 1, 1.0)
    for fit, spare in zip(fits, freedom, strict=True):
        centre, nudge = fit.distribution(), 1e-5 * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])
        ln = np.log(quantity(replace(centre, mu=centre.mu + nudge[0], sigma=centre.sigma * np.exp(nudge[1]))))
        slope = (ln[1::2] - ln[2::2]) / 2e-5
        logs.append(ln[0])
        variances.append(slope @ fit.covariance @ slope * (spare + 1) / spare)
    gap, se = logs[1] - logs[0], np.sqrt(sum(variances))
    pooled = se**4 / (np.square(variances) / freedom).sum()
    reach = se * stdtrit(pooled, (1 + confidence) / 2)
    value, low, high = np.exp(gap + np.array([0.0, -reach, reach]))
    return Ratio(float(value), float(low), float(high), float(stdtr(pooled, gap / se)))


def weibayes(sample: Sample, shape: float, confidence: float) -> Distribution:
    """The Weibayes lower bound on life, for a test with no failure, a known shape and a one-sided confidence."""
    oldest = sample.lower.max()
    exposure = sample.count @ (sample.lower / oldest) ** shape
    return Distribution(WEIBULL, float(np.log(oldest) + np.log(exposure / -np.log1p(-confidence)) / shape), 1 / shape)


def demonstrated_hazard(units: Floats, failures: int, confidence: float) -> FloatArray:
    """The one-sided binomial bound on the cumulative hazard at the end of a test with at most `failures`."""
    return np.asarray(-np.log1p(-betainccinv(failures + 1, units - failures, 1 - confidence)))


def demonstration_units(hazard: float, failures: int, confidence: float) -> int | None:
    """The fewest units that show a cumulative hazard of at most `hazard` at the test's end.

    None if even `MAX_UNITS` would not.
    """
    few, enough = failures, MAX_UNITS
    if demonstrated_hazard(enough, failures, confidence) > hazard:
        return None
    while enough - few > 1:
        middle = (few + enough) // 2
        met = demonstrated_hazard(middle, failures, confidence) <= hazard * (1 + 1e-12)
        few, enough = (few, middle) if met else (middle, enough)
    return enough
