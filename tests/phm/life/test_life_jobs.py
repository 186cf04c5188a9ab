"""The jobs on data, against the papers' figures and closed forms."""

import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phm.calibration.alloys import same_alloy
from phm.calibration.constants import creep_sets
from phm.core.errors import PhmError
from phm.life.examples import EXAMPLES
from phm.life.jobs import JOBS

QFN, BGA = EXAMPLES["design"], EXAMPLES["loop"]
TABLE_7 = {"energy_psi": 33, "constants": "quarter-anand-0.5", "diameter_mm": 0.016 * 25.4}
MIRZA = {0.202: 3135, 0.142: 5726, 0.093: 8775, 0.192: 3475, 0.132: 6202, 0.086: 9691}  # his Table 7-5


def run(job, **fields):
    return JOBS[job].run(JOBS[job].request.model_validate(fields))


def codes(result):
    return {warning.code for warning in result.warnings}


def cycle(low, high, **more):
    return {"t_min_c": low, "t_max_c": high, **more}


@pytest.mark.parametrize("name", JOBS)
def test_each_example_gives_its_jobs_result(name):
    result = run(name, **JOBS[name].example)
    assert JOBS[name].result.model_validate_json(result.model_dump_json()) == result


def test_the_jobs_load_no_heavy_library():
    script = "import sys, phm.life.jobs; sys.exit(bool({'numba', 'matplotlib', 'pandas'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_darveauxs_table_7():
    joint = run("energy", **TABLE_7).joint
    found = joint.initiation_cycles, joint.characteristic_life, joint.failure_free, joint.first_failure
    assert found == pytest.approx((246, 1721, 861, 1058), rel=0.002)
    assert joint.growth_mm_per_cycle == pytest.approx(1.08e-5 * 25.4, rel=0.01)


@pytest.mark.parametrize(
    ("low", "high", "engelmaier", "steinberg", "strain"),
    [(-25, 70, 77.5, 197, 0.0846), (0, 100, 56.3, 173, 0.0891), (0, 70, 148.5, 422, 0.06234)],
)
def test_levins_qfn(low, high, engelmaier, steinberg, strain):
    design = QFN | {"cycle": cycle(low, high, dwell_minutes=20)}
    assert run("engelmaier", **design).median_life == pytest.approx(engelmaier, rel=0.003)
    assert run("steinberg", **design).median_life == pytest.approx(steinberg, rel=0.003)
    found = run("strain", **design)
    assert (found.global_strain, found.local_strain) == pytest.approx((strain, 0.02225 * (high - low) / 70), rel=0.002)


@pytest.mark.parametrize(
    ("model", "use", "factor"),
    [("pan", cycle(20, 70, dwell_minutes=720), 6.19), ("lall", cycle(20, 70), 5.53), ("osterman", cycle(20, 60), 4.77)],
)
def test_laus_acceleration_factors(model, use, factor):
    test = cycle(0, 100, cycle_hours=1, dwell_minutes=15)
    assert run("accelerate", model=model, test=test, use=use | {"cycle_hours": 24}).factor == pytest.approx(
        factor, 2e-3
    )


def test_tin_lead_gets_the_classic_norris_landzberg_factor():
    found = run("accelerate", alloy="63Sn37Pb", test=cycle(0, 100, cycle_hours=1), use=cycle(20, 70, cycle_hours=8))
    assert found.factor == pytest.approx(2**1.9 / 2 * np.exp(1414 * (1 / 343.15 - 1 / 373.15)))


def test_a_carried_life_is_stretched_whole_and_grows_in_doubt():
    tested = run("energy", **TABLE_7, **cycle(0, 100, cycle_hours=1)).life
    found = run("accelerate", life=tested, use=cycle(20, 60, cycle_hours=24))
    ages = np.array([500.0, 900, 2000])
    assert found.life.cumulative_hazard(ages * found.factor) == pytest.approx(tested.cumulative_hazard(ages))
    assert found.life.scale_sd > tested.scale_sd
    assert (found.life.t_max_c, found.life.cycle_hours) == (60, 24)
    with pytest.raises(PhmError, match="holds for t_max_c = 100"):
        run("accelerate", life=tested, test=cycle(0, 125), use=cycle(20, 60, cycle_hours=24))


def test_levins_multipliers():
    build = {"cycles": 830 * 1.059, "changes": ["mold-g770", "lead-half-etch", "pad-unsoldered"], "board_mm": 3.17}
    assert run("scale", **build).mean_life.value == pytest.approx(75, rel=0.01)
    for low, high, mean in ((-55, 125, 64), (-40, 100, 101), (0, 100, 150)):  # his Table 11
        assert run("scale", **build, use=cycle(low, high)).mean_life.value == pytest.approx(mean, rel=0.01)
    with pytest.raises(PhmError, match="same feature"):
        run("scale", cycles=800, changes=["fillet-half", "fillet-full"])


