"""Choosing the form of a growth law by cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from models.arrays import FloatArray
from models.fitting.forms import FORMS, Campaign, Design, Form
from models.fitting.growth import GrowthFit, Weights, fit_growth, solve, whitened

# Thresholds here are judgements, unless a comment gives their origin.
MAX_REFITS = 30  # with more units, each matters so little that one Gauss-Newton step equals a refit
LOTS_P_VALUE = 0.01  # lots get their own baselines only on strong evidence, since each adds a parameter
MIN_SPARE_ROWS = 2  # beyond the parameters, so that a row can be left out and scatter still be seen
MARGIN = 0.5  # standard errors by which a richer form must win; few, as too simple a form misleads more than too rich
PIECEWISE_MARGIN = 1.5  # the same for the piecewise form, which needs more because it extrapolates badly
MIN_GAIN = 1.0  # a richer form must also lower the total loss by this much, which is one row's usual loss


@dataclass(frozen=True)
class Trial:
    """A fitted form, and how it does on each unit when that is left out.

    `loss` is each unit's squared standardised error, under weights that all the forms share. The time
    errors are `read exposure / true exposure - 1`, for the rows past zero exposure.
    """

    fit: GrowthFit
    loss: FloatArray
    in_sample: FloatArray
    left_out: FloatArray


def can_fit(form: Form, campaign: Campaign) -> bool:
    """Whether the campaign has the temperatures, exposures and rows that this form needs."""
    knots, grown = campaign.knots, campaign.grown
    times = [len(np.unique(campaign.exposure[grown & (campaign.nearest_knot == k)])) for k in range(len(knots))]
    if form.exponent == "piecewise" and (len(knots) < 3 or min(times) < 3):
        return False
    if form.exponent == "arrhenius" and sum(count > 1 for count in times) < 2:
        return False
    return bool(grown.sum() >= Design(form, campaign).splits[-1] + MIN_SPARE_ROWS)


def settle_baselines(campaign: Campaign, form: Form) -> Campaign:
    """The campaign with one baseline for all its lots, unless they clearly differ."""
    if campaign.lot is None or not campaign.lot.any():
        return campaign
    pooled, apart = replace(campaign, lot=np.zeros_like(campaign.lot)), fit_growth(form, campaign)
    design, spare = Design(form, pooled), len(campaign.lot) - apart.design.size
    theta, _ = solve(design, apart.weights, apart.theta[: design.size])
    gain = (whitened(design, apart.weights, theta)[:, -1] ** 2).sum() - apart.chi2
    extra = apart.design.size - design.size
    differ = fdtrc(extra, max(spare, 1), max(gain, 0.0) / extra / max(apart.chi2 / max(spare, 1), 1.0)) < LOTS_P_VALUE
    return campaign if differ else pooled


def richest(campaign: Campaign) -> Form:
    """The most flexible Arrhenius form that the campaign supports."""
    options = [FORMS["arrhenius_exponent"], FORMS["constant_exponent"]]
    return next((form for form in options if can_fit(form, campaign)), FORMS["square_root"])


def try_forms(campaign: Campaign, forms: Sequence[Form]) -> list[Trial]:
    """Each form fitted to the campaign, with its leave-one-out errors under weights that all the forms share."""
    fits = [fit_growth(form, campaign) for form in forms]
    # Under its own weights a poor form would excuse itself with a wide scatter. The likeliest one sets them.
    common = min(fits, key=lambda fit: fit.chi2 + fit.weights.whiten.ln_det + 2 * fit.design.size).weights
    return [score(fit, _left_out_parameters(fit), common) for fit in fits]


def choose(trials: Sequence[Trial]) -> Trial:
    """The simplest form that no richer one beats by a clear margin."""

    def beaten(trial: Trial) -> bool:
        for other in trials:
            gain = trial.loss - other.loss
            margin = PIECEWISE_MARGIN if other.fit.design.form.level == "piecewise" else MARGIN
            needed = max(margin * gain.std() * np.sqrt(len(gain)), MIN_GAIN)
            if other.fit.design.size > trial.fit.design.size and gain.sum() > needed:
                return True
        return False

    ranked = sorted(trials, key=lambda trial: (trial.fit.design.size, trial.loss.sum()))
    best_of_size = {trial.fit.design.size: trial for trial in reversed(ranked)}
    return next(trial for _, trial in sorted(best_of_size.items()) if not beaten(trial))


def score(fit: GrowthFit, left_out: FloatArray, weights: Weights) -> Trial:
    """A fit's errors, in sample and cross-validated. `left_out` has, for each row, the parameters fitted without it."""
    design, campaign = fit.design, fit.design.campaign
    error = whitened(design, weights, left_out)[:, -1]
    loss = np.bincount(campaign.unit, error**2)[np.unique(campaign.unit[campaign.grown])]
    inside, outside = (
        design.exposure_read(theta, fit.rise())[campaign.grown] / campaign.exposure[campaign.grown] - 1.0
        for theta in (fit.theta, left_out)
    )
    return Trial(fit, loss, inside, outside)


def folds(campaign: Campaign) -> np.ndarray:
    """Each row's fold of cross-validation. Each unit is a fold, or each row if no temperature has two units."""
    pairs = np.unique(np.column_stack([campaign.nearest_knot, campaign.unit])[campaign.grown], axis=0)
    return campaign.unit if np.bincount(pairs[:, 0]).max() > 1 else np.arange(len(campaign.unit))


def _left_out_parameters(fit: GrowthFit) -> FloatArray:
    design, campaign = fit.design, fit.design.campaign
    fold = folds(campaign)
    thetas, tested = np.tile(fit.theta, (fold.max() + 1, 1)), np.unique(fold[campaign.grown])
    if len(tested) <= MAX_REFITS:
        for each in tested:
            thetas[each] = solve(design, fit.weights, fit.theta, fold != each)[0]
        return np.asarray(thetas[fold])
    columns = whitened(design, fit.weights, fit.theta)
    own = np.zeros((len(thetas), design.size, design.size + 1))
    np.add.at(own, fold, columns[:, :-1, None] * columns[:, None, :])
    rest = own.sum(0)[:, :-1] + design.prior.T @ design.prior - own[tested, :, :-1]
    thetas[tested] += (np.linalg.pinv(rest, hermitian=True) @ own[tested, :, -1:])[..., 0]
    return np.asarray(thetas[fold])
