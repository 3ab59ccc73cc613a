"""An S3 server on loopback: moto, behind a check of each request's signature.

The signature is worked out by botocore, from the request as it was sent. moto's own check sees the
target only after Werkzeug has decoded it, and checks neither the region nor the payload's hash.
"""

import hashlib
import io
import logging
import os
import re
import subprocess
import sys
import threading
from http import HTTPStatus
from urllib.parse import quote, unquote_to_bytes

import boto3
from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.config import Config
from botocore.credentials import Credentials
from messages import IGNORE_RANGE_HEADER, s3_error

REGION = "eu-west-1"
# Made up, and good for this server only. The second needs its session token.
USER = Credentials("AKIAPSIDEXTESTS00001", "made/up+secret/of/the/test/user")
SESSION = Credentials(
    "ASIAPSIDEXTESTS00002", "made/up+secret/of/a/session", "made/up+token=="
)

AUTHORIZATION = re.compile(
    r"AWS4-HMAC-SHA256 Credential=(\w+)/\d{8}/([^/]*)/s3/aws4_request, ?"
    r"SignedHeaders=([^,]+), ?Signature=(\w+)"
)


def canonical_target(target):
    """S3 decodes the path and the query, and encodes them again in its one way."""

    def recode(text, safe=""):
        return quote(unquote_to_bytes(text.replace("+", " ")), safe)

    path, _, query = target.partition("?")
    pairs = (pair.partition("=") for pair in query.split("&") if pair)
    return (
        recode(path, "/")
        + "?"
        + "&".join(f"{recode(name)}={recode(value)}" for name, _, value in pairs)
    )


def refusal(method, target, headers, body):
    """S3's answer to a request that is not signed well, or None."""
    if "authorization" not in headers:
        # moto decides by the bucket's policy whether an object is public.
        reads_object = method in ("GET", "HEAD") and "?" not in target
        return None if reads_object else s3_error(403, "AccessDenied", "Access Denied")
    parsed = AUTHORIZATION.fullmatch(headers["authorization"])
    if not parsed or not {"x-amz-date", "x-amz-content-sha256"} <= set(headers):
        return s3_error(
            400, "AuthorizationHeaderMalformed", "A part of the signature is missing."
        )
    key, region, signed, signature = parsed.groups()
    credentials = next((each for each in (USER, SESSION) if each.access_key == key), None)
    if region != REGION:
        message = f"The region '{region}' is wrong; expecting '{REGION}'"
        return s3_error(400, "AuthorizationHeaderMalformed", message, Region=REGION)
    if not credentials:
        return s3_error(
            403, "InvalidAccessKeyId", "There is no such key.", AWSAccessKeyId=key
        )
    if headers.get("x-amz-security-token") != credentials.token:
        return s3_error(400, "InvalidToken", "The token is wrong.")
    names = signed.split(";")
    if any(
        name not in names
        for name in headers
        if name == "host" or name.startswith("x-amz-")
    ):
        return s3_error(403, "AccessDenied", "A header that must be signed is not.")

    url = f"http://{headers['host']}{canonical_target(target)}"
    request = AWSRequest(method, url, {name: headers.get(name, "") for name in names})
    request.context["timestamp"] = headers["x-amz-date"]
    signer = S3SigV4Auth(credentials, "s3", REGION)
    signer.headers_to_sign = lambda request: request.headers
    canonical = (
        signer.canonical_request(request).rpartition("\n")[0]
        + "\n"
        + headers["x-amz-content-sha256"]
    )
    if signature != signer.signature(signer.string_to_sign(request, canonical), request):
        # As S3's does, the answer repeats the request, with any session token.
        return s3_error(
            403,
            "SignatureDoesNotMatch",
            "The signature is wrong.",
            CanonicalRequest=canonical,
        )
    if headers["x-amz-content-sha256"] not in (
        "UNSIGNED-PAYLOAD",
        hashlib.sha256(body).hexdigest(),
    ):
        return s3_error(
            400,
            "XAmzContentSHA256Mismatch",
            "The body does not have the hash that was signed.",
        )
    return None


