"""The changes that requests make to lots. Each is one transaction, which also queues the work that follows from it."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, delete, insert, literal, select, update

from api.lot_records import Aged, Imported, NextInspection, Outcome, Usage
from api.storage import queue, uploads
from api.storage.calibrations import Named, keep
from api.storage.database import insert_new
from api.storage.lots import answers, revisions, units
from api.storage.lots.editions import Edition, lot_row, schedule_in, schedule_of
from api.storage.store import Store, require_fit_to_keep
from api.storage.tables import AnyRow, assessments, cohorts, departures, lots, samples, usage, usage_logs
from api.storage.tables import units as unit_rows
from phm.cases.case import Case, Fields, Inspection, fields_of
from phm.cases.references import references
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Notice
from phm.fleet.lots.lot import MAX_SAMPLES
from phm.fleet.lots.population import Clock, State
from phm.fleet.lots.unit_table import UNSAID, UnitReports, ordinal


@dataclass(frozen=True)
class Definition:
    """A lot's fields as `given` and as `measured`, and the edition that was made of them after so many `changes`."""

    name: str
    given: Fields
    measured: Fields
    doubts: list[Notice]
    calibration: Named
    edition: Edition
    changes: int


def define(connection: Connection, new: Definition, addresses: Sequence[str], must_be_new: bool) -> bool:
    """Make a lot, or replace its fields. Says whether it is new."""
    now = time.time()
    fields = {"given": new.given, "measured": new.measured, "doubts": [each.model_dump() for each in new.doubts]}
    blank = dict.fromkeys(("turns", "changes", "cohorts", "weighed", "unweighed"), 0)
    is_new = insert_new(connection, lots, name=new.name, created=now, updated=now, edition="", **fields, **blank)
    old = lot_row(connection, new.name, lock=True)
    if not is_new:
        require_new(must_be_new)
        before, after = schedule_of(connection, old.edition).clock.unit, schedule_in(new.edition.outlook).clock.unit
        if before != after and old.cohorts:
            raise PhmError(
                "conflict", f"service: the lot's units count their age in {before}, and this would make it {after}"
            )
        connection.execute(update(lots).where(lots.c.name == new.name).values(fields))
    keep(connection, new.calibration)
    identifier = revisions.enqueue(connection, new.name, {})
    done = {"status": "done", "result": new.edition.assessment, "calibration": new.calibration.sha256}
    connection.execute(update(assessments).where(assessments.c.id == identifier).values(done))
    revisions.publish(connection, lot_row(connection, new.name), identifier, new.edition, addresses)
    if old.changes != new.changes:
        revisions.revise_later(connection, new.name)
    return is_new


def require_new(must_be_new: bool) -> None:
    """For a lot that exists."""
    if must_be_new:
        raise PhmError("precondition_failed", "a lot has that name already")


def drop(connection: Connection, name: str) -> None:
    """Delete a lot with its units. Its assessments stay."""
    lot_row(connection, name, lock=True)
    _require_settled(connection, name)
    members = select(unit_rows.c.name).where(unit_rows.c.lot == name)
    for column in (usage.c.asset, usage_logs.c.asset, departures.c.name):
        connection.execute(delete(column.table).where(column.in_(members)))
    gone = members.add_columns(unit_rows.c.lot, literal("deleted"), literal(time.time()))
    connection.execute(insert(departures).from_select(["name", "lot", "reason", "updated"], gone))
    for column in (unit_rows.c.lot, cohorts.c.lot, samples.c.lot, lots.c.name):
        connection.execute(delete(column.table).where(column == name))


def drop_unit(connection: Connection, unit: AnyRow) -> None:
    """Delete a unit that was entered by mistake."""
    if any(queue.unfinished(connection, unit.name).values()):
        raise PhmError("conflict", "an assessment of it is under way; wait for that")
    units.remove(connection, unit)
    revisions.revise_later(connection, unit.lot)


def _require_settled(connection: Connection, lot: str) -> None:
    if revisions.pending(connection, lot):
        raise PhmError("conflict", "the lot is being brought up to date; wait for that")


def import_units(connection: Connection, lot: str, said: UnitReports, notes: Notes) -> Imported:
    """Add or update units, all or none."""
    change = units.record(connection, lot, said, notes)
    if change.added or change.updated:
        revisions.revise_later(connection, lot)
    row, waiting = lot_row(connection, lot), revisions.pending(connection, lot)
    return Imported(
        lot=lot,
        **{name: getattr(change, name) for name in ("added", "updated", "unchanged")},
        counts=revisions.counts_of(connection, row),
        status="queued" if waiting else "done",
        assessment=waiting[-1] if waiting else row.edition,
        warnings=notes.warnings,
    )


def report_usage(connection: Connection, name: str, said: Usage, logged: float, addresses: Sequence[str]) -> None:
    """`logged` is the age that the request's log is worth, if it has one. A log counts once."""
    unit, clock = locked_unit(connection, name)
    if said.log is None:
        reports = _reports(name, said, clock, pace=said.cycles_per_day)
    elif insert_new(connection, usage_logs, asset=name, log=str(getattr(said.log, "file", "")).partition("/")[0]):
        reports = UnitReports.of_one(name, age=unit.age + logged, day=ordinal(said.date), pace=said.cycles_per_day)
    else:
        return
    if units.record(connection, unit.lot, reports, Notes()).updated:
        answers.announce_unit(connection, name, addresses)
        revisions.revise_if_aged(connection, unit.lot)


