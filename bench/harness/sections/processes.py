"""Whole psidex processes: a first locate from the disk, and a file of patterns."""

import json
import random
import subprocess
import tempfile
from pathlib import Path

from harness.context import Context
from harness.process import Command, race, run, words
from harness.report import Report, at_most, ratio_at_least
from harness.sections.tree import COMMON_NAME

PATTERN_LENGTH = 50


def first_locate(context: Context, report: Report) -> None:
    index = context.tree_index().path
    command: Command = [context.psidex, "locate", index, COMMON_NAME]
    command = [*command, "--direct", "--cache", "0"]
    done = subprocess.run(words([*command, "--stats"]), capture_output=True, check=True)
    reads = json.loads(done.stderr)["reads"]
    report.add(f"`locate {COMMON_NAME}`: reads", sum(reads.values()), "", at_most(400))
    for part, pages in reads.items():
        if pages > 0:
            report.add(f"Of those, {part}", pages, "")
    commands = {"ours": command, "serial": ["env", "PSIDEX_NO_AIO=1", *command]}
    seconds = race(commands, index, context.options.work / "output", rounds=21)
    peer = ("one read at a time", seconds["serial"])
    report.add("Its time", seconds["ours"], "s", None, peer)


def pattern_file(context: Context, report: Report) -> None:
    index = context.text_index("sources").path
    text = context.text("sources").read_bytes()
    count = 200 * context.options.queries
    starts = random.Random(1).choices(range(len(text) - PATTERN_LENGTH), k=count)
    with tempfile.TemporaryDirectory(dir=context.options.work) as name:
        directory = Path(name)
        lines = (text[at : at + PATTERN_LENGTH].hex() for at in starts)
        (directory / "patterns").write_text("\n".join(lines))
        for query in (["count"], ["locate", "--limit", "10"]):
            command: Command = [
                context.psidex,
                *query,
                index,
                "--hex",
                "-f",
                "patterns",
            ]
            commands = {key: [*command, "--threads", key] for key in "12"}
            # Any ten matches may come, so only the first field is compared.
            one, two = (
                [line.split(b"\t")[0] for line in run(each, directory).split(b"\n")]
                for each in commands.values()
            )
            report.agree(one == two, f"`{query[0]}` keeps its order on two threads")
            seconds = race(commands, directory, directory / "output", rounds=5)
            what = f"`{' '.join(query)}` of {count:,} patterns, on two threads"
            peer = ("one thread", seconds["1"])
            target = ratio_at_least(1.7)
            report.add(what, seconds["2"], "s", target, peer, speedup=True)
