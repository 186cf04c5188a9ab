"""Compiling the inner loops, and running them on several threads."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

# A change to any of these files must renew the cache of compiled code.
KERNEL_FILES = ("jit", "filters", "spline", "subset", "propagate")
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},  # sums may be vectorised, but NaN keeps its meaning
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # Kernels allocate nothing. Counting references to the shared images would make the threads wait on each other.
    "_nrt": False,
}
# Functions that only kernels call need no wrapper.
INNER_OPTIONS: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True}


def _source_hash() -> str:
    """A hash of all the kernels' files. Numba alone misses a change in the file of a kernel that another calls."""
    sources = (Path(__file__).with_name(f"{name}.py") for name in KERNEL_FILES)
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources if path.exists())).hexdigest()[:8]


SOURCE_HASH = _source_hash()  # a hash of the kernels' source, which goes into each cache's name


class _MendingCache(FunctionCache):
    """A crash or a full disk can leave a cache's file empty or cut short. The code is then compiled again."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile on first use. The machine code is kept beside the source, or else in the user's cache, or not at all."""
    function.__qualname__ += f"_{SOURCE_HASH}"
    compiled = numba.njit(**OPTIONS)(function)
    with suppress(RuntimeError):  # no folder can be written
        cast(Any, compiled)._cache = _MendingCache(function)  # as `cache=True` sets it
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. Python cannot call it, which shortens the compilation."""
    return cast(Function, numba.njit(**INNER_OPTIONS)(function))


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything has to be compiled, and not if it all comes from the cache."""

    class Listener(event.Listener):
        announced = False

        def on_start(self, _: object) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, _: object) -> None:
            """Only the start is of interest."""

    with event.install_listener("numba:compile", Listener()):
        yield


def in_threads(work: Callable[[Item], Result], items: Iterable[Item], threads: int | None) -> list[Result]:
    """The results of `work` on each item, in the items' order. By default all cores are used."""
    items = list(items)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = min(threads or cores, len(items))
    if threads <= 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the whole queue
