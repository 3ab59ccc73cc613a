"""`psidex grep` on the kernel tree, against GNU grep, ripgrep and csearch."""

import os
import random
from collections.abc import Iterable
from pathlib import Path

from harness import peers
from harness.context import Context
from harness.options import MIB
from harness.process import SEARCHED, Command, files_in, race, run, say
from harness.report import Report, ratio_at_least, ratio_at_most
from harness.sections.common import add_memory, describe_build

RARE_NAME = "rcu_torture_fwd_prog_cr"
COMMON_NAME = "spin_lock_irqsave"
COMMON_WORD = "return"
#: Of searches whose rounds take a second or more.
LONG_ROUNDS = 5
PATTERNS = 100
#: Keeps the output of the one scan for all patterns to a size that memory holds.
MOST_MATCHES = 100_000
CHOSEN_PATTERNS = [
    RARE_NAME,
    COMMON_NAME,
    "no such text is in the tree",
    "--help",
    "$(CC)",
    '\\n", __func__);',
    "[^",
    ".*",
    "\f",
    "é",
    "内核",
    "~~~~",
]


def lines_of(output: bytes) -> list[bytes]:
    return output.split(b"\n")[:-1]


def by_file(lines: Iterable[bytes]) -> list[bytes]:
    """Orders the files, and keeps the order within each."""
    return sorted(lines, key=lambda line: line.partition(b":")[0])


def varied_patterns(context: Context, index: Path) -> list[bytes]:
    """Draws substrings of random lines, and changes a byte of one in ten."""
    draw = random.Random(1)
    files = files_in(context.corpus("linux"))
    patterns = [pattern.encode() for pattern in CHOSEN_PATTERNS]
    while len(patterns) < PATTERNS:
        line = draw.choice(draw.choice(files).read_bytes().split(b"\n"))
        length = draw.choice([3, 5, 8, 12, 20, 40, 70])
        if len(line) < length:
            continue
        start = draw.randint(0, len(line) - length)
        pattern = line[start : start + length]
        if len(patterns) % 10 == 0:
            pattern = pattern[:-2] + b"q" + pattern[-1:]
        matches = int(context.query("count", index, "--hex", pattern.hex()))
        if pattern not in patterns and matches <= MOST_MATCHES:
            patterns.append(pattern)
    return patterns


def check_against_grep(
    context: Context, report: Report, index: Path, patterns: list[bytes]
) -> None:
    """Runs GNU grep once for all patterns, and sorts its lines by pattern."""
    file = context.options.work / "grep-patterns"
    file.write_bytes(b"".join(pattern + b"\n" for pattern in patterns))
    scan: Command = ["grep", "-rnaHFZ", "-f", file, "linux"]
    found = []
    for line in lines_of(run(scan, context.options.corpora, SEARCHED)):
        name, _, rest = line.partition(b"\0")
        found.append((name + b":" + rest, rest.partition(b":")[2]))
    file.unlink()

    total = 0
    for pattern in patterns:
        ours = lines_of(context.query("grep", index, "--hex", pattern.hex()))
        if by_file(ours) != by_file(line for line, text in found if pattern in text):
            report.agree(False, f"psidex and GNU grep agree on {pattern!r}")
        total += len(ours)
    report.notes.append(
        f"Checked: on `{index.parent.name}`, the {total:,} lines of"
        f" {len(patterns)} patterns equal GNU grep's."
    )


def race_peers(context: Context, report: Report, index: Path, name: str) -> None:
    corpora = context.options.corpora
    commands: dict[str, Command] = {
        "ripgrep": ["rg", "--no-config", "-uuu", "-nF", name, "linux"],
        "csearch": ["csearch", "-n", name],
        "psidex": [context.psidex, "grep", index, name],
    }
    lines = {
        program: sorted(lines_of(run(command, corpora)))
        for program, command in commands.items()
    }
    os.sync()
    seconds = race(commands, corpora, context.options.work / "grep-output")
    report.data.setdefault("seconds", {})[name] = seconds

    targets = {"ripgrep": 50, "csearch": 1} if name == RARE_NAME else {"csearch": 3}
    for peer in ["ripgrep", "csearch"]:
        report.add(
            f"`{name}`, {len(lines['psidex']):,} lines",
            seconds["psidex"],
            "s",
            ratio_at_least(targets[peer]) if peer in targets else None,
            (peer, seconds[peer]),
            speedup=True,
        )
    # csearch prints whole paths, and leaves out files that do not look like text.
    top = os.fsencode(corpora) + b"/"
    searched = {line.removeprefix(top) for line in lines["csearch"]}
    report.agree(
        lines["psidex"] == lines["ripgrep"] and searched <= set(lines["psidex"]),
        f"the lines of `{name}` are ripgrep's, and include csearch's {len(searched):,}",
    )


def race_common_word(context: Context, report: Report, index: Path) -> None:
    corpora = context.options.corpora
    commands: dict[str, Command] = {
        "ripgrep": ["rg", "--no-config", "-uuu", "-j2", "-nF", COMMON_WORD, "linux"],
        "psidex": [context.psidex, "grep", index, "--threads", 2, COMMON_WORD],
    }
    ours = sorted(lines_of(run(commands["psidex"], corpora)))
    # With -a, ripgrep prints the lines of binary files too, as psidex does.
    theirs = sorted(lines_of(run([*commands["ripgrep"], "-a"], corpora)))
    report.agree(ours == theirs, f"the lines of `{COMMON_WORD}` are ripgrep's")
    os.sync()
    seconds = race(commands, corpora, context.options.work / "grep-output", LONG_ROUNDS)
    report.data.setdefault("seconds", {})[COMMON_WORD] = seconds
    report.add(
        f"`{COMMON_WORD}`, {len(ours):,} lines, on two threads",
        seconds["psidex"],
        "s",
        ratio_at_most(1.25),
        ("ripgrep", seconds["ripgrep"]),
    )


def race_decoding(context: Context, report: Report) -> None:
    """A scan runs at about this speed on each core."""
    text = context.text("sources")
    index = context.text_index("sources")
    packed = context.options.work / "sources.gz"
    packed.write_bytes(run(["gzip", "-c", text]))
    commands: dict[str, Command] = {
        "gzip -d": ["gzip", "-dc", packed],
        "psidex": [context.psidex, "extract", index.path, "--doc", 0],
    }
    report.agree(run(commands["psidex"]) == text.read_bytes(), "extract gives the text")
    output = context.options.work / "grep-output"
    seconds = race(commands, text.parent, output, LONG_ROUNDS)
    packed.unlink()
    size = text.stat().st_size
    share = index.info["bytes"]["text"] / size
    report.add(
        f"Decode {text.name} on one thread, from {share:.1%} of its size",
        size / 1e6 / seconds["psidex"],
        "MB/s",
        peer=("gzip -d", size / 1e6 / seconds["gzip -d"]),
    )


def grep(context: Context, report: Report) -> None:
    index = context.tree_index()
    what = f"{index.info['documents']:,} files"
    report.add(f"{what}: whole build", index.facts["seconds"], "s")
    add_memory(report, what, index, 256 * MIB)
    describe_build(report, "the kernel tree", index)
    peers.use_codesearch(context)
    for name in [RARE_NAME, COMMON_NAME]:
        race_peers(context, report, index.path, name)
    race_common_word(context, report, index.path)
    race_decoding(context, report)
    say("comparing with GNU grep")
    patterns = varied_patterns(context, index.path)
    check_against_grep(context, report, index.path, patterns)
