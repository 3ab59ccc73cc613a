"""Querying an index."""

from __future__ import annotations

import base64
import copy
import io
import json
import os
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from psidex import _queries
from psidex._arguments import (
    PathLike,
    Paths,
    Size,
    Text,
    absolute,
    is_url,
    listed,
    size_of,
)
from psidex._documents import Documents
from psidex._handle import Handle
from psidex._inputs import Inputs
from psidex._jobs import Results
from psidex._options import (
    CallOptions,
    CountLinesOptions,
    DocsOptions,
    GrepOptions,
    ListOptions,
    LocateOptions,
    ManySpansOptions,
    ManyTracesOptions,
    NextOptions,
    RepeatsOptions,
    SearchOptions,
    SpanOptions,
    TraceOptions,
    VerifyOptions,
)
from psidex._queries import place, search
from psidex._traces import Trace, TraceMaker, source_limit
from psidex._types import (
    Coverage,
    Document,
    DocumentCount,
    Group,
    Info,
    Line,
    Match,
    NextBytes,
    Provenance,
    QuerySpans,
    ReadCounts,
    Repeat,
    Span,
    SuffixRange,
    VerifyReport,
)

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from typing_extensions import Unpack

T = TypeVar("T")
Patterns = Text | Iterable[Text]
#: A document's name, or its number.
DocumentKey = str | bytes | int


