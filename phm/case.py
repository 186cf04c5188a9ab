"""A case: what is known about one joint. The same model serves files, Python and HTTP."""

import datetime
import os
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PrivateAttr, field_validator, model_validator

from phm.files import read_document
from phm.schema import INDICATORS, Input, Notice, Number, Regime, validate

COLDEST_C = -269.0  # liquid helium; anything under it is a sensor's fault code
MIN_SIZE_UM, MAX_SIZE_UM = 1e-3, 500.0  # a few atoms, and a whole ball
MIN_SWING_C = 1.0
MAX_INSPECTIONS = 100
MAX_IMAGES = 1000


def _physical(temp_c: float) -> float:
    if temp_c < COLDEST_C:
        raise ValueError(f"{temp_c:g} °C is impossible: absolute zero is -273.15 °C, and the limit {COLDEST_C:g} °C")
    return temp_c


def require_size(size_um: float) -> float:
    if not MIN_SIZE_UM <= size_um <= MAX_SIZE_UM:
        raise ValueError(f"a size must be positive and in µm ({MIN_SIZE_UM:g} to {MAX_SIZE_UM:g}), found {size_um:g}")
    return size_um


Celsius = Annotated[Number, AfterValidator(_physical)]
Exposure = Annotated[Number, Field(ge=0, le=1e9)]


class ImageSettings(Input):
    """How images are measured."""

    um_per_px: Number | None = Field(None, gt=0, le=1e3, description="Pixel size in µm")
    roi: tuple[int, int, int, int] | None = Field(None, description="x, y, width, height in pixels")
    particles: Literal["bright", "dark"] = Field("bright", description="Ag3Sn beside the tin around it")
    min_size_um: Number | None = Field(None, ge=0, description="Smallest particle that counts")
    scale_bar_um: Number | None = Field(None, ge=1e-4, le=1e5, description="Length of the drawn scale bar")
    sidecars: str | None = Field(None, description="Folder of side-car files, if not beside the images")
    page: int | None = Field(None, ge=1, description="Page of a multi-page file")
    mask: str | None = Field(None, description="A mask to measure instead, or a folder of them")
    model: str | None = Field(None, description="A segmenter made by `phm train`")

    @model_validator(mode="after")
    def _one_segmentation(self) -> Self:
        if self.mask is not None and self.model is not None:
            raise ValueError("give `mask` or `model`, not both")
        return self


class Reading(ImageSettings):
    """One indicator at one time: a size in µm, or images to measure it on."""

    value: Annotated[Number, AfterValidator(require_size)] | None = None
    se: Number | None = Field(None, ge=0, description="Standard error of `value`, in µm")
    images: list[str] | None = Field(
        None, min_length=1, max_length=MAX_IMAGES, description="Files, folders or patterns"
    )

    @field_validator("images", mode="before")
    @classmethod
    def _paths(cls, images: Any) -> Any:
        if isinstance(images, str | os.PathLike):
            images = [images]
        if isinstance(images, list):
            return [os.fspath(image) if isinstance(image, os.PathLike) else image for image in images]
        return images

    @model_validator(mode="after")
    def _numbers_or_images(self) -> Self:
        if (self.value is None) == (self.images is None):
            raise ValueError("give either `value` (µm) or `images`")
        if self.value is None:
            if self.se is not None:
                raise ValueError("`se` goes with `value`; for images it is measured")
            return self
        for name, field in ImageSettings.model_fields.items():
            if getattr(self, name) != field.default:
                raise ValueError(f"`{name}` goes with `images`; a `value` is already in µm")
        if self.se is not None and self.se >= self.value:
            raise ValueError(f"se ({self.se:g}) must be under value ({self.value:g}); both are in µm")
        return self


class Readings(Input):
    """The indicators that were measured at one time."""

    phase: Reading | None = Field(None, description="Mean Ag3Sn particle diameter")
    imc: Reading | None = Field(None, description="Mean thickness of the intermetallic layer")

    @field_validator("phase", "imc", mode="before")
    @classmethod
    def _bare_number(cls, reading: Any) -> Any:
        return {"value": reading} if isinstance(reading, int | float) else reading


class Inspection(Readings):
    """The joint as found at one time in its life."""

    elapsed: Exposure | None = Field(None, description="Cycles (hours, for aging) since the first inspection")
    date: datetime.date | None = Field(None, description="The last inspection's date anchors the due date")

    @field_validator("date", mode="before")
    @classmethod
    def _calendar_day(cls, date: Any) -> Any:
        if isinstance(date, int | float):  # pydantic would take it for seconds since 1970
            raise ValueError(f"write the date as YYYY-MM-DD, found {date}")
        return date.date() if isinstance(date, datetime.datetime) else date

    @model_validator(mode="after")
    def _has_a_reading(self) -> Self:
        if all(getattr(self, name) is None for name in INDICATORS):
            raise ValueError(f"has no reading; give {' or '.join(INDICATORS)}")
        return self


