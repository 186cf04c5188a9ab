"""Fills the service with a simulated fleet, through its own queue."""

import datetime
import time

from api.jobs.runner import POLL_SECONDS, Runner
from api.observing import Metrics
from api.settings import Settings
from api.storage import fleet, queue
from api.storage.store import Store
from phm.cases.case import Case
from phm.core.errors import PhmError
from phm.fleet.demo_fleet import simulated_fleet


def fill(settings: Settings) -> int:
    """The number of simulated assets. Those that are there already are left as they are."""
    store = Store(settings)
    cases = [Case.model_validate(fields) for fields in simulated_fleet(datetime.date.today())]
    names, runner = {case.asset for case in cases}, Runner(store, Metrics())
    with store.database.read() as connection:
        new = {name for name in names if not fleet.exists(connection, name)}
        others = sum(fleet.counts(connection).values()) - len(names - new)
    try:
        if others:
            raise PhmError("conflict", f"{store.database.label} holds real assets; give the demo another --data")
        runner.start()
        for case in (case for case in cases if case.asset in new):
            store.submit(case, None)
        while True:
            with store.database.read() as connection:
                if not any(sum(queue.unfinished(connection, name).values()) for name in names):
                    return len(names)
            time.sleep(POLL_SECONDS)
    finally:
        runner.stop()
        store.database.close()