class Index:
    """An open index, which answers from the state in which it was opened.

    Any number of threads may share it, and it survives fork and pickling. `cache` is
    the size of the block cache, `direct` bypasses the operating system's cache, and
    `preload` loads all resident parts now. `path` may be a str that starts with s3://,
    http:// or https://. Its pages are then kept in `cache_dir`, unless that is "none",
    and `timeout` and `cancel` end the wait for its server, here and in refresh().

    A str is taken as UTF-8, and all offsets and lengths count bytes. Every query takes
    `timeout`, `cancel` and `reads`. Those that search for patterns take all of these:
    """

    def __init__(
        self,
        path: PathLike,
        *,
        cache: Size = "256M",
        direct: bool = False,
        preload: bool = False,
        cache_dir: PathLike | None = None,
        cache_dir_size: Size = 0,
        timeout: float | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        kept_in = b"" if cache_dir is None else absolute(cache_dir)
        self._handle = Handle(
            (
                absolute(path),
                size_of("cache", cache),
                bool(direct),
                bool(preload),
                b"none" if cache_dir == "none" else kept_in,
                size_of("cache_dir_size", cache_dir_size),
            ),
            timeout,
            cancel,
        )

    @property
    def path(self) -> Path:
        """The index's directory."""
        return Path(os.fsdecode(self._handle.arguments[0]))

    @property
    def url(self) -> str | None:
        """The index's URL, which `path` cannot spell. None for a directory."""
        location = self._handle.arguments[0]
        return os.fsdecode(location) if is_url(location) else None

    def close(self) -> None:
        """Frees the files and the cache, once the queries under way have ended."""
        self._handle.close()

    def refresh(
        self, *, timeout: float | None = None, cancel: threading.Event | None = None
    ) -> bool:
        """Moves on to the index as it is now, and tells whether that differs.

        Document numbers may then differ. Queries under way are not disturbed.
        """
        return self._handle.refresh(timeout, cancel)

    def __enter__(self) -> Index:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __copy__(self) -> Index:
        """One that shares the cache, but is closed and refreshed on its own."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, _handle=copy.copy(self._handle))
        twin._handle.native = self._handle.native
        return twin

    def __repr__(self) -> str:
        return f"psidex.Index({self.url or str(self.path)!r})"

    def count(self, pattern: Text, **options: Unpack[SearchOptions]) -> int:
        """The number of matches. Those of a fixed string may overlap."""
        if not options:
            count = (self._handle.native or self._handle.get()).count(pattern)
            if count is not None:
                return count
        [row] = self._ask("count", bytes, options, search([pattern], options))
        return memoryview(row).cast("Q")[0]

    def count_many(
        self, patterns: Patterns, **options: Unpack[SearchOptions]
    ) -> NDArray[np.int64]:
        """Each pattern's count. Threads share them, with many reads in flight."""
        rows = self._ask("count_many", bytes, options, search(patterns, options))
        return _queries.array(rows, "i8")

    def count_by(
        self, patterns: Patterns, field: str, **options: Unpack[SearchOptions]
    ) -> Results[Group]:
        """The matches for each value of a kept field, "@name" or "@file".

        The most frequent value comes first. A match counts for each element of a list.
        """
        operands = search(patterns, options) | {"by": field}
        return self._ask("count_by", Group, options, operands)

    def count_other_forms(
        self, patterns: Patterns, **options: Unpack[SearchOptions]
    ) -> int:
        """How many more matches normalize=True would find."""
        return self._one("count_other_forms", int, options, search(patterns, options))

    def locate(self, pattern: Text, **options: Unpack[LocateOptions]) -> Results[Match]:
        """The matches, lazily, and in any order unless `sorted`."""
        return self._ask("locate", Match, options, search([pattern], options))

    def locate_many(
        self, patterns: Patterns, **options: Unpack[LocateOptions]
    ) -> NDArray[np.void]:
        """Each pattern's matches in turn, as one structured array.

        Its fields are pattern (a position in `patterns`), document, offset, length,
        reverse and mismatches. A match takes 40 bytes.
        """
        rows = self._ask("locate_many", bytes, options, search(patterns, options))
        return _queries.array(rows, _queries.MATCH_ROW)

    def grep(self, patterns: Patterns, **options: Unpack[GrepOptions]) -> Results[Line]:
        """The lines that hold any pattern, or with `invert` none, in collection order.

        `before` and `after` are lines of context. At most `max_lines` of a document are
        selected, and a longer line is cut to `max_columns` bytes around its first match.
        """
        return self._ask("grep", _queries.line, options, search(patterns, options))

    def count_lines(
        self, patterns: Patterns, **options: Unpack[CountLinesOptions]
    ) -> Results[DocumentCount]:
        """How many lines grep() would select in each document that has any.

        It takes `invert` and `max_lines`. With `every_document`, no document is left out.
        """
        operands = search(patterns, options)
        return self._ask("count_lines", DocumentCount, options, operands)

    def docs(
        self, patterns: Patterns = (), **options: Unpack[DocsOptions]
    ) -> Results[DocumentCount]:
        """The documents that hold all of `patterns` and none of `without`.

        They come in collection order, with their matches. `limit` counts documents.
        """
        options["without"] = listed(options.get("without"))  # It is read twice.
        return self._ask("docs", DocumentCount, options, search(patterns, options))

    def spans(
        self,
        query: Text,
        min_length: int,
        *,
        sources: int = 0,
        **options: Unpack[SpanOptions],
    ) -> list[Span]:
        """The substrings of `query` that occur and lie in no longer one, by their start.

        Each has `min_length` bytes or more, and up to `sources` of its occurrences.
        For a str, start and end count the bytes of query.encode().
        """
        operands = {"pattern": [query], "min_length": min_length, "sources": sources}
        return list(self._one("spans", _queries.query_spans, options, operands).spans)

    def spans_many(
        self,
        queries: Documents | None = None,
        *,
        min_length: int,
        files: Paths | None = None,
        sources: int = 0,
        **options: Unpack[ManySpansOptions],
    ) -> Results[QuerySpans]:
        """The spans and coverage of each query, lazily and in order. Threads share them.

        `queries` are like the documents of build(). Or else `files` are read as its
        inputs are, with the same options.
        """
        source = Inputs(files, queries, options)
        operands = source.operands() | {"min_length": min_length, "sources": sources}
        make = _queries.query_spans
        return self._ask("spans_many", make, options, operands, source.feed)

    def coverage(
        self,
        queries: Documents | None = None,
        *,
        min_length: int,
        files: Paths | None = None,
        **options: Unpack[ManySpansOptions],
    ) -> Results[Coverage]:
        """As spans_many(), but without holding the spans."""
        source = Inputs(files, queries, options)
        operands = source.operands() | {"min_length": min_length}
        return self._ask("coverage", Coverage, options, operands, source.feed)

    def trace(
        self,
        query: Text,
        *,
        sources: int | Literal["all"] = 1,
        **options: Unpack[TraceOptions],
    ) -> Trace:
        """The passages of `query` whose words occur, and its best `sources`.

        Words are compared as with loose=True. For a str, start and end count characters.
        """
        make = TraceMaker()
        make.note(0, query)
        operands = {"pattern": [query], "sources": source_limit(sources)}
        return self._one("trace", make, options, operands)

    def trace_many(
        self,
        queries: Documents | None = None,
        *,
        files: Paths | None = None,
        sources: int | Literal["all"] = 1,
        **options: Unpack[ManyTracesOptions],
    ) -> Results[Trace]:
        """trace() of each query, lazily and in order. They are given as to spans_many()."""
        make = TraceMaker()
        source = Inputs(files, make.noting(queries), options)
        operands = source.operands() | {"sources": source_limit(sources)}
        return self._ask("trace_many", make, options, operands, source.feed)

    def next(self, pattern: Text, **options: Unpack[NextOptions]) -> NextBytes:
        """What follows the pattern, or with `backoff` its longest suffix that occurs."""
        return self._one("next", _queries.next_bytes, options, {"pattern": [pattern]})

    def repeats(
        self, min_length: int, **options: Unpack[RepeatsOptions]
    ) -> Results[Repeat]:
        """The passages covered by strings of `min_length` bytes that occur twice or more.

        `keep_first` leaves out each string's first occurrence, and `align` shrinks the
        passages to whole characters, words or lines. `memory` is what the search adds to
        the process, with or without a "+".
        """
        if isinstance(memory := options.get("memory"), str):
            options["memory"] = memory.removeprefix("+")
        return self._ask("repeats", Repeat, options, {"min_length": min_length})

    def extract(
        self,
        document: DocumentKey,
        offset: int = 0,
        length: int | None = None,
        **options: Unpack[CallOptions],
    ) -> bytes:
        """A document, by name or number, or `length` bytes of it from `offset`.

        A range past its end is a UsageError, and so is a name that several have.
        """
        whole = io.BytesIO()
        whole.writelines(self.extract_pieces(document, offset, length, **options))
        return whole.getvalue()

    def extract_pieces(
        self,
        document: DocumentKey,
        offset: int = 0,
        length: int | None = None,
        **options: Unpack[CallOptions],
    ) -> Results[bytes]:
        """What extract() returns, lazily and in bounded memory."""
        operands = place(document, offset) | {"length": length}
        return self._ask("extract", bytes, options, operands)

    def line_at(
        self, document: DocumentKey, offset: int, **options: Unpack[CallOptions]
    ) -> Line:
        """The line that holds a byte. A newline belongs to the line that it ends."""
        return self._one("line_at", _queries.line, options, place(document, offset))

    @property
    def document_count(self) -> int:
        """Documents are numbered from 0, in collection order."""
        return self._handle.get().document_count()

    def document(
        self, document: DocumentKey, **options: Unpack[CallOptions]
    ) -> Document:
        """The name, number and length of one document."""
        return self._one("document", Document, options, place(document))

    def documents(
        self, globs: str | Iterable[str] | None = None, **options: Unpack[ListOptions]
    ) -> Results[Document]:
        """All documents in collection order, or those that are selected."""
        return self._ask("documents", Document, options, {"globs": globs})

    def find_documents(
        self, name: str | bytes, **options: Unpack[CallOptions]
    ) -> list[int]:
        """The numbers of the documents with this name, ascending."""
        return list(self._ask("find_documents", int, options, {"pattern": [name]}))

    def provenance(
        self, document: DocumentKey, **options: Unpack[CallOptions]
    ) -> Provenance:
        """The file that a record came from, and its kept fields."""
        return self._one("provenance", _queries.provenance, options, place(document))

    def provenance_many(
        self, documents: Iterable[int], **options: Unpack[CallOptions]
    ) -> list[Provenance]:
        """provenance() of each of these document numbers, with many reads in flight."""
        operands = {"documents": documents}
        return list(
            self._ask("provenance_many", _queries.provenance, options, operands)
        )

    def path_of(self, document: DocumentKey, **options: Unpack[CallOptions]) -> Path:
        """The name as a path that holds from any directory. The file may be gone."""
        return Path(self._one("path_of", os.fsdecode, options, place(document)))

    def suffix_ranges(
        self,
        pattern: Text,
        *,
        ignore_case: bool = False,
        **options: Unpack[CallOptions],
    ) -> list[SuffixRange]:
        """The rows whose suffixes start with the pattern. Only ASCII has cases here."""
        operands = {"pattern": [pattern], "ignore_case": ignore_case}
        return list(self._ask("suffix_ranges", SuffixRange, options, operands))

    def suffixes(
        self, rows: SuffixRange, **options: Unpack[CallOptions]
    ) -> NDArray[np.void]:
        """The suffix array's cells, as an array with the fields document and offset."""
        operands = {"shard": rows.shard, "start": rows.start, "end": rows.end}
        cells = self._ask("suffixes", bytes, options, operands)
        return _queries.array(cells, _queries.CELL_ROW)

    def row_of(
        self, document: DocumentKey, offset: int, **options: Unpack[CallOptions]
    ) -> SuffixRange:
        """The one row of a suffix. The index must be built with locate="sampled"."""
        return self._one("row_of", SuffixRange, options, place(document, offset))

    def info(self) -> Info:
        """What the index holds, its structures and their sizes."""
        fields = json.loads(self._handle.get().info())
        if fields["input_options"] is not None:
            fields["input_options"] = tuple(map(_input_option, fields["input_options"]))
        return Info(**fields)

    def verify(self, **options: Unpack[VerifyOptions]) -> VerifyReport:
        """Checks every page, and with `deep` the structures against each other.

        Damage is reported, not raised.
        """
        return self._one("verify", VerifyReport, options, {})

    def total_reads(self) -> ReadCounts:
        """The reads of opening the index, and of all queries that have ended."""
        return ReadCounts(*self._handle.get().total_reads())

    def _ask(
        self, name: str, make: Callable[..., T], options: Any, *rest: Any
    ) -> Results[T]:
        """The arguments are the last ones of _queries.start()."""
        return _queries.start(self._handle.get(options), name, make, options, *rest)

    def _one(self, name: str, make: Callable[..., T], *arguments: Any) -> T:
        [answer] = self._ask(name, make, *arguments)
        return answer


Index.__doc__ = f"{Index.__doc__}{LocateOptions.__doc__}"


def _input_option(option: dict[str, str]) -> tuple[str, str]:
    if "value" in option:
        return option["name"], option["value"]
    value = base64.b64decode(option["value_base64"])
    return option["name"], value.decode("utf-8", "surrogateescape")
