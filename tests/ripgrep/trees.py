"""A tree with an index, in which `psidex rg` is compared with ripgrep itself."""

import os
import re
import shutil
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

PSIDEX = shutil.which("psidex")
#: Every release in PATH is tested.
RIPGREPS = sorted(
    {
        os.path.realpath(found)
        for folder in os.get_exec_path()
        if (found := shutil.which("rg", path=folder))
    }
    - {os.path.realpath(PSIDEX)}
)
EXPLANATION = re.compile(rb"^psidex: (left out .*)\n", re.MULTILINE)
TIMES = re.compile(
    rb'"elapsed(_total)?":\{[^}]*\}|^[\d.]+ seconds.*|"bytes_printed":\d+', re.MULTILINE
)
WALK, WATCHER = "after a walk", "after asking the watcher"


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Tree:
    def __init__(self, home: Path, ripgrep: str):
        self.home, self.top, self.ripgrep = home, home / "tree", ripgrep
        self.top.mkdir()
        self.index = ".psidex"
        self.environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PSIDEX", "RIPGREP", "GIT", "XDG"))
        } | {"HOME": str(home), "PSIDEX_RG": ripgrep, "PSIDEX_RG_EXPLAIN": "1"}

    def write(self, name, content):
        path = self.top / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())

    def run(self, *command, cwd=".", env=None, **streams):
        defaults = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
        }
        return subprocess.run(
            command,
            cwd=self.top / cwd,
            env=self.environment | (env or {}),
            timeout=60,
            check=False,
            **defaults | streams,
        )

    def ok(self, *command, **how):
        done = self.run(*command, **how)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def build(self, *options):
        self.ok(PSIDEX, "build", self.index, ".", "-q", "--memory", "64M", *options)

    def compare(self, *arguments, **how):
        """Checks output, messages and exit code. Returns psidex's explanation."""
        ours = self.run(PSIDEX, "rg", *arguments, **how)
        theirs = self.run("rg", *arguments, executable=self.ripgrep, **how)
        explanation = EXPLANATION.search(ours.stderr)[1].decode(errors="replace")
        ours.stderr = EXPLANATION.sub(b"", ours.stderr)
        is_ordered = any(str(word).startswith("--sort") for word in arguments)

        def outcome(done):
            parts = re.split(rb"[\n\0]", TIMES.sub(b"", done.stdout))
            # Under --quiet, the errors are those that came before the first match.
            errors = b"" if "-q" in arguments else done.stderr
            parts = parts if is_ordered else sorted(parts)
            return done.returncode, parts, sorted(errors.splitlines())

        assert outcome(ours) == outcome(theirs), (arguments, how, explanation)
        return explanation

    def finds(self, *arguments, **how):
        """compare() for a search that must have a match."""
        assert self.run(self.ripgrep, *arguments, **how).stdout, arguments
        return self.compare(*arguments, **how)

    @contextmanager
    def watcher(self, *options, before=(), awaited=WATCHER):
        """Yields the process. Its messages go to home/log."""
        command = [*before, PSIDEX, "update", self.index, "--watch", *options]
        with (self.home / "log").open("wb") as log:
            process = subprocess.Popen(
                command, cwd=self.top, env=self.environment, stderr=log
            )
        try:
            wait_until(lambda: awaited in self.compare("absent", "."))
            yield process
        finally:
            process.terminate()
            process.wait()
