"""export, against a plain scan and Python's own parsers of each format."""

import contextlib
import csv
import gzip
import io
import json
import os
import random
import re
import struct
import tarfile
import zlib

import psidex
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

LENGTH = 12
WORDS = ["é", "ǩ", "è", '"', ",", "\n", "\\", " ", "😀", "\t", "alpha", "beta ", "\r\n"]


@pytest.fixture(autouse=True)
def in_own_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("data")


def write_bytes(path, content):
    with open(path, "wb") as file:
        file.write(content)


def read_bytes(path):
    with open(path, "rb") as file:
        return file.read()


def write_csv(rows, path, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), **dialect)
    writer.writeheader()
    writer.writerows(rows)
    write_bytes(path, text.getvalue().encode("utf-8-sig"))


def read_csv(path, **dialect):
    assert read_bytes(path).startswith(b"\xef\xbb\xbf")
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, **dialect))


def write_wet(rows, path):
    records = (
        b"WARC/1.0\r\nWARC-Type: conversion\r\nWARC-Record-ID: %b\r\nOther: %b\r\n"
        b"Content-Length: %d\r\n\r\n%b\r\n\r\n"
        % (row["id"].encode(), row["other"].encode(), len(text), text)
        for row in rows
        for text in [row["text"].encode()]
    )
    write_bytes(path, b"".join(map(gzip.compress, records)))


def read_wet(path):
    rest, rows = gzip.decompress(read_bytes(path)), []
    while rest:
        head, _, rest = rest.partition(b"\r\n\r\n")
        _, id, other, length = re.findall(": (.*?)\r", head.decode() + "\r")
        rows.append({"id": id, "text": rest[: int(length)].decode(), "other": other})
        rest = rest[int(length) + 4 :]
    return rows


def write_stream(rows, path):
    table = pa.Table.from_pylist(rows)
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write_table(table, 7)


#: How to write and read rows.
FORMATS = {
    "jsonl": (
        lambda rows, path: write_bytes(
            path, gzip.compress("\n".join(map(json.dumps, rows)).encode())
        ),
        lambda path: list(
            map(json.loads, gzip.decompress(read_bytes(path)).splitlines())
        ),
    ),
    "json": (
        lambda rows, path: write_bytes(path, json.dumps(rows, indent=2).encode()),
        lambda path: json.loads(read_bytes(path)),
    ),
    "csv": (write_csv, read_csv),
    "tsv": (
        lambda rows, path: write_csv(rows, path, delimiter="\t"),
        lambda path: read_csv(path, delimiter="\t"),
    ),
    "wet": (write_wet, read_wet),
    "parquet": (
        lambda rows, path: pq.write_table(pa.Table.from_pylist(rows), path, 7),
        lambda path: pq.read_table(path).to_pylist(),
    ),
    "arrow": (
        write_stream,
        lambda path: pa.ipc.open_stream(path).read_all().to_pylist(),
    ),
    "feather": (
        lambda rows, path: pyarrow.feather.write_feather(
            pa.Table.from_pylist(rows), path
        ),
        lambda path: pa.ipc.open_file(path).read_all().to_pylist(),
    ),
}


def without_repeats(rows, fields):
    """Cuts each character of which all bytes lie in strings that have occurred before."""
    seen = set()
    for row in rows:
        text = "\n".join(row[field] for field in fields).encode()
        covered = set()
        for start in range(len(text) - LENGTH + 1):
            if text[start : start + LENGTH] in seen:
                covered.update(range(start, start + LENGTH))
            seen.add(text[start : start + LENGTH])
        offset, cut = 0, dict(row)
        for field in fields:
            cut[field] = ""
            for character in row[field]:
                end = offset + len(character.encode())
                cut[field] += (
                    "" if covered.issuperset(range(offset, end)) else character
                )
                offset = end
            offset += 1
        yield cut


@pytest.mark.parametrize("format", FORMATS)
def test_agrees_with_a_scan_after_updates_and_removals(format):
    write, read = FORMATS[format]
    draw = random.Random(format)
    fields = ["text"] if format == "wet" else ["title", "text"]
    passages = ["".join(draw.choices(WORDS, k=9)) for _ in range(12)]

    def make_row(number):
        texts = {
            field: "".join(draw.choices(passages + WORDS, k=draw.randrange(5)))
            for field in reversed(fields)
        }
        if number >= 60:  # An update leaves out a copy of a removed text.
            texts["text"] += str(number)
        return {"id": f"r{number}", **texts, "other": f"o{number}"}

    rows = [make_row(number) for number in range(90)]
    first, second = f"data/a.{format}", f"data/b.{format}"
    write(rows[:30], first)
    write(rows[30:60], second)
    psidex.build("index", "data", text_field=fields, id_field="id", shard_size=1500)
    removed = {"r0", "r59", *(f"r{n}" for n in draw.sample(range(60), 10))}
    psidex.remove("index", sorted(removed))
    write(rows[:30] + rows[60:], first)
    psidex.update("index", merge=False)

    live = [row for row in rows if row["id"] not in removed]
    assert [each.name for each in psidex.Index("index").documents()] == [
        r["id"] for r in live
    ]

    def by_file(rows):
        in_second = [row for row in rows if 30 <= int(row["id"][1:]) < 60]
        return [[row for row in rows if row not in in_second], in_second]

    report = psidex.export("index", "whole")
    assert (report.files, report.documents, report.cut_bytes) == (2, len(live), 0)
    assert [read(f"whole/{first}"), read(f"whole/{second}")] == by_file(live)

    report = psidex.export("index", "cut", cut_repeats=LENGTH, globs="!r*7")
    expected = [
        row for row in without_repeats(live, fields) if not row["id"].endswith("7")
    ]
    assert report.cut_bytes > 500
    assert [read(f"cut/{first}"), read(f"cut/{second}")] == by_file(expected)


