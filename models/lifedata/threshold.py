"""The three-parameter Weibull: a search over the failure-free life, with the two-parameter fit inside it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from models.arrays import FloatArray
from models.lifedata.bounds import region
from models.lifedata.distribution import Distribution
from models.lifedata.families import WEIBULL
from models.lifedata.likelihood import Fit, maximum_likelihood
from models.lifedata.ranks import Ranks, straightness
from models.lifedata.sample import NoEstimateError, Sample

# The search is over the depth, -ln(1 - failure-free life / first failure), to within a ten-thousandth of that failure.
DEPTHS: FloatArray = np.linspace(0.0, np.sqrt(np.log(1e4)), 20) ** 2
MIN_AGES = 3  # distinct ages at failure: one for each parameter
SLICES = 9  # of the likelihood region; a judgement, since each costs a fit and a traced edge
UNBOUNDED = (
    "the fit improves without end as the failure-free life nears the first failure, so it has no estimate. "
    "Use two parameters, or fix the failure-free life"
)


@dataclass(frozen=True)
class ThresholdFit:
    """A three-parameter Weibull fit. `fit` is the two-parameter one, of the ages past the failure-free life.

    `depth` gives the failure-free life, on the scale of `DEPTHS`. The likelihood falls beyond it as far as the depth
    `reach`, and then rises to a spurious infinity at the first failure. Bounds therefore stop at `reach`.
    """

    sample: Sample
    sigma: float | None
    depth: float
    reach: float
    fit: Fit

    @property
    def failure_free(self) -> float:
        """The failure-free life (the Weibull's location parameter), in the unit of the sample's ages."""
        return _age(self.sample.upper.min(), self.depth)

    def region(self, limit: float) -> Distribution:
        """The edge of the likelihood region of all three parameters, in slices of equal failure-free life."""

        def slack(depth: float) -> float:
            return limit - 2 * max(self.fit.ln_likelihood - _profile(self.sample, depth, self.sigma), 0.0)

        ends = [_last_inside(slack, self.depth, end) for end in (0.0, self.reach)]
        ages = [_age(self.sample.upper.min(), depth) for depth in (*ends, self.depth)]
        # Closer together at the ends, where the slices shrink quickly.
        spaced = ages[0] + (ages[1] - ages[0]) * (1 - np.cos(np.linspace(0, np.pi, SLICES))) / 2
        edges = []
        for age in np.unique(np.append(spaced, ages[2])):
            fit = maximum_likelihood(self.sample.after(age), WEIBULL, sigma=self.sigma)
            left = limit - 2 * max(self.fit.ln_likelihood - fit.ln_likelihood, 0.0)
            edge = region(fit, max(left, 1e-3 * limit))
            edges.append(np.broadcast_arrays(edge.mu, edge.sigma, age))
        return Distribution(WEIBULL, *np.hstack(edges))


def three_parameter_weibull(sample: Sample, sigma: float | None = None) -> ThresholdFit:
    """The likelihood's local maximum with a failure-free life from zero up to the first failure."""
    maximum_likelihood(sample, WEIBULL, sigma=sigma)  # so that data with no estimate at all get their own message
    _require_ages(sample.upper[sample.failed])
    depth, reach = _peak(lambda depth: _profile(sample, depth, sigma))
    fit = maximum_likelihood(sample.after(_age(sample.upper.min(), depth)), WEIBULL, sigma=sigma)
    return ThresholdFit(sample, sigma, depth, reach, fit)


def straightest_failure_free(ranks: Ranks) -> float:
    """The failure-free life that makes the points straightest on Weibull paper."""
    _require_ages(ranks.age)
    depth, _ = _peak(lambda depth: straightness(ranks, WEIBULL, _age(ranks.age[0], depth)) or 0.0)
    return _age(ranks.age[0], depth)


def _require_ages(ages: FloatArray) -> None:
    if len(np.unique(ages)) < MIN_AGES:
        raise NoEstimateError(f"three parameters need failures at {MIN_AGES} ages or more")


def _age(first_failure: float, depth: float) -> float:
    return float(first_failure * -np.expm1(-depth))


def _profile(sample: Sample, depth: float, sigma: float | None) -> float:
    try:
        return maximum_likelihood(sample.after(_age(sample.upper.min(), depth)), WEIBULL, sigma=sigma).ln_likelihood
    except NoEstimateError:
        return -1e300


def _peak(height: Callable[[float], float]) -> tuple[float, float]:
    """The depth of the highest local maximum, and that of the lowest point beyond it."""
    heights = np.array([height(depth) for depth in DEPTHS])
    peaks = np.flatnonzero((heights[:-1] > heights[1:]) & (heights[:-1] >= np.append(-np.inf, heights[:-2])))
    if not len(peaks):
        raise NoEstimateError(UNBOUNDED)
    best = int(peaks[heights[peaks].argmax()])
    found = minimize_scalar(lambda depth: -height(depth), bounds=(DEPTHS[max(best - 1, 0)], DEPTHS[best + 1]))
    return float(found.x if -found.fun > heights[best] else DEPTHS[best]), float(DEPTHS[best + heights[best:].argmin()])


def _last_inside(slack: Callable[[float], float], inside: float, end: float) -> float:
    if slack(end) >= 0:
        return end
    for _ in range(12):
        middle = (inside + end) / 2
        inside, end = (middle, end) if slack(middle) >= 0 else (inside, middle)
    return inside