@pytest.mark.parametrize("constants", ["mirza", "mirza-phase", "mirza-imc"])
def test_mirzas_correlations_give_back_his_lives(constants):
    for energy, life in MIRZA.items():
        found = run("energy", energy_mpa=energy, constants=constants, diameter_mm=0.31, alloy="SAC305")
        assert found.life.characteristic_life == pytest.approx(life, rel=0.2)
        assert not found.warnings


@pytest.mark.parametrize(
    ("stated", "code"),
    [
        ({"alloy": "SAC305"}, "alloy_mismatch"),
        ({"mesh": "slice"}, "method_mismatch"),
        ({"layer_um": 25}, "method_mismatch"),
    ],
)
def test_a_mismatch_warns_and_widens_to_darveauxs_factor_of_seven(stated, code):
    matched = {"alloy": "Sn63Pb37", "mesh": "quarter", "layer_um": 12.7}
    for fields, expected, factor in ((matched, set(), 2), (matched | stated, {code}, 7)):
        found = run("energy", **TABLE_7, **fields)
        assert codes(found) == codes(found.life) == expected
        assert found.characteristic_life.high / found.characteristic_life.value == pytest.approx(factor)


def test_an_energy_under_darveauxs_slowest_crack_is_doubted():
    slowest_psi = (6.87e-6 / 2.76e-7) ** (1 / 1.05)
    inside, under, far = (
        run("energy", **TABLE_7 | {"energy_psi": slowest_psi * share}) for share in (1.01, 0.99, 0.01)
    )
    assert (codes(inside), codes(under)) == (set(), {"extrapolated"})
    assert far.life.scale_sd > 1.5 * inside.life.scale_sd


def test_alloys_are_known_under_their_usual_spellings():
    assert all(same_alloy(name, "Sn3Ag0.5Cu") for name in ("sac 305", "96.5Sn-3.0Ag-0.5Cu", "Sn96.5Ag3Cu0.5"))
    assert all(same_alloy(name, "SnPb") for name in ("Sn63Pb37", "62Sn36Pb2Ag", "Sn-37Pb", "60Sn/40Pb"))
    assert not any(same_alloy(name, "Sn3Ag0.5Cu") for name in ("SAC105", "SnPb", "Sn3.5Ag", "Innolot", "SAC"))
    assert not any(same_alloy(name, "SnPb") for name in ("Pb90Sn10", "SnPbAgCu", "Sn58Bi"))


def test_aging_weakens_sac305_and_every_law_inverts():
    sound = [name for name, each in creep_sets().items() if not each.caution]
    flows = {name: run("creep", creep=name, temp_c=[100], rate_per_s=[1e-6]).flows[0] for name in sound}
    aged = [flows[f"anand-sac305{age}"].stress_mpa for age in ("-quenched", "", "-aged-60d", "-aged-12m")]
    assert aged == sorted(aged, reverse=True)
    for name, flow in flows.items():
        (back,) = run("creep", creep=name, temp_c=[100], stress_mpa=[flow.stress_mpa]).flows
        assert back.rate_per_s == pytest.approx(1e-6, rel=1e-4)


@pytest.mark.parametrize("alloy", ["au20sn", "sac387", "sac387ce"])
def test_norton_sets_that_contradict_their_alloys_other_law_say_so(alloy):
    norton, other = (
        run("creep", creep=f"{law}-{alloy}", temp_c=[100], stress_mpa=[20]) for law in ("norton", "garofalo")
    )
    assert other.flows[0].rate_per_s > 1000 * norton.flows[0].rate_per_s
    assert (codes(norton), codes(other)) == ({"needs_review"}, set())


def test_constants_in_psi_are_converted():
    exact = 18 * (553 - 373.15) / 373.15 * np.sinh(1450.38 / (6386 - 11.55 * 373.15)) ** 5.5 * np.exp(-5802 / 373.15)
    (flow,) = run("creep", creep="garofalo-sn3.5ag", temp_c=[100], stress_mpa=[10]).flows
    assert flow.rate_per_s == pytest.approx(exact, rel=1e-4)


