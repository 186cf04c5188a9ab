"""A case: what is known about one joint. The same model serves files, Python and HTTP."""

import datetime
import os
import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from pydantic import Field, PrivateAttr, create_model, field_validator, model_validator

from phm.calibration.alloys import FINISHES, pad_of
from phm.calibration.saved_life import SavedLife
from phm.core.errors import PhmError
from phm.core.files import path_text, read_document
from phm.core.indicator_names import INDICATOR_NAMES, IndicatorName
from phm.core.schema import Input, Notice, Number, validate
from phm.core.units import DAYS_A_YEAR, Day, Exposure
from phm.duty.environment import Mission, Service
from phm.indicators import INDICATORS
from phm.indicators.base import AnyReading

MAX_INSPECTIONS = 100
CRACK_LIMIT = 0.25  # JAXA's JERG-0-054 rejects a joint that is cracked further

Fields = dict[str, Any]
AnyBuild = TypeVar("AnyBuild", bound="Build")


if TYPE_CHECKING:
    _IndicatorFields = Input
else:
    _IndicatorFields = create_model(
        "Readings",
        __base__=Input,
        **{name: (each.reading | None, Field(None, description=each.description)) for name, each in INDICATORS.items()},
    )


class Readings(_IndicatorFields):
    """The indicators that were measured at one time."""

    def of(self, name: IndicatorName) -> AnyReading | None:
        """One indicator's reading, if it has one."""
        reading: AnyReading | None = getattr(self, name)
        return reading

    @field_validator(*INDICATOR_NAMES, mode="before")
    @classmethod
    def _bare_number(cls, reading: Any) -> Any:
        in_quotes = isinstance(reading, str) and re.fullmatch(r"\s*[-+]?[\d.]+(e[-+]?\d+)?\s*", reading, re.IGNORECASE)
        return {"value": reading} if in_quotes or isinstance(reading, int | float) else reading


class Inspection(Readings):
    """The joint as found at one time in its life."""

    elapsed: Exposure | None = Field(None, description="Since the first inspection, in the unit of the age")
    date: Day | None = Field(None, description="The last inspection's date anchors the due date")
    notes: str | None = Field(None, max_length=5000, description="Shown in the report")

    @model_validator(mode="after")
    def _has_a_reading(self) -> Self:
        if all(getattr(self, name) is None for name in INDICATOR_NAMES):
            raise ValueError(f"has no reading; give {' or '.join(INDICATOR_NAMES)}")
        return self


class ReportHead(Input):
    """Printed at the top of the report."""

    analyst: str | None = Field(None, max_length=200)
    part: str | None = Field(None, max_length=200)
    reference: str | None = Field(None, max_length=200)


class Build(Input):
    """What a case shares with a lot: the joint as it was made, its service, and how to judge it."""

    calibration: str = Field("sac305", min_length=1, max_length=1000, description="A name, or a file")
    alloy: str | None = Field(None, min_length=1, max_length=200, description="By default, the calibration's")
    finish: str | None = Field(None, max_length=200, description=f"Of the measured pad: {FINISHES}")
    life: str | SavedLife | None = Field(None, description="From `phm life`, in place of the calibration's life law")
    crack_limit: Number = Field(
        CRACK_LIMIT, ge=0, le=1, description="The cracked share of the width past which the urgency is at least `plan`"
    )
    service: Service = Service()
    baseline: Readings = Readings()
    mission: Mission | None = Field(None, description="What comes next; by default, more of the same")
    confidence: Number = Field(0.9, ge=0.5, le=0.99, description="Probability inside each interval")
    notes: str | None = Field(None, max_length=5000, description="Shown in the report")
    report: ReportHead = ReportHead()

    _folder: Path = PrivateAttr(default_factory=Path)
    _warnings: tuple[Notice, ...] = PrivateAttr(())

    @field_validator("life", mode="before")
    @classmethod
    def _file_or_whole(cls, life: Any) -> Any:
        if isinstance(life, Mapping):  # checked here, so that an error speaks of this form alone
            try:
                return validate(SavedLife, life, "invalid_case", "in it")
            except PhmError as error:
                raise ValueError(error.message) from None
        return path_text(life)

    @field_validator("finish")
    @classmethod
    def _known_finish(cls, finish: str | None) -> str | None:
        if finish and pad_of(finish) is None:
            raise ValueError(f"{finish!r} is not a known finish; write {FINISHES}, or leave it out")
        return finish or None

    def limit_of(self, name: str) -> float:
        """The greatest value that this case allows of an indicator that gauges fatigue."""
        return float(getattr(self, f"{name}_limit"))

    @property
    def folder(self) -> Path:
        """What its paths are relative to."""
        return self._folder

    def in_folder(self, folder: Path, warnings: tuple[Notice, ...] = ()) -> Self:
        """The same with its paths relative to another folder, and with doubts about where it came from."""
        moved = self.model_copy()
        moved._folder, moved._warnings = folder, warnings
        return moved

    @property
    def file_warnings(self) -> tuple[Notice, ...]:
        """Doubts that arose in reading its file."""
        return self._warnings


