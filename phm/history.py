"""An asset's history as a case, and what a further submission makes of it."""

from collections.abc import Mapping
from typing import Any

from phm.case import Case
from phm.environment import Service
from phm.errors import PhmError
from phm.schema import Notice, validate

Fields = dict[str, Any]

AGES = ("cycles", "hours", "days")
PAST = ("t_min_c", "t_max_c", "temp_c", "cycle_hours", "mix", "log", "before")  # what an addition cannot change


def fields_of(case: Case) -> Fields:
    """What its author wrote, as JSON."""
    return case.model_dump(mode="json", exclude_unset=True)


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
    service = _at(history.get("service"), last - max(times_of(history))) | _at(new.get("service"), last - max(times))
    if _given(new.get("service")).keys() - {"kind"}:
        _require_same_past(Service(**history.get("service", {})), addition.service)
    service["kind"] = history.get("service", {}).get("kind", service.get("kind"))
    baseline = _given(history.get("baseline")) | _given(new.get("baseline"))
    merged = {**history, **new, "service": _given(service), "baseline": baseline, "inspections": inspections}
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


def _at(service: Mapping[str, Any] | None, later: float) -> Fields:
    """A service with its logged age moved on."""
    return {name: value + later if name in AGES else value for name, value in _given(service).items()}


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
