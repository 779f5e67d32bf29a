"""The spelling of locations, which are local paths or URIs. Nothing here touches a file.

Only file: URIs are percent-decoded. The path of any other URI is literal, as it is for Hadoop and the AWS
tools: `s3://bucket/50% #1` names the key `50% #1`.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import unquote

from chasepipe.errors import InputError

REMOTE_SCHEMES = ("s3", "s3a", "hdfs", "gs", "abfs", "abfss")

_URI = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://([^/]*)(.*)", re.DOTALL)
# A secret key that was pasted in as it is may hold slashes. A bucket has no port to be mistaken for one.
_PASSWORD = re.compile(r"(?i)(?:(?<=s3://)|(?<=s3a://))[^\s/:@]*:[^\s@]*@|(?<=://)[^\s/:@]*:[^\s/]*@")
_TOKEN = re.compile(r"(?i)(https?://)[^\s/@]+@")
_PARAMETER = re.compile(
    r"(?i)([?&;][\w.-]*(?:sig|signature|token|secret|password|pwd|credentials?|key|keyid|key_id)=)[^\s&;'\"]+"
)
_PLAIN_PATH = re.compile(r"(?:/[\w-][\w.-]*)+", re.ASCII)


def redact(text: str) -> str:
    """The text without the credentials of any URI in it."""
    return _PARAMETER.sub(r"\1***", _TOKEN.sub(r"\1", _PASSWORD.sub("", text)))


def split_remote(location: str) -> tuple[str, str, str] | None:
    """The scheme, authority and path of a remote location; None for a local one."""
    match = _URI.fullmatch(location)
    if not match or match[1].lower() == "file":
        return None
    if match[1].lower() not in REMOTE_SCHEMES:
        fix = f"Use a local path, or a URI that starts with one of: file, {', '.join(REMOTE_SCHEMES)}."
        raise InputError(f"{match[1]}:// locations are not supported", fix, redact(location))
    bucket = match[2].rpartition("@")[2]
    if match[1].lower() != "hdfs" and (not bucket or ":" in bucket):
        fix = "Write s3://bucket/folder, with credentials and the endpoint in the environment."
        raise InputError("the URI does not name a bucket", fix, redact(location))
    return match[1].lower(), match[2], match[3]


def is_remote(location: str) -> bool:
    return split_remote(location) is not None


def local_path(location: str) -> Path:
    """The path of a location that is not remote."""
    if not location or "\0" in location:  # an unset variable in a script must not mean the working folder
        raise InputError(f"{location!r} is not a path", "Name a file or a folder.")
    if not location.lower().startswith("file:/"):
        return Path(location)
    match = _URI.fullmatch(location)
    if match and match[2] not in ("", "localhost"):
        fix = "Write three slashes before an absolute path: file:///data/store."
        raise InputError(f"the URI names the host {match[2]!r}", fix, location)
    return Path(unquote(match[3] if match else location[len("file:") :], errors="surrogateescape"))


def absolute(location: str) -> str:
    """An absolute local path, or a remote URI, without a final slash. Links are not followed."""
    if _PLAIN_PATH.fullmatch(location):  # a listing asks this several times of each file
        return location
    if remote := split_remote(location):
        return f"{remote[0]}://{remote[1]}{remote[2].rstrip('/')}"
    path = local_path(location).absolute()
    if re.search("[\ud800-\udfff]", str(path)):  # bytes that could not be decoded, which no engine takes
        fix = "Rename the file or folder, or use a UTF-8 locale."
        raise InputError("the path is not valid text in the encoding of this locale", fix, str(path))
    # What `..` means depends on the links before it, and Hadoop would just drop a name.
    return os.path.realpath(path) if ".." in path.parts else str(path)


def join(location: str, *names: str) -> str:
    """Append literal names, each of which may be a relative path."""
    if is_remote(location):
        return "/".join((location.rstrip("/"), *names))
    return str(local_path(location).joinpath(*names))


def parent(location: str) -> str:
    if remote := split_remote(location):
        return f"{remote[0]}://{remote[1]}{remote[2].rstrip('/').rpartition('/')[0]}"
    return str(Path(absolute(location)).parent)


def name(location: str) -> str:
    return absolute(location).rpartition("/")[2]


def s3_endpoint_and_region(variables: Mapping[str, str]) -> tuple[str | None, str | None]:
    """From the environment. Another service than Amazon's gets a region, lest a client ask Amazon for one."""
    endpoint = variables.get("AWS_ENDPOINT_URL_S3") or variables.get("AWS_ENDPOINT_URL") or None
    region = variables.get("AWS_REGION") or variables.get("AWS_DEFAULT_REGION")
    return endpoint, region or ("us-east-1" if endpoint else None)


def for_polars(location: str) -> str | None:
    """Polars' spelling, to be read with glob=False. None where Polars can only be given an open file."""
    remote = split_remote(location)
    if not remote:
        return absolute(location)
    scheme, authority, path = remote
    if scheme == "hdfs" or ":" in authority:
        return None
    return f"{'s3' if scheme == 's3a' else scheme}://{authority}{path}"


def for_spark(location: str) -> str:
    """Hadoop's spelling, for writing. A local path stays local whatever the default file system is."""
    remote = split_remote(location)
    if not remote:
        return f"file://{absolute(location)}"  # Hadoop decodes nothing
    scheme, authority, path = remote
    if scheme in ("s3", "s3a") and "@" in authority:
        fix = "Give them in the environment or in Spark's fs.s3a settings."
        raise InputError("Spark does not take credentials from a URI", fix, redact(location))
    return f"{'s3a' if scheme == 's3' else scheme}://{authority}{path}"
