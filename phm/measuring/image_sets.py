"""The `images` and `fields` of a reading in a case, for any method."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from pydantic import Field, ValidationError, field_validator, model_validator

from phm.core.errors import PhmError
from phm.core.files import path_text
from phm.core.notes import Notes
from phm.core.text import printable
from phm.measuring.method import ImageMethod
from phm.measuring.settings import FrameSettings

if TYPE_CHECKING:
    from phm.measuring.single import Measured

MAX_IMAGES = 1000
PLACE_SETTINGS = ("roi", "page", "interface", "calipers", "path")  # these may name another place in the same file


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


class FieldEntry(ImageSet):
    """One of a reading's `fields`: images to measure, or a `value` that was read by hand, on its `images` if named."""

    value: float | None = None
    se: float | None = None

    @model_validator(mode="after")
    def _value_or_images(self) -> Self:
        if self.value is None and self.images is None:
            raise ValueError("each of `fields` needs `images`, or a `value` that was read by hand")
        if self.value is None and self.se is not None:
            raise ValueError("`se` goes with `value`; for images it is measured")
        return self


Group = TypeVar("Group", bound=ImageSet)
Entry = TypeVar("Entry", bound=FieldEntry)


def field_groups(reading: Group, fields: Sequence[FieldEntry] | None, model: type[Group]) -> list[Group]:
    """The images that a reading has to measure: its own, or each of its `fields` with their settings over its own.

    A ValueError says what is wrong with them, so a reading's validator may call this too.
    """
    if fields is None:
        return [reading] if reading.images else []
    given: list[ImageSet] = [reading, *fields]
    shared, *own = (each.model_dump(include=set(model.model_fields), exclude_unset=True) for each in given)
    try:
        return [model(**shared | settings) for each, settings in zip(fields, own, strict=True) if each.value is None]
    except ValidationError as error:
        raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def typed_fields(fields: Sequence[Entry] | None, label: str, notes: Notes) -> list[Entry]:
    """Those of a reading's `fields` that were read by hand. The notes name any images that they were read on."""
    typed = [each for each in fields or () if each.value is not None]
    for each in typed:
        if each.images:
            notes.assume(f"The {label} on {printable(', '.join(each.images))} was read by hand, as {each.value:g}.")
    return typed


def measure_groups(
    groups: Sequence[ImageSet], method: ImageMethod[Any], folder: Path
) -> Iterator[tuple["Measured", dict[str, Any]]]:
    """Each image of the groups, measured, with the settings that differ from the defaults."""
    from phm.measuring.paths import find_images  # the imaging libraries load only when they are needed
    from phm.measuring.single import measure_image

    paths = {
        (path, repr([getattr(group, name, None) for name in PLACE_SETTINGS])): group
        for group in groups
        for pattern in group.images or ()
        for path in find_images(pattern, folder)
    }
    if len(paths) > MAX_IMAGES:
        raise PhmError("too_large", f"{method.name}: {len(paths):,} images is over the limit of {MAX_IMAGES:,}")
    images = [(key[0], group) for key, group in paths.items()]
    for (path, _), group in zip(images, method.for_each(images, folder), strict=True):
        settings = group.model_dump(include=set(method.settings_model.model_fields), exclude_defaults=True)
        yield measure_image(path, method, group, folder), settings
