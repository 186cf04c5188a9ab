"""Cracks in a case. By Darveaux's rule a cracked share `f` means that `0.07 + 0.93 f` of the joint's life is used."""

import datetime
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phm
from phm.fleet.due_dates import due_at, maintenance_required, outlook_of
from tests import cracked_joints
from tests.cases import codes
from tests.cracked_joints import assessed

TEST = {"t_min_c": 0, "t_max_c": 100}
AGED = TEST | {"cycles": 3000}
COOL = {"t_min_c": 15, "t_max_c": 50, "cycles_per_day": 1, "years": 8}
OVEN = {"temp_c": 125, "hours": 500}
# Darveaux, Tables 4 and 5: the cycle, the cycles to start a crack, and its growth in µin a cycle across 0.030 in.
DARVEAUX = [
    (-30, 125, 81.1, 36.3),
    (-40, 85, 21.1, 65.0),
    (-55, 125, 48.3, 71.7),
    (-5, 96, 130, 21.5),
    (-55, 125, 29.1, 32.7),
    (15, 75, 289, 6.87),
    (-40, 100, 3.9, 39.6),
    (25, 75, 500, 8.18),
]


def own(found):
    return found.indicators["crack"]


@pytest.mark.parametrize(("low", "high", "start", "growth"), DARVEAUX)
def test_darveauxs_joints_read_at_half_life_give_their_lives(low, high, start, growth):
    life = start + 30_000 / growth
    cracked = (life / 2 - start) * growth / 30_000
    found = assessed(cracked, {"t_min_c": low, "t_max_c": high, "cycles": life / 2}, alloy="Sn62Pb36Ag2")
    assert life / 2 + found.rul.median == pytest.approx(life, rel=0.2)
    assert own(found).life.median == pytest.approx(life, rel=0.2)
    assert found.characteristic_life_interval.low < life < found.characteristic_life_interval.high
    assert found.urgency == "plan"  # a borrowed life is no doubt once the joint's own is measured


@pytest.mark.slow
@pytest.mark.parametrize("service", cracked_joints.SERVICES.values(), ids=cracked_joints.SERVICES)
def test_lives_that_are_twice_or_half_the_calibrations_are_found(service):
    found = cracked_joints.scores(service, seed=7, joints=120, chord_sd=0.06)
    assert max(found["life_error"], found["build_error"]) <= 0.2
    assert min(found["rul_held"], found["build_held"]) >= 0.85


@pytest.mark.parametrize("service", [TEST, {}, OVEN])
def test_with_no_age_a_crack_gives_the_share_of_life(service):
    used = own(assessed(0.5, service)).life_used
    assert used.median == pytest.approx(0.07 + 0.93 * 0.5, abs=0.02)
    assert used.low > 0.4
    assert used.high < 0.67


def test_with_no_age_the_life_left_is_that_share_of_the_calibrations():
    found, life = assessed(0.5, TEST), cracked_joints.calibrated_life(TEST)
    median_joint = 0.5 + 0.5 * np.log(2) ** (1 / 2.6)
    assert found.rul.median == pytest.approx(0.465 * median_joint * life, rel=0.1)
    assert found.equivalent.median == pytest.approx(0.535 * median_joint * life, rel=0.1)
    assert found.characteristic_life == pytest.approx(life, rel=0.1)


def test_it_speaks_in_cool_service_where_the_layer_is_silent():
    found = phm.assess({"service": COOL, "baseline": {"imc": 1.5}, "inspections": [{"imc": 2.0, "crack": 0.4}]})
    assert found.rul_days.median == pytest.approx(8 * 365.25 * (1 / 0.442 - 1), rel=0.12)
    assert found.urgency == "plan"
    assert "life_revised" in codes(found)
    assert "uninformative" not in codes(found)


def test_the_layer_tells_the_heat_and_the_crack_the_fatigue():
    case = {"service": AGED, "baseline": {"imc": 1.2}}
    cool, hot = (phm.assess(case | {"inspections": [{"imc": imc, "crack": 0.5}]}) for imc in (2.5, 6.0))
    alone = phm.assess(case | {"inspections": [{"imc": 6.0}]})
    assert hot.t_max_c_revised == alone.t_max_c_revised
    assert hot.t_max_c_revised.median > cool.t_max_c_revised.median + 3
    assert hot.rul.median == pytest.approx(cool.rul.median, rel=0.05)


