"""The life that is used and left, the due date, and the doubts about them."""

import datetime
from dataclasses import dataclass, replace

from models.arrays import FloatArray
from models.joint_life import DrawnLife
from models.life import RemainingLife
from phm.assessing.findings import PLAN_USED, URGENT_USED, OwnWear
from phm.assessing.forecast import Forecast, forecast
from phm.assessing.gauging import Gauge, gauged_life
from phm.assessing.posterior import Inference
from phm.cases.case import Case
from phm.cases.result import Due, Rul
from phm.core.intervals import Interval
from phm.core.notes import Notes
from phm.core.text import percent
from phm.duty.loads import UNUSUAL_MATTERS_FROM, note_unusual
from phm.duty.service_history import Future, ServiceHistory

B10 = 0.1
IMPLAUSIBLE_USED = 3.0  # characteristic lives
# Doubts that a life does not share if it was measured on the joint, under the service that is to go on.
ABOUT_THE_LIFE_LAW = ("life_borrowed", "alloy_mismatch")


@dataclass(frozen=True)
class LifeLeft:
    """The lives are None where no coming cycle is named. With `overruled` they are by the damage, and not by the log.

    With `own`, a reading gauged this joint's own fatigue, and `rul` is that joint's.
    """

    forecast: Forecast | None = None
    used: Interval | None = None
    rul: Rul | None = None
    rul_days: Rul | None = None
    due: Due | None = None
    overruled: bool = False
    own: OwnWear | None = None


def life_left(
    case: Case, history: ServiceHistory, inference: Inference, levels: FloatArray, today: datetime.date, notes: Notes
) -> LifeLeft:
    """`levels` are the probabilities of the median and of the interval's two ends."""
    if (future := history.future) is None:
        return LifeLeft()
    found, overruled = forecast(inference.posterior, history, future, levels), False
    if notes.has("age_disagrees") and not (inference.misleads or notes.has("uninformative", "extrapolated")):
        # A log must not hide a joint that is worn out, by a law that holds here.
        by_damage = forecast(inference.from_damage, history, future, levels)
        median, low, _ = by_damage.used
        if overruled := bool(median >= max(URGENT_USED, found.used[0]) and low >= PLAN_USED):
            found = replace(by_damage, life=found.life)
    used = Interval.of("fraction", found.used)
    _note_worn(used, history.logged_age is not None or any(inference.informative.values()), notes)
    _note_cycles(history, future, used, notes)
    return replace(_in_time(case, found, future, levels, today, notes), overruled=overruled)


def life_left_by_gauge(
    case: Case,
    history: ServiceHistory,
    inference: Inference,
    gauge: Gauge,
    levels: FloatArray,
    today: datetime.date,
    notes: Notes,
) -> LifeLeft:
    """As `life_left`, where a reading gauges the joint's own fatigue."""
    found, future = gauged_life(gauge, history, inference.posterior, levels, notes), history.future
    own = OwnWear(gauge.condition, Interval.of("fraction", found.share))
    if future is None or found.forecast is None or found.sisters is None or found.life is None:
        nothing = Rul(unit="cycles", median=0, low=0, high=0, b10=0)
        return LifeLeft(rul=nothing if gauge.condition.failed else None, own=own)
    left, rate = _in_time(case, found.forecast, future, levels, today, notes), future.cycles_per_day
    if found.measured:
        notes.drop(*ABOUT_THE_LIFE_LAW)
    else:
        _note_cycles(history, future, Interval.of("fraction", found.forecast.used), notes)
    sisters = _rul(found.sisters, levels)
    own = replace(own, life=Interval.of("cycles", found.life), sisters=sisters, sisters_days=_in_days(sisters, rate))
    return replace(left, own=own)


def _in_time(
    case: Case, found: Forecast, future: Future, levels: FloatArray, today: datetime.date, notes: Notes
) -> LifeLeft:
    rul = _rul(found.remaining, levels)
    days = _in_days(rul, future.cycles_per_day)
    due = None if days is None else _due(case, days.b10, today, notes)
    return LifeLeft(found, Interval.of("fraction", found.used), rul, days, due)


def _rul(remaining: RemainingLife | DrawnLife, levels: FloatArray) -> Rul:
    median, low, high, b10 = (remaining.quantile(level) for level in (*levels, B10))
    return Rul(unit="cycles", median=median, low=low, high=high, b10=b10)


def _in_days(rul: Rul, rate: float | None) -> Rul | None:
    if not rate:
        return None
    return Rul(unit="days", median=rul.median / rate, low=rul.low / rate, high=rul.high / rate, b10=rul.b10 / rate)


def _note_worn(used: Interval, age_told: bool, notes: Notes) -> None:
    if used.median >= 1.0 and age_told:
        notes.warn("past_life", f"The joint is at {percent(used.median)} of its characteristic life.")
    if used.median > IMPLAUSIBLE_USED:
        notes.warn(
            "needs_review", "No joint should survive that long. Check the scale, the baseline and the conditions."
        )
    elif used.median >= URGENT_USED and not age_told:
        message = (
            "Most of the life may be used, but the readings are too weak to show it. Check them and the temperatures."
        )
        notes.warn("needs_review", message)


def _note_cycles(history: ServiceHistory, future: Future, used: Interval, notes: Notes) -> None:
    # Most field cycles are unlike any test. That matters only if an error in the life could change the decision.
    for cycles, what in (
        (history.duty.cycles, "service"),
        (future.duty.cycles, "service" if future.duty is history.duty else "coming service"),
    ):
        everyday = cycles[0].calibration.everyday if cycles else None
        if everyday is not None and used.high >= UNUSUAL_MATTERS_FROM:
            note_unusual(cycles, everyday, f"the {what}", notes)
    if history.earlier.storage or history.duty.storage or future.duty.storage:
        notes.assume(
            "Storage uses the share of life that the same growth uses in the hottest tested cycle. That growth is "
            "Ag3Sn's, if the calibration has it."
        )


def _due(case: Case, days: float, today: datetime.date, notes: Notes) -> Due:
    start, since = case.last_dated or (today, 0.0)
    if since:
        per_day = case.service.per_day
        start = min(due_date(start, since / per_day) or today, today) if per_day else today
        notes.assume(f"The last inspection has no date, so it is taken to be {start}.")
    return Due(days=days, counted_from=start, date=due_date(start, days))


def due_date(start: datetime.date, days: float) -> datetime.date | None:
    """None beyond the calendar."""
    return start + datetime.timedelta(int(days)) if days < (datetime.date.max - start).days else None
