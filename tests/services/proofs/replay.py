"""Checks a proof's JSON step by step, against rules in the form of `tests.naive`. It uses no product code."""

import re
from itertools import product

from tests.naive import is_variable


def parse(text):
    if " = " in text:
        return ("=", *text.split(" = "))
    name, terms = re.fullmatch(r"(\w+)\((.*)\)", text).groups()
    return (name, *terms.split(", "))


def parse_all(text):
    """An alternative may have several atoms, and variables for what it invents."""
    return frozenset(map(parse, re.findall(r"\w+\([^)]*\)|[\w:]+ = [\w:]+", text)))


def unordered(atoms):
    return frozenset(("=", *sorted(atom[1:])) if atom[0] == "=" else atom for atom in atoms)


class Either(tuple):
    """A head with alternatives, each a list of atoms."""


def bind(pattern, fact, match):
    match = dict(match)
    pairs = zip(pattern, fact, strict=False)
    same = all(
        (match.setdefault(term, value) if is_variable(term) else term) == value for term, value in pairs
    )
    return match if same and len(pattern) == len(fact) else None


def matches(body, facts):
    for chosen in product(facts, repeat=len(body)):
        match = {}
        for pattern, fact in zip(body, chosen, strict=True):
            match = match if match is None else bind(pattern, fact, match)
        if match is not None and set(chosen) == set(facts):
            yield match


def piece_variables(head, variable, bound):
    """The frontier of the head's atoms that existential variables link to this one."""
    linked = {variable}
    for _ in head:
        for atom in head:
            if linked.intersection(atom[1:]) - bound:
                linked.update(filter(is_variable, atom[1:]))
    return sorted(linked & bound)


def is_path(start, end, edges):
    reached = {start}
    for _ in edges:
        reached |= {b for a, b in edges if a in reached}
    return end in reached


class Replay:
    """A rule is (head, body) or (head, body, negated), on the line of its number."""

    def __init__(self, rules, facts, is_absent=None):
        self._rules, self._facts, self._is_absent = rules, set(facts), is_absent

    def check(self, proof):
        """Returns the rules and the input facts that it uses."""
        steps, used_rules, used_facts = proof["steps"], set(), set()
        self._owners = {}
        for number, step in enumerate(steps):
            assert all(each > number for each in step["premises"])
            premises = [steps[each] for each in step["premises"]]
            if step["kind"] in ("cases", "case", "assumed"):
                continue
            if step["kind"] == "rule" and not step["axioms"]:
                self._check_part_of_alternative(step, premises)
                continue
            facts = [parse(each["fact"]) for each in premises if each["kind"] not in ("absent", "builtin")]
            absent = {parse(each["fact"]) for each in premises if each["kind"] == "absent"}
            if step["kind"] == "input":
                assert parse(step["fact"]) in self._facts
                used_facts.add(parse(step["fact"]))
            elif step["kind"] == "absent":
                assert self._is_absent(parse(step["fact"]))
            elif step["kind"] == "equality":
                self._check_equality(parse(step["fact"]), facts)
            elif step["kind"] == "violation" and not step["axioms"]:
                [(sign, left, right)] = facts
                assert (sign, left != right, "_:" in left + right) == ("=", True, False)
            elif step["kind"] != "builtin":
                [axiom] = step["axioms"]
                used_rules.add(line := int(axiom["source"].rpartition(":")[2]) - 1)
                if step["kind"] == "either":
                    self._check_alternatives(line, step["fact"].split(" or "), facts, absent)
                else:
                    fact = None if step["kind"] == "violation" else parse(step["fact"])
                    self._check_rule(line, fact, facts, absent)
        self._check_cases(steps)
        return used_rules, used_facts

    @staticmethod
    def _check_cases(steps):
        """Every alternative has a case that ends as the split does, and no assumption outlives its case."""
        assumptions = {}
        for step in reversed(steps):
            premises = [steps[number] for number in step["premises"]]
            assumed = set().union(*(assumptions[number] for number in step["premises"]))
            if step["kind"] == "assumed":
                assumed = {step["fact"]}
            elif step["kind"] == "case":
                assumed.discard(step["fact"])
            elif step["kind"] == "cases":
                either, *cases = premises
                assert (either["kind"], {case["kind"] for case in cases}) == ("either", {"case"})
                assert set(either["fact"].split(" or ")) == {case["fact"] for case in cases}
                ends = {steps[number]["fact"] for case in cases for number in case["premises"]}
                assert all(case["premises"] for case in cases)
                assert ends <= {step["fact"], "contradiction"}
            assumptions[step["id"]] = assumed
        assert not assumptions[0]

    def _matches(self, line, premises, absent):
        _, body, negated = (*self._rules[line], ())[:3]
        return [
            match
            for match in matches(body, premises)
            if {tuple(match.get(term, term) for term in atom) for atom in negated} == absent
        ]

    def _check_alternatives(self, line, alternatives, premises, absent):
        assert isinstance(head := self._rules[line][0], Either)
        assert {unordered(parse_all(text)) for text in alternatives} in [
            {unordered(tuple(match.get(term, term) for term in atom) for atom in atoms) for atoms in head}
            for match in self._matches(line, premises, absent)
        ]

    def _check_part_of_alternative(self, step, premises):
        [premise], fact = premises, parse(step["fact"])
        atoms = parse_all(premise["fact"])
        found = [
            match
            for atom in atoms
            for written in [atom, *[("=", *atom[:0:-1])] * (atom[0] == "=")]
            if (match := bind(written, fact, {})) is not None
        ]
        assert any(all(term.startswith("_:new") for term in match.values()) for match in found)

    @staticmethod
    def _check_equality(fact, premises):
        edges = [pair for each in premises if each[0] == "=" for pair in (each[1:], each[:0:-1])]
        if fact[0] == "=":
            assert len(edges) == 2 * len(premises)
            assert is_path(*fact[1:], edges)
        else:
            [before] = [each for each in premises if each[0] != "="]
            assert before[0] == fact[0]
            assert all(is_path(*pair, edges) for pair in zip(before[1:], fact[1:], strict=True))

    def _check_rule(self, line, fact, premises, absent):
        head, body = self._rules[line][:2]
        assert not isinstance(head, Either)
        if fact and (head, body) == ([(fact[0], "X", "Z")], [(fact[0], "X", "Y"), (fact[0], "Y", "Z")]):
            assert {each[0] for each in premises} == {fact[0]}
            assert any(
                is_path(b, fact[2], [each[1:] for each in premises]) for _, a, b in premises if a == fact[1]
            )
            return
        found = self._matches(line, premises, absent)
        if fact is None:
            assert found
            assert not head
            return
        owners = {}
        fired = False
        for match, atom in product(found, head):
            if (whole := bind(atom, fact, match)) is None:
                continue
            invented = {variable: whole[variable] for variable in whole.keys() - match.keys()}
            if all(term.startswith("_:new") and term not in match.values() for term in invented.values()):
                fired = True
                for variable, term in invented.items():
                    frontier = tuple(match[each] for each in piece_variables(head, variable, set(match)))
                    owners.setdefault(term, set()).add((line, variable, frontier))
        assert fired
        for term, possible in owners.items():  # each null is one firing's, for one variable
            self._owners[term] = self._owners.get(term, possible) & possible
            assert self._owners[term]
