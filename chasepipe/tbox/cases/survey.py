"""What a theory can make of an edge, a class or a value, judged without data."""

from __future__ import annotations

from collections import Counter, defaultdict

from chasepipe.logic.terms import Constant
from chasepipe.tbox.cases.theory import Class, Clause, Role, Theory, computes, tested_range

# No data set is taken to use up a range as large as the positive half of xsd:int.
PLENTY = 2**30 - 1


class Survey:
    def __init__(self, theory: Theory) -> None:
        self._theory = theory
        arities = {number: predicate.arity for number, predicate in theory.predicates.items()}
        self.classes = {number for number, arity in arities.items() if arity == 1}
        self.relations = {number for number, arity in arities.items() if arity > 1}
        self.negated = {pattern.predicate for clause in theory.clauses for pattern in clause.negated}
        self.computes = any(map(computes, theory.clauses))
        self.assigns = any(clause.assignments for clause in theory.clauses)
        self.tests_ranges = any(tested_range(call) for clause in theory.clauses for call in clause.conditions)
        self._survey_neighbours()
        self._survey_joins()
        self._survey_values()
        self._survey_constants()

    def _survey_neighbours(self) -> None:
        theory = self._theory
        fillers: defaultdict[Role, set[Class]] = defaultdict(set)
        self.most_counted: Counter[Role] = Counter()  # more neighbours than this make no difference
        self.counted_roles: set[Role] = set()  # along which several neighbours must differ
        for demand in (demand for demands in theory.demands.values() for demand in demands):
            for role in demand.roles:
                fillers[role].update(demand.fillers)
                if demand.number > 1:
                    self.counted_roles.add(role)
                    self.most_counted[role] = max(self.most_counted[role], demand.number)
        # By class, the roles that lead to a neighbour which counts an individual for being in it.
        self.counters: defaultdict[Class, set[Role]] = defaultdict(set)
        # The classes that can have an effect together with another fact.
        self.combining = {*theory.partners, *theory.flows_of_class, *theory.joins, *theory.demands}
        for role, limits in theory.limits.items():
            for limit in limits:
                fillers[role].update(limit.fillers)
                self.most_counted[role] = max(self.most_counted[role], limit.number + 1)
                self.combining.update(limit.guards, limit.fillers)
                for filler in limit.fillers:
                    self.counters[filler].add(role ^ 1)
        # What demands and limits can see of a neighbour.
        self.fillers_of_role = {role: frozenset(classes) for role, classes in fillers.items()}
        loops = {2 * ~own for own in (*theory.single, *self.combining) if own < 0}
        # The edges that matter to an individual whose classes change.
        self.watched_roles = loops.union(fillers, *theory.flows_of_class.values(), *self.counters.values())

    def _survey_joins(self) -> None:
        # By a predicate that joins read, the relations that they follow. None if one is not connected.
        self.followed: dict[int, set[int] | None] = {}
        for predicate, places in self._theory.joins.items():
            clauses = [clause for clause, _ in places]
            relations = {pattern.predicate for clause in clauses for pattern in clause.body} & self.relations
            self.followed[predicate] = relations if all(map(_is_connected, clauses)) else None

    def _survey_values(self) -> None:
        theory = self._theory
        nominals = set(theory.constants.values())
        self.values_to_avoid: Counter[int] = Counter()  # by data property
        self.compared_locally: set[int] = set()  # with the owner's other values
        self.tested_ranges: defaultdict[int, set[str]] = defaultdict(set)  # beside another atom
        for clause in theory.clauses:
            for predicate, terms in clause.body:
                if predicate not in theory.data_properties:
                    continue
                sharing = [pattern for pattern in clause.body if terms[1] in pattern.terms]
                if any(pattern.predicate in nominals for pattern in sharing):
                    self.values_to_avoid[predicate] += 1
                if sum(len(pattern.terms) > 1 for pattern in sharing) > 1:
                    if clause.on_trees:
                        self.compared_locally.add(predicate)
                        self.watched_roles.add(2 * predicate)
                    else:
                        self.values_to_avoid[predicate] = PLENTY
                if len(clause.body) > 1:
                    self.tested_ranges[predicate].update(filter(None, map(tested_range, clause.conditions)))

    def _survey_constants(self) -> None:
        """Any individual may gain an edge to a constant of the rules, which that one's part cannot see."""
        theory = self._theory
        outward: set[Role] = set()
        for head in (head for clause in theory.clauses for head in clause.heads):
            for place, term in enumerate(head.terms):
                if isinstance(term, Constant) and head.predicate == theory.equal:
                    outward.update(role ^ 1 for role in self.fillers_of_role)
                elif isinstance(term, Constant) and len(head.terms) == 2:
                    outward.add(2 * head.predicate + place)
        for demand in (demand for demands in theory.demands.values() for demand in demands):
            if not set(theory.constants.values()).isdisjoint(demand.fillers):
                outward.update(role ^ 1 for role in demand.roles)
        outward = theory.superroles(outward, perhaps=True)
        # The classes of a constant that would have an effect along such an edge.
        self.exported = {own for own, flows in theory.flows_of_class.items() if not outward.isdisjoint(flows)}
        for role in outward:
            joins = (clause for clause, _ in theory.joins.get(role >> 1, ()) if clause.on_trees)
            self.exported.update(pattern.predicate for clause in joins for pattern in clause.body)


def _is_connected(clause: Clause) -> bool:
    reached = set(clause.body[0].terms)
    rest = list(clause.body[1:])
    while linked := [pattern for pattern in rest if not reached.isdisjoint(pattern.terms)]:
        reached.update(term for pattern in linked for term in pattern.terms)
        rest = [pattern for pattern in rest if pattern not in linked]
    return not rest
