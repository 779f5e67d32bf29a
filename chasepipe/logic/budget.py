"""A bound on a search. It counts steps, not seconds, so that a verdict is the same on every machine."""

from __future__ import annotations


class OutOfBudget(Exception):
    """Caught by whoever made the budget, and never shown to the user."""


class Budget:
    def __init__(self, steps: int) -> None:
        self.left = steps

    def spend(self, steps: int = 1) -> None:
        self.left -= steps
        if self.left < 0:
            raise OutOfBudget

    def allows(self, steps: int = 1) -> bool:
        """Spend, for a search that goes on with less instead of giving up."""
        self.left -= steps
        return self.left >= 0
