"""Every failure that chasepipe reports on purpose, each with its exit status."""

from __future__ import annotations

from collections.abc import Sequence


class ChasepipeError(Exception):
    """The base of all our errors. Raised as such for a fault of the platform."""

    exit_status = 1


class InputError(ChasepipeError):
    """Bad input or usage: where it is, what is wrong and what to do about it."""

    exit_status = 2

    def __init__(self, cause: str, fix: str = "", file: str = "", line: int = 0, column: int = 0) -> None:
        # All five go to the base class so that the error survives pickling.
        super().__init__(cause, fix, file, line, column)
        self.cause, self.fix, self.file, self.line, self.column = cause, fix, file, line, column

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line, self.column) if part)
        message = f"{place}: {self.cause}" if place else self.cause
        return f"{message}\n  Fix: {self.fix}" if self.fix else message


class InconsistentError(ChasepipeError):
    """The facts contradict the TBox."""

    exit_status = 3


class LimitError(ChasepipeError):
    """A limit was reached, or a strict run could not be certified complete."""

    exit_status = 4


def plural(count: int, one: str, many: str = "") -> str:
    """The noun as it stands after that count."""
    return one if count == 1 else many or one + "s"


def listed(reasons: Sequence[str], shown: int = 10) -> str:
    """The first few as lines to append to a message, and how many more there are."""
    more = [f"and {len(reasons) - shown:,} more"] if len(reasons) > shown else []
    return "".join(f"\n  - {each}" for each in [*reasons[:shown], *more])
