from chasepipe.files.document import Document
from chasepipe.logic.literals import cell
from chasepipe.logic.rules import Program
from chasepipe.logic.terms import Variable
from chasepipe.tbox.syntax.rules import parse_query, parse_rules


def parse(text):
    return parse_rules(Document("rules.txt", text))


def test_dependencies_mean_what_they_do_in_dlgp():
    program = parse("% a :- b\ns(?A,?B)-> T (?A,?C), u(?C).\nT(?A,?B),\nT(?A,?C) ->\n  ?B = ?C .")
    assert program.rules == parse("<T>(A,C), u(C) :- s(A,B). B = C :- <T>(A,B), <T>(A,C).").rules
    assert [rule.origin.line for rule in program.rules] == [2, 3]


def test_constants_are_read_as_cells():
    texts = ["Department0-University0", "42", "1.10", "-1.5", "007", "http://example.org/a", "a@b.org"]
    for written in (texts, [f'"{text}"' for text in texts]):
        query = parse_query(Document("q.txt", f"q1(?x) <-\n  p(?x,{','.join(written)}) ."), {})
        assert query.body[0].terms == (Variable("x"), *map(cell, texts))
        assert (query.columns, query.origin.label) == (("x",), "q1")


def test_boolean_query():
    assert parse_query(Document("q.txt", "q() <- p(a)"), {}).answer == ()


def test_a_schema_entails_nothing():
    assert parse("doctor {\n  npi : INTEGER,\n  name: STRING\n}\n\nward{c0:SYMBOL}") == Program()
