"""The solder's stress after a step, by an implicit radial return.

Garofalo's law is Anand's with no hardening, and Norton's is that at a small argument, so one routine serves them all.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from models.arrays import FloatArray
from models.design import creep

NORTON_SCALE_MPA = 1e7  # so far above any stress that the hyperbolic sine is its argument
TOLERANCE = 1e-7  # of the trial stress
MAX_ITERATIONS = 100
LEAST_LN_STRAIN = -200.0


class Flow(NamedTuple):
    """Anand's constants at one temperature, in MPa. `ln_rate` is that of `A exp(-Q / kT)`."""

    ln_rate: float
    m: float
    xi: float
    s0: float = 1.0
    s_hat: float = 1.0
    n: float = 0.0
    h0: float = 0.0
    a: float = 1.0


def flow_of(law: creep.Law, temp_k: float) -> Flow:
    """The law's constants at this temperature. A `TypeError` says that it has no such form."""
    unit = law.unit_mpa
    if isinstance(law, creep.Anand):
        ln_rate = math.log(law.coefficient) - law.activation_k / temp_k
        values = [ln_rate, law.m, law.xi, law.s0 * unit, law.s_hat * unit, law.n, law.h0 * unit, law.a]
    elif isinstance(law, creep.Norton):
        ln_rate = math.log(law.coefficient) + law.exponent * math.log(NORTON_SCALE_MPA / unit)
        values = [ln_rate - law.activation_k / temp_k, 1 / law.exponent, 1 / NORTON_SCALE_MPA]
    elif isinstance(law, creep.Garofalo):
        values = [math.log(law.c1) - law.c4 / temp_k, 1 / law.c3, law.c2 / unit]
    elif isinstance(law, creep.SofteningGarofalo):
        ln_rate = math.log(law.c1 * (law.zero_k - temp_k) / temp_k) - law.c4 / temp_k
        values = [ln_rate, 1 / law.c3, 1 / (unit * (law.stress - law.stress_per_k * temp_k))]
    else:
        raise TypeError(type(law).__name__)
    return Flow(*map(float, values))


@numba.njit(nogil=True, error_model="numpy")
def _resisted(
    flow: Flow, ln_scale: float, ln_strain: float, strain: float, before: float
) -> tuple[float, float, float]:
    """The stress at which a step flows by `strain`, its slope against `ln_strain`, and the resistance afterwards."""
    ln_rate, after, hardening = ln_strain - ln_scale, before, 0.0
    if flow.h0 > 0:
        # The resistance's equation is integrated exactly over the step, so that it cannot overshoot its saturation.
        target = flow.s_hat * math.exp(flow.n * ln_rate)
        pull = flow.h0 * strain / target * abs(1 - before / target) ** (flow.a - 1)
        slowed = 1 + (flow.a - 1) * pull
        left = math.exp(-pull) if flow.a == 1 else slowed ** (-1 / (flow.a - 1))
        after = target - (target - before) * left
        hardening = (target - after) * pull / slowed + flow.n * target * (1 - left)
    sine = math.exp(min(flow.m * ln_rate, 300.0))
    cosine = math.sqrt(1 + sine * sine)
    angle = math.log(sine + cosine) if sine > 1e-4 else sine
    return after * angle / flow.xi, (after * flow.m * sine / cosine + hardening * angle) / flow.xi, after


@numba.njit(nogil=True, error_model="numpy")
def radial_return(
    flow: Flow,
    seconds: float,
    shear: float,
    trial: FloatArray,
    before: FloatArray,
    ln_strain: FloatArray,
    after: FloatArray,
) -> FloatArray:
    """Each point's von Mises stress after a step, from its `trial` stress and its resistance `before`.

    `ln_strain` holds a guess at the logarithm of the step's inelastic strain, and then that. `after` gets the
    resistance.
    """
    stress, ln_scale = np.empty_like(trial), flow.ln_rate + math.log(seconds)
    for point in range(len(trial)):
        stress[point], after[point] = trial[point], before[point]
        if not trial[point] > 1e-9:
            continue
        low, high = LEAST_LN_STRAIN, math.log(trial[point] / (3 * shear))
        guess = min(ln_strain[point], high)
        for _ in range(MAX_ITERATIONS):
            strain = math.exp(guess)
            needed, slope, after[point] = _resisted(flow, ln_scale, guess, strain, before[point])
            taken = needed + 3 * shear * strain
            if abs(taken - trial[point]) <= TOLERANCE * trial[point]:
                break
            low, high = (guess, high) if taken < trial[point] else (low, guess)
            # Newton's step on the logarithm of the stress, in which the power law is straight.
            guess += math.log(trial[point] / taken) * taken / (slope + 3 * shear * strain)
            if not low < guess < high:
                guess = max((low + high) / 2, high - 3.0)
        ln_strain[point], stress[point] = guess, max(trial[point] - 3 * shear * math.exp(guess), 0.0)
    return stress
