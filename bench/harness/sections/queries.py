"""Queries through the library: in memory, and from disk."""

import os

from harness import peers
from harness.context import Context
from harness.report import (
    Report,
    at_most,
    digits,
    quantity,
    ratio_at_least,
    ratio_at_most,
)

ENGINES = {
    "psidex": "psidex",
    "sdsl-plain": "sdsl plain",
    "psidex-small": "psidex small",
    "sdsl-rrr": "sdsl RRR",
}
WORKLOADS = {
    "count": "Count, m = 20",
    "count-batch": "The same in a batch, on one thread",
    "locate": "Locate a match, 1,000 to 100,000 a pattern",
    "locate-few": "Locate a match, 1,000 to 2,000 a pattern",
    "extract": "Extract 100 bytes",
}
COLD_TEXTS = ["english", "sources"]
#: For each pattern length.
MOST_READS = {5: 5, 20: 18, 1000: 30}


def prepare_peers(context: Context, report: Report) -> None:
    peers.sdsl(context)
    for name in COLD_TEXTS:
        peers.plain_suffix_array(context, name, peers.DEFAULT_PAGE_SIZE)
    peers.use_codesearch(context)
    report.notes.append("sdsl-lite, the plain suffix arrays and codesearch are ready.")


def warm(context: Context, report: Report) -> None:
    text = context.text("sources")
    indexes = [context.text_index("sources").path, context.small_index(32).path]
    sdsl = peers.sdsl(context)
    figures = context.measure("warm", *indexes, text, sdsl, context.options.queries)
    report.data = {"text_bytes": text.stat().st_size} | figures

    for workload, peer, times in [
        ("locate", "sdsl-plain", 80),
        ("locate-few", "sdsl-plain", None),
        ("count", "sdsl-rrr", 4),
        ("count", "sdsl-plain", None),
        ("count-batch", "sdsl-plain", 3),
        ("extract", "sdsl-plain", 8),
    ]:
        report.add(
            WORKLOADS[workload],
            figures[f"{workload}/psidex"]["seconds"],
            "s",
            ratio_at_least(times) if times else None,
            (ENGINES[peer], figures[f"{workload}/{peer}"]["seconds"]),
            speedup=True,
        )

    def time_of(key: str) -> str:
        return quantity(figures[key]["seconds"], "s") if key in figures else ""

    report.table(
        "All four indexes; psidex small and sdsl RRR both have sample rate 32:",
        ["Index", "Size over text", *WORKLOADS.values()],
        [
            [name, digits(figures[f"size/{engine}"]["bytes"] / text.stat().st_size)]
            + [time_of(f"{workload}/{engine}") for workload in WORKLOADS]
            for engine, name in ENGINES.items()
        ],
    )
    report.notes.append("Checked: the indexes agree on every answer of every round.")


def cold(context: Context, report: Report) -> None:
    for name in COLD_TEXTS:
        index = context.text_index(name)
        plain = peers.plain_suffix_array(context, name, index.info["page_size"])
        os.sync()
        figures = context.measure(
            "cold", index.path, context.text(name), plain, context.options.queries
        )
        batch = figures.pop("batch")
        report.data[name] = {"lengths": figures, "batch": batch}

        for length, most in MOST_READS.items():
            one = figures[str(length)]
            peer = ("plain suffix array", one["plain_reads"])
            what = f"{name}, m = {length}: mean reads"
            report.add(what, one["reads"], "", at_most(most), peer)
        for length in MOST_READS:
            one = figures[str(length)]
            # The median of the rounds' ratios, each against the latency of its moment.
            reads_alone = one["seconds"] / one["over_latency"]
            peer = ("its reads at the disk's latency", reads_alone)
            what = f"{name}, m = {length}: one query"
            report.add(what, one["seconds"], "s", ratio_at_most(1.5), peer)
        peer = ("the disk at depth 32", batch["disk_reads_per_second"])
        rate = batch["reads_per_second"]
        report.add(f"{name}: batch, m = 20", rate, "reads/s", ratio_at_least(0.7), peer)

        times = ["seconds", "plain_seconds", "latency"]
        report.table(
            f"{name}, with pages of {quantity(index.info['page_size'], 'B')};"
            f" a batch counts {digits(batch['queries_per_second'])} patterns a second:",
            ["m", "Reads", "Plain array's reads", "Time", "Plain array's", "One read"],
            [
                [length, digits(one["reads"]), digits(one["plain_reads"])]
                + [quantity(one[key], "s") for key in times]
                for length, one in figures.items()
            ],
        )
    report.notes.append("Checked: the counts equal the plain suffix array's.")
