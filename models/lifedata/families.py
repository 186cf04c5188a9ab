"""The two standard shapes of ln life: smallest extreme value (Weibull lives) and normal (lognormal lives).

Life is `exp(mu + sigma z)`, where `z` follows one of them. A Weibull's scale is `exp(mu)` and its shape `1 / sigma`.
"""

from typing import Protocol

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtri

from models.arrays import FloatArray, Floats

Expansion = tuple[FloatArray, FloatArray, FloatArray]
"""A function's value, slope and curvature."""

MAX_LN = 300.0  # its exponential can still be squared


class Family(Protocol):
    """The distribution of standardised ln life, `z = (ln life - mu) / sigma`."""

    def ln_density(self, z: FloatArray) -> Expansion:
        """ln of the probability density at `z`, with its first and second derivatives."""

    def ln_survival(self, z: FloatArray) -> Expansion:
        """ln of the probability of surviving beyond `z`, with its first and second derivatives."""

    def ln_between(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """ln of the probability of an interval, which keeps its digits far out in either tail."""

    def quantile(self, probability: Floats) -> FloatArray:
        """The `z` by which this fraction has failed."""

    def ln_mean(self, sigma: Floats) -> FloatArray:
        """ln of the mean of `exp(sigma z)`."""


class SmallestExtremeValue:
    """The standardised ln life of a Weibull distribution, whose reliability is `exp(-exp(z))`."""

    def ln_density(self, z: FloatArray) -> Expansion:
        """`z - exp(z)`, with its first and second derivatives."""
        hazard = np.exp(np.minimum(z, MAX_LN))
        return z - hazard, 1.0 - hazard, -hazard

    def ln_survival(self, z: FloatArray) -> Expansion:
        """`-exp(z)`, which is also its own first and second derivative."""
        value = -np.exp(np.minimum(z, MAX_LN))
        return value, value, value

    def ln_between(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """ln of the probability of failing between `low` and `high`, accurate in both tails."""
        ln_gain = high + np.log(-np.expm1(low - high))
        # ln(1 - exp(-x)) is ln x where x is tiny.
        held = np.clip(ln_gain, -MAX_LN, MAX_LN)
        return np.asarray(np.log(-np.expm1(-np.exp(held))) + np.minimum(ln_gain - held, 0) + self.ln_survival(low)[0])

    def quantile(self, probability: Floats) -> FloatArray:
        """`ln(-ln(1 - probability))`: the vertical axis of Weibull paper."""
        return np.asarray(np.log(-np.log1p(-probability)))

    def ln_mean(self, sigma: Floats) -> FloatArray:
        """`ln Gamma(1 + sigma)`: ln of a Weibull's mean over its scale."""
        return np.asarray(gammaln(1.0 + sigma))


class Normal:
    """The standardised ln life of a lognormal distribution: the standard normal."""

    def ln_density(self, z: FloatArray) -> Expansion:
        """ln of the standard normal density, with its first and second derivatives."""
        return -0.5 * (z * z + np.log(2 * np.pi)), -z, np.full_like(z, -1.0)

    def ln_survival(self, z: FloatArray) -> Expansion:
        """ln of the standard normal's upper tail, with its first and second derivatives."""
        value = log_ndtr(-z)
        hazard = np.exp(self.ln_density(z)[0] - value)
        return value, -hazard, hazard * (z - hazard)

    def ln_between(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """ln of the probability of failing between `low` and `high`, taken from the nearer tail for accuracy."""
        near, far = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))
        return np.asarray(near + np.log(-np.expm1(far - near)))

    def quantile(self, probability: Floats) -> FloatArray:
        """The probit of `probability`: the vertical axis of lognormal paper."""
        return np.asarray(ndtri(probability))

    def ln_mean(self, sigma: Floats) -> FloatArray:
        """`sigma^2 / 2`: ln of a lognormal's mean over its median."""
        return np.asarray(0.5 * np.square(sigma))


WEIBULL: Family = SmallestExtremeValue()
LOGNORMAL: Family = Normal()
