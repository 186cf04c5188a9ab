"""The `images` and `fields` of a reading in a case, for any method."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import Field, ValidationError, field_validator

from phm.core.errors import PhmError
from phm.core.files import path_text
from phm.measuring.method import ImageMethod
from phm.measuring.settings import FrameSettings

if TYPE_CHECKING:
    from phm.measuring.single import Measured

MAX_IMAGES = 1000


class ImageSet(FrameSettings):
    """Images that are measured alike. A reading's own class takes its method's settings as a second base."""

    images: list[str] | None = Field(
        None, min_length=1, max_length=MAX_IMAGES, description="Files, folders or patterns"
    )

    @field_validator("images", mode="before")
    @classmethod
    def _paths(cls, images: Any) -> Any:
        if isinstance(images, str | os.PathLike):
            images = [images]
        return [path_text(image) for image in images] if isinstance(images, list) else images


Group = TypeVar("Group", bound=ImageSet)


def field_groups(reading: Group, fields: Sequence[Group] | None, model: type[Group]) -> list[Group]:
    """Each of a reading's `fields`, with its own settings over the reading's. With none, the reading itself.

    A ValueError says what is wrong with them, so a reading's validator may call this too.
    """
    if any(each.images is None for each in fields or ()):
        raise ValueError("each of `fields` needs `images`")
    shared = reading.model_dump(include=set(model.model_fields), exclude_unset=True)
    try:
        return [model(**shared | each.model_dump(exclude_unset=True)) for each in fields or ()] or [reading]
    except ValidationError as error:
        raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def measure_groups(
    groups: Sequence[ImageSet], method: ImageMethod[Any], folder: Path
) -> Iterator[tuple["Measured", dict[str, Any]]]:
    """Each image of the groups, measured, with the settings that differ from the defaults."""
    from phm.measuring.paths import find_images  # the imaging libraries load only when they are needed
    from phm.measuring.single import measure_image

    paths = {
        (path, group.roi): group
        for group in groups
        for pattern in group.images or ()
        for path in find_images(pattern, folder)
    }
    if len(paths) > MAX_IMAGES:
        raise PhmError("too_large", f"{method.name}: {len(paths):,} images is over the limit of {MAX_IMAGES:,}")
    for (path, _), group in paths.items():
        settings = group.model_dump(include=set(method.settings_model.model_fields), exclude_defaults=True)
        yield measure_image(path, method, group, folder), settings
