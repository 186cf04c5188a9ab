"""How a micrograph is measured, on the command line and in a case."""

from typing import Literal, Self

from pydantic import Field, model_validator

from phm.core.schema import Input, Number

MIN_SIZE_UM = 1e-3  # a few atoms
MAX_SIZE_UM = 500.0  # a whole ball


def require_size(size_um: float) -> float:
    """The size, if a joint could have it."""
    if not MIN_SIZE_UM <= size_um <= MAX_SIZE_UM:
        raise ValueError(f"a size must be positive and in µm ({MIN_SIZE_UM:g} to {MAX_SIZE_UM:g}), found {size_um:g}")
    return size_um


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
