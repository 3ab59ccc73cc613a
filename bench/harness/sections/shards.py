"""Growing an index by a shard, and building shards on several ranks."""

import os
import random
import re
import shutil
import tempfile
import time
from pathlib import Path

from harness.cache import Entry
from harness.context import Context
from harness.process import Command, Failure, Json, files_in, run, settle
from harness.report import Report, quantity, ratio_at_least, ratio_at_most
from harness.sections.common import note_age
from harness.sections.tree import COMMON_NAME, RARE_NAME, check_against_grep
from harness.watch import watch_build

#: Ranks on this machine, which talk through shared memory.
MPIRUN = [
    *["mpirun", "--allow-run-as-root", "--bind-to", "none", "--host", "localhost:2"],
    *["--mca", "pml", "ob1", "--mca", "btl", "self,vader"],
    *["--mca", "btl_vader_single_copy_mechanism", "none"],
]
#: Open MPI 5 lacks this launcher, and refuses to keep to loopback.
BEFORE_MPI_5 = ["--mca", "plm", "isolated", "--mca", "oob_tcp_if_include", "lo"]


def copy_a_hundredth(tree: Path, text_bytes: int, into: Path) -> list[bytes]:
    """Copies random files that make 1% of the text, and returns their contents."""
    files = files_in(tree)
    random.Random(1).shuffle(files)
    into.mkdir()
    contents: list[bytes] = []
    room = text_bytes // 100
    for file in files:
        if room > 0 and file.stat().st_size <= room:
            contents.append(file.read_bytes())
            (into / f"{len(contents)}-{file.name}").write_bytes(contents[-1])
            room -= len(contents[-1])
    return contents


def add(context: Context, report: Report) -> None:
    index = context.tree_index()
    with tempfile.TemporaryDirectory(dir=context.options.work) as name:
        directory = Path(name)
        tree = context.corpus("linux")
        added = copy_a_hundredth(tree, index.info["text_bytes"], directory / "added")
        copy = directory / "index"
        shutil.copytree(index.path, copy, copy_function=os.link)
        os.sync()
        flags = ["--format", "bytes", "--memory", "256M"]
        command: Command = [context.psidex, "add", copy, "added", *flags]
        report.data = facts = watch_build(command, directory, directory)

        size = quantity(facts["summary"]["text_bytes"], "B")
        peer = ("the whole build", index.facts["seconds"])
        what = f"Adding {len(added):,} files, {size}"
        report.add(what, facts["seconds"], "s", ratio_at_most(0.03), peer)
        note_age(report, index)

        # None of these can overlap itself.
        patterns = [COMMON_NAME, "#include", "return", "static int"]
        before, after = (
            [int(count) for count in context.query("count", path, *patterns).split()]
            for path in [index.path, copy]
        )
        new = [sum(text.count(one.encode()) for text in added) for one in patterns]
        report.agree(
            after == [old + more for old, more in zip(before, new)],
            "counts rise by what a scan finds in the added files",
        )


def build_on_ranks(context: Context, ranks: int) -> Entry:
    tree = context.corpus("linux")
    program = context.programs / "psidex-mpi"
    if not program.exists():
        raise Failure(f"{program} is missing: install libopenmpi-dev, and build again")
    flags: Command = [
        *["--format", "bytes", "--memory", "1G", "--threads", "1"],
        *["--shard-size", str(context.options.shard_size)],
    ]

    def make(directory: Path) -> Json:
        settle([tree])
        build: Command = [program, "build", directory / "index", tree.name, *flags]
        is_old = re.search(rb"\) [1-4]\.", run(["mpirun", "--version"]))
        mpirun = MPIRUN + BEFORE_MPI_5 if is_old else MPIRUN
        start = time.perf_counter()
        run([*mpirun, "-n", ranks, *build], tree.parent)
        return {"seconds": time.perf_counter() - start}

    depends_on: Command = [tree, *flags]
    return context.cache.entry(f"mpi-{ranks}", depends_on, make, ours=True, timed=True)


def mpi(context: Context, report: Report) -> None:
    one, two = (build_on_ranks(context, ranks) for ranks in [1, 2])
    indexes = [one.directory / "index", two.directory / "index"]
    shards = context.info(indexes[1])["shards"]
    size = quantity(context.options.shard_size, "B")
    report.add(
        f"Two single-threaded ranks, {shards} shards of {size}",
        two.facts["seconds"],
        "s",
        ratio_at_least(1.7),
        ("one rank", one.facts["seconds"]),
        speedup=True,
    )
    note_age(report, one, two)
    differences = run(["diff", "-rq", *indexes], codes=(0, 1))
    report.agree(not differences, "the two indexes are the same byte for byte")
    patterns = [RARE_NAME.encode(), COMMON_NAME.encode()]
    check_against_grep(context, report, indexes[1], patterns)
