"""The order of a search's work: cheap steps breadth first, and the costly kinds of step in fair turns."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from typing import Literal, TypeAlias

from chasepipe.logic.budget import Budget

Task: TypeAlias = Callable[[], None]
Stage: TypeAlias = Literal["fetch", "invent", "equate", "join", "widen", "doubt"]

# The steps that a stage is taken to have cost at the start, which holds the desperate ones back,
# and what each of its turns costs beyond the steps that follow from it.
COSTS: dict[Stage, tuple[int, int]] = {
    "fetch": (0, 300),  # read the facts about more terms
    "invent": (1, 300),  # invent individuals one level deeper
    "equate": (2, 300),  # look for other names of the terms so far
    "join": (1_500, 1_500),  # let the engine find a match through a hub
    "widen": (3_000, 3_000),  # take more facts of the hubs
    "doubt": (10_000, 3_000),  # try what the store does not have
}


class Agenda:
    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._ready: deque[Task] = deque()
        self._waiting: dict[Stage, list[Task]] = {stage: [] for stage in COSTS}
        self._spent = {stage: start for stage, (start, _) in COSTS.items()}

    def add(self, task: Task) -> None:
        self._ready.append(task)

    def defer(self, stage: Stage, task: Task) -> None:
        self._waiting[stage].append(task)

    def run(self, is_done: Callable[[], object]) -> Iterator[None]:
        """Yields where the facts that were asked for must be fetched. Raises OutOfBudget."""
        self._drain(is_done)
        while not is_done() and (stages := [stage for stage, tasks in self._waiting.items() if tasks]):
            stage = min(stages, key=self._spent.__getitem__)
            self._ready.extend(self._waiting[stage])
            self._waiting[stage] = []
            if stage == "fetch":
                yield
            before = self._budget.left
            self._drain(is_done)
            self._spent[stage] += before - self._budget.left + COSTS[stage][1]

    def _drain(self, is_done: Callable[[], object]) -> None:
        while self._ready and not is_done():
            self._budget.spend()
            self._ready.popleft()()
