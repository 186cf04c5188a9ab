"""One joint fit of a growth law over all temperatures, by Levenberg-Marquardt."""

from dataclasses import dataclass, replace
from functools import cached_property

import lmfit
import numpy as np
from scipy.special import fdtrc

from models.arrays import FloatArray
from models.fitting.forms import Campaign, Design, Form, Shape
from models.fitting.scatter import Loadings, Scatter, Whitener, estimate_scatter

# Thresholds here are judgements, unless a comment gives their origin.
REWEIGHTINGS = 3  # times that the scatter is estimated and the law refitted; the weights need only be roughly right
FIRST_SCATTER = Scatter(noise=0.02, unit=0.1)  # a guess, which weights the first fit only
MIN_REPLICATES = 3  # degrees of freedom among replicates; fewer cannot support a lack-of-fit test
MIN_SCATTER_FREEDOM = 3.0  # the degrees of freedom that the prior on the scatter is worth


@dataclass(frozen=True)
class Weights:
    """How a fit weights its residuals.

    The law gives the median response. `offset` is how far the scatter of growth lifts the mean above it.
    """

    whiten: Whitener
    offset: FloatArray


@dataclass(frozen=True)
class GrowthFit:
    """A fitted growth law: its parameters `theta`, the scatter about it, and whether the search converged."""

    design: Design
    theta: FloatArray
    scatter: Scatter
    weights: Weights
    converged: bool

    @property
    def freedom(self) -> int:
        """The degrees of freedom, counted in units. If no unit was read twice, each row is a unit."""
        campaign = self.design.campaign
        units = len(np.unique(campaign.unit[campaign.grown]))
        followed = units < campaign.grown.sum()
        return max(1, units - int(self.design.splits[0 if followed else 1]))

    @cached_property
    def growth_share(self) -> FloatArray:
        """The share of each row's variance that is the scatter of growth."""
        loading = self.design.predict(self.theta).growth_loading
        return np.asarray((self.scatter.growth * loading / self.weights.whiten.sd) ** 2)

    @property
    def scatter_freedom(self) -> float:
        """The degrees of freedom of the scatter of growth: fewer than `freedom` where noise can mask it."""
        growth = self.growth_share
        rest = 1.0 - growth
        informative = growth @ growth - (growth @ rest) ** 2 / (rest @ rest + 1e-6)
        return min(self.freedom, MIN_SCATTER_FREEDOM + float(informative))

    @cached_property
    def residual(self) -> FloatArray:
        """Each row's observed response less the law's mean response, in ln damage or ln size."""
        return self.design.campaign.response - self.weights.offset - self.design.predict(self.theta).response

    @cached_property
    def chi2(self) -> float:
        """Chi-squared: the sum of the squared whitened residuals."""
        return float((self.weights.whiten(self.residual[:, None]) ** 2).sum())

    @cached_property
    def lack_of_fit(self) -> tuple[float, float]:
        """The lack-of-fit F ratio and its p-value. Without enough replicates, both are 1.

        The ratio is the variance of the replicates' means about the law, over the variance among replicates.
        """
        cell, white = self.design.campaign.cell, self.weights.whiten(self.residual[:, None])[:, 0]
        counts = np.bincount(cell)
        between = float((np.bincount(cell, white) ** 2 / counts).sum())
        spare, replicates = len(counts) - self.design.size, len(cell) - len(counts)
        within = self.chi2 - between
        if spare < 1 or replicates < MIN_REPLICATES or within < 1e-6 * self.chi2 or self.chi2 < 1:
            return 1.0, 1.0
        ratio = between / spare / (within / replicates)
        return ratio, float(fdtrc(spare, replicates, ratio))

    @cached_property
    def covariance(self) -> FloatArray:
        """The parameters' covariance, widened by any lack of fit."""
        return self._covariance(self.design, self.theta)

    def knot_values(self) -> FloatArray:
        """ln a at each knot, and ln b at each knot."""
        values = self.design.to_knots @ self.theta
        values[-len(self.design.campaign.knots) :] += self.design.ln_fixed
        return np.asarray(values)

    def knot_covariance(self) -> FloatArray:
        """The covariance of `knot_values`, with the exponent free to vary with temperature.

        A simpler form was only chosen from the data, not known to hold, so its own covariance would be too narrow.
        """
        form = self.design.form
        free: Shape = "piecewise" if form.exponent == "piecewise" else "arrhenius"
        design = Design(replace(form, exponent=free, fixed_exponent=1.0), self.design.campaign)
        theta = np.asarray(np.linalg.lstsq(design.to_knots, self.knot_values())[0], dtype=float)
        return np.asarray(design.to_knots @ self._covariance(design, theta) @ design.to_knots.T)

    def rise(self) -> FloatArray:
        """Each row's ln (size / baseline). A unit's own baseline serves where units differ by more than the noise."""
        campaign = self.design.campaign
        baseline = self.design.constants(self.theta)[2]
        if self.scatter.baseline > self.scatter.noise:
            own = np.bincount(campaign.unit, ~campaign.grown)[campaign.unit]
            total = np.bincount(campaign.unit, campaign.ln_size * ~campaign.grown)[campaign.unit]
            baseline = np.where(own > 0, total / np.maximum(own, 1), baseline)
        return np.asarray(campaign.ln_size - baseline)

    def _covariance(self, design: Design, theta: FloatArray) -> FloatArray:
        jacobian = self.weights.whiten(design.predict(theta).jacobian) / np.sqrt(max(1.0, self.lack_of_fit[0]))
        root = np.linalg.pinv(np.vstack([jacobian, design.prior]), rcond=1e-14)
        return np.asarray(root @ root.T)


