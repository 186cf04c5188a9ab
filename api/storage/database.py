"""Opening SQLite or PostgreSQL, and bringing its schema up to date."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, Table, create_engine, event, text
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError

from api.settings import Settings
from api.storage import postgres
from phm.core.errors import PhmError
from phm.core.files import reason

FILE_NAME = "phm.sqlite3"
BUSY_SECONDS = 30
OLDEST_SQLITE = (3, 35)  # the first with RETURNING
MIGRATION_LOCK = 0x70686D  # "phm", among PostgreSQL's advisory locks
POOL = {"pool_size": 10, "max_overflow": 20, "pool_timeout": BUSY_SECONDS}


class Database:
    def __init__(self, settings: Settings) -> None:
        url = _url(settings)
        self.label = url.difference_update_query([key for key in url.query if "password" in key]).render_as_string()
        self.is_sqlite = url.get_backend_name() == "sqlite"
        if not self.is_sqlite:
            self.engine = postgres.open_engine(url, **POOL)
            return
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            needed = f"this Python has SQLite {sqlite3.sqlite_version}, and 3.35 or later is needed"
            raise PhmError("database_unavailable", f"{needed}; use a newer Python, or PostgreSQL")
        self.engine = create_engine(url, connect_args={"timeout": BUSY_SECONDS}, hide_parameters=True, **POOL)
        event.listen(self.engine, "connect", _prepare_sqlite)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view of everything."""
        with self.engine.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that may write. It commits on leaving, unless there was an error."""
        with self.engine.begin() as connection:
            if self.is_sqlite:  # a transaction that takes its lock later can fail without waiting for it
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def migrate(self) -> None:
        """Several servers may do this at once. A newer release's database is refused before anything is written."""
        try:
            with self.read() as connection:
                require_known(revision_of(connection), self.label)
            if self.is_sqlite:
                with self.engine.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")  # readers then never wait for a writer
            with self.write() as connection:
                upgrade(connection)
        except DBAPIError as error:
            raise PhmError("database_unavailable", f"{self.label}: {error.orig}".strip()) from None

    def close(self) -> None:
        """Close every connection."""
        self.engine.dispose()


def open_database(settings: Settings) -> Database:
    """The service's database, brought up to this release's format."""
    database = Database(settings)
    try:
        database.migrate()
    except PhmError:
        database.close()
        raise
    return database


def is_read_only(connection: Connection) -> bool:
    """Whether PostgreSQL is a standby, or has been told to store nothing."""
    return connection.dialect.name == "postgresql" and connection.scalar(text("SHOW transaction_read_only")) == "on"


def revision_of(connection: Connection) -> str | None:
    """The database's format, or None if it is new."""
    return MigrationContext.configure(connection).get_current_revision()


def require_known(revision: str | None, label: str) -> None:
    """Refuse a format that a later release wrote."""
    known = {script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()}
    if revision is not None and revision not in known:
        message = f"{label}: its format ({revision}) is newer than this release reads; upgrade solder-phm"
        raise PhmError("newer_format", message)


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrate the database to this format."""
    if connection.dialect.name == "postgresql":
        connection.execute(text("SELECT pg_advisory_xact_lock(:lock)"), {"lock": MIGRATION_LOCK})
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


def insert_new(connection: Connection, table: Table, **values: Any) -> bool:
    """Insert a row unless one with its key is there, and say whether it was new."""
    dialect = sqlite if connection.dialect.name == "sqlite" else postgresql
    statement = dialect.insert(table).values(**values).on_conflict_do_nothing().returning(*table.primary_key)
    return connection.execute(statement).first() is not None


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    return config


def _url(settings: Settings) -> URL:
    try:
        settings.data.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PhmError("cannot_write", f"--data {settings.data}: {reason(error)}") from None
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.data.absolute() / FILE_NAME))
    try:
        url = postgres.parse_url(settings.database_url)
    except (ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise PhmError("invalid_option", "PHM_DATABASE_URL must be postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE")


def _prepare_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = None  # the driver would otherwise begin transactions where it sees fit
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")
