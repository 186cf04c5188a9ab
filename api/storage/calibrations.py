"""Calibrations by name or hash: built in, in the operator's folder, or uploaded."""

import hashlib
import re
import time
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection, select

from api.storage.database import insert_new
from api.storage.tables import calibration_names, calibrations
from api.storage.uploads import ID
from phm.calibration import BUILTIN_FOLDER, builtin_names, parse_calibration
from phm.core.errors import PhmError
from phm.core.files import MAX_DOCUMENT_BYTES, json_files, read_bytes
from phm.core.schema import suggest

NAME = r"^[a-z0-9][a-z0-9._-]{0,62}$"  # too short to be taken for a hash
MAX_UPLOADED = 1000


@dataclass(frozen=True)
class Named:
    name: str
    origin: str
    content: bytes

    @property
    def sha256(self) -> str:
        """The hash of the calibration's file."""
        return hashlib.sha256(self.content).hexdigest()


class Library:
    """The files are read once, at start-up. An uploaded name is never given to other content."""

    def __init__(self, data: Path) -> None:
        self.fixed = {n: Named(n, "built in", (BUILTIN_FOLDER / f"{n}.json").read_bytes()) for n in builtin_names()}
        for path in json_files(data / "calibrations"):
            if (name := path.stem.lower()) in self.fixed:
                raise PhmError("invalid_calibration", f"{path}: another calibration has that name; rename the file")
            self.fixed[name] = Named(name, "file", read_bytes(path, MAX_DOCUMENT_BYTES))
            parse_calibration(self.fixed[name].content, path)

    def find(self, connection: Connection, name: str) -> Named:
        """The calibration of this name or hash."""
        name = name.strip().lower()
        if name in self.fixed:
            return self.fixed[name]
        content = None
        if ID.fullmatch(name):
            content = connection.scalar(select(calibrations.c.content).where(calibrations.c.sha256 == name))
            content = content or next((each.content for each in self.fixed.values() if each.sha256 == name), None)
        elif re.fullmatch(NAME, name):
            query = select(calibrations.c.content).join(calibration_names).where(calibration_names.c.name == name)
            content = connection.scalar(query)
        if content is None:
            names = [*self.fixed, *connection.scalars(select(calibration_names.c.name).limit(20))]
            raise PhmError("unknown_calibration", f"no calibration is named {name[:70]!r}; {suggest(name, names)}")
        return Named(name, "uploaded", bytes(content))

    def all(self, connection: Connection) -> list[Named]:
        """The fixed calibrations, and then the uploaded ones by name."""
        query = select(calibration_names.c.name, calibrations.c.content).join(calibrations).order_by("name")
        uploaded = [Named(name, "uploaded", bytes(content)) for name, content in connection.execute(query)]
        return [*self.fixed.values(), *(each for each in uploaded if each.name not in self.fixed)]

    def add(self, connection: Connection, new: Named) -> Named:
        """Store an uploaded calibration under its name."""
        if new.name not in self.fixed:
            if len(connection.scalars(select(calibration_names.c.name)).all()) >= MAX_UPLOADED:
                raise PhmError("conflict", f"the limit of {MAX_UPLOADED:,} calibrations is reached")
            keep(connection, new)
            insert_new(connection, calibration_names, name=new.name, sha256=new.sha256, created=time.time())
        if (found := self.find(connection, new.name)).content != new.content:
            raise PhmError("conflict", f"another calibration is named {new.name!r}; choose a new name")
        return found


def keep(connection: Connection, named: Named) -> None:
    """Store a calibration's content under its hash, unless it is there already."""
    insert_new(connection, calibrations, sha256=named.sha256, content=named.content)
