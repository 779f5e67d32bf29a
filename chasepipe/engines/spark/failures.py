"""Spark's failures as our errors: the root cause in a line or two, and what to do about it."""

from __future__ import annotations

import os
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager

from chasepipe.errors import ChasepipeError, InconsistentError, InputError, LimitError
from chasepipe.files.uris import redact

LONGEST_CAUSE = 600
_FIX = "\n  Fix: "
_FIXES = {
    "No space left|Disk quota exceeded|File too large|QuotaExceededException": (
        "Free some space: Spark writes to the store, to --work-dir and to spark.local.dir."
    ),
    "OutOfMemoryError|Not enough memory": "Raise --driver-memory, or on a cluster --executor-memory.",
    "No FileSystem for scheme|Class org.apache.hadoop.fs.* not found": (
        "Give Spark the connector for this storage, such as hadoop-aws, with --packages or --jars."
    ),
    "No module named|PYTHON_VERSION_MISMATCH|Cannot run program": (
        "Set PYSPARK_PYTHON to a Python of the driver's version that has chasepipe's dependencies."
    ),
    "PATH_NOT_FOUND|FILE_NOT_EXIST|FileNotFound|NoSuchFile|Mkdirs failed|Permission denied": (
        "Check that nothing removed it, and that the driver and every executor can reach and write it."
    ),
    "UNAVAILABLE|RETRIES_EXCEEDED": "Check SPARK_REMOTE, and that the Spark Connect server is running.",
}
_PYTHON_TRACE = re.compile(r"Traceback \(most recent call last\):\n(?:[ \t]+.*\n)*")
# Where Java's part of a message begins, after Python's.
_JAVA_TRACE = re.compile(r"\n\s*(?:\tat |JVM stacktrace:|Driver stacktrace:)")
_OURS = {each.__name__: each for each in (InputError, InconsistentError, LimitError)}


def is_verbose() -> bool:
    return bool(os.environ.get("CHASEPIPE_SPARK_LOG"))


@contextmanager
def reporting() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not type(error).__module__.startswith(("pyspark.", "py4j.", "grpc.")):
            raise
        raise ours(_text(error)) from (error if is_verbose() else None)


def _text(error: Exception) -> str:
    """A Java exception is described by its JVM, which may be what died."""
    try:
        return str(error)
    except Exception:
        return "the JVM has gone, perhaps killed for lack of memory"


def ours(text: str) -> ChasepipeError:
    """From the text of Spark's error, which is all that crosses from an executor."""
    cause = _python_cause(text)
    if raised := re.match(r"chasepipe[\w.]*\.(\w+): (.*)", cause, re.DOTALL):
        message, _, fix = raised[2].partition(_FIX)
        kind = _OURS.get(raised[1], ChasepipeError)
        return InputError(message, fix) if kind is InputError else kind(raised[2])
    cause = redact(cause or _java_cause(text))
    fixes = (fix for pattern, fix in _FIXES.items() if re.search(pattern, cause))
    shown = " ".join(cause.split())[:LONGEST_CAUSE]
    return ChasepipeError(f"Spark failed: {shown}{_FIX}{next(fixes, '--verbose shows all that Spark said.')}")


def _python_cause(text: str) -> str:
    """The last exception of the first trace from an executor's Python, if there is one."""
    start = re.search(r"^([ \t]*)(?:.*: )?(?=Traceback \(most recent call last\):)", text, re.MULTILINE)
    if not start:
        return ""
    trace = _JAVA_TRACE.split(start[1] + text[start.end() :])[0]
    return _PYTHON_TRACE.split(textwrap.dedent(trace))[-1].strip()


def _java_cause(text: str) -> str:
    causes: list[str] = re.findall(r"^Caused by: (.*)", text, re.MULTILINE)
    if causes:
        return causes[-1]
    message = _JAVA_TRACE.split(text)[0]
    return re.sub(r"\AAn error occurred while calling \S+\s*:", "", message).strip()