def test_two_linear_analyses_give_back_the_assembly_that_they_came_from():
    free, stiffness = 1e-4 * 165 / 2, 5000
    hard, soft = (free * stiffness / (stiffness + modulus) for modulus in (30_000, 300))
    linear = {"stress_mpa": 30_000 * hard, "strain": hard, "soft_stress_mpa": 300 * soft, "soft_strain": soft}
    found = run("loop", **BGA | {"loop": {"creep": "anand-snpb", "linear": linear}})
    assert (found.stiffness_mpa, found.strain_per_c) == pytest.approx((5000, 1e-4))
    assert (found.constants, found.stable, "method_mismatch" in codes(found)) == ("linear-anand-1.0", True, False)
    assert np.trapezoid(found.loop.stress_mpa, found.loop.strain) == pytest.approx(found.energy_mpa, rel=0.01)


def test_a_lead_free_loop_gets_no_tin_lead_life_unasked():
    assert run("loop", **BGA | {"alloy": "SAC305", "loop": BGA["loop"] | {"creep": "garofalo-sac305"}}).life is None


def test_a_power_law_is_the_least_squares_line():
    energies, lives = list(MIRZA), list(MIRZA.values())
    slope, intercept = np.polyfit(np.log(energies), np.log(lives), 1)
    found = run("power-law", energy_mpa=energies, cycles=lives, at_energy_mpa=0.5)
    assert (found.exponent, found.coefficient) == pytest.approx((slope, np.exp(intercept)))
    assert found.life.characteristic_life == pytest.approx(np.exp(intercept) * 0.5**slope)
    assert "extrapolated" in codes(found)
    exact = run("power-law", energy_mpa=[0.1, 0.2, 0.4], cycles=[1600, 400, 100], at_energy_mpa=0.2)
    assert (exact.exponent, exact.coefficient) == pytest.approx((-2, 16))
    assert exact.characteristic_life.high > 400 * 1.25


@settings(max_examples=20)
@given(st.integers(1, 500), st.floats(1, 10), st.floats(0, 0.9))
def test_equal_joints_in_series_follow_darveauxs_equation_21(joints, shape, share):
    life = run("package", cycles=[1000], count=[joints], shape=shape, failure_free_share=share).life
    expected = 1000 * (share + (1 - share) * joints ** (-1 / shape)), shape, 1000 * share
    assert (life.characteristic_life, life.shape, life.failure_free) == pytest.approx(expected)


def test_a_redundant_pair_lasts_as_its_best_joint_or_as_the_product():
    pair = {"cycles": [1000, 1000], "net": ["A", "A"], "shape": 2, "failure_free_share": 0, "b_lives": [25]}
    assert run("package", **pair | {"cycles": [400, 1000]}).life.characteristic_life == pytest.approx(1000)
    assert run("package", **pair, redundancy="independent").exact[0].cycles == pytest.approx(1000 * np.log(2) ** 0.5)


def test_side_by_side_saves_the_shortest_life_that_applies():
    found = run("design", **QFN)
    assert (found.picked, [each.model for each in found.skipped]) == ("engelmaier", ["loop", "energy"])
    assert found.spread == pytest.approx(197 / 77.5, rel=0.01)
    assert "models_disagree" in codes(found.life)
    lead_free = {"alloy": "SAC305", "energy": {"energy_mpa": 0.15, "constants": "mirza-imc"}}
    found = run("design", **QFN | lead_free)
    assert [row.model for row in found.models if row.applies] == ["mirza-phase", "mirza-imc"]
    assert found.life.characteristic_life > 4000


@pytest.mark.parametrize(
    ("data", "cause", "shape_helps"),
    [
        ({"cycles": [500, 500], "status": ["survived"] * 2}, "no unit failed", True),
        ({"cycles": [500, 500, 500]}, "all failures are equal", True),
        ({"cycles": [200, 300, 500], "status": ["survived", "survived", "failed"]}, "only failure.*last", True),
        ({"cycles_lower": [500, 750], "cycles_upper": [750, None]}, "at one age", True),
        ({"cycles_lower": [0, 0], "cycles_upper": [100, 200]}, "first inspection", False),
    ],
)
def test_data_with_no_estimate_name_the_cause(data, cause, shape_helps):
    with pytest.raises(PhmError, match=cause) as error:
        run("fit", data=data)
    assert ("--shape" in error.value.message) == shape_helps
    if shape_helps:
        assert 0 < run("fit", data=data, shape=4).characteristic_life.low < 1000


def test_an_exponential_is_total_time_over_failures():
    data = {"cycles": [100, 300, 800], "status": ["failed", "failed", "survived"]}
    found = run("fit", data=data, distribution="exponential", ages=[50], cycle_hours=2)
    assert (found.scale, found.ages[0].fit.value) == pytest.approx((600, 1e9 / 600 / 2))


AGES = st.one_of(st.floats(1e-6, 1e12), st.integers(1, 20))
ROWS = st.tuples(AGES, AGES, st.sampled_from(["known", "survived", "early", "between"]), st.sampled_from([1, 2, 10**9]))


