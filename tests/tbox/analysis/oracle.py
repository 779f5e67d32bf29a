"""A naive Skolem chase and random rules. It shares no code with what it is used to test."""

from itertools import product
from typing import NamedTuple

from chasepipe.files.document import Document
from chasepipe.logic.rules import Query, Rule
from chasepipe.logic.terms import SAME, STRING, Atom, Constant, Predicate, Variable, variables_of
from chasepipe.tbox.syntax.rules import parse_rules

A, B, C = CONSTANTS = [Constant(name, STRING) for name in "abc"]
BODY_VARIABLES = [Variable(name) for name in "XYZ"]
EXISTENTIALS = [Variable(name) for name in "EF"]
PREDICATES = [Predicate("u", 1), Predicate("v", 1), Predicate("p", 2), Predicate("q", 2), Predicate("t", 3)]


class Null(NamedTuple):
    depth: int
    number: int


class Model(NamedTuple):
    facts: set
    too_deep: bool
    too_large: bool

    @property
    def ended(self):
        return not (self.too_deep or self.too_large)


def rules_of(text):
    return list(parse_rules(Document("kb.dlgp", text)).rules)


def query_of(text):
    return parse_rules(Document("query.dlgp", text)).queries[0]


def matches(atoms, facts):
    bindings = [{}]
    bound = set()
    for predicate, terms in atoms:
        keys = [place for place, term in enumerate(terms) if term in bound or isinstance(term, Constant)]
        table = {}
        for fact in facts:
            if fact.predicate == predicate:
                table.setdefault(tuple(fact.terms[key] for key in keys), []).append(fact.terms)
        joined = []
        for binding in bindings:
            for row in table.get(tuple(binding.get(terms[key], terms[key]) for key in keys), ()):
                new = dict(binding)
                pairs = zip(terms, row, strict=True)
                if all(isinstance(term, Constant) or new.setdefault(term, to) == to for term, to in pairs):
                    joined.append(new)
        bindings = joined
        bound.update(terms)
    return bindings


def answers(query, facts):
    rows = {tuple(found.get(term, term) for term in query.answer) for found in matches(query.body, facts)}
    return {row for row in rows if not any(isinstance(term, Null) for term in row)}


def named(facts):
    return {fact for fact in facts if not any(isinstance(term, Null) for term in fact.terms)}


def chase(rules, facts, depth, size=400):
    """A merge keeps the shallowest term, and renames the constants of the rules too."""
    facts, nulls, merged, too_deep = set(facts), {}, {}, False

    def find(term):
        while term in merged:
            term = merged[term]
        return term

    def current(atoms):
        return [Atom(each.predicate, tuple(map(find, each.terms))) for each in atoms]

    while len(facts) <= size:
        for fact in sorted((each for each in facts if each.predicate == SAME), key=str):
            ends = sorted({*map(find, fact.terms)}, key=lambda term: (_depth(term), str(term)))
            merged.update(dict.fromkeys(ends[1:], ends[0]))
        facts = {each for each in current(facts) if each.predicate != SAME}
        new = set()
        for number, rule in enumerate(rules):
            frontier, existentials = rule.frontier, rule.existentials
            rows = {tuple(found[each] for each in frontier) for found in matches(current(rule.body), facts)}
            for row in sorted(rows, key=str):
                level = 1 + max(map(_depth, row), default=0)
                if existentials and level > depth:
                    too_deep = True
                    continue
                values = dict(zip(frontier, row, strict=True))
                for each in existentials:
                    values[each] = nulls.setdefault((number, each, row), Null(level, len(nulls)))
                new.update(current(each.substitute(values) for each in rule.head))
        new = {each for each in new - facts if each.predicate != SAME or len(set(each.terms)) == 2}
        if not new:
            return Model(facts, too_deep, False)
        facts |= new
    return Model(facts, too_deep, True)


def _depth(term):
    return term.depth if isinstance(term, Null) else 0


def critical_instance(rules):
    atoms = [each for rule in rules for each in (*rule.head, *rule.body) if each.predicate != SAME]
    terms = {C} | {term for each in atoms for term in each.terms if isinstance(term, Constant)}
    predicates = {each.predicate for each in atoms}
    return {Atom(each, row) for each in predicates for row in product(terms, repeat=each.arity)}


def random_atoms(random, count, terms, constants=0.06, predicates=PREDICATES):
    def term():
        return random.choice([A, B] if random.random() < constants else terms)

    chosen = random.choices(predicates, k=count)
    return tuple(Atom(each, tuple(term() for _ in range(each.arity))) for each in chosen)


def random_rule(random, body=2, **options):
    atoms = random_atoms(random, random.randint(1, body), BODY_VARIABLES, **options)
    terms = [*variables_of(atoms), *EXISTENTIALS[: random.choice([0, 1, 1, 1, 2])]] or [A]
    return Rule(random_atoms(random, random.randint(1, 2), terms, **options), atoms)


def random_rules(random, body=2, **options):
    return [random_rule(random, body, **options) for _ in range(random.randint(2, 4))]


def random_equality(random):
    body = random_atoms(random, random.randint(1, 2), BODY_VARIABLES)
    return Rule((Atom(SAME, tuple(random.choices([*variables_of(body), A], k=2))),), body)


def random_facts(random, count=6):
    return set(random_atoms(random, count, CONSTANTS))


def random_query(random):
    body = random_atoms(random, random.randint(1, 3), [*BODY_VARIABLES, Variable("W")])
    return Query(tuple(random.choices([*variables_of(body)] or [A], k=random.randint(0, 2))), body)
