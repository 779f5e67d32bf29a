"""A slow, plain restricted chase with a depth bound, to run translated ontologies apart from the engines."""

from collections import defaultdict
from itertools import count

from chasepipe.logic.builtins import evaluate, holds
from chasepipe.logic.terms import DIFFERENT, IRI, NOTHING, NULL, SAME, SAME_VALUE, THING, Constant, Variable


class ClashError(Exception):
    pass


class NaiveChase:
    """`consistent` is final if it is False or if nothing was `cut`."""

    def __init__(self, program, max_depth=4, max_nulls=400):
        self._program, self._max_depth, self._max_nulls = program, max_depth, max_nulls
        self._facts, self._index = defaultdict(set), defaultdict(set)
        self._merged, self._depth, self._labels = {}, {}, count()
        self._valued = program.data_properties | program.annotation_properties
        self.consistent, self.cut = True, False
        try:
            self._add(THING, (Constant("somebody", NULL),))
            for fact in program.facts:
                self._add(*fact.atom)
            self._run()
        except ClashError:
            self.consistent = False

    def holds(self, predicate, *terms):
        terms = tuple(map(self._find, terms))
        return terms[0] == terms[1] if predicate == SAME else terms in self._facts[predicate]

    def _find(self, term):
        while term in self._merged:
            term = self._merged[term]
        return term

    def _run(self):
        datalog = [rule for rule in self._program.rules if not rule.existentials]
        generating = [rule for rule in self._program.rules if rule.existentials]
        while sum(map(self._apply, datalog)) or sum(map(self._apply, generating)):
            pass

    def _apply(self, rule):
        changed = False
        for match in list(self._matches(rule.body, {})):
            binding = {variable: self._find(term) for variable, term in match.items()}
            for variable, expression in rule.assignments:
                binding[variable] = evaluate(expression, binding)
            if None in binding.values() or not all(holds(call, binding) for call in rule.conditions):
                continue
            if not rule.head:
                raise ClashError
            if rule.existentials and not self._invent(rule, binding):
                continue
            for predicate, terms in rule.head:
                changed |= self._add(predicate, [binding.get(term, term) for term in terms])
        return changed

    def _invent(self, rule, binding):
        if next(self._matches(rule.head, binding), None) is not None:
            return False
        depth = 1 + max((self._depth.get(binding[each], 0) for each in rule.frontier), default=0)
        if depth > self._max_depth or len(self._depth) > self._max_nulls:
            self.cut = True
            return False
        for variable in rule.existentials:
            binding[variable] = Constant(f"invented-{next(self._labels)}", NULL)
            self._depth[binding[variable]] = depth
        return True

    def _matches(self, atoms, binding):
        if not atoms:
            yield binding
            return
        predicate, terms = atoms[0]
        known = [binding.get(term) if isinstance(term, Variable) else self._find(term) for term in terms]
        narrowed = (self._index[predicate, place, term] for place, term in enumerate(known) if term)
        for row in next(narrowed, self._facts[predicate]):
            extended = dict(binding)
            if all(
                (wanted or extended.setdefault(term, value)) == value
                for term, wanted, value in zip(terms, known, row, strict=True)
            ):
                yield from self._matches(atoms[1:], extended)

    def _add(self, predicate, terms):
        row = tuple(map(self._find, terms))
        if predicate in (SAME, SAME_VALUE):
            return self._merge(*row)
        if predicate == NOTHING or (predicate == DIFFERENT and row[0] == row[1]):
            raise ClashError
        if row in self._facts[predicate]:
            return False
        self._facts[predicate].add(row)
        for place, term in enumerate(row):
            self._index[predicate, place, term].add(row)
        if ":data:" not in predicate.name and predicate not in self._program.annotation_properties:
            for term in row[:1] if predicate in self._valued else row:
                self._add(THING, (term,))
        return True

    def _merge(self, *pair):
        kept, lost = sorted(pair, key=lambda term: (term.type == NULL, self._depth.get(term, 0), term))
        if kept == lost:
            return False
        if lost.type != NULL and (kept.type, lost.type) != (IRI, IRI):
            raise ClashError
        self._merged[lost] = kept
        for predicate in list(self._facts):
            for row in {
                row for place in range(predicate.arity) for row in self._index[predicate, place, lost]
            }:
                self._facts[predicate].discard(row)
                for place, term in enumerate(row):
                    self._index[predicate, place, term].discard(row)
                self._add(predicate, row)
        return True
