"""Mismatches, strands and degenerate bases in dna/, against seqkit and Bowtie."""

import gzip
import os
import random
import re
import tempfile
from pathlib import Path

from harness.context import AMPLE_MEMORY, Context
from harness.process import Command, Json, files_in, race, run
from harness.report import Report, ratio_at_least

PRIMERS = 10
PRIMER_LENGTH = 20
READS = 100_000
READ_LENGTH = 32
#: For each base, the degenerate codes that include it.
WIDER = {"A": "RWMDHVN", "C": "YSMBHVN", "G": "RSKBDVN", "T": "YWKBDHN"}
COMPLEMENTS = str.maketrans("ACGT", "TGCA")

#: A document, a start, a pattern's name and a strand.
Hit = tuple[bytes, int, bytes, bytes]


def genomes(context: Context) -> Path:
    """A directory with all of dna/ in one plain file, and Bowtie's index of it."""
    source = context.corpus("dna")

    def make(directory: Path) -> Json:
        with (directory / "dna.fa").open("wb") as joined:
            for file in files_in(source):
                joined.write(gzip.decompress(file.read_bytes()).rstrip() + b"\n")
        run(["bowtie-build", "-q", "dna.fa", "bowtie"], directory)
        return {}

    return context.cache.entry("bowtie", [source], make).directory


def draw_patterns(
    bases: str, count: int, length: int, changes: dict[str, str]
) -> list[str]:
    """Draws substrings of either strand, and changes up to two bases of each."""
    draw = random.Random(length)
    patterns: list[str] = []
    while len(patterns) < count:
        start = draw.randint(0, len(bases) - length)
        drawn = bases[start : start + length]
        if drawn.strip("ACGT"):
            continue
        if draw.random() < 0.5:
            drawn = drawn.translate(COMPLEMENTS)[::-1]
        letters = list(drawn)
        for place in draw.sample(range(length), draw.randint(0, 2)):
            letters[place] = draw.choice(changes[letters[place]])
        patterns.append("".join(letters))
    return patterns


def write_fasta(path: Path, patterns: list[str]) -> None:
    path.write_text("".join(f">p{n}\n{one}\n" for n, one in enumerate(patterns, 1)))


def fields_of(command: Command, directory: Path) -> list[list[bytes]]:
    return [line.split(b"\t") for line in run(command, directory).splitlines()]


def against_seqkit(
    report: Report, directory: Path, what: str, ours: Command, theirs: Command
) -> None:
    # seqkit's score is always 0, where psidex gives the mismatches.
    found, expected = (
        sorted(row[:4] + row[5:] for row in fields_of(command, directory))
        for command in (ours, theirs)
    )
    report.agree(
        found == expected and len(found) >= PRIMERS,
        f"{what}: the {len(expected):,} BED lines equal seqkit's but for the score",
    )
    commands = {"psidex": ours, "seqkit": theirs}
    seconds = race(commands, directory, directory / "output", rounds=1)
    peer = ("seqkit", seconds["seqkit"])
    report.add(what, seconds["psidex"], "s", ratio_at_least(100), peer, speedup=True)


def against_bowtie(
    report: Report, directory: Path, ours: Command, theirs: Command, bases: bytes
) -> None:
    records = {
        header.split()[0]: sequence.replace(b"\n", b"")
        for header, _, sequence in (r.partition(b"\n") for r in bases[1:].split(b"\n>"))
    }
    found: list[Hit] = [
        (row[0], int(row[1]), row[3], row[5])
        for row in fields_of(ours, directory)
        # Bowtie aligns nothing to a region with another letter.
        if not records[row[0]][int(row[1]) : int(row[2])].strip(b"ACGT")
    ]
    expected: list[Hit] = [
        (row[2], int(row[3]), row[0], row[1]) for row in fields_of(theirs, directory)
    ]
    report.agree(
        sorted(found) == sorted(expected),
        f"the {len(expected):,} matches in regions of A, C, G and T equal Bowtie's",
    )
    commands = {"psidex": ours, "Bowtie": theirs}
    seconds = race(commands, directory, directory / "output", rounds=3)
    what = f"{READS:,} reads of {READ_LENGTH} bases, 2 mismatches"
    peer = ("Bowtie", seconds["Bowtie"])
    report.add(what, seconds["psidex"], "s", ratio_at_least(1), peer, speedup=True)


def sequences(context: Context, report: Report) -> None:
    index = context.index("dna", context.corpus("dna"), ["--memory", AMPLE_MEMORY])
    peers = genomes(context)
    fasta = (peers / "dna.fa").read_bytes()
    bases = re.sub(rb"(?m)^>.*|\s", b"", fasta).decode()
    others = {base: "ACGT".replace(base, "") for base in "ACGT"}
    threads = len(os.sched_getaffinity(0))
    locate: Command = [context.psidex, "locate", index.path, "--bed", "--both-strands"]
    locate = [*locate, "-f", "patterns.fa"]
    seqkit: Command = ["seqkit", "locate", "-j", threads, "--bed", "-f", "patterns.fa"]

    with tempfile.TemporaryDirectory(dir=context.options.work) as name:
        directory = Path(name)
        patterns = directory / "patterns.fa"
        for what, changes, ours, theirs in [
            ("2 mismatches", others, ["--mismatches", "2"], ["-m", "2"]),
            ("degenerate bases", WIDER, ["--iupac"], ["-d"]),
        ]:
            write_fasta(patterns, draw_patterns(bases, PRIMERS, PRIMER_LENGTH, changes))
            against_seqkit(
                report,
                directory,
                f"{PRIMERS} primers of {PRIMER_LENGTH} bases, {what}",
                [*locate, *ours],
                [*seqkit, *theirs, peers / "dna.fa"],
            )
        write_fasta(patterns, draw_patterns(bases, READS, READ_LENGTH, others))
        bowtie: Command = ["bowtie", "-a", "-v", 2, "-p", threads, "--quiet", "-f"]
        against_bowtie(
            report,
            directory,
            [*locate, "--mismatches", 2],
            [*bowtie, "-x", peers / "bowtie", "patterns.fa"],
            fasta,
        )
