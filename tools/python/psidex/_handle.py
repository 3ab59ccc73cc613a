"""An open index's life: refreshing, closing, forks and pickles."""

import os
import threading
import time
import weakref
from collections.abc import Callable, Mapping
from typing import Any

from psidex import _native
from psidex._arguments import is_url
from psidex._errors import Cancelled, TimedOut, UsageError, warn

_handles: "weakref.WeakSet[Handle]" = weakref.WeakSet()


class Handle:
    """`native` is None once closed, and while the index has to be opened anew."""

    def __init__(
        self,
        arguments: tuple[bytes, int, bool, bool, bytes, int],
        timeout: float | None,
        cancel: threading.Event | None,
    ) -> None:
        self.arguments = arguments
        self.closed = False
        watch = self._watch(timeout, cancel)
        self.native: _native.Index | None = _native.open(*arguments, watch)
        self.info = self.native.info()
        _handles.add(self)

    def get(self, options: Mapping[str, Any] | None = None) -> _native.Index:
        """`options` are those of the query that needs the index."""
        return self.native or self._reopen(options or {})

    def refresh(self, timeout: float | None, cancel: threading.Event | None) -> bool:
        watch = self._watch(timeout, cancel)
        if self.native is None and not self.closed:
            before = self.info
            self._adopt(_native.open(*self.arguments, watch))
            return self.info != before
        newer = self.get().refreshed(watch)
        if newer:
            self._adopt(newer)
        return newer is not None

    def close(self) -> None:
        self.closed, self.native = True, None

    def _watch(
        self, timeout: float | None, cancel: threading.Event | None
    ) -> Callable[[], None] | None:
        """A function that raises when it is time to stop waiting for a URL's server."""
        if not is_url(self.arguments[0]):
            return None
        deadline = None if timeout is None else time.monotonic() + timeout

        def watch() -> None:
            if cancel is not None and cancel.is_set():
                raise Cancelled("the call was cancelled")
            if deadline is not None and time.monotonic() >= deadline:
                raise TimedOut("the index was not opened by the deadline")

        return watch

    def _adopt(self, native: _native.Index) -> None:
        self.native, self.info = None if self.closed else native, native.info()

    def _reopen(self, options: Mapping[str, Any]) -> _native.Index:
        name = os.fsdecode(self.arguments[0])
        if self.closed:
            raise UsageError(f"{name} has been closed")
        if self.refresh(options.get("timeout"), options.get("cancel")):
            warn(
                f"{name} has changed since another process opened it, so this one may"
                " number its documents differently; refresh() the original first"
            )
        return self.get()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"native": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        _handles.add(self)


def _after_fork() -> None:
    # A thread that was inside an index is gone, and may have left it locked. Its call
    # still refers to the index, so dropping it here destroys nothing.
    for handle in list(_handles):
        if handle.native and handle.native.is_in_use():
            handle.native = None


os.register_at_fork(after_in_child=_after_fork)
