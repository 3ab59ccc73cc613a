"""An HTTP proxy on loopback that delays, damages and records requests.

    with Proxy(server.address, delay=0.03) as proxy:
        proxy.inject(Fault.CUT_BODY, path=r"\\.count$", times=2)
        ...  # Requests go to proxy.url.
        assert proxy.rounds() <= 4

One thread serves all connections, so hundreds of requests can wait out their delay at once. Only
the standard library is needed.
"""

from __future__ import annotations

import asyncio
import contextlib
import enum
import socket
import ssl
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from messages import (
    IGNORE_RANGE_HEADER,
    Request,
    Response,
    read_request,
    read_response,
    s3_error,
)
from static_files import serve_file


class Fault(enum.Enum):
    STALL = "no answer, until the client gives up"
    DISCONNECT = "the connection is closed without an answer"
    SERVER_ERROR = "500 InternalError"
    THROTTLE = "503 SlowDown"
    DENY = "403 AccessDenied"
    REDIRECT = "307 to the same target at `location`"
    # The origin carries out the request under each of these.
    LOSE_ANSWER = "the connection is closed in place of the origin's answer"
    CUT_BODY = "the connection is closed after half of the body"
    STALL_BODY = "nothing follows the first half of the body"
    IGNORE_RANGE = "200 and the whole object"
    FLIP_BIT = "a bit differs in the middle of each 512 bytes of the answer's body"
    FLIP_UPLOAD = "likewise in the request's body"


@dataclass
class Exchange:
    """A request, and what became of it. Times are those of time.monotonic()."""

    request: Request
    start: float
    end: float | None = None
    fault: Fault | None = None
    status: int | None = None
    size: int = 0  # Of the answer's body.


# Runs on a thread of its own while the request is held back. It may return a fault to apply.
Hook = Callable[[Request], "Fault | None"]


@dataclass
class _Rule:
    action: Fault | Hook
    method: str
    path: str
    skip: int
    times: int | None
    location: str


