"""Parquet as an input, and the repeats of an index in shards."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from harness.context import AMPLE_MEMORY, Context, Index
from harness.options import MIB
from harness.process import Json, check_exit, files_in, run, settle, words
from harness.report import Report, at_most, ratio_at_most
from harness.sections.common import source_rows
from harness.watch import SAMPLE_SECONDS, child_of, space_in

#: The lines of sources.txt in a row, for documents of usual length and for short ones.
ROW_LINES = [100, 4]
TO_PARQUET = """
import sys, pyarrow.json, pyarrow.parquet
pyarrow.parquet.write_table(pyarrow.json.read_json(sys.argv[1]), sys.argv[2])
"""
SHARDS = 10
REPEAT_LENGTH = 200


def parquet(context: Context, report: Report) -> None:
    if "PSIDEX_PYTHON" not in os.environ:
        os.environ["PSIDEX_PYTHON"] = str(context.python_with("pyarrow", "pyarrow"))
    for lines in ROW_LINES:
        compare_builds(context, report, lines)


def compare_builds(context: Context, report: Report, row_lines: int) -> None:
    rows = source_rows(context, row_lines)

    def convert(directory: Path) -> Json:
        python = os.environ["PSIDEX_PYTHON"]
        run([python, "-c", TO_PARQUET, rows, directory / "rows.parquet"])
        return {}

    converted = context.cache.entry(f"table-{row_lines}", [rows], convert).directory
    flags = ["--memory", AMPLE_MEMORY, "--id-field", "id", "--keep-field", "line"]
    jsonl, table = (
        context.index(f"rows-{row_lines}-{file.suffix[1:]}", file, flags, timed=True)
        for file in (rows, converted / "rows.parquet")
    )
    what = f"{table.info['documents']:,} rows: the build from Parquet"
    peer = ("from JSONL", jsonl.facts["seconds"])
    report.add(what, table.facts["seconds"], "s", ratio_at_most(1.2), peer)
    report.agree(
        context.query("docs", table.path, "static")
        == context.query("docs", jsonl.path, "static"),
        f"both indexes of {row_lines} lines a row list the same documents for a word",
    )


def watch_repeats(
    context: Context, index: Index, directory: Path
) -> tuple[bytes, Json]:
    """The output of `repeats`, and its seconds, peak_memory and peak_scratch."""
    scratch, output, usage = (
        directory / name for name in ("scratch", "output", "usage")
    )
    scratch.mkdir(exist_ok=True)
    command = words(
        ["time", "-f", "%M", "-o", usage, context.psidex, "repeats", index.path]
    )
    command += words(
        ["--min-length", REPEAT_LENGTH, "--memory", "256M", "--tmp", scratch]
    )
    settle(index.path.glob("*.text"))
    peak, searcher = 0, None
    start = time.perf_counter()
    with output.open("wb") as file, subprocess.Popen(command, stdout=file) as process:
        while process.poll() is None:
            if searcher := searcher or child_of(process.pid):
                peak = max(peak, space_in(scratch, searcher))
            time.sleep(SAMPLE_SECONDS)
    seconds = time.perf_counter() - start
    check_exit(command, process.returncode, b"")
    memory = 1024 * int(usage.read_text())
    return output.read_bytes(), {
        "seconds": seconds,
        "peak_memory": memory,
        "peak_scratch": peak,
    }


def sharded_repeats(context: Context, report: Report) -> None:
    tree = context.corpus("linux")
    length = sum(file.stat().st_size for file in files_in(tree))
    flags = [
        "--format",
        "bytes",
        "--memory",
        "256M",
        "--shard-size",
        str(length // SHARDS + 1),
    ]
    sharded = context.index("tree-ten-shards", tree, flags, timed=True)
    with tempfile.TemporaryDirectory(dir=context.options.work) as directory:
        lines, facts = watch_repeats(context, sharded, Path(directory))
        expected, single = watch_repeats(context, context.tree_index(), Path(directory))
    what = f"`repeats --min-length {REPEAT_LENGTH}` in {sharded.info['shards']} shards"
    build = ("their build", sharded.facts["seconds"])
    report.add(what, facts["seconds"], "s", ratio_at_most(0.5), build)
    report.add(
        "The same", facts["seconds"], "s", None, ("in one shard", single["seconds"])
    )
    report.add(
        "Its scratch space over text", facts["peak_scratch"] / length, "", at_most(3)
    )
    report.add("Its peak memory", facts["peak_memory"], "B", at_most(256 * MIB))
    report.agree(
        bool(lines) and lines == expected,
        f"the {len(lines.splitlines()):,} ranges equal those of one shard",
    )
