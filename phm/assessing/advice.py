"""The answer in a sentence, and what to do about it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from phm.cases.result import Rul, Urgency
from phm.core.indicator_names import IndicatorName
from phm.core.intervals import Interval
from phm.core.notes import Notes
from phm.core.text import about, amount, percent
from phm.core.units import DAYS_A_YEAR
from phm.indicators import INDICATORS

# Shares of the characteristic life. With a Weibull shape of 4, a third of all joints have failed by the
# first, and a survivor's B10 is a twentieth of its life; by the second, that B10 has halved.
URGENT_USED = 0.8
PLAN_USED = 0.45
# With no logged age, a worn joint that grows slowly looks young. An interval that stays under this lets through
# no more than one worn joint in twenty, in simulation.
UNSURE_USED = 0.6
SOON_DAYS = 30.0  # a unit that falls due within this is not routine, however little of its life is used
FAR_OFF_DAYS = 30 * DAYS_A_YEAR  # past any product's service, and past what a fatigue law can vouch for
FAR_OFF_CYCLES = 1e6  # the same, at four cycles an hour
BY_URGENCY: list[Urgency] = ["urgent", "review", "unknown", "plan", "routine"]
DOUBTS = (
    "needs_review",
    "indicators_disagree",
    "age_disagrees",
    "magnification_differs",
    "scale_conflict",
    "life_borrowed",
    "alloy_mismatch",
)
UNITS = "units of the same build and service"  # the joint that was sectioned is destroyed


@dataclass(frozen=True)
class Findings:
    """What the advice rests on.

    With `overruled`, the life used and left are by the damage, which contradicts the log. With `damage_misleads`, the
    damage cannot be taken for age. `days_to_due` counts from today, and is negative if the date has passed.
    `caveat` says why the readings may look younger than the joint is.
    """

    equivalent: Interval
    life_used: Interval | None
    rul: Rul | None
    rul_days: Rul | None
    mixed: bool
    confidence: float
    logged: bool
    informative: Mapping[IndicatorName, bool]
    overruled: bool
    caveat: str
    damage_misleads: bool
    days_to_due: float | None

    @property
    def blind(self) -> bool:
        """Whether neither a log nor a reading tells the age."""
        return not (self.logged or any(self.informative.values()))


def summary(found: Findings, notes: Notes) -> str:
    """The age, the life used and the life left, in one sentence."""
    age, used, interval = found.equivalent, found.life_used, f"{100 * found.confidence:g} % interval"
    if found.logged:
        logged = f"{age.median:,.0f} cycles" if age.unit == "cycles" else amount(age.median, age.unit)
        text = f"The joint has a logged age of {logged}"
    elif found.blind:
        text = f"The readings cannot tell this joint's age: anything from {_range(age)} fits"
    else:
        text = f"The damage equals about {_estimate(age, f'{interval} ')}"
    rul = found.rul_days if found.mixed else found.rul
    if rul is not None and used is not None:
        if found.rul is not None and found.rul.b10 > FAR_OFF_CYCLES and _far_off(found):
            text += ", and this cycling is too gentle to wear it out"
        elif found.blind:
            text += f", and {_range(rul)} may remain ({interval})"
        else:
            share = percent(used.median) if used.median >= 0.005 else "under 1 %"
            text += ", but by its damage " if found.overruled else ", "
            text += f"{share} of its characteristic life{' is used' * found.overruled}, and about "
            text += _estimate(rul, f"{interval} " * found.logged, " remain")
    return f"Needs review. {text}." if notes.has(*DOUBTS) else f"{text}."


def advise(found: Findings, notes: Notes) -> tuple[Urgency, str]:
    """The urgency, and the advice that goes with it. A life that is nearly used outranks any doubt about it."""
    steps = list(_steps(found, notes))
    return min((urgency for urgency, _ in steps), key=BY_URGENCY.index), " ".join(text for _, text in steps)


def _estimate(interval: Interval, label: str, verb: str = "") -> str:
    median, ends = amount(interval.median, interval.unit, interval.low, interval.high).split(" (")
    return f"{median}{verb} ({label}{ends}"


def _range(interval: Interval) -> str:
    return f"{amount(interval.low, interval.unit)} to {amount(interval.high, interval.unit)}"


def _steps(found: Findings, notes: Notes) -> Iterator[tuple[Urgency, str]]:
    used, doubted = found.life_used, notes.has(*DOUBTS)
    trusted = not found.blind and (found.logged or not found.damage_misleads)
    urgent = used is not None and used.median >= URGENT_USED and trusted
    if urgent and used is not None:
        share = f"have used {percent(used.median)} of"
        state = f"{'are past' if used.median >= 1 else share} their characteristic life"
        by = "By this joint's damage, whatever the log says, they" if found.overruled else "They"
        yield "urgent", f"Urgent: replace {UNITS} as soon as you can."
        yield "urgent", f"{by} {state}, and one in ten will fail within {_b10(found)}."
    if doubted:
        yield "review", "Settle the warnings before you rely on these figures."
        if used is not None and trusted and not urgent and not _far_off(found):
            yield "review", f"As they stand, one in ten {UNITS} will fail within {_b10(found)} of the inspection."
    if found.blind:
        yield from _without_an_age(found)
    elif found.logged and not any(found.informative.values()) and not notes.has("age_disagrees"):
        yield "routine", "The readings cannot check the log, so the age rests on it alone."
    if used is None:
        yield (
            "unknown",
            "For a remaining life, give the coldest and hottest temperature of the cycle to come (`[mission]`).",
        )
    elif not (found.blind or urgent or doubted):
        yield from _schedule(found, used)
        if found.caveat and not found.logged:
            yield "routine", f"The age takes the pad to be copper.{found.caveat}"
    if found.days_to_due is not None and found.days_to_due < 0 and trusted:
        yield "plan", "That date has passed: inspect another unit now."
    if notes.has("extrapolated"):
        yield "routine", "The calibration does not cover this case: allow a margin, or confirm by test."


def _without_an_age(found: Findings) -> Iterator[tuple[Urgency, str]]:
    yield "unknown", "Do not keep or pull the hardware on these readings alone."
    yield "unknown", "Enter the logged age if it is known, or measure more fields and an as-built joint."
    for name, indicator in INDICATORS.items():
        if name not in found.informative and indicator.why_measure:
            yield "unknown", indicator.why_measure


def _schedule(found: Findings, used: Interval) -> Iterator[tuple[Urgency, str]]:
    risk = f"{_b10(found)} of the inspection, by when one in ten will have failed"
    soon = found.days_to_due is not None and found.days_to_due < SOON_DAYS
    if used.median >= PLAN_USED or soon:
        yield "plan", f"Plan to replace {UNITS} within {risk}."
    elif used.high >= (URGENT_USED if found.logged else UNSURE_USED):
        yield "plan", f"As much as {percent(used.high)} of the life may be used."
        yield "plan", f"Plan to inspect again or replace {UNITS} within {risk}."
        sharper = "a life test of this package" if found.logged else "a logged age"
        yield "plan", f"{sharper.capitalize()} would narrow this."
    elif _far_off(found):
        yield (
            "routine",
            f"{UNITS.capitalize()} can remain in use. This cycling should not wear them out within 30 years.",
        )
    else:
        yield "routine", f"{UNITS.capitalize()} can remain in use. Inspect again or replace within {risk}."


def _far_off(found: Findings) -> bool:
    """Whether fatigue is no limit to any product's service."""
    if found.rul_days is not None:
        return found.rul_days.b10 > FAR_OFF_DAYS
    return found.rul is not None and found.rul.b10 > FAR_OFF_CYCLES


def _b10(found: Findings) -> str:
    """The time to a 10 % chance of failure, in the calendar's terms if they are known."""
    assert found.rul is not None
    cycles = f"{about(found.rul.b10)} cycles"
    if found.rul_days is None:
        return cycles
    return amount(found.rul_days.b10, "days") + ("" if found.mixed else f" ({cycles})")
