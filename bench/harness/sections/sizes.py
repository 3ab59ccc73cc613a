"""The sizes of the profiles, and of the smallest counting structure."""

import tempfile
from itertools import product
from pathlib import Path

from harness.context import AMPLE_MEMORY, SIZED_TEXTS, Context
from harness.process import in_pairs, run
from harness.report import Report, at_least, at_most, digits, ratio_at_most
from harness.sections.common import add_page_bounds, check_against_scan

COUNT_KINDS = ["plain", "wavelet", "rrr", "rle", "runs", "psi"]
LOCATE_PERCENT = {"xml": 28, "sources": 52, "english": 65}
WHOLE_OVER_TEXT = {"xml": 1.5, "sources": 2.7, "english": 3.3}
#: Bits a symbol in Table 6 of Grossi, Gupta and Vitter.
GGV_BITS = {"book1": 2.79, "bible.txt": 1.68, "world192.txt": 1.59}


def profiles(context: Context, report: Report) -> None:
    for name in SIZED_TEXTS:
        index = context.text_index(name)
        info = index.info
        length = info["text_bytes"]
        locate = 100 * info["bytes"]["locate"] / (4 * length)
        target = at_most(LOCATE_PERCENT[name])
        report.add(f"{name}: locate structure", locate, "% of 4n", target)
        whole = info["bytes"]["total"] / length
        target = at_most(WHOLE_OVER_TEXT[name])
        report.add(f"{name}: index over text", whole, "", target)
        resident = 100 * info["resident_bytes"] / length
        report.add(f"{name}: resident parts", resident, "% of the text", at_most(13))
        packed_cells = 8 * info["page_size"] / length.bit_length()
        cells = 100 * info["cells_per_page"] / packed_cells
        report.add(
            f"{name}: B, against a page's bits / ⌈lg n⌉", cells, "%", at_least(97)
        )
        checked = check_against_scan(context, report, index, context.text(name), 120)
        add_page_bounds(report, name, checked)
        report.data[name] = info

    for rate, bound in [(32, 0.38), (None, 0.33)]:
        index = context.small_index(rate)
        info = index.info
        what = f"sources, small profile, rate {info['sample_rate']}"
        whole = info["bytes"]["total"] / info["text_bytes"]
        report.add(f"{what}: index over text", whole, "", at_most(bound))
        check_against_scan(context, report, index, context.text("sources"), 40)
        report.data[what] = info

    parts = ["count", "locate", "text", "total"]
    report.table(
        "Each structure over the text:",
        ["Index", *(part.capitalize() for part in parts)],
        [
            [
                name,
                *(digits(info["bytes"][part] / info["text_bytes"]) for part in parts),
            ]
            for name, info in report.data.items()
        ],
    )


def balanced(context: Context, report: Report) -> None:
    flags = ["--format", "bytes", "--profile", "balanced", "--memory"]
    for name in SIZED_TEXTS:
        text, fast = context.text(name), context.text_index(name)
        index = context.index(f"{name}-balanced", text, [*flags, AMPLE_MEMORY])
        ours, theirs = (
            one.info["bytes"]["total"] / one.info["text_bytes"] for one in [index, fast]
        )
        target = None if name == "xml" else ratio_at_most(0.68)
        report.add(f"{name}: index over text", ours, "", target, ("fast", theirs))
        check_against_scan(context, report, index, text, 40)
        queries = context.options.queries
        times = context.measure("locates", fast.path, index.path, text, queries)
        for workload, most in [("locate", "100,000"), ("locate-few", "2,000")]:
            report.add(
                f"{name}: locate a match, 1,000 to {most} a pattern",
                times[f"{workload}/second"]["seconds"],
                "s",
                ratio_at_most(4) if workload == "locate" else None,
                ("fast", times[f"{workload}/first"]["seconds"]),
            )
        ours, theirs = (times[f"count/{one}"]["seconds"] for one in ["second", "first"])
        report.add(f"{name}: count 20 bytes", ours, "s", None, ("fast", theirs))
    info = context.index("tree-balanced", context.corpus("linux"), [*flags, "256M"]).info
    size = info["bytes"]["total"] / info["text_bytes"]
    report.add("The kernel tree: index over text", size, "", at_most(1.4))


def ggv(context: Context, report: Report) -> None:
    data = context.options.ggv_data
    if not data:
        report.notes.append(f"Skipped: --ggv-data must hold {', '.join(GGV_BITS)}.")
        return

    def bits_a_symbol(job: tuple[Path, str, str]) -> float:
        text, kind, page_size = job
        with tempfile.TemporaryDirectory(dir=context.options.work) as directory:
            index = Path(directory, "index")
            flags = ["--format", "bytes", "--locate", "none", "--count", kind]
            run(
                [context.psidex, "build", index, text, *flags, "--page-size", page_size]
            )
            # "the" cannot overlap itself.
            counted = int(context.query("count", index, "the"))
            if counted != text.read_bytes().count(b"the"):
                report.agree(False, f"`{kind}` counts in {text.name} as a scan does")
            size: int = context.info(index)["bytes"]["count"]
            return 8 * size / text.stat().st_size

    # On files this small, the padding of a part's last pages shows.
    variants = list(product(COUNT_KINDS, ["4K", "8K", "16K"]))
    for name, published in GGV_BITS.items():
        sizes = in_pairs(bits_a_symbol, [(data / name, *one) for one in variants])
        bits, (kind, page_size) = min(zip(sizes, variants))
        what = f"{name}: `--count {kind} --page-size {page_size}`"
        report.add(what, bits, "bits", ratio_at_most(1.1), ("GGV", published))
        report.data[name] = sizes
    report.table(
        "Bits a symbol:",
        ["Structure", "Page", *GGV_BITS],
        [
            [*variant, *(digits(report.data[name][row]) for name in GGV_BITS)]
            for row, variant in enumerate(variants)
        ],
    )
