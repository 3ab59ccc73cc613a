"""The search view in Chromium."""

import json
import random
import re
from collections import Counter

import psidex
import pytest
from browsing import (
    address_of,
    expect_match_in_middle,
    expect_status,
    press,
    scroll_to_end,
    visit,
)
from playwright.sync_api import expect
from serving import Server


def expect_total(page, documents, expression, folder=""):
    total = sum(
        len(re.findall(expression, text))
        for name, text in documents.items()
        if name.startswith(folder)
    )
    status = re.compile(rf"^{total:,} matches · [\d.]+ ms · [\d,]+ pages? read$")
    expect(page.locator("#search-status")).to_have_text(status)


def test_searches_as_one_types(page, server, documents):
    visit(page, server.url)
    expect(page.locator("#pattern")).to_be_focused()
    expect(page.locator("#keys")).to_be_visible()
    page.keyboard.type("lock")
    expect_total(page, documents, b"[lL]ock")
    expect(page.locator("#keys")).to_be_hidden()
    expect(page.locator("#results .line")).to_have_count(50)
    assert set(page.locator("#results mark").all_inner_texts()) == {"lock", "Lock"}
    assert page.locator("#results h2").all_inner_texts() == list(documents)[:2]
    page.keyboard.press("Alt+c")
    expect_total(page, documents, b"lock")
    page.keyboard.press("Alt+w")
    expect_total(page, documents, rb"\block")
    page.fill("#path", "kern")
    expect_total(page, documents, rb"\block", "kernel/")
    page.fill("#path", "*.c !kern")
    expect_total(page, documents, rb"\block", "tests/")
    page.click("#regex")
    page.fill("#pattern", "x[0-9")
    expect(page.locator("#search-notice")).to_contain_text("missing ]")
    expect(page.locator("#results")).to_be_hidden()
    page.fill("#pattern", "x[0-9]+")
    expect_total(page, documents, rb"x\d+", "tests/")
    scroll_to_end(page, "#search-scroll")
    expect(page.locator("#results .line")).to_have_count(100)

    page.reload()
    expect_total(page, documents, rb"x\d+", "tests/")


def test_switches_to_loose_words_and_to_edits(page, server):
    visit(page, server.url, q="ENTRY, 77777?", regex=1)
    expect_status(page, "No match")
    page.click("#loose")
    expect(page.locator("#results mark")).to_have_text(["entry 77777"])
    expect(page.locator("#regex")).to_have_attribute("aria-pressed", "false")
    page.fill("#pattern", "ntry 1499x99 ")
    expect_status(page, "No match")
    page.select_option("#edits", "1")
    expect(page.locator("#results mark")).to_have_text(["ntry 149999 "])
    assert "loose" not in address_of(page)


def test_enter_opens_the_result_of_the_query_that_is_under_way(page, server):
    visit(page, server.url, q="spin")
    expect(page.locator("#results .line")).to_have_count(50)
    held = []
    page.route("**/api/grep", lambda route: held.append(route))
    with page.expect_request("**/api/grep"):
        page.fill("#pattern", "entry 77777 ")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#search-status")).to_have_text("Searching…")
    held[0].continue_()
    expect_match_in_middle(page, "entry 77777")
    assert address_of(page)["q"] == "entry 77777 "


def test_the_terms_of_the_path_filter_narrow_each_other(page, tmp_path):
    names = ["x/mm/a.c", "x/mm/a.h", "x/mm/deep/b.h", "x/comm/a.h", "x/mmu.h", "mm/t.c"]
    psidex.build(tmp_path / "i", documents=dict.fromkeys(names, "word"))
    with Server(tmp_path / "i") as server:
        visit(page, server.url, q="word")
        for terms, wanted in {
            "mm/": [0, 1, 2, 5],
            "mm/ *.h": [1, 2],
            "./mm": [0, 1, 2, 5],
            "mm !deep/ !*.c !": [1, 3, 4],
            "mm/**/*.{c,h} x/": [0, 1, 2],
            "mm/a": [0, 1],
        }.items():
            page.fill("#path", terms)
            expect(page.locator("#results h2")).to_have_text([names[n] for n in wanted])
        page.fill("#path", "*.c *.h")
        expect_status(page, "No document's path matches *.c and *.h")
        visit(page, server.url, q="absent", path="*.c")
        expect_status(page, "No match in the selected documents")


