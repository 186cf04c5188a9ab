"""A lot's answer, and one unit's, in sentences."""

from phm.assessing.findings import FAR_OFF_DAYS
from phm.core.intervals import Interval
from phm.core.text import about, amount, percent
from phm.fleet.lots.result import Counts, FailureForecast, UnitResult


def counted(count: int, thing: str) -> str:
    """Such as "1 sample" or "1,200 units"."""
    return f"{count:,} {thing}{'s' * (count != 1)}"


def life_summary(life: Interval, confidence: float, counts: Counts, survivors: int, doubted: bool) -> str:
    """The lot's life, and what it rests on. `survivors` is 0 if the record of service was not used."""
    failures = counts.failed * bool(survivors or counts.in_service == 0)
    parts = [
        counted(n, what)
        for n, what in ((counts.samples, "sample"), (failures, "failure"), (survivors, "survivor"))
        if n
    ]
    basis = " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:]))) or "the calibration alone"
    return (
        f"{'Needs review. ' * doubted}The lot's characteristic life is about {about(life.median)} cycles "
        f"({100 * confidence:g} % interval {about(life.low)} to {about(life.high)}), from {basis}."
    )


def forecast_summary(forecast: FailureForecast, in_service: int) -> str:
    """The failures to expect, and the spares that cover them."""
    if (failures := forecast.failures) is None:
        return "For due dates and a forecast of failures, give the service's `cycles_per_day`."
    if not in_service:
        return "The lot has no units in service."
    start = f"Of {counted(in_service, 'unit')} in service,"
    if not failures.high:
        return f"{start} none should fail within {counted(forecast.days, 'day')}."
    return (
        f"{start} about {failures.median:,.0f} will fail within {counted(forecast.days, 'day')} "
        f"({failures.low:,.0f} to {failures.high:,.0f}), if none is replaced first."
    )


def lot_advice(measured: bool, doubted: bool) -> str:
    """What to do about the lot as a whole."""
    if doubted:
        return "Settle the warnings before you rely on these figures."
    if measured:
        return "Replace each unit by its due date, the most urgent first."
    return (
        "No crack or failure has measured this lot's life yet, so it rests mostly on the calibration. Section a few of "
        "the oldest units, and measure the crack in the worst joint of each."
    )


def unit_summary(unit: UnitResult, age_unit: str, confidence: float, inspected: bool) -> str:
    """A unit's age, the life that it has used and the life that is left."""
    rul = unit.rul_days if age_unit == "days" and unit.rul_days else unit.rul
    age = f"{unit.age:,.0f} cycles" if age_unit == "cycles" else amount(unit.age, age_unit)
    share = percent(unit.life_used) if unit.life_used >= 0.005 else "under 1 %"
    whose = "its own life, by its crack" if inspected else "its lot's characteristic life"
    ends = amount(rul.median, rul.unit, rul.low, rul.high).partition(" (")[2]
    return (
        f"{'Needs review. ' * (unit.urgency == 'review')}At {age}, the unit has used {share} of {whose}, and about "
        f"{amount(rul.median, rul.unit)} remain ({100 * confidence:g} % interval {ends}."
    )


def unit_advice(unit: UnitResult) -> str:
    """What to do about one unit."""
    within = f"{about(unit.rul.b10)} cycles"
    if unit.rul_days is not None:
        within = f"{amount(unit.rul_days.b10, 'days')} ({within})"
    risk = f"chance of failure reaches one in ten within {within} of its last known usage"
    if unit.urgency == "routine" and unit.rul_days is not None and unit.rul_days.b10 > FAR_OFF_DAYS:
        return "It can remain in use. This cycling should not wear it out within 30 years."
    first = {
        "urgent": "Urgent: replace it as soon as you can.",
        "overdue": "Replace it, or report its usage if it still works.",
        "review": "Settle its lot's warnings before you rely on these figures.",
        "plan": "Plan to replace it.",
    }
    return f"{first.get(unit.urgency, 'It can remain in use.')} Its {risk}."
