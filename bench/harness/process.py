"""Running and timing other programs."""

import os
import shlex
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

Command = Sequence[str | Path | int]
Json = dict[str, Any]
Job = TypeVar("Job")
Result = TypeVar("Result")

#: The exit codes of a search that found something or nothing.
SEARCHED = (0, 1)


class Failure(Exception):
    """A program failed, or two answers disagree."""


def say(message: str) -> None:
    sys.stderr.write(f"[{time.strftime('%H:%M:%S')}] {message}\n")


def words(command: Command) -> list[str]:
    return [str(word) for word in command]


def check_exit(command: Command, code: int, errors: bytes) -> None:
    if code != 0:
        cause = errors.decode(errors="replace").strip()[-2000:]
        raise Failure(f"{shlex.join(words(command))}: exit code {code}: {cause}")


def run(
    command: Command, cwd: Path | None = None, codes: Sequence[int] = (0,)
) -> bytes:
    """Returns standard output. An exit code outside `codes` is a Failure."""
    done = subprocess.run(words(command), cwd=cwd, capture_output=True, check=False)
    if done.returncode not in codes:
        check_exit(command, done.returncode, done.stderr)
    return done.stdout


def race(
    commands: Mapping[str, Command], cwd: Path, output: Path, rounds: int = 11
) -> dict[str, float]:
    """The median wall time of each whole process, which writes to `output`.

    The commands take turns, and a first round only warms the caches.
    """
    times: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(rounds + 1):
        for name, command in commands.items():
            arguments = words(command)
            with output.open("wb") as file:
                start = time.perf_counter()
                code = subprocess.call(arguments, cwd=cwd, stdout=file)
                times[name].append(time.perf_counter() - start)
            check_exit(command, code, b"")
    output.unlink()
    return {name: statistics.median(taken[1:]) for name, taken in times.items()}


def in_pairs(work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
    """Runs untimed jobs two at a time."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(work, jobs))


def files_in(path: Path) -> list[Path]:
    """The file itself, or the regular files of a tree in a fixed order."""
    if not path.is_dir():
        return [path]
    found = (Path(top, name) for top, _, names in os.walk(path) for name in names)
    return sorted((file for file in found if not file.is_symlink()), key=str)


def settle(inputs: Iterable[Path]) -> None:
    """Before a timed run: caches its inputs, and writes out what others left dirty."""
    for path in inputs:
        for name in files_in(path):
            with name.open("rb", buffering=0) as file:
                while file.read(1 << 18):
                    pass
    os.sync()
