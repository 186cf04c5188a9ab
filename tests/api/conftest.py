import uuid
from contextlib import contextmanager

import pytest
from sqlalchemy import create_engine, make_url

from tests.api.browser import chromium
from tests.api.servers import Server, required_setting


@contextmanager
def new_database(backend):
    """The address of an empty database, or None for the default SQLite."""
    if backend == "sqlite":
        yield None
        return
    url = make_url(required_setting("PHM_TEST_POSTGRES", "the address of a PostgreSQL server"))
    admin, name = (
        create_engine(url.set(drivername="postgresql+psycopg"), isolation_level="AUTOCOMMIT"),
        uuid.uuid4().hex,
    )
    with admin.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE phm_{name}")
        try:
            yield url.set(database=f"phm_{name}").render_as_string(hide_password=False)
        finally:
            connection.exec_driver_sql(f"DROP DATABASE phm_{name} WITH (FORCE)")
    admin.dispose()


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    with new_database(request.param) as url:
        yield url


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def server(request, tmp_path_factory):
    """One that tests share, each with assets of its own."""
    with new_database(request.param) as url, Server(tmp_path_factory.mktemp("data"), url) as running:
        yield running


@pytest.fixture
def http(server):
    return server.http


@pytest.fixture
def asset():
    return f"unit {uuid.uuid4().hex[:8]}"


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A server for the tests in a browser, which need only one kind of database."""
    with Server(tmp_path_factory.mktemp("site")) as running:
        yield running


@pytest.fixture
def page():
    """A browser's tab. An error in a script, or a breach of the content policy, fails the test."""
    errors = []
    with chromium() as browser:
        opened = browser.new_page(viewport={"width": 1280, "height": 900})
        opened.set_default_timeout(90_000)
        opened.on("pageerror", lambda error: errors.append(error))
        opened.on("console", lambda line: errors.append(line.text) if "Security Policy" in line.text else None)
        yield opened
    assert errors == []
