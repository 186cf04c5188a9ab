"""One ZIP file with everything in it. It can be made while the service runs, and restored into either database."""

import base64
import hashlib
import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, LargeBinary, MetaData, Table, inspect, select
from sqlalchemy.exc import DBAPIError

from api.settings import Settings
from api.storage.blobs import Blobs
from api.storage.database import Database, require_known, revision_of, upgrade
from phm.core.errors import PhmError
from phm.core.files import json_files, reason, replacing, require_suffix, write_file

MANIFEST = "manifest.json"
OPERATORS_FOLDERS = ("calibrations", "models")
NOT_KEPT = ("alembic_version", "sessions")
BATCH = 200
IMAGE = re.compile(r"images/[0-9a-f]{64}")


def back_up(settings: Settings, path: Path) -> dict[str, int]:
    """The number of rows in each table, and of stored files. The database is read as it is, and not migrated."""
    require_suffix(path, ".zip")
    if path.exists():
        raise PhmError("invalid_option", f"{path}: it exists, and may be the only good backup; choose a new name")
    if not settings.data.is_dir():
        raise PhmError("file_not_found", f"{settings.data}: no such folder; name the service's with --data")
    database, blobs = Database(settings), Blobs(settings.data)
    try:
        with database.read() as connection, replacing(path) as draft:
            if (revision := revision_of(connection)) is None:
                raise PhmError("file_not_found", f"{database.label}: the service has stored nothing here")
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
                counts = {table.name: _dump(connection, table, archive) for table in _tables(connection)}
                # A file is on disk before a row names it, so listing them after the rows misses none.
                counts["stored files"] = _dump_files(connection, blobs, archive)
                for file in (each for name in OPERATORS_FOLDERS for each in json_files(settings.data / name)):
                    archive.write(file, f"{file.parent.name}/{file.name}")
                archive.writestr(MANIFEST, json.dumps({"revision": revision, "counts": counts}))
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
    except DBAPIError as error:
        raise PhmError("database_unavailable", f"{database.label}: {error.orig}".strip()) from None
    finally:
        database.close()
    return counts


def restore(settings: Settings, path: Path) -> dict[str, int]:
    """Into an empty database, in one transaction, followed by any migrations since the backup was made."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read(MANIFEST))
            require_known(manifest["revision"], str(path))
            database = Database(settings)
            try:
                with database.write() as connection:
                    _load(connection, archive, manifest["revision"], manifest["counts"], settings)
            finally:
                database.close()
            return dict(manifest["counts"])
    except OSError as error:
        raise PhmError("unreadable_file", f"{path}: {reason(error)}") from None
    except DBAPIError as error:
        raise PhmError("database_unavailable", f"nothing was restored: {error.orig}".strip()) from None
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError) as error:
        raise PhmError("invalid_backup", f"{path}: not a whole backup ({error}); nothing was restored") from None


def _tables(connection: Connection) -> list[Table]:
    """As the database has them, parents first."""
    found = MetaData()
    found.reflect(connection)
    return [table for table in found.sorted_tables if table.name not in NOT_KEPT]


def _binary(table: Table) -> list[str]:
    return [column.name for column in table.columns if isinstance(column.type, LargeBinary)]


def _dump(connection: Connection, table: Table, archive: zipfile.ZipFile) -> int:
    count, binary = 0, _binary(table)
    with archive.open(f"tables/{table.name}.jsonl", "w", force_zip64=True) as file:
        for row in connection.execute(select(table), execution_options={"yield_per": BATCH}).mappings():
            coded = {name: base64.b64encode(row[name]).decode() for name in binary}
            file.write(json.dumps({**row, **coded}).encode() + b"\n")
            count += 1
    return count


def _dump_files(connection: Connection, blobs: Blobs, archive: zipfile.ZipFile) -> int:
    present = {path.name: path for path in blobs}
    named = {
        each for row in connection.exec_driver_sql("SELECT sha256, sidecar_sha256 FROM files") for each in row if each
    }
    if missing := sorted(named - present.keys()):
        message = f"{blobs.folder} lacks {len(missing):,} files, such as {missing[0]}. Is --data the service's folder?"
        raise PhmError("file_not_found", message)
    for name, path in present.items():
        with path.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != name:
                raise PhmError("storage_failed", f"{path} is damaged; upload it again, or copy it from a backup")
        archive.write(path, f"images/{name}", zipfile.ZIP_STORED)
    return len(present)


def _load(
    connection: Connection, archive: zipfile.ZipFile, revision: str, counts: dict[str, int], settings: Settings
) -> None:
    if inspect(connection).get_table_names():
        raise PhmError("conflict", "the database is not empty; restore into a new --data folder or a new database")
    upgrade(connection, revision)
    for table in _tables(connection):
        rows, count = _rows(archive, table), 0
        while batch := list(islice(rows, BATCH)):
            connection.execute(table.insert(), batch)
            count += len(batch)
        _require_count(counts, table.name, count)
    _require_count(counts, "stored files", len({name for name in archive.namelist() if IMAGE.fullmatch(name)}))
    upgrade(connection)
    blobs = Blobs(settings.data)
    for member in archive.namelist():
        folder, _, name = member.partition("/")
        if IMAGE.fullmatch(member):
            with archive.open(member) as file:
                if blobs.put(file) != name:
                    raise ValueError(f"{member} has changed")
        elif folder in OPERATORS_FOLDERS and name.endswith(".json") and not name.startswith("."):
            target = settings.data / folder / Path(name).name
            if target.exists() and target.read_bytes() != archive.read(member):
                raise PhmError("conflict", f"{target} differs from the backup's; restore into a new --data folder")
            write_file(target, archive.read(member))


def _require_count(counts: dict[str, int], what: str, found: int) -> None:
    if found != counts[what]:
        raise ValueError(f"its manifest lists {counts[what]:,} {what}, and it holds {found:,}")


def _rows(archive: zipfile.ZipFile, table: Table) -> Iterator[dict[str, Any]]:
    binary = _binary(table)
    with archive.open(f"tables/{table.name}.jsonl") as file:
        for line in io.TextIOWrapper(file, "ascii"):
            row = json.loads(line)
            yield row | {name: base64.b64decode(row[name]) for name in binary}
