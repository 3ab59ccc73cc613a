"""The time, memory and scratch space of building one text."""

from itertools import product

from harness import peers
from harness.context import Context, Index
from harness.options import MIB
from harness.report import Report, at_most, quantity, ratio_at_most
from harness.sections.common import (
    add_memory,
    add_page_bounds,
    check_against_scan,
    check_whole_text,
    describe_build,
    note_age,
)


#: Few enough bytes that no two phases run side by side.
SERIAL_MEMORY = "56M"
#: The flags of each build, and the phases that it is there for, with their titles.
SERIAL_BUILDS: dict[str, tuple[list[str], dict[str, str]]] = {
    "fast": ([], {name: name for name in ["read", "text", "sort", "count", "locate"]}),
    "tries": (["--count", "trie"], {"lcp": "lcp", "trie": "trie"}),
    "small": (["--profile", "small"], {"locate": "locate, sampled"}),
}
SERIAL_TEXT_BYTES = 32 * MIB
SERIAL_ROUNDS = 3
MANY_CORES = 16


def traffic(index: Index) -> int:
    """The bytes that a build's phases read and wrote, by its own account."""
    phases = index.facts["summary"]["phases"]
    return sum(phase["bytes_read"] + phase["bytes_written"] for phase in phases)


def ample(context: Context, report: Report) -> None:
    index = context.text_index("sources", timed=True)
    sort = peers.sort_time(context, "sources")
    peer = ("libdivsufsort", sort.facts["seconds"])
    report.add("Whole build", index.facts["seconds"], "s", ratio_at_most(1.2), peer)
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
    report.add("Traffic", traffic(index) / length, "n", at_most(80))
    describe_build(report, text.name, index)

    sort = peers.sort_time(context, "linux")
    peer = ("libdivsufsort", sort.facts["seconds"])
    report.add("Whole build", index.facts["seconds"], "s", ratio_at_most(1.2), peer)
    note_age(report, sort)
    also = ["spin_lock_irqsave"]
    checked = check_against_scan(context, report, index, text, 64, also=also)
    add_page_bounds(report, text.name, checked)
    check_whole_text(context, report, index, text)

    direct = context.index("linux-256M-direct", text, [*flags, "--direct"], timed=True)
    report.add("With --direct: whole build", direct.facts["seconds"], "s", None, peer)
    report.add("With --direct: traffic", traffic(direct) / length, "n", at_most(80))
    for title, fact in [("read from", "disk_read"), ("written to", "disk_written")]:
        report.add(f"With --direct: {title} the disk", direct.facts[fact] / length, "n")
    add_memory(report, "With --direct", direct, 256 * MIB)
    describe_build(report, f"{text.name} with --direct", direct)
    check_against_scan(context, report, direct, text, 16)


def serial(context: Context, report: Report) -> None:
    """By Amdahl's law, two threads take (1 + s) / 2 of the time if s is serial."""
    text = context.prefix("sources", SERIAL_TEXT_BYTES)
    times: dict[str, list[float]] = {}
    for turn, name, threads in product(range(SERIAL_ROUNDS), SERIAL_BUILDS, [1, 2]):
        structures, titles = SERIAL_BUILDS[name]
        flags = ["--format", "bytes", "--memory", SERIAL_MEMORY, *structures]
        flags += ["--threads", str(threads)]
        entry = f"serial-{name}-{threads}-{turn}"
        index = context.index(entry, text, flags, timed=True)
        note_age(report, index)
        for phase in index.facts["summary"]["phases"]:
            if title := titles.get(phase["name"]):
                best = times.setdefault(title, [float("inf")] * 2)
                best[threads - 1] = min(best[threads - 1], phase["seconds"])
    usual = [times[title] for title in SERIAL_BUILDS["fast"][1]]
    times["The default build"] = [sum(column) for column in zip(*usual, strict=True)]

    rows = []
    for title, (one, two) in times.items():
        share = min(max(2 * two / one - 1, 0), 1)
        gain = 1 / (share + (1 - share) / MANY_CORES)
        seconds = [quantity(one, "s"), quantity(two, "s")]
        rows.append([title, *seconds, f"{share:.0%}", f"{gain:.1f}"])
    report.data["seconds"] = times
    report.table(
        f"Phases of the first {quantity(SERIAL_TEXT_BYTES, 'B')} of sources.txt at"
        f" --memory {SERIAL_MEMORY}, the best of {SERIAL_ROUNDS} builds."
        " The last column is an extrapolation:",
        ["Phase", "One thread", "Two", "Serial share", f"Gain of {MANY_CORES} cores"],
        rows,
    )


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
