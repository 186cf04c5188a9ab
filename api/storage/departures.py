"""Assets that have left the fleet, of which a poll must hear."""

import time
from collections.abc import Sequence

import pandas as pd
from sqlalchemy import Connection, delete

from api.storage import bulk
from api.storage.tables import departures


def note(connection: Connection, names: Sequence[str], lot: str | None, reasons: Sequence[str]) -> None:
    """Record that these have left, each for its reason."""
    rows = pd.DataFrame({"name": names, "lot": lot, "reason": reasons, "updated": time.time()})
    bulk.write(connection, departures, rows, replace=True)


def forget(connection: Connection, names: Sequence[str]) -> None:
    """These are in the fleet again."""
    connection.execute(delete(departures).where(bulk.among(connection, departures.c.name, names)))
