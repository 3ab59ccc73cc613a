"""Parquet and Arrow, which the library reads through pyarrow."""

import datetime
import decimal
import gzip
import json
import os
import re
import subprocess
import sys

import psidex
import pyarrow as pa
import pyarrow.dataset
import pyarrow.feather
import pyarrow.parquet as pq
import pytest


@pytest.fixture(autouse=True)
def in_own_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("data")


def listing(path="index"):
    with psidex.Index(path) as index:
        return [
            (each.name, index.extract(n), index.provenance(n).fields)
            for n, each in enumerate(index.documents())
        ]


def write_stream(table, path):
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write_table(table, 700)


def write_gzipped(table, path):
    pq.write_table(table, "plain")
    with open("plain", "rb") as plain, gzip.open(path, "wb") as packed:
        packed.write(plain.read())


@pytest.mark.parametrize(
    ("write", "format"),
    [
        (lambda table, path: pq.write_table(table, path, 700), "parquet"),
        (write_gzipped, "parquet"),
        (write_stream, "arrow"),
        (pyarrow.feather.write_feather, "arrow"),
    ],
)
def test_reads_like_jsonl(write, format):
    rows = [
        {
            "id": n,
            "turns": [{"say": f'é"{n}\n\0%s'}, None, {"say": "b"}][: n % 3 + 1],
            "meta": {"n": n / 4, "tags": ["x"] if n % 2 else None, "ok": True},
            "other": "unused",
        }
        for n in range(3000)
    ]
    write(pa.Table.from_pylist(rows[:2500]), "data/0")
    write(pa.Table.from_pylist(rows[2500:]), "data/1")
    for side_file in ("README.md", "state.json", "dataset_info.json"):
        with open(f"data/{side_file}", "w") as file:
            file.write("{}")
    with open("rows.jsonl", "w") as file:
        file.write("\n".join(map(json.dumps, rows)))
    fields = {"text_field": "turns[].say", "id_field": "id", "keep_field": "meta"}
    report = psidex.build("index", "data", **fields)
    psidex.build("twin", "rows.jsonl", **fields)
    assert (report.input.format, report.input.files) == (format, 2)
    assert listing() == listing("twin")
    assert listing()[2] == ("2", 'é"2\n\0%s\nb'.encode(), {"meta": rows[2]["meta"]})
    assert psidex.Index("index").provenance("2999").file == "data/1"


def test_converts_every_type():
    nanoseconds = 1_700_000_000_000_000_123
    columns = {
        "tr": pa.array(
            [[("en", "tea"), ("fr", "thé")]], pa.map_(pa.string(), pa.string())
        ),
        "ts": pa.array([nanoseconds], pa.timestamp("ns", "UTC")),
        "raw": pa.array([b"\xff\x00"]),
        "blob": pa.array([b"\xff\x00"]),
        "day": pa.array([datetime.date(2024, 2, 29)]),
        "clock": pa.array([[3_600_000_001_000]], pa.list_(pa.time64("ns"))),
        "price": pa.array([decimal.Decimal("1.50")]),
        "score": pa.array([float("nan")]),
        "kind": pa.array(["a"]).dictionary_encode(),
    }
    pq.write_table(pa.table(columns), "data/a.parquet")
    kept = ["blob", "day", "clock", "price", "score", "kind"]
    fields = {"text_field": ["tr.en", "raw"], "id_field": "ts", "keep_field": kept}
    with pytest.warns(psidex.PsidexWarning, match="not UTF-8"):
        psidex.build("index", "data", **fields)
    values = ["/wA=", "2024-02-29", ["01:00:00.000001"], "1.50", None, "a"]
    name = "2023-11-14T22:13:20.000000123+00:00"
    assert listing() == [(name, b"tea\n\xff\0", dict(zip(kept, values)))]


def test_a_float32_equals_the_decimal_that_it_was_written_as():
    scores = [0.9, 1.1, 1e-30, 3e38, float("inf"), None]
    column = pa.array(scores, pa.float32())
    pq.write_table(pa.table({"text": ["a"] * 6, "score": column}), "data/a.parquet")
    psidex.build("index", "data", keep_field="score")
    assert [each[2].get("score") for each in listing()] == [*scores[:4], None, None]
    assert psidex.Index("index").count("a", where=["score>=0.9", "score<=1.1"]) == 2


def test_takes_partitions_from_folders_and_follows_changes():
    table = pa.table({"text": ["a", "b"], "lang": ["en", "f/r"], "year": [2023, None]})
    pyarrow.dataset.write_dataset(
        table,
        "data",
        format="parquet",
        partitioning=["lang", "year"],
        partitioning_flavor="hive",
    )
    pq.write_metadata(table.schema, "data/_common_metadata")
    open("data/_SUCCESS", "w").close()
    psidex.build("index", "data", keep_field=["lang", "year"])
    assert [each[1:] for each in listing()] == [
        (b"a", {"lang": "en", "year": 2023}),
        (b"b", {"lang": "f/r", "year": None}),
    ]
    pq.write_table(pa.table({"text": ["c"], "lang": ["de"], "year": [1]}), "elsewhere")
    os.symlink("../elsewhere", "data/new.parquet")
    assert psidex.update("index").added == 1
    assert listing()[2] == ("data/new.parquet#1", b"c", {"lang": "de", "year": 1})


