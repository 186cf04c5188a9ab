"""Saying which file or array a result or a fault came from."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from image_tools.basics import Doubt, ImageError
from phm.core.errors import PhmError
from phm.core.schema import Notice
from phm.core.text import printable

ImageSource = Path | np.ndarray

ARRAY_NAME = "array"  # stands where a file's name would


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Turn a fault in an image into an error that names the file, or says that it was an array."""
    name = ARRAY_NAME if isinstance(name, np.ndarray) else name
    try:
        yield
    except ImageError as error:
        raise PhmError(error.code, printable(f"{name}: {error.message}")) from None


def shown_name(image: ImageSource, folder: Path) -> str:
    """What a result calls the image: its path, from `folder` if it is inside that."""
    if isinstance(image, np.ndarray):
        return ARRAY_NAME
    return printable(image.relative_to(folder).as_posix() if image.is_relative_to(folder) else image)


def sha256(source: ImageSource) -> str:
    """The hash of a file's bytes, or of an array's type, shape and values, however those lie in memory."""
    if isinstance(source, np.ndarray):
        values = np.ascontiguousarray(source, dtype=source.dtype.newbyteorder("<"))
        digest = hashlib.sha256(f"{values.dtype.str} {values.shape}".encode())
        digest.update(values.data)
        return digest.hexdigest()
    with source.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def notices(doubts: Iterable[Doubt]) -> list[Notice]:
    """The doubts about an image as a result's warnings, each once."""
    return [Notice(code=doubt.code, message=doubt.message) for doubt in dict.fromkeys(doubts)]
