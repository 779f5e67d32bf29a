"""Progress and warnings, on standard error."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from chasepipe.files.uris import redact


class PlainLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return redact(prefix + super().format(record))


@contextmanager
def console(quiet: bool, verbose: bool) -> Iterator[None]:
    if verbose:
        os.environ["CHASEPIPE_SPARK_LOG"] = "1"
    logger, handler = logging.getLogger("chasepipe"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(PlainLines())
    level = logger.level
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
