"""Turns Python's documents into batches for the library."""

import base64
import datetime
import decimal
import functools
import itertools
import json
import math
import operator
import os
import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from psidex import _native
from psidex._arguments import TEXT_TYPES, Text, listed, to_bytes
from psidex._errors import InputError, UsageError, warn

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

_FIELD_OPTIONS = ("text_field", "id_field", "keep_field")
_BATCH_BYTES = 1 << 19
_BYTES_PER_CHUNK = 300
_SLICE = 1 << 17
#: The surrogates that do not stand for a byte, as those of surrogateescape do.
_LONE_SURROGATE = re.compile("[\ud800-\udc7f\udd00-\udfff]")


class Records:
    """Gives mappings to the library's reader of JSON, which applies the field options."""

    def __init__(self, given: Mapping[str, Any], remembered: Mapping[str, Any]) -> None:
        self.given = [name for name in _FIELD_OPTIONS if given.get(name) is not None]
        options = {**remembered, **{name: given[name] for name in self.given}}
        texts, ids, kept = (listed(options.get(name) or None) for name in _FIELD_OPTIONS)
        paths = [*(texts or ["text"]), *ids, *kept]
        if not all(isinstance(path, str) for path in paths):
            raise TypeError(f"the names of fields must be str, not {paths!r}")
        texts, ids, kept = (
            [to_bytes(path, "a field") for path in dict.fromkeys(each)]
            for each in (texts or ["text"], ids, kept)
        )
        self.has_id = bool(ids)
        self.reader = _native.Records(texts, b"".join(ids), kept)
        as_text = _native.keys_of_paths(texts + ids)
        self._encoders = {
            key: _member_encoder(key in as_text, key in paths)
            for key in _native.keys_of_paths(texts + ids + kept)
        }
        self._is_first = True

    def as_json(self, record: Mapping[str, Any]) -> str:
        """The wanted members. The first record names its others too, for messages."""
        members = [
            encode({key: record[key]})[1:-1]
            for key, encode in self._encoders.items()
            if key in record
        ]
        if self._is_first:
            others = (str(key) for key in record if str(key) not in self._encoders)
            members += (f"{json.dumps(key)}:null" for key in others)
            self._is_first = False
        return "{" + ",".join(members) + "}\n"


class Feed:
    """Documents on their way to the library. `warnings` are those given so far.

    Unnamed documents are named by their positions, counted from first_number().
    """

    def __init__(
        self, documents: Any, records: Records, first_number: Callable[[], int]
    ) -> None:
        # Iterating over any of these would give letters or column names.
        if isinstance(documents, TEXT_TYPES) or hasattr(documents, "columns"):
            raise TypeError(
                "documents must be an iterable of texts, (name, text) pairs or records,"
                f" such as a list or zip(ids, texts), not a {type(documents).__name__}"
            )
        self.warnings: list[str] = []
        self._records = records
        self._first_number = functools.cache(first_number)
        self._mended: Any = None
        items = documents.items() if isinstance(documents, Mapping) else documents
        self._chunks = self._cut(iter(items))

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

    def _entry(self, number: int, item: Any) -> tuple[Any, Any, bytes]:
        """The name, the content and the kept fields of an item."""
        records = self._records
        is_pair = isinstance(item, (tuple, list)) and len(item) in (2, 3)
        if not is_pair and isinstance(item, Mapping):
            try:
                line = self._encode(number, records.as_json(item))
            except (TypeError, ValueError) as error:
                raise InputError(f"record {number}: {error}") from error
            name, text, kept = records.reader.read(line, number + 1)
            return name if records.has_id else self._first_number() + number, text, kept
        if records.given:
            raise UsageError(
                f"{records.given[0]} applies to records, but document {number} is a"
                f" {type(item).__name__} and no mapping"
            )
        if is_pair:
            return item[0], item[1], _json(item[0], item[2] if len(item) > 2 else None)
        if isinstance(item, TEXT_TYPES):
            return self._first_number() + number, item, b""
        raise TypeError(
            f"document {number} is a {type(item).__name__}, and not a text, a record,"
            " (name, text) or (name, text, fields)"
        )

    def _cut(self, items: Iterator[Any]) -> Iterator[Chunk]:
        for name, content, kept in itertools.starmap(self._entry, enumerate(items)):
            label, held = _name_bytes(name), b""
            for text in _slices(name, content):
                if held:
                    yield held, None, b"", b""
                held = self._encode(name, text) if isinstance(text, str) else bytes(text)
            yield held, label, b"", kept
        self.warnings += self._records.reader.finish()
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
            raise TypeError(f"the text of document {name!r} is {kind}, not str or bytes")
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


def _member_encoder(is_text: bool, is_field: bool) -> Callable[[Any], str]:
    """Encodes a record's member as JSON. Unless it is a field, only parts are wanted."""

    def convert(value: Any) -> Any:
        if is_text and isinstance(value, (bytes, bytearray, memoryview)):
            return bytes(value).decode("utf-8", "surrogateescape")
        if isinstance(value, Mapping):
            return dict(value)
        if isinstance(value, os.PathLike):
            return os.fsdecode(value)
        try:
            return _plain(value)
        except TypeError:
            if isinstance(value, Iterable):
                return list(value)
            if is_field:
                raise
            return math.nan  # The library keeps this as null, and refuses it as text.

    return json.JSONEncoder(ensure_ascii=False, skipkeys=True, default=convert).encode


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
