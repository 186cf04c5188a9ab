import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from models.lifedata.bounds import deviance_limit, region
from models.lifedata.distribution import Distribution
from models.lifedata.families import LOGNORMAL, WEIBULL
from models.lifedata.goodness import anderson_darling, bend_p_value
from models.lifedata.likelihood import Likelihood, Prior, maximum_likelihood
from models.lifedata.planning import demonstration_units, weibayes, welch_ratio
from models.lifedata.ranks import rank, rank_regression, turnbull
from models.lifedata.sample import NoEstimateError, Sample
from models.lifedata.threshold import three_parameter_weibull

INF = np.inf
FAMILIES = st.sampled_from([WEIBULL, LOGNORMAL])


def rows(*each):
    return Sample(*np.array(each, dtype=float).T)


def complete(ages):
    return Sample.right_censored(np.asarray(ages, dtype=float), np.ones(len(ages), dtype=bool))


def peer(family, mu, sigma):
    return stats.weibull_min(1 / sigma, scale=np.exp(mu)) if family is WEIBULL else stats.lognorm(sigma, 0, np.exp(mu))


def peer_ln_likelihood(sample, law):
    between = law.sf(sample.lower[~sample.exact]) - law.sf(sample.upper[~sample.exact])
    known = law.logpdf(sample.lower[sample.exact])
    return sample.count[sample.exact] @ known + sample.count[~sample.exact] @ np.log(between)


def mixed(seed):
    """Simulated lives: known, survived, failed by a first look, and failed between two."""
    ages = 1000 * np.random.default_rng(seed).weibull(2.0, 24)
    lower, upper = ages.copy(), ages.copy()
    lower[6:12], upper[6:12] = ages[6:12] * 0.7, INF
    lower[12:15], upper[12:15] = 0, ages[12:15] * 1.3
    lower[15:], upper[15:] = ages[15:] // 300 * 300, ages[15:] // 300 * 300 + 300
    return Sample(lower, upper, 1.0 + np.arange(24) % 3)


@given(FAMILIES, st.floats(0, 12), st.floats(0.05, 3), st.floats(0.001, 0.999))
def test_a_distribution_is_scipys(family, mu, sigma, fraction):
    own, law = Distribution(family, mu, sigma), peer(family, mu, sigma)
    age = law.ppf(fraction)
    found = own.quantile(fraction), own.failed(age), own.failure_rate(age), own.mean()
    assert found == pytest.approx((age, fraction, law.pdf(age) / law.sf(age), law.mean()))


@pytest.mark.parametrize("family", [WEIBULL, LOGNORMAL])
@pytest.mark.parametrize(
    "sample",
    [
        mixed(1),
        rows((1, 10, 1), (10, 100, 1), (100, 1000, 1)),
        rows((0, 10, 2), (10, 100, 30), (100, 1e3, 400), (1e3, 1e4, 50), (1e4, INF, 1)),
        rows((100, 100, 5000), (101, 101, 1), (200, 200, 3)),
        rows((2, 2, 1), (8, 8, 9), (9, 9, 5), (20, 20, 10), (20, INF, 75)),
        rows((0, 100, 3), (100, INF, 7), (0, 300, 8), (300, INF, 2)),
    ],
    ids=["mixed", "decades", "decades-censored", "ties", "ties-censored", "one-look-each"],
)
def test_the_fit_is_the_top_of_scipys_likelihood(sample, family):
    fit = maximum_likelihood(sample, family)

    def loss(p):
        return -peer_ln_likelihood(sample, peer(family, p[0], np.exp(p[1])))

    top = np.array([fit.coefficients[0], np.log(fit.sigma)])
    assert fit.ln_likelihood == pytest.approx(-loss(top))
    assert all(loss(top + 1e-4 * np.array(step)) > loss(top) for step in ((1, 0), (-1, 0), (0, 1), (0, -1)))


def test_five_failures_among_a_hundred_survivors():
    fit = maximum_likelihood(rows(*((age, age, 1) for age in (110, 220, 330, 440, 550)), (660, INF, 100)), WEIBULL)
    assert (1 / fit.sigma, fit.distribution().scale()) == pytest.approx((1.2155, 7901.5), rel=5e-5)


@given(FAMILIES, st.integers(0, 50), st.floats(1e-6, 1e9))
def test_the_unit_of_age_changes_only_the_scale(family, seed, factor):
    sample = mixed(seed)
    one = maximum_likelihood(sample, family)
    other = maximum_likelihood(Sample(sample.lower * factor, sample.upper * factor, sample.count), family)
    assert other.sigma == pytest.approx(one.sigma, rel=1e-5)
    assert other.coefficients[0] - one.coefficients[0] == pytest.approx(np.log(factor), abs=1e-5)


