"""Copying and joining indexes."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING

from psidex._arguments import PathLike, Paths, absolute, listed
from psidex._options import JoinOptions, PublishOptions
from psidex._writing import _start

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, slots=True)
class CopyReport:
    """The destination's index afterwards, and what was copied and deleted there."""

    documents: int
    shards: int
    index_bytes: int
    copied_files: int
    copied_bytes: int
    pruned_bytes: int
    #: The shards there that the index does not use.
    unused_bytes: int
    seconds: float


def publish(
    index: PathLike, destination: PathLike, **options: Unpack[PublishOptions]
) -> CopyReport:
    """Copies one state of an index to "s3://BUCKET/PREFIX" or to a directory.

    Only the missing shards are sent, and readers there see the old state or the new.
    With `prune`, shards that have been unused for `grace` seconds are deleted.
    """
    [fields] = _start("publish", index, options, json.loads, inputs=absolute(destination))
    return CopyReport(**fields)


def join(
    index: PathLike, others: Paths | None = None, **options: Unpack[JoinOptions]
) -> CopyReport:
    """Appends other indexes to `index`, which is made if need be. No text is indexed.

    Each is a directory or a URL, and all must have the same structures.
    """
    inputs = [absolute(other) for other in listed(others)]
    [fields] = _start("join", index, options, json.loads, inputs=inputs)
    return CopyReport(**fields)
