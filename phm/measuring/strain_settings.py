"""How a pair of speckle images is correlated, on the command line and in a case."""

from typing import Literal

from pydantic import Field, field_validator

from phm.core.schema import Input


class StrainSettings(Input):
    """Where and how finely two speckle images are correlated. Sizes are in pixels."""

    roi: tuple[int, int, int, int] | None = Field(None, description="x, y, width, height: the joint, pad to pad")
    mask: str | None = Field(None, description="An image that is white on the joint")
    subset: int = Field(21, ge=11, le=201, description="Side of the squares that are matched; odd")
    step: int = Field(5, ge=1, le=200, description="Distance between points")
    window: int = Field(41, ge=3, le=2001, description="Side of the squares over which strain is fitted")
    gauge: int | None = Field(None, ge=10, le=10_000, description="Depth of the band beside each line")
    shape: Literal["affine", "quadratic"] = Field("affine", description="How a subset may deform")
    max_shift: int | None = Field(None, ge=1, le=2000, description="How far the joint is sought")

    @field_validator("subset")
    @classmethod
    def _odd(cls, subset: int) -> int:
        if subset % 2 == 0:
            raise ValueError(f"should be odd, so that a subset has a centre; try {subset + 1}")
        return subset
