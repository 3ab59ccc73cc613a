import random

import psidex
import pytest
from serving import Server

MARKUP = """<script>window.hacked = 1</script><img src=x onerror="window.hacked = 1">"""


@pytest.fixture(scope="session")
def documents():
    draw = random.Random(1)
    words = ["spin", "lock", "Lock", "unlock", "été", "x1", "x22", "\n"]
    made = {
        f"{'kernel' if number % 2 else 'tests'}/file{number:02}.c": " ".join(
            draw.choices(words, k=400)
        ).encode()
        for number in range(20)
    }
    return made | {
        "binary": bytes(range(256)) * 2,
        "large.log": "".join(f"entry {n} é€\n" for n in range(1, 150_001)).encode(),
        f"{MARKUP}.html": f"</div>{MARKUP} &amp; \x1b[31m \u202e markup\n".encode(),
    }


@pytest.fixture(scope="session")
def served_path(documents, tmp_path_factory):
    path = tmp_path_factory.mktemp("served") / "code.idx"
    psidex.build(path, documents=documents, lcp=True, page_size="4K")
    return path


@pytest.fixture(scope="session")
def slow_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("slow") / "slow.idx"
    psidex.build(path, documents=[" ".join(map(str, range(300_000)))])
    return path


@pytest.fixture(scope="session")
def server(served_path):
    with Server(served_path) as running:
        yield running
