"""Who is answered, and how much a request may take."""

import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from serving import PROGRAM, SLOW, Server


def status_on(connection):
    with connection, connection.makefile("rb") as stream:
        return int(stream.readline().split()[1])


def refusal_of(*arguments):
    command = [PROGRAM, "serve", *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=60, check=False
    )
    assert (done.returncode, done.stdout) == (2, "")
    return done.stderr


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]"}, 200),
        ({"Host": "search.example"}, 403),
        ({"Host": "127.0.0.1.example"}, 403),
        ({"Host": ""}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_checks_host_and_origin(server, headers, status):
    assert server.url.startswith("http://127.0.0.1:")
    assert server.post("info", headers=headers)[0] == status


def test_gives_another_origin_only_the_files_of_the_page(server):
    paths = ["/", "/app.js", "/api/indexes", "/metrics", "/health"]
    headers = {"Origin": "https://search.example"}
    statuses = [server.request("GET", path, headers=headers)[0] for path in paths]
    assert statuses == [200, 200, 403, 403, 403]


def test_needs_a_token_beyond_loopback(served_path, tmp_path):
    assert "needs a token" in refusal_of(served_path, "--host", "0.0.0.0")
    token = tmp_path / "token"
    token.write_text("short")
    assert str(token) in refusal_of(served_path, "--token-file", token)
    token.write_bytes(b"0123456789abcdef\r\n")
    flags = ["--token-file", token, "--allow-host", "search.example"]
    with Server(served_path, *flags) as server:
        for given in ["", "Bearer 0123456789abcde", "Bearer " + "0123456789abcdef" * 2]:
            assert server.post("info", headers={"Authorization": given})[0] == 401
        right = {"Authorization": "Bearer 0123456789abcdef", "Host": "search.example"}
        assert server.post("info", headers=right)[0] == 200
        paths = ["/", "/health", "/metrics", "/api/indexes"]
        assert [server.request("GET", p)[0] for p in paths] == [200, 200, 401, 401]


def test_says_why_it_cannot_start(server, served_path, tmp_path):
    assert "cannot listen" in refusal_of(served_path, "--port", server.port)
    assert str(tmp_path) in refusal_of(tmp_path)
    assert "taken" in refusal_of(served_path, served_path)
    needed = re.search(r"too small.* (\d+M)", refusal_of(served_path, "--memory", "32M"))
    with Server(served_path, "--memory", needed[1]) as advised:
        assert advised.post("info")[0] == 200


def test_refuses_what_is_too_large_or_not_its_own(server):
    assert server.post("count", {"pattern": "x" * (1 << 20)})[0] == 413
    chunks = iter([b" " * 100_000] * 11)
    assert server.request("POST", "/api/count", chunks)[0] == 413
    assert server.request("GET", "/", headers={"Long": "x" * 20_000})[0] == 431
    assert server.request("POST", "/api/count", "{")[0] == 400
    assert server.request("GET", "/api/count")[0] == 405
    assert server.request("DELETE", "/")[0] == 405
    assert server.request("GET", "/../schemas.json")[0] == 404
    assert status_on(server.connect(b"\x16\x03\x01 hello\r\n\r\n")) == 400


def test_limits_time(slow_path):
    with Server(slow_path, "--timeout", "0.3") as server:
        unfinished = server.connect(b"POST /api/count HTTP/1.1\r\nHo")
        status, answer = server.post("count", SLOW)
        assert status == 503
        assert "--timeout" in answer["error"]
        assert status_on(unfinished) == 408


def test_limits_queries_and_stops_those_whose_clients_leave(slow_path):
    with Server(slow_path, "--max-queries", "1", "--timeout", "1000") as server:
        with ExitStack() as clients:
            for _ in range(17):
                clients.enter_context(server.begin("count", SLOW))
            server.await_metric("psidex_queries 17\n")
            status, _, headers = server.request("POST", "/api/info")
            assert (status, headers["Retry-After"]) == (503, "1")
            assert server.request("GET", "/health")[0] == 200
        server.await_metric('psidex_requests_total{route="count",status="499"} 17\n')
        server.await_metric("psidex_queries 0\n")
        assert server.ask("info")["documents"] == 1


def test_keeps_within_its_memory(served_path):
    keys = {"pattern": "entry", "limit": 10_000, "context": 300}
    with (
        Server(served_path, "--memory", "180M") as server,
        ThreadPoolExecutor(8) as pool,
    ):
        answers = pool.map(lambda _: server.ask("locate", keys), range(16))
        # A page of such large results ends early.
        assert all(0 < len(each["matches"]) < 10_000 for each in answers)
        assert server.peak_bytes() <= 180 << 20
