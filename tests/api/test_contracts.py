"""Limits that come before the work, and what the service owes to PostgreSQL, Dask and receivers of webhooks."""

import base64
import json
import mimetypes
import os
import re
import sqlite3
import subprocess
import sys
import time
import zipfile
from email.utils import formatdate
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import create_engine, make_url
from standardwebhooks import Webhook

from api.app import create_app
from api.jobs.webhooks import retry_after
from api.settings import Settings
from api.storage.backup import restore
from api.storage.database import open_database
from api.storage.store import Store
from phm.core.errors import PhmError
from phm.core.scratch import remove_abandoned, scratch_folder
from tests.api.conftest import new_database
from tests.api.receiver import SECRET, listener
from tests.api.servers import WAIT, Postgres, Server, missing, until

CASE = {"service": {"t_min_c": -40, "t_max_c": 125}, "inspections": [{"imc": {"value": 3.0, "se": 0.1}}]}


def problems(server):
    return {each["code"] for each in server.http.get("/healthz").json()["problems"]}


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("/v1/calibrations", "a" + ".a" * 20000 + "=1"),
        ("/v1/calibrations", "[" + '"a".' * 20000 + "a]"),
        ("/v1/calibrations", "a = " + "[" * 600 + "]" * 600),
        ("/v1/rul", '{"a":' * 600 + "1" + "}" * 600),
        ("/v1/life/fit", '{"table":' + "[" * 600 + "]" * 600 + "}"),
    ],
    ids=range(5),
)
def test_deep_documents_are_refused_by_their_limit(site, route, body):
    answer = site.http.post(route, content=body)
    assert (answer.status_code, "over the limit" in answer.text) == (422, True)


@pytest.mark.parametrize("cell", ["9" * 400 + ":00:00", "9" * 70 + ":00:00", "1e400"], ids=range(3))
def test_a_huge_duration_is_refused(site, cell):
    log = f"Elapsed,Temp (C)\n0:00:00,20\n1:00:00,80\n{cell},20\n"
    assert site.http.post("/v1/logs", files={"file": ("log.csv", log)}).status_code == 422


def test_scripts_are_served_as_scripts_whatever_the_registry_says(tmp_path):
    mimetypes.add_type("text/plain", ".js")
    app = create_app(Settings(tmp_path, None))
    answer = TestClient(app, base_url="http://localhost").get("/static/new.js")
    app.state.service.stop()
    assert answer.headers["content-type"].startswith("text/javascript")


def test_hidden_files_beside_calibrations_and_models_are_passed_over(tmp_path):
    for folder in ("calibrations", "models"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "._ours.json").write_bytes(b"\0\5\26\7")
    store = Store(Settings(tmp_path, None))
    store.database.close()
    assert (store.models, "._ours" in store.library.fixed) == ({}, False)


@pytest.mark.parametrize("lost", ["tables/assessments.jsonl", "images/"])
def test_a_backup_with_less_than_its_manifest_lists_is_refused(tmp_path, lost):
    with (
        zipfile.ZipFile(Path(__file__).with_name("released") / "backup-1.zip") as whole,
        zipfile.ZipFile(path := tmp_path / "short.zip", "w") as short,
    ):
        for name in whole.namelist():
            if not name.startswith(lost):
                short.writestr(name, whole.read(name))
            elif name == lost:
                short.writestr(name, b"")
    with pytest.raises(PhmError, match="manifest lists"):
        restore(Settings(tmp_path / "data", None), path)


def test_the_folder_of_a_killed_process_is_removed_and_a_living_ones_is_not():
    code = "import os; from phm.core.scratch import *; print((own := scratch_folder()).name, flush=True); os._exit(1)"
    left = Path(subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip())
    assert left.name.startswith("phm-")
    with scratch_folder() as own:
        remove_abandoned()
        assert (left.exists(), Path(own).exists()) == (False, True)


def test_an_old_sqlite_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 31, 1))
    with pytest.raises(PhmError, match=r"3\.35 or later"):
        open_database(Settings(tmp_path, None))


def test_an_address_may_have_several_hosts_and_its_password_is_never_shown(tmp_path):
    with new_database("postgresql") as text:
        url = make_url(text)
        place = f"{url.host}:{url.port}"
        open_database(Settings(tmp_path, text.replace(place, f"{place},{place}"))).close()
        absent = url.set(database="absent", query={"password": "swordfish"}).render_as_string(hide_password=False)
        with pytest.raises(PhmError, match="absent") as error:
            open_database(Settings(tmp_path, absent))
        assert "swordfish" not in error.value.message


