"""How many of a lot's survivors will fail, with the doubt about its life and the luck of each unit."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from models.arrays import FloatArray


@dataclass(frozen=True)
class FailureCount:
    """The `mean` and `variance` of a number of failures, for each of the equally likely draws of the lot's life."""

    mean: FloatArray
    variance: FloatArray

    @classmethod
    def of(cls, chance: FloatArray, units: FloatArray) -> "FailureCount":
        """From the `chance` of failure, over (class, draw), and the number of `units` in each class."""
        return cls(units @ chance, units @ (chance * (1 - chance)))

    def quantile(self, probability: FloatArray, weight: FloatArray | None = None) -> FloatArray:
        """Whole numbers of failures. In each draw, the count is the binomial one with that mean and variance."""
        each = np.clip(1 - self.variance / np.maximum(self.mean, 1e-300), 1e-9, 1 - 1e-12)
        trials = self.mean / each
        low = np.full(len(probability), -1.0)
        high = np.full(len(probability), np.ceil((self.mean + 6 * np.sqrt(self.variance)).max()) + 1)
        while (high - low > 1).any():
            count = np.ceil((low + high) / 2)[:, None]
            at_most = np.where(count < trials - 1e-6, betainc(np.maximum(trials - count, 1e-9), count + 1, 1 - each), 1)
            enough = np.average(at_most, axis=1, weights=weight) >= probability
            low, high = np.where(enough, low, count[:, 0]), np.where(enough, count[:, 0], high)
        return high
