"""Searches both strands with Sassy. Prints a JSON object of its matches and its time.

usage: sassy_peer.py RECORDS PATTERNS EDITS THREADS

Both files have a sequence of A, C, G and T on each line. The time is that of the search
alone, on text in memory.
"""

import json
import sys
import time
from pathlib import Path

import sassy


def main() -> None:
    records, patterns = (Path(name).read_bytes().split() for name in sys.argv[1:3])
    edits, threads = map(int, sys.argv[3:5])
    searcher = sassy.Searcher("dna", rc=True)
    start = time.perf_counter()
    found = searcher.search_many(patterns, records, edits, threads, "single")
    seconds = time.perf_counter() - start
    matches = [
        (
            one.pattern_idx,
            one.text_idx,
            one.strand,
            one.text_start,
            one.text_end,
            one.cost,
        )
        for one in found
    ]
    print(json.dumps({"seconds": seconds, "matches": matches}))


main()