def fit_growth(form: Form, campaign: Campaign, fixed: FloatArray | None = None) -> GrowthFit:
    """The law and the scatter about it, each estimated in turn. With `fixed` parameters, the scatter alone."""
    design = Design(form, campaign)
    theta, converged = design.start() if fixed is None else fixed, True
    scatter = Scatter(wobble=0.1) if campaign.logarithmic else FIRST_SCATTER
    weights = _weights(design, theta, scatter)
    for step in range(REWEIGHTINGS + 1):
        if step:
            scatter = _scatter(design, theta, weights, law_is_fixed=fixed is not None)
            weights = _weights(design, theta, scatter)
        if fixed is None:
            theta, converged = solve(design, weights, theta)
    return GrowthFit(design, theta, scatter, weights, converged)


def whitened(design: Design, weights: Weights, theta: FloatArray) -> FloatArray:
    """The Jacobian, with the residuals (law less data) as a last column, scaled to independent unit errors."""
    found = design.predict(theta)
    return weights.whiten(np.column_stack([found.jacobian, found.response + weights.offset - design.campaign.response]))


def solve(
    design: Design, weights: Weights, start: FloatArray, kept: np.ndarray | slice = slice(None)
) -> tuple[FloatArray, bool]:
    """The weighted least-squares parameters for the `kept` rows, and whether the search converged."""

    def residuals(parameters: lmfit.Parameters) -> FloatArray:
        theta = _values(parameters)
        return np.concatenate([whitened(design, weights, theta)[kept, -1], design.prior @ theta - design.prior_target])

    def jacobian(parameters: lmfit.Parameters) -> FloatArray:
        return np.vstack([whitened(design, weights, _values(parameters))[kept, :-1], design.prior])

    parameters = lmfit.Parameters()
    parameters.add_many(*((f"p{index}", value) for index, value in enumerate(start)))
    with np.errstate(invalid="ignore", divide="ignore"):  # lmfit's own error estimates, which are not used
        found = lmfit.minimize(residuals, parameters, "leastsq", Dfun=jacobian, max_nfev=500, xtol=1e-10, ftol=1e-10)
    return _values(found.params), bool(found.success)


def _values(parameters: lmfit.Parameters) -> FloatArray:
    return np.array([parameter.value for parameter in parameters.values()])


def _loadings(design: Design, theta: FloatArray) -> Loadings:
    found = design.predict(theta)
    return Loadings(found.size_loading, found.growth_loading, design.campaign.se, design.campaign.unit)


def _weights(design: Design, theta: FloatArray, scatter: Scatter) -> Weights:
    lift = 0.5 * min(scatter.growth, 0.5) ** 2  # a second-order term, which fails for a wider scatter
    return Weights(Whitener(scatter, _loadings(design, theta)), lift * design.predict(theta).curvature)


def _scatter(design: Design, theta: FloatArray, weights: Weights, law_is_fixed: bool) -> Scatter:
    campaign, found = design.campaign, design.predict(theta)
    residual, on = campaign.response - weights.offset - found.response, _loadings(design, theta)
    free = slice(design.splits[-1] if law_is_fixed else 0, None)
    units = len(np.unique(campaign.unit))
    # With hardly more units than levels to fit, a unit's own factor cannot be told from the law.
    followed = design.splits[0] + 1 < units < len(campaign.unit)
    sources = ["wobble", *(["unit"] if followed else [])]
    if not campaign.logarithmic:
        sources += ["noise", *(["baseline"] if followed else [])]
    return estimate_scatter(residual, found.jacobian[:, free], design.prior[:, free], on, sources)
