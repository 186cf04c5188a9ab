"""What every indicator says of itself. The code above asks these questions, and never tests an indicator's name."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from models.evidence import Series
from phm.core.errors import PhmError
from phm.core.indicator_names import IndicatorName
from phm.core.notes import Notes
from phm.core.schema import Input
from phm.duty.service_history import ServiceHistory
from phm.indicators.results import ImageUsed, IndicatorResult, Size, TimedSize

if TYPE_CHECKING:
    from PIL import Image

BASELINE = "baseline"  # the `stage` of an as-built joint's images


class AnyReading(Protocol):
    """A reading as a case gives it: a number, or else what is needed to measure one."""

    @property
    def value(self) -> float | None: ...

    @property
    def se(self) -> float | None: ...


class Measured(Protocol):
    """One measured image or pair. `result` is what `phm measure` reports."""

    @property
    def result(self) -> Any: ...

    def overlay(self) -> "Image.Image": ...


@dataclass(frozen=True)
class Observations:
    """One indicator's as-built value and its later readings, oldest first.

    An `assumed` baseline was not measured. With `lower_limit`, the joint may have seen more heat than they show.
    `latest` has each field or joint that went into the last reading.
    """

    baseline: Size | None
    readings: list[TimedSize]
    assumed: bool = False
    lower_limit: bool = False
    latest: list[Size] = field(default_factory=list)

    def series(self, power: float) -> Series:
        """As the posterior takes them. There must be a baseline, if only an assumed one."""
        assert self.baseline is not None
        elapsed, size, se = np.array([(each.elapsed, each.value, each.se) for each in self.readings]).T
        return Series(self.baseline.value, self.baseline.se, elapsed, size, se, power)


class Indicator(ABC):
    """Something that is measured on a joint, and grows as the joint ages."""

    name: IndicatorName
    label: str
    """As it stands in a table or on an axis."""
    description: str
    unit: str
    """As JSON gives it, such as "um"."""
    unit_text: str
    """What follows a value in print, with its space."""
    reading: type[Input]
    """The model of its entry in a case."""
    why_measure: str | None = None
    """A sentence of advice for a case that lacks it, and whose readings cannot tell the age."""
    has_baseline = True
    """Whether an as-built joint has a value of it."""
    needs_baseline = False
    """Whether it says nothing without an as-built joint."""
    baseline_tells_life = False
    """Whether its as-built value is of use with no later reading."""
    from_images = False
    """Whether `measure` can find it in images. If not, a case gives it as a number."""
    from_pairs = False
    """Whether it is measured between two images, and not on one."""

    column: str
    """Its own header in a table of growth tests, of which `spellings` are the other forms."""
    spellings: tuple[str, ...]
    limits: tuple[float, float, str]
    """The least and the most that such a table may hold, and what to say of a value outside them."""
    grows_in_um = False
    """Whether its growth by diffusion is a length, and not a multiple of its as-built value."""
    csv_columns: tuple[str, ...] = ()
    """The fields of a measurement that `phm measure --csv` writes, after the value and its error."""

    @property
    def axis_label(self) -> str:
        """Its label with its unit, such as "IMC thickness (µm)"."""
        return f"{self.label} ({self.unit_text.strip()})" if self.unit_text else self.label

    def shown(self, size: Size) -> str:
        """A value with its standard error and its unit, for people."""
        return f"{size.value:.4g} ± {size.se:.2g}{self.unit_text}"

    @abstractmethod
    def numbers(self, reading: Any, notes: Notes) -> list[Size]:
        """The values that a reading gives as numbers, each with an error. Empty if it must be measured."""

    def names_images(self, reading: Any) -> bool:
        """Whether a reading has anything to measure, alone or beside its numbers."""
        return reading.value is None

    def measure(self, reading: Any, folder: Path) -> Iterator[tuple[Measured, dict[str, Any]]]:
        """Each image or pair of a reading, measured, with the settings that differ from the defaults."""
        raise PhmError("invalid_case", f"{self.name}: give its `value`; it is not measured on images")

    def record(self, result: Any) -> dict[str, Any]:
        """A measurement as fields of `ImageUsed`. One that cannot serve an assessment is refused."""
        fields: dict[str, Any] = result.model_dump(include=set(ImageUsed.model_fields))
        return fields

    def values_in(self, result: Any) -> list[Size]:
        """The values in one measurement."""
        return [Size(value=result.value, se=result.se)]

    @abstractmethod
    def pooled(self, readings: Sequence[Sequence[Size]], notes: Notes) -> Size:
        """The one value that stands for all the readings of one time, each of which may have several."""

    def note_unlike(self, images: Sequence[ImageUsed], results: Sequence[Any], notes: Notes) -> None:
        """Warn where a case's images of it were not measured alike. `results` are their measurements."""
        return

    def why_unusable(self, history: ServiceHistory) -> str | None:
        """Why it says nothing of a joint with this past, if that is so."""
        return None

    def remark(self, result: IndicatorResult, labels: Mapping[str, str]) -> str | None:
        """A paragraph for the report, under the table of readings. `labels` are those of all the indicators."""
        return None


def require_no_settings(reading: AnyReading, settings: type[Input], images: str) -> None:
    """A reading that is given as a number takes none of the settings for measuring `images`."""
    for name, setting in settings.model_fields.items():
        if getattr(reading, name) != setting.default:
            raise ValueError(f"`{name}` goes with {images}; a `value` is already measured")


def require_number_or_images(reading: AnyReading, settings: type[Input], images: str, unit: str) -> None:
    """A number may have a standard error, and images may have settings, but not the other way round."""
    if reading.value is None:
        if reading.se is not None:
            raise ValueError("`se` goes with `value`; for images it is measured")
        return
    require_no_settings(reading, settings, images)
    if reading.se is not None and reading.se >= reading.value:
        raise ValueError(f"se ({reading.se:g}) must be under value ({reading.value:g}); both are {unit}")
