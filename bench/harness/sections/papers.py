"""The experiments of González and Navarro's two papers, on our corpora.

Each text is sorted once, and every structure is built from those suffixes.
"""

from pathlib import Path

from harness.context import SIZED_TEXTS, Context
from harness.process import Json, in_pairs
from harness.report import Report, at_most, digits, quantity, ratio_at_most
from harness.sections.sizes import COUNT_KINDS

TEXTS = [*SIZED_TEXTS, "dna", "proteins"]
BUDGETS = ["0.25", "1", "2", "5", "unlimited"]
METHODS = ["repair", "rpsi", "rpsi0"]
SAMPLE_RATES = ["4", "16", "64"]
STRIDES = ["2", "3", "4"]
UNLIMITED_PERCENT = {"xml": 16, "sources": 33, "english": 46}

#: A text, or its prefix if the name ends in "-prefix"; then psidex-measure's words.
Job = tuple[str, ...]


def run_jobs(context: Context, jobs: list[Job]) -> dict[Job, Json]:
    page_size = context.text_index(SIZED_TEXTS[0]).info["page_size"]
    texts = {name: context.text(name) for name in TEXTS}
    for name in TEXTS:
        texts[f"{name}-prefix"] = context.prefix(name, context.options.pairing_bytes)

    def sort(name: str) -> Path:
        return context.cache.entry(
            f"papers/{name}",
            [texts[name]],
            lambda into: context.measure("sort", texts[name], into),
            ours=True,
        ).directory

    suffixes = dict(zip(texts, in_pairs(sort, texts)))

    def run_job(job: Job) -> Json:
        name, command, *rest = job
        text = texts[name]
        figures = context.cache.entry(
            f"papers/{'-'.join(job)}",
            [text, page_size],
            lambda _: context.measure(command, text, suffixes[name], page_size, *rest),
            ours=True,
        ).facts
        for group in figures.values():
            group["size"] = group["bytes"] / text.stat().st_size
            group["resident"] = group.get("resident_bytes", 0) / text.stat().st_size
        return dict(figures.get(command, figures))

    return dict(zip(jobs, in_pairs(run_job, jobs)))


def percent_of_4n(over_text: float) -> float:
    return 100 * over_text / 4


def report_budgets(report: Report, results: dict[Job, Json]) -> None:
    budgets = {
        name: {budget: results[name, "lcsa", "rpsi", budget] for budget in BUDGETS}
        for name in TEXTS
    }
    report.data["budgets"] = budgets
    for name, bound in UNLIMITED_PERCENT.items():
        size = percent_of_4n(budgets[name]["unlimited"]["size"])
        what = f"{name}: locate structure, unlimited dictionary"
        report.add(what, size, "% of 4n", at_most(bound))
    report.table(
        "The locate structure against the dictionary's budget, both in percent of 4n:",
        ["Text", *BUDGETS, "Resident when unlimited"],
        [
            [name, *(digits(percent_of_4n(one["size"])) for one in row.values())]
            + [digits(percent_of_4n(row["unlimited"]["resident"]))]
            for name, row in budgets.items()
        ],
    )


def report_reads(report: Report, role: str, caption: str, points: Json) -> None:
    """`points` holds, for each text, the size and the reads of each structure."""
    report.data[role] = points
    columns = ["size", "reads"]
    report.table(
        caption,
        ["Structure", *(f"{name}: {key}" for name in points for key in columns)],
        [
            [structure]
            + [
                digits(row[structure][key])
                for row in points.values()
                for key in columns
            ]
            for structure in points[SIZED_TEXTS[0]]
        ],
    )


