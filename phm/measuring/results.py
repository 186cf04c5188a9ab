"""What `phm inspect` and `phm measure` report for one image. Lengths are in µm."""

from typing import Any, Literal

from pydantic import Field

from phm.core.indicator_names import IndicatorName
from phm.core.schema import Notice, Output

CRACK_SEEN = "crack_seen"
# What a person settles by looking at an overlay and accepting it. A crack that was seen is never among these.
MEASUREMENT_DOUBTS = ("needs_review", "scale_conflict")


def _needs_review(warnings: list[Notice]) -> bool:
    return any(warning.code in ("needs_review", CRACK_SEEN) for warning in warnings)


class ImageInfo(Output):
    """What is known of a file before anything is measured."""

    file: str
    width: int
    height: int
    um_per_px: float | None
    scale_source: str | None
    data_bar_row: int | None
    warnings: list[Notice]
    scale_bar: tuple[float, float, float, float] | None = Field(None, description="The bar's ends: x1, y1, x2, y2")


class ImageMeasurement(ImageInfo):
    """Anything measured on one micrograph, with its standard error and the hash of the image."""

    indicator: str
    value: float
    se: float
    unit: str
    method: str
    sha256: str
    method_sha256: str | None = Field(None, description="Of the mask, the model or the image that taught this one")
    settings: dict[str, Any] = Field({}, description="Those that differ from the defaults, with whatever was drawn")
    accepted: bool = Field(False, description="Whether a person checked the overlay")
    accepted_doubts: list[Notice] = Field([], description="The warnings that this settled")

    @property
    def needs_review(self) -> bool:
        """Whether a person should look at the overlay before the value is used."""
        return _needs_review(self.warnings)

    def summary(self) -> str:
        """The value, its error and what lies behind them, in one line for people."""
        return f"{self.value:.4g} ± {self.se:.2g}"


class Measurement(ImageMeasurement):
    """A size measured on one micrograph."""

    indicator: IndicatorName
    unit: Literal["um"] = "um"
    method: Literal["rules", "mask", "model", "calipers", "examples"]

    def summary(self) -> str:
        return f"{super().summary()} µm"


class Histogram(Output):
    """The share of particles, by number, between each pair of edges."""

    edges_um: list[float]
    share: list[float]


class PhaseMeasurement(Measurement):
    """The size of the particles, with their number, their share of the area and their size distribution."""

    count: int
    area_fraction: float
    d10_um: float
    d50_um: float
    d90_um: float
    distribution: Histogram

    def summary(self) -> str:
        sizes = f"80 % from {self.d10_um:.3g} to {self.d90_um:.3g} µm"
        return f"{super().summary()} ({self.count} particles, {sizes}, {100 * self.area_fraction:.1f} % of the area)"


class Profile(Output):
    """The layer's thickness at points along the interface."""

    position_um: list[float]
    thickness_um: list[float]


class Interface(Output):
    """The mean thickness of the layer at one interface."""

    value: float
    se: float


class LayerMeasurement(Measurement):
    """The intermetallic layer's mean thickness, with its extremes, its roughness and any sublayers that were seen."""

    min_um: float
    max_um: float
    roughness_um: float
    length_um: float
    tilt_deg: float
    cu3sn_um: float | None
    cu6sn5_um: float | None
    profile: Profile
    interfaces: list[Interface] = Field([], description="One for each that is seen, the upper or left first")
    interface: int = Field(1, description="Which of them `value` is, from 1")

    def summary(self) -> str:
        text = f"{super().summary()} ({self.min_um:.3g} to {self.max_um:.3g}, roughness {self.roughness_um:.2g}"
        text += ")" if self.cu3sn_um is None else f"; Cu6Sn5 {self.cu6sn5_um:.3g}, Cu3Sn {self.cu3sn_um:.3g})"
        if len(self.interfaces) > 1:
            each = ", ".join(f"{seen.value:.4g}" for seen in self.interfaces)
            text += f", at interface {self.interface} of {len(self.interfaces)} ({each} µm)"
        return text


class StrainMeasurement(Output):
    """Tensor shear. `value` is the larger of `top` and `bottom` in size, and `se` is that line's."""

    file: str
    page: int | None = None
    reference: str
    value: float
    se: float
    top: float
    bottom: float
    top_se: float
    bottom_se: float
    gauge_px: int
    noise_px: float
    exy_sd: float | None
    shift_px: tuple[float, float]
    zncc: float
    points: int
    valid_points: int
    is_reference: bool
    sha256: str
    reference_sha256: str
    mask_sha256: str | None
    warnings: list[Notice]

    @property
    def needs_review(self) -> bool:
        """Whether a person should look at the maps before the strain is used."""
        return _needs_review(self.warnings)
