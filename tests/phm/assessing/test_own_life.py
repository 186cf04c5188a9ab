import json

import numpy as np
import pytest
from scipy import stats

import phm
from tests.cases import HOT, MILD, case, codes, imc_after

SAVED = {"format_version": 1, "name": "line 2", "source": "a test", "characteristic_life": 2000, "scale_sd": 0}
WEIBULL = SAVED | {"distribution": "weibull", "shape": 2.5}
AT_HOT = {"t_min_c": 50, "t_max_c": 150}


@pytest.mark.parametrize(
    ("life", "expected"),
    [
        (WEIBULL, stats.weibull_min(2.5, scale=2000)),
        (WEIBULL | {"widening": 1.25}, stats.weibull_min(2.0, scale=2000)),
        (WEIBULL | {"distribution": "weibull3", "failure_free": 1200}, stats.weibull_min(2.5, 1200, 800)),
        (SAVED | {"distribution": "exponential", "shape": 1}, stats.expon(scale=2000)),
        (
            SAVED | {"distribution": "lognormal", "sigma": 0.4},
            stats.lognorm(0.4, scale=2000 * np.exp(-0.4 * stats.norm.ppf(1 - np.exp(-1)))),
        ),
    ],
)
def test_the_rul_is_the_saved_distributions_given_survival(life, expected):
    found = phm.assess(case(HOT | {"cycles": 1000}, imc=imc_after(1000), life=life | AT_HOT))
    left = expected.isf(expected.sf(1000) * np.array([0.5, 0.9])) - 1000
    assert (found.rul.median, found.rul.b10) == pytest.approx(left, rel=1e-4)
    assert found.characteristic_life == pytest.approx(2000)
    assert not codes(found)


def test_damage_gives_the_age_and_a_life_fit_gives_the_life(phm_cli, tmp_path):
    lives = stats.weibull_min.ppf((np.arange(300) + 0.5) / 300, 3, scale=9000)
    (tmp_path / "lives.csv").write_text("cycles,status\n" + "".join(f"{each},failed\n" for each in lives))
    assert phm_cli("life", "fit", "lives.csv", "--out", "life.json").exit_code == 0
    (tmp_path / "case.json").write_text(json.dumps(case(imc=imc_after(1000), life="life.json")))
    (found,) = phm_cli("assess", "case.json", "--report", "r.html", "--json").lines
    assert found["equivalent"]["low"] < 1000 < found["equivalent"]["high"]
    assert found["rul"]["median"] == pytest.approx(9000 * (np.log(2) + 9**-3) ** (1 / 3) - 1000, rel=0.02)
    assert found["provenance"]["life"]["sha256"] in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_another_cycle_scales_as_the_calibration_does_with_a_warning():
    same, other = (phm.assess(case(imc=2, life=WEIBULL | AT_HOT, mission=each)) for each in (HOT, MILD))
    assert other.characteristic_life == pytest.approx(2000 * 5726 / 3135)  # Mirza, Table 4-4
    assert ("extrapolated" in codes(same), "extrapolated" in codes(other)) == (False, True)
    assert other.rul.high / other.rul.median > same.rul.high / same.rul.median


def test_a_life_with_no_cycle_cannot_serve_two():
    assert phm.assess(case({}, imc=2, life=WEIBULL)).characteristic_life == pytest.approx(2000)
    with pytest.raises(phm.PhmError, match="must say which"):
        phm.assess(case(imc=2, life=WEIBULL, mission=MILD))


@pytest.mark.parametrize(
    "life", [{"distribution": "lognormal", "sigma": 0.3}, WEIBULL | {"distribution": "weibull3", "failure_free": 900}]
)
def test_more_damage_never_leaves_more_life(life):
    left = [phm.assess(case(imc=imc_after(n), life=SAVED | life)).rul.median for n in (500, 2000, 8000, 80_000)]
    assert left[0] > left[1] > 1.01 * max(left[2:])


@pytest.mark.parametrize("life", [WEIBULL, WEIBULL | {"distribution": "weibull3", "failure_free": 10}])
def test_a_life_of_absurd_spread_still_gives_ordered_figures(life):
    rul = phm.assess(case(imc=2, life=life | {"shape": 0.06, "widening": 20, "scale_sd": 10})).rul
    assert 0 < rul.low <= rul.b10 <= rul.median <= rul.high


def test_a_life_for_one_swing_is_carried_to_the_cases():
    found = phm.assess(case(imc=2, life=WEIBULL | {"swing_c": 60}))
    assert found.characteristic_life == pytest.approx(2000 * (100 / 60) ** -2.728)  # Osterman's exponent
    assert "extrapolated" in codes(found)
    with pytest.raises(phm.PhmError, match="swing of 60"):
        phm.assess(case({}, imc=2, life=WEIBULL | {"swing_c": 60}))


def test_a_test_of_unstated_length_is_not_taken_for_as_slow_as_the_service():
    found = phm.assess(case(HOT | {"cycle_hours": 24}, imc=2, life=WEIBULL | AT_HOT))
    assert found.characteristic_life == pytest.approx(2000 * 24**-0.345)
    assert "--cycle-hours" in str(found.warnings)


@pytest.mark.parametrize(("alloy", "urgency"), [("Sn63Pb37", "review"), ("Sn3Ag0.5Cu", "routine"), ("ours", "routine")])
def test_a_life_for_another_alloy_needs_review(alloy, urgency):
    assert phm.assess(case(imc=2, life=WEIBULL | {"alloy": alloy})).urgency == urgency


def test_a_life_with_no_cycle_holds_for_the_cases_whatever_its_length():
    service = {"t_min_c": 20, "t_max_c": 105, "cycles_per_day": 1, "cycles": 500, "temp_sd_c": 0}
    found = phm.assess(case(service, imc=3.5, life=WEIBULL, calibration="sac305"))
    assert found.characteristic_life == pytest.approx(2000, rel=1e-3)
