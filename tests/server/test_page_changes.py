"""Updates, rebuilds, restarts and failures under an open page, in Chromium."""

import json
import os
import signal
from pathlib import Path

import psidex
import pytest
from browsing import (
    expect_match_in_middle,
    expect_status,
    line_number,
    press,
    return_to_tab,
    scroll_to_end,
    shown_lines,
    visit,
)
from playwright.sync_api import expect
from serving import Server

CHANGED = "The index has changed since this answer."
SILENT = "The server does not answer."


def write_log(version, above=0):
    lines = [f"{version} line {number}" for number in range(4000)]
    lines[500] = "a needle here"
    Path("tree/log").write_text("\n".join(["added"] * above + lines))


@pytest.fixture(autouse=True)
def index(tmp_path, monkeypatch):
    """The index `i` of the folder `tree`, in the current directory."""
    monkeypatch.chdir(tmp_path)
    Path("tree").mkdir()
    write_log("old")
    psidex.build("i", "tree")


def update():
    psidex.update("i")


def rebuild():
    psidex.build("i", "tree", force=True)


def link_of_result(page, server, pattern):
    visit(page, server.url, q=pattern)
    return server.url + page.locator("#results .line").last.get_attribute("href")


@pytest.mark.parametrize("change", [update, rebuild])
def test_a_result_opens_on_its_match_after_a_change(page, change):
    with Server("i") as server:
        link = link_of_result(page, server, "needle")
        write_log("new", above=2)
        Path("tree/first").write_text("another document")
        change()
        page.click("#results .line")
        expect_match_in_middle(page, "needle")
        expect(line_number(page, 501)).to_be_in_viewport()
        expect(page.locator("#window")).not_to_contain_text("new line")
        expect(page.locator("#document-notice")).to_contain_text(CHANGED)
        press(page, "Ask again")
        expect(page.locator("#window")).to_contain_text("new line")
        expect_match_in_middle(page, "needle")

    # The next server knows nothing of the old state.
    with Server("i", port=server.port):
        visit(page, link)
        expect_match_in_middle(page, "needle")
        expect(page.locator(".line.chosen .number")).to_have_attribute(
            "data-number", "503"
        )
        expect(page.locator("#doubt")).to_contain_text("this document may have changed")
        Path("tree/log").write_text("nothing of the kind " * 1000)
        change()
        visit(page, link)
        expect(page.locator("#window")).to_contain_text("nothing of the kind")
        expect(page.locator("#doubt")).to_contain_text("It has no match now")
        expect(page.locator("#window mark")).to_have_count(0)
        Path("tree/log").unlink()
        change()
        visit(page, link)
        expect(page.locator("#document-notice")).to_contain_text("cannot be found")


def test_an_old_link_follows_a_name_that_is_not_utf8(page):
    Path(os.fsdecode(b"tree/caf\xe9")).write_text("the pin of one")
    rebuild()
    with Server("i") as server:
        link = link_of_result(page, server, "pin")
    Path(os.fsdecode(b"tree/caf\xe8")).write_text("the pin of another")
    rebuild()
    with Server("i", port=server.port):
        visit(page, link)
        expect(page.locator("#window")).to_have_text("the pin of one")


def test_an_old_link_to_a_numbered_record_warns(page):
    def build(*texts):
        Path("a.jsonl").write_text(
            "\n".join(json.dumps({"text": text}) for text in texts)
        )
        psidex.build("i", "a.jsonl", force=True)

    build("first text", "the needle")
    with Server("i") as server:
        link = link_of_result(page, server, "needle")
    build("a new one", "first text", "the needle")
    with Server("i", port=server.port):
        visit(page, link)
        expect(page.locator("#window")).to_have_text("first text")
        expect(page.locator("#doubt")).to_contain_text("another record. It has no match")
        expect(page.locator("#window mark")).to_have_count(0)


def test_a_link_without_a_state_marks_only_a_match(page):
    with Server("i") as server:
        visit(page, server.url, q="needle", doc=0, name="tree/log", at=6000, length=6)
        expect_match_in_middle(page, "needle")


