"""The search page in headless Chromium."""

import os
import re
import shutil

import psidex
import pytest
from playwright.sync_api import expect, sync_playwright
from serving import Server

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or "chromium is not installed",
            args=["--disable-gpu", "--disable-quic"],
            chromium_sandbox=os.geteuid() != 0,
        )
        yield launched
        launched.close()


@pytest.fixture
def page(browser, server):
    """Fails on any error of a script, breach of the policy or load from elsewhere."""
    faults = []

    def on_message(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith("http://127.0.0.1:"):
            faults.append(request.url)

    with browser.new_context() as context:
        opened = context.new_page()
        opened.on("console", on_message)
        opened.on("pageerror", lambda error: faults.append(error))
        opened.on("request", on_request)
        opened.goto(server.url)
        expect(opened.locator("#pattern")).to_be_focused()
        yield opened
    assert faults == []


def expect_total(page, documents, expression, folder=""):
    total = sum(
        len(re.findall(expression, text))
        for name, text in documents.items()
        if name.startswith(folder)
    )
    status = re.compile(rf"^{total:,} matches · [\d.]+ ms · [\d,]+ pages? read$")
    expect(page.locator("#search-status")).to_have_text(status)


def test_searches_as_one_types(page, documents):
    page.keyboard.type("lock")
    expect_total(page, documents, b"[lL]ock")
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
    expect(page.locator("#search-status.error")).to_contain_text("missing ]")
    page.fill("#pattern", "x[0-9]+")
    expect_total(page, documents, rb"x\d+", "tests/")
    page.locator("#results .line").last.scroll_into_view_if_needed()
    page.mouse.move(400, 400)
    page.mouse.wheel(0, 500)
    expect(page.locator("#results .line")).to_have_count(100)

    page.reload()
    expect_total(page, documents, rb"x\d+", "tests/")


def test_opens_a_document_at_the_match(page):
    page.keyboard.type("entry 77777 é")
    expect(page.locator("#search-status")).to_contain_text("1 match")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    for _ in ("opened", "from its link"):
        expect(page.locator("#match")).to_have_text("entry 77777 é")
        expect(page.locator("#match")).to_be_in_viewport()
        page.reload()

    def shown_lines():
        rows = page.locator("#window .line").evaluate_all(
            "rows => rows.map(row => [Number(row.dataset.number), row.textContent])"
        )
        first = rows[0][0]
        assert rows == [[n, f"entry {n} é€"] for n in range(first, first + len(rows))]
        return range(first, first + len(rows))

    expect(page.locator("#match")).to_be_in_viewport()
    for _ in range(10):
        top = shown_lines()[0]
        page.locator("#window").evaluate("view => { view.scrollTop = 0; }")
        expect(page.locator(f"#window [data-number='{top - 1}']")).to_be_attached()
    assert 77777 not in shown_lines()
    page.keyboard.press("End")
    expect(page.locator("#window [data-number='150000']")).to_be_in_viewport()
    assert len(shown_lines()) < 5000
    page.keyboard.press("Escape")
    expect(page.locator("#pattern")).to_have_value("entry 77777 é")


def test_shows_markup_as_text(page, server, documents):
    name, text = list(documents.items())[-1]
    visible = text.decode().replace("\x1b", "␛").replace("\u202e", "‹U+202E›").strip()
    page.fill("#pattern", "<img src=x")
    expect(page.locator("#results h2")).to_have_text(name)
    expect(page.locator("#results .line")).to_have_text(visible)
    page.keyboard.press("Enter")
    expect(page.locator("#name")).to_have_text(name)
    expect(page.locator("#window .line")).to_have_text(visible)
    page.keyboard.press("Alt+p")
    page.fill("#text", text.decode())
    expect(page.locator("#spans a")).to_have_text(f"{name}, at byte 0")
    expect(page.locator("main img, main script")).to_have_count(0)
    assert page.evaluate("window.hacked") is None
    policy = server.request("GET", "/")[2]["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    assert "unsafe" not in policy


def test_marks_the_spans_of_a_passage(page):
    known = "entry 500 é€\nentry 501 é€\nentry 502"
    page.click("#to-passage")
    page.fill("#text", f"Ça, c'est neuf: #{known}# et voilà.")
    expect(page.locator("#marked mark")).to_have_text([known])
    page.click("#spans a")
    expect(page.locator("#window mark")).to_have_text(known.split("\n"))


def test_fits_a_phone_in_either_theme(page):
    def background():
        return page.evaluate("getComputedStyle(document.body).backgroundColor")

    page.set_viewport_size({"width": 360, "height": 640})
    page.fill("#pattern", "<script>")
    expect(page.locator("#results mark")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    light = background()
    page.emulate_media(color_scheme="dark")
    assert background() != light
    page.click("#theme")
    assert background() == light


def test_asks_for_the_token_and_offers_each_index(page, served_path, tmp_path):
    psidex.build(tmp_path / "other.idx", documents={"only": "spin"})
    (tmp_path / "token").write_text("0123456789abcdef")
    flags = ["--token-file", tmp_path / "token"]
    with Server(served_path, tmp_path / "other.idx", *flags) as server:
        page.goto(f"{server.url}#q=spin")
        page.fill("#token", "0123456789abcdef")
        page.keyboard.press("Enter")
        expect(page.locator("#results .line")).to_have_count(50)
        page.select_option("#index", "other.idx")
        expect(page.locator("#results h2")).to_have_text(["only"])
