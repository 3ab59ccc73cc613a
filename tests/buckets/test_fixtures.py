"""The server and the proxy do what the other tests rely on. boto3 is the client."""

import asyncio
import contextlib
from urllib.parse import urlsplit

import pytest
from botocore.credentials import Credentials
from botocore.exceptions import BotoCoreError, ClientError
from messages import Request, read_response
from proxy import Fault, Proxy
from s3_server import SESSION, USER


def test_the_server_checks_signatures(s3, bucket, proxy):
    key = "a b+c%41&d=é?#~*/manifest"
    bucket.put(key, b"text")
    assert bucket.keys("a b+c%41&d=é?#~*/") == [key]
    with contextlib.closing(s3.connect(SESSION, url=proxy.url)) as client:
        assert client.get_object(Bucket=bucket.name, Key=key)["Body"].read() == b"text"
        proxy.inject(Fault.FLIP_UPLOAD)
        with pytest.raises(ClientError, match="XAmzContentSHA256Mismatch"):
            client.put_object(Bucket=bucket.name, Key=key, Body=b"other")
    for code, credentials in {
        "SignatureDoesNotMatch": Credentials(USER.access_key, "wrong"),
        "InvalidAccessKeyId": Credentials("WRONG", USER.secret_key),
        "InvalidToken": Credentials(SESSION.access_key, SESSION.secret_key),
    }.items():
        with (
            contextlib.closing(s3.connect(credentials)) as client,
            pytest.raises(ClientError, match=code),
        ):
            client.get_object(Bucket=bucket.name, Key=key)


def test_the_proxy_injects_faults(s3, bucket, proxy):
    bucket.put("key", b"0123456789")
    with contextlib.closing(s3.connect(url=proxy.url)) as client:

        def get():
            return client.get_object(Bucket=bucket.name, Key="key", Range="bytes=2-5")[
                "Body"
            ].read()

        for fault, body in {
            Fault.IGNORE_RANGE: b"0123456789",
            Fault.FLIP_BIT: b"2355",
        }.items():
            proxy.inject(fault, skip=1)
            assert [get(), get(), get()] == [b"2345", body, b"2345"]
        for fault in Fault.SERVER_ERROR, Fault.THROTTLE, Fault.CUT_BODY, Fault.DISCONNECT:
            proxy.inject(fault)
            with pytest.raises((BotoCoreError, ClientError)):
                get()
    assert proxy.rounds() == len(proxy.requests("GET", "key$")) == 10


def test_the_proxy_holds_hundreds_of_requests(tmp_path):
    data = bytes(range(256)) * 2
    (tmp_path / "file").write_bytes(data)

    async def get(port, offset):
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        with contextlib.closing(writer):
            writer.write(
                Request("GET", "/file", {"range": f"bytes={offset}-{offset}"}).head()
            )
            return (await read_response(reader, "GET")).body

    async def get_all(port):
        return b"".join(
            await asyncio.gather(*(get(port, offset) for offset in range(300)))
        )

    with Proxy(tmp_path, delay=1) as proxy:
        assert asyncio.run(get_all(urlsplit(proxy.url).port)) == data[:300]
        assert (proxy.rounds(), proxy.most_in_flight()) == (1, 300)
