"""Jobs. A server holds one by a lease, and only the holder of the latest lease can finish it."""

import json
import time
import uuid
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, exists, func, insert, select, update

from api.records import Job, Record, Summary, Verdict, moment
from api.storage import fleet, outbox
from api.storage.calibrations import Named, keep
from api.storage.keys import digest
from api.storage.paging import page
from api.storage.tables import AnyRow, assessments, reports
from phm.cases.case import Fields
from phm.core.errors import PhmError
from phm.core.schema import Notice
from phm.fleet.asset_history import times_of

Kind = Literal["assessment", "sample", "revision", "simulation"]

UNFINISHED = ("queued", "running")
MAX_HISTORY = 200
_A = assessments.c
BRIEF = (_A.id, _A.status, _A.asset, _A.lot, _A.created, _A.updated, _A.error)


@dataclass(frozen=True)
class Claim:
    id: str
    lease: str
    asset: str | None
    attempts: int
    continues: bool
    request: Fields
    kind: Kind
    lot: str | None


@dataclass(frozen=True)
class Finished:
    case: Fields
    calibration: Named
    result: dict[str, Any]
    summary: Summary
    report: bytes


def fingerprint(*request: Any) -> str:
    """A hash of a request, by which a repeat of it is recognised."""
    return digest(json.dumps(request, sort_keys=True))


def repeated(connection: Connection, table: Any, idempotency: str | None, sent: str) -> str | None:
    """The id of what this idempotency key made before."""
    query = select(table.c.id, table.c.fingerprint).where(table.c.idempotency == idempotency)
    row = None if idempotency is None else connection.execute(query).first()
    if row is not None and row.fingerprint != sent:
        raise PhmError("idempotency_key_reused", "this Idempotency-Key was used for a different request")
    return None if row is None else str(row.id)


def unfinished(connection: Connection, asset: str | None = None) -> dict[str, int]:
    """How many assessments are queued and running, for one asset or for all."""
    query = select(_A.status, func.count()).where(_A.status.in_(UNFINISHED)).group_by(_A.status)
    rows = connection.execute(query if asset is None else query.where(_A.asset == asset))
    return dict.fromkeys(UNFINISHED, 0) | {status: count for status, count in rows}  # noqa: C416 - rows are not pairs


def enqueue(
    connection: Connection, request: Fields, continues: bool, idempotency: str | None, sent: str, **more: Any
) -> str:
    """Put a job in the queue. `more` has further columns, for one that is not a plain assessment."""
    identifier, asset, now = uuid.uuid4().hex, request.get("asset"), time.time()
    row = {"id": identifier, "asset": asset, "status": "queued", "created": now, "updated": now, "request": request}
    row |= {"idempotency": idempotency, "fingerprint": sent, "continues": int(continues), "attempts": 0}
    number = None if asset is None else fleet.next_number(connection, asset)
    connection.execute(insert(assessments).values(**row | more, number=number, lease_until=0.0))
    return identifier


def claimable(connection: Connection, count: int) -> Sequence[str]:
    """Oldest first. An asset's or a lot's jobs run one at a time, since each builds on what the last one left."""
    other = assessments.alias()
    for_asset = exists().where(other.c.asset == _A.asset, other.c.number < _A.number, other.c.status.in_(UNFINISHED))
    for_lot = exists().where(other.c.lot == _A.lot, other.c.turn < _A.turn, other.c.status.in_(UNFINISHED))
    return connection.scalars(
        select(_A.id).where(*_free(), ~for_asset, ~for_lot).order_by(_A.created).limit(count)
    ).all()


def claim(connection: Connection, identifier: str, seconds: float) -> Claim | None:
    """Take a free job for this many seconds, so that no other runner takes it."""
    lease, now = uuid.uuid4().hex, time.time()
    taken = update(assessments).where(_A.id == identifier, *_free())
    taken = taken.values(
        status="running", lease=lease, lease_until=now + seconds, attempts=_A.attempts + 1, updated=now
    )
    row = connection.execute(taken.returning(_A.asset, _A.attempts, _A.continues, _A.request, _A.kind, _A.lot)).first()
    if row is None:
        return None
    return Claim(identifier, lease, row.asset, row.attempts, bool(row.continues), row.request, row.kind, row.lot)


def renew(connection: Connection, claims: Collection[Claim], seconds: float) -> None:
    """Hold these jobs for this many seconds from now."""
    for each in claims:
        connection.execute(_held(each).values(lease_until=time.time() + seconds))


def release(connection: Connection, held: Claim, counts: bool, delay: float = 0.0) -> None:
    """Back into the queue. An attempt that ended through no fault of the job's does not count."""
    values = {"status": "queued", "lease": None, "lease_until": time.time() + delay, "updated": time.time()}
    connection.execute(_held(held).values(**values, attempts=held.attempts - (not counts)))


def close(connection: Connection, held: Claim, **outcome: Any) -> dict[str, Any] | None:
    """End a job with these columns, as failed if they hold an `error`.

    Gives its record, or None if the lease was lost.
    """
    ended = _held(held).values(
        **outcome, status="failed" if "error" in outcome else "done", lease=None, updated=time.time()
    )
    row = connection.execute(ended.returning(*BRIEF)).first()
    return None if row is None else job_in(row).model_dump(mode="json")


