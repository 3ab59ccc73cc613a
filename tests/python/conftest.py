import random

import psidex
import pytest


@pytest.fixture(scope="session")
def texts():
    """Documents by name, in collection order."""
    draw = random.Random(1)
    words = ["to", "be", "or", "not", "Be", "needle", "été", "ÉTÉ", "aaaa", "\n", "\n"]
    made = {
        f"{'src' if number % 3 else 'doc'}/{number:02}.txt": " ".join(
            draw.choices(words, k=draw.randrange(1500))
        ).encode()
        for number in range(30)
    }
    return made | {"empty": b"", "binary": bytes(range(256)) * 3}


@pytest.fixture(scope="session")
def index_path(texts, tmp_path_factory):
    path = tmp_path_factory.mktemp("shared") / "texts.idx"
    psidex.build(path, documents=texts, page_size="4K", lcp=True)
    return path


@pytest.fixture
def index(index_path):
    with psidex.Index(index_path) as opened:
        yield opened


@pytest.fixture(scope="session")
def slow_index(tmp_path_factory):
    """Locating "a" in it takes many seconds."""
    path = tmp_path_factory.mktemp("slow") / "slow.idx"
    text = bytes(random.Random(2).choices(b"ab", k=2 << 20))
    psidex.build(path, documents=[text], profile="small", sample_rate=256)
    return psidex.Index(path)
