"""Every query against a plain scan."""

import re
from collections import Counter

import numpy
import psidex
import pytest

PATTERNS = ["be", "aa", "to be", "été", b"\xff\x00", "absent"]


def encoded(pattern):
    return pattern.encode() if isinstance(pattern, str) else pattern


def scan(texts, pattern):
    ahead = re.compile(b"(?=" + re.escape(encoded(pattern)) + b")")
    return [
        (name, number, found.start())
        for number, (name, text) in enumerate(texts.items())
        for found in ahead.finditer(text)
    ]


def lines_of(texts):
    for name, text in texts.items():
        lines = text.removesuffix(b"\n").split(b"\n") if text else []
        for number, line in enumerate(lines, 1):
            yield name, number, line


@pytest.mark.parametrize("pattern", PATTERNS)
def test_counts_and_locates(index, texts, pattern):
    expected = scan(texts, pattern)
    assert index.count(pattern) == len(expected)
    assert index.count(pattern, limit=3) == min(3, len(expected))
    found = index.locate(pattern, sorted=True)
    assert [(each.name, each.document, each.offset) for each in found] == expected


def test_batches_are_arrays(index, texts):
    counts = index.count_many(iter(PATTERNS))
    assert counts.dtype == numpy.int64
    assert counts.tolist() == [len(scan(texts, pattern)) for pattern in PATTERNS]
    assert index.count_many([]).shape == (0,)
    rows = index.locate_many(PATTERNS, sorted=True)
    assert rows[["pattern", "document", "offset"]].tolist() == [
        (place, document, offset)
        for place, pattern in enumerate(PATTERNS)
        for _, document, offset in scan(texts, pattern)
    ]


@pytest.mark.parametrize(
    ("pattern", "options", "expression"),
    [
        ("needle to", {}, "needle to"),
        ("été be", {"ignore_case": True}, "(?i)été be"),
        ("no", {"whole_words": True}, r"\bno\b"),
        ("needle (or|not) +Be", {"regex": True}, "needle (or|not) +Be"),
        ("e", {"invert": True}, "^[^e]*$"),
    ],
)
def test_greps(index, texts, pattern, options, expression):
    expected = [
        (name, number, line)
        for name, number, line in lines_of(texts)
        if re.search(expression, line.decode(errors="replace"))
    ]
    found = index.grep(pattern, **options)
    assert [(line.name, line.number, line.text) for line in found] == expected
    counts = {each.name: each.count for each in index.count_lines(pattern, **options)}
    assert counts == Counter(name for name, _, _ in expected)


def test_lines_know_their_matches_and_context(index, texts):
    lines = list(index.grep("needle needle", before=1, globs="doc/*"))
    assert {line.selected for line in lines} == {True, False}
    for line in lines:
        assert line.name.startswith("doc/")
        assert index.line_at(line.name, line.offset).text == line.text
        assert bool(line.matches) == line.selected
        for match in line.matches:
            assert texts[line.name].startswith(b"needle needle", match.offset)


def test_finds_documents(index, texts):
    wanted, unwanted = b"to be or", b"or not to"
    assert [each.name for each in index.docs(wanted, without=unwanted)] == [
        name for name, text in texts.items() if wanted in text and unwanted not in text
    ]
    listed = {each.name: each.length for each in index.documents()}
    assert listed == {name: len(text) for name, text in texts.items()}
    assert index.document_count == index.info().documents == len(texts)
    assert index.find_documents("binary") == [index.document("binary").document] == [31]


def test_extracts(index, texts):
    for number, (name, text) in enumerate(texts.items()):
        assert index.extract(name) == index.extract(number) == text
    assert index.extract("binary", 250, 10) == texts["binary"][250:260]
    with pytest.raises(LookupError, match="no document is named 'other'"):
        index.extract("other")
    with pytest.raises(psidex.UsageError):
        index.extract("binary", 1000)


