"""The published two-stage fit: a power law at each temperature, then Arrhenius lines through its constants."""

from dataclasses import replace

import numpy as np

from models.arrays import FloatArray
from models.fitting.choice import MAX_REFITS, Trial, folds, score
from models.fitting.forms import FORMS, Campaign, basis
from models.fitting.growth import GrowthFit, fit_growth


def power_laws(campaign: Campaign, rise: FloatArray, square_root: bool, kept: np.ndarray | None = None) -> FloatArray:
    """The first stage: rows of temperature, ln a and ln b, wherever the mean damage is above zero and grows.

    References
    ----------
    K. M. Mirza, PhD dissertation, Auburn University, 2016, Eq. 3.4, and Eq. 3.10 for `square_root`.
    """
    damage, found = np.expm1(campaign.power * rise), []
    for index, temp_c in enumerate(campaign.knots):
        rows = campaign.grown & (campaign.nearest_knot == index) & (True if kept is None else kept)
        x, cell = np.unique(campaign.exposure[rows], return_inverse=True)
        mean = np.bincount(cell, damage[rows]) / np.bincount(cell)
        if square_root and (total := mean @ np.sqrt(x)) > 0:
            found.append((temp_c, np.log(total / x.sum()), np.log(0.5)))
        elif not square_root and (mean > 0).sum() > 1:
            b, ln_a = np.polyfit(np.log(x[mean > 0]), np.log(mean[mean > 0]), 1)
            found += [(temp_c, ln_a, np.log(b))] if b > 0 else []
    return np.array(found).reshape(-1, 3)


def two_stage(joint: GrowthFit, square_root: bool) -> Trial | None:
    """The two-stage law, on the joint fit's baselines. None if the first stage leaves too few temperatures.

    References
    ----------
    Mirza, Eq. 3.5 and 3.6.
    """
    campaign, rise = joint.design.campaign, joint.rise()
    form = replace(FORMS["square_root" if square_root else "arrhenius_exponent"], name="two_stage")

    def parameters(kept: np.ndarray | None) -> FloatArray | None:
        temp_c, ln_a, ln_b = power_laws(campaign, rise, square_root, kept).T
        if len(temp_c) < min(2, len(campaign.knots)):
            return None
        level = np.linalg.lstsq(basis(form.level, temp_c, campaign.knots), ln_a)[0]
        exponent = np.linalg.lstsq(basis(form.exponent, temp_c, campaign.knots), ln_b)[0]
        return np.concatenate([level, exponent, joint.theta[joint.design.splits[-1] :]])

    theta = parameters(None)
    if theta is None:
        return None
    fold = folds(campaign) % (10 * MAX_REFITS)
    left_out = np.tile(theta, (len(fold), 1))
    for each in np.unique(fold[campaign.grown]):
        if (without := parameters(fold != each)) is None:
            return None
        left_out[fold == each] = without
    return score(fit_growth(form, campaign, fixed=theta), left_out, joint.weights)
