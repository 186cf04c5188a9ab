import datetime

import pytest

import phm
from phm.cases.case import fields_of
from phm.fleet.asset_history import continued
from tests.cases import HOT, MILD, case, codes, reading

FIRST = fields_of(phm.Case(**case(HOT | {"cycles": 1000}, imc=4.7)))


def added(history, elapsed, **fields):
    inspection = {"elapsed": elapsed} | fields.pop("inspection", {"imc": 5.0})
    return fields_of(continued(history, phm.Case(inspections=[inspection], **fields)))


@pytest.mark.parametrize("service", [None, HOT, {"cycles_per_day": 8}, {"cycles": 1200}])
def test_a_restated_service_loses_nothing_and_the_logged_age_moves_on(service):
    found = added(FIRST, 200, **({"service": service} if service else {}))["service"]
    assert found == HOT | {"cycles": 1200} | (service or {})


def test_a_second_baseline_joins_the_first():
    assert set(added(FIRST, 200, baseline={"phase": 1.1})["baseline"]) == {"imc", "phase"}


def test_an_inspection_that_comes_late_does_not_wind_the_age_back():
    found = added(added(FIRST, 1000, service={"cycles": 2000}), 500, service={"cycles": 1500})
    assert (found["service"]["cycles"], [each["elapsed"] for each in found["inspections"]]) == (2000, [0, 500, 1000])


def test_a_reading_of_the_same_time_corrects_the_earlier_and_keeps_the_rest():
    wrong = added(FIRST, 200, inspection={"imc": 50, "phase": 1.2, "date": "2026-01-01"})
    (_, found) = added(wrong, 200)["inspections"]
    assert (found["imc"]["value"], found["phase"]["value"], found["date"]) == (5.0, 1.2, "2026-01-01")


@pytest.mark.parametrize(("past", "now"), [(HOT, MILD), (HOT, {"temp_c": 85}), ({"temp_c": 85}, HOT)])
def test_an_addition_cannot_rewrite_the_past(past, now):
    with pytest.raises(phm.PhmError, match="rewrite its past"):
        added(fields_of(phm.Case(**case(past, imc=2))), 100, service=now)


def test_readings_of_one_time_that_conflict_need_review():
    inspections = [{"imc": reading(3)}, *({"elapsed": 400, "imc": reading(size)} for size in (4.2, 15))]
    assert "needs_review" in codes(phm.assess(case(imc=1, inspections=inspections)))


def test_an_undated_inspection_is_dated_from_an_earlier_one():
    inspections = [{"date": "2020-01-01", "imc": reading(3)}, {"elapsed": 20, "imc": reading(3.1)}]
    found = phm.assess(case(HOT | {"cycles_per_day": 4}, imc=1, inspections=inspections))
    assert found.due.counted_from == datetime.date(2020, 1, 6)


@pytest.mark.parametrize("service", [{}, {"cycles_per_day": 8}])
def test_years_in_service_move_on_and_a_new_rate_does_not_rewrite_them(service):
    first = fields_of(phm.Case(**case(HOT | {"years": 2, "cycles_per_day": 2}, imc=4.7)))
    assert phm.Case(**added(first, 300, service=service)).logged_age == pytest.approx(2 * 365.25 * 2 + 300)


def test_a_date_of_entry_into_service_serves_an_undated_inspection_too():
    service, inspections = HOT | {"since": "2020-01-01", "cycles_per_day": 2}, [{"date": "2020-12-31", "imc": 4.0}]
    first = fields_of(phm.Case(**case(service, imc=4.0, inspections=inspections)))
    assert phm.Case(**added(first, 100)).logged_age == 2 * 365 + 100


@pytest.mark.parametrize(
    ("known", "said", "age"),
    [
        ({"years": 2, "cycles_per_day": 2}, {"years": 3, "cycles_per_day": 0.5}, 1461 + 180),
        ({"years": 2, "cycles_per_day": 2}, {"years": 2.25}, 2.25 * 730.5),
        ({"years": 2, "cycles": 1461}, {"years": 3}, 1461 + 180),
        ({"years": 2, "cycles": 1461}, {"cycles": 1641}, 1641),
    ],
)
def test_an_addition_erases_neither_the_age_so_far_nor_the_due_date(known, said, age):
    first = fields_of(phm.Case(**case(HOT | known, imc=5.5)))
    found = phm.assess(added(first, 180, service=said, inspection={"imc": 6.0}))
    assert (found.equivalent.median, found.due is None, found.urgency == "review") == (pytest.approx(age), False, False)