def test_says_that_overlaps_count(page, tmp_path):
    psidex.build(tmp_path / "i", documents=["XXXXX"])
    with Server(tmp_path / "i") as server:
        visit(page, server.url, q="XXX")
        expect_status(page, "3 matches, overlaps included")
        page.click("#regex")
        expect_status(page, "1 match ·")


@pytest.mark.parametrize("text", ["none", "korder"])
def test_an_index_that_only_counts_gives_the_count(page, tmp_path, text):
    psidex.build(tmp_path / "i", documents=["one two One"], locate="none", text=text)
    with Server(tmp_path / "i") as server:
        visit(page, server.url, q="one")
        expect_status(page, "2 matches")
        expect(page.locator("#search-notice")).to_be_hidden()
        visit(page, server.url, view="passage", text="one two #1", bytes=4)
        expect_status(page, "80% of 10 bytes", "passage")


def test_reaches_and_marks_every_match_of_a_long_line(page, tmp_path):
    draw = random.Random(1)
    parts = ["".join(draw.choices("ACT", k=draw.choice([3, 900]))) for _ in range(131)]
    sequence = "GAATTC".join(parts)
    starts = [found.start() for found in re.finditer("GAATTC", sequence)]
    psidex.build(tmp_path / "i", documents={"chr": sequence})
    with Server(tmp_path / "i") as server:
        visit(page, server.url, q="GAATTC")
        expect_status(page, "130 matches")
        rows = page.locator("#results .line")
        shown = rows.locator("mark").count()
        for left in range(130 - shown, 0, -50):
            press(page, f"{left} more matches in this line")
        expect(rows).to_have_count(131 - shown)
        expect(page.locator("#results .more")).to_be_hidden()
        places = rows.evaluate_all("rows => rows.map(row => row.dataset.place)")
        assert places == [f"byte {start:,}" for start in [starts[0], *starts[shown:]]]
        unmarked = """rows => rows.flatMap(row => [...row.firstChild.childNodes])
          .filter(node => node.nodeName !== "MARK" && node.textContent.includes("GAATTC")).length"""
        assert rows.evaluate_all(unmarked) == 0

        rows.nth(61 - shown).click()
        for key, number in (None, 60), ("n", 61), ("n", 62), ("p", 61):
            if key:
                page.keyboard.press(key)
            status = page.locator("#document-status")
            expect(status).to_contain_text(f"match at byte {starts[number]:,}")
            expect_match_in_middle(page, "GAATTC")
        assert page.locator("#window mark").count() > 50
        assert (
            page.locator("#window .line").evaluate_all(unmarked.replace("first", "last"))
            == 0
        )


