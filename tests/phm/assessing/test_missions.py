import datetime

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import phm
from tests.cases import HOT, MILD, case, codes, imc_after, reading

PBGA = {"calibration": "sac305-pbga256"}
# Mirza, Tables 3-2, 3-4, 4-2, 4-4 and 4-7, PBGA 256.
STORED = {"phase": 0.0035 * 480**0.65, "imc": 0.14 * 480**0.5}
IMC_HOT, IMC_MILD, IMC_125, LIFE_HOT, LIFE_MILD = (0.0063, 0.88), (0.0029, 0.5), (0.14, 0.5), 3475, 6202
OVEN = {"temp_c": 125, "hours": 480}


def after(damage, law, exposure):
    a, b = law
    return a * ((damage / a) ** (1 / b) + exposure) ** b


def daily(days, *parts):
    """The damage under (law, amount a day) pairs, by an ODE solver."""

    def pace(_, ln_damage):
        return sum(n * b / (np.exp(ln_damage) / a) ** (1 / b) for (a, b), n in parts)

    start = max(a * (n * 1e-7) ** b for (a, b), n in parts)
    return float(np.exp(solve_ivp(pace, (1e-7, days), [np.log(start)], rtol=1e-9).y[0, -1]))


def write_log(path, temp_c, minutes):
    path.write_text("minutes,temp_c\n" + "".join(f"{i * minutes},{t:.2f}\n" for i, t in enumerate(temp_c)))
    return str(path)


def test_storage_before_cycling_is_not_taken_for_cycles():
    size = 1 + after(STORED["imc"], IMC_HOT, 700)
    found, unaware = (phm.assess(case(s, imc=size, **PBGA)) for s in (HOT | {"before": [OVEN]}, HOT))
    assert found.indicators["imc"].equivalent_nominal == pytest.approx(700)
    assert unaware.indicators["imc"].equivalent_nominal == pytest.approx(700 + 1132, rel=0.002)
    assert found.equivalent.low < 700 < found.equivalent.high < unaware.equivalent.median
    assert found.life_used.median == pytest.approx((700 + 790) / LIFE_HOT, rel=0.1)


def test_storage_before_mild_cycling_hides_the_age_but_does_not_end_the_life():
    found = phm.assess(case(MILD | {"before": [OVEN]}, imc=1 + STORED["imc"], **PBGA))
    assert "uninformative" in codes(found)
    logged = phm.assess(case(MILD | {"before": [OVEN], "cycles": 1000}, imc=1 + STORED["imc"], **PBGA))
    assert logged.life_used.median == pytest.approx(790 / LIFE_HOT + 1000 / LIFE_MILD, rel=0.02)
    assert "age_disagrees" not in codes(logged)


def test_earlier_cycles_of_the_same_kind_only_shift_the_age():
    whole = phm.assess(case(imc=imc_after(1500)))
    split = phm.assess(case(HOT | {"before": [HOT | {"cycles": 400}]}, imc=imc_after(1500)))
    assert split.equivalent.median + 400 == pytest.approx(whole.equivalent.median, rel=0.02)
    assert split.rul.median == pytest.approx(whole.rul.median, rel=0.02)


def test_a_mix_of_one_cycle_is_that_cycle():
    plain = phm.assess(case(HOT | {"cycles_per_day": 8}, imc=imc_after(1000)))
    mixed = phm.assess(case({"mix": [HOT | {"cycles_per_day": 3}, HOT | {"cycles_per_day": 5}]}, imc=imc_after(1000)))
    assert mixed.equivalent.unit == mixed.rul_days.unit == "days"
    assert mixed.indicators["imc"].equivalent_nominal == pytest.approx(125, rel=1e-3)
    assert mixed.equivalent.median == pytest.approx(plain.equivalent.median / 8, rel=0.02)
    assert mixed.rul_days.median == pytest.approx(plain.rul_days.median, rel=0.02)


def test_a_mix_of_cycles_and_storage_gives_its_days():
    mix = [HOT | {"cycles_per_day": 2}, MILD | {"cycles_per_day": 6}, {"temp_c": 125, "hours_per_day": 3}]
    size = 1 + daily(300, (IMC_HOT, 2), (IMC_MILD, 6), (IMC_125, 3))
    found = phm.assess(case({"mix": mix}, imc=size, **PBGA))
    assert found.indicators["imc"].equivalent_nominal == pytest.approx(300, rel=0.005)
    assert found.equivalent.low < 300 < found.equivalent.high
    logged = phm.assess(case({"mix": mix, "days": 300}, imc=size, **PBGA))
    by_storage = (0.0035 * 900**0.65 / 0.00032) ** (1 / 0.96) / LIFE_HOT  # Eq. 6.3
    assert logged.life_used.median == pytest.approx(600 / LIFE_HOT + 1800 / LIFE_MILD + by_storage, rel=0.01)


