"""ripgrep's own benchmark patterns on the kernel tree, against ripgrep and csearch."""

import os
import statistics
from dataclasses import dataclass
from pathlib import Path

from harness import peers
from harness.context import Context
from harness.process import Command, race, run
from harness.report import Report, at_least, ratio_at_least, ratio_at_most
from harness.sections.tree import LONG_ROUNDS, lines_of

ALTERNATION = "ERR_SYS|PME_TURN_OFF|LINK_REQ_RST|CFG_BME_EVT"
FIVE_WORDS = r"\s+".join([r"\w{5}"] * 5)


@dataclass
class Search:
    pattern: str
    flag: str = ""
    #: Whether ripgrep must be told that \w and \s are ASCII, as they are to RE2.
    ascii: bool = False
    #: The directory of the tree that is searched, if not all of it.
    scope: str = ""

    @property
    def name(self) -> str:
        return f"{self.flag} {self.pattern} {self.scope}".strip()

    @property
    def has_rare_literal(self) -> bool:
        return "RESUME" in self.pattern or self.pattern == ALTERNATION

    def commands(self, psidex: Path, index: Path) -> dict[str, Command]:
        flags = self.flag.split()
        for_ripgrep = "(?-u)" * self.ascii + self.pattern
        # RE2's \s lacks the vertical tab, with which two binary files end a line.
        for_ripgrep = for_ripgrep.replace(r"\s+$", r"[\s&&[^\v]]+$")
        top = f"linux/{self.scope}".rstrip("/")
        globs = ["-g", f"{top}/**"] if self.scope else []
        commands: dict[str, Command] = {
            "ripgrep": ["rg", "--no-config", "-uuu", "-n", *flags, for_ripgrep, top],
            "psidex": [psidex, "grep", index, "-E", *flags, self.pattern, *globs],
        }
        if self.pattern == FIVE_WORDS:
            return {name: [*words, "--threads", 2] for name, words in commands.items()}
        if self.has_rare_literal:
            # csearch has no -w.
            words = [rf"\b{self.pattern}\b"]
            rest = words if self.flag == "-w" else [*flags, self.pattern]
            commands["csearch"] = ["csearch", "-n", *rest]
        return commands


SEARCHES = [
    Search("PM_RESUME"),
    Search("PM_RESUME", "-i"),
    Search("PM_RESUME", "-w"),
    Search("[A-Z]+_RESUME"),
    Search(ALTERNATION),
    Search(ALTERNATION, "-i"),
    Search(r"\wAh", ascii=True),
    Search(r"\p{Greek}"),
    Search(FIVE_WORDS, ascii=True),
]
#: Searches whose rarest string has millions of matches.
HARD_SEARCHES = [
    Search("ret", "-w", ascii=True, scope="net"),
    Search("ret", "-w", ascii=True, scope="mm"),
    Search("0x[0-9a-fA-F]{16}"),
    Search("0x[0-9a-fA-F]{16}", scope="net"),
    Search(r"\s+$", ascii=True),
]


def race_search(context: Context, report: Report, index: Path, search: Search) -> float:
    """Returns how many times as fast as ripgrep psidex is."""
    corpora = context.options.corpora
    commands = search.commands(context.psidex, index)
    ours = sorted(lines_of(run(commands["psidex"], corpora)))
    # With -a, ripgrep prints the lines of binary files too, as psidex does.
    theirs = sorted(lines_of(run([*commands["ripgrep"], "-a"], corpora)))
    report.agree(ours == theirs, f"the lines of `{search.name}` are ripgrep's")

    os.sync()
    output = context.options.work / "grep-output"
    rounds = LONG_ROUNDS if search.pattern == FIVE_WORDS else 11
    seconds = race(commands, corpora, output, rounds)
    report.data.setdefault("seconds", {})[search.name] = seconds
    what = f"`{search.name}`, {len(ours):,} lines".replace("|", r"\|")
    if search.pattern == FIVE_WORDS or search in HARD_SEARCHES:
        ripgrep = ("ripgrep", seconds["ripgrep"])
        what += ", a scan on two threads" * (search.pattern == FIVE_WORDS)
        report.add(what, seconds["psidex"], "s", ratio_at_most(2), ripgrep)
        return seconds["ripgrep"] / seconds["psidex"]
    for peer, bound in {"ripgrep": 20, "csearch": 1}.items():
        if peer in seconds:
            report.add(
                what,
                seconds["psidex"],
                "s",
                ratio_at_least(bound) if search.has_rare_literal else None,
                (peer, seconds[peer]),
                speedup=True,
            )
    return seconds["ripgrep"] / seconds["psidex"]


def kernel(context: Context, report: Report) -> None:
    index = context.tree_index().path
    peers.use_codesearch(context)
    ratios = [race_search(context, report, index, search) for search in SEARCHES]
    report.add(
        "Geometric mean of the speeds over ripgrep's",
        statistics.geometric_mean(ratios),
        "times",
        at_least(10),
    )


def hard(context: Context, report: Report) -> None:
    for search in HARD_SEARCHES:
        race_search(context, report, context.tree_index().path, search)
