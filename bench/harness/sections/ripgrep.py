"""`psidex rg` on the kernel tree, against the ripgrep that it runs."""

import os
import shlex
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from harness.context import Context
from harness.process import Command, Failure, race, run, settle
from harness.report import Report, at_least, at_most, quantity, ratio_at_least
from harness.sections.expressions import SEARCHES
from harness.sections.tree import LONG_ROUNDS, RARE_NAME, lines_of

KERNEL_PATTERNS = [[*search.flag.split(), search.pattern] for search in SEARCHES]
#: Searches in which the index gains little or nothing.
UNFAVOURABLE = [
    ["return", "-c"],
    ["SPDX-License-Identifier", "-l"],
    ["spin_lock_irqsave"],
    ["0x[0-9a-fA-F]{16}", "-c"],
    ["-w", "ret", "net"],
    ["skb", "net"],
    ["oom_badness", "mm"],
    ["-q", "spin_lock_irqsave"],
    ["-trust", "unsafe"],
    ["-tc", "[A-Z]+_RESUME"],
    ["-g*.c", "[A-Z]+_RESUME"],
]
IDLE_SECONDS = 20
#: A search may take this many times ripgrep's time, and so many seconds more.
MOST_RATIO, MOST_EXTRA = 1.15, 0.005


def processor_seconds(process: int) -> float:
    """To the nanosecond, of the threads that are alive."""
    threads = Path(f"/proc/{process}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


@contextmanager
def watcher(context: Context, index: Path) -> Iterator[int]:
    """Yields the process id once the watcher has come to rest."""
    with subprocess.Popen([context.psidex, "update", index, "--watch"]) as process:
        try:
            before = -1.0
            while (now := processor_seconds(process.pid)) - before > 0.01:
                before = now
                time.sleep(3)
            if process.poll() is not None:
                raise Failure("the watcher has ended")
            yield process.pid
        finally:
            process.terminate()


def race_search(context: Context, arguments: list[str]) -> tuple[float, float]:
    """The seconds of psidex and of ripgrep."""
    tree = context.corpus("linux")
    commands: dict[str, Command] = {
        "psidex": [context.psidex, "rg", "--no-config", *arguments],
        "ripgrep": ["rg", "--no-config", *arguments],
    }
    ours, theirs = (sorted(lines_of(run(one, tree))) for one in commands.values())
    if ours != theirs:
        raise Failure(f"the lines of {shlex.join(arguments)} are not ripgrep's")
    seconds = race(commands, tree, context.options.work / "grep-output", LONG_ROUNDS)
    return seconds["psidex"], seconds["ripgrep"]


def race_all(
    context: Context, report: Report, how: str, rare: float, mean: float
) -> None:
    searches = [[RARE_NAME], *KERNEL_PATTERNS, *UNFAVOURABLE]
    times = {shlex.join(one): race_search(context, one) for one in searches}
    report.data[how] = times
    ours, theirs = times[RARE_NAME]
    peer, target = ("ripgrep", theirs), ratio_at_least(rare)
    report.add(f"`{RARE_NAME}`, {how}", ours, "s", target, peer, speedup=True)
    nine = [times[shlex.join(one)] for one in KERNEL_PATTERNS]
    speed = statistics.geometric_mean(theirs / ours for ours, theirs in nine)
    what = f"Geometric mean of the speeds on ripgrep's patterns, {how}"
    report.add(what, speed, "times", at_least(mean))
    worst = max((ours - MOST_EXTRA) / theirs for ours, theirs in times.values())
    what = f"The longest time less 5 ms, over ripgrep's, {how}"
    report.add(what, worst, "times", at_most(MOST_RATIO))
    rows = [
        [f"`{name}`".replace("|", r"\|"), *(quantity(one, "s") for one in pair)]
        for name, pair in times.items()
    ]
    report.table(f"Each search, {how}:", ["Arguments", "psidex", "ripgrep"], rows)


def kernel(context: Context, report: Report) -> None:
    index = context.tree_index().path
    os.environ["PSIDEX_INDEX"] = str(index)
    # ripgrep would search a pipe in place of the tree.
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    settle([context.corpus("linux")])
    race_all(context, report, "without a watcher", 1.5, 1.5)
    with watcher(context, index) as process:
        before = processor_seconds(process)
        time.sleep(IDLE_SECONDS)
        share = 100 * (processor_seconds(process) - before) / IDLE_SECONDS
        report.add("An idle watcher", share, "% of a core", at_most(0.1))
        race_all(context, report, "with a watcher", 15, 8)
    version = run(["rg", "--version"]).decode().splitlines()[0]
    report.notes.append(f"Checked: each search prints the lines of {version}.")
