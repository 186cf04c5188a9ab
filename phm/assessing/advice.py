"""The answer in a sentence, and what to do about it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from phm.assessing.notes import Notes
from phm.result import Interval, Rul, Urgency
from phm.schema import Indicator
from phm.text import about, percent

# Shares of the characteristic life. With a Weibull shape of 4, a third of all joints have failed by the
# first, and a survivor's B10 is a twentieth of its life; by the second, that B10 has halved.
URGENT_USED, PLAN_USED = 0.8, 0.45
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


@dataclass(frozen=True)
class Findings:
    """`used_by_damage` is the median share of life by the damage alone, where that speaks against the log."""

    equivalent: Interval
    life_used: Interval | None
    rul: Rul | None
    rul_days: Rul | None
    mixed: bool
    confidence: float
    logged: bool
    informative: Mapping[Indicator, bool]
    used_by_damage: float | None

    @property
    def left(self) -> Rul | None:
        """The remaining life in the unit that means most: a mix's unlike cycles say less than its days."""
        return self.rul_days if self.mixed else self.rul

    @property
    def blind(self) -> bool:
        """Whether neither a log nor a reading tells the age. Even a weak indicator can show gross damage."""
        gross = self.life_used is not None and (self.life_used.median >= 1.0 or self.life_used.low >= PLAN_USED)
        return not (self.logged or gross or any(self.informative.values()))


def summary(found: Findings, notes: Notes) -> str:
    age, rul, used = found.equivalent, found.left, found.life_used
    interval = f"{100 * found.confidence:g} % interval"
    ages = f"{about(age.low)} to {about(age.high)}"
    if found.logged:
        text = f"The joint has a logged age of {age.median:,.0f} {age.unit}"
    elif found.blind:
        text = f"The readings cannot tell this joint's age: anything from {ages} {age.unit} fits"
    else:
        text = f"The damage equals about {about(age.median)} {age.unit} ({interval} {ages})"
    if rul is not None and used is not None:
        left = f"{about(rul.low)} to {about(rul.high)}"
        if found.blind:
            text += f", and {left} {rul.unit} may remain ({interval})"
        else:
            left = f"{interval} {left}" if found.logged else left
            text += f", {percent(used.median)} of its characteristic life, "
            text += f"and about {about(rul.median)} {rul.unit} remain ({left})"
    return f"Needs review. {text}." if notes.has(*DOUBTS) else f"{text}."


def advise(found: Findings, notes: Notes) -> tuple[Urgency, str]:
    """The urgency, and the advice that goes with it. Heavy damage outranks any doubt about it."""
    steps = list(_steps(found, notes))
    return min((urgency for urgency, _ in steps), key=BY_URGENCY.index), " ".join(text for _, text in steps)


def _steps(found: Findings, notes: Notes) -> Iterator[tuple[Urgency, str]]:
    by_age = found.life_used.median if found.life_used else 0.0
    used = max(by_age, found.used_by_damage or 0.0)
    urgent, doubted = used >= URGENT_USED and not found.blind, notes.has(*DOUBTS)
    if urgent:
        yield "urgent", "Urgent: replace it or take it out of service now."
    if urgent or used > by_age:
        state = "is past its characteristic life" if used >= 1 else f"has used {percent(used)} of its life"
        yield (
            "routine",
            f"By its damage, whatever the log says, the joint {state}." if used > by_age else f"It {state}.",
        )
    if doubted:
        yield "review", "Settle the warnings before you rely on these figures."
    if found.blind:
        yield "unknown", "Do not keep or pull the hardware on these readings alone."
        if "imc" in found.informative:
            yield "unknown", "Measure more fields, for a smaller error."
        else:
            yield "unknown", "Measure the IMC thickness, which grows far more than Ag3Sn."
        strain = "" if "strain" in found.informative else ", or measure shear strain"
        yield "unknown", f"If the service is too cool for that to show, enter the logged age{strain}."
    elif found.logged and not any(found.informative.values()) and not notes.has("age_disagrees"):
        yield "routine", "The readings cannot check the log, so the age rests on it alone."
    if found.left is None:
        yield ("unknown", "For a remaining life, name the coming cycle under [mission] with t_min_c and t_max_c.")
    elif not (found.blind or urgent or doubted):
        risk = f"{about(found.left.b10)} {found.left.unit}, when its chance of failure reaches 10 %"
        if used >= PLAN_USED:
            yield "plan", f"Plan to replace it within {risk}."
        else:
            yield "routine", f"It can stay in service. Inspect again or replace within {risk}."
    if notes.has("extrapolated"):
        yield "routine", "The calibration does not cover this case: allow a margin, or confirm by test."
