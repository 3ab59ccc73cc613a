"""What --dry-run says, against what the build then takes."""

import json
import random
import time
from pathlib import Path

from harness.context import Context
from harness.process import Command, Json, run
from harness.report import Report, at_least, at_most, quantity

SMALL_CORPORA = [
    "english.txt",
    "xml.txt",
    "sources.txt",
    "dna",
    "dna.txt",
    "proteins.fasta.gz",
]
LARGE_CORPORA = ["linux", "linux.txt"]
RANDOM_BASES = 8_000_000


def random_dna(context: Context) -> Path:
    def make(directory: Path) -> Json:
        bases = random.Random(1).randbytes(RANDOM_BASES).translate(b"ACGT" * 64)
        (directory / "random-dna.txt").write_bytes(bases)
        return {}

    entry = context.cache.entry("random-dna", [RANDOM_BASES], make)
    return entry.directory / "random-dna.txt"


def compare(
    context: Context, report: Report, source: Path, profile: str, memory: str
) -> list[str]:
    """Holds one estimate to its promises, and returns its row of the table."""
    flags: Command = ["--profile", profile, "--memory", memory]
    index = context.index(f"estimate-{source.name}-{profile}", source, flags)
    real = index.facts["summary"]

    planned = index.directory / "planned"
    command: Command = [context.psidex, "build", planned, source, *flags]
    start = time.perf_counter()
    estimate = json.loads(run([*command, "--dry-run", "--json"]))
    seconds = time.perf_counter() - start

    what = f"{source.name}, {profile}"
    error = 100 * (estimate["index"] / real["index_bytes"] - 1)
    peak = max(real["peak_scratch"], index.facts["peak_scratch"])
    report.add(f"{what}: error of the index's size", abs(error), "%", at_most(25))
    margin = estimate["scratch"] / peak
    report.add(f"{what}: scratch over the real peak", margin, "", at_least(1))
    report.data[what] = {"estimate": estimate, "seconds": seconds, "build": index.facts}
    return [
        what,
        quantity(real["index_bytes"], "B"),
        f"{error:+.0f}%",
        quantity(peak, "B"),
        quantity(estimate["scratch"], "B"),
        quantity(index.facts["seconds"], "s"),
        quantity(seconds, "s"),
    ]


def dry_run(context: Context, report: Report) -> None:
    """Scratch space lies under --work, whose file system may punch holes or not."""
    sources = [(random_dna(context), "32M")]
    sources += [(context.corpus(name), "32M") for name in SMALL_CORPORA]
    sources += [(context.corpus(name), "256M") for name in LARGE_CORPORA]
    report.table(
        "Builds and their estimates:",
        ["Text", "Index", "Error", "Scratch", "Estimate", "Build", "Dry run"],
        [
            compare(context, report, source, profile, memory)
            for source, memory in sources
            for profile in ["fast", "small"]
        ],
    )
