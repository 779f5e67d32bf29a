"""Deciding one part: what holds in all its models, or why that cannot be said yet."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from chasepipe.chase.cases import ANY_PREDICATE, EVERY_FACT
from chasepipe.chase.cases.backbone import Backbone
from chasepipe.chase.cases.boundary import Boundary, Setting
from chasepipe.chase.cases.nodes import Fact, Node, Sort, Stub
from chasepipe.chase.cases.tableau import Tableau
from chasepipe.engines.algebra.keys import constant_of
from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.terms import Constant
from chasepipe.tbox.cases.theory import Class, Role

STEPS_PER_FACT = 30  # beyond --max-search, since a large part takes long even if it is easy
ITSELF = -1  # in place of a stub's classes: the edge is a loop


class Profile(NamedTuple):
    """An individual's classes and cut edges. Classes are given by their number in `Part.classes`."""

    classes: int
    stubs: list[tuple[Role, int, int]]  # with the neighbours' classes, and how many there are


@dataclass(slots=True)
class Part:
    """Terms are numbered from 0. Without profiles, their classes are among the facts."""

    facts: list[tuple[int, tuple[int, ...]]]
    keys: dict[int, str]
    profiles: list[Profile]
    classes: dict[int, list[Class]]


@dataclass(slots=True)
class Verdict:
    facts: list[tuple[int, tuple[int | Constant, ...]]] = field(default_factory=list)
    stub_facts: list[tuple[Class, Stub]] = field(default_factory=list)
    is_inconsistent: bool = False
    culprit: int | None = None  # a term whose cases all fail
    wants: set[int] = field(default_factory=set)  # what the locks ask for
    undecided: set[int] = field(default_factory=set)  # predicates
    varying: set[int] = field(default_factory=set)  # predicates with more facts in one model than in all
    ran_out: bool = False
    is_cut: bool = False


def decide(setting: Setting, part: Part) -> Verdict:
    verdict, grounding = Verdict(), _load(setting, part)
    try:
        _Search(setting, grounding, verdict).run()
    except OutOfBudget:
        verdict.ran_out = True
    if verdict.is_inconsistent and len(part.profiles) != 1:
        verdict.culprit = _culprit(setting, part)
    elif verdict.is_inconsistent:
        verdict.culprit = 0
    return verdict


def _load(setting: Setting, part: Part, traced: bool = False) -> Boundary:
    size = len(part.facts) + sum(1 + len(profile.stubs) for profile in part.profiles)
    grounding = Boundary(setting, Budget(setting.max_search + STEPS_PER_FACT * size), traced)
    nodes = [grounding.add_term(part.classes[profile.classes], profile.classes) for profile in part.profiles]
    if not nodes:
        classes: defaultdict[int, list[Class]] = defaultdict(list)
        for predicate, terms in part.facts:
            if len(terms) == 1:
                classes[terms[0]].append(predicate)
        nodes = [grounding.add_term(classes[term]) for term in range(len(classes))]
    for term, node in enumerate(nodes):
        node.term = term
        if term in part.keys and node.is_constant:
            constant = constant_of(part.keys[term])
            node.constant, grounding.constants[constant] = node.constant or constant, node
    for predicate, terms in part.facts:
        grounding.give((predicate, tuple([nodes[term] for term in terms])))
    for term, (node, profile) in enumerate(zip(nodes, part.profiles, strict=False)):
        for role, signature, count in profile.stubs:
            if signature == ITSELF:
                grounding.give(grounding.edge(role, node, node))
            else:
                grounding.add_stubs(node, Stub(term, role, signature), part.classes[signature], count)
    return grounding


