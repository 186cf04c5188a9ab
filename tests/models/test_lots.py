import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from models.lots.counts import FailureCount
from models.lots.posterior import NO_RECORD, Ages, LifePrior, ServiceRecord, lot_posterior
from models.lots.remaining import RiskTable
from models.lots.scatter import LotLife, Scatter

LEVELS = np.array([0.5, 0.05, 0.95])


def prior(life=5000.0, sd=0.4, scatter=Scatter()):  # noqa: B008 - it is frozen
    return LifePrior(np.array([life]), np.array([sd]), np.ones(1), 0.0, scatter, 4.0, 0.3)


@given(st.floats(0.3, 3), st.floats(0.6, 12), st.floats(0, 0.6), st.booleans())
def test_the_scatter_is_scipys_distribution(used, shape, free, lognormal):
    if lognormal:
        peer = stats.lognorm(1 / shape, free, (1 - free) * np.exp(-stats.norm.ppf(1 - np.exp(-1)) / shape))
    else:
        peer = stats.weibull_min(shape, free, 1 - free)
    scatter = Scatter(lognormal, free)
    assume(used != free)
    assert scatter.hazard(np.array(used), shape) == pytest.approx(-peer.logsf(used), rel=1e-9, abs=1e-9)
    assert scatter.density(np.array(used), shape) == pytest.approx(used * peer.pdf(used), rel=1e-9, abs=1e-9)


def test_with_no_evidence_the_posterior_is_the_prior():
    found = lot_posterior(prior(), NO_RECORD, [])
    assert np.quantile(found.life, LEVELS) == pytest.approx(stats.lognorm(0.4, scale=5000).ppf(LEVELS), rel=0.015)
    assert np.quantile(found.shape, LEVELS) == pytest.approx(4 * np.exp(0.3 * stats.t(5).ppf(LEVELS)), rel=0.08)


@pytest.mark.parametrize("units", [300, 1_000_000])
def test_the_posterior_is_that_of_a_plain_fine_grid(units):
    rng = np.random.default_rng(0)
    life, age = 2600 * rng.weibull(3, units), rng.uniform(300, 1500, units)
    record = ServiceRecord(
        *(Ages.classed(np.minimum(life, age)[each], np.ones(each.sum())) for each in (life <= age, life > age))
    )
    found = lot_posterior(prior(), record, [])
    lives, shapes = (
        np.geomspace(each.min() ** 2 / np.median(each), each.max() ** 2 / np.median(each), 300)
        for each in (found.life, found.shape)
    )
    peer = stats.weibull_min(shapes[:, None, None], scale=lives[:, None])
    ln_mass = (
        peer.logpdf(record.failed.age) @ record.failed.count + peer.logsf(record.survived.age) @ record.survived.count
    )
    ln_mass += (
        stats.norm(np.log(5000), 0.4).logpdf(np.log(lives)) + stats.t(5, np.log(4), 0.3).logpdf(np.log(shapes))[:, None]
    )
    mass = np.exp(ln_mass - ln_mass.max()).sum(0)
    wanted = np.interp(LEVELS, (np.cumsum(mass) - mass / 2) / mass.sum(), lives)
    # The allowance for a survivor whose age is wrong moves the life by 0.1 %.
    assert np.quantile(found.life, LEVELS) == pytest.approx(wanted, rel=0.002, abs=0.1 * (wanted[2] - wanted[1]))


@given(st.floats(0, 3), st.floats(1.2, 12), st.sampled_from([1e-4, 0.013, 0.1, 0.5, 0.95]))
def test_the_table_has_the_conditional_weibull_quantiles(used, shape, risk):
    one = np.ones(1)
    table = RiskTable.of(
        LotLife(Scatter(), 4000 * one, shape * one, 2 * one), np.array([1e-4, 1e-3, 0.01, 0.02, 0.1, 0.5, 0.95])
    )
    wanted = 2 * 4000 * ((used**shape - np.log1p(-risk)) ** (1 / shape) - used)
    found = table.cycles(np.array([4000 * used]), risk)
    assert found == pytest.approx(wanted, rel=0.02, abs=1)
    assert table.risk(np.array([4000 * used]), found) == pytest.approx(risk, rel=1e-6)


@given(st.integers(1, 5000), st.floats(1e-4, 0.999))
def test_like_units_fail_in_binomial_numbers(units, chance):
    count = FailureCount.of(np.array([[chance]]), np.array([float(units)]))
    assert count.quantile(LEVELS + 1e-7) == pytest.approx(stats.binom(units, chance).ppf(LEVELS + 1e-7))
