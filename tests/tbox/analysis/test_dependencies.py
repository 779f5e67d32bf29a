from itertools import product
from random import Random

from chasepipe.logic.budget import Budget
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Variable, atom, variables_of
from chasepipe.tbox.analysis.dependencies import PAIR_STEPS, Dependencies
from tests.tbox.analysis import oracle


def _assignments(variables, known, tag):
    """Every assignment to the known terms and to new ones, up to renaming the new ones."""
    found = [{}]
    for number, variable in enumerate(variables):
        found = [{**each, variable: to} for each in found for to in {*known, *each.values(), (tag, number)}]
    return found


def _depends_by_brute_force(producer, consumer):
    fresh = {each: ("fresh", each.name) for each in producer.existentials}
    for first in _assignments(variables_of(producer.body), [oracle.A, oracle.B], "producer"):
        before = {each.substitute(first) for each in producer.body}
        made = {each.substitute(first | fresh) for each in producer.head}
        known = [oracle.A, oracle.B, *first.values(), *fresh.values()]
        for second in _assignments(variables_of(consumer.body), known, "consumer"):
            read = {each.substitute(second) for each in consumer.body}
            facts = before | (read - made)
            if read <= facts or any(term in fresh.values() for each in facts for term in each.terms):
                continue
            if (
                consumer.existentials
                or not {each.substitute(second) for each in consumer.head} <= facts | made
            ):
                return True
    return False


def _pairs(dependencies):
    """The edges between rules, with hubs expanded."""
    size, successors = len(dependencies.rules), dependencies.graph.successors
    return {
        (rule, other)
        for rule in range(size)
        for node in successors(rule)
        for other in (successors(node) if node >= size else [node])
    }


def test_dependencies_agree_with_brute_force():
    for seed in range(120):
        rules = oracle.random_rules(Random(seed), predicates=oracle.PREDICATES[1:])[:3]
        pairs = product(range(len(rules)), repeat=2)
        expected = {(one, other) for one, other in pairs if _depends_by_brute_force(rules[one], rules[other])}
        assert _pairs(Dependencies(rules, Budget(PAIR_STEPS))) == expected, seed


def test_hubs_miss_no_dependency_and_confirm_only_true_cycles():
    for seed in range(400):
        rules = oracle.random_rules(Random(seed), body=3)
        exact, coarse = Dependencies(rules, Budget(PAIR_STEPS)), Dependencies(rules, Budget(seed % 5))
        assert _pairs(exact) <= _pairs(coarse), seed
        cycle = coarse.find_cycle(Budget(PAIR_STEPS))
        assert bool(cycle) == bool(exact.cyclic_components()), seed
        assert set(zip(cycle, cycle[1:] + cycle[:1], strict=True)) <= _pairs(exact), seed


def test_a_busy_predicate_gives_a_linear_graph():
    x, y = Variable("X"), Variable("Y")
    rules = [Rule((atom("r", x, y), atom(f"b{n}", y)), (atom(f"a{n}", x),)) for n in range(1_000)]
    rules += [Rule((atom(f"c{n}", x),), (atom("r", x, y), atom(f"b{n}", y))) for n in range(1_000)]
    assert _pairs(Dependencies(rules, Budget(PAIR_STEPS))) == {(n, 1_000 + n) for n in range(1_000)}
    rules += [Rule((atom(f"d{n}", x),), (atom("r", x, y),)) for n in range(1_000)]
    assert len(Dependencies(rules, Budget(PAIR_STEPS)).graph.edges) == 3_000
