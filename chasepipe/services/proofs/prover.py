"""From facts and violations to the goals of searches, and from many searches to few scans."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from chasepipe.engines.algebra.expressions import lit
from chasepipe.engines.algebra.frames import union
from chasepipe.engines.tables import arguments
from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.cases import EVERY_CASE_FAILS
from chasepipe.logic.rules import Call, Rule
from chasepipe.logic.terms import EQUALITIES, THING, Atom, Constant, Predicate, Term, Variable
from chasepipe.services.proofs.cache import ROWS_PER_SCAN, FactCache, Row, constant_of
from chasepipe.services.proofs.cases.search import CaseRules, CaseSearch
from chasepipe.services.proofs.closed import ClosedWorld
from chasepipe.services.proofs.derivations import Derivation
from chasepipe.services.proofs.goals import Goal
from chasepipe.services.proofs.knowledge import Knowledge, Table, is_invented
from chasepipe.services.proofs.rulebook import IS_NULL, Rulebook, thing_rules
from chasepipe.services.proofs.search import Search
from chasepipe.tbox.analysis.wording import describe
from chasepipe.tbox.planning.model import INTERNAL

# An individual that the run invented is known by so many facts on each level towards a named one.
ANCHOR_LEVELS, ANCHORS_PER_LEVEL = 8, 2
# Where cases may be needed, a proof without them gets so much of the limits before they are tried.
FIRST_STEPS, FIRST_SHARE_OF_SCANS = 30_000, 3


class Limits(NamedTuple):
    """Counted and not timed, so that a result is the same on every machine."""

    steps: int = 1_000_000  # of one search
    scans: int = 150  # of all searches together

    def __str__(self) -> str:
        return f"{self.steps:,} steps or {self.scans:,} scans"


class Breach(NamedTuple):
    """A violation as the run recorded it: the terms of its variables, or the two that clash."""

    kind: str
    rule: str
    terms: Row


class Prover:
    def __init__(self, knowledge: Knowledge, limits: Limits) -> None:
        self.knowledge, self.limits = knowledge, limits
        given = (predicate for predicate, is_given in knowledge.sizes if is_given)
        lists_things = any(fact.atom.predicate == THING for fact in knowledge.facts)
        self.rules = Rulebook(
            [*knowledge.rules, *(thing_rules(knowledge.program, given) if lists_things else ())],
            knowledge.program.cases,
        )
        self._case_rules = CaseRules(self.rules, knowledge)

    def cache_for(self, goals: Iterable[Goal]) -> FactCache:
        if self.knowledge.by_cases:  # a fact can rule a case out, and so matter against the rules' arrows
            return FactCache(self.knowledge, {table.predicate for table in self.knowledge.sizes})
        return FactCache(
            self.knowledge, self.rules.upstream({each for goal in goals for each in goal.predicates})
        )

    def prove(
        self, goals: Sequence[Goal], cache: FactCache, steps: int | None = None
    ) -> list[Derivation | None]:
        """A proof without cases is preferred, unless it is much harder to find."""
        world, limits = ClosedWorld(cache), Limits(steps or self.limits.steps, self.limits.scans)

        def by_rules(goal: Goal, budget: Budget) -> Search:
            goal.start(search := Search(self.rules, world, cache, budget))
            return search

        def by_cases(goal: Goal, budget: Budget) -> CaseSearch:
            return CaseSearch(self._case_rules, goal, world, cache, budget)

        attempts: list[tuple[Callable[[Goal, Budget], Search | CaseSearch], Limits]] = [(by_rules, limits)]
        if self.knowledge.by_cases:
            first = Limits(min(limits.steps, FIRST_STEPS), limits.scans // FIRST_SHARE_OF_SCANS)
            attempts = [(by_rules, first), (by_cases, limits), (by_rules, limits)]
        found: list[Derivation | None] = [None] * len(goals)
        for start, (most_steps, scans) in attempts:
            searches = {
                number: start(goal, Budget(most_steps))
                for number, goal in enumerate(goals)
                if not found[number]
            }
            _run_in_step(searches.values(), cache, scans)
            for number, search in searches.items():
                found[number] = search.found
        return found

    def goal_of_fact(self, fact: Atom) -> Goal:
        terms = tuple(Constant(*each) for each in fact.terms)
        if fact.predicate in EQUALITIES:
            return Goal(equality=terms)
        unknown = {each: Variable(each.text) for each in terms if is_invented(each)}
        tests = tuple(Call(IS_NULL, (each,)) for each in unknown.values())
        rule = Rule((), (_opened(fact, unknown),), conditions=tests)
        return Goal(
            [(rule, {}, tuple(_opened(each, unknown) for each in _anchors(terms, self._links(terms))))]
        )

    def breaches(self, most: int) -> list[Breach]:
        """The first violation of each broken constraint, then the second of each, and so on."""
        knowledge, frames = self.knowledge, []
        predicates = sorted(knowledge.violated, key=knowledge.violated.__getitem__)[:most]
        width = max((predicate.arity for predicate in predicates), default=0)
        for predicate in predicates:
            columns = arguments(predicate.arity)
            first = knowledge.scan([Table(predicate, False)]).sort(columns or ["name"]).limit(most)
            frames.append(
                first.select("name", *columns, **dict.fromkeys(arguments(width)[predicate.arity :], lit("")))
            )
        rows = defaultdict(list)
        if frames:
            for name, *terms in sorted(knowledge.engine.rows(union(frames))):
                rows[name].append(terms)
        ranked = [
            (
                rank,
                Breach(
                    self._kind(predicate),
                    knowledge.violated[predicate],
                    tuple(map(constant_of, terms[: predicate.arity])),
                ),
            )
            for predicate in predicates
            for rank, terms in enumerate(rows[predicate.name])
        ]
        return [breach for _, breach in sorted(ranked)[:most]]

    def goals_of(self, breaches: Sequence[Breach]) -> list[Goal]:
        links = self._links([term for each in breaches for term in each.terms])
        return [self._goal_of_breach(each, _anchors(each.terms, links)) for each in breaches]

    def _kind(self, violated: Predicate) -> str:
        if violated.name.startswith(INTERNAL + "clash"):
            return "equality"
        return (
            "check"
            if any(rule.check for rule in self._constraints[self.knowledge.violated[violated]])
            else "constraint"
        )

    @cached_property
    def _constraints(self) -> defaultdict[str, list[Rule]]:
        found = defaultdict(list)
        for rule in (*self.knowledge.rules, EVERY_CASE_FAILS):
            if rule.check or not rule.head:
                found[describe(rule)].append(rule)
        return found

    def _goal_of_breach(self, breach: Breach, anchors: Sequence[Atom]) -> Goal:
        """Folding and rewriting change a constraint's variables. Its terms then only say where to look."""
        if breach.kind == "equality":
            return Goal(equality=breach.terms, is_violation=True)
        rules, bodies = self._constraints[breach.rule], []
        for rule in (each for each in rules if len(each.bound) == len(breach.terms)):
            pairs = list(zip(rule.bound, breach.terms, strict=True))
            unknown = {term: variable for variable, term in pairs if is_invented(term)}
            binding = {variable: term for variable, term in pairs if term not in unknown}
            bodies.append((rule, binding, tuple(_opened(each, unknown) for each in anchors)))
        terms = [*breach.terms, *(Constant(*term) for each in anchors for term in each.terms)]
        focus = [term for term in dict.fromkeys(terms) if not is_invented(term)]
        return Goal(bodies, rules, focus, is_violation=True)

    def _links(self, terms: Collection[Constant]) -> dict[Constant, list[Atom]]:
        """For the invented terms and their ancestors: the facts that tie them to older terms."""
        knowledge, links = self.knowledge, dict[Constant, list[Atom]]()
        tables = [each for each in knowledge.sizes if each.predicate.arity > 1 and not each.given]
        tables = [each for each in tables if each.predicate not in (*knowledge.violated, *EQUALITIES)]
        for _ in range(ANCHOR_LEVELS if tables else 0):
            if not (level := {each for each in terms if is_invented(each) and each not in links}):
                break
            links |= {each: [] for each in level}
            among = dict.fromkeys(range(max(each.predicate.arity for each in tables)), level)
            for _, name, arity, *row in sorted(
                knowledge.engine.rows(knowledge.scan(tables, among).limit(ROWS_PER_SCAN))
            ):
                found = tuple(map(constant_of, row[:arity]))
                if (youngest := max(found, key=_age)) in level and len(links[youngest]) < ANCHORS_PER_LEVEL:
                    links[youngest].append(Atom(Predicate(name, arity), found))
            terms = [Constant(*term) for each in level for fact in links[each] for term in fact.terms]
        return links


