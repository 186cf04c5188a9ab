"""Arrays and DataFrames as temporary files, for the inputs that can only name a file."""

import os
import re
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import BaseModel

from phm.core.errors import PhmError
from phm.core.scratch import scratch_folder
from phm.library.arguments import as_image, is_instance, plain

IMAGE_FIELDS = ("images", "mask", "drawn_on", "reference", "deformed")
MAX_CHANNELS = 4  # an array that is deeper than this is a stack of images, and not one in colour

Value = TypeVar("Value")


class ScratchFiles:
    """A folder that is made when first needed, and removed on leaving. No error that leaves it names the folder."""

    def __init__(self) -> None:
        self._cleanup = ExitStack()
        self._folder: str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._cleanup.close()
        if isinstance(error, PhmError) and self._folder is not None:
            raise PhmError(error.code, self.hidden(error.message)).with_traceback(traceback) from None

    @property
    def used(self) -> bool:
        """Whether any file was written."""
        return self._folder is not None

    def named(self, value: Any, place: tuple[str, ...] = ()) -> Any:
        """Fields as plain data, in which each image and log is the name of a file. `place` is the keys so far."""
        key = place[-1] if place else ""
        if isinstance(value, Mapping):
            return {plain(name): self.named(each, (*place, str(name))) for name, each in value.items()}
        if "log" in place[-2:] and key in ("log", "file") and is_instance(value, "pandas", "DataFrame", "Series"):
            return self._log(value, place)
        if key == "images" and (isinstance(value, list | tuple) or _is_stack(value)):
            return [self._image(each, (*place, str(number))) for number, each in enumerate(value, start=1)]
        if key in IMAGE_FIELDS:
            return self._image(value, place)
        if isinstance(value, list | tuple):
            return [self.named(each, (*place, str(number))) for number, each in enumerate(value, start=1)]
        return plain(value)

    def hidden(self, value: Value) -> Value:
        """Text, or a result of any depth, with each of these files under its bare name."""
        return value if self._folder is None else _without(re.escape(self._folder) + r"[/\\]?", value)

    def _path(self, place: tuple[str, ...], suffix: str) -> Path:
        """Named for its place in the case, as inspections-1-imc-2.tif."""
        if self._folder is None:
            self._folder = self._cleanup.enter_context(scratch_folder())
        stem = "-".join(part for part in place if part not in ("images", "file"))
        return Path(self._folder, re.sub(r"[^\w-]", "", stem)[:100] + suffix)

    def _image(self, image: Any, place: tuple[str, ...]) -> Any:
        is_pixels = isinstance(image, np.ndarray) and not (image.ndim == 1 and image.dtype.kind in "UO")  # else names
        if not (is_pixels or is_instance(image, "PIL.Image", "Image")):
            return plain(image)
        import tifffile

        from image_tools.files.decode import decode
        from phm.measuring.sources import naming

        path, pixels = self._path(place, ".tif"), np.asarray(as_image(image, place[-1]))
        with naming(path.name):
            decode(pixels)  # it refuses what `phm.measure` refuses
        if pixels.dtype.kind == "b":
            pixels = pixels * np.uint8(255)
        elif pixels.dtype.kind == "f" and pixels.dtype.itemsize not in (4, 8):
            pixels = pixels.astype(float)
        colour = pixels.ndim == 3 and pixels.shape[2] >= 3
        grey = pixels if pixels.ndim == 2 else pixels[..., 0]
        tifffile.imwrite(path, pixels if colour else grey, photometric="rgb" if colour else "minisblack")
        return os.fspath(path)

    def _log(self, log: Any, place: tuple[str, ...]) -> str:
        import pandas as pd

        from phm.tables.dataframes import headed_columns

        path, columns = self._path(place, ".csv"), headed_columns(pd.DataFrame(log))
        table = pd.DataFrame(dict(enumerate(cells for _, cells in columns)))
        table.to_csv(path, header=[header for header, _ in columns], index=False)
        return os.fspath(path)


def _is_stack(value: object) -> bool:
    return isinstance(value, np.ndarray) and (value.ndim > 3 or (value.ndim == 3 and value.shape[2] > MAX_CHANNELS))


def _without(pattern: str, value: Any) -> Any:
    if isinstance(value, str):
        return re.sub(pattern, "", value)
    if isinstance(value, BaseModel):
        fields = {name: _without(pattern, each) for name, each in value}
        return value.model_copy(update={name: each for name, each in fields.items() if each != getattr(value, name)})
    if isinstance(value, dict):
        return {key: _without(pattern, each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(_without(pattern, each) for each in value)
    return value
