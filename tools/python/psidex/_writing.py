"""Building and changing an index."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from psidex import _native
from psidex._arguments import PathLike, Paths, absolute, listed, path_bytes, to_bytes
from psidex._documents import Documents
from psidex._errors import warn
from psidex._index import Index
from psidex._inputs import Inputs
from psidex._jobs import Results, await_lingering, follow
from psidex._memory import Budget
from psidex._options import (
    AddOptions,
    BuildOptions,
    ExportOptions,
    MergeOptions,
    RemoveOptions,
    StatusOptions,
    UpdateOptions,
    WatchOptions,
)
from psidex._progress import ProgressLine
from psidex._reports import (
    BuildReport,
    Estimate,
    ExportReport,
    FileChange,
    Progress,
    UpdateReport,
    report_fields,
)
from psidex._token_arrays import TokenArrays

if TYPE_CHECKING:
    from typing_extensions import Unpack

T = TypeVar("T")

_NUMBER = re.compile("[0-9]{1,19}")


def build(
    index: PathLike,
    inputs: Paths | None = None,
    *,
    documents: Documents | None = None,
    tokens: TokenArrays | None = None,
    **options: Unpack[BuildOptions],
) -> BuildReport:
    """Builds an index, which appears whole or not at all.

    `inputs` are files and directory trees, of text or records. Or else `documents` is
    any iterable of (name, text), (name, text, fields), bare texts or records, and is read
    once, on this thread. A text is str, bytes, an iterable of those, or an open file.

    With `tokenizer` the index holds tokens, for TokenIndex. So it does with `tokens`, an
    iterable of (name, ids), (name, ids, fields) or bare ids, as lists or arrays.

    The options are those of `psidex build --help`, with underscores: memory="256M",
    force=True, text_field="body", profile="small". `memory` caps this whole process,
    and "+256M" means so much beyond what it holds. `progress` is True, False or a
    function that takes each Progress; by default it shows in terminals and notebooks.
    `cancel` is a threading.Event.
    """
    return _index(
        "build", index, options, Inputs(inputs, documents, options, tokens=tokens)
    )


def add(
    index: PathLike,
    inputs: Paths | None = None,
    *,
    documents: Documents | None = None,
    tokens: TokenArrays | None = None,
    **options: Unpack[AddOptions],
) -> BuildReport:
    """Adds to an index in one atomic step. The arguments are as for build().

    The input options of build() still hold, but for those given again or in `forget`.
    """
    options["forget"] = forgotten = listed(options.get("forget"))  # It is read twice.
    source = Inputs(
        inputs,
        documents,
        options,
        lambda: _remembered_fields(index, forgotten),
        lambda: _next_number(index),
        tokens,
    )
    return _index("add", index, options, source)


def estimate(
    index: PathLike,
    inputs: Paths | None = None,
    *,
    documents: Documents | None = None,
    tokens: TokenArrays | None = None,
    **options: Unpack[BuildOptions],
) -> Estimate:
    """What build() would need with the same arguments. It uses up an iterator."""
    source = Inputs(inputs, documents, options, tokens=tokens)
    [summary] = _start("estimate", index, options, json.loads, source)
    return Estimate(**summary)


def merge(index: PathLike, **options: Unpack[MergeOptions]) -> BuildReport:
    """Rebuilds the shards as one, purging what was removed. Structures may change."""
    [fields] = _start("merge", index, options, report_fields)
    return BuildReport(**fields)


def status(index: PathLike, **options: Unpack[StatusOptions]) -> list[FileChange]:
    """The input files that were added, changed or deleted since they were indexed."""
    return list(_start("status", index, options, FileChange))


def update(index: PathLike, **options: Unpack[UpdateOptions]) -> UpdateReport:
    """Brings an index up to date with its input files.

    Documents from an iterable stay as they are. `moved` maps
    inputs to their new places, `drop` names those that are no longer wanted, and
    merge=False leaves the merging of shards to a later update. With `rehash` every file
    is read, even one whose size and times are unchanged.
    """
    [report] = _start("update", index, options, _update_report)
    return report


def watch(
    index: PathLike, *, interval: float = 2, **options: Unpack[WatchOptions]
) -> Results[UpdateReport]:
    """Updates every `interval` seconds until closed, and yields those that did something.

    After the first update, a failure is a warning and is tried again.
    """
    return _start("watch", index, options, _update_report, interval=interval)


def remove(
    index: PathLike,
    names: str | bytes | Iterable[str | bytes] | None = None,
    **options: Unpack[RemoveOptions],
) -> UpdateReport:
    """Takes out the documents with these `names` or `numbers`, or that `globs` select.

    If any picks nothing, nothing is removed. The bytes stay on disk until merge().
    """
    [report] = _start("remove", index, options, _update_report, names=names)
    return report


def export(
    index: PathLike, directory: PathLike, **options: Unpack[ExportOptions]
) -> ExportReport:
    """Writes the input files again below `directory`, in their own formats.

    Documents that were removed or are not selected are left out, and with
    cut_repeats=N so are all copies but the first of each passage of N bytes. No file is
    replaced, and an input that has changed since it was indexed is an InputError.
    """
    [summary] = _start("export", index, options, json.loads, inputs=absolute(directory))
    return ExportReport(**summary)


def _update_report(summary: str) -> UpdateReport:
    return UpdateReport(**report_fields(summary))


def _remembered_fields(path: PathLike, forgotten: list[Any]) -> dict[str, Any]:
    """The input options that an index remembers, by their keywords."""
    options: dict[str, Any] = {}
    skipped = {to_bytes(name, "forget").replace(b"_", b"-") for name in forgotten}
    with Index(path, cache=0) as index:
        for name, value in index.info().input_options or ():
            keyword = name.replace("-", "_")
            if name.encode() not in skipped:
                many = [*options.get(keyword, []), value]
                options[keyword] = value if keyword == "id_field" else many
    return options


def _next_number(path: PathLike) -> int:
    """The name of the next unnamed document. Removals leave gaps in these names."""
    with Index(path, cache="1M") as index:
        count = index.document_count
        last = [index.document(count - 1)] if count else []
        if not all(_NUMBER.fullmatch(each.name) for each in last):
            last = []
        names = (each.name for each in last or index.documents("[0-9]*"))
        highest = max(map(int, filter(_NUMBER.fullmatch, names)), default=-1)
    return max(count, highest + 1)


def _index(name: str, index: PathLike, options: Any, source: Inputs) -> BuildReport:
    [fields] = _start(name, index, options, report_fields, source)
    summary = fields["input"]
    if source.feed:
        fields["input"] = replace(
            summary,
            format="documents",
            notes=source.feed.warnings + summary.notes,
            warnings=source.feed.warnings + summary.warnings,
        )
    return BuildReport(**fields)


def _start(
    name: str,
    index: PathLike,
    options: Any,
    make: Callable[..., T],
    source: Inputs | None = None,
    **operands: Any,
) -> Results[T]:
    await_lingering()
    progress = options.get("progress", False if name == "export" else None)
    line = ProgressLine(False if callable(progress) else progress)
    show = progress if callable(progress) else line.show
    budget = None
    if options.get("memory") is not None:
        budget = Budget(options["memory"], source.reserve if source else 0)
        options["memory"] = budget.library

    def on_warning(message: str) -> None:
        line.erase()
        warn(message)

    def on_result(*values: Any) -> T:
        if budget and name not in ("status", "watch") and (overrun := budget.overrun()):
            on_warning(overrun)
        return make(*values)

    handlers: dict[str, Callable[..., object]] = {
        "progress": lambda *values: show(Progress(*values)),
        "warning": on_warning,
        "end": line.erase,
    }
    if source and source.feed:
        handlers["more"] = source.feed.batch
    moves = dict(options.get("moved") or {}).items()
    operands["moves"] = [b"\0".join(map(path_bytes, move)) for move in moves]
    operands |= {"index": absolute(index), **(source.operands() if source else {})}
    job = _native.start(name, options, operands)
    return follow(job, on_result, handlers, options.get("cancel"))
