"""Stored files as a worker sees them: under the names that their users gave them."""

import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from api.storage.blobs import Stored
from phm.cases.case import Case, Fields
from phm.cases.references import renamed
from phm.core.errors import PhmError
from phm.core.schema import validate
from phm.core.scratch import scratch_folder

MAX_NAME_BYTES = 240  # file systems allow 255, and a side-car's name is a little longer than its image's
NOT_IN_A_NAME = r'[\\/:*?"<>|]' if os.name == "nt" else r"[\\/]"


@dataclass(frozen=True)
class Layout:
    """Each file has a folder of its own, so that two can have one name, and none is taken for another's side-car."""

    folder: Path
    names: dict[str, str] = field(default_factory=dict)
    """Each file's path from `folder`, by what the case calls it."""

    def case(self, fields: Fields) -> Case:
        """The case, naming these files. It needs `folder` to find them."""
        return validate(Case, renamed(fields, lambda _, name: self.names[name]), "invalid_case", "case")

    def path(self, name: str) -> Path:
        """Where one file is."""
        return self.folder / self.names[name]

    def hidden(self, said: Any) -> Any:
        """Text, or JSON data, that names the files without these folders."""
        if isinstance(said, dict):
            return {key: self.hidden(each) for key, each in said.items()}
        if isinstance(said, list | tuple):
            return [self.hidden(each) for each in said]
        if isinstance(said, str) and self.folder.name in said:
            return re.sub(rf"{re.escape(str(self.folder))}[/\\]?|{self.folder.name}-[0-9]+[/\\]", "", said)
        return said


@contextmanager
def laid_out(files: Mapping[str, Stored]) -> Iterator[Layout]:
    """The files in a temporary folder, which errors never name."""
    with scratch_folder() as scratch:
        layout = Layout(Path(scratch))
        for number, (key, file) in enumerate(files.items()):
            place = PurePosixPath(f"{layout.folder.name}-{number}", file_name(file))
            (layout.folder / place.parent).mkdir()
            for source, target in with_sidecar(file, place):
                _link(source, layout.folder / target)
            layout.names[key] = str(place)
        try:
            yield layout
        except PhmError as error:
            raise PhmError(error.code, layout.hidden(error.message)) from None


def file_name(file: Stored) -> str:
    """Its own name, as far as a file here can have that."""
    name = re.sub(NOT_IN_A_NAME, "_", file.name).encode()[-MAX_NAME_BYTES:].decode(errors="ignore")
    return name if name.strip(". ") else "upload"


def with_sidecar(file: Stored, place: PurePosixPath) -> list[tuple[Path, PurePosixPath]]:
    """Where the file is stored and where it goes, and the same for its side-car, which is found by its name."""
    beside = place.with_name(f"{place.stem}.{'hdr' if place.suffix.lower() == '.txt' else 'txt'}")
    pairs = [(file.path, place), *([(file.sidecar, beside)] if file.sidecar else [])]
    if not all(source.is_file() for source, _ in pairs):
        raise PhmError("storage_failed", f"{file.name} is missing from the server's image folder")
    return pairs


def _link(source: Path, target: Path) -> None:
    try:
        target.symlink_to(source)
    except OSError:  # as on Windows, without the privilege
        shutil.copyfile(source, target)
