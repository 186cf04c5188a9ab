"""Takes jobs from the database to the workers, and their outcomes back."""

import logging
import threading
import time
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass
from typing import Any

from sqlalchemy.exc import SQLAlchemyError

from api.jobs.tasks import SWEEPS, TASKS, Task, fail
from api.observing import Metrics
from api.settings import JOB_SECONDS
from api.storage import queue
from api.storage.store import Store
from phm.core.errors import PhmError
from phm.core.executors import WorkerDiedError, Workers, open_workers
from phm.core.schema import Notice
from phm.core.scratch import remove_abandoned
from phm.core.text import printable

MAX_ATTEMPTS = 3  # a worker can be killed once or twice by chance; a third time, it is the job
MAX_CLAIMS = 8  # the same for whole servers, which are restarted for many reasons
POLL_SECONDS = 0.25
SWEEP_SECONDS = 60.0
RETRY_SECONDS = 2.0
GRACE_SECONDS = 5.0
HAND_BACK_SECONDS = 5.0  # if the database takes longer, the jobs' leases lapse instead
NICENESS = 10  # requests come first
INTERNAL_ERROR = Notice(code="internal_error", message="the job failed unexpectedly; the server's log has the cause")

log = logging.getLogger("phm.jobs")


@dataclass(frozen=True)
class Running:
    claim: queue.Claim
    future: Future[Any]
    started: float
    task: Task | None = None


