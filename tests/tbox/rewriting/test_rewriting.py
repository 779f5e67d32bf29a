from dataclasses import replace
from itertools import permutations
from random import Random

import pytest

from chasepipe.logic.rules import Aggregate, Rule
from chasepipe.logic.terms import Variable, atom
from chasepipe.tbox.analysis.components import split_for_rewriting
from chasepipe.tbox.analysis.stickiness import lost_join
from chasepipe.tbox.analysis.termination import termination
from chasepipe.tbox.rewriting import named_consequences, rewrite
from tests.tbox.analysis import oracle
from tests.tbox.analysis.oracle import query_of, rules_of

FATHERS = "father(X,Y), person(Y) :- person(X)."
TRANSITIVE = "s(X,Z) :- s(X,Y), s(Y,Z)."


@pytest.mark.parametrize(
    ("rules", "query", "expected"),
    [
        (FATHERS, "?(X) :- father(X,Y), father(Y,Z).", ["?(X) :- father(X,V1), father(V1,V2).",
            "?(X) :- father(X,V1), person(V1).", "?(X) :- person(X)."]),
        (FATHERS, "?(Y) :- father(X,Y).", ["?(Y) :- father(V1,Y)."]),
        ("p(Z,Z) :- r(Z).", "? :- p(X,Y), p(Y,X).", ["? :- p(V1,V2), p(V2,V1).", "? :- r(V1)."]),
        ("p(Z,Z) :- r(Z).", "?(X,Y) :- p(X,Y).", ["?(X,Y) :- p(X,Y).", "?(X,X) :- r(X)."]),
        ("c(E,grey) :- n(X).", "?(C) :- c(X,C), C != red.", ["?(C) :- c(V1,C), C != red.",
            "?(grey) :- n(V1), grey != red."]),
        (FATHERS, "?(X) :- father(X,Y), not dead(Y).", ["?(X) :- father(X,Y), not dead(Y)."]),
        (FATHERS, "?(V1) :- father(X,Y), V1 = X + 1.", ["?(V1) :- father(X,V2), V1 = X + 1.",
            "?(V1) :- person(X), V1 = X + 1."]),
    ],
)  # fmt: skip
def test_known_rewritings(rules, query, expected):
    result = rewrite(query_of(query), rules_of(rules), 100)
    assert result.complete
    assert result.queries == tuple(map(query_of, expected))


def test_a_rewriting_without_end_is_cut():
    result = rewrite(query_of("?(X,Y) :- s(X,Y)."), rules_of(TRANSITIVE), 4)
    assert not result.complete
    assert [len(each.body) for each in result.queries] == [1, 2, 3, 4]


@pytest.mark.parametrize("rule", ["a(X) :- b(X), not c(X).", "X = Y :- b(X), b(Y)."])
def test_a_rule_that_cannot_be_used_makes_the_result_incomplete(rule):
    query = query_of("?(X) :- a(X).")
    assert rewrite(query, rules_of(rule), 10) == ((query,), False)
    assert named_consequences(rules_of(rule), 10) == ([], False)


def test_an_aggregate_is_not_spread_over_a_union():
    query = replace(query_of("?(X) :- a(X)."), aggregates=(Aggregate(Variable("N"), "count", ()),))
    assert rewrite(query, rules_of("a(X) :- b(X)."), 10) == ((query,), False)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (f"{TRANSITIVE}\n! :- s(X,X).", ([1], [])),
        (f"{TRANSITIVE}\nperson(X) :- s(X,Y), s(Y,X).\n{FATHERS}\n! :- father(X,X).", ([1, 2], [3])),
        (f"{FATHERS}\ngrand(X,Z) :- father(X,Y), father(Y,Z).", ([], [1, 2])),
        (f"{FATHERS}\ns(X,Y) :- father(X,Y).\n{TRANSITIVE}", None),
        (f"{FATHERS}\nY = Z :- father(X,Y), father(X,Z).", None),
        (f"{FATHERS}\norphan(X) :- child(X), not father(X,_).", None),
        (f"{FATHERS}\n! :- child(X), not father(X,_).", None),
        (f"{FATHERS}\nn(B) :- n(A), B = A + 1.", None),
    ],
)
def test_known_splits(text, lines):
    parts = split_for_rewriting(rules_of(text))
    assert (parts and tuple([rule.origin.line for rule in part] for part in parts)) == lines


