"""The general calibration on ordinary hardware. Expected growth is `0.15 µm × sqrt(hours at 125 °C)`, at 0.68 eV."""

import datetime
import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phm
from tests import field
from tests.cases import COLD, MILD, case, codes, reading
from tests.field import cycle_worth, hours_at_125

SUN = {"t_min_c": -55, "t_max_c": 125, "cycle_hours": 1}  # Sun et al., ChinaXiv 201703.01084: 2.15 to 4.40 µm in 500
ENGINE = {"t_min_c": 20, "t_max_c": 105, "cycles_per_day": 2, "cycle_hours": 2}
ENGINE_WORTH = cycle_worth(20, 105, 2, 0.5, 2, 0.68)


def assessed(service, found, built=1.2, **fields):
    baseline = {"baseline": {"imc": built}} if built else {}
    return phm.assess({"service": service, **baseline, "inspections": [{"imc": found}], **fields})


def grown(cycles, built=1.2):
    return built + 0.15 * np.sqrt(cycles * ENGINE_WORTH)


def test_a_real_joint_reads_near_its_500_cycles():
    age = assessed(SUN, 4.4, 2.15).equivalent
    assert 200 < age.median < 1250
    assert age.low < 500 < age.high
    logged = assessed(SUN | {"cycles": 500}, 4.4, 2.15)
    assert (logged.urgency in ("routine", "plan"), logged.warnings) == (True, [])
    assert logged.equivalent_storage.low < 500 * 0.30 < logged.equivalent_storage.high


def test_a_real_layer_aged_at_150_holds_its_time_whatever_its_baseline():
    """doi:10.1007/BF03027277: 9 µm after 1,440 h."""
    ages = [assessed({"temp_c": 150}, 9.0, built).equivalent for built in (0.7, 1.0, 1.5, 2.0, None)]
    assert all(age.low < 1440 < age.high for age in ages)
    assert max(age.median for age in ages) < 2 * min(age.median for age in ages)


def test_imc_grows_in_micrometres_whatever_the_baseline():
    thin, thick = (assessed(ENGINE, grown(2000, built), built).indicators["imc"] for built in (0.8, 3.0))
    assert thin.equivalent_nominal == pytest.approx(thick.equivalent_nominal)
    assert thin.equivalent_nominal == pytest.approx(2000, rel=0.2)  # the simulated ramps are rounded


def test_ag3sn_follows_table_3_6_at_125():
    for hours, ln_damage in zip(
        (168, 336, 504, 672), np.mean([[-2.37, -1.72, -1.65, -1.43], [-2.55, -2.17, -1.93, -1.63]], 0), strict=True
    ):
        found = phm.assess(case({"temp_c": 125}, calibration="sac305", phase=(1 + np.exp(ln_damage)) ** 0.25))
        assert found.indicators["phase"].equivalent_nominal == pytest.approx(hours, rel=0.12)


@pytest.mark.parametrize(
    ("source", "hours"), [("cycling:-40:125", 150), ("cycling:-55:125", 150), ("cycling:0:100", 44)]
)
def test_cycles_map_to_their_hours_at_temperature(phm_cli, source, hours):
    (line,) = phm_cli(
        "map", "--from", source, "--amount", 500, "--to", "aging:125", "--json", "--report", "r.html"
    ).lines
    assert line["indicators"]["imc"]["amount"] == pytest.approx(hours, rel=0.03)
    assert line["warnings"] == []


def test_the_life_keeps_the_thesis_dependence_on_temperature():
    for low in (-50, -20, 0, 30, 50):
        cycle = {"t_min_c": low, "t_max_c": low + 100, "cycles": 0, "temp_sd_c": 0}
        general, thesis = (assessed(cycle, 1.2, calibration=name) for name in ("sac305", "sac305-mirza"))
        assert general.characteristic_life == pytest.approx(thesis.characteristic_life, rel=1e-3)
        lives = general.characteristic_life_interval
        assert np.log(lives.high / lives.low) == pytest.approx(2 * 1.645 * 0.3, rel=0.02)  # Xilinx UG116


@pytest.mark.slow
def test_simulated_joints_in_everyday_service():
    rows = [field.scores(service, seed=7, count=60) for service in field.SERVICES]
    mean = {name: np.mean([row[name] for row in rows]) for name in rows[0]}
    assert min(row["age held"] for row in rows) >= 0.85
    assert max(row["factor"] for row in rows) <= 2
    assert mean["life held"] >= 0.85
    assert mean["log doubted"] <= 0.05
    assert mean["young urgent"] <= 0.02
    assert mean["worn routine"] <= 0.05
    assert mean["extrapolated"] <= 0.05
    assert mean["logged routine"] >= 0.5


