"""Concept inclusions into small rules, by a structural transformation that follows polarity.

An inclusion C ⊑ D says that C ⊓ ¬D is empty. It is Horn when rule bodies can test all conjuncts
but one; the negation of that one is the conclusion. If more are left, their negations are a choice.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from chasepipe.logic import rules
from chasepipe.logic.rules import AtMost, Choice, Gap
from chasepipe.logic.terms import NOTHING, NULL, SAME, SAME_VALUE, THING, Atom, Predicate, Variable
from chasepipe.tbox.owl.translate.concepts import (
    BOTTOM,
    TOP,
    And,
    AtLeast,
    Concept,
    Loop,
    Named,
    Nominal,
    Not,
    Values,
    at_least,
    conjunction,
    conjuncts,
    disjuncts,
    named,
    negation,
)
from chasepipe.tbox.owl.translate.output import Output, X, Y, Z, helper_class
from chasepipe.tbox.owl.translate.polarity import (
    is_testable,
    merge_universals,
    testable_cover,
    testable_part,
    tests_a_range,
)
from chasepipe.tbox.owl.translate.restrictions import DataRestrictions


class Normaliser:
    def __init__(self, out: Output, data: DataRestrictions) -> None:
        self._out, self._data = out, data
        self._superclasses: dict[str, Predicate] = {}
        self._subclasses: dict[str, tuple[Predicate, list[Gap]]] = {}

    def include(self, sub: Concept, sup: Concept) -> None:
        """sub ⊑ sup"""
        if isinstance(sub, Named) and isinstance(sup, Named | AtLeast):  # most axioms of most ontologies
            if sub.key != sup.key:
                self._conclude(sub, sup)
        else:
            self.forbid((sub, negation(sup)))

    def forbid(self, concepts: Iterable[Concept]) -> None:
        """Nothing is an instance of all the concepts."""
        whole = conjunction(concepts)
        if whole is BOTTOM:
            return
        tests: list[Concept] = []
        others: list[Concept] = []
        for part in conjuncts(whole):
            (tests if is_testable(part) else others).append(part)
        if len(others) > 1:
            merged = merge_universals(others)
            if len(merged) < len(others):
                self.forbid(tests + merged)
            else:
                self._choose(tests, others)
                self._forbid_horn_parts(tests, others)
        elif others:
            self._conclude(conjunction(tests), negation(others[0]))
        elif ranged := next(filter(tests_a_range, tests), None):
            # As a conclusion the range narrows an invented value; as a test it would leave it open.
            self._conclude(conjunction(test for test in tests if test is not ranged), negation(ranged))
        else:
            self._derive(None, whole)

    def superclass(self, concept: Concept) -> Predicate:
        """A class that holds of every instance of a testable concept."""
        if isinstance(concept, Named):
            return concept.predicate
        if concept is TOP:
            return THING
        predicate = self._superclasses.get(concept.key)
        if predicate is None:
            predicate = self._superclasses[concept.key] = helper_class("if", concept.key)
            self._derive(predicate, concept)
        return predicate

    def subclass(self, concept: Concept) -> Predicate:
        """A class whose instances are made instances of the concept."""
        if isinstance(concept, Named):
            return concept.predicate
        if concept is TOP or concept is BOTTOM:
            return THING if concept is TOP else NOTHING
        if concept.key in self._subclasses:
            predicate, gaps = self._subclasses[concept.key]
            for gap in gaps:  # each axiom that shares the helper shares what it lacks
                self._out.gap(gap.reason, gap.predicates)
            return predicate
        predicate, known = helper_class("then", concept.key), len(self._out.gaps)
        self.include(named(predicate), concept)
        if isinstance(concept, Nominal):  # so that the individual itself has nothing to choose
            self._out.fact(predicate, concept.individual)
        self._subclasses[concept.key] = predicate, self._out.gaps[known:]
        return predicate

    def recognised(self, concept: Concept, within: Concept = TOP) -> Concept:
        """A testable concept that holds of every instance of any concept, among those of `within`."""
        if is_testable(concept):
            return concept
        marked = named(helper_class("if", concept.key))
        self.forbid((within, concept, negation(marked)))
        return marked

    def guard(self, concept: Concept, variable: Variable) -> tuple[Atom, ...]:
        """The body atom, if one is needed, that tests a variable which something else binds."""
        return () if concept is TOP else (Atom(self.superclass(concept), (variable,)),)

    def _choose(self, tests: Sequence[Concept], others: Sequence[Concept]) -> None:
        """`≥2 r.B ⊑ A` gives `∃r.B ⊑ A ⊔ ≤1 r.B`: the more the guard tests, the fewer must choose."""
        premise = conjunction([*tests, *map(testable_cover, others)])
        if premise is BOTTOM:
            return
        guard = Atom(self.superclass(premise), (X,))
        if guard.predicate == THING:  # which is filled only for the rules that read it
            guard = Atom(helper_class("if", TOP.key), (X,))
            self._out.rule((guard,), (Atom(THING, (X,)),))
        heads = tuple(Atom(self.subclass(negation(other)), (X,)) for other in others)
        self._out.cases.append(Choice(guard, heads, self._out.origin))

    def _forbid_horn_parts(self, tests: Sequence[Concept], others: Sequence[Concept]) -> None:
        """What a choice implies without a case split, which the chase finds much faster."""
        parts = [testable_part(other) for other in others]
        untestable = [index for index, part in enumerate(parts) if part is BOTTOM]
        if len(untestable) < 2:
            for index in untestable or range(len(others)):
                self.forbid([*tests, *parts[:index], others[index], *parts[index + 1 :]])

    def _derive(self, predicate: Predicate | None, concept: Concept) -> None:
        """`predicate(X) :- concept`, for a testable concept. No predicate makes it a constraint."""
        out = self._out
        head = (Atom(predicate, (X,)),) if predicate else ()
        if isinstance(concept, And) and concept.parts:
            half = len(concept.parts) // 2
            left, right = conjunction(concept.parts[:half]), conjunction(concept.parts[half:])
            out.rule(head, self.guard(left, X) + self.guard(right, X))
        elif isinstance(concept, AtLeast):
            role, filler = concept.role, concept.filler
            if isinstance(filler, Nominal) and filler.individual.type != NULL:
                out.rule(head, (role.atom(X, filler.individual),))
            elif isinstance(filler, Values):
                out.rule(head, self._data.has_value_in(role.predicate, filler.range))
            else:
                out.rule(head, (role.atom(X, Y), *self.guard(filler, Y)))
        elif isinstance(concept, Loop):
            out.rule(head, (concept.role.atom(X, X),))
        elif isinstance(concept, Nominal):
            out.fact(predicate or NOTHING, concept.individual)
        elif (members := disjuncts(concept)) is not None:
            for member in members:
                self._derive(predicate, member)
        else:
            out.rule(head, (Atom(self.superclass(concept), (X,)),))

    def _conclude(self, body: Concept, conclusion: Concept) -> None:
        """body ⊑ conclusion, for a testable body."""
        if isinstance(conclusion, Named):
            self._derive(conclusion.predicate, body)
        elif isinstance(conclusion, And):
            for part in conclusion.parts:
                self.include(body, part)
        elif isinstance(conclusion, Not):
            assert isinstance(conclusion.operand, AtLeast)
            self._at_most(body, conclusion.operand)
        else:
            premise = (Atom(self.superclass(body), (X,)),)
            if isinstance(conclusion, AtLeast):
                for head in self._successors(premise[0], conclusion):
                    self._out.rule(head, premise)
            elif isinstance(conclusion, Loop):
                self._out.rule((conclusion.role.atom(X, X),), premise)
            else:
                assert isinstance(conclusion, Nominal)
                self._out.rule((Atom(SAME, (X, conclusion.individual)),), premise)

    def _successors(self, premise: Atom, wanted: AtLeast) -> list[tuple[Atom, ...]]:
        """The rule heads that give X what ≥n R.C asks for."""
        role, filler = wanted.role, wanted.filler
        if isinstance(filler, Nominal):
            return [(role.atom(X, filler.individual),)]
        if role.is_data:
            return self._data.invent(premise, wanted)
        if wanted.count == 1:
            marks = () if filler is TOP else (Atom(self.subclass(filler), (Y,)),)
            return [(role.atom(X, Y), *marks)]
        # Two witnesses stand for any number. Horn axioms cannot tell them apart, so whatever merges
        # one with anything merges both, and if they stay apart, either can be copied at will.
        witnesses = [helper_class(f"witness{index}", wanted.key) for index in (1, 2)]
        self._out.rule((), tuple(Atom(witness, (X,)) for witness in witnesses))
        mark = None if filler is TOP else self.subclass(filler)
        for witness in witnesses:
            if mark:
                self._out.rule((Atom(mark, (X,)),), (Atom(witness, (X,)),))
        self._out.cases.append(
            rules.AtLeast(premise, wanted.count, role.atom(X, Y), mark, tuple(witnesses), self._out.origin)
        )
        return [(role.atom(X, Y), Atom(witness, (Y,))) for witness in witnesses]

    def _at_most(self, body: Concept, excess: AtLeast) -> None:
        """body ⊑ ¬excess"""
        role, filler = excess.role, excess.filler
        if excess.count == 1:
            if isinstance(filler, Values):
                self._data.exclude(self.guard(body, X), role.predicate, filler.range)
            else:
                self.forbid((at_least(1, role.inverse, body), filler))
            return
        filler = self.recognised(filler, within=at_least(1, role.inverse, body))
        counted = None
        if isinstance(filler, Values):
            counted = self._data.test(role.predicate, filler.range)
        elif filler is not TOP:
            counted = self.superclass(filler)
        if excess.count > 2:
            guard = Atom(self.superclass(conjunction((body, at_least(1, role, filler)))), (X,))
            self._out.cases.append(
                AtMost(guard, excess.count - 1, role.atom(X, Y), counted, self._out.origin)
            )
            return
        atoms = list(self.guard(body, X))
        for successor in (Y, Z):
            atoms.append(role.atom(X, successor))
            if counted:
                atoms.append(Atom(counted, (successor,)))
        self._out.rule((Atom(SAME_VALUE if role.is_data else SAME, (Y, Z)),), tuple(atoms))