class _Search:
    def __init__(self, setting: Setting, grounding: Boundary, verdict: Verdict) -> None:
        self._setting, self._grounding, self._verdict = setting, grounding, verdict
        self._tableau = Tableau(grounding, setting.survey, setting.max_depth)
        self._candidates: defaultdict[int, list[Fact]] = defaultdict(list)  # by their literal
        self._merged: list[list[Node]] = []  # groups that every model so far has made one individual

    def run(self) -> None:
        """The verdict is sound whenever the budget runs out."""
        grounding, verdict = self._grounding, self._verdict
        verdict.undecided = {ANY_PREDICATE}
        grounding.begin()
        released: set[int] = set()
        while (core := self._tableau.refute((), released)) is not None:
            if not (locks := [switch for switch in core if switch in grounding.locks]):
                verdict.is_inconsistent, verdict.undecided = True, set()
                return
            released.add(self._give_way(locks))
        candidates = self._candidates
        for fact in filter(self._is_candidate, grounding.gains):
            candidates[grounding.literals[fact]].append(fact)
        backbone = Backbone(self._tableau, candidates)
        first_model = np.flatnonzero(grounding.solver.model).tolist()
        copied = {role >> 1 for roles in self._tableau.reusing.values() for role in roles}
        merges = {
            literal for literal in backbone.pending if candidates[literal][0][0] == grounding.theory.equal
        }
        try:
            self._search(backbone, grounding.locks if released else ())
            self._try_without_locks(backbone)
            if not self._setting.has_every_fact and not merges <= backbone.forced.keys():
                verdict.wants.add(EVERY_FACT)
        finally:
            verdict.varying = self._varying(set(first_model) - backbone.forced.keys(), copied)
            undecided = set(backbone.pending)
            for literal, core in backbone.forced.items():
                if grounding.locks.keys().isdisjoint(core):
                    self._report(candidates[literal])
                else:
                    undecided.add(literal)
            verdict.is_cut = self._tableau.is_cut
            if not (released or verdict.is_cut):
                verdict.undecided = {fact[0] for literal in undecided for fact in candidates[literal]}
                if self._merged:
                    verdict.undecided.add(grounding.theory.equal)

    def _search(self, backbone: Backbone, released: Collection[int]) -> None:
        """A model says only who is merged into whom, so other pairs are asked about too."""
        grounding, tableau = self._grounding, self._tableau
        if grounding.theory.equal in self._setting.wanted and tableau.elders:
            self._merged = [[node for node in grounding.nodes if node.term is not None or node.constant]]
            self._part_merged()
        backbone.search(released, self._part_merged)
        while self._merged:
            first, *others = self._merged[-1]
            pairs = {grounding.equality(first, other): other for other in others}
            if new := pairs.keys() - backbone.forced.keys():
                tableau.refute((), released)
                self._candidates.update({literal: [grounding.facts[literal]] for literal in new})
                backbone.add(new)
                backbone.search(released, self._part_merged)
            done = {first, *(other for literal, other in pairs.items() if literal in backbone.forced)}
            groups = ([node for node in group if node not in done] for group in self._merged)
            self._merged = [group for group in groups if len(group) > 1]

    def _part_merged(self) -> None:
        groups: defaultdict[tuple[int, Node], list[Node]] = defaultdict(list)
        for number, group in enumerate(self._merged):
            for node in group:
                groups[number, self._tableau.kept(node)].append(node)
        self._merged = [group for group in groups.values() if len(group) > 1]

    def _varying(self, literals: Iterable[int], copied: set[int]) -> set[int]:
        grounding, equal = self._grounding, self._setting.theory.equal
        facts = [grounding.facts[literal] for literal in literals if literal in grounding.facts]
        # A witness that is merged has handed over its atoms, which count for it.
        facts = [fact for fact in facts if fact[0] != equal or fact[1][1].sort != Sort.WITNESS]
        if copied or any(node.parent for _, nodes in facts for node in nodes):
            # A blocked witness has copies of another's children, even of those that the other always has.
            facts += [
                fact
                for fact in grounding.literals
                if fact[0] != equal and any(node.parent for node in fact[1])
            ]
        return copied.union(predicate for predicate, _ in facts)

    def _give_way(self, locks: Collection[int]) -> int:
        cheapest = max(locks, key=self._grounding.locks.__getitem__)
        self._verdict.wants.add(self._grounding.locks[cheapest])
        return cheapest

    def _try_without_locks(self, backbone: Backbone) -> None:
        every_lock = self._grounding.locks
        for literal, core in backbone.forced.items():
            if locks := [switch for switch in core if switch in every_lock]:
                if self._tableau.refute([-literal], every_lock) is not None:
                    core.clear()
                    continue
                self._give_way(locks)
                if not self._setting.is_final:
                    return

    def _is_candidate(self, fact: Fact) -> bool:
        predicate, nodes = fact
        if predicate not in self._setting.wanted and fact not in self._grounding.locked:
            return False
        if len(nodes) == 1 and nodes[0].stub:
            return True
        is_of_input = all(node.term is not None or node.constant for node in nodes)
        return is_of_input and predicate != self._setting.theory.apart

    def _report(self, facts: Collection[Fact]) -> None:
        for predicate, nodes in facts:
            if nodes and nodes[0].stub:
                self._verdict.stub_facts.append((predicate, nodes[0].stub))
            else:
                self._verdict.facts.append((predicate, tuple(map(_reference, nodes))))


def _reference(node: Node) -> int | Constant:
    if node.term is not None:
        return node.term
    assert node.constant
    return node.constant


def _culprit(setting: Setting, part: Part) -> int | None:
    """Refute the part again, and see whose case split that needed."""
    grounding = _load(setting, part, traced=True)
    try:
        grounding.begin()
        core = Tableau(grounding, setting.survey, setting.max_depth).refute((), grounding.locks) or []
    except OutOfBudget:
        core = []
    instances = sorted(
        (grounding.instances[switch] for switch in core), key=lambda used: -len(used.conclusions)
    )
    literals = [literal for used in instances for literal in (*used.conclusions, *used.premises)]
    nodes = [
        node for literal in literals if literal in grounding.facts for node in grounding.facts[literal][1]
    ]
    return next(_terms_above([*nodes, *(node for node in grounding.nodes if node.awake)]), None)


def _terms_above(nodes: Collection[Node]) -> Iterator[int]:
    for node in nodes:
        root = node
        while root.parent:
            root = root.parent
        if root.term is not None:
            yield root.term
