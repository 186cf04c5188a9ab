import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from models.design.creep import Anand, Darveaux, Garofalo, InternalState, Norton, Wiese
from models.design.energy import first_failure_derating, governing_joint, series_derating, volume_average
from models.design.hysteresis import Cycle, History, Joint, State, stable_loop

SPRING_MPA, TEMP_C, TEMP_K, PSI = 10_000.0, 100.0, 373.15, 0.006894757
SAC305 = Anand(1.0, 3501, 9320, 4, 0.25, 30.2, 0.01, 180_000, 1.78, 21.0)
SNPB = Darveaux(PSI, 8.03e4, 4.62e-4, 3.3, 0.70, 0.023, 263, 3.35e11, 5.53)
SNPB_ANAND = Anand(PSI, 4e6, 9400, 1.5, 0.303, 2000, 0.07, 2e5, 1.3, 1800)
HARSH = Cycle(-40, 125, (900, 900, 900, 900), 1.5e-4)


def pulled(law, seconds, rate, stress_mpa=0.0):
    history = History(seconds, np.full(len(seconds), TEMP_C), rate * seconds)
    return Joint(law, SPRING_MPA, 1e4).follow(history, State(stress_mpa, law.initial_state())).stress_mpa


def test_norton_relaxation_is_the_closed_form_and_the_error_halves_with_the_step():
    law, rate = Norton(1.0, 0.1, 4.0, 6000.0), 0.1 * np.exp(-6000 / TEMP_K)
    exact = (30.0**-3 + 3 * SPRING_MPA * rate * 600) ** (-1 / 3)
    errors = [pulled(law, 600 * np.linspace(0, 1, steps + 1) ** 3, 0, 30.0)[-1] / exact - 1 for steps in (400, 800)]
    assert abs(errors[1]) < 0.005
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.05)


def test_hyperbolic_sine_relaxation_is_the_closed_form():
    seconds, rate = np.linspace(0, 100, 2001), 5e4 * np.exp(-7096 / TEMP_K)
    exact = 2 / 0.05 * np.arctanh(np.tanh(0.05 * 40 / 2) * np.exp(-0.05 * SPRING_MPA * rate * seconds / 10))
    assert pulled(Garofalo(1.0, 5e3, 0.05, 1.0, 7096), seconds, 0, 40.0) == pytest.approx(exact, rel=0.003)


def test_wieses_law_is_two_norton_laws():
    first, second = 4e-7 * 20**3 * np.exp(-3000 / TEMP_K), 1e-12 * 20**12 * np.exp(-7000 / TEMP_K)
    assert Wiese(1.0, 4e-7, 3, 3000, 1e-12, 12, 7000).steady_rate(20, TEMP_K) == pytest.approx(first + second)


@pytest.mark.parametrize("rate", [1e-6, 1e-3])
def test_anand_flow_saturates_at_the_closed_form_stress(rate):
    z = rate / 3501 * np.exp(9320 / TEMP_K)
    exact = 30.2 / 4 * z**0.01 * np.arcsinh(z**0.25)
    assert pulled(SAC305, np.linspace(0, 2 / rate, 400), rate)[-1] == pytest.approx(exact, rel=0.001)
    assert SAC305.steady_rate(exact, TEMP_K) == pytest.approx(rate, rel=1e-6)


def test_anand_hardening_follows_scipys_integration_of_the_published_equations():
    def slopes(_, state):
        stress, resistance = state
        z = np.sinh(4 * stress / resistance) ** 4
        rate, gap = 3501 * np.exp(-9320 / TEMP_K) * z, 1 - resistance / (30.2 * z**0.01)
        return SPRING_MPA * (1e-3 - rate), 180_000 * abs(gap) ** 1.78 * np.sign(gap) * rate

    seconds = np.linspace(0, 10, 1001)
    exact = solve_ivp(slopes, (0, 10), (1e-3, 21.0), "LSODA", seconds, rtol=1e-8).y[0]
    assert pulled(SAC305, seconds, 1e-3)[10:] == pytest.approx(exact[10:], rel=0.02)


