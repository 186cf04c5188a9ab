"""Uploaded images and logs, and the operator's trained models: what a case may name."""

import hashlib
import re
import time
from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection, select

from api.storage.blobs import Blobs, Stored
from api.storage.database import insert_new
from api.storage.tables import files
from phm.cases.references import Kind
from phm.core.errors import PhmError
from phm.core.text import printable

ID = re.compile(r"[0-9a-f]{64}")
MAX_NAME = 120
UPLOADED_TO = {"image": "POST /v1/images", "log": "POST /v1/logs"}


def shown_name(sent: str | None) -> str:
    """The last part of the name that a client sent."""
    return " ".join(printable(re.split(r"[/\\]", sent or "")[-1]).split())[-MAX_NAME:] or "upload"


def file_id(sha256: str, sidecar_sha256: str | None) -> str:
    """An image with another side-car is another image, since its scale can differ."""
    return sha256 if sidecar_sha256 is None else hashlib.sha256((sha256 + sidecar_sha256).encode()).hexdigest()


def record(connection: Connection, kind: Kind, name: str, sha256: str, sidecar: str | None, info: Any) -> str:
    """Note an uploaded image or log, unless it is already known, and return its id."""
    values = {"name": name, "sha256": sha256, "sidecar_sha256": sidecar, "info": info, "created": time.time()}
    insert_new(connection, files, id=file_id(sha256, sidecar), kind=kind, **values)
    return file_id(sha256, sidecar)


def info_of(connection: Connection, kind: Kind, identifier: str) -> Any:
    """What was found in an upload when it arrived, or None if there is no such upload."""
    query = select(files.c.info).where(files.c.kind == kind, files.c.id == identifier)
    return connection.scalar(query) if ID.fullmatch(identifier) else None


def resolve(connection: Connection, blobs: Blobs, wanted: Iterable[tuple[Kind, str]]) -> dict[str, Stored]:
    """The stored files by what a case calls them. Anything that is not the id of one of its kind is refused.

    A file has the name under which it first came, unless the case gives another, as `ID/NAME`.
    """
    parts = [(kind, key, *key.partition("/")[::2]) for kind, key in wanted]
    ids = {identifier for _, _, identifier, _ in parts if ID.fullmatch(identifier)}
    query = select(*(column for column in files.c if column.name != "info")).where(files.c.id.in_(ids))
    rows = {(row.kind, row.id): row for row in (connection.execute(query) if ids else ())}
    found = {}
    for kind, key, identifier, name in parts:
        if (row := rows.get((kind, identifier))) is None:
            raise _unknown(kind, key)
        sidecar = blobs.path(row.sidecar_sha256) if row.sidecar_sha256 else None
        found[key] = Stored(shown_name(name) if name else row.name, blobs.path(row.sha256), sidecar)
    return found


def _unknown(kind: Kind, name: str) -> PhmError:
    if kind in UPLOADED_TO:
        return PhmError(
            f"unknown_{kind}", f"no {kind} has the id {name[:70]!r}; a case names the id from {UPLOADED_TO[kind]}"
        )
    if kind == "model":
        return PhmError("unknown_model", f"no model is named {name[:70]!r}; the operator puts them in the data folder")
    hint = "put the saved life itself in the case" if kind == "life" else "send a side-car with its image"
    return PhmError("paths_not_allowed", f"a request cannot name a path; {hint}")