def test_cuts_nested_columns_and_keeps_the_rest_of_a_table():
    passage = "a passage that repeats"
    turn = pa.struct([("say", pa.large_string()), ("at", pa.timestamp("ns"))])

    def table_of(say, english, kinds):
        turns = [[{"say": passage, "at": 1}], None, [None, {"say": say, "at": 3}]]
        names = [[("en", "x")], [("en", "y")], [("fr", passage), ("en", english)]]
        columns = {
            "turns": pa.array(turns, pa.list_(turn)),
            "tr": pa.array(names, pa.map_(pa.string(), pa.string())),
            "kind": kinds,
            "label": pa.array(["a", "b", "a"]).dictionary_encode(),
        }
        return pa.table(columns, metadata={"origin": "test"})

    kinds = pa.array(["one", "secret", "two"])
    table = table_of(f"<{passage}>", f"({passage})", kinds.dictionary_encode())
    pq.write_table(table, "data/a.parquet", compression="zstd")
    pyarrow.feather.write_feather(table, "data/b.feather", compression="uncompressed")
    expected = table_of("<>", "()", kinds).take([0, 2])
    for name, read in [
        ("a.parquet", pq.read_table),
        ("b.feather", pyarrow.feather.read_table),
    ]:
        fields = ["turns[].say", "tr.en", "kind"]
        psidex.build("index", f"data/{name}", text_field=fields, force=True)
        psidex.remove("index", f"data/{name}#2")
        psidex.export("index", "out", cut_repeats=LENGTH)
        written = read(f"out/data/{name}")
        assert written.drop_columns("label").equals(expected.drop_columns("label"))
        assert written["label"].to_pylist() == ["a", "a"]
        assert written.schema.metadata == {b"origin": b"test"}
        assert b"secret" not in read_bytes(f"out/data/{name}")
        os.rename("index", f"index-{name}")
    assert (
        pq.read_metadata("out/data/a.parquet").row_group(0).column(0).compression
        == "ZSTD"
    )


def test_cuts_whole_files_that_have_grown():
    lines = [f"line {n} of the log\n".encode() for n in range(6000)]
    write_bytes("data/log", b"".join(lines[:5000]))
    psidex.build("index", "data")
    write_bytes("data/log", b"".join(lines) + b"".join(lines[10:20]) + b"end")
    psidex.update("index", merge=False)
    psidex.export("index", "out", cut_repeats=100)
    # The end of line 9 is also the end of the last line.
    assert (
        read_bytes("out/data/log") == b"".join(lines)[: -len("9 of the log\n")] + b"end"
    )


def bgzip_member(text):
    data = zlib.compress(text, wbits=-15) + struct.pack(
        "<II", zlib.crc32(text), len(text)
    )
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"
    return header + struct.pack("<H", len(data) + 17) + data


def test_bgzip_stays_bgzip():
    text = random.Random(1).randbytes(140_000)
    parts = [text[at : at + 50_000] for at in (0, 50_000, 100_000, 150_000)]
    write_bytes("data/a.gz", b"".join(map(bgzip_member, parts)))
    psidex.build("index", "data")
    psidex.export("index", "out")
    rest, texts = read_bytes("out/data/a.gz"), []
    assert rest.endswith(bgzip_member(b""))
    while rest:
        length = struct.unpack_from("<H", rest, 16)[0] + 1
        texts.append(gzip.decompress(rest[:length]))
        rest = rest[length:]
    assert b"".join(texts) == text and max(map(len, texts)) <= 1 << 16


def test_keeps_no_other_warc_record_than_the_first_warcinfo():
    info, page, text = (
        b"WARC/1.0\r\nWARC-Type: %b\r\nContent-Length: 1\r\n\r\nx\r\n\r\n" % kind
        for kind in (b"warcinfo", b"response", b"conversion")
    )
    write_bytes("data/a.warc", info + page + text + page + info + text)
    with pytest.warns(psidex.PsidexWarning, match="other types"):
        psidex.build("index", "data")
    psidex.export("index", "out")
    assert read_bytes("out/data/a.warc") == info + text + text


def test_writes_records_that_are_all_in_side_files():
    write_bytes("a.jsonl", b'{"text": "x"}\n')
    with tarfile.open("data/a.tar", "w") as archive:
        archive.add("a.jsonl", ".cache/a.jsonl")
    write_bytes("data/metadata.json", read_bytes("a.jsonl"))
    psidex.build("index", "data", unpack=True)
    psidex.export("index", "out")
    for name in "a.tar/.cache/a.jsonl", "metadata.json":
        assert read_bytes(f"out/data/{name}") == read_bytes("a.jsonl")


def test_rewrites_a_table_within_the_cap():
    texts = [random.Random(n).randbytes(2500).hex() for n in range(5000)]
    pq.write_table(pa.table({"text": ["a"] * 5000, "more": texts}), "data/a.parquet")
    psidex.build("index", "data")
    # With less, memory runs out at one step or another. None may hang.
    for cap in 196, 204, 212:
        with contextlib.suppress(psidex.UsageError):
            psidex.export("index", f"out-{cap}", memory=f"+{cap}M")
    psidex.export("index", "out", memory="+256M")
    assert pq.read_table("out/data/a.parquet")["more"].to_pylist() == texts
