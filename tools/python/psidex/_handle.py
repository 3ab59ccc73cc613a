"""An open index's life: refreshing, closing, forks and pickles."""

import os
import weakref
from typing import Any

from psidex import _native
from psidex._errors import UsageError, warn

_handles: "weakref.WeakSet[Handle]" = weakref.WeakSet()


class Handle:
    """`native` is None once closed, and while the index has to be opened anew."""

    def __init__(self, arguments: tuple[bytes, int, bool, bool, bytes, int]) -> None:
        self.arguments = arguments
        self.closed = False
        self.native: _native.Index | None = _native.open(*self.arguments)
        self.info = self.native.info()
        _handles.add(self)

    def get(self) -> _native.Index:
        return self.native or self._reopen()

    def refresh(self) -> bool:
        if self.native is None and not self.closed:
            before = self.info
            self._adopt(_native.open(*self.arguments))
            return self.info != before
        newer = self.get().refreshed()
        if newer:
            self._adopt(newer)
        return newer is not None

    def close(self) -> None:
        self.closed, self.native = True, None

    def _adopt(self, native: _native.Index) -> None:
        self.native, self.info = None if self.closed else native, native.info()

    def _reopen(self) -> _native.Index:
        name = os.fsdecode(self.arguments[0])
        if self.closed:
            raise UsageError(f"{name} has been closed")
        if self.refresh():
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
