"""The JSON API against a plain scan, and against its own description."""

import base64
import json
import os
import re
from collections import Counter

import jsonschema
import openapi_spec_validator
import psidex
import pytest
from prometheus_client.parser import text_string_to_metric_families
from serving import Server


def bytes_at(result, key):
    if key in result:
        return result[key].encode()
    return base64.b64decode(result[f"{key}_base64"])


def scan(documents, expression):
    return [
        (name, found.start())
        for name, text in documents.items()
        for found in re.finditer(expression, text)
    ]


@pytest.mark.parametrize(
    ("keys", "expression"),
    [
        ({"pattern": "lock"}, b"lock"),
        ({"pattern": "lock", "ignore-case": True}, b"[lL]ock"),
        ({"pattern": "lock", "word-regexp": True}, rb"\block\b"),
        ({"pattern": "x[0-9]+ spin", "regex": True}, b"x[0-9]+ spin"),
        ({"pattern": "FEFF", "hex": True}, b"\xfe\xff"),
        ({"pattern": "absent"}, b"absent"),
    ],
)
def test_counts_locates_and_greps(server, documents, keys, expression):
    expected = scan(documents, expression)
    assert server.ask("count", keys)["count"] == len(expected)
    matches = server.all("locate", keys | {"limit": 300}, "matches")
    assert [(each["name"], each["offset"]) for each in matches] == expected
    lines = server.all("grep", keys | {"limit": 70}, "lines")
    assert [(each["name"], each["line"], bytes_at(each, "text")) for each in lines] == [
        (name, number, line)
        for name, text in documents.items()
        for number, line in enumerate(text.split(b"\n"), 1)
        if re.search(expression, line)
    ]
    marks = [(each["name"], one["offset"]) for each in lines for one in each["matches"]]
    assert marks == expected
    holders = server.all("docs", keys | {"limit": 7}, "documents")
    counts = Counter(name for name, _ in expected)
    assert {each["name"]: each["matches"] for each in holders} == counts


def test_lists_and_extracts(server, documents):
    listed = server.all("list", {"limit": 5}, "documents")
    assert [each["name"] for each in listed] == list(documents)
    for name, text in documents.items():
        pages = server.pages("extract", {"name": name})
        assert b"".join(bytes_at(page, "text") for page in pages) == text
    pages = server.pages("extract", {"name": "large.log"})
    assert len(pages) == 3
    assert all("text" in page for page in pages)


def test_finds_spans_next_bytes_and_repeats(server, documents):
    text = "#" + documents["large.log"].decode()[:60] + "#"
    answer = server.ask("spans", {"text": text, "min-length": 30})
    [span] = answer["spans"]
    assert (span["start"], span["end"]) == (1, len(text.encode()) - 1)
    assert span["sources"] == [{"name": "large.log", "document": 21, "offset": 0}]
    assert answer["covered"] == answer["length"] - 2
    following = server.ask("next", {"pattern": " x"})["continuations"]
    assert {each["byte"]: each["count"] for each in following} == {
        digit.hex(): len(scan(documents, b" x" + digit)) for digit in (b"1", b"2")
    }
    [repeat] = server.ask("repeats", {"min-length": 200, "keep-first": True})["repeats"]
    assert (repeat["name"], repeat["start"], repeat["end"]) == ("binary", 256, 512)


def test_openapi_describes_every_answer(server):
    described = json.loads(server.request("GET", "/openapi.json")[1])
    openapi_spec_validator.validate(described)
    examples = {
        "count": {"pattern": ["a", "b"]},
        "locate": {"pattern": "spin", "context": 5},
        "grep": {"pattern": "spin", "context": 1},
        "docs": {"pattern": "spin", "not": "absent"},
        "list": {},
        "spans": {"text": "spin lock", "min-length": 4},
        "trace": {"text": "spin lock spin lock"},
        "next": {"pattern": "spin"},
        "repeats": {"min-length": 50},
        "extract": {"doc": 20},
        "info": {},
    }
    posts = {
        path.removeprefix("/api/"): methods["post"]
        for path, methods in described["paths"].items()
        if "post" in methods and not path.startswith("/api/token-")
    }
    assert posts.keys() == examples.keys()
    for command, keys in examples.items():
        answer = server.ask(command, keys)
        assert answer["reads"].keys() >= {"count", "locate", "text"}
        post = posts[command]
        for value, part in [
            (keys, post["requestBody"]),
            (answer, post["responses"]["200"]),
        ]:
            schema = part["content"]["application/json"]["schema"]
            closed = described | schema | {"unevaluatedProperties": False}
            jsonschema.Draft202012Validator(closed).validate(value)


