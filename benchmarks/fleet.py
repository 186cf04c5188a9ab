"""Lots of up to a million units in the service, on SQLite and on a PostgreSQL of its own."""

import datetime
import sys
import tempfile
import threading
import time

import numpy as np
import pandas as pd
import psutil

from benchmarks.timing import seconds, verdict
from phm.fleet.lots.simulated import SERVICE
from tests.api.servers import WAIT, Postgres, Server

MANY_LOTS = 20


def register(name, count, dates=1):
    """Ages of up to 5,000 cycles, which were read on so many different days."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"asset": [f"{name}-{each:07}" for each in rng.permutation(count)], "cycles": rng.integers(1, 5000, count)}
    )
    days = np.array([str(datetime.date.today() - datetime.timedelta(each)) for each in range(dates)])
    return table.assign(status="in service", date=days[rng.integers(0, dates, count)]).to_csv(index=False).encode()


def watched(server, action):
    """The seconds that an action takes, and the most memory that the server and its workers had together, in GB."""
    process, peak, done = psutil.Process(server.process.pid), [0], threading.Event()

    def watch():
        while not done.wait(0.1):
            peak.append(sum(each.memory_info().rss for each in (process, *process.children())))

    threading.Thread(target=watch).start()
    start = time.perf_counter()
    try:
        action().raise_for_status()
    finally:
        done.set()
    return time.perf_counter() - start, max(peak) / 1e9


def one_lot(server, name, count, dates=1):
    http, table = server.http, register(name, count, dates)
    http.put(f"/v1/lots/{name}", json={"service": SERVICE, "all_failures_listed": False}).raise_for_status()
    headers = WAIT | {"content-type": "text/csv"}
    imported, memory = watched(
        server, lambda: http.post(f"/v1/lots/{name}/assets", content=table, headers=headers, timeout=600)
    )
    sample = {"crack": 0.4, "cycles": 5000, "destructive": True}
    sampled, _ = watched(server, lambda: http.post(f"/v1/assets/{name}-0000001/inspections", json=sample, headers=WAIT))
    time.sleep(3)
    pages = [seconds(lambda path=path: http.get(path).raise_for_status(), 20) for path in ("/v1/assets", "/")]
    return imported, memory, sampled, *pages


def run(label, url, most):
    with tempfile.TemporaryDirectory() as data, Server(data, url) as server:
        one_lot(server, "warm", 1000)
        base = one_lot(server, "small", 1000)
        print(
            f"{label}. A lot of 1,000: import {base[0]:.1f} s, a sample {base[2]:.1f} s, first page "
            f"{1e3 * base[3]:.0f} ms"
        )
        for count, dates in ((100_000, 1), (most, 1), (most, 365)):
            imported, memory, sampled, page, html = one_lot(server, name := f"lot{count}x{dates}", count, dates)
            print(f"  {count:,} units, read on {dates} different days")
            print(f"    Import {imported:.1f} s  < {count // 5000} s: {verdict(imported < count / 5000)}")
            print(f"    Memory of the server and all its workers {memory:.2f} GB  < 2: {verdict(memory < 2)}")
            print(
                f"    A sample {sampled:.1f} s, {sampled / base[2]:.1f} × the small lot's  < 10 s: "
                f"{verdict(sampled < 10)}"
            )
            print(f"    First page {1e3 * page:.0f} ms, {page / base[3]:.1f} ×  < 50 ms: {verdict(page < 0.05)}")
            print(f"    The fleet's web page {1e3 * html:.0f} ms", flush=True)
            server.http.delete(f"/v1/lots/{name}", timeout=600).raise_for_status()
        for number in range(MANY_LOTS):
            server.http.put(f"/v1/lots/many{number}", json={"service": SERVICE})
        start = time.perf_counter()
        for number in range(MANY_LOTS):
            server.http.post(f"/v1/lots/many{number}/assets", content=register(f"many{number}", 1000))
        for number in range(MANY_LOTS):
            assert not server.http.get(f"/v1/lots/many{number}", headers=WAIT).json()["pending"]
        taken = (time.perf_counter() - start) / MANY_LOTS
        print(f"  {MANY_LOTS} small lots at once: {taken:.2f} s each, {taken / base[0]:.2f} × one alone")


def main(most=1_000_000):
    run("SQLite", None, most)
    with Postgres() as postgres:
        run("PostgreSQL", postgres.url, most)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
