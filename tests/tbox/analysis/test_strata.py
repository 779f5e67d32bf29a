from dataclasses import replace

import pytest

from chasepipe.errors import InputError
from chasepipe.logic.rules import Aggregate
from chasepipe.logic.terms import Variable
from chasepipe.tbox.analysis.strata import stratify
from tests.tbox.analysis.oracle import rules_of

KEY = "X = Y :- key(X,K), key(Y,K)."
INVENT = "father(X,Y) :- person(X)."


def _rules(*lines):
    return rules_of("\n".join(lines))


def _lines(rules, merges_names=False):
    return [[rule.origin.line for rule in stratum] for stratum in stratify(rules, merges_names)]


def _counting(rule, variable):
    return replace(rule, aggregates=(Aggregate(Variable("N"), "count", (Variable(variable),)),))


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([], []),
        (["b(X) :- a(X).", "c(X) :- b(X), not given(X)."], [[1, 2]]),
        (["d(X) :- c(X).", "c(X) :- a(X), not b(X).", "b(X) :- a(X).", "e(X) :- a(X)."], [[3, 4], [1, 2]]),
        (["b(X) :- a(X).", "c(X) :- a(X), not b(X).", "! :- a(X), not c(X)."], [[1], [2], [3]]),
        (["c(X) :- a(X), not given(X).", KEY, "key(X,K) :- id(X,K)."], [[2, 3], [1]]),
        ([INVENT, "orphan(X) :- person(X), not father(X,_)."], [[1], [2]]),
        ([INVENT, "alive(Y) :- father(X,Y), #named(Y), not dead(Y)."], [[1, 2]]),
    ],
)
def test_each_rule_is_in_its_earliest_stratum(lines, expected):
    assert _lines(_rules(*lines)) == expected


@pytest.mark.parametrize("condition", ["X != Y", "not X = Y"])
def test_inequality_waits_for_merges_of_names(condition):
    rules = _rules(f"apart(X,Y) :- p(X,Y), {condition}.", KEY)
    assert _lines(rules, merges_names=True) == [[2], [1]]
    assert _lines(rules, merges_names=False) == [[1, 2]]


def test_aggregates_and_checks_wait_for_what_they_read():
    base, count, check = _rules("p(X,Y) :- q(X,Y).", "size(X,N) :- p(X,Y).", "size(X,N) :- q(X,Y).")
    assert _lines([replace(check, check=True), _counting(count, "Y"), base]) == [[1], [2], [3]]


def test_a_cycle_through_negation_is_named_with_its_rules():
    with pytest.raises(InputError) as refusal:
        stratify(_rules("z(X) :- a(X).", "b(X) :- a(X), not c(X).", "c(X) :- b(X)."), False)
    assert (refusal.value.file, refusal.value.line) == ("kb.dlgp", 2)
    assert refusal.value.cause.splitlines()[1:] == [
        "    c/1 is negated by kb.dlgp:2: b(X) :- a(X), not c(X).",
        "    b/1 is read by kb.dlgp:3: c(X) :- b(X).",
        "    which derives c/1",
    ]


def test_equality_may_not_depend_on_negation():
    with pytest.raises(InputError, match="equality can change any fact"):
        stratify(_rules("key(X,K) :- id(X,K), not old(K).", KEY), False)


@pytest.mark.parametrize(
    ("line", "change"),
    [
        ("alive(X) :- father(X,Y), not dead(Y).", lambda rule: rule),
        ("fathers(X,N) :- father(X,Y).", lambda rule: _counting(rule, "Y")),
        ("children(Y,N) :- father(X,Y).", lambda rule: _counting(rule, "X")),
        ("born(Y,D) :- father(X,Y).", lambda rule: replace(rule, check=True)),
    ],
)
def test_what_depends_on_rule_order_is_refused(line, change):
    invent, rule = _rules(INVENT, line)
    with pytest.raises(InputError, match=r"(?s)kb.dlgp:2: Y .*#named\(Y\)"):
        stratify([invent, change(rule)], False)
