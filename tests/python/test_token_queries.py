"""TokenIndex, against infini-gram on GPT-2's tokens."""

import json
import pickle
import random
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import psidex
import pytest
import tokenizers
from infini_gram.engine import InfiniGramEngine

GPT2 = "openai-community/gpt2"
EOS = 50256
EXACT = 10**9
#: Each document starts and ends with more tokens than a CNF of the tests can span.
MARGIN = " zero" * 25


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """The arrays of ids, psidex's index of their text, and infini-gram's of the ids."""
    directory = tmp_path_factory.mktemp("gpt2")
    sources = sorted(Path(random.__file__).parent.glob("[a-c]*.py"))
    text = "".join(path.read_text() for path in sources)[:400_000]
    texts = [MARGIN + text[at : at + 4000] + MARGIN for at in range(0, len(text), 4000)]
    texts[3:3] = ["", MARGIN + " one<|endoftext|>two" + MARGIN]
    records = [json.dumps({"text": each, "n": n}) for n, each in enumerate(texts)]
    (directory / "text.jsonl").write_text("\n".join(records))
    psidex.build(
        directory / "ours",
        directory / "text.jsonl",
        tokenizer=GPT2,
        keep_field="n",
        shard_size="200K",
    )

    tokenizer = tokenizers.Tokenizer.from_pretrained(GPT2).compile()
    arrays = [tokenizer.encode(each).ids for each in texts]
    theirs = directory / "theirs"
    theirs.mkdir()
    np.array([each for ids in arrays for each in (0xFFFF, *ids)], "<u2").tofile(
        theirs / "tokenized.0"
    )
    starts = np.cumsum([0] + [2 + 2 * len(ids) for ids in arrays[:-1]])
    starts.astype("<u8").tofile(theirs / "offset.0")
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    words = [
        "--data_dir",
        directory,
        "--save_dir",
        theirs,
        "--mem",
        1,
        "--cpus",
        1,
        "--ulimit",
        limit,
    ]
    subprocess.run(
        [sys.executable, "-m", "infini_gram.indexing", *map(str, words)], check=True
    )
    with psidex.TokenIndex(directory / "ours") as ours:
        yield arrays, ours, InfiniGramEngine(str(theirs), eos_token_id=EOS)


def passage(draw, arrays, length):
    ids = draw.choice([each[25:-25] for each in arrays if len(each) > 200])
    start = draw.randrange(len(ids) - length)
    return ids[start : start + length]


def test_counts_and_distributions_equal_infini_grams(corpus):
    arrays, ours, theirs = corpus
    draw = random.Random(1)
    prompts = [[], arrays[0][-1:], arrays[0][-30:], arrays[4][:26], [EOS], [60_000]]
    for _ in range(30):
        lengths = draw.choices([1, 1, 2, 5, 40], k=draw.choice([1, 1, 2]))
        prompts.append([each for n in lengths for each in passage(draw, arrays, n)])
    for ids in prompts:
        assert ours.count(input_ids=ids) == theirs.count(input_ids=ids)
        for method in ("prob", "infgram_prob"):
            for keys in (
                {"prompt_ids": ids[:-1], "cont_id": (ids or [0])[-1]},
                {"prompt_ids": ids, "cont_id": EOS},
            ):
                assert getattr(ours, method)(**keys) == getattr(theirs, method)(**keys)
        for method in ("ntd", "infgram_ntd"):
            found = getattr(ours, method)(prompt_ids=ids, max_support=1)
            # infini-gram starts a thread for every few occurrences.
            if found["prompt_cnt"] < 3000:
                assert found == getattr(theirs, method)(
                    prompt_ids=ids, max_support=EXACT
                )
    counts = np.bincount(np.concatenate([[*ids, EOS] for ids in arrays]))
    unigrams = ours.ntd([])["result_by_token_id"]
    assert {key: each["cont_cnt"] for key, each in unigrams.items()} == {
        key: counts[key] for key in np.flatnonzero(counts)
    }


