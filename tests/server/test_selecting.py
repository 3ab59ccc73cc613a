"""Selections, groups and samples over HTTP."""

import json
import os
import random
from collections import Counter

import psidex
from serving import Server


def test_selects_groups_and_samples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    for name, numbers in ("a", range(1200)), ("b", range(1200, 1500)):
        lines = (json.dumps({"text": "ab ab", "n": n}) for n in numbers)
        (tmp_path / f"data/{name}.jsonl").write_text("\n".join(lines))
    psidex.build("i", "./data", keep_field="n")
    with Server("i") as server:
        keys = {"pattern": "ab", "where": "n>=100", "in": "data/a.jsonl"}
        assert server.ask("count", keys)["count"] == 2200
        # A client learns nothing about the host's directories.
        assert server.ask("count", keys | {"in": str(tmp_path)})["count"] == 0

        pages = server.pages("count", keys | {"by": "n"})
        assert [page["count"] for page in pages] == [2200, 2200]
        assert [group for page in pages for group in page["groups"]] == [
            {"value": value, "count": 2, "counts": [2]}
            for value in sorted(map(str, range(100, 1200)))
        ]

        drawn = server.all("locate", keys | {"sample": 50, "limit": 7}, "matches")
        assert drawn == server.ask("locate", keys | {"sample": 50})["matches"]
        assert len(drawn) == 50
        status, answer = server.post("list", {"where": "m=1"})
        assert status == 400
        assert "no kept field 'm'" in answer["error"]


def test_counts_by_the_entries_of_the_deepest_common_folder(tmp_path):
    draw = random.Random(1)
    documents = {
        "/".join(
            ["/top", *draw.choices(["a", "ab", "b"], k=draw.randrange(4)), f"a{n}"]
        ): ("x" * draw.randrange(4) + "y" * draw.randrange(2))
        for n in range(100)
    }
    psidex.build(tmp_path / "i", documents=documents, shard_size=100)
    with Server(tmp_path / "i") as server:
        folders = [None]
        for folder in folders:
            files = [name for name in documents if name.startswith(folder or "")]
            files = [name for name in files if documents[name]]
            common = os.path.commonpath(map(os.path.dirname, files)) + "/"
            expected = {}
            for name in files:
                entry = common + "".join(name.removeprefix(common).partition("/")[:2])
                expected.setdefault(entry, Counter()).update(documents[name])
            keys = {"pattern": ["x", "y"], "by": "@folder", "in": folder}
            groups = server.all("count", keys, "groups")
            assert [(each["value"], each["counts"]) for each in groups] == [
                (entry, [expected[entry]["x"], expected[entry]["y"]])
                for entry in sorted(expected, key=lambda e: (-expected[e].total(), e))
            ]
            folders += [entry for entry in expected if entry.endswith("/")]
        assert len(folders) > 10
        assert server.ask("count", {"pattern": "z", "by": "@folder"})["groups"] == []