@settings(max_examples=30)
@given(
    st.lists(ROWS, min_size=1, max_size=8),
    st.sampled_from(["weibull", "weibull3", "lognormal", "exponential"]),
    st.sampled_from(["mle", "rry", "rrx"]),
)
def test_any_data_give_ordered_finite_bounds_or_a_reason(rows, distribution, method):
    ends = [
        {"known": (a, a), "survived": (a, None), "early": (0, a)}.get(kind, sorted((a, b))) for a, b, kind, _ in rows
    ]
    data = dict(zip(("cycles_lower", "cycles_upper"), map(list, zip(*ends, strict=True)), strict=True))
    fields = {"distribution": distribution, "method": method, "ages": [1e-6, 10, 1e12]}
    try:
        found = run("fit", data=data | {"count": [row[3] for row in rows]}, **fields)
    except PhmError:
        return
    json.dumps(found.model_dump(mode="json"), allow_nan=False)
    for each in (bounded for at in found.ages for bounded in (at.reliability, at.failed)):
        assert 0 <= each.low <= (each.low if each.value is None else each.value) <= each.high <= 1


def test_a_saved_fit_keeps_the_doubt_of_its_early_lives():
    fit = run("fit", data={"cycles": list(1000 * np.random.default_rng(1).weibull(3, 30))})
    for own, kept in zip(fit.b_lives, run("show", life=fit.life).b_lives, strict=True):
        assert np.log(kept.high / kept.low) == pytest.approx(np.log(own.high / own.low), rel=0.15)


def test_a_demonstration_trades_units_for_length_as_the_closed_form_does():
    target = {"cycles": 1000, "reliability": 0.9, "shape": 2}
    assert run("demonstrate", **target).units == 22
    assert run("demonstrate", **target, test_cycles=500, acceleration=4).units == 6
    length = run("demonstrate", **target, units=5).test_cycles
    assert length == pytest.approx(1000 * (np.log(0.1) / np.log(0.9) / 5) ** 0.5)
    assert run("demonstrate", cycles=1000, shape=2, units=5, test_cycles=length).reliability == pytest.approx(0.9)
    with pytest.raises(PhmError, match="shape"):
        run("demonstrate", cycles=1000, reliability=0.9, units=5)


def test_a_life_stress_fit_recovers_a_simulated_law_and_notices_a_broken_one():
    def groups(lives):
        scatter = np.random.default_rng(2).weibull(4, (3, 60))
        each = zip((50, 100, 200), lives, scatter, strict=True)
        return [{"condition": {"stress": s}, "data": {"cycles": list(life * z)}} for s, life, z in each]

    found = run("alt", groups=groups([8000, 2000, 500]), use={"stress": 25})
    for estimate, truth in ((found.parameters["stress_exponent"], 2), (found.characteristic_life, 32_000)):
        assert truth * 0.8 < estimate.low < truth < estimate.high < truth * 1.25
    assert codes(found) == {"extrapolated"}
    assert "poor_fit" in codes(run("alt", groups=groups([8000, 3500, 500])))


def test_a_life_stress_fit_refuses_what_the_tests_cannot_tell():
    lives, alive = {"cycles": [900, 1100, 1300]}, {"cycles": [1000], "status": ["survived"]}
    with pytest.raises(PhmError, match="change together"):
        run("alt", groups=[{"condition": cycle(0, high), "data": lives} for high in (100, 125)])
    with pytest.raises(PhmError, match="more conditions"):
        run("alt", groups=[{"condition": {"temp_c": 60}, "data": alive}, {"condition": {"temp_c": 90}, "data": lives}])


@pytest.mark.parametrize(
    ("criterion", "failed_at"),
    [
        ({"rise_percent": 10}, 2),
        ({"rise_percent": 10, "consecutive": 2}, 3),
        ({}, 4),
        ({"rise_ohm": 0.3}, 5),
        ({"limit_ohm": 0.33, "rise_ohm": 0.3}, 3),
        ({"open_only": True}, 6),
    ],
)
def test_a_chain_fails_by_its_criterion_over_the_hot_baseline(criterion, failed_at):
    ohm = [0.2, 0.25, 0.2, 0.28, 0.2, 0.33, 0.3, 0.4, 0.4, 0.55, 0.5, 9.9e37]  # cold, then hot, in each cycle
    chain = {"name": "U1", "cycle": [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6], "ohm": ohm}
    (found,) = run("failures", chains=[chain], **criterion).chains
    assert (found.cycles_lower, found.cycles_upper) == (failed_at, failed_at)