def test_with_no_log_a_layer_and_a_crack_narrow_the_age_together():
    def width(**readings):
        age = phm.assess({"service": TEST, "baseline": {"imc": 1.2}, "inspections": [readings]}).equivalent
        return age.high / age.low

    assert width(imc=3.6, crack=0.45) < min(width(imc=3.6), width(crack=0.45))


def test_no_crack_at_a_known_age_lengthens_the_life_and_more_sound_joints_more():
    unread = phm.assess({"service": AGED, "inspections": [{"imc": 3.0}]})
    one, eight = assessed(0, AGED), assessed([0] * 8, AGED)
    assert unread.rul.b10 < one.rul.b10 < eight.rul.b10
    assert unread.characteristic_life < one.characteristic_life
    assert one.urgency == "routine"
    assert "has no crack" in one.summary
    assert own(one).life_used.high > 0.3  # one section can miss a crack


def test_no_crack_in_a_new_joint_says_nothing():
    found = assessed(0, TEST | {"cycles": 0})
    assert found.characteristic_life == pytest.approx(cracked_joints.calibrated_life(TEST), rel=0.03)
    assert not found.warnings


def test_several_joints_give_the_worst_ones_life_and_a_shorter_one_for_the_package():
    alone, among_sound, among_equals = (assessed(each, AGED) for each in (0.5, [0.05, 0.5, 0, 0.1], [0.5] * 4))
    assert among_sound.rul == among_equals.rul
    assert among_sound.rul.median == pytest.approx(alone.rul.median, rel=1e-3)
    assert among_sound.characteristic_life == pytest.approx(alone.characteristic_life, rel=1e-3)
    assert among_equals.characteristic_life / alone.characteristic_life == pytest.approx(
        0.5 + 0.5 * 4 ** (-1 / 2.6), rel=1e-3
    )
    assert own(among_sound).value == 0.5
    assert len(own(among_sound).joints) == 4


def test_other_units_of_the_build_are_less_sure_than_the_one_that_was_read():
    found = assessed(0.4, AGED)
    assert found.rul_of_build.low < found.rul.low
    assert found.rul_of_build.high > found.rul.high
    assert "other units of the same build" in found.advice


@pytest.mark.parametrize("service", [AGED, TEST, COOL, OVEN, {}])
def test_cracked_through_has_failed(service):
    found = assessed({"values": [0.2, 1]}, service)
    assert found.urgency == "urgent"
    assert "failed" in found.summary
    assert (found.rul.median, found.rul.high, found.rul.b10, own(found).life_used.low) == (0, 0, 0, 1)


def test_a_failed_unit_is_due_at_once_at_any_risk():
    found = assessed(1, COOL)
    due = due_at(outlook_of(found.analysis), 0.3)
    assert due.cycles == 0
    assert due.date == found.due.counted_from
    assert maintenance_required(found.urgency, due, datetime.date.today())


def test_past_the_limit_the_advice_is_to_plan_and_says_why():
    assert assessed(0.24, AGED).urgency == assessed(0.3, AGED, crack_limit=0.5).urgency == "routine"
    for found in (assessed(0.26, AGED), assessed(0.15, COOL, crack_limit=0.1)):
        assert found.urgency == "plan"
        assert "past the limit" in found.advice


def test_a_gentler_mission_scales_the_life_left_as_the_calibration_does_with_more_doubt():
    mission = {"t_min_c": 20, "t_max_c": 80, "cycle_hours": 1}
    same, gentler = assessed(0.5, AGED), assessed(0.5, AGED, mission=mission)
    factor = cracked_joints.calibrated_life(mission) / cracked_joints.calibrated_life(TEST)
    assert gentler.rul.median / same.rul.median == pytest.approx(factor, rel=0.08)
    assert gentler.rul.high / gentler.rul.low > 1.2 * same.rul.high / same.rul.low
    assert assessed(0.5, AGED, mission=mission, alloy="Sn63Pb37").urgency == "review"


def test_storage_grows_no_crack_so_the_cycles_alone_set_its_pace():
    found = assessed(0.5, AGED | {"before": [{"temp_c": 150, "hours": 2000}]})
    assert found.rul.median == pytest.approx(3000 * (1 / 0.535 - 1), rel=0.12)


