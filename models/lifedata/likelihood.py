"""The one fitter: maximum likelihood for censored lives, with ln life linear in any columns.

It works on `z = tau y - x @ gamma`, where `y` is ln life, `tau` is 1 / sigma and `gamma` the coefficients over sigma.
In those terms the log-likelihood of both families is concave under every kind of censoring, so Newton's method
reaches the one maximum from any start, and a likelihood region is convex.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.arrays import FloatArray
from models.lifedata.distribution import Distribution
from models.lifedata.families import Family
from models.lifedata.sample import NoEstimateError, NoShapeError, Sample

# Thresholds here are judgements, unless a comment gives their origin.
MAX_STEPS = 100  # of Newton's method, which needs far fewer wherever a maximum exists
MAX_HALVINGS = 40  # of a step that fails to raise the likelihood; they shrink it to 1e-12 of its length
STEP_TOLERANCE = 1e-7  # a relative step this small is far below any estimate's standard error
MIN_SIGMA = 1e-6  # lives that agree to a millionth are one number
MIN_INFORMATION = 1e-6  # a standard error of a thousand sigma is a direction in which the likelihood is flat
START_REACH = 8.0  # no unit starts further out than this in z, where the exponential would slow the first steps
FAR_BELOW = 1e3  # in z, where neither family has any probability left
MAX_EVALUATIONS = 10_000  # of one likelihood: a few seconds' work, of which sound data need under half
MAX_ROW_EVALUATIONS = 150_000_000  # the same limit for large samples, as rows times evaluations
NO_KNOTS: FloatArray = np.empty(0)  # the usual case: one straight line on probability paper


class Point(NamedTuple):
    """The log-likelihood at `theta`, its gradient, and minus its Hessian."""

    theta: FloatArray
    value: float
    gradient: FloatArray
    information: FloatArray


class Prior(NamedTuple):
    """Independent normal priors on the coefficients. An infinite `sd` means that a coefficient has none."""

    mean: FloatArray
    sd: FloatArray


class Likelihood:
    """The log-likelihood of a censored sample, as a function of the parameters `theta`.

    `theta` holds gamma, tau, and a change of tau at each of the `knots` in ln life.

    `y` is measured from a least-squares fit (`origin`) in units of its `spread`, so gamma = 0, tau = 1 is a fair start.
    """

    def __init__(
        self,
        sample: Sample,
        family: Family,
        columns: FloatArray | None = None,
        prior: Prior | None = None,
        knots: FloatArray = NO_KNOTS,
    ) -> None:
        self.family, self.prior = family, prior
        x = np.ones((1, len(sample.count))) if columns is None else np.ascontiguousarray(columns.T)
        self.size, self._evaluations_left = len(x), min(MAX_EVALUATIONS, MAX_ROW_EVALUATIONS // x.shape[1])
        y = np.log(np.where(sample.failed, sample.upper, sample.lower))
        self.origin = _least_squares(x, y, sample.count * (sample.failed + 1e-6), prior)
        centre = self.origin @ x
        off = y - centre
        scatter = np.sqrt((sample.count * sample.failed) @ off**2 / max(sample.failures, 1.0))
        reach = max(off.max(), -(off * sample.failed).min())
        self.spread = float(max(scatter, reach / START_REACH, 100 * MIN_SIGMA))

        def design(rows: np.ndarray, ln_age: FloatArray) -> FloatArray:
            bends = np.maximum(ln_age - knots[:, None], 0.0)
            return np.vstack([-x.take(rows, 1), (ln_age - centre[rows]) / self.spread, bends / self.spread])

        exact, alive = np.flatnonzero(sample.exact), np.flatnonzero(~sample.failed)
        between = np.flatnonzero(sample.failed & ~sample.exact)
        self._points = [
            (expand, design(rows, y[rows]), sample.count[rows])
            for expand, rows in ((family.ln_density, exact), (family.ln_survival, alive))
            if len(rows)
        ]
        self._intervals = None
        if len(between):
            known = sample.lower[between] > 0
            low = design(between, np.log(np.where(known, sample.lower[between], sample.upper[between])))
            self._intervals = low, FAR_BELOW * ~known, design(between, y[between]), sample.count[between]
        # A known life's density in cycles is that in z times the slope of z, which each knot changes.
        self._slopes = np.tri(len(knots) + 1, self.size + len(knots) + 1, self.size)
        self._slopes[:, : self.size] = 0.0
        self._sloped = np.bincount(np.searchsorted(knots, y[exact]), sample.count[exact], len(knots) + 1)
        self._constant = -float(sample.count[exact] @ y[exact] + self._sloped.sum() * np.log(self.spread))

    def at(self, theta: FloatArray) -> Point:
        """The log-likelihood and its derivatives at `theta`. It is minus infinity if `theta` is no distribution."""
        self._evaluations_left -= 1
        if self._evaluations_left < 0:
            raise NoEstimateError("the likelihood is too ill-conditioned to follow; check for absurd ages or counts")
        slopes = self._slopes @ theta
        if not slopes.min() > 0:
            return Point(theta, -np.inf, theta, np.eye(len(theta)))
        value = self._constant + self._sloped @ np.log(slopes)
        gradient = (self._sloped / slopes) @ self._slopes
        information = (self._slopes.T * (self._sloped / slopes**2)) @ self._slopes
        for expand, design, count in self._points:
            ln_p, slope, curvature = expand(theta @ design)
            value += count @ ln_p
            gradient += design @ (count * slope)
            information -= (design * (count * curvature)) @ design.T
        if self._intervals is not None:
            low, drop, high, count = self._intervals
            z_low, z_high = theta @ low - drop, theta @ high
            ln_p = self.family.ln_between(z_low, z_high)
            score = np.zeros_like(low)
            for sign, design, z in ((-1, low, z_low), (1, high, z_high)):
                ln_f, slope, _ = self.family.ln_density(z)
                part = design * (sign * np.exp(ln_f - ln_p))
                score += part
                information -= (part * (count * slope)) @ design.T
            value += count @ ln_p
            gradient += score @ count
            information += (score * count) @ score.T
        if self.prior is not None:
            value += self._add_prior(self.prior, theta, gradient, information)
        usable = np.isfinite(value + information.sum())
        return Point(theta, float(value) if usable else -np.inf, gradient, information)

    def _add_prior(self, prior: Prior, theta: FloatArray, gradient: FloatArray, information: FloatArray) -> float:
        gamma, tau, precision = theta[:-1], theta[-1], prior.sd**-2.0
        miss = self.origin + self.spread * gamma / tau - prior.mean
        jacobian = np.column_stack([np.eye(self.size), -gamma / tau]) * self.spread / tau
        pull = (precision * miss) @ jacobian
        gradient -= pull
        information += (jacobian.T * precision) @ jacobian
        information[-1] -= pull / tau
        information[:, -1] -= pull / tau
        return float(-0.5 * precision @ miss**2)


def _least_squares(x: FloatArray, y: FloatArray, weight: FloatArray, prior: Prior | None) -> FloatArray:
    if len(x) == 1 and prior is None:
        return np.asarray((x @ (weight * y)) / (x**2 @ weight))
    normal, target = (x * weight) @ x.T, x @ (weight * y)
    if prior is not None:
        normal, target = normal + np.diag(prior.sd**-2.0), target + prior.mean * prior.sd**-2.0
    return np.asarray(np.linalg.lstsq(normal, target)[0], dtype=float)


def newton_maximise(
    likelihood: Likelihood, start: FloatArray, free: FloatArray, slack: float = 0.0
) -> tuple[Point, bool]:
    """The point of highest likelihood along the columns of `free`, by Newton's method, and whether it converged.

    Where only the maximum's value matters, the search may end within `slack` of it.
    """
    with np.errstate(all="ignore"):  # a trial step may overflow, and is then halved
        point = likelihood.at(start)
        if not free.size or not np.isfinite(point.value):
            return point, bool(np.isfinite(point.value))
        for _ in range(MAX_STEPS):
            # A prior can bend the surface the wrong way far from the top. The absolute curvature still leads up.
            curvatures, axes = np.linalg.eigh(free.T @ point.information @ free)
            floor = 1e-15 * max(curvatures[-1], 1.0)
            step = free @ (axes @ (point.gradient @ free @ axes / np.maximum(np.abs(curvatures), floor)))
            size = np.abs(step).max() / (1 + np.abs(point.theta).max())
            if size < STEP_TOLERANCE or point.gradient @ step < slack:
                return point, True
            step /= max(1.0, size / 4)
            for _ in range(MAX_HALVINGS):
                if (tried := likelihood.at(point.theta + step)).value >= point.value - 1e-12 * (1 + abs(point.value)):
                    break
                step /= 2
            else:
                break
            point = tried
            if point.theta[likelihood.size] * MIN_SIGMA > likelihood.spread:
                break
    return point, False


@dataclass(frozen=True)
class Fit:
    """A maximum-likelihood fit of ln life, whose location is `mu = columns @ coefficients`.

    `covariance` is that of the coefficients and then ln sigma. If sigma was fixed, its row and column are zero.
    """

    likelihood: Likelihood
    top: Point
    free: FloatArray
    coefficients: FloatArray
    sigma: float
    covariance: FloatArray

    @property
    def ln_likelihood(self) -> float:
        """The log-likelihood at its maximum, including any prior."""
        return self.top.value

    @property
    def parameters(self) -> int:
        """The number of parameters that were estimated. A fixed sigma does not count."""
        return int(self.free.shape[1])

    def distribution(self, row: FloatArray | None = None) -> Distribution:
        """The fitted life distribution at the condition whose columns are `row`. Omit it if the fit had none."""
        mu = self.coefficients[0] if row is None else row @ self.coefficients
        return Distribution(self.likelihood.family, float(mu), self.sigma)


def maximum_likelihood(
    sample: Sample,
    family: Family,
    columns: FloatArray | None = None,
    sigma: float | None = None,
    prior: Prior | None = None,
) -> Fit:
    """The maximum-likelihood fit of a life distribution, with `sigma` fixed if it is given.

    ln life is linear in `columns`, which has one row for each row of the sample. Scale its values to about one.
    """
    if sigma is None and columns is None:
        sample.require_scatter()
    sample.require_life()
    likelihood = Likelihood(sample, family, columns, prior)
    size = likelihood.size
    free, start = np.eye(size + 1), np.append(np.zeros(size), 1.0)
    if sigma is None:
        top, converged = newton_maximise(likelihood, start, free)
    else:
        free = free[:, :-1]
        top, converged = _maximise_at_sigma(likelihood, start, free, sigma)
    found = likelihood.spread / float(top.theta[-1])
    if found < MIN_SIGMA:
        raise NoShapeError("the lives are all but equal, so the shape has no finite estimate")
    # From theta to the coefficients over sigma and ln sigma, in which flatness means the same for all data.
    change = np.column_stack([np.eye(size + 1, size), -top.theta]) @ free
    information = change.T @ top.information @ change
    if not converged or np.linalg.eigvalsh(information)[0] < MIN_INFORMATION:
        if columns is not None:
            raise NoEstimateError("the failures do not settle the life law; more conditions need to have some")
        if sigma is None:
            raise NoShapeError("the inspections do not show how failures grow with age, so the shape has no estimate")
        raise NoEstimateError("the lives lie too far apart for the given shape")
    units = free * np.append(np.full(size, found), 1.0)[:, None]
    covariance = units @ np.linalg.inv(information) @ units.T
    return Fit(likelihood, top, free, likelihood.origin + found * top.theta[:-1], found, covariance)


def _maximise_at_sigma(likelihood: Likelihood, start: FloatArray, free: FloatArray, sigma: float) -> tuple[Point, bool]:
    """A sigma far under the data's own is approached by stages, so that no start is beyond a float's range."""
    tau = likelihood.spread / sigma
    while start[-1] * 2 < tau:
        start = 2 * newton_maximise(likelihood, start, free)[0].theta
    return newton_maximise(likelihood, start * tau / start[-1], free)
