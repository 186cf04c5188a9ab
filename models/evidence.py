"""How well each age explains one indicator's measured sizes.

The model for the size measured after exposure `x` is

    ln size = ln baseline + ln(1 + D) / power + noise
    ln D    = ln_damage + level_sd z1 + exponent exp(exponent_sd z2) ln(x / reference)

with `z1` and `z2` standard normal. The likelihood is on sizes, so a reading under its baseline is
ordinary. The baseline is integrated out exactly, `z1` and `z2` by Laplace's method. Where a layer grows
by so many µm whatever its baseline, that baseline's error counts only for its share of the expected size.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from models.arrays import FloatArray, Floats
from models.growth import damage_from_size, power_law_damage

MIN_RELATIVE_SE = 1e-4  # no micrograph is better, and a zero would make the likelihood singular
MIN_EXPOSURE = 1e-9  # stands in for zero under the logarithm
MAX_STEPS = 25
MAX_STEP_SD = 3.0
CONVERGED_CHI2 = 5e-3
NEGLIGIBLE_CHI2 = 50.0  # an age this far behind the best has no weight, and need not converge


@dataclass(frozen=True)
class Series:
    """An indicator's as-built size and its later sizes, by ascending exposure since the first inspection."""

    baseline: float
    baseline_se: float
    elapsed: FloatArray
    size: FloatArray
    se: FloatArray
    power: float

    @property
    def relative_se(self) -> float:
        """Of the last size over the baseline."""
        return float(np.hypot(self.se[-1] / self.size[-1], self.baseline_se / self.baseline))


@dataclass(frozen=True)
class GrowthBelief:
    """A growth law with its uncertainty. Arrays have one entry for each candidate condition.

    Its damage is `(size / baseline) ** power - 1` with the series' power. `ln_damage` holds at the exposure
    `reference`, where the errors of level and exponent are independent. `shared` is the fraction of the level's
    variance that is common to all indicators. `head_start` is the exposure that stands for earlier damage.
    `absolute` is 1 where the growth is a length that does not depend on the baseline, and 0 where it is a multiple.
    """

    reference: Floats
    ln_damage: FloatArray
    exponent: FloatArray
    level_sd: FloatArray
    exponent_sd: Floats
    shared: FloatArray
    head_start: Floats = 0.0
    absolute: Floats = 0.0

    @property
    def coefficient(self) -> FloatArray:
        """The `a` of `damage = a x^b`."""
        return np.asarray(np.exp(self.ln_damage) / self.reference**self.exponent)

    def ln_damage_sd(self, exposure: Floats) -> FloatArray:
        """Scatter of a unit's ln damage about the law, to first order. The last axis runs over conditions."""
        lever = self.exponent * np.log(np.maximum(exposure + self.head_start, MIN_EXPOSURE) / self.reference)
        return np.asarray(np.hypot(self.level_sd, self.exponent_sd * lever))

    def damage(self, exposure: Floats) -> FloatArray:
        """The median damage. The last axis runs over conditions."""
        return power_law_damage(exposure + self.head_start, self.coefficient, self.exponent)


@dataclass(frozen=True)
class Evidence:
    """Arrays over (condition, age). The log-likelihood is `-(chi2 + ln_det) / 2`, up to a constant.

    `shared_mean` and `shared_var` are what this indicator alone says of the common standard normal factor.
    """

    chi2: FloatArray
    ln_det: FloatArray
    shared_mean: FloatArray
    shared_var: FloatArray


