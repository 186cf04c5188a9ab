"""How far a long computation has come, for whoever shows that. The functions in between need not pass it on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


def report(task: str, share: float) -> None:
    """Say that this share of a task is done."""
    if (listener := _listener.get()) is not None:
        listener(task, share)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Pass reports to `listener` meanwhile."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
