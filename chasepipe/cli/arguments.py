"""What the commands have in common."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from chasepipe.errors import LimitError, listed
from chasepipe.job import SETTINGS

Commands: TypeAlias = "argparse._SubParsersAction[CommandParser]"


class CommandParser(argparse.ArgumentParser):
    """Takes an optional argument after a flag too, as in `explain STORE --json FACT`."""

    _retrying = False  # argparse's intermixed parsing calls `parse_known_args` again

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> tuple[Any, list[str]]:
        options, surplus = super().parse_known_args(args, namespace)
        if not surplus or self._retrying:
            return options, surplus
        self._retrying = True
        try:
            return self.parse_known_intermixed_args(args)
        finally:
            self._retrying = False


def add_command(
    commands: Commands,
    name: str,
    help: str,
    handler: Callable[[argparse.Namespace], int],
    settings: Iterable[str] = (),
) -> argparse.ArgumentParser:
    """With a flag for each of the named settings of a job."""
    parser = commands.add_parser(
        name, help=help, description=help[0].upper() + help[1:] + ".", allow_abbrev=False
    )
    parser.set_defaults(handler=handler)
    for setting in settings:
        kind, text, choices, metavar = SETTINGS[setting]
        flag = "--" + setting.replace("_", "-")
        if kind is bool:
            parser.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
        elif kind is list:
            parser.add_argument(flag, action="append", metavar=metavar, help=f"{text} (repeatable)")
        else:
            parser.add_argument(flag, type=kind, choices=choices or None, metavar=metavar, help=text)
    parser.add_argument("-q", "--quiet", action="store_true", help="show only warnings and errors")
    parser.add_argument("-v", "--verbose", action="store_true", help="show tracebacks and Spark's own log")
    return parser


def add_job(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", nargs="?", metavar="JOB.toml", help="a job file, which the flags override")


def settings_of(options: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(options).items() if name in SETTINGS and value is not None}


def certified(what: str, reasons: Sequence[str], strict: bool | None) -> int:
    """Warn that a result may be incomplete, and give the exit status for it."""
    if not reasons:
        return 0
    logging.getLogger(__name__).warning("%s not certified complete:%s", what, listed(reasons))
    return LimitError.exit_status if strict else 0
