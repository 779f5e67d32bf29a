"""Progress and warnings on standard error, and text that is safe to show on a terminal."""

from __future__ import annotations

import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from chasepipe.files.uris import redact

# Control characters and overrides of direction, which a terminal would obey, and bytes that are no text.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def show(result: object) -> None:
    """Print a result. A file or a pipe gets it as it is."""
    print(printable(str(result)) if sys.stdout.isatty() else result)


class PlainLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return printable(redact(prefix + super().format(record)))


@contextmanager
def console(quiet: bool, verbose: bool) -> Iterator[None]:
    if verbose:
        os.environ["CHASEPIPE_SPARK_LOG"] = "1"
    logger = logging.getLogger("chasepipe")
    level, handler = logger.level, _handler(quiet, verbose)
    handler.setFormatter(PlainLines())
    logger.setLevel(handler.level)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        handler.close()


def _handler(quiet: bool, verbose: bool) -> logging.Handler:
    if sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb" and not (quiet or verbose):
        from chasepipe.cli.progress import LiveProgress

        return LiveProgress(logging.DEBUG)
    handler = logging.StreamHandler(sys.stderr)
    handler.setLevel(logging.WARNING if quiet else logging.INFO)
    return handler
