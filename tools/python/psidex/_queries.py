"""Carries a query's arguments to the native module, and its answers back."""

import json
from collections.abc import Callable, Iterable, Mapping
from itertools import starmap
from typing import TYPE_CHECKING, Any, TypeVar

from psidex import _native
from psidex._arguments import listed, to_bytes
from psidex._documents import Feed
from psidex._jobs import Results, follow
from psidex._types import (
    Line,
    Match,
    NextBytes,
    Plan,
    Provenance,
    QuerySpans,
    ReadCounts,
    Span,
)

if TYPE_CHECKING:
    from numpy.typing import NDArray

T = TypeVar("T")

#: The layouts of the native module's rows.
MATCH_ROW = {
    "names": ["pattern", "document", "offset", "length", "reverse", "mismatches"],
    "formats": ["i8", "i8", "i8", "i8", "?", "u1"],
    "itemsize": 40,
}
CELL_ROW = [("document", "i8"), ("offset", "i8")]

#: The queries that are never tried on the caller's thread first. See native/job.hpp.
_NO_ATTEMPT = frozenset(("spans_many", "coverage", "trace_many", "verify", "children"))


def start(
    index: _native.Index,
    name: str,
    make: Callable[..., T],
    options: Mapping[str, Any],
    operands: dict[str, Any],
    feed: Feed | None = None,
) -> Results[T]:
    """Starts the native query `name`, which checks the caller's `options`."""
    reads, explain = options.get("reads"), options.get("explain")
    if reads is not None and not isinstance(reads, ReadCounts):
        raise TypeError(f"reads takes a ReadCounts, not {reads!r}")
    handlers: dict[str, Callable[..., object]] = {}
    if explain is not None:
        operands["plans"] = True
        handlers["plan"] = lambda *values: explain(Plan(*values))
    if reads is not None:
        handlers["end"] = lambda: reads.__iadd__(ReadCounts(*job.reads() or ()))
    if feed:
        handlers["more"] = feed.batch
    # What a first attempt has cached would be missing from the reads.
    attempt = reads is None and name not in _NO_ATTEMPT
    job = index.start(name, dict(options), operands, attempt)
    return follow(job, make, handlers, options.get("cancel"))


def search(patterns: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """The operands of a search for one pattern or for several."""
    if patterns is None:
        raise TypeError("a pattern must be str or bytes, not None")
    operands: dict[str, Any] = {"pattern": listed(patterns)}
    # In bytes, only ASCII has cases and makes words.
    has_letters = any(map(options.get, ("ignore_case", "smart_case", "whole_words")))
    if has_letters and not options.get("regex") and not options.get("normalize"):
        every = operands["pattern"] + listed(options.get("without"))
        kinds = {isinstance(pattern, str) for pattern in every}
        if len(kinds) > 1:
            raise TypeError(
                "where case or words matter, patterns must be all str or all bytes"
            )
        operands["bytes"] = kinds == {False}
    return operands


def place(document: Any, offset: int = 0) -> dict[str, Any]:
    """The operands that select a byte of a document, given by its number or name."""
    if hasattr(document, "__index__"):
        return {"document": document, "offset": offset}
    return {"name": to_bytes(document, "a document's name"), "offset": offset}


def array(chunks: Iterable[bytes], layout: Any) -> "NDArray[Any]":
    # NumPy takes longer to load than the rest of the package, and 15 MiB of a build's memory.
    import numpy

    rows = bytearray()
    for chunk in chunks:
        rows += chunk
    return numpy.frombuffer(rows, numpy.dtype(layout))


# These make the classes whose fields are not in the order of the native records.


def line(*values: Any) -> Line:
    name, document, number, text_offset, selected, offset, length, text, hits = values
    matches = tuple(Match(name, document, *hit) for hit in hits)
    return Line(
        name, document, number, offset, length, text, text_offset, selected, matches
    )


def query_spans(*values: Any) -> QuerySpans:
    *spans, name, number, length, covered = values
    return QuerySpans(name, number, length, covered, tuple(starmap(_span, spans)))


def _span(start: int, end: int, count: int, sources: Any = ()) -> Span:
    return Span(start, end, count, tuple(starmap(Match, sources)))


def next_bytes(total: int, suffix_length: int, continuations: Any) -> NextBytes:
    counts = {
        b"" if byte == "end" else bytes.fromhex(byte): count
        for byte, count in continuations
    }
    return NextBytes(suffix_length, total, counts)


def provenance(file: str, fields: str) -> Provenance:
    return Provenance(file or None, json.loads(fields) if fields else {})
