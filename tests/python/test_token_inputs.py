"""Building an index of tokens: from ids, from their files, and through a tokenizer."""

import gzip
import json
import random
import re
import subprocess
import sys

import numpy as np
import psidex
import pytest
import tokenizers
from psidex import _tokenizer

GPT2 = "openai-community/gpt2"
WORDS = [
    "the",
    " the",
    " cat",
    "sat",
    "  ",
    "\n",
    "'s",
    "12345",
    " été",
    "中文",
    "😀",
    ".",
]


def stored(path):
    """The name and the ids of every document that is not empty."""
    with psidex.TokenIndex(path) as index:
        ids = index.ntd([], 1)["result_by_token_id"]
        firsts = index.search_docs_cnf(
            [[[each] for each in ids if each >= 0]], 300, 1 << 30
        )
        found = {each["doc_ix"]: each["token_ids"] for each in firsts["documents"]}
        return [
            (each.name, found[each.document] if each.length else [])
            for each in index.index.documents()
        ]


def command(*words):
    program = f"{sys.prefix}/bin/psidex"
    return subprocess.run([program, *map(str, words)], capture_output=True, text=True)


def whole_encoder(name):
    """The library's own answer for a whole text."""
    loaded = tokenizers.Tokenizer.from_pretrained(name).compile()
    options = {"add_special_tokens": False, "truncation": None, "padding": None}
    return lambda text: loaded.encode(text, **options).ids


def save_word_tokenizer(path, words):
    """A tokenizer with a limit on length, which an index must not apply."""
    vocabulary = {word: 70_000 + n for n, word in enumerate(["?", "</s>", *words])}
    truncation = {
        "direction": "Right",
        "max_length": 2,
        "strategy": "LongestFirst",
        "stride": 0,
    }
    model = {"type": "WordPiece", "vocab": vocabulary, "unk_token": "?"}
    model |= {"continuing_subword_prefix": "##", "max_input_chars_per_word": 100}
    path.write_text(
        json.dumps(
            {"version": "1.0", "truncation": truncation, "added_tokens": []}
            | {"pre_tokenizer": {"type": "Whitespace"}, "model": model}
        )
    )
    return path


def test_takes_arrays_in_every_form(tmp_path):
    path = tmp_path / "index"
    arrays = [[1, 2], (3, 4), np.array([70_000], np.int64), [], ("a", [5], {"k": 1})]
    psidex.build(path, tokens=iter(arrays))
    psidex.add(path, tokens=np.array([[6, 7], [8, 9]], np.uint16))
    psidex.add(path, tokens={"b": range(2)})
    names = ["0", "1", "2", "3", "a", "5", "6", "b"]
    ids = [[1, 2], [3, 4], [70_000], [], [5], [6, 7], [8, 9], [0, 1]]
    assert stored(path) == list(zip(names, ids, strict=True))
    assert psidex.Index(path).provenance("a").fields == {"k": 1}
    assert psidex.estimate(tmp_path / "other", tokens=ids).text_bytes == 3 * 12
    for bad in [[1, 2], [[1.5]], ["text"], [[[1]]]]:
        with pytest.raises(TypeError, match="no sequence of integers"):
            psidex.add(path, tokens=bad)
    for bad in [-1, 1 << 32, 1 << 21]:
        with pytest.raises(psidex.InputError, match="document '?x'? has"):
            psidex.add(path, tokens={"x": [1, bad]})


