import datetime
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phm
from tests import campaign
from tests.cases import COLD, HOT, MILD, case, codes, imc_after, phase_after, reading, width
from tests.field import cycle_worth


@pytest.mark.parametrize(("service", "life"), [(HOT, 3135), (MILD, 5726), (COLD, 8775)])
@pytest.mark.slow
def test_intervals_cover_simulated_survivors_nine_times_in_ten(service, life):
    rng = np.random.default_rng(life)
    hits = []
    while len(hits) < 300:
        age, lasts = rng.uniform(0, 2 * life), life * np.exp(0.05 * rng.normal()) * rng.weibull(4)
        if age > lasts:
            continue
        factor = np.exp(0.11 * (rng.normal() + rng.normal(size=2)) / np.sqrt(2))
        noise = np.exp(0.02 * np.sqrt(2) * rng.normal(size=2))
        sizes = noise * [phase_after(age, service, factor[0]), imc_after(age, service, factor[1])]
        result = phm.assess(case(service, phase=sizes[0], imc=sizes[1], noise=0.02))
        hits.append(
            (
                result.equivalent.low <= age <= result.equivalent.high,
                result.rul.low <= lasts - age <= result.rul.high,
                lasts - age < result.rul.b10,
                "indicators_disagree" in codes(result),
            )
        )
    age_cover, rul_cover, early, false_alarms = np.mean(hits, axis=0)
    assert 0.85 <= age_cover <= 0.96
    assert 0.85 <= rul_cover <= 0.96
    assert 0.04 <= early <= 0.15
    assert false_alarms <= 0.02


@pytest.mark.parametrize("size", [0.96, 1.0, 1.02, 1.06])
def test_cold_cycling_is_uninformative_whatever_the_noise_shows(size):
    result = phm.assess(case(COLD, phase=size, imc=size, noise=0.02))
    assert "uninformative" in codes(result)
    assert not any(found.informative for found in result.indicators.values())
    assert result.equivalent.high > 10 * result.equivalent.low
    assert result.urgency == "unknown"
    assert "measure" in result.advice.lower()


def test_only_imc_informs_mild_cycling():
    result = phm.assess(case(MILD, phase=1.0, imc=imc_after(1000, MILD)))
    assert {name: found.informative for name, found in result.indicators.items()} == {"phase": False, "imc": True}
    assert not result.warnings


def test_a_reading_just_under_its_baseline_is_a_young_joint():
    result = phm.assess(case(phase=0.995))
    assert result.indicators["phase"].damage < 0
    assert result.indicators["phase"].equivalent_nominal == 0
    assert 0 < result.equivalent.median < 0.05 * 3135
    assert not result.warnings


def test_a_reading_far_under_its_baseline_is_not_a_new_joint():
    result = phm.assess(case(phase=0.8))
    assert "needs_review" in codes(result)
    assert result.equivalent.high > 2000
    assert "remain in use" not in result.advice


def test_damage_past_the_life_is_urgent_and_ever_shorter_but_never_negative():
    results = [phm.assess(case(imc=imc_after(cycles))) for cycles in (4000, 6000, 12_000, 60_000)]
    medians = [result.rul.median for result in results]
    assert medians == sorted(medians, reverse=True)
    assert medians[0] < 0.12 * 3135
    for result in results:
        assert result.equivalent.median > 3135
        assert result.urgency == "urgent"
        assert result.rul.low > 0
        assert result.indicators["imc"].rul_nominal == 0


def test_growth_that_the_conditions_cannot_explain_needs_review():
    result = phm.assess(case(COLD, imc=1.5))
    assert "needs_review" in codes(result)
    assert result.summary.startswith("Needs review")


def test_a_second_indicator_narrows_the_age_but_not_the_life_law():
    one, both = (phm.assess(case(phase=phase_after(1000), imc=imc)) for imc in (None, imc_after(1000)))
    assert width(both.equivalent) < 0.7 * width(one.equivalent)
    logged = [
        phm.assess(case(HOT | {"cycles": 1000}, calibration="sac305-mirza", phase=1.06, imc=imc)) for imc in (None, 3.7)
    ]
    assert logged[0].rul == logged[1].rul


def test_indicators_that_disagree_are_spanned_and_the_older_leads():
    result = phm.assess(case(phase=phase_after(2000), imc=imc_after(200)))
    assert "indicators_disagree" in codes(result)
    assert result.equivalent.low < 200 < 1500 < result.equivalent.median
    assert result.equivalent.high > 2000
    assert result.summary.startswith("Needs review")


def test_several_inspections_in_any_order_find_the_age_of_a_fast_growing_unit():
    inspections = [{"elapsed": n, "imc": reading(imc_after(500 + n, factor=1.25), 0.003)} for n in (500, 0, 750, 250)]
    result = phm.assess(case(imc=1.0, noise=0.003, inspections=inspections))
    assert result.indicators["imc"].equivalent_nominal == pytest.approx(1250 * 1.25 ** (1 / 0.91))
    assert result.equivalent.median == pytest.approx(1250, rel=0.03)


