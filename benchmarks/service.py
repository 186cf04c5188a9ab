"""The service under load on loopback. The load generator shares the machine's cores with it."""

import http.client
import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import numpy as np
from sqlalchemy import insert, select

import phm
from api.routes.assessments import EXAMPLE
from api.settings import Settings
from api.storage.database import open_database
from api.storage.tables import assets
from benchmarks.timing import seconds, verdict
from tests.api.servers import WAIT, Server
from tests.cases import case

SECONDS, CLIENTS, ASSETS, IMAGE_JOBS = 10, 6, 100_000, 30
CASES = {"one indicator": EXAMPLE, "two indicators": case(phase=1.07, imc=4.7)}


def times(server, path, body=None, going=None, pause=0.0):
    """How long each request took, from one light client."""
    found, end = [], time.monotonic() + SECONDS
    with closing(http.client.HTTPConnection(server.address.removeprefix("http://"))) as connection:
        while time.monotonic() < end and (going is None or going()):
            start = time.perf_counter()
            connection.request("POST" if body else "GET", path, body)
            answer = connection.getresponse()
            assert (answer.status, bool(answer.read())) == (200, True)
            found.append(time.perf_counter() - start)
            time.sleep(pause)
    return np.array(found)


def fill(server):
    """Copies of one real asset, under every urgency and many dates."""
    rng = np.random.default_rng(0)
    with closing(open_database(Settings(server.data, server.database_url))) as database, database.write() as connection:
        row = dict(connection.execute(select(assets).limit(1)).mappings().one())
        for start in range(0, ASSETS, 5000):
            names = [f"unit {number:06}" for number in range(start, start + 5000)]
            orders = zip(names, rng.integers(0, 6, 5000).tolist(), rng.integers(0, 3000, 5000).tolist(), strict=True)
            rows = [row | {"name": n, "folded": n, "rank": rank, "due": row["due"] + days} for n, rank, days in orders]
            connection.execute(insert(assets), rows)


def main():
    alone = {name: 1 / seconds(partial(phm.assess, body), 100) for name, body in CASES.items()}
    with tempfile.TemporaryDirectory() as data, Server(data) as server, ThreadPoolExecutor(CLIENTS) as pool:
        first = server.http.post("/v1/assessments", json=EXAMPLE, headers=WAIT).json()["id"]
        for name, body in CASES.items():
            answered = pool.map(partial(times, server, "/v1/rul"), [json.dumps(body)] * CLIENTS)
            rate = sum(map(len, answered)) / SECONDS
            line = f"POST /v1/rul, {name}: {rate:.0f} a second, {rate / alone[name]:.2f} × the library alone"
            print(f"{line}  ≥ 100: {verdict(rate >= 100)}")

        paths = ("/v1/assets", f"/v1/assessments/{first}")
        idle = np.percentile(np.concatenate(list(pool.map(lambda path: times(server, path, pause=0.01), paths))), 95)
        readings = [server.reading(2.0 + number) for number in range(5)]
        images = readings[0] | {"images": [each["images"][0] for each in readings]}
        for number in range(IMAGE_JOBS):
            server.http.post(
                "/v1/assessments", json=EXAMPLE | {"asset": f"job {number}", "inspections": [{"imc": images}]}
            )
        busy = np.percentile(np.concatenate(list(pool.map(lambda path: times(server, path, pause=0.01), paths))), 95)
        assert server.http.get("/v1/assessments", params={"status": "queued"}).json()["items"], "the jobs ended early"
        print(f"Reads beside jobs, p95: {1e3 * busy:.0f} ms, {busy / idle:.1f} × idle  < 100: {verdict(busy < 0.1)}")
        while server.http.get("/v1/assessments", params={"status": "queued"}).json()["items"]:
            time.sleep(1)
        time.sleep(5)

        pages = ("/v1/assets?limit=30", "/v1/assets", "/", "/v1/assets?q=99999")
        small = seconds(lambda: server.http.get(pages[0]), 30)
        fill(server)
        for path in pages:
            taken = seconds(lambda path=path: server.http.get(path).raise_for_status(), 30)
            line = f"GET {path} of {ASSETS:,} assets: {1e3 * taken:.0f} ms, {taken / small:.1f} × a fleet of 31"
            print(line + ("" if "q=" in path else f"  < 50: {verdict(taken < 0.05)}"))


if __name__ == "__main__":
    main()
