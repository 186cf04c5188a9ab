"""A life distribution, and what is asked of it."""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray, Floats
from models.lifedata.families import MAX_LN, WEIBULL, Family

CHARACTERISTIC = float(-np.expm1(-1.0))
"""The fraction failed at the characteristic life: 63.2 %."""


@dataclass(frozen=True)
class Distribution:
    """A Weibull or lognormal life distribution, in cycles or hours.

    Life is `failure_free + exp(mu + sigma z)`, where `z` follows the `family`. Parameters that are arrays stand for
    many distributions at once.

    References
    ----------
    J. H. Lau, "Reliability Testing and Design for Reliability of Packaging Interconnects": the Weibull and lognormal
    reliability, failure rate and mean life.
    """

    family: Family
    mu: Floats
    sigma: Floats
    failure_free: Floats = 0.0

    @classmethod
    def through(
        cls, family: Family, life: float, sigma: float, fraction: float = CHARACTERISTIC, failure_free: float = 0.0
    ) -> "Distribution":
        """The distribution in which `fraction` has failed at `life`."""
        return cls(family, float(np.log(life - failure_free) - sigma * family.quantile(fraction)), sigma, failure_free)

    @classmethod
    def weibull(cls, characteristic_life: float, shape: float, failure_free: float = 0.0) -> "Distribution":
        """The Weibull of this shape in which 63.2 % have failed at `characteristic_life`, counted from zero."""
        return cls.through(WEIBULL, characteristic_life, 1 / shape, failure_free=failure_free)

    def cumulative_hazard(self, age: Floats) -> FloatArray:
        """Minus ln of the reliability. It is zero up to the failure-free life."""
        started, _, z = self._standard(age)
        return np.where(started, -self.family.ln_survival(z)[0], 0.0)

    def failed(self, age: Floats) -> FloatArray:
        """The fraction failed by this age."""
        return np.asarray(-np.expm1(-self.cumulative_hazard(age)))

    def failure_rate(self, age: Floats) -> FloatArray:
        """Failures per survivor and unit of age."""
        started, elapsed, z = self._standard(age)
        return np.where(started, -self.family.ln_survival(z)[1] / (self.sigma * elapsed), 0.0)

    def quantile(self, fraction: Floats) -> FloatArray:
        """The age by which this fraction has failed."""
        return self._age(self.sigma * self.family.quantile(fraction))

    def characteristic_life(self) -> FloatArray:
        """The age by which 63.2 % have failed, whatever the family."""
        return self.quantile(CHARACTERISTIC)

    def mean(self) -> FloatArray:
        """The mean life (mean time to failure), including any failure-free life."""
        return self._age(self.family.ln_mean(self.sigma))

    def scale(self) -> FloatArray:
        """A Weibull's scale or a lognormal's median, counted from the failure-free life."""
        return np.asarray(np.exp(np.minimum(self.mu, MAX_LN)))

    def _age(self, offset: FloatArray) -> FloatArray:
        return np.asarray(self.failure_free + np.exp(np.minimum(self.mu + offset, MAX_LN)))

    def _standard(self, age: Floats) -> tuple[np.ndarray, FloatArray, FloatArray]:
        started = np.asarray(np.greater(age, self.failure_free))
        elapsed = np.where(started, np.subtract(age, self.failure_free), 1.0)
        return started, elapsed, np.where(started, (np.log(elapsed) - self.mu) / self.sigma, 0.0)
