"""HTTP/1.1 requests and responses, as far as the proxy needs them. Header names are lower case."""

from __future__ import annotations

import asyncio
import re
from dataclasses import dataclass, field
from http import HTTPStatus
from urllib.parse import unquote
from xml.sax.saxutils import escape

# Asks the origin to drop the Range header. The proxy cannot, since that header may be signed.
IGNORE_RANGE_HEADER = "x-test-ignore-range"


def _head(first_line: str, headers: dict[str, str]) -> bytes:
    lines = [first_line, *(f"{name}: {value}" for name, value in headers.items()), "", ""]
    return "\r\n".join(lines).encode("latin-1")


@dataclass
class Request:
    method: str
    target: str  # The path and the query, as sent.
    headers: dict[str, str]
    body: bytes = field(default=b"", repr=False)

    def matches(self, method: str, path: str) -> bool:
        return bool(
            re.search(method, self.method) and re.search(path, unquote(self.target))
        )

    def head(self) -> bytes:
        headers = self.headers | {
            "connection": "close",
            "content-length": str(len(self.body)),
        }
        headers.pop("expect", None)
        return _head(f"{self.method} {self.target} HTTP/1.1", headers)


@dataclass
class Response:
    status: int
    headers: dict[str, str]
    body: bytes = field(default=b"", repr=False)

    def head(self) -> bytes:
        headers = {"content-length": str(len(self.body))} | self.headers
        return _head(f"HTTP/1.1 {self.status} {HTTPStatus(self.status).phrase}", headers)


def s3_error(status: int, code: str, message: str, **details: str) -> Response:
    fields = {"Code": code, "Message": message} | details
    inner = "".join(f"<{name}>{escape(value)}</{name}>" for name, value in fields.items())
    body = f'<?xml version="1.0" encoding="UTF-8"?>\n<Error>{inner}</Error>'
    return Response(status, {"content-type": "application/xml"}, body.encode())


async def _read_head(reader: asyncio.StreamReader) -> tuple[list[str], dict[str, str]]:
    first, *lines = (
        (await reader.readuntil(b"\r\n\r\n"))[:-4].decode("latin-1").split("\r\n")
    )
    pairs = (line.partition(":") for line in lines)
    return first.split(" "), {name.lower(): value.strip() for name, _, value in pairs}


async def _read_body(reader: asyncio.StreamReader, headers: dict[str, str]) -> bytes:
    if headers.pop("transfer-encoding", "") != "chunked":
        return await reader.readexactly(int(headers.get("content-length", 0)))
    chunks = []
    while size := int((await reader.readuntil(b"\r\n")).split(b";")[0], 16):
        chunks.append((await reader.readexactly(size + 2))[:-2])
    await reader.readuntil(b"\r\n")
    return b"".join(chunks)


async def read_request(
    reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> Request:
    (method, target, _), headers = await _read_head(reader)
    if headers.get("expect") == "100-continue":
        writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
    return Request(method, target, headers, await _read_body(reader, headers))


async def read_response(reader: asyncio.StreamReader, method: str) -> Response:
    (_, status, *_), headers = await _read_head(reader)
    headers.pop("connection", None)
    if method == "HEAD" or status in ("204", "304"):
        headers.pop("transfer-encoding", None)
        return Response(int(status), headers)
    return Response(int(status), headers, await _read_body(reader, headers))
