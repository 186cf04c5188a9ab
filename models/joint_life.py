"""One joint's own life and its build's, from readings that show what share of that joint's life is used.

A life law says that the service has used the share `used` of the characteristic life. The build's real characteristic
life is `build` times the law's, and this joint's life is `joint` times that. So its own share is

    share = used / (build * joint)

The readings give a likelihood of `share`, and the two factors have priors. All of it is worked in logarithms.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from models.arrays import FloatArray

# The cells of ln share are finest just under 1, where a small error is a large part of what is left.
_RUNS = ((-24, -6, 180), (-6, -2, 160), (-2, 0, 400), (0, 4, 100))  # from, to, and the number of cells
LN_SHARE_EDGES = np.unique(np.concatenate([np.linspace(low, high, cells + 1) for low, high, cells in _RUNS]))
LN_SHARES: FloatArray = (LN_SHARE_EDGES[1:] + LN_SHARE_EDGES[:-1]) / 2
"""Where a reading's likelihood is given. A share over 1 means that the joint failed before it was read."""

STEP = 0.02  # of the grids of the two factors
_LN_JOINT = STEP * np.arange(-200, 126)
_LN_BUILD = STEP * np.arange(-1300, 1301)
# A life law may simply not suit the package. With this chance, its error is Student's t with three degrees of freedom
# and a scale of 1 in ln life. A clear reading then overrules the law, where a normal prior would split the difference.
UNSUITED_LAW = 0.15
# Sectioning destroys a joint, so an earlier reading was as likely of another joint of the same build.
SAME_JOINT = 0.5
ODD_READING = 1e-3  # an earlier reading's least likelihood, against its greatest
DRAWS = 2000  # at the ends of a 99 % interval, ten still lie beyond
AGE_NODES = 48
# Steps that fill the unit square evenly, so that the draws need no random numbers (the plastic number's powers).
_EVEN_STEPS = (0.7548776662466927, 0.5698402909980532)


@dataclass(frozen=True)
class ShareEvidence:
    """A likelihood over `LN_SHARES` for each reading, oldest first, and its age before the last inspection.

    `hazard` is the cumulative hazard of a build's joints at a share of its characteristic life. `ln_derating` is zero,
    or negative where several joints of the package are about as worn as the one that was read.
    """

    likelihoods: Sequence[FloatArray]
    before: FloatArray
    hazard: Callable[[FloatArray], FloatArray]
    ln_derating: float = 0.0

    @property
    def sharpness(self) -> float:
        """From 0, where the last reading only sets a limit to the share, towards 1, where it measures it closely."""
        weight = self.likelihoods[-1] * np.diff(LN_SHARE_EDGES)
        return float(np.exp(-np.sqrt(np.cov(LN_SHARES, aweights=weight, ddof=0))))


@dataclass(frozen=True)
class Draws:
    """Equally likely draws: a `state`'s index, the joint's own `share` at its last reading, and the `build` factor.

    `spare` is a standard normal variable that is independent of them.
    """

    state: np.ndarray
    share: FloatArray
    build: FloatArray
    spare: FloatArray


