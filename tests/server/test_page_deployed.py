"""The page with a token, behind nginx, on a bucket, and in Firefox."""

import re
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import psidex
import pytest
from browsing import MATCH_HEIGHT, expect_match_in_middle, expect_status, press, visit
from firefox import ALT, ENTER, ESCAPE, Firefox
from playwright.sync_api import expect
from serving import Server

TOKEN = "0123456789abcdef"
PASSAGE = "entry 500 é€ entry 501 é€ entry 502 é€"
TESTS = Path(__file__).resolve().parents[1]
#: tests/python/run copies the tests, and puts the rest of the checkout beside them.
DOCS = next(
    docs for docs in (TESTS / "repository/docs", TESTS.parent / "docs") if docs.is_dir()
)


def give_token(page, token):
    page.focus("#token")
    page.keyboard.insert_text(token)
    page.keyboard.press("Enter")


def follow_the_main_path(page):
    page.fill("#pattern", "entry 77777 ")
    expect_status(page, "1 match")
    page.keyboard.press("Enter")
    expect_match_in_middle(page, "entry 77777")
    page.click("#to-passage")
    page.fill("#text", PASSAGE)
    expect_status(page, "100% of 9 words", "passage")
    expect(page.locator("#source h2")).to_have_text("large.log")


def test_says_that_a_token_was_not_accepted(page, served_path, tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    with Server(served_path, "--token-file", tmp_path / "token") as server:
        visit(page, server.url, q="markup")
        expect(page.locator("#token")).to_be_visible()
        expect(page.locator("#wrong-token")).to_be_hidden()
        for wrong in "guess", "x" * 17_000:
            with page.expect_response(lambda response: response.status == 401):
                give_token(page, wrong)
            expect(page.get_by_text("That token was not accepted")).to_be_visible()
        give_token(page, TOKEN)
        expect_status(page, "1 match")


@contextmanager
def nginx(server, folder):
    """Runs the manual's example on loopback before `server`, and yields the page's URL."""
    manual = "".join(page.read_text() for page in DOCS.rglob("*.md"))
    [example] = re.findall(r"```nginx\n(.*?)```", manual, re.DOTALL)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    for written, own in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:7707": f"127.0.0.1:{server.port}",
        "/etc/ssl": str(folder),
    }.items():
        assert written in example
        example = example.replace(written, own)
    assert example.count("listen") == 1
    certify = (
        "openssl req -x509 -nodes -subj /CN=search -keyout search.key -out search.pem"
    )
    subprocess.run([*certify.split(), "-newkey", "rsa:2048"], cwd=folder, check=True)
    kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    scratch = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid pid; error_log stderr; events {}"
        f"http {{ access_log off; {scratch} {example} }}"
    )
    program = shutil.which("nginx") or "/usr/sbin/nginx"
    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf"]) as process:
        try:
            while True:
                with socket.socket() as client:
                    if client.connect_ex(("127.0.0.1", port)) == 0:
                        break
                assert process.poll() is None
                time.sleep(0.01)
            yield f"https://search.example.org:{port}/psidex/"
        finally:
            process.terminate()


def test_works_behind_nginx(page, served_path, tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    flags = ["--allow-host", "search.example.org", "--token-file", tmp_path / "token"]
    with Server(served_path) as server, nginx(server, tmp_path) as url:
        visit(page, url, q="markup")
        expect(page.locator("#search-notice")).to_contain_text("serve with --allow-host")
        server.stop()
        press(page, "Try again")
        expect(page.locator("#search-notice")).to_contain_text("The server answered 502.")
        with Server(served_path, *flags, port=server.port):
            page.reload()
            give_token(page, TOKEN)
            expect_status(page, "1 match")
            follow_the_main_path(page)


def test_follows_an_index_in_a_bucket(page, served_path, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(TESTS / "buckets")
    from s3_server import REGION, S3Server, set_environment

    url = "s3://shared/code.idx"
    with S3Server() as s3:
        set_environment(monkeypatch, s3.url, tmp_path)
        location = {"LocationConstraint": REGION}
        s3.client.create_bucket(Bucket="shared", CreateBucketConfiguration=location)
        index = shutil.copytree(served_path, tmp_path / "code.idx")
        psidex.publish(index, url)
        with Server(url) as server:
            visit(page, server.url)
            follow_the_main_path(page)
            psidex.add(index, documents={"copy": PASSAGE})
            psidex.publish(index, url)
            press(page, "Ask again")
            expect(page.locator("#sources .line > span")).to_have_text(
                ["large.log", "copy"]
            )


@pytest.mark.skipif(not shutil.which("firefox-esr"), reason="only Debian has firefox-esr")
def test_the_main_path_works_in_firefox(server, tmp_path):
    with Firefox(tmp_path) as firefox:
        firefox.visit(f"{server.url}#by=@folder")
        firefox.type("#pattern", "entry 7777")
        firefox.await_text("#search-status", "11 matches")
        firefox.await_text("#groups", "large.log11")
        firefox.type("#pattern", ENTER)
        firefox.await_text("#window .line.chosen", "entry 7777 é€")
        firefox.type("#window", "n")
        firefox.await_text("#window .line.chosen", "entry 77770 é€")
        assert 0.4 < firefox.evaluate(MATCH_HEIGHT) < 0.6
        firefox.type("#window", ESCAPE)
        firefox.type("#pattern", ALT + "p")
        firefox.type("#text", PASSAGE)
        firefox.await_text("#passage-status", "100% of 9 words")
        firefox.await_text("#source mark", "entry 500 é€\nentry 501 é€\nentry 502 é")
        firefox.click("#source .line")
        firefox.await_text("#window .line.chosen", "entry 500 é€")
