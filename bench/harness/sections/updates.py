"""Keeping an index in step: with the kernel tree, a log and ten million records."""

import json
import os
import random
import shutil
import tempfile
import time
from pathlib import Path

from harness.context import Context
from harness.options import MIB
from harness.process import Command, Json, files_in, race, run, say, settle
from harness.report import Report, at_most, quantity, ratio_at_most
from harness.sections.tree import COMMON_NAME, RARE_NAME, lines_of
from harness.watch import watch_build

CAP = ["--memory", "256M"]
ROUNDS = 1000
BRANCH_FILES = 1000
RECORD_FILES = 1000
RECORDS_A_FILE = 10_000


def watched(context: Context, directory: Path, *arguments: str) -> Json:
    """Runs a command that writes an index, and returns the facts of watch_build()."""
    os.sync()
    command: Command = [context.psidex, *arguments, *CAP]
    return watch_build(command, directory, directory)


def edit(files: list[Path], mark: str) -> None:
    """Puts a line into the middle of each file."""
    for file in files:
        text = file.read_bytes()
        middle = text.find(b"\n", len(text) // 2) + 1
        file.write_bytes(text[:middle] + f"/* {mark} */\n".encode() + text[middle:])


def switch_branches(context: Context, report: Report, directory: Path) -> None:
    """Switches twice to a branch that edits some files, and each time back."""
    files = random.Random(3).sample(files_in(directory / "linux"), BRANCH_FILES)
    trunk = [file.read_bytes() for file in files]
    edit(files, "on a branch")
    branch = [file.read_bytes() for file in files]
    peer = None
    for what, texts in [
        (f"A switch to a branch that edits {BRANCH_FILES:,} files", branch),
        ("The switch back", trunk),
        ("To the branch again", branch),
        ("And back again", trunk),
    ]:
        for file, text in zip(files, texts, strict=True):
            file.write_bytes(text)
        facts = watched(context, directory, "update", "index")
        indexed = facts["summary"]["text_bytes"]
        report.add(f"{what}: text indexed", indexed, "B", at_most(0) if peer else None)
        report.add(f"{what}: time", facts["seconds"], "s", None, peer)
        peer = peer or ("the first switch", facts["seconds"])
        count = context.query("count", directory / "index", "/* on a branch */")
        marks = BRANCH_FILES if texts is branch else 0
        report.agree(int(count) == marks, f"{marks:,} edits are counted")


def update_in_rounds(context: Context, report: Report, directory: Path) -> None:
    files = files_in(directory / "linux")
    draw = random.Random(2)
    update: Command = [context.psidex, "update", "index", "--json", *CAP]
    shards = []
    start = time.perf_counter()
    for number in range(ROUNDS):
        if number % 100 == 0:
            say(f"update {number}")
        edit(draw.sample(files, 10), f"edited in round {number}")
        shards.append(json.loads(run(update, directory))["index_shards"])
    what = f"{ROUNDS:,} updates of 10 files"
    report.add(f"{what}: mean time", (time.perf_counter() - start) / ROUNDS, "s")
    report.add(f"{what}: shards at the end", shards[-1], "", at_most(12))
    report.add(f"{what}: most shards at any time", max(shards), "", at_most(12))

    os.sync()
    for name in [RARE_NAME, COMMON_NAME]:
        commands: dict[str, Command] = {
            index: [context.psidex, "grep", index, name] for index in ["index", "fresh"]
        }
        seconds = race(commands, directory, directory / "output", rounds=31)
        peer = ("the index as it was built", seconds["fresh"])
        title = f"{what}: grep for `{name}`"
        report.add(title, seconds["index"], "s", ratio_at_most(2), peer)
    for name in [RARE_NAME, COMMON_NAME, "edited in round"]:
        ours = run([context.psidex, "grep", "index", name], directory)
        theirs = run(["grep", "-rnaHF", name, "linux"], directory)
        report.agree(
            sorted(lines_of(ours)) == sorted(lines_of(theirs)),
            f"the {len(lines_of(ours)):,} lines of `{name}` are GNU grep's",
        )


def tree(context: Context, report: Report) -> None:
    with tempfile.TemporaryDirectory(dir=context.options.work) as name:
        directory = Path(name)
        run(["cp", "-a", context.corpus("linux"), directory / "linux"])
        settle([directory / "linux"])
        build = watched(
            context, directory, "build", "index", "linux", "--format", "bytes"
        )
        shutil.copytree(directory / "index", directory / "fresh", copy_function=os.link)

        commands: dict[str, Command] = {
            "update": [context.psidex, "update", "index", "-q", *CAP],
            "find": ["find", "linux", "-printf", "%s %T@"],
        }
        seconds = race(commands, directory, directory / "output")
        peer = ("`find -printf '%s %T@'`", seconds["find"])
        report.add("Nothing to do", seconds["update"], "s", ratio_at_most(1.5), peer)

        edit(random.Random(1).sample(files_in(directory / "linux"), 100), "edited")
        facts = watched(context, directory, "update", "index")
        size = quantity(facts["summary"]["text_bytes"], "B")
        peer = ("the whole build", build["seconds"])
        what = f"100 files changed, {size}"
        report.add(what, facts["seconds"], "s", ratio_at_most(0.01), peer)
        switch_branches(context, report, directory)
        update_in_rounds(context, report, directory)


def log(context: Context, report: Report) -> None:
    text = context.text("xml").read_bytes()
    old_end = len(text) * 100 // 101
    with tempfile.TemporaryDirectory(dir=context.options.work) as name:
        directory = Path(name)
        (directory / "logs").mkdir()
        file = directory / "logs" / "app.log"
        file.write_bytes(text[:old_end])
        build = watched(context, directory, "build", "index", "logs")
        peer = ("the whole build", build["seconds"])
        with file.open("ab") as grown:
            grown.write(text[old_end:])
        what = f"A log of {quantity(old_end, 'B')}"
        facts = watched(context, directory, "update", "index")
        report.add(f"{what} grows by 1%", facts["seconds"], "s", None, peer)
        file.rename(file.with_suffix(".log.1"))
        file.write_bytes(b"anew\n")
        facts = watched(context, directory, "update", "index")
        report.add(f"{what} is rotated", facts["seconds"], "s", None, peer)
        seam = text[old_end - 50 : old_end + 50]
        found = context.query("locate", directory / "index", "--hex", seam.hex())
        report.agree(
            f"logs/app.log.1\t{old_end - 50}".encode() in lines_of(found),
            "a passage across the old end is found under the new name",
        )


def write_records(file: Path, first: int, count: int) -> None:
    with file.open("a") as records:
        records.writelines(
            f'{{"text":"<{number * 7919 % 2**32:x}>"}}\n'
            for number in range(first, first + count)
        )


def records(context: Context, report: Report) -> None:
    with tempfile.TemporaryDirectory(dir=context.options.work) as name:
        directory = Path(name)
        (directory / "data").mkdir()
        files = [directory / "data" / f"{n:04}.jsonl" for n in range(RECORD_FILES)]
        for number, file in enumerate(files):
            write_records(file, number * RECORDS_A_FILE, RECORDS_A_FILE)
        total = RECORD_FILES * RECORDS_A_FILE

        def measure(what: str, *arguments: str) -> None:
            facts = watched(context, directory, *arguments)
            report.add(f"{what}: time", facts["seconds"], "s")
            peak = facts["peak_memory"]
            report.add(f"{what}: peak resident memory", peak, "B", at_most(256 * MIB))

        measure(f"Building {total:,} records", "build", "index", "data")
        for file in files[0::10]:
            file.unlink()
        for file in files[1::10]:
            file.unlink()
            write_records(file, total, RECORDS_A_FILE)
        for file in files[2::10]:
            write_records(file, total, RECORDS_A_FILE)
        measure("A tenth each of the files deleted, replaced, grown", "update", "index")
        measure("Removing one record of each file", "remove", "index", "-g", "*#7")
        left = total - RECORD_FILES * 9 // 10
        report.agree(
            int(context.query("count", directory / "index", "<")) == left,
            f"{left:,} records are counted",
        )
