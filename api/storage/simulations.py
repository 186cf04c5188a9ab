"""Simulations, which share the queue and the table of assessments."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, select

from api.records import Simulated
from api.storage import outbox, queue
from api.storage.store import Store
from api.storage.tables import assessments

FIELDS = ".vtu"  # after a simulation's id, it names its fields among the reports


def submit(connection: Connection, store: Store, request: dict[str, Any], idempotency: str | None) -> str:
    """Queue a design, or find the job that its idempotency key made."""
    sent = queue.fingerprint(request, "simulation")
    if earlier := queue.repeated(connection, assessments, idempotency, sent):
        return earlier
    store.require_room(connection)
    return queue.enqueue(connection, request, False, idempotency, sent, kind="simulation")


def finish(
    connection: Connection, held: queue.Claim, outcome: tuple[dict[str, Any], bytes, bytes], addresses: Sequence[str]
) -> bool:
    """Store the result with its compressed report and fields, and announce it. False if the lease was lost."""
    result, report, fields = outcome
    if (data := queue.close(connection, held, result=result)) is None:
        return False
    queue.keep_report(connection, held.id, report)
    queue.keep_report(connection, held.id + FIELDS, fields)
    outbox.announce(connection, addresses, "simulation.done", data | {"result": result})
    return True


def record_of(connection: Connection, identifier: str) -> Simulated | None:
    """A simulation with its result, or None."""
    query = select(*queue.BRIEF, assessments.c.result).where(
        assessments.c.id == identifier, assessments.c.kind == "simulation"
    )
    row = connection.execute(query).first()
    return None if row is None else Simulated(**dict(queue.job_in(row)), result=row.result)