def serve():
    """Prints the port, and serves until standard input ends."""
    import flask
    from moto.moto_server.werkzeug_app import create_backend_app
    from werkzeug.datastructures import EnvironHeaders
    from werkzeug.serving import make_server

    moto = create_backend_app("s3")
    # Taking requests one at a time makes conditional writes atomic, as S3's are.
    turn = threading.Lock()

    def application(environ, start_response):
        headers = {name.lower(): value for name, value in EnvironHeaders(environ).items()}
        body = environ["wsgi.input"].read(int(headers.get("content-length", 0)))
        environ["wsgi.input"] = io.BytesIO(body)
        if error := refusal(environ["REQUEST_METHOD"], environ["RAW_URI"], headers, body):
            fields = error.headers | {
                "content-length": str(len(error.body)),
                "x-amz-bucket-region": REGION,
            }
            start_response(
                f"{error.status} {HTTPStatus(error.status).phrase}", list(fields.items())
            )
            return [] if environ["REQUEST_METHOD"] == "HEAD" else [error.body]
        if IGNORE_RANGE_HEADER in headers:
            environ.pop("HTTP_RANGE", None)
        # S3 stores any body as it is, where Flask would parse that of a form.
        if "x-www-form-urlencoded" in headers.get("content-type", ""):
            environ["CONTENT_TYPE"] = "application/octet-stream"
        with turn:
            return moto(environ, start_response)

    @moto.errorhandler(KeyError)
    def no_such_upload(error):
        """moto does not look whether a part's upload exists."""
        if error.args[0] != flask.request.args.get("uploadId"):
            raise error
        answer = s3_error(404, "NoSuchUpload", "There is no such upload.")
        return answer.body, answer.status, answer.headers

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(server.server_port, flush=True)
    sys.stdin.read()
    os._exit(0)


def set_environment(monkeypatch, url, directory):
    """Sends psidex to `url` with USER's key, and hides the credentials and the cache of
    whoever runs the tests."""
    for name in list(os.environ):
        if name.startswith("AWS_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    for name, value in {
        "AWS_ENDPOINT_URL": url,
        "AWS_REGION": REGION,
        "AWS_ACCESS_KEY_ID": USER.access_key,
        "AWS_SECRET_ACCESS_KEY": USER.secret_key,
        "AWS_CONFIG_FILE": directory / "aws-config",
        "AWS_SHARED_CREDENTIALS_FILE": directory / "aws-credentials",
        "AWS_EC2_METADATA_DISABLED": "true",
        "XDG_CACHE_HOME": directory / "cache",
    }.items():
        monkeypatch.setenv(name, str(value))


class S3Server:
    """Runs the server in a process of its own. `client` is boto3's, and goes to it directly."""

    def __enter__(self):
        self._process = subprocess.Popen(
            [sys.executable, __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ
            | {"AWS_EC2_METADATA_DISABLED": "true", "MOTO_DISABLE_GLOBAL_CORS": "true"},
        )
        self.address = ("127.0.0.1", int(self._process.stdout.readline()))
        self.url = f"http://127.0.0.1:{self.address[1]}"
        self.client = self.connect()
        return self

    def __exit__(self, *_):
        self.client.close()
        self._process.communicate()

    def connect(self, credentials=USER, region=REGION, url=None):
        return boto3.Session().client(
            "s3",
            endpoint_url=url or self.url,
            region_name=region,
            aws_access_key_id=credentials.access_key,
            aws_secret_access_key=credentials.secret_key,
            aws_session_token=credentials.token,
            config=Config(
                proxies={},
                defaults_mode="legacy",
                retries={"total_max_attempts": 1},
                s3={"addressing_style": "path"},
                request_checksum_calculation="when_required",
                response_checksum_validation="when_required",
            ),
        )


if __name__ == "__main__":
    serve()
