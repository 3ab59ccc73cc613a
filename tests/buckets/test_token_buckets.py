"""An index of tokens in a bucket."""

import random

import psidex


def test_answers_as_on_disk_in_few_rounds(bucket, tmp_path):
    draw = random.Random(1)
    arrays = [draw.choices(range(0, 90_000, 300), k=2000) for _ in range(30)]
    path, url = tmp_path / "index", bucket.url("tokens")
    psidex.build(path, tokens=arrays, page_size="4K", shard_size="100K")
    psidex.remove(path, numbers=[4])
    psidex.publish(path, url)
    text = draw.choices(arrays[0], k=300) + arrays[4][:5] + arrays[5][:5]
    queries = [
        lambda index: index.count(arrays[20][:40]),
        lambda index: index.infgram_ntd(arrays[4][:3]),
        lambda index: index.infgram_probs(text).tolist(),
        lambda index: index.search_docs_cnf([[text[:1]], [text[1:2]]], seed=1),
    ]
    for ask in queries:
        with psidex.TokenIndex(url, cache_dir="none") as remote:
            assert ask(remote) == ask(psidex.TokenIndex(path))
            assert remote.index.total_reads().rounds < 40
