"""Serves a directory as a web server does, and as much of S3 as reading needs."""

import re
from datetime import datetime, timezone
from email.utils import formatdate
from os import stat_result
from pathlib import Path
from urllib.parse import parse_qsl, unquote
from xml.sax.saxutils import escape

from messages import IGNORE_RANGE_HEADER, Request, Response, s3_error


def _etag(status: stat_result) -> str:
    """As nginx makes it, of the time in whole seconds and the size."""
    return f'"{int(status.st_mtime):x}-{status.st_size:x}"'


def _list(bucket: Path, query: dict[str, str]) -> Response:
    """ListObjectsV2, in one page."""
    prefix = query.get("prefix", "")
    objects, folders = [], set()
    for key in sorted(
        str(path.relative_to(bucket)) for path in bucket.rglob("*") if path.is_file()
    ):
        if not key.startswith(prefix) or key <= query.get("start-after", ""):
            continue
        if query.get("delimiter") and "/" in key[len(prefix) :]:
            folders.add(key[: key.index("/", len(prefix)) + 1])
            continue
        status = (bucket / key).stat()
        changed = datetime.fromtimestamp(status.st_mtime, timezone.utc)
        objects.append(
            f"<Contents><Key>{escape(key)}</Key><Size>{status.st_size}</Size>"
            f"<LastModified>{changed:%Y-%m-%dT%H:%M:%S.000Z}</LastModified>"
            f"<ETag>{_etag(status)}</ETag></Contents>"
        )
    objects += [
        f"<CommonPrefixes><Prefix>{escape(name)}</Prefix></CommonPrefixes>"
        for name in sorted(folders)
    ]
    body = f"<ListBucketResult><IsTruncated>false</IsTruncated>{''.join(objects)}</ListBucketResult>"
    return Response(200, {"content-type": "application/xml"}, body.encode())


def serve_file(root: Path, request: Request) -> Response:
    name, _, query = request.target.partition("?")
    path = root / unquote(name).lstrip("/")
    if request.method not in ("GET", "HEAD") or ".." in path.relative_to(root).parts:
        return s3_error(403, "AccessDenied", "Access Denied")
    if "list-type=2" in query and path.is_dir():
        return _list(path, dict(parse_qsl(query)))
    if not path.is_file():
        return s3_error(404, "NoSuchKey", "There is no such key.")

    status = path.stat()
    size = status.st_size
    headers = {
        "date": formatdate(usegmt=True),
        "etag": _etag(status),
        "last-modified": formatdate(status.st_mtime, usegmt=True),
    }
    if request.headers.get("if-none-match") == headers["etag"]:
        return Response(304, headers)
    if request.method == "HEAD":
        return Response(200, headers | {"content-length": str(size)})
    asked = re.fullmatch(r"bytes=(\d*)-(\d*)", request.headers.get("range", ""))
    if not asked or IGNORE_RANGE_HEADER in request.headers:
        return Response(200, headers, path.read_bytes())

    first, last = asked.groups()
    begin = int(first) if first else max(size - int(last), 0)
    end = min(int(last) + 1, size) if first and last else size
    if begin >= end:
        return s3_error(416, "InvalidRange", "The range lies outside the object.")
    with path.open("rb", buffering=0) as file:
        file.seek(begin)
        body = file.read(end - begin)
    return Response(
        206, headers | {"content-range": f"bytes {begin}-{end - 1}/{size}"}, body
    )
