"""One shard, and one document, longer than 32 bits can address."""

import shutil
from itertools import cycle
from pathlib import Path

from harness.context import Context
from harness.options import MIB
from harness.process import Failure, Json
from harness.report import Report, quantity
from harness.sections.common import (
    add_memory,
    add_page_bounds,
    check_against_scan,
    describe_build,
)

TEXTS = ["linux", "english", "xml", "dna", "proteins"]
#: The text, scratch at its target, and the parts that are written beside it.
DISK_OVER_TEXT = 1 + 9 + 2
MARKERS = 16


def huge(context: Context, report: Report) -> None:
    border = context.options.beyond
    length = border + border // 64
    # The first marker lies across the border, and the last near the end.
    step = (length - border - 64) // (MARKERS - 1)
    markers = {
        border - 8 + step * one: f"<<marker {one:02}>>" for one in range(MARKERS)
    }
    texts = [context.text(name) for name in TEXTS]

    def write_text(directory: Path) -> Json:
        """Repeats the corpora, and writes the markers over them."""
        needed = DISK_OVER_TEXT * length
        if shutil.disk_usage(directory).free < needed:
            raise Failure(f"{directory} needs {quantity(needed, 'B')} of free space")
        with (directory / "huge.txt").open("wb") as file:
            sources = cycle(texts)
            while file.tell() < length:
                with next(sources).open("rb") as source:
                    while block := source.read(min(MIB, length - file.tell())):
                        file.write(block)
            for offset, marker in markers.items():
                file.seek(offset)
                file.write(marker.encode())
        return {}

    entry = context.cache.entry("huge-text", [*texts, border], write_text)
    text = entry.directory / "huge.txt"
    flags = ["--format", "bytes", "--memory", "1G"]
    index = context.index("huge", text, flags, timed=True)
    what = f"{length:,} bytes"
    report.add(f"{what}: whole build", index.facts["seconds"], "s")
    add_memory(report, what, index, 1024 * MIB)
    report.add("Peak scratch", index.facts["peak_scratch"] / length, "n")
    describe_build(report, text.name, index)

    report.agree(index.info["shards"] == 1, "the index has one shard")
    report.agree(
        all(
            context.query("locate", index.path, marker).decode()
            == f"{text.name}\t{offset}\n"
            and context.query("extract", index.path, text.name, offset, len(marker))
            == marker.encode()
            for offset, marker in markers.items()
        ),
        f"{MARKERS} markers across and past {border:,} are located and extracted",
    )
    checked = check_against_scan(
        context, report, index, text, 24, first_offset=border, also=["<<marker"]
    )
    add_page_bounds(report, what, checked)

    with text.open("rb") as file:
        last = max(markers)
        newlines = 0
        while block := file.read(min(MIB, last - file.tell())):
            newlines += block.count(b"\n")
    line = context.query("grep", index.path, markers[last])
    report.agree(
        line.startswith(f"{text.name}:{newlines + 1}:".encode()),
        "grep gives the last marker's line number",
    )
    for directory in [index.directory, entry.directory]:
        shutil.rmtree(directory)
