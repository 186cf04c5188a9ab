"""Cursors: a page ends at a row, and the next begins after it, whatever was added in between."""

import base64
import json
import math
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Column, Connection, Select, literal, tuple_

from api.storage.tables import AnyRow
from phm.core.errors import PhmError
from phm.core.text import printable


def page(
    connection: Connection,
    query: Select[*tuple[Any, ...]],
    order: Sequence[Column[Any]],
    cursor: str | None,
    limit: int,
    descending: bool = False,
) -> tuple[Sequence[AnyRow], str | None]:
    """The rows and the next cursor. The query selects the columns of `order`, which together are unique."""
    if cursor is not None:
        key, last = (
            tuple_(*order),
            tuple_(*map(literal, decoded(cursor, [column.type.python_type for column in order]))),
        )
        query = query.where(key < last if descending else key > last)
    rows = connection.execute(query.order_by(*(c.desc() if descending else c for c in order)).limit(limit + 1)).all()
    if len(rows) <= limit:
        return rows, None
    return rows[:limit], encoded([getattr(rows[limit - 1], column.name) for column in order])


def encoded(values: Sequence[Any]) -> str:
    """The cursor that stands for a row with these values."""
    return base64.urlsafe_b64encode(json.dumps(values, ensure_ascii=False).encode()).decode().rstrip("=")


def decoded(cursor: str, kinds: Sequence[type]) -> list[Any]:
    """A cursor's values, which must be of these kinds."""
    try:
        values: list[Any] = json.loads(base64.urlsafe_b64decode(cursor + "=="))
        if all(_fits(value, kind) for value, kind in zip(values, kinds, strict=True)):
            return list(values)
    except (ValueError, TypeError, RecursionError):
        pass
    raise PhmError("invalid_cursor", "cursor: send the `next_cursor` of this list's last page, unchanged")


def _fits(value: Any, kind: type) -> bool:
    if isinstance(value, str):
        return kind is str and printable(value) == value
    return isinstance(value, int | float) and type(value) is kind and abs(value) < (2**31 if kind is int else math.inf)
