import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import weibull_min

from models.life import RemainingLife, osterman_factor


def survivor(used, scale=3000.0, shape=4.0, sd=0.0):
    one = np.ones(1)
    return RemainingLife.with_uncertain_scale(used * one, scale * one, one, shape, sd * one, sd * one)


@given(st.floats(0, 1.5), st.floats(0.8, 6), st.floats(0.01, 0.99))
def test_remaining_life_is_scipys_weibull_conditioned_on_survival(used, shape, probability):
    life = weibull_min(shape, scale=3000)
    expected = life.isf((1 - probability) * life.sf(3000 * used)) - 3000 * used
    assert survivor(used, shape=shape).quantile(probability) == pytest.approx(expected, rel=1e-5)


def test_an_uncertain_scale_matches_simulated_lives():
    rng = np.random.default_rng(0)
    lives = 3000 * np.exp(0.3 * rng.standard_normal(400_000)) * rng.weibull(4, 400_000)
    for probability in (0.05, 0.5, 0.95):
        assert survivor(0, sd=0.3).quantile(probability) == pytest.approx(np.quantile(lives, probability), rel=0.01)


@given(st.floats(0, 1e9), st.floats(1.01, 100))
def test_more_damage_never_leaves_more_life_nor_a_negative_one(used, factor):
    more, less = survivor(used, sd=0.2).quantile(0.5), survivor(used * factor, sd=0.2).quantile(0.5)
    assert 0 < less <= more * (1 + 1e-6)


def test_ostermans_factor_gives_laus_example():
    # 0 to 100 °C at 24 cycles a day against 20 to 60 °C at one; Lau's figure recomputes to 4.77.
    temperature_term = np.exp(1602 * (1 / 313 - 1 / 323))
    assert osterman_factor(0.4, 24.0, 2.728, 0.345) * temperature_term == pytest.approx(4.77, rel=0.002)
