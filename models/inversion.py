"""The published four-point inversion: a joint's age from its own readings, with no calibration."""

from dataclasses import dataclass

import lmfit
import numpy as np
from scipy.special import chdtri, exprel

from models.arrays import FloatArray

EXPONENT_RANGE = (0.05, 2.0)  # published exponents run from 0.23 to 0.98
AGE_GRID = np.geomspace(1e-4, 1e3, 141)  # the ages that are searched, as multiples of the time that the readings span
NEARBY_STEPS = np.geomspace(1e-7, 0.1, 25)  # relative steps about the solution, for readings with hardly any noise
GOLDEN_STEPS = 60  # narrow the exponent's range to about 1e-12
MIN_RELATIVE_SE = 1e-9  # keeps the weights finite for exact readings


@dataclass(frozen=True)
class Inversion:
    """A joint's age and growth law, as solved from its own readings.

    The law is `size ** power = baseline ** power + coefficient * (age + elapsed) ** exponent`.

    Every age from `low` to `high` fits the readings; `high` is infinite if no age is too old. `baseline` is
    None if the solution needs an as-built size of zero or less.
    """

    age: float
    low: float
    high: float
    baseline: float | None
    coefficient: float
    exponent: float
    chi2: float
    converged: bool


def four_point(
    elapsed: FloatArray,
    size: FloatArray,
    se: FloatArray,
    power: float,
    confidence: float,
    baseline: tuple[float, float] | None = None,
) -> Inversion:
    """The age at the first reading by Levenberg-Marquardt, and its profile-likelihood interval.

    The interval is the check on identifiability: without noise the solution is exact, but a tenth of a per cent
    leaves it almost free. A `baseline` (size, standard error) counts as one more reading, at age zero.

    References
    ----------
    K. M. Mirza, PhD dissertation, Auburn University, 2016, Eq. 4.20 (`power` 4) and Eq. 4.22 (`power` 1).
    """
    span, scale = float(elapsed.max()), float(size.mean())
    time, since_built = elapsed / span, np.ones(len(size))
    if baseline is not None:
        size, se = np.append(size, baseline[0]), np.append(se, baseline[1])
        time, since_built = np.append(time, 0.0), np.append(since_built, 0.0)
    y = (size / scale) ** power
    weight = 1.0 / (power * y * np.maximum(se / size, MIN_RELATIVE_SE))

    def line(age: FloatArray, exponent: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The residuals, intercept and slope of the best straight line, for each age and exponent."""
        ln_ratio = np.log((age[:, None] + time) / (age[:, None] + 1.0))
        # The power less 1, in a form that keeps its digits for a great age.
        x = np.where(since_built, exponent[:, None] * ln_ratio * exprel(exponent[:, None] * ln_ratio), -1.0)
        share = weight**2 / (weight**2).sum()
        centred = x - (x @ share)[:, None]
        slope = np.maximum((centred * y) @ share / (centred**2 @ share), 0.0)
        residual = (y @ share + slope[:, None] * centred - y) * weight
        return residual, y @ share - slope * (x @ share + 1.0), slope

    def profile(age: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The least chi-square at each age and its exponent, by golden section."""
        low, high = (np.full(len(age), end) for end in EXPONENT_RANGE)
        for _ in range(GOLDEN_STEPS):
            left, right = high - 0.618 * (high - low), low + 0.618 * (high - low)
            lower = (line(age, left)[0] ** 2).sum(1) < (line(age, right)[0] ** 2).sum(1)
            low, high = np.where(lower, low, left), np.where(lower, right, high)
        return (line(age, low)[0] ** 2).sum(1), low

    chi2, exponents = profile(AGE_GRID)
    start = int(np.clip(chi2.argmin(), 1, len(AGE_GRID) - 2))
    free = lmfit.Parameters()
    free.add("ln_age", np.log(AGE_GRID[start]), min=np.log(AGE_GRID[0]), max=np.log(AGE_GRID[-1]))
    free.add("exponent", np.clip(exponents[start], 0.051, 1.99), min=EXPONENT_RANGE[0], max=EXPONENT_RANGE[1])
    with np.errstate(invalid="ignore", divide="ignore"):  # lmfit's own error estimates, which are not used
        found = lmfit.minimize(
            lambda p: line(np.exp([p["ln_age"].value]), np.array([p["exponent"].value]))[0][0], free, "leastsq"
        )
    age, exponent = float(np.exp(found.params["ln_age"].value)), float(found.params["exponent"].value)
    residual, intercept, slope = (each[0] for each in line(np.array([age]), np.array([exponent])))
    best = float(residual @ residual)
    ages = np.unique(np.concatenate([AGE_GRID, age * (1 - NEARBY_STEPS), [age], age * (1 + NEARBY_STEPS)]))
    fits = np.flatnonzero((profile(ages)[0] <= best + chdtri(1, 1 - confidence)) | (ages == age))
    return Inversion(
        age=age * span,
        low=0.0 if fits[0] == 0 else float(ages[fits[0] - 1] * span),
        high=np.inf if fits[-1] == len(ages) - 1 else float(ages[fits[-1] + 1] * span),
        baseline=float(scale * intercept ** (1 / power)) if intercept > 0 else None,
        coefficient=float(slope * scale**power / ((age + 1.0) * span) ** exponent),
        exponent=exponent,
        chi2=best,
        converged=bool(found.success),
    )
