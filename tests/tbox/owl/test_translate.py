import pytest

from chasepipe.logic.literals import iri, literal
from chasepipe.logic.rules import Gap, Rule
from chasepipe.logic.terms import RDFS, THING, Atom, Predicate
from chasepipe.tbox.owl.model import Axiom, Node, Ontology
from chasepipe.tbox.owl.translate import translate
from tests.tbox.owl.naive_chase import NaiveChase
from tests.tbox.owl.shorthand import NS, owl, show


def rules_of(program):
    return sorted(map(show, program.rules))


@pytest.mark.parametrize(
    ("axiom", "rules"),
    [
        ("SubClassOf(:A ObjectSomeValuesFrom(:r :B))", ["r(X,Y), B(Y) :- A(X)"]),
        ("SubClassOf(ObjectSomeValuesFrom(:r :A) :B)", ["B(X) :- r(X,Y), A(Y)"]),
        ("SubClassOf(:A ObjectAllValuesFrom(:r :B))", ["B(X) :- r(Y,X), A(Y)"]),
        ("ObjectPropertyRange(:r :B)", ["B(X) :- r(Y,X)"]),
        ("SubClassOf(ObjectIntersectionOf(:A :B :C) :D)", ["D(X) :- A(X), H(X)", "H(X) :- B(X), C(X)"]),
        ("SubClassOf(ObjectUnionOf(:A :B) :C)", ["C(X) :- A(X)", "C(X) :- B(X)"]),
        ("SubClassOf(ObjectHasValue(:r :a) ObjectHasSelf(:s))", ["H(X) :- r(X,a)", "s(X,X) :- H(X)"]),
        ("SubClassOf(:A ObjectOneOf(:a))", ["sameAs(X,a) :- A(X)"]),
        ("FunctionalObjectProperty(:r)", ["sameAs(Y,Z) :- r(X,Y), r(X,Z)"]),
        ("SubClassOf(:A ObjectMaxCardinality(1 :r :B))", ["sameAs(Y,Z) :- A(X), r(X,Y), B(Y), r(X,Z), B(Z)"]),
        (
            "SubObjectPropertyOf(ObjectPropertyChain(:r ObjectInverseOf(:s)) :t)",
            ["t(X,Y) :- r(X,Z1), s(Y,Z1)"],
        ),
        ("ReflexiveObjectProperty(:r)", ["r(X,X) :- Thing(X)"]),
        ("DisjointClasses(:A :B)", [":- A(X), B(X)"]),
        ("DataPropertyRange(:p xsd:string)", [":- p(X,Y)"]),
        # Horn in disguise
        ("SubClassOf(ObjectComplementOf(:A) ObjectComplementOf(:B))", ["A(X) :- B(X)"]),
        ("SubClassOf(:A ObjectUnionOf(ObjectComplementOf(:B) :C))", ["C(X) :- A(X), B(X)"]),
        ("SubClassOf(:A ObjectMaxCardinality(0 :r ObjectComplementOf(:B)))", ["B(X) :- r(Y,X), A(Y)"]),
        ("SubClassOf(ObjectMinCardinality(2 :r) owl:Nothing)", ["sameAs(Y,Z) :- r(X,Y), r(X,Z)"]),
        ("SubClassOf(ObjectAllValuesFrom(:r :A) owl:Nothing)", [":- A(X), H(X)", "r(X,Y), H(Y) :- Thing(X)"]),
        ("SubClassOf(:A ObjectUnionOf(:B owl:Nothing))", ["B(X) :- A(X)"]),
        ("SubClassOf(:A ObjectUnionOf(:A :B :C))", []),
        ("SubClassOf(ObjectAllValuesFrom(:r :A) ObjectMinCardinality(0 :r))", []),
        ("SubObjectPropertyOf(:r owl:topObjectProperty)", []),
    ],
)
def test_horn_axioms_give_small_rules(axiom, rules):
    program = translate(owl(axiom))
    assert (rules_of(program), program.gaps, program.cases) == (rules, (), ())


@pytest.mark.parametrize(
    ("axiom", "rules", "choice"),
    [
        (
            "EquivalentClasses(:A ObjectUnionOf(:B :C))",
            ["A(X) :- B(X)", "A(X) :- C(X)"],
            "B(X), C(X) :- A(X)",
        ),
        (
            "SubClassOf(:A ObjectIntersectionOf(:B ObjectUnionOf(:C :D)))",
            ["B(X) :- A(X)"],
            "C(X), D(X) :- A(X)",
        ),
        (
            "SubClassOf(ObjectUnionOf(:A ObjectComplementOf(:B)) :C)",
            [":- A(X), H(X)", "B(X) :- H(X)", "C(X) :- A(X)", "H(X) :- Thing(X)"],
            "C(X), H(X) :- H(X)",
        ),
        (
            "SubClassOf(:A ObjectOneOf(:a :b))",
            ["sameAs(X,a) :- H(X)", "sameAs(X,b) :- H(X)"],
            "H(X), H(X) :- A(X)",
        ),
    ],
)
def test_the_horn_parts_are_rules_and_the_rest_a_choice(axiom, rules, choice):
    ontology = owl("\n" + axiom)
    program = translate(ontology)
    [case] = program.cases
    assert (rules_of(program), program.gaps) == (rules, ())
    assert show(Rule(tuple(sorted(case.heads)), (case.guard,))) == choice
    assert case.origin[:3] == ("test.ofn", 2, ontology.axioms[0].node)


