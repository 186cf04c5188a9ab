"""A size as a case gives it: a number in µm, or micrographs to measure it on."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from phm.core.schema import Number
from phm.indicators.base import require_number_or_images
from phm.measuring.image_sets import MAX_IMAGES, FieldEntry, ImageSet, field_groups
from phm.measuring.settings import ImageSettings, require_size


class Images(ImageSet, ImageSettings):
    """Images that are measured alike."""


class SizeField(FieldEntry, Images):
    """Images with settings of their own, or a size that was read by hand."""

    value: Annotated[Number, AfterValidator(require_size)] | None = None
    se: Number | None = Field(None, ge=0, description="Standard error of `value`, in µm")

    @model_validator(mode="after")
    def _error_under_value(self) -> Self:
        if self.value is not None and self.se is not None and self.se >= self.value:
            raise ValueError(f"se ({self.se:g}) must be under value ({self.value:g}); both are in µm")
        return self


class Reading(Images):
    """One indicator at one time: a size in µm, or images to measure it on."""

    value: Annotated[Number, AfterValidator(require_size)] | None = None
    se: Number | None = Field(None, ge=0, description="Standard error of `value`, in µm")
    fields: list[SizeField] | None = Field(
        None, min_length=1, max_length=MAX_IMAGES, description="Images whose settings differ, such as their regions"
    )

    @model_validator(mode="after")
    def _numbers_or_images(self) -> Self:
        if sum(given is not None for given in (self.value, self.images, self.fields)) != 1:
            raise ValueError("give either `value` (µm) or `images`, or several sets of images as `fields`")
        require_number_or_images(self, ImageSettings, "`images`", "in µm")
        field_groups(self, self.fields, Images)
        return self

    @property
    def groups(self) -> list[Images]:
        """A field's own settings stand over those of the reading."""
        return field_groups(self, self.fields, Images)
