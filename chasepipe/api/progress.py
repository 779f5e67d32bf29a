"""The log of a run's phases and rounds, and its time limit."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from chasepipe.chase.loop import Round
from chasepipe.engines.protocol import Engine
from chasepipe.errors import LimitError

log = logging.getLogger(__name__)


def log_round(round_: Round) -> None:
    parts = [f"{round_.new_facts:,} new facts"]
    if round_.new_nulls:
        parts += [f"{round_.new_nulls:,} new nulls", f"null depth {round_.null_depth}"]
    if round_.merged:
        parts.append(f"{round_.merged:,} merged")
    log.info(
        "round %d (%s): %s, %.1f s",
        round_.number,
        round_.step,
        ", ".join(parts),
        round_.seconds,
        extra={"round": round_},
    )


class Clock:
    """The seconds of each phase, and the time limit on all of them."""

    def __init__(self, limit: float | None) -> None:
        self._limit, self._start = limit, time.monotonic()
        self.seconds: dict[str, float] = {}
        self.engine: Engine | None = None

    def check(self) -> None:
        if self._limit is not None and time.monotonic() - self._start >= self._limit:
            raise LimitError(f"the run passed --timeout {self._limit:g} s, and was stopped") from None

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        self.check()
        began, timer = time.monotonic(), None
        if self._limit is not None and self.engine:
            timer = threading.Timer(self._limit - (began - self._start), self.engine.interrupt)
            timer.start()
        log.debug("%s begins", name, extra={"phase": name})
        try:
            try:
                yield
            finally:
                log.debug("%s ends", name, extra={"phase": ""})
                if timer:
                    timer.cancel()
                    timer.join()
        except (Exception, KeyboardInterrupt):
            self.check()
            raise
        self.check()
        self.seconds[name] = round(self.seconds.get(name, 0) + time.monotonic() - began, 3)
