"""Searching an index in a bucket, on loopback and with a simulated delay."""

import importlib
import json
import os
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

from harness.context import Context, Index
from harness.options import MIB, REPOSITORY
from harness.process import SEARCHED, Json, check_exit, files_in, run, words
from harness.report import Report, at_most, digits, quantity, ratio_at_most

DELAY = 0.03
STRUCTURES = {"trie": ["--count", "trie"], "compact": ["--profile", "compact"]}
#: The most rounds of a count with the resident parts cached, and with nothing cached.
MOST_ROUNDS = {"trie": (4, 12), "compact": (16, 25)}
PATTERNS = 9
BATCH = 10_000
#: The text of the indexes in 1 to 64 shards, and of Lance's.
SMALL_BYTES = 64 * MIB


class Sample:
    """Every so many files of the kernel tree, with about `size` bytes in all."""

    def __init__(self, context: Context, size: int) -> None:
        self.context = context
        files = files_in(context.corpus("linux"))
        whole = sum(file.stat().st_size for file in files)
        if size < whole:
            files = [file for file in files if file.stat().st_size < size // 128]
            files = files[:: max(sum(file.stat().st_size for file in files) // size, 1)]
        self.files = files
        self.bytes = sum(file.stat().st_size for file in files)

        def write_listing(directory: Path) -> Json:
            (directory / "files").write_text("".join(f"{file}\n" for file in files))
            return {}

        entry = context.cache.entry(f"bucket-files-{self.bytes}", [], write_listing)
        self.listing = entry.directory / "files"

    def index(self, structures: str, shards: int) -> Index:
        size = (self.bytes + len(self.files)) // shards + 1
        flags = ["--format", "bytes", "--memory", "1G", "--shard-size", str(size)]
        flags += STRUCTURES[structures]

        def make(directory: Path) -> Json:
            path = directory / "index"
            run(
                [
                    self.context.psidex,
                    "build",
                    path,
                    "--files-from",
                    self.listing,
                    *flags,
                ]
            )
            return {"info": self.context.info(path)}

        name = f"bucket-{self.bytes}-{structures}-{shards}"
        entry = self.context.cache.entry(name, flags, make, ours=True)
        return Index(entry.directory, entry.facts, entry.fresh)

    def patterns(self, count: int, length: int) -> list[str]:
        """In hexadecimal, from anywhere in the text."""
        draw = random.Random(length)
        files = [file for file in self.files if file.stat().st_size > length]
        patterns = []
        for file in draw.choices(files, [one.stat().st_size for one in files], k=count):
            with file.open("rb") as text:
                text.seek(draw.randrange(file.stat().st_size - length))
                patterns.append(text.read(length).hex())
        return patterns

    def rare_names(self, index: Index) -> list[str]:
        """Identifiers of 20 bytes with at most 50 matches."""
        names: list[str] = []
        for file in random.Random(1).sample(self.files, len(self.files)):
            if found := re.search(
                rb"\b[a-z]+_[a-z_]+\b(?<=\W\w{20})", file.read_bytes()
            ):
                name = found[0].decode()
                if int(self.context.query("count", index.path, name)) <= 50:
                    names.append(name)
            if len(names) == PATTERNS:
                break
        return names


class Store:
    """The tests' proxy, which serves a directory as S3 does, but checks no signature."""

    def __init__(self, context: Context, root: Path, proxy: Any) -> None:
        self.context, self.root, self.proxy = context, root, proxy
        self.wrong = 0
        (root / "bucket").mkdir()

    def url(self, index: Index) -> str:
        link = self.root / "bucket" / index.directory.name
        if not link.exists():
            link.symlink_to(index.path)
        return f"s3://bucket/{link.name}"

    def query(self, index: Index, cache: Path | str, command: str, *rest: str) -> Json:
        """The figures of --stats, and the bytes sent. Checks the answer against the disk's."""
        line = [str(self.context.psidex), command, self.url(index), *rest]
        self.proxy.reset()
        line += words(["--cache-dir", cache, "--stats"])
        done = subprocess.run(line, capture_output=True, check=False)
        if done.returncode not in SEARCHED:
            check_exit(line, done.returncode, done.stderr)
        self.wrong += done.stdout != self.context.query(command, index.path, *rest)
        costs: Json = json.loads(done.stderr.splitlines()[-1])
        sent = sum(each.size for each in self.proxy.log)
        return costs | {"bytes": sent, "lines": done.stdout.count(b"\n")}

    @contextmanager
    def resident_cached(self, index: Index) -> Iterator[Path]:
        """A cache directory after two queries that touch each shard's resident parts."""
        with tempfile.TemporaryDirectory(dir=self.root) as cache:
            self.query(index, cache, "count", "no such text is in any shard")
            self.query(index, cache, "grep", "e", "--limit", "1")
            yield Path(cache)

    def counts(self, index: Index, patterns: list[str], *, cached: bool) -> list[Json]:
        if not cached:
            return [
                self.query(index, "none", "count", "--hex", one) for one in patterns
            ]
        with self.resident_cached(index) as cache:
            return [self.query(index, cache, "count", "--hex", one) for one in patterns]

    def link_speed(self, index: Index) -> float:
        """Bytes a second, with 64 requests of 1 MiB in flight."""
        part = max(index.path.iterdir(), key=lambda file: file.stat().st_size)
        url = f"{self.proxy.url}/{self.url(index).removeprefix('s3://')}/{part.name}"
        request = urllib.request.Request(url, headers={"Range": f"bytes=0-{MIB - 1}"})
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def get(_: int) -> int:
            with opener.open(request) as response:
                return len(response.read())

        start = time.monotonic()
        with ThreadPoolExecutor(64) as pool:
            return sum(pool.map(get, range(512))) / (time.monotonic() - start)


def median(runs: list[Json], key: str) -> float:
    return float(statistics.median(one[key] for one in runs))


def most_rounds(runs: list[Json]) -> int:
    return int(max(one["rounds"] for one in runs))


def add_counts(report: Report, store: Store, sample: Sample, structures: str) -> None:
    index = sample.index(structures, 8)
    patterns = sample.patterns(PATTERNS, 20)
    rows, names = [], sample.rare_names(index)
    for cached, most in zip([True, False], MOST_ROUNDS[structures], strict=True):
        state = "resident parts cached" if cached else "nothing cached"
        runs = store.counts(index, patterns, cached=cached)
        report.add(
            f"{structures}, {state}: most rounds", most_rounds(runs), "", at_most(most)
        )
        store.proxy.delay = 0
        undelayed = store.counts(index, patterns, cached=cached)
        store.proxy.delay = DELAY
        waits = sum(one["seconds"] for one in runs) - sum(
            one["seconds"] for one in undelayed
        )
        figures = [
            statistics.mean(one["rounds"] for one in runs),
            waits / DELAY / PATTERNS,
        ]
        rows.append(
            [state, *map(digits, [*figures, median(runs, "requests")])]
            + [
                quantity(median(runs, "bytes"), "B"),
                quantity(median(runs, "seconds"), "s"),
            ]
        )
        more = []
        with (
            store.resident_cached(index) as first,
            store.resident_cached(index) as second,
        ):
            for name in names:
                counted = store.query(index, first if cached else "none", "count", name)
                found = store.query(index, second if cached else "none", "grep", name)
                more.append(found["rounds"] - counted["rounds"])
        report.add(
            f"{structures}, {state}: most further rounds of grep",
            max(more),
            "",
            at_most(5),
        )
    for length in [5, 100, 2000]:
        runs = store.counts(index, sample.patterns(PATTERNS, length), cached=True)
        target = at_most(4) if structures == "trie" else None
        report.add(
            f"{structures}, {length} bytes: most rounds", most_rounds(runs), "", target
        )
        if length == 100 and structures != "trie":
            break
    caption = f"Counting 20 bytes with {structures}, in {index.info['shards']} shards:"
    head = ["State", "Mean rounds", "By the clock", "Requests", "Sent", "Time"]
    report.table(caption, head, rows)


def add_batch(report: Report, store: Store, sample: Sample, structures: str) -> None:
    index = sample.index(structures, 8)
    one = median(
        store.counts(index, sample.patterns(PATTERNS, 20), cached=True), "seconds"
    )
    file = store.root / "batch"
    file.write_text("\n".join(sample.patterns(BATCH, 20)) + "\n")
    with store.resident_cached(index) as cache:
        batch = store.query(index, cache, "count", "--hex", "-f", str(file))
    on_link = batch["bytes"] / store.link_speed(index)
    peer = (
        ("50 counts", 50 * one)
        if 50 * one > on_link
        else ("its bytes on the link", on_link)
    )
    report.add(
        f"{structures}: {BATCH:,} counts", batch["seconds"], "s", ratio_at_most(1), peer
    )
    report.notes.append(
        f"With {structures}, the batch takes {batch['rounds']} rounds, {batch['requests']:,}"
        f" requests and {quantity(batch['bytes'], 'B')}, which the link carries in"
        f" {quantity(on_link, 's')}. One count takes {quantity(one, 's')}."
    )


def add_shards(report: Report, store: Store, sample: Sample) -> None:
    patterns, rows = sample.patterns(PATTERNS, 20), []
    for structures in STRUCTURES:
        for shards in [1, 8, 64]:
            index = sample.index(structures, shards)
            runs = [
                store.counts(index, patterns, cached=cached) for cached in [True, False]
            ]
            names = sample.rare_names(index)
            runs.append([store.query(index, "none", "grep", name) for name in names])
            rows.append(
                [
                    structures,
                    str(index.info["shards"]),
                    *(str(most_rounds(one)) for one in runs),
                ]
            )
    head = [
        "Index",
        "Shards",
        "Count, resident parts cached",
        "Count, nothing cached",
        "grep, nothing cached",
    ]
    report.table(
        f"The most rounds in {quantity(sample.bytes, 'B')} of text:", head, rows
    )


def add_lance(report: Report, store: Store, sample: Sample) -> None:
    python = store.context.python_with("pylance", "pylance==15.*")
    probe = REPOSITORY / "bench/lance_bucket_peer.py"
    run([python, probe, "build", store.root / "bucket/lance", sample.listing])
    names = sample.rare_names(sample.index("trie", 1))[:4]
    store.proxy.reset()
    searches = json.loads(
        run([python, probe, "search", "s3://bucket/lance", store.proxy.url, *names])
    )["searches"]
    log = store.proxy.log
    for search in searches:
        store.proxy.log = [
            each for each in log if search["start"] <= each.start < search["end"]
        ]
        search["rounds"] = store.proxy.rounds()
        search["seconds"] = search["end"] - search["start"]
        search["bytes"] = sum(each.size for each in store.proxy.log)
    for structures in STRUCTURES:
        index = sample.index(structures, 1)
        with tempfile.TemporaryDirectory(dir=store.root) as cache:
            ours = [store.query(index, cache, "docs", name) for name in names]
        report.agree(
            [one["lines"] for one in ours] == [one["documents"] for one in searches],
            f"{structures} and Lance find as many documents",
        )
        for when, part in ("first", slice(1)), ("later", slice(1, None)):
            for key, unit in ("seconds", "s"), ("rounds", ""), ("bytes", "B"):
                what = (
                    f"{structures}: the documents with a rare name, {when} query, {key}"
                )
                theirs = median(searches[part], key)
                report.add(
                    what,
                    median(ours[part], key),
                    unit,
                    None,
                    ("Lance", theirs) if theirs else None,
                )


def rounds(context: Context, report: Report) -> None:
    sys.path.append(str(REPOSITORY / "tests/buckets"))
    large = Sample(context, context.options.bucket_bytes)
    small = Sample(context, min(context.options.bucket_bytes, SMALL_BYTES))
    variables = {
        name: value for name, value in os.environ.items() if not name.startswith("AWS_")
    }
    variables |= {
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }
    variables |= {"AWS_EC2_METADATA_DISABLED": "true"}
    variables["no_proxy"] = variables["NO_PROXY"] = (
        f"127.0.0.1,{os.environ.get('no_proxy', '')}"
    )
    with (
        tempfile.TemporaryDirectory(dir=context.options.work) as root,
        importlib.import_module("proxy").Proxy(Path(root), DELAY) as proxy,
        mock.patch.dict(
            os.environ, variables | {"AWS_ENDPOINT_URL": proxy.url}, clear=True
        ),
    ):
        store = Store(context, Path(root), proxy)
        report.notes.append(
            f"The text is {quantity(large.bytes, 'B')} of the kernel tree. The delay of"
            f" {quantity(DELAY, 's')} is simulated, by a server in Python on the same machine."
            " Each query of psidex's is a new process, and its first round reads the manifest."
            " Lance's queries share a process."
        )
        for structures in STRUCTURES:
            add_counts(report, store, large, structures)
            add_batch(report, store, large, structures)
        add_shards(report, store, small)
        add_lance(report, store, small)
        report.agree(store.wrong == 0, "every answer is that of the index on disk")
