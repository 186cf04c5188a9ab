"""What to do about an assessment's answer, and how soon."""

from collections.abc import Iterator

from phm.assessing.findings import DOUBTS, PLAN_USED, URGENT_USED, Findings, OwnWear
from phm.cases.result import Rul, Urgency
from phm.core.intervals import Interval
from phm.core.notes import Notes
from phm.core.text import about, amount, percent
from phm.indicators import INDICATORS

# With no logged age, a worn joint that grows slowly looks young. An interval that stays under this lets through
# no more than one worn joint in twenty, in simulation.
UNSURE_USED = 0.6
SOON_DAYS = 30.0  # a unit that falls due within this is not routine, however little of its life is used
BY_URGENCY: list[Urgency] = ["urgent", "review", "unknown", "plan", "routine"]
UNITS = "units of the same build and service"  # the joint that was sectioned is destroyed
FAR_OFF = f"{UNITS.capitalize()} can remain in use. This cycling should not wear them out within 30 years."

Steps = Iterator[tuple[Urgency, str]]


def advise(found: Findings, notes: Notes) -> tuple[Urgency, str]:
    """The urgency, and the advice that goes with it. A life that is nearly used outranks any doubt about it."""
    steps = [*(_by_age(found, notes) if found.own is None else _by_wear(found, found.own, notes)), *_last(found, notes)]
    return min((urgency for urgency, _ in steps), key=BY_URGENCY.index), " ".join(text for _, text in steps)


def _by_age(found: Findings, notes: Notes) -> Steps:
    used, doubted, trusted = found.life_used, found.doubted(notes), _trusted(found)
    urgent = used is not None and used.median >= URGENT_USED and trusted
    if urgent and used is not None:
        share = f"have used {percent(used.median)} of"
        state = f"{'are past' if used.median >= 1 else share} their characteristic life"
        by = "By this joint's damage, whatever the log says, they" if found.overruled else "They"
        yield "urgent", f"Urgent: replace {UNITS} as soon as you can."
        yield "urgent", f"{by} {state}, and one in ten will fail within {_b10(found)}."
    if doubted:
        yield from _doubts(found, notes)
        if used is not None and trusted and not (urgent or found.far_off or found.unmeasured(notes)):
            yield "review", f"As they stand, one in ten {UNITS} will fail within {_b10(found)} of the inspection."
    if found.blind:
        yield from _without_an_age(found)
    elif found.logged and not any(found.informative.values()) and not notes.has("age_disagrees"):
        yield "routine", "The readings cannot check the log, so the age rests on it alone."
    if used is not None and not (found.blind or urgent or doubted):
        yield from _schedule(found, used)
        if found.caveat and not found.logged:
            yield "routine", f"The age takes the pad to be copper.{found.caveat}"


def _without_an_age(found: Findings) -> Steps:
    yield "unknown", "Do not keep or pull the hardware on these readings alone."
    yield "unknown", "Enter the logged age if it is known, or measure more fields and an as-built joint."
    for name, indicator in INDICATORS.items():
        if name not in found.informative and indicator.why_measure:
            yield "unknown", indicator.why_measure


def _schedule(found: Findings, used: Interval) -> Steps:
    risk = f"{_b10(found)} of the inspection, by when one in ten will have failed"
    if used.median >= PLAN_USED or _due_soon(found):
        yield "plan", f"Plan to replace {UNITS} within {risk}."
    elif used.high >= (URGENT_USED if found.logged else UNSURE_USED):
        yield "plan", f"As much as {percent(used.high)} of the life may be used."
        yield "plan", f"Plan to inspect again or replace {UNITS} within {risk}."
        sharper = "a life test of this package" if found.logged else "a logged age"
        yield "plan", f"{sharper.capitalize()} would narrow this."
    elif found.far_off:
        yield "routine", FAR_OFF
    else:
        yield "routine", f"{UNITS.capitalize()} can remain in use. Inspect again or replace within {risk}."


def _by_wear(found: Findings, own: OwnWear, notes: Notes) -> Steps:
    """A gauge speaks of one unit, so the advice is first for a unit in that state, and then for the others."""
    used = max(filter(None, (own.share, found.life_used)), key=lambda each: each.median)
    urgent, doubted, state = used.median >= URGENT_USED, found.doubted(notes), own.condition.state
    if own.condition.failed:
        yield "urgent", f"Urgent: the joint {state}, so its unit has failed, even if it still makes contact."
    elif urgent:
        yield "urgent", "Urgent: replace a unit in this state as soon as you can."
        if found.rul is not None:
            yield "urgent", f"Its chance of failure reaches one in ten within {_b10(found)}."
    if own.condition.over_limit and not own.condition.failed:
        yield "plan", own.condition.over_limit
    if doubted:
        yield from _doubts(found, notes)
    if found.life_used is None:
        return
    risk = f"{_b10(found)} of the inspection, when its chance of failure reaches one in ten"
    if not (urgent or own.condition.failed or found.unmeasured(notes)):
        if doubted:
            yield "review", f"As they stand, a unit in this state should be replaced within {risk}."
        elif own.condition.over_limit:
            yield "plan", f"Plan to replace a unit in this state, at the latest within {risk}."
        elif used.median >= PLAN_USED or _due_soon(found):
            yield "plan", f"Plan to replace a unit in this state within {risk}."
        elif used.high >= URGENT_USED:
            yield "plan", f"These readings leave doubt: as much as {percent(used.high)} of the life may be used."
            yield "plan", f"Plan to read more joints, or to replace the unit within {risk}."
        elif found.far_off:
            yield "routine", FAR_OFF
        else:
            yield "routine", f"A unit in this state can remain in use. Inspect again or replace it within {risk}."
    if own.sisters is not None and not (found.far_off or found.unmeasured(notes)):
        within = _time_to_b10(own.sisters, own.sisters_days, found.mixed)
        yield "routine", f"Of other {UNITS} that still work, one in ten will fail within {within}."


def _doubts(found: Findings, notes: Notes) -> Steps:
    for gauge in found.unmeasured(notes):
        yield "review", gauge.when_sighted
    if notes.has(*DOUBTS):
        yield "review", "Settle the warnings before you rely on these figures."


def _last(found: Findings, notes: Notes) -> Steps:
    if found.life_used is None and found.rul is None:
        yield (
            "unknown",
            "For a remaining life, give the coldest and hottest temperature of the cycle to come (`[mission]`).",
        )
    failed = found.own is not None and found.own.condition.failed
    if found.days_to_due is not None and found.days_to_due < 0 and _trusted(found) and not failed:
        yield "plan", "That date has passed: inspect another unit now." if found.own is None else "It is already due."
    if notes.has("extrapolated"):
        yield "routine", "The calibration does not cover this case: allow a margin, or confirm by test."


def _trusted(found: Findings) -> bool:
    return found.own is not None or (not found.blind and (found.logged or not found.damage_misleads))


def _due_soon(found: Findings) -> bool:
    return found.days_to_due is not None and found.days_to_due < SOON_DAYS


def _b10(found: Findings) -> str:
    assert found.rul is not None
    return _time_to_b10(found.rul, found.rul_days, found.mixed)


def _time_to_b10(rul: Rul, days: Rul | None, mixed: bool) -> str:
    """The time to a 10 % chance of failure, in the calendar's terms if they are known."""
    cycles = f"{about(rul.b10)} cycles"
    return cycles if days is None else amount(days.b10, "days") + ("" if mixed else f" ({cycles})")
