"""The answers of trace(), and the conversion of their offsets."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from psidex._arguments import TEXT_TYPES
from psidex._queries import provenance
from psidex._types import Match


@dataclass(frozen=True, slots=True)
class TraceSpan:
    """Words of a query, text[start:end], that match somewhere and lie in no longer match.

    locate() or docs() of that text, with loose=True, gives every occurrence.
    """

    start: int
    end: int
    words: int
    count: int
    #: False if the count is estimated from a sample.
    exact: bool
    example: Match


@dataclass(frozen=True, slots=True)
class TraceMatch:
    """Words of a query, text[start:end], and the bytes of a source that they match."""

    start: int
    end: int
    offset: int
    length: int
    #: The match in its context, and where in the source that starts.
    snippet_offset: int
    snippet: bytes


@dataclass(frozen=True, slots=True)
class TraceSource:
    """A document, and how many of the query's words it covers alone."""

    name: str
    document: int
    covered: int
    file: str | None
    fields: dict[str, Any]
    matches: tuple[TraceMatch, ...]


@dataclass(frozen=True, slots=True)
class Trace:
    """A query, numbered from 0, its words that lie in a span, and its best sources."""

    name: str
    number: int
    #: What each start and end is an index into: bytes if the query was, and else a str.
    text: str | bytes
    words: int
    covered: int
    #: False if a very common passage was only sampled, so that sources may be missing.
    exhaustive: bool
    spans: tuple[TraceSpan, ...]
    sources: tuple[TraceSource, ...]


def source_limit(sources: int | str) -> int | str:
    """The `sources` of trace() as the native module takes them."""
    return 2**64 - 1 if sources == "all" else sources


class TraceMaker:
    """Makes each native record a Trace, by what it has noted of the queries."""

    def __init__(self) -> None:
        self._given_as_bytes: set[int] = set()

    def note(self, number: int, query: object) -> None:
        text = query[1] if isinstance(query, (tuple, list)) and query[1:] else query
        if isinstance(text, (bytes, bytearray, memoryview)):
            self._given_as_bytes.add(number)

    def noting(self, queries: Any) -> Any:
        """The same queries. What is no iterable of queries is left to be refused."""
        is_one = isinstance(queries, TEXT_TYPES) or hasattr(queries, "columns")
        if is_one or not isinstance(queries, Iterable):
            return queries
        return self._each(queries.items() if isinstance(queries, Mapping) else queries)

    def _each(self, queries: Iterable[Any]) -> Iterator[Any]:
        for number, query in enumerate(queries):
            self.note(number, query)
            yield query

    def __call__(self, name: str, number: int, data: bytes, *values: Any) -> Trace:
        words, covered, exhaustive, spans, sources = values
        text: str | bytes = data
        ranges = [*spans, *(match for source in sources for match in source[-1])]
        index = {offset: offset for each in ranges for offset in each[:2]}
        if number in self._given_as_bytes:
            self._given_as_bytes.remove(number)
        else:
            text = _decoded(data)
            passed = characters = 0
            for offset in sorted(index):
                characters += len(_decoded(data[passed:offset]))
                index[offset], passed = characters, offset

        def make_span(start: int, end: int, *rest: Any) -> TraceSpan:
            size, count, exact, example = rest
            return TraceSpan(
                index[start], index[end], size, count, exact, Match(*example)
            )

        def make_source(
            source: str, document: int, own: int, *rest: Any
        ) -> TraceSource:
            kept = provenance(*rest[:2])
            matches = tuple(
                TraceMatch(index[start], index[end], *place)
                for start, end, *place in rest[2]
            )
            return TraceSource(source, document, own, kept.file, kept.fields, matches)

        return Trace(
            name,
            number,
            text,
            words,
            covered,
            exhaustive,
            tuple(make_span(*each) for each in spans),
            tuple(make_source(*each) for each in sources),
        )


def _decoded(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")
