"""The passage view in Chromium."""

import json
import random
import textwrap

import psidex
import pytest
from browsing import address_of, expect_status, press, visit
from playwright.sync_api import expect
from serving import Server

RARE = "the quick brown fox jumps over the lazy dog again and again"
COMMON = "all rights are reserved by those who hold them"


@pytest.fixture(scope="module")
def crawl(tmp_path_factory):
    """Record 7 holds both passages, record 3 a part of the rare one, and 120 the common one."""
    texts = [f"Page {number}. {COMMON}." for number in range(120)]
    texts[3] = "Well: the quick brown fox jumps over the lazy cat"
    texts[7] = f"{RARE.title()}! {'Filler. ' * 100}{COMMON}."
    texts.append(COMMON)
    records = [{"text": text, "site": f"s{n}"} for n, text in enumerate(texts)]
    folder = tmp_path_factory.mktemp("crawl")
    (folder / "a.jsonl").write_text("\n".join(map(json.dumps, records)))
    psidex.build(folder / "i", folder / "a.jsonl", keep_field="site")
    with Server(folder / "i") as server:
        yield server


def test_ranks_the_sources_and_shows_the_chosen_one(page, crawl):
    visit(page, crawl.url)
    page.click("#to-passage")
    page.fill("#text", f"Ça, c'est: {RARE.upper()} (mine) {COMMON}")
    expect_status(page, "84% of 25 words is in the collection · 2 spans", "passage")
    sources = page.locator("#sources .line")
    expect(sources).to_have_count(10)
    assert sources.locator("b").all_inner_texts() == ["84%"] + ["36%"] * 9
    expect(sources.first).to_contain_text("site s7")
    expect(page.locator("#marked mark.chosen")).to_have_text([RARE.upper(), COMMON])
    expect(page.locator("#source mark")).to_have_text([RARE.title(), COMMON])
    passage, source = (
        page.locator(each).bounding_box() for each in ("#marked", "#source")
    )
    assert passage["x"] + passage["width"] < source["x"]

    sources.nth(1).click()
    for _ in "chosen", "from its link":
        expect(page.locator("#source .heading")).to_contain_text("site s0")
        expect(page.locator("#marked mark.chosen")).to_have_text([COMMON])
        expect(page.locator("#marked mark:not(.chosen)")).to_have_text([RARE.upper()])
        page.reload()
    press(page, "More sources")
    expect(sources).to_have_count(100)


def test_reaches_every_source_of_a_span_and_returns(page, crawl):
    visit(page, crawl.url, view="passage", text=f"{RARE} zzz {COMMON}")
    page.locator("#marked mark").last.click()
    expect(page.locator("#spans [open] small")).to_have_text("9 words · 120 times")
    rows = page.locator("#spans .line")
    for count in 50, 100:
        expect(rows).to_have_count(count)
        press(page, "More of its sources")
    expect(rows.locator(".fields")).to_have_text(
        [f"site s{n}" for n in range(121) if n != 3]
    )

    rows.nth(110).click()
    expect(page.locator("#window mark")).to_have_text(COMMON)
    expect(page.locator("#name")).to_contain_text("site s111")
    assert "text" not in address_of(page)
    page.click("#back")
    expect(rows.nth(110)).to_be_focused()
    expect(rows.nth(110)).to_be_in_viewport()


def test_lists_the_spans_in_parts(page, crawl):
    visit(page, crawl.url, view="passage", text="#lazy cat" * 120, least=8)
    expect_status(page, "88.8% of 1,080 bytes", "passage")
    spans = page.locator("#spans details")
    expect(spans).to_have_count(50)
    press(page, "More spans")
    expect(spans).to_have_count(100)
    page.locator("#marked mark").last.click()
    expect(spans.nth(119).locator(".line")).to_have_count(1)
    expect(page.locator("#more-spans")).to_be_hidden()


def test_a_link_holds_only_its_own_view(page, crawl):
    visit(page, crawl.url, q="fox")
    page.click("#to-passage")
    page.fill("#text", RARE)
    assert address_of(page) == {"view": "passage", "index": "i", "text": RARE}
    page.click("#to-search")
    expect_status(page, "2 matches")
    assert address_of(page) == {"q": "fox", "index": "i"}
    page.click("#to-passage")
    expect(page.locator("#text")).to_have_value(RARE)


def test_a_long_passage_outlives_a_reload_but_is_in_no_link(page, crawl):
    text = f"{RARE} " * 70
    visit(page, crawl.url, view="passage")
    page.fill("#text", text)
    link = page.evaluate("location.href")
    assert len(link) < 200
    page.reload()
    expect_status(page, "100% of 840 words", "passage")
    expect(page.locator("#unlinked")).to_be_visible()

    other = page.context.new_page()
    visit(other, crawl.url, view="passage")
    other.fill("#text", f"{COMMON} " * 100)
    other.goto(link)
    expect(other.locator("#text")).to_have_value("")
    expect(other.locator("#unlinked")).to_be_visible()
    expect(other.locator("#found")).to_be_hidden()


def test_a_span_of_bytes_ends_at_whole_characters(page, tmp_path):
    psidex.build(tmp_path / "i", documents=["é team 😀", "© team x"])
    with Server(tmp_path / "i") as server:
        keys = {"view": "passage", "text": "ũ team 😡"}
        visit(page, server.url, **keys, words=1)
        expect(page.locator("#marked mark")).to_have_text(["team"])
        visit(page, server.url, **keys, unit="bytes", bytes=4)
        expect_status(page, "50% of 12 bytes", "passage")
        expect(page.locator("#spans small")).to_have_text("6 bytes · 2 times")
        expect(page.locator("#source mark")).to_be_visible()
        assert (
            page.locator("#marked mark, #source mark").all_text_contents()
            == [" team "] * 2
        )


def test_line_ends_and_wrapping_hide_no_copy(page, tmp_path):
    paragraph = "\n".join(textwrap.wrap(f"{RARE} {COMMON}", 20))
    sequence = "".join(random.Random(1).choices("ACGT", k=600))
    lines = textwrap.wrap(sequence, 60)
    (tmp_path / "dos.txt").write_bytes(paragraph.replace("\n", "\r\n").encode())
    (tmp_path / "chr.fa").write_text("\n".join([">chr", *lines]))
    psidex.build(tmp_path / "text", tmp_path / "dos.txt")
    psidex.build(tmp_path / "dna", tmp_path / "chr.fa")
    with Server(tmp_path / "text", tmp_path / "dna") as server:
        visit(page, server.url, view="passage", text=paragraph)
        expect_status(page, "100% of 21 words", "passage")
        page.select_option("#unit", "bytes")
        expect_status(
            page, f"100% of {len(paragraph) + paragraph.count(chr(10))} bytes", "passage"
        )

        visit(page, server.url, view="passage", index="dna")
        page.fill("#text", "\n".join([">my read", lines[1][-7:], *lines[2:5]]).lower())
        expect_status(page, "100% of 187 bytes", "passage")
        expect(page.locator("#source mark")).to_have_text(sequence[113:300])
        page.click("#spans summary")
        expect(page.locator("#spans .line")).to_have_attribute("data-place", "byte 113")
