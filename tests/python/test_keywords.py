"""Every keyword of every function, and what add() remembers of build()."""

import inspect
import threading
import typing
import warnings

import psidex
import pytest
from psidex import _options

#: A valid value for each keyword, and the other keywords that it needs.
VALUES = {
    "timeout": 60.5,
    "cancel": threading.Event(),
    "reads": psidex.ReadCounts(),
    "explain": lambda plan: None,
    "progress": lambda progress: None,
    "globs": ["*"],
    "where": "@name!=x",
    "in_": ["data"],
    "names_from": "names",
    "without": "absent",
    "numbers": [0],
    "memory": "+256M",
    "shard_size": "1M",
    "page_size": "16K",
    "format": "jsonl",
    "include": "*.jsonl",
    "exclude": ["*.o"],
    "encoding": "latin1",
    "text_field": "text",
    "id_field": "id",
    "keep_field": ["id"],
    "forget": ["keep_field", "text-field"],
    "profile": "fast",
    "count": "wavelet",
    "locate": "lcsa",
    "text": "korder",
    "directory": "ram",
    "dict_budget": "3%",
    "pairing": "rpsi0",
    "transport": "queue",
    "delta": 0.5,
    "interval": 0.01,
    "stride": 1,
    "sample_rate": 32,
    "moved": {"data": "data"},
    "drop": "data",
    "files_from": "list",
    "tmp": ".",
    "align": "word",
    "pending": None,  # It needs a bucket.
    "tokenizer": None,  # These two are for an index of tokens.
    "separator": None,
}
NEEDS = {"sample_rate": {"profile": "small"}, "lcp": {"profile": "small"}}
NEEDS["grace"] = {"prune": True}
#: The operands of each function, after the index.
OPERANDS = {
    "count count_many count_other_forms locate locate_many grep count_lines docs next"
    " suffix_ranges find_documents trace": ["GAT"],
    "spans": ["GATTACA", 3],
    "count_by": ["GAT", "@file"],
    "provenance_many": [[1, 0]],
    "repeats": [3],
    "extract extract_pieces line_at row_of": [0, 0],
    "document provenance path_of": [0],
    "suffixes": [psidex.SuffixRange(0, 0, 1)],
    "build add estimate": ["data"],
    "join": ["index0"],
    "publish": ["copy"],
    "remove": ["data/a.jsonl#1"],
}
FUNCTIONS = [
    function
    for owner in (psidex, psidex.Index)
    for name, function in vars(owner).items()
    if inspect.isfunction(function)
    and not name.startswith("_")
    and "options" in inspect.signature(function).parameters
]


def keywords_of(function):
    """The name and annotation of each keyword that may be left out."""
    parameters = inspect.signature(function).parameters
    options = parameters["options"].annotation.removeprefix("Unpack[").rstrip("]")
    named = {
        name: each.annotation
        for name, each in parameters.items()
        if each.kind == each.KEYWORD_ONLY
        and name not in ("documents", "tokens", "files", "min_length")
    }
    return named | typing.get_type_hints(getattr(_options, options))


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda each: each.__name__)
def test_takes_every_keyword(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore", psidex.PsidexWarning)
    name = function.__name__
    (tmp_path / "data").mkdir()
    (tmp_path / "list").write_text("data/a.jsonl\n")
    (tmp_path / "names").write_text("data/a.jsonl#2\n")
    record = '{"id": "x", "text": "GATTACA GAT"}\n'
    (tmp_path / "data/a.jsonl").write_text(record * 2)
    operands = next((v for names, v in OPERANDS.items() if name in names.split()), [])
    is_method = function.__qualname__.startswith("Index.")
    if is_method:
        psidex.build("index", "data", profile="small", lcp=True)

    for number, (keyword, annotation) in enumerate(keywords_of(function).items()):
        value = VALUES.get(keyword, True if "bool" in str(annotation) else 2)
        keywords = NEEDS.get(keyword, {}) | {keyword: value}
        if name in ("spans_many", "coverage"):
            keywords |= {"files": "data", "min_length": 3}
        if name == "trace_many":
            keywords |= {"files": "data"}
        path = f"index{number}"
        if name == "add":
            structures = ("count", "page_size", "sample_rate", "lcp", "profile")
            same = {key: keywords[key] for key in structures if key in keywords}
            psidex.build(path, "data", **same)
        elif not is_method and name not in ("build", "estimate"):
            psidex.build(path, "data")
        if name == "watch":
            (tmp_path / f"data/{number}.jsonl").write_text(record)
        if name == "export":
            operands = [f"out{number}"]
        target = psidex.Index("index") if is_method else path
        result = function(target, *operands, **keywords)
        if isinstance(result, psidex.Results):
            with result:
                next(result, None)
    with pytest.raises(TypeError, match=f"takes no keyword '{keyword}s'"):
        function(target, *operands, **keywords, **{f"{keyword}s": value})


def test_crlf_ends_a_line(tmp_path):
    psidex.build(tmp_path / "index", documents=["red\r\nreddish\r\n"])
    index = psidex.Index(tmp_path / "index")
    counts = [index.count("red", whole_lines=True, crlf=each) for each in (False, True)]
    assert counts == [0, 1]


def listing(path):
    with psidex.Index(path) as index:
        return [
            (
                each.name,
                index.extract(each.document),
                index.provenance(each.document).fields,
            )
            for each in index.documents()
        ]


def test_add_remembers_how_records_are_read(tmp_path):
    def rows(name):
        return [{"id": name, "url": "u", "title": "T", "body": "B", "text": "other"}]

    path = tmp_path / "index"
    fields = {"id_field": "id", "keep_field": "url", "text_field": ["title", "body"]}
    psidex.build(path, documents=rows("a"), **fields)
    psidex.add(path, documents=rows("b"))
    psidex.add(path, documents=rows("c"), forget=["keep_field", "text_field"])
    psidex.add(path, documents=rows("d"), keep_field="title")
    psidex.merge(path)
    psidex.add(path, documents=[*rows("e"), ("pair", "text")])
    assert listing(path) == [
        ("a", b"T\nB", {"url": "u"}),
        ("b", b"T\nB", {"url": "u"}),
        ("c", b"other", {}),
        ("d", b"T\nB", {"title": "T"}),
        ("e", b"T\nB", {"url": "u"}),
        ("pair", b"text", {}),
    ]
    with pytest.raises(psidex.UsageError, match="remembers no option"):
        psidex.add(path, documents=rows("f"), forget="colour")


def test_the_numbering_of_unnamed_documents_goes_on(tmp_path):
    path = tmp_path / "index"
    psidex.build(path, documents=["a", "b"])
    psidex.add(path, documents=["c", {"text": "d"}])
    psidex.remove(path, ["0", "1", "2"])
    psidex.add(path, documents=["e", ("named", "f")])
    psidex.add(path, documents=["g"])
    assert [name for name, _, _ in listing(path)] == ["3", "4", "named", "5"]
