"""Seeded random ontologies in Horn-SROIQ, with claims to ask about them. All are in OWL 2 DL."""

from random import Random

from chasepipe.logic.literals import literal
from chasepipe.logic.terms import NOTHING, OWL, RDFS, THING, XSD
from chasepipe.tbox.owl.model import Axiom, Node, Ontology

NS = "http://example.org/"
CLASSES = [NS + name for name in "ABCD"]
INDIVIDUALS = [NS + name for name in "abc"]
SIMPLE_ROLES = [NS + "r", NS + "s"]
COMPLEX_ROLE = NS + "t"  # the only one that is transitive or implied by a chain
ROLES = [*SIMPLE_ROLES, COMPLEX_ROLE]
DATA_PROPERTIES = [NS + "p", NS + "q"]

# With none of these, an ontology is in EL. With "cases" it is not Horn.
HORN = frozenset(
    {"inverse", "universal", "negation", "counting", "chains", "self", "nominals", "top", "data"}
)


def node(kind, *arguments):
    return Node(kind, arguments)


def ontology(nodes):
    return Ontology(tuple(Axiom(each, "random.ofn", line) for line, each in enumerate(nodes, 1)))


DECLARATIONS = [
    node("Declaration", node(kind, name))
    for kind, names in [
        ("Class", CLASSES),
        ("NamedIndividual", INDIVIDUALS),
        ("ObjectProperty", ROLES),
        ("DataProperty", DATA_PROPERTIES),
    ]
    for name in names
]
# Every fact about named individuals that could be entailed, but for data values.
GROUND_CLAIMS = [
    *(node("ClassAssertion", name, a) for name in CLASSES for a in INDIVIDUALS),
    *(node("ObjectPropertyAssertion", r, a, b) for r in ROLES for a in INDIVIDUALS for b in INDIVIDUALS),
    *(node("SameIndividual", a, b) for a in INDIVIDUALS for b in INDIVIDUALS if a < b),
]


