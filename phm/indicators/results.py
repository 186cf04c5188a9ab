"""What an assessment reports of each indicator and each image."""

from typing import Any

from pydantic import Field

from phm.core.indicator_names import IndicatorName
from phm.core.intervals import Interval
from phm.core.schema import Output


class Size(Output):
    """A size in µm, a strain or a cracked share, with its standard error."""

    value: float
    se: float


class TimedSize(Size):
    """A reading, with the age that had passed since the first inspection."""

    elapsed: float


class ImpliedExponent(Output):
    """The growth exponent of a size that the strain and the age imply, beside the calibration's."""

    by_strain: float
    calibrated: float | None


class IndicatorResult(Size):
    """An indicator's latest reading, and the published point calculation from it alone."""

    unit: str = Field("um", description="Such as `um` or `strain`")
    damage: float | None = Field(description="Null for a crack, and for a strain with no baseline")
    informative: bool = Field(description="Whether its growth over a life stands clear of the noise")
    equivalent_nominal: float | None = Field(description="Null when the temperature is not given")
    life_nominal: float | None = Field(description="The life law's life under the mission")
    rul_nominal: float | None = Field(description="Never below zero")
    baseline: Size | None
    baseline_assumed: bool = Field(False, description="Whether a typical as-built size stands in for a measured one")
    readings: list[TimedSize]
    growth_exponents: dict[IndicatorName, ImpliedExponent] | None = Field(None, description="For the strain")
    joints: list[Size] | None = Field(None, description="For a crack: each joint that was read at the latest time")
    life_used: Interval | None = Field(None, description="For a crack: the share of the worst joint's own life")
    life: Interval | None = Field(None, description="For a crack: that joint's whole life under the mission")


class ImageUsed(Size):
    """One measured image."""

    file: str
    sha256: str
    indicator: IndicatorName
    stage: str = Field(description="`baseline` or `inspection N`")
    um_per_px: float | None = Field(description="Null for a strain or a crack, which need no scale")
    scale_source: str | None
    reference: str | None = Field(None, description="A strain's first image")
    reference_sha256: str | None = None
    method: str
    method_sha256: str | None = Field(description="Of the mask or trained model, if one was used")
    settings: dict[str, Any]
    needs_review: bool
    accepted: bool = Field(False, description="Whether a person checked the overlay, and so settled its doubts")