def test_the_same_query_gets_a_new_answer(page):
    with Server("i") as server:
        visit(page, server.url, q="needle")
        expect_status(page, "1 match")
        Path("tree/more").write_text("needle needle")
        update()
        page.keyboard.press("Enter")
        expect_status(page, "3 matches")
        Path("tree/more").unlink()
        update()
        # The page finds this out by itself.
        expect(page.locator("#search-notice")).to_contain_text(CHANGED)
        expect(page.locator("#about")).to_contain_text("1 document ·")
        press(page, "Ask again")
        expect_status(page, "1 match")
        expect(page.locator("#search-notice")).to_be_hidden()

        visit(page, server.url, view="passage", text="new line 7")
        expect_status(page, "0%", "passage")
        write_log("new")
        update()
        return_to_tab(page)
        expect(page.locator("#passage-notice")).to_contain_text(CHANGED)
        page.keyboard.press("Control+Enter")
        expect_status(page, "100%", "passage")


def test_an_open_document_stays_one_version(page):
    def scroll_on():
        last = shown_lines(page)[-1][0]
        scroll_to_end(page, "#window")
        return line_number(page, last + 1)

    with Server("i") as server:
        visit(page, link_of_result(page, server, "needle"))
        expect_match_in_middle(page, "needle")
        write_log("new", above=2)
        update()
        expect(scroll_on()).to_be_attached()
        assert all(
            text == f"old line {n - 1}" for n, text in shown_lines(page) if n != 501
        )
    with Server("i", port=server.port):
        with page.expect_response(lambda response: response.status == 409):
            following = scroll_on()
        expect(page.locator("#document-notice")).to_contain_text(CHANGED)
        expect(following).not_to_be_attached()
        press(page, "Ask again")
        expect(page.locator("#window")).to_contain_text("new line")
        expect(page.locator("#window")).not_to_contain_text("old line")


def test_every_view_goes_on_after_a_restart(page):
    def expect_silence(view):
        expect(page.locator(f"#{view}-notice")).to_contain_text(SILENT)
        expect(page.locator(f"#{view}-status")).not_to_contain_text("…")

    with Server("i") as server:
        visit(page, server.url, q="old line")
        expect_status(page, "3,999 matches")
    scroll_to_end(page, "#search-scroll")
    expect_silence("search")
    with Server("i", port=server.port):
        press(page, "More lines")
        expect(page.locator("#results .line").nth(50)).to_be_focused()
        expect(page.locator("#results .line")).to_have_count(100)
        expect(page.locator("#search-notice")).to_be_hidden()

    page.locator("#results .line").nth(70).click()
    expect_silence("document")
    with Server("i", port=server.port):
        press(page, "Try again")
        expect(page.locator(".line.chosen")).to_have_text("old line 70")
        expect(page.locator("#doubt")).to_be_hidden()

    page.click("#to-passage")
    page.fill("#text", "a needle here")
    expect_silence("passage")
    with Server("i", port=server.port):
        press(page, "Try again")
        expect_status(page, "100%", "passage")
        expect(page.locator("#passage-notice")).to_be_hidden()


def test_a_failed_first_request_leaves_no_blank_page(page):
    with Server("i") as server:
        page.route("**/app.js", lambda route: route.abort())
        visit(page, server.url, q="needle")
        expect(page.get_by_text("The page has not loaded")).to_be_visible()
        page.unroute("**/app.js")
        page.route("**/api/indexes", lambda route: route.fulfill(status=502, body="<h1>"))
        page.reload()
        expect(page.locator("#notice")).to_contain_text("The server answered 502.")
        page.unroute("**/api/indexes")
        press(page, "Try again")
        expect_status(page, "1 match")
        expect(page.locator("#notice")).to_be_hidden()


def test_gives_up_on_a_server_that_hangs(page):
    with Server("i") as server:
        visit(page, server.url, q="needle")
        expect_status(page, "1 match")
        server.process.send_signal(signal.SIGSTOP)
        try:
            page.fill("#pattern", "line 399")
            expect(page.locator("#search-notice")).to_contain_text(SILENT)
        finally:
            server.process.send_signal(signal.SIGCONT)
        page.keyboard.press("Enter")
        expect_status(page, "11 matches")


def test_offers_the_other_indexes_when_one_is_no_longer_served(page):
    psidex.build("other", documents={"only": "needle"})
    with Server("other", "i") as server:
        visit(page, server.url, q="needle")
        expect(page.locator("#results h2")).to_have_text(["only"])
        page.select_option("#index", "i")
        expect(page.locator("#results h2")).to_have_text(["tree/log"])
    with Server("other", port=server.port):
        return_to_tab(page)
        for _ in "under the open page", "after a reload":
            expect(page.locator("#notice")).to_contain_text("no index named i.")
            expect(page.locator("#search")).to_be_hidden()
            page.reload()
        press(page, "other")
        expect(page.locator("#results h2")).to_have_text(["only"])