@st.composite
def cycles(draw):
    low, swing, hours = draw(st.floats(-55, 60)), draw(st.floats(5, 110)), draw(st.sampled_from([0.5, 1, 2, 6, 24]))
    dwell, per_day = hours * draw(st.floats(0.05, 0.45)), draw(st.integers(1, int(24 / hours)))
    return {
        "t_min_c": low,
        "t_max_c": low + swing,
        "cycle_hours": hours,
        "dwell_hours": dwell,
        "cycles_per_day": per_day,
    }


def growth(service, days=400):
    """By the logged history alone."""
    age = {"days": days} if service.keys() & {"mix", "log"} else {"cycles": days * service["cycles_per_day"]}
    return assessed(service | age | {"temp_sd_c": 0}, 2.0).equivalent_storage.median ** 0.5


@settings(max_examples=25)
@given(cycles())
def test_a_cycle_a_mix_and_a_log_of_one_history_grow_alike(tmp_path_factory, cycle):
    low, high, hours, dwell, per_day = cycle.values()
    ramp, time = hours / 2 - dwell, np.linspace(0, 48, 5761)
    course = np.interp(time % (24 / per_day), [0, ramp, ramp + dwell, 2 * ramp + dwell], [low, high, high, low])
    log = tmp_path_factory.mktemp("log") / "log.csv"
    log.write_text("hours,temp_c\n" + "".join(f"{t:.5f},{c:.3f}\n" for t, c in zip(time, course, strict=True)))
    expected = np.sqrt(400 * 24 * hours_at_125(course, 0.68).mean())
    found = [growth(service) for service in (cycle, {"mix": [cycle]}, {"log": str(log)})]
    assert found == pytest.approx([expected] * 3, rel=0.02)


@given(cycles(), st.floats(0, 40), st.floats(0, 1))
def test_a_hotter_peak_or_a_longer_dwell_never_grows_less(cycle, hotter, longer):
    dwell = cycle["dwell_hours"] + 0.99 * longer * (cycle["cycle_hours"] - cycle["dwell_hours"])
    for change in ({"t_max_c": cycle["t_max_c"] + hotter}, {"dwell_hours": dwell}):
        assert growth(cycle | change) >= 0.9999 * growth(cycle)


@given(cycles(), st.none() | st.floats(0.2, 15), st.sampled_from([None, "OSP"]), st.floats(0, 5), st.floats(0.01, 3))
def test_a_thicker_layer_never_gives_a_longer_life(cycle, years, finish, rise, more):
    thin, thick = (assessed(cycle | {"years": years}, 1.2 + x, finish=finish) for x in (rise, rise + more))
    assert thick.rul.median <= 1.005 * thin.rul.median
    assert thick.characteristic_life <= 1.005 * thin.characteristic_life


@given(st.floats(-40, 150), st.floats(0.5, 4), st.sampled_from([{}, {"cycles_per_day": 1}, {"cycles": 5000}]))
def test_an_unchanged_joint_under_a_1_k_swing_is_not_urgent(low, size, more):
    assert assessed({"t_min_c": low, "t_max_c": low + 1.001} | more, size, size).urgency != "urgent"


@given(cycles(), st.none() | st.floats(0.1, 25), st.floats(1, 12), st.sampled_from(["sac305", "sac305-pbga256"]))
def test_the_urgency_agrees_with_the_life_used_and_the_due_date(cycle, years, size, calibration):
    found = assessed(cycle | {"years": years}, size, calibration=calibration)
    assert "stay in service" not in found.advice
    if found.urgency == "urgent":
        assert found.life_used.median >= 0.8
        assert years or "uninformative" not in codes(found)
    if found.urgency in ("routine", "plan"):
        assert found.life_used.median < 0.8
    if found.urgency == "routine":
        assert found.life_used.high < 1
        assert found.due.days > 30


def test_at_a_logged_age_the_layer_revises_the_hot_end_and_the_life():
    thin, usual, thick = (assessed(ENGINE | {"cycles": 1000}, size, finish="OSP") for size in (2.0, grown(1000), 7.0))
    assert thin.t_max_c_revised.median < 102 < usual.t_max_c_revised.median < 107 < thick.t_max_c_revised.median
    assert thin.rul.median > 1.1 * usual.rul.median > 1.2 * thick.rul.median
    # Of a prior of 8 K, a rate that is good to 0.45 in its logarithm leaves 8 / sqrt(1 + (8 × 0.0276 / 0.46)²).
    assert usual.t_max_c_revised.high - usual.t_max_c_revised.low == pytest.approx(2 * 1.645 * 7.2, rel=0.08)
    assert assessed(ENGINE | {"cycles": 1000, "temp_sd_c": 0}, 7.0).t_max_c_revised is None


