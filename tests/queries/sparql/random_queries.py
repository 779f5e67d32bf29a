"""Seeded graphs and queries, within what SPARQL defines and our terms can tell apart."""

import random

NODES = [f":n{at}" for at in range(5)]
VALUES = ["0", "1", "2", "-3", "2.5", "12345678901234567", '"a"', '"b,c"', '"ab"@en', '""', "true"]
NAMES = ["?a", "?b", "?c"]
ALL = [*NAMES, "?u", "?w"]


def graph(seed):
    pick = random.Random(seed).choice
    triples = {(pick(NODES), pick([":p", ":q"]), pick(NODES)) for _ in range(14)}
    triples |= {(node, "a", pick([":A", ":B"])) for node in [*NODES, *NODES[:2]]}
    triples |= {(pick(NODES), ":v", pick(VALUES)) for _ in range(8)}
    return sorted(triples | {(pick(NODES), ":k", pick(VALUES[:5])) for _ in range(6)})


class Queries:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick, self.fresh = self.random.choice, 0

    def one(self, *options):
        return self.pick(options)()

    def new(self):
        self.fresh += 1
        return f"?x{self.fresh}"

    def node(self):
        return self.pick([*NAMES * 3, self.pick(NODES)])

    def path(self, depth=2):
        if not depth:
            return self.pick([":p", ":q", ":p", "^:q", "!(:p|:v|:k|a)", "!(:q|^:p|:v|:k|a)"])
        a, b = self.path(depth - 1), self.path(self.random.randrange(depth))
        return self.pick([f"({a}/{b})", f"({a}|{b})", f"({a})+", f"({a})*", f"({a})?", f"^({a})", a])

    def triple(self, paths):
        return self.one(
            *[lambda: f"{self.node()} {self.pick([':p', ':q'])} {self.node()} ."] * 4,
            lambda: f"{self.node()} a {self.pick([':A', ':B', '?t'])} .",
            *[lambda: f"{self.pick(NAMES)} {self.pick([':v', ':k'])} {self.pick(['?u', '?w'])} ."] * 3,
            lambda: f"{self.node()} ?r {self.node()} .",
            lambda: f"{self.node()} :p [ :q {self.node()} ; a :A ] .",
            *[lambda: f"{self.node()} {self.path()} {self.node()} ."] * (3 * paths),
        )

    def value(self, depth=2):
        if not depth:
            return self.pick(["?u", "?w", "?u", self.pick(NAMES), self.pick(VALUES[:5] + VALUES[6:])])
        a, b = self.value(depth - 1), self.value(0)
        return self.one(
            *[lambda: a] * 4,
            lambda: f"({a} {self.pick('+-')} {b})",
            lambda: f"COALESCE({a}, {b})",
            lambda: f"IF({self.test(0)}, {a}, {b})",
            lambda: f"{self.pick(['STR', 'STRLEN', 'UCASE', 'LANG', 'ABS', '-'])}({a})",
            lambda: f"CONCAT({a}, {b})",
        )

    def test(self, depth=2, exists=False):
        if depth and self.random.random() < 0.5:
            a, b = self.test(depth - 1, exists), self.test(depth - 1)
            return self.pick([f"({a} && {b})", f"({a} || {b})", f"!({a})"])
        return self.one(
            lambda: f"{self.pick(['BOUND', '!BOUND', 'isIRI', 'isLiteral'])}({self.pick(ALL)})",
            lambda: f"{self.pick(NAMES)} {self.pick(['=', '!=', '!='])} {self.node()}",
            lambda: f"{self.pick(['?u', '?w'])} {self.pick(['=', '!='])} {self.value(0)}",
            lambda: f"{self.pick(['?u', '?w'])} + 0 {self.pick(['<', '>=', '='])} {self.value(0)} * 1",
            lambda: f"{self.pick(ALL)} {self.pick(['IN', 'NOT IN'])} (:n1, 2, {self.pick(VALUES)})",
            lambda: f"{self.pick(['CONTAINS', 'STRSTARTS', 'REGEX'])}({self.value(depth)}, 'a')",
            lambda: "IF(LANG(?u) = '', ?u, ?u = 1)",  # Oxigraph gives text with a language no truth value
            *[lambda: self.exists()] * (2 * exists),
        )

    def exists(self):
        more = self.pick(["", f"FILTER({self.test(1)})", f"FILTER NOT EXISTS {{ {self.triple(False)} }}"])
        return f"{self.pick(['', 'NOT '])}EXISTS {{ {self.triple(False)} {more} }}"

    def group(self, depth, paths):
        def inner():
            return self.group(depth - 1, paths)

        def rows():
            cells = [self.pick([*NODES, "UNDEF"]) for _ in range(6)]
            return "VALUES (?a ?b) {{ ({} {}) ({} {}) ({} {}) }}".format(*cells)

        simple = [
            *[lambda: self.triple(paths)] * 3,
            lambda: f"FILTER({self.test(exists=True)})",
            lambda: f"BIND({self.value()} AS {self.new()})",
        ]
        nested = [
            *[lambda: f"OPTIONAL {inner()}"] * 3,
            *[lambda: f"{inner()} UNION {inner()}"] * 2,
            lambda: f"MINUS {inner()}",
            lambda: f"FILTER {self.exists()}",
            lambda: f"{{ SELECT {self.pick(['', 'DISTINCT'])} ?a ?u {inner()} }}",
            lambda: f"{{ SELECT ?a ?b {inner()} ORDER BY ?a DESC(?b) LIMIT 3 }}" if not paths else inner(),
            lambda: f"{{ SELECT ?a (COUNT(DISTINCT ?b) AS {self.new()}) {inner()} GROUP BY ?a }}",
            inner,
            rows,
        ]
        parts = [
            self.one(*simple, *(nested if depth else ())) for _ in range(self.random.randint(0, 1 + depth))
        ]
        return f"{{ {self.triple(paths)} {' '.join(parts)} }}"

    def query(self):
        """And whether the order of its rows is defined."""
        kind = self.random.randrange(10)
        if kind < 3:
            measure = self.pick(
                ["COUNT(*)", "COUNT(?b)", "COUNT(DISTINCT ?u)", "SUM(?n)", "AVG(?n)", "MIN(?n)", "MAX(?n)"]
            )
            by = self.pick(["", "?a", "?a ?w"])
            ending = f"GROUP BY {by} {self.pick(['', 'HAVING(COUNT(*) > 1)'])}" if by else ""
            numbers = self.pick(["?c :k ?n", "OPTIONAL { ?c :k ?n }"])
            return f"SELECT {by} ({measure} AS ?m) {{ {self.group(2, False)} {numbers} }} {ending}", False
        where = self.group(2, kind % 2)
        if kind == 3:
            return f"ASK {where}", False
        if kind == 4:
            return f"CONSTRUCT {{ ?a :r ?b . ?b a :C ; :s ?u }} WHERE {where}", False
        if kind == 5:
            order = "ORDER BY DESC(?n) ?a ?b LIMIT 4 OFFSET 1"
            return f"SELECT DISTINCT ?a ?b {{ ?a :p ?b . {where} ?a :k ?n }} {order}", True
        selected = self.pick(["*", "*", " ".join(self.random.sample(ALL, 2))])
        return f"SELECT DISTINCT {selected} {where}", False
