"""Rows and checks that several sections have."""

import json
import subprocess
from collections.abc import Sequence
from pathlib import Path

from harness.cache import Entry
from harness.context import Context, Index
from harness.process import Json, words
from harness.report import Report, at_most, quantity


def note_age(report: Report, *entries: Entry) -> None:
    """Says which times were not measured in this run."""
    for entry in entries:
        if not entry.fresh:
            name = entry.directory.name
            report.notes.append(f"The figures of `{name}` are from an earlier run.")


def source_rows(context: Context, row_lines: int) -> Path:
    """sources.txt as JSONL, with so many lines in each row's text."""
    sources = context.text("sources")

    def write(directory: Path) -> Json:
        lines = sources.read_text(errors="replace").splitlines(keepends=True)
        with (directory / "rows.jsonl").open("w") as file:
            for first in range(0, len(lines), row_lines):
                text = "".join(lines[first : first + row_lines])
                row = {"id": f"row-{first}", "line": first, "text": text}
                print(json.dumps(row), file=file)
        return {}

    entry = context.cache.entry(f"source-rows-{row_lines}", [sources], write)
    return entry.directory / "rows.jsonl"


def add_memory(report: Report, what: str, index: Index, cap: int) -> None:
    peak = index.facts["peak_memory"]
    report.add(f"{what}: peak resident memory", peak, "B", at_most(cap))


def describe_build(report: Report, what: str, index: Index) -> None:
    """Adds the table of a build's phases, as the build reports them."""
    report.data[index.directory.name] = index.facts
    columns = ["bytes_read", "bytes_written", "peak_memory", "peak_scratch"]
    report.table(
        f"Phases of {what}, with {quantity(index.info['text_bytes'], 'B')} of text"
        f" and an index of {quantity(index.info['bytes']['total'], 'B')}:",
        ["Phase", "Time", "Read", "Written", "Peak memory", "Peak scratch"],
        [
            [phase["name"], quantity(phase["seconds"], "s")]
            + [quantity(phase[column], "B") for column in columns]
            for phase in index.facts["summary"]["phases"]
        ],
    )
    note_age(report, index)


def check_against_scan(
    context: Context,
    report: Report,
    index: Index,
    text: Path,
    patterns: int,
    *,
    first_offset: int = 0,
    also: Sequence[str] = (),
) -> Json:
    """Fails unless count, locate and extract agree with a plain scan of the text.

    The patterns are drawn from `first_offset` on. Very frequent ones are only counted.
    """
    sampled = index.info["structures"]["locate"] == "sampled"
    most_located = 2_000 if sampled else 20_000_000
    checked: Json = context.measure(
        "check", index.path, text, patterns, most_located, first_offset, *also
    )["check"]
    report.notes.append(
        f"Checked: on `{index.directory.name}`, {checked['patterns']:.0f} counts,"
        f" {checked['located']:,.0f} located matches and {checked['passages']:.0f}"
        " passages equal a plain scan's."
    )
    return checked


def add_page_bounds(report: Report, what: str, checked: Json) -> None:
    for role, bound in [("count", "2(m−1)"), ("locate", "⌈occ/B⌉ + 1")]:
        share = 100 * checked[f"{role}_share_of_bound"]
        title = f"{what}: {role} pages of the worst pattern, against {bound}"
        report.add(title, share, "%", at_most(100))


def check_whole_text(
    context: Context, report: Report, index: Index, text: Path
) -> None:
    command = words([context.psidex, "extract", index.path, text.name])
    with subprocess.Popen(command, stdout=subprocess.PIPE) as extract:
        differs = subprocess.call(["cmp", "-s", "-", text], stdin=extract.stdout)
    report.agree(
        not differs and extract.returncode == 0,
        f"extract gives {text.name} back byte for byte",
    )
