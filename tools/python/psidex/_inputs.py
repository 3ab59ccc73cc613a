"""Decides who reads a call's inputs: the library, or Python."""

from collections.abc import Callable, Mapping
from typing import Any

from psidex import _parquet
from psidex._arguments import Paths, listed, path_bytes
from psidex._documents import Documents, Feed, entries_of
from psidex._errors import UsageError
from psidex._memory import MIB
from psidex._records import RecordReader


class Inputs:
    """Either `paths` for the library, or a `feed` of documents.

    For Parquet files, the options that chose the files are taken out of `options`.
    `remembered` and `first_number` describe the index that the documents are added to.
    """

    def __init__(
        self,
        files: Paths | None,
        documents: Documents | None,
        options: Any,
        remembered: Callable[[], Mapping[str, Any]] = dict,
        first_number: Callable[[], int] = int,
    ) -> None:
        # Both Python and the library read these, so an iterator would not do.
        for name in options.keys() & {"include", "exclude", "text_field", "keep_field"}:
            options[name] = listed(options[name]) or None
        self.paths = [path_bytes(path) for path in listed(files)]
        self.feed: Feed | None = None
        self.tables: list[bytes] = []
        self.expected_bytes = 0
        #: The memory that the feed takes.
        self.reserve = 0
        if documents is not None:
            if files is not None:
                raise UsageError("give either files or an iterable, and not both")
            records = RecordReader(options, remembered())
            self.feed = Feed(entries_of(documents, records, first_number), records)
            self.reserve = 6 * MIB
        elif tables := _parquet.find(self.paths, options):
            for name in ("format", "include", "exclude", "follow_links"):
                options.pop(name, None)
            records = RecordReader(options, remembered())
            reader = _parquet.Tables(tables, records)
            self.feed = Feed(reader.entries(), records)
            self.paths, self.tables = [], tables
            self.expected_bytes = reader.expected_bytes
            self.reserve = 64 * MIB
        elif not self.paths and options.get("files_from") is None:
            raise UsageError(
                "there are no inputs; give files, or an iterable of documents"
            )

    def operands(self) -> dict[str, Any]:
        """What tells the native module where the documents come from."""
        if self.feed:
            return {"supplied_bytes": self.expected_bytes}
        return {"inputs": self.paths}
