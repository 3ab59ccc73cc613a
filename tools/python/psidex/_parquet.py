"""Finds Parquet files among the inputs, and reads their rows by batches."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from psidex import _native
from psidex._arguments import listed, to_bytes
from psidex._documents import Entry
from psidex._errors import InputError, UsageError
from psidex._records import RecordReader

_MAGIC = b"PAR1"
_BATCH_BYTES = 1 << 20
_MOST_BATCH_ROWS = 1024


def _is_parquet(path: bytes) -> bool:
    if not os.path.isfile(path):
        return False  # A pipe must not be read twice.
    if path.endswith(b".parquet"):
        return True
    try:
        with open(path, "rb") as file:
            if file.read(4) != _MAGIC:
                return False
            file.seek(-4, os.SEEK_END)
            return file.read() == _MAGIC
    except OSError:
        return False  # The library says why.


def _files_in(root: bytes, options: Mapping[str, Any]) -> Iterator[bytes]:
    """The files that the globs leave, but for side files, in the order of their names."""
    include, exclude = (
        [to_bytes(glob, name) for glob in listed(options.get(name))]
        for name in ("include", "exclude")
    )

    def walk(directory: bytes, above: frozenset[bytes]) -> Iterator[bytes]:
        place = os.path.realpath(directory)
        if place in above:
            return
        try:
            names = sorted(os.listdir(directory))
        except OSError:
            yield directory  # It is no Parquet file, and so is not passed over.
            return
        for name in names:
            path = os.path.join(directory, name)
            is_directory = os.path.isdir(path)
            if name.startswith((b".", b"_")) and not name.endswith(b".parquet"):
                continue
            if any(_native.glob_matches(glob, path, is_directory) for glob in exclude):
                continue
            if is_directory:
                yield from walk(path, above | {place})
            elif not _native.is_side_file(name) and (
                not include
                or any(_native.glob_matches(g, path, False) for g in include)
            ):
                yield path

    return walk(root, frozenset())


def find(inputs: list[bytes], options: Mapping[str, Any]) -> list[bytes]:
    """The files to read as Parquet, which are all of the inputs or none."""
    format = options.get("format") or "auto"
    if format not in ("auto", "parquet"):
        return []
    tables: list[bytes] = []
    others: list[bytes] = []
    for root in inputs:
        found = []
        for path in _files_in(root, options) if os.path.isdir(root) else [root]:
            if not _is_parquet(path):
                others.append(path)
                break
            found.append(path)
        else:
            tables += found
    if others and (tables or format == "parquet"):
        other = os.fsdecode(others[0])
        if not os.path.exists(other):
            raise InputError(f"{other}: no such file or directory")
        raise UsageError(
            f"{other} is no Parquet file, and those cannot be mixed with other inputs;"
            " leave it out, or add it with a call of its own"
        )
    if format == "parquet" and not tables:
        raise InputError("the inputs hold no Parquet file")
    return tables


class Tables:
    """Parquet files. All are opened once beforehand, so that a bad one fails early."""

    def __init__(self, paths: list[bytes], records: RecordReader) -> None:
        try:
            import pyarrow
            import pyarrow.parquet
        except ImportError as error:
            raise ImportError(
                f"{os.fsdecode(paths[0])} is a Parquet file, which needs pyarrow;"
                " install that, or psidex[parquet]"
            ) from error
        self._arrow = pyarrow
        self._paths = paths
        self._records = records
        #: Roughly the length of all text.
        self.expected_bytes = 0
        for path in paths:
            with self._opened(path) as file:
                columns = self._columns(path, file, records.texts)
                groups = range(file.metadata.num_row_groups)
                self.expected_bytes += sum(_bytes(file, one, columns) for one in groups)

    def entries(self) -> Iterator[Entry]:
        for path in self._paths:
            name = path.decode("utf-8", "surrogateescape")
            for number, row in enumerate(self._rows(path), 1):
                yield Entry(*self._records.read(row, f"{name}#{number}"), path)

    def _rows(self, path: bytes) -> Iterator[dict[str, Any]]:
        with self._opened(path) as file:
            columns = self._columns(path, file, self._records.paths)
            for group in range(file.metadata.num_row_groups):
                rows = file.metadata.row_group(group).num_rows
                size = rows * _BATCH_BYTES // (_bytes(file, group, columns) + 1)
                size = min(max(size, 1), _MOST_BATCH_ROWS)
                for batch in file.iter_batches(
                    size, [group], columns, use_threads=False
                ):
                    yield from batch.to_pylist()
                self._arrow.default_memory_pool().release_unused()

    @contextmanager
    def _opened(self, path: bytes) -> Iterator[Any]:
        try:
            with open(path, "rb") as file:
                yield self._arrow.parquet.ParquetFile(
                    file, buffer_size=_BATCH_BYTES, pre_buffer=False
                )
        except (OSError, UnicodeError, self._arrow.ArrowException) as error:
            raise InputError(f"{os.fsdecode(path)}: {error}") from error

    def _columns(self, path: bytes, file: Any, fields: list[str]) -> list[str]:
        """The columns in which the fields lie. Only a kept field may be missing."""
        names = file.schema_arrow.names
        columns = []
        for field in fields:
            column = field if field in names else re.split(r"\.|\[\]", field)[0]
            if column in names:
                columns.append(column)
            elif field in self._records.texts or field == self._records.id:
                raise InputError(
                    f"{os.fsdecode(path)} has no column '{column}'; check text_field and"
                    f" id_field (columns found: {', '.join(names)})"
                )
        return list(dict.fromkeys(columns))


def _bytes(file: Any, group: int, columns: list[str]) -> int:
    """The uncompressed size of some columns in a row group."""
    facts = file.metadata.row_group(group)
    chunks = (facts.column(number) for number in range(facts.num_columns))
    stems = tuple(column + "." for column in columns)
    return sum(
        chunk.total_uncompressed_size
        for chunk in chunks
        if (chunk.path_in_schema + ".").startswith(stems)
    )
