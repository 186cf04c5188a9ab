"""Saying which file a result or a fault came from."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from image_tools.basics import Doubt, ImageError
from phm.core.errors import PhmError
from phm.core.schema import Notice
from phm.core.text import printable


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Turn a fault in an image into an error that names the file."""
    try:
        yield
    except ImageError as error:
        raise PhmError(error.code, printable(f"{name}: {error.message}")) from None


def shown_name(path: Path, folder: Path) -> str:
    return printable(path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def notices(doubts: Iterable[Doubt]) -> list[Notice]:
    return [Notice(code=doubt.code, message=doubt.message) for doubt in dict.fromkeys(doubts)]
