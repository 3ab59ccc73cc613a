"""The time, memory and scratch space of building one text."""

from harness import peers
from harness.context import Context
from harness.options import MIB
from harness.report import Report, at_most, ratio_at_most
from harness.sections.common import (
    add_memory,
    add_page_bounds,
    check_against_scan,
    check_whole_text,
    describe_build,
    note_age,
)


def ample(context: Context, report: Report) -> None:
    index = context.text_index("sources", timed=True)
    sort = peers.sort_time(context, "sources")
    peer = ("libdivsufsort", sort.facts["seconds"])
    report.add("Whole build", index.facts["seconds"], "s", ratio_at_most(2), peer)
    report.add("Peak resident memory", index.facts["peak_memory"], "B")
    describe_build(report, "sources.txt", index)
    note_age(report, sort)
    check_against_scan(context, report, index, context.text("sources"), 40)


def linux(context: Context, report: Report) -> None:
    text = context.text("linux")
    length = text.stat().st_size
    flags = ["--format", "bytes", "--memory", "256M"]
    index = context.index("linux-256M", text, flags, timed=True)
    add_memory(report, text.name, index, 256 * MIB)
    for source, peak in [
        ("by the build's account", index.facts["summary"]["peak_scratch"]),
        ("sampled from the file system", index.facts["peak_scratch"]),
    ]:
        report.add(f"Peak scratch, {source}", peak / length, "n", at_most(9))
    report.add("Index over text", index.info["bytes"]["total"] / length, "")
    describe_build(report, text.name, index)

    sort = peers.sort_time(context, "linux")
    peer = ("libdivsufsort", sort.facts["seconds"])
    report.add("Whole build", index.facts["seconds"], "s", ratio_at_most(4.5), peer)
    note_age(report, sort)
    also = ["spin_lock_irqsave"]
    checked = check_against_scan(context, report, index, text, 64, also=also)
    add_page_bounds(report, text.name, checked)
    check_whole_text(context, report, index, text)


def growth(context: Context, report: Report) -> None:
    whole = context.text("linux")
    tenth = context.prefix("linux", whole.stat().st_size // 10)
    flags = ["--format", "bytes", "--memory", "64M"]
    per_byte = []
    for name, what, text in [("tenth", "a tenth", tenth), ("linux", "all", whole)]:
        index = context.index(f"{name}-64M", text, flags, timed=True)
        per_byte.append(index.facts["seconds"] / text.stat().st_size)
        report.add(f"{what.capitalize()}: whole build", index.facts["seconds"], "s")
        add_memory(report, what.capitalize(), index, 64 * MIB)
        describe_build(report, f"{what} of linux.txt", index)
        check_against_scan(context, report, index, text, 24)
    peer = ("a tenth", per_byte[0])
    report.add("All: time a byte", per_byte[1], "s", ratio_at_most(1.5), peer)
