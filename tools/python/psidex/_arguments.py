"""Checks arguments, and puts them as the native module takes them."""

import difflib
import os
from collections.abc import Iterable, Mapping
from typing import Any

from psidex import _native
from psidex._errors import UsageError
from psidex._options import PathLike, Size, Text

TEXT_TYPES = (str, bytes, bytearray, memoryview)

_FLAGS = {"follow_links", "skip_unreadable", "keep_case", "unpack", "gitignore"}
_FLAGS |= {"force", "resume", "direct"}
_REPEATABLE = {"include", "exclude", "text_field", "keep_field", "forget"}


def checked(function: str, options: Mapping[str, Any], kind: Any) -> dict[str, Any]:
    """The options that are not None. `kind` is the TypedDict that names them."""
    known = kind.__optional_keys__
    for name in options.keys() - known:
        hint = "".join(
            f"; did you mean '{close}'?"
            for close in difflib.get_close_matches(name, known, 1)
        )
        raise TypeError(f"{function}() takes no keyword '{name}'{hint}")
    return {name: value for name, value in options.items() if value is not None}


def to_bytes(text: Text, what: str) -> bytes:
    if isinstance(text, str):
        return text.encode("utf-8", "surrogateescape")
    if isinstance(text, (bytes, bytearray, memoryview)):
        return bytes(text)
    raise TypeError(f"{what} must be str or bytes, not {type(text).__name__}")


def listed(values: Any) -> list[Any]:
    """One value or several. A string is one, and None is none."""
    if isinstance(values, TEXT_TYPES) or not isinstance(values, Iterable):
        return [] if values is None else [values]
    return list(values)


def path_bytes(path: PathLike) -> bytes:
    encoded = os.fsencode(path)
    if not encoded or b"\0" in encoded:
        raise UsageError(f"{path!r} is not a path")
    return encoded


def absolute(path: PathLike) -> bytes:
    """So that a later change of directory does no harm."""
    encoded = path_bytes(path)
    return encoded if os.path.isabs(encoded) else os.path.join(os.getcwdb(), encoded)


def size_of(name: str, size: Size) -> int:
    parsed = _native.parse_size(str(size))
    if parsed is None:
        raise UsageError(f"{name} takes a size such as 4096 or '256M', not {size!r}")
    return parsed


def words(options: Mapping[str, Any], operands: Iterable[bytes]) -> list[bytes]:
    """The command line that says the same."""
    line = []
    for name, given in options.items():
        option = b"--" + name.replace("_", "-").encode()
        if name in _FLAGS:
            if given not in (True, False):
                raise TypeError(f"{name} takes True or False, not {given!r}")
            line += [option] if given else []
        else:
            values = listed(given) if name in _REPEATABLE else [given]
            line += [option + b"=" + _word(name, value) for value in values]
    return [*line, b"--", *operands]


def _word(name: str, value: Any) -> bytes:
    if name in ("tmp", "files_from"):
        return absolute(value) if name == "tmp" else path_bytes(value)
    if name == "forget":
        return to_bytes(value, name).replace(b"_", b"-")
    if isinstance(value, TEXT_TYPES):
        return to_bytes(value, name)
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} takes a string or a number, not {value!r}")
    return str(value).encode()
