import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from models.arrays import lognormal_mixture_quantile
from models.diffusion import cycle_heat
from tests.field import hours_at_125


@given(st.floats(-65, 60), st.floats(0, 200), st.floats(0, 0.5), st.floats(0.3, 1.2))
def test_a_cycle_is_worth_the_integral_of_its_rate(low, swing, dwell, energy):
    ramp = integrate.quad(lambda x: hours_at_125(low + x * swing, energy), 0, 1, epsabs=0)[0]
    expected = dwell * (hours_at_125(low, energy) + hours_at_125(low + swing, energy)) + (1 - 2 * dwell) * ramp
    hours, _ = cycle_heat(np.array(low + swing / 2), swing, 3.0, dwell).equivalent(energy, 125)
    assert hours == pytest.approx(3 * expected, rel=1e-3)


def test_a_mixtures_quantiles_are_where_its_distribution_reaches_them():
    medians, sds, weights = np.array([2.0, 30.0]), np.array([0.2, 0.9]), np.array([3.0, 1.0])
    found = lognormal_mixture_quantile(medians, sds, weights, np.array([0.05, 0.5, 0.95]))
    assert stats.lognorm.cdf(found[:, None], sds, scale=medians) @ weights / 4 == pytest.approx(
        [0.05, 0.5, 0.95], abs=1e-3
    )