def record_outcome(connection: Connection, name: str, said: Outcome) -> str | None:
    """The id of the job that brings the lot up to date, if anything changed."""
    unit, clock = locked_unit(connection, name)
    reports = _reports(name, said, clock, state=State[said.status.upper()], cause=said.cause)
    return (
        revisions.revise_later(connection, unit.lot)
        if units.record(connection, unit.lot, reports, Notes()).updated
        else None
    )


def submit_sample(
    connection: Connection, store: Store, name: str, said: NextInspection, idempotency: str | None
) -> str:
    """Queue a unit's inspection.

    If that ended the unit's service, it has ended whether or not the images can be read.
    """
    unit, clock = locked_unit(connection, name)
    sent = queue.fingerprint(name, said.model_dump(mode="json", exclude_unset=True))
    if earlier := queue.repeated(connection, assessments, idempotency, sent):
        return earlier
    inspection = said.model_dump(mode="json", exclude_unset=True, include=set(Inspection.model_fields) - {"elapsed"})
    case = store.by_id(Case.model_validate({"asset": name, "inspections": [inspection]}))
    require_fit_to_keep(case)
    uploads.resolve(connection, store.blobs, references(case))
    age, own = _sample_age(connection, unit, said, clock), revisions.samples_of(connection, name)
    same = [each.assessment for each in own if each.age == age]
    if not any(queue.unfinished(connection, name).values()) and connection.scalar(
        select(assessments.c.id).where(assessments.c.id.in_(same), assessments.c.fingerprint == sent)
    ):
        return str(same[0])
    store.require_room(connection)
    if not same and revisions.counts_of(connection, lot_row(connection, unit.lot)).samples >= MAX_SAMPLES:
        raise PhmError("too_large", f"a lot can have up to {MAX_SAMPLES:,} samples")
    drawn = said.drawn or ("failed" if unit.state == State.FAILED else "random")
    state = (
        State.FAILED
        if drawn == "failed"
        else State.SECTIONED
        if said.destructive and unit.state != State.FAILED
        else UNSAID
    )
    if unit.state == State.IN_SERVICE:
        now = {"age": age, "day": ordinal(said.date)} if state != UNSAID or age > unit.age else {}
        units.record(
            connection, unit.lot, UnitReports.of_one(name, state, None, **now), Notes(), inspected=state == UNSAID
        )
    elif state != UNSAID:
        units.record(connection, unit.lot, UnitReports.of_one(name, state), Notes())
    sample = {"asset": name, clock.unit: age, "drawn": drawn, "destructive": state != UNSAID or unit.state > 0}
    request = {"asset": name, "age": age, "inspection": fields_of(case)["inspections"][0], "sample": sample}
    return revisions.enqueue(connection, unit.lot, request, idempotency, sent)


def _sample_age(connection: Connection, unit: AnyRow, said: NextInspection, clock: Clock) -> float:
    _require_counted_in(said.cycles, clock)
    age = said.cycles
    if age is None and said.days is not None:
        if not (rate := unit.pace or clock.per_day):
            raise PhmError("invalid_case", "request: `days` give no age without the lot's `cycles_per_day`")
        age = said.days * rate
    if age is None and said.elapsed is not None and (own := revisions.samples_of(connection, unit.name)):
        age = own[0].age + said.elapsed
    if age is None:
        found = answers.find(connection, unit.name, 0.5)
        age = found.equivalent.median if found else None
    if not age:
        raise PhmError("invalid_case", f"request: the unit has no usage yet, so give its age (`{clock.unit}`)")
    return float(age)


def require_unit(connection: Connection, name: str) -> AnyRow:
    """The unit of this name."""
    if (unit := units.unit_row(connection, name)) is None:
        raise PhmError("not_found", "no lot has a unit of that name; register it with POST /v1/lots/{lot}/assets")
    return unit


def locked_unit(connection: Connection, name: str) -> tuple[AnyRow, Clock]:
    """The unit as it is once its lot is locked, and how that lot counts age."""
    lot = lot_row(connection, require_unit(connection, name).lot, lock=True)
    return require_unit(connection, name), schedule_of(connection, lot.edition).clock


def _reports(
    name: str, said: Aged, clock: Clock, state: int = UNSAID, cause: str | None = None, pace: float | None = None
) -> UnitReports:
    _require_counted_in(said.cycles, clock)
    age = said.cycles if clock.unit == "cycles" else said.days
    return UnitReports.of_one(
        name,
        state,
        cause,
        age=age,
        days=said.days,
        day=ordinal(said.date),
        pace=pace if clock.unit == "cycles" else None,
    )


def _require_counted_in(cycles: float | None, clock: Clock) -> None:
    if cycles is not None and clock.unit != "cycles":
        raise PhmError("invalid_request", "request: this lot has a mix or a log, so it counts its age in `days`")
