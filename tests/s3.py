"""S3 for tests: a moto server on loopback, and an environment that names nothing else."""

import logging
import os
import uuid

import pytest

KEY, SECRET, REGION = "dummy-key", "dummy-secret", "us-east-1"


@pytest.fixture(scope="session")
def s3_server():
    """A client of the server."""
    import boto3
    from botocore.config import Config
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    with pytest.MonkeyPatch.context() as patch:
        confine(patch, endpoint)
        session = boto3.Session(KEY, SECRET, region_name=REGION)
        client = session.client("s3", endpoint_url=endpoint, config=Config(proxies={}))
    yield client
    server.stop()


def confine(patch, endpoint):
    for name in list(os.environ):
        if name.startswith("AWS_"):
            patch.delenv(name)
    for name, value in {
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_REGION": REGION,
        "AWS_DEFAULT_REGION": REGION,
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }.items():
        patch.setenv(name, value)


@pytest.fixture
def s3(s3_server, monkeypatch):
    """The URI of a new bucket. Child processes inherit the environment that reaches it."""
    confine(monkeypatch, s3_server.meta.endpoint_url)
    bucket = f"test-{uuid.uuid4().hex}"
    s3_server.create_bucket(Bucket=bucket)
    return f"s3://{bucket}"
