"""Real servers on loopback, for the tests and the benchmark."""

import io
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

import httpx
import psutil
import pytest
from PIL import Image
from sqlalchemy.exc import OperationalError

from api.settings import Settings
from api.storage.database import Database
from image_tools.simulate import layer_section

PHM = [sys.executable, "-c", "from api.cli import main; main()"]
WAIT = {"Prefer": "wait=100"}


def missing(what):
    """CI sets PHM_REQUIRE_SERVICES, so that nothing is skipped there."""
    (pytest.fail if os.environ.get("PHM_REQUIRE_SERVICES") else pytest.skip)(f"this needs {what}")


def required_setting(name, what):
    return os.environ.get(name) or missing(f"{name}, {what}")


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return result


@cache
def layer_png(thickness_um, seed=0):
    """A simulated section and its pixel size."""
    section, file = layer_section(thickness_um, seed=seed), io.BytesIO()
    Image.fromarray(section.pixels).save(file, "PNG")
    return file.getvalue(), section.um_per_px


class Server:
    def __init__(self, data, database_url=None, *options, **environment):
        self.data, self.database_url = Path(data), database_url
        self.environment = os.environ | {"PHM_DATABASE_URL": database_url or ""} | environment
        self.log = tempfile.NamedTemporaryFile("r", suffix=".log", encoding="utf-8")  # noqa: SIM115 - closed on exit
        with Path(self.log.name).open("w") as stderr:
            command = [*PHM, "serve", "--port", "0", "--data", data, *map(str, options)]
            self.process = subprocess.Popen(command, stderr=stderr, env=self.environment)
        until(lambda: "Serving on" in self.logged or self.process.poll() is not None)
        assert self.process.poll() is None, self.logged
        self.address = re.search(r"http://127\.0\.0\.1:\d+", self.logged)[0]
        self.http = httpx.Client(base_url=self.address, trust_env=False, timeout=120)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait(60)
        self.http.close()
        self.log.close()

    @property
    def logged(self):
        return Path(self.log.name).read_text(encoding="utf-8")

    def phm(self, *arguments):
        command = [*PHM, *map(str, arguments), "--data", self.data]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True, check=True).stdout

    def reading(self, thickness_um, name="field.png"):
        content, um_per_px = layer_png(thickness_um)
        answer = self.http.post("/v1/images", files={"file": (name, content)})
        assert answer.status_code == 201, answer.text
        return {"images": [answer.json()["id"]], "um_per_px": um_per_px}

    def finished(self, identifier):
        return self.http.get(f"/v1/assessments/{identifier}", headers=WAIT).json()

    def is_writing(self):
        """Whether a transaction of its own holds the lots."""
        with (
            closing(Database(Settings(self.data, self.database_url))) as database,
            database.engine.connect() as connection,
        ):
            try:
                if database.is_sqlite:
                    connection.exec_driver_sql("PRAGMA busy_timeout = 0")
                connection.exec_driver_sql(
                    "BEGIN IMMEDIATE" if database.is_sqlite else "SELECT 1 FROM lots FOR UPDATE NOWAIT"
                )
            except OperationalError:
                return True
        return False

    def workers(self):
        """The ids of its worker processes."""
        return [each.pid for each in psutil.Process(self.process.pid).children() if "spawn_main" in str(each.cmdline())]


class Postgres:
    """A cluster of its own, which a test can stop."""

    def __init__(self):
        found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        self._bin = Path(found or missing("PostgreSQL's initdb")).resolve().parent
        self._folder = Path(tempfile.mkdtemp(prefix="phm-postgres"))
        self._user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        if self._user:
            shutil.chown(self._folder, self._user)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        self.url = f"postgresql://phm@127.0.0.1:{self._port}/postgres"

    def __enter__(self):
        self._run("initdb", "--username", "phm", "--auth", "trust", "--encoding", "UTF8", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-p {self._port} -h 127.0.0.1 -k ''"
        self._run("pg_ctl", "start", "--wait", "--log", self._folder / "log", "--options", options)

    @contextmanager
    def suspended(self):
        main = psutil.Process(int((self._folder / "data/postmaster.pid").read_text().split()[0]))
        main.suspend()
        for each in (children := main.children()):
            with suppress(psutil.NoSuchProcess):
                each.suspend()
        try:
            yield
        finally:
            for each in (*children, main):
                with suppress(psutil.NoSuchProcess):
                    each.resume()

    def crash(self):
        self._run("pg_ctl", "stop", "--mode", "immediate", check=False)

    def _run(self, program, *arguments, check=True):
        command = [self._bin / program, "-D", self._folder / "data", *arguments]
        subprocess.run(command, user=self._user, cwd=self._folder, stdout=subprocess.DEVNULL, check=check)
