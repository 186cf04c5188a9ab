"""What a crack's share of a joint's width says of the share of that joint's life.

References are to R. Darveaux, "Effect of Simulation Methodology on Solder Joint Crack Growth Correlation".
"""

import numpy as np
from scipy.special import expit, log_ndtr, logit

from models.arrays import FloatArray, Floats
from models.design.energy import series_derating

THROUGH = 0.995  # a share that rounds to 100 % is a crack right across
MIN_SE = 0.005  # no section is read better, and a zero would make the likelihood singular
# A joint that is found cracked through failed some time before. One in eight did so in the first half of its age.
OVERDUE_POWER = 3.0
MOST_IN_SERIES = 8  # corners and die edges: no package has more joints that are equally the worst
MAX_HAZARD = 1e100  # only keeps it finite
_STARTS = np.linspace(-3.5, 3.5, 57)  # standard deviations of the share at which a crack starts


def life_share(cracked: Floats, initiation_share: Floats) -> FloatArray:
    """The share of a joint's life that is used when a crack has crossed this share of its width.

    The crack starts at `initiation_share` of the life, and then grows by the same length in each cycle (Eq. 16).
    """
    return np.asarray(initiation_share + (1.0 - initiation_share) * cracked)


def cracked_share(used: Floats, initiation_share: Floats) -> FloatArray:
    """The share of the width that is cracked at this share of a joint's life: the inverse of `life_share`."""
    return np.asarray(np.clip((used - initiation_share) / (1.0 - initiation_share), 0.0, 1.0))


def reading_sd(cracked: Floats, se: float, section_sd: float) -> FloatArray:
    """The scatter of a section's reading about the joint's true share.

    A section shows one chord of the crack's area. That costs `section_sd` in a half-cracked joint, and nothing in one
    that is whole or cracked through.
    """
    return np.asarray(np.hypot(max(se, MIN_SE), section_sd * 4.0 * cracked * (1.0 - cracked)))


def crack_likelihood(
    used: FloatArray,
    cracked: float,
    se: float,
    *,
    initiation_share: float,
    initiation_sd: float,
    section_sd: float,
    missed: float,
) -> FloatArray:
    """The likelihood of a reading of `cracked`, up to a factor, for each share of the joint's life that is `used`.

    `initiation_sd` is the scatter of ln (cycles to start over cycles to cross). `missed` is the chance that a section
    misses a crack that has just begun, and it falls to nothing as the crack grows across.
    """
    if cracked >= THROUGH:
        return np.where(used >= 1.0, np.maximum(used, 1.0) ** -OVERDUE_POWER, 0.0)
    true = cracked_share(used, expit(logit(initiation_share) + initiation_sd * _STARTS)[:, None])
    miss = missed * (1.0 - true) * (true > 0)

    def seen(share: Floats) -> FloatArray:
        sd = reading_sd(share, se, section_sd)
        if cracked <= 0.0:  # noise cannot make a reading negative, so zero stands for all that would be
            return np.asarray(np.exp(log_ndtr(-share / sd)))
        return np.asarray(np.exp(-0.5 * ((cracked - share) / sd) ** 2) / sd)

    each = (1.0 - miss) * seen(true) + miss * seen(0.0)
    return np.asarray(np.average(each, axis=0, weights=np.exp(-0.5 * _STARTS**2)) * (used < 1.0))


def joint_hazard(used: FloatArray, shape: float, failure_free_share: float) -> FloatArray:
    """The cumulative hazard of a build's joints at a share of their characteristic life (Eq. 15 and 17)."""
    past = np.clip((used - failure_free_share) / (1.0 - failure_free_share), 0.0, MAX_HAZARD ** (1 / shape))
    return np.asarray(past**shape)


def package_derating(used: FloatArray, shape: float, failure_free_share: float) -> float:
    """A package's characteristic life over that which its worst joint alone suggests. It is at most 1.

    `used` is the share of life of each joint that was read. The worst two, the worst three and so on are each tried
    as equal joints in series, whose common life is that of their mean share (Eq. 22). The shortest life counts.
    """
    worst = np.sort(used)[::-1][:MOST_IN_SERIES]
    return min(
        series_derating(count, shape, failure_free_share) * float(worst[0] / worst[:count].mean())
        for count in range(1, len(worst) + 1)
    )
