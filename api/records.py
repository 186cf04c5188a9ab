"""What the service answers with."""

import datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import Field

from phm.cases.result import Assessment, Rul, Urgency
from phm.core.intervals import Interval
from phm.core.schema import Notice, Output
from phm.fleet.due_dates import DueAt, Group, Outlook
from phm.life.simulated.results import SimulationResult
from phm.measuring.results import ImageInfo

Status = Literal["queued", "running", "done", "failed"]
Item = TypeVar("Item")


def moment(seconds: float) -> datetime.datetime:
    """A stored time, which is in seconds since 1970, as a time in UTC."""
    return datetime.datetime.fromtimestamp(seconds, datetime.UTC)


class Page(Output, Generic[Item]):
    items: list[Item]
    next_cursor: str | None = Field(description="Send it as `cursor` for the next page; null on the last")
    as_of: datetime.datetime = Field(description="The first page's is the `updated_since` that misses no change")


class Health(Output):
    status: Literal["ok", "degraded"]
    version: str
    problems: list[Notice]


class Image(ImageInfo):
    id: str


class Log(Output):
    id: str
    profile: dict[str, Any] = Field(description="As from `phm profile`")


class Mask(Output):
    box: tuple[int, int, int, int] = Field(description="Its place in the whole image: x, y, width, height")
    png: str = Field(description="A data URI. The picture is clear outside the mask")


class Mark(Output):
    points: list[tuple[float, float]]
    colour: tuple[int, int, int]
    text: str = Field(description="If there is one, it is a label at the point. If not, the points make a line")


class Measured(Output):
    measurement: dict[str, Any] = Field(description="As from `phm measure`")
    summary: str | None = Field(None, description="The line that `phm measure` prints for one image")
    overlay: str | None = Field(None, description="A data URI; null only where `masks` were asked for and given")
    masks: list[Mask] = Field(default_factory=list, description="What was measured, and then its parts")
    marks: list[Mark] = Field(default_factory=list, description="With `masks`: what else was seen, such as a crack")


class MeasurementReportEntry(Output):
    id: str
    asset: str | None
    created_at: datetime.datetime


class MeasurementReport(MeasurementReportEntry):
    case: dict[str, Any] = Field(description="All that was measured")


class Job(Output):
    id: str
    status: Status
    asset: str | None
    lot: str | None = Field(
        None, description="Set for a lot's sample, and for an update of a lot, which has no `asset`"
    )
    created_at: datetime.datetime
    updated_at: datetime.datetime
    error: Notice | None


class Record(Job):
    result: Assessment | None
    case: dict[str, Any] | None = Field(description="All that was assessed, the asset's earlier inspections included")
    calibration_sha256: str | None = Field(description="As a case's `calibration`, it names that very content")


class Simulated(Job):
    result: SimulationResult | None


class Verdict(Output):
    """What a list needs of an assessment."""

    assessment: str
    urgency: Urgency
    summary: str
    advice: str
    equivalent: Interval
    rul: Rul | None
    rul_days: Rul | None
    warnings: list[Notice]
    elapsed: float = Field(description="From the first inspection to the last")
    assessed_at: datetime.datetime


class Summary(Verdict):
    """An asset as it is stored."""

    outlook: Outlook | None
    error: Notice | None = None
    missing: list[float] = Field(default_factory=list, description="The `elapsed` of additions that failed")


class Asset(Verdict):
    asset: str
    urgency: Group  # type: ignore[assignment]
    due: DueAt | None
    maintenance_required: bool | None = Field(description="Urgent or due. Null if the assessment is too doubtful")
    error: Notice | None = Field(description="Set while a submission has failed, so that these figures lack it")
    updated_at: datetime.datetime
    lot: str | None = Field(None, description="If it is a unit of a lot")
    status: str = Field("in service", description="For a unit of a lot, also `failed`, `removed` or `sectioned`")


class Departure(Output):
    """An asset that has left the fleet."""

    asset: str
    lot: str | None
    reason: str = Field(description="`deleted`, `failed`, `removed` or `sectioned`")
    updated_at: datetime.datetime


class AssetPage(Page[Asset]):
    deleted: list[Departure] = Field(description="With `updated_since`: what has left the fleet. It follows the items")


class AssetHistory(Asset):
    case: dict[str, Any]
    inspections: list[dict[str, Any]]
    history: list[Verdict] = Field(description="Its latest finished assessments, oldest first")
    pending: int = Field(description="Submissions that are queued or running")


class CalibrationEntry(Output):
    name: str
    origin: str
    sha256: str
    description: str
    conditions: dict[str, str | None]


class FittedCalibration(CalibrationEntry):
    fit: dict[str, Any] = Field(description="As from `phm fit`")


class EvaluationEntry(Output):
    id: str
    name: str
    created_at: datetime.datetime
    fleet: dict[str, float | None]


class Evaluated(EvaluationEntry):
    result: dict[str, Any] = Field(description="As from `phm evaluate`")
