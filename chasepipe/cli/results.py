"""The flags of the commands that print rows."""

from __future__ import annotations

import argparse
import io
import sys
from typing import Any, BinaryIO

from chasepipe.cli.console import printable
from chasepipe.errors import InputError
from chasepipe.queries.output import FORMATS


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=FORMATS, help="default: as --output ends, or else table")
    parser.add_argument("--output", metavar="PATH", help="write to this file, and not to standard output")


def standard_output(format: str | None) -> BinaryIO:
    if format == "parquet" and sys.stdout.isatty():
        raise InputError("Parquet cannot be shown on a terminal", "Name a file with --output.")
    sys.stdout.flush()
    return _Terminal() if sys.stdout.isatty() else sys.stdout.buffer


class _Terminal(io.BytesIO):
    """Passes rows on with their control characters as escapes, and holds nothing itself."""

    def write(self, data: Any, /) -> int:
        sys.stdout.write(printable(bytes(data).decode(errors="backslashreplace").replace("\r\n", "\n")))
        return len(data)