def test_a_mixed_mission_follows_miners_rule_and_gives_a_due_date():
    mission = {"mix": [HOT | {"cycles_per_day": 1}, MILD | {"cycles_per_day": 4}]}
    inspections = [{"date": "2026-01-01", "imc": reading(3.0)}]
    hot, mixed = (phm.assess(case(imc=1, inspections=inspections, mission=m, **PBGA)) for m in (None, mission))
    life_days = 1 / (1 / LIFE_HOT + 4 / LIFE_MILD)
    assert mixed.characteristic_life == pytest.approx(5 * life_days)
    assert mixed.rul_days.median == pytest.approx(hot.rul.median / LIFE_HOT * life_days, rel=1e-4)
    assert mixed.due.date == datetime.date(2026, 1, 1) + datetime.timedelta(int(mixed.rul_days.b10))
    assert "years remain" in mixed.summary


def test_hot_storage_in_a_mission_shortens_the_life():
    cycles, oven = MILD | {"cycles_per_day": 4}, {"temp_c": 125, "hours_per_day": 12}
    without, baked = (phm.assess(case(imc=2.0, mission={"mix": mix}, **PBGA)) for mix in ([cycles], [cycles, oven]))
    assert baked.rul_days.median < 0.5 * without.rul_days.median


@pytest.mark.parametrize("cycle_hours", [1, 6])
def test_a_log_of_one_cycle_is_that_cycle(tmp_path, cycle_hours):
    phase = np.arange(40 * 60 + 1) / 60
    noise = np.random.default_rng(0).normal(0, 0.05, len(phase))
    log = write_log(tmp_path / "log.csv", 100 - 50 * np.cos(2 * np.pi * phase) + noise, cycle_hours)
    cycle = HOT | {"cycle_hours": cycle_hours, "cycles_per_day": 24 / cycle_hours}
    plain, logged = (
        phm.assess(case(s, imc=imc_after(1000)), report=tmp_path / "r.html") for s in (cycle, {"log": log})
    )
    assert logged.equivalent.median * cycle["cycles_per_day"] == pytest.approx(plain.equivalent.median, rel=0.03)
    assert logged.rul_days.median == pytest.approx(plain.rul_days.median, rel=0.03)
    assert ("extrapolated" in codes(logged)) == (cycle_hours == 6)


def test_a_steady_log_is_storage_at_the_joints_temperature(tmp_path):
    log = write_log(tmp_path / "log.csv", 100 + np.random.default_rng(0).normal(0, 0.1, 500), 10)
    found = phm.assess(case({"log": {"file": log, "offset_c": 25}}, imc=1 + STORED["imc"], **PBGA))
    assert found.indicators["imc"].equivalent_nominal == pytest.approx(480 / 24, rel=0.01)
    assert found.rul is None


def test_a_long_dwell_in_a_log_is_storage(tmp_path):
    day = np.where(np.arange(144) < 120, 125.0, 25.0)
    log = write_log(tmp_path / "log.csv", np.tile(day, 7), 10)
    found = phm.assess(case({"log": log}, imc=1 + STORED["imc"], **PBGA))
    assert found.equivalent.low < 480 / 20 < found.equivalent.high
    assert found.indicators["imc"].equivalent_nominal == pytest.approx(480 / 20, rel=0.25)


def test_a_log_that_is_mostly_gaps_needs_to_say_what_they_were(tmp_path):
    rows = [f"{24 * day + step / 2},{50 + 100 * (step % 2)}\n" for day in range(11) for step in range(5)]
    (tmp_path / "log.csv").write_text("hours,temp_c\n" + "".join(rows))
    unsaid, idle = (
        phm.assess(case(imc=3, mission={"log": {"file": str(tmp_path / "log.csv"), "gaps": gaps}}))
        for gaps in (None, "idle")
    )
    assert ("needs_review" in codes(unsaid), "needs_review" in codes(idle)) == (True, False)
    assert idle.rul.median / idle.rul_days.median == pytest.approx(22 / (242 / 24))


def test_every_real_log_serves_as_a_mission(reference):
    for path in sorted((reference / "loggers").iterdir()):
        try:
            found = phm.assess(case(imc=imc_after(1000), mission={"log": str(path)}))
        except phm.PhmError as error:
            assert "molten" in error.message, path  # noqa: PT017
        else:
            assert "extrapolated" in codes(found), path


@pytest.mark.parametrize(
    ("service", "said"),
    [
        ({"mix": [HOT]}, "cycles_per_day is missing"),
        ({"mix": [{"temp_c": 85}]}, "hours_per_day is missing"),
        ({"mix": [HOT | {"cycles_per_day": 20}, {"temp_c": 85, "hours_per_day": 12}]}, "32 h a day"),
        ({"mix": [HOT | {"cycles_per_day": 2}], "cycles": 100}, "as `days`"),
        ({"mix": [HOT | {"cycles_per_day": 2}], "log": "a.csv"}, "not both"),
        (HOT | {"days": 5}, "goes with `mix`"),
        (HOT | {"before": [{"temp_c": 125}]}, "hours is missing"),
        (HOT | {"before": [{"temp_c": 260, "hours": 1}]}, "molten"),
        ({"log": "missing.csv"}, "no such file"),
    ],
)
def test_an_impossible_history_is_refused(service, said):
    with pytest.raises(phm.PhmError, match=said):
        phm.assess(case(service, imc=2.0))
