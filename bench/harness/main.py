"""Runs the chosen sections, and saves each one's results as it ends."""

import os
import time
import traceback
from collections.abc import Callable

from harness import hardware, plots
from harness.context import Context
from harness.options import parse
from harness.process import Failure, Json, say
from harness.report import Report
from harness.sections import (
    buckets,
    builds,
    cleaning,
    compact,
    edits,
    estimates,
    expressions,
    formats,
    huge,
    jobs,
    papers,
    processes,
    python,
    queries,
    ripgrep,
    selection,
    sequences,
    serving,
    shards,
    sizes,
    spans,
    streamed,
    suffix_tree,
    tokens,
    tracing,
    tree,
    updates,
)

Section = Callable[[Context, Report], None]

#: `ample` comes before the sections that query the index whose build it times.
SECTIONS: dict[str, tuple[Section, str]] = {
    "peers": (queries.prepare_peers, "The peers' indexes, built ahead of a run"),
    "ample": (builds.ample, "Building sources.txt with ample memory"),
    "serial": (builds.serial, "The serial share of each phase of a build"),
    "sizes": (sizes.profiles, "Sizes and page bounds"),
    "balanced": (sizes.balanced, "The balanced profile, beside the fast one"),
    "compact": (compact.texts, "The compact profile, beside the fast one"),
    "lance": (compact.lance, "The compact profile, against Lance's FM index"),
    "ggv": (sizes.ggv, "The smallest counting structure, against GGV's Table 6"),
    "cst": (suffix_tree.smallest, "The smallest suffix tree, against GGV's §4"),
    "warm": (queries.warm, "Warm queries on sources.txt, against sdsl-lite"),
    "cold": (queries.cold, "Counting from disk, against a plain suffix array"),
    "threads": (processes.pattern_file, "A file of patterns on one thread and on two"),
    "tries": (suffix_tree.tries, "Counting with blind tries"),
    "python": (python.overhead, "Counting from Python, against C++"),
    "infinigram": (python.infinigram, "100 MiB of JSONL, against infini-gram"),
    "tokens": (tokens.english, "GPT-2's tokens, against infini-gram and tokengrams"),
    "fasta": (formats.fasta, "Genomes and proteins, against seqkit"),
    "sequences": (sequences.sequences, "Primers and reads, against seqkit and Bowtie"),
    "edits": (edits.sassy, "Primers and reads with edits, against Sassy"),
    "spans": (spans.reads, "Maximal matches of reads, against ropebwt3"),
    "jsonl": (formats.jsonl, "Many JSONL documents within 256M"),
    "parquet": (cleaning.parquet, "Building from Parquet, beside JSONL"),
    "selection": (selection.records, "Filters, groups and samples of many records"),
    "build": (builds.linux, "Building linux.txt within 256M"),
    "compact-build": (compact.linux, "The same with the compact profile"),
    "repeats": (suffix_tree.repeats, "--lcp and repeats on linux.txt within 256M"),
    "grep": (tree.grep, "grep in the kernel tree"),
    "dedup": (cleaning.sharded_repeats, "repeats in the kernel tree's ten shards"),
    "trace": (tracing.kernel, "Tracing questions in the kernel tree"),
    "first": (processes.first_locate, "A first locate in the kernel tree, from disk"),
    "regex": (expressions.kernel, "Regular expressions in the kernel tree"),
    "hard": (expressions.hard, "Searches with millions of candidates in the kernel tree"),
    "rg": (ripgrep.kernel, "psidex rg in the kernel tree, against ripgrep"),
    "compact-tree": (compact.kernel, "The compact profile on the kernel tree"),
    "serve": (serving.speed, "The server on the kernel tree"),
    "soak": (serving.soak, "The server under 64 clients, while update runs"),
    "add": (shards.add, "Adding 1% to the kernel tree"),
    "update": (updates.tree, "Following edits of the kernel tree"),
    "log": (updates.log, "Following a log that grows and rotates"),
    "records": (updates.records, "Updating ten million records within 256M"),
    "growth": (builds.growth, "A tenth of linux.txt, then all of it, within 64M"),
    "jobs": (jobs.kernel, "Building the kernel tree's shards side by side"),
    "mpi": (shards.mpi, "Building on several ranks, and what each reads"),
    "ranges": (shards.ranges, "Counting on several ranks, by shards and by range"),
    "buckets": (buckets.rounds, "Rounds of requests to a bucket, against Lance"),
    "papers": (papers.experiments, "The papers' experiments"),
    "estimates": (estimates.dry_run, "--dry-run against real builds"),
    "huge": (huge.huge, "One shard past 2^32 bytes, within 1G"),
    "streamed": (streamed.streamed, "A collection larger than memory, from a pipe"),
}
ONLY_BY_NAME = {"peers", "estimates", "huge", "streamed"}


def run_section(context: Context, name: str, machine: Json) -> Report:
    section, title = SECTIONS[name]
    say(f"section {name}")
    report = Report(name, title)
    start = time.monotonic()
    circumstances: Json = {
        "hardware": machine,
        "date": time.strftime("%Y-%m-%dT%H:%M:%S%z"),
        "load_before": os.getloadavg()[0],
    }
    try:
        section(context, report)
    except (Failure, OSError) as error:
        report.failure = str(error)
    except Exception:  # noqa: BLE001 - later sections still run, and this one is saved
        report.failure = traceback.format_exc()
    circumstances["seconds"] = time.monotonic() - start
    report.save(context.options.work / "results", circumstances)
    print(report.markdown(), flush=True)
    return report


def main() -> int:
    options = parse({name: title for name, (_, title) in SECTIONS.items()})
    os.environ["LC_ALL"] = "C"
    options.work.mkdir(parents=True, exist_ok=True)
    try:
        context = Context(options)
    except (Failure, OSError) as error:
        say(str(error))
        return 2
    machine = hardware.describe(options.work)
    print("; ".join(f"{key}: {value}" for key, value in machine.items()) + "\n")

    chosen = set(options.sections) or SECTIONS.keys() - ONLY_BY_NAME
    reports = [run_section(context, one, machine) for one in SECTIONS if one in chosen]
    results = options.work / "results"
    for report in reports:
        if not report.failure:
            plots.draw(report, options.plots or options.work / "plots")

    verdicts = [row.met() for report in reports for row in report.rows]
    failed = [report.section for report in reports if report.failure]
    say(f"targets: {verdicts.count(True)} met, {verdicts.count(False)} missed")
    say(f"results are in {results}")
    if failed:
        say(f"failed: {', '.join(failed)}")
    return 1 if failed else 0
