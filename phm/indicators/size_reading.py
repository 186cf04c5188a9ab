"""A size as a case gives it: a number in µm, or micrographs to measure it on."""

import os
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from phm.core.files import path_text
from phm.core.schema import Number
from phm.indicators.base import require_number_or_images
from phm.measuring.settings import ImageSettings, require_size

MAX_IMAGES = 1000


class Images(ImageSettings):
    """Images that are measured alike."""

    images: list[str] | None = Field(
        None, min_length=1, max_length=MAX_IMAGES, description="Files, folders or patterns"
    )

    @field_validator("images", mode="before")
    @classmethod
    def _paths(cls, images: Any) -> Any:
        if isinstance(images, str | os.PathLike):
            images = [images]
        return [path_text(image) for image in images] if isinstance(images, list) else images


class Reading(Images):
    """One indicator at one time: a size in µm, or images to measure it on."""

    value: Annotated[Number, AfterValidator(require_size)] | None = None
    se: Number | None = Field(None, ge=0, description="Standard error of `value`, in µm")
    fields: list[Images] | None = Field(
        None, min_length=1, max_length=MAX_IMAGES, description="Images whose settings differ, such as their regions"
    )

    @model_validator(mode="after")
    def _numbers_or_images(self) -> Self:
        if sum(given is not None for given in (self.value, self.images, self.fields)) != 1:
            raise ValueError("give either `value` (µm) or `images`, or several sets of images as `fields`")
        if any(each.images is None for each in self.fields or ()):
            raise ValueError("each of `fields` needs `images`")
        require_number_or_images(self, ImageSettings, "`images`", "in µm")
        if any((each.mask or self.mask) and (each.model or self.model) for each in self.fields or ()):
            raise ValueError("give `mask` or `model`, not both")
        return self

    @property
    def groups(self) -> list[Images]:
        """A field's own settings stand over those of the reading."""
        shared = self.model_dump(include=set(ImageSettings.model_fields), exclude_unset=True)
        return [Images(**shared | each.model_dump(exclude_unset=True)) for each in self.fields or ()] or [self]
