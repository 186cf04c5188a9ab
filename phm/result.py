"""An assessment: the answer for one case, as the library, the command line and HTTP all give it."""

import datetime
from typing import Any, Literal

from pydantic import Field

from phm.schema import Indicator, Notice, Output

Urgency = Literal["urgent", "review", "unknown", "plan", "routine"]


class Interval(Output):
    """A median and a central interval that holds the assessment's `confidence`."""

    unit: str
    median: float
    low: float
    high: float


class Rul(Interval):
    """Remaining life, given survival so far."""

    b10: float = Field(description="How much further until the chance of failure reaches 10 %")


class Bounds(Output):
    """A central interval that holds the assessment's `confidence`."""

    low: float
    high: float


class EquivalentStorage(Interval):
    """The hours at `temp_c` that would have done the same growth."""

    temp_c: float


class Due(Output):
    """When B10 is reached in calendar time."""

    days: float
    counted_from: datetime.date
    date: datetime.date | None = Field(description="Null if beyond the calendar")


class Size(Output):
    """A size in µm, or a strain, with its standard error."""

    value: float
    se: float


class TimedSize(Size):
    elapsed: float


class ImpliedExponent(Output):
    """The growth exponent of a size that the strain and the age imply, beside the calibration's."""

    by_strain: float
    calibrated: float | None


class IndicatorResult(Size):
    """An indicator's latest reading, and the published point calculation from it alone."""

    unit: Literal["um", "strain"] = "um"
    damage: float | None = Field(description="Null for a strain with no baseline")
    informative: bool = Field(description="Whether its growth over a life stands clear of the noise")
    equivalent_nominal: float | None = Field(description="Null when the temperature is not given")
    life_nominal: float | None = Field(description="The life law's life under the mission")
    rul_nominal: float | None = Field(description="Never below zero")
    baseline: Size | None
    baseline_assumed: bool = Field(False, description="Whether a typical as-built size stands in for a measured one")
    readings: list[TimedSize]
    growth_exponents: dict[Indicator, ImpliedExponent] | None = Field(None, description="For the strain")


class CalibrationUsed(Output):
    name: str
    version: str
    sha256: str
    source: str


class LifeUsed(Output):
    name: str
    source: str
    distribution: str
    sha256: str


class ImageUsed(Size):
    """One measured image."""

    file: str
    sha256: str
    indicator: Indicator
    stage: str = Field(description="`baseline` or `inspection N`")
    um_per_px: float | None = Field(description="Null for a strain, which needs no scale")
    scale_source: str | None
    reference: str | None = Field(None, description="A strain's first image")
    reference_sha256: str | None = None
    method: str
    method_sha256: str | None = Field(description="Of the mask or trained model, if one was used")
    settings: dict[str, Any]
    needs_review: bool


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
    characteristic_life: float | None = Field(description="The 63.2 % life under the mission, in cycles")
    characteristic_life_interval: Bounds | None = None
    due: Due | None
    indicators: dict[Indicator, IndicatorResult]
    urgency: Urgency
    advice: str
    warnings: list[Notice]
    assumptions: list[str]
    provenance: Provenance
