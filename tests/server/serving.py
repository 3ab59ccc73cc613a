"""A psidex server on a free loopback port, and a client of it."""

import http.client
import json
import signal
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from email.message import Message
from pathlib import Path
from urllib.parse import urlsplit

PROGRAM = f"{sys.prefix}/bin/psidex"
#: On the index at `slow_path`, RE2 takes minutes to find that the one line has no match.
SLOW = {"pattern": "[0-4].{1000}" * 4 + "[^0-9 ]", "regex": True}


@dataclass
class Response:
    status: int
    headers: Message
    body: bytes


def responses_on(connection: socket.socket) -> list[Response]:
    """Everything that the server sends until it closes the connection."""
    responses = []
    with connection, connection.makefile("rb") as stream:
        while line := stream.readline():
            version, status, _ = line.split(b" ", 2)
            assert version in (b"HTTP/1.0", b"HTTP/1.1")
            headers = http.client.parse_headers(stream)
            body = stream.read(int(headers.get("Content-Length", 0)))
            responses.append(Response(int(status), headers, body))
    return responses


class Server:
    def __init__(self, *arguments, port=0):
        command = [PROGRAM, "serve", "--port", str(port), *map(str, arguments)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.url = self.process.stdout.readline().strip()
        self.port = urlsplit(self.url).port

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.stop()

    def stop(self):
        with self.process:
            self.process.send_signal(signal.SIGTERM)
            try:
                assert self.process.wait(30) == 0
            finally:
                self.process.kill()

    def request(self, method, path, body=None, headers=None):
        """The status, the body and the headers."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read(), response.headers
        finally:
            connection.close()

    def post(self, command, keys=None, headers=None):
        status, body, _ = self.request(
            "POST", f"/api/{command}", json.dumps(keys or {}), headers
        )
        return status, json.loads(body)

    def ask(self, command, keys=None):
        status, answer = self.post(command, keys)
        assert status == 200, answer
        return answer

    def pages(self, command, keys):
        answers = [self.ask(command, keys)]
        while answers[-1]["next"]:
            answers.append(self.ask(command, keys | {"cursor": answers[-1]["next"]}))
        return answers

    def all(self, command, keys, array):
        return [each for page in self.pages(command, keys) for each in page[array]]

    def connect(self, sent=b""):
        connection = socket.create_connection(("127.0.0.1", self.port), 60)
        connection.sendall(sent)
        return connection

    def begin(self, command, keys):
        """Sends a query, and leaves its answer unread."""
        body = json.dumps(keys)
        head = f"POST /api/{command} HTTP/1.1\r\nHost: localhost\r\n"
        return self.connect(f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode())

    def peak_bytes(self) -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) << 10

    def await_metric(self, line):
        deadline = time.monotonic() + 30
        while line not in (text := self.request("GET", "/metrics")[1].decode()):
            assert time.monotonic() < deadline, text
            time.sleep(0.01)
