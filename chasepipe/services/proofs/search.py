"""A goal-directed Skolem chase that remembers how it derived each fact.

A demand is an atom with some terms left open. It is answered once, from the input facts and by the
rules whose head fits it, and hands its answers to all who ask. Whatever the search leaves out or puts
off, what it finds follows from the input, one rule at a time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from chasepipe.logic.budget import Budget
from chasepipe.logic.rules import Rule, expression_variables
from chasepipe.logic.terms import EQUALITIES, NULL, Atom, Constant, Predicate, Variable, variables_of
from chasepipe.services.proofs.agenda import Agenda
from chasepipe.services.proofs.cache import FactCache, Pattern, Row, Rows, fits
from chasepipe.services.proofs.closed import MOST_MATCHES, Binding, ClosedWorld, pattern_of
from chasepipe.services.proofs.derivations import Derivation
from chasepipe.services.proofs.equalities import Asker, Equalities
from chasepipe.services.proofs.knowledge import Table, is_invented
from chasepipe.services.proofs.rulebook import Clause, Rulebook
from chasepipe.services.proofs.witnesses import Witnesses, is_witness

# A demand takes this many input facts at first, and so many times more when that is not enough.
FIRST_FACTS, WIDENING = 32, 8
JOINS_PER_TURN, MATCHES_PER_JOIN = 3, 3


@dataclass(slots=True, eq=False)
class Demand:
    predicate: Predicate
    pattern: Pattern
    # Without a last step by transitivity. Asking so for one of its premises makes a path linear work.
    direct: bool
    answers: dict[Row, Derivation] = field(default_factory=dict)
    askers: list[Asker] = field(default_factory=list)

    @property
    def is_settled(self) -> bool:
        return bool(self.answers) and None not in self.pattern


class Attempt(NamedTuple):
    """A rule with some of its body matched. That of the goal has no demand."""

    clause: Clause
    head: Atom | None
    demand: Demand | None
    binding: Binding
    premises: tuple[Derivation | None, ...]


class Search:
    """With `only`, those are all the input facts. Negation and aggregates always go by the store."""

    def __init__(
        self, rules: Rulebook, world: ClosedWorld, cache: FactCache, budget: Budget, only: Rows | None = None
    ) -> None:
        self._rules, self._world, self._cache, self._only = rules, world, cache, only
        self._knowledge, self._budget = cache.knowledge, budget
        self._agenda = Agenda(self._budget)
        self._demands: dict[tuple[Predicate, Pattern, bool], Demand] = {}
        self._derived: dict[tuple[Predicate, Row], Derivation] = {}
        self._witnesses = Witnesses()
        self._equalities = Equalities(self._agenda, self._ask)
        self._restarted: set[object] = set()
        self._unjoined: list[tuple[Attempt, Atom]] = []
        self._goals: dict[Clause, Rule] = {}
        self._focus: Sequence[Constant] = ()
        self.found: Derivation | None = None

    def run(self) -> Iterator[None]:
        """Yields whenever the cache must fetch. Raises OutOfBudget."""
        return self._agenda.run(lambda: self.found)

    def seek(self, goal: Rule, binding: Binding, anchors: tuple[Atom, ...] = ()) -> None:
        """Look for a match of the goal's body. The anchors must match too, but are no part of the proof."""
        clause = Clause(replace(goal, body=goal.body + anchors))
        self._goals[clause] = goal
        self._start(clause, None, None, binding)

    def seek_near(self, goal: Rule, focus: Sequence[Constant]) -> None:
        """Failing the other goals, look for any match, starting from the facts about some terms."""
        self._focus = focus
        self._agenda.defer("join", partial(self.seek, goal, {}))

    def seek_equality(self, start: Constant, end: Constant) -> None:
        self._equalities.connect(start, end, self._report)

    def _report(self, derivation: Derivation) -> None:
        self.found = derivation

    # Demands

    def _ask(self, predicate: Predicate, pattern: Pattern, asker: Asker, direct: bool = False) -> None:
        if (demand := self._demands.get((predicate, pattern, direct))) is None:
            demand = self._demands[predicate, pattern, direct] = Demand(predicate, pattern, direct)
            self._agenda.add(partial(self._open, demand))
        demand.askers.append(asker)
        for row, derivation in demand.answers.items():
            self._agenda.add(partial(asker, row, derivation))

    def _answer(self, demand: Demand, row: Row, derivation: Derivation) -> None:
        if row not in demand.answers:
            demand.answers[row] = derivation = self._derived.setdefault((demand.predicate, row), derivation)
            for asker in demand.askers:
                self._agenda.add(partial(asker, row, derivation))

    def _open(self, demand: Demand) -> None:
        predicate, pattern = demand.predicate, demand.pattern
        terms = tuple(filter(None, pattern))
        if len(terms) == len(pattern) and (known := self._derived.get((predicate, terms))):
            self._answer(demand, terms, known)
        elif self._only or not self._cache.want_terms(each for each in terms if not is_witness(each)):
            self._screen(demand)
        else:
            self._agenda.defer("fetch", partial(self._screen, demand))

    def _screen(self, demand: Demand) -> None:
        """Most demands can be seen to have no answer."""
        if self._is_not_stored(demand):
            if self._knowledge.violated:  # then the run may have stopped short
                self._agenda.defer("doubt", partial(self._expand, demand))
            return
        for position, term in enumerate(demand.pattern):
            witness = self._witnesses.known.get(term) if term else None
            if term and witness and (demand.predicate, position) not in self._rules.reach(*witness[:2]):
                if self._knowledge.equates:
                    self._equalities.watch(term, lambda *_: self._expand_once(demand))
                return
        self._expand(demand)

    def _is_not_stored(self, demand: Demand) -> bool:
        predicate, knowledge = demand.predicate, self._knowledge
        if self._only or predicate in EQUALITIES or predicate in knowledge.unstored:
            return False
        named = tuple(
            None if term is None or is_witness(term) or (term.type == NULL and knowledge.equates) else term
            for term in demand.pattern
        )
        if None in named and not knowledge.holds_invented:
            return False
        return self._cache.at_least(predicate, named, 1) is False

    def _expand_once(self, demand: Demand) -> None:
        if demand not in self._restarted:
            self._restarted.add(demand)
            self._expand(demand)

    def _expand(self, demand: Demand) -> None:
        predicate, pattern = demand.predicate, demand.pattern
        if self._focus and pattern and not any(pattern):
            for near in (_put(pattern, at, term) for term in self._focus for at in range(len(pattern))):
                self._ask(predicate, near, partial(self._answer, demand), demand.direct)
            self._agenda.defer("widen", partial(self._read, demand, FIRST_FACTS))
        elif not any(map(is_witness, pattern)):
            self._read(demand, FIRST_FACTS)
        if demand.is_settled:
            return
        producers = self._rules.producers(predicate)
        self._budget.spend(len(producers) // 4)
        for clause, head in producers:
            if (
                not (clause.transitive and demand.direct)
                and (binding := self._witnesses.unify(clause, head, pattern)) is not None
            ):
                self._start(clause, head, demand, binding)
        if self._knowledge.equates and predicate not in EQUALITIES:
            for at, term in enumerate(pattern):
                if term:
                    self._equalities.watch(term, partial(self._ask_by_other_name, demand, at, term))

    def _read(self, demand: Demand, limit: int, fetched: bool = False) -> None:
        table, pattern, cache = Table(demand.predicate, True), demand.pattern, self._cache
        if demand.is_settled:
            return
        rows = list(
            islice((self._only or cache.rows).matching(table, pattern), None if self._only else limit)
        )
        self._budget.spend(len(rows))
        for row in rows:
            self._answer(demand, row, Derivation("given", Atom(demand.predicate, row)))
        if self._only:
            return
        if len(rows) == limit:
            self._agenda.defer("widen", partial(self._read, demand, limit * WIDENING))
        elif not (fetched or demand.is_settled or cache.has_all(table, pattern)):
            cache.want_pattern(table, pattern, limit)
            self._agenda.defer("fetch", partial(self._read, demand, limit, True))

    # Rules

    def _start(self, clause: Clause, head: Atom | None, demand: Demand | None, binding: Binding) -> None:
        rule = clause.rule
        if rule.aggregates and head and demand:
            self._agenda.add(partial(self._aggregate, rule, head, demand, binding))
        else:
            self._agenda.add(
                partial(self._advance, Attempt(clause, head, demand, binding, (None,) * len(rule.body)))
            )

    def _advance(self, attempt: Attempt) -> None:
        clause, _, demand, binding, premises = attempt
        if demand and demand.is_settled:
            return
        body = clause.rule.body
        patterns = {at: pattern_of(body[at], binding) for at, each in enumerate(premises) if each is None}
        if not patterns:
            self._finish(attempt)
            return
        # What is ground only tests, and what shares no term with the rest comes last.
        at = min(patterns, key=lambda at: (None in patterns[at], not any(patterns[at]), len(patterns[at])))
        direct = len(patterns) == 1 if clause.transitive else bool(clause.copies and demand and demand.direct)
        self._ask(body[at].predicate, patterns[at], partial(self._match, attempt, at), direct)
        if None in patterns[at] and not self._only and (len(patterns) > 1 or not clause.rule.is_plain):
            if not self._unjoined:
                self._agenda.defer("join", self._join)
            self._unjoined.append((attempt, body[at]))

    def _match(self, attempt: Attempt, at: int, row: Row, premise: Derivation) -> None:
        binding, repeats_differ = dict(attempt.binding), False
        for term, value in zip(attempt.clause.rule.body[at].terms, row, strict=True):
            repeats_differ |= isinstance(term, Variable) and binding.setdefault(term, value) != value
        if not repeats_differ:
            premises = (*attempt.premises[:at], premise, *attempt.premises[at + 1 :])
            self._advance(attempt._replace(binding=binding, premises=premises))
        elif self._knowledge.equates:
            self._advance(attempt._replace(binding=binding))

    def _finish(self, attempt: Attempt) -> None:
        clause, head, demand, binding, premises = attempt
        rule = clause.rule
        if not rule.is_plain:
            computed = self._world.computed(rule, binding)
            if computed is None or (
                (rule.negated or rule.check) and not self._world.are_absent(rule, computed)
            ):
                self._retry_by_other_names(attempt)
                return
            binding = computed
        if not (head and demand):
            goal = self._goals[clause]
            self.found = Derivation(
                "rule", None, tuple(filter(None, premises[: len(goal.body)])), goal, binding
            )
            return
        if clause.existentials:
            if (invented := self._witnesses.invent(clause, binding)) is None:
                self._agenda.defer("invent", partial(self._deepen, self._witnesses.deepest + 1, attempt))
                return
            binding = {**binding, **invented}
        row = tuple(filter(None, pattern_of(head, binding)))
        if row not in demand.answers and fits(demand.pattern, row):
            atom = Atom(head.predicate, row)
            self._answer(demand, row, Derivation("rule", atom, tuple(filter(None, premises)), rule, binding))

    def _deepen(self, depth: int, attempt: Attempt) -> None:
        self._witnesses.deepest = max(self._witnesses.deepest, depth)
        self._advance(attempt)

    def _aggregate(self, rule: Rule, head: Atom, demand: Demand, binding: Binding) -> None:
        """The store gives the value, and the search proves the matches that are shown with it."""
        if any(map(is_witness, binding.values())):
            return
        results = {each.variable for each in rule.aggregates}
        for values, size, shown in self._world.groups(
            rule, {k: v for k, v in binding.items() if k not in results}
        ):
            row = tuple(filter(None, pattern_of(head, values)))
            if fits(demand.pattern, row):
                proven = Derivation("aggregate", Atom(head.predicate, row), (), rule, values, size)
                self._prove_matches(demand, row, proven, shown)

    def _prove_matches(
        self, demand: Demand, row: Row, proven: Derivation, matches: Sequence[Binding]
    ) -> None:
        rule = proven.rule
        assert rule
        if not matches:
            self._answer(demand, row, proven)
            return

        def proceed(_: Row, match: Derivation) -> None:
            premises = (*proven.premises, *match.premises)
            more = Derivation("aggregate", proven.atom, premises, rule, proven.binding, proven.matches)
            self._prove_matches(demand, row, more, matches[1:])

        mark = Atom(Predicate(f"match{len(self._restarted)}", 0), ())
        self._restarted.add(mark)
        body = Rule((mark,), rule.body, rule.origin, rule.negated, rule.conditions, rule.assignments)
        named = {variable: term for variable, term in matches[0].items() if not is_invented(term)}
        self._start(Clause(body), mark, Demand(mark.predicate, (), False, askers=[proceed]), named)

    def _join(self) -> None:
        """Where a body starts at a hub, most of its facts lead nowhere. The engine knows which do."""
        waiting, joined = self._unjoined, 0
        while waiting and joined < JOINS_PER_TURN:
            (clause, head, demand, binding, _), atom = waiting.pop(0)
            if (demand and demand.is_settled) or any(map(is_witness, binding.values())):
                continue
            if self._cache.at_least(atom.predicate, pattern_of(atom, binding), FIRST_FACTS) is False:
                continue
            joined += 1
            matches = islice(self._world.matches(clause.rule, binding), MOST_MATCHES)
            for match in islice((each for each in matches if each is not None), MATCHES_PER_JOIN):
                self._start(clause, head, demand, {k: v for k, v in match.items() if not is_invented(v)})
        if waiting:
            self._agenda.defer("join", self._join)

    # Equality

    def _ask_by_other_name(
        self, demand: Demand, at: int, term: Constant, other: Constant, equality: Derivation
    ) -> None:
        def rename(row: Row, premise: Derivation) -> None:
            row = (*row[:at], term, *row[at + 1 :])
            self._answer(
                demand, row, Derivation("substitution", Atom(demand.predicate, row), (premise, equality))
            )

        if not demand.is_settled:
            self._ask(demand.predicate, _put(demand.pattern, at, other), rename, demand.direct)

    def _retry_by_other_names(self, attempt: Attempt) -> None:
        """A built-in may hold of another name of the same individual."""
        clause, head, demand, binding, _ = attempt
        rule = clause.rule

        def retry(variable: Variable, other: Constant, _: Derivation) -> None:
            renamed = {**binding, variable: other}
            if (key := (clause, demand, frozenset(renamed.items()))) not in self._restarted:
                self._restarted.add(key)
                self._start(clause, head, demand, renamed)

        expressions = [*rule.conditions, *(assignment.value for assignment in rule.assignments)]
        read = [
            *(variable for call in expressions for variable in expression_variables(call)),
            *variables_of(rule.negated),
            *(rule.frontier if rule.check else ()),
        ]
        if self._knowledge.equates:
            for variable in dict.fromkeys(read):
                if variable in binding:
                    self._equalities.watch(binding[variable], partial(retry, variable))


def _put(pattern: Pattern, at: int, term: Constant) -> Pattern:
    return (*pattern[:at], term, *pattern[at + 1 :])
