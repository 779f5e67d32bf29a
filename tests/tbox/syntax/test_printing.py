from hypothesis import given, settings
from hypothesis import strategies as st

from chasepipe.files.document import Document
from chasepipe.logic.literals import DOUBLE, INTEGER, double, exact_number, literal
from chasepipe.logic.rules import Aggregate, Assignment, Call, Query, Rule
from chasepipe.logic.terms import IRI, NULL, Constant, Variable, atom, variables_of
from chasepipe.tbox.syntax.printing import show_atom, show_query, show_rule
from chasepipe.tbox.syntax.rules import parse_fact, parse_query, parse_rules

seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)

PREFIXES = {"": "urn:e:", "x-1": "urn:e:a", "no good": "urn:"}
DECLARATIONS = "@prefix : <urn:e:> @prefix x-1: <urn:e:a>\n"

TESTS = ("=", "<", "!=", "not", "contains")
AWKWARD = [*"\"'\\`%.:-<>=?_#@[]{}(), \n\r\t\0aA1é😀", "not", "true", "count", "->", "<-", ":-", '"""']
texts = st.one_of(st.text(max_size=4), st.lists(st.sampled_from(AWKWARD), max_size=4).map("".join))
iris = texts.map("urn:e:".__add__)
constants = st.one_of(
    st.builds(literal, texts),
    st.builds(literal, texts, st.sampled_from([INTEGER, DOUBLE]) | iris),
    st.builds(literal, texts, language=st.just("en-GB")),
    st.builds(Constant, iris, st.just(IRI)),
    st.builds(exact_number, st.fractions(max_denominator=20)),
    st.builds(double, st.floats()),
)


def atoms(terms):
    return st.builds(lambda name, each: atom(name, *each), texts | iris, st.lists(terms, max_size=3))


def expression(draw, terms, depth, functions=(*TESTS, "+", "-", "*", "/", "neg")):
    function = draw(st.sampled_from(functions))
    arguments = [
        expression(draw, terms, depth - 1) if depth and draw(st.booleans()) else draw(terms)
        for _ in range(1 if function in ("neg", "not") else 2)
    ]
    return Call(function, tuple(arguments))


@st.composite
def rules(draw):
    names = draw(st.lists(texts, min_size=4, max_size=4, unique=True))
    x, y, computed, result = map(Variable, names)
    terms = st.sampled_from([x, y]) | constants
    aggregates = (Aggregate(result, "sum", (x, y)),) if draw(st.booleans()) else ()
    return Rule(
        (atom(draw(texts), result, computed), *draw(st.lists(atoms(terms), max_size=1))),
        (atom(draw(texts), x, y), *draw(st.lists(atoms(terms), max_size=1))),
        negated=tuple(draw(st.lists(atoms(terms), max_size=1))),
        conditions=(expression(draw, terms, 2, TESTS),),
        assignments=(Assignment(computed, expression(draw, terms, 2)),),
        aggregates=aggregates,
        check=not aggregates and draw(st.booleans()),
    )


@seeded
@given(atoms(constants | st.builds(Constant, texts, st.just(NULL))), st.sampled_from([{}, PREFIXES]))
def test_facts_parse_back(fact, prefixes):
    assert parse_fact(show_atom(fact, prefixes), prefixes) == fact


@seeded
@given(rules())
def test_rules_and_queries_parse_back(rule):
    assert parse_rules(Document("r", show_rule(rule))).rules == (rule,)
    assert parse_rules(Document("r", DECLARATIONS + show_rule(rule, PREFIXES))).rules == (rule,)
    answer = tuple(each for each in variables_of(rule.head) if each in rule.bound)
    extras = {name: getattr(rule, name) for name in ("negated", "conditions", "assignments", "aggregates")}
    query = Query(answer, rule.body, **extras)
    assert parse_query(Document("q", show_query(query, PREFIXES)), PREFIXES) == query
