"""Carries a query's arguments to the native module, and its answers back."""

import json
from collections.abc import Callable, Iterable, Mapping
from itertools import starmap
from typing import TYPE_CHECKING, Any, TypeVar

from psidex import _native
from psidex._arguments import checked, listed, to_bytes, words
from psidex._documents import Documents
from psidex._inputs import Inputs
from psidex._jobs import Results, follow
from psidex._options import ManySpansOptions, Paths, SearchOptions, SpanOptions
from psidex._types import (
    Coverage,
    Line,
    Match,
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


def start(
    index: _native.Index,
    name: str,
    make: Callable[..., T],
    keywords: dict[str, Any],
    attempt: bool,
) -> Results[T]:
    """With `attempt`, the query may run twice. See native/job.hpp."""
    reads, explain = keywords.get("reads"), keywords.get("explain")
    if reads is not None and not isinstance(reads, ReadCounts):
        raise TypeError(f"reads takes a ReadCounts, not {reads!r}")
    if "globs" in keywords:
        keywords["globs"] = [
            to_bytes(glob, "a glob") for glob in listed(keywords["globs"])
        ]
    # What a first attempt has cached would be missing from the reads.
    job = index.start(name, keywords, attempt and reads is None)
    handlers: dict[str, Callable[..., object]] = {}
    if explain is not None:
        handlers["plan"] = lambda *values: explain(Plan(*values))
    if reads is not None:
        handlers["end"] = lambda: reads.__iadd__(ReadCounts(*job.reads() or ()))
    if "feed" in keywords:
        handlers["more"] = keywords["feed"].parcel
    return follow(job, make, handlers, keywords.get("cancel"))


def search(
    function: str, patterns: Any, options: Mapping[str, Any], without: Any = ()
) -> dict[str, Any]:
    keywords = checked(function, options, SearchOptions)
    if patterns is None:
        raise TypeError("a pattern must be str or bytes, not None")
    wanted, unwanted = listed(patterns), listed(without)
    keywords["patterns"] = [to_bytes(pattern, "a pattern") for pattern in wanted]
    keywords["without"] = [to_bytes(pattern, "a pattern") for pattern in unwanted]
    # In bytes, only ASCII has cases and makes words.
    has_letters = any(map(keywords.get, ("ignore_case", "smart_case", "whole_words")))
    if has_letters and not keywords.get("regex") and not keywords.get("normalize"):
        kinds = {isinstance(pattern, str) for pattern in wanted + unwanted}
        if len(kinds) > 1:
            raise TypeError(
                "where case or words matter, patterns must be all str or all bytes"
            )
        keywords["bytes"] = kinds == {False}
    return keywords


def many_spans(
    function: str,
    queries: Documents | None,
    files: Paths | None,
    options: Mapping[str, Any],
) -> dict[str, Any]:
    decoding = checked(function, options, ManySpansOptions)
    keywords = {
        name: decoding.pop(name, None) for name in SpanOptions.__optional_keys__
    }
    source = Inputs(files, queries, decoding)
    if source.feed:
        return keywords | {"feed": source.feed}
    return keywords | {"words": words(decoding, [b"INDEX", *source.paths])}


def place(document: Any, offset: int = 0) -> dict[str, Any]:
    if hasattr(document, "__index__"):
        return {"document": document, "offset": offset}
    return {"name": to_bytes(document, "a document's name"), "offset": offset}


def array(chunks: Iterable[bytes], layout: Any) -> "NDArray[Any]":
    # It takes longer to load than the rest of the package, and 15 MiB of a build's memory.
    import numpy

    rows = bytearray()
    for chunk in chunks:
        rows += chunk
    return numpy.frombuffer(rows, numpy.dtype(layout))


def line(*values: Any) -> Line:
    complete = (*values[:-1], tuple(starmap(Match, values[-1])))
    return Line(*complete)


def coverage(name: str, number: int, length: int, covered: int, _: object) -> Coverage:
    return Coverage(name, number, length, covered)


def query_spans(
    name: str, number: int, length: int, covered: int, spans: list[Any]
) -> QuerySpans:
    made = (
        Span(start, end, count, tuple(starmap(Match, sources)))
        for start, end, count, sources in spans
    )
    return QuerySpans(name, number, length, covered, tuple(made))


def provenance(file: str, fields: str) -> Provenance:
    return Provenance(file or None, json.loads(fields) if fields else {})
