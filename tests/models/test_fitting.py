import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from models.fitting.life import Lives, fit_life
from models.fitting.scatter import Loadings, Scatter, Whitener
from models.growth import Growth
from models.mixing import MixedGrowth, advance

SDS = st.floats(0.01, 1)
LAWS = st.tuples(st.floats(1e-4, 0.1), st.floats(0.2, 1.2), st.sampled_from([0.75, 1.0, 2.0, 3.0]))


def growth(law):
    return Growth(np.array(law[:1]), np.array(law[1:2]), law[2])


@given(SDS, SDS, SDS, SDS, st.integers(0, 99))
def test_whitening_inverts_the_covariance(noise, unit, baseline, wobble, seed):
    rng = np.random.default_rng(seed)
    on = Loadings(*rng.uniform(0.1, 2, (3, 9)), rng.integers(0, 4, 9))
    shared = unit**2 * np.outer(on.growth, on.growth) + baseline**2 * np.outer(on.size, on.size)
    covariance = shared * (on.unit[:, None] == on.unit)
    covariance += np.diag(on.size**2 * (noise**2 + on.se**2) + (wobble * on.growth) ** 2)
    whiten = Whitener(Scatter(noise, unit, baseline, wobble), on)
    assert whiten(whiten(covariance).T) == pytest.approx(np.eye(9), abs=1e-8)
    assert whiten.ln_det == pytest.approx(np.linalg.slogdet(covariance)[1])


@given(LAWS, st.floats(1, 1e4))
def test_a_growth_law_inverts_and_has_the_slope_that_it_states(law, exposure):
    curve = growth(law)
    assert curve.exposure(curve.damage(exposure)) == pytest.approx(exposure)
    slope = np.log(curve.damage(exposure * 1.0001) / curve.damage(exposure)) / np.log(1.0001)
    assert curve.exponent * curve.gain(curve.damage(exposure)) == pytest.approx(slope, rel=1e-3)


@given(LAWS, LAWS)
def test_a_mix_is_the_limit_of_quick_alternation(first, second):
    mix = MixedGrowth([(growth(first), np.array([3.0])), (growth(second), np.array([10.0]))])
    damage = mix.damage(50.0)
    for _ in range(200):
        damage = advance(growth(second), advance(growth(first), damage, 0.75), 2.5)
    assert damage[0] == pytest.approx(float(mix.damage(100.0)), rel=0.003)


@pytest.mark.parametrize("shape", [0.7, 3.0, 15.0])
def test_one_condition_gives_scipys_censored_weibull(shape):
    cycles = 2000 * np.random.default_rng(1).weibull(shape, 50)
    failed, zeros = cycles < 2100, np.zeros(50)
    lives = Lives(np.minimum(cycles, 2100), failed, zeros + 1, zeros + 50, zeros, zeros)
    fit = fit_life(lives, (2.7, 0.5), (0.3, 0.15))
    expected, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(lives.cycles, ~failed), floc=0)
    at_50_c = np.interp(-1 / 323.15, -1 / (fit.knots + 273.15), fit.values[:2])
    assert (fit.shape, np.exp(at_50_c)) == pytest.approx((expected, scale), rel=1e-4)
