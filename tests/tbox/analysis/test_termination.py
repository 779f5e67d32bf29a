from collections import Counter
from itertools import pairwise
from random import Random

import pytest

from chasepipe.logic.pieces import split_pieces
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import SAME, Atom, Variable, atom
from chasepipe.tbox.analysis import termination as tests
from chasepipe.tbox.analysis.termination import termination
from tests.tbox.analysis import oracle
from tests.tbox.analysis.oracle import rules_of

JOINT_ONLY = "r(X,Y) :- a(X). s(X,Y) :- b(X). a(Y), b(Y) :- r(X,Y), s(X,Y)."
SUMMARISING_ONLY = "r(X,Y), r(Y,X) :- a(X). s(X,Y) :- r(X,Y). a(X) :- s(X,X)."
FAITHFUL_ONLY = """
    r(X,Y), b(Y) :- a(X). s(X,Y), t(Y,X) :- b(X). c(X) :- a(Z), s(Z,X). a(X) :- c(Z), t(Z,X).
"""


@pytest.mark.parametrize(
    ("text", "test"),
    [
        ("p(X,Z) :- p(X,Y), p(Y,Z).", tests.DATALOG),
        ("p(X,Z) :- p(X,Y).", tests.WEAK),
        ("p(Y,Z) :- p(U,V).", tests.WEAK),
        ("p(Y,Z) :- p(X,Y), #named(Y).", tests.WEAK),
        ("p(Y,Z), q(X) :- p(X,Y), start(Y).", tests.SAFE),
        (JOINT_ONLY, tests.JOINT),
        ("p(Y,Z), p(Z,W) :- p(Y,Y).", tests.DEPENDENCIES),
        (SUMMARISING_ONLY, tests.SUMMARISING),
        (FAITHFUL_ONLY, tests.FAITHFUL),
    ],
)
def test_names_the_test_that_gave_the_proof(text, test):
    verdict = termination(rules_of(text))
    assert verdict.ends
    assert verdict.tests[-1] == test


@pytest.mark.parametrize(
    "text",
    [
        "edge(Y,Z) :- edge(X,Y).",
        # Its restricted chase ends, but not its Skolem chase.
        "p(Y,Z), p(Z,Y) :- p(X,Y).",
        "p(X,Y) :- <http://www.w3.org/2002/07/owl#Thing>(X).",
        "p(W,Z) :- p(X,Y), W = Y.",
        "p(Y,Z) :- p(X,Y), not stop(X).",
        JOINT_ONLY + " Y = Z :- r(X,Y), s(X,Z).",
    ],
)
def test_refuses_with_a_closed_cycle(text):
    verdict = termination(rules_of(text))
    assert not verdict.ends
    assert verdict.cycle[0].special
    assert all(step.target == then.source for step, then in pairwise(verdict.cycle + verdict.cycle[:1]))
    assert "kb.dlgp:1" in str(verdict)


def test_an_equality_that_no_invented_individual_reaches_keeps_the_proof():
    assert termination(rules_of(JOINT_ONLY + " X = Z :- key(X,K), key(Z,K).")).ends


def test_constants_tell_rules_apart_only_under_unique_names():
    rules = rules_of("p(Y,Z,a) :- p(X,Y,b).")
    assert termination(rules, merges_names=False).ends
    assert not termination(rules, merges_names=True).ends


def test_unbounded_rules_lie_on_or_after_the_cycle():
    rules = rules_of("e(X,Y) :- start(X). e(Y,Z) :- e(X,Y). n(X) :- e(X,Y). f(X,Y) :- n(X). g(X,Y) :- h(X).")
    assert termination(rules).unbounded == (rules[1], rules[3])


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("n(B) :- n(A), B = A + 1.", [1]),
        ("m(A) :- n(A).\nn(C) :- m(A), B = A + 1, C = B.", [2]),
        ("m(B) :- n(A), B = A + 1.", []),
        ("cost(Y,B) :- cost(X,C), edge(X,Y,A), B = A * 2.", []),
        ("next(A,Y), n(Y) :- n(A), A >= 0.\nY = B :- next(A,Y), B = A + 1.", [2]),
    ],
)
def test_values_computed_from_their_own_results_void_the_proof(text, lines):
    verdict = termination(rules_of(text))
    assert [rule.origin.line for rule in verdict.generative] == lines
    assert verdict.ends == (not lines)


@pytest.mark.parametrize("length", [2_000, 15_000])
def test_a_long_cycle_needs_no_recursion(length):
    x, y = Variable("X"), Variable("Y")
    rules = [Rule((atom(f"c{number + 1}", x),), (atom(f"c{number}", x),)) for number in range(length)]
    rules.append(Rule((atom("r", x, y), atom("c0", y)), (atom(f"c{length}", x),)))
    assert len(termination(rules).cycle) == length + 1


def _pieces(rules):
    return [piece for rule in rules for piece in split_pieces(rule)]


def test_no_accepted_rules_grow_without_end_on_the_critical_instance():
    used = Counter()
    for seed in range(2_500):
        rules = oracle.random_rules(Random(seed), body=3)
        verdict = termination(rules, merges_names=False)
        if verdict.ends and (verdict.tests != (tests.WEAK,) or seed % 10 == 0):
            used.update(verdict.tests)
            assert not oracle.chase(_pieces(rules), oracle.critical_instance(rules), depth=6).too_deep, seed
    assert {tests.WEAK, tests.SAFE, tests.JOINT, tests.DEPENDENCIES, tests.SUMMARISING} <= set(used)


def test_no_accepted_rules_grow_without_end_under_merges():
    seeds = 1_000
    accepted = 0
    for seed in range(seeds):
        random = Random(seed)
        rules = [*oracle.random_rules(random, constants=0.15), oracle.random_equality(random)]
        if termination(rules).ends:
            accepted += 1
            facts = oracle.random_facts(random, 12) | {
                Atom(SAME, (oracle.A, random.choice(oracle.CONSTANTS)))
            }
            assert not oracle.chase(_pieces(rules), facts, depth=6).too_deep, seed
    assert accepted > seeds / 4
