"""Decodes Parquet and Arrow files for table_decoder.cpp, which runs this script.

Standard input is a socket. The library sends messages as a length of 8 bytes and the
content, and this script the same after a letter. A task is a JSON object, and ends with
D, E or M. The script opens no input file.

    R  asks for the bytes at an offset and a length, of 8 bytes each
    N  asks for the next bytes of the edits, which are empty at their end
    W  gives the next bytes of the result
    M  reports that the memory is used up, with the bytes refused; the script then ends
    D  reports that the task is done, or at the start that pyarrow is there
    E  reports an error, with its cause
"""

from __future__ import annotations

import base64
import datetime
import io
import json
import os
import re
import resource
import signal
import struct
import sys
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any
from urllib.parse import unquote

BATCH_BYTES = 1 << 20
MOST_BATCH_ROWS = 4096
ROW_GROUP_BYTES = 16 << 20
ARROW_FILE_MAGIC = b"ARROW1"
ARROW_CODECS = {b"\x04\x22\x4d\x18": "lz4", b"\x28\xb5\x2f\xfd": "zstd"}
#: Arrow reports some failed allocations as errors of other kinds.
OUT_OF_MEMORY = "bad_alloc|alloc of size|[Oo]ut of memory|not enough memory|MemoryError"

# Older type stubs lack this function, which json.dumps() calls for a string.
quoted: Callable[[str], str] = vars(json.encoder)["encode_basestring"]
outgoing = io.BufferedWriter(io.FileIO(0, "w", closefd=False))


def send(kind: bytes, content: Any = b"") -> None:
    outgoing.write(kind + struct.pack("<Q", len(content)))
    outgoing.write(content)
    outgoing.flush()


def receive() -> bytes:
    heading = sys.stdin.buffer.read(8)
    if len(heading) < 8:
        sys.exit()
    length = int.from_bytes(heading, "little")
    try:
        return sys.stdin.buffer.read(length)
    except MemoryError:
        # The library is still sending, so it would not read what a closing writer sends.
        send(b"M", struct.pack("<Q", length))
        os._exit(1)


def send_error(cause: str) -> None:
    printable = "".join(each if each.isprintable() else " " for each in cause[:2000])
    send(b"E", printable.strip().encode())


class WithoutPandas:
    """Hides pandas, with which pyarrow would start slowly and take far more memory."""

    def find_spec(self, name: str, path: object, target: object = None, /) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


# The library decides what an interruption means.
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.meta_path.insert(0, WithoutPandas())
try:
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq
except ImportError as missing:
    send_error(str(missing))
    sys.exit()


class Refusal(Exception):
    """A fault whose message needs no introduction."""