@pytest.mark.slow
def test_a_read_only_or_suspended_postgresql_is_reported_and_outlived(tmp_path):
    with Postgres() as postgres, Server(tmp_path, postgres.url) as server:
        admin = create_engine(postgres.url.replace("postgresql", "postgresql+psycopg"), isolation_level="AUTOCOMMIT")
        for setting in ("on", "off"):
            with admin.connect() as connection:
                connection.exec_driver_sql(f"ALTER SYSTEM SET default_transaction_read_only = {setting}")
                connection.exec_driver_sql("SELECT pg_reload_conf()")
            until(lambda setting=setting: ("database_read_only" in problems(server)) == (setting == "on"))
            assert server.http.post("/v1/assessments", json=CASE).status_code == (503 if setting == "on" else 202)
        admin.dispose()
        with postgres.suspended():
            assert server.http.get("/healthz").status_code == 503
            assert server.http.get("/v1/assets").status_code == 503
        until(lambda: server.http.get("/healthz").is_success)
        with postgres.suspended():
            server.process.terminate()
            assert server.process.wait(40) == 0


@pytest.mark.slow
def test_jobs_wait_for_dask_workers_and_the_scheduler_needs_no_package(tmp_path):
    try:
        import distributed
    except ImportError:
        missing("the dask extra")
    without = (
        "import sys; sys.modules.update(phm=None, api=None); from distributed.cli.dask_scheduler import main; main()"
    )
    options = ["--host", "127.0.0.1", "--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    file = tmp_path / "scheduler.json"
    started = [subprocess.Popen([sys.executable, "-c", without, *options, "--scheduler-file", file])]
    try:
        address = json.loads(until(lambda: file.exists() and file.read_text()))["address"]
        with Server(tmp_path / "data", None, "--scheduler", address) as server:
            identifier = server.http.post("/v1/assessments", json=CASE).json()["id"]
            waited = server.http.get(f"/v1/assessments/{identifier}", headers={"Prefer": "wait=2"}).json()
            assert (waited["status"], problems(server)) == ("queued", {"no_workers"})
            worker = [sys.executable, "-m", f"{distributed.__name__}.cli.dask_worker", address, "--host", "127.0.0.1"]
            started.append(subprocess.Popen([*worker, "--no-dashboard", "--no-nanny", "--nthreads", "1"]))
            assert (server.finished(identifier)["status"], problems(server)) == ("done", set())
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_webhooks_pass_the_official_verifier_and_honour_the_receivers_answer(tmp_path):
    with (
        listener() as (willing, got),
        listener(1, 429, {"Retry-After": "3"}) as (busy, retried),
        listener(9, 410) as (gone, last),
        Server(
            tmp_path, None, *(f"--webhook={each}" for each in (willing, busy, gone)), PHM_WEBHOOK_SECRET=SECRET
        ) as server,
    ):
        secret = until(lambda: re.search(r"whsec_\S+", server.logged))[0]
        assert base64.b64decode(secret.removeprefix("whsec_")) == SECRET.encode()
        for _ in range(2):
            server.http.post("/v1/assessments", json=CASE, headers=WAIT)
        until(lambda: len(retried) >= 3 and len(got) >= 2)
        assert Webhook(secret).verify(got[0][1], dict(got[0][0]))["type"] == "assessment.done"
        first, second = (int(headers["webhook-timestamp"]) for headers, _ in retried[:2])
        assert second - first >= 3
        assert (len(last), problems(server)) == (1, {"webhook_gone"})


def test_retry_after_is_a_count_or_a_date():
    found = [retry_after(each) for each in ("120", formatdate(time.time() + 600, usegmt=True), "soon", "9" * 400)]
    assert found == pytest.approx([120, 600, 0, 86_400], abs=30)


def test_a_damaged_cache_of_compiled_code_is_renewed(tmp_path):
    (tmp_path / "own.py").write_text("from image_tools.dic.jit import kernel\n\nprint(kernel(lambda x: 2 * x)(21))")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for _ in range(2):
        run = subprocess.run([sys.executable, tmp_path / "own.py"], env=environment, capture_output=True, check=True)
        (index,) = (tmp_path / "cache").rglob("*.nbi")
        assert (run.stdout.strip(), index.stat().st_size > 0) == (b"42", True)
        index.write_bytes(b"")
