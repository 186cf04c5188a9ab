"""API keys and browser sessions. Both are long and random, so a plain hash is all that needs storing."""

import hashlib
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, delete, insert, select, update

from api.storage.tables import AnyRow, keys, sessions
from phm.core.errors import PhmError
from phm.core.text import printable

Scope = Literal["read", "write"]
SESSION_SECONDS = 12 * 3600
MAX_NAME = 100


@dataclass(frozen=True)
class Caller:
    """`key` is empty where the service has no keys."""

    key: str
    name: str
    scope: Scope


def digest(secret: str) -> str:
    """The hash that is stored in place of a secret."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create_key(connection: Connection, name: str, scope: Scope) -> tuple[str, str]:
    """The key's id, and the key itself, which is never seen again."""
    if not 0 < len(name.strip()) <= MAX_NAME or printable(name) != name:
        raise PhmError("invalid_option", f"a key's name is up to {MAX_NAME} printable characters")
    identifier = secrets.token_hex(4)
    secret = f"phm_{identifier}_{secrets.token_urlsafe(32)}"
    row = {"id": identifier, "name": name.strip(), "scope": scope, "sha256": digest(secret), "created": time.time()}
    connection.execute(insert(keys).values(row))
    return identifier, secret


def list_keys(connection: Connection) -> Sequence[AnyRow]:
    """Every key, revoked ones too, oldest first."""
    return connection.execute(select(keys).order_by(keys.c.created)).all()


def revoke_key(connection: Connection, which: str) -> AnyRow:
    """By its id, or by its name if only one key in use has that."""
    every = list_keys(connection)
    found = [row for row in every if row.id == which] or [r for r in every if r.name == which and r.revoked is None]
    if len(found) != 1:
        problem = "several keys have that name; give the id" if found else "no key has that id or name"
        raise PhmError("unknown_key", f"{which[:MAX_NAME]}: {problem}. See `phm keys list`")
    connection.execute(
        update(keys).where(keys.c.id == found[0].id, keys.c.revoked.is_(None)).values(revoked=time.time())
    )
    return found[0]


def has_keys(connection: Connection) -> bool:
    """Revoked ones count, so that revoking the last key does not open the service."""
    return connection.scalar(select(keys.c.id).limit(1)) is not None


def by_key(connection: Connection, secret: str) -> Caller | None:
    """The caller that holds this key, or None."""
    return _caller(connection, keys.c.sha256 == digest(secret))


def by_session(connection: Connection, token: str) -> Caller | None:
    """The caller whose unexpired browser session this is, or None."""
    owner = select(sessions.c.key).where(sessions.c.sha256 == digest(token), sessions.c.expires > time.time())
    return _caller(connection, keys.c.id.in_(owner))


def start_session(connection: Connection, caller: Caller) -> str:
    """Open a browser session for the caller's key, and return its token."""
    token, now = secrets.token_urlsafe(32), time.time()
    connection.execute(delete(sessions).where(sessions.c.expires < now))
    connection.execute(insert(sessions).values(sha256=digest(token), key=caller.key, expires=now + SESSION_SECONDS))
    return token


def end_session(connection: Connection, token: str) -> None:
    """Close a browser session."""
    connection.execute(delete(sessions).where(sessions.c.sha256 == digest(token)))


def _caller(connection: Connection, condition: Any) -> Caller | None:
    query = select(keys.c.id, keys.c.name, keys.c.scope).where(condition, keys.c.revoked.is_(None))
    row = connection.execute(query).first()
    return None if row is None else Caller(*row)
