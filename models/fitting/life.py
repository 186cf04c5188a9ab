"""Weibull life against test conditions, by maximum likelihood with survivors included."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import chdtrc

from models.arrays import FloatArray
from models.fitting.forms import Shape, basis, temperature_knots

MAX_STEPS = 200
MAX_SHAPE = 50.0  # lives this alike are one number typed several times
PIECEWISE_P_VALUE = 0.02
# With one tested temperature: the published lives' 0.09 eV, and wide enough for other alloys' (up to 0.2 eV).
ONE_TEMPERATURE_ENERGY_EV = (0.09, 0.08)
ONE_TEMPERATURE_REACH_K = 25.0


class NoEstimateError(ValueError):
    """The likelihood has no finite maximum."""


@dataclass(frozen=True)
class Lives:
    """Specimens, `count` to a row. The logarithms are of the cycle's swing and duration over the reference's."""

    cycles: FloatArray
    failed: np.ndarray
    count: FloatArray
    temp_c: FloatArray
    ln_swing: FloatArray
    ln_duration: FloatArray


@dataclass(frozen=True)
class Regression:
    """`ln scale = columns @ coefficients`. `covariance` is of the coefficients, then ln shape."""

    coefficients: FloatArray
    shape: float
    covariance: FloatArray
    ln_likelihood: float


@dataclass(frozen=True)
class LifeFit:
    """`values` are ln life at each knot under the reference cycle, then the swing and frequency exponents.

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


def weibull_regression(lives: Lives, columns: FloatArray, prior_mean: FloatArray, prior_sd: FloatArray) -> Regression:
    """Newton's method with step halving, under normal priors whose `prior_sd` may be infinite."""
    y, failed, count = np.log(lives.cycles), lives.failed, lives.count
    precision, failures = np.append(prior_sd**-2.0, 0.0), count[failed].sum()
    centre = np.append(prior_mean, 0.0)

    def expand(p: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The negative log posterior, its gradient and its Hessian."""
        shape = np.exp(np.clip(p[-1], -10.0, 10.0))
        z = shape * (y - columns @ p[:-1])
        hazard = np.exp(np.minimum(z, 200.0))
        slope, dz = count * (hazard - failed), np.column_stack([-shape * columns, z])
        gradient, hessian = slope @ dz, dz.T @ (dz * (count * hazard)[:, None])
        hessian[-1] += gradient
        hessian[:-1, -1] += gradient[:-1]
        gradient[-1] -= failures
        value = count @ (hazard - failed * z) - failures * p[-1] + 0.5 * precision @ (p - centre) ** 2
        return float(value), gradient + precision * (p - centre), hessian + np.diag(precision)

    root = np.sqrt(precision[:-1])
    start = np.linalg.lstsq(np.vstack([columns, 10 * np.diag(root)]), np.concatenate([y, 10 * root * prior_mean]))[0]
    p = np.append(start, -np.log(max(np.ptp(y - columns @ start) / 2, 0.1)))
    value, gradient, hessian = expand(p)
    for _ in range(MAX_STEPS):
        # Far from the optimum the Hessian need not be positive. Its absolute value still points downhill.
        curvatures, axes = np.linalg.eigh(hessian)
        step = -axes @ (axes.T @ gradient / np.maximum(np.abs(curvatures), 1e-12))
        if np.abs(step).max() < 1e-7 or p[-1] > np.log(MAX_SHAPE) + 1:
            break
        step /= max(1.0, np.abs(step).max())
        while (tried := expand(p + step))[0] > value + 1e-10 * abs(value) and np.abs(step).max() > 1e-12:
            step /= 2
        p, (value, gradient, hessian) = p + step, tried
    if p[-1] > np.log(MAX_SHAPE):
        raise NoEstimateError("the lives at each condition are all but equal, so they have no Weibull shape")
    if np.linalg.eigvalsh(hessian)[0] < 1e-4:
        raise NoEstimateError("the failures do not settle the life law; more conditions need to have some")
    return Regression(p[:-1], float(np.exp(p[-1])), np.asarray(np.linalg.inv(hessian), dtype=float), -value)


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

    def fitted(piecewise: bool) -> tuple[Regression, FloatArray]:
        shape: Shape = "piecewise" if piecewise else "arrhenius"
        columns = basis(shape, lives.temp_c, knots)
        priors = [(0.0, np.inf)] * columns.shape[1] + [swing_prior, frequency_prior]
        if not varied:
            priors[1] = (-ONE_TEMPERATURE_ENERGY_EV[0], ONE_TEMPERATURE_ENERGY_EV[1])
        found = weibull_regression(lives, np.hstack([columns, cycle]), *np.array(priors).T)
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
        shape=best.shape,
        shape_sd=float(np.sqrt(best.covariance[-1, -1])),
        piecewise=best is not line,
        energy_ev=(float(-line.coefficients[1]), float(np.sqrt(line.covariance[1, 1]))) if varied else None,
        freedom=float(failures.sum() - constants),
    )
