"""A lot as its author writes it. The same model serves files, Python and HTTP."""

import datetime
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from phm.cases.case import Build, Case, Fields, Inspection, fields_of
from phm.core.files import path_text
from phm.core.units import Day, Exposure

MAX_SAMPLES = 1000
AGE_FIELDS = ("cycles", "hours", "days", "years", "since")  # of a service

Drawn = Literal["random", "failed", "suspect"]


class Sample(Inspection):
    """One unit of a lot as it was found, with its age. A crack is that of the unit's worst joint."""

    asset: str | None = Field(None, min_length=1, max_length=200, description="Its name among the units, if it has one")
    cycles: Exposure | None = Field(None, description="Its age; by default, that of its unit")
    days: Exposure | None = Field(None, description="The same, as days in service")
    drawn: Drawn | None = Field(
        None,
        description="How it was chosen: at `random`, because it had `failed`, or as a `suspect`, such as a returned "
        "unit. By default it is random, unless its unit is known to have failed",
    )
    destructive: bool = Field(True, description="Whether the reading ended the unit's service, as a section does")

    @model_validator(mode="after")
    def _one_age(self) -> Self:
        if self.cycles is not None and self.days is not None:
            raise ValueError("give `cycles` or `days`, not both")
        return self


class Lot(Build):
    """Units of one build and service."""

    lot: str = Field("unnamed", min_length=1, max_length=200)
    units: str | None = Field(None, min_length=1, max_length=1000, description="The table of its units; not over HTTP")
    date: Day | None = Field(None, description="The day on which the table's ages were true; by default, today")
    all_failures_listed: bool = Field(
        True, description="False if failed units may be missing, so that the survivors are no evidence of a long life"
    )
    samples: list[Sample] = Field(default_factory=list, max_length=MAX_SAMPLES)

    @field_validator("units", mode="before")
    @classmethod
    def _path(cls, units: Any) -> Any:
        return path_text(units)

    @model_validator(mode="after")
    def _cycles_and_ages(self) -> Self:
        if self.service.kind == "aging" and not self.service.mixed:
            raise ValueError("service: a lot wears out by cycles. Put storage under `before`, or into a `mix`")
        for number, sample in enumerate(self.samples):
            if sample.elapsed is not None:
                raise ValueError(f"samples[{number}]: each is another unit, so give its age as `cycles`, not `elapsed`")
        return self

    def case(self, inspection: Inspection, age: float | None = None, asset: str | None = None) -> Case:
        """One of its units as a case, at this age or else at that of its service."""
        service = self.service
        if age is not None:
            service = service.model_copy(update=dict.fromkeys(AGE_FIELDS) | {service.unit: age})
        given = {name: getattr(self, name) for name in self.model_fields_set & Build.model_fields.keys()}
        own: Fields = {"service": service, "asset": asset or self.lot, "inspections": [inspection]}
        return Case.model_construct(**given | own).in_folder(self.folder)

    def case_fields(self, inspection: Fields, age: float, asset: str) -> Fields:
        """The same as its author would have written it."""
        fields = {name: value for name, value in fields_of(self).items() if name in Build.model_fields}
        service = {name: value for name, value in fields.get("service", {}).items() if name not in AGE_FIELDS}
        return fields | {"asset": asset, "service": service | {self.service.unit: age}, "inspections": [inspection]}

    def typical(self, today: datetime.date) -> Case:
        """A unit with no reading, whose age is the service's, if that states one."""
        return self.case(Inspection.model_construct(date=min(self.date or today, today)))
