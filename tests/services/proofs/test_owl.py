"""Proofs from random ontologies: what a step cites, translated on its own, must give its conclusion."""

from collections import Counter
from random import Random

import chasepipe
from chasepipe.logic.rules import Fact, Program
from chasepipe.logic.terms import IRI, SAME, THING, Constant, atom
from chasepipe.tbox.owl.translate import translate
from chasepipe.tbox.syntax.printing import show_atom
from chasepipe.tbox.syntax.rules import parse_fact
from tests.tbox.owl.naive_chase import NaiveChase
from tests.tbox.owl.random_ontologies import (
    CLASSES,
    DECLARATIONS,
    INDIVIDUALS,
    ROLES,
    RandomOntology,
    ontology,
)

NAMES = [Constant(each, IRI) for each in INDIVIDUALS]
EVERY = [
    *(atom(name, a) for name in CLASSES for a in NAMES),
    *(atom(name, a, b) for name in ROLES for a in NAMES for b in NAMES),
    *(atom(SAME.name, a, b) for a in NAMES for b in NAMES if a < b),
]


def entails(axioms, facts, goal):
    """No goal is a contradiction."""
    program = Program.union(
        [translate(ontology([*DECLARATIONS, *axioms])), Program(facts=tuple(map(Fact, facts)))]
    )
    chase = NaiveChase(program, max_depth=5)
    return not chase.consistent or bool(goal and chase.holds(goal.predicate, *goal.terms))


def check_proof(proof, nodes, goal, minimal):
    def cited(axioms):
        return [nodes[int(each.source.rpartition(":")[2]) - 2] for each in axioms if each.source]

    def facts(steps):
        return [parse_fact(each.fact, {}) for each in steps if each.kind in ("input", "rule", "equality")]

    assert "helper" not in str(proof)
    for step in proof.steps:
        premises = [proof.steps[each] for each in step.premises]
        # A helper may hold of an invented individual in one step, and be read in another.
        if step.kind in ("rule", "equality") and not any("_:" in each.fact for each in (step, *premises)):
            assert entails(cited(step.axioms), facts(premises), parse_fact(step.fact, {})), step
    axioms, inputs = cited(proof.axioms), facts(proof.inputs)
    assert entails(axioms, inputs, goal)
    for each in axioms if minimal else ():
        assert not entails([other for other in axioms if other != each], inputs, goal), each
    for each in (each for each in inputs if minimal and each.predicate != THING):  # all are declared
        assert not entails(axioms, [other for other in inputs if other != each], goal), each


def check_ontology(seed, folder):
    nodes = RandomOntology(seed).axioms(schema=8, assertions=6)
    lines = ["Ontology(", *map(str, nodes), ")"]
    (folder / "kb.ofn").write_text("\n".join(lines).replace(" Properties(", " ("))
    store = chasepipe.run(tbox=folder / "kb.ofn", out=folder / "store", on_violation="report", max_depth=3)
    checked = Counter()
    if not store.consistent:
        for violation in chasepipe.explain_violations(store, limit=2).explained:
            assert violation.proof, violation
            check_proof(violation.proof, nodes, None, False)
            checked["violation"] += 1
        return checked
    program = translate(ontology(nodes))
    chase, stated = NaiveChase(program), {each.atom for each in program.facts}
    inferred = [each for each in EVERY if chase.holds(each.predicate, *each.terms) and each not in stated]
    for number, fact in enumerate(
        Random(seed).sample(inferred, min(3, len(inferred))) if store.complete else ()
    ):
        result = chasepipe.explain(store, show_atom(fact), minimal=not number)
        assert result.proof, result
        check_proof(result.proof, nodes, fact, result.minimal)
        checked.update(["proof", *["minimal"] * result.minimal])
    for fact in [each for each in EVERY if not chase.holds(each.predicate, *each.terms)][:1]:
        assert "helper" not in str(chasepipe.explain(store, show_atom(fact)))
    return checked


def test_steps_follow_from_the_axioms_that_they_cite(tmp_path):
    checked = sum((check_ontology(seed, tmp_path) for seed in range(20)), Counter())
    assert min(checked["proof"], checked["minimal"], checked["violation"]) >= 3
