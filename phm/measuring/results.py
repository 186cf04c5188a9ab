"""What `phm inspect` and `phm measure` report for one image. Lengths are in µm."""

from typing import Literal

from phm.schema import Indicator, Notice, Output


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
    indicator: Indicator
    value: float
    se: float
    unit: Literal["um"] = "um"
    method: Literal["rules", "mask", "model"]
    sha256: str
    method_sha256: str | None  # of the mask or the model

    @property
    def needs_review(self) -> bool:
        return any(warning.code == "needs_review" for warning in self.warnings)


class Histogram(Output):
    """The share of particles, by number, between each pair of edges."""

    edges_um: list[float]
    share: list[float]


class PhaseMeasurement(Measurement):
    count: int
    area_fraction: float
    d10_um: float
    d50_um: float
    d90_um: float
    distribution: Histogram


class Profile(Output):
    position_um: list[float]
    thickness_um: list[float]


class LayerMeasurement(Measurement):
    min_um: float
    max_um: float
    roughness_um: float
    length_um: float
    tilt_deg: float
    cu3sn_um: float | None
    cu6sn5_um: float | None
    profile: Profile
