"""A build as the operating system sees it, whatever the build says of itself."""

import json
import os
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

from harness.process import Command, Json, check_exit, words

SAMPLE_SECONDS = 0.1


def child_of(parent: int) -> Path | None:
    """The directory in /proc of a process's child."""
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            if int(status.read_bytes().rpartition(b")")[2].split()[1]) == parent:
                return status.parent
    return None


def space_in(directory: Path, process: Path) -> int:
    """The space of a directory's files, with the unnamed ones that a process holds."""
    files = [Path(top, name) for top, _, names in os.walk(directory) for name in names]
    with suppress(OSError):
        for descriptor in list((process / "fd").iterdir()):
            with suppress(OSError):
                if descriptor.readlink().is_relative_to(directory):
                    files.append(descriptor)
    blocks = {}
    for file in files:
        with suppress(OSError):
            status = file.stat()
            blocks[status.st_ino] = status.st_blocks
    return 512 * sum(blocks.values())


def watch_build(
    command: Command, cwd: Path, directory: Path, stdin: int | None = None
) -> Json:
    """Runs a command that writes an index, with scratch space in `directory`.

    Returns seconds, peak_memory and peak_scratch, the kernel's count of the bytes
    disk_read and disk_written, and the build's own `summary`.
    """
    scratch = directory / "scratch"
    scratch.mkdir(exist_ok=True)
    account = directory / "usage"
    # A child of this process would inherit its peak resident size; one of time's
    # starts from next to nothing.
    timed = words(["time", "-f", "%M %I %O", "-o", account, *command])
    timed += words(["--tmp", scratch, "--json"])
    samples = [0]
    ended = threading.Event()

    def sample(parent: int) -> None:
        builder = None
        while not ended.wait(SAMPLE_SECONDS):
            builder = builder or child_of(parent)
            if builder:
                samples.append(space_in(scratch, builder))

    start = time.perf_counter()
    pipe = subprocess.PIPE
    process = subprocess.Popen(timed, cwd=cwd, stdin=stdin, stdout=pipe, stderr=pipe)
    with process:
        sampler = threading.Thread(target=sample, args=[process.pid])
        sampler.start()
        try:
            output, errors = process.communicate()
            seconds = time.perf_counter() - start
        finally:
            ended.set()
            sampler.join()
    check_exit(command, process.returncode, errors)
    peak_kib, sectors_read, sectors_written = map(int, account.read_text().split())
    return {
        "seconds": seconds,
        "peak_memory": 1024 * peak_kib,
        "disk_read": 512 * sectors_read,
        "disk_written": 512 * sectors_written,
        "peak_scratch": max(samples),
        "summary": json.loads(output),
    }