class Runner:
    def __init__(self, store: Store, metrics: Metrics) -> None:
        self._store, self._metrics, self._settings = store, metrics, store.settings
        self._workers = self._connect()
        self._running: dict[str, Running] = {}
        self._wake, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._loop, name="jobs", daemon=True)
        self.has_workers = self._workers.has_workers()
        self._renewed = self._swept = -float("inf")

    def start(self) -> None:
        """Start the thread that takes jobs from the queue."""
        self._thread.start()

    @property
    def connected(self) -> bool:
        """Whether the workers can be reached."""
        return self._workers.connected

    def wake(self) -> None:
        """Look at the queue now, without waiting for the next poll."""
        self._wake.set()

    def sweep_soon(self) -> None:
        """Look for units that have fallen due, as after a change to a lot."""
        self._swept = -float("inf")
        self.wake()

    def stop(self) -> None:
        """Give running jobs a moment to finish, and put the rest back for the next start or another server."""
        self._stopping.set()
        self.wake()
        if self._thread.is_alive():
            self._thread.join(GRACE_SECONDS + HAND_BACK_SECONDS)
        self._workers.shutdown(wait=False, cancel_futures=True)

    def _connect(self) -> Workers:
        settings = self._settings
        return open_workers(settings.workers, settings.scheduler, seconds=JOB_SECONDS, niceness=NICENESS)

    def _loop(self) -> None:
        while not self._stopping.is_set():
            self._turn(self._collect, self._renew, self._dispatch, self._sweep)
        deadline = time.monotonic() + GRACE_SECONDS
        while self._running and time.monotonic() < deadline:
            self._turn(self._collect, self._renew)
        self._turn(self._hand_back, self.wake)

    def _turn(self, *steps: Any) -> None:
        """Whatever fails is tried again on the next turn, and finished work waits here until it is stored."""
        self._wake.clear()
        for step in steps:
            try:
                step()
            except (SQLAlchemyError, PhmError) as error:
                log.warning("waiting to try again", extra={"reason": str(getattr(error, "orig", error))})
                self._stopping.wait(1.0)
            except Exception:
                log.exception("the job runner failed, and goes on")
                self._stopping.wait(1.0)
        self._wake.wait(POLL_SECONDS)

    def _dispatch(self) -> None:
        if not self._workers.connected:
            self._workers.shutdown(wait=False)
            self._workers = self._connect()
        self.has_workers = self._workers.has_workers()
        if not self.has_workers:
            self._hand_back()
            return
        with self._store.database.read() as connection:
            waiting = queue.claimable(connection, max(self._workers.slots - len(self._running), 0))
        for identifier in (each for each in waiting if each not in self._running):
            with self._store.database.write() as connection:
                claim = queue.claim(connection, identifier, self._settings.lease_seconds)
            if claim is not None:
                self._running[claim.id] = self._begin(claim)
                self._running[claim.id].future.add_done_callback(lambda _: self.wake())

    def _begin(self, claim: queue.Claim) -> Running:
        try:
            if claim.attempts > MAX_CLAIMS:
                raise PhmError("server_died", f"the server stopped {MAX_CLAIMS} times while this job ran")
            with self._store.database.read() as connection:
                task = TASKS[claim.kind](connection, self._store, claim)
            return Running(claim, self._workers.submit(task.function, *task.arguments), time.monotonic(), task)
        except Exception as error:
            failed: Future[Any] = Future()
            failed.set_exception(error)
            return Running(claim, failed, time.monotonic())

    def _collect(self) -> None:
        for job in [each for each in self._running.values() if each.future.done()]:
            claim, error = job.claim, CancelledError() if job.future.cancelled() else job.future.exception()
            # The database or the cluster being away is not the job's fault. The shared folder gets half an hour.
            away = isinstance(error, SQLAlchemyError | CancelledError | ConnectionError)
            away = away or (error is not None and not self._workers.connected)
            no_folder = isinstance(error, OSError) or getattr(error, "code", "") == "storage_failed"
            allowed = MAX_CLAIMS if no_folder else MAX_ATTEMPTS if isinstance(error, WorkerDiedError) else 0
            if away or claim.attempts < allowed:
                delay = 0.0 if isinstance(error, WorkerDiedError) else RETRY_SECONDS * claim.attempts**3
                with self._store.database.write() as connection:
                    queue.release(connection, claim, counts=not away, delay=delay)
                log.warning("job queued again", extra={"assessment": claim.id, "reason": type(error).__name__})
            else:
                self._finish(job, None if error is None else _failure(claim, error))
            del self._running[claim.id]
            if error is not None:
                remove_abandoned()

    def _finish(self, job: Running, failure: Notice | None) -> None:
        with self._store.database.write() as connection:
            if failure is not None or job.task is None:
                stored = fail(connection, self._store, job.claim, failure or INTERNAL_ERROR)
            else:
                stored = job.task.keep(connection, job.future.result())
        status = "done" if failure is None else "failed"
        if job.claim.lot is not None:
            self.sweep_soon()
        if stored:
            self._metrics.jobs.labels(status).observe(time.monotonic() - job.started)
        log.info("job finished", extra={"assessment": job.claim.id, "status": status if stored else "taken over"})

    def _renew(self) -> None:
        if self._running and time.monotonic() - self._renewed > self._settings.lease_seconds / 4:
            with self._store.database.write() as connection:
                queue.renew(connection, [job.claim for job in self._running.values()], self._settings.lease_seconds)
            self._renewed = time.monotonic()

    def _sweep(self) -> None:
        if time.monotonic() - self._swept < SWEEP_SECONDS:
            return
        self._swept = time.monotonic()
        remove_abandoned()
        for is_needed, step in SWEEPS:
            with self._store.database.read() as connection:
                if not is_needed(connection):
                    continue
            self._swept = -float("inf")  # there may be more
            with self._store.database.write() as connection:
                step(connection, self._settings.webhooks)

    def _hand_back(self) -> None:
        for job in list(self._running.values()):
            with self._store.database.write() as connection:
                queue.release(connection, job.claim, counts=False)
            self._running.pop(job.claim.id).future.cancel()


def _failure(claim: queue.Claim, error: BaseException) -> Notice:
    if isinstance(error, PhmError):
        return Notice(code=error.code, message=printable(error.message))
    if isinstance(error, WorkerDiedError):
        message = f"its worker died on each of {MAX_ATTEMPTS} attempts, perhaps for lack of memory; try smaller images"
        return Notice(code="worker_died", message=message)
    log.error("job crashed", exc_info=error, extra={"assessment": claim.id})
    return INTERNAL_ERROR
