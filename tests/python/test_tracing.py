"""Edits, loose searches and trace(). The oracle for words is Python's unicodedata."""

import random
import unicodedata

import psidex
import pytest

PROSE = [
    "Größere Maßnahmen für Ärzte, Œuvres à côté de l’été",
    "Съешь же ещё этих мягких французских булок",
    "Ταχίστη αλώπηξ βαφής ψημένη γη, δρασκελίζει υπέρ νωθρού κυνός",
    "敏捷的棕色狐狸跳过了懒狗。いろはにほへと、がぎぐパピプ2024年",
    "다람쥐 헌 쳇바퀴에 타고파",
    "Tiếng Việt rất đẹp và phong phú",
    "ऋषियों को सताने वाले दुष्ट राक्षसों के राजा",
    "שָׁלוֹם עֲלֵיכֶם مَرْحَبًا بِالعَالَم",
]
ALONE = ("CJK UNIFIED", "HIRAGANA LETTER", "KATAKANA LETTER")


def words_of(text):
    """The key, the start and the end of each word, in characters."""
    ranges, takes_letters = [], False
    for at, character in enumerate(text):
        kind = unicodedata.category(character)
        adjoins = bool(ranges) and ranges[-1][1] == at
        if kind[0] == "L" or kind in ("Nd", "Nl"):
            is_alone = unicodedata.name(character).startswith(ALONE)
            if is_alone or not (adjoins and takes_letters):
                ranges.append([at, at])
            ranges[-1][1] += 1
            takes_letters = not is_alone
        elif kind[0] == "M" and adjoins:
            ranges[-1][1] += 1
    return [
        (unicodedata.normalize("NFD", text[start:end].casefold()), start, end)
        for start, end in ranges
    ]


def disguised(text, draw):
    gaps = [" ", "\n", " — ", "» «", "\udcff", ",\r\n\t"]
    cased = draw.choice([str.upper, str.lower, str.title])(text)
    spaced = "".join(draw.choice(gaps) if each == " " else each for each in cased)
    return unicodedata.normalize(draw.choice(["NFC", "NFD"]), spaced)


def size(text):
    return len(text.encode("utf-8", "surrogateescape"))


def test_loose_finds_what_a_word_scan_does(tmp_path):
    draw = random.Random(1)
    texts = [disguised(" ".join(draw.choices(PROSE, k=4)), draw) for _ in range(20)]
    psidex.build(tmp_path / "index", documents=texts)
    index = psidex.Index(tmp_path / "index")
    scanned = [words_of(text) for text in texts]
    for _ in range(80):
        source = disguised(draw.choice(PROSE), draw)
        words = words_of(source)
        first = draw.randrange(len(words))
        words = words[first : first + draw.randint(1, 5)]
        keys = [key for key, _, _ in words]
        expected = [
            (number, size(text[:start]), size(text[start : own[at + len(keys) - 1][2]]))
            for number, (text, own) in enumerate(zip(texts, scanned, strict=True))
            for at, (_, start, _) in enumerate(own)
            if [key for key, _, _ in own[at : at + len(keys)]] == keys
        ]
        found = index.locate(
            source[words[0][1] : words[-1][2]], loose=True, sorted=True
        )
        assert expected
        assert [(each.document, each.offset, each.length) for each in found] == expected


@pytest.fixture
def prose(tmp_path):
    rows = [(f"d{number}", text, {"n": number}) for number, text in enumerate(PROSE)]
    psidex.build(tmp_path / "index", documents=rows)
    return psidex.Index(tmp_path / "index")


def test_a_str_has_offsets_in_characters(prose):
    russian, chinese = "ЭТИХ мягких, французских булок", "棕色狐狸跳过"
    query = f"😀\udcff é {russian} и {chinese}!"
    trace = prose.trace(query, min_words=4, sources="all", context=1)
    assert (trace.text, trace.words, trace.covered) == (query, 12, 10)
    assert [query[each.start : each.end] for each in trace.spans] == [russian, chinese]
    assert [(each.count, each.example.name) for each in trace.spans] == [
        (1, "d1"),
        (1, "d3"),
    ]
    assert [(each.name, each.covered, each.fields) for each in trace.sources] == [
        ("d3", 6, {"n": 3}),
        ("d1", 4, {"n": 1}),
    ]
    [match] = trace.sources[0].matches
    assert query[match.start : match.end] == match.snippet.decode() == chinese

    data = query.encode("utf-8", "surrogateescape")
    many = list(prose.trace_many([query, data, ("x", data), ""], min_words=4))
    assert [each.text for each in many] == [query, data, data, ""]
    assert [
        each.text[each.spans[1].start : each.spans[1].end] for each in many[:3]
    ] == [
        chinese,
        chinese.encode(),
        chinese.encode(),
    ]
    assert (many[2].name, many[3].sources) == ("x", ())
    assert prose.trace(data, min_words=4, globs="d1").covered == 4


def test_a_match_with_edits_has_its_cigar(tmp_path):
    psidex.build(tmp_path / "index", documents=["CCCCGATTACAGTGCCCC"])
    index = psidex.Index(tmp_path / "index")
    [match] = index.locate("CACTGAATC", edits=1, both_strands=True)
    assert match == psidex.Match("0", 0, 4, 10, True, 1, "4=1D5=")
    assert match.edits == 1
    assert index.count("CACTGAATC", edits=1, both_strands=True, exact_end=5) == 0