@pytest.mark.parametrize(
    ("command", "keys", "status", "cause"),
    [
        ("count", {}, 400, 'needs "pattern"'),
        ("count", {"pattern": "x", "cursor": "a-1"}, 400, '^"cursor" needs "by"'),
        ("count", {"pattern": 3}, 400, "takes a string"),
        ("count", {"pattern": ""}, 400, "empty"),
        ("count", {"pattern": "(", "regex": True}, 400, r"\("),
        ("count", {"pattern": "x", "iupac": True}, 400, '^"iupac" needs a pattern'),
        ("count", {"pattern": "x", "regex": True, "hex": True}, 400, 'go with "hex"'),
        ("grep", {"pattern": "x", "context": 1001}, 400, '"context" takes .* to 1000'),
        ("grep", {"pattern": "x", "threads": 1}, 400, 'no key "threads"'),
        ("extract", {"name": "binary", "doc": 0}, 409, "not 'binary'"),
        ("count", {"file": "patterns.txt"}, 400, 'no key "file"'),
        ("count", {"pattern": "x", "index": "../code.idx"}, 404, "code.idx"),
        ("locate", {"pattern": "x", "limit": 10_001}, 400, "10000"),
        ("locate", {"pattern": "x", "cursor": "x"}, 400, "cursor"),
        ("locate", {"pattern": "x", "cursor": "1-5"}, 409, "start again"),
        ("locate", {"pattern": "x", "state": "0"}, 409, "latest"),
        ("locate", {"pattern": "x", "offset": 1}, 400, 'need "doc"'),
        ("locate", {"pattern": "x", "doc": 0, "sample": 1}, 400, "cannot go with"),
        ("locate", {"pattern": "x", "doc": 99}, 404, "no document 99"),
        ("extract", {"name": "x", "hex": True}, 400, '"name" is not hexadecimal'),
        ("extract", {"name": "../code.idx/manifest"}, 404, "no document"),
        ("extract", {"doc": 0, "offset": 10**9}, 400, "offset"),
        ("build", {}, 404, "no such path"),
    ],
)
def test_refuses_bad_queries(server, command, keys, status, cause):
    given, answer = server.post(command, keys)
    assert given == status
    assert re.search(cause, answer["error"])


@pytest.mark.parametrize("spell", [str, os.path.relpath, "{}/".format])
def test_errors_call_an_index_by_its_served_name(tmp_path, spell):
    path = tmp_path / "private" / "plain.idx"
    path.parent.mkdir()
    psidex.build(path, documents=["some text"], locate="none", text="none")
    with Server(spell(path)) as server:
        status, answer = server.post("repeats", {"min-length": 100})
        assert status == 400
        assert re.match("plain.idx/? only counts", answer["error"])
        assert "private" not in answer["error"]

        path.rename(tmp_path / "away")
        status, answer = server.post("count", {"pattern": "text"})
        assert status == 503
        assert "plain.idx" in answer["error"]
        assert "private" not in answer["error"]


def test_takes_whole_numbers_in_any_spelling(server):
    keys = {"pattern": "spin"}
    assert server.ask("count", keys | {"limit": 10.0})["count"] == 10
    assert len(server.ask("locate", keys | {"limit": 1e1})["matches"]) == 10
    for limit in (10.5, -1.0, 1e30, "10", True):
        assert server.post("count", keys | {"limit": limit})[0] == 400


def test_crlf_ends_a_line(tmp_path):
    psidex.build(tmp_path / "index", documents=["red\r\nreddish\r\n"])
    with Server(tmp_path / "index") as server:
        keys = {"pattern": "red", "line-regexp": True}
        assert server.ask("count", keys)["count"] == 0
        assert server.ask("count", keys | {"crlf": True})["count"] == 1


def test_keeps_to_the_ranges_that_openapi_gives(server):
    paths = json.loads(server.request("GET", "/openapi.json")[1])["paths"]
    needed = {"pattern": "GATTACA", "text": "spin", "min-length": 100}
    limits = []
    for path, methods in paths.items():
        if "post" not in methods or path.startswith("/api/token-"):
            continue
        command = path.removeprefix("/api/")
        schema = methods["post"]["requestBody"]["content"]["application/json"]["schema"]
        keys = {key: needed[key] for key in schema["required"]}
        for key, described in schema["properties"].items():
            if "maximum" in described:
                limits.append((command, key))
                server.ask(command, keys | {key: described["maximum"]})
                refused = server.post(command, keys | {key: described["maximum"] + 1})
                assert refused[0] == 400
    assert {("locate", "context"), ("spans", "sources")} <= set(limits)


