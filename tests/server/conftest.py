import os
import random
import shutil

import psidex
import pytest
from playwright.sync_api import expect, sync_playwright
from serving import Server

expect.set_options(timeout=30_000)

MARKUP = """<script>window.hacked = 1</script><img src=x onerror="window.hacked = 1">"""


@pytest.fixture(scope="session")
def documents():
    draw = random.Random(1)
    words = ["spin", "lock", "Lock", "unlock", "été", "x1", "x22", "\n"]
    made = {
        f"{'kernel' if number % 2 else 'tests'}/file{number:02}.c": " ".join(
            draw.choices(words, k=400)
        ).encode()
        for number in range(20)
    }
    return made | {
        "binary": bytes(range(256)) * 2,
        "large.log": "".join(f"entry {n} é€\n" for n in range(1, 150_001)).encode(),
        f"{MARKUP}.html": f"</div>{MARKUP} &amp; \x1b[31m \u202e markup\n".encode(),
    }


@pytest.fixture(scope="session")
def served_path(documents, tmp_path_factory):
    path = tmp_path_factory.mktemp("served") / "code.idx"
    psidex.build(path, documents=documents, lcp=True, page_size="4K")
    return path


@pytest.fixture(scope="session")
def slow_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("slow") / "slow.idx"
    psidex.build(path, documents=[" ".join(map(str, range(300_000)))])
    return path


@pytest.fixture(scope="session")
def server(served_path):
    with Server(served_path) as running:
        yield running


@pytest.fixture(scope="module")
def window():
    """A window of Chromium. The tests share it, since a new one costs more than a test."""
    # The browser's own services find no host, and the manual's example host is loopback.
    hosts = "MAP search.example.org 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or "chromium is not installed",
            args=["--disable-gpu", "--no-proxy-server", f"--host-resolver-rules={hosts}"],
            chromium_sandbox=os.geteuid() != 0,
        )
        size = {"width": 900, "height": 600}
        context = launched.new_context(ignore_https_errors=True, viewport=size)
        context.new_page()  # A window closes with its last tab.
        yield context
        launched.close()


@pytest.fixture
def page(window):
    """An empty tab. Fails on any error of a script, breach of the policy or load from elsewhere."""
    faults = []

    def on_message(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith(
            ("http://127.0.0.1:", "https://search.example.org:")
        ):
            faults.append(request.url)

    opened = window.new_page()
    opened.on("console", on_message)
    opened.on("pageerror", lambda error: faults.append(error))
    opened.on("request", on_request)
    yield opened
    for tab in window.pages[1:]:
        tab.close()
    assert faults == []
