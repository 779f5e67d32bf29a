"""Which queries a gap flags or withholds, and --ignore-unused. Expected values are model-labelled."""

import json
import random
from pathlib import Path

import pytest

import chasepipe
from chasepipe.cli import main
from chasepipe.errors import InconsistentError
from chasepipe.logic.rules import Choice, Gap, Origin, Rule
from chasepipe.logic.terms import Predicate, Variable, atom
from chasepipe.tbox.analysis.monotonicity import withheld
from tests.knowledge import Knowledge

X, Y, V = (f"Variable(<urn:v#{name}>)" for name in "xyv")
UNKNOWN = 'BuiltInAtom(<urn:unknown> "1")'
BAD_RANGE = 'DatatypeRestriction(xsd:integer xsd:colour "red")'
IMPORT = "Import(<http://shapes.example/s>)"


def ontology(*axioms):
    return "Prefix(:=<http://e/>) Ontology(<http://e/o>\n" + "\n".join(axioms) + ")"


def unused(body, head, built_in=UNKNOWN):
    return f"DLSafeRule(Body({body} {built_in}) Head({head}))"


def count(name):
    return f"SELECT (COUNT(?x) AS ?n) {{ ?x a :{name} }}"


def reasons(kb, query):
    with chasepipe.query(kb.store, query, engine=kb.engine) as answers:
        return answers.reasons


def flagged(kb, names):
    return "".join(name for name in names if reasons(kb, f"?(X) :- :{name}(X)"))


EARLY = unused(f"ClassAtom(:A {X})", f"ClassAtom(:B {X})")
FACTS = "ClassAssertion(:A :a) ClassAssertion(:B :b) ClassAssertion(:D :d)"


def test_a_gap_reaches_only_what_follows_from_it(kb):
    tables = {"a": count("A"), "c": count("C")}
    store = kb.run(ontology(EARLY, FACTS, "SubClassOf(:B :C) DisjointClasses(:C :D)"), tables=tables)
    assert not store.complete
    assert flagged(kb, "ABCD") == "BC"
    assert kb.rows(count("A")) == kb.rows("?(N) :- :A(X), N = #count(X)") == ["1"]
    assert kb.rows("?(X) :- :B(X), not :A(X)", complete=False) == ["http://e/b"]
    assert kb.rows("?(X) :- :A(X), not :C(X)", complete=False) == []
    assert reasons(kb, "SELECT ?c { :d a ?c }")
    assert reasons(kb, "SELECT ?p { :d ?p ?o }")
    assert [table["complete"] for table in store.manifest["tables"].values()] == [True, False]
    assert [chasepipe.facts(store, name).complete for name in "AC"] == [True, False]


@pytest.mark.parametrize(
    ("axiom", "reached"),
    [
        (f"SubClassOf(ObjectIntersectionOf(:A DataSomeValuesFrom(:p {BAD_RANGE})) :B)", "B"),
        (f"SubClassOf(ObjectComplementOf(:A) DataSomeValuesFrom(:p {BAD_RANGE}))", "A"),
        (f"SubClassOf(ObjectAllValuesFrom(:r :A) ObjectUnionOf(:B DataAllValuesFrom(:p {BAD_RANGE})))", "B"),
        (f"EquivalentClasses(:A ObjectIntersectionOf(:D DataSomeValuesFrom(:p {BAD_RANGE})))", "AD"),
        (f"SubClassOf(DataSomeValuesFrom(:p {BAD_RANGE}) ObjectOneOf(:a))", "ABD"),
        (f"DataPropertyRange(:p {BAD_RANGE})", ""),
        (unused(f"ClassAtom(:A {X})", ""), ""),
        (IMPORT, "ABD"),
    ],
)
def test_what_an_unused_axiom_could_derive(kb, axiom, reached):
    assert not kb.run(ontology(axiom, FACTS)).complete
    assert flagged(kb, "ABD") == reached


def test_a_missing_fact_can_decide_a_case_backwards(kb):
    axioms = [EARLY, FACTS, "SubClassOf(:A ObjectUnionOf(:E :F)) SubClassOf(:F :G)"]
    kb.run(ontology(*axioms))
    assert flagged(kb, "ABDFG") == "B"
    kb.run(ontology(*axioms, "DisjointClasses(:B :E)"))
    assert flagged(kb, "ABDFG") == "BFG"


