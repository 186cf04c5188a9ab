"""How a micrograph is measured, on the command line and in a case."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from phm.core.schema import Input, Number
from phm.measuring.drawings import MAX_CALIPERS, MAX_EXAMPLES, MAX_STROKES, Line, Point, Several, Stroke

MIN_SIZE_UM = 1e-3  # a few atoms
MAX_SIZE_UM = 500.0  # a whole ball
MAX_INTERFACES = 20


def require_size(size_um: float) -> float:
    """The size, if a joint could have it."""
    if not MIN_SIZE_UM <= size_um <= MAX_SIZE_UM:
        raise ValueError(f"a size must be positive and in µm ({MIN_SIZE_UM:g} to {MAX_SIZE_UM:g}), found {size_um:g}")
    return size_um


class FrameSettings(Input):
    """What every method's settings have: which part of the file to measure, and whether the result was checked."""

    roi: tuple[int, int, int, int] | None = Field(None, description="x, y, width, height in pixels")
    page: int | None = Field(None, ge=1, description="Page of a multi-page file")
    accepted: bool = Field(False, description="A person checked the overlay, which settles the measurement's doubts")


class ImageSettings(FrameSettings):
    """How a size is measured. What is drawn is in pixels of the whole image, even if there is a `roi`."""

    um_per_px: Number | None = Field(None, gt=0, le=1e3, description="Pixel size in µm")
    particles: Literal["bright", "dark"] = Field("bright", description="Ag3Sn beside the tin around it")
    min_size_um: Number | None = Field(None, ge=0, description="Smallest particle that counts")
    scale_bar_um: Number | None = Field(None, ge=1e-4, le=1e5, description="Length of the drawn scale bar")
    sidecars: str | None = Field(None, description="Folder of side-car files, if not beside the images")
    mask: str | None = Field(None, description="A mask to measure instead, or a folder of them")
    model: str | None = Field(None, description="A segmenter made by `phm train`")
    calipers: Annotated[list[Line] | None, Several] = Field(
        None, max_length=MAX_CALIPERS, description="Lines across the layer, from edge to edge: x1, y1, x2, y2"
    )
    interface: int | None = Field(None, ge=1, le=MAX_INTERFACES, description="Which layer: 1 is the upper or the left")
    examples: Annotated[list[Point] | None, Several] = Field(
        None, max_length=MAX_EXAMPLES, description="Points on particles that should count: x, y"
    )
    drawn_on: str | None = Field(None, description="The image that has the calipers or examples, and teaches the rest")
    brush: Annotated[list[Stroke] | None, Several] = Field(
        None, max_length=MAX_STROKES, description="Strokes that correct the mask, in order"
    )
    scale_bar: Line | None = Field(None, description="The ends of the scale bar: x1, y1, x2, y2")

    @model_validator(mode="after")
    def _one_segmentation(self) -> Self:
        if self.mask is not None and self.model is not None:
            raise ValueError("give `mask` or `model`, not both")
        for name in ("calipers", "examples"):
            if getattr(self, name) and (self.mask is not None or self.model is not None):
                raise ValueError(f"give `{name}` or `{'model' if self.mask is None else 'mask'}`, not both")
        return self

    @property
    def guide_points(self) -> list[tuple[float, float]]:
        """The calipers' ends and the examples."""
        return [*(end for line in self.calipers or () for end in (line[:2], line[2:])), *(self.examples or ())]
