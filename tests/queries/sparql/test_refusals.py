import random

import pytest

import chasepipe
from chasepipe.errors import InputError
from chasepipe.files.document import Document
from chasepipe.queries.sparql.reading import read_query
from tests.queries.sparql.random_queries import Queries

FACTS = ":p(:a, :a). :k(:a, 1)."


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("SELECT * { ¦GRAPH ?g { ?x :p ?y } }", "GRAPH is not supported"),
        ("SELECT * { ¦service <remote> { ?x :p ?y } }", "SERVICE is not supported"),
        ("SELECT * ¦FROM :g { ?x :p ?y }", "FROM is not supported"),
        ("¦DESCRIBE :a", "DESCRIBE is not supported"),
        ("¦INSERT DATA { :a :p :b }", "INSERT is not supported"),
        ("¦CLEAR ALL", "CLEAR is not supported"),
        ("SELECT (¦RAND() AS ?x) {}", "RAND is not supported"),
        ("SELECT * { FILTER(¦:f(?x)) }", "<http://e/f> is not supported"),
        ("SELECT * { FILTER(¦length(?x)) }", "length is not a function"),
        ("SELECT * {\n ?x :p ?y .\n OPTIONAL { ?x :p ¦} }", "found '}'"),
        ("SELECT * {\n ?x :p ?y\n ¦?y :p ?z }", "found '?y'"),
        ("SELECT * { ?x :p ?y FILTER(?x = ¦) }", "found ')'"),
        ("SELECT * { ?x ¦knows ?y }", "knows is not a keyword"),
        ("SELECT * { ?x :p ?y¦", "the text ends here"),
        ("SELECT * { ?x :p ?y } ¦}", "found '}'"),
        ('SELECT * { ?x :p ¦"open }', "found '\"'"),
        ('SELECT * { ?x :p ¦"\\q" }', "not an escape"),
        ("PREFIX ¦ex <http://e/> SELECT * { ?x ex:p ?y }", "Expected a prefix"),
        ("SELECT * { ?x ¦ex:p ?y }", "ex: is not declared"),
        ("SELECT * { ?x :p ?y BIND(1 AS ¦?y) }", "?y is already bound"),
        ("SELECT ¦?y (COUNT(*) AS ?n) { ?x :p ?y } GROUP BY ?x", "neither grouped nor aggregated"),
        ("SELECT * { ?x :p ?y FILTER(SUM(¦?y) > 1) }", "An aggregate cannot stand here"),
        ("SELECT * { VALUES (?x ?y) { (¦1) } }", "a value for each"),
        ("SELECT * { ?x :p ?y } LIMIT ¦1.5", "whole number"),
        ("SELECT * { ?x :p ?y FILTER REGEX(?y, ¦'(') }", "not a regular expression"),
        ("¦CONSTRUCT { ?x :p [] } { ?x :p ?y }", "blank node in a CONSTRUCT template"),
        ("ASK " + "{" * 32 + "¦{" + "}" * 33, "more than 32 levels"),
    ],
)
def test_the_cause_and_its_place(store_of, text, cause):
    with pytest.raises(InputError) as raised:
        chasepipe.query(store_of(FACTS), text.replace("¦", ""))
    lines = text.partition("¦")[0].split("\n")
    assert cause in raised.value.cause
    assert (raised.value.line, raised.value.column) == (len(lines), len(lines[-1]) + 1)


@pytest.mark.parametrize(
    "body", ["?x :p ?y . " * 501, "?x :p " + "?y, " * 501 + "?y", "FILTER(1" + " -1" * 65 + ")"]
)
def test_too_large(store_of, body):
    with pytest.raises(InputError, match=r"[Mm]ore than"):
        chasepipe.query(store_of(FACTS), f"ASK {{ {body} }}")


@pytest.mark.parametrize(
    "body",
    [
        "?x :k ?n FILTER" + "(1 + " * 31 + "?n" + ")" * 31,
        "?x :p ?y OPTIONAL { " * 31 + "}" * 31,
        "?x :k ?n " + "".join(f"OPTIONAL {{ ?x :p ?y{at} }} " for at in range(100)),
        "?x :p ?y FILTER(" + " || ".join(f"?y = :n{at}" for at in range(100)) + " || ?y = :a)",
        "?x " + "(" * 12 + ":p" + ")*" * 12 + " :a",
    ],
    ids=["sums", "nesting", "optionals", "alternatives", "paths"],
)
def test_large_queries_within_the_limits(store_of, body):
    with chasepipe.query(store_of(FACTS), f"SELECT ?x {{ {body} }}") as answers:
        assert ("http://e/a",) in answers.rows()


def test_damaged_queries_are_read_or_refused():
    pick, refused = random.Random(0), 0
    for seed in range(40):
        words = Queries(seed).query()[0].replace("(", " ( ").replace(")", " ) ").split()
        words[pick.randrange(len(words))] = pick.choice(["", *words])
        try:
            read_query(Document("query", " ".join(words)), {"": "http://e/"})
        except InputError as error:
            refused += error.line > 0
    assert refused > 20
