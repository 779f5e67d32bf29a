"""What the loop asks of a step."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from chasepipe.logic.rules import Gap, Rule
from chasepipe.tbox.planning.model import Stratum


class Outcome(NamedTuple):
    """What a round did, besides adding facts."""

    step: str
    new_nulls: int = 0
    null_depth: int = 0
    merged: int = 0


class Step(ABC):
    """Invariant: the step has done all that the facts from before generation `seen` ask of it."""

    seen = 0

    @abstractmethod
    def rounds(self) -> Iterator[Outcome]:
        """Add facts, and yield after each round. Yields nothing if there is nothing to do."""

    def enter(self, stratum: Stratum, is_enabled: Callable[[Rule], bool]) -> None:  # noqa: B027
        """The earlier strata are saturated, so the rules of this one may start."""

    def gaps(self) -> Sequence[Gap]:
        """What the step has left undone, as the facts now stand."""
        return ()

    def skip_to(self, generation: int, after_removal: bool) -> None:
        """The facts before that generation are saturated already."""
        self.seen = generation

    def snapshot(self) -> dict[str, Any]:
        """How far the step has come, as JSON."""
        return {"seen": self.seen}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.seen = snapshot["seen"]
