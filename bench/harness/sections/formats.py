"""Collections of records: FASTA and JSONL."""

import gzip
import random
import re
import tempfile
from pathlib import Path

from harness.context import AMPLE_MEMORY, Context
from harness.options import MIB
from harness.process import Command, Json, files_in, race, run
from harness.report import Report
from harness.sections.common import add_memory, describe_build

FASTA_LENGTHS = {"dna": [8, 12, 20, 50, 200], "proteins.fasta.gz": [3, 5, 8, 20, 60]}
FASTA_PATTERNS = 100


def sequence_patterns(files: list[Path], lengths: list[int]) -> list[bytes]:
    """Draws distinct substrings. Some are reversed, and so mostly absent."""
    sequences = b"".join(
        re.sub(rb"(?m)^>.*|\s", b"", gzip.decompress(file.read_bytes()))
        for file in files
    )
    draw = random.Random(1)
    patterns: set[bytes] = set()
    while len(patterns) < FASTA_PATTERNS:
        length = draw.choice(lengths)
        start = draw.randint(0, len(sequences) - length)
        drawn = sequences[start : start + length].upper()
        patterns.add(drawn[::-1] if len(patterns) % 10 == 0 else drawn)
    return sorted(patterns)


def compare_with_seqkit(
    context: Context, report: Report, name: str, directory: Path
) -> None:
    source = context.corpus(name)
    index = context.index(name, source, ["--memory", AMPLE_MEMORY])
    files = files_in(source)
    patterns = sequence_patterns(files, FASTA_LENGTHS[name])
    (directory / "lines").write_bytes(b"".join(one + b"\n" for one in patterns))
    (directory / "records").write_bytes(
        b"".join(b">%d\n%s\n" % numbered for numbered in enumerate(patterns, 1))
    )
    commands: dict[str, Command] = {
        "seqkit": ["seqkit", "locate", "-P", "-f", "records", *files],
        "psidex": [context.psidex, "locate", index.path, "-f", "lines"],
    }
    theirs, ours = (
        [line.split(b"\t") for line in run(command, directory).splitlines()]
        for command in commands.values()
    )
    # seqkit prints a heading, and counts offsets from 1.
    expected = sorted((row[1], row[0], int(row[4]) - 1) for row in theirs[1:])
    report.agree(
        sorted((row[0], row[1], int(row[2])) for row in ours) == expected,
        f"in {name}, the {len(expected):,} matches equal those of `seqkit locate -P`",
    )
    seconds = race(commands, directory, directory / "output", rounds=1)
    what = f"{name}, {index.info['documents']:,} records: {len(patterns)} patterns"
    report.add(
        what, seconds["psidex"], "s", None, ("seqkit", seconds["seqkit"]), speedup=True
    )


def fasta(context: Context, report: Report) -> None:
    with tempfile.TemporaryDirectory(dir=context.options.work) as directory:
        for name in FASTA_LENGTHS:
            compare_with_seqkit(context, report, name, Path(directory))


def jsonl(context: Context, report: Report) -> None:
    documents = context.options.documents
    english = context.text("english")
    vocabulary = re.findall(r"[a-z]{2,}", english.read_text("latin-1")[: 8 * MIB])

    def text_of(number: int) -> str:
        """Two words, and a mark that no other document has."""
        first = number * 2654435761 % (len(vocabulary) - 1)
        return f"{vocabulary[first]} {vocabulary[first + 1]} <{number:x}>"

    def write_records(directory: Path) -> Json:
        matches = 0
        with (directory / "records.jsonl").open("w") as file:
            for number in range(documents):
                text = text_of(number)
                matches += text.count("the")
                file.write(f'{{"id": "doc-{number}", "text": "{text}"}}\n')
        return {"the": matches}

    records = context.cache.entry("records", [english, documents], write_records)
    source = records.directory / "records.jsonl"
    flags = ["--memory", "256M", "--id-field", "id"]
    index = context.index("jsonl", source, flags, timed=True)
    what = f"{documents:,} documents"
    report.add(f"{what}: whole build", index.facts["seconds"], "s")
    add_memory(report, what, index, 256 * MIB)
    report.add("Resident parts of the index", index.info["resident_bytes"], "B")
    describe_build(report, source.name, index)

    counts = context.query("count", index.path, "the", ">").split()
    report.agree(
        [int(count) for count in counts] == [records.facts["the"], documents]
        and index.info["documents"] == documents,
        "the documents and two counts are those written",
    )

    def is_found(number: int) -> bool:
        text = text_of(number)
        place = f"doc-{number}\t{text.index('<')}\n"
        return (
            context.query("locate", index.path, f"<{number:x}>").decode() == place
            and context.query("extract", index.path, f"doc-{number}").decode() == text
        )

    numbers = [0, documents - 1, *random.Random(1).choices(range(documents), k=98)]
    report.agree(
        all(map(is_found, numbers)),
        f"{len(numbers)} documents are found by their text, and extracted by name",
    )
