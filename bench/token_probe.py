"""The measurements of bench/run on tokens. Each prints a JSON object.

IDS is a directory with the ids of one document, as infini-gram lays them out and bare.
"""

import json
import os
import random
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psidex
from probe import evict

ROUNDS = 3
EOS = 50256
VOCABULARY = 50257
#: With this support, infini-gram's distributions are exact.
EXACT = 1 << 40
COLD_QUERIES = 30

Engines = dict[str, Callable[[Any], Any]]


def encode(index: str, text: str, into: str) -> dict[str, int]:
    """Writes IDS from the whole text at once, and counts it in the streamed index."""
    opened = psidex.TokenIndex(index)
    ids = np.array(
        opened.encode(Path(text).read_bytes().decode(errors="replace")), "<u2"
    )
    ids.tofile(Path(into, "ids"))
    Path(into, "tokenized.0").write_bytes(b"\xff\xff" + ids.tobytes())
    Path(into, "offset.0").write_bytes(bytes(8))
    [stored] = opened.search_docs([], max_disp_len=2 * len(ids))["documents"]
    return {"tokens": len(ids), "agree": stored["token_ids"] == ids.tolist()}


def build_tokengrams(ids: str, into: str) -> dict[str, int]:
    from tokengrams import MemmapIndex

    MemmapIndex.build(f"{ids}/ids", f"{into}/table", VOCABULARY)
    return {}


def seconds_of(ask: Callable[[Any], Any], query: Any) -> float:
    start = time.perf_counter()
    ask(query)
    return time.perf_counter() - start


def race(
    engines: Engines, queries: Sequence[Any], comparable: Callable[[Any], Any]
) -> dict[str, Any]:
    """The median and the mean seconds of each engine, after a round that warms it.

    The engines take turns, and a query's time is the median of its rounds.
    """
    answers = [[comparable(ask(one)) for one in queries] for ask in engines.values()]
    rounds: dict[str, list[list[float]]] = {name: [] for name in engines}
    for _ in range(ROUNDS):
        for name, ask in engines.items():
            rounds[name].append([seconds_of(ask, query) for query in queries])
    figures = {}
    for name, each in rounds.items():
        times = [statistics.median(of_query) for of_query in zip(*each)]
        figures[name] = [statistics.median(times), statistics.mean(times)]
    return {"agree": all(each == answers[0] for each in answers), "seconds": figures}


def next_counts(answer: Any) -> dict[int, int]:
    """Either form of a distribution, without the document's end."""
    if isinstance(answer, list):
        return {token: count for token, count in enumerate(answer) if count}
    by_id = answer["result_by_token_id"]
    return {token: each["cont_cnt"] for token, each in by_id.items() if token != EOS}


def openers(
    ours: str, infini: str, grams: str, ids: str
) -> dict[str, Callable[[], Any]]:
    from infini_gram.engine import InfiniGramEngine
    from tokengrams import MemmapIndex

    return {
        "psidex": lambda: psidex.TokenIndex(ours),
        "infini-gram": lambda: InfiniGramEngine(infini, EOS, max_support=EXACT),
        "tokengrams": lambda: MemmapIndex(f"{ids}/ids", f"{grams}/table", VOCABULARY),
    }


def drawn(ids: str, length: int, count: int) -> list[list[int]]:
    """Sequences from uniformly drawn places of the text."""
    tokens = np.fromfile(f"{ids}/ids", "<u2")
    starts = random.Random(length).choices(range(len(tokens) - length), k=count)
    return [tokens[at : at + length].tolist() for at in starts]


def warm(ours: str, infini: str, grams: str, ids: str, novel: str) -> dict[str, Any]:
    index, engine, table = (
        each() for each in openers(ours, infini, grams, ids).values()
    )
    counters = {"psidex": index, "infini-gram": engine, "tokengrams": table}
    figures = {
        "A 5-gram's count": race(
            {name: each.count for name, each in counters.items()},
            drawn(ids, 5, 3000),
            lambda answer: answer["count"] if isinstance(answer, dict) else answer,
        )
    }
    for length, words in [(1, "one token"), (5, "five tokens")]:
        what = f"The distribution after {words}"
        engines = {"psidex": index.ntd, "tokengrams": table.count_next}
        figures[what] = race(engines, drawn(ids, length, 200), next_counts)
        # infini-gram starts a thread for every few different tokens.
        rare = [each for each in drawn(ids, length, 200) if table.count(each) < 10_000]
        figures[f"{what}, of under 10,000 occurrences"] = race(
            {"psidex": index.ntd, "infini-gram": engine.ntd}, rare[:10], next_counts
        )

    def one_by_one(tokens: list[int]) -> list[float]:
        calls = (
            engine.infgram_prob(tokens[:at], each) for at, each in enumerate(tokens)
        )
        return [call["prob"] for call in calls]

    passages = {"new": index.encode(Path(novel).read_text())[:1000]}
    passages["copied"] = drawn(ids, 1000, 1)[0]
    for kind, passage in passages.items():
        figures[f"infgram_probs of 1,000 {kind} tokens"] = race(
            {"psidex": index.infgram_probs, "infini-gram": one_by_one},
            [passage],
            list,
        )
    pair = {"psidex": index, "infini-gram": engine}
    figures["infgram_prob after 1,000 copied tokens"] = race(
        {name: partial(each.infgram_prob, cont_id=0) for name, each in pair.items()},
        drawn(ids, 1000, 30),
        dict,
    )
    figures["search_docs of a 5-gram"] = race(
        {name: each.search_docs for name, each in pair.items()},
        drawn(ids, 5, 200),
        lambda answer: answer["cnt"],
    )
    singles = [each for each in drawn(ids, 1, 400) if table.count(each) < 50_000]
    figures["count_cnf of two tokens, of under 50,000 occurrences"] = race(
        {name: each.count_cnf for name, each in pair.items()},
        [[[a], [b]] for a, b in zip(singles[:50], singles[50:], strict=False)],
        dict,
    )
    return figures


def disk_bytes() -> int:
    return int(Path("/proc/self/io").read_text().split("read_bytes:")[1].split()[0])


def cold(ours: str, infini: str, grams: str, ids: str) -> dict[str, list[float]]:
    """The median seconds and bytes from the disk of opening and counting a 5-gram."""
    costs: dict[str, list[tuple[float, int]]] = {}
    os.sync()
    for query in drawn(ids, 5, COLD_QUERIES):
        for name, opener in openers(ours, infini, grams, ids).items():
            for directory in (ours, infini, grams, ids):
                evict(directory)
            before, start = disk_bytes(), time.perf_counter()
            opener().count(query)
            cost = (time.perf_counter() - start, disk_bytes() - before)
            costs.setdefault(name, []).append(cost)
    return {name: np.median(each, axis=0).tolist() for name, each in costs.items()}


if __name__ == "__main__":
    probes: list[Callable[..., object]] = [encode, build_tokengrams, warm, cold]
    [chosen] = (each for each in probes if each.__name__ == sys.argv[1])
    print(json.dumps(chosen(*sys.argv[2:])))