def test_constants_that_the_data_may_merge_prevent_a_split():
    rules = rules_of("p(Y,Z,a) :- p(X,Y,a). q(X) :- p(X,Y,b).")
    assert split_for_rewriting(rules, merges_names=False) == (rules[1:], rules[:1])
    assert split_for_rewriting(rules, merges_names=True) is None


def test_named_consequences_of_a_deep_hierarchy_stay_proportional():
    x, y = Variable("X"), Variable("Y")
    rules = []
    for n in range(300):
        rules.append(Rule((atom(f"r{n + 1}", x, y),), (atom(f"r{n}", x, y),)))
        rules.append(Rule((atom(f"r{n}", x, y),), (atom(f"a{n}", x),)))
        rules.append(Rule((atom(f"b{n}", x),), (atom(f"r{n}", x, y),)))
    datalog, complete = named_consequences(rules, 0)
    assert complete
    assert len(datalog) < 2 * len(rules)


def _endless(random, kind):
    """Random rules of the kind whose chase is not known to end, with their split."""
    while True:
        rules = oracle.random_rules(random, body=1 if kind == "linear" else 2)
        if kind == "sticky" and (lost_join(rules) or all(len(rule.body) == 1 for rule in rules)):
            continue
        if termination(rules, merges_names=False).ends:
            continue
        parts = split_for_rewriting(rules, merges_names=False) if kind == "layered" else ([], rules)
        if parts and (parts[0] or kind != "layered"):
            return rules, *parts


def _union(queries, facts):
    return set().union(*(oracle.answers(each, facts) for each in queries))


def _subsumes(general, specific):
    return specific.answer in oracle.answers(general, specific.body)


@pytest.mark.parametrize("kind", ["linear", "sticky", "layered"])
def test_rewriting_agrees_with_a_deep_chase(kind):
    seeds = 150
    compared = 0
    for seed in range(seeds):
        random = Random(seed)
        rules, saturated, rewritten = _endless(random, kind)
        facts = oracle.random_facts(random, 5)
        deep, base = oracle.chase(rules, facts, depth=5), oracle.chase(saturated, facts, depth=8)
        if deep.too_large or base.too_large:
            continue
        compared += 1
        assert base.ended, seed
        datalog, complete = named_consequences(rewritten, 1_000)
        assert complete, seed
        assert not any(rule.existentials for rule in datalog), seed
        derived = oracle.named(oracle.chase(datalog, base.facts, depth=0, size=10_000).facts)
        assert {each for each in derived if not each.predicate.is_helper} == oracle.named(deep.facts), seed
        for query in (oracle.random_query(random) for _ in range(4)):
            certain = oracle.answers(query, deep.facts)
            queries, complete = rewrite(query, rewritten, 1_000)
            assert complete, seed
            assert _union(queries, base.facts) == certain, seed
            assert not any(_subsumes(*pair) for pair in permutations(queries[:12], 2)), seed
            assert _union(rewrite(query, rewritten, 2).queries, base.facts) <= certain, seed
    assert compared > seeds / 2


def test_a_cut_set_of_consequences_is_sound_and_keeps_the_datalog_rules():
    rules = rules_of(f"{TRANSITIVE} s(X,Y) :- a(X). b(X) :- s(X,Y), a(Y), c(Y).")
    datalog, complete = named_consequences(rules, 0)
    assert not complete
    assert {rules[0], rules[2]} <= set(datalog)
    for seed in range(20):
        predicates = sorted({each.predicate for rule in rules for each in rule.body})
        facts = oracle.random_atoms(Random(seed), 6, oracle.CONSTANTS, predicates=predicates)
        derived = {each for each in oracle.chase(datalog, facts, 0).facts if not each.predicate.is_helper}
        assert derived <= oracle.chase(rules, facts, 3).facts, seed