@pytest.mark.parametrize("family", [WEIBULL, LOGNORMAL])
def test_the_derivatives_are_those_of_the_value(family):
    columns = np.column_stack([np.ones(24), np.linspace(-1, 1, 24)])
    likelihood = Likelihood(mixed(2), family, columns, Prior(np.array([0.0, 0.5]), np.array([INF, 0.2])))
    theta = np.array([0.2, -0.1, 0.8])
    point = likelihood.at(theta)
    assert point.gradient == pytest.approx(optimize.approx_fprime(theta, lambda p: likelihood.at(p).value), abs=1e-4)
    slopes = optimize.approx_fprime(theta, lambda p: likelihood.at(p).gradient)
    assert point.information == pytest.approx(-slopes, abs=1e-4)


@pytest.mark.parametrize("shape", [0.1, 1.0, 4.0, 150.0])
def test_a_fixed_shape_gives_the_closed_form_scale(shape):
    ages, failed = np.array([0.3, 0.9, 1.4, 2.0, 5.0]), np.array([1, 1, 0, 1, 0], dtype=bool)
    fit = maximum_likelihood(Sample.right_censored(ages, failed), WEIBULL, sigma=1 / shape)
    assert fit.distribution().scale() == pytest.approx(((ages**shape).sum() / 3) ** (1 / shape))


def test_survivors_alone_give_the_success_run_bound():
    assert weibayes(rows((1000, INF, 22)), 3.0, 0.9).failed(1000.0) == pytest.approx(1 - 0.1 ** (1 / 22))


def test_inspections_that_find_fewer_failed_later_have_no_estimate():
    with pytest.raises(NoEstimateError, match="inspections"):
        maximum_likelihood(rows((0, 100, 8), (100, INF, 2), (0, 300, 3), (300, INF, 7)), WEIBULL)


@pytest.mark.parametrize("size", [2, 4, 30])
def test_bounds_on_a_lognormal_median_are_students(size):
    ln_ages = np.random.default_rng(size).normal(7, 0.4, size)
    sample = complete(np.exp(ln_ages))
    edge = region(maximum_likelihood(sample, LOGNORMAL), deviance_limit(0.9, sample))
    expected = stats.t.interval(0.9, size - 1, 0, stats.sem(ln_ages))
    assert (edge.mu.min() - ln_ages.mean(), edge.mu.max() - ln_ages.mean()) == pytest.approx(expected, rel=0.005)


def test_bounds_on_a_regression_slope_are_students():
    x, rng = np.linspace(-1, 1, 9), np.random.default_rng(3)
    ln_ages = 7 - x + rng.normal(0, 0.3, 9)
    sample, line = complete(np.exp(ln_ages)), stats.linregress(x, ln_ages)
    fit = maximum_likelihood(sample, LOGNORMAL, np.column_stack([np.ones(9), x]))
    edge = region(fit, deviance_limit(0.9, sample, 2), np.array([0.0, 1.0]))
    assert (edge.mu.min(), edge.mu.max()) == pytest.approx(stats.t.interval(0.9, 7, line.slope, line.stderr), rel=1e-3)


def test_a_bound_is_where_the_profile_likelihood_has_fallen_by_the_limit():
    sample = mixed(4)
    fit = maximum_likelihood(sample, WEIBULL)
    b10 = region(fit, deviance_limit(0.9)).quantile(0.1)
    for bound in (b10.min(), b10.max()):

        def loss(sigma, bound=bound):
            return -peer_ln_likelihood(sample, peer(WEIBULL, np.log(bound) - sigma * np.log(-np.log(0.9)), sigma))

        least = optimize.minimize_scalar(loss, bounds=(0.3, 1.5)).fun
        assert 2 * (fit.ln_likelihood + least) == pytest.approx(stats.chi2.ppf(0.9, 1), rel=0.005)


