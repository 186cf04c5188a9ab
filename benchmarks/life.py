"""The censored Weibull fit beside surpyval and lifelines, and how often nominal 90 % bounds cover the truth.

The peers are not dependencies: `pip install surpyval lifelines`, best in an environment of their own. All lives are
simulated.
"""

import sys
import warnings

import numpy as np

from benchmarks.timing import seconds, verdict
from models.lifedata.bounds import deviance_limit, region
from models.lifedata.distribution import Distribution
from models.lifedata.families import WEIBULL
from models.lifedata.likelihood import maximum_likelihood
from models.lifedata.sample import NoEstimateError, Sample

TRUTH = Distribution.weibull(1000.0, 3.0)
SPEED_TARGET, AGREEMENT, ROUNDS, TRIALS = 5, 1e-3, 3, 1000


def own(ages, failed):
    fit = maximum_likelihood(Sample.right_censored(ages, failed), WEIBULL)
    return 1 / fit.sigma, float(fit.distribution().scale())


def peers():
    import lifelines
    import surpyval

    def by_surpyval(ages, failed):
        fit = surpyval.Weibull.fit(ages, (~failed).astype(int))
        return fit.beta, fit.alpha

    def by_lifelines(ages, failed):
        fit = lifelines.WeibullFitter().fit(ages, failed)
        return fit.rho_, fit.lambda_

    return {"surpyval": by_surpyval, "lifelines": by_lifelines}


def speed(others):
    """Each fit includes the covariance of its estimates. Rounds alternate, so that a busy machine slows all alike."""
    fitters = {"own": own} | others
    for units, repeats in ((20, 21), (100_000, 3)):
        lives, stops = 1000 * np.random.default_rng(units).weibull(3.0, (2, units)) * [[1.0], [1.3]]
        data = np.minimum(lives, stops), lives <= stops
        rounds = [[seconds(lambda f=f, d=data: f(*d), repeats) for f in fitters.values()] for _ in range(ROUNDS)]
        best = np.min(rounds, axis=0)
        gap = max(np.abs(np.divide(fit(*data), own(*data)) - 1).max() for fit in others.values())
        times = ", ".join(f"{name} {1e3 * each:.2f} ms" for name, each in zip(fitters, best, strict=True))
        ratio = best[1:].min() / best[0]
        print(f"{units:,} units: {times}")
        print(f"  {ratio:.1f} times the faster peer's speed (target {SPEED_TARGET}): {verdict(ratio >= SPEED_TARGET)}")
        print(f"  estimates differ by at most {gap:.1e} (target {AGREEMENT:g}): {verdict(gap <= AGREEMENT)}")


def stopped(ages, stop):
    return Sample.right_censored(np.minimum(ages, stop), ages <= stop)


def inspected(ages):
    lower = np.minimum(ages // 200 * 200, 1200)
    return Sample(lower, np.where(lower < 1200, lower + 200, np.inf), np.ones(len(ages))).merged()


PLANS = {
    "5, all failed": (5, lambda ages: stopped(ages, np.inf)),
    "20, all failed": (20, lambda ages: stopped(ages, np.inf)),
    "32, stopped at the median": (32, lambda ages: stopped(ages, TRUTH.quantile(0.5))),
    "20, stopped at the 8th failure": (20, lambda ages: stopped(ages, np.sort(ages)[7])),
    "100, stopped at B5": (100, lambda ages: stopped(ages, TRUTH.quantile(0.05))),
    "32, inspected six times": (32, inspected),
}
QUANTITIES = {
    "shape": lambda each: 1 / each.sigma,
    "scale": Distribution.scale,
    "mean": Distribution.mean,
    "B10": lambda each: each.quantile(0.1),
}


def coverage():
    print(f"Coverage of 90 % bounds in {TRIALS:,} tests each, and how often B10's lower bound is too high:")
    for name, (units, observe) in PLANS.items():
        rng, found = np.random.default_rng(1), []
        for _ in range(TRIALS):
            sample = observe(1000 * rng.weibull(3.0, units))
            try:
                edge = region(maximum_likelihood(sample, WEIBULL), deviance_limit(0.9, sample))
            except NoEstimateError:
                continue
            covered = [np.min(of(edge)) <= of(TRUTH) <= np.max(of(edge)) for of in QUANTITIES.values()]
            found.append([*covered, edge.quantile(0.1).min() > TRUTH.quantile(0.1)])
        shares = zip([*QUANTITIES, "too high"], np.mean(found, axis=0), strict=True)
        print(f"  {name}: " + ", ".join(f"{label} {100 * share:.1f} %" for label, share in shares))


def main():
    try:
        others = peers()
    except ImportError as error:
        print(f"No comparison of speed: {error.name} is not installed")
    else:
        with warnings.catch_warnings(action="ignore"):
            speed(others)
    if "--speed" not in sys.argv:
        coverage()


if __name__ == "__main__":
    main()
