"""The answers to queries. Offsets and lengths count bytes, and every end is exclusive."""

from dataclasses import astuple, dataclass, fields
from typing import Any


@dataclass(frozen=True, slots=True)
class Match:
    """An occurrence in the document of that name and number."""

    name: str
    document: int
    offset: int
    length: int
    #: Whether it is of the pattern's reverse complement.
    reverse: bool = False
    mismatches: int = 0
    #: How it aligns with the pattern, from locate() with `edits`.
    cigar: str | None = None

    @property
    def edits(self) -> int:
        """The edit distance, which `mismatches` also holds."""
        return self.mismatches


@dataclass(frozen=True, slots=True)
class Line:
    """A line of a document, without its newline. Lines are numbered from 1."""

    name: str
    document: int
    number: int
    offset: int
    length: int
    #: The line, or what max_columns leaves of it, and where in the document that starts.
    text: bytes
    text_offset: int
    #: False for a line of context.
    selected: bool = True
    matches: tuple[Match, ...] = ()


@dataclass(frozen=True, slots=True)
class Document:
    """A document's name, number and length."""

    name: str
    document: int
    length: int


@dataclass(frozen=True, slots=True)
class DocumentCount:
    """A document, and its number of matches or of selected lines."""

    name: str
    document: int
    count: int


@dataclass(frozen=True, slots=True)
class Group:
    """The matches in the documents with one value of a field: in all, and by pattern."""

    #: A string as it is, any other value as JSON, and "" where it is missing or None.
    value: str
    count: int
    counts: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Provenance:
    """The file that a record came from, and its kept fields."""

    file: str | None
    fields: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Span:
    """A substring of a query that occurs `count` times, and lies in no longer one."""

    start: int
    end: int
    count: int
    sources: tuple[Match, ...] = ()


@dataclass(frozen=True, slots=True)
class Coverage:
    """A query, numbered from 0, and how many of its bytes lie in a span."""

    name: str
    number: int
    length: int
    covered: int


@dataclass(frozen=True, slots=True)
class QuerySpans(Coverage):
    """A query's coverage, and its spans by ascending start."""

    spans: tuple[Span, ...]


@dataclass(frozen=True, slots=True)
class NextBytes:
    """What follows the `count` occurrences of a pattern's last `suffix_length` bytes."""

    suffix_length: int
    count: int
    #: Each byte's count, the most frequent first. b"" stands for a document's end.
    continuations: dict[bytes, int]


@dataclass(frozen=True, slots=True)
class Repeat:
    """A passage of a document that is covered by repeated strings."""

    name: str
    document: int
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class SuffixRange:
    """Rows of one shard's suffix array."""

    shard: int
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class Plan:
    """How the pattern of that position is searched for in one shard."""

    pattern: int
    shard: int
    scans: bool
    candidates: int | None
    reason: str


@dataclass(frozen=True, slots=True)
class VerifyReport:
    """The pages checked, the faults found, and the first hundred in words."""

    pages: int
    faults: int
    messages: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Info:
    """What `psidex info --json` says of an index."""

    format_version: int
    documents: int
    text_bytes: int
    shards: int
    page_size: int
    cells_per_page: int
    resident_bytes: int
    #: The space on disk of each structure, and the "total".
    bytes: dict[str, int]
    structures: dict[str, str]
    sample_rate: int
    lcp_floor: int
    dead_bytes: int
    #: The input options that add() goes on with. Format version 1 has no such record.
    input_options: tuple[tuple[str, str], ...] | None
    stride: int = 1
    anchors: bool = False
    #: Of a token index: its tokens, and the tokenizer's name, fingerprint, vocabulary
    #: and eos_token_id.
    tokens: int | None = None
    tokenizer: dict[str, Any] | None = None


@dataclass(slots=True)
class ReadCounts:
    """Pages fetched from the index's files. A query adds to one given as `reads`."""

    resident: int = 0
    count: int = 0
    locate: int = 0
    text: int = 0
    documents: int = 0
    lcp: int = 0
    #: Pages found in the block cache, which cost no read.
    cache_hits: int = 0
    bytes_read: int = 0
    #: For an index at a URL: the HTTP requests, and their longest chain of waits.
    requests: int = 0
    rounds: int = 0

    @property
    def pages(self) -> int:
        """All pages fetched."""
        return sum(astuple(self)[:6])

    def __iadd__(self, other: "ReadCounts") -> "ReadCounts":
        for each in fields(self):
            total = getattr(self, each.name) + getattr(other, each.name)
            setattr(self, each.name, total)
        return self