@pytest.mark.parametrize(("units", "stop", "inspected"), [(8, INF, False), (30, 0.9, False), (32, 1.2, True)])
def test_nominal_90_percent_bounds_cover_about_90_percent(units, stop, inspected):
    rng, truth, covered = np.random.default_rng(7), Distribution.weibull(1.0, 3.0), []
    for _ in range(150):
        ages = rng.weibull(3.0, units)
        lower, upper = (ages // 0.2 * 0.2, ages // 0.2 * 0.2 + 0.2) if inspected else (ages, ages)
        sample = Sample(np.where(ages < stop, lower, stop), np.where(ages < stop, upper, INF), np.ones(units)).merged()
        edge = region(maximum_likelihood(sample, WEIBULL), deviance_limit(0.9, sample))
        pairs = (edge.sigma, truth.sigma), (edge.mean(), truth.mean()), (edge.failed(0.5), truth.failed(0.5))
        covered += [found.min() <= true <= found.max() for found, true in pairs]
    assert np.mean(covered) == pytest.approx(0.9, abs=0.04)


def test_rank_bounds_are_laus():
    low, high = rank(complete(np.arange(1, 11))).bounds(0.9, np.array([0, 1, 2, 9]))
    assert high == pytest.approx([0.2589, 0.3942, 0.5069, 0.9949], abs=1e-4)
    assert low == pytest.approx([0.005, 0.037, 0.087, 0.741], abs=1e-3)


def test_ranks_among_survivors_are_johnsons():
    ranks = rank(Sample.right_censored(np.arange(1.0, 6), np.array([1, 0, 1, 0, 1], dtype=bool)))
    assert ranks.fraction * 5.4 + 0.3 == pytest.approx([1, 1 + 5 / 4, 2.25 + 3.75 / 2])


def test_units_withdrawn_before_any_failure_do_not_narrow_the_rank_bounds():
    failures, which = [(age, age, 1) for age in (10, 20, 30, 40)], np.arange(4)
    padded, plain = rank(rows((1, INF, 1000), *failures)), rank(rows(*failures))
    assert np.array(padded.bounds(0.9, which)) == pytest.approx(np.array(plain.bounds(0.9, which)))


def test_regression_on_x_and_on_y_are_the_two_least_squares_lines():
    ages = np.array([16, 34, 53, 75, 93, 120.0])
    ranks, y = rank(complete(ages)), np.log(-np.log(1 - (np.arange(1, 7) - 0.3) / 6.4))
    assert 1 / rank_regression(ranks, WEIBULL, True).sigma == pytest.approx(stats.linregress(np.log(ages), y).slope)
    assert rank_regression(ranks, WEIBULL, False).sigma == pytest.approx(stats.linregress(y, np.log(ages)).slope)


def test_turnbull_pools_inspections_that_disagree():
    looks = [(0, 1, 1), (1, INF, 9), (0, 2, 6), (2, INF, 4), (0, 3, 4), (3, INF, 6), (0, 4, 9), (4, INF, 1)]
    ages, failed = turnbull(rows(*looks))
    assert (list(ages), list(failed)) == ([1, 2, 4], pytest.approx([0.1, 0.5, 0.9], abs=1e-4))


def test_three_parameters_and_the_bound_on_the_third_are_scipys():
    ages = 500 + 1000 * np.random.default_rng(5).weibull(2.6, 200)
    found = three_parameter_weibull(complete(ages))
    expected = stats.weibull_min.fit(ages, 2.6, loc=500, scale=1000)
    assert (1 / found.fit.sigma, found.failure_free, found.fit.distribution().scale()) == pytest.approx(expected, 2e-3)
    latest = found.region(deviance_limit(0.9)).failure_free.max()
    losses = [stats.weibull_min.nnlf(each, ages) for each in (stats.weibull_min.fit(ages, floc=latest), expected)]
    assert 2 * (losses[0] - losses[1]) == pytest.approx(stats.chi2.ppf(0.9, 1), rel=0.01)


def test_three_parameters_with_a_shape_under_one_have_no_estimate():
    with pytest.raises(NoEstimateError, match="failure-free life nears the first failure"):
        three_parameter_weibull(complete(500 + 1000 * np.random.default_rng(5).weibull(0.6, 40)))


def test_anderson_darling_is_scipys():
    sample = complete(1000 * np.random.default_rng(2).weibull(3, 25))
    known = {"c": 2.5, "loc": 0, "scale": 950}
    expected = stats.goodness_of_fit(stats.weibull_min, sample.lower, known_params=known, n_mc_samples=1).statistic
    assert anderson_darling(sample, Distribution.weibull(950, 2.5)) == pytest.approx(expected)


def test_the_bend_test_passes_weibull_lives_and_catches_two_modes():
    rng = np.random.default_rng(0)

    def p_value(ages):
        return bend_p_value(complete(ages), maximum_likelihood(complete(ages), WEIBULL))

    assert np.mean([p_value(rng.weibull(3, 40)) < 0.1 for _ in range(200)]) == pytest.approx(0.1, abs=0.05)
    assert p_value(np.append(rng.weibull(5, 15), 4 * rng.weibull(5, 25))) < 0.001


def test_comparing_lognormal_medians_is_welchs_test():
    first, second = np.random.default_rng(1).normal([[7.0], [7.3]], [[0.2], [0.5]], (2, 9))
    fits = tuple(maximum_likelihood(complete(np.exp(each)), LOGNORMAL) for each in (first, second))
    found, welch = welch_ratio(fits, (9, 9), Distribution.scale, 0.9), stats.ttest_ind(second, first, equal_var=False)
    assert np.log([found.low, found.high]) == pytest.approx(tuple(welch.confidence_interval(0.9)), rel=1e-4)
    assert found.confidence_greater == pytest.approx(stats.t.cdf(welch.statistic, welch.df), rel=1e-4)


@given(st.floats(0.5, 0.9999), st.integers(0, 10), st.floats(0.5, 0.99))
def test_a_demonstration_has_the_fewest_units_that_the_binomial_allows(reliability, failures, confidence):
    units = demonstration_units(-np.log(reliability), failures, confidence)
    fewer, enough = stats.binom.cdf(failures, [units - 1, units], 1 - reliability)
    assert enough - 1e-9 <= 1 - confidence < fewer + 1e-9
