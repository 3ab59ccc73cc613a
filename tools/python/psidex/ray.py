"""Builds an index on a Ray cluster. It needs the extra `ray`.

import psidex.ray

psidex.ray.build("s3://corpora/web.idx", ray.data.read_parquet("s3://corpora/web/"))
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import shutil
import tempfile
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import psidex
from psidex import _writing
from psidex._arguments import PathLike, Paths, absolute, listed, path_bytes, size_of
from psidex._errors import warn
from psidex._inputs import Inputs
from psidex._options import BuildOptions

try:
    import ray
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy
except ImportError as error:
    raise ImportError("psidex.ray needs Ray; install psidex[ray]") from error

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["build"]

T = TypeVar("T")
#: Makes a task's inputs on its worker, from the build's options and a scratch directory.
_Share = Callable[[dict[str, Any], str], Inputs]

#: The most bytes, and the most files, that a worker fetches from the driver in one call.
_FETCH_BYTES = 16 << 20
_FETCH_FILES = 4096


def build(
    index: PathLike,
    inputs: Paths | ray.data.Dataset,
    *,
    send_files: bool = False,
    ray_remote_args: Mapping[str, Any] | None = None,
    **options: Unpack[BuildOptions],
) -> psidex.CopyReport:
    """Builds an index in "s3://BUCKET/PREFIX", or in a directory that all workers see.

    `inputs` are files and trees on this machine, or a Dataset whose rows are records.
    Each task indexes about `shard_size` (default "4G") on its worker's disk, and uploads
    that. A task that dies is tried again, and the index appears whole or not at all.

    A worker that finds its files at the same paths, sizes and times reads them there,
    unless `send_files` is set. The others get them from this machine, through Ray.

    The options are those of psidex.build(). `memory` (default "+1G"), `threads` (default
    1) and `tmp` are each task's. `progress` is a function that takes each Progress.
    `ray_remote_args` override the options of the Ray tasks, such as max_retries.
    """
    defaults = {"shard_size": "4G", "memory": "+1G", "threads": 1}
    shared: dict[str, Any] = defaults | {
        k: v for k, v in options.items() if v is not None
    }
    for name in shared.keys() & {"include", "exclude", "text_field", "keep_field"}:
        shared[name] = listed(shared[name])  # An iterator cannot be sent to a worker.
    force, cancel, progress = (
        shared.pop(key, None) for key in ("force", "cancel", "progress")
    )
    if shared.pop("resume", False):
        raise psidex.UsageError(
            "a build on Ray retries its tasks, and cannot be resumed"
        )
    run = _Run(os.fsdecode(absolute(index)).rstrip("/"), uuid.uuid4().hex)
    if not force:
        _refuse_existing(run.index)
    # No task has run, so this join changes nothing. It shows now if the last would fail.
    with contextlib.suppress(psidex.NotAnIndex):
        run.join(1, replace=force, cancel=cancel)

    remote = ray.remote(_build_share).options(
        **{
            "num_cpus": int(shared["threads"]),
            "memory": size_of("memory", str(shared["memory"]).lstrip("+")),
            "retry_exceptions": [psidex.IoError],
            **(ray_remote_args or {}),
        }
    )
    shares = (
        _share_rows(inputs, shared)
        if hasattr(inputs, "iter_internal_ref_bundles")
        else _share_files(run.index, inputs, shared, send_files)
    )
    tasks = (
        remote.remote(run, number, share, shared) for number, share in enumerate(shares)
    )
    try:
        count = _await_all(tasks, cancel, progress)
        if not force:
            _refuse_existing(run.index)
        return run.join(count, replace=force, cancel=cancel)
    finally:
        if not run.in_bucket:
            shutil.rmtree(run.directory(), ignore_errors=True)


@dataclass(frozen=True)
class _Run:
    """Where the tasks of one build leave their indexes. A retry takes the same place."""

    index: str
    id: str

    @property
    def in_bucket(self) -> bool:
        return self.index.startswith("s3://")

    def name(self, task: int) -> str:
        return f"ray-{self.id}-{task}"

    def directory(self, task: int | str = "") -> str:
        return f"{self.index}.ray-{self.id}/{task}"

    def join(self, tasks: int, **options: Any) -> psidex.CopyReport:
        if self.in_bucket:
            options["pending"] = [self.name(task) for task in range(tasks)]
            return psidex.join(self.index, **options)
        parts = [self.directory(task) for task in range(tasks)]
        return psidex.join(self.index, parts, **options)


def _refuse_existing(index: str) -> None:
    with contextlib.suppress(psidex.NotAnIndex), psidex.Index(index, cache_dir="none"):
        raise psidex.UsageError(f"{index} is an index already; force=True replaces it")


def _groups(
    items: Iterable[tuple[T, int]], options: dict[str, Any]
) -> Iterator[list[T]]:
    """Cuts items with sizes as a build cuts documents. There is at least one group."""
    limit = size_of("shard_size", options["shard_size"])
    group: list[T] = []
    total = 0
    for item, size in items:
        if total >= limit and size > 0:  # Empty files alone would show no format.
            yield group
            group, total = [], 0
        group.append(item)
        total += size
    yield group


class _FileServer:
    """An actor beside the driver, from which workers fetch the files that they lack."""

    def read(self, paths: list[str], offset: int) -> list[tuple[bytes, bool] | str]:
        """The next bytes of the first files, from `offset` in the very first, and
        whether they end the file. For an unreadable file, the cause."""
        chunks: list[tuple[bytes, bool] | str] = []
        room = _FETCH_BYTES
        for path in paths:
            try:
                with open(path, "rb") as file:
                    file.seek(0 if chunks else offset)
                    data = file.read(room)
            except OSError as error:
                chunks.append(str(error.strerror))
                continue
            room -= len(data)
            chunks.append((data, room > 0))
            if room == 0:
                break
        return chunks


class _Copies(Inputs):
    """Files of the driver's, which are fetched into `directory` and read from there."""

    def __init__(
        self, server: Any, names: list[str], origin: str, directory: str, options: Any
    ) -> None:
        super().__init__(names, None, options)
        self._places = {"copies": directory, "originals_directory": origin}
        paths = [os.path.join(origin, name) for name in names]
        os.mkdir(directory)
        done = offset = 0
        while done < len(paths):
            reply = server.read.remote(paths[done : done + _FETCH_FILES], offset)
            for chunk in ray.get(reply):
                copy = Path(directory, str(done))
                if isinstance(chunk, str):
                    if not options.get("skip_unreadable"):
                        raise psidex.InputError(f"cannot read {names[done]}: {chunk}")
                    warn(f"cannot read {names[done]}: {chunk}")
                    copy.unlink(missing_ok=True)  # The build then skips it.
                else:
                    with copy.open("ab") as file:
                        offset += file.write(chunk[0])
                if isinstance(chunk, str) or chunk[1]:
                    done, offset = done + 1, 0

    def operands(self) -> dict[str, Any]:
        return super().operands() | self._places


