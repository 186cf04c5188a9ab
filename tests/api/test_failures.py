"""Nothing that was answered with 202 is lost or done twice, whatever dies."""

import base64
import hmac
import json
import os
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from tests.api.receiver import SECRET, listener
from tests.api.servers import WAIT, Postgres, Server, layer_png, missing, until
from tests.cases import case, imc_after, reading


def submit(server, count, prefix="unit", **fields):
    answers = [
        server.http.post("/v1/assessments", json=case(imc=3, asset=f"{prefix} {n}", **fields)) for n in range(count)
    ]
    assert {answer.status_code for answer in answers} == {202}
    return [answer.json()["id"] for answer in answers]


def in_flight(server):
    return server.http.get("/v1/assessments", params={"status": "running"}).json()["items"]


def assert_each_done_once(server, ids):
    assert [server.finished(each)["status"] for each in ids] == ["done"] * len(ids)
    assets = [each["asset"] for each in server.http.get("/v1/assets").json()["items"]]
    histories = [
        each["assessment"] for name in assets for each in server.http.get(f"/v1/assets/{name}").json()["history"]
    ]
    assert sorted(histories) == sorted(ids)


def kill_workers(server):
    for pid in server.workers():
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
@pytest.mark.slow
def test_jobs_outlive_their_server(tmp_path, database_url, ending):
    with Server(tmp_path, database_url) as first:
        ids = submit(first, 4)
        until(lambda: in_flight(first))
        workers = first.workers()
        first.process.send_signal(ending)
        assert first.process.wait(60) == (0 if ending == signal.SIGTERM else -ending)
    until(lambda: not any(psutil.pid_exists(p) and psutil.Process(p).status() != psutil.STATUS_ZOMBIE for p in workers))
    with Server(tmp_path, database_url) as second:
        assert_each_done_once(second, ids)


@pytest.mark.slow
def test_jobs_outlive_their_workers_but_one_that_always_kills_its_own_fails_alone(tmp_path):
    with Server(tmp_path, None, "--workers", 1) as server:
        ids = submit(server, 2)
        until(lambda: in_flight(server))
        kill_workers(server)
        assert_each_done_once(server, ids)
        assert server.http.post("/v1/rul", json=case(imc=3)).status_code == 200

        (doomed,) = submit(server, 1, "doomed")
        until(lambda: kill_workers(server) or server.http.get(f"/v1/assessments/{doomed}").json()["status"] == "failed")
        assert server.finished(doomed)["error"]["code"] == "worker_died"
        assert server.finished(*submit(server, 1, "next"))["status"] == "done"


@pytest.mark.slow
def test_two_servers_share_one_postgresql_through_its_crash(tmp_path):
    with Postgres() as database, listener() as (address, got), ThreadPoolExecutor(2) as pool:
        options = database.url, "--workers", 1, "--webhook", address
        starting = [pool.submit(Server, tmp_path, *options, PHM_WEBHOOK_SECRET=SECRET) for _ in range(2)]
        with starting[0].result() as first, starting[1].result() as second:
            twice = {"json": case(imc=imc_after(500), asset="shared"), "headers": {"Idempotency-Key": "once"}}
            (same,) = set(
                pool.map(lambda each: each.http.post("/v1/assessments", **twice).json()["id"], (first, second))
            )
            ids = [same, *submit(first, 3, "a"), *submit(second, 3, "b")]
            for elapsed, server in ((100, first), (200, second), (300, first)):
                later = {"elapsed": elapsed, "imc": reading(imc_after(500 + elapsed))}
                ids.append(server.http.post("/v1/assets/shared/inspections", json=later).json()["id"])
            until(lambda: in_flight(first))
            database.crash()
            refused = first.http.post("/v1/assessments", json=case(imc=3))
            assert (refused.status_code, "retry-after" in refused.headers) == (503, True)
            assert second.http.get("/healthz").status_code == 503
            until(lambda: "waiting to try again" in first.logged)
            database.start()
            assert_each_done_once(second, ids)
            assert len(first.http.get("/v1/assets/shared").json()["inspections"]) == 4
            assert all('"status": "done"' in server.logged for server in (first, second))

            def events():
                return {headers["webhook-id"]: json.loads(body)["data"]["id"] for headers, body in list(got)}

            until(lambda: len(events()) >= len(ids))
            assert Counter(events().values()) == Counter(ids)


@pytest.mark.slow
def test_webhooks_are_signed_and_retried_and_a_full_queue_says_when_to_come_back(tmp_path):
    with (
        listener(failures=1) as (address, got),
        Server(tmp_path, None, "--webhook", address, "--queue", 2, PHM_WEBHOOK_SECRET=SECRET) as server,
    ):
        ids = submit(server, 2)
        full = server.http.post("/v1/assessments", json=case(imc=3))
        assert (full.status_code, int(full.headers["retry-after"]) > 0) == (429, True)
        until(lambda: len(got) == 3)
    for headers, body in got:
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        assert (
            headers["webhook-signature"]
            == "v1," + base64.b64encode(hmac.digest(SECRET.encode(), signed, "sha256")).decode()
        )
    assert {json.loads(body)["data"]["id"] for _, body in got[1:]} == set(ids)
    assert json.loads(got[0][1])["data"]["state"]["maintenance_required"] is False


@pytest.mark.slow
def test_a_failed_write_to_the_image_folder_stores_nothing_and_can_be_repeated(tmp_path):
    with Server(tmp_path) as server:
        (tmp_path / "images").write_text("a file where the folder should be")
        refused = server.http.post("/v1/images", files={"file": ("a.png", layer_png(3.0)[0])})
        assert (refused.status_code, refused.json()["error"]["code"]) == (503, "storage_failed")
        assert server.http.get("/healthz").json()["problems"][0]["code"] == "storage_failed"
        (tmp_path / "images").unlink()
        assert server.http.get("/healthz").json()["status"] == "ok"
        content = case(baseline={"imc": reading(1.0)}, inspections=[{"imc": server.reading(3.0)}])
        assert server.http.post("/v1/assessments", json=content, headers=WAIT).json()["status"] == "done"
        assert len([path for path in (tmp_path / "images").rglob("*") if path.is_file()]) == 1


@pytest.mark.slow
def test_jobs_and_batches_run_on_a_dask_cluster(tmp_path, phm_cli):
    try:
        from distributed import LocalCluster
    except ImportError:
        missing("the dask extra")
    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1, "threads_per_worker": 1}
    with LocalCluster(**local) as cluster, cluster.get_client() as client:
        with Server(tmp_path / "data", None, "--scheduler", cluster.scheduler_address) as server:
            ids = submit(server, 1, baseline={"imc": server.reading(1.5)})
            assert_each_done_once(server, ids)
            assert all(client.run(lambda: "phm.report.assessment" in __import__("sys").modules).values())
        content, um_per_px = layer_png(3.0)
        (tmp_path / "a.png").write_bytes(content)
        options = "--um-per-px", um_per_px, "--overlay", "out", "--json"
        there = phm_cli("measure", "imc", "a.png", "b.png", *options, "--scheduler", cluster.scheduler_address).lines
        assert (tmp_path / "out/a.overlay.png").exists()
        assert there == phm_cli("measure", "imc", "a.png", "b.png", *options).lines
