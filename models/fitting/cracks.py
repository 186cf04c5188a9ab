"""When cracks start and how fast they grow, from the cracked shares of joints that were read during a test.

A joint's share after `N` cycles is `growth * (N - start)`, as in R. Darveaux, "Effect of Simulation Methodology on
Solder Joint Crack Growth Correlation", Eq. 16. Joints differ in both constants, and a reading has its own error. A
reading of 0 or 1 only limits that line, so the likelihood is that of a censored regression (Tobin's).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import approx_fprime, minimize
from scipy.special import log_ndtr

from models.arrays import FloatArray
from models.cracks import MIN_SE, THROUGH, reading_sd
from models.lifedata.sample import NoEstimateError

# Weak priors, as a median and the standard deviation of its logarithm. They settle what a small test cannot.
GROWTH_SCATTER = (0.2, 0.8)  # Darveaux's joints scatter by 0.2 in ln life
NOISE = (0.02, 0.8)  # of a reading that has no stated error
START_SD = 1.5  # about the published start, which is a few times later in some solders
START_SD_BETWEEN = 0.7  # between test conditions, as between Darveaux's
SCATTER_SD = 0.5  # about the published scatter of the start, and the published error of a section
GROWTH_SD = 5.0  # about a first guess: it only keeps the search finite
STEP = 1e-4
SHARED = 4  # the constants of scatter, which follow the conditions' own


@dataclass(frozen=True)
class CrackReadings:
    """Each reading's `cycles`, `share` and standard error (0 if unknown), and its `condition` and `unit` numbers."""

    cycles: FloatArray
    share: FloatArray
    se: FloatArray
    condition: np.ndarray
    unit: np.ndarray


@dataclass(frozen=True)
class CrackFit:
    """`values` are logarithms, with their `covariance`.

    They are each condition's mean growth (a share of the width in each cycle), then each one's cycles to start over
    its cycles to cross. Last come the scatter of growth, that of the start, a section's error and the noise.
    `residual` is each reading's distance from the line in standard deviations, or zero if it is a limit that fits.
    """

    values: FloatArray
    covariance: FloatArray
    residual: FloatArray

    @property
    def conditions(self) -> int:
        """How many test conditions there are."""
        return (len(self.values) - SHARED) // 2

    @property
    def growth(self) -> FloatArray:
        """The mean share of the width that a crack crosses in each cycle."""
        return np.exp(self.values[: self.conditions])

    @property
    def start_ratio(self) -> FloatArray:
        """The cycles to start a crack, over those to cross the joint."""
        return np.exp(self.values[self.conditions : -SHARED])

    @property
    def growth_sd(self) -> float:
        """The scatter of ln growth between joints."""
        return float(np.exp(self.values[-4]))

    @property
    def start_sd(self) -> float:
        """The scatter of ln (cycles to start) between joints."""
        return float(np.exp(self.values[-3]))


def fit_cracks(readings: CrackReadings, start_ratio: float, start_sd: float, section_sd: float) -> CrackFit:
    """The most probable constants, with priors about the three published ones that are given."""
    count = int(readings.condition.max()) + 1
    partly = (readings.share > 0) & (readings.share < THROUGH)
    rates = (readings.share + start_ratio) / readings.cycles
    guess = [np.median(rates[partly & (readings.condition == index)]) for index in range(count)]
    centre = np.log([*guess, *[start_ratio] * count, GROWTH_SCATTER[0], start_sd, section_sd, NOISE[0]])
    sds = [*[GROWTH_SD] * count, *[START_SD_BETWEEN] * count, GROWTH_SCATTER[1], SCATTER_SD, SCATTER_SD, NOISE[1]]
    prior = np.diag(np.square(sds))
    prior[count:-SHARED, count:-SHARED] += START_SD**2
    precision = np.linalg.inv(prior)

    def loss(values: FloatArray) -> float:
        return float(
            0.5 * (values - centre) @ precision @ (values - centre) - _ln_likelihood(readings, values)[0].sum()
        )

    found = minimize(loss, centre, method="L-BFGS-B", bounds=[(each - 8.0, each + 8.0) for each in centre])
    slopes = [approx_fprime(found.x + step, loss, STEP) for step in np.vstack([0 * centre, STEP * np.eye(len(centre))])]
    hessian = (np.array(slopes[1:]) - slopes[0]) / STEP
    # Where the likelihood curves the wrong way, the data say nothing and the prior stands.
    spectrum, axes = np.linalg.eigh((hessian + hessian.T) / 2 - precision)
    covariance = np.linalg.inv(axes * np.maximum(spectrum, 0.0) @ axes.T + precision)
    if not np.isfinite(covariance).all():
        raise NoEstimateError("the cracks follow no line")
    return CrackFit(found.x, covariance * _repeats(readings, found.x), _ln_likelihood(readings, found.x)[1])


def _ln_likelihood(readings: CrackReadings, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """That of each reading, and its residual."""
    growth, ratio = np.exp(values[:-SHARED]).reshape(2, -1)[:, readings.condition]
    growth_sd, start_sd, section_sd, noise = np.exp(values[-SHARED:])
    mean = growth * readings.cycles - ratio
    se = np.where(readings.se > 0, readings.se, noise)
    own = np.hypot(reading_sd(np.clip(mean, 0.0, 1.0), MIN_SE, section_sd), se)
    sd = np.sqrt((growth_sd * np.maximum(mean, 0.0)) ** 2 + (start_sd * ratio) ** 2 + own**2)
    z, whole, through = (readings.share - mean) / sd, readings.share <= 0, readings.share >= THROUGH
    ln_like = np.select([whole, through], [log_ndtr(z), log_ndtr(-z)], -0.5 * z**2 - np.log(sd))
    return ln_like, np.select([whole, through], [np.minimum(z, 0.0), np.maximum(z, 0.0)], z)


def _repeats(readings: CrackReadings, values: FloatArray) -> float:
    """How many readings count as one, since those of one unit share its growth: Kish's design effect."""
    faster = values + STEP * (np.arange(len(values)) < (len(values) - SHARED) // 2)
    score = _ln_likelihood(readings, faster)[0] - _ln_likelihood(readings, values)[0]
    return max(float((np.bincount(readings.unit, score) ** 2).sum() / max(score @ score, 1e-300)), 1.0)
