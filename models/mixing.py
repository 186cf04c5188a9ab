"""Growth under several conditions in turn.

Each condition goes on from the exposure at which it would itself have done the damage so far. That is the
equal-damage mapping of K. M. Mirza (PhD dissertation, Auburn University, 2016, Eq. 6.3), applied throughout.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from scipy.special import exprel, logsumexp

from models.arrays import FloatArray, Floats
from models.growth import MAX_EXPOSURE, Growth

LN_DAMAGE = np.linspace(-25.0, 15.0, 401)  # from far under any noise to far past any joint


class Curve(Protocol):
    """Damage against exposure, and back."""

    def damage(self, exposure: Floats) -> FloatArray:
        """The damage after this exposure."""

    def exposure(self, damage: Floats) -> FloatArray:
        """The exposure that causes this damage."""


def advance(curve: Curve, damage: Floats, exposure: Floats) -> FloatArray:
    """The damage after a further exposure. It stays as it is where the curve could never have done as much."""
    return np.asarray(np.maximum(curve.damage(curve.exposure(damage) + exposure), damage))


class Curves:
    """Curves side by side. The last axis of every array runs over `index`, which says whose entry it is."""

    def __init__(self, curves: Sequence[Curve], index: np.ndarray | None = None) -> None:
        self._curves, self._index = curves, np.arange(len(curves)) if index is None else index

    def damage(self, exposure: Floats) -> FloatArray:
        """Each entry's damage after its exposure."""
        return self._each([curve.damage for curve in self._curves], exposure)

    def exposure(self, damage: Floats) -> FloatArray:
        """The exposure that causes each entry's damage."""
        return self._each([curve.exposure for curve in self._curves], damage)

    def take(self, index: np.ndarray) -> "Curves":
        """The entries at `index`, which may repeat."""
        return Curves(self._curves, self._index[index])

    def _each(self, functions: Sequence[Callable[[Floats], FloatArray]], values: Floats) -> FloatArray:
        found = values * np.ones(len(self._index))
        for number, function in enumerate(functions):
            found[..., self._index == number] = function(found[..., self._index == number])
        return np.asarray(found)


def summed(parts: Sequence[tuple[Growth, FloatArray]]) -> Growth:
    """The law in rounds for parts that share one exponent, whose exposures simply add.

    Each part is laws with their amounts in a round. The last axis of both is summed over.
    """
    first = parts[0][0]
    exponent = first.exponent[..., :1]
    pace = sum((amount * growth.coefficient ** (1 / exponent)).sum(-1, keepdims=True) for growth, amount in parts)
    return Growth(np.asarray(pace**exponent)[..., 0], exponent[..., 0], first.order)


class MixedGrowth:
    """Conditions that alternate so often that their order does not count. Exposure is in rounds, such as days.

    Each part is a law under some conditions, with the hours or cycles of each that a round holds.
    """

    def __init__(self, parts: Sequence[tuple[Growth, FloatArray]]) -> None:
        self._parts = parts
        ln_time = -logsumexp(self._ln_paces(np.exp(LN_DAMAGE)[:, None]), axis=1)  # rounds for a unit of ln damage
        # Between grid points that is exponential, which integrates exactly.
        step, rise = LN_DAMAGE[1] - LN_DAMAGE[0], np.diff(ln_time)
        pieces = ln_time[:-1] + np.log(step * exprel(rise))
        self._ln_rounds = np.logaddexp.accumulate(np.append(ln_time[0] + np.log(step / rise[0]), pieces))
        self._exponent = np.exp(self._ln_rounds - ln_time)

    def damage(self, exposure: Floats) -> FloatArray:
        """The damage after this many rounds."""
        ln_damage = np.interp(np.log(np.maximum(exposure, 1e-300)), self._ln_rounds, LN_DAMAGE)
        return np.asarray(np.exp(ln_damage) * np.greater(exposure, 0))

    def exposure(self, damage: Floats) -> FloatArray:
        """The rounds that cause this damage."""
        ln_rounds = np.interp(np.log(np.maximum(damage, 1e-300)), LN_DAMAGE, self._ln_rounds)
        return np.asarray(np.exp(np.minimum(ln_rounds, np.log(MAX_EXPOSURE))) * np.greater(damage, 0))

    def tangent(self, exposure: float) -> Growth:
        """The power law that touches the curve at this exposure."""
        damage = self.damage(np.array([exposure]))
        exponent = np.interp(np.log(damage), LN_DAMAGE, self._exponent)
        return Growth(damage / exposure**exponent, exponent)

    def shares(self, damage: float) -> FloatArray:
        """Each condition's share of the growth at this damage, part after part."""
        ln_paces = self._ln_paces(np.array([[damage]]))[0]
        return np.asarray(np.exp(ln_paces - logsumexp(ln_paces)))

    def _ln_paces(self, damage: FloatArray) -> FloatArray:
        """The logarithm of the ln damage that each condition adds in a round."""
        paces = []
        for growth, amount in self._parts:
            ln_exposure = np.log(np.expm1(growth.order * np.log1p(damage)) / growth.coefficient) / growth.exponent
            paces.append(np.log(amount * growth.exponent * growth.gain(damage)) - ln_exposure)
        return np.hstack(paces)