@pytest.mark.parametrize("finish", [None, "ENIG"])
def test_a_thin_layer_lengthens_no_life_unless_the_pad_is_copper(finish):
    unread = assessed(ENGINE | {"cycles": 1000, "temp_sd_c": 0}, 2.0).characteristic_life
    assert assessed(ENGINE | {"cycles": 1000}, 1.8, finish=finish).characteristic_life <= 1.005 * unread


def test_years_or_a_date_give_the_logged_age():
    by_count = assessed(ENGINE | {"cycles": 2922}, 5.0)
    dated = [{"date": "2024-03-01", "imc": 5.0}]
    assert assessed(ENGINE | {"years": 4}, 5.0).rul == by_count.rul
    assert assessed(ENGINE | {"since": "2020-03-01"}, 5.0, inspections=dated).rul == by_count.rul
    no_rate = {name: value for name, value in ENGINE.items() if name != "cycles_per_day"}
    assert assessed(no_rate | {"years": 4, "cycles": 2922}, 5.0).rul_days == by_count.rul_days
    assert "age_unused" in codes(assessed(no_rate | {"years": 4}, 5.0))
    assert assessed(ENGINE | {"years": 4, "cycles": 900}, 5.0).urgency == "review"
    assert assessed({"temp_c": 60, "years": 3}, 3.0).summary.startswith("The joint has a logged age of 3 years")


@pytest.mark.parametrize(
    ("service", "fields", "said"),
    [
        ({"since": "2020-03-01"}, {}, "needs the `date`"),
        ({"since": "2020-03-01", "years": 3}, {}, "not both"),
        ({"since": "2025-03-01"}, {"inspections": [{"date": "2024-03-01", "imc": 3}]}, "after the inspection"),
        ({"dwell_hours": 3}, {}, "must be under cycle_hours"),
        ({"cycle_hours": None, "dwell_hours": 13}, {}, "no room"),
        ({}, {"finish": "shiny"}, "not a known finish"),
        ({"t_max_c": 190}, {"alloy": "Sn63Pb37"}, "melts at 183"),
        ({"t_max_c": 150}, {"alloy": "Sn42Bi58"}, "melts at 138"),
    ],
)
def test_what_cannot_be_is_refused_with_its_cause(service, fields, said):
    with pytest.raises(phm.PhmError, match=said):
        assessed(ENGINE | service, 3.0, **fields)


def test_one_cycle_a_day_is_not_a_one_hour_cycle():
    daily = {"t_min_c": 20, "t_max_c": 105, "cycles_per_day": 1}
    unknown = assessed(daily, 1.2 + 0.15 * np.sqrt(700 * cycle_worth(20, 105, 24, 6, 1, 0.68)))
    assert unknown.equivalent.low < 700 < unknown.equivalent.high
    assert "cycle_length_assumed" in codes(unknown)
    assert unknown.characteristic_life < 0.6 * assessed(daily | {"cycle_hours": 1}, 3.0).characteristic_life
    assert not codes(assessed(daily | {"cycles_per_day": 48}, 3.0))


def test_with_no_as_built_joint_a_typical_one_stands_in_and_the_interval_is_wider():
    known, unknown = (assessed(ENGINE, grown(400, 1.5), built) for built in (1.5, None))
    assert unknown.equivalent.low < known.equivalent.low < 400 < known.equivalent.high < unknown.equivalent.high
    assert (codes(unknown), unknown.indicators["imc"].baseline_assumed) == ({"baseline_assumed"}, True)
    alone = phm.assess({"service": ENGINE, "inspections": [{"phase": 0.3}]})
    assert (alone.urgency, codes(alone)) == ("unknown", {"baseline_assumed", "uninformative"})


