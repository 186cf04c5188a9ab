"""Fatigue life: its laws, and what is left of a Weibull life that has survived so far."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import NORMAL_NODES, NORMAL_WEIGHTS, FloatArray, Floats

SHARES = np.geomspace(0.01, 100.0, 400)  # of the characteristic life
OUTLIVED_HAZARD = 30.0
NEWTON_STEPS = 8
NEWTON_CLOSE = 1e-3  # in ln cycles. The step that is this short leaves an error of about its square.


def mirza_life(growth_exponent: Floats, coefficient: float, exponent: float) -> FloatArray:
    """Characteristic life in cycles from the exponent of an indicator's growth law.

    References
    ----------
    K. M. Mirza, PhD dissertation, Auburn University, 2016, Eq. 4.18 and 4.19.
    """
    return np.asarray(coefficient * np.power(growth_exponent, exponent))


def osterman_factor(
    swing_ratio: Floats, duration_ratio: Floats, swing_exponent: float, frequency_exponent: float
) -> FloatArray:
    """Life in use over life in test, at the same mean temperature.

    The ratios are the use cycle's swing and duration over the test cycle's.

    References
    ----------
    M. Osterman's form of the Norris-Landzberg equation without its temperature term, as given in
    J. H. Lau, "Reliability Testing and Design for Reliability of Packaging Interconnects".
    """
    return np.asarray(np.power(swing_ratio, -swing_exponent) * np.power(duration_ratio, -frequency_exponent))


@dataclass(frozen=True)
class RemainingLife:
    """Cycles left to a survivor: a weighted mixture of Weibull lives, one for each possible state.

    In a state, the joint has `used` a fraction of its characteristic life and goes on under a cycle
    whose characteristic life is `scale`. Fractions add across conditions (Miner's rule). For a life that is
    not Weibull, `hazard` gives the cumulative hazard at a fraction.
    """

    used: FloatArray
    scale: FloatArray
    weight: FloatArray
    shape: float
    hazard: Callable[[FloatArray], FloatArray] | None = None

    @classmethod
    def with_uncertain_scale(
        cls,
        used: FloatArray,
        scale: FloatArray,
        weight: FloatArray,
        shape: float,
        past_sd: FloatArray,
        future_sd: FloatArray,
    ) -> "RemainingLife":
        """Spread each state over a lognormal error in the characteristic life.

        One error acts on past and future alike, with standard deviations `past_sd` and `future_sd` in
        ln life. Survival is not allowed to revise it: that would make a joint far past its life look
        like one with a very long life, and remaining life would rise with damage.
        """
        nodes = NORMAL_NODES[:, None]
        weights = NORMAL_WEIGHTS[:, None] * weight / weight.sum()
        return cls(
            used=(used * np.exp(-past_sd * nodes)).ravel(),
            scale=(scale * np.exp(future_sd * nodes)).ravel(),
            weight=weights.ravel(),
            shape=shape,
        )

    def survival(self, cycles: float) -> float:
        """Probability of lasting `cycles` more."""
        age, spent = self._state
        if self.hazard is not None:
            added = self.hazard((age + cycles) / self.scale) - spent
            return float(self.weight @ np.exp(-np.clip(added, 0.0, 100.0)))
        return float(self.weight @ np.exp(-self._added_hazard(cycles / age)))

    def quantile(self, probability: float) -> float:
        """Further cycles within which the joint fails with this probability."""
        from scipy.optimize import brentq  # slow to load, and counting a log's cycles never needs it

        age, spent = self._state
        hazard = -np.log1p(-probability)

        def excess(ln_cycles: float) -> float:
            # On Weibull paper the curve is nearly straight, so the root takes few steps.
            return float(np.log(max(-np.log(self.survival(np.exp(ln_cycles))), 1e-15) / hazard))

        # A mixture's quantile lies between those of its parts. Those of another distribution are not to hand.
        if self.hazard is not None:
            each = np.array([self.scale.min() * 1e-15, self.scale.max() * 1e60])
        else:
            each = age * np.expm1(np.log1p(hazard / spent) / self.shape)
        low, high = np.log(each.min()) - 1e-3, np.log(each.max()) + 1e-3
        if self.hazard is None and (found := self._by_newton(float(self.weight @ np.log(each)), hazard)):
            return found
        if self.hazard is not None and (at_low := excess(low)) * excess(high) > 0:  # a life of absurd spread
            return float(np.exp(low if at_low > 0 else high))
        return float(np.exp(brentq(excess, low, high, xtol=1e-7)))

    def _added_hazard(self, ratio: FloatArray) -> FloatArray:
        """The Weibull hazard that each state adds in further cycles that are this `ratio` of its age."""
        # (u + d)^k - u^k, written so that it keeps its digits when u is huge.
        added = self._state[1] * np.expm1(np.minimum(self.shape * np.log1p(ratio), 400.0))
        return np.asarray(np.minimum(added, 100.0))

    def _by_newton(self, ln_cycles: float, hazard: float) -> float | None:
        """The cycles that add this cumulative hazard, in fewer steps than a bracketing search. None if it strays."""
        age, spent = self._state
        for _ in range(NEWTON_STEPS):
            ratio = np.exp(ln_cycles) / age
            added = self._added_hazard(ratio)
            alive = self.weight * np.exp(-added)
            survival = float(alive.sum())
            slope = self.shape * float(alive @ ((added + spent) * ratio / (1.0 + ratio))) / survival
            if not (1e-12 < survival < 1.0 - 1e-12 and slope > 0.0):
                return None
            step = np.log(-np.log(survival) / hazard) * -np.log(survival) / slope
            ln_cycles -= float(np.clip(step, -2.0, 2.0))
            if abs(step) < NEWTON_CLOSE:
                return float(np.exp(ln_cycles))
        return None

    @cached_property
    def _state(self) -> tuple[FloatArray, FloatArray]:
        """Each state's age in the coming cycles, and its cumulative hazard, kept finite and above zero."""
        if self.hazard is not None:
            # A lognormal's failure rate falls at great ages, and life would rise with damage. Age stops short of that.
            rate = np.diff(self.hazard(SHARES)) / np.diff(SHARES)
            outlived = self.hazard(SHARES[1:]) > OUTLIVED_HAZARD
            used = np.minimum(self.used, max(SHARES[np.argmax(np.where(outlived, 0.0, rate))], 1.0))
            return used * self.scale, self.hazard(used)
        decades = min(100.0 / self.shape, 100.0)
        used = np.clip(self.used, 10.0**-decades, 10.0**decades)
        return used * self.scale, used**self.shape