def test_shows_fields_and_filters_by_their_counts(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    languages = ["en", "en", "1.0", None, "en", 'a "b"']
    records = [
        {
            "text": "ab " * (n % 3 + 1),
            "lang": languages[n % 6],
            "url": f"https://x.example/{n}",
        }
        | {"id": 2**63 + n, "tag": f"t{n}"}
        for n in range(30)
    ]
    files = ["crawl/march/a.jsonl", "crawl/march/b.jsonl", "crawl/may/a.jsonl"]
    for number, name in enumerate(files):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        own = records[10 * number : 10 * number + 10]
        (tmp_path / name).write_text("\n".join(map(json.dumps, own)))
    psidex.build("i", "crawl", keep_field=["lang", "url", "id", "tag"])

    def matches(chosen):
        return sum(record["text"].count("ab") for record in chosen)

    with Server("i") as server:
        visit(page, server.url, q="ab")
        fields = page.locator("#results .fields")
        expect(fields.nth(1).locator("> *")).to_have_text(
            ["lang en", "url https://x.example/1", f"id {2**63 + 1}", "tag t1"]
        )
        expect(fields.nth(1).locator("a")).to_have_attribute(
            "href", "https://x.example/1"
        )
        chips = page.locator("#groups .chip")
        page.select_option("#by", "tag")
        expect(chips).to_have_count(12)
        press(page, "More")
        expect(chips).to_have_count(30)

        page.select_option("#by", "lang")
        counts = Counter()
        for record in records:
            counts[record["lang"] or "(none)"] += matches([record])
        for value, count in counts.items():
            expect(chips).to_have_count(4)
            chips.filter(has_text=f"{value}{count}").click()
            expect(chips).to_have_count(1)
            expect_status(page, f"{count} matches")
            page.click("#chosen .chip")

        # A filter stays dropped if the next choice is made before the view is redrawn.
        chips.filter(has_text=f"en{counts['en']}").click()
        page.locator("#chosen .chip").evaluate(
            """chip => {
              chip.click();
              const chooser = document.getElementById("by");
              chooser.value = "@folder";
              chooser.dispatchEvent(new Event("change"));
            }"""
        )
        expect(chips).to_have_text(
            [f"march/{matches(records[:20])}", f"may/{matches(records[20:])}"]
        )
        chips.first.click()
        expect(chips.locator("span")).to_have_text(["b.jsonl", "a.jsonl"])
        chips.first.click()
        expect(chips).to_have_count(1)
        page.reload()
        expect_status(page, f"{matches(records[10:20])} matches")


def test_shows_markup_as_text(page, server, documents):
    name, text = list(documents.items())[-1]
    visible = text.decode().replace("\x1b", "␛").replace("\u202e", "‹U+202E›").strip()
    visit(page, server.url, q="<img src=x", by="@folder")
    expect(page.locator("#results h2")).to_have_text(name)
    expect(page.locator("#results .line")).to_have_text(visible)
    expect(page.locator("#groups")).to_contain_text(name)
    page.keyboard.press("Enter")
    expect(page.locator("#name")).to_have_text(name)
    expect(page.locator("#window .line")).to_have_text(visible)
    page.keyboard.press("Alt+p")
    page.fill("#text", text.decode())
    expect(page.locator("#source h2")).to_have_text(name)
    expect(page.locator("#source .line")).to_have_text(visible)
    expect(page.locator("main img, main script")).to_have_count(0)
    assert page.evaluate("window.hacked") is None
    policy = server.request("GET", "/")[2]["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    assert "unsafe" not in policy


def test_fits_a_phone_in_either_theme(page, served_path, slow_path):
    def background():
        return page.evaluate("getComputedStyle(document.body).backgroundColor")

    page.set_viewport_size({"width": 360, "height": 640})
    with Server(served_path, slow_path) as server:
        visit(page, server.url, q="entry")
        expect_status(page, "150,000 matches")
        assert page.locator("#index").bounding_box()["width"] > 300
        page.locator("#results .line").nth(40).scroll_into_view_if_needed()
        expect(page.locator("#results .line").first).not_to_be_in_viewport()
        expect(page.locator("#results h2")).to_be_in_viewport()
        visit(page, server.url, view="passage", text="entry 5 é entry 6 é entry 7 é")
        expect(page.locator("#source mark")).to_be_attached()
        wide = (
            "all => all.filter(each => each.getBoundingClientRect().right > 360).length"
        )
        assert page.locator("body *").evaluate_all(wide) == 0
    light = background()
    page.emulate_media(color_scheme="dark")
    assert background() != light
    page.click("#theme")
    assert background() == light
    page.evaluate("localStorage.clear()")


def test_says_that_an_index_of_tokens_takes_no_text(page, tmp_path):
    psidex.build(tmp_path / "i", tokens=[[1, 2, 3], [4]])
    with Server(tmp_path / "i") as server:
        for view, keys in {"search": {"q": "a"}, "passage": {"text": "a b"}}.items():
            visit(page, server.url, view=view, **keys)
            refusal = server.post("count", {"pattern": "a"})[1]["error"]
            assert "token" in refusal
            expect(page.locator(f"#{view}-notice")).to_have_text(refusal)
            expect(page.locator("#about")).to_have_text("i · 2 documents · 4 tokens")
