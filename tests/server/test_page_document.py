"""The document view in Chromium."""

import re

import psidex
from browsing import (
    expect_match_in_middle,
    expect_status,
    line_number,
    press,
    shown_lines,
    visit,
)
from playwright.sync_api import expect
from serving import Server


def open_entry(page, server):
    visit(page, server.url, q="entry 77777 é")
    expect_status(page, "1 match")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect_match_in_middle(page, "entry 77777 é")


def loaded_numbers(page):
    rows = shown_lines(page)
    numbers = range(rows[0][0], rows[0][0] + len(rows))
    assert rows == [[number, f"entry {number} é€"] for number in numbers]
    return numbers


def test_opens_at_the_match_and_loads_as_one_scrolls(page, server):
    open_entry(page, server)
    page.reload()
    expect_match_in_middle(page, "entry 77777 é")
    for _ in range(8):
        top = loaded_numbers(page)[0]
        page.locator("#window").evaluate("view => { view.scrollTop = 0; }")
        line_number(page, top - 1).wait_for(state="attached")
    assert 77777 not in loaded_numbers(page)
    page.keyboard.press("End")
    line_number(page, 150_000).wait_for(state="attached")
    expect(line_number(page, 150_000)).to_be_in_viewport()
    assert len(loaded_numbers(page)) < 5000
    page.keyboard.press("p")
    expect_match_in_middle(page, "entry 77777 é")
    press(page, "Next")
    expect(page.locator("#document-status")).to_contain_text("no later match")
    page.keyboard.press("Escape")
    expect(page.locator("#pattern")).to_have_value("entry 77777 é")


def test_the_address_keeps_the_place(page, server):
    open_entry(page, server)
    line_number(page, 77900).evaluate("number => number.scrollIntoView()")
    expect(page).to_have_url(re.compile("&top="))
    page.reload()
    expect(line_number(page, 77900)).to_be_in_viewport()
    expect(line_number(page, 77897)).not_to_be_in_viewport()

    line_number(page, 77910).click()
    expect(page.locator("#window .line.chosen")).to_have_text("entry 77910 é€")
    visit(page, server.url + line_number(page, 77920).get_attribute("href"))
    expect(page.locator("#window .line.chosen")).to_have_text("entry 77920 é€")
    expect(page.locator("#window .line.chosen")).to_be_in_viewport()
    page.keyboard.press("/")
    expect(page.locator("#pattern")).to_be_focused()
    expect(page.locator("#pattern")).to_have_value("entry 77777 é")


def test_keeps_the_place_in_a_long_line_when_a_phone_is_turned(page, slow_path):
    page.set_viewport_size({"width": 360, "height": 740})
    with Server(slow_path) as server:
        for number in 2700, 123_456:
            visit(page, server.url, q=f" {number} ")
            page.click("#results .line")
            expect_match_in_middle(page, str(number))
        mark = page.locator("#window mark")
        page.set_viewport_size({"width": 740, "height": 360})
        expect(mark).to_be_in_viewport()
        page.locator("#window").evaluate("view => { view.scrollTop += 30; }")
        expect(page).to_have_url(re.compile("&top="))
        page.set_viewport_size({"width": 360, "height": 740})
        page.evaluate("new Promise(requestAnimationFrame)")
        expect(mark).to_be_in_viewport()


def test_centres_a_span_that_starts_with_a_newline(page, tmp_path):
    text = "a " * 6000 + "\nthe span " + "b " * 6000
    psidex.build(tmp_path / "i", documents=[text])
    with Server(tmp_path / "i") as server:
        visit(
            page, server.url, view="passage", text="#\nthe span#", unit="bytes", bytes=5
        )
        page.click("#source .line")
        expect_match_in_middle(page, "the span")


def test_marks_whole_characters_and_no_more(page, tmp_path):
    documents = {"latin-1": b"\xa3caf\xa9\xb0 x\r\n", "utf-8": "é€😀 cafè".encode()}
    psidex.build(tmp_path / "i", documents=documents)
    with Server(tmp_path / "i") as server:
        visit(page, server.url, q="caf")
        expect(page.locator("#results mark")).to_have_text(["caf", "caf"])
        expect(page.locator("#results .line")).to_have_text(["�caf�� x", "é€😀 cafè"])
        page.keyboard.press("Enter")
        expect(page.locator("#window mark")).to_have_text(["caf"])
        visit(page, server.url, q="😡 cafè", edits=1, case=1)
        expect(page.locator("#results mark")).to_have_text(["😀 cafè"])
