"""Bringing a lot's life up to date: what a worker is given, when it is asked, and what is kept of its answer."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, delete, func, insert, select, update

from api.lot_records import LotEntry, LotRecord
from api.records import moment
from api.storage import outbox, queue
from api.storage.lots import cohorts, editions
from api.storage.lots.editions import Edition, lot_row
from api.storage.paging import page
from api.storage.tables import AnyRow, assessments, lots, samples
from api.storage.tables import editions as edition_rows
from phm.cases.case import Fields
from phm.core.schema import Notice
from phm.fleet.lots.lot import Lot
from phm.fleet.lots.population import Population, State
from phm.fleet.lots.result import Counts

# Usage alone revises a lot once it has added this share to its units' ages, or after this time.
REVISE_AT_SHARE = 0.01
REVISE_AFTER_SECONDS = 24 * 3600
ECHOED = LotRecord.model_fields.keys() & Lot.model_fields.keys() - {"lot", "samples", "confidence"}
_A = assessments.c


@dataclass(frozen=True)
class Evidence:
    """A lot's `fields` and inspected `samples`, in numbers; the `doubts` about their images; and its `units`."""

    fields: Fields
    samples: list[tuple[Fields, list[Notice]]]
    doubts: list[Notice]
    units: Population


def evidence_of(connection: Connection, name: str, fields: Fields, doubts: Sequence[Any] = ()) -> Evidence:
    """All that is stored of a lot, beside these fields."""
    query = (
        select(samples.c.readings, samples.c.doubts)
        .where(samples.c.lot == name)
        .order_by(samples.c.age, samples.c.asset)
    )
    found = [(readings, [Notice(**each) for each in own]) for readings, own in connection.execute(query)]
    return Evidence(fields, found, [Notice(**each) for each in doubts], cohorts.population(connection, name))


def enqueue(connection: Connection, lot: str, request: Fields, idempotency: str | None = None, sent: str = "") -> str:
    """Queue a job of a lot. It is a sample if the request names an asset."""
    counted = update(lots).where(lots.c.name == lot).values(turns=lots.c.turns + 1).returning(lots.c.turns)
    turn, kind = connection.execute(counted).scalar_one(), "sample" if "asset" in request else "revision"
    return queue.enqueue(connection, request, False, idempotency, sent, kind=kind, lot=lot, turn=turn)


def revise_later(connection: Connection, lot: str) -> str:
    """The id of a revision that has not begun, and so will see all that this transaction changed."""
    waiting = select(_A.id).where(_A.lot == lot, _A.status == "queued", _A.kind == "revision").with_for_update()
    return connection.scalar(waiting.limit(1)) or enqueue(connection, lot, {})


def revise_if_aged(connection: Connection, lot: str) -> None:
    """After usage, if that is enough to matter."""
    row = lot_row(connection, lot)
    if row.unweighed > REVISE_AT_SHARE * row.weighed:
        revise_later(connection, lot)


def stale_lot(connection: Connection) -> str | None:
    """A lot whose usage has waited long enough."""
    query = select(lots.c.name).where(lots.c.unweighed > 0, lots.c.updated < time.time() - REVISE_AFTER_SECONDS)
    name: str | None = connection.scalar(query.limit(1))
    return name


def revise_stale(connection: Connection, _: Sequence[str]) -> None:
    """Queue the revision of one such lot."""
    if (lot := stale_lot(connection)) is not None:
        connection.execute(update(lots).where(lots.c.name == lot).values(unweighed=0.0))
        revise_later(connection, lot)


def pending(connection: Connection, lot: str) -> list[str]:
    """The ids of a lot's unfinished jobs, in order."""
    return list(
        connection.scalars(select(_A.id).where(_A.lot == lot, _A.status.in_(queue.UNFINISHED)).order_by(_A.turn))
    )


def publish(connection: Connection, lot: AnyRow, identifier: str, edition: Edition, addresses: Sequence[str]) -> None:
    """Make an edition the lot's answer, for all its units at once. The lot's row must be locked."""
    now = time.time()
    row = {"id": identifier, "lot": lot.name, "created": now, "given": lot.given}
    connection.execute(insert(edition_rows).values(**row, outlook=edition.outlook, result=edition.result))
    weighed = cohorts.reschedule(connection, lot.name, editions.schedule_of(connection, identifier))
    values = {"edition": identifier, "updated": now, "error": None, "weighed": weighed, "unweighed": 0.0}
    connection.execute(update(lots).where(lots.c.name == lot.name).values(values))
    if addresses:
        outbox.announce(connection, addresses, "lot.updated", entry_of(connection, lot.name).model_dump(mode="json"))


def keep_sample(
    connection: Connection, lot: str, identifier: str, age: float, sample: Fields, doubts: list[Notice]
) -> None:
    """In place of any earlier one of the same unit and age."""
    key = {"lot": lot, "asset": sample["asset"], "age": age}
    connection.execute(delete(samples).filter_by(**key))
    own = [each.model_dump() for each in doubts]
    connection.execute(insert(samples).values(**key, readings=sample, doubts=own, assessment=identifier))
    connection.execute(update(lots).where(lots.c.name == lot).values(changes=lots.c.changes + 1))


def samples_of(connection: Connection, asset: str) -> Sequence[AnyRow]:
    """A unit's samples, oldest first."""
    return connection.execute(select(samples).where(samples.c.asset == asset).order_by(samples.c.age)).all()


def counts_of(connection: Connection, lot: AnyRow) -> Counts:
    """As they are now, which an edition may not yet know."""
    sizes = cohorts.sizes(connection, lot.name)
    inspected = connection.scalar(select(func.count()).where(samples.c.lot == lot.name)) or 0
    return Counts(
        samples=inspected + len(lot.given.get("samples", ())),
        **{state.name.lower(): sizes[state] for state in (State.IN_SERVICE, State.FAILED, State.REMOVED)},
    )


def record_of(connection: Connection, name: str) -> LotRecord:
    """A lot's fields with its latest life."""
    lot = lot_row(connection, name)
    found = editions.result_of(connection, lot.edition)
    assert found is not None
    given = Lot.model_validate(lot.given).model_dump(mode="json", include=ECHOED)
    given |= {key: lot.given.get(key) or {} for key in ("service", "baseline", "report")} | {
        "mission": lot.given.get("mission")
    }
    own = {"counts": counts_of(connection, lot), "by_urgency": cohorts.by_urgency(connection, name)}
    own |= {"assessment": lot.edition, "pending": len(pending(connection, name)), "error": lot.error}
    return LotRecord.model_validate(dict(found[0]) | given | own | {"updated_at": moment(lot.updated)})


def entry_of(connection: Connection, name: str) -> LotEntry:
    """What a list needs of a lot."""
    return LotEntry.model_validate(dict(record_of(connection, name)))


def names(connection: Connection, cursor: str | None, limit: int) -> tuple[list[str], str | None]:
    """One page of the lots' names, and the cursor of the next."""
    rows, following = page(connection, select(lots.c.name), (lots.c.name,), cursor, limit)
    return [row.name for row in rows], following


def listing(connection: Connection, cursor: str | None, limit: int) -> tuple[list[LotEntry], str | None]:
    """One page of lots, and the cursor of the next."""
    found, following = names(connection, cursor, limit)
    return [entry_of(connection, name) for name in found], following