def _fingerprint(directory: str, names: list[str]) -> bytes | None:
    """A hash of the files' sizes and times, or None unless all of them are here."""
    digest = hashlib.sha256()
    try:
        for name in names:
            status = os.stat(os.path.join(directory, name))
            digest.update(b"%d %d," % (status.st_size, status.st_mtime_ns))
    except OSError:
        return None
    return digest.digest()


def _share_files(
    index: str, inputs: Paths, options: dict[str, Any], send: bool
) -> Iterator[_Share]:
    paths = [path_bytes(path) for path in listed(inputs)]
    found = _writing._start(
        "list_inputs", index, dict(options), lambda *each: each, inputs=paths
    )
    files: list[tuple[str, int]] = list(found)
    format, _ = files.pop()
    if not files:
        raise psidex.InputError("the inputs hold no file to index")
    options.pop("files_from", None)
    # Some of the files alone could be taken for records, where all of them are not.
    if format == "text":
        options["format"] = format
    directory = os.getcwd()
    if not ray.is_initialized():
        ray.init()
    here = NodeAffinitySchedulingStrategy(
        ray.get_runtime_context().get_node_id(), False
    )
    server = ray.remote(
        num_cpus=0,
        max_concurrency=4,
        max_restarts=3,
        max_task_retries=3,
        scheduling_strategy=here,
    )(_FileServer).remote()

    def share(group: list[str]) -> _Share:
        expected = None if send else _fingerprint(directory, group)

        def make(options: dict[str, Any], work: str) -> Inputs:
            if expected is None or _fingerprint(directory, group) != expected:
                return _Copies(server, group, directory, f"{work}/inputs", options)
            if not all(map(os.path.isabs, group)):
                os.chdir(directory)
            return Inputs(group, None, options)

        return make

    return map(share, _groups(files, options))


