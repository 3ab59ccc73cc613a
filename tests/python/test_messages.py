"""Messages name an option as Python spells it, and wrong values get the right class."""

import psidex
import pytest


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (
            {"regex": True, "iupac": True},
            psidex.UsageError,
            "regex=True cannot go with",
        ),
        (
            {"both_strands": True},
            psidex.UsageError,
            "both_strands=True needs a pattern",
        ),
        ({"mismatches": 7}, psidex.UsageError, "mismatches takes .* 0 to 6, not 7"),
        ({"max_lines": -1}, psidex.UsageError, "max_lines takes a whole number"),
        ({"before": "1"}, TypeError, "before takes a whole number"),
        ({"limit": 1.0}, TypeError, "limit takes a whole number"),
        ({"whole_words": "no"}, TypeError, "whole_words takes True or False"),
        ({"globs": [7]}, TypeError, "globs takes str or bytes"),
        ({"timeout": float("nan")}, psidex.UsageError, "timeout takes"),
        ({"cancel": True}, TypeError, "cancel takes a threading.Event, not True"),
        ({"word_regexp": True}, TypeError, "takes no keyword"),
        ({"pattern": "x"}, TypeError, "takes no keyword"),
        ({"json": None}, TypeError, "takes no keyword"),
    ],
)
def test_a_query_names_the_keyword(index, options, error, message):
    with pytest.raises(error, match=message):
        list(index.grep("needle", **options))


def test_defaults_conflict_with_nothing(index):
    defaults = {"mismatches": 0, "iupac": False, "threads": 0, "limit": None}
    assert index.count("needle", regex=True, **defaults) == index.count("needle")


def test_the_advice_of_the_library_works_as_it_is_spelled(tmp_path):
    path = tmp_path / "index"
    psidex.build(path, documents=["text"], threads="1", dict_budget=4096)
    with pytest.raises(psidex.UsageError, match="force=True replaces it"):
        psidex.build(path, documents=["text"])
    with pytest.raises(psidex.UsageError, match="sample_rate needs locate='sampled'"):
        psidex.build(path, documents=["text"], force=True, sample_rate=8)
    psidex.build(path, documents=["text"], force=True, sample_rate=8, locate="sampled")
    with pytest.raises(TypeError, match="force takes True or False"):
        psidex.build(path, documents=["text"], force=b"no")
    # A quoted shell command keeps its flags.
    with pytest.raises(
        psidex.UsageError, match="without lcp=True; 'psidex merge .* --lcp'"
    ):
        psidex.SuffixTree(psidex.Index(path))


def test_warnings_and_reports_name_the_keyword(tmp_path):
    (tmp_path / "a").write_text("text")
    with pytest.warns(psidex.PsidexWarning, match="^keep_case=True is for") as caught:
        report = psidex.build(tmp_path / "index", tmp_path / "a", keep_case=True)
    assert report.input.warnings == [str(each.message) for each in caught]


def test_the_help_lists_the_keywords():
    assert "whole_words: Match only whole words" in psidex.Index.__doc__


def test_parquet_without_pyarrow_is_an_import_error(tmp_path, monkeypatch):
    (tmp_path / "t.parquet").write_bytes(b"PAR1" + bytes(100) + b"PAR1")
    monkeypatch.setenv("PSIDEX_PYTHON", "absent")
    with pytest.raises(ImportError, match="pip install pyarrow") as caught:
        psidex.build(tmp_path / "i", [tmp_path / "t.parquet"])
    assert isinstance(caught.value, psidex.UsageError)
