"""Load the facts and chase them by a strategy."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

from chasepipe.abox.model import Abox, FactSource, Input
from chasepipe.chase import loading
from chasepipe.chase.loop import Chase, Round
from chasepipe.chase.state import ChaseOptions, State
from chasepipe.engines.protocol import Engine
from chasepipe.logic.collector import collector_paused
from chasepipe.logic.rules import Program
from chasepipe.tbox.domain import reads_thing
from chasepipe.tbox.strategy import Strategy

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Saturation:
    program: Program
    strategy: Strategy
    state: State
    warns: bool = True  # of slips in the input
    chase: Chase = field(init=False)

    def __post_init__(self) -> None:
        self.chase = Chase(self.state, self.strategy, self.program.value_properties)

    @staticmethod
    def begin(engine: Engine, program: Program, strategy: Strategy, options: ChaseOptions) -> Saturation:
        with collector_paused():
            plan = strategy.plan()
        tables = engine.new_tables(plan.vocabulary.arities)
        return Saturation(
            program,
            strategy,
            State(engine, plan, options, engine.new_terms(), tables, gaps=list(strategy.gaps)),
        )

    def tbox_sources(self, files: Sequence[str]) -> list[FactSource]:
        numbers = {name: number for number, name in enumerate(files, loading.FIRST_TBOX_SOURCE)}
        facts = [(atom, numbers.get(origin.file, loading.NO_SOURCE)) for atom, origin in self.program.facts]
        facts += [
            (atom, loading.NO_SOURCE)
            for atom in (*self.state.plan.seeds, *(fact.atom for fact in self.strategy.facts))
        ]
        return loading.atom_sources(self.state.engine, facts)

    def load(self, abox: Abox, tbox_files: Sequence[str] = (), skip_bad_rows: bool = False) -> None:
        """The input becomes generation 0."""
        state = self.state
        state.asserted = loading.encode_sources(state, [*abox.sources, *self.tbox_sources(tbox_files)])
        if abox.inputs:
            stated = (fact.atom for fact in (*self.program.facts, *self.strategy.facts))
            own = {atom.predicate for atom in (*stated, *state.plan.seeds)}
            loading.refuse_helpers(state, state.asserted, own)
        loading.refuse_bad_rows(state, state.asserted, abox, skip_bad_rows)
        state.tables.add([facts._replace(frame=facts.frame.drop("source")) for facts in state.asserted])

    def review_input(self, inputs: Mapping[int, Input]) -> None:
        """Once the input is in the tables. `inputs` are by their `source`."""
        self.state.gaps += loading.input_gaps(self.state, self.program)
        tabular = [number for number, given in inputs.items() if given.tabular]
        if self.warns:
            for warning in loading.unmatched(self.state, self.program, len(tabular) < len(inputs)):
                log.warning("%s", warning)
        self.state.names = cache(partial(loading.names_among, self.state, self.program.names, tabular))

    def run(self, report: Callable[[Round], None] = lambda _: None) -> None:
        tables = self.state.tables
        if reads_thing(self.strategy.rules) and not self.chase.rounds:
            tables.add(list(loading.things(self.state, self.program, range(self.chase.since, tables.now))))
        self.chase.run(report)
