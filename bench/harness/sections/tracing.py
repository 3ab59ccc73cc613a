"""trace on the kernel tree and on a tenth of it: planted questions, time and reads."""

import json
import random
import re
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

from harness.context import AMPLE_MEMORY, Context
from harness.process import SEARCHED, Command, Json, check_exit, files_in, run, words
from harness.report import Report, at_least, at_most

WORDS = 50
PLANTED = 100
QUESTIONS = 1000
THREADS = 2
WORD = re.compile(r"[A-Za-z0-9]+")
GAPS = [" ", " ", " ", "  ", "\n", "\r\n", ", ", ". ", " “", "” ", "’ ", " - ", "\t"]


def draw_passages(texts: Iterable[str], count: int) -> list[str]:
    """One passage of WORDS words from each of the first texts that have one in ASCII."""
    draw = random.Random(count)
    passages: list[str] = []
    for text in texts:
        found = list(WORD.finditer(text))
        if len(found) < WORDS:
            continue
        first = draw.randint(0, len(found) - WORDS)
        passage = text[found[first].start() : found[first + WORDS - 1].end()]
        if passage.isascii():
            passages.append(passage)
        if len(passages) == count:
            break
    return passages


def disguise(passage: str, draw: random.Random, replaced_every: int = 0) -> str:
    """Changes the case and all that stands between words, and perhaps some words."""
    changed = [
        draw.choice([one, one.upper(), one.title()]) for one in WORD.findall(passage)
    ]
    if replaced_every:
        for at in range(draw.randrange(replaced_every), len(changed), replaced_every):
            changed[at] = draw.choice(["perhaps", "thing", "of", "seven"])
    return "".join(word + draw.choice(GAPS) for word in changed)


def write_records(path: Path, texts: Iterable[str]) -> Path:
    records = ({"id": f"planted/{n}", "text": text} for n, text in enumerate(texts))
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


def trace(
    context: Context, index: Path, *arguments: str | Path
) -> tuple[list[Json], Json]:
    """The traces, and the figures of --stats."""
    command: Command = [
        context.psidex,
        "trace",
        index,
        *arguments,
        "--threads",
        THREADS,
    ]
    command = [*command, "--json", "--stats"]
    done = subprocess.run(words(command), capture_output=True, check=False)
    if done.returncode not in SEARCHED:
        check_exit(command, done.returncode, done.stderr)
    traces = [json.loads(line) for line in done.stdout.splitlines()]
    return traces, json.loads(done.stderr.splitlines()[-1])


def planted(
    context: Context, report: Report, tree: Path, pages: list[str], directory: Path
) -> None:
    """Adds pages of a dictionary to the tree's index, and traces a passage of each."""
    questions = draw_passages(pages, PLANTED)
    index = directory / "planted"
    run(["cp", "-al", tree, index])
    added = write_records(directory / "pages.jsonl", pages)
    run([context.psidex, "add", index, added, "--format", "jsonl", "--id-field", "id"])
    draw = random.Random(1)
    for every, change, least in [
        (0, "in another dress", 100),
        (12, "with one word in 12 replaced", 95),
    ]:
        file = write_records(
            directory / "questions.jsonl",
            (disguise(one, draw, every) for one in questions),
        )
        traces, _ = trace(context, index, file)
        named = sum(
            question in pages[int(source["name"].removeprefix("planted/"))]
            for question, one in zip(questions, traces, strict=True)
            for source in one["sources"]
            if source["name"].startswith("planted/")
        )
        what = f"Of {PLANTED} planted questions {change}"
        report.add(f"{what}: the source is first", named, "", at_least(least))
        if not every:
            whole = sum(one["covered"] == one["words"] == WORDS for one in traces)
            report.add(f"{what}: wholly covered", whole, "", at_least(PLANTED))


def kernel(context: Context, report: Report) -> None:
    corpus = context.corpus("linux")
    tenth = files_in(corpus)[::10]

    def build_tenth(directory: Path) -> Json:
        (directory / "files").write_text("".join(f"{file}\n" for file in tenth))
        build: Command = [context.psidex, "build", "index", "--files-from", "files"]
        run([*build, "--format", "bytes", "--memory", AMPLE_MEMORY], directory)
        return {}

    small = context.cache.entry(
        "tree-tenth", [corpus], build_tenth, ours=True
    ).directory
    indexes = [small / "index", context.tree_index().path]
    draw = random.Random(2)
    english = context.text("english").read_text("latin-1")
    pages = [english[at : at + 4000] for at in range(0, len(english), 4000)]
    draw.shuffle(pages)

    def from_files(suffix: str) -> list[str]:
        files = [file for file in tenth if file.suffix == suffix]
        texts = (
            file.read_text("latin-1") for file in draw.choices(files, k=3 * QUESTIONS)
        )
        return draw_passages(texts, QUESTIONS)

    workloads = {
        "English that is absent": draw_passages(pages, QUESTIONS),
        "the tree's documentation": from_files(".rst"),
        "the tree's C": from_files(".c"),
    }
    with tempfile.TemporaryDirectory(dir=context.options.work) as name:
        directory = Path(name)
        planted(context, report, indexes[1], pages[: 2 * PLANTED], directory)
        rows = []
        for kind, passages in workloads.items():
            file = write_records(
                directory / "questions.jsonl", (disguise(one, draw) for one in passages)
            )
            for index in indexes:
                trace(context, index, file)
                traces, warm = trace(context, index, file)
                size = f"{context.info(index)['text_bytes'] / 1e6:,.0f} MB"
                if "absent" not in kind:
                    report.agree(
                        [one["covered"] for one in traces] == [WORDS] * QUESTIONS,
                        f"all questions from {kind} are wholly covered in {size}",
                    )
                _, cold = trace(context, index, file, "--direct")
                sampled = sum(not one["exhaustive"] for one in traces)
                figures = [sum(cold["reads"].values()), sampled]
                times = [f"{each['seconds']:.1f}" for each in (warm, cold)]
                rows.append([kind, size, *times, *(f"{each:,}" for each in figures)])
            what = f"{QUESTIONS:,} questions of {WORDS} words from {kind}, in {size}"
            report.add(what, warm["seconds"], "s", at_most(10))
    head = ["Questions", "Text", "Warm, s", "Cold, s", "Pages read", "Sampled"]
    report.table(
        f"{QUESTIONS:,} questions on {THREADS} threads; cold is --direct", head, rows
    )
