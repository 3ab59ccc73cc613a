"""The programs, corpora and indexes that the sections share."""

import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from harness.cache import Cache, Entry
from harness.options import REPOSITORY, Options
from harness.process import SEARCHED, Command, Failure, Json, run, say, settle
from harness.watch import watch_build

#: Enough to build any of the texts but linux.txt in memory.
AMPLE_MEMORY = "4G"
#: The texts that have size targets.
SIZED_TEXTS = ["xml", "sources", "english"]


@dataclass
class Index(Entry):
    """An index of psidex's. Its facts are those of watch_build(), and its `info`."""

    @property
    def path(self) -> Path:
        return self.directory / "index"

    @property
    def info(self) -> Json:
        return dict(self.facts["info"])


def compile_programs() -> Path:
    directory = REPOSITORY / "build-bench"
    say(f"compiling in {directory}")
    run(["cmake", "-S", REPOSITORY, "-B", directory, "-DPSIDEX_BENCH=ON"])
    run(["cmake", "--build", directory, "--parallel", len(os.sched_getaffinity(0))])
    return directory


class Context:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.programs = options.build_dir or compile_programs()
        self.psidex = self.programs / "psidex"
        self.cache = Cache(options, [self.psidex, self.programs / "psidex-build"])

    def corpus(self, name: str) -> Path:
        path = self.options.corpora / name
        if not path.exists():
            raise Failure(f"{path} is missing: run bench/corpora")
        return path

    def text(self, name: str) -> Path:
        return self.corpus(f"{name}.txt")

    def prefix(self, name: str, length: int) -> Path:
        """A file with the start of a text."""
        text = self.text(name)
        if length >= text.stat().st_size:
            return text

        def make(directory: Path) -> Json:
            with text.open("rb") as file:
                (directory / text.name).write_bytes(file.read(length))
            return {}

        entry = self.cache.entry(f"{name}-prefix", [text, length], make)
        return entry.directory / text.name

    def python_with(self, name: str, *requirements: str) -> Path:
        """The interpreter of a cached environment that has these packages."""

        def install(directory: Path) -> Json:
            run([sys.executable, "-m", "venv", directory])
            run([directory / "bin/pip", "install", *requirements])
            return {}

        return self.cache.entry(name, [], install).directory / "bin/python"

    def measure(self, *arguments: str | Path | int) -> Json:
        """Runs psidex-measure, and returns its groups of figures by name."""
        figures: Json = {}
        for line in run([self.programs / "psidex-measure", *arguments]).splitlines():
            figures |= json.loads(line)
        return figures

    def query(self, command: str, index: Path, *arguments: str | Path | int) -> bytes:
        return run([self.psidex, command, index, *arguments], codes=SEARCHED)

    def info(self, index: Path) -> Json:
        return dict(json.loads(self.query("info", index, "--json")))

    def index(
        self, name: str, source: Path, flags: Command, *, timed: bool = False
    ) -> Index:
        """An index of a file or a tree, whose documents are named from its parent."""

        def make(directory: Path) -> Json:
            settle([source])
            path = directory / "index"
            command: Command = [self.psidex, "build", path, source.name, *flags]
            facts = watch_build(command, source.parent, directory)
            return facts | {"info": self.info(path)}

        entry = self.cache.entry(name, [source, *flags], make, ours=True, timed=timed)
        return Index(entry.directory, entry.facts, entry.fresh)

    def text_index(self, name: str, *, timed: bool = False) -> Index:
        """The default index of a text."""
        flags = ["--format", "bytes", "--memory", AMPLE_MEMORY]
        return self.index(name, self.text(name), flags, timed=timed)

    def small_index(self, sample_rate: int | None) -> Index:
        """The small profile's index of sources.txt."""
        flags = ["--format", "bytes", "--memory", AMPLE_MEMORY, "--profile", "small"]
        flags += ["--sample-rate", str(sample_rate)] if sample_rate else []
        name = f"sources-small-{sample_rate or 'default'}"
        return self.index(name, self.text("sources"), flags)

    def tree_index(self) -> Index:
        """The kernel tree's bytes as they are, which is how grep sees them."""
        flags = ["--format", "bytes", "--memory", "256M"]
        return self.index("tree", self.corpus("linux"), flags)