def test_finds_spans(index, texts):
    query = b"#" + texts["src/01.txt"][:70] + b"#" + texts["src/02.txt"][9:40]
    spans = index.spans(query, min_length=30, sources=1)
    assert [(span.start, span.end) for span in spans] == [(1, 71), (72, 103)]
    for span in spans:
        places = scan(texts, query[span.start : span.end])
        [source] = span.sources
        assert span.count == len(places)
        assert (source.name, source.document, source.offset) in places
    queries = {"long": query, "short": "to be"}
    many = index.spans_many(queries, min_length=30)
    assert [(each.name, len(each.spans)) for each in many] == [
        ("long", 2),
        ("short", 0),
    ]
    assert [each.covered for each in index.coverage(queries, min_length=30)] == [101, 0]


def test_reads_span_queries_from_files(index, texts, tmp_path):
    (tmp_path / "query").write_bytes(texts["src/01.txt"][:70])
    [answer] = index.coverage(files=tmp_path / "query", min_length=30, format="bytes")
    assert (answer.length, answer.covered) == (70, 70)


def test_tells_the_next_bytes(index, texts):
    following = Counter(
        texts[name][offset + 3 : offset + 4] for name, _, offset in scan(texts, "be ")
    )
    assert index.next("be ").continuations == following
    assert index.next("#be ", backoff=True).suffix_length == 3


def test_finds_repeats(index):
    repeats = index.repeats(200, keep_first=True)
    assert list(repeats) == [psidex.Repeat("binary", 31, 256, 768)]


def test_searches_sequences(tmp_path):
    psidex.build(tmp_path / "index", documents={"chr": "TTGATTACATTTGTAATCTTGACTACA"})
    found = psidex.Index(tmp_path / "index").locate(
        "GATTACA", both_strands=True, mismatches=1, sorted=True
    )
    assert [(each.offset, each.reverse, each.mismatches) for each in found] == [
        (2, False, 0),
        (11, True, 0),
        (20, False, 1),
    ]


def test_walks_the_suffix_tree(index, texts):
    tree = psidex.SuffixTree(index)
    node = tree.find("need")
    assert tree.label(node) == b"needle"[: node.depth] + b" "[: node.depth - 6]
    assert node.leaf_count == len(scan(texts, "need"))
    assert [node.rows] == index.suffix_ranges("need")
    cells = sorted(index.suffixes(node.rows).tolist())
    assert cells == [(number, offset) for _, number, offset in scan(texts, "need")]
    children = list(tree.children(node))
    assert sum(child.leaf_count for child in children) == node.leaf_count
    assert {tree.parent(child) for child in children} == {node}
    assert tree.lowest_common_ancestor(children[0], children[-1]) == node
    assert tree.label(tree.suffix_link(node)) == tree.label(node, 1)
    assert tree.child(tree.root(), "n").is_ancestor_of(node)
    assert tree.find("absent") is None


def test_counts_reads_and_explains(index_path):
    index = psidex.Index(index_path, cache=0)
    reads, plans = psidex.ReadCounts(), []
    list(index.grep("needle [a-z]+ été", regex=True, reads=reads, explain=plans.append))
    assert 0 < reads.text <= reads.pages <= index.total_reads().pages
    assert [(plan.pattern, plan.shard) for plan in plans] == [(0, 0)]


def test_refuses_bad_arguments(index, tmp_path):
    with pytest.raises(TypeError, match="did you mean 'ignore_case'"):
        index.count("x", ignorecase=True)
    with pytest.raises(TypeError, match="str or bytes"):
        index.count(7)
    with pytest.raises(ValueError, match="limit"):
        index.count("x", limit=-1)
    with pytest.raises(psidex.UsageError):
        index.count("")
    with pytest.raises(psidex.UsageError):
        index.count("(", regex=True)
    with pytest.raises(FileNotFoundError, match=re.escape(str(tmp_path))):
        psidex.Index(tmp_path)
    index.close()
    with pytest.raises(psidex.UsageError, match="closed"):
        index.count("x")


def test_reports_damage(texts, tmp_path):
    psidex.build(tmp_path / "index", documents=texts)
    assert psidex.Index(tmp_path / "index").verify(deep=True).faults == 0
    [part] = (tmp_path / "index").rglob("*.text")
    part.write_bytes(bytes(byte ^ 1 for byte in part.read_bytes()))
    index = psidex.Index(tmp_path / "index")
    assert index.verify().faults > 0
    with pytest.raises(psidex.DamagedIndex, match=part.name):
        index.extract("binary")
