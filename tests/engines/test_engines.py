import random

import pyarrow as pa
import pytest

from chasepipe.engines import open_engine
from chasepipe.engines.algebra import keys
from chasepipe.engines.algebra.expressions import COUNT, all_of, col, lit
from chasepipe.engines.algebra.frames import Native, union
from chasepipe.engines.polars.dictionary import Dictionary
from chasepipe.engines.spark.terms import SparkTerms
from chasepipe.engines.tables import Candidates
from chasepipe.logic.terms import XSD, Constant

TERMS = [
    Constant("gold", "string"),
    Constant("", "string"),
    Constant("42", "string"),
    Constant("42\n", "string"),
    Constant("007", "string"),
    Constant("\x01null\x01x", "string"),
    Constant("it's `a` :t0 {0} \\ -- \n\U0001f600", "string"),
    Constant("http://example.org/a", "string"),
    Constant("http://example.org/a", "iri"),
    Constant("http://example.org/a b", "iri"),
    Constant("42", XSD + "integer"),
    Constant("-0.5", XSD + "decimal"),
    Constant("true", XSD + "boolean"),
    Constant("2024-01-31", XSD + "date"),
    Constant("chat", "@fr"),
    Constant("b0", "null"),
]


def test_keys_are_the_same_in_python_and_in_the_engine(engine):
    columns = {"text": [t.text for t in TERMS], "type": [t.type for t in TERMS]}
    frame = engine.table(columns, text="text", type="text").select(
        key=keys.term_key(col("text"), col("type"))
    )
    rows = engine.rows(frame.select("key", text=keys.text_of(col("key")), type=keys.type_of(col("key"))))
    assert sorted(rows) == sorted((keys.key_of(term), *term) for term in TERMS)
    assert [keys.constant_of(keys.key_of(term)) for term in TERMS] == TERMS


def test_text_in_a_plan_stays_text(engine):
    texts = [term.text for term in TERMS]
    frame = engine.table({"x": [1]}).select(**{f"c{at}": lit(text) for at, text in enumerate(texts)})
    assert engine.rows(frame) == [tuple(texts)]


def test_relational_operators(engine):
    left = engine.table({"x": [1, 1, 2, 3], "y": [5, 5, 6, 7]})
    right, nothing = engine.table({"y": [5, 7], "z": [8, 9]}), engine.table({"w": []})

    def rows(frame):
        return sorted(engine.rows(frame), key=repr)

    assert rows(left.distinct().join(right)) == [(1, 5, 8), (3, 7, 9)]
    assert rows(left.distinct().join(right, "left")) == [(1, 5, 8), (2, 6, None), (3, 7, 9)]
    assert rows(left.join(right, "anti")) == [(2, 6)]
    assert rows(right.join(nothing, "anti").join(engine.table({"w": [4]}))) == [(5, 8, 4), (7, 9, 4)]
    assert rows(right.join(nothing, "semi")) == []
    assert rows(left.select(one=lit(1)).group_by([], n=COUNT)) == [(4,)]
    both = union([left, right.select(y=col("z"), x=lit(1, "id"))]).distinct()
    assert rows(both.group_by(["x"], ys=col("y").aggregate("sorted_text"))) == [
        (1, "5,8,9"),
        (2, "6"),
        (3, "7"),
    ]
    assert engine.rows(both.sort(["y"], [True]).limit(2, offset=1)) == [(1, 8), (3, 7)]


def test_python_runs_on_batches(engine):
    def shout(batch):
        yield pa.record_batch({"loud": [text.upper() for text in batch["text"].to_pylist()]})

    frame = engine.table({"text": ["a", "b"]}, text="text").map_batches(shout, loud="text")
    assert sorted(engine.rows(frame)) == [("A",), ("B",)]


def test_ids_decode_to_their_terms_and_nulls_keep_their_depth(engine):
    terms = engine.new_terms()
    [ids] = terms.encode([(engine.table({"t": [keys.key_of(term) for term in TERMS]}, t="text"), ["t"])])
    assert sorted(engine.rows(terms.spell(ids, ["t"]))) == sorted(TERMS)
    assert engine.rows(terms.spell(ids.filter(terms.is_null(col("t"))), ["t"])) == [("b0", "null")]
    invented = terms.invent(ids.with_columns(depth=lit(3)), ["u", "v"])
    nulls = union([invented.select(n=col("u")), invented.select(n=col("v"))])
    spelled = engine.rows(terms.spell(nulls.with_columns(depth=terms.depth(col("n"))), ["n"]))
    assert len(set(spelled)) == 2 * len(TERMS)
    assert {row[1:] for row in spelled} == {(3, "null")}


def test_colliding_hashes_get_different_ids(engine, monkeypatch):
    if engine.name == "spark":
        monkeypatch.setattr("chasepipe.engines.spark.terms.HASH_MASK", 255)
    else:
        monkeypatch.setattr(
            Dictionary, "_hash", staticmethod(lambda strings, seed: (strings.hash(seed) % 256).to_numpy())
        )
    terms, words = engine.new_terms(), [f"word{number}" for number in range(60)]
    found = set()
    for part in (words[:40], words[20:]):
        [ids] = terms.encode([(engine.table({"t": part, "word": part}, t="text", word="text"), ["t"])])
        found.update(engine.rows(ids))
        assert all(key == word for key, word in engine.rows(terms.decode(ids, ["t"])))
    assert len(found) == len(dict(found)) == len(words)


@pytest.mark.parametrize("solo_rows", [5, 10**6])
def test_each_generation_holds_exactly_the_new_facts(engine, solo_rows):
    engine.solo_rows, arities = solo_rows, [0, 1, 1, 2, 3, 5]
    tables, known, pick = engine.new_tables(arities), set(), random.Random(1).randrange
    for generation in range(3):
        facts = [(p, *(pick(4) * (at < arities[p]) for at in range(5))) for p in (pick(6) for _ in range(25))]
        frame = engine.table(
            dict(zip(["p", "a0", "a1", "a2", "a3", "a4"], zip(*facts, strict=True), strict=True))
        )
        added = tables.add([Candidates(frame, range(6))])
        assert sorted(engine.rows(tables.scan(range(6), [generation]))) == sorted(set(facts) - known)
        assert added.total() == len(set(facts) - known)
        known.update(facts)
    assert sorted(engine.rows(tables.scan([3]))) == sorted(fact[:3] for fact in known if fact[0] == 3)


def test_a_condition_may_have_very_many_parts():
    engine = open_engine("polars")
    frame = engine.table({"x": [1, 2000]}).filter(all_of(col("x").ne(each) for each in range(1100)))
    assert engine.rows(frame) == [(2000,)]


def test_spelling_on_spark_grows_with_the_columns_and_not_with_their_power():
    terms, columns = SparkTerms(open_engine("polars")), tuple(f"a{at}" for at in range(12))
    terms.restore([Native(("key", "id"), (), 10**9, None)], {"salts": {}, "invented": 0})
    for look_up in (terms.decode, terms.spell):
        assert len(list(look_up(Native(columns, (), 10, None), columns).leaves())) <= 2 * len(columns) + 1
