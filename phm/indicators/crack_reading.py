"""A crack as a case gives it: the cracked share of one joint's width, that of several joints, or images of them."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from phm.core.schema import Number
from phm.indicators.base import require_no_settings
from phm.measuring.cracks import CrackSettings
from phm.measuring.image_sets import MAX_IMAGES, FieldEntry, ImageSet, field_groups

MAX_JOINTS = 10_000  # more than the largest package has
MAX_SE = 0.5  # a share that is less sure than this could be anything


def require_share(share: float) -> float:
    """The share, if it lies from 0 (no crack) to 1 (cracked through)."""
    if not 0 <= share <= 1:
        hint = f"; for {share:g} %, write {share / 100:g}" if 1 < share <= 100 else ""
        raise ValueError(f"a crack is the cracked share of the joint's width, from 0 to 1; found {share:g}{hint}")
    return share


Share = Annotated[Number, AfterValidator(require_share)]


class CrackImages(ImageSet, CrackSettings):
    """Images of whole joints that are measured alike."""


class CrackField(FieldEntry, CrackImages):
    """Images with settings of their own, or one joint's cracked share that was read by hand."""

    value: Share | None = None
    se: Number | None = Field(None, ge=0, le=MAX_SE)


class CrackReading(CrackImages):
    """The cracks at one time: the cracked share of the width of one joint or of several, or images to measure it on."""

    value: Share | None = Field(None, description="From 0 (no crack) to 1 (cracked through)")
    values: list[Share] | None = Field(
        None, min_length=1, max_length=MAX_JOINTS, description="Of several joints of one package"
    )
    se: Number | None = Field(None, ge=0, le=MAX_SE, description="Standard error of each share")
    fields: list[CrackField] | None = Field(
        None, min_length=1, max_length=MAX_IMAGES, description="Images whose settings differ, such as their paths"
    )

    @model_validator(mode="before")
    @classmethod
    def _bare_list(cls, reading: Any) -> Any:
        return {"values": reading} if isinstance(reading, list | tuple) else reading

    @model_validator(mode="after")
    def _numbers_or_images(self) -> Self:
        if sum(given is not None for given in (self.value, self.values, self.images, self.fields)) != 1:
            raise ValueError("give one of `value`, `values` (several joints), `images` and `fields` (sets of images)")
        if self.value is not None or self.values is not None:
            require_no_settings(self, CrackSettings, "`images`")
        elif self.se is not None:
            raise ValueError("`se` goes with `value`; for images it is measured")
        field_groups(self, self.fields, CrackImages)
        return self

    @property
    def groups(self) -> list[CrackImages]:
        """A field's own settings stand over those of the reading."""
        return field_groups(self, self.fields, CrackImages)
