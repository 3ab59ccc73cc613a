"""An open index's life: refreshing, closing, forks and pickles."""

import os
import threading
import weakref
from collections.abc import Mapping
from typing import Any

from psidex import _native
from psidex._errors import UsageError, warn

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
        self.native: _native.Index | None = _native.open(*arguments, timeout, cancel)
        self.info = self.native.info()
        _handles.add(self)

    def get(self, options: Mapping[str, Any] | None = None) -> _native.Index:
        """`options` are those of the query that needs the index."""
        return self.native or self._reopen(options or {})

    def refresh(self, timeout: float | None, cancel: threading.Event | None) -> bool:
        if self.native is None and not self.closed:
            before = self.info
            self._adopt(_native.open(*self.arguments, timeout, cancel))
            return self.info != before
        newer = self.get().refreshed(timeout, cancel)
        if newer:
            self._adopt(newer)
        return newer is not None

    def close(self) -> None:
        self.closed, self.native = True, None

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
