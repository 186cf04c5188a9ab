"""Files named by their SHA-256, in a folder that several servers can share."""

import hashlib
import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from phm.core.errors import PhmError
from phm.core.files import reason

CHUNK = 1 << 20


@dataclass(frozen=True)
class Stored:
    """A file as a worker finds it. `name` is what results call it."""

    name: str
    path: Path
    sidecar: Path | None = None


class Blobs:
    def __init__(self, data: Path) -> None:
        self.folder = data.absolute() / "images"

    def path(self, sha256: str) -> Path:
        """Where the file with this hash is kept."""
        return self.folder / sha256[:2] / sha256

    def put(self, source: IO[bytes]) -> str:
        """Store a stream and give its hash. The file appears whole and on disk, or not at all."""
        draft, digest = self.folder / f".{uuid.uuid4().hex}.part", hashlib.sha256()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                while chunk := source.read(CHUNK):
                    digest.update(chunk)
                    file.write(chunk)
                file.flush()
                os.fsync(file.fileno())
            path = self.path(digest.hexdigest())
            path.parent.mkdir(exist_ok=True)
            draft.replace(path)
            for folder in (path.parent, self.folder):
                _sync(folder)
        except OSError as error:
            raise PhmError("storage_failed", f"the file could not be stored ({reason(error)}); send it again") from None
        finally:
            with suppress(OSError):
                draft.unlink()
        return digest.hexdigest()

    def is_writable(self) -> bool:
        """Whether a new file could be stored."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except OSError:
            return False
        return True

    def __iter__(self) -> Iterator[Path]:
        return iter(sorted(self.folder.glob("??/" + "?" * 64)))


def _sync(folder: Path) -> None:
    """Make a new name last. Windows and some network file systems cannot, and need not."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