def _run_in_step(searches: Iterable[Search | CaseSearch], cache: FactCache, scans: int) -> None:
    """So that each scan serves all of them."""
    running, last_scan = [search.run() for search in searches], cache.scans + scans
    while (running := [search for search in running if _resume(search)]) and cache.scans < last_scan:
        cache.fetch()


def _resume(search: Iterator[None]) -> bool:
    """False once it has ended."""
    try:
        return next(search, False) is None
    except OutOfBudget:
        return False


def _age(term: Constant) -> int:
    """Both engines number their nulls upwards."""
    return int(term.text[1:]) if is_invented(term) else -1


def _anchors(terms: Iterable[Term], links: Mapping[Constant, Sequence[Atom]]) -> list[Atom]:
    pending, found = list(terms), dict[Atom, None]()
    while pending:
        for fact in links.get(Constant(*pending.pop()), ()):
            if fact not in found:
                found[fact] = None
                pending += fact.terms
    return list(found)


def _opened(fact: Atom, variables: Mapping[Constant, Variable]) -> Atom:
    """A search invents individuals of its own, so those of the run become variables."""
    terms = [Constant(*each) for each in fact.terms]
    return Atom(
        fact.predicate,
        tuple(variables.get(each, Variable(each.text)) if is_invented(each) else each for each in terms),
    )
