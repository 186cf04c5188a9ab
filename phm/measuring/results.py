"""What `phm inspect` and `phm measure` report for one image. Lengths are in µm."""

from typing import Literal

from phm.core.indicator_names import IndicatorName
from phm.core.schema import Notice, Output


def _needs_review(warnings: list[Notice]) -> bool:
    return any(warning.code == "needs_review" for warning in warnings)


class ImageInfo(Output):
    """What is known of a file before anything is measured."""

    file: str
    width: int
    height: int
    um_per_px: float | None
    scale_source: str | None
    data_bar_row: int | None
    warnings: list[Notice]


class Measurement(ImageInfo):
    """A size measured on one micrograph, with its standard error and the hash of the image."""

    indicator: IndicatorName
    value: float
    se: float
    unit: Literal["um"] = "um"
    method: Literal["rules", "mask", "model"]
    sha256: str
    method_sha256: str | None  # of the mask or the model

    @property
    def needs_review(self) -> bool:
        """Whether a person should look at the overlay before the size is used."""
        return _needs_review(self.warnings)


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


class Profile(Output):
    """The layer's thickness at points along the interface."""

    position_um: list[float]
    thickness_um: list[float]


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
