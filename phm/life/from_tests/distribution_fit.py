"""Fitting a distribution to one life test."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator
from scipy.special import expit, logit

from models.arrays import Floats
from models.lifedata.bounds import region
from models.lifedata.distribution import Distribution
from models.lifedata.goodness import anderson_darling, bend_p_value, corrected_aic
from models.lifedata.likelihood import Fit, maximum_likelihood
from models.lifedata.planning import weibayes
from models.lifedata.ranks import Ranks, rank, rank_regression, straightness
from models.lifedata.sample import NoEstimateError, Sample
from models.lifedata.threshold import ThresholdFit, straightest_failure_free, three_parameter_weibull
from phm.calibration.saved_life import Age, Cycled, Kind, SavedLife, family_of
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Output
from phm.life.answers import BLife, Estimate, LifeResult, Quantile, answers, estimate, noted, quantile
from phm.life.from_tests.inference import Fitting, life_uncertainty, note_fit, note_sample, small_test_widening
from phm.life.from_tests.life_data import LifeData

MAX_THRESHOLD_ROWS = 10_000  # three parameters take some sixty fits
MAX_RIVAL_THRESHOLD_ROWS = 2000  # when they were not asked for
MAX_POINTS_SHOWN = 500  # a probability plot can show no more
LINE_POINTS = 40  # enough for the bounds to look smooth
LINE_ENDS = (0.01, 0.99)  # the fractions failed between which the line is drawn; or further, to pass the points


class FitRequest(Fitting, Cycled):
    """One life test, and the distribution to fit to it."""

    data: LifeData
    distribution: Kind = "weibull"
    method: Literal["mle", "rry", "rrx"] = Field("mle", description="Maximum likelihood, or rank regression on Y or X")
    failure_free: Age | None = Field(None, description="Fixes weibull3's third parameter")

    @model_validator(mode="after")
    def _third_parameter(self) -> Self:
        if self.failure_free is not None and self.distribution != "weibull3":
            raise ValueError("`failure_free` belongs to the distribution weibull3")
        return self


class Point(Output):
    """A failure's median rank, with its rank bounds."""

    age: float
    fraction: float
    low: float | None
    high: float | None


class Rival(Output):
    """How well one distribution fits the same lives. A lower AICc is better."""

    distribution: Kind
    ln_likelihood: float
    aicc: float | None


class Goodness(Output):
    """How well the distribution fits the lives, and how the others would."""

    ln_likelihood: float = Field(description="At its maximum")
    r_squared: float | None = Field(description="Of the points on probability paper")
    anderson_darling: float | None
    p_value: float | None = Field(description="Of a test for bends on probability paper; null if failures are few")
    distributions: list[Rival] = Field(description="Those that have an estimate, by maximum likelihood, best first")


class FitResult(LifeResult):
    """A life distribution fitted to one test, with its bounds and its probability plot."""

    distribution: Kind
    method: str
    failed: int
    survived: int
    shape: float | None = Field(description="Null for a lognormal")
    scale: float | None = Field(description="Counted from the failure-free life; a lognormal's median")
    sigma: float | None = Field(description="Of a lognormal")
    failure_free: float
    parameters: dict[str, Estimate] = Field(description="Those that were estimated, with their bounds")
    goodness: Goodness | None
    points: list[Point] = Field(description=f"Up to {MAX_POINTS_SHOWN}, evenly spaced")
    line: list[Quantile] = Field(description="The fitted line on probability paper, with its bounds")


@dataclass(frozen=True)
class LikelihoodFit:
    """A maximum-likelihood fit. `rest` is the sample counted from the failure-free life."""

    fit: Fit
    rest: Sample
    failure_free: float = 0.0
    threshold: ThresholdFit | None = None

    @property
    def parameters(self) -> int:
        """How many parameters were estimated, counting any failure-free life."""
        return self.fit.parameters + (self.threshold is not None)

    def shifted(self, curve: Distribution) -> Distribution:
        """A distribution of the ages in `rest`, as one of whole lives."""
        return Distribution(curve.family, curve.mu, curve.sigma, self.failure_free)

    def region(self, limit: float) -> Distribution:
        """The distributions on the edge of the confidence region, where the deviance reaches `limit`."""
        return self.threshold.region(limit) if self.threshold else self.shifted(region(self.fit, limit))


