"""Each kind of job: what its worker is given, and what is kept of its result."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, update

from api.jobs import lot_work, simulation_work, work
from api.records import Summary
from api.storage import fleet, outbox, queue, simulations, uploads
from api.storage.calibrations import Named, keep
from api.storage.lots import answers, revisions
from api.storage.lots.editions import Edition, lot_row
from api.storage.store import Store
from api.storage.tables import AnyRow, lots
from phm.cases.case import Case, Fields, fields_of
from phm.cases.references import references
from phm.core.schema import Notice, validate
from phm.fleet.asset_history import continued, cut_short, times_of
from phm.fleet.due_dates import DEFAULT_RISK
from phm.fleet.lots.lot import Lot


@dataclass(frozen=True)
class Task:
    """A worker calls `function` with the `arguments`.

    `keep` stores its result, and says whether the job was still ours.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keep: Callable[[Connection, Any], bool]


def _assessment(connection: Connection, store: Store, claim: queue.Claim) -> Task:
    case, today = validate(Case, claim.request, "invalid_case", "case"), None
    doubts: list[Notice] = []
    if claim.asset and (history := fleet.case_of(connection, claim.asset)):
        if claim.continues:
            case = continued(history, case)
            # Until a later inspection comes, an undated one keeps the day on which it was assessed.
            if max(times_of(claim.request)) <= max(times_of(history)):
                today = fleet.counted_from(connection, claim.asset)
        else:
            doubts = cut_short(history, case)
    calibration, fields = store.library.find(connection, case.calibration), fields_of(case)
    files = uploads.resolve(connection, store.blobs, references(case))

    def kept(connection: Connection, assessed: Any) -> bool:
        return queue.finish(connection, claim, _finished(claim, fields, calibration, assessed), store.settings.webhooks)

    return Task(work.assess, (fields, calibration.content, files, doubts, today), kept)


def _finished(claim: queue.Claim, case: Fields, calibration: Named, assessed: Any) -> queue.Finished:
    result, outlook, report = assessed
    verdict = queue.verdict(claim.id, time.time(), result, case)
    return queue.Finished(case, calibration, result, Summary(**dict(verdict), outlook=outlook), report)


def _revision(connection: Connection, store: Store, claim: queue.Claim) -> Task:
    lot = lot_row(connection, claim.lot or "")
    calibration, arguments = _lot_inputs(connection, store, lot, [])

    def kept(connection: Connection, edition: Edition) -> bool:
        if not _is_current(connection, claim, lot):
            return False
        keep(connection, calibration)
        if closed := queue.close(connection, claim, result=edition.assessment, calibration=calibration.sha256):
            revisions.publish(connection, lot, claim.id, edition, store.settings.webhooks)
        return closed is not None

    return Task(lot_work.revise, arguments, kept)


def _sample(connection: Connection, store: Store, claim: queue.Claim) -> Task:
    lot, request, addresses = lot_row(connection, claim.lot or ""), claim.request, store.settings.webhooks
    case = Lot.model_validate(lot.given).case_fields(request["inspection"], request["age"], request["asset"])
    calibration, arguments = _lot_inputs(
        connection, store, lot, references(validate(Case, case, "invalid_case", "case"))
    )

    def kept(connection: Connection, found: lot_work.Sampled) -> bool:
        if not _is_current(connection, claim, lot):
            return False
        if data := queue.close_assessed(connection, claim, _finished(claim, case, calibration, found.assessed)):
            revisions.keep_sample(connection, lot.name, claim.id, request["age"], found.sample, found.doubts)
            revisions.publish(connection, lot, claim.id, found.edition, addresses)
            state = answers.find(connection, request["asset"], DEFAULT_RISK)
            outbox.announce(
                connection, addresses, "assessment.done", data | {"state": state and state.model_dump(mode="json")}
            )
        return data is not None

    return Task(lot_work.add_sample, (case, request["sample"], *arguments), kept)


def _lot_inputs(
    connection: Connection, store: Store, lot: AnyRow, more_files: Sequence[Any]
) -> tuple[Named, tuple[Any, ...]]:
    measured = Lot.model_validate(lot.measured)
    calibration = store.library.find(connection, measured.calibration)
    files = uploads.resolve(connection, store.blobs, [*references(measured), *more_files])
    return calibration, (
        revisions.evidence_of(connection, lot.name, lot.measured, lot.doubts),
        calibration.content,
        files,
    )


def _is_current(connection: Connection, claim: queue.Claim, lot: AnyRow) -> bool:
    """Locks the lot. If its fields were replaced while the job ran, the job goes back into the queue."""
    if lot_row(connection, lot.name, lock=True).given == lot.given:
        return True
    queue.release(connection, claim, counts=False)
    return False


def _simulation(connection: Connection, store: Store, claim: queue.Claim) -> Task:
    def kept(connection: Connection, outcome: Any) -> bool:
        return simulations.finish(connection, claim, outcome, store.settings.webhooks)

    return Task(simulation_work.simulate, (claim.request,), kept)


def fail(connection: Connection, store: Store, claim: queue.Claim, error: Notice) -> bool:
    """Store a job's failure, and say whether the job was still ours."""
    addresses = store.settings.webhooks
    if claim.kind == "assessment":
        return queue.finish(connection, claim, error, addresses)
    if claim.lot is not None:
        connection.execute(
            update(lots).where(lots.c.name == claim.lot).values(turns=lots.c.turns)
        )  # its lock comes first
    if (data := queue.close(connection, claim, error=error.model_dump())) is None:
        return False
    if claim.kind == "revision":
        connection.execute(update(lots).where(lots.c.name == claim.lot).values(error=error.model_dump()))
    elif claim.lot is not None:
        revisions.revise_later(connection, claim.lot)  # the unit may have left service
    outbox.announce(
        connection, addresses, f"{'simulation' if claim.kind == 'simulation' else 'assessment'}.failed", data
    )
    return True


TASKS: dict[str, Callable[[Connection, Store, queue.Claim], Task]] = {
    "assessment": _assessment,
    "revision": _revision,
    "sample": _sample,
    "simulation": _simulation,
}
SWEEPS: tuple[tuple[Callable[[Connection], object], Callable[[Connection, Sequence[str]], None]], ...] = (
    (fleet.has_fallen_due, fleet.mark_overdue),
    (answers.lot_to_sweep, answers.sweep),
    (revisions.stale_lot, revisions.revise_stale),
)
"""What time alone brings about: whether a step is needed, and that step, which may be needed again."""