@pytest.mark.parametrize(("format", "dtype"), [("u16", "<u2"), ("u32", "<u4")])
def test_reads_files_of_ids(tmp_path, monkeypatch, format, dtype):
    monkeypatch.chdir(tmp_path)
    end = np.iinfo(dtype).max
    np.array([end, 0xFEFF, 2, end, end, 3], dtype).tofile("opened.bin")
    closed = np.array([0xFEFF, 4, end, 5, end], dtype)
    (tmp_path / "closed.gz").write_bytes(gzip.compress(closed.tobytes()))
    np.save("rows.npy", np.array([[6, end, 7], [8, 9, end]], np.int64))
    psidex.build("index", ["opened.bin", "closed.gz"], format=format, separator=end)
    assert command("add", "index", "rows.npy").returncode == 0
    assert stored("index") == [
        *[("opened.bin#1", [0xFEFF, 2]), ("opened.bin#2", []), ("opened.bin#3", [3])],
        *[("closed.gz#1", [0xFEFF, 4]), ("closed.gz#2", [5])],
        *[("rows.npy#1", [6]), ("rows.npy#2", [7]), ("rows.npy#3", [8, 9])],
    ]
    assert psidex.TokenIndex("index").eos_token_id == end
    assert "10 tokens of an unnamed tokenizer" in command("info", "index").stdout
    assert "TokenIndex" in command("grep", "index", "a").stderr
    assert "TokenIndex" in command("export", "index", "out").stderr


