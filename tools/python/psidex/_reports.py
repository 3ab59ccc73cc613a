"""What writing an index reports. The fields are the keys of the JSON summaries."""

import json
from dataclasses import dataclass, field
from typing import Any, Literal

from psidex._native import respell


@dataclass(frozen=True, slots=True)
class Progress:
    """Where a build stands. `text` says it in words, with the time left."""

    phase: str
    shard: int
    phase_fraction: float
    fraction: float
    text: str


@dataclass(frozen=True, slots=True)
class PhaseReport:
    """One phase, summed over the shards."""

    name: str
    seconds: float
    bytes_read: int
    bytes_written: int
    peak_memory: int
    peak_scratch: int


@dataclass(frozen=True, slots=True)
class InputSummary:
    """The files that were read, and those that were left out."""

    format: str
    files: int
    excluded: int
    links_skipped: int
    special_skipped: int
    index_skipped: int
    unreadable: int
    not_utf8: int
    unmarked_utf16: int
    lone_surrogates: int
    side_files: int
    ignored: int
    notes: list[str]
    warnings: list[str]
    bad_records: int = field(default=0, kw_only=True)


@dataclass(frozen=True, slots=True)
class BuildReport:
    """What one call indexed. `index_bytes` is the whole index's size afterwards."""

    documents: int
    text_bytes: int
    shards: int
    index_bytes: int
    seconds: float
    #: The highest resident size in the life of the process.
    peak_memory: int
    peak_scratch: int
    resumed_phases: int
    phases: list[PhaseReport]
    input: InputSummary
    transport: str
    #: The most shards that were built at once.
    jobs: int = field(default=1, kw_only=True)
    #: If cores stood idle, a sentence that names the options which would use them.
    advice: str = field(default="", kw_only=True)


@dataclass(frozen=True, slots=True)
class UpdateReport(BuildReport):
    """The files that were added, changed and deleted, and what that took."""

    added: int
    changed: int
    deleted: int
    removed_documents: int
    merged_shards: int
    index_shards: int


@dataclass(frozen=True, slots=True)
class Estimate:
    """What a build is expected to need, in bytes."""

    text_bytes: int
    memory: int
    scratch: int
    index: int


@dataclass(frozen=True, slots=True)
class ExportReport:
    """What export() wrote. `cut_bytes` is the text that it cut as repeats."""

    files: int
    documents: int
    text_bytes: int
    cut_bytes: int
    seconds: float


@dataclass(frozen=True, slots=True)
class FileChange:
    """An input file that was added, modified or deleted."""

    change: Literal["A", "M", "D"]
    path: str


def report_fields(summary: str) -> dict[str, Any]:
    """The arguments of a BuildReport or an UpdateReport."""
    fields: dict[str, Any] = json.loads(summary)
    fields["phases"] = [PhaseReport(**phase) for phase in fields["phases"]]
    for key in ("notes", "warnings"):
        fields["input"][key] = [respell(each.encode()) for each in fields["input"][key]]
    fields["advice"] = respell(fields["advice"].encode())
    fields["input"] = InputSummary(**fields["input"])
    return fields
