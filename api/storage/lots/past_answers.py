"""What the service had answered for a lot's units, and what became of them."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sqlalchemy import Connection, func, select

from api.storage import bulk
from api.storage.lots import cohorts
from api.storage.lots.editions import lot_row, outlook_of, schedule_of
from api.storage.tables import editions, units, usage
from models.arrays import FloatArray
from phm.fleet.lots.population import State
from phm.fleet.lots.register import FIELDS, final_ages, population_of

MAX_UNITS = 10_000  # in each state. Of more, every so-manyth stands for the rest
MAX_EDITIONS = 200  # of more, an earlier one stands in for those that are left out
_U = units.c


@dataclass(frozen=True)
class StoredAnswers:
    """As `PastAnswers`, with the editions' compressed outlooks."""

    rows: pd.DataFrame
    outlooks: list[bytes]
    made: FloatArray
    failures: FloatArray


def past_answers(connection: Connection, name: str) -> StoredAnswers:
    """A unit in service is followed up to the last day on which anything was heard of its lot."""
    lot, everyone = lot_row(connection, name), cohorts.population(connection, name)
    clock = schedule_of(connection, lot.edition).clock
    chosen = pd.concat(
        [_some(connection, name, state, everyone.having(state).size) for state in State], ignore_index=True
    )
    heard = min(int(everyone.day.max(initial=0)), datetime.date.today().toordinal())
    entries = population_of(chosen, chosen["name"].to_numpy(), clock)
    chosen["final"] = final_ages(chosen, clock) + entries.ages_on(heard, clock) - entries.age
    chosen = chosen.assign(asset=chosen["name"], failed=chosen["state"] == State.FAILED)
    earlier = bulk.frame_of(
        connection, select(usage).where(bulk.among(connection, usage.c.asset, chosen["name"].tolist()))
    )
    present = chosen.loc[chosen["state"] == State.IN_SERVICE, ["asset", "age", "reported"]].assign(superseded=np.inf)
    rows = (
        pd.concat([earlier, present])
        .drop_duplicates(["asset", "age"])
        .merge(chosen[["asset", "final", "failed", "weight"]])
    )
    own = select(editions.c.id, editions.c.created).where(editions.c.lot == name, editions.c.created >= lot.created)
    every = connection.execute(own.order_by(editions.c.created)).all()
    kept = every[:: 1 + len(every) // MAX_EDITIONS]
    failed = select(_U.reported).where(_U.lot == name, _U.state == State.FAILED).distinct().order_by(_U.reported)
    return StoredAnswers(
        rows,
        [outlook_of(connection, each.id) for each in kept],
        np.array([each.created for each in kept]),
        np.array(connection.scalars(failed).all(), dtype=float),
    )


def _some(connection: Connection, lot: str, state: State, count: int) -> pd.DataFrame:
    stride, columns = 1 + count // MAX_UNITS, ("name", "reported", *FIELDS)
    numbered = select(*(_U[name] for name in columns), func.row_number().over(order_by=_U.name).label("place"))
    inner = numbered.where(_U.lot == lot, _U.state == state).subquery()
    found = bulk.frame_of(connection, select(*(inner.c[name] for name in columns)).where(inner.c.place % stride == 0))
    return found.assign(weight=count / max(len(found), 1))
