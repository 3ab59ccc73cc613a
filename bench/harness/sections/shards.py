"""Growing an index by a shard, and building and searching on several ranks."""

import gzip
import itertools
import json
import os
import random
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from harness.cache import Entry
from harness.context import Context
from harness.process import (
    Command,
    Failure,
    Json,
    check_exit,
    files_in,
    run,
    settle,
    words,
)
from harness.report import Report, digits, quantity, ratio_at_least, ratio_at_most
from harness.sections.common import note_age
from harness.sections.tree import COMMON_NAME, RARE_NAME, check_against_grep
from harness.watch import watch_build

#: Ranks on this machine, which talk through shared memory.
MPIRUN = [
    *["mpirun", "--allow-run-as-root", "--oversubscribe"],
    *["--bind-to", "none", "--host", "localhost:4"],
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


def on_ranks(
    context: Context, ranks: int, arguments: Command, cwd: Path | None = None
) -> tuple[bytes, Json]:
    """Runs psidex-mpi, and returns its output and the object of --stats."""
    program = context.programs / "psidex-mpi"
    if not program.exists():
        raise Failure(f"{program} is missing: install libopenmpi-dev, and build again")
    is_old = re.search(rb"\) [1-4]\.", run(["mpirun", "--version"]))
    mpirun = MPIRUN + BEFORE_MPI_5 if is_old else MPIRUN
    command: Command = [*mpirun, "-n", ranks, program, *arguments, "--stats"]
    done = subprocess.run(words(command), cwd=cwd, capture_output=True, check=False)
    check_exit(command, done.returncode, done.stderr)
    return done.stdout, json.loads(done.stderr.splitlines()[-1])


def build_on_ranks(context: Context, ranks: int) -> Entry:
    tree = context.corpus("linux")
    flags: Command = [
        *["--format", "bytes", "--memory", "1G", "--threads", "1"],
        *["--shard-size", str(context.options.shard_size)],
    ]

    def make(directory: Path) -> Json:
        settle([tree])
        build: Command = ["build", directory / "index", tree.name, *flags]
        start = time.perf_counter()
        on_ranks(context, ranks, build, tree.parent)
        return {"seconds": time.perf_counter() - start}

    depends_on: Command = [tree, *flags]
    return context.cache.entry(f"mpi-{ranks}", depends_on, make, ours=True, timed=True)


def shared_inputs(context: Context) -> dict[str, Path]:
    """A tree, and english.txt as records of 4,000 bytes: in one file, and in four."""
    text = context.text("english")

    def make(directory: Path) -> Json:
        content = text.read_text("latin-1")
        lines = [
            json.dumps({"text": content[at : at + 4000]}).encode() + b"\n"
            for at in range(0, len(content), 4000)
        ]
        (directory / "plain.jsonl").write_bytes(b"".join(lines))
        (directory / "packed").mkdir()
        for part in range(4):
            packed = gzip.compress(b"".join(lines[part::4]), 1)
            (directory / "packed" / f"{part}.jsonl.gz").write_bytes(packed)
        return {}

    records = context.cache.entry("mpi-records", [text], make).directory
    return {
        "The kernel's fs/": context.corpus("linux") / "fs",
        "One JSONL file": records / "plain.jsonl",
        "Four gzipped JSONL files": records / "packed",
    }


def shares_of_reading(context: Context, report: Report) -> None:
    rows = []
    for what, path in shared_inputs(context).items():
        with tempfile.TemporaryDirectory(dir=context.options.work) as name:
            flags = ["--memory", "256M", "--threads", "1", "--locate", "none"]
            build: Command = ["build", Path(name) / "index", path, *flags]
            read = on_ranks(context, 4, build)[1]["input_bytes_read"]
        files = files_in(path) if path.is_dir() else [path]
        size = sum(file.stat().st_size for file in files)
        report.data[what] = {"bytes": size, "read": read}
        report.add(
            f"{what}: the most that one of four ranks reads",
            max(read),
            "B",
            ratio_at_most(0.35),
            ("all inputs", size),
        )
        shares = ", ".join(digits(one / size) for one in read)
        rows.append([what, quantity(size, "B"), shares, digits(sum(read) / size)])
    head = ["Inputs", "Size", "Each rank", "All ranks"]
    report.table(
        "Bytes of input read by four ranks, over the inputs' size:", head, rows
    )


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
    shares_of_reading(context, report)


def ranges(context: Context, report: Report) -> None:
    text = context.text("sources")
    content = text.read_bytes()
    draw = random.Random(1)
    starts = [draw.randrange(len(content) - 20) for _ in range(200_000)]
    rows = []
    with tempfile.TemporaryDirectory(dir=context.options.work) as name:
        directory = Path(name)
        patterns = directory / "patterns"
        patterns.write_text(
            "".join(f"{content[at : at + 20].hex()}\n" for at in starts)
        )
        quarter = len(content) // 4 + 1
        for part in range(4):
            (directory / str(part)).write_bytes(content[part * quarter :][:quarter])
        build: Command = [context.psidex, "build", "four", *"0123"]
        run([*build, "--format", "bytes", "--shard-size", quarter // 2], directory)

        for index in [context.text_index("sources").path, directory / "four"]:
            info = context.info(index)
            # Four such caches hold the count pages, and two do not.
            cache = info["bytes"]["count"] * 3 // 10
            asked: Command = ["--hex", "-f", patterns, "--cache", cache, "--threads", 1]
            expected = context.query("count", index, *asked)
            for way, ranks in itertools.product(["shards", "range"], [1, 2, 4]):
                flags = ["--by-range"] if way == "range" else []
                found, stats = on_ranks(
                    context, ranks, ["count", index, *asked, *flags]
                )
                if found != expected:
                    raise Failure(f"{ranks} ranks by {way} differ from psidex count")
                report.data[f"{info['shards']}/{way}/{ranks}"] = stats
                reads = [sum(rank["reads"].values()) for rank in stats["ranks"]]
                traffic = ["supersteps", "messages", "searches_passed"]
                rows.append(
                    [str(info["shards"]), way, str(ranks)]
                    + [digits(stats[key]) for key in traffic]
                    + [" / ".join(map(digits, reads)), digits(sum(reads))]
                )
    report.table(
        f"{len(starts):,} patterns of 20 bytes in sources.txt. "
        "Each rank's cache holds 30% of the count part:",
        ["Shards", "By", "Ranks", "Supersteps", "Messages", "Searches passed"]
        + ["Pages that each rank reads", "In all"],
        rows,
    )
    report.notes.append("Checked: every run gives the counts of psidex count.")
