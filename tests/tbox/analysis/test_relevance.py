from dataclasses import replace
from random import Random

from chasepipe.logic.terms import SAME, Predicate, Variable
from chasepipe.tbox.analysis.positions import affected_positions, may_be_invented
from chasepipe.tbox.analysis.relevance import downstream, needed, triggerable
from tests.tbox.analysis import oracle
from tests.tbox.analysis.oracle import rules_of


def _unary(names):
    return {Predicate(name, 1) for name in names}


def test_triggerable_needs_every_body_atom_but_no_negated_one():
    rules = rules_of("c(X) :- b(X), not z(X). b(X) :- a(X), a(Y). d(X) :- c(X), e(X). e(X) :- d(X).")
    assert triggerable(rules, _unary("a")) == rules[:2]
    assert triggerable([rules[0], replace(rules[1], check=True)], _unary("a"))[0].check


def test_needed_keeps_what_can_merge_or_contradict():
    rules = rules_of(
        """o(X) :- a(X), not n(X). n(X) :- a(X). ! :- c(X). c(X) :- a(X). X = Y :- k(X), k(Y). k(X) :- a(X).
        <http://www.w3.org/2002/07/owl#Nothing>(X) :- m(X). m(X) :- a(X). unused(X) :- o(X)."""
    )
    assert needed(rules, _unary("o")) == rules[:-1]


def test_downstream_follows_negation_and_merges():
    rules = rules_of("b(X) :- z(X), not a(X). c(X) :- b(X). X = Y :- k(X), k(Y).")
    assert downstream(rules, _unary("a")) == _unary("abc")
    assert downstream(rules, _unary("k")) == _unary("abckz") | {SAME}


def test_built_ins_and_joins_stop_invented_individuals():
    rules = rules_of("p(X,Y) :- a(X). b(Y) :- p(X,Y), Y > 1. c(Y) :- p(X,Y), a(Y). d(Y) :- p(X,Y).")
    affected = affected_positions(rules)
    assert affected == {(Predicate("p", 2), 1), (Predicate("d", 1), 0)}
    assert [may_be_invented(rule, affected) for rule in rules] == [set(), set(), set(), {Variable("Y")}]


def test_the_chase_stays_within_affected_positions_and_relevant_rules():
    for seed in range(200):
        random = Random(seed)
        rules, facts = oracle.random_rules(random), oracle.random_facts(random, 3)
        model = oracle.chase(rules, facts, depth=2)
        invented = {
            (fact.predicate, place)
            for fact in model.facts
            for place, term in enumerate(fact.terms)
            if isinstance(term, oracle.Null)
        }
        assert invented <= affected_positions(rules), seed
        output = random.choice(oracle.PREDICATES)
        kept = needed(triggerable(rules, {fact.predicate for fact in facts}), {output})
        lost = oracle.named(model.facts) - oracle.chase(kept, facts, depth=2).facts
        assert output not in {fact.predicate for fact in lost}, seed
