"""Stored evaluations of predictions."""

import time
import uuid
from typing import Any

from sqlalchemy import Connection, insert, select

from api.records import Evaluated, EvaluationEntry, moment
from api.storage.database import insert_new
from api.storage.paging import page
from api.storage.queue import repeated
from api.storage.tables import evaluations, reports

_E = evaluations.c
BRIEF = (_E.id, _E.name, _E.created, _E.fleet)


def store(connection: Connection, result: dict[str, Any], report: bytes, **row: Any) -> str:
    """`row` has the name, the table's hash, the idempotency key and the fingerprint."""
    identifier = uuid.uuid4().hex
    values = {"id": identifier, "created": time.time(), "fleet": result["fleet"], "result": result}
    if not insert_new(connection, evaluations, **values, **row):
        return str(repeated(connection, evaluations, row["idempotency"], row["fingerprint"]))
    connection.execute(insert(reports).values(id=identifier, gzip=report))
    return identifier


def find(connection: Connection, identifier: str) -> Evaluated | None:
    """A stored evaluation with its scores, or None."""
    row = connection.execute(select(*BRIEF, _E.result).where(_E.id == identifier)).first()
    return None if row is None else Evaluated(**row._asdict(), created_at=moment(row.created))


def listing(connection: Connection, cursor: str | None, limit: int) -> tuple[list[EvaluationEntry], str | None]:
    """One page of evaluations, newest first, and the cursor of the next page."""
    rows, following = page(connection, select(*BRIEF), (_E.created, _E.id), cursor, limit, descending=True)
    return [EvaluationEntry(**row._asdict(), created_at=moment(row.created)) for row in rows], following