_FIELDS_OF: dict[Regime, tuple[str, ...]] = {
    "aging": ("temp_c", "hours"),
    "cycling": ("t_min_c", "t_max_c", "cycles", "cycle_hours", "cycles_per_day"),
}


class Environment(Input):
    """Thermal cycling or steady aging, at the joint."""

    kind: Regime = Field("cycling", description="If left out, the other fields decide")
    t_min_c: Celsius | None = None
    t_max_c: Celsius | None = None
    temp_c: Celsius | None = Field(None, description="Aging temperature")
    cycle_hours: Number | None = Field(None, ge=1e-3, le=1e4, description="One cycle's length")
    cycles_per_day: Number | None = Field(None, ge=1e-4, le=1e5, description="Gives a due date")

    @model_validator(mode="before")
    @classmethod
    def _kind_from_fields(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        kind = data.get("kind")
        if kind is None:
            kind = "aging" if any(data.get(name) is not None for name in _FIELDS_OF["aging"]) else "cycling"
        if isinstance(kind, str):
            kind = kind.strip().lower().replace("ageing", "aging")
        return {**data, "kind": kind}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        other: Regime = "aging" if self.kind == "cycling" else "cycling"
        for name in _FIELDS_OF[other]:
            if getattr(self, name, None) is not None:
                raise ValueError(f'`{name}` belongs to kind = "{other}", but this is "{self.kind}"')
        if self.t_min_c is not None and self.t_max_c is not None:
            if self.t_min_c > self.t_max_c:
                raise ValueError(f"t_min_c ({self.t_min_c:g}) is above t_max_c ({self.t_max_c:g}); swap them")
            if self.t_max_c - self.t_min_c < MIN_SWING_C:
                raise ValueError('t_min_c and t_max_c make no cycle; use kind = "aging" with temp_c')
        return self

    def describe(self) -> str:
        if self.kind == "aging":
            return "aging, temperature unknown" if self.temp_c is None else f"aging at {self.temp_c:g} °C"
        low, high = ("unknown" if end is None else f"{end:g}" for end in (self.t_min_c, self.t_max_c))
        text = "cycling, temperatures unknown" if low == high == "unknown" else f"cycling from {low} to {high} °C"
        return text + (f", {self.cycle_hours:g} h a cycle" if self.cycle_hours else "")


class Service(Environment):
    """What the joint has been through. What is not known is left out."""

    cycles: Exposure | None = Field(None, description="Logged age at the last inspection")
    hours: Exposure | None = Field(None, description="Logged age at the last inspection, for aging")

    @property
    def logged_age(self) -> float | None:
        return self.cycles if self.kind == "cycling" else self.hours


class Case(Input):
    """One joint: its service, its as-built baseline and its inspections."""

    asset: str = Field("unnamed", min_length=1, max_length=200)
    calibration: str = Field("sac305", min_length=1, max_length=1000, description="A name, or a file")
    service: Service = Service()
    baseline: Readings = Readings()
    inspections: list[Inspection] = Field(min_length=1, max_length=MAX_INSPECTIONS)
    mission: Environment | None = Field(None, description="What comes next; by default, more of the same")
    confidence: Number = Field(0.9, ge=0.5, le=0.99, description="Probability inside each interval")
    notes: str | None = Field(None, max_length=5000, description="Shown in the report")

    _folder: Path = PrivateAttr(default_factory=Path)
    _warnings: tuple[Notice, ...] = PrivateAttr(())

    @model_validator(mode="after")
    def _timeline(self) -> Self:
        if len(self.inspections) > 1 and any(later.elapsed is None for later in self.inspections[1:]):
            raise ValueError("each inspection after the first needs `elapsed`, its distance from the first")
        dated = sorted(
            (time, each.date) for time, each in zip(self.elapsed, self.inspections, strict=True) if each.date
        )
        if any(earlier[1] > later[1] for earlier, later in pairwise(dated)):
            raise ValueError("the inspections' dates run against their `elapsed`")
        logged, span = self.service.logged_age, max(self.elapsed)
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
    def folder(self) -> Path:
        """What the paths in this case are relative to."""
        return self._folder

    @property
    def file_warnings(self) -> tuple[Notice, ...]:
        """Doubts that arose in reading the case's file."""
        return self._warnings


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read a TOML or JSON case. Paths in it stay relative to the file."""
    path = Path(path)
    document = read_document(path, "invalid_case")
    case = validate(Case, document.data, "invalid_case", str(path))
    case._folder = path.absolute().parent
    case._warnings = document.warnings
    return case
