"""What psidex raises and warns of."""

import os
import sys
import warnings


class Error(Exception):
    """The base of psidex's exceptions. The message names the file and the cause."""


class UsageError(Error, ValueError):
    """An argument that cannot work, such as an empty pattern or a bad expression."""


class NoSuchDocument(UsageError, LookupError):
    """No document has that name or number."""


class PyarrowMissing(UsageError, ImportError):
    """An input is Parquet or Arrow, and no interpreter has pyarrow."""


class InputError(Error, ValueError):
    """An input is unreadable, truncated, malformed or over a limit."""


class IoError(Error, OSError):
    """A system call failed; `errno` says why."""


class NotAnIndex(Error, FileNotFoundError):
    """The path holds no psidex index."""


class IndexTooNew(Error):
    """A later release wrote the index, in a format that this one does not know."""


class DamagedIndex(Error):
    """A file of the index is missing, or a page fails its checksum."""


class Cancelled(Error):
    """The call's `cancel` event was set."""


class TimedOut(Cancelled, TimeoutError):
    """A query outlasted its `timeout`."""


class PsidexWarning(UserWarning):
    """Something that can make an answer misleading."""


def warn(message: str) -> None:
    """Blames the innermost caller outside this package."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PsidexWarning, stacklevel=level)
