"""Where work runs: in local processes, or on a Dask cluster. Both are a `concurrent.futures.Executor`."""

import math
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

from phm.core.errors import PhmError

Result = TypeVar("Result")
RECOUNT_SECONDS = 1.0
CONNECT_SECONDS = 10  # a judgement: ample for a scheduler that is up, and a short wait for a wrong address


class WorkerDiedError(Exception):
    """The process that ran this one task was killed or crashed."""


def cores() -> int:
    """The number of CPU cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(Executor):
    """An executor that knows how many tasks it runs at once, and whose tasks fail alone when a worker dies."""

    slots: int

    @property
    def connected(self) -> bool:
        """Whether tasks can reach the workers. Local processes can always be reached."""
        return True

    def has_workers(self) -> bool:
        """Whether a task would be run now. A cluster may have none."""
        return True


def open_workers(count: int | None = None, scheduler: str | None = None, **local: Any) -> Workers:
    """An executor on the Dask `scheduler`, or else of `count` local processes (by default, one for each core).

    `local` holds further arguments of `LocalWorkers`.
    """
    return LocalWorkers(count or cores(), **local) if scheduler is None else DaskWorkers(scheduler, count)


class LocalWorkers(Workers):
    """Local processes, each in a pool of its own, since in a shared pool one death would fail every task.

    A task is killed after `seconds`. `niceness` lowers the workers' priority, and they import `preload` at once.
    """

    def __init__(self, slots: int, seconds: float | None = None, niceness: int = 0, preload: str = "phm") -> None:
        self.slots, self._seconds, self._start = slots, seconds, (niceness, preload)
        self._threads, self._own = ThreadPoolExecutor(slots), threading.local()
        self._pools: dict[ProcessPoolExecutor, Future[int]] = {}
        self._closed = False

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        """The future result of `fn`, run in the next free process. A crash there gives `WorkerDiedError`."""
        return self._threads.submit(self._run, fn, args, kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the worker processes. Without `wait`, tasks that are still running are killed."""
        self._closed = not wait
        self._threads.shutdown(wait, cancel_futures=cancel_futures)
        for pool in list(self._pools):
            self._end(pool)

    def _run(self, fn: Callable[..., Result], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Result:
        try:
            future = self._pool().submit(fn, *args, **kwargs)
        except BrokenProcessPool:  # it died while idle, which is not this task's fault
            self._end(self._own.pool)
            future = self._pool().submit(fn, *args, **kwargs)
        try:
            return future.result(self._seconds)
        except BrokenProcessPool:
            self._end(self._own.pool)
            raise WorkerDiedError from None
        except TimeoutError:
            if future.done():
                raise
            self._end(self._own.pool)
            raise PhmError("timed_out", f"the work took more than the limit of {self._seconds:g} s") from None

    def _pool(self) -> ProcessPoolExecutor:
        if self._closed:
            raise WorkerDiedError
        if getattr(self._own, "pool", None) not in self._pools:
            # Spawned, because a fork would copy other threads in mid-flight.
            self._own.pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_worker, self._start)
            self._pools[self._own.pool] = self._own.pool.submit(os.getpid)
        pool: ProcessPoolExecutor = self._own.pool
        return pool

    def _end(self, pool: ProcessPoolExecutor) -> None:
        if (process := self._pools.pop(pool, None)) is not None:
            with suppress(BrokenProcessPool):
                for child in multiprocessing.active_children():
                    if child.pid == process.result():
                        child.kill()
        pool.shutdown()


def _start_worker(niceness: int, preload: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the parent decides
    if niceness and hasattr(os, "nice"):
        os.nice(niceness)
    # Workers share the cores already, so each one's numerical libraries keep to one.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    import_module(preload)


def _exit_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


class _Call:
    """Unpickling it makes the call, and gives the result."""

    def __init__(self, call: Callable[[], object]) -> None:
        self._call = call

    def __reduce__(self) -> tuple[Callable[[], object], tuple[()]]:
        return self._call, ()


class DaskWorkers(Workers):
    """A cluster whose workers have this release installed, and see the same files under the same paths."""

    def __init__(self, address: str, slots: int | None = None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise PhmError("missing_extra", "--scheduler needs Dask: install solder-phm with [dask]") from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise PhmError("cannot_connect", f"--scheduler {address}: {error}") from None
        self._most, self._threads, self._counted = slots, 0, -math.inf
        self._call_for_workers: object = None
        self.has_workers()

    def has_workers(self) -> bool:
        """Count the workers' threads again, if that was not done just now. `slots` follows them."""
        if time.monotonic() - self._counted > RECOUNT_SECONDS:
            try:
                self._threads = sum(self._client.nthreads(callback_timeout=CONNECT_SECONDS).values())
                if self._threads:
                    self._call_for_workers = None
                elif self._call_for_workers is None:  # an adaptive cluster starts workers only for a waiting task
                    self._call_for_workers = self._client.submit(int, pure=False)
            except (OSError, RuntimeError):
                self._threads = 0
            self.slots, self._counted = self._most or self._threads or 1, time.monotonic()
        return self._threads > 0

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        """The future result of `fn`, run on the cluster. A task that kills workers gives `WorkerDiedError`."""
        import cloudpickle
        from distributed import KilledWorker

        outcome: Future[Result] = Future()

        def settle(task: Any) -> None:
            if not outcome.set_running_or_notify_cancel():
                return
            try:
                outcome.set_result(task.result())
            except KilledWorker:
                outcome.set_exception(WorkerDiedError())
            except BaseException as error:  # a cancelled task raises one that is no Exception
                outcome.set_exception(error)

        # Dask's scheduler unpickles each task. It sees only bytes here, so it does not need this package.
        task = self._client.submit(pickle.loads, cloudpickle.dumps(_Call(partial(fn, *args, **kwargs))), pure=False)
        task.add_done_callback(settle)
        outcome.add_done_callback(lambda done: done.cancelled() and task.cancel())
        return outcome

    @property
    def connected(self) -> bool:
        """Whether the connection to the scheduler is up."""
        return bool(self._client.status == "running")

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Close the connection at once. The cluster itself keeps running."""
        self._client.close()