def test_reports_health_and_metrics(served_path):
    with Server(served_path) as server:
        assert server.request("GET", "/health")[0] == 200
        reads = server.ask("grep", {"pattern": "spin"})["reads"]
        server.post("count")
        text = server.request("GET", "/metrics")[1].decode()
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert samples["psidex_requests_total", "grep", "200"] == 1
    assert samples["psidex_requests_total", "count", "400"] == 1
    assert samples["psidex_pages_read_total", "text"] == reads["text"] > 0


def test_serves_several_indexes_and_follows_them(served_path, tmp_path):
    (tmp_path / "log").write_text("old\n" * 10)
    psidex.build(tmp_path / "live.idx", tmp_path / "log")
    with Server(served_path, tmp_path / "live.idx") as server:
        listed = json.loads(server.request("GET", "/api/indexes")[1])
        assert listed == {"indexes": ["code.idx", "live.idx"]}
        assert server.post("count", {"pattern": "old"})[0] == 400
        keys = {"index": "live.idx", "pattern": "old"}
        first = server.ask("locate", keys | {"limit": 4})
        (tmp_path / "log").write_text("new old\n")
        psidex.update(tmp_path / "live.idx")
        assert server.ask("count", keys)["count"] == 1
        # Further pages come from the index as it was at the first.
        rest = server.ask("locate", keys | {"cursor": first["next"]})["matches"]
        assert [each["offset"] for each in rest] == list(range(16, 40, 4))

        (tmp_path / "live.idx").rename(tmp_path / "away")
        assert server.post("count", keys)[0] == 503
        assert server.request("GET", "/health")[0] == 503
        (tmp_path / "away").rename(tmp_path / "live.idx")
        assert server.ask("count", keys)["count"] == 1
        assert server.request("GET", "/health")[0] == 200


def test_names_the_state_and_answers_from_it(tmp_path):
    index = tmp_path / "index"
    psidex.build(index, documents={"a": "one"})
    with Server(index) as server:
        first = server.ask("info")["state"]
        assert server.ask("list")["state"] == first
    with Server(index) as server:
        assert server.ask("info", {"state": first})["state"] == first
        psidex.build(index, documents={"a": "two"}, force=True)
        second = server.ask("info")["state"]
        psidex.build(index, documents={"a": "six"}, force=True)
        third = server.ask("info", {"state": "latest"})["state"]
        assert len({first, second, third}) == 3
        psidex.add(index, documents={"b": "ten"})
        assert server.ask("info")["documents"] == 2
        for state, text in (first, "one"), (third, "six"):
            answer = server.ask("extract", {"name": "a", "state": state})
            assert (answer["state"], answer["text"]) == (state, text)
        # A state is kept only for those who ask.
        assert server.post("info", {"state": second})[0] == 409


def test_a_cursor_outlives_the_server(server, served_path):
    keys = {"pattern": "entry", "limit": 3}
    keys["cursor"] = server.ask("locate", keys)["next"]
    with Server(served_path) as other:
        assert (
            other.ask("locate", keys)["matches"] == server.ask("locate", keys)["matches"]
        )


@pytest.mark.parametrize("profile", ["fast", "balanced", "compact", "small"])
def test_locates_in_a_range_of_one_document(tmp_path, profile):
    names = [b"twin", b"twin", b"caf\xe9", b' "a*" ', b"1.0", b"1"]
    texts = [b"ab" * number + b" aab" * 20 for number in range(len(names))]
    documents = [("gone", "ab"), *zip(names, texts, strict=True)]
    index = tmp_path / "index"
    with pytest.warns(psidex.PsidexWarning, match="twin"):
        psidex.build(index, documents=documents, profile=profile, shard_size=200)
    psidex.remove(index, "gone")
    with Server(index) as server:
        for number, text in enumerate(texts):
            starts = [found.start() for found in re.finditer(b"ab", text)]
            for offset, length in (0, None), (4, 30), (5, 0), (60, 2**64 - 1), (999, 1):
                keys = {
                    "pattern": "ab",
                    "doc": number,
                    "offset": offset,
                    "length": length,
                }
                matches = server.all("locate", keys | {"limit": 7}, "matches")
                end = len(text) if length is None else offset + length
                assert [(each["document"], each["offset"]) for each in matches] == [
                    (number, start) for start in starts if offset <= start < end
                ]
        named = server.ask("extract", {"name": names[2].hex(), "hex": True})
        assert named["text"].encode() == texts[2]


def test_counts_the_matches_of_a_cut_line(slow_path):
    line = " ".join(map(str, range(300_000)))
    with Server(slow_path) as server:
        [found] = server.ask("grep", {"pattern": "7 ", "max-columns": 50})["lines"]
    assert len(found["matches"]) < found["line_matches"] == line.count("7 ")
