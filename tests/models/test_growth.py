import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.growth import damage_from_size, equivalent_exposure, piecewise_arrhenius, power_law_damage, size_from_damage

TESTED_C = np.array([0.0, 50.0, 100.0])


@given(st.floats(1, 1e6), st.floats(1e-5, 0.1), st.floats(0.2, 1.2), st.floats(0.1, 10), st.sampled_from([1.0, 4.0]))
def test_a_size_grown_by_the_law_inverts_to_its_exposure(exposure, a, b, baseline, power):
    size = size_from_damage(power_law_damage(exposure, a, b), baseline, power)
    assert equivalent_exposure(damage_from_size(size, baseline, power), a, b) == pytest.approx(exposure, rel=1e-6)


@given(st.floats(-1, 0))
def test_damage_at_or_below_zero_is_no_exposure(damage):
    assert equivalent_exposure(damage, 3.6e-4, 0.984) == 0


def test_tested_temperatures_return_their_own_constants():
    table_4_7 = np.array([0.0017, 0.0035, 0.0069])
    assert piecewise_arrhenius(TESTED_C, TESTED_C, table_4_7) == pytest.approx(table_4_7, rel=1e-12)


@given(st.floats(-100, 200), st.floats(-0.5, 1.0))
def test_an_exact_arrhenius_law_is_followed_inside_and_outside_the_tests(temp_c, energy_ev):
    def law(celsius):
        return np.exp(-energy_ev / 8.617e-5 * (1 / (celsius + 273.15) - 1 / 323.15))

    assert piecewise_arrhenius(temp_c, TESTED_C, law(TESTED_C)) == pytest.approx(law(temp_c), rel=1e-9)
