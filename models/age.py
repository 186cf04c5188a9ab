"""The posterior over a joint's age and service condition, by quadrature on an adaptive grid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from models.arrays import NORMAL_NODES, NORMAL_WEIGHTS, FloatArray, Floats
from models.evidence import Evidence, GrowthBelief, Series, weigh_ages
from models.growth import MAX_EXPOSURE, damage_from_size, equivalent_exposure

# Prior chance that one indicator tells of another history (a wrong scale, the wrong baseline, rework).
MISLEADING_PRIOR = 0.02
# In a conflict, the indicator that says "oldest" counts this many times, so that the median is on the safe side.
OLDEST_WEIGHT = 2.0
# Prior density of ages that no survivor should have, so that heavy damage is believed, not explained away.
OUTLIVING_PRIOR = 0.05
# Readings whose best fit is less likely than this have their errors inflated until it is typical.
MISFIT_P_VALUE = 1e-3

YOUNGEST = 1e-3
COARSE_STEP = 0.6  # of the first grid, in ln age
FINE_STEP = 0.2  # the same for one condition, where more points cost less than another refinement
MAX_CELL_MASS = 0.02
MAX_SPLIT = 12
# In a posterior this wide in ln age, the sharpest feature is the end of life. Cells need be only this share of that.
WIDE_SD = 0.55
WIDE_STEP = 0.45
REFINEMENTS = 4


@dataclass(frozen=True)
class AgePrior:
    """Any age that the joint could have survived is equally likely. Arrays run over conditions.

    Survival is Weibull with this `scale` (lognormal error `scale_sd`) and `shape`. Inference `flat_until`
    each tenfold range of age is equally likely instead, which suits evidence that is good only to a factor.
    Ages past `usual_until` become ever rarer. `used` is the share of life that had gone before this age began
    to count. `weight` is each condition's relative probability. Where the joint's wear was measured, `by_wear` gives
    the density over (condition, age) that this implies, and takes the place of survival.
    """

    scale: FloatArray
    scale_sd: FloatArray
    shape: float
    flat_until: Floats = np.inf
    used: float = 0.0
    weight: Floats = 1.0
    usual_until: Floats = np.inf
    by_wear: Callable[[FloatArray], FloatArray] | None = None

    def density(self, age: FloatArray) -> FloatArray:
        """Unnormalised density over (condition, age)."""
        flat, usual = (np.reshape(each, (-1, 1)) for each in (self.flat_until, self.usual_until))
        thinning = (1.0 + age / flat) * (1.0 + (age / usual) ** 2)
        return np.asarray((self.by_wear or self._survival)(age) / thinning)

    def _survival(self, age: FloatArray) -> FloatArray:
        used = self.used + age / self.scale[:, None]
        at_median = np.exp(np.clip(self.shape * np.log(used), -200.0, 200.0))
        nodes = np.exp(np.clip(self.shape * self.scale_sd[:, None] * NORMAL_NODES[:, None, None], -200.0, 200.0))
        hazard = np.minimum(at_median * nodes, 50.0)
        survival = np.tensordot(NORMAL_WEIGHTS, np.exp(-hazard), 1)
        return np.asarray(survival + OUTLIVING_PRIOR / (1.0 + used**2))


@dataclass(frozen=True)
class AgePosterior:
    """Probability `mass` over (condition, cell), where cell `i` spans `ages[i]` to `ages[i + 1]`.

    Ages are those at the last inspection. `conflict` is the probability that the indicators tell of
    different histories. `inflation` is the factor by which each one's errors were widened to fit.
    """

    ages: FloatArray
    mass: FloatArray
    conflict: float
    inflation: Mapping[str, float]

    def quantile(self, probability: FloatArray) -> FloatArray:
        """Quantiles of age."""
        cumulative = np.concatenate([[0.0], np.cumsum(self.mass.sum(0))])
        return np.asarray(np.interp(probability, cumulative, self.ages))

    def reweighted(self, weight: FloatArray) -> "AgePosterior":
        """The same ages under each condition, with the conditions in these proportions."""
        mass = self.mass * (weight / np.maximum(self.mass.sum(1), 1e-300))[:, None]
        return replace(self, mass=mass / mass.sum())

    def states(self, count: int) -> tuple[np.ndarray, FloatArray, FloatArray]:
        """Condition indices, ages and weights that stand for the posterior: up to `count`, evenly spread through it."""
        if self.ages[0] == self.ages[-1]:
            return np.arange(len(self.mass)), np.full(len(self.mass), self.ages[0]), self.mass[:, 0]
        cumulative = np.concatenate([[0.0], np.cumsum(self.mass)])
        position = np.interp((np.arange(count) + 0.5) / count, cumulative, np.arange(len(cumulative)))
        condition, cell = np.divmod(position, self.mass.shape[1])
        return condition.astype(int), np.interp(cell, np.arange(len(self.ages)), self.ages), np.full(count, 1 / count)


class AgeInference:
    """The indicators' joint evidence on the age at the last inspection, `span` after the first.

    With `rough`, a posterior that spans a factor of several gets fewer cells, at the price of a few per cent.
    """

    def __init__(
        self, indicators: Mapping[str, tuple[Series, GrowthBelief]], prior: AgePrior, span: float, rough: bool = False
    ) -> None:
        self._indicators, self._prior, self._span, self._rough = indicators, prior, span, rough
        weight = prior.weight * np.ones(len(prior.scale))
        self._weight = (weight / weight.sum())[:, None]
        step = FINE_STEP if len(weight) == 1 else COARSE_STEP
        self._ln_age = np.arange(np.log(YOUNGEST), np.log(self._oldest()) + step, step)
        self._evidence, self._density = self._weigh(np.exp(self._ln_age)), self._prior_at(np.exp(self._ln_age))
        self._summarise()
        for _ in range(REFINEMENTS):
            if not self._refine():
                break
            self._summarise()

    def posterior(self) -> AgePosterior:
        """Age from the damage alone.

        As the indicators come into conflict, the joint posterior (a narrow compromise that neither
        supports) gives way to a mixture of what each says alone.
        """
        *alone, joint = self._masses
        mass, conflict = joint, 0.0
        if len(alone) > 1:
            ln_odds = sum(self._ln_totals[:-1]) - self._ln_totals[-1]
            ln_odds += np.log(MISLEADING_PRIOR / (1.0 - MISLEADING_PRIOR))
            conflict = float(np.exp(-np.logaddexp(0.0, -ln_odds)))
            weight = np.ones(len(alone))
            weight[np.argmax([each.sum(0) @ self._ln_age[1:] for each in alone])] = OLDEST_WEIGHT
            mass = (1.0 - conflict) * joint + conflict * np.average(alone, axis=0, weights=weight)
        return AgePosterior(np.exp(self._ln_age) + self._span, mass, conflict, self._inflation)

    def given_age(self, age: float) -> tuple[AgePosterior, float]:
        """The posterior over conditions at a known age, and how far the damage is from that age.

        The distance is the root of the likelihood-ratio statistic: standard deviations, in effect.
        """
        ln_like = self._ln_likelihoods(self._weigh(np.array([age - self._span])))[-1] + np.log(self._weight)
        best = np.logaddexp.reduce(self._ln_likelihoods(self._evidence)[-1] + np.log(self._weight), axis=0).max()
        total = np.logaddexp.reduce(ln_like[:, 0])
        known = AgePosterior(np.array([age, age]), np.exp(ln_like - total), 0.0, self._inflation)
        return known, float(np.sqrt(2.0 * max(best - total, 0.0)))

    def _oldest(self) -> float:
        oldest = 300.0 * max(self._prior.scale.max(), self._span)
        for series, belief in self._indicators.values():
            damage = damage_from_size(series.size.max(), series.baseline, series.power)
            # Ten times the damage seen leaves room for a unit that grows slowly.
            oldest = max(oldest, equivalent_exposure(10.0 * damage, belief.coefficient, belief.exponent).max())
        return float(np.clip(oldest, 1.0, MAX_EXPOSURE))

    def _prior_at(self, first_age: FloatArray) -> FloatArray:
        """Its density in ln age."""
        return self._prior.density(first_age + self._span) * first_age

    def _weigh(self, first_age: FloatArray) -> dict[str, Evidence]:
        return {name: weigh_ages(*pair, first_age) for name, pair in self._indicators.items()}

    def _ln_likelihoods(self, evidence: Mapping[str, Evidence]) -> list[FloatArray]:
        """Each indicator's log-likelihood, then the joint one with their common factor integrated out."""
        alone = [-0.5 * (e.chi2 / self._inflation[name] ** 2 + e.ln_det) for name, e in evidence.items()]
        # Each likelihood is Gaussian in the factor: the ratio of its posterior to the standard normal prior.
        mean = np.array([e.shared_mean / self._inflation[name] for name, e in evidence.items()])
        var = np.array([e.shared_var for e in evidence.values()])
        precision = 1.0 + (1.0 / var - 1.0).sum(0)
        coupling = (mean / var).sum(0) ** 2 / precision - (mean**2 / var + np.log(var)).sum(0)
        return [*alone, np.sum(alone, axis=0) + 0.5 * (coupling - np.log(precision))]

    def _summarise(self) -> None:
        self._inflation = {
            name: _inflation(float(evidence.chi2.min()), len(self._indicators[name][0].size))
            for name, evidence in self._evidence.items()
        }
        prior = self._density * (self._weight / self._cells(self._density).sum(1, keepdims=True))
        self._masses: list[FloatArray] = []
        self._ln_totals: list[float] = []
        for ln_like in self._ln_likelihoods(self._evidence):
            ln_density = ln_like + np.log(prior)
            cells = self._cells(np.exp(ln_density - ln_density.max()))
            self._masses.append(cells / cells.sum())
            self._ln_totals.append(float(np.log(cells.sum()) + ln_density.max()))

    def _cells(self, density: FloatArray) -> FloatArray:
        return np.asarray(0.5 * (density[:, 1:] + density[:, :-1]) * np.diff(self._ln_age))

    def _spread(self, mass: FloatArray) -> float:
        """The standard deviation of ln age."""
        share, ln_age = mass.sum(0), self._ln_age[1:]
        return float(np.sqrt(share @ (ln_age - share @ ln_age) ** 2))

    def _refine(self) -> bool:
        """Split the cells that hold much of any posterior, and their neighbours. False if there are none."""
        heaviest = np.max([mass.sum(0) for mass in self._masses], axis=0)
        if heaviest.max() < MAX_CELL_MASS * 1.5:
            return False
        padded = np.concatenate([[0.0], heaviest, [0.0]])
        heaviest = np.maximum(heaviest, 0.5 * np.maximum(padded[:-2], padded[2:]))
        # The root gives the tails, where the interval's ends lie, more than their share of points.
        parts = np.minimum(np.ceil(2.0 * np.sqrt(heaviest / MAX_CELL_MASS)), MAX_SPLIT).astype(int)
        if self._rough and min(map(self._spread, self._masses)) > WIDE_SD:
            step_needed = WIDE_STEP * np.hypot(1 / self._prior.shape, self._prior.scale_sd.min())
            parts = np.minimum(parts, np.round(np.diff(self._ln_age) / step_needed).astype(int))
            if parts.max() <= 1:
                return False
        edges, cell = self._ln_age, np.repeat(np.arange(len(parts)), np.maximum(parts - 1, 0))
        step = np.arange(len(cell)) - np.searchsorted(cell, cell) + 1
        added = edges[cell] + np.diff(edges)[cell] * step / parts[cell]
        merged = np.concatenate([edges, added])
        order = np.argsort(merged)
        self._ln_age = merged[order]
        self._density = np.hstack([self._density, self._prior_at(np.exp(added))])[:, order]
        for name, new in self._weigh(np.exp(added)).items():
            pairs = zip(vars(self._evidence[name]).values(), vars(new).values(), strict=True)
            self._evidence[name] = Evidence(*(np.hstack(pair)[:, order] for pair in pairs))
        return True


def _inflation(chi2: float, readings: int) -> float:
    """Birge's ratio where the best age still fits badly, and otherwise 1."""
    freedom = max(readings - 1, 1)
    return float(np.sqrt(chi2 / freedom)) if chi2 > chdtri(freedom, MISFIT_P_VALUE) else 1.0
