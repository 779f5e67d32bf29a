"""Which rules matter, judged by predicates alone. Every result keeps the order of the rules."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set

from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import DIFFERENT, EQUALITIES, NOTHING, Atom, Predicate
from chasepipe.tbox.analysis.graphs import derived, read_negatively


def triggerable(rules: Sequence[Rule], present: Set[Predicate]) -> list[Rule]:
    """The rules that data over the present predicates can trigger, directly or through other rules."""
    waiting: dict[Predicate, list[int]] = {}
    missing = [0] * len(rules)
    for number, rule in enumerate(rules):
        if _aggregates_everything(rule):
            continue
        for predicate, _ in rule.body:
            if predicate not in present:
                waiting.setdefault(predicate, []).append(number)
                missing[number] += 1
    ready = [number for number, count in enumerate(missing) if not count]
    while ready:
        for predicate, _ in derived(rules[ready.pop()]):
            for number in waiting.pop(predicate, ()):
                missing[number] -= 1
                if not missing[number]:
                    ready.append(number)
    return [rule for rule, count in zip(rules, missing, strict=True) if not count]


def needed(rules: Sequence[Rule], outputs: Set[Predicate]) -> list[Rule]:
    """The rules that the outputs, a merge or a violation can depend on."""
    tests = [number for number, rule in enumerate(rules) if not derived(rule)]
    wanted = [each.predicate for number in tests for each in _read(rules[number])]
    kept = upstream(rules, (*outputs, *wanted, *EQUALITIES, NOTHING, DIFFERENT)).union(tests)
    return [rule for number, rule in enumerate(rules) if number in kept]


def upstream(rules: Sequence[Rule], predicates: Iterable[Predicate]) -> set[int]:
    """The indexes of the rules that derive the predicates, or anything that such a rule reads."""
    producers: dict[Predicate, list[int]] = {}
    for number, rule in enumerate(rules):
        for predicate, _ in derived(rule):
            producers.setdefault(predicate, []).append(number)
    found: set[int] = set()
    pending = list(predicates)
    while pending:
        for number in producers.pop(pending.pop(), ()):
            if number not in found:
                found.add(number)
                pending += [each.predicate for each in _read(rules[number])]
    return found


def downstream(rules: Sequence[Rule], predicates: Iterable[Predicate]) -> set[Predicate]:
    """The predicates, and all whose facts can change when theirs do.

    A merge can change any fact. If the result has one of EQUALITIES it has every predicate of the rules,
    and the caller should count in those that only the data mentions.
    """
    readers: dict[Predicate, list[Rule]] = {}
    for rule in rules:
        for predicate, _ in _read(rule):
            readers.setdefault(predicate, []).append(rule)
    found: set[Predicate] = set()
    pending = list(predicates)
    while pending:
        found.add(predicate := pending.pop())
        pending += [each.predicate for rule in readers.pop(predicate, ()) for each in derived(rule)]
    if not found.isdisjoint(EQUALITIES):
        found.update(each.predicate for rule in rules for each in (*rule.head, *rule.body, *rule.negated))
    return found


def _read(rule: Rule) -> tuple[Atom, ...]:
    return (*rule.body, *read_negatively(rule))


def _aggregates_everything(rule: Rule) -> bool:
    """Without groups, a count has a value even when the body has no match."""
    return bool(rule.aggregates) and set(rule.frontier) <= {each.variable for each in rule.aggregates}
