"""A SAT solver whose models are minimal, and whose work is bounded."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pysat.solvers import Minisat22

from chasepipe.logic.budget import Budget

TRUE, FALSE = 1, -1
CONFLICTS_FOR_CHOICES = 100
CONFLICTS_AT_A_TIME = 1_000  # so that a time limit can interrupt
MOST_CHOICES_GIVEN_UP = 200  # one by one, each with a call of its own
# In steps of the budget, of which one is about the work of grounding a clause.
STEPS_PER_CONFLICT, PROPAGATIONS_PER_STEP, VARIABLES_PER_STEP = 4, 40, 40


class Solver:
    def __init__(self, budget: Budget) -> None:
        self._sat, self._budget = Minisat22(), budget
        self._sat.add_clause([TRUE])
        self.variables, self._work = 1, 0
        self._choices: set[int] = set()  # the variables that can be true without being forced
        self._guesses: list[int] = []
        self._untried: list[int] = []
        self.model: NDArray[np.bool_] = np.array([False, True])  # by variable

    def variable(self) -> int:
        self.variables += 1
        return self.variables

    def add(self, premises: Sequence[int], conclusions: Sequence[int]) -> None:
        self._budget.spend()
        if len(conclusions) > 1:
            self._choices.update(conclusions)
        self._sat.add_clause([*(-premise for premise in premises), *conclusions])

    def prefer(self, literal: int) -> None:
        self._sat.set_phases([literal])

    def guess(self, variable: int) -> None:
        """A choice that nothing forces. It is tried next, and stays true until it fails."""
        self._choices.add(variable)
        self._guesses.append(variable)
        self._untried.append(variable)

    def refute(self, assumptions: list[int], keep_choices: bool = False) -> list[int] | None:
        """Assumptions that cannot all hold. None if they can, and then `model` shows how.

        Left alone, the solver flees from a choice whose consequences it knows to one that is not grounded
        yet. With `keep_choices` it gives up those of the last model only where they fail, the latest first.
        """
        kept: dict[int, None] = {}
        if keep_choices:
            choices = np.sort(np.fromiter(self._choices, np.int64, len(self._choices)))
            choices = choices[choices < len(self.model)]
            kept = dict.fromkeys([*choices[self.model[choices]].tolist(), *self._untried])
            self._untried = []
            for assumption in assumptions:
                kept.pop(assumption, None)
        failures = 0
        while not (verdict := self._solve([*assumptions, *kept], is_patient=not kept)):
            if verdict is None:  # to prove that they fail is not worth a search
                kept = {}
                continue
            core: list[int] = self._sat.get_core() or []
            if not (blamed := [literal for literal in core if literal in kept]):
                return core
            del kept[max(blamed)]
            if (failures := failures + 1) == MOST_CHOICES_GIVEN_UP:
                kept = {}
        before, self.model = self.model, self._read()
        if not np.array_equal(before, self.model[: len(before)]):
            self._minimise(assumptions)
        return None

    def _minimise(self, assumptions: list[int]) -> None:
        """The solver keeps to its last choices, but also keeps what followed from those that it gave up."""
        choices = np.fromiter(self._choices, np.int64, len(self._choices))
        self._sat.set_phases((-np.flatnonzero(self.model)).tolist())
        guessed = [variable for variable in self._guesses if self.model[variable]]
        self._solve(assumptions + guessed + (-choices[~self.model[choices]]).tolist())
        self.model = self._read()

    def _solve(self, assumptions: list[int], is_patient: bool = True) -> bool | None:
        self._budget.spend(1 + len(assumptions) // VARIABLES_PER_STEP)
        while True:
            self._sat.conf_budget(CONFLICTS_AT_A_TIME if is_patient else CONFLICTS_FOR_CHOICES)
            verdict: bool | None = self._sat.solve_limited(assumptions, expect_interrupt=True)
            counts = self._sat.accum_stats()
            work = STEPS_PER_CONFLICT * counts["conflicts"] + counts["propagations"] // PROPAGATIONS_PER_STEP
            self._budget.spend(work - self._work)
            self._work = work
            if verdict is not None or not is_patient:
                return verdict

    def _read(self) -> NDArray[np.bool_]:
        self._budget.spend(self.variables // VARIABLES_PER_STEP)
        literals = self._sat.get_model()
        model = np.zeros(self.variables + 1, bool)
        model[1 : len(literals) + 1] = np.fromiter(literals, np.int32, len(literals)) > 0
        return model