def test_a_rule_is_withheld_through_a_case():
    a, b, e, f = (atom(name, Variable("X")) for name in "abef")
    negating, cases = Rule((atom("g", Variable("X")),), (a,), negated=(f,)), [Choice(a, (e, f))]
    lacks_b = Gap("unused", predicates=frozenset({Predicate("b", 1)}))
    assert not withheld([negating], [], [lacks_b], True, cases)
    assert withheld([negating], [Rule((), (b, e))], [lacks_b], True, cases)
    assert withheld([negating], [], [Gap("unused", Origin(statement="!"), frozenset())], True, cases)


@pytest.mark.parametrize(
    "merging",
    [
        unused(f"ClassAtom(:A {X}) ClassAtom(:A {Y})", f"SameIndividualAtom({X} {Y})"),
        unused(f"ClassAtom(:A {X})", f"ClassAtom(:K {X})") + " HasKey(:K () (:id))",
    ],
    ids=["unused", "key"],
)
def test_a_merge_counts_for_the_individuals_it_can_touch(kb_on_each_engine, merging):
    kb = kb_on_each_engine
    facts = """ClassAssertion(:A :a) ClassAssertion(:A :b) ClassAssertion(:B :b) ClassAssertion(:D :d)
        DataPropertyAssertion(:id :a "1") DataPropertyAssertion(:id :b "1") ClassAssertion(:D :e)
        ObjectPropertyAssertion(:r :c :a) SubClassOf(ObjectSomeValuesFrom(:r :B) :C)"""
    kb.run(ontology(merging, facts))
    assert flagged(kb, "BCD") == "BC"
    assert kb.rows(count("D")) == ["2"]
    assert kb.rows(count("A"), complete=False) == []
    assert len(kb.rows("SELECT * { ?x a :D . ?y a :D FILTER(?x != ?y) }")) == 2
    assert len(kb.rows("?(X,Y) :- :D(X), :D(Y), X != Y")) == 2
    assert kb.rows("?(X,Y) :- :A(X), :A(Y), X != Y", complete=False) == []
    assert kb.rows("SELECT ?x { VALUES ?x { :a } }", complete=False) == ["http://e/a"]


def test_a_functional_data_property_merges_no_names(kb):
    rule = unused(f"DataPropertyAtom(:born {X} {V})", f"DataPropertyAtom(:age {X} {V})")
    kb.run(ontology(rule, FACTS, 'FunctionalDataProperty(:age) DataPropertyAssertion(:born :a "1")'))
    assert kb.rows(count("A")) == ["1"]


def random_ontology(rng):
    """Its axioms, and the body and head of one more rule."""

    def name():
        return ":" + rng.choice("ABCDEFG")

    def role():
        return ":" + rng.choice("rst")

    def individual():
        return f":i{rng.randrange(9)}"

    shapes = [
        lambda: f"SubClassOf(ObjectIntersectionOf({name()} {name()}) {name()})",
        lambda: f"SubClassOf(ObjectSomeValuesFrom({role()} {name()}) {name()})",
        lambda: f"SubClassOf({name()} ObjectSomeValuesFrom({role()} {name()}))",
        lambda: f"SubClassOf({name()} ObjectAllValuesFrom({role()} {name()}))",
        lambda: f"SubClassOf({name()} ObjectMaxCardinality(1 {role()}))",
        lambda: f"SubClassOf({name()} ObjectHasValue({role()} {individual()}))",
        lambda: f"HasKey({name()} ({role()}) ())",
    ]
    axioms = [rng.choice(shapes)() for _ in range(4)]
    axioms += [f"ClassAssertion({name()} {individual()})" for _ in range(9)]
    axioms += [f"ObjectPropertyAssertion({role()} {individual()} {individual()})" for _ in range(5)]
    same = f"SameIndividualAtom({X} {Y})"
    head = rng.choice([same, same, f"ClassAtom({name()} {X})", f"ObjectPropertyAtom({role()} {X} {Y})"])
    return axioms, f"ClassAtom({name()} {X}) ClassAtom({name()} {Y})", head


@pytest.mark.parametrize("seed", range(12))
def test_a_certified_answer_is_that_with_the_unused_rule(tmp_path, seed):
    axioms, body, head = random_ontology(random.Random(seed))
    partial, whole = Knowledge(tmp_path / "partial"), Knowledge(tmp_path / "whole")
    partial.run(ontology(*axioms, unused(body, head)))
    whole.run(ontology(*axioms, unused(body, head, built_in="")))
    queries = [count(name) for name in "ABCDEFG"] + [f"?(X) :- :{name}(X)" for name in "ABCDEFG"]
    queries += [f"?({answer}) :- :{role}(X,Y)" for role in "rst" for answer in ("X", "X,Y")]
    for query in queries:
        if not reasons(partial, query):
            with chasepipe.query(whole.store, query) as exact:
                assert partial.rows(query) == sorted(",".join(row) for row in exact.rows()), query