def report_count(context: Context, report: Report, results: dict[Job, Json]) -> None:
    def points_of(name: str) -> Json:
        points = {kind: results[name, "counter", kind, "ram"] for kind in COUNT_KINDS}
        for kind in COUNT_KINDS:
            points[f"{kind}, disk"] = results[name, "counter", kind, "disk"]
        text = context.text(name)
        for kind, one in context.measure("searches", indexes[name], text).items():
            points[kind] = one | {"size": one["bytes"] / text.stat().st_size}
        return points

    indexes = {name: context.text_index(name).path for name in SIZED_TEXTS}
    report_reads(
        report,
        "count",
        "Size over the text, and mean pages read to count a pattern of 5 to 50 bytes."
        " `disk` is `--directory disk`. `fast` is the whole default index; it and"
        " `none` include the LCSA and the text, which they search:",
        dict(zip(SIZED_TEXTS, in_pairs(points_of, SIZED_TEXTS))),
    )


def report_locate(report: Report, results: dict[Job, Json]) -> None:
    points: Json = {name: {} for name in SIZED_TEXTS}
    for name, row in points.items():
        for budget in BUDGETS:
            label = budget if budget == "unlimited" else f"{budget}%"
            row[f"lcsa {label}"] = results[name, "lcsa", "rpsi", budget]
        row["stride 1"] = row["lcsa 2%"]
        for stride, one in results[(name, "strides", *STRIDES)].items():
            row[f"stride {stride}"] = one
        row["compact 2%"] = results[name, "anchors"]
        for rate, one in results[(name, "samples", *SAMPLE_RATES)].items():
            row[f"sampled {rate}"] = one
    report.data["rows"] = rows = points[SIZED_TEXTS[0]]["lcsa 2%"]["rows"]
    caption = (
        f"Size over the text, and mean pages read to locate {rows:,.0f} matches."
        " `sampled` includes the `rle` structure that it walks:"
    )
    report_reads(report, "locate", caption, points)


def report_pairing(context: Context, report: Report, results: dict[Job, Json]) -> None:
    rows = []
    report.data["pairing"] = pairing = {}
    for name in TEXTS:
        sizes = {}
        for method in METHODS:
            whole = results[f"{name}-prefix", "lcsa", method, "unlimited"]
            capped = results[f"{name}-prefix", "lcsa", method, "2"]
            sizes[method] = [percent_of_4n(one["size"]) for one in [whole, capped]]
            time = quantity(whole["cpu_seconds"], "s")
            rows.append([name, method, *map(digits, sizes[method]), time])
        pairing[name] = sizes
        peer = ("repair", sizes["repair"][0])
        what = f"{name}, prefix: rpsi, unlimited dictionary"
        report.add(what, sizes["rpsi"][0], "% of 4n", ratio_at_most(1.05), peer)
    report.table(
        "The locate structure by each pairing method, in percent of 4n, on the first"
        f" {quantity(context.options.pairing_bytes, 'B')} of each text:",
        ["Text", "Method", "Unlimited", "2% dictionary", "CPU time, unlimited"],
        rows,
    )


def experiments(context: Context, report: Report) -> None:
    # The long jobs go first, so that both cores are busy to the end.
    jobs: list[Job] = [
        (name, "lcsa", "rpsi", budget) for budget in BUDGETS[::-1] for name in TEXTS
    ]
    jobs += [
        (f"{name}-prefix", "lcsa", method, budget)
        for method in METHODS
        for name in TEXTS
        for budget in ["unlimited", "2"]
    ]
    jobs += [(name, "strides", *STRIDES) for name in SIZED_TEXTS]
    jobs += [(name, "anchors") for name in SIZED_TEXTS]
    jobs += [(name, "samples", *SAMPLE_RATES) for name in SIZED_TEXTS]
    jobs += [
        (name, "counter", kind, directory)
        for name in SIZED_TEXTS
        for kind in COUNT_KINDS
        for directory in ["ram", "disk"]
    ]
    results = run_jobs(context, jobs)
    report_budgets(report, results)
    report_count(context, report, results)
    report_locate(report, results)
    report_pairing(context, report, results)
    report.notes.append("Checked: every range and cell equals the suffix array's.")
