"""Recognise Horn description logic in rules, whatever syntax they came in."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence, Set
from dataclasses import replace

from chasepipe.logic.cases import relaxed
from chasepipe.logic.lifting import positive_parts
from chasepipe.logic.pieces import split_pieces
from chasepipe.logic.rules import AtLeast, AtMost, Case, Choice, Origin, Rule, expression_variables
from chasepipe.logic.terms import (
    EQUALITIES,
    HELPER,
    SAME,
    Atom,
    Constant,
    Term,
    Variable,
    named_helper,
    variables_of,
)
from chasepipe.tbox.analysis.positions import Flow, Position, may_be_invented, positions_of
from chasepipe.tbox.analysis.skeleton import skeleton
from chasepipe.tbox.folding.axioms import (
    AtMostOne,
    Axioms,
    Chain,
    Concept,
    Conjunction,
    EdgeRule,
    Existential,
    Role,
    Test,
    X,
    Y,
    concept_atom,
    concept_atoms,
    role_from,
)
from chasepipe.tbox.folding.bodies import NOT_HORN_DL, OTHER, Bodies, concepts_of, is_edge
from chasepipe.tbox.folding.paths import PathCompiler
from chasepipe.tbox.folding.roles import Roles

_STAND_IN = re.compile(f"{HELPER}(data:)?witness[12]:")


class Folding:
    """The axioms for some rules. `assumed` positions hold witnesses too, as when classifying."""

    def __init__(
        self, rules: Iterable[Rule], assumed: Iterable[Position] = (), cases: Sequence[Case] = ()
    ) -> None:
        self.axioms = Axioms(cases=cases)
        self._bodies = Bodies(self.axioms)
        pieces = [piece for rule in rules for part in positive_parts(rule) for piece in split_pieces(part)]
        inventing = [piece for piece in pieces if piece.existentials and not piece.check]
        folded = [piece for piece in inventing if _grows_a_tree(piece)]
        self._folded = set(map(id, folded))
        self.leaves_invention = len(folded) < len(inventing)  # to the chase
        starts = [
            place
            for piece in folded
            for variable in piece.existentials
            for place in positions_of(piece.head)[variable]
        ]
        self.affected = Flow(map(skeleton, [*pieces, *relaxed(cases)])).spread([*starts, *assumed])[0]
        for piece in pieces:
            self._add(piece, may_be_invented(piece, self.affected))
        self.roles = Roles(self.axioms)
        self._paths = PathCompiler(self.axioms, self.roles)
        self._finish()
        for at_most in self.axioms.at_most:
            self._paths.require_simple([at_most.role], at_most.origin)
        for edge_rule in self.axioms.edge_rules:
            self._paths.require_simple(edge_rule.roles, edge_rule.origin)
        for case in cases:
            self._check(case)
        self._paths.complete_roles()

    @property
    def is_exact(self) -> bool:
        """Whether anything was folded, and nothing left out."""
        return bool(self.axioms.existentials) and not self.axioms.gaps

    @property
    def may_count_at_nominals(self) -> bool:
        """Witnesses of different trees may then have to be merged, which only reasoning by cases can do."""
        axioms = self.axioms
        if not (axioms.nominals and axioms.at_most):
            return False
        # A format 1 store may have the two witnesses of a minimum without the minimum itself.
        marks = {
            filler
            for axiom in axioms.existentials
            for filler in axiom.fillers
            if _STAND_IN.match(filler.name)
        }
        return marks <= {
            mark for case in axioms.cases if isinstance(case, AtLeast) for mark in case.stand_ins
        }

    def add_query(self, rule: Rule) -> None:
        """A rule whose head is wanted for named individuals only, and that nothing else reads."""
        for part in positive_parts(rule):
            open_ = may_be_invented(part, self.affected).difference(part.frontier)
            self._bodies.reduce(part, open_)
        self._finish()

    def _check(self, case: Case) -> None:
        """A witness may choose among classes, and count its neighbours, but no more."""
        if isinstance(case, AtMost):
            self._paths.require_simple([role_from(X, case.edge)], case.origin)
        elif isinstance(case, Choice):
            is_of_classes = all(len(atom.terms) == 1 for atom in (case.guard, *case.heads))
            if not is_of_classes and may_be_invented(Rule((), (case.guard,)), self.affected):
                self.axioms.gap(NOT_HORN_DL, case.origin)

    def _finish(self) -> None:
        self.roles.reconsider()
        self._bodies.branch(self.roles, self._paths)
        self.roles.reconsider()
        self._paths.expand_tests()
        for loop, origin in self._bodies.tested_loops:
            if self.axioms.nominals or not self._paths.is_only_transitive(Role(loop)):
                self._paths.require_simple([Role(loop)], origin)

    def _add(self, rule: Rule, open_: set[Variable]) -> None:
        axioms = self.axioms
        if id(rule) in self._folded:
            self._grow(self._premise(rule, open_), rule.frontier[0], rule.head, rule.origin)
        elif not open_:
            axioms.rules.append(rule)
        elif self._add_normal(rule, open_) or self._add_binary(rule, open_):
            return
        elif open_.isdisjoint(frontier := rule.frontier):
            self._bodies.reduce(rule, open_)
        elif len(frontier) == len(rule.head) == 1 and len(rule.head[0].terms) <= 2 and not rule.existentials:
            self._conclude(rule, open_)
        else:
            axioms.gap(NOT_HORN_DL, rule.origin)
            self._bodies.reduce(rule, open_.difference(frontier))

    def _add_normal(self, rule: Rule, open_: Set[Variable]) -> bool:
        """Most rules of an ontology are axioms as they stand."""
        if not (rule.is_plain and len(rule.head) == 1 and len(rule.head[0].terms) == 1):
            return False
        head, (root,) = rule.head[0]
        edges = [atom for atom in rule.body if atom.terms != (root,)]
        if not edges and root in open_:
            self.axioms.conjunctions.append(Conjunction(head, tuple(atom.predicate for atom in rule.body)))
        elif len(edges) == len(rule.body) <= 2 and is_edge(edge := edges[0]) and root in edge.terms:
            other = edge.terms[1] if edge.terms[0] == root else edge.terms[0]
            if (
                isinstance(root, Constant)
                or isinstance(other, Constant)
                or any(atom.terms != (other,) for atom in edges[1:])
            ):
                return False
            filler = edges[1].predicate if len(edges) == 2 else None
            self.axioms.tests.append(Test(head, (role_from(root, edge),), filler, rule.origin))
        else:
            return False
        self.axioms.rules.append(rule)
        return True

    def _premise(self, rule: Rule, open_: Set[Variable]) -> Concept:
        """A class for the body of a rule with one frontier variable."""
        root = rule.frontier[0]
        if rule.is_plain and len(rule.body) == 1 and rule.body[0].terms == (root,):
            return rule.body[0].predicate
        premise = named_helper("if", replace(rule, head=(), origin=Origin(statement=root)))
        if self.axioms.is_new(premise):
            self._bodies.reduce(replace(rule, head=concept_atoms(premise, root)), open_)
        return premise

    def _conclude(self, rule: Rule, open_: Set[Variable]) -> None:
        atom, root = rule.head[0], rule.frontier[0]
        if not is_edge(atom):
            if atom.predicate not in EQUALITIES:
                self._bodies.reduce(rule, open_)
            return
        premise = self._premise(rule, open_)
        constant = atom.terms[1] if atom.terms[0] == root else atom.terms[0]
        assert isinstance(constant, Constant)
        self.axioms.rules.append(Rule(rule.head, concept_atoms(premise, root), rule.origin))
        nominal = self._nominal(constant, rule.origin)
        if atom.predicate in EQUALITIES:
            self.axioms.conjunctions.append(Conjunction(nominal, (premise,)))
        else:
            self.axioms.existential(Existential(premise, (role_from(root, atom),), (nominal,)), rule.origin)

    def _nominal(self, constant: Constant, origin: Origin) -> Concept:
        nominal = self.axioms.only(constant, origin)
        if nominal not in self.axioms.nominals:
            self.axioms.nominals[nominal] = constant
            self.axioms.rules.append(Rule((Atom(SAME, (X, constant)),), concept_atoms(nominal, X), origin))
        return nominal

    def _grow(self, trigger: Concept, root: Term, atoms: Sequence[Atom], origin: Origin) -> None:
        """An existential for each edge from the root of a tree-shaped head."""
        edges = [atom for atom in atoms if is_edge(atom) and root in atom.terms]
        rest = [atom for atom in atoms if root not in atom.terms]
        for child in dict.fromkeys(term for atom in edges for term in atom.terms if term != root):
            roles = tuple(role_from(root, atom) for atom in edges if child in atom.terms)
            if isinstance(child, Constant):
                fillers = [self._nominal(child, origin)]
            else:
                fillers = concepts_of(rest, child)
                if any(is_edge(atom) and child in atom.terms for atom in rest):
                    fillers.append(below := named_helper("then", (rest, child)))
                    if self.axioms.is_new(below):
                        self._grow(below, child, rest, origin)
            self.axioms.existential(Existential(trigger, roles, tuple(fillers)), origin)

    def _add_binary(self, rule: Rule, open_: set[Variable]) -> bool:
        """Role inclusions, chains and functionality."""
        if len(rule.head) != 1 or not is_edge(head := rule.head[0]) or rule.frontier != head.terms:
            return False
        if (
            rule.negated
            or rule.assignments
            or rule.check
            or any(len(set(expression_variables(call))) != 1 for call in rule.conditions)
        ):
            return False
        core = self._bodies.detach(rule, open_)
        if not (path := _path(core, *rule.frontier)):
            return False
        stops, steps = path
        tests = [self._test_at(core, stop, open_) for stop in stops]
        if head.predicate in EQUALITIES:
            if (
                len(steps) != 2
                or len(steps[1]) != 1
                or steps[0] != (steps[1][0].inverse,)
                or tests[0] != tests[2]
            ):
                return False
            self._add_at_most(tests[1], steps[1][0], tests[2], rule.origin)
        elif len(steps) == 1 and (len(steps[0]) > 1 or any(tests)):
            self.axioms.edge_rules.append(
                EdgeRule(Role(head.predicate), steps[0], tests[0], tests[1], rule.origin)
            )
        else:
            links = []
            for test, step in zip(tests, [*steps, ()], strict=True):
                links += [self._looping(test, rule.origin)] if test else []
                links += [self._joint(step, rule.origin)] if step else []
            self.axioms.chains.append(Chain(Role(head.predicate), tuple(links), rule.origin))
        self.axioms.rules.append(core)
        return True

    def _test_at(self, core: Rule, stop: Variable, open_: Set[Variable]) -> Concept | None:
        conditions = tuple(call for call in core.conditions if stop in expression_variables(call))
        atoms = tuple(concept_atom(concept, stop) for concept in concepts_of(core.body, stop))
        edge = next(atom for atom in core.body if is_edge(atom) and stop in atom.terms)
        anchor = role_from(stop, edge).atom(stop, OTHER)
        return self._bodies.concept(Rule((), atoms, core.origin, conditions=conditions), stop, open_, anchor)

    def _looping(self, test: Concept, origin: Origin) -> Role:
        """A test on the way along a chain is a role that loops."""
        if self.axioms.is_new(loop := named_helper("link", test, 2)):
            self.axioms.conjunction(loop, [test], origin)
        return Role(loop)

    def _joint(self, roles: tuple[Role, ...], origin: Origin) -> Role:
        if len(roles) == 1:
            return roles[0]
        link = Role(named_helper("link", roles, 2))
        if self.axioms.is_new(link.predicate):
            self.axioms.edge_rules.append(EdgeRule(link, roles, None, None, origin))
            self.axioms.rules.append(
                Rule((link.atom(X, Y),), tuple(role.atom(X, Y) for role in roles), origin)
            )
        return link

    def _add_at_most(self, guard: Concept | None, role: Role, filler: Concept | None, origin: Origin) -> None:
        neighbours = named_helper("neighbours", (guard, role, filler), 2)
        if self.axioms.is_new(neighbours):
            self.axioms.at_most.append(AtMostOne(guard, role, filler, neighbours, origin))
            body = (*concept_atoms(guard, X), role.atom(X, Y), *concept_atoms(filler, Y))
            self.axioms.rules.append(Rule((Atom(neighbours, (X, Y)),), body, origin))


def _path(rule: Rule, start: Variable, end: Variable) -> tuple[list[Variable], list[tuple[Role, ...]]] | None:
    """The variables from start to end and the roles between them, if that is all of the body."""
    edges, stops, steps = [atom for atom in rule.body if is_edge(atom)], [start], []
    while edges and stops[-1] != end:
        here = [edge for edge in edges if stops[-1] in edge.terms]
        onward = {term for edge in here for term in edge.terms} - {stops[-1]}
        if len(onward) != 1 or not isinstance(stop := onward.pop(), Variable):
            return None
        steps.append(tuple(role_from(stops[-1], edge) for edge in here))
        stops.append(stop)
        edges = [edge for edge in edges if edge not in here]
    tests = sum(len(concepts_of(rule.body, stop)) for stop in stops)
    return (stops, steps) if stops[-1] == end and tests + sum(map(len, steps)) == len(rule.body) else None


def _grows_a_tree(rule: Rule) -> bool:
    if len(rule.frontier) != 1:
        return False
    if any(len(atom.terms) > 2 or atom.predicate in EQUALITIES for atom in rule.head):
        return False
    links = {frozenset(atom.terms) for atom in rule.head if len(variables_of([atom])) == 2}
    return len(links) == len(rule.existentials)
