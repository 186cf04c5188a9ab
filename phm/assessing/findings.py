"""What the summary and the advice rest on."""

from collections.abc import Mapping
from dataclasses import dataclass

from phm.cases.result import Rul
from phm.core.indicator_names import IndicatorName
from phm.core.intervals import Interval
from phm.core.notes import Notes
from phm.core.units import DAYS_A_YEAR
from phm.indicators import GAUGES
from phm.indicators.gauge import Condition, LifeGauge

# Shares of the characteristic life. With a Weibull shape of 4, a third of all joints have failed by the
# first, and a survivor's B10 is a twentieth of its life; by the second, that B10 has halved.
URGENT_USED = 0.8
PLAN_USED = 0.45
FAR_OFF_DAYS = 30 * DAYS_A_YEAR  # past any product's service, and past what a fatigue law can vouch for
FAR_OFF_CYCLES = 1e6  # the same, at four cycles an hour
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
class OwnWear:
    """What a gauge of fatigue shows: the joint's `condition`, the `share` of its own life, and that whole `life`.

    `sisters` is the remaining life of the other survivors of its build and service.
    """

    condition: Condition
    share: Interval
    life: Interval | None = None
    sisters: Rul | None = None
    sisters_days: Rul | None = None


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
    own: OwnWear | None = None

    @property
    def blind(self) -> bool:
        """Whether neither a log nor a reading tells the age."""
        return not (self.logged or self.own or any(self.informative.values()))

    @property
    def far_off(self) -> bool:
        """Whether fatigue is no limit to any product's service."""
        if self.rul_days is not None:
            return self.rul_days.b10 > FAR_OFF_DAYS
        return self.rul is not None and self.rul.b10 > FAR_OFF_CYCLES

    def unmeasured(self, notes: Notes) -> list[LifeGauge]:
        """The gauges of fatigue that were seen in an image, and that no reading accounts for."""
        measured = self.own is not None and self.own.condition.worn
        return [gauge for gauge in GAUGES.values() if notes.has(gauge.sighting) and not measured]

    def doubted(self, notes: Notes) -> bool:
        """Whether a person must look at the warnings before the figures are used."""
        return notes.has(*DOUBTS) or bool(self.unmeasured(notes))