def fit(request: FitRequest, notes: Notes) -> FitResult:
    """The distribution that fits a life test, with likelihood-ratio bounds on its parameters and its B-lives."""
    kind, sample, sigma = request.distribution, request.data.sample(), request.sigma(request.distribution)
    if request.shape is not None and kind != "exponential":
        notes.assume(
            f"The {'sigma' if kind == 'lognormal' else 'shape'} is {request.shape:g}, as given and in no doubt."
        )
    if not sample.failures and kind in ("weibull3", "lognormal"):
        raise NoEstimateError("no unit failed. Only a Weibull with a fixed --shape can then bound the life")
    if not sample.failures and sigma is not None:
        return _without_failures(request, sample, sigma, notes)
    if request.data.cycles and not request.data.status:
        notes.warn("status_assumed", "No status was given, so every unit was taken to have failed.")
    found, ranks = _likeliest_or_straightest(request, sample, sigma, notes), rank(sample)
    limit = request.limit(request.confidence, sample, found.fit, int(found.threshold is not None))
    edge, best = found.region(limit), found.shifted(found.fit.distribution())
    if request.method != "mle":
        free = straightest_failure_free(ranks) if found.threshold else found.failure_free
        best = rank_regression(ranks, best.family, request.method == "rry", sigma, free)
        notes.assume("The bounds are the likelihood's, stretched where need be to hold the regression's estimate.")
    goodness = Goodness(
        ln_likelihood=found.fit.ln_likelihood,
        r_squared=straightness(ranks, best.family, float(best.failure_free)),
        anderson_darling=anderson_darling(sample, best),
        p_value=bend_p_value(found.rest, found.fit),
        distributions=_rivals(sample, kind, found),
    )
    note_sample(sample, best, sigma is None, [percent / 100 for percent in request.b_lives], request.ages, notes)
    aicc = {each.distribution: each.aicc for each in goodness.distributions}
    note_fit(kind, found.shifted(found.fit.distribution()), best, edge, goodness.p_value, aicc, notes)
    source = f"{sample.failures:,.0f} failures among {sample.units:,.0f} units, by {request.method}"
    stretch = 1.0 if sigma is not None else small_test_widening(sample.failures, found.parameters - 1)
    life = request.saved(
        kind, best, request, notes, source, life_uncertainty(best, edge, limit) | {"widening": stretch}
    )
    quantities: dict[str, Callable[[Distribution], Floats]] = {"scale": Distribution.scale}
    if sigma is None:
        quantities |= {"sigma": lambda each: each.sigma} if kind == "lognormal" else {"shape": lambda d: 1 / d.sigma}
    if found.threshold:
        quantities["failure_free"] = lambda each: each.failure_free
    fields = answers(request, best, edge, request.hours(request), notes) | _common(request, sample, best, life, notes)
    points = _points(ranks, request.confidence)
    fields["b_lives"] = [_with_ranks(each, points) for each in fields["b_lives"]]
    parameters = {name: estimate(quantity, best, edge) for name, quantity in quantities.items()}
    fields |= {"parameters": parameters, "goodness": goodness, "points": points, "line": _line(ranks, best, edge)}
    return FitResult(**fields, scale=best.scale())


def _likeliest_or_straightest(request: FitRequest, sample: Sample, sigma: float | None, notes: Notes) -> LikelihoodFit:
    """A regression can find a failure-free life where the likelihood has no peak."""
    try:
        return _likeliest(sample, request.distribution, sigma, request.failure_free)
    except NoEstimateError:
        if request.distribution != "weibull3" or request.method == "mle" or request.failure_free is not None:
            raise
        maximum_likelihood(sample, family_of("weibull"), sigma=sigma)  # data with no estimate at all keep their message
    notes.warn(
        "needs_review", "The likelihood sets no failure-free life, so the bounds take the regression's as exact."
    )
    return _likeliest(sample, "weibull3", sigma, straightest_failure_free(rank(sample)))


