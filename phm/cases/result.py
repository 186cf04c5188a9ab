"""An assessment: the answer for one case, as the library, the command line and HTTP all give it."""

import datetime
from typing import Any, Literal

from pydantic import Field

from phm.core.indicator_names import IndicatorName
from phm.core.intervals import Bounds, EquivalentStorage, Interval
from phm.core.schema import Notice, Output
from phm.duty.own_life import LifeUsed
from phm.indicators.results import ImageUsed, IndicatorResult

Urgency = Literal["urgent", "review", "unknown", "plan", "routine"]


class Rul(Interval):
    """Remaining life, given survival so far."""

    b10: float = Field(description="How much further until the chance of failure reaches 10 %")


class Due(Output):
    """When B10 is reached in calendar time."""

    days: float
    counted_from: datetime.date
    date: datetime.date | None = Field(description="Null if beyond the calendar")


class CalibrationUsed(Output):
    """Which calibration an assessment used."""

    name: str
    version: str
    sha256: str
    source: str


class Provenance(Output):
    """What is needed to repeat the assessment."""

    version: str
    calibration: CalibrationUsed
    borrowed_calibration: CalibrationUsed | None
    life: LifeUsed | None = Field(None, description="The saved life that the case named")
    images: list[ImageUsed]
    settings: dict[str, Any]


class Assessment(Output):
    """How much of a joint's life is used, how much is left, and how sure that is."""

    asset: str
    summary: str
    confidence: float
    equivalent: Interval = Field(description="Age at the last inspection; the logged age if there is one")
    equivalent_from_damage: Interval = Field(description="The same, ignoring any logged age")
    temperature_c: Interval | None = Field(description="Aging or mean cycle temperature, if it was inferred")
    t_max_c_revised: Interval | None = Field(
        None, description="The hot end in the light of the readings; null if it is taken as exact"
    )
    equivalent_storage: EquivalentStorage | None = Field(None, description="Null if no measured size tells it")
    life_used: Interval | None = Field(description="Fraction of the characteristic life")
    rul: Rul | None = Field(description="Null until a cycle is named")
    rul_days: Rul | None = Field(None, description="The same in days, for a mix, a log or `cycles_per_day`")
    rul_of_build: Rul | None = Field(
        None, description="With a crack, `rul` is that joint's. This is for other survivors of its build and service"
    )
    characteristic_life: float | None = Field(description="The 63.2 % life under the mission, in cycles")
    characteristic_life_interval: Bounds | None = None
    due: Due | None
    indicators: dict[IndicatorName, IndicatorResult]
    urgency: Urgency
    advice: str
    warnings: list[Notice]
    assumptions: list[str]
    provenance: Provenance
