"""The maximal matches of reads in dna/, against ropebwt3."""

import gzip
import os
import random
import re
import tempfile
from pathlib import Path

from harness.context import AMPLE_MEMORY, Context
from harness.process import Command, Json, files_in, race, run
from harness.report import Report, ratio_at_most
from harness.sections.sequences import COMPLEMENTS, write_fasta

READS = 100_000
READ_LENGTH = 150
ERROR_RATE = 0.01
MIN_LENGTH = 31


def draw_reads(records: list[str]) -> list[str]:
    """Draws substrings of either strand, with substitutions.

    They hold only A, C, G and T, since ropebwt3 takes all other codes for N.
    """
    draw = random.Random(READ_LENGTH)
    weights = [len(record) for record in records]
    reads: list[str] = []
    while len(reads) < READS:
        record = draw.choices(records, weights)[0]
        start = draw.randrange(len(record))
        drawn = record[start : start + READ_LENGTH]
        if len(drawn) < READ_LENGTH or drawn.strip("ACGT"):
            continue
        if draw.random() < 0.5:
            drawn = drawn.translate(COMPLEMENTS)[::-1]
        reads.append(
            "".join(
                draw.choice("ACGT".replace(base, ""))
                if draw.random() < ERROR_RATE
                else base
                for base in drawn
            )
        )
    return reads


def reads(context: Context, report: Report) -> None:
    peer = context.options.ropebwt3
    if not peer:
        report.notes.append("Skipped: --ropebwt3 must name that program.")
        return
    source = context.corpus("dna")
    index = context.index("dna", source, ["--memory", AMPLE_MEMORY])
    fasta = "".join(
        gzip.decompress(file.read_bytes()).decode().rstrip() + "\n"
        for file in files_in(source)
    )
    threads = len(os.sched_getaffinity(0))
    builder: Path = peer

    def make(directory: Path) -> Json:
        (directory / "dna.fa").write_text(fasta)
        run([builder, "build", f"-t{threads}", "-do", "dna.fmd", "dna.fa"], directory)
        (directory / "dna.fa").unlink()
        return {}

    fmd = context.cache.entry("ropebwt3", [source, peer], make).directory / "dna.fmd"
    records = [part.replace("\n", "") for part in re.split(r"(?m)^>.*", fasta.upper())]
    spans: Command = [context.psidex, "spans", index.path, "reads.fa", "--both-strands"]
    commands: dict[str, Command] = {
        "psidex": [*spans, "--min-length", MIN_LENGTH, "--threads", threads],
        "ropebwt3": [peer, "mem", f"-l{MIN_LENGTH}", f"-t{threads}", fmd, "reads.fa"],
    }
    with tempfile.TemporaryDirectory(dir=context.options.work) as name:
        directory = Path(name)
        write_fasta(directory / "reads.fa", draw_reads(records))
        found, expected = (run(command, directory) for command in commands.values())
        lines = len(expected.splitlines())
        report.agree(
            found == expected and lines >= READS,
            f"the {lines:,} spans and their counts equal ropebwt3's, byte for byte",
        )
        seconds = race(commands, directory, directory / "output", rounds=7)
    report.add(
        f"{READS:,} reads of {READ_LENGTH} bases, {threads} threads",
        seconds["psidex"],
        "s",
        ratio_at_most(1),
        ("ropebwt3", seconds["ropebwt3"]),
    )