def _likeliest(sample: Sample, kind: Kind, sigma: float | None, failure_free: float | None = None) -> LikelihoodFit:
    if kind == "weibull3" and failure_free is None:
        if len(sample.count) > MAX_THRESHOLD_ROWS:
            raise PhmError("too_large", f"weibull3 takes up to {MAX_THRESHOLD_ROWS:,} different rows")
        found = three_parameter_weibull(sample, sigma)
        return LikelihoodFit(found.fit, sample.after(found.failure_free), found.failure_free, found)
    if failure_free is not None:
        sample.require_life()
        if failure_free >= sample.upper.min():
            raise NoEstimateError(f"a unit had failed by {sample.upper.min():g}, within the failure-free life")
        sample = sample.after(failure_free)
    return LikelihoodFit(maximum_likelihood(sample, family_of(kind), sigma=sigma), sample, failure_free or 0.0)


def _rivals(sample: Sample, asked: Kind, found: LikelihoodFit) -> list[Rival]:
    rivals = []
    for kind in get_args(Kind):
        if kind == "weibull3" != asked and len(sample.count) > MAX_RIVAL_THRESHOLD_ROWS:
            continue
        try:
            each = found if kind == asked else _likeliest(sample, kind, 1.0 if kind == "exponential" else None)
        except NoEstimateError:
            continue
        aicc = corrected_aic(each.fit.ln_likelihood, each.parameters, sample.units)
        rivals.append(Rival(distribution=kind, ln_likelihood=each.fit.ln_likelihood, aicc=aicc))
    return sorted(rivals, key=lambda each: np.inf if each.aicc is None else each.aicc)


def _points(ranks: Ranks, confidence: float) -> list[Point]:
    # Evenly spaced in order, and also in its logarithm, since the first failures matter most.
    count, half = len(ranks.age), MAX_POINTS_SHOWN // 2
    which = np.arange(count)
    if count > MAX_POINTS_SHOWN:
        which = np.unique(np.append(np.linspace(1, count, half), np.geomspace(1, count, half)).round().astype(int)) - 1
    low, high = ranks.bounds(confidence, which) or ([None] * len(which),) * 2
    columns = zip(ranks.age[which], ranks.fraction[which], low, high, strict=True)
    return [Point(age=age, fraction=fraction, low=low, high=high) for age, fraction, low, high in columns]


def _line(ranks: Ranks, best: Distribution, edge: Distribution) -> list[Quantile]:
    ends = ranks.fraction.min(initial=LINE_ENDS[0] * 2) / 2, (1 + ranks.fraction.max(initial=2 * LINE_ENDS[1] - 1)) / 2
    fractions = expit(np.linspace(logit(ends[0]), logit(ends[1]), LINE_POINTS))
    return [quantile(100 * fraction, best, edge) for fraction in fractions]


def _with_ranks(life: BLife, points: list[Point]) -> BLife:
    """The last failure surely under the fraction, and the first surely over it: bounds that need no distribution."""
    under = [point.age for point in points if point.high is not None and point.high <= life.percent / 100]
    over = [point.age for point in points if point.low is not None and point.low >= life.percent / 100]
    return life.model_copy(update={"rank_low": max(under, default=None), "rank_high": min(over, default=None)})


def _common(
    request: FitRequest, sample: Sample, curve: Distribution, life: SavedLife | None, notes: Notes
) -> dict[str, Any]:
    lognormal = request.distribution == "lognormal"
    return noted(notes) | {
        "life": life,
        "unit": request.unit,
        "distribution": request.distribution,
        "method": request.method,
        "failed": round(sample.failures),
        "survived": round(sample.units - sample.failures),
        "shape": None if lognormal else 1 / curve.sigma,
        "sigma": curve.sigma if lognormal else None,
        "failure_free": curve.failure_free,
    }


def _without_failures(request: FitRequest, sample: Sample, sigma: float, notes: Notes) -> FitResult:
    """With a known shape, survivors alone give a lower bound."""
    confidence = (1 + request.confidence) / 2
    least = weibayes(sample, 1 / sigma, confidence)
    message = f"No unit failed, so life has only a lower bound, at {100 * confidence:g} % one-sided confidence."
    notes.warn("lower_bound", message + " That bound is what is saved.")
    source = f"the lower bound from {sample.units:,.0f} units with no failure"
    life = request.saved(request.distribution, least, request, notes, source, {"scale_sd": 0.0})
    edge = Distribution(least.family, np.array([least.mu, np.inf]), sigma)
    fields = answers(request, None, edge, request.hours(request), notes) | _common(request, sample, least, life, notes)
    parameters = {"scale": estimate(Distribution.scale, None, edge)}
    return FitResult(**fields, scale=None, parameters=parameters, goodness=None, points=[], line=[])
