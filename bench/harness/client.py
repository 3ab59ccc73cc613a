"""A server on a free loopback port, and its clients."""

import http.client
import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from harness.process import Command, Failure, Json, check_exit, words


@dataclass
class Server:
    port: int
    process: int

    def resident_bytes(self) -> int:
        status = Path(f"/proc/{self.process}/status").read_text()
        return 1024 * int(status.split("VmRSS:")[1].split()[0])


@contextmanager
def serving(program: Path, *arguments: str | Path) -> Iterator[Server]:
    """Runs a server, which must end cleanly on SIGTERM."""
    command: Command = [program, "serve", "--port", 0, *arguments]
    with subprocess.Popen(words(command), stdout=subprocess.PIPE, text=True) as process:
        try:
            port = process.stdout and urlsplit(process.stdout.readline().strip()).port
            if not port:
                raise Failure("the server did not start")
            yield Server(port, process.pid)
        finally:
            process.terminate()
    check_exit(command, process.returncode, b"")


class Busy(Failure):
    """The server answered 503, or 409 for a cursor from too many updates ago."""


class Client:
    """One connection, kept open."""

    def __init__(self, server: Server) -> None:
        self.connection = http.client.HTTPConnection("127.0.0.1", server.port, 60)

    def send(self, command: str, keys: Json) -> None:
        self.connection.request("POST", f"/api/{command}", json.dumps(keys).encode())

    def receive(self) -> Json:
        response = self.connection.getresponse()
        answer = dict(json.load(response))
        if response.status != 200:
            raise (Busy if response.status in (409, 503) else Failure)(answer["error"])
        return answer

    def ask(self, command: str, keys: Json) -> Json:
        self.send(command, keys)
        return self.receive()
