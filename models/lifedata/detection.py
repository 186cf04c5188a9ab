"""Finding the failure in a daisy chain's resistance."""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray

ROUNDING = 1e-9  # 0.55 - 0.25 must count as a rise of 0.3


@dataclass(frozen=True)
class Crossing:
    """Where a daisy chain's resistance passed its limit.

    The last good reading's cycle and the first bad one's; None where there is none.

    `recovered` is the share of the later cycles that are wholly good again. `ignored` counts bad readings in runs
    too short to be a failure.
    """

    last_good: float | None
    first_bad: float | None
    recovered: float
    ignored: int


def baseline_ohm(cycle: FloatArray, ohm: FloatArray) -> float:
    """The highest resistance in the first cycle, so that the copper's warming is not taken for a crack.

    References
    ----------
    Levin, section 4.4, takes baselines at both temperature limits of the first cycle.
    """
    return float(ohm[cycle < cycle[0] + 1].max())


def first_crossing(cycle: FloatArray, ohm: FloatArray, limit_ohm: float, consecutive: int) -> Crossing:
    """The start of the first run of `consecutive` readings at or over the limit. Readings are in order of time."""
    bad = ohm >= limit_ohm * (1 - ROUNDING)
    total = np.append(0, np.cumsum(bad))
    runs = np.flatnonzero(total[consecutive:] - total[:-consecutive] == consecutive)
    if not len(runs):
        return Crossing(float(cycle[-1]), None, 0.0, int(bad.sum()))
    first = int(runs[0])
    later = np.floor(cycle[first:])
    recovered = 1 - len(np.unique(later[bad[first:]])) / len(np.unique(later))
    return Crossing(float(cycle[first - 1]) if first else None, float(cycle[first]), recovered, int(total[first]))
