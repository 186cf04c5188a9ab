"""A lot's row, and the editions of its answer."""

import gzip
import threading
from collections import OrderedDict
from dataclasses import dataclass

from sqlalchemy import Connection, select

from api.storage.tables import AnyRow, editions, lots
from phm.core.errors import PhmError
from phm.fleet.lots.outlook import LotOutlook, Schedule
from phm.fleet.lots.result import LotAssessment

SCHEDULES_KEPT = 256  # in memory, at about 0.3 MB each

_schedules: OrderedDict[str, Schedule] = OrderedDict()
_lock = threading.Lock()


@dataclass(frozen=True)
class Edition:
    """What a worker makes of a lot.

    `outlook` and `result` are compressed JSON, and `assessment` is the job's result.
    """

    outlook: bytes
    result: bytes
    assessment: dict[str, object]


def lot_row(connection: Connection, name: str, *, lock: bool = False) -> AnyRow:
    """With `lock`, nobody else can change the lot or its units until the transaction ends."""
    query = select(lots).where(lots.c.name == name)
    if (row := connection.execute(query.with_for_update() if lock else query).first()) is None:
        raise PhmError("not_found", "there is no such lot; make it with PUT /v1/lots/{lot}")
    return row


def schedule_in(outlook: bytes) -> Schedule:
    """From an edition's compressed outlook."""
    return Schedule(LotOutlook.model_validate_json(gzip.decompress(outlook)))


def outlook_of(connection: Connection, edition: str) -> bytes:
    """An edition's compressed outlook."""
    return bytes(connection.execute(select(editions.c.outlook).where(editions.c.id == edition)).scalar_one())


def schedule_of(connection: Connection, edition: str) -> Schedule:
    """An edition never changes, so the latest to be used are kept."""
    found = _schedules.get(edition) or schedule_in(outlook_of(connection, edition))
    with _lock:
        _schedules[edition] = found
        _schedules.move_to_end(edition)
        if len(_schedules) > SCHEDULES_KEPT:
            _schedules.popitem(last=False)
    return found


def result_of(connection: Connection, edition: str) -> tuple[LotAssessment, dict[str, object]] | None:
    """An edition's answer, and the lot's fields at the time. None if there is no such edition."""
    row = connection.execute(select(editions.c.result, editions.c.given).where(editions.c.id == edition)).first()
    return None if row is None else (LotAssessment.model_validate_json(gzip.decompress(row.result)), row.given)
