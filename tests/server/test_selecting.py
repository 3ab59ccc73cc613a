"""Selections, groups and samples over HTTP."""

import json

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
