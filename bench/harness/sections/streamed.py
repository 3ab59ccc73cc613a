"""A collection larger than the machine's memory, built from a pipe within 1G."""

import json
import os
import shutil
import string
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

from harness.context import Context, Index
from harness.options import MIB
from harness.process import Command, Json, files_in, race
from harness.report import Report, quantity
from harness.sections.common import add_memory, describe_build
from harness.watch import watch_build

FLAGS = ["--profile", "compact", "--memory", "1G", "--shard-size", "512M"]
#: A name of one copy, and a rare and a common name of every copy.
PATTERNS = [b"PM_RESUME", b"oom_badness", b"spin_lock_irqsave"]
CAPITALS = string.ascii_uppercase.encode()


def rotation(steps: int) -> bytes:
    """A table that shifts the capitals, of which JSON's syntax here has none."""
    steps %= len(CAPITALS)
    return bytes.maketrans(CAPITALS, CAPITALS[steps:] + CAPITALS[:steps])


def write_records(tree: Path, directory: Path) -> Json:
    length = 0
    with (directory / "records.jsonl").open("w", encoding="utf-8") as file:
        for path in files_in(tree):
            if text := path.read_bytes().decode(errors="replace"):
                length += len(text.encode())
                print(json.dumps({"text": text}, ensure_ascii=False), file=file)
    return {"length": length}


def build(context: Context, records: Path, copies: int, directory: Path) -> Json:
    """Pipes in the copies of the records, each under a rotation of its own."""
    source, sink = os.pipe()

    def feed() -> None:
        with suppress(BrokenPipeError), open(sink, "wb") as pipe:
            for copy in range(copies):
                with records.open("rb") as file:
                    while block := file.read(MIB):
                        pipe.write(block.translate(rotation(copy)))

    threading.Thread(target=feed, daemon=True).start()
    path = directory / "index"
    command: Command = [context.psidex, "build", path, "-", "--format", "jsonl", *FLAGS]
    try:
        facts = watch_build(command, directory, directory, source)
    finally:
        os.close(source)
    return facts | {"info": context.info(path)}


def check(
    context: Context, report: Report, index: Path, records: Path, copies: int
) -> None:
    with records.open("rb") as file:
        texts = [json.loads(line)["text"].encode() for line in file]

    @cache
    def scan(pattern: bytes) -> list[tuple[int, int]]:
        found = []
        for number, text in enumerate(texts):
            offset = -1
            while (offset := text.find(pattern, offset + 1)) >= 0:
                found.append((number, offset))
        return found

    for pattern in PATTERNS:
        hits: list[bytes] = []
        lines: dict[bytes, None] = {}
        for copy in range(copies):
            for number, offset in scan(pattern.translate(rotation(-copy))):
                text = texts[number]
                name = b"(standard input)#%d" % (copy * len(texts) + number + 1)
                hits.append(b"%s\t%d" % (name, offset))
                start, end = text.rfind(b"\n", 0, offset) + 1, text.find(b"\n", offset)
                line = text[start : end if end >= 0 else None].translate(rotation(copy))
                lines[b"%s:%d:%s" % (name, text.count(b"\n", 0, start) + 1, line)] = None
        word = pattern.decode()
        answers = [
            context.query(command, index, word, *flags).split(b"\n")[:-1]
            for command, *flags in [["count"], ["locate", "--sorted"], ["grep"]]
        ]
        report.agree(
            answers == [[b"%d" % len(hits)], hits, list(lines)],
            f"count, locate and grep give a scan's {len(hits):,} matches of `{word}`",
        )


def streamed(context: Context, report: Report) -> None:
    tree = context.corpus("linux")
    entry = context.cache.entry(
        "tree-records", [tree], lambda to: write_records(tree, to)
    )
    records = entry.directory / "records.jsonl"
    copies = -(-context.options.streamed // entry.facts["length"])
    made = context.cache.entry(
        "streamed",
        [records, copies],
        lambda directory: build(context, records, copies, directory),
        ours=True,
        timed=True,
    )
    index = Index(made.directory, made.facts, made.fresh)
    what = f"{index.info['text_bytes']:,} bytes in {index.info['shards']} shards"
    report.add(f"{what}: whole build", index.facts["seconds"], "s")
    add_memory(report, what, index, 1024 * MIB)
    report.add("The index", index.info["bytes"]["total"], "B")
    report.add("Peak scratch", index.facts["peak_scratch"], "B")
    describe_build(report, "the stream", index)

    rows = []
    for pattern in PATTERNS:
        commands: dict[str, Command] = {
            name: [context.psidex, name, index.path, pattern.decode(), "--direct"]
            for name in ["count", "locate", "grep"]
        }
        seconds = race(commands, index.path, context.options.work / "output", rounds=3)
        matches = int(context.query("count", index.path, pattern.decode()))
        times = [quantity(one, "s") for one in seconds.values()]
        rows.append([f"`{pattern.decode()}`", f"{matches:,}", *times])
    head = ["Pattern", "Matches", "count", "locate", "grep"]
    report.table("Whole processes that read every page from the disk:", head, rows)
    check(context, report, index.path, records, copies)
    if not context.options.reuse:
        shutil.rmtree(index.directory)
