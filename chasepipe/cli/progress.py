"""On a terminal, the log records of phases and rounds become one line that is redrawn."""

from __future__ import annotations

import logging
import time
from collections import Counter
from datetime import timedelta
from typing import TYPE_CHECKING

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from chasepipe.errors import plural

if TYPE_CHECKING:
    from chasepipe.chase.loop import Round

_DOING = {
    "tbox": "reading the TBox",
    "load": "loading facts",
    "chase": "chasing",
    "write": "writing the store",
}
_STYLES = {logging.WARNING: "yellow", logging.ERROR: "bold red"}


class LiveProgress(logging.Handler):
    """The line is shown only within a phase, so it never mixes with results on standard output."""

    def __init__(self, level: int) -> None:
        super().__init__(level)
        self._console = Console(stderr=True, soft_wrap=True)
        self._spinner = Spinner("dots" if self._console.encoding.startswith("utf") else "line", style="cyan")
        self._live: Live | None = None
        self._start = self._began = time.monotonic()
        self._phase = ""
        self._seconds: Counter[str] = Counter()
        self._rounds = self._facts = self._nulls = self._depth = 0
        self._failed = False

    def emit(self, record: logging.LogRecord) -> None:
        if (phase := getattr(record, "phase", None)) is not None:
            self._enter(phase)
        elif each := getattr(record, "round", None):
            self._count(each)
        elif record.levelno >= logging.INFO:
            self._failed |= record.levelno >= logging.ERROR
            line = Text(self.format(record))
            if style := _STYLES.get(record.levelno):
                line.stylize(style, 0, len(record.levelname) + 1)
            self._console.print(line)

    def close(self) -> None:
        self._enter("")
        if self._rounds and not self._failed:
            times = ", ".join(f"{name} {elapsed / 1000:.1f} s" for name, elapsed in self._seconds.items())
            rounds = f"{self._rounds:,} {plural(self._rounds, 'round')}"
            self._console.print(Text(f"{', '.join([rounds, *self._totals()])} ({times})", "dim"))
        self._rounds = 0  # logging closes its handlers again at exit
        super().close()

    def _enter(self, phase: str) -> None:
        """An empty name ends the phase."""
        if self._live:
            self._live.stop()
            self._live = None
            self._seconds[self._phase] += round(1000 * (time.monotonic() - self._began))
        self._phase, self._began = phase, time.monotonic()
        if phase:
            self._live = Live(
                console=self._console, get_renderable=self._line, transient=True, redirect_stdout=False
            )
            self._live.start(refresh=True)

    def _count(self, each: Round) -> None:
        self._rounds += 1
        self._facts += each.new_facts
        self._nulls += each.new_nulls
        self._depth = max(self._depth, each.null_depth)

    def _totals(self) -> list[str]:
        totals = [f"{self._facts:,} new facts"]
        if self._nulls:
            totals += [f"{self._nulls:,} new nulls", f"null depth {self._depth}"]
        return totals

    def _line(self) -> Text:
        now = time.monotonic()
        counts = ", ".join([f"round {self._rounds:,}", *self._totals()]) if self._rounds else ""
        spinner = self._spinner.render(now)
        assert isinstance(spinner, Text)
        line = Text.assemble(
            spinner,
            (f" {timedelta(seconds=int(now - self._start))} ", "dim"),
            (_DOING.get(self._phase, self._phase), "bold"),
            f"  {counts}",
        )
        line.truncate(self._console.width - 1)
        return line
