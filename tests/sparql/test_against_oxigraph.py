"""On a store without nulls or merges, the answers are those of any SPARQL engine, each row once."""

import pyoxigraph
import pytest

import chasepipe
from tests.sparql.random_queries import Queries, graph

PROLOGUE = "PREFIX : <http://e/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n"


def both(store_of, triples):
    oracle = pyoxigraph.Store()
    oracle.load(PROLOGUE + "".join(f"{s} {p} {o} .\n" for s, p, o in triples), pyoxigraph.RdfFormat.TURTLE)
    facts = "".join(f"{o}({s}).\n" if p == "a" else f"{p}({s}, {o}).\n" for s, p, o in triples)
    return store_of(facts), oracle


def expected(oracle, text, columns):
    result = oracle.query(text)
    if isinstance(result, pyoxigraph.QueryBoolean):
        return [(str(bool(result)).lower(),)]
    if isinstance(result, pyoxigraph.QueryTriples):
        rows = [tuple(each) for each in result]
    elif not result.variables:
        return [(str(bool(list(result))).lower(),)]
    else:
        rows = [tuple(each[name] for name in columns) for each in result]
    return [tuple(term and term.value for term in row) for row in dict.fromkeys(rows)]


def compare(store, oracle, text, ordered=False, engine="polars"):
    with chasepipe.query(store, PROLOGUE + text, engine=engine) as answers:
        ours, theirs = list(answers.rows()), expected(oracle, PROLOGUE + text, answers.columns)
        assert answers.complete, text
    assert ours == theirs if ordered else sorted(ours, key=repr) == sorted(theirs, key=repr), text


@pytest.mark.parametrize("seed", range(4))
def test_random_queries(store_of, seed):
    store, oracle = both(store_of, graph(seed))
    for number in range(50):
        compare(store, oracle, *Queries(1000 * seed + number).query())
