"""Rule bodies and queries, rewritten so that no variable has to match a witness.

A part that hangs on one edge becomes a class. What is left has cycles or lies between named
variables; a witness fits there only if its neighbours coincide (Eiter et al. 2012).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from itertools import product

from chasepipe.logic.budget import Budget
from chasepipe.logic.rules import (
    Assignment,
    Call,
    Origin,
    Rule,
    expression_variables,
    substitute_call,
    substitute_expression,
)
from chasepipe.logic.terms import EQUALITIES, Atom, Constant, Term, Variable, named_helper, variables_of
from chasepipe.tbox.folding.axioms import Axioms, Concept, concept_atom, concept_atoms, role_from
from chasepipe.tbox.folding.paths import PathCompiler
from chasepipe.tbox.folding.roles import Roles

NOT_HORN_DL = "it can apply to an invented individual, and has no form in a Horn description logic"
TOO_MANY = "there are too many ways for its variables to match invented individuals"
MOST_VARIANTS = 2000
PLACEMENT_STEPS = 100_000
OTHER = Variable("=other")


def is_edge(atom: Atom) -> bool:
    return len(atom.terms) == 2 and atom.terms[0] != atom.terms[1]


def concepts_of(atoms: Sequence[Atom], term: Term) -> list[Concept]:
    return [atom.predicate for atom in atoms if 0 < len(atom.terms) <= 2 and set(atom.terms) == {term}]


class Bodies:
    """`open_` is always the set of a rule's variables that may match a witness."""

    def __init__(self, axioms: Axioms) -> None:
        self._axioms = axioms
        self.tested_loops: list[tuple[Concept, Origin]] = []
        self._cores: list[tuple[Rule, frozenset[Variable]]] = []

    def reduce(self, rule: Rule, open_: Set[Variable]) -> None:
        """For a rule with no open variable in its head, or whose head is one concept."""
        rule = self.detach(rule, open_)
        live = frozenset(open_).intersection(variables_of(rule.body))
        if len(live) == 1 and rule.is_plain and rule.frontier == (*live,):
            concepts = concepts_of(rule.body, rule.frontier[0])
            if len(concepts) == len(rule.body):
                self._axioms.conjunction(rule.head[0].predicate, concepts, rule.origin)
                return
        self._axioms.rules.append(rule)
        if live:
            self._cores.append((rule, live))

    def detach(self, rule: Rule, open_: Set[Variable]) -> Rule:
        """Turn into concepts the parts that touch an open variable and that the head does not need."""
        loops = [atom for atom in rule.body if len(atom.terms) == 2 and not is_edge(atom)]
        self.tested_loops += [(atom.predicate, rule.origin) for atom in loops if atom.terms[0] in open_]
        atoms = [self._without_constant(atom, open_, rule) for atom in rule.body]
        rule = replace(rule, body=tuple(dict.fromkeys(atoms)))
        keep = {*variables_of((*rule.head, *rule.negated))}
        keep.update(
            variable
            for target, value in rule.assignments
            for variable in (target, *expression_variables(value))
        )
        while smaller := self._detach_one(rule, open_, keep):
            rule = smaller
        return rule

    def _without_constant(self, atom: Atom, open_: Set[Variable], rule: Rule) -> Atom:
        if not is_edge(atom):
            return atom
        for near, far in (atom.terms, atom.terms[::-1]):
            if near in open_ and isinstance(far, Constant):
                nominal = self._axioms.only(far, rule.origin)
                return concept_atom(self._axioms.some([role_from(near, atom)], nominal, rule.origin), near)
        return atom

    def _detach_one(self, rule: Rule, open_: Set[Variable], keep: set[Variable]) -> Rule | None:
        for variable in variables_of(rule.body):
            if variable in open_ and keep.isdisjoint(side := _side(rule, variable)):
                return self._as_flag(rule, variable, side, open_, keep)
        for atom in filter(is_edge, rule.body):
            for near, far in (atom.terms, atom.terms[::-1]):
                if not (isinstance(near, Variable) and isinstance(far, Variable)):
                    continue
                bundle = [atom for atom in rule.body if is_edge(atom) and set(atom.terms) == {near, far}]
                rest = replace(rule, body=tuple(atom for atom in rule.body if atom not in bundle))
                side = _side(rest, far)
                if near not in side and keep.isdisjoint(side) and not open_.isdisjoint({near, *side}):
                    inside, outside = _split(rest, side)
                    filler = self.concept(inside, far, open_, anchor=atom.substitute({near: OTHER}))
                    has_neighbour = self._axioms.some(
                        [role_from(near, atom) for atom in bundle], filler, rule.origin
                    )
                    return replace(
                        outside, body=tuple(dict.fromkeys((*outside.body, concept_atom(has_neighbour, near))))
                    )
        return None

    def _as_flag(
        self, rule: Rule, variable: Variable, side: set[Variable], open_: Set[Variable], keep: set[Variable]
    ) -> Rule:
        inside, outside = _split(rule, side)
        flag = named_helper(
            "exists", (inside.body, inside.conditions, variable, not rule.head and not outside.body)
        )
        if self._axioms.is_new(flag):
            self._axioms.flags.add(flag)
            if not rule.head and not outside.body and outside.is_plain:
                self._axioms.contradictions.add(flag)
            self.reduce(replace(inside, head=(concept_atom(flag, variable),)), open_)
        holder = Variable(f"={variable.name}")
        keep.add(holder)
        return replace(outside, body=(*outside.body, concept_atom(flag, holder)))

    def concept(
        self, part: Rule, root: Variable, open_: Set[Variable], anchor: Atom | None = None
    ) -> Concept | None:
        """A class for the part's body at `root`. The anchor binds a root that only conditions mention."""
        concepts = concepts_of(part.body, root)
        if len(concepts) == len(part.body) and not part.conditions:
            return self._axioms.all_of(concepts, part.origin)
        if anchor and root not in variables_of(part.body):
            part, open_ = replace(part, body=(*part.body, anchor)), {*open_, OTHER}
        concept = named_helper("part", (part.body, part.conditions, root, sorted(open_ & set(part.bound))))
        if self._axioms.is_new(concept):
            self.reduce(replace(part, head=concept_atoms(concept, root)), open_)
        return concept

    def branch(self, roles: Roles, paths: PathCompiler) -> None:
        """Add the variants of every rule that still has open variables."""
        seen: set[Rule] = set()
        budget = Budget(PLACEMENT_STEPS)
        while self._cores:
            rule, open_ = self._cores.pop()
            if not open_.isdisjoint(rule.frontier) and not _is_connected(rule):
                self._axioms.gap(NOT_HORN_DL, rule.origin)
            for deepest in sorted(open_):
                edges = [atom for atom in rule.body if is_edge(atom) and deepest in atom.terms]
                paths.require_simple([role_from(deepest, atom) for atom in edges], rule.origin)
                for mapping in self._placements(deepest, edges, open_, roles, budget):
                    variant = _substitute(rule, mapping)
                    if variant in seen or variant == rule or _is_trivial(variant):
                        continue
                    seen.add(variant)
                    if len(seen) > MOST_VARIANTS:
                        self._axioms.gap(TOO_MANY, rule.origin)
                        break
                    self.reduce(variant, open_)
            if budget.left < 0:
                self._axioms.gap(TOO_MANY, rule.origin)

    def _placements(
        self, deepest: Variable, edges: Sequence[Atom], open_: Set[Variable], roles: Roles, budget: Budget
    ) -> Iterator[dict[Variable, Term]]:
        """Each neighbour of the deepest witness is its parent, a nominal or the witness itself."""
        options: dict[Variable, list[Term | None]] = {}
        for edge in edges:
            role = role_from(deepest, edge)
            neighbour = edge.terms[0 if role.inverted else 1]
            if isinstance(neighbour, Variable) and neighbour not in options:
                nominals = [self._axioms.nominals[concept] for concept in roles.nominals_at(role)]
                options[neighbour] = [None, *nominals]
                if roles.has_loops and neighbour in open_:
                    options[neighbour].append(deepest)
        for choice in product(*options.values()):
            if not budget.allows():
                return
            chosen = dict(zip(options, choice, strict=True))
            # A closed variable names the parent, which is then closed too.
            parent = min(
                (variable for variable in options if chosen[variable] is None),
                default=deepest,
                key=lambda variable: (variable in open_, variable),
            )
            above = {variable for variable in options if chosen[variable] is None}
            upward = [role_from(deepest, edge) for edge in edges if not above.isdisjoint(edge.terms)]
            if not upward or roles.has_edge(*filter(roles.is_simple, upward)):
                yield {variable: parent if term is None else term for variable, term in chosen.items()}


