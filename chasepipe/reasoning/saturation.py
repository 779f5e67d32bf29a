"""Load the facts and chase them by a strategy."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache, partial

from chasepipe.chase.loop import Chase, Round
from chasepipe.chase.state import ChaseOptions, State
from chasepipe.engines.protocol import Engine
from chasepipe.folding.step import FoldingStep
from chasepipe.logic.rules import Program
from chasepipe.reasoning import loading
from chasepipe.reasoning.domain import reads_thing
from chasepipe.reasoning.strategy import Strategy
from chasepipe.sources.model import Abox


@dataclass(slots=True)
class Saturation:
    program: Program
    strategy: Strategy
    state: State
    chase: Chase = field(init=False)
    folding: FoldingStep | None = field(init=False)

    def __post_init__(self) -> None:
        strategy = self.strategy
        self.folding = FoldingStep(self.state, strategy.folding) if strategy.folding else None
        rules = strategy.rules if strategy.chased is strategy.rules else [*strategy.rules, *strategy.chased]
        self.chase = Chase(self.state, rules, self.folding)

    @staticmethod
    def begin(engine: Engine, program: Program, strategy: Strategy, options: ChaseOptions) -> Saturation:
        plan = strategy.plan()
        tables = engine.new_tables(plan.vocabulary.arities)
        return Saturation(
            program,
            strategy,
            State(engine, plan, options, engine.new_terms(), tables, gaps=list(strategy.gaps)),
        )

    def load(self, abox: Abox, tbox_files: Iterable[str] = (), skip_bad_rows: bool = False) -> None:
        """The input becomes generation 0."""
        state, numbers = self.state, loading.source_numbers(abox, tbox_files)
        facts = [(atom, numbers.get(origin.file, loading.NO_SOURCE)) for atom, origin in self.program.facts]
        facts += [
            (atom, loading.NO_SOURCE)
            for atom in (*state.plan.seeds, *(each.atom for each in self.strategy.facts))
        ]
        state.asserted = loading.encode_sources(
            state, [*abox.sources, *loading.atom_sources(state.engine, facts)]
        )
        state.tables.add([each._replace(frame=each.frame.drop("source")) for each in state.asserted])
        state.gaps += abox.gaps
        loading.check_input(state, abox, self.program, skip_bad_rows)
        tabular = [number for number, each in enumerate(abox.inputs) if each.tabular]
        state.names = cache(partial(loading.names_among, state, self.program.names, tabular))

    def run(self, report: Callable[[Round], None] = lambda _: None, since: int = 0) -> None:
        if reads_thing(self.strategy.rules):
            self.state.tables.add(
                list(loading.things(self.state, self.program, range(since, self.state.tables.now)))
            )
        self.chase.run(report, since)
