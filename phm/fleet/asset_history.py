"""An asset's history as a case, and what a further submission makes of it."""

from collections.abc import Mapping
from typing import Any

from phm.cases.case import Case, Fields, fields_of
from phm.core.errors import PhmError
from phm.core.schema import Notice, validate
from phm.core.units import DAYS_A_YEAR
from phm.duty.environment import Service

COUNTS = {"cycles", "hours", "days"}
CALENDAR = {"years", "since"}
PAST = (
    "t_min_c",
    "t_max_c",
    "temp_c",
    "cycle_hours",
    "dwell_hours",
    "mix",
    "log",
    "before",
)  # what an addition cannot change


def times_of(fields: Mapping[str, Any]) -> list[float]:
    """Each inspection's `elapsed`, as it was written."""
    return [inspection.get("elapsed") or 0.0 for inspection in fields["inspections"]]


def continues(case: Case) -> bool:
    """Whether a case lacks the first inspection, whose `elapsed` is zero."""
    return all(inspection.elapsed for inspection in case.inspections)


def continued(history: Mapping[str, Any], addition: Case) -> Case:
    """The history with further inspections. What the addition leaves out stays as it was.

    A reading takes the place of one of the same indicator and time, as its correction.
    """
    new, times = fields_of(addition), times_of(fields_of(addition))
    added = [{"elapsed": 0.0} | _given(each) for each in new["inspections"]]
    kept = []
    for inspection in ({"elapsed": 0.0} | _given(each) for each in history["inspections"]):
        same = [each for each in added if each["elapsed"] == inspection["elapsed"]]
        if same:
            same[0] |= {name: value for name, value in inspection.items() if not any(name in each for each in same)}
        else:
            kept.append(inspection)
    inspections = sorted([*kept, *added], key=lambda each: each["elapsed"])
    last = inspections[-1]["elapsed"]
    service = _moved_on(history, addition, last - max(times_of(history)), last - max(times))
    if _given(new.get("service")).keys() - {"kind"}:
        _require_same_past(Service(**history.get("service", {})), addition.service)
    service["kind"] = history.get("service", {}).get("kind", service.get("kind"))
    baseline = _given(history.get("baseline")) | _given(new.get("baseline"))
    merged = {**history, **new, "service": _given(service), "baseline": baseline, "inspections": inspections}
    if "report" in history and "report" in new:
        merged["report"] = _given(history["report"]) | _given(new["report"])
    return validate(Case, merged, "invalid_case", f"{addition.asset} with its history")


def cut_short(history: Mapping[str, Any], replacement: Case) -> list[Notice]:
    """A warning if a whole case ends before the history that it replaces, as a late or repeated request would."""
    span = max(times_of(history)) - min(times_of(history))
    if max(replacement.elapsed) >= span:
        return []
    message = (
        f"This case replaces a history that went on to {span:,g} {Service(**history.get('service', {})).unit} after "
        "its first inspection. If that is meant, send it once more; if not, send the earlier assessment's case."
    )
    return [Notice(code="needs_review", message=message)]


def _given(section: Mapping[str, Any] | None) -> Fields:
    return {name: value for name, value in (section or {}).items() if value is not None}


def _moved_on(history: Mapping[str, Any], addition: Case, later: float, later_than_addition: float) -> Fields:
    """Both services as one, with the logged age moved on to the last inspection."""
    earlier, said = Case.model_validate(history), _given(fields_of(addition).get("service"))
    known, age = _given(history.get("service")), earlier.logged_age
    per_day = said.get("cycles_per_day") or earlier.service.per_day
    if age is not None and per_day != earlier.service.per_day:  # a new daily rate must not rewrite the cycles so far
        known[earlier.service.unit] = age
    if said.keys() & CALENDAR:
        known = _without(known, CALENDAR)
    pace = per_day or (age and earlier.days_in_service and age / earlier.days_in_service)
    service = _at(known, later, pace) | _at(said, later_than_addition, pace)
    # Beside a count and a rate the calendar adds nothing, and it would conflict with them once the rate has changed.
    return _without(service, CALENDAR) if per_day and service.keys() & COUNTS else service


def _without(service: Fields, names: set[str]) -> Fields:
    return {name: value for name, value in service.items() if name not in names}


def _at(service: Fields, later: float, per_day: float | None) -> Fields:
    moved = {name: value + later if name in COUNTS else value for name, value in service.items()}
    if "years" in moved and per_day:
        moved["years"] += later / per_day / DAYS_A_YEAR
    return moved


def _require_same_past(known: Service, said: Service) -> None:
    changed = [
        name
        for name in PAST
        if None not in (pair := (getattr(known, name), getattr(said, name))) and pair[0] != pair[1]
    ]
    if (
        changed
        or (said.kind != known.kind and said.kind == "aging")
        or (known.kind == "aging" and said.t_max_c is not None)
    ):
        raise PhmError(
            "invalid_case",
            f"service.{changed[0] if changed else 'kind'} differs from the history, and would rewrite its past. "
            "Put a change to come under `mission`; or send the whole case, with the earlier service under `before`",
        )
