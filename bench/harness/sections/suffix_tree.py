"""What is built from the LCP array: the tries, the suffix tree, and repeats."""

import json
import random
import tempfile
import time
from itertools import pairwise, product
from pathlib import Path

from harness.context import AMPLE_MEMORY, SIZED_TEXTS, Context, Index
from harness.options import MIB
from harness.process import Json, in_pairs, run
from harness.report import Report, at_most, digits, ratio_at_most
from harness.sections.common import add_memory, describe_build

PATTERN_LENGTHS = "5,20,100,1000"
CHECKED_PATTERNS = 10_000
#: Bits a symbol of the suffix trees in §4 of Grossi, Gupta and Vitter.
GGV_TREE_BITS = {"book1": 2.98, "bible.txt": 2.21, "world192.txt": 2.8}
TREE_SAMPLE_RATES = [40, 64, 128, 256]
REPEAT_LENGTH = 200


def cold_counts(context: Context, index: Index) -> Json:
    flags = ["--direct", "--cache", "0", "--lengths", PATTERN_LENGTHS, "--limit", "1"]
    flags += ["--queries", str(context.options.queries), "--json"]
    results = json.loads(context.query("bench", index.path, *flags))["results"]
    length = index.info["text_bytes"]
    return {
        "size": index.info["bytes"]["total"] / length,
        "resident": 100 * index.info["resident_bytes"] / length,
        "reads": {
            one["length"]: one["reads"]
            for one in results
            if one["operation"] == "count"
        },
    }


def check_counts(
    context: Context, report: Report, text: Path, indexes: list[Index]
) -> None:
    """Counts passages of 3 to 1,000 bytes, half of them with one bit changed."""
    draw = random.Random(1)
    with text.open("rb") as file, tempfile.NamedTemporaryFile("w") as patterns:
        for number in range(CHECKED_PATTERNS):
            file.seek(draw.randrange(text.stat().st_size - 1000))
            passage = bytearray(file.read(int(10 ** draw.uniform(0.5, 3))))
            passage[draw.randrange(len(passage))] ^= (number % 2) << draw.randrange(8)
            print(passage.hex(), file=patterns, flush=True)
        first, second = (
            context.query("count", index.path, "--hex", "-f", patterns.name).split()
            for index in indexes
        )
    report.agree(
        first == second and len(first) == CHECKED_PATTERNS,
        f"in {text.name}, {len(first):,} counts equal those of backward search",
    )


def tries(context: Context, report: Report) -> None:
    rows = []
    for name in [*SIZED_TEXTS, "linux"]:
        text = context.text(name)
        flags = ["--format", "bytes", "--memory"]
        flags += ["256M" if name == "linux" else AMPLE_MEMORY]
        plain = context.index("linux-256M" if name == "linux" else name, text, flags)
        blind = context.index(f"{name}-trie", text, [*flags, "--count", "trie"])
        check_counts(context, report, text, [plain, blind])
        fast, trie = cold_counts(context, plain), cold_counts(context, blind)
        report.data[name] = {"fast": fast, "trie": trie}
        for key, bound in [("mean", 3.5), ("p99", 6)]:
            worst = max(one[key] for one in trie["reads"].values())
            what = f"{name}: {key} reads, at the worst length"
            report.add(what, worst, "", at_most(bound))
        for key, unit, limit in [("size", "n", 1), ("resident", "% of the text", 2)]:
            growth = trie[key] - fast[key]
            report.add(f"{name}: {key} grows by", growth, unit, at_most(limit))
        rows += [
            [name, kind, digits(one["size"])]
            + [f"{cell['mean']}, {cell['p99']}" for cell in one["reads"].values()]
            for kind, one in report.data[name].items()
        ]
    report.table(
        "Pages read to count a pattern of each length, as the mean and at p99:",
        ["Text", "Index", "Size over text", *PATTERN_LENGTHS.split(",")],
        rows,
    )