class RandomOntology:
    def __init__(self, seed, features=HORN):
        self._random, self._features = Random(seed), features

    def axioms(self, schema=7, assertions=5):
        return [
            *DECLARATIONS,
            *(self.schema_axiom() for _ in range(schema)),
            *(self.assertion() for _ in range(assertions)),
        ]

    def claim(self):
        """An axiom of any kind. Its negation need not be Horn."""
        return self._pick(
            (3, "", lambda: node("SubClassOf", self.right(1), self.left(1))),
            (4, "", lambda: node("ClassAssertion", self.left(2), self._one(INDIVIDUALS))),
            (3, "", self.schema_axiom),
            (1, "", self.assertion),
        )

    def _one(self, options):
        return self._random.choice(options)

    def _two(self, options):
        return self._random.sample(options, 2)

    def _pick(self, *options):
        """Each option is a weight, the features it needs, and a function that builds it."""
        allowed = [option for option in options if set(option[1].split()) <= self._features]
        return self._random.choices(allowed, [weight for weight, _, _ in allowed])[0][2]()

    def _role(self, names=ROLES):
        name = self._one(names)
        return self._pick((3, "", lambda: name), (1, "inverse", lambda: node("ObjectInverseOf", name)))

    def _simple(self):
        return self._role(SIMPLE_ROLES)

    def _either_side(self, side, depth):
        if depth == 0:
            return self._one(CLASSES)
        return self._pick(
            (8, "", lambda: self._one(CLASSES)),
            (0.5, "", lambda: THING.name),
            (3, "", lambda: node("ObjectIntersectionOf", side(depth - 1), self._other(side, depth))),
            (7, "", lambda: node("ObjectSomeValuesFrom", self._role(), side(depth - 1))),
            (1, "self", lambda: node("ObjectHasSelf", self._simple())),
            (0.7, "nominals", lambda: node("ObjectOneOf", self._one(INDIVIDUALS))),
            (1, "nominals", lambda: node("ObjectHasValue", self._role(), self._one(INDIVIDUALS))),
            (0.5, "top", lambda: node("ObjectSomeValuesFrom", OWL + "topObjectProperty", side(depth - 1))),
            (5, "data", lambda: node("DataSomeValuesFrom", self._one(DATA_PROPERTIES), self.data_range())),
            (1, "data", lambda: node("DataHasValue", self._one(DATA_PROPERTIES), self._value())),
        )

    def _other(self, side, depth):
        """Never a bare class, so that two operands are rarely the same."""
        return node("ObjectSomeValuesFrom", self._role(), side(0)) if depth > 1 else side(depth)

    def left(self, depth):
        """A class expression that rule bodies can test."""
        if depth == 0:
            return self._one(CLASSES)
        return self._pick(
            (10, "", lambda: self._either_side(self.left, depth)),
            (1, "negation", lambda: node("ObjectUnionOf", *self._two(CLASSES), self.left(depth - 1))),
            (
                0.5,
                "negation universal",
                lambda: _not(node("ObjectAllValuesFrom", self._role(), _not(self.left(0)))),
            ),
            (0.5, "counting", lambda: node("ObjectMinCardinality", 1, self._simple(), self.left(depth - 1))),
            (2, "cases", lambda: self.right(depth)),
        )

    def right(self, depth):
        """A class expression that rule heads can enforce."""
        if depth == 0:
            return self._one(CLASSES)
        some, prop = self._random.randint(1, 3), self._one(DATA_PROPERTIES)
        return self._pick(
            (12, "", lambda: self._either_side(self.right, depth)),
            (0.1, "", lambda: NOTHING.name),
            (3, "universal", lambda: node("ObjectAllValuesFrom", self._role(), self.right(depth - 1))),
            (0.7, "negation", lambda: _not(self.left(depth - 1))),
            (1, "negation", lambda: node("ObjectUnionOf", _not(self.left(0)), self.right(depth - 1))),
            (
                1,
                "counting",
                lambda: node("ObjectMinCardinality", some, self._simple(), self.right(depth - 1)),
            ),
            (
                2,
                "counting",
                lambda: node("ObjectMaxCardinality", min(some, 2) - 1, self._simple(), self.left(0)),
            ),
            (2, "data", lambda: node("DataAllValuesFrom", prop, self.data_range())),
            (0.5, "data counting", lambda: node("DataMinCardinality", some, prop, self.data_range())),
            (0.5, "data counting", lambda: node("DataMaxCardinality", 1, prop, self.data_range())),
            (2, "cases", lambda: self.left(depth)),
            (1, "cases", lambda: node("ObjectMaxCardinality", 2, self._simple())),
        )

    def _value(self):
        return literal(str(self._random.randint(0, 3)), XSD + "integer")

    def data_range(self, depth=1):
        """Without intersections and unions, on which HermiT 1.3.8 gives wrong answers."""

        def bounded():
            facet = XSD + self._one(["minInclusive", "maxInclusive", "minExclusive", "maxExclusive"])
            return node("DatatypeRestriction", XSD + self._one(["integer", "decimal"]), facet, self._value())

        def between():
            low, high = XSD + self._one(["minInclusive", "minExclusive"]), XSD + "maxInclusive"
            base = XSD + self._one(["integer", "decimal"])
            return node("DatatypeRestriction", base, low, self._value(), high, self._value())

        names = [
            XSD + "integer",
            XSD + "decimal",
            XSD + "nonNegativeInteger",
            XSD + "string",
            RDFS + "Literal",
        ]
        return self._pick(
            (4, "", lambda: self._one(names)),
            (6, "", bounded),
            (1, "", lambda: node("DataOneOf", self._value(), self._value())),
            (1, "", between),
            (depth, "", lambda: node("DataComplementOf", self.data_range(0))),
        )

    def schema_axiom(self):
        (first, second), (p, q) = self._two(SIMPLE_ROLES), self._two(DATA_PROPERTIES)
        chain = node("ObjectPropertyChain", self._one([first, COMPLEX_ROLE]), self._simple())
        key = (node("Properties", first), node("Properties"))
        return self._pick(
            (16, "", lambda: node("SubClassOf", self.left(self._random.randint(0, 2)), self.right(2))),
            (2, "", lambda: node("EquivalentClasses", self._one(CLASSES), self._definition())),
            (0.5, "", lambda: node("DisjointClasses", *self._two(CLASSES))),
            (2, "", lambda: node("SubObjectPropertyOf", self._simple(), self._role())),
            (1, "", lambda: node("ObjectPropertyDomain", self._role(), self.right(1))),
            (1, "", lambda: node("ObjectPropertyRange", self._role(), self.right(1))),
            (1, "chains", lambda: node("TransitiveObjectProperty", COMPLEX_ROLE)),
            (1, "chains", lambda: node("SubObjectPropertyOf", chain, COMPLEX_ROLE)),
            (0.5, "inverse", lambda: node("InverseObjectProperties", first, second)),
            (0.5, "inverse", lambda: node("SymmetricObjectProperty", self._role())),
            (1, "counting", lambda: node("FunctionalObjectProperty", first)),
            (1, "counting inverse", lambda: node("InverseFunctionalObjectProperty", first)),
            (0.3, "self", lambda: node("ReflexiveObjectProperty", first)),
            (0.3, "self negation", lambda: node("IrreflexiveObjectProperty", first)),
            (0.3, "negation inverse", lambda: node("AsymmetricObjectProperty", first)),
            (0.3, "negation", lambda: node("DisjointObjectProperties", first, second)),
            (0.5, "nominals", lambda: node("HasKey", self._one(CLASSES), *key)),
            (1, "data", lambda: node("DataPropertyRange", p, self.data_range())),
            (0.5, "data", lambda: node("DataPropertyDomain", p, self.right(0))),
            (1, "data", lambda: node("SubDataPropertyOf", p, q)),
            (1, "data", lambda: node("FunctionalDataProperty", p)),
            (0.3, "data", lambda: node("DisjointDataProperties", p, q)),
        )

    def _definition(self):
        return node(
            "ObjectIntersectionOf", self.left(0), node("ObjectSomeValuesFrom", self._role(), self.left(0))
        )

    def assertion(self):
        a, b, prop = self._one(INDIVIDUALS), self._one(INDIVIDUALS), self._one(DATA_PROPERTIES)
        return self._pick(
            (6, "", lambda: node("ClassAssertion", self._one(CLASSES), a)),
            (2, "", lambda: node("ClassAssertion", self.right(1), a)),
            (6, "", lambda: node("ObjectPropertyAssertion", self._one(ROLES), a, b)),
            (0.3, "nominals", lambda: node("NegativeObjectPropertyAssertion", self._one(ROLES), a, b)),
            (0.3, "nominals", lambda: node("SameIndividual", *self._two(INDIVIDUALS))),
            (0.3, "nominals", lambda: node("DifferentIndividuals", *self._two(INDIVIDUALS))),
            (2, "data", lambda: node("DataPropertyAssertion", prop, a, self._value())),
            (0.3, "data", lambda: node("NegativeDataPropertyAssertion", prop, a, self._value())),
        )


def _not(expression):
    return node("ObjectComplementOf", expression)
