"""Builds Lance's FM index and lists documents with it. Prints a JSON object.

usage: lance_peer.py DOCUMENTS.jsonl EMPTY_DIRECTORY PATTERN...
"""

import json
import statistics
import sys
import time
from pathlib import Path

import lance
import pyarrow

ROUNDS = 3


def bytes_under(directory: Path) -> int:
    return sum(file.stat().st_size for file in directory.rglob("*") if file.is_file())


def main(source: str, directory: str, *patterns: str) -> None:
    with Path(source).open() as file:
        texts = [json.loads(line)["text"] for line in file]
    start = time.perf_counter()
    dataset = lance.write_dataset(pyarrow.table({"text": texts}), directory)
    dataset.create_scalar_index("text", index_type="FM")
    built = time.perf_counter() - start

    searches = {}
    for pattern in patterns:
        # In a dataset of one fragment, a row's id is its number.
        query = {"filter": f"contains(text, '{pattern}')", "with_row_id": True}
        assert "ScalarIndexQuery" in dataset.scanner(**query).explain_plan()
        times = []
        for _ in range(ROUNDS + 1):
            start = time.perf_counter()
            rows = dataset.to_table(columns=[], **query)["_rowid"].to_pylist()
            times.append(time.perf_counter() - start)
        seconds = statistics.median(times[1:])
        searches[pattern] = {"documents": len(rows), "sum": sum(rows), "seconds": seconds}
    index, data = (bytes_under(Path(directory, name)) for name in ["_indices", "data"])
    print(json.dumps({"build": built, "index": index, "data": data, "searches": searches}))


if __name__ == "__main__":
    main(*sys.argv[1:])
