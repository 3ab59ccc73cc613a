"""A section's results, as JSON and as Markdown."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from harness.process import Failure, Json


@dataclass
class Target:
    """A bound on a figure, or on its ratio to the peer's."""

    bound: float
    at_least: bool = False
    on_ratio: bool = False


def at_most(bound: float) -> Target:
    return Target(bound)


def at_least(bound: float) -> Target:
    return Target(bound, at_least=True)


def ratio_at_most(bound: float) -> Target:
    return Target(bound, on_ratio=True)


def ratio_at_least(bound: float) -> Target:
    return Target(bound, at_least=True, on_ratio=True)


def digits(value: float) -> str:
    """Three significant digits, and never an exponent."""
    if value == int(value) or abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value:.{2 - math.floor(math.log10(abs(value)))}f}"


def quantity(value: float, unit: str) -> str:
    """Seconds ("s") and bytes ("B") get a prefix that suits their size."""
    scales: dict[str, list[tuple[float, str]]] = {
        "s": [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")],
        "B": [(1 << 30, "GiB"), (1 << 20, "MiB"), (1 << 10, "KiB")],
    }
    for scale, name in scales.get(unit, []):
        if value >= scale:
            return f"{digits(value / scale)} {name}"
    return f"{digits(value)}{'' if unit.startswith('%') else ' '}{unit}".strip()


@dataclass
class Row:
    what: str
    figure: float
    unit: str
    peer: tuple[str, float] | None
    target: Target | None
    #: Whether the ratio is the peer's time over ours.
    speedup: bool

    def ratio(self) -> float | None:
        if not self.peer:
            return None
        theirs = self.peer[1]
        return theirs / self.figure if self.speedup else self.figure / theirs

    def met(self) -> bool | None:
        if not self.target:
            return None
        value = self.ratio() if self.target.on_ratio else self.figure
        assert value is not None
        bound = self.target.bound
        return value >= bound if self.target.at_least else value <= bound

    def cells(self) -> list[str]:
        times = "× as fast" if self.speedup else "×"
        peer = ratio = target = ""
        if self.peer:
            peer = f"{self.peer[0]}: {quantity(self.peer[1], self.unit)}"
            ratio = digits(self.ratio() or 0) + times
        if self.target:
            bound = self.target.bound
            target = "≥ " if self.target.at_least else "≤ "
            on_ratio = self.target.on_ratio
            target += f"{bound:g}{times}" if on_ratio else quantity(bound, self.unit)
        verdict = {None: "", True: "met", False: "**missed**"}[self.met()]
        figure = quantity(self.figure, self.unit)
        return [self.what, figure, peer, ratio, target, verdict]


def markdown_table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


@dataclass
class Report:
    section: str
    title: str
    rows: list[Row] = field(default_factory=list)
    #: Further tables, in Markdown.
    tables: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: The raw figures, from which the plots are drawn.
    data: Json = field(default_factory=dict)
    failure: str | None = None

    def add(
        self,
        what: str,
        figure: float,
        unit: str,
        target: Target | None = None,
        peer: tuple[str, float] | None = None,
        *,
        speedup: bool = False,
    ) -> None:
        self.rows.append(Row(what, figure, unit, peer, target, speedup))

    def table(
        self, caption: str, head: Sequence[str], rows: Sequence[Sequence[str]]
    ) -> None:
        self.tables.append(f"{caption}\n\n{markdown_table(head, rows)}")

    def agree(self, holds: bool, claim: str) -> None:
        """Notes a claim about answers, or fails the section."""
        if not holds:
            raise Failure(f"not true: {claim}")
        self.notes.append(f"Checked: {claim}.")

    def markdown(self) -> str:
        parts = [f"## {self.title}"]
        if self.rows:
            head = ["Work", "psidex", "Peer", "Ratio", "Target", "Result"]
            parts.append(markdown_table(head, [row.cells() for row in self.rows]))
        parts += self.tables
        if self.notes:
            parts.append("\n".join(f"- {note}" for note in self.notes))
        if self.failure:
            parts.append(f"**Failed:** {self.failure}")
        return "\n\n".join(parts) + "\n"

    def save(self, directory: Path, circumstances: Json) -> None:
        """Replaces the section's last results."""
        content = circumstances | asdict(self)
        for saved, row in zip(content["rows"], self.rows):
            saved |= {"ratio": row.ratio(), "met": row.met()}
        directory.mkdir(parents=True, exist_ok=True)
        (directory / f"{self.section}.json").write_text(json.dumps(content, indent=1))
        (directory / f"{self.section}.md").write_text(self.markdown())
