"""The running service's parts, as routes reach them."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Connection

from api.jobs.runner import Runner
from api.jobs.webhooks import Sender, signing_key
from api.observing import Metrics
from api.settings import REQUEST_SECONDS, Settings
from api.storage import keys
from api.storage.store import Store
from phm.core.errors import PhmError
from phm.core.executors import LocalWorkers, WorkerDiedError, cores

Result = TypeVar("Result")
MAX_WAITING = 64  # requests for each worker, beyond which one more would wait too long
PROMPT_SECONDS = 3
MAX_QUICK_WORKERS = 8
MAX_SLOW_WORKERS = 2


class Lane:
    """Workers for what a request waits on, so that no computation holds up the server's own process."""

    def __init__(self, slots: int, niceness: int) -> None:
        self.workers = LocalWorkers(slots, REQUEST_SECONDS, niceness, preload="api.jobs.work")
        self._waiting = 0

    async def __call__(self, task: Callable[..., Result], *arguments: Any) -> Result:
        if self._waiting >= MAX_WAITING * self.workers.slots:
            raise PhmError("queue_full", "too many requests are waiting; send it again later")
        self._waiting += 1
        try:
            for _ in range(2):  # the first death may be chance
                try:
                    return await asyncio.wrap_future(self.workers.submit(task, *arguments))
                except WorkerDiedError:
                    continue
            raise PhmError("worker_died", "its worker died twice, perhaps for lack of memory; try a smaller file")
        finally:
            self._waiting -= 1


class Service:
    """`quick` takes work of milliseconds and `slow` work of seconds, so that the one never queues behind the other."""

    def __init__(self, settings: Settings) -> None:
        signing_key(settings)
        self.settings, self.metrics, self.store = settings, Metrics(), Store(settings)
        with self.store.database.read() as connection:
            self.keyed = keys.has_keys(connection)
            """Once true, it stays so. While false, each request asks the database again."""
        if settings.exposed and not self.keyed:
            self.store.database.close()
            raise PhmError(
                "invalid_option",
                "--host: with no API key, the service listens on loopback only. Make one with `phm keys create`",
            )
        self.closing = False
        self.runner = Runner(self.store, self.metrics)
        self.sender = Sender(self.store.database, settings, self.metrics)
        self.quick, self.slow = Lane(min(cores(), MAX_QUICK_WORKERS), 0), Lane(min(cores(), MAX_SLOW_WORKERS), 5)

    def start(self) -> None:
        """Start running jobs and sending events."""
        self.runner.start()
        self.sender.start()
        for _ in range(self.quick.workers.slots):
            self.quick.workers.submit(cores)  # so that the first request does not wait for their imports

    def stop(self) -> None:
        """Stop the threads and the workers, and close the database."""
        self.runner.stop()
        self.sender.stop()
        for lane in (self.quick, self.slow):
            lane.workers.shutdown(wait=False, cancel_futures=True)
        self.store.database.close()

    async def read(self, query: Callable[..., Result], *arguments: Any) -> Result:
        """Call `query` with a connection and the arguments, in a thread."""
        return await run_in_threadpool(_within, self.store.database.read, query, arguments)

    async def read_promptly(self, query: Callable[..., Result]) -> Result:
        """As `read`, but a database that is slow to answer counts as away."""
        reading = asyncio.ensure_future(self.read(query))
        reading.add_done_callback(lambda done: done.cancelled() or done.exception())  # a late failure is no news
        if not (await asyncio.wait([reading], timeout=PROMPT_SECONDS))[0]:
            raise PhmError("database_unavailable", f"the database did not answer within {PROMPT_SECONDS} s")
        return reading.result()

    async def write(self, change: Callable[..., Result], *arguments: Any) -> Result:
        """Run `change` in one transaction, away from the event loop."""
        return await run_in_threadpool(_within, self.store.database.write, change, arguments)


def _within(transaction: Callable[[], Any], action: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    connection: Connection
    with transaction() as connection:
        return action(connection, *arguments)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Running = Annotated[Service, Depends(_service)]
