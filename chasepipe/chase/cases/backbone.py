"""Which of a model's atoms hold in every model (Janota, Lynce and Marques-Silva 2015)."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence

from chasepipe.chase.cases.solver import TRUE
from chasepipe.chase.cases.tableau import Tableau

# Each refutation passes all of them to the solver again, and each model is read whole.
MOST_DENIED_AT_ONCE = 1_000


class Backbone:
    """Asks for one model without many candidates, and sets aside those that stand in the way.

    The tableau's last model must satisfy the assumptions. If the budget runs out, `pending` has the rest.
    """

    def __init__(self, tableau: Tableau, candidates: Iterable[int], assumptions: Sequence[int] = ()) -> None:
        self._tableau, self._assumptions = tableau, assumptions
        self.pending: dict[int, None] = {}
        # Each literal that cannot be denied, with the assumptions and switches that prevent it.
        self.forced: dict[int, list[int]] = {}
        self.add(candidates)

    def add(self, candidates: Iterable[int]) -> None:
        """Those that the last model has."""
        self.pending.update(dict.fromkeys(filter(self._tableau.holds, candidates)))
        if TRUE in self.pending:
            del self.pending[TRUE]
            self.forced[TRUE] = []

    def search(self, released: Collection[int] = (), on_model: Callable[[], None] = lambda: None) -> None:
        while self.pending:
            denied = dict.fromkeys(-literal for literal in list(self.pending)[:MOST_DENIED_AT_ONCE])
            while denied:
                core = self._tableau.refute([*self._assumptions, *denied], released)
                if core is None:
                    self.pending = dict.fromkeys(filter(self._tableau.holds, self.pending))
                    on_model()
                    break
                blamed = [literal for literal in core if literal in denied]
                if len(blamed) > 1:
                    del denied[blamed[0]]
                    continue
                # A core without any says that clauses found since then rule out every model.
                for literal in blamed or list(denied):
                    del denied[literal], self.pending[-literal]
                    self.forced[-literal] = [other for other in core if other != literal]