def smallest(context: Context, report: Report) -> None:
    data = context.options.ggv_data
    if not data:
        names = ", ".join(GGV_TREE_BITS)
        report.notes.append(f"Skipped: --ggv-data must hold {names}.")
        return

    def bits_a_symbol(job: tuple[Path, int]) -> Json:
        text, rate = job
        with tempfile.TemporaryDirectory(dir=context.options.work) as directory:
            index = Path(directory, "index")
            flags = ["--format", "bytes", "--profile", "small", "--lcp"]
            flags += ["--page-size", "4K", "--sample-rate", str(rate)]
            run([context.psidex, "build", index, text, *flags])
            if rate == TREE_SAMPLE_RATES[-1]:
                run([context.psidex, "verify", index, "--deep"])
            sizes = context.info(index)["bytes"]
        return {part: 8 * size / text.stat().st_size for part, size in sizes.items()}

    jobs = list(product([data / name for name in GGV_TREE_BITS], TREE_SAMPLE_RATES))
    parts = ["count", "locate", "lcp", "total"]
    rows = []
    for (text, rate), bits in zip(jobs, in_pairs(bits_a_symbol, jobs)):
        report.data[f"{text.name}, {rate}"] = bits
        rows.append([text.name, str(rate), *(digits(bits[part]) for part in parts)])
        if rate == TREE_SAMPLE_RATES[-1]:
            peer = ("GGV", GGV_TREE_BITS[text.name])
            what = f"{text.name}: all files, at sample rate {rate}"
            report.add(what, bits["total"], "bits", ratio_at_most(1.15), peer)
    head = ["Text", "Sample rate", *(part.capitalize() for part in parts)]
    report.table("Bits a symbol:", head, rows)
    report.notes.append("Checked: the smallest of each text passes `verify --deep`.")


def check_edges(
    context: Context, report: Report, index: Index, ranges: list[list[int]]
) -> None:
    """A repeat's first and last strings repeat, and those one byte further do not."""
    gaps = [(left[1], right[0]) for left, right in pairwise(ranges)]
    gaps = random.Random(1).sample(gaps, min(len(gaps), 500))
    patterns = []
    with context.text("linux").open("rb") as text:
        for end, start in gaps:
            last = end - REPEAT_LENGTH
            for offset in [last, last + 1, start - 1, start]:
                text.seek(offset)
                patterns.append(text.read(REPEAT_LENGTH).hex())
    counts = context.query("count", index.path, "--hex", *patterns).split()
    report.agree(
        bool(gaps)
        and [int(count) > 1 for count in counts] == [True, False, False, True] * len(gaps),
        f"`count` confirms both edges of {len(gaps)} gaps between repeats",
    )


def repeats(context: Context, report: Report) -> None:
    text = context.text("linux")
    flags = ["--format", "bytes", "--memory", "256M", "--lcp"]
    index = context.index("linux-lcp", text, flags, timed=True)
    # No other phase runs beside this one.
    phases = index.facts["summary"]["phases"]
    added = sum(phase["seconds"] for phase in phases if phase["name"] == "lcp")
    rest = ("the rest of the build", index.facts["seconds"] - added)
    report.add("The `lcp` phase", added, "s", ratio_at_most(0.6), rest)
    add_memory(report, "The build", index, 256 * MIB)
    length = text.stat().st_size
    report.add("The LCP part over text", index.info["bytes"]["lcp"] / length, "")
    describe_build(report, text.name, index)

    start = time.perf_counter()
    lines = context.query("repeats", index.path, "--min-length", REPEAT_LENGTH)
    seconds = time.perf_counter() - start
    what = f"`repeats --min-length {REPEAT_LENGTH}`"
    report.add(what, seconds, "s", ratio_at_most(0.333), rest)
    ranges = [[int(x) for x in line.split()[1:]] for line in lines.splitlines()]
    covered = sum(end - begin for begin, end in ranges)
    report.add(f"Its {len(ranges):,} ranges cover", 100 * covered / length, "%")
    check_edges(context, report, index, ranges)