class Case(Build):
    """One joint: its service, its as-built baseline and its inspections."""

    asset: str = Field("unnamed", min_length=1, max_length=200)
    inspections: list[Inspection] = Field(min_length=1, max_length=MAX_INSPECTIONS)

    @model_validator(mode="after")
    def _timeline(self) -> Self:
        if len(self.inspections) > 1 and any(later.elapsed is None for later in self.inspections[1:]):
            raise ValueError("each inspection after the first needs `elapsed`, its distance from the first")
        dated = sorted(
            (time, each.date) for time, each in zip(self.elapsed, self.inspections, strict=True) if each.date
        )
        if any(earlier[1] > later[1] for earlier, later in pairwise(dated)):
            raise ValueError("the inspections' dates run against their `elapsed`")
        if self.service.since is not None:
            if self.days_in_service is None:
                raise ValueError("`since` in [service] needs the `date` of the last inspection; or give `years`")
            if self.service.since > dated[0][1]:
                raise ValueError(f"service began on {self.service.since}, after the inspection of {dated[0][1]}")
        logged, span = self.logged_age, max(self.elapsed)
        if logged is not None and logged < span:
            raise ValueError(
                f"the logged age in [service] ({logged:g}) is less than the {span:g} between the "
                "inspections; give the age at the last one"
            )
        return self

    @property
    def elapsed(self) -> list[float]:
        """Each inspection's distance from the earliest."""
        given = [inspection.elapsed or 0.0 for inspection in self.inspections]
        return [value - min(given) for value in given]

    @property
    def last_dated(self) -> tuple[datetime.date, float] | None:
        """The latest date that an inspection has, and how far the last inspection lies beyond that one."""
        dated = [(time, each.date) for each, time in zip(self.inspections, self.elapsed, strict=True) if each.date]
        return (max(dated)[1], max(self.elapsed) - max(dated)[0]) if dated else None

    @property
    def days_in_service(self) -> float | None:
        """At the last inspection, from `years` or `since`."""
        service = self.service
        if service.years is not None:
            return service.years * DAYS_A_YEAR
        if service.since is None or self.last_dated is None:
            return None
        date, beyond = self.last_dated
        if beyond and not service.per_day:
            return None
        return (date - service.since).days + beyond / (service.per_day or 1.0)

    @property
    def logged_age(self) -> float | None:
        """The age at the last inspection: as given, or else from the time in service and the daily rate."""
        given, days, per_day = self.service.logged_age, self.days_in_service, self.service.per_day
        return days * per_day if given is None and days is not None and per_day else given


def fields_of(case: Build) -> Fields:
    """What its author wrote, as JSON."""
    return case.model_dump(mode="json", exclude_unset=True)


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read a TOML or JSON case. Paths in it stay relative to the file."""
    return load_as(Case, Path(path), "invalid_case")


def load_as(model: type[AnyBuild], path: Path, code: str) -> AnyBuild:
    """Read a TOML or JSON file as a case or a lot. A fault in it raises `code`."""
    document = read_document(path, code)
    return validate(model, document.data, code, str(path)).in_folder(path.absolute().parent, document.warnings)