def test_refuses_or_skips_a_bad_file_of_ids(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("good.npy", np.arange(3, dtype=np.uint16))
    (tmp_path / "odd").write_bytes(bytes(300_001))
    (tmp_path / "short.npy").write_bytes((tmp_path / "good.npy").read_bytes()[:-2])
    (tmp_path / "headless.npy").write_bytes((tmp_path / "good.npy").read_bytes()[:20])
    np.save("real.npy", np.ones(2))
    np.save("negative.npy", np.array([-100], np.int16))
    np.save("columns.npy", np.asfortranarray(np.ones((2, 3), np.uint16)))
    causes = {
        "odd": "ends within an id",
        "short.npy": "has 2 ids, and its .npy header says 3",
        "headless.npy": "cut short",
        "real.npy": "little-endian integers",
        "negative.npy": "negative",
        "columns.npy": "C order",
    }
    for name, cause in causes.items():
        with pytest.raises(psidex.InputError, match=f"{name}: .*{cause}"):
            psidex.build("index", name, format="u16")
    with pytest.warns(psidex.PsidexWarning):
        psidex.build("index", [*causes, "good.npy"], format="u16", skip_unreadable=True)
    assert stored("index") == [("good.npy", [0, 1, 2])]
    for options in [{}, {"format": "text"}, {"format": "u16"}]:
        with pytest.raises(psidex.UsageError, match="separator"):
            psidex.build("other", "good.npy", separator=70_000, **options)


def test_records_its_tokenizer_and_refuses_another(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = save_word_tokenizer(tmp_path / "tokenizer.json", "abc")
    copy = save_word_tokenizer(tmp_path / "copy.json", "abc")
    other = save_word_tokenizer(tmp_path / "other.json", "bac")
    (tmp_path / "text").write_bytes(b"a b \xff c a")
    with pytest.warns(psidex.PsidexWarning) as warned:
        psidex.build("index", "text", tokenizer="tokenizer.json")
    assert "U+FFFD" in str(warned[-1].message)
    psidex.add("index", documents={"more": "c c b"})
    psidex.add("index", tokens={"ids": [70_002]})
    psidex.build("twin", documents={"twin": "b"}, tokenizer=copy)
    psidex.join("index", "twin")
    psidex.merge("index", profile="small")
    a, b, c = range(70_002, 70_005)
    assert [ids for _, ids in stored("index")] == [
        [a, b, 70_000, c, a],
        [c, c, b],
        [a],
        [b],
    ]
    info = psidex.Index("index").info()
    assert (info.tokens, info.tokenizer["name"]) == (10, str(own))
    assert psidex.TokenIndex("index").eos_token_id == 70_001

    psidex.build("stranger", documents=["b"], tokenizer=other)
    for refused in [
        lambda: psidex.add("index", "text", tokenizer=other),
        lambda: psidex.join("index", "stranger"),
        lambda: psidex.TokenIndex("index", tokenizer=other).count("a"),
    ]:
        with pytest.raises(
            psidex.UsageError, match="another tokenizer|tokenizers differ"
        ):
            refused()
    with pytest.raises(psidex.InputError, match="tokenizer's ids go up to 70004"):
        psidex.add("index", tokens=[[70_005]])
    own.unlink()
    for refused in [
        lambda: psidex.add("index", "text"),
        lambda: psidex.TokenIndex("index").count("a"),
    ]:
        with pytest.raises(psidex.UsageError, match="cannot load the tokenizer"):
            refused()
    assert psidex.TokenIndex("index", tokenizer=copy).count("c c")["count"] == 1
    monkeypatch.setenv("PSIDEX_PYTHON", "false")
    assert "pip install tokenizers" in command("add", "index", "text").stderr


def test_tokenizes_records_in_shards_and_jobs(tmp_path):
    draw = random.Random(1)
    texts = ["".join(draw.choices(WORDS, k=draw.randrange(60))) for _ in range(40)]
    texts[17] = "".join(draw.choices(["x" * 5, " environment", " été"], k=45_000))
    (tmp_path / "data").mkdir()
    for part in range(4):
        lines = [
            json.dumps({"text": texts[n], "n": n})
            for n in range(10 * part, 10 * part + 10)
        ]
        lines.insert(8, '{"text": "' + "broken " * (50_000 if part == 2 else 1))
        packed = gzip.compress("\n".join(lines).encode())
        (tmp_path / f"data/{part}.jsonl.gz").write_bytes(packed)
    options = {"keep_field": "n", "skip_bad_records": True, "profile": "fast"}
    options |= {"shard_size": 2000, "jobs": 2, "threads": 2, "memory": "+1G"}
    with pytest.warns(psidex.PsidexWarning, match="malformed|bad"):
        report = psidex.build(
            tmp_path / "index", tmp_path / "data", tokenizer=GPT2, **options
        )
    assert (report.jobs, report.documents) == (2, 40)
    index = psidex.TokenIndex(tmp_path / "index")
    for number, ids in enumerate(map(whole_encoder(GPT2), texts)):
        assert index.index.document(number).length == len(ids)
        assert index.index.provenance(number).fields == {"n": number}
        assert index.count(ids)["count"] > 0


@pytest.mark.parametrize(
    "name", [GPT2, "google-t5/t5-small", "sentence-transformers/all-MiniLM-L6-v2"]
)
def test_a_long_document_has_the_tokens_of_the_whole(name, monkeypatch):
    monkeypatch.setattr(_tokenizer, "REACH", 256)
    draw = random.Random(2)
    runs = ["a" * 3001, " " * 2000, "0" * 1999, "中文" * 700, "<|endoftext|>" * 200]
    text = "".join(
        draw.choices(WORDS + runs, [200] * len(WORDS) + [1] * len(runs), k=9000)
    )
    data = text.encode()
    document = _tokenizer.LongDocument(_tokenizer.Tokenizer(name))
    pieces = [
        document.add(data[at : at + 2001], at + 2001 >= len(data))
        for at in range(0, len(data), 2001)
    ]
    assert [each for piece in pieces for each in piece] == whole_encoder(name)(text)
    assert sum(map(bool, pieces)) > len(pieces) / 3


def test_a_long_document_without_spaces_is_cut_too(monkeypatch):
    monkeypatch.setattr(_tokenizer, "MOST_HELD_CHARACTERS", 40_000)
    text = "".join(random.Random(3).choices("ACGT", k=60_000))
    document = _tokenizer.LongDocument(_tokenizer.Tokenizer(GPT2))
    ids = []
    for at in range(0, len(text), 5000):
        ids += document.add(text[at : at + 5000].encode(), at == 55_000)
    assert ids == whole_encoder(GPT2)(text)


@pytest.mark.parametrize("more", [[], ["--shard-size=1M"]])
def test_names_the_memory_that_the_tokenizer_needs(tmp_path, more):
    tokenizer = save_word_tokenizer(tmp_path / "tokenizer.json", "a")
    (tmp_path / "text").write_text("a")
    words = [
        "build",
        tmp_path / "index",
        tmp_path / "text",
        "--tokenizer",
        tokenizer,
        *more,
    ]
    refusal = command(*words, "--memory=32M")
    assert refusal.returncode == 2 and not (tmp_path / "index").exists()
    least = int(re.search(r"has no room; give (\d+)M", refusal.stderr)[1])
    # The process's size differs a little from run to run.
    assert command(*words, f"--memory={least + 4}M").returncode == 0
