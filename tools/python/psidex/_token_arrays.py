"""Turns arrays of ids into documents for the library."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from psidex._errors import InputError

#: Arrays of ids, (name, ids), (name, ids, fields), or a mapping from names to ids.
TokenArrays = Iterable[Any] | Mapping[Any, Any]

_SLICE = 1 << 15


def as_documents(
    arrays: TokenArrays, first_number: Callable[[], int]
) -> Iterator[tuple[Any, ...]]:
    """Each id becomes four bytes. Unnamed arrays are numbered from first_number()."""
    first = None
    for number, item in enumerate(
        arrays.items() if isinstance(arrays, Mapping) else arrays
    ):
        if isinstance(item, tuple) and len(item) in (2, 3) and _is_array(item[1]):
            name, ids, *fields = item
        else:
            first = first_number() if first is None else first
            name, ids, fields = first + number, item, []
        yield name, _chunks(name, ids), *fields


def _is_array(value: Any) -> bool:
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def _chunks(name: Any, ids: Any) -> Iterator[bytes]:
    import numpy as np

    array = np.asarray(ids)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise TypeError(
            f"document {name!r} is no sequence of integers; tokens takes one such"
            " sequence for each document"
        )
    for start in range(0, len(array), _SLICE):
        chunk = array[start : start + _SLICE]
        if int(chunk.min()) < 0 or int(chunk.max()) >> 32:
            raise InputError(
                f"document {name!r} has a negative id, or a far too large one"
            )
        yield chunk.astype("<u4").tobytes()
