import itertools
import json
from pathlib import Path

import pytest
from proxy import Proxy
from s3_server import REGION, S3Server, set_environment


class Bucket:
    """A bucket, as boto3 sees it. Its requests do not pass the proxy."""

    _numbers = itertools.count()

    def __init__(self, client):
        self.client = client
        self.name = f"bucket-{next(self._numbers)}"
        client.create_bucket(
            Bucket=self.name, CreateBucketConfiguration={"LocationConstraint": REGION}
        )

    def url(self, prefix):
        return f"s3://{self.name}/{prefix}"

    def put(self, key, data):
        self.client.put_object(Bucket=self.name, Key=key, Body=data)

    def get(self, key):
        return self.client.get_object(Bucket=self.name, Key=key)["Body"].read()

    def delete(self, key):
        self.client.delete_object(Bucket=self.name, Key=key)

    def keys(self, prefix=""):
        pages = self.client.get_paginator("list_objects_v2").paginate(
            Bucket=self.name, Prefix=prefix
        )
        return [each["Key"] for page in pages for each in page.get("Contents", [])]

    def upload(self, directory, prefix):
        """Copies an index directory without psidex's help, and returns its URL."""
        for path in Path(directory).rglob("*"):
            if path.is_file():
                self.put(f"{prefix}/{path.relative_to(directory)}", path.read_bytes())
        return self.url(prefix)

    def make_public(self):
        """Lets requests without a signature read its objects."""
        rule = {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject"}
        rule["Resource"] = f"arn:aws:s3:::{self.name}/*"
        policy = {"Version": "2012-10-17", "Statement": [rule]}
        self.client.put_bucket_policy(Bucket=self.name, Policy=json.dumps(policy))


@pytest.fixture(scope="session")
def s3():
    with S3Server() as server:
        yield server


@pytest.fixture
def bucket(s3):
    return Bucket(s3.client)


@pytest.fixture(autouse=True)
def proxy(s3, monkeypatch, tmp_path):
    """A proxy before the S3 server, to which the environment sends psidex."""
    with Proxy(s3.address) as running:
        set_environment(monkeypatch, running.url, tmp_path)
        yield running
