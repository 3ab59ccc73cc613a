"""Searching dna/ with edits, against Sassy."""

import gzip
import json
import os
import random
import re
import tempfile
from pathlib import Path
from typing import Any

from harness.context import AMPLE_MEMORY, Context
from harness.options import REPOSITORY
from harness.process import Command, files_in, race, run
from harness.report import Report, ratio_at_least
from harness.sections.sequences import COMPLEMENTS, write_fasta

#: The patterns' number, length and edits, and how many times as fast as Sassy psidex
#: should be.
WORKLOADS = [
    (100, 23, 2, 10.0),
    (40, 23, 3, 2.0),
    (200, 100, 4, 200.0),
    (10, 23, 4, 0.33),
    (10, 23, 5, 0.33),
    (10, 23, 6, 0.33),
    (4, 12, 2, 0.33),
    (1, 23, 4, 0.33),
    (1, 23, 6, 0.33),
]

#: A pattern, a record, a strand, a start, an end and a distance.
Alignment = tuple[int, int, str, int, int, int]


def draw_edited(records: list[str], count: int, length: int, edits: int) -> list[str]:
    """Draws substrings of either strand, and makes up to `edits` edits in each."""
    draw = random.Random(length + edits)
    patterns: list[str] = []
    while len(patterns) < count:
        [record] = draw.choices(records, [len(each) for each in records])
        start = draw.randrange(len(record))
        drawn = record[start : start + length + edits]
        if len(drawn) < length + edits or drawn.strip("ACGT"):
            continue
        for _ in range(draw.randint(0, edits)):
            at = draw.randrange(length)
            removed, added = draw.choice([(1, 1), (1, 0), (0, 1)])
            drawn = drawn[:at] + added * draw.choice("ACGT") + drawn[at + removed :]
        drawn = drawn[:length]
        patterns.append(draw.choice([drawn, drawn.translate(COMPLEMENTS)[::-1]]))
    return patterns


def sites(
    ours: list[Alignment], theirs: list[Alignment], records: list[str]
) -> list[list[int | None]]:
    """Each program's least distance at each site, which is a run of overlapping alignments.

    Sites near another letter than A, C, G and T are left out, since Sassy sees an A there.
    """
    runs: list[tuple[tuple[int, int, str], list[int], list[int | None]]] = []
    marked = [(each, side) for side, all in enumerate((ours, theirs)) for each in all]
    for (pattern, record, strand, start, end, distance), side in sorted(marked):
        key = (pattern, record, strand)
        if not runs or runs[-1][0] != key or runs[-1][1][1] <= start:
            runs.append((key, [start, end], [None, None]))
        _, ends, least = runs[-1]
        ends[1] = max(ends[1], end)
        known = least[side]
        least[side] = distance if known is None else min(known, distance)
    return [
        least
        for key, (start, end), least in runs
        if not records[key[1]][max(start - 6, 0) : end + 6].strip("ACGT")
    ]


def sassy(context: Context, report: Report) -> None:
    source = context.corpus("dna")
    index = context.index("dna", source, ["--memory", AMPLE_MEMORY])

    python = context.python_with("sassy", "sassy-rs==0.3.*")
    fasta = "\n".join(
        gzip.decompress(each.read_bytes()).decode() for each in files_in(source)
    )
    records = [
        "".join(part.split()) for part in re.split(r"(?m)^>.*", fasta.upper())[1:]
    ]
    threads = len(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory(dir=context.options.work) as name:
        directory = Path(name)
        (directory / "records").write_text(re.sub("[^ACGT\n]", "A", "\n".join(records)))
        for count, length, edits, speedup in WORKLOADS:
            what = f"{count} × {length} bases, {edits} edits"
            patterns = draw_edited(records, count, length, edits)
            write_fasta(directory / "patterns.fa", patterns)
            (directory / "patterns").write_text("\n".join(patterns))
            peer: Command = [
                python,
                REPOSITORY / "bench/sassy_peer.py",
                "records",
                "patterns",
            ]
            answer = json.loads(run([*peer, edits, threads], directory))
            locate: Command = [
                context.psidex,
                "locate",
                index.path,
                "-f",
                "patterns.fa",
            ]
            locate = [*locate, "--both-strands", "--edits", edits, "--threads", threads]
            ours: list[Alignment] = [
                (
                    int(hit["pattern_name"][1:]) - 1,
                    hit["document"],
                    hit["strand"],
                    hit["offset"],
                    hit["offset"] + hit["length"],
                    hit["edits"],
                )
                for hit in map(
                    json.loads, run([*locate, "--json"], directory).splitlines()
                )
            ]
            theirs: list[Any] = [tuple(each) for each in answer["matches"]]
            found = sites(ours, theirs, records)
            report.agree(
                len(found) >= count and all(own == other for own, other in found),
                f"{what}: both find {len(found):,} sites, each with the same least distance",
            )
            seconds = race(
                {"psidex": locate}, directory, directory / "output", rounds=3
            )
            report.add(
                what,
                seconds["psidex"],
                "s",
                ratio_at_least(speedup),
                ("Sassy", answer["seconds"]),
                speedup=True,
            )
