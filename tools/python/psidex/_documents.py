"""Turns Python's documents into batches for the library."""

import base64
import datetime
import decimal
import functools
import json
import operator
import os
import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from psidex._arguments import TEXT_TYPES, Text, to_bytes
from psidex._errors import InputError, UsageError, warn
from psidex._records import RecordReader

#: A document's text: whole, in chunks, or as an open file.
Content = Text | Iterable[Text]
Name = str | bytes | int | os.PathLike[str]
Documents = (
    Iterable[
        Text
        | tuple[Name, Content]
        | tuple[Name, Content, Mapping[str, Any] | None]
        | Mapping[str, Any]
    ]
    | Mapping[Any, Content]
)
#: Text, and for a document's last chunk its name, file and fields.
Chunk = tuple[bytes, bytes | None, bytes, bytes]

_BATCH_BYTES = 1 << 19
_BYTES_PER_CHUNK = 300
_SLICE = 1 << 17
#: The surrogates that do not stand for a byte, as those of surrogateescape do.
_LONE_SURROGATE = re.compile("[\ud800-\udc7f\udd00-\udfff]")


class Entry(NamedTuple):
    name: Any
    content: Any
    fields: Any = None
    file: bytes = b""


def entries_of(
    documents: Any, records: RecordReader, first_number: Callable[[], int]
) -> Iterator[Entry]:
    """Unnamed documents are named by their positions, counted from first_number()."""
    # Iterating over any of these would give letters or column names.
    if isinstance(documents, TEXT_TYPES) or hasattr(documents, "columns"):
        raise TypeError(
            "documents must be an iterable of texts, (name, text) pairs or records, such"
            f" as a list or zip(ids, texts), not a {type(documents).__name__}"
        )
    items = documents.items() if isinstance(documents, Mapping) else documents
    return _entries(iter(items), records, functools.cache(first_number))


def _entries(
    items: Iterator[Any], records: RecordReader, first_number: Callable[[], int]
) -> Iterator[Entry]:
    for number, item in enumerate(items):
        is_pair = isinstance(item, (tuple, list)) and len(item) in (2, 3)
        if not is_pair and isinstance(item, Mapping):
            place = number if records.id else first_number() + number
            yield Entry(*records.read(item, str(place)))
        elif records.given:
            raise UsageError(
                f"{records.given[0]} applies to records, but document {number} is a"
                f" {type(item).__name__} and no mapping"
            )
        elif is_pair:
            yield Entry(*item)
        elif isinstance(item, TEXT_TYPES):
            yield Entry(first_number() + number, item)
        else:
            raise TypeError(
                f"document {number} is a {type(item).__name__}, and not a text, a record,"
                " (name, text) or (name, text, fields)"
            )


class Feed:
    """Documents on their way to the library. `warnings` are those given so far."""

    def __init__(self, entries: Iterator[Entry], records: RecordReader) -> None:
        self.warnings: list[str] = []
        self._records = records
        self._mended: Any = None
        self._chunks = self._cut(entries)

    def batch(self) -> list[Chunk]:
        """The next chunks; none at the end."""
        batch, size = [], 0
        for chunk in self._chunks:
            batch.append(chunk)
            size += (
                len(chunk[0]) + len(chunk[1] or b"") + len(chunk[3]) + _BYTES_PER_CHUNK
            )
            if size >= _BATCH_BYTES:
                break
        return batch

    def _cut(self, entries: Iterator[Entry]) -> Iterator[Chunk]:
        for name, content, fields, file in entries:
            label, kept, held = _name_bytes(name), _json(name, fields), b""
            for text in _slices(name, content):
                if held:
                    yield held, None, b"", b""
                held = (
                    self._encode(name, text) if isinstance(text, str) else bytes(text)
                )
            yield held, label, file, kept
        self.warnings += self._records.finish()
        if self._mended is not None:
            self.warnings.append(
                f"some documents (first: {self._mended}) held lone surrogates, which"
                " became U+FFFD; give bytes to choose otherwise"
            )
        for warning in self.warnings:
            warn(warning)

    def _encode(self, name: Any, text: str) -> bytes:
        try:
            return text.encode("utf-8", "surrogateescape")
        except UnicodeEncodeError:
            self._mended = name if self._mended is None else self._mended
            return to_bytes(_LONE_SURROGATE.sub("\ufffd", text), "text")


def _slices(name: Any, content: Any) -> Iterator[Text]:
    if isinstance(content, TEXT_TYPES):
        parts: Iterable[Any] = [content]
    elif hasattr(content, "read"):
        parts = iter(lambda: content.read(_SLICE), content.read(0))
    elif isinstance(content, Iterable) and not isinstance(content, Mapping):
        parts = content
    else:
        parts = [content]
    for part in parts:
        if not isinstance(part, TEXT_TYPES):
            kind = type(part).__name__
            raise TypeError(
                f"the text of document {name!r} is {kind}, not str or bytes"
            )
        for start in range(0, len(part), _SLICE):
            yield part[start : start + _SLICE]


def _name_bytes(name: Any) -> bytes:
    if isinstance(name, os.PathLike):
        return os.fsencode(name)
    if isinstance(name, uuid.UUID):
        name = str(name)
    elif hasattr(name, "__index__"):
        name = str(operator.index(name))
    return to_bytes(name, "a document's name")


def _json(name: Any, fields: Any) -> bytes:
    if fields is None:
        return b""
    if not isinstance(fields, Mapping):
        raise TypeError(f"the fields of document {name!r} must be a mapping or None")
    try:
        text = json.dumps(
            dict(fields), ensure_ascii=False, separators=(",", ":"), default=_plain
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"the fields of document {name!r}: {error}") from error
    return text.encode("utf-8", "backslashreplace")


def _plain(value: Any) -> Any:
    """Converts a value of a table's column to a type that JSON has."""
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, (decimal.Decimal, uuid.UUID, datetime.timedelta)):
        return str(value)
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be kept as JSON")
