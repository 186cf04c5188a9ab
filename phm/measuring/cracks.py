"""The cracked share of each joint in a micrograph: how it is asked for, and what is reported."""

from typing import Literal

from pydantic import Field

from phm.core.schema import Input, Number, Output
from phm.measuring.results import ImageInfo

MAX_PATH_POINTS = 200  # far more than anyone clicks along one joint

Side = Literal["top", "bottom", "left", "right", "path"]
"""Where the worse interface lies in the image. `path` stands for a course that the user gave."""


class CrackSettings(Input):
    """How cracks are measured. Coordinates are pixels of the whole image."""

    roi: tuple[int, int, int, int] | None = Field(None, description="x, y, width, height in pixels")
    path: list[tuple[Number, Number]] | None = Field(
        None,
        min_length=2,
        max_length=MAX_PATH_POINTS,
        description="Points (x, y) along the course that a crack would take, from one end of the joint to the other",
    )
    page: int | None = Field(None, ge=1, description="Page of a multi-page file")
    accepted: bool = Field(False, description="The overlay was checked, so the reading counts in spite of doubts")


class JointCrack(Output):
    """One joint's cracked share, at its worse interface. `box` is its place: x, y, width and height in pixels."""

    value: float
    se: float
    side: Side
    box: tuple[int, int, int, int]
    width_px: float  # the whole length, of which `value` is the cracked share
    tilt_deg: float
    other_side: float | None  # the cracked share of the other interface, if that is in view
    needs_review: bool


class CrackMeasurement(ImageInfo):
    """The cracked share, from 0 to 1, of the worst joint in a micrograph. `joints` has all, from left to right."""

    indicator: Literal["crack"] = "crack"
    value: float
    se: float
    side: Side
    joints: list[JointCrack]
    method: Literal["network", "path"]
    sha256: str

    @property
    def needs_review(self) -> bool:
        """Whether a person should look at the overlay before the share is used."""
        return any(warning.code == "needs_review" for warning in self.warnings)
