"""What PostgreSQL needs beyond SQLite: addresses with several hosts, and servers that are frozen or read-only."""

import re
import socket
import threading
import weakref
from contextlib import suppress
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.engine import ExceptionContext

from phm.core.errors import PhmError

CONNECT_SECONDS = 5
PATIENCE_SECONDS = 2.0  # with no answer to any query, after which the server is tested
READ_ONLY_STATE = "25006"  # the SQLSTATE read_only_sql_transaction
READ_ONLY = "the database is read-only, so nothing can be stored"
ARGUMENTS = {"connect_timeout": CONNECT_SECONDS, "client_encoding": "utf8"}


def parse_url(text: str) -> URL:
    """A URL as SQLAlchemy reads it, or libpq's with several hosts, of which one that may write is then used."""
    several = re.fullmatch(r"(postgres[\w+]*://(?:[^/]*@)?)([^/?@]*,[^/?@]*)([/?].*)?", text)
    if several is None:
        return make_url(text)
    places = [make_url(f"postgresql://{place}") for place in several[2].split(",")]
    url = make_url(several[1] + (several[3] or ""))
    query = {
        "host": ",".join(place.host or "" for place in places),
        "port": ",".join(str(place.port or 5432) for place in places),
        "target_session_attrs": url.query.get("target_session_attrs", "read-write"),
    }
    return url.update_query_dict(query)


def open_engine(url: URL, **pool: Any) -> Engine:
    """Its queries fail, and do not wait for ever, if the server stops answering."""
    try:
        engine = create_engine(url, connect_args=ARGUMENTS, hide_parameters=True, pool_pre_ping=True, **pool)
    except ImportError:
        raise PhmError("missing_extra", "PostgreSQL needs its driver: install solder-phm with [postgres]") from None
    event.listen(engine, "handle_error", _explain_read_only)
    threading.Thread(target=_Watchdog(engine).run, name="database watchdog", daemon=True).start()
    return engine


def _explain_read_only(context: ExceptionContext) -> None:
    if getattr(context.original_exception, "sqlstate", None) == READ_ONLY_STATE:
        context.is_disconnect = True  # after a failover, new connections reach the server that may write
        raise PhmError("database_unavailable", READ_ONLY)


class _Watchdog:
    """A suspended server's machine still acknowledges packets, so no TCP timeout ends a query that waits for it."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._closed, self._answered = engine, threading.Event(), False
        self._connections: weakref.WeakSet[Any] = weakref.WeakSet()
        event.listen(engine, "connect", lambda connection, _: self._connections.add(connection))
        event.listen(engine, "checkin", lambda *_: setattr(self, "_answered", True))
        event.listen(engine, "engine_disposed", lambda _: self._closed.set())

    def run(self) -> None:
        while not self._closed.wait(PATIENCE_SECONDS):
            silent, self._answered = not self._answered, False
            if silent and getattr(self._engine.pool, "checkedout", int)() and self._is_frozen():
                self._cut_connections()

    def _is_frozen(self) -> bool:
        import psycopg

        _, parameters = self._engine.dialect.create_connect_args(self._engine.url)
        try:
            psycopg.connect(**{**parameters, **ARGUMENTS}).close()
        except psycopg.Error as error:
            return isinstance(error, psycopg.errors.ConnectionTimeout) and not self._answered
        return False

    def _cut_connections(self) -> None:
        import psycopg

        with suppress(RuntimeError):  # one was opened meanwhile, so the server answers again
            for connection in list(self._connections):
                with (
                    suppress(OSError, psycopg.Error),
                    socket.fromfd(connection.fileno(), socket.AF_INET, socket.SOCK_STREAM) as own,
                ):
                    own.shutdown(socket.SHUT_RDWR)