def test_tin_lead_has_its_own_growth_and_acceleration():
    def leaded(service, size=3.0):
        return assessed(service | {"temp_sd_c": 0}, size, alloy="63Sn37Pb")

    # Chan, So and Lai 1998.
    size = 1.2 + 1e6 * np.sqrt(1.61e-4 * np.exp(-1.09 / field.BOLTZMANN / 423.15) * 500 * 3600)
    assert leaded({"temp_c": 150}, size).indicators["imc"].equivalent_nominal == pytest.approx(500, rel=0.01)
    test, use = leaded(MILD), leaded({"t_min_c": 20, "t_max_c": 70, "cycle_hours": 24})
    norris_landzberg = 2**1.9 * 24 ** (-1 / 3) * np.exp(1414 * (1 / 343.15 - 1 / 373.15))
    assert use.characteristic_life / test.characteristic_life == pytest.approx(norris_landzberg, rel=0.005)
    assert (test.urgency, codes(test), test.provenance.calibration.name) == ("review", {"life_borrowed"}, "snpb")


@pytest.mark.parametrize("fields", [{"finish": "ENIG"}, {"finish": "Ni/Au"}, {"alloy": "SAC105"}, {"alloy": "ours"}])
def test_a_joint_with_no_constants_of_its_own_is_widened_and_needs_review(fields):
    usual, other = (
        assessed(ENGINE, grown(500), **each) for each in ({"finish": "Imm. Ag", "alloy": "SAC 305"}, fields)
    )
    assert (usual.warnings, other.urgency) == ([], "review")
    assert other.equivalent.high / other.equivalent.low > 1.3 * usual.equivalent.high / usual.equivalent.low


@pytest.mark.parametrize("cycles", [None, 500])
def test_a_package_calibration_gives_way_to_diffusion_away_from_its_tests(cycles):
    found = assessed(SUN | {"cycles": cycles}, 4.4, 2.15, calibration="sac305-pbga256")
    assert found.equivalent_from_damage.low < 500 < found.equivalent_from_damage.high < 3000
    assert codes(found) == {"extrapolated"}


@pytest.mark.parametrize("calibration", ["sac305-pbga256", "sac305-mirza"])
@pytest.mark.parametrize("logged", [{}, {"cycles": 1000}])
def test_growth_that_only_diffusion_explains_is_no_sign_of_age(calibration, logged):
    found = assessed(MILD | logged, 1.2 + 0.15 * np.sqrt(1000 * 0.088), calibration=calibration)
    assert found.urgency == "review"
    assert "laws differ" in str(found.warnings)
    assert calibration == "sac305-mirza" or (found.life_used.median < 0.3 and "age_disagrees" not in codes(found))


@pytest.mark.parametrize("size", [1.1, 1.3, 3.0])
def test_uninformative_readings_never_make_a_unit_urgent(size):
    for logged in ({}, {"cycles": 500}):
        found = phm.assess(case(COLD | logged, phase=size))
        assert ("uninformative" in codes(found), found.urgency == "urgent") == (True, False)


def test_a_unit_whose_due_date_has_passed_is_not_routine():
    def urgency(days_ago):
        date = datetime.date.today() - datetime.timedelta(days_ago)
        return assessed(ENGINE | {"cycles": 300}, 0, inspections=[{"date": date, "imc": grown(300)}]).urgency

    assert (urgency(10), urgency(3000)) == ("routine", "plan")


@pytest.mark.parametrize(
    ("service", "warned"),
    [
        ({"t_min_c": 25, "t_max_c": 55, "cycle_hours": 24, "cycles": 3000}, False),
        ({"t_min_c": 25, "t_max_c": 35, "cycle_hours": 24, "cycles": 3000}, False),
        ({"t_min_c": -20, "t_max_c": 60, "cycle_hours": 500, "cycles": 200}, True),
        ({"t_min_c": 25, "t_max_c": 185, "cycles": 10}, True),
    ],
)
def test_extrapolation_is_warned_of_only_where_it_could_change_the_decision(service, warned):
    assert ("extrapolated" in codes(assessed(service, 2.5))) == warned


def test_assumptions_are_printed_only_on_request_and_the_report_speaks_plainly(phm_cli):
    head = {"analyst": "<i>Analyst</i>", "part": "U12", "reference": "FA-7"}
    content = {"service": {"t_min_c": 20, "t_max_c": 60, "cycles_per_day": 1}, "report": head}
    Path("case.json").write_text(json.dumps(content | {"inspections": [{"imc": reading(3.0), "phase": 1.2}]}))
    brief, full = (phm_cli("assess", "case.json", "--report", "r.html", *more).stdout for more in ([], ["--verbose"]))
    assert ("Weibull" in brief, "Weibull" in full, "years" in brief) == (False, True, True)
    page = Path("r.html").read_text("utf-8")
    assert page.index("&lt;i&gt;Analyst") < page.index("U12") < page.index("FA-7") < page.index('class="answer')
    words = re.sub(r"<style>.*?</style>|<code>.*?</code>|<[^>]*>", "", page, flags=re.DOTALL)
    assert not re.findall(r"\w+_\w+|\[\w+\]|`", words)


