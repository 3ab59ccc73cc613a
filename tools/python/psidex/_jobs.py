"""Follows calls that run on native threads."""

import atexit
import threading
import time
import weakref
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any, TypeVar

from psidex import _native
from psidex._errors import Cancelled, warn

T = TypeVar("T")

#: How long a cancelled call is waited for. One that waits for a pipe can take longer.
_PATIENCE = 1.0

_running: weakref.WeakSet[_native.Job] = weakref.WeakSet()
#: Cancelled calls that had not ended within _PATIENCE.
_lingering: list[_native.Job] = []


class Results(Iterator[T]):
    """The lazy answers of a call, which works a little ahead of them.

    The call stops at close(), at the end of a `with` block, or when nothing refers to
    this any more.
    """

    def __init__(self, steps: Generator[T, None, None]) -> None:
        self._steps = steps
        next(steps)  # Only a generator that has begun cleans up.

    def __next__(self) -> T:
        return next(self._steps)

    def close(self) -> None:
        """Stops the call. No further answers come."""
        self._steps.close()

    def __enter__(self) -> "Results[T]":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def follow(
    job: _native.Job,
    make: Callable[..., T],
    handlers: Mapping[str, Callable[..., object]],
    cancel: threading.Event | None,
) -> Results[T]:
    """Passes the job's results to `make`, and its other messages to `handlers`.

    The handler of "more" returns the next batch of documents. The handler of "end" is
    called however the job ends.
    """
    return Results(_steps(job, make, {"warning": warn, **handlers}, cancel))


def _steps(
    job: _native.Job,
    make: Callable[..., T],
    handlers: Mapping[str, Callable[..., Any]],
    cancel: threading.Event | None,
) -> Generator[Any, None, None]:
    if not job.wait(0):
        _running.add(job)
    try:
        yield None
        while True:
            if cancel is not None and cancel.is_set():
                raise Cancelled("the call was cancelled")
            messages = job.take()
            if messages is None:
                return
            for kind, values in messages:
                if kind == "result":
                    yield make(*values)
                elif kind == "more":
                    job.feed(handlers[kind]())
                else:
                    handlers[kind](*values)
    finally:
        job.cancel()
        if not job.wait(_PATIENCE):
            _lingering.append(job)
        if "end" in handlers:
            handlers["end"]()


def await_lingering() -> None:
    """Waits for cancelled calls, which may still hold memory and an index's lock."""
    for job in _lingering.copy():
        while not job.wait(0.05):
            pass
    _lingering[:] = [job for job in _lingering if not job.wait(0)]


@atexit.register
def _stop_all() -> None:
    jobs = list(_running)
    for job in jobs:
        job.cancel()
    deadline = time.monotonic() + _PATIENCE
    for job in jobs:
        job.wait(max(0.0, deadline - time.monotonic()))
