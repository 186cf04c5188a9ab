"""A lot's answer, as the library, the command line and HTTP all give it."""

import datetime

from pydantic import Field

from phm.cases.result import Provenance, Rul
from phm.core.indicator_names import IndicatorName
from phm.core.intervals import Interval
from phm.core.schema import Notice, Output
from phm.fleet.due_dates import DueAt, Group
from phm.fleet.lots.lot import Drawn
from phm.indicators.results import Size


class Counts(Output):
    """A unit that was taken out to be sectioned is one of the `samples`, and not also `removed`."""

    in_service: int
    samples: int
    failed: int
    removed: int


class Month(Interval):
    """The failures to expect in one month of a forecast, and in all the months up to its end."""

    month: int = Field(description="From 1")
    start: datetime.date
    end: datetime.date
    mean: float
    cumulative: Interval


class FailureForecast(Output):
    """The failures to expect among the units in service, if none of them is replaced."""

    date: datetime.date = Field(description="Its first day")
    days: int
    failures: Interval | None = Field(description="Within the days. Null if some unit's cycles a day are unknown")
    failures_mean: float | None
    by_month: list[Month]


class SampleResult(Output):
    """One sample as it was used."""

    asset: str | None
    age: float
    date: datetime.date | None
    drawn: Drawn
    readings: dict[IndicatorName, Size]
    life: Interval | None = Field(description="That unit's own life, by its crack, in the unit of the age")


class NextSample(Output):
    """What one more random section at this `age` is expected to do to the intervals."""

    age: float
    life_factor: float = Field(description="The characteristic life's high end over its low end, now")
    life_factor_after: float
    failures_width: float | None = Field(description="The high end of the failures less their low end, now")
    failures_width_after: float | None
    summary: str


class SurvivalPoint(Output):
    """The share of new units that reach this age, by the model."""

    age: float
    median: float
    low: float
    high: float


class LotLifeResult(Output):
    """What a lot's samples, failures and survivors say of its life."""

    lot: str
    summary: str
    advice: str
    confidence: float
    age_unit: str
    counts: Counts
    characteristic_life: Interval = Field(description="The coming cycles by which 63.2 % of new units have failed")
    characteristic_life_days: Interval | None
    calibration_life: float = Field(description="The same by the calibration alone")
    b10_life: Interval = Field(description="The cycles by which 10 % of new units have failed")
    shape: Interval = Field(description="The Weibull shape; for a lognormal life, one over its sigma")
    t_max_c_revised: Interval | None = Field(description="The hot end in the light of the samples")
    samples: list[SampleResult]
    next_sample: NextSample | None
    survival: list[SurvivalPoint]
    survival_seen: list[tuple[float, float]] = Field(description="Ages and shares, by Kaplan and Meier's estimate")
    warnings: list[Notice]
    assumptions: list[str]
    provenance: Provenance


class UnitResult(Output):
    """One unit in service, as at its last known usage."""

    asset: str
    urgency: Group
    maintenance_required: bool | None
    age: float
    life_used: float = Field(description="The median share of the characteristic life, or of its own if it was read")
    rul: Rul
    rul_days: Rul | None
    due: DueAt


class LotAssessment(LotLifeResult, FailureForecast):
    """A lot's life, its forecast, and its most urgent units."""

    by_urgency: dict[str, int]
    units: list[UnitResult] = Field(description="The most urgent, up to 1,000; the CSV file has them all")
