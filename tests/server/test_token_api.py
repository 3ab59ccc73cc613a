"""The token routes, against TokenIndex in Python."""

import json
import random

import jsonschema
import psidex
import pytest
from serving import Server

CNF = {"cnf": [[[1, 2]], [[3], [70_000]]], "max_diff_tokens": 2}
SAMPLE = {"maxnum": 3, "max_disp_len": 5, "seed": 1}
EXAMPLES = {
    "count": {"input_ids": []},
    "prob": {"prompt_ids": [9], "cont_id": 2},
    "ntd": {"prompt_ids": [1]},
    "infgram-prob": {"prompt_ids": [9, 1], "cont_id": 2},
    "infgram-ntd": {"prompt_ids": [9, 3]},
    "infgram-probs": {"input_ids": [1, 2, 9, 3]},
    "spans": {"input_ids": [1, 2, 9, 3], "min_length": 2},
    "count-cnf": CNF,
    "search-docs": {"input_ids": [1, 2], **SAMPLE},
    "search-docs-cnf": CNF | SAMPLE,
}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    path = tmp_path_factory.mktemp("tokens") / "tokens.idx"
    draw = random.Random(1)
    arrays = [
        (f"d{n}", draw.choices([1, 2, 3, 70_000], k=30), {"n": n}) for n in range(20)
    ]
    psidex.build(path, tokens=arrays)
    with Server(path) as running:
        yield running, psidex.TokenIndex(path)


def test_answers_as_python_does_and_as_openapi_says(served):
    server, index = served
    described = json.loads(server.request("GET", "/openapi.json")[1])
    routes = {path for path in described["paths"] if path.startswith("/api/token-")}
    assert routes == {f"/api/token-{name}" for name in EXAMPLES}

    def check(value, part):
        schema = part["content"]["application/json"]["schema"]
        closed = described | schema | {"unevaluatedProperties": False}
        jsonschema.Draft202012Validator(closed).validate(value)

    check(
        server.ask("info"), described["paths"]["/api/info"]["post"]["responses"]["200"]
    )
    for name, keys in EXAMPLES.items():
        answer = server.ask(f"token-{name}", keys)
        post = described["paths"][f"/api/token-{name}"]["post"]
        check(keys, post["requestBody"])
        check(answer, post["responses"]["200"])

        expected = getattr(index, name.replace("-", "_"))(**keys)
        if name == "spans":
            expected = {"spans": expected}
        if name == "infgram-probs":
            columns = index.infgram_probs(**keys, counts=True)
            expected = {key: columns[key].tolist() for key in columns.dtype.names}
        for each in expected.get("documents", []):
            each["fields"] = json.loads(each.pop("metadata"))["metadata"]
            del each["blocked"]
        assert {key: answer[key] for key in expected} == json.loads(
            json.dumps(expected)
        )


@pytest.mark.parametrize(
    ("route", "keys", "cause"),
    [
        ("count", {"pattern": "a"}, "/api/token-count"),
        ("token-count", {}, 'needs "input_ids"'),
        ("token-count", {"input_ids": "text"}, "array of ids"),
        ("token-ntd", {"prompt_ids": [-1]}, "array of ids"),
        ("token-count-cnf", {"cnf": [[1]]}, "array of clauses"),
        ("token-count-cnf", {"cnf": []}, "empty"),
        ("token-search-docs", {"input_ids": [1], "maxnum": 101}, "to 100"),
    ],
)
def test_refuses(served, route, keys, cause):
    status, answer = served[0].post(route, keys)
    assert status == 400
    assert cause in answer["error"]


def test_refuses_an_index_of_bytes(server):
    status, answer = server.post("token-count", {"input_ids": [1]})
    assert status == 400
    assert "index of bytes" in answer["error"]
