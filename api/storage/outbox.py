"""Events that wait to be sent. They are written with the change that they tell of, so neither exists alone."""

import time
import uuid
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from api.records import moment
from api.storage.keys import digest
from api.storage.tables import AnyRow, deliveries


def announce(connection: Connection, addresses: Sequence[str], kind: str, data: dict[str, Any]) -> None:
    """Queue an event for each webhook."""
    event, now = uuid.uuid4().hex, time.time()
    body = {"type": kind, "timestamp": moment(now).isoformat(), "data": data}
    for target in {digest(address) for address in addresses}:
        connection.execute(insert(deliveries).values(event=event, target=target, body=body, attempts=0, next_at=now))


def next_due(connection: Connection, address: str) -> AnyRow | None:
    """The delivery to this webhook that has been due longest, or None."""
    due = select(deliveries).where(deliveries.c.target == digest(address), deliveries.c.next_at <= time.time())
    return connection.execute(due.order_by(deliveries.c.next_at).limit(1)).first()


def take(connection: Connection, row: AnyRow, seconds: float) -> bool:
    """Keep other servers off it for this long. False if one has taken it since `row` was read."""
    unchanged = update(deliveries).where(*_this(row), deliveries.c.attempts == row.attempts)
    return connection.execute(unchanged.values(attempts=row.attempts + 1, next_at=time.time() + seconds)).rowcount == 1


def retry_in(connection: Connection, row: AnyRow, seconds: float) -> None:
    """Put a delivery off by this many seconds."""
    connection.execute(update(deliveries).where(*_this(row)).values(next_at=time.time() + seconds))


def remove(connection: Connection, row: AnyRow) -> None:
    """Take a delivery out of the queue."""
    connection.execute(delete(deliveries).where(*_this(row)))


def _this(row: AnyRow) -> tuple[Any, Any]:
    return deliveries.c.event == row.event, deliveries.c.target == row.target
