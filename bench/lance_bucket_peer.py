"""Lance's FM index in a bucket. Prints a JSON object.

usage: lance_bucket_peer.py build EMPTY_DIRECTORY FILE_OF_PATHS
       lance_bucket_peer.py search s3://BUCKET/PREFIX ENDPOINT PATTERN...
"""

import json
import sys
import time
from pathlib import Path

import lance
import pyarrow


def build(directory: str, listing: str) -> None:
    paths = Path(listing).read_text().splitlines()
    texts = [Path(path).read_bytes().decode(errors="replace") for path in paths]
    dataset = lance.write_dataset(pyarrow.table({"text": texts}), directory)
    dataset.create_scalar_index("text", index_type="FM")
    print("{}")


def search(url: str, endpoint: str, *patterns: str) -> None:
    """Opens the dataset and searches for each pattern in turn."""
    options = {"endpoint": endpoint, "allow_http": "true", "region": "us-east-1"}
    options |= {"access_key_id": "unchecked", "secret_access_key": "unchecked"}
    searches = []
    start = time.monotonic()
    dataset = lance.dataset(url, storage_options=options)
    for pattern in patterns:
        query = {"filter": f"contains(text, '{pattern}')", "with_row_id": True}
        documents = dataset.to_table(columns=[], **query).num_rows
        end = time.monotonic()
        searches.append({"documents": documents, "start": start, "end": end})
        start = end
    assert "ScalarIndexQuery" in dataset.scanner(**query).explain_plan()
    print(json.dumps({"searches": searches}))


if __name__ == "__main__":
    if sys.argv[1] == "build":
        build(*sys.argv[2:])
    else:
        search(*sys.argv[2:])
