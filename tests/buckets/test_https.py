"""HTTPS on loopback, with certificates that the tests make."""

import contextlib
import datetime
import gc
import ipaddress
import socket
import ssl
import warnings

import psidex
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from proxy import Proxy


def certify(path, address="127.0.0.1", days_left=1):
    """Writes a self-signed certificate to `path`, and returns a server's context for it."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string(f"CN={path.name}")
    end = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(days_left)
    host = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
    certificate = (
        x509.CertificateBuilder(
            name, name, key.public_key(), 1, end - datetime.timedelta(2), end
        )
        .add_extension(host, critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    path.write_bytes(certificate.public_bytes(pem))
    path.with_suffix(".key").write_bytes(
        key.private_bytes(
            pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path, path.with_suffix(".key"))
    return context


@pytest.fixture
def index(tmp_path):
    psidex.build(tmp_path / "i", documents={"a": "needle " * 9, "b": "needle"})
    return tmp_path / "i"


def address_of(server):
    return "127.0.0.1", int(server.url.rpartition(":")[2])


def count(url):
    with psidex.Index(url, cache_dir="none") as index:
        return index.count("needle")


@pytest.mark.parametrize("setting", ["AWS_CA_BUNDLE", "SSL_CERT_FILE", "ca_bundle"])
def test_publishes_and_searches(s3, bucket, index, tmp_path, monkeypatch, setting):
    bundle = tmp_path / "bundle"
    with Proxy(s3.address, tls=certify(bundle)) as server:
        monkeypatch.setenv("AWS_ENDPOINT_URL", server.url)
        if setting == "ca_bundle":
            (tmp_path / "aws-config").write_text(f"[default]\nca_bundle = {bundle}\n")
        else:
            monkeypatch.setenv(setting, str(bundle))
        psidex.publish(index, bucket.url("i"))
        assert count(bucket.url("i")) == 10
        assert server.url.startswith("https://") and server.requests("PUT")
        if setting != "ca_bundle":
            bucket.make_public()
            assert count(f"{server.url}/{bucket.name}/i") == 10


@pytest.mark.parametrize(
    ("certificate", "bundle", "message"),
    [
        ({}, "", "certificate is refused: .*self.signed.*AWS_CA_BUNDLE"),
        ({}, "other", "certificate is refused: .*self.signed"),
        ({"days_left": -1}, "own", "certificate is refused: .*expired"),
        ({"address": "127.0.0.2"}, "own", "certificate is refused: .*'127.0.0.1'"),
        ({}, "absent", "trusted certificates cannot be read: .*absent"),
    ],
)
def test_a_bad_certificate_is_named_and_gets_no_request(
    index, tmp_path, monkeypatch, certificate, bundle, message
):
    certify(tmp_path / "other")
    if bundle:
        monkeypatch.setenv("AWS_CA_BUNDLE", str(tmp_path / bundle))
    with Proxy(tmp_path, tls=certify(tmp_path / "own", **certificate)) as server:
        with pytest.raises(psidex.IoError, match=f"/i/manifest: .*{message}") as raised:
            count(f"{server.url}/i")
        assert "attempts" not in str(raised.value) and not server.log


@pytest.mark.parametrize("shakes_hands", [False, True])
def test_the_proxy_closes_the_connections_that_it_stops_with(tmp_path, shakes_hands):
    with socket.socket() as plain:
        with Proxy(tmp_path, tls=certify(tmp_path / "own")) as server:
            plain.connect(address_of(server))
            plain.settimeout(10)
            # By the end of a later handshake, the first connection has been accepted.
            context = ssl.create_default_context(cafile=tmp_path / "own")
            later = context.wrap_socket(
                socket.create_connection(address_of(server), 10), server_hostname="127.0.0.1"
            )
        with later, contextlib.suppress(ConnectionResetError):
            assert (later if shakes_hands else plain).recv(1) == b""


def test_the_proxy_leaks_no_connection_that_comes_as_it_stops(tmp_path):
    context = certify(tmp_path / "own")
    gc.collect()
    with warnings.catch_warnings(record=True) as leaks:
        warnings.simplefilter("always", ResourceWarning)
        for _ in range(20):
            with Proxy(tmp_path, tls=context) as server:
                socket.create_connection(address_of(server)).close()
        gc.collect()
    assert not leaks