def close_assessed(connection: Connection, held: Claim, outcome: Finished) -> dict[str, Any] | None:
    """The same for an assessment, with its case and its report."""
    keep(connection, outcome.calibration)
    data = close(connection, held, result=outcome.result, assessed=outcome.case, calibration=outcome.calibration.sha256)
    if data is not None:
        keep_report(connection, held.id, outcome.report)
    return data and data | {"result": outcome.result}


def finish(connection: Connection, held: Claim, outcome: Finished | Notice, addresses: Sequence[str]) -> bool:
    """Store an assessment's outcome, update its asset and announce both, or do nothing if the lease was lost."""
    added = times_of(held.request) if held.continues else None
    if isinstance(outcome, Notice):
        if (data := close(connection, held, error=outcome.model_dump())) and held.asset is not None:
            fleet.note_failure(connection, held.asset, outcome, added)
    elif (data := close_assessed(connection, held, outcome)) and held.asset is not None:
        data["state"] = fleet.store(connection, held.asset, outcome.case, outcome.summary, added).model_dump(
            mode="json"
        )
    if data is not None:
        outbox.announce(connection, addresses, f"assessment.{data['status']}", data)
    return data is not None


def status_of(connection: Connection, identifier: str) -> str | None:
    """An assessment's status, or None if there is no such assessment."""
    status: str | None = connection.scalar(select(_A.status).where(_A.id == identifier))
    return status


def record_of(connection: Connection, identifier: str) -> Record | None:
    """An assessment with its case and its result, or None."""
    query = select(*BRIEF, _A.result, _A.assessed, _A.calibration).where(_A.id == identifier, _A.kind != "simulation")
    row = connection.execute(query).first()
    if row is None:
        return None
    return Record(**dict(job_in(row)), result=row.result, case=row.assessed, calibration_sha256=row.calibration)


def case_of(connection: Connection, identifier: str) -> tuple[Fields, bool] | None:
    """What was assessed, or else what was sent; and whether that is only an addition to its asset's history."""
    query = select(_A.assessed, _A.request, _A.continues).where(_A.id == identifier, _A.kind == "assessment")
    row = connection.execute(query).first()
    return None if row is None else (row.assessed or row.request, bool(row.continues) and not row.assessed)


def keep_report(connection: Connection, identifier: str, compressed: bytes) -> None:
    """Store a report under this id."""
    connection.execute(insert(reports).values(id=identifier, gzip=compressed))


def report_of(connection: Connection, identifier: str) -> bytes | None:
    """The report with this id, compressed, or None if there is none."""
    found = connection.scalar(select(reports.c.gzip).where(reports.c.id == identifier))
    return None if found is None else bytes(found)


def with_reports(connection: Connection, identifiers: Sequence[str]) -> set[str]:
    """Those of the ids that have a report."""
    return set(connection.scalars(select(reports.c.id).where(reports.c.id.in_(identifiers))))


def listing(
    connection: Connection, asset: str | None, status: str | None, since: float | None, cursor: str | None, limit: int
) -> tuple[list[Job], str | None]:
    """One page of the assessments that match, and the cursor of the next page."""
    query = select(*BRIEF).where(*(column == v for column, v in ((_A.asset, asset), (_A.status, status)) if v))
    query = query.where(_A.kind != "simulation")
    query = query if since is None else query.where(_A.updated >= since)
    rows, following = page(connection, query, (_A.created, _A.id), cursor, limit, descending=True)
    return [job_in(row) for row in rows], following


def history_of(connection: Connection, asset: str) -> list[Verdict]:
    """The verdicts of an asset's latest finished assessments."""
    query = select(_A.id, _A.updated, _A.result, _A.assessed).where(_A.asset == asset, _A.status == "done")
    rows = connection.execute(query.order_by(_A.number.desc()).limit(MAX_HISTORY)).all()
    return [verdict(row.id, row.updated, row.result, row.assessed) for row in reversed(rows)]


def verdict(identifier: str, finished: float, result: dict[str, Any], case: Fields) -> Verdict:
    """The part of an assessment that an asset's history shows."""
    times = times_of(case)
    own = {"assessment": identifier, "assessed_at": moment(finished), "elapsed": max(times) - min(times)}
    return Verdict.model_validate({name: result.get(name) for name in Verdict.model_fields} | own)


def _free() -> tuple[Any, Any]:
    return _A.status.in_(UNFINISHED), _A.lease_until <= time.time()


def _held(held: Claim) -> Any:
    return update(assessments).where(_A.id == held.id, _A.lease == held.lease)


def job_in(row: AnyRow) -> Job:
    """The job in a row that has the `BRIEF` columns."""
    times = {"created_at": moment(row.created), "updated_at": moment(row.updated)}
    return Job(id=row.id, status=row.status, asset=row.asset, lot=row.lot, error=row.error, **times)
