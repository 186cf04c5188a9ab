"""The rule of cracks, and the posterior of one joint's life, against closed forms and a brute-force simulation."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from models.cracks import crack_likelihood, cracked_share, joint_hazard, life_share, package_derating
from models.joint_life import LN_SHARES, UNSUITED_LAW, JointLife, ShareEvidence

DARVEAUX = {"shape": 2.6, "failure_free_share": 0.5}
LAW = {"initiation_share": 0.07, "initiation_sd": 0.7, "section_sd": 0.06, "missed": 0.02}
shares = st.floats(0, 1)


@given(shares, st.floats(0, 0.9))
def test_the_rule_and_its_inverse_agree(cracked, start):
    assert cracked_share(life_share(cracked, start), start) == pytest.approx(cracked, abs=1e-9)


def test_an_exact_reading_is_most_likely_where_the_rule_puts_it():
    used = np.linspace(0, 1, 2001)
    found = crack_likelihood(used, 0.4, 0.01, initiation_share=0.1, initiation_sd=0, section_sd=0, missed=0)
    assert used[found.argmax()] == pytest.approx(0.1 + 0.9 * 0.4, abs=1e-3)
    assert np.sqrt(np.cov(used, aweights=found, ddof=0)) == pytest.approx(0.9 * 0.01, rel=0.01)


@given(st.floats(0, 0.99), st.floats(0, 0.5))
def test_a_joint_that_still_holds_has_not_outlived_its_life(cracked, se):
    found = crack_likelihood(np.exp(LN_SHARES), cracked, se, **LAW)
    assert found.max() > 0
    assert np.isfinite(found).all()
    assert not found[LN_SHARES > 0].any()


def test_joints_scatter_as_a_weibull_with_a_failure_free_time():
    used = np.array([0.3, 0.5, 0.7, 1.0, 1.4])
    assert joint_hazard(used, **DARVEAUX) == pytest.approx(-stats.weibull_min(2.6, loc=0.5, scale=0.5).logsf(used))


def test_four_equal_joints_derate_as_darveauxs_equation_22():
    assert package_derating(np.full(4, 0.5), **DARVEAUX) == pytest.approx(0.5 + 0.5 * 4 ** (-1 / 2.6))
    assert package_derating(np.array([0.1, 0.6, 0.1]), **DARVEAUX) == 1


@given(st.lists(st.floats(0.01, 1), min_size=1, max_size=30))
def test_further_joints_never_lengthen_a_packages_life(used):
    assert 0.5 < package_derating(np.array(used), **DARVEAUX) <= 1


@pytest.mark.parametrize("known_age", [True, False])
def test_the_posterior_agrees_with_simulated_joints_that_gave_the_same_reading(known_age):
    rng, count, used = np.random.default_rng(5), 1_500_000, 0.6
    unsuited = rng.random(count) < UNSUITED_LAW
    build = np.exp(np.where(unsuited, rng.standard_t(3, count), 0.3 * rng.normal(size=count)).clip(-20, 20))
    life = build * (0.5 + 0.5 * rng.weibull(2.6, count))
    share = used / life if known_age else rng.random(count)
    odds = 0.07 / 0.93 * np.exp(0.7 * rng.normal(size=count))
    true = cracked_share(share, odds / (1 + odds))
    read = true + np.hypot(0.03, 0.24 * true * (1 - true)) * rng.normal(size=count)
    kept = (np.abs(read - 0.3) < 0.005) & (share < 1)

    evidence = ShareEvidence(
        [crack_likelihood(np.exp(LN_SHARES), 0.3, 0.03, **LAW)], np.zeros(1), partial(joint_hazard, **DARVEAUX)
    )
    ages = np.array([used]) if known_age else np.geomspace(1e-4, 1e3, 300)
    draws = JointLife(evidence, 0.3).draws(ages[None], np.ones(len(ages)), known_age=known_age)
    levels = [0.05, 0.5, 0.95]
    assert np.quantile(draws.share, levels) == pytest.approx(np.quantile(share[kept], levels), rel=0.02)
    assert np.quantile(draws.build, levels) == pytest.approx(np.quantile(build[kept], levels), rel=0.05)
