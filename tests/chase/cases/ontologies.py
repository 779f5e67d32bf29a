"""Seeded random ontologies in which most axioms need cases, and how to hold the product against a verdict."""

from itertools import product
from random import Random

import pyarrow.parquet as pq

import chasepipe
from chasepipe.logic.literals import literal
from chasepipe.logic.terms import NOTHING, XSD
from tests.tbox.owl.hermit import functional_syntax
from tests.tbox.owl.random_ontologies import (
    CLASSES,
    DATA_PROPERTIES,
    DECLARATIONS,
    HORN,
    INDIVIDUALS,
    NS,
    ROLES,
    RandomOntology,
    node,
)

ALC = frozenset({"universal", "negation", "cases"})
SRIQ = ALC | {"inverse", "counting", "chains", "self"}
LOGICS = {"alc": ALC, "sriq": SRIQ, "sroiq": SRIQ | {"nominals", "top"}, "data": HORN | ALC}

# Those beyond the first three are never nominals, so that parts and stubs have something to stand for.
EVERYONE = [*INDIVIDUALS, NS + "d", NS + "e"]
VALUES = [literal(str(number), XSD + "integer") for number in range(4)]
SUBSUMPTIONS = [(sub, sup) for sub in CLASSES for sup in [*CLASSES, NOTHING.name] if sub != sup]
FACTS = [
    *(node("ClassAssertion", name, a) for name in CLASSES for a in EVERYONE),
    *(node("ObjectPropertyAssertion", r, a, b) for r in ROLES for a in EVERYONE for b in EVERYONE),
    *(node("SameIndividual", a, b) for a in EVERYONE for b in EVERYONE if a < b),
]
VALUE_FACTS = [
    node("DataPropertyAssertion", p, a, v) for p in DATA_PROPERTIES for a in EVERYONE for v in VALUES
]


class WithCases(RandomOntology):
    def right(self, depth):
        if depth == 0:
            return self._pick((5, "", lambda: self._one(CLASSES)), (1, "", lambda: _not(self._one(CLASSES))))
        number, prop = self._random.randint(1, 3), self._one(DATA_PROPERTIES)
        counted = self._one(["Min", "Max", "Exact"]) + "Cardinality"
        return self._pick(
            (8, "", lambda: RandomOntology.right(self, depth)),
            (4, "", lambda: node("ObjectUnionOf", *self._two_classes(depth - 1))),
            (2, "counting", lambda: node("Object" + counted, number, self._simple(), self.right(0))),
            (1, "nominals", lambda: node("ObjectOneOf", *self._two(INDIVIDUALS))),
            (1, "data", lambda: node("Data" + counted, min(number, 2), prop, self.data_range())),
        )

    def _two_classes(self, depth):
        while True:
            first, second = self.right(depth), self.right(depth)
            if first != second:
                return first, second

    def assertion(self):
        a, b = self._one(EVERYONE), self._one(EVERYONE)
        return self._pick(
            (3, "", super().assertion),
            (4, "", lambda: node("ClassAssertion", self._one(CLASSES), a)),
            (5, "", lambda: node("ObjectPropertyAssertion", self._one(ROLES), a, b)),
            (1, "counting", lambda: node("DifferentIndividuals", *self._two(EVERYONE))),
            (2, "data", lambda: node("DataPropertyAssertion", self._one(DATA_PROPERTIES), a, self._value())),
        )