def test_files_may_differ_in_schema_and_format():
    pq.write_table(pa.table({"text": ["a"]}), "data/0.parquet")
    pq.write_table(pa.table({"body": ["b"]}), "data/1.parquet")
    with open("data/2.csv", "w") as file:
        file.write("body\nc\n")
    psidex.build("index", "data", text_field=["text", "body"])
    assert [text for _, text, _ in listing()] == [b"a", b"b", b"c"]


def test_names_the_fault_and_goes_on_if_asked():
    pq.write_table(pa.table({"body": ["x", "y"], "id": [None, "b"]}), "data/a.parquet")
    with pytest.raises(psidex.InputError, match="columns found: body, id"):
        psidex.build("index", "data")
    fields = {"text_field": "body", "id_field": "id"}
    with pytest.raises(psidex.InputError, match="a.parquet, row 1: .* no value"):
        psidex.build("index", "data", **fields)
    with open("data/a.parquet", "rb") as whole, open("data/0.parquet", "wb") as cut:
        cut.write(whole.read()[:-20])
    with pytest.raises(psidex.InputError, match="0.parquet: pyarrow cannot read it"):
        psidex.build("index", "data", **fields)
    with pytest.warns(psidex.PsidexWarning, match="0.parquet|1 bad record"):
        psidex.build(
            "index", "data", skip_unreadable=True, skip_bad_records=True, **fields
        )
    assert listing() == [("b", b"y", {})]


def test_the_command_imports_nothing_from_the_working_directory():
    pq.write_table(pa.table({"text": ["needle"] * 3}), "data/a.parquet")
    for module in ("json", "pyarrow"):
        with open(f"{module}.py", "w") as file:
            file.write("raise SystemExit")
    with open("data/a.parquet", "rb") as table:
        command = ["psidex", "build", "index", "-", "-q"]
        environment = os.environ | {"PATH": f"{sys.prefix}/bin"}
        subprocess.run(command, stdin=table, env=environment, check=True)
    assert psidex.Index("index").count("needle") == 3


@pytest.mark.parametrize("keeps_dictionary", [False, True])
def test_expands_a_dictionary_within_the_cap(keeps_dictionary):
    texts = pa.DictionaryArray.from_arrays([0, 1] * 1500, ["a" * 80_000, "b" * 80_000])
    table = pa.table({"text": ["x"] * 3000, "more": texts})
    pq.write_table(table, "data/a.parquet", store_schema=keeps_dictionary)
    # A kept value of this length is a bad record, so the text is decoded and not indexed.
    build = "psidex build index data --keep-field more --skip-bad-records --json --memory 256M"
    script = f"""
import resource, subprocess
print(subprocess.run({build.split()}, check=True, capture_output=True).stdout.decode())
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
    summary, kibibytes = subprocess.check_output([sys.executable, "-c", script]).split(
        b"\n\n"
    )
    assert json.loads(summary)["input"]["bad_records"] == 3000
    assert int(kibibytes) < 200 << 10


def command(*words):
    return subprocess.run(["psidex", *words, "-q"], capture_output=True, text=True)


def test_names_the_memory_that_pyarrow_needs():
    pq.write_table(pa.table({"text": ["a"]}), "data/a.parquet")
    build = ["build", "index", "data", "--force", "--skip-unreadable"]
    said = command(*build, "--memory=64M").stderr
    more, sharded = map(
        int, re.search(r"by (\d+)M or more \((\d+)M with", said).groups()
    )
    assert command(*build, f"--memory={64 + more - 1}M").returncode == 2
    assert command(*build, f"--memory={64 + more}M").returncode == 0
    pq.write_table(pa.table({"text": ["b"]}), "data/b.parquet")
    assert f"({sharded}M with" in command("update", "index", "--memory=256M").stderr
    assert command("update", "index", f"--memory={sharded}M").returncode == 0
    said = command("export", "index", "out", "--memory=64M").stderr
    more = int(re.search(r"by (\d+)M or more, or", said)[1])
    assert command("export", "index", "out", f"--memory={64 + more}M").returncode == 0


@pytest.mark.parametrize("write", [pq.write_table, pyarrow.feather.write_feather])
def test_refuses_a_page_that_outgrows_the_memory_when_decompressed(write):
    write(
        pa.table({"text": ["a"], "more": ["b" * 60_000_000]}),
        "data/0",
        compression="zstd",
    )
    fields = ["--keep-field=more", "--skip-bad-records", "--skip-unreadable"]
    refused = command("build", "index", "data", "--memory=128M", *fields)
    assert refused.returncode == 2
    assert "data/0: a page or batch of it does not fit the memory cap" in refused.stderr


def test_an_abandoned_table_gives_its_memory_back():
    table = pa.table({"text": ["a", "b"], "id": [None, "b"]})
    pq.write_table(table, "data/0.parquet")
    pq.write_table(table[1:], "data/1.parquet")
    with gzip.open("data/2.jsonl.gz", "wt") as file:
        file.write('{"id": "c", "text": "c"}')
    pq.write_table(table[1:], "data/3.parquet")
    with pytest.warns(psidex.PsidexWarning):
        psidex.build("index", "data", id_field="id", skip_unreadable=True)
    assert [text for _, text, _ in listing()] == [b"b", b"c", b"b"]
