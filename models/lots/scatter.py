"""How the lives of a lot's units scatter about its characteristic life.

A unit at the share `used` of that life has the score `z = shape * ln((used - failure_free) / (1 - failure_free))`.
Its cumulative hazard is `exp(z)` for a Weibull life. For a lognormal one, `shape` is one over the standard deviation
of ln life. Either way, 63.2 % have failed at a share of 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from models.arrays import FloatArray, Floats

NORMAL_AT_LIFE = float(ndtri(1 - np.exp(-1)))
MAX_SCORE = 600.0  # only keeps the hazard finite
OLDEST_SCORE = 9.0  # a unit that is older is treated as this old, since its hazard would otherwise lose its digits


@dataclass(frozen=True)
class Scatter:
    """The family of the units' lives. None fails before `failure_free` of the characteristic life."""

    lognormal: bool = False
    failure_free: float = 0.0

    def hazard(self, used: FloatArray, shape: Floats) -> FloatArray:
        """The cumulative hazard at a share of the characteristic life."""
        return self._hazard(self._score(used, shape))

    def added_hazard(self, used: FloatArray, more: FloatArray, shape: Floats) -> FloatArray:
        """The hazard that a survivor at `used` meets in a further share `more`."""
        used = np.minimum(used, self.failure_free + (1 - self.failure_free) * np.exp(OLDEST_SCORE / shape))
        return np.asarray(np.maximum(self.hazard(used + more, shape) - self.hazard(used, shape), 0.0))

    def density(self, used: FloatArray, shape: Floats) -> FloatArray:
        """The probability density of the logarithm of a unit's life."""
        score = self._score(used, shape)
        slope = shape * used / np.maximum(used - self.failure_free, 1e-12 * used)
        if self.lognormal:
            return np.asarray(slope * np.exp(-0.5 * (score + NORMAL_AT_LIFE) ** 2) / np.sqrt(2 * np.pi))
        return np.asarray(slope * np.exp(score - np.exp(score)))

    def _score(self, used: FloatArray, shape: Floats) -> FloatArray:
        past = (used - self.failure_free) / (1 - self.failure_free) if self.failure_free else used
        return np.asarray(np.clip(shape * np.log(np.maximum(past, 1e-300)), -MAX_SCORE, MAX_SCORE))

    def _hazard(self, score: FloatArray) -> FloatArray:
        return np.asarray(-log_ndtr(-score - NORMAL_AT_LIFE) if self.lognormal else np.exp(score))


@dataclass(frozen=True)
class LotLife:
    """Equally likely draws of a lot's characteristic `life`, in the unit of its age, and of its `shape`.

    `stretch` is the number of coming cycles that use as much life as one unit of past age did.
    """

    scatter: Scatter
    life: FloatArray
    shape: FloatArray
    stretch: FloatArray

    def chance_of_failure(self, age: FloatArray, cycles: FloatArray) -> FloatArray:
        """That a survivor of this age fails within these coming cycles. It adds a last axis, over the draws."""
        used, more = age[..., None] / self.life, cycles[..., None] / (self.life * self.stretch)
        return np.asarray(-np.expm1(-self.scatter.added_hazard(used, more, self.shape)))

    def age_at(self, risk: float) -> FloatArray:
        """The age by which this share of new units have failed, for each draw."""
        score = ndtri(risk) - NORMAL_AT_LIFE if self.scatter.lognormal else np.log(-np.log1p(-risk))
        free = self.scatter.failure_free
        return np.asarray(self.life * (free + (1 - free) * np.exp(score / self.shape)))

    def survival(self, age: FloatArray) -> FloatArray:
        """The share of new units that reach each age. It adds a last axis, over the draws."""
        return np.asarray(np.exp(-self.scatter.hazard(age[..., None] / self.life, self.shape)))