def test_one_pass_equals_infini_grams_calls(corpus):
    arrays, ours, theirs = corpus
    draw = random.Random(2)
    ids = [each for n in (1, 30, 2, 7, 1, 1, 60) for each in passage(draw, arrays, n)]
    ids[50:50] = [60_000]
    expected = [theirs.infgram_prob(ids[:at], ids[at]) for at in range(len(ids))]
    assert ours.infgram_probs(np.array(ids)).tolist() == [
        each["prob"] for each in expected
    ]
    found = ours.infgram_probs(ids, counts=True)
    assert [dict(zip(found.dtype.names, row, strict=True)) for row in found] == expected
    assert len(ours.infgram_probs([])) == 0
    spans = ours.spans(ids, min_length=10)
    # The longest match that ends at each place. A span is one that the next does not extend.
    lengths = [each["suffix_len"] for each in (*expected, theirs.infgram_prob(ids, EOS))]
    assert spans and spans == [
        {"start": end - n, "end": end, "count": theirs.count(ids[end - n : end])["count"]}
        for end, (n, following) in enumerate(zip(lengths, [*lengths[1:], 0], strict=True))
        if n >= 10 and following <= n
    ]


def test_documents_and_cnfs_equal_infini_grams(corpus):
    arrays, ours, theirs = corpus
    draw = random.Random(3)
    keys = ("doc_ix", "doc_len", "disp_len", "needle_offset", "token_ids", "blocked")

    def shown(result):
        assert len(result["idxs"]) == len(result["documents"])
        return {str([each[key] for key in keys]) for each in result["documents"]}

    compared = 0
    for _ in range(30):
        near = passage(draw, arrays, 12)
        cnf = [
            [near[(at := draw.randrange(11)) : at + draw.choice([1, 2])]]
            + [passage(draw, arrays, 2)] * draw.randrange(2)
            for _ in range(draw.randrange(1, 4))
        ]
        limits = {"max_clause_freq": EXACT, "max_diff_tokens": draw.randrange(1, 12)}
        expected = theirs.count_cnf(cnf=cnf, **limits)
        assert ours.count_cnf(cnf=cnf, **limits) == expected
        searches = [("search_docs_cnf", {"cnf": cnf, **limits}, expected["count"])]
        searches.append(
            ("search_docs", {"input_ids": near}, theirs.count(near)["count"])
        )
        for method, query, count in searches:
            if count > 3:
                continue
            a, b = (
                getattr(each, method)(**query, maxnum=40, max_disp_len=15)
                for each in (ours, theirs)
            )
            assert (a.keys(), a["cnt"], shown(a)) == (b.keys(), b["cnt"], shown(b))
            assert all(
                each.keys() >= b["documents"][0].keys() for each in a["documents"]
            )
            compared += 1
    assert compared > 20
    [document] = ours.search_docs(" one<|endoftext|>two")["documents"]
    metadata = json.loads(document["metadata"])
    assert (metadata["linenum"], metadata["metadata"]) == (4, {"n": 4})


def test_a_neighbouring_document_does_not_hide_a_match(tmp_path):
    """infini-gram takes in the 2 of the first document, and then drops the match."""
    psidex.build(tmp_path / "index", tokens=[[2], [1, 2]])
    assert psidex.TokenIndex(tmp_path / "index").count_cnf([[[1]], [[2]]])["count"] == 1


def test_takes_strings(corpus):
    _, ours, _ = corpus
    ids = ours.encode(" return self")
    assert ours.decode(ids) == " return self"
    assert ours.count(" return self") == ours.count(ids) != ours.count([EOS])
    assert ours.prob(" return", " self") == ours.prob(ids[:1], ids[1])
    assert ours.count_cnf([[" return"], [" self"]]) == ours.count_cnf(
        [[ids[:1]], [ids[1:]]]
    )
    assert pickle.loads(pickle.dumps(ours)).ntd(" return") == ours.ntd(ids[:1])
    assert ours.search_docs(ids, 5, seed=1) == ours.search_docs(ids, 5, seed=1)


def test_refuses_bad_arguments(corpus, index_path):
    _, ours, _ = corpus
    for error, call in [
        (psidex.UsageError, lambda: psidex.TokenIndex(index_path)),
        (psidex.UsageError, lambda: ours.index.count("a")),
        (psidex.UsageError, lambda: ours.count([-1])),
        (psidex.UsageError, lambda: ours.prob([], " two tokens")),
        (psidex.UsageError, lambda: ours.count_cnf([[]])),
        (psidex.UsageError, lambda: ours.search_docs([1], maxnum=0)),
        (TypeError, lambda: ours.count([1.0])),
        (TypeError, lambda: ours.count(b"ab")),
        (TypeError, lambda: ours.count_cnf(["two", "words"])),
        (
            psidex.TimedOut,
            lambda: psidex.TokenIndex(ours.index.path, timeout=0).ntd([]),
        ),
    ]:
        with pytest.raises(error):
            call()