@pytest.mark.parametrize("query", [count("A"), "?(X) :- :A(X), not :B(X)"])
def test_withheld_rows_are_said_first_with_the_way_out(kb, query):
    kb.run(ontology(*(f"Import(<http://shapes.example/{number}>)" for number in range(12)), FACTS))
    first = reasons(kb, query)[0]
    assert first.startswith("rows were withheld")
    assert "--ignore-unused" in first


def test_a_withheld_rule_is_said_first(kb):
    rules = kb.file("r.dlgp", "@prefix : <http://e/>\n:G(X) :- :A(X), not :B(X).\n:H(X) :- :A(X), not :D(X).")
    store = chasepipe.run(tbox=[kb.file("o.ofn", ontology(EARLY, FACTS)), rules], out=kb.store)
    for found in (store.reasons, reasons(kb, "?(X) :- :G(X)")):
        assert "not applied" in found[0]
        assert "--ignore-unused" in found[0]
    assert kb.rows("?(X) :- :H(X)") == ["http://e/a"]


def test_ignoring_is_listed_and_kept_by_updates(kb, capsys):
    store = kb.run(ontology(IMPORT, EARLY, FACTS), ignore_unused=True, strict=True)
    assert store.complete
    assert len(store.manifest["ignored"]) == 2
    assert kb.rows(count("B")) == ["1"]
    more = kb.file("more.ttl", "<http://e/c> a <http://e/B> .")
    updated = chasepipe.update(kb.store, add=more)
    assert updated.complete
    assert not updated.manifest["update"]["recomputed"]
    assert updated.manifest["ignored"] == store.manifest["ignored"]
    main(["info", str(kb.store)])
    assert IMPORT in capsys.readouterr().out
    main(["report", str(kb.store), "--output", str(kb.folder / "r.html")])
    assert "shapes.example" in (kb.folder / "r.html").read_text()
    assert chasepipe.update(kb.store, ignore_unused=False).reasons == tuple(store.manifest["ignored"])
    assert chasepipe.update(kb.store, ignore_unused=True).complete


def test_a_store_without_the_option_updates_incrementally(kb):
    path = Path(kb.run(ontology(FACTS)).path, "manifest.json")
    manifest = json.loads(path.read_text())
    del manifest["options"]["ignore_unused"], manifest["ignored"]
    path.write_text(json.dumps(manifest))
    updated = chasepipe.update(kb.store, add=kb.file("more.ttl", "<http://e/c> a <http://e/B> ."))
    assert not updated.manifest["update"]["recomputed"]


def test_ignoring_on_classify_and_entails(kb, capsys):
    tbox = str(kb.file("o.ofn", ontology(IMPORT, EARLY, FACTS)))
    claim = str(kb.file("claim.ofn", ontology("SubClassOf(:A :B)")))
    assert main(["classify", "--tbox", tbox, "--strict"]) == 4
    assert main(["classify", "--tbox", tbox, "--strict", "--ignore-unused"]) == 0
    assert chasepipe.entails(claim, tbox=tbox).verdict == "unknown"
    capsys.readouterr()
    main(["entails", "--tbox", tbox, "--ignore-unused", claim])
    assert capsys.readouterr().out == "no\n"


def test_a_cut_is_never_ignored(kb):
    assert not kb.run("n(0). n(Y) :- n(X), Y = X + 1.", ignore_unused=True, max_steps=3).complete


def test_messages_have_prefixes_and_labels(kb):
    labels = (
        'AnnotationAssertion(rdfs:label :X_01 "Ding"@de) AnnotationAssertion(rdfs:label :X_01 "thing"@en)'
    )
    axioms = [
        labels,
        unused(f"ClassAtom(:A {X})", f"ClassAtom(:X_01 {X})"),
        "DisjointClasses(:X_01 :B)",
        FACTS,
    ]
    [reason] = kb.run(ontology(*axioms)).reasons
    assert "Head(ClassAtom(:X_01 'thing' ?x))" in reason
    assert reasons(kb, "?(X) :- :X_01(X)") == (reason,)
    with pytest.raises(InconsistentError, match=r"DisjointClasses\(:X_01 'thing' :B\)"):
        chasepipe.update(kb.store, add=kb.file("more.ttl", "<http://e/b> a <http://e/X_01> ."))