def _share_rows(dataset: Any, options: dict[str, Any]) -> Iterator[_Share]:
    """The blocks go from worker to worker. The driver sees only their sizes."""

    def share(blocks: list[Any], first_row: int) -> _Share:
        def rows() -> Iterator[Any]:
            for block in blocks:
                table = ray.data.block.BlockAccessor.for_block(
                    ray.get(block)
                ).to_arrow()
                for batch in table.to_batches(256):
                    yield from batch.to_pylist()

        return lambda options, _: Inputs(
            None, rows(), options, first_number=lambda: first_row
        )

    ordered = ray.data.Dataset.copy(dataset, _deep_copy=True)
    ordered.context.execution_options.preserve_order = True
    sized = (
        ((block, facts.num_rows), facts.size_bytes)
        for bundle in ordered.iter_internal_ref_bundles()
        for block, facts in zip(bundle.block_refs, bundle.metadata, strict=True)
    )
    first_row = 0
    for group in _groups(sized, options):
        yield share([block for block, _ in group], first_row)
        first_row += sum(rows for _, rows in group)


def _build_share(
    run: _Run, task: int, share: _Share, options: dict[str, Any]
) -> list[str]:
    """Runs on a worker, and returns the warnings."""
    tmp = os.path.abspath(os.fsdecode(options.pop("tmp", tempfile.gettempdir())))
    work = os.path.join(tmp, f"psidex-{run.name(task)}")
    shutil.rmtree(work, ignore_errors=True)  # An attempt that was killed leaves it.
    os.mkdir(work, 0o700)
    directory = os.open(".", os.O_PATH)  # Later tasks of this worker expect it.
    try:
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", psidex.PsidexWarning)
            built = os.path.join(work, "index")
            inputs = share(options, work)
            _writing._index("build", built, options | {"progress": False}, inputs)
            if run.in_bucket:
                psidex.publish(built, run.index, pending=run.name(task), progress=False)
            else:
                os.makedirs(run.directory(), exist_ok=True)
                psidex.publish(built, run.directory(task), progress=False)
    finally:
        os.fchdir(directory)
        os.close(directory)
        shutil.rmtree(work, ignore_errors=True)
    return [str(each.message) for each in said if each.category is psidex.PsidexWarning]


def _await_all(tasks: Iterator[Any], cancel: Any, progress: Any) -> int:
    """Starts tasks as the cluster has room for them, and returns their number."""
    running: list[Any] = []
    said: set[str] = set()
    done = 0
    try:
        while True:
            # A task that waits holds its blocks, so few wait.
            room = ray.cluster_resources().get("CPU", 0) + 2
            while len(running) < room and (task := next(tasks, None)) is not None:
                running.append(task)
            if not running:
                return done
            if cancel is not None and cancel.is_set():
                raise psidex.Cancelled("the call was cancelled")
            finished, running = ray.wait(running, timeout=0.2)
            for task in finished:
                for message in ray.get(task):
                    if message not in said:
                        said.add(message)
                        warn(message)
                done += 1
                if callable(progress):
                    fraction = done / (done + len(running))
                    text = f"{done} tasks are done, and {len(running)} under way"
                    progress(psidex.Progress("tasks", done, fraction, fraction, text))
    except ray.exceptions.RayTaskError as error:
        raise error.cause if isinstance(error.cause, psidex.Error) else error from None
    finally:
        for task in running:
            ray.cancel(task)
