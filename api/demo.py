"""Fills the service with a simulated fleet, through its own queue."""

import datetime
import time

from api.jobs import lot_work
from api.jobs.runner import POLL_SECONDS, Runner
from api.lot_records import NextInspection
from api.observing import Metrics
from api.settings import Settings
from api.storage import fleet, fleet_list, queue
from api.storage.lots import changes, editions, revisions
from api.storage.store import Store
from phm.calibration import DEFAULT
from phm.cases.case import Case
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.fleet.demo_fleet import simulated_fleet, simulated_lot
from phm.fleet.lots.simulated import SimulatedLot
from phm.fleet.lots.unit_table import read_units
from phm.tables import TableOptions

EARLIER_DAYS = 365  # the lot is first registered as it stood then, so that there are predictions to score


def fill(settings: Settings) -> tuple[int, int]:
    """The numbers of simulated assets, and of units in the simulated lot. What is there already is left as it is."""
    store, lot = Store(settings), simulated_lot()
    cases = [Case.model_validate(fields) for fields in simulated_fleet(datetime.date.today())]
    names, runner = {case.asset for case in cases}, Runner(store, Metrics())
    with store.database.read() as connection:
        new = {name for name in names if not fleet.exists(connection, name)}
        lots = revisions.names(connection, None, 2)[0]
        others = sum(fleet_list.counts(connection).values()) - sum(fleet_list.counts(connection, lot.name).values())
    try:
        if others > len(names - new) or set(lots) - {lot.name}:
            raise PhmError("conflict", f"{store.database.label} holds real assets; give the demo another --data")
        runner.start()
        for case in (case for case in cases if case.asset in new):
            store.submit(case, None)
        if not lots:
            _add_lot(store, lot)
        _settle(store)
        return len(names), len(lot.age)
    finally:
        runner.stop()
        store.database.close()


def _add_lot(store: Store, lot: SimulatedLot) -> None:
    fields, calibration = lot.fields(), store.library.fixed[DEFAULT]
    samples = fields.pop("samples")
    with store.database.write() as connection:
        measured, doubts, edition = lot_work.define(
            revisions.evidence_of(connection, lot.name, fields), calibration.content, {}
        )
        changes.define(
            connection, changes.Definition(lot.name, fields, measured, doubts, calibration, edition, 0), (), True
        )
    clock, today = editions.schedule_in(edition.outlook).clock, datetime.date.today()
    for days_ago in (EARLIER_DAYS, 0):
        table = lot.table(days_ago).assign(date=str(today - datetime.timedelta(days_ago)))
        with store.database.write() as connection:
            changes.import_units(
                connection, lot.name, read_units(table, TableOptions(), lot.name, clock, Notes()), Notes()
            )
        _settle(store)
    with store.database.write() as connection:
        for sample in samples:
            changes.submit_sample(
                connection,
                store,
                sample["asset"],
                NextInspection.model_validate({"crack": sample["crack"], "destructive": True}),
                None,
            )


def _settle(store: Store) -> None:
    while True:
        with store.database.read() as connection:
            if not any(queue.unfinished(connection).values()):
                return
        time.sleep(POLL_SECONDS)