def test_an_indicator_missing_from_the_last_inspection_is_brought_up_to_it():
    inspections = [{"phase": reading(phase_after(600))}, {"elapsed": 400, "imc": reading(imc_after(1000))}]
    result = phm.assess(case(phase=1, imc=1, inspections=inspections))
    assert [found.equivalent_nominal for found in result.indicators.values()] == pytest.approx([1000, 1000])


def test_readings_that_shrink_need_review():
    inspections = [{"imc": reading(4.0)}, {"elapsed": 500, "imc": reading(2.0)}]
    assert "needs_review" in codes(phm.assess(case(imc=1, inspections=inspections)))


@pytest.mark.parametrize("cycles", [0, 900])
def test_a_logged_age_is_kept(cycles):
    result = phm.assess(case(HOT | {"cycles": cycles}, imc=imc_after(1.1 * cycles)))
    assert (result.equivalent.low, result.equivalent.median, result.equivalent.high) == (cycles,) * 3
    used = cycles / 3135
    assert result.rul.median == pytest.approx(3135 * ((used**4 + np.log(2)) ** 0.25 - used), rel=0.01)
    assert not result.warnings


def test_a_log_that_the_damage_contradicts_does_not_hide_the_damage():
    result = phm.assess(case(HOT | {"cycles": 300}, imc=imc_after(3000)))
    assert result.equivalent.median == 300
    assert result.equivalent_from_damage.low < 3000 < result.equivalent_from_damage.high
    assert "age_disagrees" in codes(result)
    assert result.urgency == "urgent"


def test_a_logged_age_tells_the_unknown_temperature():
    result = phm.assess(case({"cycles": 1000}, imc=imc_after(1000, MILD)))
    assert result.temperature_c.low < 50 < result.temperature_c.high < 60
    assert result.indicators["imc"].equivalent_nominal is None
    assert "unknown_history" in codes(result)


@pytest.mark.parametrize("service", [{}, {"t_max_c": 150}, {"t_min_c": 50}])
def test_an_unknown_temperature_widens_the_age(service):
    known, unknown = (phm.assess(case(each, imc=imc_after(1000))).equivalent for each in (HOT, service))
    assert width(unknown) > 2 * width(known)


@pytest.mark.parametrize(
    "service",
    [{"t_min_c": 80, "t_max_c": 180}, {"t_min_c": -40, "t_max_c": 125}, HOT | {"cycle_hours": 6}, {"temp_c": 150}],
)
def test_conditions_outside_the_calibration_warn(service):
    assert "extrapolated" in codes(phm.assess(case(service, calibration="sac305-pbga256", imc=2.0)))


def test_a_mission_outside_the_calibration_warns_too():
    assert "extrapolated" in codes(phm.assess(case(imc=2.0, mission={"t_min_c": 20, "t_max_c": 60})))


def test_the_interval_widens_between_tested_temperatures_and_for_other_packages():
    def spread(t_min_c, **fields):
        service = {"t_min_c": t_min_c, "t_max_c": t_min_c + 100}
        return width(phm.assess(case(service, imc=1.8, noise=0.002, **fields)).equivalent)

    assert spread(25) > 1.3 * spread(50)
    assert spread(50, calibration="sac305") > 2 * spread(50)


def test_a_slow_cycle_grows_as_its_hours_and_shortens_life_by_ostermans_term():
    result = phm.assess(case(HOT | {"cycle_hours": 6}, imc=imc_after(1200)))
    assert result.indicators["imc"].equivalent_nominal == pytest.approx(200)
    assert result.characteristic_life == pytest.approx(3135 * 6**-0.345)
    # A six-hour cycle is no tested one, so the estimate is by diffusion: 0.15 µm in the first hour at 125 °C.
    by_diffusion = ((imc_after(1200) - 1) / 0.15) ** 2 / cycle_worth(50, 150, 6, 1.5, 4, 0.68)
    assert by_diffusion / 2 < result.equivalent.median < 2 * by_diffusion


def test_a_mission_takes_over_the_share_of_life():
    hot = case(HOT | {"cycles": 1000}, imc=imc_after(1000))
    same, milder = phm.assess(hot), phm.assess(hot | {"mission": MILD})
    assert milder.rul.median / same.rul.median == pytest.approx(5726 / 3135)
    assert phm.assess(hot | {"mission": {"t_min_c": 75, "t_max_c": 125}}).characteristic_life == pytest.approx(
        3135 * 2**2.728
    )


