"""The keywords that each function takes. None always stands for the default."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import Literal, TypedDict

from psidex._reports import Progress
from psidex._types import Plan, ReadCounts

#: A str is taken as UTF-8.
Text = str | bytes | bytearray | memoryview
PathLike = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Paths = PathLike | Iterable[PathLike]
Strings = str | Iterable[str]
#: Bytes, or a string such as "256M".
Size = int | str


class CallOptions(TypedDict, total=False):
    """Those of every query."""

    timeout: float | None
    cancel: threading.Event | None
    reads: ReadCounts | None


class SearchOptions(CallOptions, total=False):
    """How patterns match."""

    regex: bool
    ignore_case: bool
    smart_case: bool
    whole_words: bool
    whole_lines: bool
    crlf: bool
    normalize: bool
    mismatches: int
    both_strands: bool
    iupac: bool
    globs: Strings | None
    limit: int | None
    sorted: bool
    threads: int | None
    explain: Callable[[Plan], object] | None


class SpanOptions(CallOptions, total=False):
    """How spans are found."""

    both_strands: bool
    threads: int | None


class DecodingOptions(TypedDict, total=False):
    """How files become documents."""

    format: (
        Literal["auto", "text", "bytes", "jsonl", "fasta", "fastq", "parquet"] | None
    )
    include: Strings | None
    exclude: Strings | None
    follow_links: bool
    skip_unreadable: bool
    encoding: str | None
    text_field: Strings | None
    id_field: str | None
    keep_case: bool
    unpack: bool
    gitignore: bool


class ManySpansOptions(SpanOptions, DecodingOptions, total=False):
    """Those of Index.spans_many() and Index.coverage()."""


class ResourceOptions(TypedDict, total=False):
    """Those of all that writes an index, and of status()."""

    memory: Size | None
    tmp: PathLike | None
    cancel: threading.Event | None


class RemoveOptions(ResourceOptions, total=False):
    """Those of remove()."""

    direct: bool
    threads: int | None
    progress: bool | Callable[[Progress], object] | None


class StatusOptions(ResourceOptions, total=False):
    """Those of status()."""

    moved: Mapping[str, PathLike] | Mapping[os.PathLike[str], PathLike] | None
    drop: Paths | None
    rehash: bool
    skip_unreadable: bool


class WatchOptions(StatusOptions, total=False):
    """Those of watch()."""

    direct: bool
    threads: int | None
    shard_size: Size | None
    merge: bool


class UpdateOptions(WatchOptions, total=False):
    """Those of update()."""

    progress: bool | Callable[[Progress], object] | None


class MergeOptions(RemoveOptions, total=False):
    """Those of merge(): resources and structures."""

    shard_size: Size | None
    resume: bool
    profile: str | None
    count: str | None
    locate: str | None
    text: str | None
    directory: str | None
    page_size: Size | None
    sample_rate: int | None
    stride: int | None
    lcp: bool | None
    dict_budget: Size | None
    pairing: str | None
    delta: float | None
    gamma: int | None
    patience: int | None
    max_phrase: int | None
    transport: str | None


class IndexingOptions(MergeOptions, DecodingOptions, total=False):
    """Those that build() and add() share."""

    files_from: PathLike | None
    keep_field: Strings | None


class BuildOptions(IndexingOptions, total=False):
    """Those of build() and estimate()."""

    force: bool


class AddOptions(IndexingOptions, total=False):
    """Those of add()."""

    forget: Strings | None