def test_a_crack_with_no_cycles_needs_review_and_still_shortens_the_life():
    cracked, sound = (assessed(each, OVEN, mission=TEST) for each in (0.5, 0))
    assert cracked.urgency == "review"
    assert "no cycles" in cracked.warnings[0].message
    assert cracked.rul.median == pytest.approx(0.465 * sound.rul.median, rel=0.15)
    assert sound.urgency == "routine"


def test_a_crack_far_too_early_for_the_service_needs_review():
    assert assessed(0.5, TEST | {"cycles": 10}).urgency == "review"


def test_two_readings_tell_the_pace_with_no_logged_age():
    def rul(elapsed):
        inspections = [{"crack": 0.15}, {"crack": 0.65, "elapsed": elapsed}]
        return phm.assess({"service": TEST, "inspections": inspections}).rul

    slow = rul(6000)
    assert slow.low < 6000 * 0.35 / 0.5 < slow.high
    assert rul(1000).median < 0.5 * slow.median


def test_an_older_crack_reading_moves_on_with_the_age():
    inspections = [{"crack": 0.4}, {"imc": 3.0, "elapsed": 1000}]
    later = phm.assess({"service": TEST | {"cycles": 4000}, "inspections": inspections})
    assert later.rul.median == pytest.approx(assessed(0.4, AGED).rul.median - 1000, rel=0.05)


def test_a_crack_that_is_much_shorter_than_the_last_one_needs_review():
    inspections = [{"crack": 0.7}, {"crack": 0.1, "elapsed": 500}]
    found = phm.assess({"service": AGED, "inspections": inspections})
    assert found.urgency == "review"
    assert "past the limit" in found.advice


def test_each_way_to_write_one_reading_gives_the_same_life():
    ways = (0.4, "0.4", [0.4], {"value": 0.4, "se": 0.03}, {"values": [0.4]})
    assert len({assessed(each, AGED).rul.median for each in ways}) == 1


def test_an_as_built_crack_is_not_needed():
    found = assessed(0.4, AGED, baseline={"crack": 0})
    assert codes(found) == {"baseline_ignored"}
    assert found.rul == assessed(0.4, AGED).rul


@pytest.mark.parametrize(
    ("crack", "words"),
    [
        (35, "write 0.35"),
        (-0.1, "from 0 to 1"),
        ({"values": [0.2, 40]}, "write 0.4"),
        ({"value": 0.2, "values": [0.3]}, "give one of"),
        ({"value": 0.2, "se": 3}, "se"),
        ({"value": 0.2, "roi": [0, 0, 9, 9]}, "`roi` goes with"),
        ({"images": ["a.png"], "se": 0.1}, "it is measured"),
        ({"values": []}, "values"),
    ],
)
def test_a_bad_reading_is_refused_by_name(crack, words):
    with pytest.raises(phm.PhmError, match=words):
        assessed(crack, AGED)


@settings(max_examples=25)
@given(
    st.floats(0, 1),
    st.floats(0, 0.5),
    st.sampled_from([TEST, COOL, OVEN, {}, *({"cycles": age, **TEST} for age in (0, 1, 3000, 1e8))]),
)
def test_any_reading_gives_ordered_finite_figures(crack, se, service):
    found = assessed({"value": crack, "se": se}, service, mission=TEST)
    json.dumps(found.to_dict(), allow_nan=False)
    for each in (found.rul, found.rul_of_build, found.life_used, own(found).life_used):
        assert 0 <= each.low <= each.median <= each.high


def test_a_longer_crack_never_leaves_more_life():
    for service in (AGED, COOL):
        left = [assessed(each, service).rul.median for each in (0, 0.03, 0.06, 0.1, 0.15, 0.25, 0.5, 0.9, 0.99, 1)]
        assert left == sorted(left, reverse=True)


@pytest.mark.parametrize(("crack", "service"), [([0.4, 0.2, 0], AGED), (0, TEST), (1, COOL), (0.3, OVEN)])
def test_the_report_shows_it(tmp_path, crack, service):
    assessed(crack, service).save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "own life used" in page
    assert "% of the width" in page
    assert 'alt="Crack against age"' in page