def _flipped(body: bytes) -> bytes:
    changed = bytearray(body)
    for start in range(0, len(body), 512):
        changed[(start + min(start + 512, len(body))) // 2] ^= 1
    return bytes(changed)


class Proxy:
    """`origin` is a server's address, or a directory that is served read-only. Its folders are
    buckets then, and no signature is checked: that is much faster, and suits timings.
    With `tls`, clients speak HTTPS."""

    def __init__(
        self,
        origin: tuple[str, int] | Path,
        delay: float = 0.0,
        tls: ssl.SSLContext | None = None,
    ) -> None:
        #: Seconds added to each request. It may be changed at any time.
        self.delay = delay
        self._tls = tls
        self.log: list[Exchange] = []
        self._origin = origin
        self._rules: list[_Rule] = []
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=4096)
        scheme = "https" if tls else "http"
        self.url = f"{scheme}://127.0.0.1:{self._listener.getsockname()[1]}"
        self._loop = asyncio.new_event_loop()
        self._stopped = asyncio.Event()
        self._origin_slots = asyncio.Semaphore(16)
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> Proxy:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._loop.call_soon_threadsafe(self._stopped.set)
        self._thread.join()

    def inject(
        self,
        action: Fault | Hook,
        *,
        method: str = "",
        path: str = "",
        skip: int = 0,
        times: int | None = 1,
        location: str = "",
    ) -> None:
        """Applies `action` to requests whose method and decoded target contain the two regular
        expressions: to `times` of them, or to all if that is None, after the first `skip`."""
        self._rules.append(_Rule(action, method, path, skip, times, location))

    def reset(self) -> None:
        """Forgets the faults and the log."""
        self._rules = []
        self.log = []

    def requests(self, method: str = "", path: str = "") -> list[Request]:
        """The requests so far that match, as for inject()."""
        return [each.request for each in self.log if each.request.matches(method, path)]

    def rounds(self) -> int:
        """The longest chain of requests in which each came after the answer to the one before."""
        rounds, busy_until = 0, 0.0
        for end, start in sorted(
            (each.end, each.start) for each in self.log if each.end
        ):
            if start >= busy_until:
                rounds, busy_until = rounds + 1, end
        return rounds

    def most_in_flight(self) -> int:
        changes = [(each.start, 1) for each in self.log]
        changes += [(each.end, -1) for each in self.log if each.end]
        most = in_flight = 0
        for _, change in sorted(changes):
            in_flight += change
            most = max(most, in_flight)
        return most

    def _run(self) -> None:
        with contextlib.closing(self._loop):
            self._loop.run_until_complete(self._serve())
            self._loop.run_until_complete(self._loop.shutdown_default_executor())

    async def _serve(self) -> None:
        connections: list[tuple[asyncio.Task[None], asyncio.StreamWriter, socket.socket]] = []

        def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            task = asyncio.create_task(self._converse(reader, writer))
            connections.append((task, writer, writer.get_extra_info("socket")))

        server = await asyncio.start_server(
            accept, sock=self._listener, backlog=4096, ssl=self._tls
        )
        await self._stopped.wait()
        # asyncio leaks a connection that it has just accepted if the server closes. So the server
        # only stops accepting here, and is closed last.
        self._loop.remove_reader(self._listener)
        await asyncio.sleep(0)
        # asyncio's own tasks are among these, for connections whose TLS handshake is under way.
        while tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        for _, writer, connection in connections:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            writer.close()
            with contextlib.suppress(OSError):
                await writer.wait_closed()
        server.close()
        await asyncio.sleep(0)

    async def _converse(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        writer.get_extra_info("socket").setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        with (
            contextlib.closing(writer),
            contextlib.suppress(OSError, asyncio.IncompleteReadError),
        ):
            while True:
                request = await read_request(reader, writer)
                exchange = Exchange(request, time.monotonic())
                self.log.append(exchange)
                response = await self._answer(exchange)
                exchange.end = time.monotonic()
                cut = exchange.fault in (Fault.CUT_BODY, Fault.STALL_BODY)
                if response:
                    body = (
                        response.body[: len(response.body) // 2]
                        if cut
                        else response.body
                    )
                    body = b"" if request.method == "HEAD" else body
                    exchange.status, exchange.size = response.status, len(body)
                    writer.write(response.head() + body)
                    await writer.drain()
                if exchange.fault in (Fault.STALL, Fault.STALL_BODY):
                    await reader.read()
                if cut or not response or request.headers.get("connection") == "close":
                    return

    def _rule_for(self, request: Request) -> _Rule | None:
        for rule in self._rules:
            if rule.times == 0 or not request.matches(rule.method, rule.path):
                continue
            if rule.skip > 0:
                rule.skip -= 1
                continue
            if rule.times is not None:
                rule.times -= 1
            return rule
        return None

    async def _answer(self, exchange: Exchange) -> Response | None:
        request = exchange.request
        rule = self._rule_for(request)
        if rule and isinstance(rule.action, Fault):
            exchange.fault = rule.action
        elif rule and callable(rule.action):
            exchange.fault = await asyncio.to_thread(rule.action, request)
        await asyncio.sleep(self.delay)

        headers, body = request.headers, request.body
        match exchange.fault:
            case Fault.STALL | Fault.DISCONNECT:
                return None
            case Fault.SERVER_ERROR:
                return s3_error(500, "InternalError", "The server failed.")
            case Fault.THROTTLE:
                return s3_error(503, "SlowDown", "Send fewer requests.")
            case Fault.DENY:
                return s3_error(403, "AccessDenied", "Access Denied")
            case Fault.REDIRECT if rule:
                return Response(307, {"location": rule.location + request.target})
            case Fault.IGNORE_RANGE:
                headers = headers | {IGNORE_RANGE_HEADER: "1"}
            case Fault.FLIP_UPLOAD:
                body = _flipped(body)
        response = await self._forward(
            Request(request.method, request.target, headers, body)
        )
        request.body = b""  # The log must not hold every upload.
        if exchange.fault is Fault.FLIP_BIT:
            response.body = _flipped(response.body)
        return None if exchange.fault is Fault.LOSE_ANSWER else response

    async def _forward(self, request: Request) -> Response:
        if isinstance(self._origin, Path):
            return serve_file(self._origin, request)
        async with self._origin_slots:
            reader, writer = await asyncio.open_connection(*self._origin)
            with contextlib.closing(writer):
                # The Host header stays that of the proxy, since it is signed.
                writer.write(request.head() + request.body)
                return await read_response(reader, request.method)
