"""Keeps indexes and other costly results in the work directory between runs."""

import hashlib
import json
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from harness.options import Options
from harness.process import Command, Json, say


@dataclass
class Entry:
    directory: Path
    #: What was measured while it was made.
    facts: Json
    #: Whether it was made in this run.
    fresh: bool


def fingerprint(word: str | Path | int) -> str:
    if not isinstance(word, Path):
        return str(word)
    status = word.stat()
    return f"{word} {status.st_size} {status.st_mtime_ns}"


class Cache:
    def __init__(self, options: Options, programs: list[Path]) -> None:
        self._options = options
        self._made: dict[str, Entry] = {}
        digest = hashlib.sha256()
        for program in programs:
            digest.update(program.read_bytes() if program.exists() else b"")
        self._binary = digest.hexdigest()

    def entry(
        self,
        name: str,
        depends_on: Command,
        make: Callable[[Path], Json],
        *,
        ours: bool = False,
        timed: bool = False,
    ) -> Entry:
        """Has `make` fill an empty directory, unless an earlier result will do.

        Nothing is made twice in a run. An earlier run's entry serves while the words
        and files that it depends on are unchanged, but not if it is `timed`, nor if it
        is `ours` and psidex has changed. --reuse lifts those two exceptions.
        """
        if name in self._made:
            return self._made[name]
        directory = self._options.work / "cache" / name
        stamp_file = directory / "entry.json"
        key = [fingerprint(word) for word in depends_on]
        if stamp_file.exists():
            stamp = json.loads(stamp_file.read_text())
            changed = self._options.rebuild or stamp["binary"] != self._binary
            stale = timed or (ours and changed)
            if stamp["key"] == key and (self._options.reuse or not stale):
                return Entry(directory, stamp["facts"], fresh=False)

        say(f"making {name}")
        shutil.rmtree(directory, ignore_errors=True)
        directory.mkdir(parents=True)
        try:
            facts = make(directory)
        except BaseException:
            shutil.rmtree(directory, ignore_errors=True)
            raise
        stamp = {"key": key, "binary": self._binary, "facts": facts}
        stamp_file.write_text(json.dumps(stamp))
        self._made[name] = Entry(directory, facts, fresh=True)
        return self._made[name]
