"""Weibull life against test conditions, by maximum likelihood with survivors included."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import chdtrc

from models.arrays import FloatArray
from models.fitting.forms import Shape, basis, temperature_knots
from models.lifedata.families import WEIBULL
from models.lifedata.likelihood import Fit, Prior, maximum_likelihood
from models.lifedata.sample import NoEstimateError, NoShapeError, Sample

__all__ = ["LifeFit", "Lives", "NoEstimateError", "fit_life", "life_through"]

# Thresholds here are judgements, unless a comment gives their origin.
MAX_SHAPE = 50.0  # lives this alike are one number typed several times
PIECEWISE_P_VALUE = 0.02  # each temperature gets its own life only if the Arrhenius line fits as badly as this
# With one tested temperature: the published lives' 0.09 eV, and wide enough for other alloys' (up to 0.2 eV).
ONE_TEMPERATURE_ENERGY_EV = (0.09, 0.08)
MIN_LINE_SD = 0.03  # in ln life: no law of three factors is closer to a real package
ONE_TEMPERATURE_REACH_K = 25.0  # with one tested temperature, knots this far to each side carry the assumed slope


@dataclass(frozen=True)
class Lives:
    """Cycles to failure or to the end of the test, for `count` specimens in each row.

    `ln_swing` and `ln_duration` are ln of the cycle's swing and duration over those of the reference cycle.
    """

    cycles: FloatArray
    failed: np.ndarray
    count: FloatArray
    temp_c: FloatArray
    ln_swing: FloatArray
    ln_duration: FloatArray


@dataclass(frozen=True)
class LifeFit:
    """A fitted Weibull life law.

    `values` are ln life at each knot under the reference cycle, then the swing and frequency exponents.

    `energy_ev` is the Arrhenius line's activation energy and its standard error, if temperature was varied.
    `freedom` is the number of failures less that of the constants that they had to settle.
    """

    knots: FloatArray
    values: FloatArray
    covariance: FloatArray
    shape: float
    shape_sd: float
    piecewise: bool
    energy_ev: tuple[float, float] | None
    freedom: float


def weibull_regression(lives: Lives, columns: FloatArray, prior: Prior) -> Fit:
    """The maximum-likelihood Weibull fit with ln life linear in `columns`. Equal lives are refused."""
    alike = NoEstimateError("the lives at each condition are all but equal, so they have no Weibull shape")
    sample = Sample.right_censored(lives.cycles, lives.failed, lives.count)
    try:
        fit = maximum_likelihood(sample, WEIBULL, columns, prior=prior)
    except NoShapeError:
        raise alike from None
    if fit.sigma < 1 / MAX_SHAPE:
        raise alike
    return fit


def fit_life(lives: Lives, swing_prior: tuple[float, float], frequency_prior: tuple[float, float]) -> LifeFit:
    """Life as Arrhenius in the mean temperature and a power of swing and duration, with one Weibull shape.

    Each temperature gets its own life if one line clearly misses them. The priors (mean, standard deviation)
    stand in for the two exponents as far as the tests do not settle them.
    """
    knots = temperature_knots(lives.temp_c)
    nearest = np.abs(lives.temp_c[:, None] - knots).argmin(1)
    failures = np.bincount(nearest, lives.count * lives.failed, len(knots))
    varied = (failures > 0).sum() > 1
    if len(knots) == 1:
        knots = knots + np.array([-1, 1]) * ONE_TEMPERATURE_REACH_K
    cycle = -np.column_stack([lives.ln_swing, lives.ln_duration])

    def fitted(piecewise: bool) -> tuple[Fit, FloatArray]:
        shape: Shape = "piecewise" if piecewise else "arrhenius"
        columns = basis(shape, lives.temp_c, knots)
        priors = [(0.0, np.inf)] * columns.shape[1] + [swing_prior, frequency_prior]
        if not varied:
            priors[1] = (-ONE_TEMPERATURE_ENERGY_EV[0], ONE_TEMPERATURE_ENERGY_EV[1])
        found = weibull_regression(lives, np.hstack([columns, cycle]), Prior(*np.array(priors).T))
        return found, block_diag(basis(shape, knots, knots), np.eye(2))

    line, to_knots = fitted(piecewise=False)
    best, constants = line, 1 + int(varied)
    if len(knots) > 2 and failures.min() >= 3:
        each, its_knots = fitted(piecewise=True)
        if chdtrc(len(knots) - 2, max(2 * (each.ln_likelihood - line.ln_likelihood), 0.0)) < PIECEWISE_P_VALUE:
            best, to_knots, constants = each, its_knots, len(knots)
    return LifeFit(
        knots=knots,
        values=to_knots @ best.coefficients,
        covariance=to_knots @ best.covariance[:-1, :-1] @ to_knots.T,
        shape=1 / best.sigma,
        shape_sd=float(np.sqrt(best.covariance[-1, -1])),
        piecewise=best is not line,
        energy_ev=(float(-line.coefficients[1]), float(np.sqrt(line.covariance[1, 1]))) if varied else None,
        freedom=float(failures.sum() - constants),
    )


def life_through(
    lives: Lives,
    ln_sd: FloatArray,
    shape: float,
    swing_prior: tuple[float, float],
    frequency_prior: tuple[float, float],
) -> LifeFit:
    """The same law through characteristic lives that are known to `ln_sd`, by weighted least squares.

    The activation energy starts from the published one, since a few lives cannot tell it from the two exponents.
    """
    knots = temperature_knots(lives.temp_c)
    if len(knots) == 1:
        knots = knots + np.array([-1, 1]) * ONE_TEMPERATURE_REACH_K
    columns = np.column_stack([basis("arrhenius", lives.temp_c, knots), -lives.ln_swing, -lives.ln_duration])
    energy = -ONE_TEMPERATURE_ENERGY_EV[0], ONE_TEMPERATURE_ENERGY_EV[1]
    mean, sd = np.array([(0.0, np.inf), energy, swing_prior, frequency_prior]).T
    weighted = columns.T / np.maximum(ln_sd, MIN_LINE_SD) ** 2
    covariance = np.linalg.inv(weighted @ columns + np.diag(sd**-2))
    found = covariance @ (weighted @ np.log(lives.cycles) + mean / sd**2)
    # Lives that the line misses by more than their errors widen it (Birge's ratio).
    misfit = np.mean(((np.log(lives.cycles) - columns @ found) / np.maximum(ln_sd, MIN_LINE_SD)) ** 2)
    to_knots = block_diag(basis("arrhenius", knots, knots), np.eye(2))
    covariance = max(float(misfit), 1.0) * to_knots @ covariance @ to_knots.T
    return LifeFit(knots, to_knots @ found, covariance, shape, 0.0, False, None, np.inf)
