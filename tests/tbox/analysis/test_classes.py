import json
import os
import subprocess
import sys
from random import Random

import pytest

from chasepipe.logic.budget import Budget
from chasepipe.logic.rules import Origin, Rule
from chasepipe.logic.terms import Variable, atom
from chasepipe.tbox.analysis import acyclicity
from chasepipe.tbox.analysis.classes import rule_classes
from chasepipe.tbox.analysis.dot import dependency_dot, position_dot
from chasepipe.tbox.analysis.report import analyze_rules
from tests.tbox.analysis import oracle
from tests.tbox.analysis.oracle import rules_of

ACYCLIC = "weakly_acyclic jointly_acyclic msa mfa"
GUARDED = "guarded frontier_guarded"
INCLUSIONS = [
    ("datalog", "weakly_acyclic"),
    ("disconnected", "weakly_acyclic"),
    ("disconnected", "frontier_one"),
    ("linear", "guarded"),
    ("guarded", "frontier_guarded"),
    ("frontier_one", "frontier_guarded"),
]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("edge(Y,Z) :- edge(X,Y).", f"linear sticky {GUARDED} frontier_one"),
        ("edge(Y,Z) :- edge(X,Y). ! :- edge(X,Y), edge(Y,Z).", f"linear sticky {GUARDED} frontier_one"),
        ("p(X,Z) :- p(X,Y), p(Y,Z).", f"datalog {ACYCLIC}"),
        ("p(X,Y) :- a(X), b(Y).", f"datalog {ACYCLIC} acyclic_grd sticky"),
        (
            "p(X,Y) :- h(X). h(V) :- p(U,V), q(V).",
            f"jointly_acyclic msa mfa acyclic_grd {GUARDED} frontier_one",
        ),
        ("p(Y,Z) :- p(U,V).", f"{ACYCLIC} disconnected linear sticky {GUARDED} frontier_one"),
        ("Y = Z :- p(X,Y), p(X,Z).", f"datalog {ACYCLIC} acyclic_grd"),
        ("m(B) :- n(A), B = A + 1.", f"datalog {ACYCLIC} acyclic_grd linear sticky {GUARDED} frontier_one"),
        ("t(X,Y,Z) :- p(X,Y), q(Y,Z). s(Y,W) :- t(X,Y,Z).", f"{ACYCLIC} acyclic_grd sticky"),
        ("t(X,Y,Z) :- p(X,Y), q(Y,Z). s(X,W) :- t(X,Y,Z).", f"{ACYCLIC} acyclic_grd"),
    ],
)
def test_classes_of_known_rules(text, expected):
    classes = rule_classes(rules_of(text))
    assert {name for name, each in classes.items() if each.holds} == set(expected.split())
    assert all(each.holds or "kb.dlgp:1" in each.witness[0] for each in classes.values())


def test_each_acyclicity_test_includes_the_one_before():
    for seed in range(600):
        rules = oracle.random_rules(Random(seed), body=3)
        classes = {name: each.holds for name, each in rule_classes(rules).items()}
        direct = [
            not test(rules, Budget(10**6))
            for test in (
                acyclicity.joint_obstacle,
                acyclicity.summarising_obstacle,
                acyclicity.faithful_obstacle,
            )
        ]
        assert direct == [classes["jointly_acyclic"], classes["msa"], classes["mfa"]], seed
        chain = [classes["weakly_acyclic"], not acyclicity.safety_obstacle(rules), *direct]
        assert chain == sorted(chain), seed
        assert all(classes[wider] for narrower, wider in INCLUSIONS if classes[narrower]), seed


def test_no_acyclic_class_grows_without_end():
    for seed in range(500):
        rules = oracle.random_rules(Random(seed), body=3)
        classes = rule_classes(rules)
        if not classes["weakly_acyclic"].holds and (classes["mfa"].holds or classes["acyclic_grd"].holds):
            assert not oracle.chase(rules, oracle.critical_instance(rules), depth=6).too_deep, seed


def test_a_critical_instance_too_large_to_build_is_unknown():
    wide = ",".join(f"c{number}" for number in range(12))
    report = analyze_rules(rules_of(f"p(Y,Z,{wide}) :- p(X,Y,{wide}).")).to_json()
    assert (report["classes"]["msa"], report["classes"]["mfa"]) == (None, None)
    assert report["termination"]["ends"] is False


def test_the_report_names_the_components():
    analysis = analyze_rules(rules_of("s(X,Z) :- s(X,Y), s(Y,Z).\na(X,Y) :- s(X,Y).\na(Y,Z) :- a(X,Y)."))
    found = json.loads(json.dumps(analysis.to_json()))["components"]
    assert [(each["finite_expansion"], each["finite_unification"]) for each in found] == [
        (True, None),
        (False, "linear"),
    ]
    assert "finite expansion not proved, finite unification (linear)\n      kb.dlgp:3" in str(analysis)


@pytest.mark.parametrize("draw", [position_dot, dependency_dot])
def test_dot_escapes_text_and_marks_the_cycle(draw):
    x, y, z = map(Variable, "XYZ")
    name = 'e"];\\N&lt;\n'
    text = draw([Rule((atom(name, y, z),), (atom(name, x, y),), Origin(statement=name + "."))])
    assert 'label="e\\"];\\\\N&amp;lt; ' in text
    assert text.count("color=red") == 1


_PRINT_RESULTS = """
from random import Random
from chasepipe.tbox.analysis.report import analyze_rules
from chasepipe.tbox.rewriting import named_consequences, rewrite
from tests.tbox.analysis import oracle
for seed in range(40):
    random = Random(seed)
    rules = oracle.random_rules(random, body=1) + oracle.random_rules(random, body=1)
    print(analyze_rules(rules + oracle.random_rules(random)))
    print(rewrite(oracle.random_query(random), rules, 10), named_consequences(rules, 10))
"""


def test_results_do_not_depend_on_hash_order(pytestconfig):
    command = [sys.executable, "-c", _PRINT_RESULTS]
    first, second = (
        subprocess.check_output(command, cwd=pytestconfig.rootpath, env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second
