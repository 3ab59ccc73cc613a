"""Selecting, grouping and sampling by kept fields."""

import json
from collections import Counter

import psidex
import pytest

RECORDS = [
    {"text": "ab " * (n % 4) + "cd", "lang": ["en", "de", "fr"][n % 3], "n": n}
    for n in range(900)
]


@pytest.fixture
def records(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, part in ("a.jsonl", RECORDS[:600]), ("b.jsonl", RECORDS[600:]):
        (tmp_path / name).write_text("\n".join(map(json.dumps, part)))
    psidex.build("i", ["a.jsonl", "b.jsonl"], keep_field=["lang", "n"], page_size="4K")
    with psidex.Index("i") as opened:
        yield opened


def test_selects_and_groups(records, tmp_path):
    found = records.documents(where=["lang=de", "n>=590"], in_=tmp_path / "a.jsonl")
    assert [each.document for each in found] == [592, 595, 598]
    expected = Counter()
    for record in RECORDS[:100]:
        expected[record["lang"]] += record["text"].count("ab")
    groups = list(records.count_by(["ab", "none"], "lang", where="n<100"))
    assert groups == [psidex.Group(v, n, (n, 0)) for v, n in expected.most_common()]
    with pytest.raises(psidex.UsageError, match="no kept field 'lan'"):
        records.count("ab", where="lan=en")


def test_gives_the_fields_of_a_sample(records):
    drawn = records.locate_many("ab", sample=20, seed=1)
    assert [
        (m.document, m.offset) for m in records.locate("ab", sample=20, seed=1)
    ] == [(row["document"], row["offset"]) for row in drawn]
    numbers = drawn["document"][::-1]
    assert [each.fields["n"] for each in records.provenance_many(numbers)] == [*numbers]
    assert len(numbers) == 20
    with pytest.raises(psidex.NoSuchDocument, match="there is no document 900"):
        records.provenance_many([0, 900])


def test_removes_a_selection(records):
    assert psidex.remove("i", where="lang!=en", in_="b.jsonl").removed_documents == 200
    assert records.refresh()
    assert records.count("cd", in_="b.jsonl") == 100
