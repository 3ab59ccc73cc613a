"""The types of arguments, and their conversions."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from psidex import _native
from psidex._errors import UsageError

#: A str is taken as UTF-8.
Text = str | bytes | bytearray | memoryview
PathLike = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Paths = PathLike | Iterable[PathLike]
Moves = Mapping[str, PathLike] | Mapping[os.PathLike[str], PathLike]
#: Bytes, or a string such as "256M".
Size = int | str

TEXT_TYPES = (str, bytes, bytearray, memoryview)


def to_bytes(text: Text, what: str) -> bytes:
    if isinstance(text, str):
        return text.encode("utf-8", "surrogateescape")
    if isinstance(text, (bytes, bytearray, memoryview)):
        return bytes(text)
    raise TypeError(f"{what} must be str or bytes, not {type(text).__name__}")


def listed(values: Any) -> list[Any]:
    """One value or several as a list. A string is one value, and None is no value."""
    if isinstance(values, TEXT_TYPES) or not isinstance(values, Iterable):
        return [] if values is None else [values]
    return list(values)


def path_bytes(path: PathLike) -> bytes:
    encoded = os.fsencode(path)
    if not encoded or b"\0" in encoded:
        raise UsageError(f"{path!r} is not a path")
    return encoded


def is_url(path: bytes) -> bool:
    return path.startswith((b"s3://", b"http://", b"https://"))


def absolute(path: PathLike) -> bytes:
    """The path from the root, so that a later change of directory does no harm."""
    encoded = path_bytes(path)
    if is_url(encoded):
        return encoded
    return encoded if os.path.isabs(encoded) else os.path.join(os.getcwdb(), encoded)


def size_of(name: str, size: Size) -> int:
    parsed = _native.parse_size(str(size))
    if parsed is None:
        raise UsageError(f"{name} takes a size such as 4096 or '256M', not {size!r}")
    return parsed