def test_an_aged_unit_has_no_remaining_life_until_a_cycle_is_named():
    aged = case({"kind": "aging", "temp_c": 125}, calibration="sac305-cabga36", imc=3.6)
    result = phm.assess(aged)
    assert result.rul is None
    assert "[mission]" in result.advice
    assert not result.warnings
    with_mission = phm.assess(aged | {"mission": MILD})
    assert with_mission.rul.unit == "cycles"
    assert with_mission.provenance.borrowed_calibration.name == "sac305"


def test_a_fitted_calibration_of_format_2_still_opens():
    """It was fitted to a simulated campaign with these laws, and to strains."""
    path = Path(__file__).parents[1] / "released" / "calibration-2.json"
    size = 1.4 * (1 + campaign.power_law("imc", 100, 1000))
    found = phm.assess(
        case(calibration=str(path), baseline={"imc": reading(1.4)}, inspections=[{"imc": reading(size)}])
    )
    assert found.equivalent.median == pytest.approx(1000, rel=0.06)
    assert found.characteristic_life == pytest.approx(campaign.life(100), rel=0.1)


def test_cycles_per_day_gives_a_due_date_and_changes_no_figure_of_a_tested_cycle():
    inspections = [{"date": datetime.date.today(), "imc": reading(4.0)}]
    cycle = HOT | {"cycle_hours": 1}
    plain, dated = (phm.assess(case(s, imc=1, inspections=inspections)) for s in (cycle, cycle | {"cycles_per_day": 4}))
    assert dated.due.date == datetime.date.today() + datetime.timedelta(int(plain.rul.b10 / 4))
    assert dated.rul_days.median == pytest.approx(plain.rul.median / 4)
    calendar = {"due", "rul_days", "provenance", "advice"}
    assert dated.model_dump(exclude=calendar) == plain.model_dump(exclude=calendar)


def test_confidence_sets_the_interval():
    narrow, wide = (phm.assess(case(imc=4.0, confidence=level)) for level in (0.8, 0.95))
    assert narrow.rul.low == pytest.approx(narrow.rul.b10)
    assert wide.equivalent.low < narrow.equivalent.low < narrow.equivalent.high < wide.equivalent.high


def test_ag3sn_with_no_baseline_is_left_out_beside_another_indicator():
    partly = phm.assess(case(imc=4.0, phase=1.06, baseline={"imc": 1.0}))
    assert list(partly.indicators) == ["imc"]
    assert "missing_baseline" in codes(partly)


def test_a_calibration_file_is_found_beside_the_case_and_a_newer_one_is_refused(tmp_path):
    own = json.loads((Path(__file__).parents[1] / "released" / "calibration-1.json").read_text("utf-8"))
    (tmp_path / "own.json").write_text(json.dumps(own))
    (tmp_path / "case.json").write_text(json.dumps(case(calibration="own.json", imc=2.0)))
    result = phm.assess(tmp_path / "case.json")
    assert result.indicators["imc"].equivalent_nominal == pytest.approx(100)  # 0.1 x^0.5
    assert result.characteristic_life == pytest.approx(2000)
    (tmp_path / "own.json").write_text(json.dumps(own | {"format_version": 99}))
    with pytest.raises(phm.PhmError, match="newer"):
        phm.assess(tmp_path / "case.json")


temperatures = st.none() | st.floats(-300, 260)
services = st.fixed_dictionaries(
    {"t_min_c": temperatures, "t_max_c": temperatures, "cycle_hours": st.none() | st.floats(1e-3, 1e4)},
    optional={
        "cycles": st.floats(0, 1e9),
        "cycles_per_day": st.floats(1e-4, 10),
        "dwell_hours": st.floats(0, 10),
        "temp_sd_c": st.floats(0, 40),
    },
) | st.fixed_dictionaries({"kind": st.just("aging"), "temp_c": temperatures}, optional={"hours": st.floats(0, 1e9)})
readings = st.builds(reading, st.floats(1e-3, 500), st.floats(0, 0.99))
stages = st.fixed_dictionaries({"imc": readings}, optional={"phase": readings})


@settings(max_examples=300)
@given(
    services,
    stages | st.just({}),
    stages,
    stages,
    st.floats(0, 1e6),
    st.none() | st.just(MILD),
    st.sampled_from(["", "-pbga256", "-mirza"]),
)
def test_any_case_gives_ordered_finite_figures_or_a_refusal(service, baseline, first, last, elapsed, mission, package):
    inspections = [first, last | {"elapsed": elapsed}]
    try:
        result = phm.assess(
            case(service, baseline=baseline, inspections=inspections, mission=mission, calibration=f"sac305{package}")
        )
    except phm.PhmError:
        return
    for interval in filter(None, (result.equivalent, result.rul, result.life_used)):
        assert 0 <= interval.low <= interval.median <= interval.high < np.inf
    assert result.equivalent.low >= elapsed
