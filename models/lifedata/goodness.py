"""How well a distribution fits."""

import numpy as np
from scipy.special import chdtrc

from models.lifedata.bounds import HEIGHT_SLACK
from models.lifedata.distribution import Distribution
from models.lifedata.likelihood import Fit, Likelihood, newton_maximise
from models.lifedata.sample import Sample

LIVES_PER_SEGMENT = 5  # with fewer, a segment's slope is too rough for the chi-squared law
MAX_SEGMENTS = 3  # enough to follow a bow, or the S of two failure modes


def corrected_aic(ln_likelihood: float, parameters: int, units: float) -> float | None:
    """Akaike's information criterion for small samples (AICc), or None if the units are too few.

    The lowest is best, and a difference under 2 means nothing.
    """
    spare = units - parameters - 1
    return 2 * parameters * (1 + (parameters + 1) / spare) - 2 * ln_likelihood if spare > 0 else None


def bend_p_value(sample: Sample, fit: Fit) -> float | None:
    """The chance of points this far from the line on probability paper, if the distribution is right.

    It is a likelihood-ratio test against a line with up to two bends, so it holds under any censoring. None if the
    failures are too few. A fixed shape is put to the test too.
    """
    ages = np.unique(np.log(sample.upper[sample.failed]))
    room = len(ages) - 1 if sample.inspected else len(ages) // LIVES_PER_SEGMENT
    segments = int(min(room, sample.failures // LIVES_PER_SEGMENT, MAX_SEGMENTS))
    if segments < 2:
        return None
    places = np.arange(1, segments) * len(ages) // segments
    knots = ages[places] if sample.inspected else (ages[places - 1] + ages[places]) / 2
    bent = Likelihood(sample, fit.likelihood.family, knots=knots)
    top, _ = newton_maximise(bent, np.append(fit.top.theta, np.zeros(len(knots))), np.eye(segments + 1), HEIGHT_SLACK)
    # Bartlett's kind of correction, as for the mean of a normal sample.
    deviance = 2 * max(top.value - fit.ln_likelihood, 0.0) * (1 - segments / sample.failures)
    return float(chdtrc(segments + 1 - fit.parameters, deviance))


def anderson_darling(sample: Sample, fitted: Distribution) -> float | None:
    """The Anderson-Darling distance from the Kaplan-Meier steps, as far as the test ran. None for inspected lives."""
    if sample.inspected:
        return None
    sample = sample.rows(np.lexsort((~sample.failed, sample.lower)))
    at_risk = np.cumsum(sample.count[::-1])[::-1]
    left = np.append(1.0, np.cumprod(1 - sample.count * sample.failed / at_risk))
    hazard = np.clip(fitted.cumulative_hazard(sample.lower), 1e-300, 1e300)
    ln_failed, end = np.log(-np.expm1(-hazard)), 1.0 if left[-1] == 0 else -np.expm1(-hazard[-1])
    # On a step of height c, the integral of (c - F)^2 / (F (1 - F)) is c^2 ln F - (1 - c)^2 ln(1 - F) - F.
    total = (1 - left[1:-1]) ** 2 @ np.diff(ln_failed) + left[:-1] ** 2 @ np.diff(hazard, prepend=0.0) - end
    return float(sample.units * (total - ln_failed[-1] * (left[-1] == 0)))
