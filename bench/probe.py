"""The measurements of bench/run that need the Python package. Each prints a JSON object.

PATTERNS is a file of patterns of 20 bytes, one after another.
"""

import json
import os
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import psidex

LENGTH = 20
COLD_QUERIES = 200

Count = Callable[[Any], int]


def patterns_in(path: str) -> list[bytes]:
    whole = Path(path).read_bytes()
    return [whole[at : at + LENGTH] for at in range(0, len(whole), LENGTH)]


def threads(index: str, path: str) -> dict[str, float]:
    """The seconds a warm count with one thread and with two."""
    patterns = patterns_in(path)
    opened = psidex.Index(index, cache="2G", preload=True)

    def count_all(some: list[bytes]) -> int:
        matches = 0
        for pattern in some:
            matches += opened.count(pattern)
        return matches

    figures: dict[str, float] = {"matches": count_all(patterns)}
    for number in (1, 2):
        shares = [patterns[first::number] for first in range(number)]
        with ThreadPoolExecutor(number) as pool:
            start = time.perf_counter()
            matches = sum(pool.map(count_all, shares))
            figures[str(number)] = (time.perf_counter() - start) / len(patterns)
        assert matches == figures["matches"]
    return figures


def open_infinigram(directory: str, **options: int) -> Count:
    from infini_gram.engine import InfiniGramEngine

    engine = InfiniGramEngine(
        directory, eos_token_id=0, vocab_size=255, token_dtype="u8", **options
    )
    return lambda pattern: engine.count(pattern)["count"]


def evict(directory: str) -> None:
    for file in Path(directory).rglob("*"):
        descriptor = os.open(file, os.O_RDONLY)
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
        os.close(descriptor)


def latency(ours: str, theirs: str, path: str) -> dict[str, Any]:
    """The median seconds of a count in each engine, which take turns."""
    patterns = patterns_in(path)
    lists = [list(pattern) for pattern in patterns]
    unfetched = partial(open_infinigram, ds_prefetch_depth=0, sa_prefetch_depth=0)
    engines: dict[str, tuple[Callable[[str], Count], str, list[Any]]] = {
        "psidex": (lambda index: psidex.Index(index).count, ours, patterns),
        "infini-gram": (open_infinigram, theirs, lists),
        "infini-gram without prefetching": (unfetched, theirs, lists),
    }
    times: dict[str, list[float]] = {}
    answers: dict[str, list[int]] = {}

    def timed(key: str, count: Count, pattern: Any) -> None:
        start = time.perf_counter()
        answer = count(pattern)
        times.setdefault(key, []).append(time.perf_counter() - start)
        answers.setdefault(key, []).append(answer)

    os.sync()
    for number in range(COLD_QUERIES):
        for name, (opener, directory, given) in engines.items():
            evict(directory)
            timed(f"cold/{name}", opener(directory), given[number])
    counts = {name: opener(place) for name, (opener, place, _) in engines.items()}
    for phase in ["warming", "warm", "warm", "warm"]:
        for name, (_, _, given) in engines.items():
            for pattern in given:
                timed(f"{phase}/{name}", counts[name], pattern)
    agree = all(
        found == answers[key.split("/")[0] + "/psidex"]
        for key, found in answers.items()
    )
    medians = {key: statistics.median(taken) for key, taken in times.items()}
    return {"agree": agree, **medians}


if __name__ == "__main__":
    probes: dict[str, Callable[..., object]] = {"threads": threads, "latency": latency}
    print(json.dumps(probes[sys.argv[1]](*sys.argv[2:])))