def _side(rule: Rule, start: Variable) -> set[Variable]:
    links = [set(variables_of([atom])) for atom in rule.body]
    links += [set(expression_variables(call)) for call in rule.conditions]
    side = {start}
    while grown := [link for link in links if not side.isdisjoint(link) and not link <= side]:
        side.update(*grown)
    return side


def _is_connected(rule: Rule) -> bool:
    side = _side(rule, rule.frontier[0])
    return (
        not rule.negated
        and not rule.assignments
        and _split(rule, side)[1] == replace(rule, body=(), conditions=())
    )


def _split(rule: Rule, side: Set[Variable]) -> tuple[Rule, Rule]:
    """The atoms and conditions over some variables, and the rule without them."""
    atoms = tuple(atom for atom in rule.body if not side.isdisjoint(atom.terms))
    calls: tuple[Call, ...] = tuple(
        call for call in rule.conditions if not side.isdisjoint(expression_variables(call))
    )
    body = tuple(atom for atom in rule.body if atom not in atoms)
    outside = replace(
        rule, body=body, conditions=tuple(call for call in rule.conditions if call not in calls)
    )
    return Rule((), atoms, rule.origin, conditions=calls), outside


def _substitute(rule: Rule, mapping: Mapping[Variable, Term]) -> Rule:
    head, body, negated = (
        tuple(dict.fromkeys(atom.substitute(mapping) for atom in atoms))
        for atoms in (rule.head, rule.body, rule.negated)
    )
    conditions = tuple(substitute_call(call, mapping) for call in rule.conditions)
    assignments = tuple(
        Assignment(target, substitute_expression(value, mapping)) for target, value in rule.assignments
    )
    return replace(
        rule,
        head=head,
        body=tuple(sorted(body)),
        negated=negated,
        conditions=conditions,
        assignments=assignments,
    )


def _is_trivial(rule: Rule) -> bool:
    return bool(rule.head) and all(atom.predicate in EQUALITIES and not is_edge(atom) for atom in rule.head)
