"""Expressions and globs whose cost is far beyond their length."""

import resource
from pathlib import Path

import psidex
import pytest
from serving import Server

#: Keys that must be refused, by a short name.
COSTLY: dict[str, dict[str, object]] = {
    "many classes": {"pattern": r"\pL" * 100_000},
    "repeated classes": {"pattern": r"\pL{1000}\pL{900}"},
    "many patterns": {"pattern": [rf"\pL{{500}}{number}" for number in range(1000)]},
    "nested groups": {"pattern": "(" * 100_000 + "a" + ")" * 100_000},
    "braces": {"pattern": "a", "glob": "{a,b}" * 40},
}


@pytest.mark.parametrize("name", COSTLY)
def test_refuses_in_little_memory(served_path: Path, name: str) -> None:
    with Server(served_path) as server:
        resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (1 << 30, 1 << 30))
        for command in ["count", "locate", "grep", "docs"]:
            status, answer = server.post(command, COSTLY[name] | {"regex": True})
            assert status == 400, command
            assert len(answer["error"]) < 1000
        assert server.peak_bytes() < 100 << 20


def test_answers_ordinary_large_expressions(server: Server) -> None:
    words = "|".join(f"entry {number} " for number in range(1, 10_001))
    assert server.ask("count", {"pattern": words, "regex": True})["count"] == 10_000
    letters = {"pattern": r"\pL{100}", "regex": True, "glob": "*.c"}
    assert server.ask("count", letters)["count"] == 0


def test_matches_a_glob_of_many_double_stars(tmp_path: Path) -> None:
    deep = "a/" * 60
    psidex.build(tmp_path / "index", documents={f"{deep}b": "text", f"{deep}c": "text"})
    with Server(tmp_path / "index") as server:
        found = server.all("list", {"glob": "**/a/" * 30 + "b"}, "documents")
    assert [each["name"] for each in found] == [f"{deep}b"]
