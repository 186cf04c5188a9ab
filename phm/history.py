"""An asset's history as a case, and what a further submission makes of it."""

from collections.abc import Mapping
from typing import Any

from phm.case import Case
from phm.errors import PhmError
from phm.schema import validate

Fields = dict[str, Any]


def fields_of(case: Case) -> Fields:
    """What its author wrote, as JSON."""
    return case.model_dump(mode="json", exclude_unset=True)


def continues(case: Case) -> bool:
    """Whether a case lacks the first inspection, whose `elapsed` is zero."""
    return all(inspection.elapsed for inspection in case.inspections)


def continued(history: Mapping[str, Any], addition: Case) -> Case:
    """The history with further inspections. What the addition leaves out stays as it was.

    A logged age moves on with the last inspection. An inspection that the history already holds counts once.
    """
    new = fields_of(addition)
    earlier = [{"elapsed": 0.0} | {k: v for k, v in each.items() if v is not None} for each in history["inspections"]]
    later = [{"elapsed": 0.0} | {k: v for k, v in each.items() if v is not None} for each in new["inspections"]]
    inspections = sorted([*earlier, *(each for each in later if each not in earlier)], key=lambda each: each["elapsed"])
    if "service" not in new and "service" in history:
        passed = inspections[-1]["elapsed"] - max(each["elapsed"] for each in earlier)
        service = history["service"]
        ages = {unit: service[unit] + passed for unit in ("cycles", "hours", "days") if service.get(unit) is not None}
        new["service"] = service | ages
    try:
        return validate(Case, {**history, **new, "inspections": inspections}, "invalid_case", "with its history")
    except PhmError as error:
        raise PhmError(error.code, f"{addition.asset} {error.message}") from None
