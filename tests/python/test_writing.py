"""Building from files and iterables, and changing an index."""

import datetime
import io
import subprocess
import sys
import uuid

import psidex
import pytest


@pytest.fixture
def path(tmp_path):
    return tmp_path / "index"


def contents(path):
    with psidex.Index(path) as index:
        return {each.name: index.extract(each.document) for each in index.documents()}


def test_takes_every_form_of_document(path):
    documents = [
        "bare é",
        ("pair", b"\xff"),
        (7, iter(["in ", b"pieces"])),
        ("file", io.StringIO("open" * 100_000)),
        ("kept", "", {"year": 2020}),
        {"text": "record"},
    ]
    report = psidex.build(path, documents=iter(documents))
    assert contents(path) == {
        "0": "bare é".encode(),
        "pair": b"\xff",
        "7": b"in pieces",
        "file": b"open" * 100_000,
        "kept": b"",
        "5": b"record",
    }
    assert report.documents == 6
    assert psidex.Index(path).provenance("kept").fields == {"year": 2020}


def test_a_failing_iterable_leaves_the_index_as_it_was(path, tmp_path):
    def failing():
        yield "new", "text" * 500_000
        raise KeyError("the caller's own")

    psidex.build(path, documents={"old": "text"})
    for write in (psidex.add, lambda *a, **k: psidex.build(*a, **k, force=True)):
        with pytest.raises(KeyError, match="caller's own"):
            write(path, documents=failing())
    assert contents(path) == {"old": b"text"}
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"documents": "text"}, TypeError, "iterable of texts"),
        ({"documents": [("name", None)]}, TypeError, "'name' is NoneType"),
        ({"documents": [{"body": "x"}]}, psidex.InputError, 'fields found: "body"'),
        ({"documents": ["x"], "unpack": True}, psidex.UsageError, "does not apply"),
        ({"documents": ["x"], "profile": "tiny"}, psidex.UsageError, "tiny"),
        ({"documents": ["x"], "memory": "32M"}, psidex.UsageError, "too little"),
        ({"inputs": ["missing"]}, psidex.InputError, "missing"),
        ({}, psidex.UsageError, "no inputs"),
    ],
)
def test_refuses_bad_input(path, arguments, error, cause):
    with pytest.raises(error, match=cause):
        psidex.build(path, **arguments)
    assert not path.exists()


def test_warns_at_the_caller(path):
    with pytest.warns(psidex.PsidexWarning, match="lone surrogates") as caught:
        report = psidex.build(path, documents=["a\ud800"])
    assert caught[0].filename == __file__
    assert len(report.input.warnings) == 1
    assert contents(path) == {"0": "a\ufffd".encode()}


def test_follows_files(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tree = tmp_path / "tree"
    tree.mkdir()
    for name in ("a.c", "b.c", "c.h"):
        (tree / name).write_text(name)
    assert psidex.estimate(path, "tree").text_bytes == 9
    psidex.build(path, ["tree"], include="*.c")
    psidex.add(path, documents={"note": "by hand"})
    index = psidex.Index(path)
    (tree / "a.c").write_text("changed")
    assert psidex.status(path) == [psidex.FileChange("M", "tree/a.c")]
    assert psidex.update(path).changed == 1
    assert psidex.remove(path, "tree/b.c").removed_documents == 1
    assert index.count("changed") == 0
    assert index.refresh()
    assert index.count("changed") == 1
    (tree / "d.c").write_text("watched")
    with psidex.watch(path, interval=0.01) as updates:
        assert next(updates).added == 1
    psidex.merge(path, lcp=True)
    assert psidex.Index(path).info().shards == 1
    assert contents(path) == {
        "note": b"by hand",
        "tree/a.c": b"changed",
        "tree/d.c": b"watched",
    }


def test_reads_mappings_like_jsonl(path):
    rows = [
        {
            "id": uuid.UUID(int=1),
            "turns": iter([{"say": b"\xff", "with": object()}, {"say": "é"}]),
            "meta": {"blob": b"\xff", "day": datetime.date(2024, 2, 29)},
            "unused": object(),
        }
    ]
    fields = {"text_field": "turns[].say", "id_field": "id", "keep_field": "meta"}
    psidex.build(path, documents=rows, **fields)
    assert contents(path) == {str(uuid.UUID(int=1)): b"\xff\n\xc3\xa9"}
    kept = {"meta": {"blob": "/w==", "day": "2024-02-29"}}
    assert psidex.Index(path).provenance(0) == psidex.Provenance(None, kept)
    with pytest.raises(psidex.InputError, match="row 1: .* no field"):
        psidex.add(path, documents=[{"turns": []}])
    with pytest.warns(psidex.PsidexWarning, match="null or missing text"):
        psidex.add(
            path,
            documents=[
                {"id": 2, "meta": 1, "turns": None},
                rows[0] | {"id": 3, "turns": [{"say": "a"}]},
            ],
        )


def test_streams_within_the_cap(path):
    script = """
import psidex, random, sys
def peak():
    line = next(line for line in open("/proc/self/status") if "VmHWM" in line)
    return int(line.split()[1]) << 10
draw = random.Random(1)
documents = ((n, draw.randbytes(2048).hex()) for n in range(2000))
cap = peak() + (35 << 20)  # What Python holds at its start depends on its version.
print(psidex.build(sys.argv[1], documents=documents, memory=cap).text_bytes, peak(), cap)
"""
    command = [sys.executable, "-W", "error", "-c", script, path]
    length, peak, cap = map(int, subprocess.check_output(command).split())
    assert length == 2000 * 4096
    assert peak <= cap


def test_shows_progress(path, texts, monkeypatch):
    seen = []
    psidex.build(path, documents=texts, progress=seen.append)
    fractions = [each.fraction for each in seen]
    assert fractions and fractions == sorted(fractions)

    class NotebookStream(io.StringIO):
        __module__ = "ipykernel.iostream"

    monkeypatch.setattr("psidex._progress._DELAY", 0)
    for stream, shows in [(NotebookStream(), True), (io.StringIO(), False)]:
        monkeypatch.setattr(sys, "stderr", stream)
        psidex.build(path, documents=texts, force=True)
        assert ("%" in stream.getvalue()) == shows


def test_brings_the_command(path, tmp_path):
    program = f"{sys.prefix}/bin/psidex"
    subprocess.run([program, "build", path, "-", "-q"], input=b"a banana", check=True)
    assert subprocess.check_output([program, "count", path, "ana"]) == b"2\n"
    assert psidex.Index(path).count("ana") == 2
    assert psidex.__version__ in subprocess.getoutput(f"{program} --version")
