"""What sectioned units say of their lot's life.

A reading gives a likelihood of the share of that unit's own life which is used. That life is a draw from the lot's,
but how the unit was chosen decides which draw:

- A *random* sample is one of the units that still worked at its age.
- A *suspect* one was picked out, as a returned unit is. It is taken as the worst of some number of working units.
  That number is unknown, and the same for all of a lot's suspects, so many of them tell little more than a few.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import logsumexp

from models.arrays import FloatArray, Floats
from models.joint_life import LN_SHARE_EDGES
from models.lots.scatter import LotLife, Scatter

MERGED = 4  # cells of a reading's likelihood. A lot's scatter is far wider than that many
SHARE_EDGES: FloatArray = np.exp(LN_SHARE_EDGES[::MERGED])
SHARE_EDGES[0] = 1e-30  # the first cell takes in every longer life
WORKING = SHARE_EDGES[1:] <= 1.0 + 1e-9
WORST_OF = (1, 3, 10, 30, 100)  # a judgement: the numbers of units of which a suspect is equally likely the worst
ODD_SAMPLE = 0.005  # the chance that a reading says nothing of the lot: the wrong joint, or a unit that was dropped
# The rule that turns a reading into a share of life errs alike in all of a lot's samples, by this much in ln life.
RULE_SD = 0.03
_LN_USED = np.arange(-12.0, 3.0, 0.04)


def merged(likelihood: FloatArray) -> FloatArray:
    """A likelihood over `LN_SHARES`, along its last axis, on the cells between `SHARE_EDGES`."""
    return np.asarray(likelihood.reshape(*likelihood.shape[:-1], -1, MERGED).mean(-1))


@dataclass(frozen=True)
class Section:
    """One unit's reading at its `age`. The `likelihood` is on the cells between `SHARE_EDGES`."""

    age: float
    likelihood: FloatArray
    suspect: bool = False

    @property
    def failed(self) -> bool:
        """Whether the reading shows a joint whose life has ended."""
        return not self.likelihood[WORKING].any()


def share_masses(scatter: Scatter, used: FloatArray, shape: Floats, worst_of: int = 1) -> FloatArray:
    """The chance of each cell of a working unit's own share, if it is at `used` of the lot's life. It adds an axis."""
    used, shape = used[..., None], np.asarray(shape)[..., None]
    more = used * np.maximum(1 / SHARE_EDGES - 1, 0.0)
    return np.asarray(np.diff(np.exp(-worst_of * scatter.added_hazard(used, more, shape)), axis=-1))


def ln_likelihood(sections: Sequence[Section], scatter: Scatter, shape: float, ln_life: FloatArray) -> FloatArray:
    """Of all the sections together, for one shape and on an even grid of the lot's ln life."""
    total = np.zeros(len(ln_life))
    for suspect, numbers in ((False, (1,)), (True, WORST_OF)):
        if group := [each for each in sections if each.suspect == suspect]:
            each = [_of_group(group, scatter, shape, ln_life, worst_of) for worst_of in numbers]
            total += logsumexp(each, axis=0) - np.log(len(numbers))
    blurred = gaussian_filter1d(np.exp(total - total.max()), RULE_SD / (ln_life[1] - ln_life[0]), mode="nearest")
    return np.asarray(np.log(np.maximum(blurred, 1e-300)) + total.max())


def _of_group(group: list[Section], scatter: Scatter, shape: float, ln_life: FloatArray, worst_of: int) -> FloatArray:
    used = np.exp(_LN_USED)
    masses = share_masses(scatter, used, shape, worst_of)
    if any(each.failed for each in group):
        # A unit can go on working with a joint that is cracked through. These samples were drawn from such units too.
        hazard = worst_of * scatter.hazard(used, shape)[:, None]
        masses = masses * np.exp(-hazard) - np.expm1(-hazard) * ~WORKING / (~WORKING).sum()
    total = np.zeros(len(ln_life))
    for each in group:
        likelihood = (~WORKING).astype(float) if each.failed else each.likelihood
        by_chance = 1.0 if each.failed else likelihood[WORKING] @ np.diff(SHARE_EDGES)[WORKING]
        ln_found = np.log(masses @ likelihood + ODD_SAMPLE * by_chance)
        total += np.interp(np.log(each.age) - ln_life, _LN_USED, ln_found)
    return total


def own_life(section: Section, lot: LotLife) -> tuple[FloatArray, FloatArray]:
    """Ascending ages, and the chance that the life of the unit which was read has ended by each."""
    if section.failed:
        return np.array([0.0, section.age]), np.array([1.0, 1.0])
    prior = share_masses(lot.scatter, section.age / lot.life, lot.shape).mean(0)
    mass = (prior + ODD_SAMPLE * np.diff(SHARE_EDGES)) * section.likelihood
    ended = np.append(0.0, np.cumsum(mass[WORKING][::-1]))
    return section.age / SHARE_EDGES[: WORKING.sum() + 1][::-1], ended / ended[-1]
