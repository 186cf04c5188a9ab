"""The whole fleet in order of urgency: assets with a history of their own, and the units of lots."""

import datetime
import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import ColumnCollection, Connection, func, literal, select, tuple_

from api.records import Asset, Departure, moment
from api.storage import fleet
from api.storage.lots import answers
from api.storage.lots import cohorts as cohort_rows
from api.storage.paging import decoded, encoded
from api.storage.tables import AnyRow, assets, cohorts, departures, units
from phm.fleet.due_dates import GROUPS

DEPARTED = len(GROUPS)  # as a rank, which follows all the others
_U, _C = units.c, cohorts.c
COHORT_ORDER = (_C.rank, _C.due, _C.lot, _C.number)


@dataclass(frozen=True)
class Filter:
    """`groups` are among `GROUPS`."""

    groups: Sequence[str] = GROUPS
    search: str | None = None
    updated_since: float | None = None
    due_before: datetime.date | None = None
    lot: str | None = None


class Place(NamedTuple):
    """An asset's place in the order. One that is outside any lot has an empty `lot`, and so comes first on its day."""

    rank: int = -1
    due: float = 0.0
    lot: str = ""
    cohort: int = 0
    name: str = ""


@dataclass(frozen=True)
class Listed:
    """One page, and the cursor of the next."""

    assets: list[Asset]
    following: str | None
    deleted: list[Departure] = field(default_factory=list)


def listing(connection: Connection, wanted: Filter, risk: float, cursor: str | None, limit: int) -> Listed:
    """The assets that match. With `updated_since`, those that have left the fleet come after them."""
    after = Place() if cursor is None else Place(*decoded(cursor, (int, float, str, int, str)))
    alone = [(Place(row.rank, row.due, name=row.name), row) for row in _alone(connection, wanted, after, limit + 1)]
    of_lots = [
        (Place(row.rank, row.due, row.lot, row.cohort, row.name), row)
        for row in unit_rows(connection, wanted, after, limit + 1)
    ]
    rows = list(heapq.merge(alone, of_lots, key=lambda each: (*each[0][:2], bool(each[0].lot))))
    if wanted.updated_since is not None and len(rows) <= limit:
        rows += [(Place(DEPARTED, name=row.name), row) for row in _departed(connection, wanted, after, limit + 1)]
    following, rows = encoded(rows[limit - 1][0]) if len(rows) > limit else None, rows[:limit]
    answered = iter(answers.as_assets(connection, [row for place, row in rows if place.lot], risk))
    return Listed(
        [next(answered) if place.lot else fleet.listed(row, risk) for place, row in rows if place.rank < DEPARTED],
        following,
        [
            Departure(asset=row.name, lot=row.lot, reason=row.reason, updated_at=moment(row.updated))
            for place, row in rows
            if place.rank == DEPARTED
        ],
    )


def counts(connection: Connection, lot: str | None = None) -> dict[str, int]:
    """How many assets are in each group of urgency, in the fleet or in one lot."""
    found = cohort_rows.by_urgency(connection, lot)
    alone = select(assets.c.rank, func.count()).where(assets.c.rank >= 0).group_by(assets.c.rank)
    for rank, count in connection.execute(alone) if lot is None else ():
        found[GROUPS[rank]] += count
    return found


def _urgency(columns: ColumnCollection[str, Any], wanted: Filter) -> list[Any]:
    ranks = [GROUPS.index(group) for group in wanted.groups]
    conditions = [columns.rank >= 0 if len(set(ranks)) == len(GROUPS) else columns.rank.in_(ranks)]
    return conditions + ([] if wanted.due_before is None else [columns.due < wanted.due_before.toordinal()])


def _beyond(columns: Sequence[Any], values: Sequence[Any]) -> Any:
    return tuple_(*columns) > tuple_(*map(literal, values))


def _alone(connection: Connection, wanted: Filter, after: Place, limit: int) -> Sequence[AnyRow]:
    if wanted.lot is not None:
        return []
    order = (assets.c.rank, assets.c.due, assets.c.name)
    start = _beyond(order[:2], after[:2]) if after.lot else _beyond(order, (*after[:2], after.name))
    query = select(*fleet.LISTED).where(start, *_urgency(assets.c, wanted))
    if wanted.search:
        query = query.where(assets.c.folded.contains(wanted.search.casefold(), autoescape=True))
    if wanted.updated_since is not None:
        query = query.where(assets.c.updated >= wanted.updated_since)
    return connection.execute(query.order_by(*order).limit(limit)).all()


def unit_rows(connection: Connection, wanted: Filter, after: Place, limit: int) -> Sequence[AnyRow]:
    """The next units that match, as rows of `answers.JOINED`."""
    chosen = _urgency(_C, wanted) + ([] if wanted.lot is None else [_C.lot == wanted.lot])
    further = [] if not wanted.search else [_U.folded.contains(wanted.search.casefold(), autoescape=True)]
    if (since := wanted.updated_since) is not None:
        chosen.append(_C.touched >= since)
        further.append((_C.updated >= since) | (_U.updated >= since))
    query, later = answers.JOINED.where(*chosen, *further), _beyond(COHORT_ORDER, after[:4])

    def within(lot: str, number: int, name: str, count: int) -> list[AnyRow]:
        own = query.where(_U.lot == lot, _U.cohort == number, _U.name > name)
        return list(connection.execute(own.order_by(_U.name).limit(count)))

    rows = within(after.lot, after.cohort, after.name, limit) if after.lot else []
    if further:
        return rows + list(
            connection.execute(query.where(later).order_by(*COHORT_ORDER, _U.name).limit(limit - len(rows)))
        )
    # A cohort may hold a million units. So the cohorts are picked first, and only the last of them is read in part.
    whole, room = [], limit - len(rows)
    picked = select(_C.lot, _C.number, _C["count"]).where(*chosen, later).order_by(*COHORT_ORDER).limit(room)
    last = []
    for lot, number, count in connection.execute(picked).all():
        if count >= room:
            last = within(lot, number, "", room)
            break
        whole.append((lot, number))
        room -= count
    found: dict[tuple[str, int], list[AnyRow]] = {key: [] for key in whole}
    for lot in dict.fromkeys(lot for lot, _ in whole):
        own = answers.JOINED.where(_C.lot == lot, _C.number.in_([number for each, number in whole if each == lot]))
        for row in connection.execute(own.order_by(_C.number, _U.name)):
            found[lot, row.cohort].append(row)
    return [*rows, *(row for each in found.values() for row in each), *last]


def _departed(connection: Connection, wanted: Filter, after: Place, limit: int) -> Sequence[AnyRow]:
    query = select(departures).where(departures.c.updated >= wanted.updated_since)
    query = query.where(departures.c.name > (after.name if after.rank == DEPARTED else ""))
    query = query if wanted.lot is None else query.where(departures.c.lot == wanted.lot)
    return connection.execute(query.order_by(departures.c.name).limit(limit)).all()