@dataclass(frozen=True)
class JointLife:
    """The evidence, with the standard deviation `law_sd` of the life law's logarithm.

    In each method, `used` has a first axis over the readings, and holds the law's share of life at each.
    """

    evidence: ShareEvidence
    law_sd: float

    def age_density(self, used: FloatArray) -> FloatArray:
        """The unnormalised density of an unknown age, if a joint is as likely to be read at any point of its life."""
        mass = np.cumsum(self.evidence.likelihoods[-1] * np.diff(np.exp(LN_SHARE_EDGES)))
        nodes = np.interp((np.arange(AGE_NODES) + 0.5) / AGE_NODES * mass[-1], mass, LN_SHARE_EDGES[1:])
        return np.asarray(self._weights(used, nodes).mean(-1) / used[-1])

    def draws(self, used: FloatArray, mass: FloatArray, *, known_age: bool, weighed: bool = False) -> Draws:
        """The posterior, over states that have these probabilities. With `weighed`, they include `age_density`."""
        weight = self._weights(used, LN_SHARES) * self.evidence.likelihoods[-1] * np.diff(LN_SHARE_EDGES)
        if not known_age:
            weight = weight * np.exp(LN_SHARES)
        if weighed:
            weight = weight / np.maximum(weight.sum(1, keepdims=True), 1e-300)
        cumulative = np.concatenate([[0.0], np.cumsum((weight * mass[:, None]).T)])
        order = np.arange(DRAWS) + 0.5
        found = np.searchsorted(cumulative, order / DRAWS * cumulative[-1]) - 1
        cell, state = np.divmod(found, len(mass))
        by_cell = cumulative[:: len(mass)]
        within = (order / DRAWS * cumulative[-1] - by_cell[cell]) / np.diff(by_cell)[cell]
        ln_share = LN_SHARE_EDGES[cell] + within * np.diff(LN_SHARE_EDGES)[cell]
        first, second = ((order * step) % 1.0 for step in _EVEN_STEPS)
        both = np.log(used[-1][state]) - ln_share
        ln_build = both - self._ln_joint(both, first) + self.evidence.ln_derating
        return Draws(state, np.exp(ln_share), np.exp(ln_build), ndtri(second))

    def _weights(self, used: FloatArray, ln_share: FloatArray) -> FloatArray:
        """The prior density of each last share, times the likelihood of the earlier readings. It adds a last axis."""
        ln_used = np.log(used)[..., None]
        weight = np.interp(ln_used[-1] - ln_share, _LN_BUILD, self._both)
        for earlier, ln_then in zip(self._earlier, ln_used, strict=False):
            weight *= np.interp(ln_share + (ln_then - ln_used[-1]), LN_SHARES, earlier)
        return np.asarray(weight)

    def _ln_joint(self, both: FloatArray, level: FloatArray) -> FloatArray:
        """Quantiles of the joint's part in a known logarithm of both factors together."""
        cells, index = np.unique(np.round(both / STEP), return_inverse=True)
        mass = np.cumsum(self._joint * np.interp(STEP * cells[:, None] - _LN_JOINT, _LN_BUILD, self._build), axis=1)
        rows = np.arange(len(cells))
        # Each row runs from its own number to the next, so that one interpolation serves them all.
        position = np.interp(index + level, (mass / mass[:, -1:] + rows[:, None]).ravel(), np.arange(mass.size))
        return np.asarray(_LN_JOINT[0] + STEP * (position - index * len(_LN_JOINT) + 0.5))

    @cached_property
    def _joint(self) -> FloatArray:
        """The probability of each cell of `_LN_JOINT`."""
        edges = np.exp(np.append(_LN_JOINT, _LN_JOINT[-1] + STEP) - STEP / 2)
        mass = -np.diff(np.exp(-self.evidence.hazard(edges)))
        return np.asarray(mass / mass.sum())

    @cached_property
    def _build(self) -> FloatArray:
        """The probability of each cell of `_LN_BUILD`."""
        edges = np.append(_LN_BUILD, _LN_BUILD[-1] + STEP) - STEP / 2
        return np.asarray(
            np.diff((1 - UNSUITED_LAW) * ndtr(edges / max(self.law_sd, STEP)) + UNSUITED_LAW * stdtr(3, edges))
        )

    @cached_property
    def _both(self) -> FloatArray:
        """The probability of each cell of `_LN_BUILD`, for the sum of the two."""
        start = round(-_LN_JOINT[0] / STEP)
        return np.convolve(self._build, self._joint)[start : start + len(_LN_BUILD)]

    @cached_property
    def _earlier(self) -> list[FloatArray]:
        """The earlier readings' likelihoods, allowing for each having been of another joint."""
        apart = np.sqrt(2 * self._joint @ (_LN_JOINT - self._joint @ _LN_JOINT) ** 2)
        nodes = np.linspace(-3, 3, 49)
        weight = np.exp(-0.5 * nodes**2)
        found = []
        for own in self.evidence.likelihoods[:-1]:
            other = np.average(np.interp(LN_SHARES + apart * nodes[:, None], LN_SHARES, own), axis=0, weights=weight)
            found.append((SAME_JOINT * own + (1 - SAME_JOINT) * other) / own.max() + ODD_READING)
        return found


@dataclass(frozen=True)
class DrawnLife:
    """The cycles left to one joint, as equally likely draws. It answers as `RemainingLife` does."""

    cycles: FloatArray

    def survival(self, cycles: float) -> float:
        """Probability of lasting `cycles` more."""
        return float(np.mean(self.cycles > cycles))

    def quantile(self, probability: float) -> float:
        """Further cycles within which the joint fails with this probability."""
        return float(np.quantile(self.cycles, probability))