def test_darveauxs_creep_at_constant_stress_is_his_equations_1_to_5():
    steady = 8.03e4 * np.sinh(4.62e-4 * 2000) ** 3.3 * np.exp(-0.70 / (8.617333e-5 * TEMP_K))
    exact = steady * 100 + 0.023 * (1 - np.exp(-263 * steady * 100)) + 3.35e11 * (2000 * PSI / 7000) ** 5.53
    total, internal = 0.0, InternalState()
    for _ in range(10):
        strain, internal = SNPB.flow(2000 * PSI, TEMP_K, 10.0, 0.0, 7000.0, internal)
        total += strain
    assert total == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("relaxation_s", [300.0, 3e6])
def test_the_loop_of_a_linear_dashpot_is_the_closed_form(relaxation_s):
    """With the longer time, plain cycling would take thousands of cycles to settle."""
    viscosity, rate = SPRING_MPA * relaxation_s, 1e-4 * 100 / 600
    exact = 2 * viscosity * rate**2 * (600 - 2 * relaxation_s * np.tanh(300 / relaxation_s))
    joint = Joint(Norton(1.0, 1 / viscosity, 1.0, 0.0), SPRING_MPA, 1e4)
    found = stable_loop(joint, Cycle(0, 100, (600, 0, 600, 0), 1e-4))
    assert found.stable
    assert found.energy_mpa == pytest.approx(exact, rel=0.001)


@pytest.mark.parametrize("law", [SAC305, SNPB])
def test_the_loop_converges_as_the_step_shrinks(law):
    coarse, middle, fine = (stable_loop(Joint(law, 4000, 11_000), HARSH, n).response.energy_mpa for n in (25, 50, 100))
    assert abs(fine - middle) < 0.6 * abs(middle - coarse)
    assert fine == pytest.approx(middle, rel=0.01)


@pytest.mark.parametrize(
    "cycle", [Cycle(-30, 125, (300, 600, 500, 600), 1e-4), Cycle(15, 75, (120, 540, 180, 480), 1e-4)]
)
def test_in_a_stiff_assembly_darveauxs_two_laws_agree_as_he_fitted_them_to(cycle):
    """The cycles are from his Table 4. He gives no stiffness, and in a soft assembly the laws part."""
    own, anand = (stable_loop(Joint(law, 10_000, 11_000), cycle, 40).energy_mpa for law in (SNPB, SNPB_ANAND))
    assert own == pytest.approx(anand, rel=0.15)


def test_de_rating_for_four_joints_is_darveauxs():
    assert (series_derating(4, 2.6, 0.5), first_failure_derating(4, 2.6, 0.5)) == pytest.approx((0.79, 0.75), abs=0.006)


def test_the_most_damaged_fraction_takes_part_of_the_element_at_the_cut():
    assert volume_average(np.array([1.0, 9, 5]), np.array([7.0, 1, 2]), 0.2) == pytest.approx((9 + 5) / 2)


@given(st.lists(st.tuples(st.floats(0, 10), st.floats(0.01, 10)), min_size=1, max_size=20), st.floats(0.01, 1))
def test_an_average_lies_from_the_layers_mean_to_its_peak_and_ignores_remeshing(elements, fraction):
    energy, volume = np.array(elements).T
    found = volume_average(energy, volume, fraction)
    assert volume_average(energy, volume) == pytest.approx(np.average(energy, weights=volume))
    assert volume_average(energy, volume) - 1e-9 <= found <= energy.max() + 1e-9
    assert volume_average(np.repeat(energy, 2), np.repeat(volume / 2, 2), fraction) == pytest.approx(found)


@given(st.lists(st.floats(0, 1), min_size=5, max_size=5))
def test_redundant_balls_follow_stoyanovs_equation_3(w):
    assert w[governing_joint(np.array(w), np.array([0, 1, 1, 2, 2]))] == max(w[0], min(w[1], w[2]), min(w[3], w[4]))
