"""What the service takes and answers with, for lots and their units."""

import datetime
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from api.records import Status
from phm.cases.case import Inspection
from phm.core.intervals import Interval
from phm.core.schema import Input, Notice, Number, Output
from phm.core.units import Day, Exposure
from phm.duty.environment import LogFile
from phm.fleet.lots.lot import Drawn
from phm.fleet.lots.result import Counts, FailureForecast, LotLifeResult
from phm.fleet.lots.unit_table import MAX_CAUSE, PACE_RANGE


class Aged(Input):
    """A unit's total age, in one of two ways."""

    cycles: Exposure | None = Field(None, description="Its total so far")
    days: Exposure | None = Field(None, description="The same, as days in service")
    date: Day | None = Field(None, description="By default, today")

    @model_validator(mode="after")
    def _one_age(self) -> Self:
        if self.cycles is not None and self.days is not None:
            raise ValueError("give `cycles` or `days`, not both")
        return self


class Usage(Aged):
    """How far a unit has been used: its total, or a further log."""

    log: LogFile | str | None = Field(None, description="The id of a log of usage that has not been counted yet")
    cycles_per_day: Number | None = Field(None, ge=PACE_RANGE[0], le=PACE_RANGE[1], description="If not its lot's")

    @field_validator("log")
    @classmethod
    def _bare_id(cls, log: LogFile | str | None) -> LogFile | None:
        return LogFile(file=log) if isinstance(log, str) else log

    @model_validator(mode="after")
    def _one_usage(self) -> Self:
        if sum(each is not None for each in (self.cycles, self.days, self.log)) != 1:
            raise ValueError("give one of `cycles`, `days` and `log`")
        return self


class Outcome(Aged):
    """The end of a unit's service. With no age, it is taken to have gone on at its pace until the `date`."""

    status: Literal["failed", "removed"] = Field(
        description="`failed` by a solder joint, or `removed` for any other cause"
    )
    cause: str | None = Field(None, max_length=MAX_CAUSE)


class NextInspection(Inspection):
    """A further inspection. An asset with a history of its own needs `elapsed`, and the rest is for a lot's unit."""

    cycles: Exposure | None = Field(None, description="The unit's age; by default, its last usage")
    days: Exposure | None = Field(None, description="The same, as days in service")
    drawn: Drawn | None = Field(None, description="How it was chosen. By default at random, unless it had failed")
    destructive: bool = Field(False, description="Whether this ends the unit's service, as a section does")


class UnitRow(Input):
    """One unit of an import. The headers that a table may have serve as names too."""

    asset: str
    cycles: float | None = None
    days: float | None = None
    since: datetime.date | None = Field(None, description="Its first day in service")
    date: datetime.date | None = Field(None, description="The day on which this was true; by default, today")
    status: Literal["in service", "failed", "removed"] | None = None
    cause: str | None = None
    cycles_per_day: float | None = Field(None, description="If not its lot's")


class Imported(Output):
    """The units are stored. `status` is that of the job which brings the lot's life up to date with them."""

    lot: str
    added: int
    updated: int
    unchanged: int
    counts: Counts
    status: Status
    assessment: str = Field(description="That job's id")
    warnings: list[Notice]


class LotEntry(Output):
    lot: str
    summary: str
    characteristic_life: Interval
    counts: Counts
    updated_at: datetime.datetime


class LotRecord(LotLifeResult):
    """A lot's fields as they were sent, with its life."""

    calibration: str
    alloy: str | None
    finish: str | None
    life: dict[str, Any] | None
    crack_limit: float
    service: dict[str, Any]
    baseline: dict[str, Any]
    mission: dict[str, Any] | None
    all_failures_listed: bool
    notes: str | None
    report: dict[str, Any]
    by_urgency: dict[str, int]
    assessment: str = Field(description="Its latest")
    pending: int = Field(description="Samples and updates that are queued or running")
    error: Notice | None = Field(description="Set while its life could not be brought up to date")
    updated_at: datetime.datetime


class LotForecast(FailureForecast):
    lot: str
    summary: str
    in_service: int
    confidence: float
