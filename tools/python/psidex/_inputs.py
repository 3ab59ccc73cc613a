"""Decides who reads a call's inputs: the library, or Python."""

import os
import sys
from collections.abc import Callable, Mapping
from typing import Any

from psidex import _native
from psidex._arguments import Paths, listed, path_bytes
from psidex._documents import Documents, Feed, Records
from psidex._errors import UsageError
from psidex._memory import MIB
from psidex._token_arrays import TokenArrays, as_documents

# The library reads Parquet and Arrow with the pyarrow of this interpreter.
_native.prefer_python(os.fsencode(sys.executable or ""))


class Inputs:
    """Either `paths` for the library, or a `feed` of documents.

    `remembered` and `first_number` describe the index that the documents are added to.
    """

    def __init__(
        self,
        files: Paths | None,
        documents: Documents | None,
        options: Any,
        remembered: Callable[[], Mapping[str, Any]] = dict,
        first_number: Callable[[], int] = int,
        tokens: TokenArrays | None = None,
    ) -> None:
        self._has_ids = tokens is not None
        if tokens is not None:
            if documents is not None:
                raise UsageError("give either documents or tokens, and not both")
            documents = as_documents(tokens, first_number)
        # Both Python and the library read these, so an iterator would not do.
        for name in options.keys() & {"text_field", "keep_field"}:
            options[name] = listed(options[name]) or None
        self.paths = [path_bytes(path) for path in listed(files)]
        self.feed: Feed | None = None
        #: The memory that the feed takes.
        self.reserve = 0
        if documents is not None:
            if files is not None:
                raise UsageError("give either files or an iterable, and not both")
            self.feed = Feed(documents, Records(options, remembered()), first_number)
            self.reserve = 6 * MIB
        elif not self.paths and options.get("files_from") is None:
            raise UsageError(
                "there are no inputs; give files, or an iterable of documents"
            )

    def operands(self) -> dict[str, Any]:
        """What tells the native module where the documents come from."""
        if not self.feed:
            return {"inputs": self.paths}
        return {"supplied_bytes": 0, "token_ids": self._has_ids or None}
