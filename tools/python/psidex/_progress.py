"""A build's progress as one line, in a terminal or a notebook."""

import shutil
import sys
import time

from psidex._reports import Progress

#: A build that ends sooner shows nothing, unless asked to.
_DELAY = 0.5


class ProgressLine:
    """`wanted` is True, False, or None for wherever someone is watching."""

    def __init__(self, wanted: bool | None) -> None:
        self._stream = sys.stderr
        self._wanted = self._stream is not None and (
            self._is_watched() if wanted is None else wanted
        )
        self._due = time.monotonic() + (0 if wanted else _DELAY)
        self._width = 0

    def _is_watched(self) -> bool:
        if type(self._stream).__module__.startswith("ipykernel"):
            return True
        return hasattr(self._stream, "isatty") and self._stream.isatty()

    def show(self, progress: Progress) -> None:
        if self._wanted and time.monotonic() >= self._due:
            self._write(progress.text[: shutil.get_terminal_size().columns - 1])

    def erase(self) -> None:
        if self._width:
            self._write("", "\r")

    def _write(self, text: str, end: str = "") -> None:
        # Notebooks know the carriage return, but not the code that erases a line.
        self._stream.write("\r" + text.ljust(self._width) + end)
        self._stream.flush()
        self._width = len(text)