class Case:
    """An ontology, two tree queries and two claims. `questions` are what the oracle must be asked."""

    def __init__(self, seed, logic):
        random, generator = Random(seed), WithCases(seed, LOGICS[logic])
        declared = [node("Declaration", node("NamedIndividual", name)) for name in EVERYONE[3:]]
        self.axioms = [*declared, *generator.axioms(schema=6, assertions=8)]
        self.claims = [generator.claim() for _ in range(2)]
        self.queries = dict(_tree_query(random, "inverse" in LOGICS[logic]) for _ in range(2))
        self.facts = [*FACTS, *VALUE_FACTS] if logic == "data" else FACTS
        self.questions = [
            *self.facts,
            *(node("SubClassOf", *pair) for pair in SUBSUMPTIONS),
            *(node("ClassAssertion", tree, name) for tree in self.queries.values() for name in EVERYONE),
            *self.claims,
        ]

    def check_store(self, verdict, folder, engine="polars"):
        """Returns whether everything was certified."""
        holds = self._holds(verdict)
        try:
            store = chasepipe.run(tbox=self._write(folder), out=folder / "store", engine=engine)
        except chasepipe.InconsistentError:
            assert not verdict.consistent
            return True
        if not verdict.consistent:
            assert not store.complete
            return False
        certified = _agree(_facts(store) & set(self.facts), store.complete, holds & set(self.facts))
        for query, tree in self.queries.items():
            expected = {name for name in EVERYONE if node("ClassAssertion", tree, name) in holds}
            with chasepipe.query(store, query, engine=engine) as answers:
                certified &= _agree({name for (name,) in answers.rows()}, answers.complete, expected)
        return certified

    def check_services(self, verdict, folder):
        if not verdict.consistent:
            return True
        holds, tbox = self._holds(verdict), self._write(folder)
        result = chasepipe.classify(tbox=tbox)
        empty = {sub for sub, sup in result.pairs if sup == NOTHING.name}
        found = {*result.pairs, *(pair for pair in SUBSUMPTIONS if pair[0] in empty)}
        certified = _agree(
            found, result.complete, {pair for pair in SUBSUMPTIONS if node("SubClassOf", *pair) in holds}
        )
        for claim in self.claims:
            (folder / "claim.ofn").write_text(functional_syntax([*DECLARATIONS, claim]))
            said = chasepipe.entails(folder / "claim.ofn", tbox=tbox).verdict
            assert said in ("unknown", "yes" if claim in holds else "no"), claim
            certified &= said != "unknown"
        return certified

    def _holds(self, verdict):
        return {question for question, holds in zip(self.questions, verdict.entailed, strict=False) if holds}

    def _write(self, folder):
        (folder / "kb.ofn").write_text(functional_syntax(self.axioms))
        return folder / "kb.ofn"


def _not(expression):
    return node("ObjectComplementOf", expression)


def _tree_query(random, has_inverses):
    """A path of unselected variables, as a query and as a class."""
    last, steps = random.choice(CLASSES), random.choices(ROLES, k=random.randint(1, 2))
    tree, atoms = last, [f"<{last}>(X{len(steps)})"]
    for place, role in reversed(list(enumerate(steps))):
        if has_inverses and random.random() < 0.3:
            tree = node("ObjectSomeValuesFrom", node("ObjectInverseOf", role), tree)
            atoms.append(f"<{role}>(X{place + 1}, X{place})")
        else:
            tree = node("ObjectSomeValuesFrom", role, tree)
            atoms.append(f"<{role}>(X{place}, X{place + 1})")
    return f"?(X0) :- {', '.join(atoms)}", tree


def _facts(store):
    found = set()
    with chasepipe.query(store, "SELECT ?s ?p ?o { ?s ?p ?o }", engine="polars") as answers:
        for subject, verb, value in answers.rows():
            if verb.endswith("#type"):
                found.add(node("ClassAssertion", value, subject))
            elif verb in DATA_PROPERTIES:
                found.add(node("DataPropertyAssertion", verb, subject, literal(value, XSD + "integer")))
            else:
                found.add(node("ObjectPropertyAssertion", verb, subject, value))
    merged = pq.read_table(f"{store.path}/same_as").to_pylist()
    for first, second in product(merged, repeat=2):
        if first["representative"] == second["representative"]:
            found.add(node("SameIndividual", first["name"], second["name"]))
    return found


def _agree(found, complete, expected):
    assert not found - expected, f"false: {list(map(str, found - expected))}"
    assert not (complete and expected - found), f"missing: {list(map(str, expected - found))}"
    return complete
