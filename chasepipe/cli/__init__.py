"""The command line: a thin layer over the Python API."""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from chasepipe.cli.arguments import CommandParser
from chasepipe.errors import ChasepipeError

# Each adds its commands to the parser, and imports the API only when one of them runs.
_MODULES = (
    "run",
    "query",
    "export",
    "info",
    "explain",
    "history",
    "analyze",
    "services",
    "module",
    "diff",
    "report",
)
INTERRUPTED = 130


class _Version(argparse.Action):
    """Unlike argparse's own, it reads the package's metadata only when asked."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib import metadata

        try:
            print("chasepipe", metadata.version("chasepipe"))
        except metadata.PackageNotFoundError:
            print("chasepipe, not installed as a package")
        parser.exit()


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    if arguments is None:  # the process is ours, and need not search a large TBox for garbage as it ends
        atexit.register(gc.freeze)
    if sys.stdout is None:  # closed by the caller, who wants no results
        sys.stdout = io.TextIOWrapper(io.FileIO(os.devnull, "w"))
    try:
        return _main(arguments)
    except KeyboardInterrupt:  # before there was a log to say so
        return INTERRUPTED
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            try:
                stream.flush()
            except OSError:  # or Python would try again at exit, and end with status 120
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _main(arguments: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(
        prog="chasepipe",
        description="Materialize an ontology or rules over a lake of facts, and query the result.",
        epilog="Exit status: 0 done, 1 a fault of ours or of the platform, 2 bad input, 3 inconsistent, "
        "4 a limit or --strict.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True, parser_class=CommandParser
    )
    for module in _MODULES:
        import_module(f"chasepipe.cli.{module}").add_commands(commands)
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    from chasepipe.cli.console import console

    with console(options.quiet, options.verbose):
        try:
            status: int = options.handler(options)
            sys.stdout.flush()
            return status
        except BrokenPipeError:  # the reader has seen enough
            return 0
        except KeyboardInterrupt:
            logging.getLogger(__name__).error("interrupted")
            return INTERRUPTED
        except Exception as error:
            return _report(error, options.verbose)


def _report(error: Exception, verbose: bool) -> int:
    log = logging.getLogger(__name__)
    if isinstance(error, ChasepipeError):
        log.error("%s", error, exc_info=verbose)
        return error.exit_status
    first = str(error).strip().partition("\n")[0]
    log.error(
        "%s: %s%s",
        type(error).__name__,
        first,
        "" if verbose else "\n  --verbose shows where.",
        exc_info=verbose,
    )
    return ChasepipeError.exit_status
