"""What RFC 9110 and RFC 9112 ask of a server, tried on raw connections."""

import email.utils
import json
import socket
import time

import pytest
from serving import Response, Server, responses_on

HOST = "Host: localhost\r\n"
HEALTH = f"GET /health HTTP/1.1\r\n{HOST}\r\n"
QUERY = '{"pattern": "markup"}'
CHUNKS = f"{len(QUERY):x}\r\n{QUERY}\r\n0\r\n\r\n"


def exchange(server: Server, requests: str) -> list[Response]:
    """Sends the requests and shuts down the sending side, as `nc -N` does."""
    connection = server.connect(requests.encode())
    connection.shutdown(socket.SHUT_WR)
    return responses_on(connection)


def statuses(server: Server, requests: str) -> list[int]:
    return [response.status for response in exchange(server, requests)]


def count(body: str, fields: str = "", version: str = "1.1") -> str:
    header = f"POST /api/count HTTP/{version}\r\n{HOST}{fields}"
    return f"{header}Content-Length: {len(body)}\r\n\r\n{body}"


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_answers_a_client_that_has_stopped_sending(
    server: Server, version: str
) -> None:
    for _ in range(20):
        [response] = exchange(server, count(QUERY, version=version))
        assert response.status == 200
        assert json.loads(response.body)["count"] == 1


@pytest.mark.parametrize(
    ("fields", "version", "status"),
    [
        ("Transfer-Encoding: gzip", "1.1", 400),
        ("Transfer-Encoding:", "1.1", 400),
        ("Transfer-Encoding: chunked, gzip", "1.1", 400),
        ("Transfer-Encoding: chunked\r\nTransfer-Encoding: gzip", "1.1", 400),
        ("Transfer-Encoding: gzip\r\nContent-Length: 0", "1.1", 400),
        ("Transfer-Encoding: chunked\r\nContent-Length: 0", "1.1", 400),
        ("Content-Length: 0\r\nTransfer-Encoding: chunked", "1.1", 400),
        ("Content-Length: 0\r\nContent-Length: 1", "1.1", 400),
        ("Transfer-Encoding : chunked", "1.1", 400),
        ("Transfer-Encoding: chunked\r\nConnection: keep-alive", "1.0", 400),
        ("Transfer-Encoding: gzip, chunked", "1.1", 501),
        ("Transfer-Encoding: gzip\r\nTransfer-Encoding: chunked", "1.1", 501),
    ],
)
@pytest.mark.parametrize("start", ["GET /health", "POST /api/info"])
def test_closes_after_a_body_that_it_cannot_frame(
    server: Server, start: str, fields: str, version: str, status: int
) -> None:
    request = f"{start} HTTP/{version}\r\n{HOST}{fields}\r\n\r\n{HEALTH}"
    [response] = responses_on(server.connect(request.encode()))
    assert response.status == status


def test_reads_a_chunked_body(server: Server) -> None:
    header = f"POST /api/count HTTP/1.1\r\n{HOST}Transfer-Encoding: Chunked\r\n\r\n"
    assert statuses(server, header + CHUNKS + HEALTH) == [200, 200]


@pytest.mark.parametrize(
    ("start", "hosts", "status"),
    [
        ("/health HTTP/1.1", [], 400),
        ("/health HTTP/1.0", [], 200),
        ("/health HTTP/1.1", ["localhost", "localhost"], 400),
        ("/health HTTP/1.0", ["localhost", "other.example"], 400),
        ("/health HTTP/1.1", ["localhost:80@other.example"], 400),
        ("/health HTTP/1.1", ["localhost other.example"], 400),
        ("/health HTTP/1.1", ["localhost."], 200),
        ("/health HTTP/1.1", ["LocalHost.:80"], 200),
        ("/health HTTP/1.1", ["[::1]:80"], 200),
        ("/health HTTP/1.1", ["localhost.."], 403),
        ("/health HTTP/1.1", ["localhost.example."], 403),
        ("/health?from=http://other.example/ HTTP/1.1", ["localhost"], 200),
        ("http://localhost:1/health HTTP/1.1", ["localhost"], 200),
        ("HTTPS://localhost?a=/b HTTP/1.1", ["localhost"], 200),
        ("http://localhost/missing HTTP/1.1", ["localhost"], 404),
        ("http://localhost/health HTTP/1.1", [], 400),
        # The host of a URL overrides the Host header.
        ("http://localhost/health HTTP/1.1", ["other.example"], 200),
        ("http://other.example/health HTTP/1.1", ["localhost"], 403),
        ("http://localhost@other.example/health HTTP/1.1", ["localhost"], 400),
        ("http:///health HTTP/1.1", ["localhost"], 400),
        ("ftp://localhost/health HTTP/1.1", ["localhost"], 400),
    ],
)
def test_finds_the_host(
    server: Server, start: str, hosts: list[str], status: int
) -> None:
    fields = "".join(f"Host: {host}\r\n" for host in hosts)
    assert statuses(server, f"GET {start}\r\n{fields}\r\n") == [status]


def test_passes_over_empty_lines(server: Server) -> None:
    requests = f"\r\n{count(QUERY)}\r\n{HEALTH}\n\r\n{count(QUERY)}\r\n"
    assert statuses(server, requests) == [200, 200, 200]
    assert statuses(server, "\r\n" * 30_000 + HEALTH) == [200]


def test_dates_every_response(server: Server) -> None:
    requests = HEALTH + count(QUERY) + count("{") + "no request\r\n\r\n"
    responses = exchange(server, requests)
    assert [response.status for response in responses] == [200, 200, 400, 400]
    for response in responses:
        date = email.utils.parsedate_to_datetime(response.headers["Date"])
        assert response.headers["Date"] == email.utils.format_datetime(
            date, usegmt=True
        )
        assert abs(date.timestamp() - time.time()) < 600


def test_says_continue_only_in_http_1_1(server: Server) -> None:
    expect = "Expect: 100-continue\r\n"
    assert statuses(server, count(QUERY, expect)) == [100, 200]
    assert statuses(server, count(QUERY, expect, "1.0")) == [200]


def test_sends_no_body_for_head(server: Server) -> None:
    connection = server.connect(f"HEAD /health HTTP/1.0\r\n{HOST}\r\n".encode())
    with connection, connection.makefile("rb") as stream:
        assert stream.read().endswith(b"\r\n\r\n")
