"""The compact profile, beside the fast one and Lance's FM index."""

import json
import random
import statistics
import tempfile
from pathlib import Path

from harness import peers
from harness.context import AMPLE_MEMORY, Context, Index
from harness.options import MIB, REPOSITORY
from harness.process import Json, race, run
from harness.report import Report, at_most, digits, quantity, ratio_at_most
from harness.sections.common import (
    add_memory,
    check_against_scan,
    describe_build,
    source_rows,
)
from harness.sections.expressions import FIVE_WORDS, SEARCHES
from harness.sections.tree import LONG_ROUNDS, lines_of

FLAGS = ["--format", "bytes", "--profile", "compact", "--memory"]
MOST_OVER_TEXT = {"xml": 0.6, "sources": 0.95, "english": 1.0, "dna": 1.05}
MOST_READS = {"words/1000-2000": 8, "words/10000-100000": 60}
LOG_LINES = 300_000
LINES_A_DOCUMENT = 500
#: Three ever more frequent names, and two patterns that start at no anchor.
LANCE_PATTERNS = ["PM_RESUME", "spin_lock_irqsave", "return", "->next", "ock"]


def write_log(directory: Path) -> Json:
    """Generates a web server's access log, with skewed clients and paths."""
    draw = random.Random(1)
    nouns = ["users", "orders", "items", "search", "cart", "images", "reviews", "login"]
    clients = [".".join(map(str, draw.choices(range(256), k=4))) for _ in range(20_000)]
    agents = [
        f"Mozilla/5.0 ({system}) AppleWebKit/537.36 Chrome/{version}.0 Safari/537.36"
        for system in ["Windows NT 10.0; Win64; x64", "X11; Linux x86_64", "Android 14"]
        for version in range(110, 125)
    ]
    with (directory / "log.txt").open("w") as file:
        for line in range(LOG_LINES):
            client = int(len(clients) * draw.random() ** 3)
            minutes, second = divmod(line // 4, 60)
            time = f"03/Mar/2025:{minutes // 60:02}:{minutes % 60:02}:{second:02} +0000"
            path = f"/api/{draw.choice(nouns)}/{int(100_000 * draw.random() ** 4)}"
            status = draw.choices([200, 304, 404, 500], [90, 6, 3, 1])[0]
            print(
                f'{clients[client]} - - [{time}] "GET {path} HTTP/1.1" {status}'
                f' {draw.randrange(20_000)} "{agents[client % len(agents)]}"'
                f" request={draw.getrandbits(64):016x}",
                file=file,
            )
    return {}


def over_text(index: Index) -> float:
    return float(index.info["bytes"]["total"] / index.info["text_bytes"])


def add_listings(report: Report, name: str, figures: Json) -> None:
    for band, one in figures.items():
        what = f"{name}, {band.replace('/', ' with ')} matches"
        most = MOST_READS.get(band) if name == "sources" else None
        target = at_most(most) if most else None
        report.add(f"{what}: median pages beyond the count's", one["reads"], "", target)
        report.add(f"{what}: 90th percentile", one["reads_p90"], "")
        target = ratio_at_most(4) if most else None
        peer = ("fast", one["first_seconds"])
        report.add(f"{what}: a match, warm", one["second_seconds"], "s", target, peer)


def texts(context: Context, report: Report) -> None:
    names = [*MOST_OVER_TEXT, "proteins", "chinese"]
    paths = {name: context.text(name) for name in names}
    paths["log"] = (
        context.cache.entry("access-log", [], write_log).directory / "log.txt"
    )
    rows = []
    for name, text in paths.items():
        index = context.index(f"{name}-compact", text, [*FLAGS, AMPLE_MEMORY])
        fast = context.index(
            name, text, ["--format", "bytes", "--memory", AMPLE_MEMORY]
        )
        target = at_most(MOST_OVER_TEXT[name]) if name in MOST_OVER_TEXT else None
        peer = ("fast", over_text(fast))
        report.add(f"{name}: index over text", over_text(index), "", target, peer)
        sizes = [index.info["bytes"][part] for part in ["count", "locate", "text"]]
        sizes.append(index.info["resident_bytes"])
        rows.append(
            [name, *(digits(size / index.info["text_bytes"]) for size in sizes)]
        )
        check_against_scan(context, report, index, text, 40)
        figures = context.measure("listings", fast.path, index.path, text, 100)
        add_listings(report, name, figures)
    head = ["Text", "Count", "Locate", "Text", "Resident"]
    report.table("Each structure over the text:", head, rows)


def linux(context: Context, report: Report) -> None:
    text = context.text("linux")
    index = context.index("linux-compact", text, [*FLAGS, "256M"], timed=True)
    peer = ("libdivsufsort", peers.sort_time(context, "linux").facts["seconds"])
    report.add("Whole build", index.facts["seconds"], "s", ratio_at_most(1), peer)
    add_memory(report, text.name, index, 256 * MIB)
    describe_build(report, text.name, index)
    check_against_scan(context, report, index, text, 16)


def kernel(context: Context, report: Report) -> None:
    fast = context.tree_index()
    index = context.index("tree-compact", context.corpus("linux"), [*FLAGS, "256M"])
    peer = ("fast", over_text(fast))
    report.add("Index over text", over_text(index), "", at_most(0.85), peer)
    resident = index.info["resident_bytes"] / index.info["text_bytes"]
    report.add("Resident parts over text", resident, "")
    corpora, ratios = context.options.corpora, []
    for search in SEARCHES:
        commands = {
            name: search.commands(context.psidex, one.path)["psidex"]
            for name, one in [("fast", fast), ("compact", index)]
        }
        first, second = (lines_of(run(one, corpora)) for one in commands.values())
        report.agree(first == second, f"both give the same lines for `{search.name}`")
        rounds = LONG_ROUNDS if search.pattern == FIVE_WORDS else 11
        seconds = race(commands, corpora, context.options.work / "grep-output", rounds)
        what = f"`{search.name}`".replace("|", r"\|")
        report.add(what, seconds["compact"], "s", None, ("fast", seconds["fast"]))
        ratios.append(seconds["compact"] / seconds["fast"])
    mean = statistics.geometric_mean(ratios)
    report.add("Geometric mean of the times over `fast`'s", mean, "", at_most(1.5))


def lance(context: Context, report: Report) -> None:
    python = context.python_with("pylance", "pylance==15.*")
    source = source_rows(context, LINES_A_DOCUMENT)
    with tempfile.TemporaryDirectory(dir=context.options.work) as directory:
        probe = REPOSITORY / "bench/lance_peer.py"
        theirs = json.loads(run([python, probe, source, directory, *LANCE_PATTERNS]))

    flags = ["--profile", "compact", "--memory", AMPLE_MEMORY]
    index = context.index("documents-compact", source, flags, timed=True)
    length = index.info["text_bytes"]
    peer = ("Lance, with its data", (theirs["index"] + theirs["data"]) / length)
    report.add("Index over text", over_text(index), "", None, peer)
    report.add("Build", index.facts["seconds"], "s", None, ("Lance", theirs["build"]))
    report.notes.append(f"Lance's index alone takes {quantity(theirs['index'], 'B')}.")
    ours = context.measure("documents", index.path, *LANCE_PATTERNS)
    for pattern in LANCE_PATTERNS:
        mine, other = ours[pattern], theirs["searches"][pattern]
        report.agree(
            (mine["documents"], mine["sum"]) == (other["documents"], other["sum"]),
            f"both list the same documents for `{pattern}`",
        )
        what = f"The documents with {mine['matches']:,.0f} matches of `{pattern}`, warm"
        report.add(what, mine["seconds"], "s", None, ("Lance", other["seconds"]))