def test_a_maximum_above_one_is_a_case_for_those_with_a_successor():
    ontology = owl("\nSubClassOf(:A ObjectMaxCardinality(2 :r))")
    program = translate(ontology)
    [case] = program.cases
    assert (rules_of(program), program.gaps) == (["H(X) :- H(X), A(X)", "H(X) :- r(X,Y)"], ())
    assert (case.number, case.edge.predicate, case.filler) == (2, Predicate(NS + "r", 2), None)
    assert case.origin[:3] == ("test.ofn", 2, ontology.axioms[0].node)


def test_axioms_that_share_a_union_share_its_choice():
    filler = "ObjectSomeValuesFrom(:r ObjectUnionOf(:C :D))"
    program = translate(owl(f"SubClassOf(:A {filler})\nSubClassOf(:B {filler})"))
    [choice] = program.cases
    assert [rule.head[-1].predicate for rule in program.rules] == [choice.guard.predicate] * 2
    assert program.gaps == ()


def test_each_axiom_that_shares_a_weakened_helper_is_reported():
    filler = "ObjectSomeValuesFrom(:r ObjectUnionOf(:C DataAllValuesFrom(:p DataComplementOf(:Undefined))))"
    program = translate(owl(f"SubClassOf(:A {filler})\nSubClassOf(:B {filler})"))
    assert [gap.origin.line for gap in program.gaps] == [1, 2]


def test_helpers_do_not_depend_on_order_or_on_other_axioms():
    alone = translate(owl("SubClassOf(ObjectSomeValuesFrom(:r ObjectIntersectionOf(:A :B)) :C)"))
    among = translate(
        owl("SubClassOf(:E :F) SubClassOf(ObjectSomeValuesFrom(:r ObjectIntersectionOf(:B :A)) :C)")
    )
    assert set(alone.rules) < set(among.rules)


def test_vocabulary_prefixes_and_gaps_are_carried_over():
    read = owl(
        "Declaration(Class(:A)) Declaration(NamedIndividual(:a)) Declaration(AnnotationProperty(:n))"
        "SubClassOf(ObjectSomeValuesFrom(:r :B) owl:Thing) FunctionalDataProperty(:p)"
    )
    program = translate(Ontology(read.axioms, (Gap("unread"),), read.prefixes))
    assert program.classes == {Predicate(NS + "A", 1), Predicate(NS + "B", 1)}
    assert program.object_properties == {Predicate(NS + "r", 2)}
    assert program.data_properties == {Predicate(NS + "p", 2)}
    assert program.annotation_properties == {Predicate(NS + "n", 2)}
    assert [fact.atom for fact in program.facts] == [Atom(THING, (iri(NS + "a"),))]
    assert (program.gaps, program.prefixes[""], program.is_owl) == ((Gap("unread"),), NS, True)


def test_annotations_are_facts_without_consequences():
    labels = (
        'Declaration(Class(:A)) AnnotationAssertion(rdfs:label :A "x") AnnotationAssertion(rdfs:label :a "x")'
    )
    program = translate(owl(labels + "AnnotationPropertyDomain(rdfs:label :A)"))
    facts = [Atom(Predicate(RDFS + "label", 2), (iri(NS + name), literal("x"))) for name in "Aa"]
    assert ([fact.atom for fact in program.facts], program.rules) == (facts, ())
    about_everything = translate(owl(labels + "ReflexiveObjectProperty(:r)"))
    assert [fact.atom for fact in about_everything.facts] == facts[1:]


@pytest.mark.parametrize("pair", [(0, 1), (0, 300), (17, 16), (299, 300), (128, 5)])
@pytest.mark.parametrize(
    ("kind", "clash"),
    [
        ("DisjointClasses", "ClassAssertion(:n{} :a) ClassAssertion(:n{} :a)"),
        ("DifferentIndividuals", "SameIndividual(:n{} :n{})"),
    ],
)
def test_long_lists_are_not_paired_up(kind, clash, pair):
    axiom = f"{kind}({' '.join(f':n{index}' for index in range(301))})"
    program = translate(owl(axiom + clash.format(pair[0], 999)))
    assert len(program.rules) + len(program.facts) < 4000
    assert NaiveChase(program).consistent
    assert not NaiveChase(translate(owl(axiom + clash.format(*pair)))).consistent


def test_an_axiom_too_deep_to_translate_is_reported():
    expression = NS + "A"
    for _ in range(3000):
        expression = Node("ObjectSomeValuesFrom", (NS + "r", expression))
    [gap] = translate(Ontology((Axiom(Node("SubClassOf", (NS + "A", expression)), "deep.ofn"),))).gaps
    assert "nested too deeply" in str(gap)
