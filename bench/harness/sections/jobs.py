"""Building the kernel tree's shards side by side in one process."""

import filecmp
import shutil

from harness import peers
from harness.context import Context, Index
from harness.options import MIB
from harness.report import Report, at_most, quantity, ratio_at_most
from harness.sections.common import add_memory, describe_build

MANY_CORES = 32
#: The phases that no job runs.
OUTSIDE_PHASES = ["read", "publish"]


def kernel(context: Context, report: Report) -> None:
    size = context.options.shard_size
    flags = ["--format", "bytes", "--profile", "compact", "--memory", "256M"]
    flags += ["--shard-size", str(size)]

    def build(threads: int, jobs: int) -> Index:
        return context.index(
            f"tree-{threads}-threads-{jobs}-jobs",
            context.corpus("linux"),
            [*flags, "--threads", str(threads), "--jobs", str(jobs)],
            timed=True,
        )

    serial, parallel = build(1, 1), build(2, 2)
    report.notes.append(f"The shards have {quantity(size, 'B')} of text.")
    report.add("One thread", serial.facts["seconds"], "s")
    peer = ("one thread", serial.facts["seconds"])
    seconds = parallel.facts["seconds"]
    report.add("Two jobs", seconds, "s", ratio_at_most(1 / 1.85), peer)
    peer = ("libdivsufsort", peers.sort_time(context, "linux").facts["seconds"])
    report.add("Two jobs", seconds, "s", ratio_at_most(0.8), peer)
    add_memory(report, "Two jobs", parallel, 256 * MIB)

    # On one thread no two phases overlap, so their times add up.
    phases = serial.facts["summary"]["phases"]
    inside = sum(one["seconds"] for one in phases if one["name"] not in OUTSIDE_PHASES)
    share = 1 - inside / serial.facts["seconds"]
    report.add("One thread: time outside the jobs", 100 * share, "%", at_most(3))
    gain = 1 / (share + (1 - share) / MANY_CORES)
    report.add(f"Gain of {MANY_CORES} cores, an extrapolation", gain, "times")
    describe_build(report, "the kernel tree on one thread", serial)

    names = sorted(path.name for path in serial.path.iterdir())
    same, _, _ = filecmp.cmpfiles(serial.path, parallel.path, names, shallow=False)
    report.agree(same == names, "two jobs write the same bytes as one")
    for index in [serial, parallel]:
        shutil.rmtree(index.directory)