class Input(io.RawIOBase):
    """The task's file."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.offset = 0

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0, /) -> int:
        self.offset = offset + (0, self.offset, self.size)[whence]
        return self.offset

    def read(self, size: int = -1, /) -> bytes:
        content = self.read_at(self.offset, self.size if size < 0 else size)
        self.offset += len(content)
        return content

    def read_at(self, offset: int, size: int) -> bytes:
        send(b"R", struct.pack("<QQ", offset, size))
        return receive()


class Output(io.RawIOBase):
    def writable(self) -> bool:
        return True

    def write(self, content: Any, /) -> int:
        if len(content) > 0:
            send(b"W", content)
        return len(content)


# Values as JSON


def is_bytes(kind: Any) -> bool:
    return str(kind) in ("binary", "large_binary", "binary_view")


def is_string(kind: Any) -> bool:
    return str(kind) in ("string", "large_string", "string_view")


def is_list(kind: Any) -> bool:
    types = pa.types
    return bool(types.is_list(kind) or types.is_large_list(kind) or types.is_map(kind))


def elements_of(lists: Any) -> tuple[list[int], Any]:
    """The elements of an array of lists or maps, and the offsets of each list there."""
    offsets = lists.offsets.to_pylist() if len(lists) > 0 else [0]
    first = offsets[0]
    return [each - first for each in offsets], lists.values[first : offsets[-1]]


def plain(value: Any, raw: bool) -> Any:
    """Converts a value that JSON has no type for."""
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, bytes):
        raw_text = value if raw else base64.b64encode(value)
        return raw_text.decode("utf-8", "surrogateescape")
    return value.tolist() if hasattr(value, "tolist") else str(value)


def nanosecond_texts(array: Any) -> list[str | None]:
    """Python's times have microseconds only."""
    kind = array.type
    if pa.types.is_timestamp(kind):
        coarse = pa.timestamp("us", kind.tz)
    else:
        coarse = pa.time64("us") if pa.types.is_time(kind) else pa.duration("us")
    counts = array.cast(pa.int64()).to_pylist()
    times = pa.array([each and each // 1000 for each in counts], pa.int64()).cast(
        coarse
    )

    def text_of(time: Any, nanoseconds: int) -> str:
        text: str = plain(time, False)
        seconds = nanoseconds and re.search(r":\d\d:\d\d(\.\d{6})?", text)
        if not seconds:
            return text
        digits = f"{'' if seconds[1] else '.000000'}{nanoseconds:03}"
        return text[: seconds.end()] + digits + text[seconds.end() :]

    pairs = zip(times.to_pylist(), counts)
    return [
        None if count is None else text_of(time, count % 1000) for time, count in pairs
    ]


def objects(names: list[str], columns: list[list[str]], end: str = "") -> list[str]:
    members = ",".join(quoted(name).replace("%", "%%") + ":%s" for name in names)
    return list(map(("{" + members + "}" + end).__mod__, zip(*columns)))


def encode(array: Any, raw: bool) -> list[str]:
    """Each value as JSON. Binary data is text if `raw`, and otherwise in base64."""
    kind = array.type
    if pa.types.is_dictionary(kind):
        return encode(array.dictionary_decode(), raw)
    if pa.types.is_struct(kind) and kind.num_fields > 0:
        members = [encode(member, raw) for member in array.flatten()]
        texts = objects([field.name for field in kind], members)
    elif pa.types.is_map(kind):
        offsets, entries = elements_of(array)
        keys, values = (encode(each, raw) for each in entries.flatten())
        keys = [key if key.startswith('"') else quoted(key) for key in keys]
        items = list(map("{}:{}".format, keys, values))
        texts = ["{" + ",".join(items[a:b]) + "}" for a, b in pairwise(offsets)]
    elif is_list(kind):
        offsets, elements = elements_of(array)
        items = encode(elements, raw)
        texts = ["[" + ",".join(items[a:b]) + "]" for a, b in pairwise(offsets)]
    else:
        return encode_leaves(array, raw)
    if array.null_count == 0:
        return texts
    return [a if b else "null" for a, b in zip(texts, array.is_valid().to_pylist())]


def encode_leaves(array: Any, raw: bool) -> list[str]:
    kind = array.type
    if pa.types.is_float32(kind):
        # By way of its shortest decimal, since 0.9 would widen to 0.8999999761581421.
        array = array.cast(pa.string()).cast(pa.float64())
    try:
        is_fine = getattr(kind, "unit", None) == "ns"
        values = nanosecond_texts(array) if is_fine else array.to_pylist()
    except UnicodeDecodeError:
        return encode_leaves(array.cast(pa.large_binary()), True)
    dump: Callable[[Any], str]
    if is_string(kind):
        dump = quoted
    elif pa.types.is_integer(kind):
        dump = str
    else:
        dump = json.JSONEncoder(
            ensure_ascii=False, default=lambda v: plain(v, raw)
        ).encode
    return ["null" if value is None else dump(value) for value in values]


# Reading


def longest_entry(array: Any) -> int:
    """The most bytes that a value of the array's dictionaries expands to."""
    kind = array.type
    if pa.types.is_struct(kind):
        return sum(map(longest_entry, array.flatten()))
    if is_list(kind):
        return longest_entry(array.values) * max(
            len(array.values) // (len(array) or 1), 1
        )
    if not pa.types.is_dictionary(kind) or kind.value_type.num_buffers != 3:
        return 0
    return pc.max(pc.binary_length(array.dictionary)).as_py() or 0


def rows_that_fit(row_bytes: float) -> int:
    return max(min(int(BATCH_BYTES / (row_bytes + 1)), MOST_BATCH_ROWS), 1)


def small_batches(batch: Any) -> Iterator[Any]:
    expanded = sum(map(longest_entry, batch.columns))
    step = rows_that_fit(batch.nbytes / (batch.num_rows or 1) + expanded)
    return (batch.slice(start, step) for start in range(0, batch.num_rows, step))


class ParquetTable:
    def __init__(self, file: Input) -> None:
        self.file = file
        self.reader = self.open()
        self.schema = self.reader.schema_arrow

    def open(self, **options: Any) -> Any:
        return pq.ParquetFile(
            self.file,
            buffer_size=BATCH_BYTES,
            pre_buffer=False,
            page_checksum_verification=True,
            **options,
        )

    def batches(self, columns: list[str]) -> Iterator[Any]:
        for group in range(self.reader.num_row_groups):
            rows = rows_that_fit(self.row_bytes(group, columns))
            for batch in self.reader.iter_batches(rows, [group], columns, False):
                yield from small_batches(batch)

    def row_bytes(self, group: int, columns: list[str]) -> float:
        """Estimates a row's size. That of a chunk says little if it has a dictionary."""
        facts = self.reader.metadata.row_group(group)
        stems = tuple(column + "." for column in columns)
        total = 0
        for chunk in map(facts.column, range(facts.num_columns)):
            path = chunk.path_in_schema
            if not (path + ".").startswith(stems):
                continue
            total += chunk.total_uncompressed_size
            is_coded = any("DICTIONARY" in each for each in chunk.encodings)
            may_expand = chunk.total_uncompressed_size * MOST_BATCH_ROWS > BATCH_BYTES
            if is_coded and may_expand and chunk.physical_type == "BYTE_ARRAY":
                coded = self.open(metadata=self.reader.metadata, read_dictionary=[path])
                column = next(
                    each for each in columns if f"{path}.".startswith(f"{each}.")
                )
                # The first rows come with the whole dictionary.
                for batch in coded.iter_batches(64, [group], [column], False):
                    total += sum(map(longest_entry, batch.columns)) * facts.num_rows
                    break
        return float(total / (facts.num_rows or 1))

    def writer(self, output: Any, schema: Any) -> Any:
        codec = "SNAPPY"
        if self.reader.num_row_groups > 0:
            codec = self.reader.metadata.row_group(0).column(0).compression
        codec = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4"}.get(codec, codec)
        # A page ends only between batches, and 1,024 texts make a large one.
        return pq.ParquetWriter(output, schema, compression=codec, write_batch_size=64)


class ArrowTable:
    """Arrow's file format, which Feather is, or its stream format, which `datasets` saves."""

    def __init__(self, file: Input) -> None:
        self.file = file
        self.is_stream = file.read_at(0, len(ARROW_FILE_MAGIC)) != ARROW_FILE_MAGIC
        open_table = pa.ipc.open_stream if self.is_stream else pa.ipc.open_file
        self.reader = open_table(file, options=pa.ipc.IpcReadOptions(use_threads=False))
        self.schema = self.reader.schema

    def batches(self, columns: list[str]) -> Iterator[Any]:
        batches = self.reader
        if not self.is_stream:
            batches = map(self.reader.get_batch, range(self.reader.num_record_batches))
        wanted = [n for n, name in enumerate(self.schema.names) if name in columns]
        for whole in batches:
            batch = whole.select(wanted)
            batch.validate(full=True)
            yield from small_batches(batch)
        if self.is_stream and self.file.offset < self.file.size:
            raise Refusal("other data follows the end of its Arrow stream")

    def writer(self, output: Any, schema: Any) -> Any:
        # pyarrow does not tell the codec, but each compressed buffer starts with its magic.
        start = self.file.read_at(0, BATCH_BYTES)
        words = (start[at : at + 4] for at in range(0, len(start), 8))
        codec = next(
            (ARROW_CODECS[word] for word in words if word in ARROW_CODECS), None
        )
        options = pa.ipc.IpcWriteOptions(
            compression=codec,
            use_threads=False,
            emit_dictionary_deltas=not self.is_stream,
        )
        new_table = pa.ipc.new_stream if self.is_stream else pa.ipc.new_file
        return new_table(output, schema, options=options)


def partitions_of(name: str) -> dict[str, str]:
    """The columns that Hive's folders, such as lang=en, stand for, as JSON."""
    columns = {}
    for folder in name.split("/")[:-1]:
        key, is_partition, text = map(unquote, folder.partition("="))
        if is_partition and text == "__HIVE_DEFAULT_PARTITION__":
            columns[key] = "null"
        elif is_partition:
            columns[key] = (
                text if re.fullmatch("-?[1-9][0-9]*|0", text) else quoted(text)
            )
    return columns


def send_rows(table: Any, task: dict[str, Any]) -> None:
    stored: list[str] = table.schema.names
    as_text = task["texts"] + task["ids"]
    wanted = as_text + task["kept"]
    folders = {k: v for k, v in partitions_of(task["name"]).items() if k not in stored}
    constants = {name: value for name, value in folders.items() if name in wanted}
    # The first row names the other columns too, for the library's messages.
    unwanted = [name for name in [*stored, *folders] if name not in wanted]
    start = "{" + "".join(quoted(name) + ":null," for name in unwanted)
    has_text = any(name in stored for name in task["texts"])
    for batch in table.batches(
        [name for name in stored if name in wanted or not has_text]
    ):
        if not has_text:
            raise Refusal(
                f'it has no column "{task["texts"][-1]}"; name the right one with'
                f" --text-field (columns found: {', '.join(stored)})"
            )
        names = batch.schema.names
        columns = [encode(a, name in as_text) for name, a in zip(names, batch.columns)]
        columns += [[value] * batch.num_rows for value in constants.values()]
        lines = objects([*names, *constants], columns, "\n")
        lines[0] = start + lines[0][1:]
        start = "{"
        send(b"W", "".join(lines).encode("utf-8", "surrogateescape"))


# Rewriting


def edits() -> Iterator[tuple[int, Any]]:
    """The number of each row to keep, and its changed members or None."""
    rest = b""
    while True:
        send(b"N")
        if not (chunk := receive()):
            return
        *lines, rest = (rest + chunk).split(b"\n")
        for line in lines:
            number, _, row = line.decode("utf-8", "surrogateescape").partition(" ")
            yield int(number), json.loads(row, object_pairs_hook=list) if row else None


def unshared(field: Any, is_text: bool) -> Any:
    """The field without views, and for text without dictionaries. Those keep dropped values."""
    kind = field.type
    if str(kind) in ("string_view", "binary_view"):
        kind = pa.large_string() if is_string(kind) else pa.large_binary()
    elif pa.types.is_dictionary(kind) and is_text:
        return unshared(field.with_type(kind.value_type), is_text)
    elif pa.types.is_struct(kind):
        kind = pa.struct([unshared(member, is_text) for member in kind])
    elif pa.types.is_map(kind):
        key, item = (
            unshared(kind.key_field, is_text),
            unshared(kind.item_field, is_text),
        )
        kind = pa.map_(key, item, kind.keys_sorted)
    elif is_list(kind):
        make = pa.list_ if pa.types.is_list(kind) else pa.large_list
        kind = make(unshared(kind.value_field, is_text))
    return field.with_type(kind)


def graft(array: Any, changes: dict[int, Any]) -> Any:
    """The array with the strings of the changed values, which are as encode() gave them."""
    kind = array.type
    changes = {index: value for index, value in changes.items() if value is not None}
    if not changes:
        return array
    if is_string(kind) or is_bytes(kind):
        values = array.cast(pa.large_binary()).to_pylist()
        for index, text in changes.items():
            values[index] = text.encode("utf-8", "surrogateescape")
        return pa.array(values, pa.large_binary()).cast(kind, safe=False)
    if pa.types.is_struct(kind):
        members = [
            graft(
                array.field(n), {index: pairs[n][1] for index, pairs in changes.items()}
            )
            for n in range(kind.num_fields)
        ]
        return pa.StructArray.from_arrays(
            members, fields=list(kind), mask=array.is_null()
        )
    if pa.types.is_fixed_size_list(kind):
        return graft(array.cast(pa.list_(kind.value_field)), changes).cast(kind)
    if isinstance(kind, pa.BaseExtensionType):
        return pa.ExtensionArray.from_storage(kind, graft(array.storage, changes))
    if not is_list(kind):
        return array
    offsets, elements = elements_of(array)
    inner = {
        offsets[index] + n: [(0, None), value] if pa.types.is_map(kind) else value
        for index, values in changes.items()
        for n, value in enumerate(values)
    }
    own_buffers = pa.concat_arrays([array]).buffers()[:2]
    children = [graft(elements, inner)]
    return pa.Array.from_buffers(kind, len(array), own_buffers, children=children)


def send_table(table: Any, task: dict[str, Any]) -> None:
    fields = [unshared(field, field.name in task["texts"]) for field in table.schema]
    schema = pa.schema(fields, table.schema.metadata)
    pending = edits()
    edit = next(pending, None)
    first = held_bytes = 0
    held = []
    output = pa.output_stream(pa.PythonFile(Output(), "w"), buffer_size=BATCH_BYTES)
    with output, table.writer(output, schema) as writer:
        for batch in table.batches(schema.names):
            kept: list[int] = []
            changes = {}
            while edit and edit[0] < first + batch.num_rows:
                if edit[1]:
                    changes[len(kept)] = dict(edit[1])
                kept.append(edit[0] - first)
                edit = next(pending, None)
            first += batch.num_rows
            if not kept:
                continue
            indices = pa.array(kept)
            columns = []
            for field, column in zip(fields, batch.columns):
                own = {index: row.get(field.name) for index, row in changes.items()}
                column = (
                    column if column.type == field.type else column.cast(field.type)
                )
                columns.append(
                    graft(
                        column.take(indices), own if field.name in task["texts"] else {}
                    )
                )
            held.append(pa.RecordBatch.from_arrays(columns, schema=schema))
            held_bytes += held[-1].nbytes
            if held_bytes >= min(ROW_GROUP_BYTES, task["memory"] // 8):
                writer.write_table(pa.Table.from_batches(held))
                held, held_bytes = [], 0
        if held:
            writer.write_table(pa.Table.from_batches(held))


def data_bytes() -> int:
    """The memory of this process, as RLIMIT_DATA counts it."""
    with open("/proc/self/statm") as pages:
        return int(pages.read().split()[5]) * resource.getpagesize()


def run(task: dict[str, Any]) -> None:
    open_table = ParquetTable if task["format"] == "Parquet" else ArrowTable
    (send_table if task["rewrites"] else send_rows)(
        open_table(Input(task["size"])), task
    )


def serve() -> None:
    at_rest = data_bytes()
    given, hard = resource.getrlimit(resource.RLIMIT_DATA)
    send(b"D")
    while True:
        task = json.loads(receive().decode("utf-8", "surrogateescape"))
        limit = min(at_rest + task["memory"], given % (1 << 63))
        resource.setrlimit(resource.RLIMIT_DATA, (limit, hard))
        try:
            run(task)
            send(b"D")
        except Refusal as refusal:
            send_error(str(refusal))
        except Exception as error:
            cause = str(error) or type(error).__name__
            if isinstance(error, MemoryError) or re.search(OUT_OF_MEMORY, cause):
                size = re.search(r"of size (\d{1,15})\b", cause)
                return send(b"M", struct.pack("<Q", int(size[1]) if size else 0))
            verb = "rewrite" if task["rewrites"] else "read"
            send_error(f"pyarrow cannot {verb} it as {task['format']}: {cause}")
        pa.default_memory_pool().release_unused()


serve()
