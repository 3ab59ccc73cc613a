"""A query ends with its deadline, its client or the server, whatever it is doing."""

import json
import os
import signal
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psidex
import pytest
from serving import SLOW, Server, responses_on

#: Far more than stopping takes on a busy machine, and far less than the slow query takes.
PATIENCE_SECONDS = 10


@contextmanager
def promptly() -> Iterator[None]:
    start = time.monotonic()
    yield
    assert time.monotonic() - start < PATIENCE_SECONDS


def one_worker(path: Path, timeout: float = 1000) -> Server:
    return Server(path, "--max-queries", "1", "--timeout", str(timeout))


@pytest.mark.parametrize("command", ["count", "locate", "grep", "docs"])
def test_a_deadline_frees_the_worker(slow_path: Path, command: str) -> None:
    with one_worker(slow_path, 0.5) as server, promptly():
        status, answer = server.post(command, SLOW)
        assert (status, "--timeout" in answer["error"]) == (503, True)
        server.await_metric("psidex_queries 0\n")


@pytest.mark.parametrize("before", ["nothing", "another request", "a shutdown"])
def test_a_client_that_leaves_frees_the_worker(slow_path: Path, before: str) -> None:
    with one_worker(slow_path) as server, promptly():
        with server.begin("count", SLOW) as client:
            server.await_metric("psidex_queries 1\n")
            if before == "another request":
                client.sendall(b"GET /health HTTP/1.1\r\nHost: localhost\r\n\r\n")
            elif before == "a shutdown":
                client.shutdown(socket.SHUT_WR)
                assert client.recv(1) == b"H"
        assert server.ask("info")["documents"] == 1
        server.await_metric('psidex_requests_total{route="count",status="499"} 1\n')


def test_a_client_that_has_stopped_sending_may_wait(slow_path: Path) -> None:
    with one_worker(slow_path) as server:
        with server.begin("count", SLOW):
            server.await_metric("psidex_queries 1\n")
            client = server.begin("count", {"pattern": " 123456 "})
            client.shutdown(socket.SHUT_WR)
            # Meanwhile the server finds out that the client is still there.
            while client.recv(3, socket.MSG_PEEK) in (b"H", b"HT"):
                time.sleep(0.01)
        [response] = responses_on(client)
        assert (response.status, json.loads(response.body)["count"]) == (200, 1)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_running_and_waiting_queries(
    slow_path: Path, ending: int
) -> None:
    with one_worker(slow_path) as server, server.connect(), server.connect(b"GET / HT"):
        clients = [server.begin("count", SLOW) for _ in range(3)]
        server.await_metric("psidex_queries 3\n")
        server.process.send_signal(ending)
        assert server.process.wait(PATIENCE_SECONDS) == 0
        assert [responses_on(client)[0].status for client in clients] == [503] * 3


def test_a_stuck_worker_holds_up_no_response_and_no_exit(tmp_path: Path) -> None:
    psidex.build(tmp_path / "index", documents=["text"])
    with one_worker(tmp_path / "index", 0.5) as server, promptly():
        # Opening a FIFO blocks, as a file system does whose server has gone.
        os.mkfifo(tmp_path / "fifo")
        (tmp_path / "fifo").replace(tmp_path / "index" / "manifest")
        status, answer = server.post("info")
        assert (status, "--timeout" in answer["error"]) == (503, True)
        server.await_metric("psidex_queries 1\n")
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(PATIENCE_SECONDS) == 0


def test_a_deadline_stops_a_batch_on_every_thread(slow_path: Path) -> None:
    patterns = [f"{number} {number + 1}" for number in range(10_000, 60_000)]
    with one_worker(slow_path, 0.3) as server, promptly():
        for _ in range(3):
            assert (
                server.post("count", {"pattern": patterns, "mismatches": 3})[0] == 503
            )
            server.await_metric("psidex_queries 0\n")