class _Misfit:
    """The least-squares problem in (z1, z2), for every condition and age at once."""

    def __init__(self, series: Series, belief: GrowthBelief, first_age: FloatArray) -> None:
        self.series, self.belief = series, belief
        head_start, reference, self.exponent_sd, absolute = (
            np.reshape(each, (-1, 1))
            for each in (belief.head_start, belief.reference, belief.exponent_sd, belief.absolute)
        )
        exposure = np.maximum(series.elapsed[:, None, None] + first_age + head_start, MIN_EXPOSURE)
        self.lever = belief.exponent[:, None] * np.log(exposure / reference)
        self.level_sd = belief.level_sd[:, None]
        self.growth = np.log(series.size / series.baseline)[:, None, None]
        self.se = np.maximum(series.se / series.size, MIN_RELATIVE_SE)
        baseline_se: Floats = max(series.baseline_se / series.baseline, MIN_RELATIVE_SE)
        if absolute.any():
            grown = absolute * expit(belief.ln_damage[:, None] + self.lever[-1])
            # A sum with a lognormal baseline lies above the sum with its median, to second order by this much.
            self.growth = self.growth - 0.5 * grown * (1.0 - grown) * baseline_se**2
            baseline_se = baseline_se * (1.0 - grown)
        # All growths share the baseline's error, along this direction. Removing part of that decorrelates them.
        along = (series.size[-1] / series.size) ** absolute.mean() / self.se
        self.along = (along / np.linalg.norm(along))[:, None, None]
        stretch = 1.0 + (along @ along) * baseline_se**2
        self.removed, self.ln_det = 1.0 - 1.0 / np.sqrt(stretch), np.log(stretch)
        self.last_se = np.sqrt(self.se[-1] ** 2 + (stretch - 1.0) / (along @ along))

    def start(self) -> FloatArray:
        """The solution for the last reading alone, linearised about its own damage."""
        series = self.series
        noise = series.power * self.last_se
        damage = float(damage_from_size(series.size[-1], series.baseline, series.power))
        seen = np.maximum(damage, noise)
        gap = np.log(seen) - self.belief.ln_damage[:, None] - self.lever[-1]
        gap = np.where(damage < noise, np.minimum(gap, 0.0), gap)  # such a reading is only an upper bound
        slope = self.exponent_sd * self.lever[-1]
        pull = gap / (self.level_sd**2 + slope**2 + (noise * (1.0 + seen) / seen) ** 2)
        return np.array([self.level_sd * pull, slope * pull])

    def chi2(self, z: FloatArray) -> FloatArray:
        return np.asarray((self._predict(z)[2] ** 2).sum(0) + z[0] ** 2 + z[1] ** 2)

    def expand(self, z: FloatArray) -> FloatArray:
        """Chi-square at `z`, then half its downhill gradient (2) and Gauss-Newton Hessian (11, 12, 22)."""
        lever, damage, r = self._predict(z)
        slope = damage / (1.0 + damage) / self.series.power
        j1 = self._whiten(slope * self.level_sd)
        j2 = self._whiten(slope * lever * self.exponent_sd)
        return np.array(
            [
                (r * r).sum(0) + z[0] ** 2 + z[1] ** 2,
                (j1 * r).sum(0) - z[0],
                (j2 * r).sum(0) - z[1],
                (j1 * j1).sum(0) + 1.0,
                (j1 * j2).sum(0),
                (j2 * j2).sum(0) + 1.0,
            ]
        )

    def _predict(self, z: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The exponent's term, the damage, and the whitened residuals."""
        lever = self.lever * np.exp((self.exponent_sd * z[1]).clip(-3.0, 3.0))
        damage = np.exp((self.belief.ln_damage[:, None] + self.level_sd * z[0] + lever).clip(-200.0, 200.0))
        return lever, damage, self._whiten(self.growth - np.log1p(damage) / self.series.power)

    def _whiten(self, values: FloatArray) -> FloatArray:
        if len(self.se) == 1:
            return np.asarray(values / self.last_se)
        scaled = values / self.se[:, None, None]
        return np.asarray(scaled - self.along * (self.removed * (self.along * scaled).sum(0)))


def weigh_ages(series: Series, belief: GrowthBelief, first_age: FloatArray) -> Evidence:
    """The evidence for each `first_age`, the exposure at the first inspection, under each condition."""
    misfit = _Misfit(series, belief, first_age)
    z = misfit.start()
    state = misfit.expand(z)
    stride = np.ones_like(z[0])
    for _ in range(MAX_STEPS):
        chi2, g1, g2, h11, h12, h22 = state
        step = np.array([h22 * g1 - h12 * g2, h11 * g2 - h12 * g1]) / _determinant(state)
        promised = step[0] * g1 + step[1] * g2
        matters = chi2 - promised < chi2.min() + NEGLIGIBLE_CHI2
        if not np.any(matters & (promised * stride > CONVERGED_CHI2)):
            break
        trial = z + stride * step / np.maximum(1.0, np.abs(step).max(0) / MAX_STEP_SD)
        tried = misfit.expand(trial)
        better = tried[0] < chi2
        z, state = np.where(better, trial, z), np.where(better, tried, state)
        stride = np.where(better, np.minimum(1.0, 2.0 * stride), stride / 4.0)
    det = _determinant(state)
    # A weak signal makes the posterior of the level skew. Three-point Gauss-Hermite quadrature corrects for it.
    offset = np.array([np.sqrt(3.0 / state[3]), np.zeros_like(det)])
    sides = [np.minimum(0.5 * (3.0 + state[0] - misfit.chi2(z + side * offset)), 3.0) for side in (-1, 1)]
    volume = (4.0 + np.exp(sides[0]) + np.exp(sides[1])) / 6.0
    shared = belief.shared[:, None]
    return Evidence(
        chi2=state[0],
        ln_det=np.log(det / volume**2) + misfit.ln_det,
        shared_mean=np.sqrt(shared) * z[0],
        shared_var=1.0 - shared + shared * state[5] / det,
    )


def _determinant(state: FloatArray) -> FloatArray:
    """That of the Hessian. The prior bounds it from below, where rounding would not."""
    h11, h12, h22 = state[3:]
    return np.asarray(np.maximum(h11 * h22 - h12 * h12, h11 + h22 - 1.0))
