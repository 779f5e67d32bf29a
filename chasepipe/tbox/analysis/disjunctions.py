"""Rules with alternatives as the user wrote them, before they were split around a choice."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from chasepipe.logic.cases import alternatives, relaxed
from chasepipe.logic.rules import AtMost, Case, Choice, Origin, Program, Rule
from chasepipe.logic.terms import HELPER, Atom, Variable

_GUARD, _ALTERNATIVE, _PAIR = (HELPER + purpose for purpose in ("either:", "case:", "pair:"))


def is_scaffolding(atoms: Iterable[Atom]) -> bool:
    """Whether a rule or a fact with these atoms only serves a choice."""
    return any(atom.predicate.name.startswith((_GUARD, _ALTERNATIVE, _PAIR)) for atom in atoms)


def is_written(case: Case) -> bool:
    """That two individuals are the same or different goes without saying."""
    return not case.guard.predicate.name.startswith(_PAIR)


def disjunctions(rules: Sequence[Rule], cases: Iterable[Case]) -> list[list[Rule]]:
    """For each choice that was written, a rule for each alternative."""
    parts: defaultdict[Origin, list[Rule]] = defaultdict(list)
    for rule in rules:
        if is_scaffolding((*rule.head, *rule.body)):
            parts[rule.origin].append(rule)
    found = []
    for choice in (case for case in cases if isinstance(case, Choice) and is_written(case)):
        if is_scaffolding([choice.guard]):
            found.append(alternatives(choice, parts[choice.origin]))
        else:
            found.append(relaxed([choice]))
    return found


def conjoined(program: Program) -> list[Rule]:
    """The rules, with all the alternatives of each in one head. Rule classes are defined on these."""
    rules = [rule for rule in program.rules if not is_scaffolding((*rule.head, *rule.body))]
    for options in disjunctions(program.rules, program.cases):
        head: list[Atom] = []
        for option in options:
            taken = {term for atom in head for term in atom.terms}
            apart = {name: Variable(f"{name}_{len(head)}") for name in option.existentials if name in taken}
            head += [atom.substitute(dict(apart)) for atom in option.head]
        rules.append(replace(options[0], head=tuple(head)))
    return [*rules, *relaxed(case for case in program.cases if isinstance(case, AtMost))]