def test_a_log_is_profiled_by_the_same_law(phm_cli):
    Path("log.csv").write_text("hours,temp_c\n" + "".join(f"{h},{85 + h % 2}\n" for h in range(101)))
    (line,) = phm_cli("profile", "log.csv", "--json").lines
    assert line["equivalent_storage"]["median"] == pytest.approx(100 * hours_at_125(85.5, 0.68), rel=1e-3)
    assert line["warnings"] == []


def test_real_particles_still_run_through_to_a_report(reference, tmp_path):
    phase = {"images": [str(reference / "micrographs/particles/steel.png")], "um_per_px": 1 / 26}
    for baseline in ({}, {"phase": 0.2}):
        content = {"service": ENGINE, "baseline": baseline, "inspections": [{"phase": phase}]}
        assert phm.assess(content, report=tmp_path / "r.html").indicators["phase"].value == pytest.approx(
            0.227, rel=0.1
        )


@pytest.mark.parametrize("logged", [{}, {"cycles": 700}])
def test_ag3sn_that_should_not_have_grown_does_not_outweigh_the_imc(logged):
    readings = {"baseline": {"imc": 1.2, "phase": 0.6}, "inspections": [{"imc": grown(700), "phase": 1.0}]}
    both, alone = phm.assess({"service": ENGINE | logged, **readings}), assessed(ENGINE | logged, grown(700))
    assert (both.indicators["phase"].informative, both.rul, both.urgency) == (False, alone.rul, alone.urgency)


@pytest.mark.parametrize("years", [None, 20])
def test_a_thick_layer_does_not_pass_for_a_small_swing(years):
    service = {"t_max_c": 100, "cycles_per_day": 1, "cycle_hours": 1, "years": years}
    left = [assessed(service, size, 1.5, finish="OSP").rul.median for size in (3, 4.5, 7, 11)]
    assert left == sorted(left, reverse=True)


def test_a_package_keeps_the_thesis_point_calculation_where_it_borrows():
    """Of Tables 4-7 and 3-4, pooled: 0.0029 and 0.135 times the square root of the cycles and the hours."""
    cycled = assessed(MILD, 1.12, 1.0, calibration="sac305-cabga36").indicators["imc"]
    assert cycled.equivalent_nominal == pytest.approx((0.12 / 0.0029) ** 2)
    stored = assessed({"temp_c": 125}, 6.0, 2.0, calibration="sac305-cabga144").indicators["imc"]
    assert stored.equivalent_nominal == pytest.approx((2 / 0.135) ** 2)


def test_one_cycle_a_day_is_no_chamber_test_even_at_its_temperatures():
    daily, chamber = (
        assessed(MILD | {"cycles_per_day": n, "cycles": 1000}, 1.35, calibration="sac305-cabga144") for n in (1, 20)
    )
    assert daily.characteristic_life < 0.7 * chamber.characteristic_life == pytest.approx(0.7 * 5726)


def test_a_case_under_review_still_says_when_it_falls_due():
    found = assessed(
        ENGINE | {"years": 3}, 0, alloy="Sn63Pb37 (eutectic)", inspections=[{"date": "2015-01-01", "imc": 3.0}]
    )
    assert (found.urgency, found.provenance.calibration.name) == ("review", "snpb")
    assert re.search("one in ten .* will fail within .* That date has passed", found.advice)


def test_with_no_finish_and_no_log_the_advice_says_that_nickel_would_be_older():
    unnamed, named = (assessed(ENGINE, 2.0, finish=finish).advice for finish in (None, "OSP"))
    assert ("nickel" in unnamed, "nickel" in named) == (True, False)


def test_a_layer_far_too_thick_for_a_cold_service_does_not_make_it_colder_still():
    cold = {"t_min_c": -40, "t_max_c": 5, "cycle_hours": 2, "cycles": 500}
    left = [assessed(cold, size, finish="OSP").rul.median for size in (1.5, 2.5, 5, 12)]
    assert left == sorted(left, reverse=True)


def test_a_life_borrowed_from_another_solder_is_good_to_a_factor_of_three():
    found = assessed(MILD | {"cycles": 500, "temp_sd_c": 0}, 2.2, alloy="SAC105")
    assert found.characteristic_life_interval.high / found.characteristic_life == pytest.approx(3.16, rel=0.01)
