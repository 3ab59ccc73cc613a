"""The plots of the sections that have some, as SVG."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness.process import Json, say
from harness.report import Report, quantity
from harness.sections.papers import percent_of_4n
from harness.sections.queries import ENGINES

#: matplotlib's, which has no type annotations in Debian.
Axes = Any
#: Makes a row of this many panels.
Panels = Callable[[int], list[Axes]]


def plain_ticks(axis: Any) -> None:
    """Labels a logarithmic axis without powers of ten."""
    axis.set_major_formatter(lambda value, _: f"{value:,g}")
    axis.set_minor_formatter(lambda *_: "")


def budgets(data: Json, panels: Panels) -> None:
    [axes] = panels(1)
    for name, row in data["budgets"].items():
        dictionary = [percent_of_4n(one["resident"]) for one in row.values()]
        size = [percent_of_4n(one["size"]) for one in row.values()]
        axes.plot(dictionary, size, "o-", label=name)
    axes.set(xscale="log", xlabel="Resident dictionary, % of 4n; the last is unlimited")
    axes.set(ylim=0, ylabel="Locate structure, % of 4n")
    axes.set_xticks([0.25, 0.5, 1, 2, 5, 10, 20])
    plain_ticks(axes.xaxis)


def count_reads(data: Json, panels: Panels) -> None:
    row = panels(len(data["count"]))
    for axes, (name, points) in zip(row, data["count"].items()):
        kinds = [kind for kind in points if not kind.endswith(", disk")]
        for number, (kind, marker) in enumerate(zip(kinds, "so^vDP*X")):
            style = {"marker": marker, "color": f"C{number}", "linestyle": ""}
            axes.plot(points[kind]["size"], points[kind]["reads"], label=kind, **style)
            if disk := points.get(f"{kind}, disk"):
                axes.plot(disk["size"], disk["reads"], fillstyle="none", **style)
        axes.set(title=name, xscale="log", xlabel="Size over text")
        axes.set_ylim(0, 1.1 * max(one["reads"] for one in points.values()))
        axes.set_xticks([0.1, 0.2, 0.5, 1, 2])
        plain_ticks(axes.xaxis)
    label = "directory\non disk"
    row[0].plot([], [], "o", color="grey", fillstyle="none", label=label)
    row[0].set_ylabel("Pages read to count, m = 5 to 50")


def locate_reads(data: Json, panels: Panels) -> None:
    row = panels(len(data["locate"]))
    for axes, (name, points) in zip(row, data["locate"].items()):
        for kind in ["lcsa", "stride", "sampled", "compact"]:
            ours = [
                (key.split()[1], (one["size"], one["reads"]))
                for key, one in points.items()
                if key.startswith(kind)
            ]
            axes.plot(*zip(*(point for _, point in ours)), "o-", label=kind)
            place = {"textcoords": "offset points", "size": "small", "va": "center"}
            if kind == "lcsa":
                axes.annotate(*ours[0], xytext=(0, 9), ha="center", **place)
                axes.annotate(*ours[-1], xytext=(-5, 4), ha="right", **place)
            elif kind != "compact":
                for value, point in ours:
                    label = value if kind == "stride" else f"rate {value}"
                    axes.annotate(label, point, xytext=(5, 5), **place)
        axes.margins(0.15)
        axes.set(title=name, yscale="log", xlabel="Size over text", xlim=0, ylim=1)
        plain_ticks(axes.yaxis)
    row[0].set_ylabel(f"Pages read to locate {data['rows']:,.0f} matches")


def pairing(data: Json, panels: Panels) -> None:
    texts = data["pairing"]
    row = panels(2)
    for column, title in enumerate(["Unlimited dictionary", "2% dictionary"]):
        for number, method in enumerate(next(iter(texts.values()))):
            places = [text + 0.27 * (number - 1) for text in range(len(texts))]
            sizes = [methods[method][column] for methods in texts.values()]
            row[column].bar(places, sizes, 0.27, label=method)
        row[column].set_xticks(range(len(texts)), list(texts))
        row[column].set_title(title)
    row[0].sharey(row[1])
    row[0].set_ylabel("Locate structure, % of 4n")


def cold_reads(data: Json, panels: Panels) -> None:
    reads, times = panels(2)
    for number, (name, figures) in enumerate(data.items()):
        lengths = [int(length) for length in figures["lengths"]]
        rows = figures["lengths"].values()
        for key, who, line in [("", "psidex", "o-"), ("plain_", "plain array", "s--")]:
            style = {"color": f"C{number}", "label": f"{who}, {name}"}
            reads.plot(lengths, [one[f"{key}reads"] for one in rows], line, **style)
            taken = [1e3 * one[f"{key}seconds"] for one in rows]
            times.plot(lengths, taken, line, **style)
    for axes, label in [(reads, "Pages read"), (times, "Milliseconds, one query")]:
        axes.set(xscale="log", xlabel="Pattern length m", ylabel=label, ylim=0)
        axes.set_xticks(lengths)
        plain_ticks(axes.xaxis)


def trie_reads(data: Json, panels: Panels) -> None:
    by_length, by_size = panels(2)
    for number, (name, kinds) in enumerate(data.items()):
        for kind, line in [("trie", "o-"), ("fast", "s--")]:
            reads = {int(m): one["mean"] for m, one in kinds[kind]["reads"].items()}
            style = {"color": f"C{number}", "label": f"{kind}, {name}"}
            by_length.plot(list(reads), list(reads.values()), line, **style)
            by_size.plot(kinds[kind]["size"], reads[20], line[0], **style)
    by_length.set(xscale="log", xlabel="Pattern length m", ylabel="Pages read", ylim=0)
    by_length.set_xticks(list(reads))
    plain_ticks(by_length.xaxis)
    # Disk §1 gives these sizes without the text, and no reads for the String B-tree.
    by_size.fill_between([5, 6], 2, 3, color="grey", alpha=0.6, linewidth=0)
    by_size.text(5.5, 3.3, "CPT", ha="center")
    by_size.axvspan(6, 7, color="grey", alpha=0.2, linewidth=0)
    by_size.text(6.5, 6, "String B-tree", ha="center", va="center", rotation=90)
    by_size.set(xlabel="Whole index over text", xlim=(0, 7.2))
    by_size.set(ylabel="Pages read, m = 20", ylim=0)


def time_bars(axes: Axes, title: str, seconds: dict[str, float]) -> None:
    colours = ["C0" if name.startswith("psidex") else "C7" for name in seconds]
    bars = axes.barh(list(seconds), list(seconds.values()), color=colours)
    axes.bar_label(bars, [quantity(one, "s") for one in seconds.values()], padding=3)
    axes.set(title=title, xticks=[], xlim=(0, 1.4 * max(seconds.values())))
    axes.spines["bottom"].set_visible(False)
    axes.invert_yaxis()
    axes.grid(False)


def warm_times(data: Json, panels: Panels) -> None:
    titles = {
        "count": "Count, m = 20",
        "locate-few": "Locate a match",
        "extract": "Extract 100 bytes",
    }
    labels = {
        engine: f"{name}\n{data[f'size/{engine}']['bytes'] / data['text_bytes']:.2f} n"
        for engine, name in ENGINES.items()
    }
    for axes, (workload, title) in zip(panels(len(titles)), titles.items()):
        seconds = {
            label: data[f"{workload}/{engine}"]["seconds"]
            for engine, label in labels.items()
        }
        time_bars(axes, title, seconds)


def grep_times(data: Json, panels: Panels) -> None:
    names = data["seconds"]
    for axes, (name, seconds) in zip(panels(len(names)), names.items()):
        time_bars(axes, name, seconds)


PLOTS: dict[str, list[Callable[[Json, Panels], None]]] = {
    "papers": [budgets, count_reads, locate_reads, pairing],
    "cold": [cold_reads],
    "tries": [trie_reads],
    "warm": [warm_times],
    "grep": [grep_times],
}


def draw(report: Report, directory: Path) -> None:
    if report.section not in PLOTS:
        return
    try:
        import matplotlib  # type: ignore
        from matplotlib.figure import Figure  # type: ignore
    except ImportError:
        say(f"no plots for {report.section}: install python3-matplotlib")
        return
    matplotlib.rcParams.update(
        {
            "font.size": 9,
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "grid.alpha": 0.3,
            "lines.markersize": 5,
            "svg.fonttype": "none",
            "svg.hashsalt": "psidex",
        }
    )
    directory.mkdir(parents=True, exist_ok=True)
    for plot in PLOTS[report.section]:
        figure = Figure(layout="constrained")

        def panels(count: int, figure: Any = figure) -> list[Axes]:
            figure.set_size_inches(6 if count == 1 else 9, 3.2)
            return list(figure.subplots(1, count, squeeze=False)[0])

        plot(report.data, panels)
        handles, labels = figure.axes[0].get_legend_handles_labels()
        if handles:
            place = {"loc": "center left", "bbox_to_anchor": (1.02, 0.5)}
            figure.axes[-1].legend(handles, labels, frameon=False, **place)
        file = directory / f"{plot.__name__.replace('_', '-')}.svg"
        figure.savefig(file, metadata={"Date": None})
        say(f"drew {file}")
