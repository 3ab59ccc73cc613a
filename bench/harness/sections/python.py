"""The Python package as its wheel installs it, against C++ and against infini-gram."""

import json
import os
import random
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

from harness.context import AMPLE_MEMORY, Context
from harness.options import REPOSITORY
from harness.process import Command, Json, files_in, run, settle
from harness.report import Report, at_most, ratio_at_least

PATTERN_LENGTH = 20
ROUNDS = 9
LINES_A_RECORD = 100


def interpreter(context: Context) -> Path:
    def make(directory: Path) -> Json:
        wheel = REPOSITORY / "tools/python/wheel"
        run(["env", f"PYTHON={sys.executable}", wheel, directory])
        run([sys.executable, "-m", "venv", directory])
        peer = ["infini-gram==2.6.*", "tokengrams==0.3.*", "transformers"]
        run([directory / "bin/pip", "install", *directory.glob("*.whl"), *peer])
        return {}

    return context.cache.entry("python", [], make, ours=True).directory / "bin/python"


def probe(context: Context, *arguments: str | Path) -> Json:
    command = [interpreter(context), REPOSITORY / "bench/probe.py", *arguments]
    return dict(json.loads(run(command)))


def write_patterns(path: Path, text: bytes, count: int) -> None:
    starts = random.Random(1).choices(range(len(text) - PATTERN_LENGTH), k=count)
    path.write_bytes(b"".join(text[at : at + PATTERN_LENGTH] for at in starts))


def overhead(context: Context, report: Report) -> None:
    index = context.text_index("sources").path
    interpreter(context)
    with tempfile.NamedTemporaryFile() as file:
        patterns = Path(file.name)
        text = context.text("sources").read_bytes()
        write_patterns(patterns, text, 100 * context.options.queries)
        rounds = [
            context.measure("counts", index, patterns)
            | probe(context, "threads", index, patterns)
            for _ in range(ROUNDS)
        ]
    report.agree(
        all(one["counts"]["matches"] == one["matches"] for one in rounds),
        "Python's counts add up to those of C++",
    )
    native = statistics.median(one["counts"]["seconds"] for one in rounds)
    single, double = (statistics.median(one[key] for one in rounds) for key in "12")
    report.add("A warm count of 20 bytes", single, "s", None, ("C++", native))
    report.add("What Python adds", 1e6 * (single - native), "µs", at_most(2))
    peer = ("one thread", single)
    report.add("Two threads", double, "s", ratio_at_least(1.7), peer, speedup=True)


def build_infinigram(context: Context, source: Path, index: Path) -> Json:
    account = index.with_name("peak-kib")
    command: Command = [
        *("time", "-f", "%M", "-o", account),
        *(interpreter(context), "-m", "infini_gram.indexing", "--token_dtype", "u8"),
        *("--data_dir", source.parent, "--save_dir", index, "--mem", AMPLE_MEMORY[:-1]),
        *("--ulimit", resource.getrlimit(resource.RLIMIT_NOFILE)[1]),
    ]
    settle([source])
    start = time.perf_counter()
    run(command)
    return {
        "seconds": time.perf_counter() - start,
        "peak_memory": 1024 * int(account.read_text()),
        "bytes": sum(file.stat().st_size for file in files_in(index)),
    }


def infinigram(context: Context, report: Report) -> None:
    sources = context.text("sources")
    text = sources.read_bytes().decode(errors="replace")

    def write_records(directory: Path) -> Json:
        lines = text.splitlines(keepends=True)
        (directory / "data").mkdir()
        with (directory / "data/records.jsonl").open("w") as file:
            for first in range(0, len(lines), LINES_A_RECORD):
                record = {"text": "".join(lines[first : first + LINES_A_RECORD])}
                print(json.dumps(record), file=file)
        return {}

    records = context.cache.entry("source-records", [sources], write_records)
    source = records.directory / "data/records.jsonl"
    with tempfile.TemporaryDirectory(dir=context.options.work) as name:
        theirs, patterns = Path(name, "index"), Path(name, "patterns")
        peer = build_infinigram(context, source, theirs)
        for memory in [AMPLE_MEMORY, "128M"]:
            flags = ["--memory", memory]
            index = context.index(f"records-{memory}", source, flags, timed=True)
            for key, unit in [("seconds", "s"), ("peak_memory", "B")]:
                what = f"Build within {memory}: {key.replace('_', ' ')}"
                report.add(
                    what, index.facts[key], unit, None, ("infini-gram", peer[key])
                )
        size = index.info["bytes"]["total"]
        report.add("Size", size, "B", None, ("infini-gram", peer["bytes"]))
        write_patterns(patterns, text.encode(), 5 * context.options.queries)
        figures = probe(context, "latency", index.path, theirs, patterns)
    report.agree(figures.pop("agree"), "every count equals infini-gram's")
    for key, seconds in figures.items():
        state, engine = key.split("/")
        if state != "warming" and engine != "psidex":
            ours = figures[f"{state}/psidex"]
            report.add(f"A {state} count", ours, "s", None, (engine, seconds))
    report.notes.append(
        f"Both build with {len(os.sched_getaffinity(0))} threads. infini-gram's memory is"
        " that of the largest of its processes, of which several run at once."
    )
