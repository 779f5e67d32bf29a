"""The pyarrow file system behind a URI. Imported only when a location is remote."""

from __future__ import annotations

import os
from functools import lru_cache
from typing import Any
from urllib.parse import unquote

from pyarrow import fs

from chasepipe.files.uris import s3_endpoint_and_region


def resolve(scheme: str, authority: str, path: str) -> tuple[Any, str]:
    """The file system, and its own name for the path."""
    if scheme in ("s3", "s3a"):
        user, _, bucket = authority.rpartition("@")
        settings = tuple(sorted(item for item in os.environ.items() if item[0].startswith("AWS_")))
        return _s3(user, bucket, settings), f"{bucket}{path}".rstrip("/")
    system, root = _from_uri(f"{scheme}://{authority}/")
    return system, f"{root.rstrip('/')}{path}".rstrip("/") or "/"


@lru_cache(maxsize=32)
def _from_uri(uri: str) -> Any:
    return fs.FileSystem.from_uri(uri)


@lru_cache(maxsize=32)
def _s3(user: str, bucket: str, settings: tuple[tuple[str, str], ...]) -> Any:
    """Configured by the same variables as Polars and the AWS tools, so that all see one bucket."""
    endpoint, region = s3_endpoint_and_region(dict(settings))
    key, _, secret = user.partition(":")
    return fs.S3FileSystem(
        access_key=unquote(key) or None,
        secret_key=unquote(secret) or None,
        endpoint_override=endpoint,
        region=region or fs.resolve_s3_region(bucket),
    )
